"""Meters: their values, their counters, and that they are only read."""

import struct

import pytest

from harness import device, wait_until
from harness.history import QUICK, report
from harness.rig import QUICK_INTERVALS
from harness.web import Web, web_site

THREE_PHASE = {"voltage_l1": 230, "voltage_l3": 230, "current_l1": 20, "current_l2": 30,
               "current_l3": 50, "active_power": 18.4, "active_power_l2": 5.52}
SINGLE_PHASE = {"voltage_l1": 230, "current_l1": 20, "active_power": 3.68, "reactive_power": 2.76}
COMMON = {"frequency": 50, "power_factor": 0.8, "import_energy": 1234.5, "export_energy": 67.8}
EXPECTED = {
    "dtsu666": THREE_PHASE | COMMON | {"reactive_power": 13.8, "voltage_l1_l2": 398.37},
    "sdm630": THREE_PHASE | COMMON | {"apparent_power": 23, "current_neutral": 26.46},
    "ddsu666": SINGLE_PHASE | COMMON,
    "sdm120": SINGLE_PHASE | COMMON | {"apparent_power": 4.6, "import_reactive_energy": 9},
    "micrologic": THREE_PHASE | {"import_energy": 1234.5, "export_energy": 67.8},
}


def words(number):
    return struct.unpack(">HH", struct.pack(">f", number))


def start(site, *devices, stage=None, **options):
    s = site(*devices, start=False, **options)
    s.sim("energy", "all", 1234.5, 67.8, 9)
    if stage:
        stage(s.sim)
    s.daemon.start()
    return s


def values(s, key, name="meter"):
    return [message[key] for message in s.mqtt.messages(f"{name}/telemetry")]


def test_every_model_gives_the_breakers_keys_and_units_and_is_never_written_to(site):
    everything = ["open", "close", "settings", "protection_off", "clock", "comms", "reset"]
    s = start(site, *(
        device(model, model, address, sim="load=20/30/50,power_factor=0.8", allow=everything)
        for address, model in enumerate(EXPECTED, 1)))
    s.wait_ready()
    for model, expected in EXPECTED.items():
        telemetry = s.mqtt.wait(f"{model}/telemetry").json
        assert {key: telemetry[key] for key in expected} == pytest.approx(expected, abs=0.01)
        assert "load" not in telemetry and "estimated_import_energy" not in telemetry
        info = s.mqtt.latest(f"{model}/info")
        assert (info["allow"], info["units"]["active_power"]) == ([], "kW")
        assert info["kind"] == ("breaker" if model == "micrologic" else "meter")
        assert info["assumptions"]
        for command in ["open", "close", "sync_clock", "factory_reset"]:
            assert s.mqtt.command(model, command)["status"] == "refused"
        assert s.mqtt.set(model, {"current_ratio": 2})["reason"] == "not_allowed"
        assert s.mqtt.command(model, "refresh")["status"] == "confirmed"
    s.daemon.wait_log("allow and arm do nothing here")
    assert s.sim.writes() == []
    assert {message.topic for message in s.mqtt.messages("+/state")} == {
        "breaker2mqtt/micrologic/state"}
    assert s.mqtt.events() == []


def test_a_meter_is_asked_for_nothing_between_its_measurements(site):
    s = site(device(), device("meter", "sdm630", 5, interval="1h"))
    since = s.sim.mark()
    s.sim.wait_polls(3, 20)
    assert s.sim.requests(5, since=since) == []


def test_a_meter_goes_offline_and_comes_back(site):
    s = site(device("meter", "ddsu666", 5))
    since = s.mqtt.mark()
    s.sim("silence", 5)
    s.mqtt.wait("meter/availability", "offline", since)
    since = s.mqtt.mark()
    s.sim("config", 5, silent=False, load=7)
    s.mqtt.wait("meter/availability", "online", since)
    s.mqtt.wait("meter/telemetry", since=since, current_l1=7)


@pytest.mark.parametrize("breakers", [["incomer"], ["incomer", "feeder"]])
def test_busy_meters_do_not_keep_a_silent_breaker_from_coming_back(site, breakers):
    defaults = dict.fromkeys(QUICK_INTERVALS)
    s = site(*(device(name, "na1", unit, **defaults) for unit, name in enumerate(breakers, 3)),
             *(device(f"meter{address}", "sdm630", address, interval="1s") for address in (5, 6)),
             baud=9600)
    since = s.mqtt.mark()
    s.sim("silence", 3)
    s.mqtt.wait("incomer/availability", "offline", since)
    since = s.mqtt.mark()
    s.sim("revive", 3)
    s.mqtt.wait("incomer/availability", "online", since)


@pytest.mark.parametrize("model, blank", [("dtsu666", 0), ("sdm630", 0), ("ddsu666", 0xFFFF)])
def test_a_meter_that_is_blank_while_it_starts_publishes_nothing_false(site, model, blank):
    s = start(site, device("meter", model, 5), stage=lambda sim: sim.blank(5, blank))
    for _ in range(2):
        since = s.mqtt.mark()
        s.daemon.wait_log("its registers read blank")
        wait_until(lambda: s.mqtt.latest("meter/availability").text == "offline", "offline")
        s.sim("blank", 5, "off")
        s.mqtt.wait("meter/availability", "online", since)
        s.mqtt.wait_next("meter/telemetry")
        s.sim.blank(5, blank)
    assert set(values(s, "import_energy")) == {1234.5}
    assert set(values(s, "voltage_l1")) == {230}


def test_a_counter_that_alone_reads_0_is_unknown_even_after_a_restart(site):
    s = start(site, device("meter", "sdm120", 5, interval="100ms"))
    s.wait_ready()
    s.sim.blank(5, 0, range(0x48, 0x4C))
    s.mqtt.wait("meter/telemetry", import_energy=None, export_energy=None)
    s.restart()
    # Longer than any other change of a counter has to last.
    first = s.mqtt.wait_next("meter/telemetry").time
    s.mqtt.wait("meter/telemetry", lambda message: message.time > first + 11)
    s.sim("blank", 5, "off")
    s.mqtt.wait_next("meter/telemetry", import_energy=1234.5)
    assert set(values(s, "import_energy")) == {1234.5, None}
    assert set(values(s, "export_energy")) == {67.8, None}


def test_a_reset_counter_is_believed_once_it_has_lasted(site):
    s = start(site, device("meter", "sdm120", 5))
    s.wait_ready()
    s.sim("energy", 5, 0.25, 67.8, 9)
    s.mqtt.wait("meter/telemetry", import_energy=0.25)
    assert values(s, "import_energy").count(None) >= 2


def test_another_meter_does_not_follow_on_from_the_first(site):
    s = start(site, device("meter", "sdm120", 5))
    s.wait_ready()
    s.sim("silence", 5)
    s.mqtt.wait_next("meter/availability", "offline")
    s.sim.set(5, 0xFC00, 0x0001, 0x0002)
    s.sim("energy", 5, 1300, 1, 1)
    s.sim("revive", 5)
    s.mqtt.wait("meter/info", serial_number=0x10002)
    s.mqtt.wait("meter/telemetry", import_energy=1300, export_energy=1)
    counts = values(s, "import_energy")
    assert counts[counts.index(1300) - 1] is None


def test_values_follow_the_transformer_ratios(site):
    def secondary(sim):
        for register, number in {0x2006: 1000, 0x200C: 2500, 0x2012: 5000, 0x101E: 3}.items():
            sim.pin(5, register, *words(number))
        sim.set(5, 0x0006, 40, 1000)

    s = start(site, device("meter", "dtsu666", 5), stage=secondary)
    s.mqtt.wait("meter/info", current_ratio=40, voltage_ratio=100)
    s.mqtt.wait("meter/telemetry", voltage_l1=10000, current_l1=100, active_power=2000,
                import_energy=12000)
    s.sim.set(5, 0x0006, 41)
    s.mqtt.wait("meter/info", current_ratio=41)
    # The gap keeps the step out of the history.
    assert s.mqtt.wait("meter/telemetry", current_l1=102.5)["import_energy"] is None
    s.mqtt.wait("meter/telemetry", import_energy=12300)
    s.daemon.wait_log("a transformer ratio has changed")

    s.sim("refuse", 5, 0x0006, "exception", 2)
    s.mqtt.wait("meter/telemetry", current_l1=None, active_power=None, import_energy=None,
                voltage_l1=10000, frequency=50)
    assert set(values(s, "current_l1")) == {100, 102.5, None}


def test_late_replies_leave_reads_aligned_and_values_right(site):
    s = start(site, device("meter", "sdm630", 5, interval="100ms"), bus={"timeout": "100ms"})
    s.wait_ready()
    for register in [0x0000, 0x0048, 0x00C8, 0x00E0]:
        s.sim.inject("late", by=0.3, unit=5, register=register)
        s.sim.wait_faults()
        s.mqtt.wait_next("meter/telemetry")
    assert all(read.register % 2 == read.value % 2 == 0 and read.value <= 80
               for read in s.sim.reads(5))
    for key, value in {"voltage_l1": 230, "current_l3": 40, "import_energy": 1234.5,
                       "frequency": 50, "current_neutral": 0}.items():
        assert set(values(s, key)) - {None} == {value}


def test_summaries_reports_metrics_and_discovery_follow_from_the_profile(rig):
    web = Web(rig.port())
    s = rig.site(device("meter", "sdm630", 5, sim="load=1000,power_factor=1"),
                 device("nsx", "micrologic", 6), drift=True,
                 config={**QUICK, "http": {"listen": web.listen},
                         "homeassistant": {"discovery": True}})
    summary = s.mqtt.wait("meter/summary", lambda message: message["coverage"] > 0.3)
    hours = summary["coverage"] * 10 / 3600
    assert summary["import_energy"] == pytest.approx(690 * hours, rel=0.25)
    assert summary["export_energy"] == 0
    wait_until(lambda: any(row["device"] == "meter" and float(row["import_energy"] or 0) > 0
                           for row in report(s.daemon)), "the meter in the report")

    metrics = web.get("/metrics").text
    assert 'breaker2mqtt_import_energy_joules_total{device="meter"}' in metrics
    assert 'breaker2mqtt_closed{device="nsx"} 1' in metrics
    assert 'breaker2mqtt_closed{device="meter"}' not in metrics
    assert "breaker2mqtt_overload_threshold_ratio{" not in metrics

    entities = {message["device"]["name"]: message["components"]
                for message in s.mqtt.messages("homeassistant/device/+/config") if message.payload}
    assert entities["meter"]["import_energy"].items() >= {
        "device_class": "energy", "state_class": "total_increasing",
        "unit_of_measurement": "kWh"}.items()
    assert "position" in entities["nsx"] and "position" not in entities["meter"]
    assert not any("command_topic" in entity
                   for name in ("meter", "nsx") for entity in entities[name].values())


def test_the_page_shows_a_meter_and_a_read_only_breaker(rig, browser):
    s, web = web_site(
        rig, device("nsx", "micrologic", 6),
        device("meter", "sdm120", 5, sim="load=12.34567,power_factor=1", fed_by="nsx"))
    browser.driver.get(web.url)
    browser.wait_text(".unit", "meter", "2.84 kW")
    s.sim.trip(6, "earth_fault")
    browser.wait_text(".unit.alarm", "nsx", "Tripped", "Earth fault")
    browser.driver.get(f"{web.url}#device=nsx")
    browser.wait_text(".trip", "Earth fault")
    assert "Breaker's clock" not in "".join(browser.texts("main"))
