"""What a user of Home Assistant sees and can do."""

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


def test_every_value_of_every_model_has_an_entity(site):
    s = site(device("a", "na1", 3, allow=BREAKER_RIGHTS), device("b", "na8", 4, sim="history=2"),
             device("c", "scr", 1, allow=REGULATOR_RIGHTS), device("d", "scr", 2), config=DISCOVERY)
    ha = HomeAssistant(s.mqtt)
    for name in "abcd":
        for topic in "telemetry", "settings":
            for key, value in s.mqtt.latest(f"{name}/{topic}").json.items():
                if key != "time":
                    entity = ha[name, key]
                    ha.wait(name, key, str(value) if entity["options"]
                            else None if value == "off" else value)
                    assert ha.is_available(name, key)

    assert enabled(ha, "b") == {
        "position", "tripped", "locked_out", "load", "last_trip_cause", "last_trip_time",
        "trip_count", "event", "last_result", "last_result_message", "current_l1", "current_l2",
        "current_l3", "voltage_l1", "voltage_l2", "voltage_l3", "power_factor", "frequency",
        "active_power", "active_energy"}
    assert controls(ha, "b") == controls(ha, "d") == set()
    assert controls(ha, "a") & enabled(ha, "a") == {"open", "close", "acknowledge"}
    assert controls(ha, "c") & enabled(ha, "c") == {"run", "stop", "reset"}
    for key, expected in {
        "current_l1": ("current", "A", "measurement"),
        "power_factor": ("power_factor", None, "measurement"),
        "apparent_power": ("apparent_power", "kVA", "measurement"),
        "active_energy": ("energy", "kWh", "total_increasing"),
        "reactive_energy": ("reactive_energy", "kvarh", "total_increasing"),
        "apparent_energy": (None, "kVAh", "total_increasing"),
    }.items():
        entity = ha["b", key]
        assert (entity["device_class"], entity["unit_of_measurement"],
                entity["state_class"]) == expected
    assert ha["b", "voltage_l1_l2"]["name"] == "Voltage L1 L2"
    assert ha["b", "position"]["default_entity_id"] == "sensor.b_position"
    gateway, na8 = (ha.devices[f"b2m-breaker2mqtt-{name}"]["device"] for name in ("bridge", "b"))
    assert na8["serial_number"] == "202406110004" and [na8["via_device"]] == gateway["identifiers"]

    s.mqtt.wait("bridge/stats", lambda stats: stats["buses"])
    for (name, key), entity in ha.entities().items():
        if name == "breaker2mqtt":
            assert entity.state is not None, key
        if not entity["value_template"] or key == "connection":
            continue
        assert entity.parse("{}") is None, key
        if real := s.mqtt.messages(entity["state_topic"]):
            assert entity.parse(json.dumps(dict.fromkeys(real[-1].json))) is None, key


def test_a_trip_and_the_way_back(site):
    s = site(device(allow=["open", "close"], arm=["close"]), config=DISCOVERY)
    ha = HomeAssistant(s.mqtt)
    assert controls(ha, "incomer") == {"open", "close", "arm", "acknowledge", "refresh"}
    assert controls(ha, "incomer") == controls(ha, "incomer", "button")
    ha.wait("incomer", "trip_count", 0)
    assert ha["incomer", "last_trip_cause"].state is None

    record = s.sim.trip(3, "earth_fault")
    for key, state in {"position": "open", "tripped": True, "locked_out": True, "trip_count": 1,
                       "last_trip_cause": "earth_fault"}.items():
        ha.wait("incomer", key, state)
    [event] = ha["incomer", "event"].events
    assert ha["incomer", "last_trip_time"].state == event["time"]
    assert ha["incomer", "last_trip_cause"].attributes["breaker_time"] == record["time"]

    assert ha.use("incomer", "close")["reason"] == "locked_out"
    ha.wait("incomer", "last_result", "refused")
    assert "acknowledge" in ha["incomer", "last_result_message"].state
    for button in "acknowledge", "arm", "close":
        assert ha.use("incomer", button)["status"] == "confirmed"
    ha.wait("incomer", "position", "closed")
    assert ha.use("incomer", "open")["status"] == "confirmed"
    assert [frame.value for frame in s.sim.writes()] == [0x0200, 0x0100]
    assert not s.mqtt.retained("+/command")

    s.sim("silence", 3)
    wait_until(lambda: not ha.is_available("incomer", "position"))
    s.daemon.kill()
    ha.wait("breaker2mqtt", "connection", False)
    assert ha.is_available("breaker2mqtt", "connection")
    assert not ha.is_available("breaker2mqtt", "uptime")


def test_numbers_follow_the_range_and_hold_what_the_panel_set(site):
    s = site(device(sim="frame=3200,rated=2500", allow=["settings", "protection_off"],
                    settings_interval="500ms"), config=DISCOVERY)
    ha = HomeAssistant(s.mqtt)

    def span(key):
        return [ha["incomer", key][limit] for limit in ("min", "max", "step")]

    assert span("long_delay_current") == [1000, 2500, 2]
    assert span("short_delay_current") == [3000, 30000, 2]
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


def test_the_regulator(site):
    s = site(device("charger", "scr", allow=REGULATOR_RIGHTS), config=DISCOVERY)
    ha = HomeAssistant(s.mqtt)
    assert [ha["charger", "phase_shift"][limit] for limit in ("min", "max")] == [-60, 60]
    for key, value in [("phase_shift", -5), ("step1_time", 120), ("set_charge_step", "2"),
                       ("run", None)]:
        assert ha.use("charger", key, value)["status"] == "confirmed"
    ha.wait("charger", "running", True)
    ha.wait("charger", "charge_step", "2")
    ha.wait("charger", "phase_shift", -5)
    s.sim("fault", 1, "overheat")
    ha.wait("charger", "fault", "overheat")
    ha.wait("charger", "faulted", True)
    s.sim("fault", 1, 99)
    ha.wait("charger", "fault", "unknown")


def test_a_profile_of_the_users(site, tmp_path):
    (tmp_path / "mine.yaml").write_text("""
extends: na1
measurements:
  position: {address: 0x000E, unit: "°C", scale: 0.1, everyday: true}
  items: {address: 0x000F}
settings:
  long_delay_cooling: {values: {0: "it's \\"{{ x }}\\"", 1: none, 2: 20, 3: 30min}}
""")
    s = site(device(model="na1", allow=["settings"]), start=False,
             config={**DISCOVERY, "profile_dir": tmp_path})
    s.daemon.config["buses"][0]["devices"][0]["model"] = "mine"
    s.daemon.configure(s.daemon.config)
    s.sim.pin(3, 0x000E, 215, 7)
    ha = HomeAssistant(s.mqtt)
    s.daemon.start()
    ha.wait("incomer", "position", "closed")
    ha.wait("incomer", "position-2", 21.5)
    ha.wait("incomer", "items", 7)
    assert ha["incomer", "position-2"]["device_class"] == "temperature"
    for option in "(none)", 'it\'s "{{ x }}"', "20":
        assert ha.use("incomer", "long_delay_cooling", option)["status"] == "confirmed"
        ha.wait("incomer", "long_delay_cooling", option)
