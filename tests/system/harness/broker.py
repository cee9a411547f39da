"""A private Mosquitto on loopback."""

import os
import shutil
import signal

from .observer import Observer
from .process import Process
from .wait import wait_until

MOSQUITTO = shutil.which("mosquitto") or "/usr/sbin/mosquitto"


class Broker(Process):
    """Mosquitto with `observer` attached.

    `config` is added to the listener at `port`: password_file, acl_file, certfile, "protocol
    websockets" and so on. The observer has a plain listener of its own. It also has a stored
    session, so it misses nothing even if the daemon is first to reconnect after a restart.
    Without `persistence`, that session is all that a restart keeps.
    """

    def __init__(self, directory, port, observer_port, config="", persistence=False):
        self.port = port
        self.observer_port = observer_port
        self.url = f"mqtt://127.0.0.1:{port}"
        self.config = config
        self.persistence = persistence
        self.observer = None
        self._config_path = directory / "mosquitto.conf"
        self._database = directory / "mosquitto.db"
        self._blank_database = None
        super().__init__([MOSQUITTO, "-c", self._config_path], directory / "mosquitto.log")

    def _write_config(self):
        guarded = "password_file" in self.config or "allow_anonymous" in self.config
        self._config_path.write_text("\n".join([
            # Started by root, it would otherwise become a user who cannot read the test's files.
            "user root" if os.geteuid() == 0 else "",
            "per_listener_settings true",
            "persistence true",
            f"persistence_location {self._database.parent}/",
            "queue_qos0_messages true",
            "max_queued_messages 1000000",
            "set_tcp_nodelay true",
            "log_dest stderr",
            f"listener {self.observer_port} 127.0.0.1",
            "allow_anonymous true",
            f"listener {self.port} 127.0.0.1",
            "socket_domain ipv4",
            "" if guarded else "allow_anonymous true",
            *(line.strip() for line in self.config.splitlines()),
            "",
        ]))

    def start(self):
        """Start on the same port as before, with the present `config`."""
        self._write_config()
        if self._blank_database and not self.persistence:
            self._database.write_bytes(self._blank_database)
        super().start()
        self.wait_log(r"mosquitto version \S+ running")
        if self.observer:
            self.observer.sync()
            return
        self.observer = Observer(self.observer_port)
        self.signal(signal.SIGUSR1)
        wait_until(self._database.exists, "Mosquitto to store the observer's session")
        self._blank_database = self._database.read_bytes()

    def stop(self):
        """Stop, once the observer has all that was published."""
        if self.running and self.observer:
            self.thaw()
            self.observer.sync()
        return super().stop()

    def restart(self):
        self.stop()
        self.start()

    def close(self):
        try:
            self.stop()
        finally:
            self.kill()
            if self.observer:
                self.observer.close()
        if self.observer:
            self.observer.validate()
