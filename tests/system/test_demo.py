"""scripts/demo, without a terminal."""

import re
from pathlib import Path

from harness import BUILD, ROOT, run


def demo(tmp_path, *arguments):
    scratch = tmp_path / ("deep" * 30)  # more than the address of a socket holds
    scratch.mkdir()
    done = run(ROOT / "scripts" / "demo", *arguments, env={"B2M_BUILD": BUILD, "TMPDIR": scratch},
               timeout=120)
    assert list(scratch.iterdir()) == []
    assert processes_with(f"TMPDIR={scratch}") == []
    return done


def processes_with(variable):
    def has(process):
        try:
            return variable.encode() in (process / "environ").read_bytes().split(b"\0")
        except OSError:
            return False

    return [process.name for process in Path("/proc").glob("[0-9]*") if has(process)]


def test_the_tour_ends_by_itself_and_leaves_nothing(tmp_path):
    done = demo(tmp_path)
    assert done.returncode == 0, done.stderr
    tour = [r"incomer +telemetry +\d+ / \d+ / \d+ A", "open: confirmed", "close: confirmed",
            r"trips in \d", "TRIP: Overload",
            "TRIP: Earth fault", "close: refused", r"13:00 #+ \d+ kWh", "peak_demand",
            r"chillers +\d{4}-\d\d-\d\d +\d+\.\d", "mosquitto_pub", r"http://127\.0\.0\.1:\d+/"]
    assert re.search(".*".join(tour), done.stdout, re.DOTALL), done.stdout
    assert re.search(r"offices +telemetry .* kW, [\d.]+ kWh imported", done.stdout)
    assert float(re.findall(r"trips in ([\d.]+) s", done.stdout)[-1]) < 4
    assert re.search(r"for 1\d\.?\d* s \(predicted: 1\d", done.stdout)
    assert re.findall(r"(\w+) +findings +(\w+): From (\d+) A", done.stdout) == [
        ("chillers", "not_selective", "7200")]


def test_a_real_port_is_only_read(tmp_path, simulator):
    sim = simulator("--still", "na1:3,load=640")
    done = demo(tmp_path, "--port", sim.port, "--model", "na1")
    assert done.returncode == 0, done.stderr
    assert "640 / 640 / 640 A" in done.stdout
    assert sim.writes() == []


def test_a_silent_port_fails_with_advice(tmp_path, simulator):
    done = demo(tmp_path, "--port", simulator("na1:7").port, "--model", "na1")
    assert done.returncode == 1
    assert "no reply from address 3" in done.stderr
    assert "scan" in done.stderr
