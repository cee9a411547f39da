"""A user's profile corrects a built-in model or adds one."""

import re

import pytest
import yaml

from harness import DAEMON, ROOT, device, run
from harness.desk import Desk, outcome

PAGE = ROOT / "docs/profiles.md"


def profiles(rig, **texts):
    folder = rig.directory / "profiles"
    folder.mkdir()
    for model, text in texts.items():
        (folder / f"{model}.yaml").write_text(text)
    return {"profile_dir": folder}


def example(model):
    return re.search(rf"```yaml\n# \S+/{model}\.yaml\n(.*?)```", PAGE.read_text(), re.S)[1]


def test_the_documented_override_corrects_a_built_in_model(rig):
    desk = Desk(rig, device(sim="frame=3200", allow=["settings"]), device("other", "na8", 4),
                config=profiles(rig, na1=example("na1")))
    desk.mqtt.wait("incomer/settings", earth_fault_current=2560, long_delay_current=2560)
    assert "earth_fault_current_unscaled" not in desk.mqtt.latest("incomer/info")["assumptions"]
    assert "current_neutral" not in desk.mqtt.latest("incomer/telemetry").json
    assert "current_neutral" in desk.mqtt.latest("other/telemetry").json
    assert outcome(desk.set(earth_fault_current=1000, long_delay_time=45)) == "confirmed"
    assert desk.writes() == [(0x2008, 45), (0x200C, 500)]


def test_the_documented_new_model_is_polled_and_switched(rig):
    _, config = device(model="mini", allow=["open"])
    desk = Desk(rig, (None, config), sim=["na1:3,load=432"], wait=False,
                config=profiles(rig, mini=example("mini")))
    desk.mqtt.wait("incomer/info", model="mini")
    desk.mqtt.wait("incomer/telemetry", current_l1=432, voltage_l1=230)
    assert [desk.do("open"), desk.do("close")] == ["confirmed", "invalid"]
    assert set(desk.writes()) == {(0x2800, 0x0100)}


def test_the_manuals_reads_byte_for_byte(rig):
    """The built-in models read longer blocks, so these two ask for just those registers."""
    status = "kind: breaker\nstatus: {status_word: {address: 0}, open: {address: 0, bits: 5}}\n"
    for model, fields, words, request, reply in [
        ("three", "{a: {address: 1}, b: {address: 2}, c: {address: 3}}", {"a": 1, "b": 2, "c": 3},
         "03 03 00 01 00 03 55 E9", "03 03 06 00 01 00 02 00 03 E4 14"),
        ("one", "{a: {address: 1}}", {"a": 0}, "03 03 00 01 00 01 D4 28", "03 03 02 00 00 C1 84"),
    ]:
        (rig.directory / f"{model}.yaml").write_text(f"{status}nameplate: {fields}\n")
        s = rig.site((None, device(model, model)[1]), sim=["na1:3"], start=False,
                     config={"profile_dir": rig.directory})
        s.sim.pin(3, 0x0001, *words.values())
        s.daemon.start()
        s.mqtt.wait(f"{model}/info", **words)
        s.settle()
        frames = [frame.hex for frame in s.sim.frames()]
        assert (request, reply) in zip(frames, frames[1:])


@pytest.mark.parametrize("text, cause", [
    ("settings: {long_delay_time: {adress: 1}}", 'did you mean "address"'),
    ("settings: {long_delay_time: {range: [1, 2]}}", "both range and choices"),
    ("settings: {short_delay_time: {range: [2, 1]}}", "[lowest, highest]"),
    ("settings: {short_delay_time: {below: nothing}}", "no setting or nameplate value"),
    ("settings: {back_door: {address: 0x2800, range: [0, 999]}}", "share the register 0x2800"),
    ("commands: {close: {value: 0x0100}}", "write the same value"),
    ("commands: {open: {value: 0x0200}}", "write the same value"),
    ("measurements: {time: {address: 15}}", "already in use"),
    ("status: {fault_flags: {address: 0x0100}}", "within 12 registers"),
])
def test_a_bad_profile_is_refused_with_its_cause(rig, text, cause):
    config = {"mqtt": {"url": "mqtt://127.0.0.1:1"}, **profiles(rig, na1=f"extends: na1\n{text}\n"),
              "buses": [{"port": rig.directory / "port", "devices": [device()[1]]}]}
    done = run(DAEMON, "check", "--config", rig.daemon(config, start=False).config_path)
    assert done.returncode == 78 and cause in done.stderr
    assert "profiles/na1.yaml:2: " in done.stderr


def test_each_assumption_of_a_built_in_model_is_documented():
    documented = re.findall(r"^\| `(\w+)` \|", (ROOT / "docs/assumptions.md").read_text(), re.M)
    assert set(documented) == {key for path in (ROOT / "conf/profiles").iterdir()
                               for key in yaml.safe_load(path.read_text())["assumptions"]}


def test_the_register_tables_are_current():
    done = run(ROOT / "scripts/register-tables", "--check")
    assert done.returncode == 0, done.stderr
