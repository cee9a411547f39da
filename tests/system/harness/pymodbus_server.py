"""An RTU server that shares nothing with the simulator: pymodbus_server.py PORT HOLDING [INPUT].

The last two are JSON objects of registers. It is unit 3, and answers
with an exception for any register that it is not given.
"""

import json
import sys

from pymodbus.datastore import ModbusServerContext, ModbusSlaveContext, ModbusSparseDataBlock
from pymodbus.server import StartSerialServer

try:
    from pymodbus import FramerType
    RTU = FramerType.RTU
except ImportError:  # Debian 12's
    from pymodbus.transaction import ModbusRtuFramer as RTU


def block(text):
    # A pymodbus block counts its registers from 1, and must not be empty.
    registers = {int(address) + 1: value for address, value in json.loads(text).items()}
    return ModbusSparseDataBlock(registers or {0: 0})


if __name__ == "__main__":
    holding, inputs = [*sys.argv[2:], "{}"][:2]
    unit = ModbusSlaveContext(di=block("{}"), hr=block(holding), ir=block(inputs))
    StartSerialServer(context=ModbusServerContext({3: unit}, single=False), framer=RTU,
                      port=sys.argv[1], baudrate=38400, stopbits=2)
