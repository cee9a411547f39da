"""Talks to the daemon's Modbus TCP server, with frames as the specification has them."""

import itertools
import socket
import struct

from .wait import PATIENCE, TIMEOUT, wait_until

# Exceptions, as read() returns them.
BAD_FUNCTION, BAD_ADDRESS, BAD_VALUE, NO_SUCH_UNIT, NO_ANSWER = 0x01, 0x02, 0x03, 0x0A, 0x0B


def frame(transaction, unit, pdu):
    return struct.pack(">HHHB", transaction, 0, len(pdu) + 1, unit) + pdu


def read_pdu(address, count=1, function=3):
    return struct.pack(">BHH", function, address, count)


class ModbusClient:
    def __init__(self, port, source="127.0.0.1", host="127.0.0.1"):
        self.socket = socket.create_connection((host, port), TIMEOUT * PATIENCE, (source, 0))
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._replies = self.socket.makefile("rb")
        self._transactions = itertools.cycle(range(0x10000))

    def close(self):
        self._replies.close()
        self.socket.close()

    def receive(self):
        """The next reply's transaction, unit and PDU."""
        header = self._replies.read(7)
        if not header:
            raise ConnectionResetError("the server has hung up")
        transaction, protocol, length, unit = struct.unpack(">HHHB", header)
        assert protocol == 0
        return transaction, unit, self._replies.read(length - 1)

    def ask(self, unit, pdu):
        transaction = next(self._transactions)
        self.socket.sendall(frame(transaction, unit, pdu))
        *echo, reply = self.receive()
        assert echo == [transaction, unit]
        return reply

    def read(self, unit, address, count=1, function=3):
        """A list of values, or the number of an exception."""
        reply = self.ask(unit, read_pdu(address, count, function))
        if reply[0] == function | 0x80 and len(reply) == 2:
            return reply[1]
        assert reply[:2] == bytes([function, 2 * count])
        return list(struct.unpack(f">{count}H", reply[2:]))

    def wait(self, unit, address, expected, function=3):
        """Read until the answer is this list of values, or this exception."""
        __tracebackhide__ = True
        count = len(expected) if isinstance(expected, list) else 1
        wait_until(lambda: self.read(unit, address, count, function) == expected,
                   f"{expected} at {address:#06x} of unit {unit}")

    def is_served(self):
        try:
            return bool(self.ask(1, read_pdu(0)))
        except ConnectionError:
            return False

    def wait_hung_up(self):
        try:
            assert self._replies.read() == b""
        except ConnectionResetError:
            pass


class Served:
    """A site with modbus_server on. `section` adds keys to that; the rest is for Rig.site()."""

    def __init__(self, rig, *devices, host="127.0.0.1", section=None, **options):
        self._rig = rig
        self.port = rig.port()
        config = {"modbus_server": {"listen": f"{host}:{self.port}", **(section or {})}}
        self.site = rig.site(*devices, config=config, **options)
        self.sim, self.mqtt, self.daemon = self.site.sim, self.site.mqtt, self.site.daemon
        if self.daemon.running:
            self.daemon.wait_log("modbus_server: listening")

    def start(self):
        """After start=False."""
        self.daemon.start()
        self.site.wait_ready()
        self.daemon.wait_log("modbus_server: listening")
        return self

    def connect(self, source="127.0.0.1", host="127.0.0.1"):
        client = ModbusClient(self.port, source, host)
        self._rig.callback(client.close)
        return client

    def reload(self):
        """With the changes made to daemon.config. Returns once they are in force."""
        since = self.daemon.mark()
        self.daemon.reload()
        self.daemon.wait_log("reloaded", since)
