"""breaker2mqtt scan."""

import re
import signal

import pytest

from harness import DAEMON, device, wait_until
from harness.commission import Gateway, cli


def scan(port, addresses, *options):
    return cli("scan", port, "--addresses", addresses, *options)


def found(done):
    """The printed config's models by address."""
    pairs = re.findall(r"^ +model: (\w+)\n +address: (\d+)$", done.stdout, re.MULTILINE)
    return {int(address): model for model, address in pairs}


def test_all_addresses_are_covered_and_the_config_runs(rig, broker):
    sim = rig.simulator("na1:3", "scr:1", "na8:247,frame=3200,rated=2500")
    done = cli("scan", sim.port)
    assert (done.returncode, found(done)) == (0, {1: "scr", 3: "na1", 247: "na8"}), done.stderr
    assert "NA8, frame 3200 A, rated 2500 A, serial number 202406110247" in done.stderr
    asked = list(dict.fromkeys(frame.unit for frame in sim.requests()))
    assert asked[:2] == [3, 1] and sorted(asked) == list(range(1, 248))

    daemon = rig.daemon(done.stdout.replace("mqtt://localhost:1883", broker.url))
    assert daemon.cli("check").returncode == 0
    for name in ("regulator-1", "breaker-3", "breaker-247"):
        broker.observer.wait(f"{name}/availability", "online")
    assert sim.writes() == []


@pytest.mark.parametrize("unlisted", ["zero", "exception", "silent"])
def test_models_are_told_apart_whatever_unlisted_registers_do(simulator, unlisted):
    sim = simulator(*(f"{unit},unlisted={unlisted}" for unit in ("na1:10", "na8:11", "scr:12")))
    done = scan(sim.port, "9-13")
    assert found(done) == {10: "na1", 11: "na8", 12: "scr"}, done.stderr
    # Only zeros leave room for an NA8 with nothing in its own registers.
    assert re.findall(r"address (\d+):.*unsure", done.stderr) == ["10"] * (unlisted == "zero")


def test_an_na8_without_a_serial_number_is_known_by_other_signs(simulator):
    sim = simulator("--still", "na8:3", "na8:4,unlisted=exception")
    sim("pin", "all", 0x0186, 0, 0, 0)
    sim("energy", 3, 900, 300, 1000)
    sim("energy", 4, 0, 0, 0)
    done = scan(sim.port, "3,4")
    assert found(done) == {3: "na8", 4: "na8"}
    assert re.findall(r"address (\d+):.*unsure", done.stderr) == ["4"]


def test_a_foreign_device_gets_only_a_comment(simulator):
    sim = simulator("na1:3", "na1:4")
    sim.pin(4, 0x0100, 0)
    sim.pin(4, 0x0180, 0)
    done = scan(sim.port, "3,4")
    assert found(done) == {3: "na1"}
    assert "# Address 4: an unknown device" in done.stdout


@pytest.mark.parametrize("address", [3, 20])
def test_a_slow_device_is_found_and_given_time(simulator, address):
    sim = simulator(f"na8:{address},turnaround=150ms")
    done = scan(sim.port, "3,19-26", "--baud", 9600, "--parity", "none")
    assert found(done) == {address: "na8"}, done.stderr
    assert int(re.search(r"timeout: (\d+)ms", done.stdout)[1]) >= 300


@pytest.mark.parametrize("address, turnaround", [(5, "5ms"), (3, "150ms")])
def test_an_echoing_adapter_gets_local_echo(simulator, address, turnaround):
    done = scan(simulator("--echo", f"na1:{address},turnaround={turnaround}").port, "3-6")
    assert found(done) == {address: "na1"}
    assert "\n    local_echo: true\n" in done.stdout


def test_a_device_that_needs_a_rest_gets_a_request_gap(simulator):
    done = scan(simulator("na8:3,rest=50ms").port, "3")
    assert found(done) == {3: "na8"}
    assert int(re.search(r"request_gap: (\d+)ms", done.stdout)[1]) >= 20


def test_other_rates_are_tried_when_nothing_answers(simulator):
    done = scan(simulator("--baud", 19200, "na1:3", "na8:5").port, "3-5")
    assert found(done) == {3: "na1", 5: "na8"}
    assert "baud: 19200\n    parity: none\n    stop_bits: 2\n" in done.stdout


def test_other_parities_are_tried_on_unlikely_addresses_too(simulator):
    sim = simulator("--baud", 14400, "--parity", "odd", "scr:9")
    done = scan(sim.port, "9", "--baud", 14400)
    assert found(done) == {9: "scr"}
    assert "baud: 14400\n    parity: odd\n    stop_bits: 1\n" in done.stdout


@pytest.mark.parametrize("units, advice", [
    (["na1:3,silent"], "terminal 10"), (["na1:3", "na8:3"], "Two devices at one address")])
def test_with_nothing_found_there_is_advice_and_no_config(simulator, units, advice):
    done = scan(simulator(*units).port, "3", "--baud", 9600, "--parity", "none")
    assert (done.returncode, done.stdout) == (1, "")
    assert advice in done.stderr


@pytest.mark.parametrize("reports", [True, False])
def test_through_a_modbus_tcp_gateway(rig, reports):
    gateway = Gateway(rig, rig.simulator("na8:3", "scr:5").port, reports)
    done = scan(gateway.url, "3-6")
    assert found(done) == {3: "na8", 5: "scr"}, done.stderr
    assert f"- port: {gateway.url}\n" in done.stdout


def test_an_odd_port_name_is_quoted(rig, tmp_path):
    port = tmp_path / "щит #1: a"
    port.symlink_to(rig.simulator("na1").port)
    daemon = rig.daemon(scan(port, "3").stdout, start=False)
    assert daemon.cli("check").stdout.startswith(f"{port}: 1 device")


def test_ctrl_c_prints_what_was_found(rig):
    scanning = rig.process(DAEMON, "scan", rig.simulator("na8:3").port)
    scanning.wait_log("address 3: NA8")
    scanning.signal(signal.SIGINT)
    assert scanning.wait_exit() == 1
    assert "model: na8" in scanning.log and "interrupted" in scanning.log


def test_an_adapter_pulled_out_ends_the_scan(rig):
    sim = rig.simulator("na1:3,silent")
    scanning = rig.process(DAEMON, "scan", sim.port)
    wait_until(lambda: sim.requests(unit=5), "the sweep")
    sim("unplug")
    assert scanning.wait_exit() == 1
    assert "Plug the adapter in" in scanning.log


def test_scan_and_read_say_that_the_daemon_holds_the_port(site):
    s = site(device())
    for done in (cli("scan", s.sim.port), cli("read", s.sim.port), s.daemon.cli("read", "incomer")):
        assert (done.returncode, done.stdout) == (1, "")
        assert f"in use by breaker2mqtt (process {s.daemon.pid})" in done.stderr
        assert "systemctl stop breaker2mqtt" in done.stderr


@pytest.mark.parametrize("unlisted", ["zero", "exception"])
def test_meters_are_recognised_by_their_readings(rig, unlisted):
    models = dict(enumerate(["dtsu666", "ddsu666", "sdm630", "sdm120", "micrologic", "na8"], 3))
    sim = rig.simulator(*(f"{model}:{address},unlisted={unlisted}"
                          for address, model in models.items()), "sdm630:9,voltage=0")
    done = scan(sim.port, "3-9")
    assert found(done) == models, done.stderr
    assert re.findall(r"address (\d+):.*unsure", done.stderr) == ["5", "6"]
    assert "# Address 9: an unknown device" in done.stdout
    assert done.stdout.count("# allow") == 1
    assert rig.daemon(done.stdout, start=False).cli("check").returncode == 0
    assert sim.writes() == []


def test_likely_settings_come_before_any_sweep_and_each_step_has_an_estimate(simulator):
    sim = simulator("--baud", 19200, "--parity", "even", "micrologic:1")
    done = scan(sim.port, "1,4-9")
    assert found(done) == {1: "micrologic"}
    steps = re.findall(r"Trying (\d+ baud \w+) on (\w+).*step (\d+) of 48, about (\d+) (?:s|min)",
                       done.stderr)
    assert [step[:3] for step in steps] == [
        ("9600 baud 8N2", "the", "1"), ("19200 baud 8N2", "the", "2"),
        ("19200 baud 8E1", "the", "3")]
    assert int(steps[0][3]) > int(steps[2][3]) > 0
