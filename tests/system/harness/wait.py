"""The one way in which tests wait."""

import os
import time

PATIENCE = float(os.environ.get("B2M_PATIENCE", "1"))
TIMEOUT = 30


def wait_until(condition, what="the condition", timeout=TIMEOUT):
    """Return the first true value of condition(), or fail the test naming `what`."""
    __tracebackhide__ = True
    deadline = time.monotonic() + timeout * PATIENCE
    pause = 0.002
    while True:
        expired = time.monotonic() > deadline
        if value := condition():
            return value
        if expired:
            raise AssertionError(f"waited {timeout * PATIENCE:g} s for {what}")
        time.sleep(pause)
        pause = min(2 * pause, 0.02)
