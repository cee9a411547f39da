"""The simulated wire: its pace, its faults and its adapter."""

import fcntl
import struct
import termios
import time

import pytest

from harness import wait_until, with_crc

TIOCGEXCL = 0x80045440
STATUS = with_crc("03 03 00 00 00 01")
CLOSED = with_crc("03 03 02 00 00")
WRITE = with_crc("03 06 20 08 00 1E")


@pytest.fixture
def sim(simulator):
    return simulator("--baud", 115200, "--still", "na1:3-4")


@pytest.fixture
def master(rig, sim):
    return rig.master(sim.port)


def test_a_read_holds_the_line_as_long_as_a_real_one(rig):
    sim = rig.simulator("na1")
    master = rig.master(sim.port)
    character = 11 / 9600
    began = time.monotonic()
    master.read(3, 0x0000, 18)
    assert time.monotonic() - began >= (13 + 2 * 18 + 3.5) * character + 0.005
    request, reply = sim.frames()
    assert request.end - request.start == pytest.approx(8 * character, abs=1e-5)
    assert reply.start - request.end == pytest.approx(3.5 * character + 0.005, abs=1e-5)


@pytest.mark.parametrize("fault, request_bytes, received, written", [
    ("drop_request", WRITE, b"", False),
    ("drop_reply", WRITE, b"", True),
    ("half", STATUS, CLOSED[:3], False),
    ("bad_crc", STATUS, bytes.fromhex("03 03 02 00 20") + CLOSED[-2:], False),
    ("wrong_address sender=9", STATUS, with_crc("09 03 02 00 20"), False),
    ("unasked", STATUS, CLOSED + with_crc("04 03 02 00 20"), False),
    ("wrong_echo", WRITE, with_crc("03 06 20 08 00 1F"), True),
    ("wrong_echo_register", WRITE, with_crc("03 06 20 09 00 1E"), True),
    ("exception code=6", WRITE, with_crc("03 86 06"), False),
], ids=lambda value: value if isinstance(value, str) else "")
def test_a_fault_strikes_once(sim, master, fault, request_bytes, received, written):
    sim.inject(fault)
    master.send(request_bytes)
    assert master.receive(len(received)) == received
    assert master.read(3, 0x2008) == [30 if written else 60]


def test_noise(sim, master):
    sim.inject("noise_before", bytes=2)
    sim.inject("noise_after", bytes=4)
    master.send(STATUS)
    assert master.receive(2 + 7)[2:] == CLOSED
    master.send(STATUS)
    assert master.receive(7 + 4)[:7] == CLOSED
    sim("send 00 FF")
    assert master.receive(2) == b"\x00\xff"


def test_a_late_reply_lets_others_pass(sim, master):
    sim.inject("late", by=0.3, unit=3)
    master.send(STATUS + with_crc("04 03 01 80 00 01"))
    assert master.receive(14) == with_crc("04 03 02 07 D0") + CLOSED
    assert sim.frames()[-1].start - sim.frames()[0].end > 0.3


def test_a_fault_waits_for_its_request(sim, master):
    sim.inject("exception", unit=4, function=3, register=0x0181, skip=1, count=2)
    assert master.read(3, 0x0181) == [2000]
    assert master.read(4, 0x0180) == [2000]
    assert [master.read(4, 0x0180, 2) for _ in range(4)] == [[2000, 2000], 4, 4, [2000, 2000]]


def test_chaos_repeats_with_its_seed(sim, master):
    def notes():
        since = sim.mark()
        sim("chaos", 0.5, seed=7, by=0.001)
        master.send(STATUS * 30)
        wait_until(lambda: len(sim.requests(since=since)) == 30)
        return [request.note for request in sim.requests(since=since)]

    first = notes()
    assert first == notes()
    assert "" in first and len(set(first)) > 5


def test_silent_and_resting_units(sim, master):
    sim("silence 3")
    sim.trip(3, "neutral")
    master.send(STATUS)
    assert master.read(4, 0x0180) == [2000]
    sim("revive 3")
    assert master.read(3, 0x0203) == [6]
    sim("config", 3, rest=3600)
    master.send(STATUS)
    assert master.read(4, 0x0180) == [2000]


def test_two_units_at_one_address_garble_the_reply(sim, master):
    sim("add na1:3")
    master.send(STATUS)
    reply = master.receive(7)
    assert reply != with_crc(reply[:-2])


def test_an_echoing_adapter(sim, master):
    sim("echo on")
    master.send(STATUS)
    assert master.receive(15) == STATUS + CLOSED


def test_unplug_and_plug(rig):
    sim = rig.simulator("--unplugged", "na1")
    for _ in range(2):
        assert not sim.port.is_symlink()
        sim("plug")
        master = rig.master(sim.port)
        assert master.read(3, 0x0180) == [2000]
        sim("unplug")
        with pytest.raises(OSError):
            master.send(STATUS)


def test_exclusive_mode_ends_with_its_last_holder(rig, sim, master):
    def exclusive(port):
        return struct.unpack("i", fcntl.ioctl(port.fd, TIOCGEXCL, bytes(4)))[0]

    visitor = rig.master(sim.port)
    fcntl.ioctl(master.fd, termios.TIOCEXCL)
    visitor.close()
    wait_until(lambda: sim.port_status()["holders"] == 1)
    assert exclusive(master)
    master.close()
    wait_until(lambda: sim.port_status()["holders"] == 0)
    assert not exclusive(rig.master(sim.port))
