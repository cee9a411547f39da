"""A program: pymodbus as a gateway on the given port, with a closed NA1 behind it at address 3."""

import asyncio
import sys

from pymodbus.datastore import ModbusServerContext, ModbusSlaveContext, ModbusSequentialDataBlock
from pymodbus.server.async_io import ModbusTcpServer


class Breaker(ModbusSequentialDataBlock):
    def setValues(self, address, values):
        super().setValues(address, values)
        if address == 0x2800:
            super().setValues(0x0000, [0x0020 if values == [0x0100] else 0])


async def serve(port):
    registers = Breaker(0, [0] * 0x2801)
    registers.setValues(0x0001, [1, 2, 3, 0, 0, 2301])
    registers.setValues(0x0180, [2000, 1600, 400])
    units = {3: ModbusSlaveContext(hr=registers, zero_mode=True)}
    await ModbusTcpServer(ModbusServerContext(units, single=False), address=("127.0.0.1", port),
                          allow_reuse_address=True).serve_forever()


if __name__ == "__main__":
    asyncio.run(serve(int(sys.argv[1])))
