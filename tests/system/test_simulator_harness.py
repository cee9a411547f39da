"""The harness's own promises: if these broke, other tests could pass for the wrong reason."""

import pytest

from harness import Rig, run, schemas
from harness.process import Product


def publish(broker, topic, payload, *options):
    return run("mosquitto_pub", "-h", "127.0.0.1", "-p", broker.port, "-q", 1,
               "-t", f"breaker2mqtt/{topic}", "-m", payload, *options).returncode


@pytest.mark.parametrize("persistence", [False, True])
def test_the_observer_misses_nothing_across_a_restart(rig, monkeypatch, persistence):
    broker = rig.broker(persistence=persistence)
    mqtt = broker.observer
    publish(broker, "a/note", "before", "-r")
    broker.stop()
    mqtt.close()
    with monkeypatch.context() as patch:
        patch.setattr(mqtt, "sync", lambda: None)
        broker.start()
    publish(broker, "a/note", "while away")
    mqtt._client.reconnect()
    mqtt._client.loop_start()
    mqtt.sync()
    assert [(m.text, m.retain) for m in mqtt.messages("a/note")] == [
        ("before", True), ("while away", False)]
    assert list(mqtt.retained()) == ["breaker2mqtt/a/note"] * persistence


def test_the_observer_is_not_bound_by_the_daemons_listener(rig, tmp_path):
    run("mosquitto_passwd", "-c", "-b", tmp_path / "passwords", "gateway", "secret")
    (tmp_path / "acl").write_text("user gateway\ntopic breaker2mqtt/#\n")
    broker = rig.broker(f"password_file {tmp_path}/passwords\nacl_file {tmp_path}/acl")
    broker.restart()
    assert publish(broker, "a/note", "anonymous") != 0
    assert publish(broker, "a/note", "known", "-u", "gateway", "-P", "secret") == 0
    assert broker.observer.wait("a/note").text == "known"


def test_a_payload_that_breaks_its_schema_fails_the_test(tmp_path, monkeypatch):
    (tmp_path / "state.json").write_text('{"$ref": "common.json"}')
    (tmp_path / "common.json").write_text('{"required": ["position"]}')
    monkeypatch.setattr(schemas, "DIRECTORY", tmp_path)
    with pytest.raises(AssertionError, match="'position' is a required"), Rig(tmp_path) as rig:
        publish(rig.broker(), "a/state", "{}")


@pytest.mark.parametrize("script, complaint", [
    ("trap 'exit 3' TERM; echo up", "status 3"),
    ("trap 'exit 0' TERM; echo 'a.c:1:1: runtime error: overflow'; echo up", "sanitizer report"),
], ids=["status", "sanitizer"])
def test_an_unclean_end_fails_the_test(tmp_path, script, complaint):
    product = Product(["sh", "-c", f"{script}; sleep 600 & wait"], tmp_path / "product.log")
    product.start()
    product.wait_log("^up$")
    with pytest.raises(AssertionError, match=complaint):
        product.close()
