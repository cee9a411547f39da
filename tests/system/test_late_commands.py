"""No command but an open or a stop acts late, however the backlog of a stall drains.

The time that passes in these tests is what is being tested.
"""

import socket
import time

import pytest

from harness import device, wait_until
from harness.desk import CLOSE, OPEN, outcome
from harness.link import linked_site

BREAKERS = [device(allow=["open", "close", "settings"], sim="open"),
            device("feeder", address=4, allow=["open"])]
LATE = [("incomer/command", '{"command": "close", "id": "late"}'),
        ("incomer/settings/set", '{"long_delay_time": 30, "id": "late setting"}')]
VERSIONS = ["5", "3.1.1"]
SURE_STALL = 2.7  # seconds, from docs/safety.md; a shorter one may pass between two probes


def publication(topic, payload, number):
    """An MQTT 3.1.1 PUBLISH of QoS 1, under 128 bytes."""
    topic = f"breaker2mqtt/{topic}".encode()
    body = bytes([0, len(topic)]) + topic + (number + 1).to_bytes(2, "big") + payload.encode()
    return bytes([0x32, len(body)]) + body


@pytest.fixture
def sender(rig, broker):
    """A client that waits for no acknowledgement. Call it with topics and payloads."""
    client = rig.enter_context(socket.create_connection(("127.0.0.1", broker.observer_port)))
    client.sendall(bytes.fromhex("10 0d 0004 4d515454 04 02 0000 0001 73"))
    assert client.recv(4) == bytes.fromhex("20 02 00 00")
    return lambda *messages: client.sendall(
        b"".join(publication(*message, number) for number, message in enumerate(messages)))


def filler(count, topic="nobody/command"):
    return [(topic, "refresh")] * count


def writes(s):
    return {(frame.register, frame.value) for frame in s.sim.writes()}


def check_refused_and_then_heard(s):
    for name in ("late", "late setting"):
        assert outcome(s.mqtt.wait("incomer/result", id=name, timeout=60).json) == "expired"
    assert s.mqtt.command("feeder", "open")["status"] == "confirmed"
    assert writes(s) == {OPEN}
    wait_until(lambda: outcome(s.mqtt.command("incomer", "close")) == "confirmed", "a new close")
    assert writes(s) == {OPEN, CLOSE}


@pytest.mark.parametrize("frozen, seconds, topic, version", [
    ("broker", 8, "other/topic", "5"), ("broker", 4, "nobody/command", "3.1.1"),
    ("daemon", 4, "nobody/command", "5"), ("daemon", 4, "nobody/command", "3.1.1")])
def test_behind_a_backlog_that_drains_at_once(rig, broker, sender, frozen, seconds, topic, version):
    s = rig.site(*BREAKERS, broker=broker, mqtt={"version": version})
    getattr(s, frozen).freeze()
    sender(*filler(500, topic), *LATE)
    time.sleep(seconds)
    getattr(s, frozen).thaw()
    check_refused_and_then_heard(s)


def test_behind_a_backlog_that_outlasts_the_connection(rig, broker, sender):
    s = rig.site(*BREAKERS, broker=broker)
    broker.freeze()
    s.daemon.wait_log("stopped answering")
    since = s.mqtt.mark()
    broker.thaw()
    s.mqtt.wait("incomer/info", since=since)
    sender(*LATE)  # as from a client that has kept them while the broker was away
    check_refused_and_then_heard(s)


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("direction", ["up", "down"])
def test_after_a_stall_in_one_direction(rig, broker, sender, direction, version):
    link, s = linked_site(rig, *BREAKERS, broker=broker, mqtt={"version": version})
    getattr(link, direction).held = True
    sender(*filler(100), *LATE)
    time.sleep(4)
    getattr(link, direction).held = False
    check_refused_and_then_heard(s)


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("rate, delay, count", [(2000, 0, 200), (None, 1.2, 600)],
                         ids=["narrow", "distant"])
def test_behind_a_backlog_that_drains_slowly(rig, broker, sender, rate, delay, count, version):
    """From a distant broker each probe is answered in time, as answers overtake its queue.

    Mosquitto sends 20 messages, then 400, then the rest: the last wait three times the delay.
    """
    link, s = linked_site(rig, *BREAKERS, broker=broker, mqtt={"version": version})
    link.down.rate, link.down.delay = rate, delay
    sent = time.monotonic()
    sender(*filler(count), *LATE)
    s.daemon.wait_log('id "late"', timeout=60)
    assert time.monotonic() - sent > SURE_STALL, "the backlog was too short for this test"
    link.down.rate, link.down.delay = None, 0
    check_refused_and_then_heard(s)


def test_behind_a_backlog_that_comes_in_pieces(rig, broker, sender):
    link, s = linked_site(rig, *BREAKERS, broker=broker)
    link.down.held = True
    sender(*filler(100), *LATE)
    link.down.rate = 4000
    time.sleep(3)
    while not s.mqtt.messages("incomer/result"):
        s.daemon.assert_running()
        link.down.held = False
        time.sleep(0.3)
        link.down.held = True
        time.sleep(1.2)
    link.down.held, link.down.rate = False, None
    check_refused_and_then_heard(s)


def test_behind_a_backlog_that_trickles_from_the_sender(rig, broker, sender):
    s = rig.site(*BREAKERS, broker=broker)
    broker.freeze()
    time.sleep(3)
    broker.thaw()
    for _ in range(160):
        sender(*filler(1))
        time.sleep(0.05)
    sender(*LATE)
    check_refused_and_then_heard(s)


def test_a_steady_stream_of_commands_from_a_distant_broker_is_no_stall(rig):
    link, s = linked_site(rig, *BREAKERS, start=False)
    link.up.delay = link.down.delay = 0.1
    s.daemon.start()
    s.wait_ready()
    for _ in range(6):
        assert s.mqtt.command("incomer", "acknowledge")["status"] == "confirmed"
        time.sleep(0.7)


def test_a_distant_broker_is_no_stall(rig):
    link, s = linked_site(rig, *BREAKERS, start=False)
    link.up.delay = link.down.delay = 0.6
    s.daemon.start()
    s.wait_ready(timeout=30)
    for _ in range(3):
        time.sleep(3.4)
        assert s.mqtt.command("incomer", "close")["status"] == "confirmed"
