"""Estimated and metered energy in the Energy dashboard."""

from pytest import approx

from harness import device
from harness.history import STEADY, imported, wait_rise
from instance import DISCOVERY, poll

IMPORT = "sensor.incomer_estimated_import_energy"
EXPORT = "sensor.incomer_estimated_export_energy"
FEEDER = "sensor.chillers_estimated_import_energy"


def fill_the_dashboard(site, homeassistant):
    """Return Home Assistant an hour after some use, and the kWh that the incomer had of it."""
    s = site(device(sim=f"{STEADY},open"), device("chillers", "na8", 4, "load=400,open"),
             config=DISCOVERY)
    ha = homeassistant(s.broker, {"energy": {}})
    for entity_id in IMPORT, EXPORT, FEEDER:
        ha.wait(entity_id, "0.0")
    ha.ask("energy/save_prefs", device_consumption=[{"stat_consumption": FEEDER}], energy_sources=[
        {"type": "grid", "stat_energy_from": IMPORT, "stat_energy_to": EXPORT,
         "cost_adjustment_day": 0}])
    s.sim("close", "all")
    wait_rise(s, 1)
    s.restart(kill=True)
    wait_rise(s, 1)
    s.sim("open", "all")
    for _ in range(2):
        s.mqtt.wait_next("incomer/telemetry", active_power=0)
    used = imported(s)[-1]
    ha.wait(IMPORT, str(used))
    ha.restart_later(65 * 60)
    ha.wait(IMPORT, str(used))
    poll(lambda: hourly_changes(ha, IMPORT), "the statistics")
    return ha, used


def hourly_changes(ha, entity_id):
    """What the dashboard draws."""
    found = ha.ask("recorder/statistics_during_period", start_time="2025-01-01T00:00:00Z",
                   statistic_ids=[entity_id], period="hour", types=["change"])
    return [hour["change"] for hour in found.get(entity_id, [])]


def test_the_dashboard_accepts_the_estimates_and_counts_them_once_across_a_crash(
        site, homeassistant):
    ha, used = fill_the_dashboard(site, homeassistant)
    poll(lambda: sum(hourly_changes(ha, IMPORT)) == approx(used), f"{used} kWh in the statistics")
    assert sum(hourly_changes(ha, EXPORT)) == 0
    issues = ha.ask("energy/validate")
    assert (issues["energy_sources"], issues["device_consumption"]) == ([[]], [[]])
    assert ha.ask("recorder/validate_statistics") == {}


def test_the_dashboard_counts_a_meter_once_although_it_starts_blank(site, homeassistant):
    drawn, fed = "sensor.grid_import_energy", "sensor.grid_export_energy"
    s = site(device("grid", "sdm630", 5), config=DISCOVERY, start=False)
    s.sim("energy", 5, 5000, 100, 1)
    s.daemon.start()
    ha = homeassistant(s.broker, {"energy": {}})
    ha.wait(drawn, "5000.0")
    ha.ask("energy/save_prefs", energy_sources=[
        {"type": "grid", "stat_energy_from": drawn, "stat_energy_to": fed,
         "cost_adjustment_day": 0}])
    s.sim.blank(5, 0)
    ha.wait(drawn, "unavailable")
    s.sim("energy", 5, 5002.5, 100, 1)
    s.sim("blank", 5, "off")
    ha.wait(drawn, "5002.5")
    ha.restart_later(65 * 60)
    ha.wait(drawn, "5002.5")
    poll(lambda: sum(hourly_changes(ha, drawn)) == approx(2.5), "2.5 kWh in the statistics")
    assert ha.ask("energy/validate")["energy_sources"] == [[]]
