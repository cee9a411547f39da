"""A trip reaches the broker at least once, in order and under one id, whatever is restarted."""

import pytest

from harness import device, wait_until
from harness.faults import causes, stored_events, trips

CAUSES = ["neutral", "earth_fault", "overvoltage"]


@pytest.mark.parametrize("kill", [False, True], ids=["outage", "outage_and_kill_9"])
def test_trips_during_a_broker_outage_arrive_afterwards_in_order(site, kill):
    s = site()
    s.broker.stop()
    for count, cause in enumerate(CAUSES, 1):
        s.sim.trip(3, cause)
        wait_until(lambda: len(s.daemon.lines("incomer: trip")) == count, "the trip")
        s.sim("close", 3)
    if kill:
        s.daemon.kill()
        s.sim("clear_log", 3)  # now only the journal knows
        s.daemon.start()
    s.broker.start()
    found = trips(s, 3)
    assert causes(found) == CAUSES
    assert not any(trip["recovered"] for trip in found)


def test_an_event_that_was_not_acknowledged_is_sent_again_with_its_id(site):
    s = site()
    s.broker.freeze()
    s.sim.trip(3, "neutral")
    s.daemon.wait_log("incomer: trip")
    s.daemon.kill()
    stored, = stored_events(s.daemon.state_dir / "journal.db")
    s.broker.kill()
    s.broker.start()
    s.daemon.start()
    assert s.mqtt.wait_event("incomer", "trip") == stored
    s.mqtt.wait("incomer/state", tripped=True, locked_out=True)
    assert trips(s, 1) == [stored]


def test_old_trips_in_the_log_are_no_events_and_a_restart_repeats_nothing(site):
    s = site(device(sim="history=4"))
    assert len(s.mqtt.latest("incomer/trips")["records"]) == 4
    s.restart(kill=True)
    assert s.mqtt.events() == []
    s.sim.trip(3, "neutral")
    s.mqtt.wait_event("incomer", "trip")
    s.restart()
    s.settle()
    assert causes(s.mqtt.events()) == ["neutral"]
    assert s.mqtt.latest("incomer/trips")["count"] == 1
    assert s.mqtt.latest("incomer/state")["locked_out"]
