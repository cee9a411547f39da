"""A program: modbus_readers.py PORT. Ten clients each read the Modbus server ten times a second.

For each read it prints when that began, how long it took, and whether values came.
"""

import itertools
import sys
import threading
import time

from gateways import UNITS
from harness.modbus_client import ModbusClient

CLIENTS = 10
PERIOD = 0.1
BLOCKS = (0x0000, 45), (0x0200, 94), (0x2000, 42)  # status and measurements; trip log; settings


def keep_reading(port: int, number: int) -> None:
    client = ModbusClient(port)
    due = time.monotonic() + PERIOD * number / CLIENTS
    for unit, block in itertools.cycle(itertools.product(UNITS, BLOCKS)):
        time.sleep(max(due - time.monotonic(), 0))
        due += PERIOD
        start = time.monotonic()
        answer = client.read(unit, *block)
        sys.stdout.write(f"{start} {time.monotonic() - start} {isinstance(answer, list):d}\n")
        sys.stdout.flush()


if __name__ == "__main__":
    for index in range(CLIENTS):
        threading.Thread(target=keep_reading, args=(int(sys.argv[1]), index)).start()
