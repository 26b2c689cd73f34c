"""Two simple voltage inputs: an ADAM-4017+, and a conditioner with float registers."""

import asyncio
import re
import struct

import numpy as np

from drivers.adam4017 import with_checksum
from sim.emulators.wire import Emulator, ModbusEmulator, Refusal

IDENTITY = (100, 1234.5)  # a register, and its constant value


class AdamEmulator(Emulator):
    """Module 01, every input on ±10 V. It says nothing to a request that it does not understand."""

    connections = 1
    checksum = False

    def _fields(self, channels: list[int]) -> str:
        volts = self.plant.signals(self.wiring, channels)[:, 0]
        return "".join("+999999" if v > 10 else "-000000" if v < -10 else f"{v:+07.3f}" for v in volts)

    def answer(self, request: str) -> str | None:
        if self.checksum:
            request = request[:-2] if with_checksum(request[:-2]) == request else ""
        if found := re.fullmatch(r"#01([0-7]?)", request):
            return ">" + self._fields([int(found[1])] if found[1] else list(range(8)))
        if found := re.fullmatch(r"\$018(C[0-7])", request):
            return f"!01{found[1]}R08"
        return {
            "$01M": "!014017P",
            "$01F": "!01A1.00",
            "$012": f"!01FF06{0x40 * self.checksum:02X}",
            "$016": "!01FF",
        }.get(request)

    async def talk(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        while True:
            if reply := self.answer((await reader.readuntil(b"\r"))[:-1].decode("latin-1")):
                await self.send(writer, (with_checksum(reply) if self.checksum else reply).encode() + b"\r")


class ConditionerEmulator(ModbusEmulator):
    """Input n is a float in volts at register 2n, high word first. Off scale it sends 9999."""

    functions = (3, 4)

    def read(self, address: int, count: int) -> bytes:
        if (address, count) == (IDENTITY[0], 2):
            return struct.pack(">f", IDENTITY[1])
        if address % 2 or count % 2 or address + count > 16:
            raise Refusal(2)
        volts = self.plant.signals(self.wiring, list(range(address // 2, (address + count) // 2)))[:, 0]
        return np.where(np.abs(volts) > 10, 9999, volts).astype(">f4").tobytes()
