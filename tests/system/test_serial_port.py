"""The port: absent, unplugged, contested, and with unusual settings."""

import os
from pathlib import Path

import pytest

from harness import device, wait_until
from harness.faults import shim


def terminals(daemon):
    links = (os.path.realpath(fd) for fd in Path(f"/proc/{daemon.pid}/fd").iterdir())
    return [link for link in links if link.startswith("/dev/pts/")]


def test_an_adapter_that_is_absent_at_start_is_taken_when_it_comes(site):
    s = site(sim=["--unplugged"], wait=False)
    s.mqtt.wait("incomer/availability", "offline")
    s.sim("plug")
    s.wait_ready()
    assert len(s.daemon.lines("cannot be opened.*plugged in")) == 1


@pytest.mark.parametrize("status_interval", ["50ms", "60s"], ids=["busy", "idle"])
def test_a_pulled_adapter_is_closed_at_once_and_its_devices_return_unaided(site, status_interval):
    s = site(device(status_interval=status_interval, interval=status_interval.replace("50", "500")))
    assert len(terminals(s.daemon)) == 1
    s.sim("unplug")
    s.mqtt.wait("incomer/availability", "offline")
    assert terminals(s.daemon) == []
    s.sim.trip(3, "neutral")
    since = s.mqtt.mark()
    s.sim("plug")
    s.mqtt.wait("incomer/availability", "online", since)
    s.mqtt.wait_event("incomer", "trip", cause="neutral", recovered=True)


def test_a_second_copy_does_not_get_the_port_and_says_why(rig):
    s = rig.site()
    mqtt = {"url": s.broker.url, "base_topic": "second"}
    second = rig.daemon({"mqtt": mqtt, "buses": [{**s.daemon.config["buses"][0], "baud": 9600}]})
    second.wait_log("in use by another program")
    s.mqtt.wait_next("incomer/telemetry")  # so the loser has not changed the baud rate
    assert s.daemon.lines("offline") == []


def test_another_program_cannot_open_the_port(rig):
    s = rig.site()
    # The kernel makes an exception for this capability, which root has.
    without = ["setpriv", "--bounding-set", "-sys_admin"] if os.geteuid() == 0 else []
    other = rig.process(*without, "cat", s.sim.port, env={"LC_ALL": "C"})
    other.wait_log("Device or resource busy")


def test_a_second_copy_on_the_same_state_dir_ends_and_says_why(rig):
    s = rig.site()
    second = rig.daemon({**s.daemon.config, "state_dir": s.daemon.state_dir})
    assert second.wait_exit() == 1
    assert second.lines("another breaker2mqtt is already running")


def test_14400_baud_is_not_quietly_9600(site):
    """The simulated unit ignores a master at any other rate."""
    s = site(device("heater", "scr"), baud=14400)
    assert s.mqtt.latest("heater/state")["running"] is False


@pytest.mark.parametrize("bus, flags", [
    ({"rs485": True}, 0x03), ({"rs485": "rts_low"}, 0x05),
    ({"rs485": True, "local_echo": True}, 0x13),
], ids=["rts_high", "rts_low", "with_echo"])
def test_rs485_asks_the_kernel_for_direction_control(site, bus, flags):
    """The flags are those of linux/serial.h."""
    s = site(bus=bus, sim=["--echo"] * ("local_echo" in bus), env=shim("rs485_driver"))
    assert s.daemon.lines("TIOCSRS485") == [f"TIOCSRS485 {flags:#x}"]


@pytest.mark.parametrize("env, cause", [
    ({}, "has no RS-485 direction control"),
    (shim("rs485_driver", RS485_ONLY_RTS_HIGH=1), "cannot set RTS"),
], ids=["pty", "one_polarity"])
def test_rs485_is_refused_by_name_where_the_driver_cannot_do_it(site, env, cause):
    s = site(bus={"rs485": "rts_low"}, env=env, wait=False)
    assert "rs485" in s.daemon.wait_log(cause)
    wait_until(lambda: s.mqtt.latest("incomer/availability").text == "offline", "offline")
    assert s.sim.requests() == []
