"""/metrics and the alert rules."""

import re

from harness import ROOT, device, run, wait_until
from harness.web import AWKWARD_NAMES, promtool, web_site

RULES = ROOT / "examples" / "prometheus"


def test_metrics_pass_promtool_in_base_units_and_feed_the_alert_rules(rig):
    s, web = web_site(
        rig, device("main", "na8", 3, sim="load=800"), device("charger", "scr"),
        *(device(name, address=10 + i) for i, name in enumerate(AWKWARD_NAMES)))
    s.sim("energy", 3, 12345, 20, 13000)
    s.sim.pin(3, 0x002A, 0xFFF6, 7, 12)  # -10 kW, 7 kvar, 12 kVA
    s.sim.pin(3, 0x0011, 25)  # 2.5 %
    s.sim.pin(3, 0x0004, 0xFFFF)  # no reading of the neutral
    s.sim("run", 1)
    s.mqtt.wait("main/telemetry", active_power=-10, current_neutral=None, active_energy=12345,
                current_unbalance=2.5)
    s.mqtt.wait("charger/state", running=True)
    s.mqtt.wait("bridge/stats")

    main = web.metrics(device="main")
    assert main.items() >= {
        "device_online": 1, "closed": 1, "tripped": 0, "locked_out": 0, "trips_total": 0,
        "current_l1_amperes": 800, "voltage_l1_volts": 230, "load_ratio": 0.5,
        "overload_threshold_ratio": 1, "current_unbalance_ratio": 0.025,
        "active_power_watts": -10_000, "reactive_power_vars": 7000,
        "apparent_power_voltamperes": 12_000, "active_energy_joules_total": 12345 * 3_600_000,
        "reactive_energy_var_seconds_total": 20 * 3_600_000, "rated_current_amperes": 2000,
        "setting_long_delay_current_amperes": 1600, "setting_short_delay_time_seconds": 0.2,
        ("device_errors_total", "crc"): 0,
        ("device_info", "na8", "breaker", str(s.sim.port)): 1,
    }.items()
    assert not {"current_neutral_amperes", "running"} & main.keys()
    charger = web.metrics(device="charger")
    assert (charger["running"], charger["fault_code"]) == (1, 0) and "closed" not in charger
    for name in AWKWARD_NAMES:
        assert web.metrics(device=name)["closed"] == 1

    text = web.get("/metrics").text
    checked = run(promtool(), "check", "metrics", stdin=text)
    assert (checked.returncode, checked.stdout + checked.stderr) == (0, "")
    used = set(re.findall(r"breaker2mqtt_\w+", (RULES / "alerts.yaml").read_text()))
    only_in_trouble = {"breaker2mqtt_time_to_trip_seconds", "breaker2mqtt_alarm"}
    assert all(f"# TYPE {name} gauge" in text for name in only_in_trouble)
    assert used and used - only_in_trouble <= set(re.findall(r"^breaker2mqtt_\w+", text, re.M))


def test_an_offline_device_keeps_only_what_the_gateway_counts(rig):
    s, web = web_site(rig)
    s.sim.trip(3)
    s.mqtt.wait("incomer/trips", count=1)
    s.mqtt.wait("incomer/state", tripped=True)
    assert web.metrics(device="incomer").items() >= {"closed": 0, "tripped": 1}.items()
    s.sim("silence", 3)
    wait_until(lambda: not web.api("device", "incomer")["online"], "it to go offline")
    web.wait_api("device", "incomer", lambda d: d["stats"] and d["stats"]["errors"]["timeout"])
    left = web.metrics(device="incomer")
    assert (left["device_online"], left["trips_total"]) == (0, 1)
    assert left["device_errors_total", "timeout"] >= 1
    assert {key[0] if isinstance(key, tuple) else key for key in left} == {
        "device_info", "device_online", "device_requests_total", "device_errors_total",
        "trips_total", "overload_threshold_ratio"}


def test_the_alert_rules_pass_their_own_tests():
    done = run(promtool(), "test", "rules", RULES / "alerts.test.yaml")
    assert done.returncode == 0, done.stdout + done.stderr
