"""The blueprint's templates and order of steps, run on the daemon's real events."""

import ast
import datetime
import hashlib
import json

import yaml
from paho.mqtt.client import topic_matches_sub

from harness import ROOT, Message, device
from harness.homeassistant import JINJA

BLUEPRINT = ROOT / "examples" / "home-assistant" / "trip-notification.yaml"
HELPER = "input_text.trips"


class Automation:
    """As much of Home Assistant's script engine as the blueprint uses."""

    def __init__(self, helper_length=255):
        class Loader(yaml.SafeLoader):
            pass

        Loader.add_constructor("!input", lambda loader, node: None)
        declared = yaml.load(BLUEPRINT.read_bytes(), Loader)["blueprint"]["input"]
        inputs = {**{key: spec.get("default") for key, spec in declared.items()}, "memory": HELPER}
        Loader.add_constructor("!input", lambda loader, node: inputs[node.value])
        self.config = yaml.load(BLUEPRINT.read_bytes(), Loader)
        assert self.config["mode"] == "queued"
        self.helper = "unknown"
        self.helper_length = helper_length
        self.now = datetime.datetime.now(datetime.timezone.utc)
        self.notifications = []
        self.jinja = JINJA.overlay()
        self.jinja.filters = {
            **JINJA.filters, "md5": lambda text: hashlib.md5(text.encode()).hexdigest()}

    def render(self, value, variables):
        text = self.jinja.from_string(value).render(
            variables, now=lambda: self.now, timedelta=datetime.timedelta,
            as_datetime=datetime.datetime.fromisoformat, states={HELPER: self.helper}.__getitem__,
            state_attr=lambda *what: {(HELPER, "max"): self.helper_length}[what]).strip()
        try:
            return ast.literal_eval(text)
        except (SyntaxError, ValueError):
            return text

    def run(self, steps, variables):
        for step in steps:
            if "variables" in step:
                for key, value in step["variables"].items():
                    variables[key] = self.render(value, variables)
            elif "condition" in step:
                if self.render(step["value_template"], variables) is not True:
                    return False
            elif "sequence" in step:
                self.run(step["sequence"], variables)
            elif step["action"] == "input_text.set_value":
                assert step["target"] == {"entity_id": HELPER}
                self.helper = self.render(step["data"]["value"], variables)
                assert len(self.helper) <= self.helper_length
            else:
                assert step["action"] == "persistent_notification.create"
                self.notifications.append(
                    {key: self.render(value, variables) for key, value in step["data"].items()})
        return True

    def receive(self, *messages):
        """All pass the conditions before the first is acted on, as in a burst."""
        queue = []
        for message in messages:
            for trigger in self.config["triggers"]:
                topic = self.render(trigger["topic"], self.config["trigger_variables"])
                if topic_matches_sub(topic, message.topic):
                    payload = {"payload_json": message.json} if message.payload else {}
                    queue.append({"trigger": {"id": trigger["id"], **payload}})
        for variables in [run for run in queue if self.run(self.config["conditions"], run)]:
            self.run(self.config["actions"], variables)


def variant(message, **changes):
    return Message(message.topic, json.dumps({**message.json, **changes}).encode(), 1, False, 0)


def test_each_trip_is_notified_once(site):
    s = site(device("incomer"), device("7", address=4), config={"homeassistant": {}})
    s.sim("open", 3)
    s.mqtt.wait_event("incomer", "opened")
    s.sim("clock", 4, "2026-03-04T05:06:07", "frozen")
    s.sim.trip(4, "earth_fault")
    s.mqtt.wait("7/last_trip")
    s.daemon.stop()
    s.sim("close", 3)
    s.sim("clock", 3, "unset")
    s.sim.trip(3, "undervoltage")
    s.daemon.start()
    s.mqtt.wait("incomer/last_trip")
    trip = s.mqtt.wait("incomer/event", event_type="trip")
    expected = [
        {"title": "7 tripped",
         "message": "Earth fault, at 2026-03-04 05:06:07 by the breaker's clock."},
        {"title": "incomer tripped",
         "message": "Undervoltage. The gateway could not see the breaker then."}]

    present = Automation()
    present.receive(*s.mqtt.messages(), *s.mqtt.messages("+/event"))
    present.receive(Message("breaker2mqtt/7/last_trip", b"", 1, True, 0))
    assert present.notifications == expected

    retained = [message for topic, message in sorted(s.mqtt.retained().items())]
    away = Automation()
    away.receive(*retained, *retained)
    assert away.notifications == expected
    long_away = Automation()
    long_away.now += datetime.timedelta(days=2)
    long_away.receive(*retained)
    assert long_away.notifications == []

    # 100 is a text helper's default length.
    for length, remembered in (255, 36), (100, 14):
        busy = Automation(length)
        trips = [variant(trip, id=str(number)) for number in range(40)]
        busy.receive(*trips, *reversed(trips[-remembered:]))
        assert len(busy.notifications) == 40
