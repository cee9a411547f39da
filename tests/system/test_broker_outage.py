"""Polling goes on without a broker, and the broker is brought up to date when it returns."""

import ctypes
import os
import socket
import time
from datetime import datetime
from pathlib import Path

import pytest

from harness import device

PIDFD_GETFD = 438  # on every architecture that Debian supports, but MIPS
RETAINED = {f"breaker2mqtt/{topic}" for topic in [
    "bridge/availability", *(f"incomer/{leaf}" for leaf in (
        "availability", "info", "state", "settings", "trips", "findings"))]}


def measured_between(s, start, end):
    times = (datetime.fromisoformat(m["time"]) for m in s.mqtt.messages("incomer/telemetry"))
    return [moment for moment in times if start < moment.timestamp() < end]


def test_a_broker_that_is_absent_at_start_holds_nothing_up(rig, broker):
    broker.stop()
    s = rig.site(device(allow=["close"]), broker=broker, wait=False)
    s.sim.wait_polls(count=2, register=0x0021)
    s.sim.trip(3, "neutral")
    s.daemon.wait_log("incomer: trip")
    s.sim.wait_polls(count=2, register=0x0021)
    assert len(s.daemon.lines("no connection")) == 1
    broker.start()
    s.mqtt.wait_event("incomer", "trip", cause="neutral", recovered=False)
    assert s.mqtt.command("incomer", "acknowledge")["status"] == "confirmed"


def test_a_broker_that_restarts_empty_gets_subscriptions_retained_topics_then_events(site):
    s = site(device(allow=["open"]))
    s.broker.stop()
    s.daemon.wait_log("no connection")
    gone, since = time.time(), s.mqtt.mark()
    s.sim.trip(3, "neutral")
    s.daemon.wait_log("incomer: trip")
    s.sim("close", 3)
    s.daemon.wait_log("incomer: closed")
    stale = time.time()
    s.sim.wait_polls(count=2, register=0x0021)
    s.broker.start()
    s.mqtt.wait_event("incomer", "closed")
    topics = [message.topic for message in s.mqtt.messages("#", since)]
    assert RETAINED <= set(topics[:topics.index("breaker2mqtt/incomer/event")])
    assert [event["event_type"] for event in s.mqtt.events()] == ["trip", "closed"]
    assert set(s.mqtt.retained()) == RETAINED | {"breaker2mqtt/bridge/recent_events"}
    assert s.mqtt.command("incomer", "open")["status"] == "confirmed"
    assert measured_between(s, gone, stale) == []


def test_a_broker_that_stops_answering_is_given_up_and_no_telemetry_piles_up(site):
    s = site()
    s.broker.freeze()
    frozen = time.time()
    s.sim.trip(3, "neutral")
    s.daemon.wait_log("incomer: trip")
    s.daemon.wait_log("stopped answering")
    s.sim.wait_polls(count=2, register=0x0021)
    s.sim("close", 3)
    s.daemon.wait_log("incomer: closed")
    since, thawed = s.mqtt.mark(), time.time()
    s.broker.thaw()
    s.mqtt.wait_event("incomer", "closed")
    s.mqtt.wait_next("incomer/telemetry")
    assert s.mqtt.events()[0]["cause"] == "neutral"
    assert len({event["id"] for event in s.mqtt.events(since=since)}) == 2
    assert s.mqtt.retained()["breaker2mqtt/bridge/availability"].text == "online"
    # It takes a few seconds to notice, and what was sent until then is in the socket.
    assert measured_between(s, frozen + 7, thawed - 1) == []


def test_a_second_publish_does_not_wait_for_the_first_to_be_acknowledged(site):
    """Paho leaves Nagle's algorithm on, which holds a trip's event back for 40 ms."""
    s = site()
    process, no_delay = os.pidfd_open(s.daemon.pid), []
    for entry in Path(f"/proc/{s.daemon.pid}/fd").iterdir():
        if not os.readlink(entry).startswith("socket:"):
            continue
        if (copy := ctypes.CDLL(None).syscall(PIDFD_GETFD, process, int(entry.name), 0)) < 0:
            pytest.skip("this user may not look at the sockets of its child")
        with socket.socket(fileno=copy) as connection:
            if connection.family == socket.AF_INET:
                no_delay.append(connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY))
    os.close(process)
    assert no_delay == [1]
