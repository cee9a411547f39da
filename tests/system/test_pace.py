"""A slow or overloaded bus, and what `check` expects of one. The benchmark does the timing."""

import re

import pytest

from harness import device
from harness.rig import QUICK_INTERVALS

DEFAULTS = dict.fromkeys(QUICK_INTERVALS)


def full_bus(**config):
    return [device(f"q{unit}", address=unit, **{**DEFAULTS, **config}) for unit in range(1, 33)]


def test_a_device_with_150_ms_turnaround_works_on_the_defaults(site):
    s = site(device(sim="turnaround=150ms,load=640,history=2", allow=["open", "close", "settings"],
                    **DEFAULTS), baud=9600, wait=False)
    s.wait_ready(timeout=60)
    s.mqtt.wait("incomer/telemetry", current_l1=640, voltage_l1=230, frequency=50)
    assert s.mqtt.set("incomer", {"long_delay_time": 30})["status"] == "confirmed"
    assert s.mqtt.command("incomer", "open")["status"] == "confirmed"
    s.mqtt.wait_event("incomer", "opened", source="command")
    assert s.mqtt.command("incomer", "close")["status"] == "confirmed"
    s.sim.trip(3, "neutral", currents=[1, 2, 3, 4])
    s.mqtt.wait_event("incomer", "trip", cause="neutral", current_neutral=4, recovered=False)
    assert s.daemon.lines("offline") == []


def test_check_expects_a_full_bus_to_be_watched_at_the_limit_of_the_wire(site):
    done = site(*full_bus(), baud=9600, start=False).daemon.cli("check")
    assert (done.returncode, done.stderr) == (0, "")
    assert "expected load: 100% of the wire" in done.stdout
    mean, worst = re.search(r"trip: (\S+) s on average, about (\S+) s", done.stdout).groups()
    assert (float(mean), float(worst)) == pytest.approx((0.73, 1.45), rel=0.05)


def test_an_overloaded_bus_warns_once_with_an_interval_that_fits(site):
    s = site(*full_bus(interval="1s"), baud=9600, wait=False)
    s.daemon.wait_log("would fit")
    s.mqtt.wait_next("bridge/stats")
    s.mqtt.wait("bridge/stats", lambda stats: stats["uptime"] > 10)
    assert len(s.daemon.lines("would fit")) == 1

    fitting = re.search(r"an interval of (\S+) would fit", s.daemon.cli("check").stderr)[1]
    for config in s.devices:
        config["interval"] = fitting
    s.daemon.configure(s.daemon.config)
    assert s.daemon.cli("check").stderr == ""
