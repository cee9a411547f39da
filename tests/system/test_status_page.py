"""The status page, in headless Chromium."""

import re
import time

from harness import device, wait_until
from harness.history import csv_rows, write_format_1
from harness.web import AWKWARD_NAMES, web_site


def shows_a_present_state(browser):
    return re.search(r"\b(closed|open|running|stopped)\b", browser.texts("main")[0], re.I) \
        or browser.texts(".gauge")


def test_a_trip_comes_first_and_its_breaker_tells_the_whole_story(rig, browser):
    s, web = web_site(rig, device(sim="load=800"), device("feeder", address=4, sim="load=1680"),
                      device("spare", address=5, sim="open"), device("charger", "scr"))
    s.sim.inject("bad_crc", unit=3, count=2)
    browser.driver.get(web.url)
    browser.wait_text(".tile", "incomer", "CLOSED", "50 %", "800 A")
    browser.wait_text(".tile", "feeder", "CLOSED", "Overload", "105 %")
    browser.wait_text(".tile", "spare", "OPEN")
    wait_until(lambda: browser.texts(".tile .name") == ["feeder", "incomer", "spare", "charger"],
               "the overload to come first")

    s.sim.trip(3, "earth_fault", currents=[900, 910, 920, 30], duration=0.4)
    browser.wait_text(".tile", "incomer", "TRIPPED", "Earth fault")
    assert browser.texts(".tile .name")[0] == "incomer"
    assert "1 alarm" in browser.driver.title

    browser.follow("incomer")
    browser.wait_text(".trip", "Earth fault", "0.4 s", "920 A", "peak 50 %", "peak 800 A")
    assert browser.evaluate("document.querySelector('.trip .axes .series').getTotalLength()") > 0
    browser.wait_text(".panel", "LIVE VALUES", "Voltage 230 V 230 V 230 V", "Frequency 50 Hz")
    browser.wait_text(".panel", "SETTINGS", "Long delay current 1600 A", "Undervoltage")
    browser.wait_text(".panel", "ASSUMPTIONS", "trip log")
    browser.wait_text(".panel", "Line errors", "CRC 2")

    s.sim("fault", 1, "overheat")
    browser.wait_text("#alert", "Trip or fault: charger")
    browser.driver.back()
    browser.follow("charger")
    browser.wait_text(".head", "FAULT", "Too hot")
    browser.wait_text(".panel", "SETTINGS", "Soft start time", "Step 5")
    s.sim("fault", 1, 0)
    s.sim("run", 1)
    browser.wait_text(".head", "RUNNING", "230 V DC")


def test_no_position_is_shown_without_the_device_or_the_daemon(rig, browser):
    s, web = web_site(rig, device(sim="open", allow=["close"]))
    browser.driver.get(web.url)
    wait_until(lambda: shows_a_present_state(browser), "a position")
    s.sim("silence", 3)
    browser.wait_text(".tile", "OFFLINE", "Position unknown")
    assert not shows_a_present_state(browser)
    s.sim("revive", 3)
    browser.wait_text(".tile", "OPEN")

    # A frozen daemon refuses nothing, like one behind a cut cable.
    s.daemon.freeze()
    browser.wait_text("#alert", "No connection to the gateway", "Last heard")
    assert browser.texts(".badge") == ["UNKNOWN"] and not shows_a_present_state(browser)
    assert browser.driver.title.startswith("No connection")
    s.daemon.thaw()
    browser.wait_text(".tile", "OPEN")

    browser.follow("incomer")
    s.sim("close", 3)
    browser.wait_text(".head", "CLOSED")
    s.sim.trip(3, "earth_fault")
    browser.wait_text(".head", "TRIPPED")
    s.daemon.stop()
    browser.wait_text(".head", "UNKNOWN", "Had tripped when last seen: Earth fault")
    browser.wait_text(".panel", "no current values")
    s.sim("close", 3)
    s.broker.stop()
    s.daemon.start()
    browser.wait_text(".head", "CLOSED", "Trip seen at")
    assert "No connection" not in browser.wait_text("#alert", "cannot reach its MQTT broker")


def test_names_stay_text_and_fit_a_phone(rig, browser):
    names = [*AWKWARD_NAMES, "W" * 60]
    s, web = web_site(rig, *(device(name, address=3 + i) for i, name in enumerate(names)))
    s.sim.trip(3)
    browser.emulate(360, 740, "dark")
    browser.driver.get(web.url)
    browser.wait_text(".tile", "TRIPPED")
    assert browser.texts(".tile .name") == names

    def overflows():
        return browser.evaluate("[document.documentElement, ...document.querySelectorAll("
                                "'.scroll, .tile')].some(e => e.scrollWidth > e.clientWidth + 1)")

    assert not overflows()
    for i, name in enumerate(names):
        browser.follow(name)
        browser.wait_text(".head", f"address {3 + i} ")
        assert not browser.texts("main img, #alert img") and not overflows()
        browser.driver.back()
    assert browser.complaints() == []

    # The policy is in force, and a violation would have shown.
    browser.evaluate("document.body.setAttribute('style', 'color: red')")
    assert "Content Security Policy" in wait_until(browser.complaints, "a violation")[0]


def test_the_history_has_charts_with_trips_and_gaps_and_a_download(rig, browser):
    name = AWKWARD_NAMES[0]
    s, web = web_site(rig, device(name), start=False, env={"TZ": "UTC"})
    noon = int(time.time()) // 86400 * 86400 - 86400 // 2
    write_format_1(s.daemon.state_dir, [name],
                   [(0, noon + hour * 3600, 3600, 100, 40) for hour in (-12, -11, 0, 1)],
                   [(0, noon, 1)])
    s.daemon.start()
    wait_until(web.answers, "the HTTP server")
    browser.driver.get(web.url)
    browser.follow(name)

    def press(selector):
        wait_until(lambda: browser.evaluate(
            "[...document.querySelectorAll(arguments[0])].map(e => e.click()).length", selector))

    def attribute(selector, key):
        return browser.evaluate(
            "document.querySelector(arguments[0]).getAttribute(arguments[1])", selector, key)

    press("[aria-label=Earlier]:enabled")
    browser.wait_text(".history", "Import (estimated) 400 kWh", "Peak demand 100 kW", "Trips 1")
    assert attribute(".chart .gap", "d") == "M8.333 0H50V100H8.333ZM58.333 0H100V100H58.333Z"
    assert attribute(".chart .series", "d").count("M") == 2
    assert attribute(".trip-mark line", "x1") == "50%"
    assert len(csv_rows(web.get("/" + attribute(".controls a", "href")).text)) == 4
    browser.emulate(360, 740)
    for span, grouping in ("week", "hour"), ("month", "day"), ("year", "day"):
        press(f"[data-span={span}]")
        browser.wait_text(".history", "400 kWh", f"in each {grouping}")
        assert browser.evaluate("document.documentElement.scrollWidth") <= 360
