"""Which entities discovery offers, and with what limits. tests/homeassistant uses them."""

import json

from harness import device, wait_until
from harness.homeassistant import HomeAssistant

DISCOVERY = {"homeassistant": {"discovery": True}}
BREAKER_RIGHTS = ["open", "close", "settings", "protection_off", "clock", "comms"]
REGULATOR_RIGHTS = ["run", "stop", "reset", "factory_reset", "settings", "protection_off"]


def controls(ha, name, platform=None):
    ha[name, "event"]
    return {key for key, entity in ha.entities(name).items()
            if entity["command_topic"] and platform in (None, entity["platform"])}


def enabled(ha, name):
    ha[name, "event"]
    return {key for key, e in ha.entities(name).items() if e["enabled_by_default"] is not False}


def test_what_is_enabled_and_what_an_unknown_value_gives(site):
    s = site(device("a", "na1", 3, allow=BREAKER_RIGHTS), device("b", "na8", 4, sim="history=2"),
             device("c", "scr", 1, allow=REGULATOR_RIGHTS), device("d", "scr", 2), config=DISCOVERY)
    ha = HomeAssistant(s.mqtt)
    assert enabled(ha, "b") == {
        "position", "tripped", "locked_out", "load", "last_trip_cause", "last_trip_time",
        "trip_count", "event", "last_result", "last_result_message", "current_l1", "current_l2",
        "current_l3", "voltage_l1", "voltage_l2", "voltage_l3", "power_factor", "frequency",
        "active_power", "active_energy", "status-text", "lockout-text", "last-trip", "is-online",
        "estimated_import_energy", "estimated_export_energy", "finding-count", "finding-text",
        "time-to-trip", "alarms-text"}
    assert controls(ha, "b") == controls(ha, "d") == set()
    assert controls(ha, "a") & enabled(ha, "a") == {"open", "close", "acknowledge"}
    assert controls(ha, "c") & enabled(ha, "c") == {"run", "stop", "reset"}
    gateway, na8 = (ha.devices[f"b2m-breaker2mqtt-{name}"]["device"] for name in ("bridge", "b"))
    assert na8["serial_number"] == "202406110004" and [na8["via_device"]] == gateway["identifiers"]

    s.mqtt.wait("bridge/stats", lambda stats: stats["buses"], s.mqtt.mark())
    for (name, key), entity in ha.entities().items():
        if name == "breaker2mqtt":
            assert entity.state is not None, key
        if not entity["value_template"] or key in ("connection", "is-online"):
            continue
        assert entity.parse("{}") is None, key
        if real := s.mqtt.messages(entity["state_topic"]):
            assert entity.parse(json.dumps(dict.fromkeys(real[-1].json))) is None, key


def test_numbers_follow_the_range_and_hold_what_the_panel_set(site):
    s = site(device(sim="frame=3200,rated=2500", allow=["settings", "protection_off"],
                    settings_interval="500ms"), config=DISCOVERY)
    ha = HomeAssistant(s.mqtt)

    def span(key):
        return [ha["incomer", key][limit] for limit in ("min", "max", "step")]

    assert span("long_delay_current") == [1000, 2500, 2]
    assert span("short_delay_current") == [3000, 24998, 2]  # under the instantaneous 25000
    assert ha["incomer", "long_delay_current"]["entity_category"] == "config"
    assert ha.use("incomer", "long_delay_current", 1200.0)["status"] == "confirmed"
    assert ha.use("incomer", "short_delay_time", 0.3)["status"] == "confirmed"
    assert ha.use("incomer", "long_delay_time", "120")["status"] == "confirmed"
    assert s.sim.get(3, range(0x2007, 0x200B)) == [600, 120, 4000, 300]
    wait_until(lambda: span("short_delay_current") == [1800, 18000, 2])

    s.sim.set(3, 0x2007, 50, 77)
    ha.wait("incomer", "long_delay_current", 100)
    ha.wait("incomer", "long_delay_time", "77")
    assert span("long_delay_current") == [100, 2500, 2]

    assert ha.use("incomer", "switch_off_earth_fault_current")["status"] == "confirmed"
    assert s.sim.get(3, 0x200C) == 0xFFFF
    ha.wait("incomer", "earth_fault_current_enabled", False)
    assert ha["incomer", "earth_fault_current"].state is None
    assert ha.use("incomer", "earth_fault_current", 500)["status"] == "confirmed"
    ha.wait("incomer", "earth_fault_current_enabled", True)


def test_weakening_a_protection_is_not_offered_without_its_permission(site):
    s = site(device(allow=["settings"]), config=DISCOVERY)
    ha = HomeAssistant(s.mqtt)
    assert controls(ha, "incomer", "button") == {"refresh"}
    assert ha.use("incomer", "overvoltage_mode", "trip")["status"] == "confirmed"
    wait_until(lambda: ha["incomer", "overvoltage_mode"]["options"] == ["trip"])
    ha.wait("incomer", "overvoltage_mode", "trip")
