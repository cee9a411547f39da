"""Runs breaker2mqtt."""

import json
import signal
from pathlib import Path

from .process import DAEMON, Product, run


def children_of(pid):
    return [int(child) for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]


class Daemon(Product):
    """The daemon with a config file and a state directory of its own.

    `prefix` is a command that runs it, such as ["prlimit", "--as=268435456"]. Signals go to the
    daemon itself, also where the prefix forks.
    """

    def __init__(self, directory, config, env=None, prefix=()):
        self.config_path = directory / "config.yaml"
        self.state_dir = directory / "state"
        self.state_dir.mkdir()
        self.configure(config)
        super().__init__(
            [*prefix, DAEMON, "--config", self.config_path], directory / "daemon.log",
            {"STATE_DIRECTORY": self.state_dir, **(env or {})})

    def configure(self, config):
        """Write a dict as the config, with `state_dir` added; write text or bytes as they are."""
        self.config = config
        if isinstance(config, dict):
            # JSON is YAML.
            config = json.dumps(
                {"state_dir": self.state_dir, **config}, indent=2, ensure_ascii=False, default=str)
        self.config_path.write_bytes(config.encode() if isinstance(config, str) else config)

    @property
    def pid(self):
        pid = super().pid
        while self.command[0] != DAEMON and (children := children_of(pid)):
            pid = children[0]
        return pid

    def reload(self, config=None):
        """Send SIGHUP after writing `config`, or else `self.config` with any changes made to it."""
        self.configure(self.config if config is None else config)
        self.signal(signal.SIGHUP)

    def restart(self):
        self.stop()
        self.start()

    def cli(self, subcommand, *arguments):
        """Run a subcommand, such as "trips", on this config; return its CompletedProcess."""
        return run(DAEMON, subcommand, "--config", self.config_path, *arguments, env=self.env)
