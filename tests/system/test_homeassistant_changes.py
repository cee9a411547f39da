"""Discovery across restarts, reloads and changes of the config."""

import pytest

from harness import device, wait_until
from harness.homeassistant import HomeAssistant

DISCOVERY = {"homeassistant": {"discovery": True}}
CONFIGS = "homeassistant/device/+/config"
INCOMER = "homeassistant/device/b2m-breaker2mqtt-incomer/config"


def unknown(ha):
    """The entities without a value, but for those that only a command or an overload gives one."""
    return [place for place, entity in ha.entities().items()
            if entity["value_template"] and entity.state is None
            and "result" not in place[1] and place[1] != "time-to-trip"]


def wait_quiet(s, name="incomer"):
    """Discovery ends with the device's telemetry, which a long interval brings only once."""
    announced = s.mqtt.wait(f"homeassistant/device/b2m-breaker2mqtt-{name}/config").time
    s.mqtt.wait(f"{name}/telemetry", lambda message: message.time > announced + 1)


@pytest.mark.parametrize("birth", ["heard", "missed"])
def test_home_assistant_and_the_broker_restart_together(site, birth):
    s = site(device(model="na8", interval="1h", allow=["open", "settings"]), config=DISCOVERY)
    s.sim.trip(3)
    s.mqtt.wait("incomer/trips", count=1)
    wait_quiet(s)
    if birth == "missed":
        s.daemon.freeze()
    since = s.mqtt.mark()
    s.broker.restart()
    if birth == "heard":
        s.mqtt.wait("incomer/telemetry", since=since)
    ha = HomeAssistant(s.mqtt)
    since = s.mqtt.mark()
    ha.birth()
    if birth == "missed":
        s.daemon.thaw()

    config = s.mqtt.wait(INCOMER, since=since)
    assert s.mqtt.wait("incomer/telemetry", since=since).time >= config.time
    wait_until(lambda: not unknown(ha), "every entity to have a value")
    assert ha.is_available("incomer", "position") and len(s.mqtt.events("incomer", "trip")) == 1


def test_no_telemetry_is_repeated_for_a_device_that_is_offline(site):
    s = site(device(), device("absent", address=9, sim=None, allow=["settings"]), config=DISCOVERY)
    ha = HomeAssistant(s.mqtt)
    assert ha["absent", "long_delay_current"].state is None
    assert not ha.is_available("absent", "long_delay_current")
    s.sim("silence", 3)
    s.mqtt.wait("incomer/availability", "offline")
    since = s.mqtt.mark()
    ha.birth()
    s.mqtt.wait("absent/availability", since=since)
    s.mqtt.wait("incomer/state", since=since)
    s.mqtt.command("absent", "refresh")
    assert not s.mqtt.messages("+/telemetry", since)


def test_nothing_is_sent_or_stored_again_without_a_reason(site):
    s = site(device(allow=["settings"], interval="1h"), config=DISCOVERY)
    wait_quiet(s)
    assert s.mqtt.set("incomer", {"short_delay_time": 0.3})["status"] == "confirmed"
    s.daemon.reload()
    s.daemon.wait_log("reloaded")
    s.mqtt.publish("homeassistant/status", "offline", whole_topic=True)
    s.settle(polls=20)
    assert len(s.mqtt.messages(CONFIGS)) == 2

    def files():
        return {path.name: path.stat().st_mtime_ns for path in s.daemon.state_dir.iterdir()}

    # The journal notes deliveries a little later, and a stop makes it catch up.
    s.restart()
    wait_until(lambda: len(s.mqtt.messages(CONFIGS)) == 4)
    s.settle()
    before = files()
    HomeAssistant(s.mqtt).birth()
    wait_until(lambda: len(s.mqtt.messages(CONFIGS)) == 6)
    assert files() == before
    assert len({message.payload for message in s.mqtt.messages(INCOMER)}) == 1


@pytest.mark.parametrize("way", ["reload", "while_down"])
def test_what_left_the_config_is_removed(site, way):
    s = site(device(allow=["open", "close", "settings"]), device("spare", address=4),
             config=DISCOVERY)
    ha = HomeAssistant(s.mqtt)
    s.sim.trip("3-4")
    s.mqtt.wait("spare/last_trip")
    assert ha["incomer", "long_delay_current"]["platform"] == "number" and ha["spare", "position"]

    def apply():
        if way == "reload":
            s.daemon.reload()
        else:
            s.daemon.kill()
            s.daemon.configure(s.daemon.config)
            s.daemon.start()

    devices = s.daemon.config["buses"][0]["devices"]
    devices[:] = [{**devices[0], "allow": ["open"]}]
    apply()
    wait_until(lambda: ha["incomer", "long_delay_current"]["platform"] == "sensor")
    assert {key for key, entity in ha.entities("incomer").items()
            if entity["command_topic"]} == {"open", "refresh"}
    closes = [message["components"].get("close") for message in s.mqtt.messages(INCOMER)]
    assert closes[-2:] == [{"platform": "button"}, None]
    assert not ha.entities("spare") and not s.mqtt.retained("spare/#")

    s.daemon.config["homeassistant"] = {"discovery": False}
    apply()
    wait_until(lambda: not ha.entities() and not s.mqtt.retained("+/last_trip"))
    assert not s.mqtt.retained(CONFIGS)


def test_a_waiting_trip_clears_no_topic_before_its_entities_are_gone(site):
    s = site(device(), device("spare", address=4), config=DISCOVERY)
    spare = INCOMER.replace("incomer", "spare")
    s.mqtt.wait(spare)
    s.broker.stop()
    s.sim.trip(4)
    s.daemon.wait_log("spare: trip")
    s.daemon.config["buses"][0]["devices"].pop()
    s.daemon.reload()
    s.daemon.wait_log("reloaded")
    s.broker.start()
    s.mqtt.wait_event("spare", "trip")
    s.mqtt.wait("spare/state", "")
    s.mqtt.wait(spare, "")
    assert [message.topic for message in s.mqtt.messages() if not message.payload][0] == spare


def test_a_new_prefix_moves_everything(site):
    s = site(config=DISCOVERY)
    s.mqtt.wait(INCOMER)
    s.daemon.config["homeassistant"] = {"discovery_prefix": "ha/2"}
    ha = HomeAssistant(s.mqtt, "ha/2")
    s.daemon.reload()
    ha.wait("incomer", "position", "closed")
    assert not s.mqtt.retained(CONFIGS)
    since = s.mqtt.mark()
    ha.birth()
    s.mqtt.wait("ha/2/device/b2m-breaker2mqtt-incomer/config", since=since)


def test_ids_differ_for_every_gateway_and_name(site, broker):
    names = ["Ввод 1", "Вывод 1", "进线", "a b", "a_b", "A b", "{{ 'x' }}\"\\"]
    ha = HomeAssistant(broker.observer)
    for base in "plant/a", "plant_a":
        site(*(device(name, address=i + 1, interval="1h") for i, name in enumerate(names)),
             broker=broker, mqtt={"base_topic": base}, config=DISCOVERY)
    wait_until(lambda: ha.entities() and len(ha.devices) == 2 * (len(names) + 1))
    assert len({root["device"]["identifiers"][0] for root in ha.devices.values()}) == 16
    for name in names:
        ha.wait(name, "position", "closed")
    # Users' history hangs on these.
    assert ha["a b", "position"]["unique_id"] == "b2m-plant_5fa-a_20b-position"


def test_there_is_no_discovery_unless_it_is_asked_for(site):
    s = site()
    s.mqtt.publish("homeassistant/status", "online", whole_topic=True)
    s.sim.trip(3)
    s.mqtt.wait("incomer/trips", count=1)
    s.settle()
    assert not s.mqtt.messages("homeassistant/#") and not s.mqtt.messages("+/last_trip")
