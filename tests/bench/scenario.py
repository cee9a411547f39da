"""One gateway on one site, from a cold start on. Each phase adds its figures to a dict."""

import contextlib
import io
import random
import statistics
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import wire
from gateways import UNITS, Gateway, Ours
from harness import Rig, wait_until

CHANGES = 80
OPENS = 400
NOTICING = 15  # seconds, in which a new load is sure to be measured
DEAD = (9, 10, 11, 12)

Figures = dict[str, float]


@dataclass(frozen=True)
class Scenario:
    gateway: Gateway
    seconds: float
    warm_up: float = 65
    baud: int = 9600
    buses: int = 1
    dead: tuple[int, ...] = ()
    at_risk: bool = False  # the first breaker goes into overload during the warm-up
    changes: bool = False  # after the quiet window, switch breakers at their panels
    commands: bool = False  # in place of the quiet window, send opens; then trip breakers


class Run:
    def __init__(self, rig: Rig, scenario: Scenario) -> None:
        self.scenario = scenario
        self.gateway = scenario.gateway
        self.live = [unit for unit in UNITS if unit not in scenario.dead]
        self.random = random.Random(1)
        self.figures: Figures = {}
        broker = rig.broker()
        self.mqtt = broker.observer
        units = [f"na1:{unit},history=3" for unit in self.live]
        self.sims = [rig.simulator("--baud", scenario.baud, *units) for _ in range(scenario.buses)]
        self.sim = self.sims[0]
        self.started = time.monotonic()
        self.process = self.gateway.start(rig, broker, self.sims, scenario.baud)

    def memory(self, key: str) -> float:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split(f"{key}:")[1].split()[0]) / 1024

    def cpu_seconds(self) -> float:
        tasks = Path(f"/proc/{self.process.pid}/task").glob("*/schedstat")
        return sum(int(task.read_text().split()[0]) for task in tasks) / 1e9

    def start_up(self) -> None:
        time.sleep(self.scenario.warm_up - NOTICING)
        if self.scenario.at_risk:
            self.sim("config", self.live[0], load=2400)
        time.sleep(NOTICING)
        self.process.assert_running()
        if not isinstance(self.gateway, Ours):
            return
        for leaf in "state", "telemetry", "trips", "settings":
            firsts = {m.topic: m.time for m in reversed(self.mqtt.messages(f"+/{leaf}"))}
            complete = len(firsts) == len(self.live) * len(self.sims)
            last = max(firsts.values()) if complete else float("inf")
            self.figures[f"first_{leaf}"] = last - self.started
        positions = wire.answered_reads(self.sim.frames(), wire.STATUS).values()
        self.figures["first_longest"] = max(
            gap for times in positions
            for gap in wire.gaps([self.started, *times], self.started, time.monotonic()))

    def watch_quietly(self) -> None:
        start, cpu = time.monotonic(), self.cpu_seconds()
        self.figures["private_before"] = self.memory("RssAnon")
        time.sleep(self.scenario.seconds)
        end = time.monotonic()
        self.figures["cpu"] = 100 * (self.cpu_seconds() - cpu) / (end - start)
        self.figures["private"] = self.memory("RssAnon")
        self.figures["resident"] = self.memory("VmRSS")

        # Gaps that began in the window have to end.
        time.sleep(wire.MEASURE_INTERVAL * (5 if self.scenario.dead else 1.5))
        watched, periods = [], []
        for sim in self.sims:
            positions = wire.answered_reads(sim.frames(), wire.STATUS)
            measurements = wire.answered_reads(sim.frames(), wire.POWER)
            watched += [wire.gaps(positions[unit], start, end) for unit in self.live]
            periods += [gap for u in self.live for gap in wire.gaps(measurements[u], start, end)]
        self.figures["mean"] = wire.mean_wait(gap for gaps in watched for gap in gaps)
        self.figures["first_unit_mean"] = wire.mean_wait(watched[0])
        self.figures["others_mean"] = wire.mean_wait(gap for gaps in watched[1:] for gap in gaps)
        self.figures["first_unit_period"] = statistics.mean(
            wire.gaps(wire.answered_reads(self.sim.frames(), wire.POWER)[self.live[0]], start, end))
        self.figures["longest"] = max(gap for gaps in watched for gap in gaps)
        self.figures["period"] = statistics.mean(periods)

    def wait_position(self, unit: int, is_open: bool, since: int) -> float:
        message = self.mqtt.wait(f"b0_{unit}/{self.gateway.state_topic}",
                                 lambda m: self.gateway.is_open(m) == is_open, since, timeout=90)
        return float(message.time)

    def time_changes(self) -> None:
        """Switch breakers at their panels, and time that to MQTT."""
        units, is_open, delays, after_read = self.random.sample(self.live, 8), False, [], []
        for number in range(CHANGES):
            unit = units[number % len(units)]
            is_open ^= unit == units[0]
            time.sleep(self.random.uniform(0.5, 2))
            since, frames = self.mqtt.mark(), self.sim.mark()
            self.sim("open" if is_open else "close", unit)
            changed = time.monotonic()
            published = self.wait_position(unit, is_open, since)
            delays.append(published - changed)
            after_read.append(published - self.seen_at(unit, is_open, frames))
        self.figures["change"], self.figures["change_error"] = wire.mean_and_error(delays)
        self.figures["after_read"] = statistics.mean(after_read)
        self.sim("close all")

    def seen_at(self, unit: int, is_open: bool, since: int) -> float:
        """When the first reply ended that shows this position."""
        frames = self.sim.frames(max(since - 1, 0))
        return next(float(reply.end) for request, reply in zip(frames, frames[1:])
                    if (request.kind, request.unit, request.register) == ("request", unit, 0)
                    and reply.kind == "reply" and bool(reply.data[4] & 1 << 5) == is_open)

    def time_opens(self) -> None:
        delays = []
        for number in range(OPENS):
            unit = self.live[number % len(self.live)]
            # Some come after a long silence, when a client library may have dozed off.
            time.sleep(self.random.uniform(0.25, 0.45) + (1.2 if number % 20 == 0 else 0))
            since, sent = self.sim.mark(), time.monotonic()
            self.mqtt.publish(f"b0_{unit}/command", self.gateway.open_payload)
            writes = wait_until(lambda: self.sim.writes(unit, since=since), "the open")
            delays.append(1000 * (writes[0].start - sent))
        self.figures["open_median"] = statistics.median(delays)
        self.figures["open_worst"] = max(delays)
        self.sim("close all")

    def time_trips(self) -> None:
        delays = []
        time.sleep(8)
        for unit in self.live[:10]:
            time.sleep(self.random.uniform(0.5, 2))
            since, frames = self.mqtt.mark(), self.sim.mark()
            self.sim.trip(unit, duration=f"{30 + unit}s")  # unlike that of its last trip
            event = self.mqtt.wait(f"b0_{unit}/event", since=since, event_type="trip")
            delays.append(event.time - self.seen_at(unit, True, frames))
        self.figures["trip_worst"] = max(delays)
        self.sim("close all")
        time.sleep(15)

        since, frames, tripped = self.mqtt.mark(), self.sim.mark(), time.monotonic()
        self.sim("trip all instantaneous duration=30ms")
        time.sleep(1)
        sent = time.monotonic()
        self.mqtt.publish(f"b0_{self.live[-1]}/command", self.gateway.open_payload)
        events = [self.mqtt.wait(f"b0_{unit}/event", since=since, event_type="trip")
                  for unit in self.live]
        self.figures["storm"] = max(event.time for event in events) - tripped
        self.figures["storm_open"] = 1000 * (self.sim.writes(since=frames)[0].start - sent)

    def perform(self) -> None:
        self.start_up()
        if self.scenario.commands:
            self.time_opens()
        else:
            self.watch_quietly()
        if self.scenario.changes:
            self.time_changes()
        if self.scenario.commands and isinstance(self.gateway, Ours):
            self.time_trips()
        self.figures["short_gaps"] = sum(
            wire.short_gaps(sim.frames(), self.scenario.baud) for sim in self.sims)


def measure(scenario: Scenario) -> Figures:
    # The harness prints each log as it closes.
    with tempfile.TemporaryDirectory() as directory, contextlib.redirect_stdout(io.StringIO()):
        with Rig(Path(directory)) as rig:
            run = Run(rig, scenario)
            run.perform()
    return run.figures
