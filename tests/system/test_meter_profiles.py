"""Profiles for devices that are only read. Numbers are encoded by Python and served by pymodbus."""

import json
import math
import re
import struct
import sys

import pytest

from harness import DAEMON, ROOT, device, run, wait_until
from harness.commission import PATIENT, cli

FORMATS = {"uint32": "I", "int32": "i", "uint64": "Q", "int64": "q", "float32": "f", "float64": "d"}


def lay(address, kind, number, low_first=False):
    data = struct.pack(">" + FORMATS[kind], number)
    words = struct.unpack(f">{len(data) // 2}H", data)
    return dict(enumerate(words[::-1] if low_first else words, address))


def floats(numbers):
    return {key: word for address, number in numbers.items()
            for key, word in lay(address, "float32", number).items()}


def serve(rig, holding, inputs=None):
    """Return the bus of a server that is unit 3."""
    ours, theirs = rig.directory / "ours", rig.directory / "theirs"
    rig.process("socat", *(f"pty,raw,echo=0,link={end}" for end in (ours, theirs)))
    wait_until(theirs.exists, "the pair of ptys")
    rig.process(sys.executable, ROOT / "tests/system/harness/pymodbus_server.py", theirs,
                json.dumps(holding), json.dumps(inputs or {}))
    return {"port": ours, "baud": 38400, "timeout": "1s"}


def start(rig, broker, bus, model, profile=None, **config):
    if profile:
        (rig.directory / f"{model}.yaml").write_text(profile)
    return rig.daemon({"mqtt": {"url": broker.url}, "profile_dir": rig.directory, **config,
                       "buses": [{**bus, "devices": [device("it", model, 3)[1]]}]})


def example(model):
    page = (ROOT / "docs/meters.md").read_text()
    return re.search(rf"```yaml\n# \S+/{model}\.yaml\n(.*?)```", page, re.S)[1]


def test_every_type_in_either_word_order(rig, broker):
    cases = [("uint32", 4000000001), ("int32", -70001), ("uint64", 2**40 + 3),
             ("int64", -2**40 - 3), ("float32", -230.1), ("float64", 123456789.125)]
    unknown = [("uint32", 2**32 - 1), ("int32", -2**31), ("int32", 2**31 - 1),
               ("uint64", 2**64 - 1), ("int64", -2**63), ("float32", math.nan),
               ("float32", math.inf), ("float64", math.nan), ("float64", 1e300),
               ("float32", -9999), ("int32", -9999)]
    rows, registers, expected = {}, [{}, {}], {}
    for index, (kind, number) in enumerate((cases + unknown) * 2):
        low_first, key = index >= len(cases + unknown), f"value_{index}"
        rows[key] = {"address": 4 * index, "type": kind, "function": 3 + index % 2,
                     "word_order": "low_first" if low_first else "high_first"}
        if number == -9999:
            rows[key]["unknown"] = number
        registers[index % 2] |= lay(4 * index, kind, number, low_first)
        expected[key] = number if (kind, number) in cases else None
    start(rig, broker, serve(rig, *registers), "mine",
          json.dumps({"kind": "meter", "measurements": rows}))
    telemetry = broker.observer.wait("it/telemetry").json
    assert {key: telemetry[key] for key in expected} == expected


@pytest.mark.parametrize("model, holding, inputs, expected", [
    ("dtsu666", {6: 200, 7: 10} | floats(dict.fromkeys([*range(0x2000, 0x2022, 2)], 0) | {
        0x2000: 4001, 0x2008: 2312, 0x2010: 1500, 0x2012: -9000, 0x201E: 250, 0x202A: -950,
        0x2044: 4998, 0x101E: 12.34, 0x1028: 0.5}), {},
     {"voltage_l1_l2": 400.1, "voltage_l2": 231.2, "current_l3": 300, "active_power": -180,
      "reactive_power_l2": 5, "power_factor": -0.95, "frequency": 49.98, "import_energy": 2468,
      "export_energy": 100}),
    ("ddsu666", floats({0x2000: 229.5, 0x2002: 4.2, 0x2004: 0.9, 0x2006: 0.3, 0x200A: 0.93,
                        0x200E: 50.01, 0x4000: 812.25, 0x400A: 3.5}), {},
     {"voltage_l1": 229.5, "current_l1": 4.2, "active_power": 0.9, "reactive_power": 0.3,
      "power_factor": 0.93, "frequency": 50.01, "import_energy": 812.25, "export_energy": 3.5}),
    # The first value is the example in Eastron's manual.
    ("sdm630", {}, floats({address: address for address in range(2, 0xE2, 2)})
     | {0: 0x4366, 1: 0x3334},
     {"voltage_l1": 230.20001, "voltage_l3": 4, "current_l2": 8, "active_power_l3": 0.016,
      "active_power": 0.052, "apparent_power": 0.056, "reactive_power": 0.06, "frequency": 70,
      "import_energy": 72, "export_energy": 74, "voltage_l3_l1": 204, "current_neutral": 224}),
    ("micrologic", {31999: 7, 32000: 1} | floats({
        32027: 101, 32029: 102, 32031: 103, 32061: 231, 32063: 232, 32065: math.nan, 32071: 1,
        32073: 2, 32075: 3, 32077: 65400}) | lay(32103, "uint64", 5 * 10**9 + 1)
     | lay(32107, "uint64", 2**64 - 1), {},
     {"current_l3": 103, "voltage_l2": 232, "voltage_l3": None, "active_power": 65.4,
      "import_energy": 5000000.001, "export_energy": None}),
], ids=["dtsu666", "ddsu666", "sdm630", "micrologic"])
def test_the_built_in_maps(rig, broker, model, holding, inputs, expected):
    start(rig, broker, serve(rig, holding, inputs), model)
    telemetry = broker.observer.wait("it/telemetry").json
    assert {key: telemetry[key] for key in expected} == expected


def test_the_documented_meter(rig, broker):
    registers = dict.fromkeys(range(0x50), 0) | {0x31: 980, 0x33: 500}
    for address, number in {0: 2301, 2: 2302, 4: 2303, 0xC: 70000, 0xE: 70000, 0x10: 70000,
                            0x28: 473500, 0x34: 1234567, 0x4E: 12}.items():
        registers |= lay(address, "int32", number, low_first=True)
    daemon = start(rig, broker, serve(rig, {}, registers), "gnm3d",
                   example("gnm3d").replace("kWh", "KWH"))
    broker.observer.wait("it/telemetry", voltage_l3=230.3, current_l1=70, active_power=47.35,
                         power_factor=0.98, frequency=50, import_energy=123456.7, export_energy=1.2)
    assert broker.observer.latest("it/info")["units"]["import_energy"] == "kWh"
    daemon.stop()
    done = daemon.cli("doctor")
    assert "47.35 kW fits voltage times current" in done.stdout
    for wrong, complaint in [(("low_first", "high_first"), "V is no mains voltage"),
                             (("0.0001", "0.1"), "47350 kW is above voltage times current")]:
        (rig.directory / "gnm3d.yaml").write_text(example("gnm3d").replace(*wrong))
        done = daemon.cli("doctor")
        assert done.returncode == 1 and complaint in done.stdout, done.stdout


@pytest.mark.parametrize("sense, closed, opened", [("closed", 1, 0), ("open", 0, 1)])
def test_the_documented_breaker_in_either_sense(rig, broker, sense, closed, opened):
    sim = rig.simulator("--baud", 38400, "meter:3")
    sim.set(3, 0x20, 80, 2300)
    sim.set(3, 0x10, closed)
    start(rig, broker, {"port": sim.port, "baud": 38400}, "mccb",
          example("mccb").replace("closed:", f"{sense}:"))
    mqtt = broker.observer
    mqtt.wait("it/state", position="closed")
    mqtt.wait("it/telemetry", current_l1=80, voltage_l1=230)
    sim.set(3, 0x10, opened, *[0] * 16)
    mqtt.wait_event("it", "opened")
    sim.set(3, 0x10, closed, *[0] * 15, 80)
    mqtt.wait_event("it", "closed")
    sim.set(3, 0x30, 0b100)
    sim.set(3, 0x10, opened | 2)
    mqtt.wait_event("it", "trip", cause="instantaneous", description="Short circuit")
    assert [event["event_type"] for event in mqtt.events()] == ["opened", "closed", "trip"]


def test_reads_keep_to_the_profiles_limits_and_split_no_value(rig, broker):
    sim = rig.simulator("--baud", 38400, "meter:3")
    rows = {f"value_{n}": {"address": 1 + 5 * n, "type": "uint32"} for n in range(8)}
    for n in range(8):
        sim.set(3, 1 + 5 * n, n + 1, n + 1)
    start(rig, broker, {"port": sim.port, "baud": 38400}, "mine", json.dumps(
        {"kind": "meter", "function": 4, "longest_read": 8, "read_alignment": 2,
         "measurements": rows}))
    broker.observer.wait("it/telemetry", **{f"value_{n}": 0x10001 * (n + 1) for n in range(8)})
    for read in sim.requests():
        assert (read.function, read.register % 2, read.value % 2) == (4, 0, 0) and read.value <= 8
        assert all((row["address"] in read.registers) == (row["address"] + 1 in read.registers)
                   for row in rows.values())


METER = "kind: meter\nmeasurements:\n  a: "
BREAKER = "kind: breaker\nread_only: true\nstatus:\n  closed: {address: 0, bits: 0}\n"


def test_mistakes_are_named_with_their_line(tmp_path):
    (tmp_path / "config.yaml").write_text(
        f"mqtt: {{url: 'mqtt://127.0.0.1'}}\nprofile_dir: {tmp_path}\n"
        "buses: [{port: /dev/null, devices: [{name: it, model: mine}]}]")
    for text, message in [
        ("kind: meter", '1: a meter needs a row under "measurements"'),
        (METER + "{address: 0, type: float16}", "3: type must be"),
        (METER + "{address: 0, function: 6}", "3: function must be a whole number from 3 to 4"),
        (METER + "{address: 0, word_order: low_first}", "3: the type uint16 takes no word_order"),
        (METER + "{address: 0, scaled_by: ct}", "3: scaled_by must be a key under nameplate"),
        (METER + "{address: 0, type: int32, unknown: 0x100000000}", "3: unknown: the type int32"),
        (METER + "{address: 0, type: uint64}\nlongest_read: 2", "3: a needs a read of 4 registers"),
        (METER + "{address: 0}\n  b: {address: 0, function: 4}", "3: a has function 3, but"),
        (METER + "{address: 0, range: [1, 2], writable: true}", "3: a cannot be writable"),
        (METER + "{address: 0}\ncommands: {reset: {address: 2}}", "4: a meter has no commands"),
        (METER + "{address: 0}\nread_only: false", "4: read_only is not for a meter"),
        (BREAKER + "  open: {address: 0, bits: 1}", '4: status needs either "open" or "closed"'),
        (BREAKER + "  triped: {address: 0, bits: 1}", 'did you mean "tripped"'),
        (BREAKER.replace("read_only: true\n", ""), '3: a status with "closed" needs "read_only'),
        ("extends: micrologic\nread_only: false", "2: read_only cannot be changed"),
        ("extends: micrologic\nread_only: null", "2: read_only cannot be changed"),
        ("extends: sdm630\nkind: breaker", "2: kind cannot be changed"),
        ("extends: micrologic\ncommands: {open: {address: 1, value: 1}}", "2: a read_only breaker"),
    ]:
        (tmp_path / "mine.yaml").write_text(text)
        done = run(DAEMON, "check", "--config", tmp_path / "config.yaml")
        assert done.returncode != 0 and message in done.stderr, text


def test_a_scale_in_the_config_is_refused_because_it_would_do_nothing(rig):
    daemon = rig.daemon({"mqtt": {"url": "mqtt://127.0.0.1"}, "buses": [{
        "port": "/dev/null", "devices": [device("it", "sdm630", current_scale=40)[1]]}]},
        start=False)
    assert "current_scale is not for SDM630" in daemon.cli("check").stderr


def test_a_dump_of_a_meter_replays_in_the_simulator(rig):
    def telemetry(port):
        done = cli("read", port, "--address", 5, "--timeout", PATIENT, "--json")
        return json.loads(done.stdout)["telemetry"]

    sim = rig.simulator("--still", "sdm630:5,load=12/13/14")
    dump = rig.directory / "dump.txt"
    dump.write_text(cli("read", sim.port, "--address", 5, "--timeout", PATIENT, "--raw").stdout)
    original = telemetry(sim.port)
    assert original["current_l3"] == 14
    assert telemetry(rig.simulator("--load", dump).port) == original


def dtsu666_of_2016():
    """400 V between phases, and zeros where later ones have their energy."""
    listed = [*range(0x101E, 0x102A), *range(0x2000, 0x2046), *range(0x4000, 0x402A)]
    return dict.fromkeys(listed, 0) | {6: 1, 7: 10} | floats({
        0x2000: 4000, 0x2002: 4000, 0x2004: 4000, 0x2006: 2310, 0x2044: 5000, 0x401E: 81.5})


def test_a_dtsu666_that_is_set_up_as_a_ddsu666_gives_no_4000_volts(rig, broker):
    daemon = start(rig, broker, serve(rig, dtsu666_of_2016()), "ddsu666")
    daemon.wait_log("is the model right?")
    mqtt = broker.observer
    for _ in range(2):
        mqtt.wait_next("it/telemetry")
    assert mqtt.latest("it/availability").text == "offline"
    assert {value for message in mqtt.messages("it/telemetry")
            for key, value in message.json.items() if key != "time"} == {None}


def test_doctor_notices_counters_that_are_elsewhere(rig, broker):
    daemon = start(rig, broker, serve(rig, dtsu666_of_2016()), "dtsu666")
    broker.observer.wait("it/telemetry", voltage_l1=231)
    daemon.stop()
    assert "it has counted no energy" in daemon.cli("doctor").stdout
