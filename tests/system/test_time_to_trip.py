"""The countdown to a long-delay trip. Ir is 1600 A unless a test says otherwise."""

import json
import time
from datetime import datetime

import pytest

from harness import ROOT, device, wait_until
from harness.web import web_site

FUNCTIONS, IR, TR, NEUTRAL = 0x2000, 0x2007, 0x2008, 0x0004
COOLS_IN_10_MIN, CURVE_IT = 0x2000, 0x0100
TOPIC = "incomer/telemetry"


def seconds(timestamp):
    return datetime.fromisoformat(timestamp.replace("Z", "+00:00")).timestamp()


def breaker_site(site, settings, *others, sim="load=800", **config):
    s = site(device(sim=sim, **{"interval": "100ms", **config}), *others, start=False)
    for register, value in settings.items():
        s.sim.set(3, register, value)
    s.daemon.start()
    s.wait_ready()
    s.mqtt.wait_next(TOPIC)
    return s


def carry(s, amperes):
    """Returns the first telemetry at that load."""
    since = s.mqtt.mark()
    s.sim("config", 3, load=amperes)
    return s.mqtt.wait(TOPIC, since=since, current_l1=amperes)


def count_down_to(s, left):
    return s.mqtt.wait_next(TOPIC, lambda m: m["time_to_trip"] is not None
                            and m["time_to_trip"] <= left)


def due(message):
    return seconds(message["time"]) + message["time_to_trip"]


def test_an_overload_is_counted_from_the_sample_before_it_by_the_makers_table(rig):
    s, web = web_site(rig, device(sim="load=800", interval="100ms"))
    assert s.mqtt.latest("incomer/info")["units"]["time_to_trip"] == "s"
    assert carry(s, 1680)["time_to_trip"] is None  # 1.05 Ir holds for two hours
    assert s.mqtt.wait_event("incomer", "overload")["time_to_trip"] is None
    carry(s, 800)
    assert "time_to_trip_seconds" not in web.metrics(device="incomer")

    since = s.mqtt.mark()
    first = carry(s, 3200)
    before = [m for m in s.mqtt.messages(TOPIC) if m["current_l1"] == 800][-1]
    assert due(first) - seconds(before["time"]) == pytest.approx(33.7, abs=0.11)
    assert first["time_to_trip_basis"] == "whole_overload"
    assert s.mqtt.wait_event("incomer", "overload", since)["time_to_trip"] == first["time_to_trip"]
    assert 0 < web.metrics(device="incomer")["time_to_trip_seconds"] < 33.8
    assert due(s.mqtt.wait_next(TOPIC)) == pytest.approx(due(first), abs=0.11)
    assert s.sim.writes() == []


def test_it_is_within_a_tenth_of_a_thermal_trip_under_changing_loads(site):
    s = breaker_site(site, {TR: 15, FUNCTIONS: COOLS_IN_10_MIN}, sim="load=800,thermal")
    began = seconds(carry(s, 3200)["time"])
    count_down_to(s, 6)
    assert carry(s, 1000)["time_to_trip"] is None
    carry(s, 2000)
    s.mqtt.wait_next(TOPIC)
    last_step = carry(s, 2600)
    trip = s.mqtt.wait_event("incomer", "trip", timeout=60)
    tripped = seconds(trip["time"])
    assert trip["cause"] == "long_delay"
    assert due(last_step) == pytest.approx(tripped, abs=(tripped - began) / 10)
    assert seconds(trip["predicted_time"]) == pytest.approx(due(last_step), abs=0.11)
    assert trip["predicted_duration"] == pytest.approx(trip["duration"], abs=(tripped - began) / 10)
    assert trip["predicted_time"] in s.daemon.cli("trips", "--json").stdout

    s.sim("config", 3, load=1760)  # 28 s from cold, but it is still hot
    s.sim("close", 3)
    assert s.mqtt.wait_next(TOPIC, current_l1=1760)["time_to_trip"] < 2


def test_only_an_overload_trip_after_a_countdown_has_a_prediction(site):
    s = breaker_site(site, {})
    carry(s, 3200)
    s.sim.trip(3, "earth_fault")
    assert "predicted_time" not in s.mqtt.wait_event("incomer", "trip")
    s.sim("close", 3)
    s.mqtt.wait_next(TOPIC, current_l1=3200)
    carry(s, 800)
    s.sim.trip(3, "long_delay")
    assert "predicted_time" not in s.mqtt.wait_event("incomer", "trip", cause="long_delay")


def test_it_goes_on_over_a_reload_an_offline_spell_and_a_crash(site):
    s = breaker_site(site, {TR: 120})  # 67.5 s at 2 Ir
    expected = pytest.approx(due(carry(s, 3200)), abs=0.2)
    s.daemon.reload()
    s.daemon.wait_log("reloaded")
    assert due(count_down_to(s, 67)) == expected
    s.sim("silence", 3)
    s.mqtt.wait("incomer/availability", "offline")
    s.sim("revive", 3)
    back = count_down_to(s, 63)
    assert (due(back), back["time_to_trip_basis"]) == (expected, "whole_overload")
    s.settle()
    s.restart(kill=True)
    again = count_down_to(s, 63)
    assert (due(again), again["time_to_trip_basis"]) == (expected, "start_unseen")
    assert len({event["id"] for event in s.mqtt.events("incomer", "overload")}) == 1


def test_a_start_in_overload_says_that_it_missed_the_beginning(site):
    s = breaker_site(site, {}, sim="load=3200", interval="1h")
    assert count_down_to(s, 33.7)["time_to_trip_basis"] == "start_unseen"
    s.mqtt.wait_event("incomer", "overload", time_to_trip_basis="start_unseen")
    carry(s, 800)  # seen in spite of the interval, and then it is left alone
    since = s.mqtt.mark()
    s.sim.wait_polls(3, 40)
    assert len(s.mqtt.messages(TOPIC, since)) == 0


def test_the_extra_samples_do_not_push_the_start_out_of_the_trend(rig):
    s, web = web_site(rig, device(sim="load=800", interval="5min"))  # three samples would do
    s.mqtt.wait(TOPIC)
    s.sim("config", 3, load=3200)
    for _ in range(5):
        s.mqtt.command("incomer", "refresh")
    loads = [sample["load"] for sample in web.api("trend", "incomer")["samples"]]
    assert loads[0] == 50 and loads[-5:] == [200] * 5


def test_an_overload_brings_the_settings_up_to_date(site):
    s = breaker_site(site, {TR: 480}, settings_interval="1h")
    read_at = seconds(s.mqtt.latest(TOPIC)["time"])
    s.sim.set(3, TR, 15)
    s.mqtt.wait(TOPIC, lambda m: seconds(m["time"]) > read_at + 5)
    carry(s, 3200)
    s.mqtt.wait("incomer/settings", long_delay_time=15)
    assert s.mqtt.wait_next(TOPIC)["time_to_trip"] < 8.5


def test_a_setting_lowered_at_the_panel_is_not_counted_late(site):
    s = breaker_site(site, {}, sim="load=1600", settings_interval="1h")
    s.sim.set(3, IR, 800)
    changed = seconds(s.mqtt.wait_next(TOPIC)["time"])
    s.mqtt.wait(TOPIC, lambda m: seconds(m["time"]) > changed + 2)
    s.mqtt.command("incomer", "refresh")
    assert due(count_down_to(s, 33.7)) <= changed + 33.75


def test_currents_that_read_blank_for_a_moment_take_no_heat_away(site):
    s = breaker_site(site, {TR: 480})
    expected = pytest.approx(due(carry(s, 3200)), abs=0.2)
    count_down_to(s, 269)  # from 270 s
    s.sim("blank", 3, 0, "0x0001-0x0003")
    s.mqtt.wait_next(TOPIC, time_to_trip=None)
    s.sim("blank", 3, "off")
    assert due(count_down_to(s, 270)) == expected


def test_the_neutral_counts_and_an_unknown_phase_gives_no_estimate(site):
    s = breaker_site(site, {})
    s.sim.pin(3, NEUTRAL, 3200)
    assert 20 < s.mqtt.wait(TOPIC, current_neutral=3200)["time_to_trip"] < 33.8
    s.sim.pin(3, 0x0002, 0xFFFF)
    assert s.mqtt.wait(TOPIC, current_l2=None)["time_to_trip"] is None


def test_without_a_curve_info_says_why(site):
    s = breaker_site(site, {}, device("small", "na1", 4, "frame=1000,factor=1,load=2000"),
                     device("quick", "na8", 5, "load=3200", settings_interval="200ms"),
                     settings_interval="200ms")
    assert s.mqtt.latest("incomer/info")["no_time_to_trip"] is None
    carry(s, 3200)
    s.sim.set(3, FUNCTIONS, CURVE_IT)
    s.sim.set(5, TR, 30)
    for name, reason in ("incomer", "delay_curve"), ("small", "frame"), ("quick", "delay_time"):
        s.mqtt.wait(f"{name}/info", lambda m: reason in (m["no_time_to_trip"] or ""))
        telemetry = s.mqtt.wait_next(f"{name}/telemetry")
        assert (telemetry["load"] >= 200, telemetry["time_to_trip"]) == (True, None)
    s.sim.set(3, FUNCTIONS, 0x4000)
    s.mqtt.wait_next("incomer/info", no_time_to_trip=None)
    count_down_to(s, 33.7)


def test_the_example_sheds_loads_in_time_and_no_more_than_it_must(rig, site):
    loads = [device(name, address=address, allow=["open"])
             for address, name in enumerate(["heaters", "chillers", "lifts"], 4)]
    s = breaker_site(site, {}, *loads, sim="load=800,thermal")
    script = rig.process(ROOT / "examples/load-shedding/shed-load.sh", "incomer", 32, "heaters",
                         "chillers", "lifts",
                         env={"MQTT_OPTIONS": f"-h 127.0.0.1 -p {s.broker.port}"})

    def ignores_an_old_measurement():
        s.mqtt.publish(TOPIC, "no JSON")
        s.mqtt.publish(TOPIC, json.dumps({"time": "2020-01-01T00:00:00.000Z", "time_to_trip": 1}))
        return script.lines("old measurement")

    wait_until(ignores_an_old_measurement, "the script to listen")
    carry(s, 2000)  # 86 s
    s.settle()
    assert s.sim.writes() == []
    carry(s, 3200)
    s.mqtt.wait("heaters/state", position="open")
    s.mqtt.wait("chillers/state", position="open")
    carry(s, 1200)
    s.settle()
    assert [write.unit for write in s.sim.writes()] == [4, 5]
    assert s.sim.position(3) == "closed"


def test_the_example_opens_nothing_for_a_peak_or_for_a_restart_in_a_slight_overload(rig):
    broker = rig.broker()
    mqtt = broker.observer
    script = rig.process(ROOT / "examples/load-shedding/shed-load.sh", "incomer", 30, "heaters",
                         env={"MQTT_OPTIONS": f"-h 127.0.0.1 -p {broker.port}"})

    def send(*measurements):
        """One a second, and then an old one, which the script answers."""
        start, answers = time.time(), len(script.lines("old measurement"))
        for offset, (load, left, basis) in [*enumerate(measurements), (-3600, (0, None, None))]:
            mqtt.publish(TOPIC, json.dumps({
                "time": time.strftime("%Y-%m-%dT%H:%M:%S.000Z", time.gmtime(start + offset)),
                "load": load, "time_to_trip": left, "time_to_trip_basis": basis}))
        return lambda: len(script.lines("old measurement")) > answers

    wait_until(lambda: send() and script.lines("old measurement"), "the script to listen")
    wait_until(send((350, 0, "whole_overload"), (80, None, None),
                    *[(107, 117.9, "start_unseen")] * 3), "the script to read them")
    assert not script.lines("opening")
    send(*[(150, 60, "start_unseen")] * 2)
    assert mqtt.wait("heaters/command")["command"] == "open"
