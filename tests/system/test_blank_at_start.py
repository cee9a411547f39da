"""A few registers read 0 or 0xFFFF while the gateway starts, as after a power cut."""

import pytest

from harness import device
from harness.blank import SECONDS, Snapshot, go_blank, restart_blank, wait_recovery
from harness.desk import Desk
from harness.faults import kinds, out_of_sight

STATUS = range(0x0000, 0x0001)
SERIAL_PARTS = [(0, range(0x0188, 0x0189)), (0xFFFF, range(0x0187, 0x0189)),
                (0, range(0x0180, 0x0187))]


@pytest.mark.parametrize("model", ["na1", "na8"])
@pytest.mark.parametrize("move, events", [(("open", 3), []), (("trip", 3, "neutral"), ["trip"])],
                         ids=["open", "trip"])
def test_a_breaker_that_has_opened_meanwhile_is_never_closed(site, model, move, events):
    s = site(device(model=model, sim="history=2"))
    with out_of_sight(s, "daemon"):
        since = s.mqtt.mark()
        s.sim(*move)
        s.sim.blank(3, 0, STATUS, seconds=SECONDS)
    s.mqtt.wait("incomer/state", since=since, position="open", tripped=bool(events))
    assert {state["position"] for state in s.mqtt.messages("incomer/state", since)} == {"open"}
    s.sim("close", 3)
    s.mqtt.wait_event("incomer", "closed")
    assert kinds(s) == [*events, "closed"]


def test_a_closed_breaker_with_no_load_is_believed_in_the_end(site):
    s = site(device(sim="load=0"))
    s.restart()
    assert s.mqtt.latest("incomer/state")["position"] == "closed"


def test_a_trip_with_no_load_counts_from_the_first_seconds_of_the_very_first_start(site):
    s = site(device(sim="load=0,history=2"), start=False)
    s.daemon.start()
    s.sim.wait_polls(3, 8)
    s.sim.trip(3, "earth_fault")
    s.restart()
    assert s.mqtt.wait_event("incomer", "trip")["cause"] == "earth_fault"


def test_a_running_regulator_is_not_stopped(rig):
    desk = Desk(rig, device("heater", "scr", allow=["stop"]))
    desk.sim("run", 1)
    desk.mqtt.wait("heater/state", running=True)
    desk.sim("config", 1, writes="ignore")
    since = restart_blank(desk.site, 0, range(0x1027, 0x1028))
    assert desk.mqtt.wait("heater/state", since=since)["running"]
    assert desk.do("stop") == "failed"


@pytest.mark.parametrize("value, registers", SERIAL_PARTS, ids=str)
def test_half_a_serial_number_is_no_other_unit(site, value, registers):
    s = site(device(model="na8", sim="history=2,serial=201605132590", allow=["close"]))
    with out_of_sight(s, "daemon"):
        s.sim.trip(3, "earth_fault", reclose=True)
        s.sim.blank(3, value, registers, seconds=SECONDS)
    assert s.mqtt.wait_event("incomer", "trip")["cause"] == "earth_fault"
    s.mqtt.wait("incomer/state", locked_out=True)
    assert {info["serial_number"] for info in s.mqtt.messages("incomer/info")} == {"201605132590"}


def test_a_serial_number_that_ends_in_zeros_is_believed_in_the_end(site):
    s = site(device(model="na8", sim="serial=201605130000"))
    assert s.mqtt.latest("incomer/info")["serial_number"] == "201605130000"


def test_half_a_serial_number_is_not_published_at_the_very_first_start(site):
    s = site(device(model="na8", sim="serial=201605132590"), start=False)
    s.sim.blank(3, 0, 0x0188, seconds=SECONDS)
    s.daemon.start()
    assert s.mqtt.wait("incomer/info")["serial_number"] == "201605132590"


@pytest.mark.parametrize("value, registers", [
    (0xFFFF, range(0x2007, 0x200E)), (0, range(0x200E, 0x202A)), (0, range(0x2000, 0x2001)),
    (0, range(0x0182, 0x0183))], ids=["protections", "stages", "curve", "rated_voltage"])
def test_settings_and_nameplate_stay_as_they_were(site, value, registers):
    s = site(start=False)
    s.sim.set(3, 0x2000, 0x4200)
    s.daemon.start()
    s.wait_ready()
    before = Snapshot(s)
    s.wait_ready(restart_blank(s, value, registers))
    wait_recovery(s)
    before.assert_nothing_changed()


def test_at_the_very_first_start_a_0_outside_the_range_is_not_published(site):
    s = site(start=False)
    s.sim.set(3, 0x2008, 60)
    s.sim.blank(3, 0, 0x2008, seconds=SECONDS)
    s.daemon.start()
    assert s.mqtt.wait("incomer/settings")["long_delay_time"] == 60


@pytest.mark.parametrize("restarts", [False, True])
def test_a_run_time_does_not_fall(site, restarts):
    s = site(device("heater", "scr"), start=False)
    s.sim.set(1, 0x1021, 10, 20, 30, 400)
    s.daemon.start()
    s.wait_ready()
    if restarts:
        restart_blank(s, 0, range(0x1021, 0x1025))
    else:
        go_blank(s, 0, [range(0x1024, 0x1025)])
    wait_recovery(s)
    times = {message["total_run_time"] for message in s.mqtt.messages("heater/telemetry")}
    assert times - {None} == {400 * 3600 + 30 * 60}


def test_the_minutes_of_a_run_time_are_0_at_a_new_hour(site):
    s = site(device("heater", "scr"), start=False)
    s.sim.set(1, 0x1023, 59, 400)
    s.daemon.start()
    s.mqtt.wait("heater/telemetry", total_run_time=401 * 3600 - 60)
    s.sim.set(1, 0x1023, 0, 401)
    s.sim.wait_polls(1, 3, 0x1023)
    s.sim.set(1, 0x1023, 1, 401)
    s.mqtt.wait("heater/telemetry", total_run_time=401 * 3600)


def test_an_energy_counter_that_has_fallen_at_the_start_is_null(site):
    s = site(device(model="na8"), start=False)
    s.sim("energy", 3, 50000, 1, 1)
    s.daemon.start()
    s.mqtt.wait("incomer/telemetry", active_energy=50000)
    s.daemon.stop()
    s.sim("energy", 3, 50, 1, 1)
    s.mqtt.sync()
    since = s.mqtt.mark()
    s.daemon.start()
    assert s.mqtt.wait("incomer/telemetry", since=since)["active_energy"] is None
