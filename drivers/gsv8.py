"""ME-Meßsysteme GSV-8 bridge amplifier, over a serial line. Tried against our emulator only."""

import struct
import time
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from drivers.base import Device, DeviceError, Samples, Settings, quantity
from drivers.gsv8_protocol import CLIPS_AT, MEASUREMENT, REPLY, REQUEST, Frame, Parser
from drivers.port import Port

BRIDGE_TYPES = {8.75: 0, 5.0: 1, 2.5: 2}  # by excitation
VOLTAGE_TYPE = 3
RANGES = {0: 2.0, 1: 3.5, 2: 7.0, 3: 10.0}  # mV/V, or V
UNWANTED_MODES = {0: "the multi-axis matrix", 3: "noise cut", 22: "auto-zero"}
STATUSES = {
    0x40: "unknown command", 0x43: "wrong CRC", 0x54: "too large", 0x55: "too small",
    0x64: "the data rate is too high", 0x70: "access denied", 0x71: "writes are locked",
    0x72: "a password is needed", 0x75: "another port has write access",
}  # fmt: skip


class GsvSettings(Settings):
    address: str
    baud: int = Field(115200, gt=0)
    rate: float = quantity("frequency", 100.0, ge=1, le=12000)
    excitation: float = quantity("voltage", 5.0)
    voltage_inputs: list[str] = []
    timeout: float = quantity("time", 0.5, gt=0)

    @model_validator(mode="after")
    def _sound(self) -> Self:
        if self.excitation not in BRIDGE_TYPES:
            raise ValueError('excitation must be "8.75 V", "5 V" or "2.5 V".')
        return self


class Gsv8(Device[GsvSettings]):
    settings_type = GsvSettings
    clocked = True

    def __init__(self, settings: GsvSettings, inputs: Sequence[str]) -> None:
        super().__init__(settings, inputs)
        self.rate = settings.rate
        self._port: Port | None = None
        self._parser = Parser()
        self._checked = False
        self._count = 0

    def offers(self) -> dict[str, str]:
        names = [f"CH{number}" for number in range(1, 9)]
        return {
            name: "voltage" if name in self.settings.voltage_inputs else "bridge signal" for name in names
        }

    async def _frames(self, deadline: float) -> list[Frame]:
        if self._port is None or time.perf_counter() > deadline:
            noise = "only noise comes" if self._parser.discarded > 20 else "nothing comes"
            raise DeviceError(
                f"{noise} from {self.settings.address}. "
                "Check the port, the baud rate, and that this is a GSV-8."
            )
        return self._parser.feed(await self._port.read(deadline - time.perf_counter()))

    async def _ask(self, command: int, data: bytes = b"", form: str = "") -> tuple[Any, ...]:
        """Replies do not name their command, so there is one request at a time."""
        assert self._port
        self._port.write(bytes(Frame(REQUEST, command, data, self._checked)))
        deadline = time.perf_counter() + self.settings.timeout
        while True:
            for frame in await self._frames(deadline):
                if frame.kind == REPLY and frame.code > 1:
                    raise DeviceError(
                        f"it refused command {command:#04x}: "
                        f"{STATUSES.get(frame.code, f'status {frame.code:#04x}')}."
                    )
                if frame.kind == REPLY and len(frame.data) == struct.calcsize(f">{form}"):
                    return struct.unpack(f">{form}", frame.data)

    async def connect(self) -> str:
        self._port, self._parser, self._checked = (
            Port(self.settings.address, self.settings.baud),
            Parser(),
            False,
        )
        await self._port.open()
        await self._ask(0x23)
        firmware = await self._ask(0x2B, form="HH")
        self._checked = firmware >= (1, 56)
        model, values, _, _ = await self._ask(0x01, bytes([0x01 | 0x08 * self._checked]), "4B")
        if model & 0x3F != 0x08:
            raise DeviceError(f"it is model {model & 0x3F:#04x}, not a GSV-8.")
        self._count = (values >> 4) + 1
        (serial,), (modes,), (sends,) = (
            await self._ask(0x1F, form="I"),
            await self._ask(0x26, form="I"),
            await self._ask(0x80, b"\0", "H"),
        )
        unwanted = [name for bit, name in UNWANTED_MODES.items() if modes >> bit & 1] + [
            "sending extremes"
        ] * bool(sends & 0x0C)
        if unwanted:
            raise DeviceError(
                f"it has {', '.join(unwanted)} switched on. Switch that off with the vendor's program."
            )
        await self._set_up()
        await self._ask(0x24)
        return (
            f"GSV-8, serial {serial}, firmware {firmware[0]}.{firmware[1]}, "
            f"{'with' if self._checked else 'without'} CRC"
        )

    async def _set_up(self) -> None:
        """Its memory wears, so only what differs is written. Its scales are undone here, not changed."""
        self._rows = [int(name[2:]) - 1 for name in self.inputs]
        if max(self._rows, default=0) >= self._count:
            self._count = max(self._rows) + 1
            await self._ask(0x4A, struct.pack(">BH", 0, self._count))
        found = []
        for name, row in zip(self.inputs, self._rows, strict=True):
            channel = bytes([row + 1])
            wanted = (
                VOLTAGE_TYPE
                if name in self.settings.voltage_inputs
                else BRIDGE_TYPES[self.settings.excitation]
            )
            if (await self._ask(0xA2, channel + b"\xff", "BI"))[0] != wanted:
                await self._ask(0xA3, channel + bytes([wanted]))
            found.append(
                (RANGES[wanted], *await self._ask(0x14, channel, "f"), *await self._ask(0x9A, channel, "f"))
            )
            if not found[-1][1]:
                raise DeviceError(f"{name} has a scale of zero. Set it with the vendor's program.")
        self._range, self._scale, self._offset = np.array(found).reshape(-1, 3).T[:, :, None]
        possible = 48000 / round(48000 / self.settings.rate)
        if abs((await self._ask(0x8A, form="f"))[0] / possible - 1) > 1e-4:
            await self._ask(0x8B, struct.pack(">f", possible))
        (self.rate,) = await self._ask(0x8A, form="f")

    async def read(self) -> Samples:
        deadline = time.perf_counter() + self.settings.timeout + 2 / self.rate
        while True:
            frames = [
                f
                for f in await self._frames(deadline)
                if f.kind == MEASUREMENT and f.checked == self._checked
            ]
            if rows := [values for frame in frames if len(values := frame.values) == self._count]:
                break
        shares = np.array(rows).T[self._rows]
        if frames[0].is_float:
            shares = (shares - self._offset) / self._scale
        clipped = ~(np.abs(shares) < 0.999 * CLIPS_AT)
        names = [name for name, row in zip(self.inputs, clipped, strict=True) if row.any()]
        return Samples(
            np.where(clipped, np.nan, shares * self._range), f"{', '.join(names)} saturated" * bool(names)
        )

    async def close(self) -> None:
        port, self._port = self._port, None
        if port:
            await port.close()
