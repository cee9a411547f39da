"""Sparkplug B through Mosquitto: metrics, births, deaths, commands and the second connection."""

import os
import re
import textwrap

import pytest

from harness import DAEMON, ROOT, device, run, wait_until
from harness.history import STEADY, seconds
from harness.link import CONNECT, Link
from harness.security import Authority, password_file
from harness.sparkplug import REBIRTH, SPARKPLUG, Host, hosted_site


def unit(metric):
    return metric.get("properties", {}).get("engUnit", {}).get("value")


def as_metrics(key, value, kind):
    if value == "off" and kind == "Double":
        return {key: None, f"{key}_off": True}
    if kind == "String" and value is not None:
        return {key: ",".join(value) if isinstance(value, list) else str(value)}
    return {key: value}


def assert_mirrors_json(host, s, name, topics=("state", "settings", "telemetry")):
    birth, units = host.wait("DBIRTH", name), s.mqtt.latest(f"{name}/info")["units"]

    def differences():
        expected = {}
        for topic in topics:
            for key, value in s.mqtt.latest(f"{name}/{topic}").json.items():
                if key != "time":
                    assert unit(birth.metrics[key]) == units.get(key)
                    expected |= as_metrics(key, value, birth.metrics[key]["type"])
        host.said()
        return expected.items() - host.devices[name].items()

    wait_until(lambda: not differences(), f"the metrics of {name} to equal its JSON")
    return birth


def test_metrics_are_the_json_keys_with_types_and_units(rig):
    host, s = hosted_site(rig, device(sim=STEADY), device("Kühlung 2.OG", "na8", 4),
                          device("heater", "scr"), device("dead", address=9, sim=None))
    assert host.wait("NBIRTH").values == {"bdSeq": 0, "Node Control/Rebirth": False}
    birth = assert_mirrors_json(host, s, "incomer")
    assert_mirrors_json(host, s, "Kühlung 2.OG")
    assert "last_trip/cause" not in assert_mirrors_json(host, s, "heater").values
    assert {name: (birth.metrics[name]["type"], unit(birth.metrics[name])) for name in (
        "position", "tripped", "status_word", "active_power", "last_trip/time",
        "last_trip/duration", "summary/coverage", "summary/import_energy")} == {
            "position": ("String", None), "tripped": ("Boolean", None),
            "status_word": ("Int64", None), "active_power": ("Double", "kW"),
            "last_trip/time": ("DateTime", None), "last_trip/duration": ("Double", "s"),
            "summary/coverage": ("Double", None), "summary/import_energy": ("Double", "kWh")}
    host.wait_current("incomer", {"current_l1": 1000, "active_power": 690, "last_trip/cause": None})

    since = host.mark()
    data = host.wait("DDATA", "incomer", since=since)
    assert "estimated_import_energy" in data.values and "current_l1" not in data.values
    s.sim.trip(3, "earth_fault")
    event = s.mqtt.wait_event("incomer", "trip")
    expected = {f"last_trip/{key}": value for key, value in event.items()
                if key not in ("event_type", "device", "sequence")}
    expected["last_trip/time"] = round(seconds(event["time"]) * 1000)
    host.wait_current("incomer", {"position": "open", "tripped": True, **expected})
    assert not host.said(device="dead")


def test_meters_and_other_makers_breakers_are_devices_too(rig):
    meters = ["dtsu666", "ddsu666", "sdm630", "sdm120"]
    host, s = hosted_site(rig, device("nsx", "micrologic", 7), *(
        device(model, model, address) for address, model in enumerate(meters, 1)))
    for model in meters:
        birth = assert_mirrors_json(host, s, model, ["telemetry"])
        assert unit(birth.metrics["import_energy"]) == "kWh" and "summary/end" in birth.values
        assert not {"position", "last_trip/cause"} & birth.values.keys()
    assert_mirrors_json(host, s, "nsx", ["state", "telemetry"])
    s.sim.trip(7, "earth_fault")
    host.wait_current("nsx", {"tripped": True, "last_trip/cause": "earth_fault",
                              "last_trip/breaker_time": None})
    assert [said.historical for said in host.records("last_trip/id")] == [False]


def test_an_overload_counts_down_to_its_trip(rig):
    host, s = hosted_site(rig)
    birth = host.wait("DBIRTH")
    assert unit(birth.metrics["time_to_trip"]) == "s" and birth.values["time_to_trip"] is None
    s.sim("config", 3, load=4000)
    assert wait_until(lambda: host.said() and host.devices["incomer"]["time_to_trip"], "a time") > 0
    assert host.devices["incomer"]["time_to_trip_basis"] == "whole_overload"
    s.sim.trip(3, "long_delay")
    event = s.mqtt.wait_event("incomer", "trip")
    host.wait_current("incomer", {
        "time_to_trip": None, "last_trip/predicted_duration": event["predicted_duration"],
        "last_trip/predicted_time": round(seconds(event["predicted_time"]) * 1000)})


def test_a_setting_that_is_off_differs_from_one_that_is_unknown(rig):
    host, s = hosted_site(rig, device(allow=["settings", "protection_off"]))
    assert host.wait("DBIRTH").values["earth_fault_current_off"] is False
    assert s.mqtt.set("incomer", {"earth_fault_current": "off"})["status"] == "confirmed"
    host.wait_current("incomer", {"earth_fault_current": None, "earth_fault_current_off": True})


def test_an_offline_device_is_dead_and_seq_wraps(rig):
    host, s = hosted_site(rig, device(interval="10ms"), device("other", address=4), drift=True)
    host.wait("DBIRTH", "other")
    s.sim("silence", 4)
    death = host.wait("DDEATH", "other")
    s.sim("revive", 4)
    assert host.wait("DBIRTH", "other", since=death.index).values["position"] == "closed"
    wait_until(lambda: len(host.said()) > 260, "seq to wrap", 60)
    assert len(host.said("NBIRTH")) == 1


@pytest.mark.parametrize("version", ["5", "3.1.1"])
def test_each_session_has_a_death_with_the_next_bdseq(rig, version):
    host, s = hosted_site(rig, mqtt={"version": version})
    host.wait("DBIRTH")
    s.restart()
    host.wait("NDEATH", values={"bdSeq": 0})
    host.wait("NBIRTH", values={"bdSeq": 1})
    s.sim.trip(3)
    s.mqtt.wait_event("incomer", "trip")  # so all that came before is on the disk
    s.restart(kill=True)
    host.wait("NDEATH", values={"bdSeq": 1})
    host.wait("NBIRTH", values={"bdSeq": 2})


def test_commands_cause_a_rebirth_and_never_a_write(rig):
    host, s = hosted_site(rig, device(allow=["open", "close", "settings"]), start=False)
    host.command(REBIRTH, retain=True)
    s.daemon.start()
    host.wait("DBIRTH")
    for topic in ("NCMD/board", "DCMD/board/incomer"):
        host.command({"name": "position", "type": "String", "value": "open"},
                     {"name": "command", "type": "String", "value": "open"},
                     {"name": "long_delay_time", "type": "Double", "value": 30},
                     {**REBIRTH, "value": False}, {**REBIRTH, "type": "Int32", "value": 1},
                     topic=topic)
        for junk in (b"", b"open", b"\x12\xff\xff\xff\xff\x0f", b"\x12\x00", b"\x0a" * 30000):
            s.mqtt.publish(f"spBv1.0/plant/{topic}", junk, whole_topic=True)
    host.command(REBIRTH, topic="NCMD/another")
    s.settle()
    assert len(host.said("NBIRTH")) == 1

    since = host.mark()
    host.command(REBIRTH)
    birth = host.wait("NBIRTH", values={"bdSeq": 0}, since=since)
    assert host.wait("DBIRTH", since=since).index == birth.index + 1
    assert s.sim.writes() == []


def test_a_storm_of_rebirths_is_answered_a_few_times_and_holds_up_no_trip(rig):
    host, s = hosted_site(rig)
    host.wait("DBIRTH")
    for _ in range(200):
        host.command(REBIRTH)
    s.sim.trip(3, "neutral")
    host.wait("DDATA", values={"last_trip/cause": "neutral"})
    since = host.mark()
    host.command(REBIRTH)
    host.wait("NBIRTH", since=since)
    times = [said.payload["timestamp"] for said in host.said("NBIRTH")[1:]]
    assert len(times) <= 4 + (times[-1] - times[0]) / 5000


def test_the_node_follows_its_primary_host(rig):
    host, s = hosted_site(rig, config={
        "sparkplug": {**SPARKPLUG["sparkplug"], "primary_host": "scada"}})
    s.daemon.wait_log("waiting for the primary host")
    host.state(True, 100, name="another")
    host.state(False, 50)
    s.mqtt.publish("spBv1.0/STATE/scada", "ONLINE", whole_topic=True)
    s.daemon.wait_log("ignored: it is not JSON")
    assert host.mark() == 0
    host.state(True, 100)
    host.wait("DBIRTH")
    host.state(False, 99)
    s.daemon.wait_log("ignored: its timestamp is older")
    assert host.mark() and not host.said("NDEATH")

    log = s.daemon.mark()
    host.state(False, 100)
    death = host.wait("NDEATH", values={"bdSeq": 0})
    s.daemon.wait_log("waiting for the primary host", log)
    s.sim.trip(3, "neutral")
    event = s.mqtt.wait_event("incomer", "trip")
    host.state(True, 99)
    s.daemon.wait_log("ignored: its timestamp is older", log)
    assert {said.kind for said in host.said(since=death.index)} == {"NDEATH"}
    host.state(True, 200)
    host.wait("NBIRTH", values={"bdSeq": 1})
    assert host.wait("DDATA", values={"last_trip/id": event["id"]}).historical
    assert len(s.mqtt.messages("bridge/availability")) == 1


def test_a_reload_switches_it_on_renames_and_switches_it_off(rig):
    s = rig.site(device(), device("other", address=4))
    host, config = Host(rig, s.broker), s.daemon.config

    def resources():
        return [len(os.listdir(f"/proc/{s.daemon.pid}/{kind}")) for kind in ("task", "fd")]

    def reload():
        since, log = host.mark(), s.daemon.mark()
        s.daemon.reload()
        s.daemon.wait_log("reloaded", log)
        return since

    s.sim.trip(3, "neutral")
    s.mqtt.wait_event("incomer", "trip")
    threads, files = resources()
    config["sparkplug"] = {**SPARKPLUG["sparkplug"]}
    assert reload() == 0
    host.wait("DBIRTH", "incomer", {"last_trip/cause": "neutral"})
    host.wait("DBIRTH", "other")
    wait_until(lambda: resources()[0] == threads, "no more threads than before")
    reload()
    s.settle()
    assert len(host.said("NBIRTH")) == 1 and not host.records("last_trip/id")

    config["buses"][0]["devices"][0]["name"] = "main"
    since = reload()
    host.wait("DDEATH", "incomer", since=since)
    host.wait_current("main", {"last_trip/cause": "neutral"})
    config["sparkplug"]["node"] = "second"
    reload()
    s.mqtt.wait("spBv1.0/plant/NDEATH/board")
    s.mqtt.wait("spBv1.0/plant/DBIRTH/second/other")
    config["sparkplug"] = False
    reload()
    s.mqtt.wait("spBv1.0/plant/NDEATH/second")
    wait_until(lambda: resources()[1] <= files, "the connection to be closed")
    assert {message.text for message in s.mqtt.messages("bridge/availability")} == {"online"}


@pytest.mark.parametrize("scheme", ["mqtts", "wss"])
def test_the_second_connection_has_the_same_login_and_tls(rig, tmp_path, scheme):
    authority = Authority(tmp_path)
    cert, key = authority.issue("broker", "DNS:localhost")
    own_cert, own_key = authority.issue("client", "DNS:client.example")
    broker = rig.broker(
        "protocol websockets\n" * (scheme == "wss")
        + f"cafile {authority.cert}\ncertfile {cert}\nkeyfile {key}\nrequire_certificate true\n"
        + f"password_file {password_file(tmp_path / 'passwords', 'gateway', 'secret')}")
    host, s = hosted_site(rig, broker=broker, mqtt={
        "url": f"{scheme}://localhost:{broker.port}", "ca_file": authority.cert,
        "cert_file": own_cert, "key_file": own_key, "username": "gateway", "password": "secret",
        "client_id": "room1"})
    host.wait("DBIRTH")
    assert broker.lines(r"as room1-sparkplug \(p5, c1, .*u'gateway'")
    assert not s.daemon.lines("no connection")


def test_a_broker_that_ignores_the_second_connection_holds_up_nothing_else(rig):
    broker = rig.broker()
    link = rig.enter_context(Link(broker.port))
    link.up.intercept = lambda packet: b"" if b"-sparkplug" in packet.data else None
    host, s = hosted_site(rig, device(allow=["open"]), broker=broker, mqtt={"url": link.url})
    wait_until(lambda: len(link.sent(CONNECT)) >= 2, "the second CONNECT")
    assert s.mqtt.command("incomer", "open")["status"] == "confirmed"
    link.up.intercept = lambda packet: None
    link.cut()
    birth = host.wait("NBIRTH")
    connects = [packet for packet in link.sent(CONNECT) if b"-sparkplug" in packet.data]
    assert birth.values["bdSeq"] == len(connects) - 1 > 0


def test_a_birth_that_is_too_large_is_named_and_leaves_the_others(rig):
    host, s = hosted_site(rig, device("big", "na8"), device("heater", "scr"),
                          broker=rig.broker("max_packet_size 4000"))
    s.daemon.wait_log("Sparkplug: spBv1.0/plant/DBIRTH/board/big needs .* limit of 4000")
    host.wait("DBIRTH", "heater")
    s.settle(3)
    assert not host.said(device="big") and not host.said("NDEATH")


def check(tmp_path, section):
    path = tmp_path / "config.yaml"
    path.write_text("mqtt: {url: 'mqtt://127.0.0.1', client_id: one}\nbuses: [{port: /dev/null, "
                    "devices: [{name: Q1, model: na1}, {name: q1, model: na1, address: 4}]}]\n"
                    + section)
    return run(DAEMON, "check", "--config", path)


def test_a_bad_section_is_refused_with_its_line(tmp_path):
    for section, cause in [
            ("", 'needs "group" and "node"'), ("true", 'needs "group" and "node"'),
            ("{group: a}", 'needs "node"'), ("{group: a/b, node: c}", "group must not hold"),
            ("{group: a, node: '+'}", "node must not hold"),
            ("{group: a, node: b, primary_host: 'x#'}", "primary_host must not hold"),
            ("{group: STATE, node: b}", "is reserved"), ("{group: a, node: ''}", "node is empty"),
            (f"{{group: {'a' * 201}, node: b}}", "over the limit of 200"),
            ("{group: a, node: b, client_id: one}", "client_id must differ"),
            ("{grup: a, node: b}", 'did you mean "group"')]:
        done = check(tmp_path, f"sparkplug: {section}")
        assert done.returncode != 0 and re.search(f"yaml:3: .*{cause}", done.stderr), done.stderr


def test_the_manuals_example_is_valid_and_like_names_get_a_warning(tmp_path):
    example = re.search(r"(?s)```yaml\n(.*?)```", (ROOT / "docs/sparkplug.md").read_text())[1]
    done = check(tmp_path, textwrap.dedent(example))
    assert done.returncode == 0 and '"Q1" and "q1" differ only in capitals' in done.stderr
