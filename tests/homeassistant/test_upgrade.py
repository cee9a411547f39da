"""A site that was set up with the release goes on to this build."""

import os
from pathlib import Path

from harness import DAEMON, device
from instance import DISCOVERY, poll
from notifications import BLUEPRINT, MEMORY, Notifications

RELEASE = Path(os.environ["B2M_RELEASE"])
KEPT = ("id", "unique_id", "device_id", "disabled_by")


def test_ids_history_and_automations_are_kept(site, homeassistant):
    s = site(device(allow=["open", "close", "settings", "protection_off"], arm=["close"]),
             device("Ввод 2", "na8", 4, allow=["open"]),
             device("charger", "scr", allow=["run", "stop", "reset"]), config=DISCOVERY,
             start=False)
    s.sim("clock", "3-4", "unset")
    s.daemon.command[0] = RELEASE / "build/src/breaker2mqtt"
    s.daemon.start()
    s.wait_ready()
    ha = homeassistant(s.broker, {"input_text": {"trips": {"max": 255}}, "counter": {"seen": {}}})
    for entity_id in "sensor.incomer_position", "sensor.vvod_2_position":
        ha.wait(entity_id, "closed")
    ha.wait("sensor.charger_fault", "no_fault")
    ha.wait("binary_sensor.breaker2mqtt_connection", "on")
    before = ha.registry()
    count = [{"action": "counter.increment", "target": {"entity_id": "counter.seen"}}]
    tripped = before["binary_sensor.incomer_tripped"]
    own = [
        {"id": "by_state", "actions": count, "triggers": [
            {"trigger": "state", "entity_id": "sensor.incomer_last_trip_cause",
             "to": "undervoltage"}]},
        {"id": "by_device", "actions": count, "triggers": [
            {"trigger": "device", "domain": "binary_sensor", "type": "problem",
             "device_id": tripped["device_id"], "entity_id": tripped["id"]}]},
        {"id": "shed", "triggers": [
            {"trigger": "state", "entity_id": "sensor.charger_fault", "to": "overheat"}],
         "actions": [{"action": "button.press", "target": {"entity_id": "button.vvod_2_open"}}]},
    ]
    told = Notifications(ha, RELEASE / "examples/home-assistant" / BLUEPRINT.name, others=own)
    s.sim.trip(3, "earth_fault")
    told.wait(1)
    ha.wait("counter.seen", "1")
    s.sim("close", 3)
    ha.wait("binary_sensor.incomer_tripped", "off")
    poll(lambda: float(ha.state("sensor.incomer_load")) > 0, "a measurement with the load on")
    states = {entity_id: state["state"] for entity_id, state in ha.states().items()
              if entity_id.startswith(("sensor.incomer", "binary_sensor.incomer"))}

    s.daemon.stop()
    s.daemon.command[0] = DAEMON
    s.daemon.start()
    ha.wait("sensor.incomer_last_trip", "Earth fault")
    ha.wait("sensor.vvod_2_status_text", "Closed (power on)")
    ha.wait("sensor.charger_fault_text", "No fault")
    for entity_id, state in states.items():
        ha.wait(entity_id, state)
    after = ha.registry()
    for entity_id, entry in before.items():
        assert [after[entity_id][key] for key in KEPT] == [entry[key] for key in KEPT]

    s.sim.trip(3, "undervoltage")
    ha.wait("counter.seen", "3")
    s.sim("fault", 1, "overheat")
    ha.wait("sensor.vvod_2_position", "open")
    expected = ["incomer tripped | Earth fault.", "incomer tripped | Undervoltage."]
    assert told.wait(2) == expected

    def history():
        [changes] = ha.request("/api/history/period?filter_entity_id=sensor.incomer_position")
        known = [c["state"] for c in changes if c["state"] in ("open", "closed")]
        return [state for i, state in enumerate(known) if known[i - 1:i] != [state]]

    poll(lambda: history() == ["closed", "open", "closed", "open"], "the whole history")

    # The same automation with the new blueprint repeats nothing, and knows of faults.
    ha.stop()
    ha.install_blueprint(BLUEPRINT)
    ha.start()
    assert told.wait(3) == [*expected, "charger has a fault | Too hot."]
    assert ":" in ha.state(MEMORY)
    ha.wait("sensor.incomer_position", "open")
    poll(lambda: ha.registry()["button.incomer_open"]["entity_category"], "the buttons' category")

    # An installation that starts with this build gets the same ids, so its automations fit too.
    ha.close()
    fresh = homeassistant(s.broker)
    ids = {(entity_id, entry["unique_id"]) for entity_id, entry in before.items()}
    poll(lambda: len(fresh.registry()) == len(after), "every entity")
    assert ids <= {(key, entry["unique_id"]) for key, entry in fresh.registry().items()}
