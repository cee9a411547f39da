"""The benchmark's site with and without Sparkplug B and the Modbus server, side by side."""

import argparse
import contextlib
import io
import statistics
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import modbus_readers
from bench import window
from gateways import Ours
from harness import Rig
from scenario import Figures, Run, Scenario

# Title, figure, format, and the most that it may be with both outputs on, given its value without.
ROWS: list[tuple[str, str, str, Callable[[float], float] | None]] = [
    ("Mean time to see a change", "mean", "{:.3f} s", lambda off: 1.02 * off),
    ("Longest unwatched", "longest", "{:.2f} s", lambda off: 1.10 * off),
    ("Open seen to trip event, worst", "trip_worst", "{:.3f} s", lambda off: 1.10 * off),
    ("Reads in a second", "rate", "{:.1f}", None),
    ("  answered with an exception", "refused", "{:.0f}", lambda off: 0),
    ("Reply: median", "reply_median", "{:.2f} ms", lambda off: 5),
    ("  99th percentile", "reply_99", "{:.2f} ms", None),
    ("  worst", "reply_worst", "{:.2f} ms", None),
    ("Sparkplug messages in the run", "sparkplug", "{:.0f}", None),
    ("Private memory: before", "private_before", "{:.2f} MB", None),
    ("  halfway", "private_halfway", "{:.2f} MB", None),
    ("  after", "private", "{:.2f} MB", None),
    # The heap takes some minutes to reach its working size.
    ("  growth in the second half", "growth", "{:.2f} MB", lambda off: off + 0.05),
    ("CPU, of one core", "cpu", "{:.2f} %", None),
]


def reply_figures(lines: list[str], start: float, end: float) -> Figures:
    reads = [(1000 * float(took), came == "1") for began, took, came in map(str.split, lines)
             if start <= float(began) < end]
    times = [took for took, _ in reads]
    return {"rate": len(reads) / (end - start), "refused": sum(not came for _, came in reads),
            "reply_median": statistics.median(times), "reply_worst": max(times),
            "reply_99": statistics.quantiles(times, n=100)[-1]}


def perform(rig: Rig, both_on: bool, seconds: float) -> Figures:
    port = rig.port()
    sections = {"sparkplug": {"group": "plant", "node": "board"}, "modbus_server": {"listen": port}}
    run = Run(rig, Scenario(Ours(sections=sections if both_on else {}), seconds))
    if both_on:
        run.process.wait_log("modbus_server: listening")
        readers = rig.process(sys.executable, modbus_readers.__file__, port)
    run.start_up()
    start = time.monotonic()
    threading.Timer(
        seconds / 2, lambda: run.figures.update(private_halfway=run.memory("RssAnon"))).start()
    run.watch_quietly()
    run.time_trips()
    figures = {**run.figures, "growth": run.figures["private"] - run.figures["private_halfway"]}
    if both_on:
        figures |= reply_figures(readers.lines(), start, start + seconds)
        figures["sparkplug"] = len(run.mqtt.messages("spBv1.0/plant/DDATA/#"))
        assert figures["sparkplug"] > 0, "Sparkplug sent no data"
    return figures


def measure(both_on: bool, seconds: float) -> Figures:
    with tempfile.TemporaryDirectory() as directory, contextlib.redirect_stdout(io.StringIO()):
        with Rig(Path(directory)) as rig:
            figures = perform(rig, both_on, seconds)
    return figures


def report(off: Figures, on: Figures) -> bool:
    """Print the table, and return whether every target is met."""
    layout = "{:<32}{:>10}{:>10}  {:<13}{}"
    print(layout.format("32 NA1, 9600 baud", "Both off", "Both on", "Target", "").rstrip())
    all_met = True
    for title, figure, form, limit in ROWS:
        cells = [form.format(figures[figure]) if figure in figures else "" for figures in (off, on)]
        target = verdict = ""
        if limit:
            most = limit(off.get(figure, 0))
            target, verdict = f"<= {form.format(most)}", "met" if on[figure] <= most else "MISSED"
        all_met &= verdict != "MISSED"
        print(layout.format(title, *cells, target, verdict).rstrip())
    return all_met


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="scripts/bench-industrial", description="The exit status is 1 if a target is missed.")
    parser.add_argument("--seconds", type=window, default=600, help="of the quiet window")
    seconds = parser.parse_args().seconds
    print(f"Running for about {round(2.5 + seconds / 60)} minutes", flush=True)
    with ProcessPoolExecutor(2) as pool:
        off, on = pool.map(measure, [False, True], [seconds] * 2)
    return 0 if report(off, on) else 1


if __name__ == "__main__":
    sys.exit(main())
