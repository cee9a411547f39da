"""Fixtures for the system tests. harness/__init__.py shows how they are used."""

import contextlib

import pytest

from harness import Rig


@pytest.fixture
def rig(tmp_path):
    """Starts brokers, simulators, daemons and other programs, and ends them after the test."""
    with Rig(tmp_path) as new_rig:
        yield new_rig


@pytest.fixture
def site(rig):
    """Call it with devices to get a broker, a simulator and a daemon that is up: see Rig.site."""
    return rig.site


@pytest.fixture
def simulator(rig):
    """Call it with a command line's units and options to get a Simulator."""
    return rig.simulator


@pytest.fixture
def broker(rig):
    """A running Mosquitto that admits anyone."""
    return rig.broker()


@pytest.fixture
def mqtt(broker):
    """The Observer of `broker`."""
    return broker.observer


@pytest.fixture(scope="module")
def chromium():
    from harness.browser import Browser  # slow to import

    with contextlib.closing(Browser()) as new_browser:
        yield new_browser


@pytest.fixture
def browser(chromium):
    """Chromium at desktop width. The test fails on any script error."""
    chromium.emulate(1280, 800)
    yield chromium
    chromium.driver.get("about:blank")
    assert chromium.complaints() == []
