"""A short run of scripts/chaos."""

import json
import sys

from harness import ROOT, run

FAILURES = ("lost", "invented", "out_of_order", "wrong_values")


def chaos(directory, *options):
    done = run(sys.executable, ROOT / "scripts/chaos", *options, env={"TMPDIR": directory},
               timeout=300)
    assert done.stdout, done.stderr
    return done, json.loads(done.stdout)


def test_nothing_is_lost_invented_or_wrong_under_random_faults(tmp_path):
    done, counts = chaos(tmp_path, "--trips", 60, "--calm", 1)
    assert [counts[key] for key in FAILURES] == [0] * 4, done.stderr
    assert done.returncode == 0, done.stderr
    assert counts["trips"] == 60 and counts["wire_faults"] and counts["values_checked"] > 500


def test_each_count_can_fail(tmp_path):
    done, counts = chaos(tmp_path, "--trips", 12, "--faults", 0, "--calm", 1e9, "--sabotage")
    assert done.returncode == 1
    assert all(counts[key] for key in FAILURES)
    assert "no such position" in done.stderr and "voltage_l1 was" in done.stderr
