"""The unit file, and systemd's side of the notify protocol."""

import socket
import threading
import uuid

from .process import BUILD
from .wait import wait_until

UNIT = BUILD / "systemd" / "breaker2mqtt.service"


def unit_settings(key, unit=UNIT):
    """The value of each line that sets `key`."""
    lines = unit.read_text().splitlines()
    return [line.partition("=")[2] for line in lines if line.startswith(f"{key}=")]


def preload(shim):
    """The environment that loads a shim into a program, with or without sanitizers."""
    return {"LD_PRELOAD": BUILD / "tests" / "system" / "shims" / f"{shim}.so",
            "ASAN_OPTIONS": "verify_asan_link_order=0"}


class Manager:
    """Collects, a line each, what a service that has `env` tells its manager."""

    def __init__(self, watchdog_seconds=None):
        name = f"b2m-notify-{uuid.uuid4().hex}"
        self.lines = []
        self.env = {"NOTIFY_SOCKET": f"@{name}"}
        if watchdog_seconds:
            self.env["WATCHDOG_USEC"] = int(watchdog_seconds * 1e6)
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.bind(f"\0{name}")
        self._listener = threading.Thread(target=self._listen)
        self._listener.start()

    def _listen(self):
        while datagram := self._socket.recv(4096):
            self.lines += datagram.decode(errors="backslashreplace").splitlines()

    def __enter__(self):
        return self

    def __exit__(self, *details):
        self._socket.shutdown(socket.SHUT_RD)
        self._listener.join()
        self._socket.close()

    def mark(self):
        return len(self.lines)

    def wait(self, line, since=0):
        """Return the index of the first such line."""
        __tracebackhide__ = True
        try:
            wait_until(lambda: line in self.lines[since:], line)
        except AssertionError as error:
            raise AssertionError(f"{error}, but got {set(self.lines[since:])}") from None
        return self.lines.index(line, since)
