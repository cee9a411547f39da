"""The JSON under /api/, and /healthz."""

from harness import device, wait_until
from harness.web import AWKWARD_NAMES, web_site


def test_status_follows_a_trip_and_never_passes_memory_off_as_the_present(rig):
    s, web = web_site(rig, device(sim="load=800"), device("charger", "scr"))
    status = web.wait_api("status", None, lambda s: all(d["telemetry"] for d in s["devices"]))
    breaker, regulator = status["devices"]
    assert status["broker_connected"] and status["buses_alive"] and status["journal_on_disk"]
    assert (breaker["name"], breaker["kind"], breaker["online"]) == ("incomer", "breaker", True)
    assert breaker["state"]["position"] == "closed"
    assert breaker["telemetry"]["current_l1"] == 800
    assert (breaker["trip"], breaker["last_state"], regulator["fault"]) == (None, None, None)

    s.sim.trip(3, "earth_fault")
    s.sim("fault", 1, "overheat")
    event = s.mqtt.wait_event("incomer", "trip")
    s.mqtt.wait("incomer/state", tripped=True)
    s.mqtt.wait("charger/state", fault="overheat")
    breaker, regulator = web.api("status")["devices"]
    assert (breaker["state"]["position"], breaker["trip"]) == ("open", event)
    assert regulator["fault"] == "Too hot"

    since = s.mqtt.mark()
    s.sim("silence", 3)
    s.mqtt.wait("incomer/availability", "offline", since)
    breaker = web.api("status")["devices"][0]
    assert (breaker["online"], breaker["state"], breaker["telemetry"]) == (False, None, None)
    assert breaker["last_state"]["tripped"] and breaker["trip"] == event


def test_a_device_has_its_payloads_assumptions_and_line_errors(rig):
    s, web = web_site(rig, device(sim="history=2"), device("other", address=4))
    s.sim.inject("bad_crc", unit=3, count=2)
    found = web.wait_api("device", "incomer",
                         lambda d: d["stats"] and d["stats"]["errors"]["crc"] == 2)
    for topic in "info", "settings", "trips":
        assert found[topic] == s.mqtt.latest(f"incomer/{topic}").json
    assert list(found["assumptions"]) == found["info"]["assumptions"]
    assert "newest" in found["assumptions"]["trip_log_order"]
    assert found["port_connected"]
    assert web.api("device", "other")["stats"]["errors"]["crc"] == 0


def test_names_stay_text(rig):
    s, web = web_site(rig, *(device(name, address=3 + i) for i, name in enumerate(AWKWARD_NAMES)))
    assert [d["name"] for d in web.api("status")["devices"]] == AWKWARD_NAMES
    for i, name in enumerate(AWKWARD_NAMES):
        found = web.wait_api("device", name, lambda d: d["stats"])
        assert (found["name"], found["info"]["address"]) == (name, 3 + i)
    assert web.get("/api/device?name=nobody").status == 404
    assert web.get("/api/trips?name=%FF%22").status == 404
    assert web.get("/api/trend").status == 400
    assert web.get("/api/../etc/passwd").status == 404


def test_the_newest_twenty_trips_are_listed_newest_first(rig):
    s, web = web_site(rig, baud=115200)
    assert web.api("trips", "incomer") == {"trips": [], "complete": True}
    for count in range(1, 22):
        s.sim.trip(3, "earth_fault", duration=count / 100)
        s.mqtt.wait_event("incomer", "trip", duration=count / 100)
        found = web.api("trips", "incomer")
        assert [t["event"] for t in found["trips"]] == s.mqtt.events("incomer", "trip")[::-1][:20]
        assert found["complete"] == (count <= 20)
        since = s.mqtt.mark()
        s.sim("close", 3)
        s.mqtt.wait("incomer/state", position="closed", since=since)


def test_health_follows_the_broker(rig):
    s, web = web_site(rig)
    assert (web.get("/healthz").status, web.get("/healthz").text) == (200, "ok\n")
    s.broker.stop()
    wait_until(lambda: web.get("/healthz").status == 503, "503")
    assert "broker" in web.get("/healthz").text
    assert web.api("status")["devices"][0]["state"]["position"] == "closed"
    s.broker.start()
    wait_until(lambda: web.get("/healthz").status == 200, "200")
