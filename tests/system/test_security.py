"""Logins, TLS, WebSockets and ACLs against Mosquitto. Each refusal is logged with its cause."""

import pytest

from harness import device, wait_until
from harness.security import Authority, password_file, succeed

PASSWORD = 'pä ss#"w0rd-7f3a'
MARK = "w0rd-7f3a"  # what is left of it under any quoting


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    ours, foreign = (Authority(tmp_path_factory.mktemp(name)) for name in ("ours", "foreign"))
    return {
        "ca": ours.cert, "foreign ca": foreign.cert,
        "name": ours.issue("name", "DNS:localhost"),
        "address": ours.issue("address", "IP:127.0.0.1"),
        "other": ours.issue("other", "DNS:other.example,IP:192.0.2.1"),
        "client": ours.issue("client", "DNS:client.example"),
        "foreign client": foreign.issue("client", "DNS:client.example"),
    }


def listener(pki, scheme, certificate="address", more=""):
    cert, key = pki[certificate]
    tls = f"cafile {pki['ca']}\ncertfile {cert}\nkeyfile {key}\n" * (scheme in ("mqtts", "wss"))
    return "protocol websockets\n" * scheme.startswith("ws") + tls + more


def start(rig, broker, scheme="mqtt", host="127.0.0.1", env=None, **mqtt):
    """A site whose daemon traces all that it does."""
    s = rig.site(device(allow=["open"]), broker=broker, env=env, start=False,
                 mqtt={"url": f"{scheme}://{host}:{broker.port}", **mqtt})
    s.daemon.command.append("--trace")
    s.daemon.start()
    return s


def assert_works(s):
    s.mqtt.wait("incomer/state", position="closed")
    assert s.mqtt.command("incomer", "open")["status"] == "confirmed"
    assert s.daemon.lines("connected to the broker .* with MQTT 5")
    assert_discreet(s)


def assert_refused(s, cause):
    assert cause in s.daemon.wait_log("no connection to the broker")
    s.settle()
    assert s.mqtt.messages() == []
    assert_discreet(s)


def assert_discreet(s):
    assert MARK not in s.daemon.log and "PRIVATE KEY" not in s.daemon.log
    assert not [m for m in s.mqtt.messages() if MARK in m.topic + m.text]
    assert not [f for f in s.daemon.state_dir.iterdir() if MARK.encode() in f.read_bytes()]


@pytest.fixture
def guarded(rig, tmp_path):
    return rig.broker(f"password_file {password_file(tmp_path / 'users', 'gateway', PASSWORD)}")


def test_password(rig, guarded):
    assert_works(start(rig, guarded, username="gateway", password=PASSWORD))


@pytest.mark.parametrize("login", [
    {}, {"username": "gateway", "password": PASSWORD + "x"},
    {"username": "gateway", "password": PASSWORD + "x", "version": "3.1.1"},
], ids=["none", "wrong", "wrong under 3.1.1"])
def test_bad_login(rig, guarded, login):
    assert_refused(start(rig, guarded, **login), "not authorized: check username and password")


def test_password_file_is_read_at_each_attempt(rig, guarded, tmp_path):
    path = tmp_path / "password"
    path.write_text(f"old {MARK}\n")
    s = start(rig, guarded, username="gateway", password_file=path)
    assert_refused(s, "not authorized")
    path.write_text(f"{PASSWORD}\r\n", encoding="utf-8-sig")
    assert_works(s)


@pytest.mark.parametrize("name", ["secret", "${CREDENTIALS_DIRECTORY}/secret"])
def test_systemd_credential(rig, guarded, tmp_path, name):
    (tmp_path / "secret").write_text(PASSWORD)
    assert_works(start(rig, guarded, env={"CREDENTIALS_DIRECTORY": tmp_path},
                       username="gateway", password_file=name))


def test_missing_password_file(rig, guarded):
    assert_refused(start(rig, guarded, username="gateway", password_file="absent"),
                   "absent: cannot be read: No such file")


@pytest.mark.parametrize("scheme, host, certificate", [
    ("mqtts", "localhost", "name"), ("mqtts", "127.0.0.1", "address"),
    ("wss", "127.0.0.1", "address"),
])
def test_tls(rig, pki, scheme, host, certificate):
    broker = rig.broker(listener(pki, scheme, certificate))
    assert_works(start(rig, broker, scheme, host, ca_file=pki["ca"]))


def test_the_systems_authorities_are_the_default(rig, pki):
    broker = rig.broker(listener(pki, "mqtts"))
    assert_works(start(rig, broker, "mqtts", env={"SSL_CERT_FILE": pki["ca"]}))


def test_websockets(rig, pki):
    assert_works(start(rig, rig.broker(listener(pki, "ws")), "ws"))


@pytest.mark.parametrize("scheme, host, certificate", [
    ("mqtts", "localhost", "other"), ("mqtts", "127.0.0.1", "other"),
    ("mqtts", "127.0.0.1", "name"), ("wss", "127.0.0.1", "other"),
])
def test_certificate_for_another_host(rig, pki, scheme, host, certificate):
    broker = rig.broker(listener(pki, scheme, certificate))
    assert_refused(start(rig, broker, scheme, host, ca_file=pki["ca"]),
                   f"certificate is not for the host name {host}")


@pytest.mark.parametrize("scheme, ca, cause", [
    ("mqtts", "foreign ca", "not signed by ca_file"),
    ("wss", "foreign ca", "not signed by ca_file"),
    ("mqtts", None, "not trusted"),
])
def test_untrusted_certificate(rig, pki, scheme, ca, cause):
    s = start(rig, rig.broker(listener(pki, scheme)), scheme, ca_file=pki.get(ca))
    assert_refused(s, cause)


@pytest.mark.parametrize("scheme", ["mqtts", "wss"])
def test_client_certificate(rig, pki, scheme):
    broker = rig.broker(listener(pki, scheme, more="require_certificate true"))
    cert, key = pki["client"]
    assert_works(start(rig, broker, scheme, ca_file=pki["ca"], cert_file=cert, key_file=key))


@pytest.mark.parametrize("scheme, client", [
    ("mqtts", None), ("mqtts", "foreign client"), ("wss", None)])
def test_client_certificate_refused(rig, pki, scheme, client):
    broker = rig.broker(listener(pki, scheme, more="require_certificate true"))
    cert, key = pki.get(client, (None, None))
    s = start(rig, broker, scheme, ca_file=pki["ca"], cert_file=cert, key_file=key)
    assert_refused(s, "client certificate")


@pytest.mark.parametrize("fault, cause", [
    ("another key", "key_file must hold the key of cert_file"),
    ("encrypted key", "without a passphrase"),
    ("no authority", "ca_file must hold certificates in PEM form"),
], ids=["another key", "encrypted key", "no authority"])
def test_unusable_files(rig, pki, tmp_path, fault, cause):
    cert, key = pki["client"]
    locked = tmp_path / "locked.key"
    succeed("openssl", "pkey", "-in", key, "-aes128", "-passout", "pass:phrase", "-out", locked)
    s = start(rig, rig.broker(listener(pki, "mqtts")), "mqtts", cert_file=cert,
              key_file={"another key": pki["other"][1], "encrypted key": locked}.get(fault, key),
              ca_file=key if fault == "no authority" else pki["ca"])
    assert_refused(s, cause)


@pytest.mark.parametrize("ours, theirs, cause", [
    ("mqtt", "mqtts", "not TLS"), ("mqtts", "mqtt", "speaks TLS"), ("ws", "mqtt", "WebSocket"),
])
def test_wrong_scheme(rig, pki, ours, theirs, cause):
    assert_refused(start(rig, rig.broker(listener(pki, theirs)), ours), cause)


def test_a_web_proxy_in_the_environment_is_not_used(rig, broker):
    assert_works(start(rig, broker, env={"http_proxy": f"http://127.0.0.1:{rig.port()}"}))


def test_an_event_that_the_acl_denies_is_kept(rig, tmp_path):
    acl = tmp_path / "acl"
    acl.write_text("topic readwrite breaker2mqtt/#\ntopic deny breaker2mqtt/+/event\n")
    s = rig.site(broker=rig.broker(f"acl_file {acl}"))
    s.sim.trip(3, "earth_fault")
    assert "ACL" in s.daemon.wait_log("broker refused a message .*Not authorized")
    s.settle()
    assert s.mqtt.events() == []

    s.daemon.stop()
    acl.write_text("topic readwrite breaker2mqtt/#\n")
    s.broker.restart()
    s.daemon.start()
    assert wait_until(s.mqtt.events, "the event")[0]["cause"] == "earth_fault"
