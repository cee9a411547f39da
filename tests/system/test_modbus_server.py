"""What the Modbus TCP server answers. The simulator's own registers are the expected values."""

import re

import pytest
from pymodbus.client import ModbusTcpClient

from harness import device, run, wait_until
from harness.blank import go_blank
from harness.modbus_client import (
    BAD_ADDRESS, BAD_FUNCTION, BAD_VALUE, NO_ANSWER, NO_SUCH_UNIT, Served)

CLOSED, OPEN = [0x0000], [0x0020]
LOG = range(0x0200, 0x025E)
SETTINGS = range(0x2000, 0x202A)
BREAKER_BLOCKS = [
    range(0x0000, 0x002D), range(0x0100, 0x0102), range(0x0180, 0x0183), LOG, SETTINGS]


def wait_mirrored(s, client, unit, registers):
    __tracebackhide__ = True
    client.wait(unit, registers[0], s.sim.get(unit, registers))


def read_blocks(client, unit=3):
    return [client.read(unit, block[0], len(block)) for block in BREAKER_BLOCKS]


def answers_until(client, registers, done):
    """All different answers to a read of unit 3, in order, until done(answer)."""
    answers = []

    def look():
        answer = client.read(3, registers[0], len(registers))
        if answer not in answers[-1:]:
            answers.append(answer)
        return done(answer)

    wait_until(look, "the last answer")
    return answers


def test_each_device_answers_with_its_own_registers(rig):
    s = Served(rig, device("a", "na1", 3, sim="history=8,record1=printed"),
               device("b", "na8", 4, sim="frame=3200,history=2,open"), device("c", "scr", 1))
    client = s.connect()
    for unit in 3, 4:
        for block in BREAKER_BLOCKS:
            wait_mirrored(s, client, unit, block)
    for block in range(0x002D, 0x0039), range(0x0186, 0x0189):
        wait_mirrored(s, client, 4, block)
    reserved = {0x1001, 0x1005, 0x1006, *range(0x101A, 0x1021), 0x1028, *range(0x1033, 0x103D)}
    for block in range(0x1001, 0x1025), range(0x1027, 0x1068):
        client.wait(1, block[0], [0 if at in reserved else s.sim.get(1, at) for at in block])


def test_what_is_not_polled_is_refused_and_gaps_read_as_0(rig):
    s = Served(rig, device(), device("charger", "scr", 1))
    s.sim.set(3, 0x000D, 4998)
    client = s.connect()
    client.wait(3, 0x000D, [4998, 0, 0])
    for unit, address, count in [
            (3, 0x000E, 2), (3, 0x002C, 2), (3, 0x002D, 1), (3, 0x00FF, 2), (3, 0x0140, 1),
            (3, 0x0101, 64), (3, 0x0182, 125), (3, 0x2800, 1), (3, 0xFFFF, 125), (1, 0x0000, 1),
            (1, 0x1024, 4), (1, 0x101A, 1)]:
        assert client.read(unit, address, count) == BAD_ADDRESS, hex(address)
    assert client.read(3, 0x0000, function=4) == BAD_ADDRESS
    assert [client.read(3, 0, count) for count in (0, 126, 0xFFFF)] == [BAD_VALUE] * 3
    assert [client.read(unit, 0) for unit in (0, 2, 255)] == [NO_SUCH_UNIT] * 3


def test_no_request_reaches_the_wire_whatever_is_allowed(rig):
    s = Served(rig, device(allow=["open", "close", "settings"], settings_interval="1h"))
    client, since = s.connect(), s.sim.mark()
    for request in ["06 2800 0100", "06 2007 03E8", "10 2800 0001 02 0100", "05 0000 FF00",
                    "0F 0000 0001 01 01", "16 2007 0000 0001", "17 0000 0001 2800 0001 02 0100",
                    "15 09 06 0001 0000 0001 0100", "06", "10 2800 007B F6", "01 0000 0001",
                    "08 0001 0000", "11", "2B 0E 01 00", "00"]:
        pdu = bytes.fromhex(request)
        for unit in 3, 0, 99:
            assert client.ask(unit, pdu) == bytes([pdu[0] | 0x80, BAD_FUNCTION]), request
    for _ in range(100):
        assert client.read(3, 0x2008) == [60]
    s.site.settle()
    assert s.sim.writes() == [] and s.sim.reads(3, 0x2008, since) == []


def test_mbpoll(rig):
    s = Served(rig, device(sim="load=600/610/590", server_unit=14, allow=["open"]))
    s.connect().wait(14, 0x0001, [600, 610, 590])

    def mbpoll(*arguments):
        return run("mbpoll", "-1", "-0", "-o", 10, "-p", s.port, "-a", 14, *arguments)

    done = mbpoll("-r", 0, "-c", 4, "127.0.0.1")
    assert re.findall(r"(?m)^\[\d\]:\s+(\d+)", done.stdout) == ["0", "600", "610", "590"]
    assert "Illegal data address" in mbpoll("-r", 0x3000, "127.0.0.1").stderr
    assert "Illegal function" in mbpoll("-r", 0x2800, "127.0.0.1", 0x0100).stderr
    s.sim("silence", 3)
    s.mqtt.wait("incomer/availability", "offline")
    assert "Target device failed to respond" in mbpoll("-r", 0, "127.0.0.1").stderr
    assert s.sim.writes() == []


def test_pymodbus(rig):
    s = Served(rig, device(sim="frame=3200,rated=2500,history=1"))
    with ModbusTcpClient("127.0.0.1", port=s.port, timeout=30) as client:
        assert client.read_holding_registers(0x0180, count=2, slave=3).registers == [3200, 1250]
        log = client.read_holding_registers(LOG[0], count=len(LOG), slave=3)
        assert log.registers == s.sim.get(3, LOG)
        assert client.read_holding_registers(0x0300, count=1, slave=3).exception_code == BAD_ADDRESS
        assert client.write_registers(0x2007, [900], slave=3).exception_code == BAD_FUNCTION
        assert client.read_holding_registers(0, count=1, slave=4).exception_code == NO_SUCH_UNIT


def test_a_unit_that_takes_anothers_place_shows_none_of_its_values(rig):
    slow = dict.fromkeys(["interval", "settings_interval", "log_interval"], "1h")
    s = Served(rig, device(sim="history=3,load=700", **slow), device("absent", address=9, sim=None))
    client = s.connect()
    assert client.read(9, 0x0000) == NO_ANSWER
    s.sim("silence", 3)
    s.mqtt.wait("incomer/availability", "offline")
    assert read_blocks(client) == [NO_ANSWER] * len(BREAKER_BLOCKS)

    s.sim("swap", "na1:3,rated=1000,load=300,open")
    expected = [s.sim.get(3, block) for block in BREAKER_BLOCKS]

    def all_are_new():
        answers = read_blocks(client)
        assert all(answer in (new, NO_ANSWER) for answer, new in zip(answers, expected))
        return answers == expected

    wait_until(all_are_new, "the new unit's values")


def test_a_swap_that_went_unseen_ends_the_former_units_values(rig):
    s = Served(rig, device(sim="load=700", interval="1h"))
    client = s.connect()
    client.wait(3, 0x0001, [700])
    s.sim("swap", "na1:3,rated=1000,load=300")
    client.wait(3, 0x0181, [1000])
    assert client.read(3, 0x0001) in (NO_ANSWER, [300])
    client.wait(3, 0x2007, [800])


@pytest.mark.parametrize("value, registers", [
    (0, []), (0xFFFF, []), (0, [range(0x0001, 0x002D), SETTINGS, LOG])])
def test_a_blank_controller_is_not_served(rig, value, registers):
    s = Served(rig, device(sim="history=2" if registers else "history=2,open"))
    client = s.connect()
    expected = [s.sim.get(3, block) for block in BREAKER_BLOCKS]
    go_blank(s.site, value, registers, seconds=3)

    def is_over():
        answers = read_blocks(client)
        assert all(answer in (old, NO_ANSWER) for answer, old in zip(answers, expected)), answers
        return answers == expected and s.sim.status(3)["blank"] == "off"

    wait_until(is_over, "the old values")


def test_a_position_that_was_read_once_is_not_served(rig):
    s = Served(rig, device(sim="open"))
    client = s.connect()
    # The read that would set it right is lost, so the wrong one stands for a whole time-out.
    s.sim.inject("drop_reply", unit=3, register=0x0000, skip=1)
    s.sim.blank(3, 0x0001, range(0x0000, 0x0001), seconds=0.001)
    answers = answers_until(client, range(1), lambda _: not s.sim.port_status()["waiting_faults"])
    answers += [client.read(3, 0x0000)]
    assert [0x0001] not in answers and OPEN in answers


@pytest.mark.parametrize("stale", [False, True])
def test_a_trip_record_is_served_whole_or_not_at_all(rig, stale):
    s = Served(rig, device(sim="history=2"))
    client = s.connect()
    before = s.sim.get(3, LOG)
    client.wait(3, LOG[0], before)
    s.sim("trip 3 earth_fault details=1s", *["stale"] * stale)
    answers = answers_until(client, LOG, lambda answer: answer not in (before, NO_ANSWER))
    assert answers[-1] == s.sim.get(3, LOG) and answers[-1][3] == 4
    assert NO_ANSWER in answers
    assert client.read(3, 0x0000) == OPEN


def test_a_write_shows_as_soon_as_it_is_confirmed(rig):
    slow = {"interval": "1h", "settings_interval": "1h"}
    s = Served(rig, device(allow=["open", "settings"], **slow),
               device("charger", "scr", 1, allow=["settings"], **slow))
    client = s.connect()
    assert (client.read(3, 0x2007), client.read(3, 0x0000)) == ([1600], CLOSED)
    assert s.mqtt.set("incomer", {"long_delay_current": 1200})["status"] == "confirmed"
    assert client.read(3, 0x2007) == [1200]
    assert s.mqtt.set("charger", {"charge_step": 3})["status"] == "confirmed"
    assert client.read(1, 0x1067) == [2]
    assert s.mqtt.command("incomer", "open")["status"] == "confirmed"
    assert client.read(3, 0x0000) == OPEN


def test_a_register_that_can_no_longer_be_read_is_not_served(rig):
    s = Served(rig, device(sim="history=1"))
    client = s.connect()
    client.wait(3, 0x000D, [5000])
    for register in 0x000D, 0x2008, 0x0200:
        s.sim("refuse", 3, register, "exception", 2)
        client.wait(3, register, NO_ANSWER)
    client.wait(3, 0x0006, [2300])
    assert client.read(3, 0x0006, 8) == NO_ANSWER


def test_no_word_of_a_doubted_counter_is_served(rig):
    s = Served(rig, device(model="na8"))
    client = s.connect()
    wait_mirrored(s, client, 3, range(0x002D, 0x0031))
    s.sim("energy", 3, 5, 5, 5)
    client.wait(3, 0x002E, NO_ANSWER)


@pytest.mark.parametrize("word", [0, 0x8421])
def test_a_counter_of_0_or_beyond_reason_is_served_with_its_block_from_the_first_read(rig, word):
    s = Served(rig, device(model="na8", interval="1h"), start=False)
    s.sim.pin(3, 0x002D, *[word] * 4)
    s.start()
    assert s.mqtt.wait("incomer/telemetry")["active_energy"] is None
    assert s.connect().read(3, 0x0000, 0x39) == s.sim.get(3, range(0x39))


def test_a_counter_that_shows_0_after_a_restart_is_not_served(rig):
    s = Served(rig, device(model="na8", interval="1h"), start=False)
    s.sim("energy", 3, 50000, 50000, 50000)
    s.start().mqtt.wait("incomer/telemetry", active_energy=50000)
    s.daemon.stop()
    s.sim("energy", 3, 0, 0, 0)
    s.daemon.start()
    client = wait_until(lambda: len(s.daemon.lines("modbus_server: listening")) == 2
                        and s.connect(), "the server")
    client.wait(3, 0x000D, [5000])
    assert client.read(3, 0x002D, 4) == NO_ANSWER


def test_a_reload_moves_unit_ids_and_keeps_connections_and_values(rig):
    s = Served(rig, device("a", address=3, sim="rated=1000"), device("b", address=4),
               device("c", address=5, sim="rated=1250"))
    client = s.connect()
    a, b, c = s.daemon.config["buses"][0]["devices"]
    a["server_unit"], b["server_unit"], c["name"] = 4, False, "renamed"
    expected = [s.sim.get(5, block) for block in BREAKER_BLOCKS]
    wait_until(lambda: read_blocks(client, 5) == expected, "every block")
    s.daemon.reload()

    def is_reloaded():
        assert read_blocks(client, 5) == expected
        return s.daemon.lines("reloaded") and len(s.mqtt.messages("renamed/telemetry")) > 2

    wait_until(is_reloaded, "the reload")
    assert (client.read(3, 0x0181), client.read(4, 0x0181)) == (NO_SUCH_UNIT, [1000])

    c["address"], c["server_unit"], c["name"] = 9, 5, "elsewhere"
    s.reload()
    assert client.read(5, 0x0181) == NO_ANSWER
