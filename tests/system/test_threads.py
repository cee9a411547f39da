"""Keeps every thread busy at once. It is meant for a build with -Db_sanitize=thread, where any
report of a race fails it."""

from urllib.request import ProxyHandler, build_opener

from harness import ROOT, device

TSAN = {"TSAN_OPTIONS": f"suppressions={ROOT}/tests/system/tsan.supp"}


def test_two_buses_commands_http_reloads_and_outages_together(rig):
    port = rig.port()
    web = build_opener(ProxyHandler({}))
    allow = ["open", "close", "settings"]
    s = rig.site(device(allow=allow, interval="100ms"), device("heater", "scr"), drift=True,
                 config={"http": {"listen": f"127.0.0.1:{port}"},
                         "homeassistant": {"discovery": True}}, env=TSAN, start=False)
    other = rig.simulator("--baud", 38400, "na8:4")
    s.daemon.config["buses"].append({"port": other.port, "baud": 38400, "devices": [
        device("feeder", "na8", 4, interval="100ms")[1]]})
    s.daemon.configure(s.daemon.config)
    s.daemon.start()
    s.wait_ready()
    s.mqtt.wait("feeder/trips")

    def reload():
        since = s.daemon.mark()
        s.daemon.reload()
        s.daemon.wait_log("reloaded", since)

    def restart_broker():
        s.broker.stop()
        since = s.mqtt.mark()
        s.broker.start()
        s.mqtt.wait("bridge/availability", "online", since)

    def replug():
        since = s.mqtt.mark()
        other("unplug")
        s.mqtt.wait("feeder/availability", "offline", since)
        other("plug")

    for code, upset in enumerate([reload, restart_broker, replug], 1):
        other.trip(4, code, reclose=True)
        upset()
        s.mqtt.wait_event("feeder", "trip", cause_code=code)
        assert s.mqtt.set("incomer", {"long_delay_time": 60 * 2**code})["status"] == "confirmed"
        assert s.mqtt.command("incomer", "open")["status"] == "confirmed"
        s.sim("close", 3)
        with web.open(f"http://127.0.0.1:{port}/metrics", timeout=30) as metrics:
            assert b"feeder" in metrics.read()
