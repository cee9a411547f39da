"""The unit is valid and tight, and its sandbox permits all that the daemon really does."""

import contextlib
import functools
import os
import re
import socketserver
import threading
import urllib.request

import pytest

from harness import DAEMON, device, run, wait_until
from harness.modbus_client import ModbusClient
from harness.systemd import UNIT, Manager, preload, unit_settings


def test_verify_has_no_complaint(tmp_path):
    unit = tmp_path / UNIT.name
    unit.write_text(re.sub(r"(?m)^(Exec\w+)=\S+/breaker2mqtt ", rf"\1={DAEMON} ", UNIT.read_text()))
    done = run("systemd-analyze", "verify", "--man=no", "--recursive-errors=no", unit)
    assert (done.returncode, done.stdout + done.stderr) == (0, "")


def test_exposure_is_at_most_2():
    done = run("systemd-analyze", "security", "--offline=true", UNIT)
    assert float(re.search(r"Overall exposure level for \S+ ([\d.]+)", done.stdout)[1]) <= 2.0


def test_nothing_shuts_out_an_adapter_or_the_clock_query():
    for key in ("PrivateDevices", "DevicePolicy", "DeviceAllow", "ProtectClock", "PrivateUsers"):
        assert unit_settings(key) == [], key


@functools.cache
def expand(name):
    """The system calls that a name in a filter stands for."""
    if not name.startswith("@"):
        return {name}
    listing = run("systemd-analyze", "syscall-filter", name).stdout
    return set().union(*map(expand, re.findall(r"(?m)^ +([@\w-]+)$", listing)))


def permitted_calls():
    calls = set()
    for line in unit_settings("SystemCallFilter"):
        named = set().union(*map(expand, line.lstrip("~").split()))
        calls = calls - named if line.startswith("~") else calls | named
    return calls


class LoopbackNames(socketserver.BaseRequestHandler):
    """A name server for which every name is 127.0.0.1."""

    def handle(self):
        query, sock = self.request
        question = query[12:query.index(0, 12) + 5]
        is_a = question[-4:-2] == b"\0\1"
        answer = bytes.fromhex("c00c 0001 0001 00000000 0004 7f000001") * is_a
        header = query[:2] + bytes([0x81, 0x80, 0, 1, 0, is_a, 0, 0, 0, 0])
        sock.sendto(header + question + answer, self.client_address)


@pytest.fixture
def name_server_port():
    with socketserver.UDPServer(("127.0.0.1", 0), LoopbackNames) as server:
        threading.Thread(target=server.serve_forever, args=[0.05]).start()
        yield server.server_address[1]
        server.shutdown()


def trace_a_working_day(rig, name_server_port):
    """Serial, hot-plug, DNS, TLS, the clock query, the journal, servers, notify, reload, stop."""
    cert, key, trace = (rig.directory / name for name in ("cert.pem", "key.pem", "trace"))
    made = run("openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=mq.test",
               "-addext", "subjectAltName=DNS:mq.test", "-keyout", key, "-out", cert)
    assert made.returncode == 0, made.stderr
    broker = rig.broker(f"certfile {cert}\nkeyfile {key}")
    manager, http = rig.enter_context(Manager(watchdog_seconds=90)), f"127.0.0.1:{rig.port()}"
    modbus_port = rig.port()
    s = rig.site(
        device(allow=["clock"]), broker=broker, bus={"timeout": "1s"},
        mqtt={"url": f"mqtts://mq.test:{broker.port}", "ca_file": cert},
        config={"http": {"listen": http}, "homeassistant": {"discovery": True},
                "modbus_server": {"listen": modbus_port}},
        prefix=["strace", "-f", "-qq", "-y", "-o", trace],
        env={**manager.env, **preload("own_name_server"), "NAME_SERVER_PORT": name_server_port,
             # The leak check is a tracer too, and a process can have only one.
             "LSAN_OPTIONS": "detect_leaks=0"})

    s.mqtt.command("incomer", "sync_clock")
    s.sim("unplug")
    s.mqtt.wait_next("incomer/availability", "offline")
    s.sim.trip(3)
    s.sim("plug")
    s.mqtt.wait_event("incomer", "trip")
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    for path in ("/", "/metrics"):
        with direct.open(f"http://{http}{path}", timeout=30) as response:
            response.read()
    with contextlib.closing(ModbusClient(modbus_port)) as client:
        client.wait(3, 0x0181, [2000])
    s.daemon.reload()
    wait_until(lambda: manager.lines.count("READY=1") == 2, "the reload")
    s.daemon.stop()
    return s, trace.read_text()


def test_the_sandbox_permits_all_that_the_daemon_does(rig, name_server_port):
    s, trace = trace_a_working_day(rig, name_server_port)

    calls = set(re.findall(r"(?m)^\d+ +(\w+)\(", trace))
    for witness in ("TCSETS2", f"htons({name_server_port})", "adjtime", "sync(", "accept"):
        assert witness in trace
    # SQLite hands its files to the database's owner, but only if it runs as root.
    assert calls - permitted_calls() <= ({"fchown"} if os.geteuid() == 0 else set())
    assert {"clock_settime", "mount", "ptrace"} & permitted_calls() == set()

    families = set(re.findall(r"socket(?:pair)?\((AF_\w+)", trace))
    assert families <= set(unit_settings("RestrictAddressFamilies")[0].split())

    # ProtectSystem=strict
    written = set(re.findall(r'open(?:at)?\([^"\n]*"([^"]+)", O_(?:WRONLY|RDWR)', trace))
    assert unit_settings("RuntimeDirectoryPreserve") == ["yes"]
    own = f"{s.daemon.state_dir}/", f"{s.daemon.env['RUNTIME_DIRECTORY']}/"
    assert {path for path in written if not path.startswith(own)} == {str(s.sim.port)}

    # MemoryDenyWriteExecute
    assert not re.search(r"mmap\(.*PROT_WRITE\|PROT_EXEC|mprotect\(.*PROT_EXEC", trace)

    # ProcSubset=pid. glibc and Paho each look for one file, and do without it.
    assert set(re.findall(r'"(/proc/(?!self/|\d)[^"]*)"', trace)) <= {
        "/proc/sys/vm/overcommit_memory", "/proc/version"}
