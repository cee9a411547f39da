"""An RTU server that shares nothing with the simulator: pymodbus_server.py PORT REGISTERS_JSON.

It is unit 3, and answers with an exception for any register that it is not given.
"""

import json
import sys

from pymodbus.datastore import ModbusServerContext, ModbusSlaveContext, ModbusSparseDataBlock
from pymodbus.server import StartSerialServer
from pymodbus.transaction import ModbusRtuFramer

if __name__ == "__main__":
    registers = {int(address): value for address, value in json.loads(sys.argv[2]).items()}
    unit = ModbusSlaveContext(hr=ModbusSparseDataBlock(registers), zero_mode=True)
    StartSerialServer(context=ModbusServerContext({3: unit}, single=False), framer=ModbusRtuFramer,
                      port=sys.argv[1], baudrate=38400, stopbits=2)
