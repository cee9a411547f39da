"""The load, its warnings, and the telemetry that is kept with a trip."""

from harness import device
from harness.web import web_site

LONG_DELAY_CURRENT = 0x2007


def apply_load(s, amperes):
    """Returns the load that the daemon makes of it, once any event has had time to follow."""
    since = s.mqtt.mark()
    s.sim("config", 3, load=amperes)
    load = s.mqtt.wait("incomer/telemetry", since=since, current_l2=amperes)["load"]
    s.mqtt.wait_next("incomer/telemetry")
    s.mqtt.sync()
    return load


def warnings(s):
    return [(e["event_type"], e["load"]) for e in s.mqtt.events("incomer") if "load" in e]


def test_load_is_the_highest_phase_over_the_long_delay_current_or_the_rating(site):
    # On this frame a count is 2 A. The long delay starts at 0.8 of 2500 A.
    s = site(device(sim="frame=3200,rated=2500,load=600/1500/900", settings_interval="300ms"))
    s.mqtt.wait("incomer/telemetry", load=75)
    s.sim.set(3, LONG_DELAY_CURRENT, 900)
    s.mqtt.wait("incomer/telemetry", load=83.3)
    s.sim.set(3, LONG_DELAY_CURRENT, 0xFFFF)
    s.mqtt.wait("incomer/telemetry", load=60)
    s.sim.pin(3, 0x0002, 0xFFFF)
    assert s.mqtt.wait("incomer/telemetry", current_l2=None)["load"] is None
    assert {m["load"] for m in s.mqtt.messages("incomer/telemetry")} <= {75, 83.3, 60, None}


def test_overload_has_hysteresis(site):
    s = site(device(sim="load=800", interval="200ms"))  # the long delay is 1600 A
    assert (apply_load(s, 1584), warnings(s)) == (99, [])
    assert [apply_load(s, amperes) for amperes in (1600, 1520, 1760, 1440)] == [100, 95, 110, 90]
    assert warnings(s) == [("overload", 100)]
    assert [apply_load(s, amperes) for amperes in (1424, 1584, 1680)] == [89, 99, 105]
    s.mqtt.wait_event("incomer", "overload", load=105)
    assert warnings(s) == [("overload", 100), ("overload_cleared", 89), ("overload", 105)]


def test_the_thresholds_can_be_set_and_a_reload_repeats_no_warning(site):
    s = site(device(sim="load=1280", interval="200ms", overload_at=80, overload_cleared_at=50))
    s.mqtt.wait_event("incomer", "overload", load=80)
    s.daemon.reload()
    s.daemon.wait_log("reloaded")
    assert [apply_load(s, amperes) for amperes in (1296, 816, 784)] == [81, 51, 49]
    s.mqtt.wait_event("incomer", "overload_cleared")
    assert warnings(s) == [("overload", 80), ("overload_cleared", 49)]


def test_a_trip_keeps_the_telemetry_before_it_over_a_restart(rig):
    s, web = web_site(rig, device(sim="load=800", interval="200ms"))
    s.mqtt.wait("incomer/telemetry", load=50)
    apply_load(s, 1200)
    s.daemon.reload()
    s.daemon.wait_log("reloaded")
    apply_load(s, 1920)
    assert web.api("trend", "incomer")["samples"][-1]["current_l1"] == 1920
    s.sim.trip(3, "long_delay")
    event = s.mqtt.wait_event("incomer", "trip")
    s.restart()
    [trip] = web.api("trips", "incomer")["trips"]
    assert trip["event"] == event
    loads = list(dict.fromkeys(sample["load"] for sample in trip["lead_up"] if sample["load"]))
    assert loads == [50, 75, 120]
    times = [sample["time"] for sample in trip["lead_up"]]
    assert times == sorted(times)
