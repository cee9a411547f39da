"""The countdown and the alarms."""

from harness import device
from instance import DISCOVERY, poll

COUNTDOWN = "sensor.incomer_time_to_trip"


def test_an_overload_counts_down_and_an_alarm_is_named(site, homeassistant):
    s = site(device(sim="load=800"), config=DISCOVERY)
    ha = homeassistant(s.broker)
    ha.wait("sensor.incomer_alarms_text", "No alarm")
    ha.wait(COUNTDOWN, "unknown")

    s.sim("config", 3, load=2000)
    poll(lambda: ha.state(COUNTDOWN) != "unknown", "the countdown")
    assert 0 < float(ha.state(COUNTDOWN)) < 86.4
    poll(lambda: ha.attributes(COUNTDOWN).get("basis") == "whole_overload", "its basis")
    assert ha.attributes(COUNTDOWN)["device_class"] == "duration"

    s.sim("config", 3, voltage=270)
    ha.wait("sensor.incomer_alarms_text", "Overvoltage")
    poll(lambda: ha.attributes("event.incomer_event").get("stage") == "overvoltage", "the event")
    s.sim("config", 3, load=800)
    ha.wait(COUNTDOWN, "unknown")
