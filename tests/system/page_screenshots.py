"""Makes the manual's pictures of the status page. scripts/screenshots runs it."""

from harness import ROOT, device
from harness.graded import FEEDER, INCOMER, IR, TSD
from harness.web import web_site

SLOW = {"interval": "2s", "status_interval": "500ms", "log_interval": None,
        "settings_interval": None}
FEEDERS = [("Chillers", 412), ("Furnace", 520), ("Press line", 380), ("Cold store", 290),
           ("Workshop", 96), ("Spare", 0)]
TRIPS = [(4, "long_delay", 1400, 27), (4, "short_delay", 4100, 0.41), (6, "earth_fault", 400, 0.2)]


def switchboard(rig):
    s, web = web_site(
        rig, device("Incomer", "na8", 3, "frame=3200,rated=3200,load=1840", **SLOW),
        *(device(name, "na1", 4 + i, f"rated=1000,load={load}" + ",open" * (not load),
                 fed_by="Incomer", **SLOW) for i, (name, load) in enumerate(FEEDERS)),
        device("Solar", "dtsu666", 12, fed_by="Incomer", **SLOW),
        device("Charger", "scr", 1, fed_by="Workshop", **SLOW), start=False)
    s.sim.set(3, IR, 1400, 480, 6000, *INCOMER[TSD - IR:])
    for unit in range(4, 4 + len(FEEDERS)):
        s.sim.set(unit, IR, *FEEDER)
    s.sim.set(5, IR + 1, 480)
    s.sim.set(4, IR + 1, 60, 2520, 400, 15000)
    s.daemon.start()
    s.wait_ready()
    s.sim("run", 1)
    for unit, cause, current, duration in TRIPS:
        since = s.mqtt.mark()
        s.sim.trip(unit, cause, currents=[current] * 3 + [0], duration=duration)
        s.mqtt.wait_event("+", "trip", since)
        if unit == 4:
            s.sim("close", unit)
            s.mqtt.wait_event("Chillers", "closed", since)
    s.sim("config", 5, load=900)
    s.sim("silence", 7)
    return s, web


def save(browser, selector, path):
    browser.emulate(1340, browser.evaluate("document.body.scrollHeight"))
    assert browser.driver.find_element("css selector", selector).screenshot(str(ROOT / path))


def test_the_page(rig, browser):
    _, web = switchboard(rig)
    browser.emulate(1340, 900)
    browser.driver.get(web.url)
    browser.wait_text(".unit", "Cold store", "Offline")
    browser.wait_text(".unit", "Furnace", "Trips in")
    browser.wait_text(".unit", "Chillers", "412 A")
    save(browser, "body", "docs/status-page.png")
    browser.follow("Chillers")
    browser.wait_text(".curves", "2 trips", "now 412 A")
    save(browser, ".panel:has(.curves)", "docs/images/curves.png")
