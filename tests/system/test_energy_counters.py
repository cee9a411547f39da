"""An energy counter that falls is null until the fall has lasted; then it has been reset."""

import itertools

import pytest

from harness import device

COUNTERS = ("active_energy", "reactive_energy", "apparent_energy")


@pytest.fixture
def s(site):
    s = site(device(model="na8"), start=False)
    s.sim("energy", 3, 50000, 50000, 50000)
    s.daemon.start()
    s.mqtt.wait("incomer/telemetry", active_energy=50000)
    return s


def published(s, key):
    """The counter's values from 50000 on, without repeats in a row."""
    values = [message[key] for message in s.mqtt.messages("incomer/telemetry")]
    return [value for value, _ in itertools.groupby(values[values.index(50000):])]


@pytest.mark.parametrize("dip", [50, 49999])
def test_a_dip_is_not_published(s, dip):
    s.sim("energy", 3, dip, dip, dip)
    s.sim.wait_polls(3, 4, 0x002D)
    s.sim("energy", 3, 50001, 50001, 50001)
    s.mqtt.wait("incomer/telemetry", **dict.fromkeys(COUNTERS, 50001))
    assert [published(s, key) for key in COUNTERS] == [[50000, None, 50001]] * 3


def test_a_blank_low_half_is_no_step_forward(site):
    s = site(device(model="na8"), start=False)
    s.sim("energy", 3, 65000, 50000, 50000)
    s.daemon.start()
    s.mqtt.wait("incomer/telemetry", active_energy=65000)
    since = s.mqtt.mark()
    s.sim.blank(3, 0xFFFF, 0x002D, seconds=3)
    s.mqtt.wait("incomer/telemetry", since=since, active_energy=None)
    s.sim("energy", 3, 65001, 50000, 50000)
    s.mqtt.wait("incomer/telemetry", active_energy=65001)
    counts = {message["active_energy"] for message in s.mqtt.messages("incomer/telemetry")}
    assert counts == {65000, None, 65001}


def test_a_fall_that_lasts_is_a_reset(s):
    s.sim("energy", 3, 50, 50, 50)
    s.mqtt.wait("incomer/telemetry", **dict.fromkeys(COUNTERS, 50))
    assert [published(s, key) for key in COUNTERS] == [[50000, None, 50]] * 3
