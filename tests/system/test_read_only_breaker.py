"""A breaker with no trip log. Registers are Schneider's numbers, less one."""

from harness import device

QUALITY, STATUS, CAUSE = 31999, 32000, 32371
CLOSED, SD, SDE, INVALID = 1, 2, 4, 0x8000


def nsx(site, **options):
    return site(device("nsx", "micrologic", 7), **options)


def types(s):
    s.settle(7)
    return [event["event_type"] for event in s.mqtt.events("nsx")]


def test_a_trip_is_one_ordinary_event_under_one_id_across_restarts(site):
    s = nsx(site)
    s.sim.trip(7, "earth_fault")
    trip = s.mqtt.wait_event("nsx", "trip", cause="earth_fault", cause_code=4, recovered=False,
                             breaker_time=None, duration=None, current_l1=None)
    s.mqtt.wait("nsx/state", position="open", tripped=True)
    s.mqtt.wait("nsx/trips", count=1, last_trip_time=trip["time"])
    s.restart(kill=True)
    since = s.mqtt.mark()
    s.daemon.reload()
    s.daemon.wait_log("reloaded")
    s.settle(7)
    assert s.mqtt.latest("nsx/state")["tripped"]
    assert s.mqtt.latest("nsx/trips")["records"][0]["cause"] == "earth_fault"
    assert {event["id"] for event in s.mqtt.events()} == {trip["id"]}
    assert s.daemon.cli("trips", "--csv").stdout.count("earth_fault") == 1

    s.sim("close", 7)
    s.mqtt.wait_event("nsx", "closed", source="external")
    s.sim.trip(7, "earth_fault")
    assert s.mqtt.wait_event("nsx", "trip", since)["id"] != trip["id"]
    assert s.sim.writes() == []


def test_trips_while_the_gateway_is_stopped_are_recovered(site):
    s = nsx(site)
    for cause in ["long_delay", "instantaneous"]:
        s.daemon.stop()
        s.sim.trip(7, cause)
        s.daemon.start()
        s.mqtt.wait_event("nsx", "trip", cause=cause, recovered=True)
    assert types(s) == ["trip", "trip"]


def test_a_trip_from_before_the_first_start_is_only_a_state(site):
    s = nsx(site, start=False)
    s.sim.trip(7)
    s.daemon.start()
    s.mqtt.wait("nsx/state", position="open", tripped=True)
    assert types(s) == []


def test_opening_by_hand_is_no_trip(site):
    s = nsx(site)
    s.sim("open", 7)
    s.mqtt.wait_event("nsx", "opened", source="external")
    assert not s.mqtt.latest("nsx/state")["tripped"]
    assert types(s) == ["opened"]


def test_bits_that_rise_one_by_one_are_one_trip(site):
    s = nsx(site)
    s.sim("refuse", 7, CAUSE, "exception", 2)
    for word in [CLOSED | SDE, SDE, SD | SDE, SD]:
        s.sim.set(7, STATUS, word)
        s.mqtt.wait("nsx/state", status_word=word)
    s.mqtt.wait_event("nsx", "trip", cause="unknown")
    assert types(s) == ["trip"]


def test_bits_that_are_not_valid_neither_make_nor_end_a_trip(site):
    s = nsx(site)
    s.sim.set(7, STATUS, INVALID | SD | SDE)
    s.mqtt.wait("nsx/state", position=None, tripped=False)
    s.sim.set(7, QUALITY, CLOSED, CLOSED | SD)
    s.mqtt.wait("nsx/state", position="closed", status_word=CLOSED | SD)
    assert types(s) == []

    s.sim.set(7, QUALITY, 0xFFFF, CLOSED)
    s.sim.trip(7, "short_delay")
    s.mqtt.wait_event("nsx", "trip", cause="short_delay")
    for quality, word in [(0, 0x100), (7, SD), (CLOSED | SDE, 0x200), (7, SD | SDE)]:
        since = s.mqtt.mark()
        s.sim.set(7, QUALITY, quality, word)
        s.mqtt.wait("nsx/state", since=since, status_word=word, tripped=True)
    assert types(s) == ["trip"]


def test_a_blank_interface_invents_no_trip(site):
    s = nsx(site)
    s.sim.trip(7)
    s.mqtt.wait_event("nsx", "trip")
    for blank in [0, 0xFFFF]:
        since = s.mqtt.mark()
        s.sim.blank(7, blank)
        s.mqtt.wait("nsx/availability", "offline", since)
        s.sim("blank", 7, "off")
        s.mqtt.wait("nsx/availability", "online", since)
    assert types(s) == ["trip"]
    assert {message["position"] for message in s.mqtt.messages("nsx/state")} == {"open", "closed"}


def test_a_trip_that_was_reset_unseen_is_found_by_its_cause_once(site):
    s = nsx(site)
    assert types(s) == []
    s.daemon.stop()
    s.sim.set(7, CAUSE, 1 << 3)
    s.daemon.start()
    trip = s.mqtt.wait_event("nsx", "trip", cause="earth_fault", recovered=True)
    s.restart()
    first = s.mqtt.wait_next("nsx/telemetry").time
    s.mqtt.wait("nsx/telemetry", lambda message: message.time > first + 3)
    assert {event["id"] for event in s.mqtt.events()} == {trip["id"]}
    assert s.mqtt.latest("nsx/state").json.items() >= {
        "position": "closed", "tripped": False}.items()


def test_a_cause_that_nobody_has_cleared_is_not_given_to_another_trip(site):
    s = nsx(site, start=False)
    s.sim.set(7, CAUSE, 1 << 0)
    s.daemon.start()
    s.wait_ready()
    assert types(s) == []
    s.sim.set(7, CAUSE, 1 << 0 | 1 << 2)
    s.sim.set(7, STATUS, SD | SDE)
    assert s.mqtt.wait_event("nsx", "trip")["cause"] == "instantaneous"
    s.sim.set(7, STATUS, CLOSED)
    s.mqtt.wait_event("nsx", "closed")
    s.sim.set(7, CAUSE, 1 << 2)
    since = s.mqtt.mark()
    s.sim.set(7, STATUS, SD | SDE)
    assert s.mqtt.wait_event("nsx", "trip", since)["cause"] == "instantaneous"
    assert types(s) == ["trip", "closed", "trip"]
