"""Certificates and passwords for Mosquitto, and a proxy that stands for other brokers."""

import contextlib
import select
import socket
import threading

from .process import run


def succeed(*command):
    done = run(*command)
    assert done.returncode == 0, done.stderr


def password_file(path, username, password):
    succeed("mosquitto_passwd", "-c", "-b", path, username, password)
    return path


class Authority:
    """A certificate authority whose files are in `directory`."""

    def __init__(self, directory):
        self.directory = directory
        self.cert, self.key = self._make("authority")

    def _make(self, name, *options):
        cert, key = self.directory / f"{name}.pem", self.directory / f"{name}.key"
        succeed("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
                "-nodes", "-subj", f"/O={self.directory.name}/CN={name}", "-days", 2,
                "-out", cert, "-keyout", key, *options)
        return cert, key

    def issue(self, name, valid_for):
        """Return a certificate and its key. `valid_for` is like "DNS:localhost,IP:127.0.0.1"."""
        return self._make(name, "-CA", self.cert, "-CAkey", self.key,
                          "-addext", "basicConstraints=CA:FALSE",
                          "-addext", f"subjectAltName={valid_for}")


class Proxy(contextlib.AbstractContextManager):
    """Passes plain MQTT on to `broker`, one connection at a time.

    `answer(version)` is asked about each CONNECT, where 4 stands for 3.1.1. It returns None to let
    it through, or the bytes to send before hanging up. `versions` lists all that were tried.
    """

    def __init__(self, broker, answer=lambda version: None):
        self.versions = []
        self._broker = broker
        self._answer = answer
        self._client = None
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"mqtt://127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._serve, daemon=True).start()

    def _serve(self):
        while True:
            try:
                self._client, _ = self._listener.accept()
            except OSError:
                return
            with self._client as client, contextlib.suppress(OSError):
                self._greet(client)

    def _greet(self, client):
        first = b""
        while not first.partition(b"MQTT")[2]:
            if not (more := client.recv(4096)):
                return
            first += more
        self.versions.append(first.partition(b"MQTT")[2][0])
        if (answer := self._answer(self.versions[-1])) is not None:
            client.sendall(answer)
            return
        with socket.create_connection(("127.0.0.1", self._broker.port)) as upstream:
            upstream.sendall(first)
            while data := (source := select.select([client, upstream], [], [])[0][0]).recv(65536):
                (upstream if source is client else client).sendall(data)

    def inject(self, packet):
        """Send a packet to the client, as if from the broker."""
        self._client.sendall(packet)

    def __exit__(self, *details):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
