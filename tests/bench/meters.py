"""28 breakers, with and without four meters on their bus, side by side."""

import argparse
import contextlib
import io
import statistics
import sys
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import wire
from bench import window
from gateways import Ours, breaker
from harness import Broker, Process, Rig, Simulator
from scenario import Figures, Run, Scenario

BAUD = 9600
BREAKERS = 28
METERS = {29: "dtsu666", 30: "ddsu666", 31: "sdm630", 32: "sdm120"}


@dataclass(frozen=True)
class WithMeters(Ours):
    metered: bool = True

    def start(self, rig: Rig, broker: Broker, sims: Sequence[Simulator], baud: int) -> Process:
        devices = [breaker(0, unit) for unit in range(1, BREAKERS + 1)]
        for unit, model in METERS.items() if self.metered else []:
            sims[0]("add", f"{model}:{unit}")
            devices.append({"name": model, "model": model, "address": unit})
        daemon: Process = rig.daemon({
            "mqtt": {"url": broker.url},
            "buses": [{"port": sims[0].port, "baud": baud, "devices": devices}]})
        return daemon


def meter_figures(run: Run, start: float, end: float) -> Figures:
    reads = [frame for frame in run.sim.requests()
             if frame.unit in METERS and start <= frame.start < end]
    periods = [gap for model in METERS.values() for gap in wire.gaps(
        [message.time for message in run.mqtt.messages(f"{model}/telemetry")], start, end)]
    busy = sum(wire.read_time(frame.value, BAUD) for frame in reads)
    return {"share": busy / (end - start), "meter_period": statistics.mean(periods),
            "meter_reads": len(reads) / len(periods)}


def measure(metered: bool, seconds: float) -> Figures:
    scenario = Scenario(WithMeters(metered=metered), seconds, dead=tuple(METERS))
    with tempfile.TemporaryDirectory() as directory, contextlib.redirect_stdout(io.StringIO()):
        with Rig(Path(directory)) as rig:
            run = Run(rig, scenario)
            time.sleep(scenario.warm_up)
            start = time.monotonic()
            run.watch_quietly()
            figures = run.figures | (meter_figures(run, start, start + seconds) if metered else {})
    # The meters' reads leave that much less of the wire to the positions.
    positions = BREAKERS * wire.read_time(1, BAUD)
    left = positions / wire.sweep_limit(BREAKERS, BAUD) - figures.get("share", 0)
    return figures | {"limit": positions / left / 2}


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="scripts/bench-meters", description="The exit status is 1 if a target is missed.")
    parser.add_argument("--seconds", type=window, default=120, help="of the quiet window")
    seconds = parser.parse_args().seconds
    print(f"Running for about {round(2 + seconds / 60)} minutes", flush=True)
    with ProcessPoolExecutor(2) as pool:
        bare, metered = pool.map(measure, [False, True], [seconds] * 2)

    print(f"{f'{BREAKERS} NA1, {BAUD} baud':<32}{'Alone':>10}{'4 meters':>10}  Target")
    all_met, sweep = True, 2 * metered["limit"]
    for title, key, form, target, most in [
        ("The meters' share of the wire", "share", "{:.1%}", "", None),
        ("Reads for a meter's telemetry", "meter_reads", "{:.1f}", "", None),
        ("Limit of the mean", "limit", "{:.3f} s", "", None),
        ("Mean time to see a change", "mean", "{:.3f} s", "1.05 x limit", 1.05 * metered["limit"]),
        ("Longest unwatched", "longest", "{:.2f} s", "1.30 x sweep", 1.3 * sweep),
        ("Period of the breakers", "period", "{:.2f} s", "10.5 s", 10.5),
        ("Period of the meters", "meter_period", "{:.2f} s", "10.5 s", 10.5),
    ]:
        cells = [form.format(figures[key]) if key in figures else "" for figures in (bare, metered)]
        verdict = "" if most is None else "met" if metered[key] <= most else "MISSED"
        all_met &= verdict != "MISSED"
        print(f"{title:<32}{cells[0]:>10}{cells[1]:>10}  {target:<14}{verdict}".rstrip())
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
