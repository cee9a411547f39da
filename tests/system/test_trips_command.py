"""breaker2mqtt trips, beside a running daemon."""

import csv
import io
import json
import subprocess
import unicodedata

import pytest

from harness import DAEMON, Rig, device
from harness.commission import cli, on_terminal

NAMES = ["incomer", "=SUM(A1,\"x\")", "主进线 e\u0301", "@a;-1"]


@pytest.fixture(scope="module")
def s(tmp_path_factory):
    """Each of NAMES has tripped once, in that order, and "spare" never."""
    with Rig(tmp_path_factory.mktemp("trips")) as rig:
        site = rig.site(*(device(name, address=3 + i, sim="load=800")
                          for i, name in enumerate([*NAMES, "spare"])))
        site.events = []
        for i, name in enumerate(NAMES):
            site.mqtt.wait(f"{name}/telemetry")
            site.sim.trip(3 + i, "short_delay", currents=[9000, 8000, 700, 0], duration=0.2)
            site.events.insert(0, site.mqtt.wait_event(name, "trip"))
        yield site


def trips(s, *arguments):
    done = s.daemon.cli("trips", *arguments)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_table_is_aligned_in_any_locale(s):
    def cells(text):
        return sum(0 if unicodedata.combining(letter)
                   else 1 + (unicodedata.east_asian_width(letter) == "W") for letter in text)

    done = cli("trips", "--state-dir", s.daemon.state_dir, env={"LC_ALL": "C"})
    heading, *rows = done.stdout.splitlines()
    assert len(rows) == 4
    for row, name in zip(rows, reversed(NAMES)):
        assert name in row and row.split()[-6:] == ["0.2", "9000", "8000", "700", "0", "no"]
        assert cells(row[:row.index("short_delay")]) == heading.index("Cause")


def test_json_has_the_published_events_and_their_lead_up(s):
    listed = json.loads(trips(s, "--json"))
    assert all("800" in json.dumps(trip.pop("lead_up")) for trip in listed)
    assert listed == [{k: v for k, v in event.items() if k != "lead_up"} for event in s.events]


def test_csv_is_safe_in_a_spreadsheet(s):
    text = trips(s, "--csv")
    assert text == trips(s, "--format", "csv") and text.startswith("\ufeff")
    rows = list(csv.DictReader(io.StringIO(text[1:])))
    assert [row["device"] for row in rows] == ["'@a;'-1", NAMES[2], "'" + NAMES[1], "incomer"]
    assert (rows[0]["current_l1"], rows[0]["duration"]) == ("9000", "0.2")
    assert trips(s, "incomer", "--csv").startswith("time,device,")


def test_filters(s):
    def devices(*arguments):
        return [trip["device"] for trip in json.loads(trips(s, "--format=json", *arguments))]

    assert devices("incomer") == devices("--device", "incomer") == ["incomer"]
    assert devices("--limit", 2) == [NAMES[3], NAMES[2]]
    assert devices("spare") == []
    assert s.daemon.cli("trips", "incommer").returncode == 2


def test_colour_is_for_terminals_only(s):
    arguments = ("trips", "--state-dir", s.daemon.state_dir)
    assert "\033[" in on_terminal(*arguments)
    assert "\033" not in on_terminal(*arguments, env={"NO_COLOR": "1"}) + cli(*arguments).stdout


def test_a_failed_write_is_a_failure(s):
    with open("/dev/full", "w") as full:
        done = subprocess.run([DAEMON, "trips", "--state-dir", s.daemon.state_dir, "--csv"],
                              stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1 and "could not be written" in done.stderr


def test_no_journal_is_no_trips_but_a_damaged_one_is_an_error(tmp_path):
    assert cli("trips", "--state-dir", tmp_path, "--json").stdout == "[]\n"
    assert list(tmp_path.iterdir()) == []
    assert cli("trips", "--state-dir", tmp_path / "typo").returncode == 1
    (tmp_path / "journal.db").write_text("not a database\n" * 100)
    done = cli("trips", "--state-dir", tmp_path, "--json")
    assert (done.returncode, done.stdout) == (1, "")
