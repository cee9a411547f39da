"""Keeps every thread busy at once. It is meant for a build with -Db_sanitize=thread, where any
report of a race fails it."""

from urllib.request import ProxyHandler, build_opener

from harness import ROOT, device, wait_until
from harness.modbus_client import ModbusClient
from harness.sparkplug import REBIRTH, hosted_site

TSAN = {"TSAN_OPTIONS": f"suppressions={ROOT}/tests/system/tsan.supp"}


def test_two_buses_commands_all_outputs_reloads_and_outages_together(rig):
    port, modbus_port = rig.port(), rig.port()
    web = build_opener(ProxyHandler({}))
    allow = ["open", "close", "settings"]
    host, s = hosted_site(
        rig, device(allow=allow, interval="100ms"), device("heater", "scr"), drift=True,
        config={"http": {"listen": f"127.0.0.1:{port}"}, "homeassistant": {"discovery": True},
                "modbus_server": {"listen": f"127.0.0.1:{modbus_port}"},
                "history": {"period": "10s"}}, lossy=True, env=TSAN, start=False)
    other = rig.simulator("--baud", 38400, "na8:4")
    s.daemon.config["buses"].append({"port": other.port, "baud": 38400, "devices": [
        device("feeder", "na8", 4, interval="100ms")[1]]})
    s.daemon.configure(s.daemon.config)
    s.daemon.start()
    s.wait_ready()
    s.mqtt.wait("feeder/trips")
    scada = ModbusClient(modbus_port)
    rig.callback(scada.close)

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
        assert scada.read(3, 0x2008) == [60 * 2**code]
        host.command(REBIRTH)
        host.wait_current("feeder", {"last_trip/cause_code": code})
        assert s.mqtt.command("incomer", "open")["status"] == "confirmed"
        s.sim("close", 3)
        with web.open(f"http://127.0.0.1:{port}/metrics", timeout=30) as metrics:
            assert b"feeder" in metrics.read()
    wait_until(lambda: host.records("summary/id"), "a summary on Sparkplug", 60)
