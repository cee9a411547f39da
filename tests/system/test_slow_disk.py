"""A disk that stalls holds up events and commands with an id, and nothing else."""

import contextlib
import json
import os
import signal
from concurrent.futures import ThreadPoolExecutor

from harness import device, wait_until
from harness.desk import CLOSE, OPEN, Desk, outcome
from harness.faults import causes, shim, stored_events
from harness.web import web_site

BOTH = ["open", "close"]


class SlowDisk:
    def __init__(self, rig):
        self._flag, self._seen = rig.directory / "stall", rig.directory / "stalled"
        self.env = shim("slow_disk", STALL_WHILE=self._flag, STALL_SEEN=self._seen)

    @contextlib.contextmanager
    def stalled(self):
        self._flag.touch()
        try:
            yield
        finally:
            self._flag.unlink()

    def wait_stuck(self):
        wait_until(self._seen.exists, "the daemon to touch the journal")


def trip_into_the_stall(disk, site, unit=3, cause="neutral"):
    since = site.mqtt.mark()
    site.sim.trip(unit, cause)
    site.mqtt.wait("+/state", since=since, tripped=True)
    disk.wait_stuck()


def reload(daemon):
    since = daemon.mark()
    daemon.reload()
    daemon.wait_log("reloaded", since)


def test_an_open_goes_through_and_events_wait_for_the_disk_in_order(rig):
    disk = SlowDisk(rig)
    desk = Desk(rig, device(allow=BOTH), device("feeder", address=4), env=disk.env)
    with disk.stalled():
        trip_into_the_stall(disk, desk, 4)
        desk.mqtt.wait("feeder/state", tripped=True)
        assert desk.do({"command": "open", "id": 1}) == "confirmed"
        assert set(desk.writes()) == {OPEN}
        desk.mqtt.wait_next("bridge/stats")
        assert desk.mqtt.events() == []
    desk.mqtt.wait_event("incomer", "opened")
    assert [event["event_type"] for event in desk.mqtt.events()] == ["trip", "opened"]
    assert not desk.daemon.lines("no connection")


def test_a_trip_comes_before_its_state_on_a_sound_disk(site):
    s = site()
    s.sim.trip(3)
    s.mqtt.wait("incomer/state", tripped=True)
    s.mqtt.wait_event("incomer", "trip")
    first = next(m for m in s.mqtt.messages("incomer/+")
                 if m.topic.endswith("/event") or m.topic.endswith("/state") and m["tripped"])
    assert first.topic.endswith("/event")


def test_a_close_with_an_id_is_not_written_and_keeps_later_commands_behind_it(rig):
    disk = SlowDisk(rig)
    desk = Desk(rig, device(allow=BOTH, sim="open"), env=disk.env)
    desk.site.settle()
    with disk.stalled():
        desk.post({"command": "close", "id": 1})
        desk.post("refresh")
        first, second = desk.results()
        assert (first["id"], outcome(first), second["command"]) == (1, "expired", "refresh")
        assert "disk" in first["message"]
    desk.site.settle()
    assert desk.writes() == []
    assert desk.do({"command": "close", "id": 2}) == "confirmed"
    assert desk.writes() == [CLOSE]


def test_an_open_that_must_be_armed_does_not_wait_either(rig):
    disk = SlowDisk(rig)
    desk = Desk(rig, device(allow=BOTH, arm=["open"]), env=disk.env)
    with disk.stalled():
        for command in ("refresh", "arm", "open"):
            desk.post({"command": command, "id": command})
        assert outcome(desk.result("open")) == "confirmed"


def test_only_the_list_of_trips_waits_among_the_pages(rig):
    disk = SlowDisk(rig)
    s, web = web_site(rig, env=disk.env)
    with ThreadPoolExecutor() as pool:
        with disk.stalled():
            trip_into_the_stall(disk, s)
            listing = pool.submit(web.api, "trips", "incomer")
            web.wait_api("device", "incomer", lambda answer: answer["state"]["tripped"])
            assert web.metrics(device="incomer")["tripped"] == 1
            assert not listing.done()
        assert causes(trip["event"] for trip in listing.result()["trips"]) == ["neutral"]


def test_events_outlast_a_reload_and_a_stop_during_the_stall(rig):
    disk = SlowDisk(rig)
    s, web = web_site(rig, device(allow=BOTH), env=disk.env)
    with disk.stalled(), web.connect() as client:
        trip_into_the_stall(disk, s)
        client.sendall(b"GET /api/trips?name=incomer HTTP/1.1\r\nHost: localhost\r\n\r\n")
        s.mqtt.wait("incomer/state", locked_out=True)
        reload(s.daemon)
        assert s.mqtt.command("incomer", "close")["reason"] == "locked_out"
        since = s.mqtt.mark()
        s.daemon.signal(signal.SIGTERM)
        s.mqtt.wait("bridge/availability", "offline", since)
    assert s.daemon.wait_exit() == 0
    assert causes(stored_events(s.daemon.state_dir / "journal.db")) == ["neutral"]


def test_a_config_that_is_slow_to_read_holds_up_neither_an_open_nor_a_stop(rig):
    desk = Desk(rig, device(allow=BOTH))
    daemon = desk.daemon
    config = json.loads(daemon.config_path.read_text())
    daemon.config_path.unlink()
    os.mkfifo(daemon.config_path)
    daemon.signal(signal.SIGHUP)
    with daemon.config_path.open("w") as slow_file:
        assert desk.do("open") == "confirmed"
        json.dump(config, slow_file)
    daemon.wait_log("reloaded")

    daemon.signal(signal.SIGHUP)
    with daemon.config_path.open("w"):
        assert daemon.stop() == 0
