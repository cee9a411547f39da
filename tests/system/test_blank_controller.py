"""A controller that reads 0 or 0xFFFF for some seconds, with a good CRC, is not believed."""

import pytest

from harness import device
from harness.blank import SECONDS, Snapshot, go_blank, wait_recovery
from harness.desk import CLOSE, Desk, outcome
from harness.faults import TRIP_LOG, causes, kinds, positions, trips

PARTS = {
    "all": [],
    "readings": [range(0x0000, 0x0039)],
    "nameplate": [range(0x0180, 0x0189)],
    "rating": [range(0x0181, 0x0182)],
    "serial": [range(0x0186, 0x0189)],
    "log": [TRIP_LOG],
    "settings": [range(0x2000, 0x202A)],
    "modes": [range(0x2002, 0x2003)],
}
# Undervoltage, voltage unbalance and overfrequency trip; overvoltage and underfrequency alarm.
MODES = 0x6049
MODES_WITH_OVERVOLTAGE_TRIP = 0x5049


@pytest.mark.parametrize("value", [0, 0xFFFF])
def test_a_mode_is_not_written_to_a_blank_controller(rig, value):
    desk = Desk(rig, device(allow=["settings"]), start=False)
    desk.sim.set(3, 0x2002, MODES)
    desk.daemon.start()
    desk.site.wait_ready()
    desk.sim.blank(3, value, seconds=SECONDS)
    result = desk.set(overvoltage_mode="trip")
    assert (desk.writes(), result["status"]) == ([], "refused")

    wait_recovery(desk.site)
    assert outcome(desk.set(overvoltage_mode="trip")) == "confirmed"
    assert desk.writes() == [(0x2002, MODES_WITH_OVERVOLTAGE_TRIP)]


@pytest.mark.parametrize("since", ["the_start", "the_request"])
def test_one_blank_register_never_costs_the_other_modes_in_it(rig, since):
    desk = Desk(rig, device(allow=["settings"]), start=False)
    desk.sim.set(3, 0x2002, MODES)
    if since == "the_start":
        desk.sim.blank(3, 0, *PARTS["modes"], seconds=SECONDS)
    desk.daemon.start()
    desk.mqtt.wait("incomer/availability", "online")
    if since == "the_request":
        desk.site.wait_ready()
        desk.sim.blank(3, 0, *PARTS["modes"], seconds=SECONDS)
    result = desk.set(overvoltage_mode="trip")
    assert (desk.writes(), result["status"]) in [
        ([], "refused"), ([(0x2002, MODES_WITH_OVERVOLTAGE_TRIP)], "confirmed")]


@pytest.mark.parametrize("model, value, part, silence_first", [
    ("na1", 0, "all", True), ("na8", 0xFFFF, "all", True), ("na8", 0, "all", False),
    ("na1", 0, "log", False), ("na1", 0xFFFF, "log", True),
])
def test_a_tripped_breaker_stays_tripped(rig, model, value, part, silence_first):
    desk = Desk(rig, device(model=model, sim="history=2", allow=["close"]))
    desk.sim.trip(3, "earth_fault")
    trips(desk.site, 1)
    desk.mqtt.wait("incomer/trips", lambda message: len(message["records"]) == 3, count=1)
    desk.mqtt.wait("incomer/state", position="open", tripped=True, locked_out=True)
    before = Snapshot(desk.site)

    go_blank(desk.site, value, PARTS[part], silence_first)
    meanwhile = desk.ask("close")
    wait_recovery(desk.site)
    before.assert_nothing_changed()
    assert (meanwhile["status"], desk.do("close")) == ("refused", "locked_out")
    assert desk.writes() == []


@pytest.mark.parametrize("model, value, part, silence_first", [
    ("na8", 0xFFFF, "all", False), ("na1", 0, "all", False), ("na8", 0xFFFF, "readings", False),
    ("na1", 0, "settings", False), ("na1", 0xFFFF, "settings", False),
    ("na8", 0, "nameplate", True),
])
def test_a_closed_breaker_gives_no_event_and_no_value(site, model, value, part, silence_first):
    s = site(device(model=model, sim="history=2,frame=3200,rated=2500"))
    before = Snapshot(s)
    go_blank(s, value, PARTS[part], silence_first)
    wait_recovery(s)
    before.assert_nothing_changed()


@pytest.mark.parametrize("value, silence_first", [(0, True), (0xFFFF, False)])
def test_a_regulator_keeps_its_fault(rig, value, silence_first):
    desk = Desk(rig, device("heater", "scr", allow=["run"]))
    desk.sim("fault", 1, "overheat")
    desk.mqtt.wait_event("heater", "fault")
    before = Snapshot(desk.site)
    go_blank(desk.site, value, silence_first=silence_first)
    meanwhile = desk.ask("run")
    wait_recovery(desk.site)
    before.assert_nothing_changed()
    assert (meanwhile["status"], desk.writes()) == ("refused", [])


@pytest.mark.parametrize("model, value, part", [
    ("na1", 0, "rating"), ("na1", 0xFFFF, "rating"), ("na8", 0, "serial"), ("na1", 0, "all")])
def test_a_breaker_that_returns_blank_is_no_other_unit_and_its_trip_counts(rig, model, value, part):
    desk = Desk(rig, device(model=model, sim="history=3", allow=["close"]))
    desk.sim("silence", 3)
    desk.mqtt.wait("incomer/availability", "offline")
    desk.sim.trip(3, "earth_fault", currents=[10, 2200, 30, 40])
    go_blank(desk.site, value, PARTS[part])
    meanwhile = desk.ask("close")
    wait_recovery(desk.site)
    afterwards = desk.do("close")
    assert (desk.writes(), meanwhile["status"], afterwards) == ([], "refused", "locked_out")
    [trip] = trips(desk.site, 1)
    assert (trip["cause"], trip["current_l2"]) == ("earth_fault", 2200)
    assert kinds(desk.site) == ["trip"]


@pytest.mark.parametrize("value", [0, 0xFFFF])
def test_a_unit_that_is_blank_from_the_first_start_is_not_believed_however_long(site, value):
    s = site(device(sim="history=3,open"), start=False)
    s.sim.blank(3, value, seconds=9)
    s.daemon.start()
    s.sim.wait_blank_over(3)
    s.wait_ready()
    wait_recovery(s)
    assert (positions(s), kinds(s)) == ({"open"}, [])
    assert {message["status_word"] for message in s.mqtt.messages("incomer/state")} == {0x20}
    s.mqtt.wait("incomer/trips", lambda message: len(message["records"]) == 3, count=0)


def test_a_blank_status_word_confirms_no_open(rig):
    desk = Desk(rig, device(allow=["open"], sim="stuck"))
    go_blank(desk.site, 0xFFFF)
    assert desk.do("open") != "confirmed"


@pytest.mark.parametrize("model, frame", [("na1", 0), ("na8", 0xFFFF)])
def test_a_unit_that_never_gives_a_frame_size_works_with_current_factor(rig, model, frame):
    desk = Desk(rig, device(model=model, sim=f"frame={frame},rated=2500,factor=2,load=1000",
                            current_factor=2, allow=["close", "settings"]))
    desk.mqtt.wait("incomer/info", frame_current=None, rated_current=2500, current_factor=2)
    desk.mqtt.wait("incomer/telemetry", current_l1=1000)
    assert outcome(desk.set(long_delay_current=1800)) == "confirmed"
    desk.sim.trip(3, "earth_fault", currents=[10, 2200, 30, 40])
    assert desk.mqtt.wait_event("incomer", "trip")["current_l2"] == 2200
    assert [desk.do(word) for word in ("close", "acknowledge", "close")] == [
        "locked_out", "confirmed", "confirmed"]
    assert desk.writes() == [(0x2007, 900), CLOSE]
    assert causes(trips(desk.site, 1)) == ["earth_fault"]


@pytest.mark.parametrize("days", [(1, 2, 3), (1,)])
def test_a_log_that_is_blank_only_at_the_very_first_look_is_history(site, days):
    s = site(device(), start=False)
    for day in days:
        s.sim("clock", 3, f"2026-03-0{day}T10:00:00")
        s.sim.trip(3, "earth_fault", reclose=True)
    s.sim.blank(3, 0, TRIP_LOG, seconds=0.001)
    s.daemon.start()
    s.wait_ready()
    s.mqtt.wait("incomer/trips", lambda message: len(message["records"]) == len(days), count=0)
    assert kinds(s) == []
