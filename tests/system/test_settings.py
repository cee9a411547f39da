"""Writing a breaker's settings. The simulator starts at Ir 0.8 In, Isd 3.2 In and Ii 10 In."""

import pytest

from harness import device
from harness.desk import Desk, outcome

DOUBLE = "frame=3200,rated=2500"
ALL = ["settings", "protection_off"]

# Each of the 39 with a new value, and the registers that the manual makes of them on a x2 frame.
EVERYTHING = {
    "long_delay_current": 2400, "long_delay_time": 120, "long_delay_curve": "i4t",
    "long_delay_cooling": "30min", "short_delay_current": 9000, "short_delay_time": 0.3,
    "instantaneous_current": 30000, "earth_fault_current": 1201, "earth_fault_time": 0.25,
}
REGISTERS = {
    0x2000: 0x6200, 0x2001: 0x0400, 0x2002: 0x9046, 0x2007: 1200, 0x2008: 120, 0x2009: 4500,
    0x200A: 300, 0x200B: 15000, 0x200C: 1201, 0x200D: 250,
}
for stage, register, mode, values, counts in [
    ("current_unbalance", 0x200E, "trip", (41, 1.14, 35, 2), (41, 57, 35, 100)),
    ("voltage_unbalance", 0x2016, "trip", (4, 0.58, 3, 60), (4, 29, 3, 3000)),
    ("undervoltage", 0x201A, "alarm", (370, 0.02, 380, 4.1), (370, 1, 380, 205)),
    ("overvoltage", 0x201E, "trip", (420, 7, 410, 0.14), (420, 350, 410, 7)),
    ("underfrequency", 0x2022, "trip", (48.3, 9, 49.9, 8), (483, 450, 499, 400)),
    ("overfrequency", 0x2026, "alarm", (50.7, 6, 50.1, 0.3), (507, 300, 501, 15)),
]:
    keys = [f"{stage}_{part}" for part in ("pickup", "pickup_time", "dropout", "dropout_time")]
    EVERYTHING |= {f"{stage}_mode": mode, **dict(zip(keys, values))}
    REGISTERS |= dict(enumerate(counts, register))


def test_all_39_are_written_read_back_and_restored(rig):
    desk = Desk(rig, device(sim=DOUBLE, allow=ALL))
    saved = desk.mqtt.latest("incomer/settings")
    before = desk.sim.get(3, range(0x2000, 0x202A))
    assert desk.do(saved.payload, "settings/set") == "confirmed"
    assert desk.writes() == [], "unchanged keys are skipped"

    result = desk.set(**EVERYTHING)
    assert outcome(result) == "confirmed" and sorted(result["applied"]) == sorted(EVERYTHING)
    assert len(EVERYTHING) == 39 and sorted(desk.writes()) == sorted(REGISTERS.items())
    writes = desk.sim.writes()
    for write, until in zip(writes, [frame.start for frame in writes[1:]] + [float("inf")]):
        assert any(write.start < read.start < until for read in desk.sim.reads(3, write.register))
    assert desk.mqtt.wait("incomer/settings", **EVERYTHING).json == EVERYTHING

    assert desk.do(saved.payload, "settings/set") == "confirmed"
    assert desk.sim.get(3, range(0x2000, 0x202A)) == before
    desk.site.settle()
    changes = desk.mqtt.events("incomer", "setting_changed")
    assert [event["source"] for event in changes] == ["command"] * 78


def test_the_manuals_frame_from_numbers_as_people_and_tools_send_them(rig):
    desk = Desk(rig, device(allow=["settings"]))
    assert outcome(desk.set(long_delay_current=2000)) == "confirmed"
    assert [frame.hex for frame in desk.sim.writes()] == ["03 06 20 07 07 D0 31 85"]
    desk.writes()
    for amperes, topic, payload in [
        (1200, "", '{"long_delay_current": 1200.0}'), (1201, "", '{"long_delay_current": "1201"}'),
        (1300, "", '{"long_delay_current": 1.3e3}'), (1202, "/long_delay_current", "1202"),
        (1203, "/long_delay_current", "1203.0\r\n"), (1204, "/long_delay_current", '"1204"'),
        (1205, "/long_delay_current", "1205 A"),
    ]:
        assert desk.do(payload, f"settings/set{topic}") == "confirmed", payload
        assert desk.writes() == [(0x2007, amperes)]


def test_a_bad_request_is_refused_whole_with_its_cause(rig):
    desk = Desk(rig, device(sim=DOUBLE, allow=["settings"]))
    for reason, cause, settings in [
        ("invalid", "2000 A and 2002 A", {"long_delay_current": 2001}),
        ("invalid", "1.14 s and 1.16 s", {"undervoltage_pickup_time": 1.15}),
        ("invalid", "comma", {"long_delay_current": "1,200"}),
        ("invalid", "long_delay_current", {"long_delay_curent": 1200}),
        ("invalid", "cannot be written", {"rated_current": 1000}),
        ("invalid", "cannot be written", {"baud_code": 1}),
        ("invalid", "on its own", {"address": 9}),
        ("invalid", "i2t, it or i4t", {"long_delay_curve": 1}),
        ("invalid", "not null", {"long_delay_current": None}),
        ("invalid", "not false", {"long_delay_current": False}),
        ("invalid", "not a number", {"short_delay_time": "off"}),
        ("invalid", "in s", {"short_delay_time": "300 ms"}),
        ("invalid", "dry_run", {"dry_run": "true"}),
        ("out_of_range", "1000 to 2500 A", {"long_delay_current": 2502}),
        ("out_of_range", "1000 to 2500 A", {"long_delay_current": 0}),
        ("out_of_range", "15, 30, 60", {"long_delay_time": 20}),
        ("out_of_range", "out of range", {"earth_fault_current": 65535}),
        ("out_of_range", "out of range", {"instantaneous_current": 131070}),
        ("out_of_range", "out of range", {"earth_fault_current": -1}),
        ("out_of_range", "stay below", {"instantaneous_current": 8000}),
        ("out_of_range", "not be above", {"undervoltage_pickup": 361}),
        ("out_of_range", "not be above", {"overfrequency_dropout": 53}),
        ("not_allowed", "protection_off", {"earth_fault_current": "off"}),
        ("not_allowed", "protection_off", {"undervoltage_mode": "alarm"}),
        ("not_allowed", "protection_off", {"overvoltage_mode": "off"}),
    ]:
        result = desk.set(earth_fault_time=0.5, **settings)
        assert outcome(result) == reason and cause in result["message"], (settings, result)
    for payload in ['{"long_delay_time": 30, "long_delay_time": 15}', '{"long_delay_time": 1,200}',
                    "{}", "30", '{"long_delay_time": 30}'.ljust(4097)]:
        assert desk.do(payload, "settings/set") == "invalid"
    assert "comma" in desk.ask("1,200", "settings/set/long_delay_current")["message"]
    assert desk.writes() == []


def test_checks_and_bit_fields_go_by_a_fresh_read(rig):
    desk = Desk(rig, device(allow=ALL, settings_interval="1h"))
    desk.sim.set(3, 0x2009, 2400)  # at the panel
    desk.sim.set(3, 0x2002, 0x6F30)
    assert outcome(desk.set(long_delay_current=1800)) == "out_of_range"
    event = desk.mqtt.wait_event("incomer", "setting_changed")
    assert [event[key] for key in ("setting", "old", "new", "source")] == [
        "short_delay_current", 6400, 2400, "external"]

    assert outcome(desk.set(undervoltage_mode="off", overfrequency_mode="Trip")) == "confirmed"
    assert outcome(desk.set(earth_fault_current="off")) == "confirmed"
    assert desk.writes() == [(0x2002, 0x2F31), (0x200C, 0xFFFF)]

    desk.sim("refuse", 3, 0x200B, "exception", 2)
    assert "could not be read" in desk.set(long_delay_current=1500)["message"]
    assert desk.writes() == []


def test_writes_are_ordered_to_stay_coordinated_and_a_dry_run_shows_the_order(rig):
    desk = Desk(rig, device(allow=ALL))
    low = {"long_delay_current": 800, "short_delay_current": 2000, "instantaneous_current": 3000}
    result = desk.set(**low, dry_run=True)
    assert outcome(result) == "confirmed" and result["dry_run"] is True
    assert [list(change.values()) for change in result["changes"]] == [
        ["long_delay_current", 1600, 800], ["short_delay_current", 6400, 2000],
        ["instantaneous_current", 20000, 3000]]
    assert outcome(desk.set(long_delay_current=2001, dry_run=True)) == "out_of_range"
    assert desk.writes() == []

    desk.set(**low)
    assert desk.writes() == [(0x2007, 800), (0x2009, 2000), (0x200B, 3000)]
    desk.set(long_delay_current=2000, short_delay_current=8000, instantaneous_current=20000)
    assert desk.writes() == [(0x200B, 20000), (0x2009, 8000), (0x2007, 2000)]
    desk.set(underfrequency_mode="trip", underfrequency_pickup=49.5, underfrequency_dropout=49.8)
    assert desk.writes() == [(0x2024, 498), (0x2022, 495), (0x2002, 0x6004)]
    desk.set(underfrequency_mode="off", underfrequency_pickup=45)
    assert desk.writes() == [(0x2002, 0x6000), (0x2022, 450)]


@pytest.mark.parametrize("fault, wanted", [
    ("exception", "failed"), ("drop_request", "failed"), ("silence", "unconfirmed")])
def test_a_failure_midway_stops_and_says_what_took_effect(rig, fault, wanted):
    desk = Desk(rig, device(allow=["settings"], settings_interval="1h"))
    if fault == "silence":
        for length in range(1, 6):  # of the read-back, which widens after each loss
            desk.sim.inject("drop_request", function=3, register=0x200A, length=length, count=99)
    else:
        desk.sim.inject(fault, function=6, skip=1)
    result = desk.set(long_delay_time=30, short_delay_time=0.3, earth_fault_time=0.5)
    assert outcome(result) == wanted and result["applied"] == ["long_delay_time"]
    assert "Took effect: long_delay_time. Not tried: earth_fault_time" in result["message"]
    assert desk.writes() == [(0x2008, 30), (0x200A, 300)]
    desk.mqtt.wait("incomer/settings", long_delay_time=30, earth_fault_time=0.4)


def test_only_the_read_back_decides(rig):
    desk = Desk(rig, device(allow=["settings"]))
    desk.sim.inject("drop_reply", function=6)
    assert outcome(desk.set(long_delay_time=30)) == "confirmed"
    desk.sim("config", 3, writes="ignore")
    result = desk.set(long_delay_time=15)
    assert outcome(result) == "failed" and "reads back as 30" in result["message"]
    assert desk.writes() == [(0x2008, 30), (0x2008, 15)]


def test_the_na8_has_ranges_of_its_own_and_arm_guards_settings(rig):
    desk = Desk(rig, device(model="na8", sim=DOUBLE, allow=ALL, arm=["protection_off"]))
    for settings in [{"short_delay_current": 20002}, {"instantaneous_current": 37502},
                     {"earth_fault_current": 1201}, {"earth_fault_current": 499}]:
        assert outcome(desk.set(**settings)) == "out_of_range"
    assert outcome(desk.set(long_delay_time=20, earth_fault_current=1200)) == "confirmed"
    assert outcome(desk.set(instantaneous_current="off")) == "not_armed"
    desk.do("arm")
    assert outcome(desk.set(instantaneous_current="off")) == "confirmed"
    assert desk.writes() == [(0x2008, 20), (0x200C, 1200), (0x200B, 0xFFFF)]
