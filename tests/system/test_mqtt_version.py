"""MQTT 3.1.1 loses a guard, so only a broker without MQTT 5 gets it."""

import pytest

from harness import device, wait_until
from harness.security import Proxy

V5, V311 = 5, 4
OLD_REFUSAL = bytes.fromhex("20 02 00 01")  # CONNACK of 3.1.1: unacceptable protocol version
NEW_REFUSAL = bytes.fromhex("20 03 00 84 00")  # CONNACK of 5: unsupported protocol version
NOT_AUTHORIZED = bytes.fromhex("20 03 00 87 00")
SHUTTING_DOWN = bytes.fromhex("e0 02 8b 00")  # DISCONNECT
HANG_UP = b""


def behind_proxy(rig, broker, *answer, **mqtt):
    proxy = rig.enter_context(Proxy(broker, *answer))
    return proxy, rig.site(
        device(allow=["open"]), broker=broker, mqtt={"url": proxy.url, **mqtt}, wait=False)


@pytest.mark.parametrize("refusal", [OLD_REFUSAL, NEW_REFUSAL, HANG_UP], ids=repr)
def test_fall_back(rig, broker, refusal):
    proxy, s = behind_proxy(rig, broker, lambda version: refusal if version == V5 else None)
    s.wait_ready()
    assert (proxy.versions[0], proxy.versions[-1]) == (V5, V311)
    assert s.daemon.lines("under MQTT 3.1.1, a retained command")
    assert s.mqtt.command("incomer", "open")["status"] == "confirmed"
    assert s.mqtt.wait_event("incomer", "opened")["source"] == "command"


def test_no_fall_back_for_a_refused_login(rig, broker):
    proxy, s = behind_proxy(rig, broker, lambda version: NOT_AUTHORIZED)
    wait_until(lambda: len(proxy.versions) >= 4, "four attempts")
    assert set(proxy.versions) == {V5}
    assert len(s.daemon.lines("no connection to the broker")) == 1


def test_no_fall_back_if_5_is_demanded(rig, broker):
    proxy, s = behind_proxy(rig, broker, lambda version: OLD_REFUSAL, version=5)
    s.daemon.wait_log("does not speak this MQTT version")
    wait_until(lambda: len(proxy.versions) >= 3, "three attempts")
    assert set(proxy.versions) == {V5}


def test_no_fall_back_for_a_broker_that_comes_up_at_the_worst_moment(rig, broker):
    tried = set()

    def hang_up_until_311_is_tried(version):
        tried.add(version)
        return None if V311 in tried else HANG_UP

    _, s = behind_proxy(rig, broker, hang_up_until_311_is_tried)
    assert s.daemon.wait_log("connected to the broker").endswith("MQTT 5")


def test_reconnect_after_the_broker_says_disconnect(rig, broker):
    proxy, s = behind_proxy(rig, broker)
    s.wait_ready()
    since = s.mqtt.mark()
    proxy.inject(SHUTTING_DOWN)
    s.daemon.wait_log("the broker ended the connection .*shutting down")
    s.mqtt.wait("bridge/availability", "online", since)
    assert s.mqtt.command("incomer", "open")["status"] == "confirmed"
    assert proxy.versions == [V5, V5]
