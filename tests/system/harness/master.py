"""A bare Modbus master, for putting exact bytes on a port."""

import os
import select
import struct

from .wait import PATIENCE, TIMEOUT


def with_crc(data):
    """Append the CRC to bytes or to hexadecimal text."""
    data = bytes.fromhex(data) if isinstance(data, str) else data
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return data + struct.pack("<H", crc)


class Master:
    """Keeps the port's line settings. read() and write() return an exception as its code."""

    def __init__(self, port):
        self.fd = os.open(port, os.O_RDWR | os.O_NOCTTY)

    def close(self):
        if self.fd is not None:
            os.close(self.fd)
        self.fd = None

    def send(self, data):
        os.write(self.fd, bytes.fromhex(data) if isinstance(data, str) else data)

    def receive(self, length):
        data = b""
        while len(data) < length:
            ready = select.select([self.fd], [], [], TIMEOUT * PATIENCE)[0]
            chunk = os.read(self.fd, length - len(data)) if ready else b""
            assert chunk, f"got only [{data.hex(' ')}] of {length} bytes"
            data += chunk
        return data

    def request(self, unit, function, register, value):
        self.send(with_crc(struct.pack(">BBHH", unit, function, register, value)))

    def _transact(self, unit, function, register, value):
        self.request(unit, function, register, value)
        reply = self.receive(5)
        failed = reply[1] & 0x80
        if not failed:
            reply += self.receive(reply[2] if function == 3 else 3)
        assert reply == with_crc(reply[:-2]) and reply[0] == unit, reply.hex(" ")
        return reply[2] if failed else reply

    def read(self, unit, register, count=1):
        reply = self._transact(unit, 3, register, count)
        return reply if isinstance(reply, int) else list(struct.unpack(f">{count}H", reply[3:-2]))

    def write(self, unit, register, value):
        reply = self._transact(unit, 6, register, value)
        return reply if isinstance(reply, int) else None
