"""Stages that are set to `alarm`."""

from datetime import datetime

import pytest

from harness import device
from harness.web import web_site

VOLTAGE_MODES, LINE_VOLTAGE, FREQUENCY = 0x2002, 0x0009, 0x000D
OVERVOLTAGE = 0x201E  # pickup 460 V, its time, dropout 430 V, its time; times count 20 ms
ALL_ALARM, OVERVOLTAGE_TRIPS = 0xA08A, 0x1000


def prepare(s, delay=5):
    s.sim.set(3, VOLTAGE_MODES, ALL_ALARM)
    for stage in 0x200E, 0x2016, 0x201A, OVERVOLTAGE, 0x2022, 0x2026:
        s.sim.set(3, stage + 1, delay)
        s.sim.set(3, stage + 3, delay)
    s.daemon.start()
    s.wait_ready()
    return s


def supply(s, volts):
    """Returns the first telemetry at that line voltage."""
    since = s.mqtt.mark()
    s.sim.pin(3, LINE_VOLTAGE, *[10 * volts] * 3)
    return s.mqtt.wait("incomer/telemetry", since=since, voltage_l1_l2=volts)


def told(s):
    s.settle(polls=15)
    events = {event["id"]: event for event in s.mqtt.events("incomer") if "stage" in event}
    return [(event["event_type"], event["stage"], event["value"]) for event in events.values()]


def test_each_stage_is_raised_and_cleared_with_its_value(rig):
    s, web = web_site(rig, device(interval="100ms"), start=False)
    prepare(s)
    expected = []
    for stage, register, bad, value, good, healthy in [
        ("current_unbalance", 0x0011, [301], 30.1, [200], 20),
        ("voltage_unbalance", LINE_VOLTAGE, [3550, 4200, 4250], 11.3, [4000] * 3, 0),
        ("undervoltage", LINE_VOLTAGE, [3300, 3190, 3300], 319, [4000] * 3, 400),
        ("overvoltage", LINE_VOLTAGE, [4500, 4500, 4601], 460.1, [4000] * 3, 400),
        ("underfrequency", FREQUENCY, [4749], 47.49, [5000], 50),
        ("overfrequency", FREQUENCY, [5251], 52.51, [5000], 50),
    ]:
        s.sim.pin(3, register, *bad)
        s.mqtt.wait_event("incomer", "alarm", stage=stage, source="gateway")
        s.mqtt.wait("incomer/state", alarms=[stage])
        assert web.metrics(device="incomer", stage=stage)["alarm"] == 1
        s.sim.pin(3, register, *good)
        s.mqtt.wait_event("incomer", "alarm_cleared", stage=stage)
        expected += [("alarm", stage, value), ("alarm_cleared", stage, healthy)]
    s.sim.pin(3, FREQUENCY, 0)
    s.mqtt.wait("incomer/telemetry", frequency=0)
    assert told(s) == expected
    assert s.mqtt.latest("incomer/state")["alarms"] == []
    assert s.sim.writes() == []


def test_the_delay_must_pass_without_a_break_and_no_interval_is_waited_for(site):
    s = prepare(site(device(interval="1h"), start=False), delay=100)

    def measure(volts):
        s.sim.pin(3, LINE_VOLTAGE, *[10 * volts] * 3)
        since = s.mqtt.mark()
        s.mqtt.command("incomer", "refresh")
        return s.mqtt.wait("incomer/telemetry", since=since, voltage_l1_l2=volts)

    def at(payload):
        return datetime.fromisoformat(payload["time"].replace("Z", "+00:00")).timestamp()

    measure(470)
    measure(400)
    began = measure(480)
    assert at(s.mqtt.wait_event("incomer", "alarm", value=480)) - at(began) >= 1.99


def test_it_stands_between_the_thresholds_offline_and_over_restarts(site):
    s = prepare(site(device(interval="100ms"), start=False))
    supply(s, 460)
    assert told(s) == []
    supply(s, 470)
    s.mqtt.wait_event("incomer", "alarm")
    supply(s, 431)
    s.daemon.reload()
    s.daemon.wait_log("reloaded")
    s.sim("silence", 3)
    s.mqtt.wait("incomer/availability", "offline")
    s.sim("revive", 3)
    supply(s, 470)
    s.restart(kill=True)
    assert s.mqtt.latest("incomer/state")["alarms"] == ["overvoltage"]
    assert told(s) == [("alarm", "overvoltage", 470)]
    s.daemon.stop()
    s.sim.pin(3, LINE_VOLTAGE, 4300, 4300, 4300)
    s.daemon.start()
    s.mqtt.wait_event("incomer", "alarm_cleared", stage="overvoltage", value=430)


def test_only_the_mode_alarm_raises_one_and_a_crossed_dropout_does_not_flap(site):
    s = site(device(interval="100ms", settings_interval="200ms"), start=False)
    s.sim.set(3, OVERVOLTAGE + 2, 500)
    prepare(s)
    supply(s, 470)
    s.mqtt.wait_event("incomer", "alarm")
    assert told(s) == [("alarm", "overvoltage", 470)]
    s.sim.set(3, VOLTAGE_MODES, OVERVOLTAGE_TRIPS)
    s.mqtt.wait_event("incomer", "alarm_cleared")
    assert told(s) == [("alarm", "overvoltage", 470), ("alarm_cleared", "overvoltage", 470)]


@pytest.mark.parametrize("text, complaint", [
    ("alarms:\n  undervoltage: {lowest: [voltage_l1, voltage_l2, voltage_l3]}", None),
    ("measurements:\n  frequency: null", None),
    ("alarms:\n  undervoltage: {lowest: voltage_l4}", ':3: this alarm needs "voltage_l4"'),
    ("alarms:\n  undervoltage: {highest: voltage_l1}", ":3: undervoltage takes one of"),
])
def test_a_profile_says_what_a_stage_watches(site, tmp_path, text, complaint):
    (tmp_path / "na1.yaml").write_text(f"extends: na1\n{text}\n")
    s = site(config={"profile_dir": tmp_path}, start=False)
    done = s.daemon.cli("check")
    assert (done.returncode == 0) == (complaint is None), done.stderr
    assert (complaint or "") in done.stderr
