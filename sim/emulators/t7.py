"""A LabJack T7: inputs, stream and watchdog, and optionally a frame on its set-point and relay."""

import asyncio
import struct

import numpy as np

from sim.emulators.plant import Plant, Wiring
from sim.emulators.wire import ModbusEmulator, Refusal
from sim.frame import Array

SLOPE, CENTRE = 0.000315912, 33490.0  # this unit's own constants, a little off the nominal ones
RELAY = 2  # the digital line; the next one tells whether the frame runs
ALL_LINES, SINGLE_ENDED = (1 << 23) - 1, 199
FRAME_SPEED = 50.0  # mm/s at which the frame follows its set-point
CONVERTERS = {1000: (0.0, 5.0, 2**12), 30000: (-10.0, 10.0, 2**14)}  # DAC0 and TDAC0: volts and steps
READ_ONLY = {
    55100: struct.pack(">I", 0x00112233),
    60000: struct.pack(">3f", 7.0, 1.35, 1.0299),
    60028: struct.pack(">I", 470_000_001),
}
WRITABLE = (
    range(1000, 1004),
    range(4002, 4026),
    range(4100, 4356),
    range(4990, 4992),
    range(40000, 40028),
    range(41000, 41014),
    range(41500, 41514),
    range(42000, 42028),
    range(61600, 61654),
    range(61810, 61812),
)


class T7Emulator(ModbusEmulator):
    connections = 2

    def __init__(self, plant: Plant, wiring: Wiring, command: tuple[float, float] | None = None) -> None:
        """`command` is the frame's position at 0 V and its mm for each volt, if this T7 drives it."""
        super().__init__(plant, wiring)
        self.stream_port = self.stored_writes = 0
        self.outputs = self.lines = 0  # which lines are outputs, and which of those are high
        self.relay_level = self.running_level = 0  # the site's wiring: the levels that mean "run"
        self.running_wire_broken = False
        self.command, self._volts, self._fed = command, 0.0, 0.0
        self._words = {
            start + n: data[2 * n : 2 * n + 2]
            for start, data in READ_ONLY.items()
            for n in range(len(data) // 2)
        }
        self._words |= {address: b"\0\0" for area in WRITABLE for address in area}
        self._words |= {41000 + channel: SINGLE_ENDED.to_bytes(2) for channel in range(14)}
        plant.controllers.append(self._cycle)

    async def start(self) -> None:
        await super().start()
        self.stream_port = await self.listen(self._stream, 1)

    def _get(self, address: int, form: str = "I") -> float:
        return float(struct.unpack(f">{form}", self._words[address] + self._words[address + 1])[0])

    @property
    def relay_closed(self) -> bool:
        """Its logic input takes the T7's pull-up for a high level."""
        return self._terminals() >> RELAY & 1 == self.relay_level

    def _cycle(self, now: float) -> None:
        if self._get(61600) and now > self._fed + self._get(61604):
            if self._get(61630):
                free = ~int(self._get(61636))
                self.lines = self.lines & ~free | int(self._get(61632)) & free
                self.outputs = self.outputs & ~free | int(self._get(61634)) & free
            if int(self._get(61602)) & 1:  # every line goes back to being an input
                self.outputs = 0
        if self.command and self.relay_closed and not self.has("halt"):
            self.plant.frame.move(self.command[0] + self.command[1] * self._volts, FRAME_SPEED)
        elif self.command:
            self.plant.frame.hold()

    def _terminals(self) -> int:
        """An input that nothing drives is pulled high."""
        inputs = ALL_LINES
        if not self.running_wire_broken and self.has("halt") == self.running_level:
            inputs ^= 1 << RELAY + 1
        return self.lines & self.outputs | inputs & ~self.outputs

    def _signals(self, channels: list[int], times: Array | None = None) -> Array:
        """Against ground, or against the input that is set as a channel's negative."""
        negatives = [int.from_bytes(self._words[41000 + channel]) for channel in channels]
        both = self.plant.signals(self.wiring, channels + negatives, times)
        volts: Array = both[: len(channels)] - both[len(channels) :]
        return volts

    def _range(self, channel: int) -> float:
        return self._get(40000 + 2 * channel, "f") or 10.0

    def read(self, address: int, count: int) -> bytes:
        if address + count <= 28 and address % 2 == count % 2 == 0:
            if self._get(4990):
                raise Refusal(4)
            channels = list(range(address // 2, (address + count) // 2))
            volts = zip(channels, self._signals(channels)[:, 0], strict=True)
            return b"".join(
                struct.pack(">f", np.clip(v, -1.058 * self._range(c), 1.012 * self._range(c)))
                for c, v in volts
            )
        if (address, count) == (2800, 2):
            return struct.pack(">I", self._terminals())
        if address == 61812 and count <= 32:
            flash = b"".join(
                struct.pack(">4f", SLOPE / 10**n, -SLOPE / 10**n, CENTRE, -10.58 / 10**n) for n in range(4)
            )
            return flash[max(0, int(self._get(61810)) - 0x3C4000) :].ljust(64, b"\xff")[: 2 * count]
        if 2000 <= address < 2023 and count == 1:
            self.outputs &= ~(1 << address - 2000)  # a read turns the line into an input
            return (self._terminals() >> address - 2000 & 1).to_bytes(2)
        if not all(address + n in self._words for n in range(count)):
            raise Refusal(2)
        return b"".join(self._words[address + n] for n in range(count))

    def write(self, address: int, data: bytes) -> None:
        self._cycle(now := self.plant.now())
        if 2000 <= address < 2023:
            self.lines = self.lines & ~(1 << address - 2000) | (data[1] & 1) << address - 2000
            self.outputs |= 1 << address - 2000
        elif address in CONVERTERS:
            low, high, steps = CONVERTERS[address]
            step = (high - low) / steps
            self._volts = round(max(low, min(high, struct.unpack(">f", data)[0])) / step) * step
            if address == 1000:  # an LJTick-DAC cannot be read back
                self._words[1000], self._words[1001] = struct.unpack("2s2s", struct.pack(">f", self._volts))
        elif address == 61614:
            self._fed = now if struct.unpack(">I", data)[0] == self._get(61612) else self._fed
        elif not any(address in area and address + len(data) // 2 - 1 in area for area in WRITABLE):
            raise Refusal(2)
        elif 61600 < address < 61654 and self._get(61600):
            raise Refusal(4)
        else:
            self.stored_writes += 61600 <= address < 61654
            self._fed = now if address == 61600 else self._fed
            self._words |= {address + n: data[2 * n : 2 * n + 2] for n in range(len(data) // 2)}

    async def _stream(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        counter, clock, waiting = 0, self.plant.now(), b""
        while not (reader.at_eof() or writer.is_closing()):
            await asyncio.sleep(0.004)
            rate, size = self._get(4002, "f") * self.pace, 2 * int(self._get(4006))
            no_edges = self._get(4014) or self._get(4024)  # set to wait for an outside clock or trigger
            if no_edges or not (self._get(4990) and rate > 0 and size):
                counter, clock, waiting = 0, self.plant.now(), b""
                continue
            channels = [int(self._get(4100 + 2 * n)) // 2 for n in range(int(self._get(4004)))]
            times = clock + np.arange(1, int((self.plant.now() - clock) * rate) + 1) / rate
            if len(times) and channels:
                slopes = np.array([[SLOPE * self._range(channel) / 10] for channel in channels])
                raw = np.clip(np.round(self._signals(channels, times) / slopes + CENTRE), 0, 0xFFFF)
                clock, waiting = times[-1], waiting + raw.T.astype(">u2").tobytes()
            while len(waiting) >= size:
                await self.send(
                    writer,
                    struct.pack(">3H4B3H", counter, 0, 10 + size, 1, 76, 16, 0, 0, 0, 0) + waiting[:size],
                )
                counter, waiting = (counter + 1) % 65536, waiting[size:]
