"""A few registers alone read 0 or 0xFFFF, with no silence to warn of it."""

import pytest

from harness import device
from harness.blank import SECONDS, Snapshot, go_blank, restart_blank, wait_recovery
from harness.desk import CLOSE, Desk
from harness.faults import TRIP_LOG, kinds, trips

STATUS = range(0x0000, 0x0001)
REGULATOR_STATUS = range(0x1027, 0x102F)


@pytest.mark.parametrize("model, restarts", [("na1", False), ("na8", False), ("na8", True)])
def test_a_tripped_breaker_whose_status_reads_0_stays_tripped(site, model, restarts):
    s = site(device(model=model, sim="history=2"))
    s.sim.trip(3, "earth_fault")
    s.mqtt.wait("incomer/trips", count=1)
    s.mqtt.wait("incomer/state", tripped=True, locked_out=True)
    before = Snapshot(s)
    if restarts:
        s.wait_ready(restart_blank(s, 0, STATUS))
    else:
        go_blank(s, 0, [STATUS])
    wait_recovery(s)
    before.assert_nothing_changed()


def test_a_breaker_that_is_closed_on_site_with_no_load_is_believed_in_the_end(site):
    s = site(device(sim="open,load=0"))
    s.sim("close", 3)
    s.mqtt.wait("incomer/state", position="closed")
    assert s.mqtt.wait_event("incomer", "closed")["source"] == "external"


@pytest.mark.parametrize("model", ["na1", "na8"])
def test_a_trip_behind_a_blank_status_is_one_event_and_stays_locked_out(site, model):
    s = site(device(model=model, sim="history=2"))
    s.sim.blank(3, 0, STATUS, seconds=SECONDS)
    s.sim.trip(3, "earth_fault")
    s.mqtt.wait("incomer/state", position="open", tripped=True, locked_out=True)
    s.sim("close", 3)
    s.mqtt.wait_event("incomer", "closed")
    assert kinds(s) == ["trip", "closed"]


def test_a_close_onto_a_fault_fails_though_the_status_reads_closed(rig):
    desk = Desk(rig, device(sim="open,history=2,close_onto=instantaneous", allow=["close"]))
    desk.sim("after_writes", 1, "blank", 3, 0, 0, "for=4s")
    assert desk.do("close") == "failed"
    desk.mqtt.wait("incomer/state", position="open", tripped=True, locked_out=True)


def test_a_breaker_that_has_opened_behind_a_blank_status_is_not_closed_already(rig):
    desk = Desk(rig, device(sim="history=2", allow=["close"]))
    desk.sim.blank(3, 0, STATUS, seconds=SECONDS)
    desk.sim("open", 3)
    desk.mqtt.wait("incomer/telemetry", current_l1=0)
    result = desk.do("close")
    assert (result, desk.writes()) in [("expired", []), ("confirmed", [CLOSE])]


def test_an_open_that_works_has_not_failed_because_the_status_reads_closed(rig):
    desk = Desk(rig, device(allow=["open"]))
    desk.sim("after_writes", 1, "blank", 3, 0, 0, "for=5s")
    assert desk.do("open") == "confirmed"
    assert desk.mqtt.wait_event("incomer", "opened")["source"] == "command"


def test_a_blank_cause_in_an_empty_log_is_no_trip(site):
    s = site()
    before = Snapshot(s)
    s.sim.blank(3, 0xFFFF, 0x0203, seconds=SECONDS)
    wait_recovery(s)
    before.assert_nothing_changed()


def test_a_trip_whose_cause_is_blank_at_first_comes_with_its_cause(site):
    s = site(device(sim="history=2"))
    s.sim.blank(3, 0xFFFF, 0x0203, seconds=SECONDS)
    s.sim.trip(3, "earth_fault")
    assert s.mqtt.wait_event("incomer", "trip")["cause"] == "earth_fault"


def test_a_blank_status_confirms_no_close(rig):
    desk = Desk(rig, device(sim="open,writes=ignore", allow=["close"]))
    go_blank(desk.site, 0, [STATUS])
    assert desk.do("close") != "confirmed"


@pytest.mark.parametrize("state", [("run", 1), ("fault", 1, "overheat")], ids=lambda s: s[0])
def test_a_regulator_whose_status_reads_0_neither_stops_nor_loses_its_fault(site, state):
    s = site(device("heater", "scr"))
    s.sim(*state)
    s.mqtt.wait("heater/state", lambda message: message["running"] or message["fault_code"])
    s.mqtt.wait_next("heater/telemetry")
    before = Snapshot(s)
    go_blank(s, 0, [REGULATOR_STATUS])
    wait_recovery(s)
    before.assert_nothing_changed()


def test_a_blank_regulator_confirms_no_stop(rig):
    desk = Desk(rig, device("heater", "scr", allow=["stop"]))
    desk.sim("run", 1)
    desk.mqtt.wait("heater/state", running=True)
    desk.sim("config", 1, writes="ignore")
    desk.sim.blank(1, 0, range(0x1021, 0x102F), seconds=SECONDS)
    assert desk.do("stop") != "confirmed"


def test_a_blank_status_confirms_no_stop_while_current_flows(rig):
    desk = Desk(rig, device("heater", "scr", allow=["stop"]))
    desk.sim("run", 1)
    desk.mqtt.wait("heater/state", running=True)
    desk.sim("config", 1, "stuck")
    desk.sim("after_writes", 1, "blank", 1, 0, 0x1027, "for=3s")
    assert desk.do("stop") == "failed"


@pytest.mark.parametrize("command", ["reset", "stop"])
def test_a_blank_fault_register_ends_no_fault_after_a_command_that_did_not(rig, command):
    desk = Desk(rig, device("heater", "scr", allow=[command, "run"]))
    desk.sim.pin(1, 0x102E, 10)
    desk.mqtt.wait_event("heater", "fault")
    if command == "reset":
        assert desk.do("reset") == "failed"
        desk.sim.blank(1, 0, 0x102E, seconds=3)
    else:
        desk.sim("after_writes", 1, "blank", 1, 0, 0x102E, "for=3s")
        desk.do("stop")
    assert desk.ask("run")["status"] == "refused"
    wait_recovery(desk.site)
    assert kinds(desk.site, "heater") == ["fault"]


def test_a_breaker_that_is_blank_at_its_new_address_is_followed_there(rig):
    desk = Desk(rig, device(allow=["comms", "open"]))
    desk.sim("after_writes", 1, "blank", 17, 0, "for=6s")
    assert desk.set(address=17)["status"] == "confirmed"
    assert desk.do("open") == "confirmed"


@pytest.mark.parametrize("restarts", [False, True])
def test_no_close_reaches_a_first_trip_while_the_log_still_reads_empty(rig, restarts):
    desk = Desk(rig, device(allow=["close"]))
    s = desk.site
    s.mqtt.wait("incomer/trips", records=[])
    if restarts:
        s.daemon.stop()
        s.mqtt.sync()
    since = s.mqtt.mark()
    s.sim.blank(3, 0, TRIP_LOG, seconds=5)
    s.sim.trip(3, "instantaneous")
    if restarts:
        s.daemon.start()
        s.mqtt.wait("incomer/availability", "online", since)
    s.mqtt.wait("incomer/state", since=since, position="open")
    assert desk.ask("close")["status"] == "refused"
    trips(s, 1)
    assert (desk.writes(), kinds(s)) == ([], ["trip"])
