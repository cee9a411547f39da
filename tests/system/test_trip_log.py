"""Every record that a breaker adds to its log is one trip event, and nothing else is."""

import pytest

from harness import device
from harness.faults import TRIP_LOG, causes, kinds, out_of_sight, positions, trips

ABSENCES = pytest.mark.parametrize("absence", ["daemon", "breaker"])


def test_a_trip_is_one_event_with_its_record_and_not_also_an_opened(site):
    s = site(device(sim="frame=3200,history=2"))
    s.sim("clock", 3, "2026-03-04T05:06:07", "frozen")
    s.sim.trip(3, "earth_fault", currents=[100, 2200, 300, 40], duration=0.4)
    trip, = trips(s, 1)
    assert trip.items() >= {
        "cause": "earth_fault", "cause_code": 4, "breaker_time": "2026-03-04T05:06:07",
        "duration": 0.4, "current_l1": 100, "current_l2": 2200, "current_l3": 300,
        "current_neutral": 40, "recovered": False, "more_may_be_missing": False}.items()
    s.mqtt.wait("incomer/state", position="open", tripped=True, locked_out=True)
    assert len(s.mqtt.wait("incomer/trips", count=1)["records"]) == 3
    s.sim("close", 3)
    s.mqtt.wait_event("incomer", "closed")
    assert kinds(s) == ["trip", "closed"]


@ABSENCES
def test_trips_out_of_sight_are_recovered_in_order(site, absence):
    s = site(device(sim="history=8"))
    with out_of_sight(s, absence):
        s.sim.trip(3, "long_delay", reclose=True)
        s.sim.trip(3, "neutral", reclose=True)
        s.sim.trip(3, "instantaneous")
    found = trips(s, 3)
    assert causes(found) == ["long_delay", "neutral", "instantaneous"]
    assert all(trip["recovered"] and not trip["more_may_be_missing"] for trip in found)
    assert found[0]["current_l1"] is None  # the third slot holds no currents
    s.mqtt.wait("incomer/state", position="open", tripped=True, locked_out=True)
    assert kinds(s) == ["trip"] * 3


@pytest.mark.parametrize("count", [7, 10])
def test_if_all_eight_records_are_new_more_may_be_missing(site, count):
    s = site(device(sim="history=1"))
    with out_of_sight(s, "daemon"):
        for code in range(1, count + 1):
            s.sim.trip(3, code, reclose=True)
    found = trips(s, min(count, 8))
    assert [trip["cause_code"] for trip in found] == list(range(1, count + 1))[-8:]
    assert {trip["more_may_be_missing"] for trip in found} == {count > 7}
    assert len(s.daemon.lines("more trips may be missing")) == (count > 7)


def test_an_unset_or_backward_clock_hides_no_trip(site):
    s = site(device(sim="history=3"))
    s.sim("clock", 3, "2011-01-01T00:00:00", "frozen")
    s.sim.trip(3, "neutral", reclose=True)
    s.mqtt.wait_event("incomer", "trip")
    with out_of_sight(s, "daemon"):
        s.sim("clock", 3, "2005-01-01T00:00:00")
        s.sim.trip(3, "neutral", reclose=True)
        s.sim("clock", 3, "unset")
        s.sim.trip(3, "neutral")
    assert [trip["breaker_time"] for trip in trips(s, 3)] == [
        "2011-01-01T00:00:00", "2005-01-01T00:00:00", None]


def test_identical_records_are_a_trip_each(site):
    s = site()
    s.sim("clock", 3, "unset")
    for count, reclose in enumerate([True, True, False], 1):
        s.sim.trip(3, "short_delay", reclose=reclose)
        s.mqtt.wait("incomer/trips", count=count)
    assert len({trip["raw"] for trip in trips(s, 3)}) == 1
    assert kinds(s) == ["trip"] * 3


@pytest.mark.parametrize("reclose", [True, False])
def test_two_records_that_repeat_the_two_before_them_are_found_in_order(site, reclose):
    s = site(device(log_interval="1s"), start=False)
    s.sim("clock", 3, "unset")
    s.sim.trip(3, "neutral", reclose=True)
    s.sim.trip(3, "earth_fault", reclose=True)
    s.daemon.start()
    s.wait_ready()
    s.daemon.freeze()
    s.sim.trip(3, "neutral", reclose=True)
    s.sim.trip(3, "earth_fault", reclose=reclose)
    s.daemon.thaw()
    assert causes(trips(s, 2)) == ["neutral", "earth_fault"]
    assert kinds(s) == ["trip"] * 2


def test_a_trip_behind_one_that_looks_like_the_last_keeps_its_place(site):
    s = site()
    s.sim("clock", 3, "frozen")
    s.sim.trip(3, "neutral", reclose=True)
    s.mqtt.wait("incomer/trips", count=1)
    s.daemon.freeze()
    s.sim.trip(3, "neutral", reclose=True)
    s.sim.trip(3, "earth_fault")
    s.daemon.thaw()
    assert causes(trips(s, 3)) == ["neutral", "neutral", "earth_fault"]


def test_an_unknown_cause_is_still_a_trip(site):
    s = site()
    s.sim.trip(3, 200)
    assert s.mqtt.wait_event("incomer", "trip", cause_code=200)["cause"] == "unknown"
    s.mqtt.wait("incomer/state", tripped=True, locked_out=True)


def test_a_trip_and_reclose_between_two_polls_is_found(site):
    s = site()
    s.sim.trip(3, "overvoltage", reclose=True)
    assert causes(trips(s, 1)) == ["overvoltage"]
    s.mqtt.wait("incomer/state", position="closed", tripped=False, locked_out=True)
    assert positions(s) == {"closed"}
    s.sim("open", 3)
    s.mqtt.wait_event("incomer", "opened", source="external")


def test_a_record_that_is_written_after_the_opening_is_waited_for(site):
    s = site()
    s.sim.trip(3, "long_delay", delay=0.7)
    s.mqtt.wait("incomer/state", position="open", tripped=True)
    assert kinds(s) == ["trip"]


def test_trips_whose_records_are_slow_to_read_are_not_taken_for_openings(site):
    s = site()
    s.sim("refuse", 3, TRIP_LOG, "exception", 6)
    s.sim.trip(3, "neutral")
    s.mqtt.wait("incomer/state", position="open")
    since = s.mqtt.mark()
    s.sim("close", 3)
    s.mqtt.wait("incomer/state", position="closed", since=since)
    s.sim.trip(3, "earth_fault")
    s.mqtt.wait("incomer/state", position="open", since=since)
    s.sim("refuse", 3, TRIP_LOG, "off")
    assert causes(trips(s, 2)) == ["neutral", "earth_fault"]
    assert kinds(s) == ["trip", "closed", "trip"]


def test_a_trip_in_the_middle_of_reading_the_log_is_neither_torn_nor_doubled(site):
    """Each breaker trips again at another read, of the quick look or of the whole log."""
    reads = {f"q{read}": read for read in (1, 2, 3, 4, 6, 9, 14)}
    s = site(*(device(name, address=read, sim="history=8,unlisted=exception")
               for name, read in reads.items()), baud=115200)
    s.daemon.freeze()
    for read in reads.values():
        s.sim("clock", read, "2030-01-01T00:00:00", "frozen")
        s.sim.trip(read, "neutral", currents=[1, 2, 3, 4], duration=1)
        s.sim("clock", read, "2030-01-01T00:01:00")
        s.sim.trip(read, "earth_fault", currents=[5, 6, 7, 8], duration=2, on_read=read)
    s.daemon.thaw()
    for name in reads:
        assert [(t["cause"], t["duration"], t["current_l1"], t["current_neutral"])
                for t in trips(s, 2, name)] == [("neutral", 1, 1, 4), ("earth_fault", 2, 5, 8)]


def test_a_cleared_log_is_no_trip_and_the_next_trip_is_one(site):
    s = site(device(sim="history=5"))
    s.sim("clear_log", 3)
    s.mqtt.wait("incomer/trips", count=0, records=[])
    s.sim.trip(3, "neutral")
    assert causes(trips(s, 1)) == ["neutral"]


def test_a_trip_right_after_clearing_counts_even_with_a_clock_set_back(site):
    s = site(device(sim="history=5"))
    s.daemon.freeze()
    s.sim("clear_log", 3)
    s.sim("clock", 3, "2011-01-01T00:00:00")
    s.sim.trip(3, "neutral")
    s.daemon.thaw()
    assert causes(trips(s, 1)) == ["neutral"]


def test_a_trip_after_a_reset_that_cleared_log_and_clock_is_recovered(site):
    s = site(device(sim="history=5"))
    with out_of_sight(s, "breaker"):
        s.sim("clear_log", 3)
        s.sim("clock", 3, "2000-01-01T00:00:00")
        s.sim.trip(3, "neutral", reclose=True)
    assert causes(trips(s, 1)) == ["neutral"]


def test_a_log_that_reads_empty_for_a_while_is_not_news_when_it_is_back(site):
    s = site(device(sim="history=5"))
    log = s.sim.get(3, TRIP_LOG)
    s.sim("clear_log", 3)
    s.mqtt.wait("incomer/trips", records=[])
    since = s.mqtt.mark()
    with out_of_sight(s, "daemon"):
        for start in range(0, len(log), 16):
            s.sim.set(3, TRIP_LOG[start], *log[start:start + 16])
    assert s.mqtt.wait("incomer/trips", lambda m: len(m["records"]) == 5, since)["count"] == 0
    assert kinds(s) == []


@pytest.mark.parametrize("absence", ["daemon", "breaker", "none"])
@pytest.mark.parametrize("model, before, after, records", [
    ("na8", "history=0", "history=1,serial=201605132590", 1),
    ("na1", "history=2", "history=8,frame=3200", 8),
    ("na1", "history=0", "history=3", 3),
], ids=["na8_by_its_serial", "na1_by_its_frame", "na1_with_the_same_nameplate"])
def test_the_history_of_a_swapped_unit_is_not_news(site, absence, model, before, after, records):
    s = site(device(model=model, sim=before), start=False)
    if "," not in after:  # then only its own, later trip tells the old unit from the new
        s.sim.trip(3, "neutral", reclose=True)
    s.daemon.start()
    s.wait_ready()
    since = s.mqtt.mark()
    if absence == "none":
        s.sim("swap", f"{model}:3,{after}")
    else:
        with out_of_sight(s, absence):
            s.sim("swap", f"{model}:3,{after}")
    s.mqtt.wait("incomer/trips", lambda message: len(message["records"]) == records, since, count=0)
    s.daemon.wait_log("this is another unit")
    s.sim.trip(3, "earth_fault", currents=[10, 20, 30, 40])
    s.mqtt.wait("incomer/trips", count=1)
    assert [(event["event_type"], event["current_l3"]) for event in s.mqtt.events()] == [
        ("trip", 30)]
