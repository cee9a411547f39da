"""For the tests of a controller whose registers read 0 or 0xFFFF."""

import collections

from .history import RISING
from .wait import wait_until

SECONDS = 4  # as long as a controller may take to start


def go_blank(site, value, registers=(), silence_first=False, seconds=SECONDS):
    """Blank the site's first device. Returns once the daemon has had a blank answer."""
    name, unit = site.devices[0]["name"], site.devices[0]["address"]
    if silence_first:
        since = site.mqtt.mark()
        site.sim("silence", unit)
        site.mqtt.wait(f"{name}/availability", "offline", since)
    site.sim.blank(unit, value, *registers, seconds=seconds)
    site.sim("revive", unit)
    since = site.sim.mark()
    first = registers[0][0] if registers else None
    wait_until(lambda: site.sim.reads(unit, first, since), "a blank answer")


def restart_blank(site, value, registers):
    """Restart the daemon, with the first device blank. Returns the mark of that start."""
    site.daemon.stop()
    site.sim.blank(site.devices[0]["address"], value, registers, seconds=SECONDS)
    site.mqtt.sync()
    since = site.mqtt.mark()
    site.daemon.start()
    return since


def wait_recovery(site):
    """Wait until the first device is no longer blank, and has been read all over again."""
    name, unit = site.devices[0]["name"], site.devices[0]["address"]
    site.sim.wait_blank_over(unit)
    site.sim.wait_polls(unit, 1, 0x1007 if site.devices[0]["model"] == "scr" else 0x2007)
    site.mqtt.wait_next(f"{name}/telemetry")
    site.settle(unit)
    wait_until(lambda: site.mqtt.latest(f"{name}/availability").text == "online", "online")


class Snapshot:
    """What a device that holds still has published, to compare with what it publishes later."""

    def __init__(self, site):
        self._mqtt, self._name = site.mqtt, site.devices[0]["name"]
        site.settle()
        site.mqtt.wait_next(f"{self._name}/telemetry")
        kinds = ["info", "state", "settings", "telemetry"]
        kinds += ["trips"] * (site.devices[0]["model"] != "scr")
        self._before = {kind: self._latest(kind) for kind in kinds}
        self._since = site.mqtt.mark()

    def _latest(self, kind):
        return {**self._mqtt.latest(f"{self._name}/{kind}").json, **dict.fromkeys(RISING)}

    def assert_nothing_changed(self):
        """No event, no value but the old one or null, and in the end the old ones again."""
        __tracebackhide__ = True
        wrong = {
            f"{kind}.{key}": value for kind, before in self._before.items()
            for message in self._mqtt.messages(f"{self._name}/{kind}", self._since)
            for key, value in message.json.items()
            if key not in RISING and value not in (None, before.get(key))}
        events = collections.Counter(
            event["event_type"] for event in self._mqtt.events(self._name, since=self._since))
        assert not events and not wrong, f"events: {dict(events)}; wrong values: {wrong}"
        for kind, before in self._before.items():
            wait_until(lambda: self._latest(kind) == before, f"{kind} to be as before")
