"""Meters and other makers' breakers on the Modbus TCP server."""

import itertools
import re
import struct

import pytest

from harness import device, run, wait_until
from harness.modbus_client import BAD_ADDRESS, NO_ANSWER, Served

LOAD = "load=20/30/50,power_factor=0.8"
MODELS = ["dtsu666", "ddsu666", "sdm630", "sdm120", "micrologic"]
# Unit, function, address and value of a float, in the units of the makers' tables.
FLOATS = [
    (1, 3, 0x2006, 2300), (1, 3, 0x200E, 30000), (1, 3, 0x2044, 5000), (1, 3, 0x101E, 1234.5),
    (2, 3, 0x2002, 20), (2, 3, 0x4000, 1234.5), (3, 4, 0x000A, 50), (3, 4, 0x0034, 18400),
    (3, 4, 0x004A, 67.8), (4, 4, 0x0000, 230), (4, 4, 0x0046, 50), (5, 3, 32029, 30),
]

OWN_METER = """\
kind: meter
title: Mine
read_alignment: 2
measurements:
  voltage_l1: {address: 0x0011, unit: V, function: 4}
  current_l1: {address: 0x0014, unit: A, function: 4}
  frequency: {address: 0x0012, unit: Hz}
"""


def words(number):
    return list(struct.unpack(">HH", struct.pack(">f", number)))


def start(rig, *devices, **options):
    s = Served(rig, *devices, start=False, **options)
    s.sim("energy", "all", 1234.5, 67.8, 9)
    return s.start()


def test_each_model_answers_to_its_own_function(rig):
    s = start(rig, *(device(model, model, unit, sim=LOAD) for unit, model in enumerate(MODELS, 1)))
    client = s.connect()
    for unit, function, address, value in FLOATS:
        [number] = struct.unpack(">f", struct.pack(">HH", *client.read(unit, address, 2, function)))
        assert number == pytest.approx(value), (unit, hex(address))
        assert client.read(unit, address, 2, 7 - function) == BAD_ADDRESS
    assert client.read(1, 0x0006, 2) == [1, 10]
    block = client.read(4, 0x0000, 0x4C, function=4)
    assert block[:8] == [*words(230), 0, 0, 0, 0, *words(20)]
    assert block[0x48:0x4A] == words(1234.5)

    done = run("mbpoll", "-1", "-0", "-o", 10, "-p", s.port, "-a", 3, "-t", "3:float", "-B",
               "-r", 6, "-c", 3, "127.0.0.1")
    assert re.findall(r"(?m)^\[\d+\]:\s+(\S+)", done.stdout) == ["20", "30", "50"]
    s.sim("silence", 3)
    client.wait(3, 0x0000, NO_ANSWER, function=4)


def test_another_makers_breaker_shows_its_trip(rig):
    s = start(rig, device("nsx", "micrologic", 7))
    client = s.connect()
    assert client.read(7, 32000) == [0b001]
    s.sim.trip(7, "earth_fault")
    s.mqtt.wait("nsx/state", tripped=True)
    assert client.read(7, 31999, 2) == [s.sim.get(7, 31999), 0b110]
    assert client.read(7, 32371) == BAD_ADDRESS


def test_a_float_is_never_half_old_and_half_new(rig):
    s = start(rig, device("meter", "sdm120", 5, interval="20ms"))
    client, voltages = s.connect(), [words(229.37), words(241.93)]
    for voltage in itertools.islice(itertools.cycle(voltages), 20):
        s.sim.pin(5, 0x0000, *voltage)

        def has_changed():
            answer = client.read(5, 0x0000, 2, function=4)
            assert answer in [*voltages, words(230)]
            return answer == voltage

        wait_until(has_changed, "the new voltage")


def test_a_profile_may_mix_functions_and_align_its_reads(rig):
    (rig.directory / "meter.yaml").write_text(OWN_METER)
    s = Served(rig, device("mine", "meter", 5), start=False)
    s.daemon.configure({**s.daemon.config, "profile_dir": rig.directory})
    s.sim.set(5, 0x0010, 7, 230, 50, 7, 12, 7)
    client = s.start().connect()
    assert client.read(5, 0x0010, 6, function=4) == [0, 230, 0, 0, 12, 0]
    assert client.read(5, 0x0012, 2) == [50, 0]
    assert client.read(5, 0x0011, 2) == BAD_ADDRESS
