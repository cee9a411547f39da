"""Puts the parts of a test together, and takes them down in reverse order."""

import contextlib
import itertools
import socket
import tempfile
from dataclasses import dataclass

from .broker import Broker
from .daemon import Daemon
from .master import Master
from .observer import Observer
from .process import Process
from .simulator import Simulator
from .wait import TIMEOUT, wait_until

QUICK_INTERVALS = {
    "interval": "500ms", "status_interval": "50ms", "log_interval": "1s", "settings_interval": "2s",
}
METERS = ["dtsu666", "ddsu666", "sdm630", "sdm120", "meter"]
# What shows that a device is ready, where that is not a breaker's state and trips.
TOPICS = {"scr": ["state"], **dict.fromkeys(METERS, ["telemetry"])}


def device(name="incomer", model="na1", address=None, sim="", **config):
    """Describe a device for Rig.site().

    `sim` holds the simulated unit's options ("frame=3200,open"), or is None for no unit.
    The rest goes into the device's config, over QUICK_INTERVALS; None leaves a key out.
    """
    address = address or (1 if model == "scr" else 3)
    config = {"name": name, "model": model, "address": address, **QUICK_INTERVALS, **config}
    if model == "scr":
        del config["log_interval"]
    spec = None if sim is None else f"{model}:{address},{sim}".rstrip(",")
    return spec, {key: value for key, value in config.items() if value is not None}


@dataclass
class Site:
    broker: Broker
    mqtt: Observer
    sim: Simulator
    daemon: Daemon
    devices: list  # the configs of those that have a simulated unit

    def wait_ready(self, since=0, timeout=TIMEOUT):
        """Wait until every device is online and has published all its retained topics."""
        __tracebackhide__ = True

        def has_published(topic):
            self.daemon.assert_running()
            return self.mqtt.messages(topic, since)

        for config in self.devices:
            own = TOPICS.get(config["model"], ["state", "trips"])
            for kind in ["info", "settings", *own]:
                topic = f"{config['name']}/{kind}"
                wait_until(lambda: has_published(topic), f"a message on {topic}", timeout)
            self.mqtt.wait(f"{config['name']}/availability", "online", since, timeout)

    def restart(self, kill=False):
        """Stop the daemon, with SIGKILL if `kill`; start it again and wait until it is ready."""
        self.daemon.assert_running()
        if kill:
            self.daemon.kill()
        else:
            self.daemon.stop()
        self.mqtt.sync()
        since = self.mqtt.mark()
        self.daemon.start()
        self.wait_ready(since)

    def settle(self, unit=None, polls=5):
        """Let some polls pass and their messages arrive, before asserting that nothing happened.

        Events pass through the disk and can lag, so this goes on for as long as they keep coming.
        """
        def quiet():
            since = self.mqtt.mark()
            self.sim.wait_polls(unit, polls)
            self.mqtt.sync()
            return not self.mqtt.messages("+/event", since)

        wait_until(quiet, "the events to end")


class Rig(contextlib.ExitStack):
    def __init__(self, directory):
        super().__init__()
        self.directory = directory
        self._numbers = itertools.count(1)

    def _place(self, name):
        path = self.directory / f"{name}{next(self._numbers)}"
        path.mkdir()
        return path

    def _adopt(self, process, start=True):
        self.callback(process.close)
        if start:
            process.start()
        return process

    def port(self):
        """A loopback port for a server that sets SO_REUSEADDR. Until it listens, it refuses.

        The port stays bound to the end of the test, so no other test can be given it.
        """
        holder = self.enter_context(socket.socket())
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        return holder.getsockname()[1]

    def process(self, *command, env=None):
        """Any other program, such as socat."""
        return self._adopt(Process(command, self._place("process") / "process.log", env))

    def broker(self, config="", persistence=False):
        place = self._place("broker")
        return self._adopt(Broker(place, self.port(), self.port(), config, persistence))

    def simulator(self, *arguments):
        return self._adopt(Simulator(self._place("sim"), *arguments))

    def master(self, port):
        return self.enter_context(contextlib.closing(Master(port)))

    def daemon(self, config, env=None, prefix=(), start=True):
        # A daemon that is killed leaves a file there. Removing it stages a power cut.
        memory = self.enter_context(tempfile.TemporaryDirectory(dir="/dev/shm"))
        env = {"RUNTIME_DIRECTORY": memory, **(env or {})}
        return self._adopt(Daemon(self._place("daemon"), config, env, prefix), start)

    def site(self, *devices, baud=38400, drift=False, sim=(), bus=None, mqtt=None, config=None,
             broker=None, env=None, prefix=(), start=True, wait=True):
        """One bus of `devices`, by default one NA1 "incomer" at address 3, with loads held still.

        `sim` adds arguments for the simulator. `bus`, `mqtt` and `config` add keys to the bus, the
        mqtt section and the top of the config. With start=False, stage the simulator, then call
        daemon.start() and wait_ready().
        """
        specs, configs = zip(*(devices or [device()]))
        broker = broker or self.broker()
        simulator = self.simulator(
            "--baud", baud, *([] if drift else ["--still"]), *sim, *filter(None, specs))
        config = {
            "mqtt": {"url": broker.url, **(mqtt or {})},
            "buses": [{"port": simulator.port, "baud": baud, **(bus or {}), "devices": [*configs]}],
            **(config or {}),
        }
        broker.observer.base = config["mqtt"].get("base_topic", broker.observer.base)
        site = Site(broker, broker.observer, simulator, self.daemon(config, env, prefix, start),
                    [config for spec, config in zip(specs, configs) if spec])
        if start and wait:
            site.wait_ready()
        return site
