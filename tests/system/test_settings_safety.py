"""A write of several settings never leaves a breaker with less protection than was asked for."""

import pytest

from harness import device
from harness.desk import Desk, outcome

ALL = ["settings", "protection_off"]
OFF = 0xFFFF


def start(rig, registers, model="na1", allow=ALL, settings_interval="1h"):
    desk = Desk(rig, device(model=model, allow=allow, settings_interval=settings_interval),
                start=False)
    for register, value in registers.items():
        desk.sim.set(3, register, value)
    desk.daemon.start()
    desk.site.wait_ready()
    return desk


@pytest.mark.parametrize("model, before, settings, first", [
    ("na1", {0x200B: OFF}, {"short_delay_current": "off", "instantaneous_current": 20000},
     (0x200B, 20000)),
    ("na8", {0x200C: OFF}, {"long_delay_current": "off", "earth_fault_current": 800},
     (0x200C, 800)),
    ("na1", {0x2001: 0x0400}, {"current_unbalance_mode": "off", "overvoltage_mode": "trip"},
     (0x2002, 0x5000)),
    ("na1", {}, {"instantaneous_current": "off", "underfrequency_mode": "trip"}, (0x2002, 0x6004)),
], ids=["currents", "earth_fault", "modes", "mode_and_current"])
def test_what_adds_protection_is_written_first(rig, model, before, settings, first):
    desk = start(rig, before, model)
    desk.sim("after_writes 1 silence 3")
    assert outcome(desk.set(**settings)) == "unconfirmed"
    assert desk.writes() == [first]


@pytest.mark.parametrize("writes", [1, 4])
def test_a_mode_that_is_switched_on_at_the_panel_during_a_write_stays_on(rig, writes):
    desk = start(rig, {0x2002: 0x2000})
    desk.sim("after_writes", writes, "set 3 0x2002 0x6000")  # undervoltage trips
    result = desk.set(
        long_delay_time=30, underfrequency_mode="trip", underfrequency_pickup=47,
        underfrequency_pickup_time=3, underfrequency_dropout=48, underfrequency_dropout_time=4)
    assert [value for register, value in desk.writes() if register == 0x2002] == [0x6004]
    assert outcome(result) == "confirmed"
    desk.mqtt.wait("incomer/settings", undervoltage_mode="trip", underfrequency_mode="trip")
    desk.mqtt.wait_event("incomer", "setting_changed", setting="undervoltage_mode",
                         source="external")


@pytest.mark.parametrize("key, register, cap", [
    ("short_delay_current", 0x2009, 50000), ("instantaneous_current", 0x200B, 75000)])
def test_the_currents_of_a_large_na1_are_capped_and_those_of_an_na8_are_not(
        rig, key, register, cap):
    """At 6300 A, the multiples of the rating alone would allow more."""
    desk = Desk(rig, device("na1", "na1", 3, "frame=6300", allow=ALL),
                device("na8", "na8", 4, "frame=6300", allow=ALL))
    assert (outcome(desk.set("na1", **{key: cap + 2})), desk.writes()) == ("out_of_range", [])
    assert outcome(desk.set("na1", **{key: cap})) == "confirmed"
    assert outcome(desk.set("na8", **{key: cap + 2})) == "confirmed"
    assert desk.writes() == [(register, cap // 2), (register, cap // 2 + 1)]


@pytest.mark.parametrize("before, settings, first", [
    ({0x2008: 15}, {"long_delay_curve": "i4t", "long_delay_time": 60}, 0x2000),
    ({0x2000: 0x0200, 0x2009: 0xFFFF},
     {"long_delay_curve": "i2t", "instantaneous_current": 6000}, 0x200B)])
def test_another_curve_comes_between_what_adds_and_what_takes_away(rig, before, settings, first):
    desk = start(rig, before, allow=["settings"])
    assert desk.set(**settings)["status"] == "confirmed"
    assert desk.writes()[0][0] == first


def test_a_mode_that_the_panel_has_just_set_to_trip_is_not_lowered_to_alarm(rig):
    desk = start(rig, {0x2002: 0x2000}, allow=["settings"])
    desk.sim("after_writes 1 set 3 0x2002 0x6000")
    assert desk.set(long_delay_time=30, undervoltage_mode="alarm")["status"] == "failed"
    assert desk.sim.get(3, 0x2002) == 0x6000


def test_our_own_write_of_0_does_not_vouch_for_a_later_blank(rig):
    desk = start(rig, {0x2002: 0x1000}, settings_interval="1s")
    assert desk.set(overvoltage_mode="off")["status"] == "confirmed"
    desk.sim.set(3, 0x2002, 0x4000)
    desk.mqtt.wait("incomer/settings", undervoltage_mode="trip")
    desk.sim.blank(3, 0, 0x2002, seconds=3)
    desk.set(underfrequency_mode="trip")
    assert desk.sim.get(3, 0x2002) & 0xC000 == 0x4000
