"""Trips whose records are half written, alike, missing or out of step with the position."""

import pytest

from harness import device, wait_until
from harness.desk import Desk
from harness.faults import kinds, out_of_sight, trips

FINAL = {"duration": 0.37, "current_l1": 110, "current_l2": 2200, "current_l3": 130,
         "current_neutral": 40}


@pytest.mark.parametrize("model, stale, seconds", [
    ("na1", False, 2), ("na1", True, 2), ("na1", False, 6), ("na8", True, 2)])
def test_a_half_written_record_is_one_event_with_its_final_values_or_null(
        site, model, stale, seconds):
    s = site(device(model=model, sim="history=8"))
    s.sim.trip(3, "earth_fault", currents=[110, 2200, 130, 40], duration=0.37, details=seconds,
               stale=stale)
    trip = s.mqtt.wait_event("incomer", "trip")
    assert {key: trip[key] for key in FINAL if trip[key] not in (FINAL[key], None)} == {}
    wait_until(lambda: not s.sim.status(3)["waiting_trips"], "the rest of the record")
    s.restart()
    assert trips(s, 1) == [trip]
    assert kinds(s) == ["trip"]
    s.mqtt.wait("incomer/trips", lambda m: FINAL.items() <= m["records"][0].items(), count=1)


def test_left_over_details_are_not_listed_after_a_short_silence(site):
    s = site(device(sim="history=8"), bus={"timeout": "60ms"})
    since = s.sim.mark()
    s.sim.trip(3, "earth_fault", details=3600, stale=True)
    wait_until(lambda: s.sim.reads(3, 0x0213, since), "a read of the record")
    with out_of_sight(s, "breaker"):
        since = s.sim.mark()
    wait_until(lambda: len(s.sim.reads(3, 0x025D, since)) > 1 or
               s.mqtt.latest("incomer/trips")["count"], "the whole log to be read again")
    s.sim.set(3, 0x0208, 110, 2200, 130, 40)
    s.sim.set(3, 0x0213, 37)
    s.mqtt.publish("incomer/command", "refresh")
    s.mqtt.wait("incomer/trips", lambda m: FINAL.items() <= m["records"][0].items(), count=1)
    listed = [m["records"][0] for m in s.mqtt.messages("incomer/trips") if m["count"] == 1]
    assert {record["duration"] for record in listed} <= {None, 0.37}


def test_a_record_that_is_finished_while_the_daemon_is_down_is_no_news(site):
    s = site(device(sim="history=8"))
    s.sim.trip(3, "earth_fault", details=3600)
    trip = s.mqtt.wait_event("incomer", "trip")
    s.daemon.stop()
    s.sim.set(3, 0x0208, 110, 2200, 130, 40)
    s.sim.set(3, 0x0213, 37)
    s.mqtt.sync()
    since = s.mqtt.mark()
    s.daemon.start()
    s.wait_ready(since)
    assert trips(s, 1) == [trip]
    assert {trip[key] for key in FINAL} == {None}


def test_a_duration_beyond_its_register_is_null(site):
    s = site()
    s.sim.trip(3, "long_delay", duration=750, currents=[1920, 1920, 1920, 0])
    assert s.sim.get(3, 0x0213) == 0xFFFF
    trip = s.mqtt.wait_event("incomer", "trip")
    assert (trip["duration"], trip["current_l1"]) == (None, 1920)
    assert s.mqtt.wait("incomer/trips", count=1)["records"][0]["duration"] is None


@pytest.mark.parametrize("model, clock", [("na1", "unset"), ("na8", "frozen")])
def test_a_ninth_alike_record_that_differs_only_in_its_currents_is_a_trip(rig, model, clock):
    desk = Desk(rig, device(model=model, allow=["close"]), start=False)
    desk.sim("clock", 3, clock)
    for _ in range(8):
        desk.sim.trip(3, "short_delay", currents=[9000, 8000, 700, 0], reclose=True)
    desk.daemon.start()
    desk.site.wait_ready()
    desk.sim.trip(3, "short_delay", currents=[9100, 8200, 700, 0])
    event = desk.mqtt.wait("incomer/event").json
    assert (event["event_type"], event.get("current_l1")) == ("trip", 9100)
    assert (desk.do("close"), desk.writes()) == ("locked_out", [])
    trips(desk.site, 1)
    assert kinds(desk.site) == ["trip"]


def test_an_na8_that_opens_with_its_fault_bit_has_tripped_even_without_a_record(rig):
    desk = Desk(rig, device(model="na8", sim="history=2", allow=["close"]))
    desk.sim.trip(3, "earth_fault", delay=3600)
    event = desk.mqtt.wait("incomer/event").json
    assert (event["event_type"], event.get("cause")) == ("trip", "unknown")
    desk.mqtt.wait("incomer/state", status_word=48, tripped=True, locked_out=True)
    desk.site.restart()
    assert (desk.do("close"), desk.writes()) == ("locked_out", [])
    assert trips(desk.site, 1) == [event]
    assert kinds(desk.site) == ["trip"]


def test_an_open_after_an_unseen_trip_and_reclose_is_an_opening(rig):
    desk = Desk(rig, device(allow=["open", "close"], log_interval="1h"))
    desk.sim.trip(3, "overvoltage", reclose=True)
    assert desk.do("open") == "confirmed"
    desk.mqtt.wait_event("incomer", "trip", cause="overvoltage")
    desk.mqtt.wait("incomer/state", position="open", locked_out=True)
    desk.site.settle()
    assert not any(state["tripped"] for state in desk.mqtt.messages("incomer/state"))
    assert desk.mqtt.wait_event("incomer", "opened")["source"] == "command"
    assert kinds(desk.site) == ["trip", "opened"]


def test_a_breaker_that_is_closed_as_soon_as_its_trip_is_announced_was_seen_open(site):
    """The record is found first, and the position is slow to read."""
    s = site(device(status_interval="3s", interval="1h"), bus={"timeout": "2s"})
    s.sim.inject("late", by=0.5, register=0x0000, count=1000)
    s.sim.trip(3, "earth_fault", on_read=1)
    s.mqtt.wait_event("incomer", "trip")
    s.sim("close", 3)
    s.mqtt.wait("incomer/state", position="open", tripped=True, timeout=10)
    s.mqtt.wait_event("incomer", "closed")
    assert kinds(s) == ["trip", "closed"]


def test_an_opening_is_not_taken_for_a_trip_that_comes_seconds_later(site):
    """On an empty log, the opening is still held when the fault bit rises."""
    s = site(device(model="na8", status_interval="250ms", interval="1h"))
    s.sim("open", 3)
    s.mqtt.wait("incomer/state", position="open")
    s.sim.wait_polls(3, 15)
    s.sim.trip(3, "earth_fault", delay=2)
    trips(s, 1)
    assert kinds(s) == ["opened", "trip"]


def test_zeros_in_the_other_place_do_not_stand_in_for_currents_that_cannot_be_read(site):
    s = site(device(sim="record1=packed,unlisted=zero"))
    s.sim("refuse", 3, "0x020A-0x020B", "exception", 2)
    s.sim.trip(3, "earth_fault", currents=[110, 2200, 130, 40])
    trip = s.mqtt.wait_event("incomer", "trip")
    assert [trip[f"current_{phase}"] for phase in ("l2", "l3", "neutral")] == [2200, None, None]
