"""Registers in, payloads out. Every expected value is worked out from the manuals."""

import pytest

from harness import device, with_crc
from harness.history import RISING

# Register: key, what it holds, its value on a x1 frame, and whether the frame's factor applies.
MEASUREMENTS = {
    0x01: ("current_l1", 1201, 1201, True), 0x02: ("current_l2", 1202, 1202, True),
    0x03: ("current_l3", 0x9C40, 40000, True), 0x04: ("current_neutral", 14, 14, True),
    0x05: ("current_earth", 5, 5, True), 0x06: ("voltage_l1", 2301, 230.1, False),
    0x07: ("voltage_l2", 2297, 229.7, False), 0x08: ("voltage_l3", 2313, 231.3, False),
    0x09: ("voltage_l1_l2", 3989, 398.9, False), 0x0A: ("voltage_l2_l3", 4001, 400.1, False),
    0x0B: ("voltage_l3_l1", 4012, 401.2, False), 0x0C: ("power_factor", 0xFFA3, -0.93, False),
    0x0D: ("frequency", 4998, 49.98, False), 0x10: ("voltage_line_average", 4007, 400.7, False),
    0x11: ("current_unbalance", 33, 3.3, False),
    0x21: ("active_power_l1", 0xFF00, -256, True), 0x22: ("reactive_power_l1", 0xFFFF, -1, True),
    0x23: ("apparent_power_l1", 0x8001, 32769, True), 0x24: ("active_power_l2", 0xFFFE, -2, True),
    0x25: ("reactive_power_l2", 0xFFFD, -3, True), 0x26: ("apparent_power_l2", 0x8002, 32770, True),
    0x27: ("active_power_l3", 0xFFFC, -4, True), 0x28: ("reactive_power_l3", 0xFFFB, -5, True),
    0x29: ("apparent_power_l3", 0x8003, 32771, True), 0x2A: ("active_power", 0x8000, -32768, True),
    0x2B: ("reactive_power", 0xFFFA, -6, True), 0x2C: ("apparent_power", 0x8004, 32772, True),
}
ENERGY = [0x86A0, 1, 0, 0, 0xFFF6, 0xFFFF, 0xFFFF, 0xFFFF, 0, 0, 2, 0x0001]
RECORDS = [(0x0200, 0x0213), (0x0214, 0x0227), (0x0228, 0x0230), (0x0231, 0x0239),
           (0x023A, 0x0242), (0x0243, 0x024B), (0x024C, 0x0254), (0x0255, 0x025D)]
CAUSES = [
    "long_delay", "short_delay", "instantaneous", "earth_fault", "earth_leakage", "neutral",
    "current_unbalance", "making_current_release", "short_circuit_interlock",
    "earth_fault_interlock", "undervoltage", "overvoltage", "voltage_unbalance", "underfrequency",
    "overfrequency", "phase_sequence", "reverse_power", "unknown",
]
CURRENTS = ["current_l1", "current_l2", "current_l3", "current_neutral"]


def fill(sim):
    for register, (_, word, _, _) in MEASUREMENTS.items():
        sim.pin(3, register, word)
    sim.pin(3, 0x0181, 1600, 690)
    sim.pin(3, 0x2000, 0x4100, 0x0400, 0x904A)
    sim.pin(3, 0x2007, 1000, 240, 5000, 400, 0xFFFF, 900, 100, 31, 57, 21, 58)
    sim.pin(3, 0x2016, 11, 59, 6, 60, 321, 61, 361, 62, 461, 63, 431, 64)
    sim.pin(3, 0x2022, 476, 65, 491, 66, 526, 67, 511, 68)
    for number, (first, duration) in enumerate(RECORDS):
        sim.pin(3, first, 0x2612, 0x2823 - 0x100 * number, 0x5907, 8 - number)
        sim.pin(3, duration, 1234 + number)
    sim.pin(3, 0x0208, 7001, 7002, 7003, 74)
    sim.pin(3, 0x021C, 8001, 8002, 8003, 84)


def settings_for(factor):
    settings = {
        "long_delay_current": 1000 * factor, "long_delay_time": 240, "long_delay_curve": "it",
        "long_delay_cooling": "20min", "short_delay_current": 5000 * factor,
        "short_delay_time": 0.4, "instantaneous_current": "off", "earth_fault_current": 900,
        "earth_fault_time": 0.1}
    for stage, values in {
        "current_unbalance": ("trip", 31, 1.14, 21, 1.16),
        "voltage_unbalance": ("trip", 11, 1.18, 6, 1.2),
        "undervoltage": ("alarm", 321, 1.22, 361, 1.24),
        "overvoltage": ("trip", 461, 1.26, 431, 1.28),
        "underfrequency": ("alarm", 47.6, 1.3, 49.1, 1.32),
        "overfrequency": ("alarm", 52.6, 1.34, 51.1, 1.36),
    }.items():
        parts = ("mode", "pickup", "pickup_time", "dropout", "dropout_time")
        settings |= {f"{stage}_{part}": value for part, value in zip(parts, values)}
    return settings


def start(site, *devices, stage, **options):
    s = site(*devices, start=False, **options)
    stage(s.sim)
    s.daemon.start()
    s.wait_ready()
    return s


@pytest.mark.parametrize("model, frame, factor, unlisted", [
    ("na1", 2000, 1, "zero"), ("na1", 3200, 2, "exception"),
    ("na8", 1600, 1, "exception"), ("na8", 4000, 2, "zero")])
def test_every_field(site, model, frame, factor, unlisted):
    def stage(sim):
        fill(sim)
        if model == "na8":
            sim.pin(3, 0x002D, *ENERGY)
            sim.pin(3, 0x0186, 0x2590, 0x0513, 0x2016)

    s = start(site, device(model=model, sim=f"frame={frame},unlisted={unlisted}"), stage=stage)
    wanted = {key: value * factor if scaled else value
              for key, _, value, scaled in MEASUREMENTS.values()}
    if model == "na8":
        wanted |= {"active_energy": 100000 * factor, "reactive_energy": -10 * factor,
                   "apparent_energy": 131073 * factor}
    first = s.mqtt.wait("incomer/telemetry")
    assert first.json == {**wanted, **{key: first[key] for key in RISING}, "load": 4000,
                          "time_to_trip": None, "time_to_trip_basis": None}  # no settings yet
    assert '"voltage_l1":230.1,' in first.text
    assert s.mqtt.wait("incomer/settings").json == settings_for(factor)
    s.mqtt.wait("incomer/state", position="closed", tripped=False, locked_out=False, status_word=0)
    info = s.mqtt.wait(
        "incomer/info", model=model, address=3, frame_current=frame, rated_current=1600 * factor,
        rated_voltage=690, current_factor=factor, allow=[],
        serial_number="201605132590" if model == "na8" else None)
    assert ("earth_fault_current_unscaled" in info["assumptions"]) == (factor == 2)
    assert [info["units"][key] for key in ("reactive_power", "short_delay_time")] == ["kvar", "s"]

    trips = s.mqtt.latest("incomer/trips")
    assert [(record["breaker_time"], record["cause_code"], record["duration"])
            for record in trips["records"]] == [
        (f"2026-12-{28 - n}T23:59:07", 8 - n, (1234 + n) / 100) for n in range(8)]
    assert [[record[key] for key in CURRENTS] for record in trips["records"]] == [
        [amperes * factor for amperes in (7001, 7002, 7003, 74)],
        [amperes * factor for amperes in (8001, 8002, 8003, 84)], *[[None] * 4] * 6]
    s.settle()
    assert trips["count"] == 0 and s.mqtt.events("incomer", "trip") == [], "history is no event"
    assert s.sim.writes() == []
    assert all(frame.data == with_crc(frame.data[:6]) for frame in s.sim.requests())


def test_all_17_causes_and_an_unknown_one(site):
    s = site(*(device(f"b{unit}", address=unit, sim="frame=4000") for unit in (1, 2, 3)))
    for code, name in enumerate(CAUSES, 1):
        unit = code % 3 + 1
        s.sim.trip(unit, code, currents=[2000 + 2 * code, 4, 6, 8], duration=0.07, reclose=True)
        s.sim("open", unit)
        event = s.mqtt.wait_event(f"b{unit}", "trip", cause_code=code)
        assert (event["cause"], event["duration"], event["recovered"]) == (name, 0.07, False)
        assert [event[key] for key in CURRENTS] == [2000 + 2 * code, 4, 6, 8]
        s.sim("close", unit)
    s.settle()
    assert len(s.mqtt.events(event_type="trip")) == 18


@pytest.mark.parametrize("model", ["na1", "na8"])
def test_a_trip_with_a_late_record_is_one_event(site, model):
    s = site(device(model=model, sim="history=3"))
    s.sim("clock", 3, "2026-12-21T10:00:05", "frozen")
    s.sim.trip(3, "earth_fault", currents=[900, 10, 20, 870], duration=0.41, delay=0.6)
    event = s.mqtt.wait_event("incomer", "trip")
    assert event.items() >= {
        "device": "incomer", "cause": "earth_fault", "cause_code": 4, "duration": 0.41,
        "breaker_time": "2026-12-21T10:00:05", "current_l1": 900, "current_neutral": 870,
        "recovered": False}.items()
    s.mqtt.wait("incomer/state", position="open", tripped=True, locked_out=True)
    assert len(s.mqtt.wait("incomer/trips", count=1)["records"]) == 4
    s.sim("close", 3)
    assert s.mqtt.wait_event("incomer", "closed")["source"] == "external"
    s.sim("open", 3)
    assert s.mqtt.wait_event("incomer", "opened")["source"] == "external"
    assert [event["event_type"] for event in s.mqtt.events()] == ["trip", "closed", "opened"]
