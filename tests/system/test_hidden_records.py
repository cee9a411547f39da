"""A record that is late, or that a blank log hides: before a close, and at the very first look."""

import pytest

from harness import device, wait_until
from harness.desk import CLOSE, OPEN, Desk
from harness.faults import TRIP_LOG, causes, kinds, trips


def close_until_locked_out(desk):
    wait_until(lambda: desk.do("close") == "locked_out", "the lockout")
    assert causes(trips(desk.site, 1)) == ["instantaneous"]


def test_a_close_onto_a_fault_is_not_repeated_while_the_log_is_blank(rig):
    desk = Desk(rig, device(sim="open,close_onto=instantaneous", allow=["close"]))
    desk.sim("after_writes", 1, "blank", 3, 0, TRIP_LOG, "for=6s")
    close_until_locked_out(desk)
    assert desk.writes() == [CLOSE]


def test_no_close_follows_a_trip_that_met_an_open_and_whose_record_is_late(rig):
    desk = Desk(rig, device(sim="history=3", allow=["open", "close"]))
    desk.sim("after_writes", 1, "trip", 3, "instantaneous", "delay=1500ms")
    assert desk.do("open") == "confirmed"
    close_until_locked_out(desk)
    assert desk.writes() == [OPEN]


def test_no_close_follows_a_first_trip_in_a_silence_while_the_log_is_blank(rig):
    desk = Desk(rig, device(sim="open", allow=["close"]))
    since = desk.mqtt.mark()
    desk.sim("silence", 3)
    desk.mqtt.wait("incomer/availability", "offline", since)
    desk.sim("close", 3)
    desk.sim.trip(3, "instantaneous")
    desk.sim.blank(3, 0, TRIP_LOG, seconds=5)
    desk.sim("revive", 3)
    close_until_locked_out(desk)
    assert desk.writes() == []


@pytest.mark.parametrize("read", [2, 3, 4])
def test_a_trip_between_the_first_looks_at_an_empty_log_is_announced(rig, read):
    desk = Desk(rig, device(allow=["close"]), start=False)
    desk.sim("trip", 3, "instantaneous", on_read=read)
    desk.daemon.start()
    desk.mqtt.wait("incomer/trips", lambda message: len(message["records"]) == 1)
    assert (desk.do("close"), kinds(desk.site)) == ("locked_out", ["trip"])


@pytest.mark.parametrize("value, registers, silent", [
    (0xFFFF, TRIP_LOG, False), (0, range(0x0100, 0x025E), False), (0, TRIP_LOG, True),
    (0, range(0x0200, 0x0206), False)], ids=["ones", "nameplate-too", "silent-first", "newest"])
def test_old_records_are_history_if_the_controller_shows_that_it_starts(
        site, value, registers, silent):
    s = site(start=False)
    for minute in ("00", "20"):
        s.sim("clock", 3, f"2026-03-01T10:{minute}:00")
        s.sim.trip(3, "earth_fault", reclose=True)
    s.sim.blank(3, value, registers, seconds=3)
    if silent:
        s.sim("silence", 3)
    s.daemon.start()
    if silent:
        s.daemon.wait_log("offline")
        s.sim("revive", 3)
    first = s.mqtt.wait("incomer/trips")
    assert (len(first["records"]), first["count"], kinds(s)) == (2, 0, [])


def test_a_trip_counts_while_the_first_look_is_in_doubt(site):
    s = site(start=False)
    s.sim.blank(3, 0xFFFF, TRIP_LOG, seconds=3)
    s.daemon.start()
    s.mqtt.wait("incomer/state", position="closed")
    s.sim.trip(3, "instantaneous")
    assert causes(trips(s, 1)) == ["instantaneous"]


@pytest.mark.parametrize("at_panel", [False, True])
def test_a_close_onto_a_fault_while_the_first_look_is_in_doubt_is_a_trip(rig, at_panel):
    desk = Desk(rig, device(sim="open,close_onto=instantaneous", allow=["close"]), start=False)
    desk.sim.blank(3, 0xFFFF, TRIP_LOG, seconds=2)
    desk.daemon.start()
    desk.mqtt.wait("incomer/availability", "online")
    if at_panel:
        desk.sim("close", 3)
    close_until_locked_out(desk)
    assert desk.writes() == ([] if at_panel else [CLOSE])
