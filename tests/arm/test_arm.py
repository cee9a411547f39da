"""An ARM package under qemu-user. scripts/test-arm builds it, and runs this."""

import os
import time
import urllib.request
from collections import Counter
from datetime import datetime
from email.utils import parsedate_to_datetime
from pathlib import Path

import pytest

from harness import ROOT, Rig, device, run
from harness.systemd import Manager, preload

ARCH = os.environ["B2M_ARCH"]
WORK = ROOT / "build-package" / ARCH
OBJECTS, = WORK.glob("source/obj-*")
QEMU = [{"arm64": "qemu-aarch64", "armhf": "qemu-arm"}[ARCH], "-L", os.environ["B2M_SYSROOT"],
        "-E", f"LD_PRELOAD={OBJECTS}/tests/system/shims/qemu_termios.so"]
UNIT_TESTS = sorted(source.stem for source in (WORK / "source/tests/unit").glob("test_*.c"))

END_OF_32_BITS = 2**31  # 2038-01-19T03:14:08Z
YEAR = 365 * 86400
LATER = END_OF_32_BITS + 2 * YEAR
ERAS = {"today": None, "2040": LATER} if ARCH == "armhf" else {"today": None}

in_each_era = pytest.mark.parametrize("start", ERAS.values(), ids=ERAS)
on_32_bits = pytest.mark.skipif(ARCH != "armhf", reason="time_t has 64 bits")


@pytest.fixture
def rig(tmp_path):
    with Rig(tmp_path) as new_rig:
        yield new_rig


def clock_at(start):
    """The environment in which qemu's clock, and each new file's time, is `start` now."""
    if start is None:
        return {}
    return {**preload("qemu_future"), "FUTURE_SECONDS": int(start - time.time())}


def emulated_site(rig, start, env=None, **options):
    s = rig.site(device("incomer", "na8", 3, sim="factor=2", current_factor=2), start=False,
                 bus={"timeout": "2s"}, env={**clock_at(start), **(env or {})}, **options)
    profiles = s.daemon.config_path.with_name("profiles")
    profiles.mkdir()
    (profiles / "na8.yaml").write_text((ROOT / "conf/profiles/na8.yaml").read_text().replace(
        "0x0031, type: int64,", "0x0031, type: int64_low_first,"))
    s.daemon.command[:1] = [*QEMU, WORK / "installed/usr/bin/breaker2mqtt"]
    s.daemon.start()
    return s


def seconds(payload):
    return datetime.fromisoformat(payload["time"]).timestamp()


def assert_no_thread_spins(pid):
    """A spinning thread is never found asleep, however little CPU a loaded machine gives it."""
    asleep, samples = Counter(), 200
    threads = list(Path(f"/proc/{pid}/task").glob("*/stat"))
    for _ in range(samples):
        for thread in threads:
            asleep[thread] += thread.read_text().rpartition(") ")[2][0] == "S"
        time.sleep(0.01)
    assert min(asleep.values()) > samples / 5, asleep


@in_each_era
@pytest.mark.parametrize("name", UNIT_TESTS)
def test_unit(name, start):
    done = run(*QEMU, OBJECTS / "tests/unit" / name, env=clock_at(start), timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr


@in_each_era
def test_a_trip_and_64_bit_energy_reach_mqtt(rig, start):
    manager, http = rig.enter_context(Manager(watchdog_seconds=90)), f"127.0.0.1:{rig.port()}"
    earliest = (start or time.time()) - 1
    s = emulated_site(rig, start, manager.env, config={"http": {"listen": http}})
    s.wait_ready()
    manager.wait("STATUS=1 of 1 devices online; broker connected")

    # A count is worth 2 here. Only a counter whose word order is known may itself pass 32 bits.
    s.sim.pin(3, 0x002D, 0xFFFF, 0xFFFF, 0, 0)
    s.sim.pin(3, 0x0031, 0x0003, 0x0002, 0x0001, 0)
    s.mqtt.wait("incomer/telemetry", active_energy=2 * 0xFFFF_FFFF,
                reactive_energy=2 * 0x0001_0002_0003)

    s.sim.trip(3, "earth_fault")
    event = s.mqtt.wait_event("incomer", "trip", cause="earth_fault")
    assert earliest <= seconds(event) < earliest + 600

    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"http://{http}/metrics", timeout=30) as response:
        assert earliest <= parsedate_to_datetime(response.headers["Date"]).timestamp()
    assert_no_thread_spins(s.daemon.pid)


@in_each_era
def test_a_waiting_trip_outlives_a_kill(rig, start):
    s = emulated_site(rig, start)
    s.wait_ready()
    s.broker.stop()
    s.daemon.wait_log("no connection to the broker")
    s.sim.trip(3, "earth_fault")
    s.daemon.wait_log("incomer: trip")
    s.sim.wait_polls(3, 10)
    s.daemon.kill()

    # With the breaker out of reach, only the journal can know.
    s.sim("unplug")
    s.broker.start()
    s.daemon.start()
    s.mqtt.wait_event("incomer", "trip", cause="earth_fault")
    assert s.daemon.lines("journal") == []


@on_32_bits
def test_it_runs_through_the_moment_that_32_bits_end(rig):
    s = emulated_site(rig, END_OF_32_BITS - 15)
    assert seconds(s.mqtt.wait("incomer/telemetry")) < END_OF_32_BITS
    s.mqtt.wait("incomer/telemetry", lambda message: seconds(message) > END_OF_32_BITS + 3)
    s.sim.trip(3)
    assert seconds(s.mqtt.wait_event("incomer", "trip")) > END_OF_32_BITS
    assert_no_thread_spins(s.daemon.pid)
    assert s.daemon.lines("^(error|warning): (?!incomer: trip)") == []


@on_32_bits
@pytest.mark.parametrize("expiry, accepted", [(LATER + YEAR, True), (LATER - YEAR, False)],
                         ids=["valid", "expired"])
def test_tls_judges_a_certificate_by_the_real_date(rig, tmp_path, expiry, accepted):
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    assert run("openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=localhost",
               "-addext", "subjectAltName=DNS:localhost", "-keyout", key, "-out", cert,
               "-days", int(expiry - time.time()) // 86400).returncode == 0
    broker = rig.broker(f"certfile {cert}\nkeyfile {key}")
    s = emulated_site(rig, LATER, broker=broker,
                      mqtt={"url": f"mqtts://localhost:{broker.port}", "ca_file": cert})
    if accepted:
        s.wait_ready()
    else:
        broker.wait_log("certificate expired")
        assert s.mqtt.messages() == []
