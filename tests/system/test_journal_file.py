"""The journal on a disk that is idle, full or read-only, and files that are corrupt or too new."""

import contextlib
import shutil
import sqlite3
from pathlib import Path

import pytest

from harness import device, wait_until
from harness.disk import Disk
from harness.faults import causes, stored_events, trips


def contents(directory):
    return {path.name: (path.stat().st_mtime_ns, path.read_bytes())
            for path in directory.glob("journal.db*")}


def test_no_journal_write_and_no_log_line_while_nothing_changes(site):
    s = site(device(sim="history=3"), device("feeder", "na8", 4), device("heater", "scr"),
             drift=True, bus={"timeout": "2s"})
    s.sim.wait_polls(3, count=1, register=0x2007)  # by then, the first start has been noted
    s.settle()
    before, since = contents(s.daemon.state_dir), s.daemon.mark()
    s.sim.wait_polls(3, count=2, register=0x2007)
    assert contents(s.daemon.state_dir) == before
    assert s.daemon.lines(since=since) == []
    s.sim.trip(3)
    s.mqtt.wait_event("incomer", "trip")
    assert contents(s.daemon.state_dir) != before


def test_a_full_disk_is_reported_publishing_goes_on_and_the_journal_catches_up(rig):
    disk = Disk(rig)
    s = disk.site(rig)
    assert disk.shell('cat /dev/zero > "$0/ballast"') != 0
    s.sim.trip(3, "neutral", reclose=True)
    s.mqtt.wait_event("incomer", "trip")
    s.broker.stop()
    s.sim.trip(3, "earth_fault")
    s.daemon.wait_log("trip: Earth fault")
    assert len(s.daemon.lines("journal .* cannot be written .*full")) == 1

    assert disk.shell('rm "$0/ballast"') == 0
    s.daemon.wait_log("journal .* can be written again")
    s.daemon.kill()
    s.sim("clear_log", 3)
    s.broker.start()
    s.daemon.start()
    assert causes(trips(s, 2)) == ["neutral", "earth_fault"]


def test_a_read_only_disk_is_reported_and_a_trip_found_twice_keeps_its_id(rig):
    disk = Disk(rig)
    s = disk.site(rig)
    s.daemon.stop()
    disk.remount("ro")
    s.sim.trip(3, "neutral")
    for count in (1, 2):
        s.daemon.restart()
        s.daemon.wait_log("journal .* cannot be written")
        wait_until(lambda: len(s.mqtt.events()) == count, "the trip")
    assert len({event["id"] for event in s.mqtt.events()}) == 1

    disk.remount("rw")
    s.restart()  # before its next try: a stop writes the journal back, too
    s.daemon.wait_log("journal .* can be written again", since=0)
    s.settle()
    assert len(s.mqtt.events()) == 2
    assert s.mqtt.latest("incomer/state")["locked_out"]


@pytest.mark.parametrize("damage", [
    lambda sound: b"not a database\n" * 100,
    lambda sound: sound[:4096] + b"\xA5" * (len(sound) - 4096),
    lambda sound: sound[:len(sound) // 2],
], ids=["no_database", "bad_pages", "cut_short"])
def test_a_corrupt_journal_is_set_aside_and_never_deleted(site, damage):
    s = site(device(sim="history=2"))
    s.daemon.stop()
    journal = s.daemon.state_dir / "journal.db"
    journal.with_name("journal.db.corrupt-1").write_text("an earlier one")
    journal.write_bytes(damaged := damage(journal.read_bytes()))
    s.mqtt.sync()
    since = s.mqtt.mark()
    s.daemon.start()
    s.wait_ready(since)
    s.daemon.wait_log("corrupt.*journal.db.corrupt-2")
    s.sim.trip(3, "neutral")
    s.mqtt.wait_event("incomer", "trip")
    s.daemon.stop()
    assert causes(s.mqtt.events()) == causes(stored_events(journal)) == ["neutral"]
    assert journal.with_name("journal.db.corrupt-1").read_text() == "an earlier one"
    assert journal.with_name("journal.db.corrupt-2").read_bytes() == damaged


def test_a_journal_from_a_newer_version_is_left_untouched(site):
    s = site(start=False)
    with contextlib.closing(sqlite3.connect(s.daemon.state_dir / "journal.db")) as journal:
        journal.executescript(
            "PRAGMA journal_mode = WAL; CREATE TABLE future (x); PRAGMA user_version = 1000")
    before = contents(s.daemon.state_dir)
    s.daemon.start()
    s.wait_ready()
    s.daemon.wait_log("newer version")
    s.sim.trip(3)
    s.mqtt.wait_event("incomer", "trip")
    s.daemon.stop()
    assert contents(s.daemon.state_dir) == before


def test_a_state_dir_that_cannot_be_made_stops_nothing(site, tmp_path):
    (tmp_path / "file").touch()
    s = site(config={"state_dir": tmp_path / "file" / "state"})
    s.daemon.wait_log("journal .* cannot be written")
    s.sim.trip(3)
    s.mqtt.wait_event("incomer", "trip")


def test_a_journal_of_format_1_opens_whole(site):
    """The dump never changes. It holds a delivered trip, a waiting one and the lockout."""
    s = site(start=False)
    path = s.daemon.state_dir / "journal.db"
    with contextlib.closing(sqlite3.connect(path)) as journal:
        journal.executescript((Path(__file__).parent / "journal_format_1.sql").read_text())
    history = stored_events(shutil.copy(path, path.parent.parent / "copy.db"))
    for minute, cause in enumerate(["neutral", "earth_fault", "overvoltage"]):
        s.sim("clock", 3, f"2026-12-01T10:0{minute}:00", "frozen")
        s.sim.trip(3, cause, duration=1)
    s.daemon.start()
    waiting, recovered = trips(s, 2)
    assert waiting == history[-1] and waiting["cause"] == "earth_fault"
    assert recovered["cause"] == "overvoltage" and recovered["recovered"]
    assert recovered["id"].split("-")[:2] == [waiting["id"].split("-")[0], "3"]
    assert s.mqtt.messages("incomer/state")[0]["locked_out"]
    s.daemon.stop()
    assert stored_events(path) == [*history, recovered]
