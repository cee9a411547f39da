"""The daemon against pymodbus, so that it is not merely wrong in the same way as the simulator."""

import json
import sys

from harness import ROOT, device, wait_until


def test_it_reads_and_writes_a_pymodbus_server(rig, broker):
    listed = [*range(0x0E), 0x10, 0x11, *range(0x21, 0x2D), 0x100, 0x101, *range(0x200, 0x25E),
              0x2000, 0x2001, 0x2002, *range(0x2007, 0x2012), *range(0x2016, 0x202A)]
    registers = dict.fromkeys(listed, 0) | {
        0x00: 0x20, 0x01: 1, 0x02: 2, 0x03: 3, 0x06: 2301, 0x2A: 0xFFF6, 0x180: 3200, 0x181: 1250,
        0x182: 400, 0x200: 0x2612, 0x201: 0x2110, 0x202: 0x0005, 0x203: 4, 0x208: 450, 0x213: 41,
        0x2007: 1000, 0x2009: 4000, 0x200B: 0xFFFF}
    ours, theirs = rig.directory / "ours", rig.directory / "theirs"
    rig.process("socat", *(f"pty,raw,echo=0,link={end}" for end in (ours, theirs)))
    wait_until(theirs.exists, "the pair of ptys")
    rig.process(sys.executable, ROOT / "tests/system/harness/pymodbus_server.py", theirs,
                json.dumps(registers))
    rig.daemon({"mqtt": {"url": broker.url}, "buses": [{
        "port": ours, "baud": 38400, "timeout": "1s", "devices": [device(allow=["settings"])[1]]}]})

    mqtt = broker.observer
    mqtt.wait("incomer/state", position="open")
    mqtt.wait("incomer/info", frame_current=3200, rated_current=2500)
    mqtt.wait("incomer/telemetry", current_l1=2, current_l3=6, voltage_l1=230.1, active_power=-20)
    mqtt.wait("incomer/settings", long_delay_current=2000, instantaneous_current="off")
    [record] = mqtt.wait("incomer/trips")["records"]
    assert record.items() >= {"cause": "earth_fault", "breaker_time": "2026-12-21T10:00:05",
                              "current_l1": 900, "duration": 0.41}.items()
    assert mqtt.set("incomer", {"long_delay_current": 2400})["status"] == "confirmed"
    mqtt.wait("incomer/settings", long_delay_current=2400)
