"""breaker2mqtt read."""

import json
import re

import pytest

from harness import DAEMON, device, wait_until
from harness.commission import PATIENT, cli


def read(sim, *options):
    done = cli("read", sim.port, "--baud", 38400, *options)
    assert done.returncode == 0, done.stderr
    assert sim.writes() == []
    return done.stdout


def values(sim, *options):
    snapshot = json.loads(read(sim, "--json", *options))
    del snapshot["time"]
    return snapshot


@pytest.fixture
def bus(simulator):
    return lambda *arguments: simulator("--still", "--baud", 38400, *arguments)


def test_the_table_has_values_with_units(bus):
    sim = bus("na8:7,frame=3200,rated=2500,load=600/610/590")
    sim.trip(7, "earth_fault", reclose=True)
    table = read(sim, "--address", 7, "--timeout", PATIENT)
    assert table.startswith("NA8 at address 7")
    for row in ("position +closed", "current_l2 +610  A", "rated_current +2500  A",
                "long_delay_current +2000  A", "serial_number +202406110007", "earth_fault +20.*"):
        assert re.search(f"^  {row}$", table, re.MULTILINE), row
    assert "\033" not in table


def test_a_device_by_name_has_the_configs_scaling(site):
    s = site(device("щит 1", sim="load=500", current_factor=2), device("b", "scr"), start=False)
    snapshot = json.loads(s.daemon.cli("read", "щит 1", "--json").stdout)
    assert snapshot["telemetry"]["current_l1"] == 1000
    assert len(snapshot["settings"]) == 39
    assert snapshot["trips"] == []
    for name in (["nobody"], []):
        done = s.daemon.cli("read", *name)
        assert done.returncode == 2 and "щит 1 or b" in done.stderr


def test_a_regulator_is_found_at_its_factory_address(bus):
    sim = bus("scr")
    sim("fault", 1, "overheat")
    assert values(sim)["state"] == {"running": False, "fault": "overheat", "fault_code": 10}


def test_an_echoing_adapter_is_named_and_coped_with(bus):
    sim = bus("--echo", "na1,load=700")
    done = cli("read", "--port", sim.port, "--baud", 38400, "--json", "--trace")
    assert json.loads(done.stdout)["telemetry"]["current_l1"] == 700
    assert "local_echo: true" in done.stderr and "> 03 03 00 00" in done.stderr


@pytest.mark.parametrize("register", [0x0000, 0x0180, 0x0200])
def test_a_late_reply_becomes_no_value(bus, register):
    sim = bus("na8,history=3")
    clean = values(sim, "--model", "na8")
    for _ in range(2):
        sim.inject("late", by=0.45, register=register)
    assert values(sim) == clean
    assert any(frame.note == "late" for frame in sim.frames())


def test_a_trip_during_the_reading_does_not_tear_the_log(bus):
    sim = bus("na1,history=7")
    before = values(sim, "--model", "na1")["trips"]
    sim.trip(3, "neutral", on_read=2)
    after = values(sim, "--model", "na1")["trips"]
    assert after[0]["cause"] == "neutral"
    assert [trip["raw"][:24] for trip in after[1:]] == [trip["raw"][:24] for trip in before]


def test_a_refused_register_is_null(bus):
    sim = bus("na1,load=400")
    sim("refuse", 3, 0x0002, "exception", 2)
    telemetry = values(sim, "--model", "na1")["telemetry"]
    assert [telemetry[f"current_l{phase}"] for phase in "123"] == [400, None, 400]


def test_a_silent_address_fails_with_advice(bus):
    done = cli("read", bus("na1").port, "--address", 9, "--timeout", "50ms")
    assert (done.returncode, done.stdout) == (1, "")
    assert "address 9 does not answer" in done.stderr and "terminal 10" in done.stderr


def test_a_device_that_falls_silent_gives_no_half_result(rig, bus):
    sim = bus("na1,turnaround=100ms")
    reading = rig.process(DAEMON, "read", sim.port, "--baud", 38400,
                          "--model", "na1")
    wait_until(lambda: sim.reads(register=0x0200), "the first block")
    sim("silence", 3)
    assert reading.wait_exit() == 1
    assert "stopped answering" in reading.log and "Measurements" not in reading.log


@pytest.mark.parametrize("unit, lines", [
    ("na8:9,frame=3200,rated=2500,history=5,words=high_first,record1=printed",
     ["model na8", "0x0180 0x0C80", "0x000E 0x0000 # unlisted"]),
    ("na1:9,open,history=2,unlisted=exception,record1=printed",
     ["0x0000 0x0020", "0x020A exception 2", "0x0186 exception 2 # unlisted"]),
    ("scr:9", ["model scr", "0x102F 0x0009"]),
])
def test_a_dump_loads_into_the_simulator(bus, tmp_path, unit, lines):
    real = bus(unit)
    dump = read(real, "--address", 9, "--raw", "--timeout", PATIENT)
    assert set(lines) <= set(dump.splitlines())
    (tmp_path / "dump").write_text(dump)
    copy = bus("--load", tmp_path / "dump")
    again = read(copy, "--address", 9, "--raw", "--timeout", PATIENT)
    assert again.splitlines()[1:] == dump.splitlines()[1:]
    assert values(copy, "--address", 9) == values(real, "--address", 9)
    assert real.reads(register=0x1025) == real.reads(register=0x2800) == []


def test_a_dump_records_silence(bus):
    sim = bus("na1")
    sim("refuse", 3, range(0x0012, 0x0021), "silent")
    assert "\n0x0012 silent # unlisted\n" in read(sim, "--model", "na1", "--raw")
