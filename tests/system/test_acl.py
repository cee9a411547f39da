"""The Mosquitto ACL of docs/safety.md, taken from that page."""

import re

from harness import ROOT, device, run
from harness.desk import CLOSE, OPEN, Desk

USERS = ["gateway", "dashboard", "operator", "engineer"]


def test_the_documented_acl_lets_each_user_do_just_its_part(rig):
    acl, passwords = rig.directory / "acl", rig.directory / "passwords"
    acl.write_text(re.search(r"```\n(user gateway.*?)```", (ROOT / "docs/safety.md").read_text(),
                             re.S)[1])
    passwords.write_text("".join(f"{user}:{user}-secret\n" for user in USERS))
    assert run("mosquitto_passwd", "-U", passwords).returncode == 0
    broker = rig.broker(
        f"allow_anonymous false\npassword_file {passwords}\nacl_file {acl}\nlog_type all")
    desk = Desk(rig, device(allow=["open", "close", "settings"]), broker=broker,
                mqtt={"username": "gateway", "password": "gateway-secret"},
                config={"homeassistant": {"discovery": True}})

    def client(program, user, topic, *arguments):
        return run(program, "-h", "127.0.0.1", "-p", broker.port, "-V", "5", "-q", 1, "-u", user,
                   "-P", f"{user}-secret", "-i", "tester", "-t", f"breaker2mqtt/incomer/{topic}",
                   *arguments)

    def gets_through(user, topic, payload):
        done = client("mosquitto_pub", user, topic, "-m", payload)
        if "Not authorized" in done.stderr:
            return False
        desk.sent += 1
        assert desk.results()[-1]["status"] == "confirmed"
        return True

    assert [user for user in USERS if gets_through(user, "command", "open")] == ["operator"]
    assert set(desk.writes()) == {OPEN}
    assert [user for user in USERS if gets_through(user, "command", "close")] == ["operator"]
    assert desk.writes() == [CLOSE]
    for topic, payload, write in [("settings/set", '{"long_delay_time": 30}', (0x2008, 30)),
                                  ("settings/set/long_delay_time", "15", (0x2008, 15))]:
        assert [user for user in USERS if gets_through(user, topic, payload)] == ["engineer"]
        assert desk.writes() == [write]
    for user in USERS[1:]:
        assert not gets_through(user, "state", '{"position": "open"}')
        assert "closed" in client("mosquitto_sub", user, "state", "-C", 1).stdout
    desk.sim.trip(3)
    desk.mqtt.wait("incomer/last_trip")
    desk.mqtt.wait("bridge/stats")
    denied = broker.lines("Denied")
    assert denied and all("from tester" in line for line in denied), "the gateway lacks nothing"
