"""What the daemon tells systemd: its phases, its status, its pulse and its log's priorities."""

import os
import time

import pytest

from harness import DAEMON, device, run, wait_until
from harness.systemd import Manager, preload, unit_settings

HEALTHY = "STATUS=1 of 1 devices online; broker connected"


@pytest.fixture
def manager():
    with Manager(watchdog_seconds=2) as new_manager:
        yield new_manager


def phases(manager):
    return [line for line in manager.lines if line in ("READY=1", "RELOADING=1", "STOPPING=1")]


def test_start_reloads_and_stop_are_announced(manager, site):
    s = site(env=manager.env)
    manager.wait("READY=1")
    for config in (s.daemon.config, "buses: ["):
        since, before = manager.mark(), time.monotonic()
        s.daemon.reload(config)
        reloading = manager.wait("RELOADING=1", since)
        manager.wait("WATCHDOG=1", manager.wait("READY=1", reloading))
        key, _, value = manager.lines[reloading + 1].partition("=")
        assert key == "MONOTONIC_USEC" and before <= int(value) / 1e6 <= time.monotonic()
    s.daemon.stop()
    manager.wait("STOPPING=1")
    assert phases(manager) == ["READY=1", *["RELOADING=1", "READY=1"] * 2, "STOPPING=1"]


def test_it_is_ready_and_fed_with_neither_broker_nor_adapter(manager, rig, tmp_path):
    rig.daemon({
        "mqtt": {"url": f"mqtt://127.0.0.1:{rig.port()}"},
        "buses": [{"port": tmp_path / "unplugged", "devices": [device()[1]]}],
    }, env=manager.env)
    manager.wait("READY=1")
    manager.wait("STATUS=0 of 1 devices online; NO BROKER, events waiting: 0; offline: incomer")
    wait_until(lambda: manager.lines.count("WATCHDOG=1") >= 4, "a steady pulse")


def test_the_status_names_what_needs_attention(manager, site):
    absent = [device(f"spare {address}", address=address, sim=None) for address in (4, 5)]
    s = site(device(), *absent, env=manager.env)
    start, offline = "STATUS=1 of 3 devices online", "offline: spare 4 and 1 more"
    manager.wait(f"{start}; broker connected; {offline}")
    assert not [line for line in manager.lines if "NO BROKER" in line or "offline: incomer" in line]
    s.broker.stop()
    manager.wait(f"{start}; NO BROKER, events waiting: 0; {offline}", manager.mark())
    s.sim.trip(3)
    manager.wait(f"{start}; NO BROKER, events waiting: 1; TRIPPED: incomer; {offline}")


def test_one_hung_bus_starves_the_watchdog(manager, rig, broker, tmp_path):
    sound, wedged = (rig.simulator("--still", "na1:3") for _ in range(2))
    flag = tmp_path / "hang"
    daemon = rig.daemon({
        "mqtt": {"url": broker.url},
        "buses": [{"port": sim.port, "devices": [device(name)[1]]}
                  for sim, name in ((sound, "sound"), (wedged, "wedged"))],
    }, env={**manager.env, **preload("hang_bus"), "HANG_PORT": wedged.port, "HANG_WHILE": flag})
    healthy = "STATUS=2 of 2 devices online; broker connected"
    manager.wait("WATCHDOG=1", manager.wait(healthy))

    since = manager.mark()
    flag.touch()
    try:
        hung = manager.wait(f"{healthy}; HUNG: {wedged.port}", since)
        daemon.wait_log(f"{wedged.port}: its thread has stopped making progress")
        # The process lives, and the other bus with it, for longer than the watchdog's period.
        mark = broker.observer.mark()
        wait_until(lambda: len(broker.observer.messages("sound/telemetry", mark)) > 5, "telemetry")
        assert "WATCHDOG=1" not in manager.lines[hung:]
    finally:
        flag.unlink()
    manager.wait("WATCHDOG=1", manager.wait(healthy, hung))
    daemon.wait_log("every bus makes progress again")


def test_no_pulse_is_sent_unless_asked_for(rig):
    with Manager() as manager:
        s = rig.site(env=manager.env)
        manager.wait(HEALTHY)
        s.daemon.stop()
        manager.wait("STOPPING=1")
    assert "WATCHDOG=1" not in manager.lines


def test_log_lines_carry_a_priority_only_for_the_journal(site):
    s = site(start=False)
    log = os.stat(s.daemon.log_path)
    s.daemon.env["JOURNAL_STREAM"] = f"{log.st_dev}:{log.st_ino}"
    s.daemon.start()
    s.wait_ready()
    s.sim.trip(3)
    s.daemon.wait_log("^<5>breaker2mqtt .* starts")
    s.daemon.wait_log("^<4>incomer: trip")
    good = s.daemon.config
    s.daemon.reload("buses: [")
    s.daemon.wait_log("^<3>.*config.yaml:")
    s.daemon.stop()
    assert s.daemon.lines("^<[3-7]>") == s.daemon.lines()

    # A shell inside some service inherits the variable, but its output goes elsewhere.
    since = s.daemon.mark()
    s.daemon.env["JOURNAL_STREAM"] = f"{log.st_dev}:{log.st_ino + 1}"
    s.daemon.configure(good)
    s.daemon.start()
    s.daemon.wait_log("^breaker2mqtt .* starts")
    assert s.daemon.lines("^<", since) == []


def test_a_bad_config_ends_with_the_status_that_prevents_a_restart(manager, tmp_path):
    config = tmp_path / "config.yaml"
    config.write_text("buses: [")
    assert run(DAEMON, "--config", config, env=manager.env).returncode == 78
    assert unit_settings("RestartPreventExitStatus") == ["78"]
    assert phases(manager) == []
