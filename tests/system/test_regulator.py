"""The thyristor regulator. Registers, ranges and codes are from its manual."""

import pytest

from harness import device
from harness.desk import OPEN, Desk, outcome

RUN, STOP = (0x1027, 1), (0x1027, 0)
FAULTS = [
    "phase_loss", "dc_overload", "dc_overcurrent", "ac_overload", "ac_overcurrent", "overvoltage",
    "undervoltage", "current_unbalance", "phase_sequence", "overheat", "communication_error",
    "feedback_fault", "frequency_error", "unknown",
]

# Key: register, the highest value that it takes, that as a count, and the next value up.
SETTINGS = {
    "voltage_range": (0x1002, 6000, 6000, 6001), "current_range": (0x1003, 6000, 6000, 6001),
    "transformer_ratio": (0x1004, 6000, 6000, 6001), "soft_start_time": (0x1007, 200, 200, 201),
    "soft_stop_time": (0x1008, 200, 200, 201), "phase_angle_limit": (0x1009, 180, 180, 181),
    "phase_shift": (0x100A, 60, 160, 61), "control_source": (0x100B, "local", 1, 2),
    "start_method": (0x100C, "jog", 0, 2), "phase_loss_protection": (0x1015, "off", 0, 2),
    "current_unbalance_limit": (0x1016, 60, 60, 61), "pid_response": (0x1017, "custom", 4, 5),
    "pid_proportional": (0x1018, 128, 128, 129), "pid_integral": (0x1019, 128, 128, 129),
    "charge_start_method": (0x1065, "automatic", 1, 2),
    "start_stop_phase_angle": (0x1066, 180, 180, 181),
}
for number, name in enumerate(["overvoltage", "undervoltage", "dc_overload", "ac_overload"]):
    SETTINGS[f"{name}_limit"] = (0x100D + 2 * number, 6000, 6000, 6001)
    SETTINGS[f"{name}_time"] = (0x100E + 2 * number, 200, 200, 201)
for step, first in enumerate([0x103D, 0x1045, 0x104D, 0x1055, 0x105D], 1):
    for register, (name, *values) in enumerate([
        ("stage", *(("float", 4) if step < 5 else ("precharge", 0)), 5),
        ("mode", "open_loop", 2, 3), ("setpoint", 3000, 3000, 3001), ("limit", 3000, 3000, 3001),
        ("time", 9999 * 60, 9999, 10000 * 60), ("jump_voltage", 3000, 3000, 3001),
        ("jump_current", 3000, 3000, 3001), ("next_step", 1, 0, 6),
    ], first):
        SETTINGS[f"step{step}_{name}"] = (register, *values)


def heater(**config):
    return device("heater", "scr", **config)


def test_measurements_and_run_times_and_no_read_of_a_write_only_register(rig):
    desk = Desk(rig, heater(), device("scaled", "scr", 2, current_scale=0.1, voltage_scale=0.5),
                start=False)
    desk.sim("pin", "all", 0x1021, 12, 3, 45, 1200)
    desk.sim("pin", "all", 0x1029, 101, 102, 103, 125, 221)
    desk.sim("pin", "all", 0x1067, 2)
    desk.daemon.start()
    desk.site.wait_ready()
    telemetry = desk.mqtt.latest("heater/telemetry").json
    assert telemetry == {
        "time": telemetry["time"], "current_u": 101, "current_v": 102, "current_w": 103,
        "dc_current": 125, "dc_voltage": 221, "run_time": 11520, "total_run_time": 4322700,
        "charge_step": 3}
    desk.mqtt.wait("scaled/telemetry", current_u=10.1, dc_current=12.5, dc_voltage=110.5)
    desk.mqtt.wait("heater/state", running=False, fault="no_fault", fault_code=0)
    assert desk.sim.requests(None, 0x1025) == desk.sim.requests(None, 0x1026) == []


def test_each_fault_is_an_event_and_so_is_its_end(rig):
    desk = Desk(rig, heater())
    wanted = []
    for code, name in enumerate(FAULTS, 1):
        desk.sim.set(1, 0x102E, code)
        desk.mqtt.wait("heater/state", fault=name, fault_code=code)
        wanted += [("fault", name, code), ("fault_cleared", name, code)]
    desk.sim("fault", 1, 0)
    desk.mqtt.wait_event("heater", "fault_cleared", fault_code=14)
    assert [(event["event_type"], event["fault"], event["fault_code"])
            for event in desk.mqtt.events("heater")] == wanted


def test_every_setting_is_written_up_to_its_limit_and_restored(rig):
    desk = Desk(rig, heater(allow=["settings", "protection_off"]))
    saved = desk.mqtt.latest("heater/settings").json
    assert saved.keys() == SETTINGS.keys()
    before = desk.sim.get(1, range(0x1001, 0x1067))
    assert "only while pid_response" in desk.set(pid_integral=5)["message"]

    assert outcome(desk.set(**{key: row[1] for key, row in SETTINGS.items()})) == "confirmed"
    assert sorted(desk.writes()) == sorted((row[0], row[2]) for row in SETTINGS.values())
    too_low = {"voltage_range": 9, "soft_start_time": 0, "phase_shift": -61, "step1_time": 0,
               "current_unbalance_limit": 9, "pid_integral": 0, "step3_setpoint": 0}
    too_high = {key: row[3] for key, row in SETTINGS.items() if key[:5] not in ("step2", "step4")}
    for key, value in [*too_low.items(), *too_high.items()]:
        assert outcome(desk.set(**{key: value})) in ("out_of_range", "invalid"), key
    assert desk.writes() == []

    assert outcome(desk.set(**saved)) == "confirmed"
    assert desk.sim.get(1, range(0x1001, 0x1067)) == before


def test_switching_a_protection_off_needs_its_permission(rig):
    desk = Desk(rig, heater(allow=["settings"]))
    for key, value in [("overvoltage_limit", "off"), ("dc_overload_limit", 0),
                       ("ac_overload_limit", "0"), ("current_unbalance_limit", 0),
                       ("phase_loss_protection", "off"), ("communication_test", "on")]:
        assert outcome(desk.set(**{key: value})) == "not_allowed"
    assert desk.do("2.0", "settings/set/charge_step") == "confirmed"
    assert desk.writes() == [(0x1067, 1)]


def test_run_follows_the_rules_of_close_and_stop_those_of_open(rig):
    desk = Desk(rig, heater(allow=["run", "stop", "reset"], arm=["run"]))
    assert [desk.do("run"), desk.do("run", retain=True), desk.do("close")] == [
        "not_armed", "retained", "invalid"]
    desk.sim("fault", 1, "overheat")
    assert [desk.do("arm"), desk.do("run")] == ["confirmed", "locked_out"]
    assert desk.do("reset") == "confirmed"
    assert desk.writes() == [(0x1025, 0)]

    desk.sim.inject("drop_reply", function=6)
    assert [desk.do(word) for word in ("arm", "run", "arm", "run")] == ["confirmed"] * 4
    assert desk.writes() == [RUN]
    desk.mqtt.wait("heater/state", running=True)

    desk.sim.inject("exception", function=6, code=4)  # the request's CRC was bad
    assert desk.do("stop") == "confirmed"
    assert desk.writes() == [STOP, STOP]


def test_the_resets(rig):
    desk = Desk(rig, heater(allow=["reset", "factory_reset"]))
    assert [desk.do("reset_run_time"), desk.do("reset_total_run_time")] == ["confirmed"] * 2
    assert desk.writes() == [(0x1021, 0), (0x1022, 0), (0x1023, 0), (0x1024, 0)]
    desk.mqtt.wait("heater/telemetry", run_time=0, total_run_time=0)

    desk.sim.set(1, 0x1007, 77)
    desk.mqtt.wait_event("heater", "setting_changed", new=77, source="external")
    assert desk.do("factory_reset") == "unconfirmed", "the manual gives no factory values"
    desk.mqtt.wait_event("heater", "setting_changed", old=77, source="command")

    desk.sim.pin(1, 0x102E, 10)
    desk.sim.pin(1, 0x1022, 3)
    assert [desk.do("reset"), desk.do("reset_run_time")] == ["failed"] * 2
    assert desk.writes() == [(0x1026, 0), (0x1025, 0), (0x1021, 0), (0x1022, 0)]


def test_line_settings_are_changed_verified_the_new_way_and_followed_by_a_reload(rig):
    desk = Desk(rig, heater(allow=["comms"], interval="5s", settings_interval="1h"))
    assert outcome(desk.set(communication_test="on")) == "confirmed"
    assert desk.writes() == [(0x1032, 1)]
    bus = desk.daemon.config["buses"][0]
    for key, value, write, edit in [
        ("baud_rate", 14400, (0x1030, 3), {"baud": 14400}),
        ("parity", "even", (0x1031, 2), {"parity": "even", "stop_bits": 1}),
    ]:
        since = desk.mqtt.mark()
        result = desk.set(**{key: value})
        assert outcome(result) == "confirmed" and desk.writes() == [write]
        assert all(f'"{name}: {text}"' in result["message"] for name, text in edit.items())
        desk.mqtt.wait("heater/availability", "offline", since)
        since = desk.mqtt.mark()
        bus.update(edit)
        desk.daemon.reload()
        desk.mqtt.wait("heater/availability", "online", since)
        desk.mqtt.wait("heater/info", **{key: value})


@pytest.mark.parametrize("baud, parity", [
    (2400, "none"), (4800, "odd"), (14400, "odd"), (19200, "even"), (57600, "none"),
    (115200, "even")])
def test_the_listed_rates_and_parities(rig, baud, parity):
    desk = Desk(rig, heater(interval="5s"), baud=baud, sim=["--parity", parity],
                bus={"parity": parity}, wait=False)
    desk.mqtt.wait("heater/info", baud_rate=baud)


def test_it_shares_a_bus_with_breakers(rig):
    desk = Desk(rig, heater(allow=["run"]), device(allow=["open"]), device("feeder", "na8", 4))
    desk.sim.trip(4, "earth_fault")
    assert [desk.do("run"), desk.do("open", to="incomer")] == ["confirmed"] * 2
    desk.mqtt.wait_event("feeder", "trip", cause="earth_fault")
    assert {(frame.unit, frame.register, frame.value) for frame in desk.sim.writes()} == {
        (1, *RUN), (3, *OPEN)}
