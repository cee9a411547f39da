"""Every entity of every model: its value, and what using it does.

The system tests hold the gateway's payloads against the makers' manuals. These tests hold Home
Assistant against the payloads.
"""

import re

import pytest

from harness import device
from instance import DISCOVERY, Refusal, poll
from notifications import HELPER, Notifications
from test_clock import Host

BREAKER_RIGHTS = ["open", "close", "settings", "protection_off", "clock"]
RIGHTS = {"na1": BREAKER_RIGHTS, "na8": BREAKER_RIGHTS,
          "scr": ["run", "stop", "reset", "factory_reset", "settings", "protection_off"]}
BREAKER_BUTTONS = ["refresh", "sync_clock", "acknowledge", "close", "arm", "open"]
BUTTONS = {"na1": BREAKER_BUTTONS, "na8": BREAKER_BUTTONS,
           "scr": ["refresh", "reset", "run", "stop", "reset_run_time", "reset_total_run_time",
                   "arm", "factory_reset"]}
ARMED = {"na1": "open", "na8": "open", "scr": "factory_reset"}
CLASSES = {"A": "current", "V": "voltage", "kW": "power", "kvar": "reactive_power", "Hz":
           "frequency", "kVA": "apparent_power", "kWh": "energy", "kvarh": "reactive_energy"}


def expected_values(s, name):
    """By the end of the entity id."""
    def latest(topic):
        return s.mqtt.latest(f"{name}/{topic}").json

    settings, result = latest("settings"), latest("result")
    values = {**latest("info"), **latest("telemetry"), **settings, **latest("state"),
              **{f"{key}_enabled": value != "off" for key, value in settings.items()},
              "last_result": "confirmed", "last_result_message": result["message"],
              "findings": 0, "finding_text": "No finding", "is_online": True}
    if "fault" in values:
        return {**values, "set_charge_step": values["charge_step"], "fault": "overheat",
                "fault_code": 10, "fault_text": "Too hot", "faulted": True}
    return {**values, "position": "open", "status_text": "Tripped (power off)", "tripped": True,
            "locked_out": True, "lockout_text": "Locked out", "last_trip": "Earth fault",
            "last_trip_cause": "earth_fault", "trip_count": 1, "alarms_text": "No alarm",
            "last_trip_time": latest("trips")["last_trip_time"][:19] + "+00:00"}


def shows(state, value):
    if isinstance(value, bool):
        return state["state"] == ("on" if value else "off")
    if value is None or value == "off" and "options" not in state["attributes"]:
        return state["state"] == "unknown"
    if isinstance(value, str):
        return state["state"] == value
    return bool(re.fullmatch(r"-?[\d.]+", state["state"])) and float(state["state"]) == value


def wait_values(ha, entity_ids, expected):
    """`expected` gives the value for an entity id."""
    wrong = {}

    def all_right():
        states = ha.states()
        wrong.clear()
        wrong.update({key: (states[key]["state"], expected(key)) for key in entity_ids
                      if not shows(states[key], expected(key))})
        return not wrong

    try:
        poll(all_right, "the values")
    finally:
        assert wrong == {}


def check_values(s, ha, name):
    def key_of(entity_id):
        return entity_id.partition(f".{name}_")[2]

    ha.wait(f"binary_sensor.{name}_is_online", "on")
    assert s.mqtt.command(name, "refresh")["status"] == "confirmed"
    states = {key: state for key, state in ha.states().items()
              if key_of(key) and not key.startswith(("button.", "event."))}
    values = expected_values(s, name)
    # The estimates keep rising: test_energy.py has them.
    wait_values(ha, [key for key in states if "_estimated_" not in key],
                lambda entity_id: values[key_of(entity_id)])
    for topic in "telemetry", "settings":
        keys = s.mqtt.latest(f"{name}/{topic}").json.keys() - {"time", "time_to_trip_basis"}
        assert keys <= set(map(key_of, states))
    for entity_id, state in states.items():
        unit, attributes = values["units"].get(key_of(entity_id)), state["attributes"]
        if not entity_id.startswith("select."):
            assert attributes.get("unit_of_measurement") == unit, entity_id
        if entity_id.startswith("sensor.") and unit in CLASSES:
            assert attributes["device_class"] == CLASSES[unit], entity_id
        if entity_id.endswith("_energy"):
            assert attributes["state_class"] == "total_increasing"


class Panel:
    """The controls of the device "main"."""

    def __init__(self, s, ha):
        self.s, self.ha = s, ha
        ha.tolerated.append("outside valid range")

    def use(self, action, entity_id, **data):
        def is_taken():
            # A number's limits follow the setting that was changed before it, a moment later.
            try:
                self.ha.call(action, entity_id, **data)
                return True
            except Refusal as refusal:
                assert "outside valid range" in str(refusal)
                return False

        since = self.s.mqtt.mark()
        poll(is_taken, f"{entity_id} to take {data}")
        result = self.s.mqtt.wait("main/result", since=since).json
        unreadable = result["command"] in ("sync_clock", "factory_reset")
        assert result["status"] == ("unconfirmed" if unreadable else "confirmed"), (data, result)
        return result

    def set(self, entity_id, value):
        platform, key = entity_id.split(".main_")
        if platform == "select":
            result = self.use("select.select_option", entity_id, option=value)
        elif value == "unknown":
            result, value = self.use("button.press", f"button.main_switch_off_{key}"), "off"
        else:
            result = self.use("number.set_value", entity_id, value=value)
        for change in result["changes"]:
            assert change["setting"] == key.removeprefix("set_")
            assert str(change["new"]) == value or change["new"] == float(value)
        return len(result["changes"])

    def try_all_settings(self):
        states = self.ha.states()
        for entity_id, state in states.items():
            offered, key = state["attributes"], entity_id.partition(".main_")[2]
            if entity_id.startswith("select.main_"):
                values = offered["options"]
            elif entity_id.startswith("number.main_"):
                values = [offered["min"], offered["max"]]
                values += ["unknown"] * (f"button.main_switch_off_{key}" in states)
                for beyond in offered["min"] - offered["step"], offered["max"] + offered["step"]:
                    result = self.s.mqtt.set("main", {key: round(beyond, 3), "dry_run": True})
                    # The numbers just under some ranges are the codes for "off".
                    news = [change["new"] for change in result.get("changes", [])]
                    assert result["status"] == "refused" or news in (["off"], []), result
            else:
                continue
            assert sum(self.set(entity_id, value) for value in [*values, state["state"]]) >= 2


@pytest.mark.parametrize("model", RIGHTS)
def test_every_value_and_every_control(site, homeassistant, model, tmp_path):
    unit = "" if model == "scr" else "frame=3200,rated=2500"
    s = site(device("main", model, 3, unit, allow=RIGHTS[model], arm=[ARMED[model]]),
             device("watched", model, 4, unit), config=DISCOVERY, baud=115200,
             env=Host(tmp_path, "2027-01-05T09:30:00").env)
    ha = homeassistant(s.broker)
    if model == "scr":
        s.sim.set(3, 0x1017, 4)  # P and I can be written only with the custom response
        s.sim("fault", "3-4", "overheat")
    else:
        s.sim.trip("3-4", "earth_fault")
    for name in "main", "watched", "breaker2mqtt":
        poll(lambda: any(f".{name}_" in key for key in ha.registry()), name)
    ha.wait("binary_sensor.watched_is_online", "on")
    poll(lambda: len(ha.registry()) == sum(
        len(message["components"]) for message in s.mqtt.retained("homeassistant/device/#").values()
    ), "every entity")
    registry = ha.registry()
    ha.enable([key for key, entry in registry.items() if entry["disabled_by"]])

    if model != "scr":
        for name in "main", "watched":
            s.mqtt.wait(f"{name}/trips", count=1)
    check_values(s, ha, "main")
    check_values(s, ha, "watched")
    assert not [key for key in registry if re.match(r"(button|number|select)\.watched", key)]
    for entry in registry.values():
        assert not re.search("[_/]", entry["original_name"]), entry["original_name"]
    icons = [registry[f"button.main_{key}"] for key in BUTTONS[model]]
    assert len({ha.attributes(entry["entity_id"])["icon"] for entry in icons}) == len(icons)
    check_gateway(s, ha)

    panel = Panel(s, ha)
    panel.try_all_settings()
    check_values(s, ha, "main")
    assert {key for key in registry if re.match(r"button\.main_(?!switch_off)", key)} == {
        f"button.main_{key}" for key in BUTTONS[model]}
    for key in BUTTONS[model]:
        assert panel.use("button.press", f"button.main_{key}")["command"] == key
    assert not s.mqtt.retained("+/command") and not s.mqtt.retained("+/settings/set/#")
    assert ha.ask("repairs/list_issues")["issues"] == []


def check_gateway(s, ha):
    def expected(entity_id):
        stats = s.mqtt.latest("bridge/stats")
        [bus] = stats["buses"]
        values = {"connection": True, "journal": False, "port": True, "events_waiting": 0,
                  "uptime": stats["uptime"], "bus_load": bus["load"],
                  "sweep_time": bus["sweep_time"], "line_errors": sum(bus["errors"].values())}
        [value] = [value for key, value in values.items() if f".breaker2mqtt_{key}" in entity_id]
        return value

    entity_ids = [key for key in ha.registry() if ".breaker2mqtt_" in key]
    assert len(entity_ids) == 8
    wait_values(ha, entity_ids, expected)


def test_names_and_a_profile_of_the_users_stay_text(site, homeassistant, tmp_path):
    (tmp_path / "mine.yaml").write_text("""
extends: na1
measurements:
  position: {address: 0x000E, unit: "°C", scale: 0.1, everyday: true}
  items: {address: 0x000F, everyday: true}
settings:
  long_delay_cooling: {values: {0: "it's \\"{{ x }}\\"", 1: none, 2: 20, 3: 30min}}
causes:
  4: {name: earth_fault, description: "{{ 1 / 0 }} it's \\"earth\\""}
""")
    names = {"jin_xian": "进线", "x": "{{ 'x' }}\"\\"}
    s = site(device("main", allow=["settings"]),
             *(device(name, address=4 + i) for i, name in enumerate(names.values())),
             start=False, config={**DISCOVERY, "profile_dir": tmp_path})
    for config in s.daemon.config["buses"][0]["devices"]:
        config["model"] = "mine"
    s.daemon.configure(s.daemon.config)
    s.sim.pin(3, 0x000E, 215, 7)
    s.daemon.start()
    ha = homeassistant(s.broker, HELPER)
    for slug in "main", *names:
        ha.wait(f"sensor.{slug}_position", "closed")
    ha.enable(["select.main_long_delay_cooling"])
    ha.wait("sensor.main_position_2", "21.5")
    ha.wait("sensor.main_items", "7")
    assert ha.attributes("sensor.main_position_2")["device_class"] == "temperature"
    for option in "(none)", 'it\'s "{{ x }}"', "20":
        Panel(s, ha).use("select.select_option", "select.main_long_delay_cooling", option=option)
        ha.wait("select.main_long_delay_cooling", option)

    told = Notifications(ha)
    ha.tolerated.append("SyntaxWarning")  # it tries whether a text with a backslash is a value
    s.sim("clock", 5, "unset")
    s.sim.trip(5, "earth_fault")
    words = '{{ 1 / 0 }} it\'s "earth"'
    assert told.wait(1) == [f"{names['x']} tripped | {words}."]
    ha.wait("sensor.x_last_trip", words)
