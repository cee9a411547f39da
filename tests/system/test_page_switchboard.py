"""The status page's single-line diagram, findings and time-current curves."""

import math

import pytest

from harness import device, wait_until
from harness.graded import FEEDER, FUNCTIONS, II, INCOMER, TR, board, started
from harness.web import AWKWARD_NAMES, web_site


def tree(browser):
    """As {name: the name of the device whose busbar it hangs on}."""
    return dict(browser.evaluate(
        "[...document.querySelectorAll('.unit')].map(unit => [unit, unit.closest('.busbar')"
        "?.previousSibling].map(one => one?.querySelector('.label').textContent))"))


def fits(browser):
    return browser.evaluate("[document.documentElement, ...document.querySelectorAll("
                            "'.diagram, .panel')].every(e => e.scrollWidth <= e.clientWidth + 1)")


def test_the_diagram_follows_fed_by_and_the_positions(rig, browser):
    top, left, *feeders = AWKWARD_NAMES
    s, web = web_site(
        rig, device(left, address=4, sim="load=300", fed_by=top), device(top, sim="load=900"),
        *(device(name, address=5 + i, sim="open", fed_by=left) for i, name in enumerate(feeders)),
        device("charger", "scr", fed_by=top), device("alone", address=9))
    browser.driver.get(web.url)
    browser.wait_text(".unit", top, "Closed 900 A")
    browser.wait_text(".unit", left, "Closed 300 A", "2 findings")
    browser.wait_text(".unit", feeders[0], "Open")
    assert tree(browser) == {top: None, left: top, "charger": top, "alone": None,
                             **dict.fromkeys(feeders, left)}
    browser.wait_text(".findings li", "Not selective", f"{top} may trip before {left}")
    browser.emulate(360, 740, "dark")
    assert fits(browser) and not browser.texts("main img")

    s.sim.trip(4, "earth_fault")
    browser.wait_text(".unit.alarm", left, "Tripped", "Earth fault")
    s.daemon.stop()
    browser.wait_text(".unit", top, "Unknown")
    assert set(browser.texts(".word")) == {"Unknown"} and not browser.texts(".findings, .tag")
    assert browser.texts(".wire text") == ["?"] * 6


def test_the_api_gives_the_makers_band(rig):
    s, web = board(rig)
    started(s)
    curves = web.wait_api("device", "feeder", lambda one: one["curves"]["upstream"])["curves"]
    # Ir 630 A and tr 30 s, Isd 2520 A and tsd 0.1 s, Ii 6000 A.
    assert curves["own"]["phase"]["earliest"][:5] == [pytest.approx(point, rel=1e-3) for point in [
        [661.5, 27 * (945 / 661.5) ** 2], [2268, 27 * (945 / 2268) ** 2], [2268, 0.06],
        [5100, 0.06], [5100, 0]]]
    assert curves["own"]["phase"]["latest"][:5] == [pytest.approx(point, rel=1e-3) for point in [
        [819, 33 * (945 / 819) ** 2], [2772, 33 * (945 / 2772) ** 2], [2772, 0.115],
        [6900, 0.115], [6900, 0.1]]]
    assert curves["upstream"]["name"] == "incomer"
    assert curves["upstream"]["phase"]["earliest"][-1] == [1e6, 0.33]


def test_curves_load_and_trips_stand_where_the_axes_say(rig, browser):
    s, web = board(rig)
    s.sim.set(3, II, 20000)
    started(s)
    s.sim.trip(4, "short_delay", currents=[3000, 100, 100, 0], duration=0.1)
    s.mqtt.wait_event("feeder", "trip")
    s.sim("close", 4)
    browser.driver.get(web.url)
    browser.follow("feeder")
    browser.wait_text(".head", "fed by incomer")
    browser.wait_text(".curves", "incomer", "now 300 A", "not selective from 17000 A", "1 trip")
    browser.wait_text(".findings", "From 17000 A")

    def middle(selector, text=None):
        return browser.evaluate(
            "[...document.querySelector('.curves .axes').querySelectorAll(arguments[0])]"
            ".filter(e => !arguments[1] || e.parentNode.textContent === arguments[1])"
            ".map(e => e.getBoundingClientRect())"
            ".map(box => [box.x + box.width / 2, box.y + box.height / 2])[0]", selector, text)

    def place(current, seconds):
        return [x1 + (x10 - x1) * math.log10(current / 1000), y1 + (y10 - y1) * math.log10(seconds)]

    def band_at(current, seconds):
        return browser.evaluate(
            "[...document.querySelector('.clipped').children].filter(e => e.isPointInFill("
            "new DOMPoint(...arguments).matrixTransform(e.getScreenCTM().inverse())))"
            ".map(e => e.className.baseVal)", *place(current, seconds))

    for width in 1280, 360:
        browser.emulate(width, 800)
        x1, x10 = (middle(".major line", text)[0] for text in ("1 kA", "10 kA"))
        y1, y10 = (middle(".grid line", text)[1] for text in ("1 s", "10 s"))
        assert middle(".past-trip") == pytest.approx(place(3000, 0.1), abs=1)
        assert middle(".load line")[0] == pytest.approx(place(300, 1)[0], abs=1)
        assert band_at(1.5 * FEEDER[0], FEEDER[1]) == ["own"]
        assert band_at(1.5 * INCOMER[0], INCOMER[1]) == ["upstream"]
        assert band_at(1.5 * FEEDER[0], FEEDER[1] / 2) == []
        assert band_at(30000, 0.02) == ["upstream", "own"]
        assert fits(browser)

    s.sim.set(4, FUNCTIONS, 0x0200)  # the curve "i4t"
    s.sim("silence", 3)
    browser.wait_text(".panel", "Not drawn for feeder", "incomer (as last read)")
    browser.wait_text(".findings li", "Not checked", "incomer went offline")


def test_meters_and_other_makers_breakers_are_in_the_diagram(rig, browser):
    s, web = web_site(rig, device("grid", "dtsu666", 5), device("shop", "sdm120", 6, fed_by="nsx"),
                      device("nsx", "micrologic", 7, fed_by="grid"))
    browser.driver.get(web.url)
    power = s.mqtt.latest("grid/telemetry")["active_power"]
    browser.wait_text(".unit", "grid", f"Metering {power:g} kW")
    browser.wait_text(".unit", "nsx", "Closed")
    assert tree(browser) == {"grid": None, "nsx": "grid", "shop": "nsx"}
    for name, word in ("shop", "METERING"), ("nsx", "CLOSED"):
        browser.follow(name)
        assert "–" not in browser.wait_text(".head", word, " kW ", " A")
        assert not {"SETTINGS", "FINDINGS"} & set(browser.texts("h2"))
        browser.driver.back()
    s.sim("silence", 5)
    assert "kW" not in browser.wait_text(".unit", "grid", "Offline")


def test_a_countdown_and_an_alarm_draw_the_eye(rig, browser):
    s, web = board(rig)
    s.sim.set(4, TR, 480)
    s.sim.set(3, 0x201F, 1)  # the delay of the overvoltage alarm
    started(s)
    browser.driver.get(web.url)
    s.sim("config", 4, load=945)  # 1.5 times the setting
    browser.wait_text(".unit.warning", "feeder", "Trips in 7 min")
    s.sim.pin(3, 0x0009, 4700, 4700, 4700)
    browser.wait_text(".tile.warning", "incomer", "Overvoltage alarm")
    browser.follow("feeder")
    browser.wait_text(".curves", "now 945 A: trips in 7 min")
    s.sim.set(4, FUNCTIONS, 0x0100)  # the curve "it"
    browser.wait_text(".panel", "LIVE VALUES", "There is no time to trip", "long_delay_curve")
    wait_until(lambda: "Trips in" not in browser.wait_text(".head", "Overload"), "no countdown")
