"""Trips and summaries reach a Sparkplug host later if not now, whatever the JSON topics do."""

import contextlib
import re
import sqlite3

import pytest

from harness import ROOT, device, wait_until
from harness.acl import EVERYTHING, GuardedBroker
from harness.faults import trips
from harness.history import QUICK, STEADY, sample, seconds, summaries
from harness.link import SUBSCRIBE, UNSUBSCRIBE, Link
from harness.sparkplug import REBIRTH, SPARKPLUG, Host, hosted_site

JSON_ONLY = "topic readwrite breaker2mqtt/#"
SPARKPLUG_ONLY = re.findall("topic .*", (ROOT / "docs/sparkplug.md").read_text())


def with_primary_host(**config):
    return {"sparkplug": {**SPARKPLUG["sparkplug"], "primary_host": "scada"}, **config}


def trip(s, cause, unit=3):
    since = s.daemon.mark()
    s.sim("close", unit)
    s.sim.trip(unit, cause)
    s.daemon.wait_log(": trip: ", since)


def causes(host, count, name="incomer", since=0):
    """With whether each was historical."""
    found = wait_until(lambda: len(got := host.records("last_trip/cause", name, since)) >= count
                       and got, f"{count} trips of {name}", 30)
    return [(said.values["last_trip/cause"], said.historical) for said in found]


def test_trips_from_an_outage_follow_as_historical_and_only_once(rig):
    host, s = hosted_site(rig)
    host.wait("DBIRTH")
    s.broker.stop()
    s.daemon.wait_log("Sparkplug: no connection to the broker")
    trip(s, "neutral")
    trip(s, "earth_fault")
    s.daemon.kill()
    s.broker.start()
    s.daemon.start()
    assert causes(host, 2) == [("neutral", True), ("earth_fault", True)]
    assert [said.metrics["last_trip/cause"]["timestamp"] for said in host.records("last_trip/id")
            ] == [round(seconds(event["time"]) * 1000) for event in trips(s, 2)]
    assert host.devices["incomer"]["last_trip/cause"] == "earth_fault"

    since = host.mark()
    s.restart()
    host.wait("DBIRTH", since=since)
    trip(s, "long_delay")
    assert causes(host, 1, since=since)[0][0] == "long_delay"


def test_the_trips_of_a_breaker_without_supply_follow_between_a_birth_and_a_death(rig):
    host, s = hosted_site(rig, device(), device("other", address=4), config=with_primary_host())
    trip(s, "neutral")
    trip(s, "long_delay")
    trip(s, "earth_fault", 4)
    s.sim("silence", 3)
    s.mqtt.wait_next("incomer/availability", "offline")
    host.state(True, 1)
    assert causes(host, 2) == [("neutral", True), ("long_delay", True)]
    assert causes(host, 1, "other") == [("earth_fault", True)]
    death, birth = host.wait("DDEATH", "incomer"), host.wait("DBIRTH", "incomer")
    assert birth.values["last_trip/cause"] == "long_delay"
    assert {birth.values[key] for key in (
        "position", "tripped", "current_l1", "long_delay_current")} == {None}

    s.sim("revive", 3)
    host.wait_current("incomer", {"position": "open", "tripped": True})
    s.settle()
    assert not host.records("last_trip/id", "incomer", death.index)


def test_a_dead_breakers_trip_follows_once_after_a_restart_under_another_name(rig):
    host, s = hosted_site(rig, device(), device("other", address=4), config=with_primary_host())
    trip(s, "neutral")
    s.daemon.stop()
    s.sim("silence", 3)
    s.daemon.config["buses"][0]["devices"][0]["name"] = "main"
    s.daemon.configure(s.daemon.config)
    host.state(True, 1)
    s.daemon.start()
    assert causes(host, 1, "main") == [("neutral", True)]
    host.wait("DDEATH", "main")

    since = host.mark()
    host.command(REBIRTH)
    host.wait("DBIRTH", "other", since=since)
    trip(s, "earth_fault", 4)
    causes(host, 1, "other")
    assert [said.kind for said in host.said(device="main")] == ["DBIRTH", "DDATA", "DDEATH"]
    assert not host.said(device="incomer")


def test_a_dead_breakers_trip_waits_while_its_birth_is_too_large(rig):
    broker = rig.broker()
    host, s = hosted_site(rig, device(model="na8"), broker=broker, config=with_primary_host())
    trip(s, "neutral")
    s.sim("silence", 3)
    s.mqtt.wait_next("incomer/availability", "offline")
    strict = rig.broker("max_packet_size 3000")
    strict_host = Host(rig, strict)
    strict_host.state(True, 1)
    config = s.daemon.config
    s.daemon.reload({**config, "mqtt": {"url": strict.url}})
    s.daemon.wait_log("Sparkplug: .*DBIRTH/board/incomer needs")
    assert strict_host.mark() and not strict_host.said(device="incomer")
    s.daemon.reload(config)
    host.state(True, 1)
    assert causes(host, 1) == [("neutral", True)]


def test_summaries_wait_for_the_host_after_the_json_topics_have_had_them(rig):
    host, s = hosted_site(rig, device(sim=STEADY), config=with_primary_host(**QUICK))
    s.mqtt.wait("incomer/summary", timeout=60)
    s.restart()
    wait_until(lambda: len(summaries(s)) >= 2, "two summaries", 60)
    host.state(True, 1)
    host.wait("DDATA", values={"summary/id": summaries(s)[1]["id"]})
    for said, summary in zip(host.records("summary/id")[:2], summaries(s)):
        times = {key: round(seconds(summary[key]) * 1000) for key in ("start", "end")}
        assert said.historical and said.metrics["summary/id"]["timestamp"] == times["end"]
        assert said.values == {f"summary/{key}": value for key, value in (summary | times).items()
                               if key != "device"}


def test_the_very_first_summary_waits_for_a_dead_device(rig):
    host, s = hosted_site(rig, config=QUICK, start=False)
    s.sim("silence", 3)
    s.daemon.start()
    wait_until(lambda: len(summaries(s)) >= 2, "two summaries", 60)
    assert not host.said(device="incomer")
    s.sim("revive", 3)
    host.wait("DDATA", values={"summary/id": summaries(s)[1]["id"]})
    assert [said.values["summary/id"] for said in host.records("summary/id")[:2]
            ] == [summary["id"] for summary in summaries(s)[:2]]


def test_neither_output_needs_the_broker_to_take_the_others_messages(rig):
    acl = GuardedBroker(rig, *SPARKPLUG_ONLY)
    host, s = hosted_site(rig, device(sim=STEADY), broker=acl.broker, config=QUICK, wait=False)
    host.wait("DBIRTH")
    trip(s, "neutral")
    assert causes(host, 1)[0][0] == "neutral"
    [first, *_] = wait_until(lambda: host.records("summary/id"), "a summary", 60)
    assert not s.mqtt.events() and not s.daemon.lines("warning: Sparkplug")
    acl.allow(EVERYTHING)
    s.mqtt.wait_event("incomer", "trip", cause="neutral")
    s.mqtt.wait("incomer/summary", id=first.values["summary/id"], timeout=60)


@pytest.mark.parametrize("from_the_start", [True, False])
def test_a_trip_that_the_acl_drops_goes_again_after_new_births(rig, from_the_start):
    acl = GuardedBroker(rig, JSON_ONLY if from_the_start else EVERYTHING)
    host, s = hosted_site(rig, broker=acl.broker, lossy=True)
    if not from_the_start:
        host.wait("DDATA")
        acl.allow(JSON_ONLY)
    trip(s, "neutral")
    s.mqtt.wait_event("incomer", "trip")
    s.daemon.wait_log("Sparkplug: the broker does not send .* check that its ACL")
    if from_the_start:
        s.restart()
        wait_until(lambda: len(s.daemon.lines("Sparkplug: the broker does not send")) == 2,
                   "a second warning")
    since = host.mark()
    acl.allow(EVERYTHING)
    assert causes(host, 1) == [("neutral", True)]
    assert host.wait("DBIRTH", since=since).index < host.records("last_trip/id")[0].index


@pytest.mark.parametrize("reading", ["silent", "refused", "hangs up"])
def test_a_gateway_that_may_only_write_sends_each_trip_once(rig, reading):
    def intercept(packet):
        if packet.kind != SUBSCRIBE or b"/DDATA/" not in packet.data or reading == "silent":
            return None
        return packet.refusal(0x87) if reading == "refused" else b"\xe0\x01\x87"

    acl = GuardedBroker(rig, JSON_ONLY, "topic write spBv1.0/#")
    link = rig.enter_context(Link(acl.broker.port))
    link.up.intercept = intercept
    host, s = hosted_site(rig, broker=acl.broker, mqtt={"url": link.url})
    host.wait("DBIRTH")
    trip(s, "neutral")
    s.daemon.wait_log("Sparkplug: the broker does not send")
    trip(s, "earth_fault")
    assert [cause for cause, _ in causes(host, 2)] == ["neutral", "earth_fault"]
    assert len(host.said("NBIRTH")) == 1


def test_a_trip_that_is_lost_with_the_connection_goes_again(rig):
    broker = rig.broker()
    link = rig.enter_context(Link(broker.port))
    host, s = hosted_site(rig, broker=broker, mqtt={"url": link.url})
    wait_until(lambda: any(b"/DDATA/" in packet.data for packet in link.sent(UNSUBSCRIBE)),
               "the echoes to end")
    swallowed = []

    def swallow(packet):
        if packet.topic.startswith("spBv1.0") and b"last_trip/" in packet.data:
            swallowed.append(packet)
        return b"" if swallowed else None

    link.up.intercept = swallow
    trip(s, "neutral")
    wait_until(lambda: swallowed, "the trip to be sent")
    link.cut()
    link.up.intercept = lambda packet: None
    assert causes(host, 1) == [("neutral", True)]


def test_trips_from_while_it_was_off_follow_but_not_those_of_an_old_journal(rig):
    host, s = hosted_site(rig, start=False)
    with contextlib.closing(sqlite3.connect(s.daemon.state_dir / "journal.db")) as journal:
        journal.executescript(sample("journal"))
        assert journal.execute("SELECT count(*) FROM events WHERE is_trip").fetchone()[0] > 0
    s.daemon.start()
    host.wait("DBIRTH")
    on = s.daemon.config
    s.daemon.reload({**on, "sparkplug": False})
    death = host.wait("NDEATH")
    trip(s, "neutral")
    s.daemon.reload(on)
    assert causes(host, 1, since=death.index) == [("neutral", True)]
    old = [said for said in host.records("last_trip/id")
           if said.values["last_trip/time"] < host.said()[0].payload["timestamp"] - 600_000]
    assert not old
