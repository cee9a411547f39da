"""A Sparkplug host. It decodes with Eclipse Tahu, and holds every message to the specification."""

import json
import subprocess
from dataclasses import dataclass
from pathlib import Path

from .npm import npm_package
from .wait import TIMEOUT, wait_until

SPARKPLUG = {"sparkplug": {"group": "plant", "node": "board"}}
REBIRTH = {"name": "Node Control/Rebirth", "type": "Boolean", "value": True}


@dataclass
class Said:
    kind: str
    device: str
    payload: dict
    index: int

    @property
    def metrics(self):
        return {metric["name"]: metric for metric in self.payload.get("metrics", [])}

    @property
    def values(self):
        return {name: metric["value"] for name, metric in self.metrics.items()}

    @property
    def historical(self):
        return any(metric.get("isHistorical") for metric in self.metrics.values())


class Host:
    """`since` takes a value of mark(). Set `lossy` if the test makes the broker drop messages."""

    def __init__(self, rig, broker, lossy=False):
        self.mqtt = broker.observer
        self.lossy = lossy
        self.devices = {}  # the current values of those that are born
        self._said = []
        self._read = 0
        self._types = {}
        self._seq = self._bd_seq = None
        self._tahu = rig.enter_context(subprocess.Popen(
            ["node", Path(__file__).with_name("tahu.js"),
             npm_package("sparkplug-payload", "1.0.3")],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, encoding="utf-8"))

    def _ask(self, line):
        print(line, file=self._tahu.stdin, flush=True)
        return self._tahu.stdout.readline()

    def _check_death(self, said):
        assert "seq" not in said.payload and [*said.values] == ["bdSeq"]
        if said.values["bdSeq"] == self._bd_seq:
            self._seq, self.devices = None, {}

    def _check(self, said):
        if said.kind == "NBIRTH":
            assert said.values["Node Control/Rebirth"] is False
            assert said.metrics["bdSeq"]["type"] == "Int64"
            self._seq, self._bd_seq, self.devices = 0, said.values["bdSeq"], {}
        assert self.lossy or said.payload["seq"] == self._seq, said
        self._seq = (said.payload["seq"] + 1) % 256
        assert said.payload["timestamp"] and all(m["timestamp"] for m in said.metrics.values())
        assert len(said.metrics) == len(said.payload.get("metrics", []))
        types = {name: metric["type"] for name, metric in said.metrics.items()}
        if said.kind == "DBIRTH":
            assert not said.historical
            self.devices[said.device], self._types[said.device] = said.values, types
        elif said.device and said.device not in self.devices:
            assert self.lossy, f"{said} without a birth"
        elif said.kind == "DDEATH":
            del self.devices[said.device]
        elif said.kind == "DDATA":
            assert types and types.items() <= self._types[said.device].items()
            self.devices[said.device].update({} if said.historical else said.values)

    def said(self, kind=None, device=None, since=0):
        for message in self.mqtt.messages("#", self._read):
            self._read += 1
            if not message.topic.startswith("spBv1.0/"):
                continue
            _, _, its_kind, _, *rest = message.topic.split("/")
            said = Said(its_kind, "".join(rest), json.loads(self._ask(message.payload.hex())),
                        len(self._said))
            assert not message.retain and message.qos == (its_kind == "NDEATH")
            (self._check_death if its_kind == "NDEATH" else self._check)(said)
            self._said.append(said)
        return [said for said in self._said[since:]
                if kind in (None, said.kind) and device in (None, said.device)]

    def mark(self):
        self.mqtt.sync()
        return len(self.said())

    def wait(self, kind, device=None, values=(), since=0, timeout=TIMEOUT):
        """The first such message that has all of `values`."""
        __tracebackhide__ = True
        return wait_until(
            lambda: next((said for said in self.said(kind, device, since)
                          if dict(values).items() <= said.values.items()), None),
            f"{kind} of {device} with {values}", timeout)

    def wait_current(self, device, values, timeout=TIMEOUT):
        __tracebackhide__ = True
        return wait_until(
            lambda: self.said() and values.items() <= self.devices.get(device, {}).items()
            and self.devices[device], f"{device} to have {values}", timeout)

    def records(self, key, device=None, since=0):
        """The DDATA that have this metric, and the time of a trip or the end of a summary."""
        return [said for said in self.said("DDATA", device, since)
                if key in said.values and {"last_trip/time", "summary/end"} & {*said.values}]

    def command(self, *metrics, topic="NCMD/board", **options):
        payload = self._ask(json.dumps({"timestamp": 1, "metrics": metrics}))
        self.mqtt.publish(f"spBv1.0/plant/{topic}", bytes.fromhex(payload), whole_topic=True,
                          **options)

    def state(self, online, timestamp, name="scada"):
        self.mqtt.publish(f"spBv1.0/STATE/{name}", {"online": online, "timestamp": timestamp},
                          retain=True, whole_topic=True)


def hosted_site(rig, *devices, broker=None, config=None, lossy=False, **options):
    """As Rig.site, with Sparkplug on, and returns a Host too."""
    broker = broker or rig.broker()
    host = Host(rig, broker, lossy)
    config = {"sparkplug": {**SPARKPLUG["sparkplug"]}, **(config or {})}
    return host, rig.site(*devices, broker=broker, config=config, **options)
