"""Runs the scenarios side by side, and prints limit, peer and ours. See docs/performance.md."""

import argparse
import os
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import wire
from gateways import Ours, Peer
from scenario import DEAD, Figures, Scenario, measure
from years import make_past

Results = dict[str, Figures]


@dataclass(frozen=True)
class Row:
    title: str
    scenario: str
    figure: str
    form: str = "{:.3f} s"
    limit: float | None = None
    target: str = ""
    met: Callable[[float], bool] | None = None


def plan(arguments: argparse.Namespace, past: Path | None) -> dict[str, Scenario]:
    seconds = arguments.seconds
    scenarios = {
        "healthy": Scenario(Ours(), seconds, changes=True),
        "commands": Scenario(Ours(), seconds, commands=True),
        "dead": Scenario(Ours(), seconds, dead=DEAD),
        "high": Scenario(Ours(high_priority=True), seconds),
        "at risk": Scenario(Ours(), seconds, at_risk=True),
        "served": Scenario(Ours(served=True), seconds),
        "served commands": Scenario(Ours(served=True), seconds, commands=True),
        "overload": Scenario(Ours(interval="1s"), seconds, warm_up=120),
        "19200": Scenario(Ours(), seconds, baud=19200),
        "38400": Scenario(Ours(), seconds, baud=38400),
        "ten": Scenario(Ours(), seconds, buses=10),
    }
    if arguments.soak:
        scenarios["soak"] = Scenario(Ours(), 600)
    if past:
        for name, ours in ("off", Ours(history=False)), ("charted", Ours(past=past, charted=True)):
            scenarios[name] = Scenario(ours, seconds)
            scenarios[f"{name} commands"] = Scenario(ours, seconds, commands=True)
        scenarios["years"] = Scenario(Ours(past=past), seconds)
    for name, tuned in [("peer", False), ("tuned", True)] if arguments.peer else []:
        peer = Peer(arguments.peer, tuned)
        scenarios[f"{name} healthy"] = Scenario(peer, seconds, changes=True)
        scenarios[f"{name} commands"] = Scenario(peer, seconds, commands=True)
        scenarios[f"{name} dead"] = Scenario(peer, seconds, dead=DEAD)
    return scenarios


def rows(results: Results) -> list[Row]:
    def at_most(title: str, scenario: str, figure: str, most: float, form: str = "{:.3f} s") -> Row:
        return Row(title, scenario, figure, form, None, f"<= {form.format(most)}",
                   lambda value: value <= most)

    def near_limit(title: str, scenario: str, figure: str, limit: float, times: float) -> Row:
        return Row(title, scenario, figure, limit=limit, target=f"<= {times:.2f} x limit",
                   met=lambda value: value <= times * limit)

    def against_peer(title: str, scenario: str, figure: str, form: str) -> Row:
        like = "healthy" if scenario == "years" else scenario
        peers = [results[name][figure] for name in (f"peer {like}", f"tuned {like}")
                 if name in results]
        return Row(title, scenario, figure, form, target="<= peer",
                   met=(lambda value: value <= min(peers)) if peers else None)

    def unchanged(title: str, phase: str, figure: str, form: str) -> list[Row]:
        off, charted = f"off {phase}".strip(), f"charted {phase}".strip()
        return [Row(f"No history: {title}", off, figure, form),
                Row("  three years, being charted", charted, figure, form, target="<= 1.10 x that",
                    met=lambda value: value <= 1.10 * results[off][figure])]

    full, reduced = wire.sweep_limit(32, 9600), wire.sweep_limit(32 - len(DEAD), 9600)
    one_bus = results["healthy"]
    megabytes, milliseconds, percent = "{:.2f} MB", "{:.1f} ms", "{:.2f} %"
    return [
        near_limit("Mean time to see a change", "healthy", "mean", full / 2, 1.05),
        near_limit("Longest unwatched", "healthy", "longest", full, 1.20),
        Row("Panel to MQTT, mean", "healthy", "change"),
        Row("  its standard error", "healthy", "change_error"),
        Row("  of it, from the read to MQTT", "healthy", "after_read"),
        near_limit("Four dead: mean", "dead", "mean", reduced / 2, 1.10),
        near_limit("Four dead: longest", "dead", "longest", reduced, 1.30),
        at_most("High priority: mean", "high", "first_unit_mean", 0.2),
        at_most("A breaker in overload: mean", "at risk", "first_unit_mean", 0.2),
        at_most("  its measurement period", "at risk", "first_unit_period", 2, "{:.2f} s"),
        Row("  the others: mean", "at risk", "others_mean"),
        at_most("Open seen to trip event, worst", "commands", "trip_worst", 0.25),
        against_peer("open to the wire: median", "commands", "open_median", milliseconds),
        at_most("open to the wire: worst", "commands", "open_worst", 100, milliseconds),
        Row("Measurement period", "healthy", "period", "{:.2f} s", target="10 s +- 5%",
            met=lambda value: abs(value - 10) <= 0.5),
        at_most("Cold start: positions", "healthy", "first_state", 3, "{:.1f} s"),
        at_most("Cold start: telemetry", "healthy", "first_telemetry", 15, "{:.1f} s"),
        at_most("Cold start: trip logs", "healthy", "first_trips", 60, "{:.1f} s"),
        at_most("Cold start: settings", "healthy", "first_settings", 60, "{:.1f} s"),
        at_most("Cold start: longest unwatched", "healthy", "first_longest", 3, "{:.2f} s"),
        Row("  with four dead", "dead", "first_longest", "{:.2f} s"),
        at_most("Gaps under 3.5 characters", "healthy", "short_gaps", 0, "{:.0f}"),
        against_peer("Private memory", "healthy", "private", megabytes),
        at_most("Resident memory", "healthy", "resident", 16, megabytes),
        against_peer("CPU, of one core", "healthy", "cpu", percent),
        Row("32 trip at once: last event", "commands", "storm", "{:.1f} s"),
        Row("  an open meanwhile", "commands", "storm_open", milliseconds),
        near_limit("Page and discovery: mean", "served", "mean", full / 2, 1.05),
        near_limit("  longest", "served", "longest", full, 1.20),
        at_most("  open seen to trip event", "served commands", "trip_worst", 0.25),
        at_most("  open to the wire: worst", "served commands", "open_worst", 100, milliseconds),
        Row("  private memory", "served", "private", megabytes),
        at_most("  resident memory", "served", "resident", 16, megabytes),
        Row("  CPU", "served", "cpu", percent),
        Row("Interval of 1 s: mean", "overload", "mean"),
        Row("  measurement period", "overload", "period", "{:.2f} s"),
        *(Row(f"{baud} baud: {figure}", str(baud), figure, limit=wire.sweep_limit(32, baud) * part)
          for baud in (19200, 38400) for figure, part in [("mean", 0.5), ("longest", 1)]),
        near_limit("Ten buses: mean", "ten", "mean", full / 2, 1.05),
        near_limit("Ten buses: longest", "ten", "longest", full, 1.20),
        at_most("Ten buses: private memory", "ten", "private", 10 * one_bus["private"], megabytes),
        at_most("Ten buses: CPU", "ten", "cpu", 10 * one_bus["cpu"], percent),
        *unchanged("mean", "", "mean", "{:.3f} s"),
        *unchanged("seen to trip event", "commands", "trip_worst", "{:.3f} s"),
        *unchanged("open, median", "commands", "open_median", milliseconds),
        at_most("  its worst open", "charted commands", "open_worst", 100, milliseconds),
        against_peer("Three years: private memory", "years", "private", megabytes),
        Row("  being charted", "charted", "private", megabytes),
        Row("Private memory before 10 min", "soak", "private_before", megabytes),
        Row("  and after", "soak", "private", megabytes),
    ]


def report(results: Results) -> bool:
    """Print the table, and return whether every target is met."""
    layout = "{:<32}{:>9}{:>10}{:>12}{:>10}  {:<17}{}"
    print(layout.format("32 NA1, 9600 baud", "Limit", "Peer", "Peer, tuned", "Ours", "Target", ""))
    all_met = True
    for row in (row for row in rows(results) if row.scenario in results):
        ours = results[row.scenario][row.figure]
        peers = [results.get(f"{name} {row.scenario}", {}).get(row.figure)
                 for name in ("peer", "tuned")]
        cells = ["" if value is None else row.form.format(value)
                 for value in [row.limit, *peers, ours]]
        verdict = "" if row.met is None else "met" if row.met(ours) else "MISSED"
        all_met &= verdict != "MISSED"
        print(layout.format(row.title, *cells, row.target, verdict).rstrip())
    return all_met


def executable(text: str) -> Path:
    path = Path(os.environ.get("B2M_STARTED_IN", "."), text).resolve()
    if not (path.is_file() and os.access(path, os.X_OK)):
        raise argparse.ArgumentTypeError(f"{text} is not a program")
    return path


def window(text: str) -> float:
    if not 30 <= float(text) <= 3600:
        raise argparse.ArgumentTypeError("must be from 30 to 3600")
    return float(text)


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="scripts/bench", description="The exit status is 1 if a target is missed.")
    parser.add_argument("--peer", type=executable, metavar="PATH", help="a modmqttd binary")
    parser.add_argument("--seconds", type=window, default=60, help="of the quiet window")
    parser.add_argument("--soak", action="store_true", help="add a 10-minute run, for memory")
    parser.add_argument("--history", action="store_true",
                        help="add runs with no history, and with three years of it")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        scenarios = plan(arguments, make_past(Path(scratch)) if arguments.history else None)
        print(f"Running {len(scenarios)} scenarios side by side, for about "
              f"{12 if arguments.soak else 6 + round(arguments.seconds / 60)} minutes", flush=True)
        with ProcessPoolExecutor(len(scenarios)) as pool:
            results = dict(zip(scenarios, pool.map(measure, scenarios.values())))
    return 0 if report(results) else 1


if __name__ == "__main__":
    sys.exit(main())
