"""NAME/findings: curves that overlap, settings that are not approved, and missing protection.

Expected currents follow from CHINT's tolerances: the long delay holds up to 1.05 times its setting,
the short delay up to 0.9, the instantaneous stage up to 0.85 and the earth-fault stage up to 0.8.
"""

import pytest

from harness import device, wait_until
from harness.graded import (FEEDER, FUNCTIONS, IG, II, INCOMER, IR, ISD, OFF, TG, TSD, board,
                            started)
from harness.homeassistant import HomeAssistant
from harness.web import AWKWARD_NAMES


def outline(findings):
    return [tuple(finding[key] for key in ("kind", "against", "setting", "stage", "current")
                  if key in finding) for finding in findings]


def wait_findings(s, name, *expected, not_checked=""):
    """Wait until these are the latest findings, and return their payload."""
    __tracebackhide__ = True

    def latest():
        message = s.mqtt.latest(f"{name}/findings")
        if not message.payload or outline(message["findings"]) != [*expected]:
            return None
        missing = " ".join(message.json.get("not_checked", []))
        return (not_checked in missing if not_checked else not missing) and message.json

    return wait_until(latest, f"the findings {expected} of {name}")


def test_each_overlap_is_found_from_its_lowest_current(rig):
    s = started(board(rig)[0])
    assert wait_findings(s, "feeder") == {"findings": []}
    message = s.mqtt.retained("feeder/findings")["breaker2mqtt/feeder/findings"]
    assert message.qos == 1

    for unit, register, value, stage, current in [
        (3, II, 20000, "instantaneous", 17000),
        (4, II, OFF, None, None),
        (3, IR, 700, "long_delay", 735),  # the feeder may hold up to 1.3 * 630 = 819 A
        (4, IG, OFF, "earth_fault", 640),
        (4, TG, 800, "earth_fault", 640),
    ]:
        s.sim.set(unit, register, value)
        if stage:
            wait_findings(s, "feeder", ("not_selective", stage, current))
            s.sim.set(unit, register, (INCOMER if unit == 3 else FEEDER)[register - IR])
            wait_findings(s, "feeder")

    s.sim.set(4, TSD, 300)  # it may take 0.345 s, and the incomer rides through 0.33 s
    [finding] = wait_findings(s, "feeder", ("not_selective", "short_delay", 7200))["findings"]
    assert finding["message"] == \
        "From 7200 A, the short-delay protection of incomer may trip before feeder does."
    assert (finding["upstream"], finding["fault"]) == ("incomer", "phase")
    assert [message.json for message in s.mqtt.messages("incomer/findings")] == [{"findings": []}]
    assert s.sim.writes() == []
    s.mqtt.validate()


def test_chints_rule_asks_for_more_than_the_bands(rig):
    s, _ = board(rig)
    s.sim.set(3, ISD, 7920)  # 1.32 * 6000 A
    wait_findings(started(s), "feeder")
    s.sim.set(3, ISD, 7900)
    [finding] = wait_findings(s, "feeder", ("not_selective", "short_delay", 7110))["findings"]
    assert "1.32 times the instantaneous current of feeder" in finding["message"]
    s.sim.set(4, II, OFF)
    wait_findings(s, "feeder")


def test_graded_instantaneous_stages_are_a_note_until_the_fault_current_is_known(rig):
    s, _ = board(rig, fault_current=None)
    s.sim.set(3, II, 30000)
    [note] = wait_findings(started(s), "feeder")["notes"]
    assert note.startswith("From 25500 A, the instantaneous") and "fault_current" in note
    trial = s.mqtt.set("incomer", {"instantaneous_current": 20000, "dry_run": True})
    assert trial["findings"] == [] and trial["notes"][0].startswith("From 17000 A")
    s.sim.set(4, II, OFF)
    wait_findings(s, "feeder", ("not_selective", "instantaneous", 25500))
    s.sim.set(4, II, 6000)
    s.sim.set(3, II, 10000)  # five times its rated current
    wait_findings(s, "feeder", ("not_selective", "instantaneous", 8500))
    s.mqtt.validate()


def test_unknown_curves_are_named_and_only_the_certain_is_found(rig):
    s, _ = board(rig)
    s.sim.set(4, FUNCTIONS, 0x0100)  # the curve "it"
    [note] = wait_findings(started(s), "feeder")["notes"]
    assert "feeder" in note and "long_delay_curve" in note
    s.sim.set(3, II, 20000)
    wait_findings(s, "feeder", ("not_selective", "instantaneous", 17000))
    s.sim.set(3, IR, 600)
    wait_findings(s, "feeder", ("not_selective", "long_delay", 600))


def test_protection_that_is_all_off(site):
    s = site(device(settings_interval="200ms"))
    s.sim.set(3, II, OFF)
    s.sim.set(3, IR, OFF)
    wait_findings(s, "incomer", ("protection_off", "overload"))
    s.sim.set(3, ISD, OFF)
    wait_findings(s, "incomer", ("protection_off", "overload"), ("protection_off", "short_circuit"))
    s.mqtt.validate()


@pytest.mark.parametrize("model, sim, register, value, words", [
    ("na8", "frame=3200,rated=2500", IR, 1100, "long_delay_current of one is 2200 A, but 2000 A"),
    ("scr", "", 0x1007, 7, "soft_start_time of one is 7 s, but"),
])
def test_read_gives_the_approved_settings_and_a_change_while_down_is_found(
        site, model, sim, register, value, words):
    s = site(device("one", model, 3, sim=sim), start=False)
    done = s.daemon.cli("read", "--approved")
    assert (done.returncode, done.stderr) == (0, "")
    s.daemon.configure(f"""\
mqtt: {{url: "{s.broker.url}"}}
buses:
  - port: {s.sim.port}
    baud: 38400
    devices:
      - name: one
        model: {model}
        address: 3
{done.stdout}""")
    wait_findings(started(s), "one")
    assert done.stdout.count(":") == 1 + len(s.mqtt.latest("one/settings").json)

    s.daemon.stop()
    s.sim.set(3, register, value)
    since = s.mqtt.mark()
    s.daemon.start()
    [finding] = s.mqtt.wait("one/findings", since=since)["findings"]
    assert finding["kind"] == "setting_differs"
    assert finding["actual"] == s.mqtt.latest("one/settings")[finding["setting"]]
    assert finding["message"].startswith(words)
    s.mqtt.validate()


def test_a_write_and_a_dry_run_name_the_findings_that_they_create(rig):
    s, _ = board(rig, allow=["settings"], approved_settings={"long_delay_time": 30})
    wait_findings(started(s), "feeder")

    def write(name, dry_run=False, **values):
        result = s.mqtt.set(name, {**values, "dry_run": dry_run, "id": f"{values} {dry_run}"})
        assert result["status"] == "confirmed", result
        return result

    trial = write("incomer", True, instantaneous_current=20000)
    assert outline(trial["findings"]) == [("not_selective", "instantaneous", 17000)]
    assert trial["findings"][0]["device"] == "feeder"
    assert "Finding: From 17000 A, the instantaneous protection of incomer" in trial["message"]
    assert write("incomer", True, instantaneous_current=20000) == {**trial, "repeat": True}
    assert s.sim.writes() == [] and len(s.mqtt.messages("feeder/findings")) == 1

    assert write("incomer", instantaneous_current=20000)["findings"] == trial["findings"]
    wait_findings(s, "feeder", ("not_selective", "instantaneous", 17000))
    better = write("incomer", instantaneous_current=30000)
    assert better["findings"] == [] and "Finding" not in better["message"]
    assert outline(write("incomer", instantaneous_current=10000)["findings"]) == [
        ("not_selective", "instantaneous", 8500)]
    assert outline(write("feeder", long_delay_time=15)["findings"]) == [
        ("setting_differs", "long_delay_time")]
    s.mqtt.validate()


def test_an_absent_upstream_is_always_marked(rig):
    s, web = board(rig)
    s.sim("silence", 3)
    s.daemon.start()
    wait_findings(s, "feeder", not_checked="have not been read")
    assert len(s.mqtt.messages("+/findings")) == 1
    s.sim.set(3, II, 20000)
    s.sim("revive", 3)
    overlap = ("not_selective", "instantaneous", 17000)
    wait_findings(s, "feeder", overlap)

    s.sim("silence", 3)
    wait_findings(s, "feeder", overlap, not_checked="as last read")
    assert web.metrics(device="feeder", kind="not_checked") == {"findings": 1}
    assert "findings" not in web.metrics(device="incomer", kind="not_checked")
    s.sim.set(3, II, OFF)
    s.sim("revive", 3)
    wait_findings(s, "feeder")
    assert [message.json == {"findings": []} for message in s.mqtt.messages("feeder/findings")] == [
        False, False, False, True]
    s.mqtt.validate()


def test_reloads_change_rename_and_remove_findings(rig):
    name = AWKWARD_NAMES[1]
    s, _ = board(rig)
    s.sim.set(3, II, 20000)
    overlap = ("not_selective", "instantaneous", 17000)
    wait_findings(started(s), "feeder", overlap)
    devices = s.daemon.config["buses"][0]["devices"]
    incomer, feeder = devices

    feeder["fault_current"] = "16kA"
    s.daemon.reload()
    wait_findings(s, "feeder")

    incomer["name"] = name
    feeder.update(name="pumps", fed_by=name, fault_current="18 kA")
    s.daemon.reload()
    assert name in wait_findings(s, "pumps", overlap)["findings"][0]["message"]
    wait_until(lambda: set(s.mqtt.retained("+/findings")) == {
        f"breaker2mqtt/{name}/findings", "breaker2mqtt/pumps/findings"}, "the old topics to go")

    s.daemon.stop()
    devices.remove(incomer)
    del feeder["fed_by"], feeder["fault_current"]
    s.daemon.configure(s.daemon.config)
    s.daemon.start()
    wait_findings(s, "pumps")
    wait_until(lambda: len(s.mqtt.retained("+/findings")) == 1, "the removed device's topic to go")


def test_a_finding_goes_with_its_fed_by_even_if_the_breaker_is_offline(rig):
    s, _ = board(rig)
    s.sim.set(3, II, 20000)
    wait_findings(started(s), "feeder", ("not_selective", "instantaneous", 17000))
    s.daemon.stop()
    s.sim("silence", 4)
    feeder = s.daemon.config["buses"][0]["devices"][1]
    del feeder["fed_by"], feeder["fault_current"]
    s.daemon.configure(s.daemon.config)
    s.daemon.start()
    wait_until(lambda: not s.mqtt.retained("feeder/findings"), "the old finding to go")
    s.sim("revive", 4)
    assert wait_findings(s, "feeder") == {"findings": []}


def test_breakers_are_compared_across_buses_but_not_through_a_regulator(rig):
    other = rig.simulator("--baud", 38400, "na1:3", "na1:4", "scr:1")
    s = rig.site(start=False)
    s.daemon.config["buses"].append({"port": other.port, "baud": 38400, "devices": [
        device("twin", fed_by="incomer")[1], device("charger", "scr", fed_by="incomer")[1],
        device("battery", address=4, fed_by="charger")[1]]})
    s.daemon.configure(s.daemon.config)
    s.daemon.start()
    wait_findings(s, "twin", ("not_selective", "long_delay", 1680),
                  ("not_selective", "earth_fault", 640))
    wait_findings(s, "battery")
    wait_findings(s, "charger")


def test_home_assistant_counts_findings_and_shows_their_words(rig):
    s, _ = board(rig, "W" * 200)
    s.daemon.configure({**s.daemon.config, "homeassistant": {"discovery": True}})
    s.sim("silence", 3)
    s.daemon.start()
    ha = HomeAssistant(s.mqtt)
    wait_until(lambda: "not compared" in (ha["feeder", "finding-text"].state or ""), "the text")
    assert ha["feeder", "finding-count"].state is None
    assert len(ha["feeder", "finding-text"].state) <= 255
    s.sim("revive", 3)
    ha.wait("feeder", "finding-count", 0)
    ha.wait("feeder", "finding-text", "No finding")
    s.sim.set(4, IG, OFF)
    s.sim.set(3, II, 20000)
    ha.wait("feeder", "finding-count", 2)
    assert ha["feeder", "finding-text"].state.startswith("From 17000 A, ")
    assert len(ha["feeder", "finding-text"].state) == 255


def test_a_meter_is_looked_through_and_a_breaker_without_settings_is_named(site):
    s = site(device(), device("meter", "dtsu666", 5, fed_by="incomer"),
             device("twin", address=4, fed_by="meter"),
             device("nsx", "micrologic", 7, fed_by="incomer"),
             device("below", address=8, fed_by="nsx"), start=False)
    s.daemon.start()
    [phase, _] = s.mqtt.latest("twin/findings")["findings"]
    assert (phase["upstream"], phase["current"]) == ("incomer", 1680)
    [note] = wait_findings(s, "nsx")["notes"]
    assert "nsx is not compared with incomer" in note
    below = s.mqtt.latest("below/findings")
    assert (below["findings"][0]["upstream"], below["findings"][0]["current"]) == ("incomer", 1680)
    assert "below is not compared with nsx" in below["notes"][0]
    assert not s.mqtt.messages("meter/findings")
    s.mqtt.validate()
