"""breaker2mqtt doctor."""

import os
import re
import socket
import subprocess

import pytest

from harness import device, wait_until, run
from harness.commission import PATIENT, cli


def failures(done):
    """Each failure with its remedy, which it must have."""
    found = re.findall(r"^  FAIL  (.*\n(?: {8}.*\n)*)", done.stdout, re.MULTILINE)
    assert all(text.count("\n") > 1 for text in found), done.stdout
    assert done.returncode == (1 if found else 0), done.stdout + done.stderr
    return found


def only_failure(s):
    [text] = failures(s.daemon.cli("doctor"))
    assert s.sim.writes() == []
    return text


@pytest.fixture
def staged(site):
    """A site whose daemon is not started."""
    def stage(*devices, bus=None, **options):
        return site(*devices, bus={"timeout": PATIENT, **(bus or {})}, start=False, **options)
    return stage


def test_a_sound_site_passes_and_is_left_untouched(staged):
    s = staged(device("a", "na1", 3, "load=1000,history=4"), device("c", "scr"),
               device("b", "na8", 4, "frame=3200,rated=2500,unlisted=exception"))
    done = s.daemon.cli("doctor")
    assert failures(done) == []
    assert "ok    the apparent power of 690 kVA matches voltage times current" in done.stdout
    assert "ok    the rated current of 2500 A fits the frame of 3200 A" in done.stdout
    assert "ok    connected with MQTT 5" in done.stdout
    s.mqtt.sync()
    assert s.mqtt.messages("bridge/availability") == []
    assert (s.sim.writes(), os.listdir(s.daemon.state_dir)) == ([], [])


@pytest.mark.parametrize("unit, options, cause, remedy", [
    ("silent", {"bus": {"timeout": "50ms"}}, "no answer", "terminal 10 and B on terminal 11"),
    ("baud=19200", {}, "answers at 19200 baud 8N2", '"baud: 19200"'),
    ("", {"sim": ["--echo"]}, "echoes", 'Set "local_echo: true"'),
    ("", {"bus": {"local_echo": True}}, "does not echo", 'Remove "local_echo: true"'),
    ("", {"sim": ["na1:3"]}, "garbled", "Two devices at one address"),
    ("turnaround=120ms", {"bus": {"timeout": "100ms"}}, "ms to answer", 'Set "timeout: '),
    ("frame=2500,rated=2500,factor=1", {}, "5000 A is above the frame", "current_factor: 1"),
])
def test_a_fault_on_the_bus_has_its_remedy(staged, unit, options, cause, remedy):
    text = only_failure(staged(device(sim=unit), **options))
    assert cause in text and remedy in text


@pytest.mark.parametrize("register, value, cause", [
    (0x002C, 1380, "1380 kVA does not match voltage times current, 690 kVA"),
    (0x0023, 690, "does not match voltage times current"),
    (0x0000, 0x0020, "reads as open, yet 1000 A flow"),
    (0x0180, 0, "no frame size"),
])
def test_values_that_cannot_all_be_true_fail(staged, register, value, cause):
    s = staged(device(sim="load=1000"))
    s.sim.pin(3, register, value)
    assert cause in only_failure(s)


@pytest.mark.parametrize("configured, real", [("na1", "na8"), ("na8", "scr")])
def test_a_wrong_model_is_named(staged, configured, real):
    s = staged(device(model=configured, sim=None), sim=[f"{real}:3"])
    assert f'"model: {real}"' in only_failure(s)


def test_a_missing_adapter(staged):
    assert "Plug the adapter in" in only_failure(staged(sim=["--unplugged"]))


@pytest.mark.skipif(os.geteuid() != 0, reason="it takes root to change owners")
def test_missing_permissions(staged):
    s = staged()
    os.chown(s.sim.port, 12345, 20)  # dialout
    os.chmod(s.sim.port, 0o660)
    os.chown(s.daemon.state_dir, 12345, 12345)
    (s.daemon.state_dir / "journal.db-wal").touch()
    assert "chown -R" in only_failure(s)

    s.daemon.state_dir.chmod(0o755)
    powerless = subprocess.run(
        ["setpriv", "--bounding-set=-dac_override", "--clear-groups", *s.daemon.command, "doctor"],
        capture_output=True, text=True)
    port, state = failures(powerless)
    assert "adduser root dialout" in port and "cannot write" in state


@pytest.mark.skipif(os.geteuid() != 0, reason="it takes root to change owners")
def test_a_password_file_that_only_another_user_may_read(staged, tmp_path):
    secret = tmp_path / "secret"
    secret.touch(0o600)
    os.chown(secret, 12345, 12345)
    s = staged(mqtt={"username": "gateway", "password_file": secret})
    failure, = failures(run("setpriv", "--bounding-set=-dac_override,-dac_read_search",
                            *s.daemon.command, "doctor"))
    assert f"may not read {secret}" in failure and "LoadCredential" in failure


def test_a_wrong_password(rig, staged, tmp_path):
    passwords = tmp_path / "passwords"
    subprocess.run(["mosquitto_passwd", "-c", "-b", passwords, "gateway", "right"], check=True)
    s = staged(broker=rig.broker(f"password_file {passwords}"),
               mqtt={"username": "gateway", "password": "hunter2"})
    done = s.daemon.cli("doctor")
    assert ["password" in text for text in failures(done)] == [True]
    assert "hunter2" not in done.stdout + done.stderr


def test_an_absent_broker(staged):
    s = staged()
    s.broker.stop()
    assert "check that the broker runs" in only_failure(s)


def test_a_port_to_listen_on_that_another_program_has(rig, staged):
    taken = rig.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
    out = staged(config={"http": {"listen": f"127.0.0.1:{rig.port()}"}, "modbus_server": {
        "listen": f"127.0.0.1:{taken}"}}).daemon.cli("doctor").stdout
    assert re.search(r"\(http\)\n  ok    the port is free", out), out
    assert re.search(r"\(modbus_server\)\n  warn  cannot listen: Address already in use", out), out


@pytest.mark.parametrize("state, verdict", [
    (None, "warn  Sparkplug will wait .* spBv1.0/STATE/scada: there is no state"),
    ("ONLINE", "warn  Sparkplug will wait .* it is not JSON"),
    ({"online": False, "timestamp": 1}, "warn  Sparkplug will wait .* it is offline"),
    ({"online": True, "timestamp": 1}, "ok    Sparkplug's primary host is online")])
def test_the_primary_host_of_sparkplug(staged, state, verdict):
    s = staged(config={"sparkplug": {"group": "plant", "node": "board", "primary_host": "scada"}})
    if state:
        s.mqtt.publish("spBv1.0/STATE/scada", state, retain=True, whole_topic=True)
    s.mqtt.sync()
    done = s.daemon.cli("doctor")
    assert failures(done) == [] and re.search(verdict, " ".join(done.stdout.split("\n        ")))
    s.mqtt.sync()
    assert not s.mqtt.messages("spBv1.0/plant/#")


def test_a_running_daemon_is_named_and_not_disturbed(site):
    s = site(mqtt={"client_id": "gateway"})
    done = s.daemon.cli("doctor")
    [text] = failures(done)
    assert "in use by breaker2mqtt" in text and "systemctl stop" in text
    assert "ok    connected with MQTT 5" in done.stdout and "ok    the journal opens" in done.stdout
    s.settle()
    assert len(s.mqtt.messages("bridge/availability")) == 1
    assert len(s.daemon.lines("connected to the broker")) == 1


def test_a_transparent_gateway_is_left_to_the_daemon(rig, broker):
    port = f"rtu+tcp://127.0.0.1:{rig.port()}"
    daemon = rig.daemon({"mqtt": {"url": broker.url},
                         "buses": [{"port": port, "devices": [device()[1]]}]})
    wait_until((daemon.state_dir / "journal.db").exists, "the journal")
    assert "two masters" in failures(daemon.cli("doctor"))[0]
    assert "two masters" in daemon.cli("read").stderr
    assert "two masters" in daemon.cli("scan", port).stderr


@pytest.mark.skipif(os.geteuid() != 0, reason="it takes root to change owners")
def test_root_leaves_no_file_of_its_own_in_the_state_directory(site):
    s = site()
    s.daemon.stop()
    state = s.daemon.state_dir
    for path in (state, *state.iterdir()):
        os.chown(path, 12345, 12345)
    assert "the journal opens" in s.daemon.cli("doctor").stdout
    assert s.daemon.cli("trips").returncode == 0
    assert {path.stat().st_uid for path in state.iterdir()} == {12345}


def test_a_bad_config(tmp_path):
    (tmp_path / "c.yaml").write_text("mqtt:\n  ulr: x\n")
    done = cli("doctor", "--config", tmp_path / "c.yaml")
    assert done.returncode == 78 and done.stderr.startswith(f"{tmp_path}/c.yaml:2: ")
