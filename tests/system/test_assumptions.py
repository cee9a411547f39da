"""Where the manuals are unclear, wrong or silent: the rows of docs/assumptions.md."""

from harness import device
from harness.desk import Desk, outcome

SLOW = {"interval": "1s", "status_interval": "250ms", "settings_interval": "1h"}


def test_a_small_na1_frame_doubles_unless_the_rating_forbids_it(rig):
    common = {"allow": ["settings"], **SLOW}
    desk = Desk(
        rig, device("double", "na1", 1, "frame=1000,rated=800,factor=2,load=300", **common),
        device("single", "na1", 2, "frame=1000,rated=800,factor=1,load=300", **common),
        device("told", "na1", 3, "frame=1000,rated=400,factor=1,load=300", current_factor=1,
               **common))
    for name, factor, rating in [("double", 2, 800), ("single", 1, 800), ("told", 1, 400)]:
        info = desk.mqtt.latest(f"{name}/info")
        assert (info["current_factor"], info["rated_current"]) == (factor, rating)
        assert ("small_frame_factor" in info["assumptions"]) == (name != "told")
        assert desk.mqtt.wait(f"{name}/telemetry")["current_l1"] == 300
    for name in ("double", "single"):
        result = desk.set(name, long_delay_current=400)
        assert result["status"] == "refused" and "current_factor" in result["message"]
    assert outcome(desk.set("double", long_delay_time=30)) == "confirmed"
    assert outcome(desk.set("told", long_delay_current=400)) == "confirmed"
    assert desk.writes() == [(0x2008, 30), (0x2007, 400)]


def test_without_a_frame_nothing_scaled_is_published_or_written(rig):
    desk = Desk(rig, device("zero", "na8", 1, allow=["settings"], **SLOW),
                device("ones", "na1", 2, **SLOW),
                device("told", "na1", 3, "load=500", current_factor=2, **SLOW), start=False)
    for unit, frame in [(1, 0), (2, 0xFFFF), (3, 0)]:
        desk.sim.pin(unit, 0x0180, frame)
    desk.daemon.start()
    desk.site.wait_ready()
    for name in ("zero", "ones"):
        desk.mqtt.wait(f"{name}/info", frame_current=None, rated_current=None, current_factor=None)
        desk.mqtt.wait(f"{name}/settings", long_delay_current=None, earth_fault_current=800)
        telemetry = desk.mqtt.wait(f"{name}/telemetry", voltage_l1=230).json
        assert {telemetry.get(key) for key in
                ("current_l1", "active_power", "active_energy", "load")} == {None}
    assert desk.mqtt.wait("told/telemetry")["current_l1"] == 1000
    assert desk.set(long_delay_current=1000)["status"] == "refused"
    assert desk.writes() == []


def test_the_frame_is_read_again_when_a_device_returns(site):
    s = site(device(sim="load=600"))
    s.sim("silence", 3)
    s.mqtt.wait("incomer/availability", "offline")
    since = s.mqtt.mark()
    s.sim("swap", "na1:3,frame=4000,load=600")
    s.mqtt.wait("incomer/info", frame_current=4000, current_factor=2)
    s.mqtt.wait("incomer/telemetry", since=since)
    assert {message["current_l1"] for message in s.mqtt.messages("incomer/telemetry")} == {600}


def test_values_that_cannot_be_true_are_null(site):
    s = site(device(model="na8", interval="100ms"), start=False)
    s.sim.pin(3, 0x0186, 0x259A, 0x0513, 0x2016)
    s.sim.pin(3, 0x2000, 0xE300)
    s.daemon.start()
    s.mqtt.wait("incomer/info", frame_current=2000, serial_number=None, baud_code=2)
    s.mqtt.wait("incomer/settings", long_delay_curve=None, long_delay_cooling=None)
    for register, key, cases in [
        (0x000C, "power_factor", [([100], 1), ([101], None), ([0xFF9C], -1), ([0xFF9B], None)]),
        (0x002D, "active_energy", [([5, 1, 0, 0], 65541), ([1, 0, 0, 1], None),
                                   ([0, 0, 1, 7], 65543), ([0, 1, 1, 0], None),
                                   ([0xFFFF, 0xFFFF, 0xFFFF, 0xFFFB], -5)]),
        (0x0001, "current_l1", [([0xFFFF], None)]),
    ]:
        for words, value in cases:
            s.sim.pin(3, register, *words)
            s.mqtt.wait_next("incomer/telemetry", **{key: value})


def test_record_1_as_printed_and_times_that_are_no_times(site):
    s = site(*(device(name, address=unit, sim=f"record1={layout},unlisted={unlisted}", **SLOW)
               for unit, (name, layout, unlisted) in enumerate([
                   ("a", "printed", "zero"), ("b", "printed", "exception"),
                   ("c", "packed", "exception")], 1)))
    s.sim("clock", 1, "unset")
    for unit, time in [(2, [0x261A, 0x2110, 0]), (3, [0x2602, 0x3010, 0])]:
        s.sim.trip(unit, "neutral", currents=[11, 12, 13, 14], delay=3600)
        s.sim.set(unit, 0x0208, 11, 12)
        s.sim.set(unit, 0x0210 if unit == 2 else 0x020A, 13, 14)
        s.sim.set(unit, 0x0200, *time, 6)
    s.sim.trip(1, "neutral", currents=[11, 12, 13, 14])
    for name in "abc":
        event = s.mqtt.wait_event(name, "trip")
        assert event.items() >= {
            "cause": "neutral", "breaker_time": None, "current_l3": 13, "current_neutral": 14,
        }.items()


def test_any_low_bit_of_an_na8_prompts_a_look_at_the_log(site):
    s = site(*(device(f"bit{bit}", "na8", bit + 1, f"open,fault_bit={bit}", log_interval="1h",
                      **SLOW) for bit in (0, 4)))
    s.sim.trip("all", "earth_fault")
    for bit in (0, 4):
        s.mqtt.wait_event(f"bit{bit}", "trip")
        s.mqtt.wait(f"bit{bit}/state", position="open", status_word=0x20 | 1 << bit)
