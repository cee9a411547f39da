"""The gateways under test, each set up for the same workload."""

import contextlib
import datetime
import http.client
import itertools
import json
import shutil
import threading
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from harness import Broker, Daemon, Message, Process, Rig, Simulator
from harness.web import Web

UNITS = range(1, 33)


def browse(web: Web, done: threading.Event) -> None:
    """Asks as often as an open status page and a Prometheus do."""
    for second in itertools.count(1):
        if done.wait(1):
            return
        with contextlib.suppress(ConnectionError):  # it is starting or stopping
            web.api("status")
            if second % 15 == 0:
                web.get("/metrics")


def chart_a_year(web: Web) -> None:
    first = datetime.date.today() - datetime.timedelta(365)
    answer = web.get(f"/api/history?name=b0_7&by=day&from={first}")
    assert answer.text.endswith('"complete":true}\n')


def keep_charting(web: Web, done: threading.Event) -> None:
    while not done.wait(1):
        with contextlib.suppress(ConnectionError, http.client.IncompleteRead):
            chart_a_year(web)


def breaker(bus: int, unit: int) -> dict[str, Any]:
    return {"name": f"b{bus}_{unit}", "model": "na1", "address": unit, "allow": ["open"]}


@dataclass(frozen=True)
class Ours:
    """breaker2mqtt on its defaults."""

    high_priority: bool = False
    interval: str = "10s"
    served: bool = False  # with discovery, and a reader of page and metrics
    history: bool = True
    past: Path | None = None  # a history.db to start with
    charted: bool = False  # with a summary every 10 s, and a year's chart every second
    sections: dict[str, Any] = field(default_factory=dict)  # more of the config

    state_topic = "state"
    open_payload = "open"

    def start(self, rig: Rig, broker: Broker, sims: Sequence[Simulator], baud: int) -> Process:
        def device(bus: int, unit: int) -> dict[str, Any]:
            priority = "high" if self.high_priority and unit == 1 else "normal"
            return {**breaker(bus, unit), "priority": priority, "interval": self.interval}

        buses = [{"port": sim.port, "baud": baud, "devices": [device(bus, u) for u in UNITS]}
                 for bus, sim in enumerate(sims)]
        config = {"mqtt": {"url": broker.url}, "buses": buses, **self.sections,
                  "homeassistant": {"discovery": self.served},
                  "history": {"period": "10s"} if self.charted else self.history}
        if self.served or self.charted:
            web, done = Web(rig.port()), threading.Event()
            config["http"] = {"listen": web.listen}
            threading.Thread(target=keep_charting if self.charted else browse, args=(web, done),
                             daemon=True).start()
            rig.callback(done.set)
        daemon: Daemon = rig.daemon(config, start=False)
        if self.past:
            shutil.copy(self.past, daemon.state_dir)
        daemon.start()
        return daemon

    def is_open(self, message: Message) -> bool:
        return bool(message["position"] == "open")


class Peer:
    """modmqttd, with the delay that keeps the gap; `tuned` adds a short time-out and no retry."""

    state_topic = "position/state"
    open_payload = str(0x0100)

    def __init__(self, binary: Path, tuned: bool) -> None:
        self.binary = binary
        self.tuned = tuned

    @staticmethod
    def objects(unit: int) -> list[dict[str, Any]]:
        def polled(leaf: str, register: int, count: int, refresh: str) -> dict[str, Any]:
            return {"topic": f"breaker2mqtt/b0_{unit}/{leaf}", "state": {
                "register": f"bus.{unit}.0x{register:04X}", "count": count, "refresh": refresh}}

        command = {"name": "command", "register": f"bus.{unit}.0x2800", "register_type": "holding"}
        return [
            polled("position", 0x0000, 1, "250ms"),
            polled("currents", 0x0001, 17, "10s"),
            polled("powers", 0x0021, 12, "10s"),
            polled("trip", 0x0200, 4, "60s"),
            polled("setup", 0x2000, 42, "300s"),
            {"topic": f"breaker2mqtt/b0_{unit}", "commands": [command]},
        ]

    def start(self, rig: Rig, broker: Broker, sims: Sequence[Simulator], baud: int) -> Process:
        network = {"name": "bus", "device": str(sims[0].port), "baud": baud, "parity": "N",
                   "data_bit": 8, "stop_bit": 2, "delay_before_command": "4ms"}
        if self.tuned:
            network |= {"response_timeout": "100ms", "read_retries": 0}
        path = rig.directory / "peer.yaml"
        path.write_text(json.dumps({
            "modbus": {"networks": [network]},
            "mqtt": {"client_id": "peer", "broker": {"host": "127.0.0.1", "port": broker.port},
                     "objects": [entry for unit in UNITS for entry in self.objects(unit)]},
        }))
        peer: Process = rig.process(self.binary, f"--config={path}")
        return peer

    def is_open(self, message: Message) -> bool:
        return bool(int(message.text) & 1 << 5)


Gateway = Ours | Peer
