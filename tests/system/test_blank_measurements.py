"""A few measurements alone read 0 or 0xFFFF, and the others tell whether that is true."""

import pytest

from harness import device
from harness.blank import Snapshot, go_blank, restart_blank, wait_recovery
from harness.faults import kinds

CURRENTS = range(0x0001, 0x0004)
POWERS = range(0x0021, 0x002D)
POWERS_L2 = range(0x0024, 0x0027)


def first_telemetry(site, pins, sim=""):
    s = site(device(sim=sim), start=False)
    for register, value in pins.items():
        s.sim.pin(3, register, value)
    s.daemon.start()
    return s.mqtt.wait("incomer/telemetry")


@pytest.mark.parametrize("value, registers", [
    (0xFFFF, POWERS), (0, POWERS), (0, range(0x0001, 0x0012)), (0, CURRENTS), (0, [0x0002]),
    (0, range(0x0006, 0x0009)), (0, [0x000D]), (0xFFFF, [0x000C])
], ids=["powers-ones", "powers", "currents-and-voltages", "currents", "one-current",
        "phase-voltages", "frequency", "power-factor"])
def test_some_blank_measurements_are_not_published(site, value, registers):
    s = site(device(model="na8"))
    before = Snapshot(s)
    go_blank(s, value, [range(registers[0], registers[-1] + 1)])
    wait_recovery(s)
    before.assert_nothing_changed()


def test_currents_that_are_blank_at_the_start_are_null_while_power_flows(site):
    s = site()
    first = s.mqtt.wait("incomer/telemetry", since=restart_blank(s, 0, CURRENTS[1:]))
    assert (first["current_l2"], first["load"]) == (None, None) and first["active_power"] > 0


def test_currents_that_are_all_blank_at_the_start_are_never_0(site):
    s = site()
    before = Snapshot(s)
    s.wait_ready(restart_blank(s, 0, CURRENTS))
    wait_recovery(s)
    before.assert_nothing_changed()


def test_blank_currents_clear_no_overload(site):
    s = site(device(sim="rated=1600,load=1550"))
    s.mqtt.wait_event("incomer", "overload")
    go_blank(s, 0, [CURRENTS])
    wait_recovery(s)
    assert kinds(s) == ["overload"]


def test_a_current_that_stays_0_is_believed_long_before_the_next_interval(site):
    s = site(device(interval="1h"), start=False)
    s.sim.pin(3, 0x0002, 0)
    s.daemon.start()
    s.mqtt.wait("incomer/telemetry", current_l2=0)
    assert [m["current_l2"] for m in s.mqtt.messages("incomer/telemetry")] == [None, 0]


def test_a_load_that_is_switched_off_is_0_at_once(site):
    pins = dict.fromkeys([*range(0x0001, 0x0006), 0x000C, *POWERS], 0)
    assert first_telemetry(site, pins)["current_l2"] == 0


def test_a_lost_phase_is_0_at_once(site):
    pins = {0x0007: 0, 0x0009: 2300, 0x000A: 2300}
    assert first_telemetry(site, pins, "load=600/0/600")["voltage_l2"] == 0


@pytest.mark.parametrize("sim, pins, key", [
    ("open", {0x0007: 0}, "voltage_l2"),
    ("open", {0x002B: 0xFFFF, 0x002C: 0xFFFF}, "reactive_power"),
    ("load=600", dict.fromkeys([0x0002, *POWERS_L2], 0), "current_l2"),
    ("load=600", dict.fromkeys([*CURRENTS, 0x000C], 0), "power_factor"),
    ("load=900/300/900", {0x0011: 0}, "current_unbalance"),
], ids=["line-voltages", "open", "total-power", "powers", "currents"])
def test_what_contradicts_a_blank_value(site, sim, pins, key):
    assert first_telemetry(site, pins, sim)[key] is None


@pytest.mark.parametrize("model, sim, registers, key", [
    ("ddsu666", "load=2", range(0x2002, 0x2004), "current_l1"),
    ("dtsu666", "load=60,power_factor=0.8", range(0x200C, 0x201A), "active_power_l1"),
    ("sdm120", "load=0", range(0x0000, 0x0002), "voltage_l1")])
def test_a_meter_contradicts_its_blank_value(site, model, sim, registers, key):
    s = site(device(model=model, sim=sim))
    assert s.mqtt.wait("incomer/telemetry", since=restart_blank(s, 0, registers))[key] is None


def test_a_running_regulator_contradicts_its_blank_current(site):
    s = site(device("heater", "scr"))
    s.sim("run", 1)
    since = restart_blank(s, 0, range(0x1029, 0x102A))
    assert s.mqtt.wait("heater/telemetry", since=since)["current_u"] is None


def test_a_small_neutral_current_may_end(site):
    s = site(device(sim="load=600/610/590"))
    assert s.mqtt.wait_next("incomer/telemetry")["current_neutral"] > 3
    s.sim("config", 3, load=600)
    s.mqtt.wait("incomer/telemetry", current_neutral=0)
    assert None not in [m["current_neutral"] for m in s.mqtt.messages("incomer/telemetry")]


def test_a_capacitor_keeps_its_0_kw_when_it_is_switched_and_through_a_reload(site):
    s = site(device(sim="load=300,power_factor=0"))
    s.mqtt.wait("incomer/telemetry", active_power=0)
    since = s.mqtt.mark()
    s.sim("config", 3, load=0)
    s.mqtt.wait("incomer/telemetry", since=since, current_l1=0)
    s.daemon.config["buses"][0]["devices"][0]["interval"] = "400ms"
    s.daemon.reload()
    s.sim("config", 3, load=200)
    s.mqtt.wait("incomer/telemetry", since=since, current_l1=200)
    assert {m["active_power"] for m in s.mqtt.messages("incomer/telemetry", since)} == {0}
