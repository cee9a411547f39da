"""Stands in for Home Assistant's MQTT integration, which cannot be installed here.

It follows an Observer's messages, and fails wherever the real one would log an error. The tables
are facts from its mqtt and sensor components, cut down to what a gateway could use.
"""

import datetime
import functools
import json
import math
import re

import jinja2.sandbox

from .wait import wait_until

ROOT_KEYS = {"device", "origin", "components", "availability", "availability_mode"}
DEVICE_KEYS = {"identifiers", "name", "manufacturer", "model", "serial_number", "sw_version",
               "via_device"}
ENTITY_KEYS = {"platform", "unique_id", "default_entity_id", "name", "enabled_by_default",
               "entity_category", "availability", "availability_mode", "qos",
               "json_attributes_topic", "json_attributes_template"}
READS = {"state_topic", "value_template"}
WRITES = {"command_topic", "command_template", "retain"}
PLATFORMS = {  # the keys that each needs, and others that it takes
    "sensor": ({"state_topic"}, READS | {"device_class", "state_class", "unit_of_measurement",
                                         "options", "suggested_display_precision"}),
    "binary_sensor": ({"state_topic"}, READS | {"device_class"}),
    "event": ({"state_topic", "event_types"}, set()),
    "button": ({"command_topic", "payload_press"}, WRITES),
    "number": ({"command_topic", "min", "max", "step"},
               READS | WRITES | {"mode", "unit_of_measurement"}),
    "select": ({"command_topic", "options"}, READS | WRITES),
}
NOW, TOTALS = {"measurement"}, {"total", "total_increasing"}
SENSOR_CLASSES = {  # units, state classes
    "current": ({"A", "mA"}, NOW),
    "voltage": ({"V", "mV", "kV"}, NOW),
    "power": ({"W", "kW", "MW"}, NOW),
    "reactive_power": ({"var", "kvar"}, NOW),
    "apparent_power": ({"VA", "kVA"}, NOW),
    "power_factor": ({None, "%"}, NOW),
    "frequency": ({"Hz", "kHz"}, NOW),
    "temperature": ({"°C", "°F", "K"}, NOW),
    "energy": ({"Wh", "kWh", "MWh"}, TOTALS),
    "reactive_energy": ({"varh", "kvarh"}, TOTALS),
    "duration": ({"ms", "s", "min", "h", "d"}, NOW | TOTALS),
    "enum": ({None}, set()),
    "timestamp": ({None}, set()),
}
BINARY_CLASSES = {None, "problem", "running", "connectivity"}

JINJA = jinja2.sandbox.ImmutableSandboxedEnvironment(undefined=jinja2.StrictUndefined)
compile_template = functools.cache(JINJA.from_string)


def render(template, payload):
    variables = {"value": payload}
    try:
        variables["value_json"] = json.loads(payload)
    except ValueError:
        pass
    return compile_template(template).render(variables).strip() if template else payload


def check_component(config):
    platform = config["platform"]
    needed, optional = PLATFORMS[platform]
    assert needed | {"unique_id"} <= config.keys() <= needed | optional | ENTITY_KEYS, config
    assert re.fullmatch(rf"{platform}\.[a-z0-9]+(_[a-z0-9]+)*",
                        config.get("default_entity_id", f"{platform}.x")), config
    categories = {None, "diagnostic"} | ({"config"} if "command_topic" in config else set())
    assert config.get("entity_category") in categories, config
    assert not config.get("retain"), config
    if "options" in config:
        options = config["options"]
        assert options and len(set(options)) == len(options), config
        assert all(option.lower() != "none" for option in options), config
    if platform == "number":
        assert config["min"] < config["max"] and config["step"] >= 0.001, config
    if platform == "binary_sensor":
        assert config.get("device_class") in BINARY_CLASSES, config
    if platform == "sensor":
        assert ("options" in config) == (config.get("device_class") == "enum"), config
        assert config.get("state_class") in NOW | TOTALS | {None}, config
    if platform == "sensor" and "device_class" in config:
        units, state_classes = SENSOR_CLASSES[config["device_class"]]
        assert config.get("unit_of_measurement") in units, config
        assert config.get("state_class") in state_classes | {None}, config


class Entity:
    def __init__(self, device, config):
        self.device = device
        self.config = config
        self.state = None
        self.attributes = {}
        self.events = []

    def __getitem__(self, key):
        return self.config.get(key)

    def parse(self, payload):
        """The state that the payload gives."""
        text = render(self["value_template"], payload)
        if text == "None":
            return None
        if self["platform"] == "binary_sensor":
            return {"ON": True, "OFF": False}[text]
        if self["options"]:
            assert text in self["options"], (text, self.config)
        elif self["device_class"] == "timestamp":
            assert datetime.datetime.fromisoformat(text).tzinfo
        elif self["platform"] == "number":
            assert self["min"] <= float(text) <= self["max"], (text, self.config)
            return float(text)
        elif self["state_class"] or self["unit_of_measurement"] or self["device_class"] or (
                self["suggested_display_precision"] is not None):
            assert math.isfinite(float(text))
            return float(text)
        assert 0 < len(text) <= 255
        return text

    def take(self, message, replayed):
        if message.topic == self["json_attributes_topic"]:
            self.attributes = {**json.loads(render(self["json_attributes_template"], message.text))}
        if message.topic != self["state_topic"]:
            return
        if self["platform"] != "event":
            self.state = self.parse(message.text)
        elif not replayed:
            assert message["event_type"] in self["event_types"]
            self.events.append(message.json)


class HomeAssistant:
    """Starts with what the broker has retained. ha["incomer", "position"] is an Entity."""

    def __init__(self, mqtt, prefix="homeassistant"):
        self.mqtt = mqtt
        self.prefix = prefix
        self.devices = {}  # the latest message, by the id in its topic
        self._entities = {}  # by that id, the key and the platform
        self._retained = {}
        self._seen = mqtt.mark()
        for message in mqtt.retained().values():
            self._take(message, replayed=True)

    def birth(self):
        self.mqtt.publish("homeassistant/status", "online", whole_topic=True)

    def _discover(self, device_id, message):
        assert re.fullmatch(r"[a-zA-Z0-9_-]+", device_id) and message.retain
        if not message.payload:
            self.devices.pop(device_id, None)
            self._entities = {k: e for k, e in self._entities.items() if k[0] != device_id}
            return
        root = self.devices[device_id] = message.json
        assert root.keys() == ROOT_KEYS and root["origin"]["name"]
        assert root["device"].keys() <= DEVICE_KEYS and root["device"]["identifiers"]
        shared = {key: root[key] for key in ("availability", "availability_mode")}
        for key, config in root["components"].items():
            place = device_id, key, config["platform"]
            if len(config) == 1:
                self._entities.pop(place, None)
                continue
            check_component(config)
            if place in self._entities:
                self._entities[place].config = {**shared, **config}
                continue
            entity = self._entities[place] = Entity(root["device"]["name"], {**shared, **config})
            if entity["state_topic"] in self._retained:
                entity.take(self._retained[entity["state_topic"]], replayed=True)
        ids = [(entity["platform"], entity["unique_id"]) for entity in self._entities.values()]
        assert len(set(ids)) == len(ids)

    def _take(self, message, replayed=False):
        if match := re.fullmatch(rf"{self.prefix}/device/([^/]+)/config", message.topic):
            self._discover(match[1], message)
            return
        if message.retain:
            self._retained[message.topic] = message
            if not message.payload:
                del self._retained[message.topic]
        for entity in self._entities.values():
            entity.take(message, replayed)

    def entities(self, device=None):
        """As {(device name, key): Entity}, or {key: Entity} for one device."""
        fresh = self.mqtt.messages(since=self._seen)
        self._seen += len(fresh)
        for message in fresh:
            self._take(message)
        found = {(entity.device, place[1]): entity for place, entity in self._entities.items()}
        return found if device is None else {k[1]: e for k, e in found.items() if k[0] == device}

    def __getitem__(self, place):
        return wait_until(lambda: self.entities().get(place), f"the entity {place}")

    def wait(self, device, key, state):
        __tracebackhide__ = True
        wait_until(lambda: self[device, key].state == state, f"{device} {key} to be {state!r}")

    def is_available(self, device, key):
        entity = self[device, key]
        assert entity["availability_mode"] == "all"
        return all(
            source["topic"] in self._retained and "online" == render(
                source.get("value_template"), self._retained[source["topic"]].text)
            for source in entity["availability"])

    def use(self, device, key, value=None):
        """Press a button, set a number or choose an option. Returns the command's result."""
        entity = self[device, key]
        if entity["platform"] == "button":
            value = entity["payload_press"]
        elif entity["platform"] == "select":
            assert value in entity["options"]
        else:
            assert entity["min"] <= value <= entity["max"]
            value = int(value) if float(value).is_integer() else value
        since = self.mqtt.mark()
        self.mqtt.publish(entity["command_topic"], render(entity["command_template"], str(value)),
                          entity["retain"], entity["qos"], whole_topic=True)
        return self.mqtt.wait(f"{device}/result", since=since).json
