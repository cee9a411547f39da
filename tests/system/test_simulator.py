"""The simulated devices, against the manuals and against mbpoll."""

import re

import pytest

from harness import SIMULATOR, SimulatorError, run, wait_until, with_crc


@pytest.fixture
def bus(rig):
    def start(*arguments):
        sim = rig.simulator("--baud", 115200, "--turnaround", "0", "--still", *arguments)
        return sim, rig.master(sim.port)

    return start


@pytest.mark.parametrize("spec, request_hex, reply_hex", [
    ("na1,load=1/2/3", "03 03 00 01 00 03 55 E9", "03 03 06 00 01 00 02 00 03 E4 14"),
    ("na8,open", "03 03 00 01 00 01 D4 28", "03 03 02 00 00 C1 84"),
    ("na1", "03 06 20 07 07 D0 31 85", "03 06 20 07 07 D0 31 85"),
    ("na1", "03 06 28 00 01 00 80 18", "03 06 28 00 01 00 80 18"),
    ("na1", "03 06 28 00 02 00 80 E8", "03 06 28 00 02 00 80 E8"),
])
def test_frames_of_the_manuals(bus, spec, request_hex, reply_hex):
    sim, master = bus(spec)
    master.send(request_hex)
    assert master.receive(len(reply_hex.split())) == bytes.fromhex(reply_hex)
    assert [(f.kind, f.hex) for f in sim.frames()] == [
        ("request", request_hex), ("reply", reply_hex)]


def mbpoll(sim, register, *values, count=1, line=("-b", 9600, "-P", "none", "-s", 2), timeout=10):
    done = run("mbpoll", "-m", "rtu", *line, "-a", 3, "-0", "-1", "-o", timeout, "-r", register,
               *([] if values else ["-c", count]), sim.port, *values)
    if done.returncode:
        return None
    return [int(value) for value in re.findall(r"^\[\d+\]:\s+(\d+)", done.stdout, re.M)]


def test_mbpoll_reads_and_writes(simulator):
    sim = simulator("--still", "na1:3,frame=3200,rated=2500,load=1000/1100/1200")
    assert mbpoll(sim, 0x0180, count=3) == [3200, 1250, 400]
    assert mbpoll(sim, 0x0000, count=4) == [0, 500, 550, 600]
    assert mbpoll(sim, 0x2007, 900) == []
    assert mbpoll(sim, 0x2007) == [900]
    assert mbpoll(sim, 0x2800, 0x0100) == []
    wait_until(lambda: mbpoll(sim, 0x0000, count=2) == [0x20, 0])


@pytest.mark.parametrize("baud, parity, answers", [
    (19200, "even", True), (9600, "even", False), (19200, "odd", False), (19200, "none", False)])
def test_a_unit_hears_only_its_own_line_format(simulator, baud, parity, answers):
    sim = simulator("na1,baud=19200,parity=even")
    values = mbpoll(sim, 0x0180, line=("-b", baud, "-P", parity), timeout=10 if answers else 0.05)
    wait_until(sim.requests)
    assert values == ([2000] if answers else None)
    assert len(sim.frames()) + sim.port_status()["waiting_frames"] == 1 + answers


def test_a_killed_master_can_come_back_with_parity(rig):
    sim = rig.simulator("na1,parity=even")
    line = ("-b", 9600, "-P", "even")
    first = rig.process("mbpoll", "-m", "rtu", *line, "-a", 99, sim.port)
    wait_until(sim.requests)
    first.kill()
    wait_until(lambda: sim.port_status()["holders"] == 0)
    assert mbpoll(sim, 0x0180, line=line) == [2000]


def test_measurements_follow_from_the_load(bus):
    _, master = bus("na1,load=1000/1000/700,power_factor=-0.8")
    assert master.read(3, 0x0001, 13) == [
        1000, 1000, 700, 300, 0, 2300, 2300, 2300, 3984, 3984, 3984, 0x10000 - 80, 5000]
    assert master.read(3, 0x0010, 2) == [3984, 222]
    assert master.read(3, 0x0021, 3) == [0x10000 - 184, 138, 230]
    assert master.read(3, 0x002A, 3) == [0x10000 - 497, 373, 621]


def test_loads_drift_unless_pinned(rig):
    sim = rig.simulator("na1,load=60000")
    sim.pin(3, 0x0002, 7)
    first = sim.get(3, 0x0001)
    wait_until(lambda: sim.get(3, 0x0001) != first)
    assert 55000 < first < 65000
    assert sim.get(3, 0x0002) == 7


def test_na8_serial_number_and_energy(bus):
    sim, master = bus("na8,frame=3200,serial=201605132590")
    assert master.read(3, 0x0186, 3) == [0x2590, 0x0513, 0x2016]
    sim("energy", 3, 2 * 0x12345, -4, 0)
    assert master.read(3, 0x002D, 8) == [0x2345, 1, 0, 0, 0xFFFE, 0xFFFF, 0xFFFF, 0xFFFF]
    sim("config", 3, words="high_first")
    assert master.read(3, 0x002D, 4) == [0, 0, 1, 0x2345]


@pytest.mark.parametrize("layout, l3", [("packed", 0x020A), ("printed", 0x0210)])
def test_a_trip_shifts_the_log(bus, layout, l3):
    sim, master = bus(f"na8,frame=3200,record1={layout}")
    sim("clock 3 2026-02-28T23:59:58 frozen")
    assert sim.trip(3, "earth_fault", currents=[10, 20, 30, 41], duration=0.25) == {
        "address": 3, "cause": "earth_fault", "cause_code": 4, "time": "2026-02-28T23:59:58",
        "duration": 0.25, "currents": [10, 20, 30, 42]}
    assert master.read(3, 0x0000) == [0x30]
    assert master.read(3, 0x0200, 4) == [0x2602, 0x2823, 0x5958, 4]
    assert master.read(3, 0x0208, 2) + master.read(3, l3, 2) == [5, 10, 15, 21]
    assert master.read(3, 0x0213) == [25]

    sim("clock 3 unset")
    assert sim.trip(3, 99)["time"] is None
    assert master.read(3, 0x021C, 4) == [5, 10, 15, 21]
    for cause in range(11, 17):
        sim.trip(3, cause)
    causes = [0x0203, 0x0217, 0x022B, 0x0234, 0x023D, 0x0246, 0x024F, 0x0258]
    assert [master.read(3, cause)[0] for cause in causes] == [16, 15, 14, 13, 12, 11, 99, 4]
    assert master.read(3, 0x025D) == [25]
    sim("clear_log 3")
    assert master.read(3, 0x0200, 94) == [0] * 94


def test_trips_at_awkward_moments(bus):
    sim, master = bus("na1:3-6")
    sim.trip(3, 1, delay=3600)
    assert master.read(3, 0x0000) + master.read(3, 0x0203) == [0x20, 0]
    sim.trip(3, 2, delay=0.01)
    wait_until(lambda: master.read(3, 0x0203) == [2])

    sim.trip(4, 3, reclose=True)
    assert master.read(4, 0x0000) + master.read(4, 0x0203) == [0, 3]

    sim.trip(5, 4, on_read=2)
    assert [master.read(5, register)[0] for register in (0x0203, 0, 0x0203, 0)] == [0, 0, 4, 0x20]

    sim("open 6")
    sim("config", 6, close_onto="making_current_release")
    master.write(6, 0x2800, 0x0200)
    wait_until(lambda: master.read(6, 0x0203) == [8])
    assert sim.position(6) == "open"


def test_writes_to_clock_and_address(bus):
    sim, master = bus("na1")
    sim("clock 3 frozen")
    for offset, value in enumerate([0x2812, 0x3123, 0x5959]):
        master.write(3, 0x0140 + offset, value)
    assert sim("clock 3 running") == "2028-12-31T23:59:59"
    wait_until(lambda: sim("clock 3").startswith("2029-01-01T00:0"))
    assert master.write(3, 0x0100, 9) is None
    assert master.read(9, 0x0100) == [9]
    assert master.write(9, 0x0001, 1) == 2


def test_units_that_do_not_obey(bus):
    _, master = bus("na1:3,writes=ignore", "na1:4,writes=reject", "na1:5,stuck,travel=0")
    assert [master.write(unit, 0x2008, 15) for unit in (3, 4, 5)] == [None, 3, None]
    assert [master.read(unit, 0x2008) for unit in (3, 4, 5)] == [[60], [60], [15]]
    assert master.write(5, 0x2800, 0x0100) is None
    assert master.read(5, 0x0000) == [0]


def test_unlisted_and_refused_registers(bus):
    sim, master = bus("na1:3", "na1:4,unlisted=exception", "na1:5,unlisted=silent")
    assert master.read(3, 0x000D, 4) == [5000, 0, 0, 3984]
    assert master.read(4, 0x000D, 4) == 2
    master.request(5, 3, 0x000D, 4)
    assert master.read(5, 0x0180) == [2000]
    sim("refuse 3 0x0180-0x0181 exception 6")
    assert master.read(3, 0x0181, 2) == 6


def test_regulator(bus):
    sim, master = bus("scr")
    master.write(1, 0x1027, 1)
    assert master.read(1, 0x1029, 6) == [100, 100, 100, 123, 230, 0]
    sim("fault 1 overheat")
    master.write(1, 0x1027, 1)
    assert master.read(1, 0x1027) + master.read(1, 0x102E) == [0, 10]
    master.write(1, 0x1025, 0)
    assert master.read(1, 0x102E) == [0]
    assert master.read(1, 0x1024, 2) == 2

    assert [master.write(1, 0x1007, value) for value in (200, 201)] == [None, 3]
    assert [master.write(1, 0x1061, value) for value in (9999, 0)] == [None, 3]
    master.write(1, 0x1026, 0)
    master.write(1, 0x1022, 0)
    assert master.read(1, 0x1007) + master.read(1, 0x1021, 4) == [10, 12, 0, 45, 1200]

    master.send("01 03 10 07 00 01 00 00")
    assert master.receive(5) == with_crc("01 83 04")
    master.send(with_crc("01 10 10 07 00 01 02 FF FF"))
    assert master.receive(8) == with_crc("01 10 10 07 00 01")
    assert master.read(1, 0x1007) == [0xFFFF]

    master.write(1, 0x1032, 1)
    master.write(1, 0x1030, 3)
    sim("config", 1, comm_timeout=0.01)
    wait_until(lambda: sim.status(1)["fault_code"] == 11)
    assert sim.status(1)["baud"] == 14400


def test_a_dump_becomes_a_unit(rig, tmp_path):
    dump = tmp_path / "dump.txt"
    dump.write_bytes(
        b"\xef\xbb\xbf# from the site\r\nmodel na1\r\naddress 7 # panel B\r\n\r\n0x0001 0x04B0\r\n"
        b"0x000E exception 2\r\n0x000F silent # no reply\r\n0x0020 0x0005")
    master = rig.master(rig.simulator("--load", dump).port)
    assert [master.read(7, register) for register in (0x01, 0x0E, 0x20)] == [[1200], 2, [5]]
    master.request(7, 3, 0x000F, 1)
    assert master.read(7, 0x0001) == [1200]


@pytest.mark.parametrize("text, error", [
    ("model na2", ':1: "na2" is not one of na1, na8, scr'),
    ("model na1\n0x0001 5", ':2: "model" and "address" must come first'),
    ("model na1\naddress 3\n\n0x0001 0x10000", ':4: "0x10000" is not a whole number'),
    ("model na1\naddress 3\n0x0001 exception", ':3: expected "silent" or "exception CODE"'),
    ("#" * 2000, ":1: the line is longer"),
], ids=["model", "order", "value", "refusal", "length"])
def test_a_bad_dump_names_line_and_cause(tmp_path, text, error):
    dump = tmp_path / "dump.txt"
    dump.write_text(text)
    done = run(SIMULATOR, "--link", tmp_path / "port", "--load", dump)
    assert done.returncode == 1
    assert done.stderr.startswith(f"{dump}{error}")


@pytest.mark.parametrize("arguments, cause", [
    ([], "at least one unit"), (["na1:248"], "1 to 247"), (["na1,fraim=1"], '"fraim=1"'),
    (["--baud", "fast", "na1"], "--baud"), (["--loud", "na1"], "--loud"),
])
def test_usage_errors(tmp_path, arguments, cause):
    done = run(SIMULATOR, "--link", tmp_path / "port", *arguments)
    assert done.returncode == 2
    assert cause in done.stderr


def test_a_file_in_the_way_of_the_link_is_kept(tmp_path):
    (tmp_path / "port").write_text("mine")
    assert run(SIMULATOR, "--link", tmp_path / "port", "na1").returncode == 1
    assert (tmp_path / "port").read_text() == "mine"


def test_commands_on_stdin(tmp_path):
    done = run(SIMULATOR, "--link", tmp_path / "port", "na1",
               stdin=f"open 3\r\nget 3 0\nopen 4\n{'x' * 5000}\nquit")
    assert done.stdout.splitlines() == [
        "ok", "ok 0x0020", "error no breaker at 4", "error a command has at most 2048 bytes", "ok"]
    assert done.returncode == 0


def test_commands_from_the_client(simulator):
    sim = simulator("na1")
    done = run(SIMULATOR, "ctl", sim.control, "trip", 3, "earth_fault")
    assert (done.returncode, sim.position(3)) == (0, "open")
    assert run(SIMULATOR, "ctl", sim.control, "trip", 3, "boredom").returncode == 1
    sim("swap na8:3")
    assert (sim.status(3)["model"], sim.get(3, 0x0203)) == ("na8", 0)
    with pytest.raises(SimulatorError, match="usage: trip"):
        sim("trip 3")
    sim.stop()
    assert not sim.port.is_symlink() and not sim.control.exists()
