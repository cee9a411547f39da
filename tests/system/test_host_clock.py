"""A Raspberry Pi has no clock battery: it boots in 1970, and its clock jumps when NTP arrives."""

import time

from harness import device
from harness.faults import shim


def test_a_clock_that_starts_in_1970_and_jumps_disturbs_no_schedule(site, tmp_path):
    link = tmp_path / "offset"

    def set_clock(seconds):
        (tmp_path / "next").symlink_to(str(seconds - int(time.time())))
        (tmp_path / "next").replace(link)

    set_clock(60)
    s = site(device(allow=["clock"]), env=shim("jumping_clock", CLOCK_OFFSET=link))
    assert s.mqtt.command("incomer", "sync_clock")["status"] == "refused"
    assert s.sim.writes() == []

    started, since = time.monotonic(), s.mqtt.mark()
    for code, (seconds, year) in enumerate([(60, "1970"), (2**31, "2038"), (10**9, "2001")], 1):
        set_clock(seconds)
        s.mqtt.wait_next("incomer/telemetry", lambda message: message["time"].startswith(year))
        s.sim.trip(3, code, reclose=True)
        assert s.mqtt.wait_event("incomer", "trip", cause_code=code)["time"].startswith(year)
    sent = len(s.mqtt.messages("incomer/telemetry", since))
    assert sent <= (time.monotonic() - started) / 0.5 + 3  # no burst to catch up with the jump
    assert s.daemon.lines("offline|no connection") == []
