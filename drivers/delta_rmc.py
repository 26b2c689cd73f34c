"""Delta Motion RMC75E and RMC150E motion controllers, over Modbus/TCP. Tried against our emulator only."""

import asyncio
import math
import struct
import time
from collections.abc import Sequence
from enum import IntEnum, IntFlag
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from drivers.base import Actuator, DeviceError, Samples, Settings, quantity, shortened
from drivers.modbus_link import Link, swap_words
from drivers.pacing import Pace

PRODUCTS = {1.0: ("RMC75", 25), 2.0: ("RMC150", 40)}  # and the file that takes commands
INFO_FILE, STATUS_FILE, VARIABLES_FILE = 7, 8, 56
POSITION, FORCE, TARGET_POSITION, COMMAND_FORCE = 8, 23, 53, 61
TRUSTED_LAG = 0.5  # mm between the target and the actual position
REQUEST_BIT = 256
ERRORS = {
    0: "following error", 2: "output saturated", 3: "fault input", 4: "positive limit input",
    5: "negative limit input", 6: "no transducer", 7: "transducer overflow", 8: "transducer noise",
    9: "positive overtravel", 10: "negative overtravel", 11: "command error", 12: "command modified",
    13: "configuration error", 14: "runtime error",
}  # fmt: skip


class Order(IntEnum):
    CLEAR_FAULTS = 4
    HOLD_POSITION = 5
    MOVE_ABSOLUTE = 20
    # Not confirmed by the vendor's documents, so each is checked by reading back.
    HOLD_FORCE = 19
    RAMP_FORCE = 42


class Status(IntFlag):
    ENABLED = 1 << 13
    EXTERNAL_HALT = 1 << 14
    HALTED = 1 << 15
    IN_FORCE = 1 << 16
    ACKNOWLEDGE = 1 << 31


def register(file: int, element: int = 0) -> int:
    return 2 * (256 * file + element)


def floats(data: bytes) -> tuple[float, ...]:
    return struct.unpack(f">{len(data) // 4}f", swap_words(data))


def command_bytes(number: int, request: bool, *parameters: float) -> bytes:
    """All ten registers, since what becomes of unwritten parameters is not documented."""
    return swap_words(
        struct.pack(">10f", number + REQUEST_BIT * request, *parameters, *[0.0] * (9 - len(parameters)))
    )


def describe(status: int, errors: int) -> str | None:
    names = [ERRORS.get(bit, f"error bit {bit}") for bit in range(32) if errors >> bit & 1]
    if names or status & (Status.HALTED | Status.EXTERNAL_HALT):
        return f"the controller has halted the axis ({', '.join(names) or 'no error bit is set'})"
    return None if status & Status.ENABLED else "the controller's axis is not enabled"


class RmcSettings(Settings):
    address: str
    axis: int = Field(0, ge=0, le=7)
    position_unit: float = quantity("length", 1.0)  # negative if the axis counts away from the beam
    force_unit: float = quantity("force", 1000.0)
    rate: float = quantity("frequency", 100.0, gt=0, le=500)
    timeout: float = quantity("time", 0.5, gt=0)
    native_force: bool = False
    watchdog_variable: int | None = Field(None, ge=0, le=255)

    @model_validator(mode="after")
    def _sound(self) -> Self:
        if not self.position_unit or not self.force_unit:
            raise ValueError("position_unit and force_unit cannot be zero.")
        if self.native_force and self.watchdog_variable is None:
            raise ValueError(
                "native_force needs watchdog_variable: a dead PC would leave the ram holding load."
            )
        return self


class DeltaRmc(Actuator[RmcSettings]):
    settings_type = RmcSettings

    def __init__(self, settings: RmcSettings, inputs: Sequence[str]) -> None:
        super().__init__(settings, inputs)
        self.rate, self._pace = settings.rate, Pace(settings.rate)
        self._link = Link(settings.address, 0, settings.timeout)
        self._axis = STATUS_FILE + settings.axis
        self._commands = self._holds = self._beats = 0
        self._beating = self._proven = False
        self._handshake = asyncio.Lock()

    def offers(self) -> dict[str, str]:
        return {"position": "length", "force": "force"}

    async def connect(self) -> str:
        await self._link.open()
        data = await self._link.read(register(INFO_FILE), 6)
        product, state, cpu = floats(data)
        if product not in PRODUCTS:
            swapped = struct.unpack_from(">f", data)[0] in PRODUCTS
            cure = "A gateway is swapping the word order." if swapped else "This is not an RMC75 or RMC150."
            raise DeviceError(f"the product register reads {product:g}. {cure}")
        if state not in (1.0, 2.0):
            raise DeviceError("the controller is in its loader. Start it from RMCTools.")
        name, file = PRODUCTS[product]
        self._commands = register(file, 10 * self.settings.axis)
        await self._status()
        return f"Delta {name} (CPU {cpu:g}), axis {self.settings.axis}"

    async def _status(self) -> int:
        """Every look at the status latches a fault, before any command can clear it."""
        status, errors = struct.unpack(">2I", swap_words(await self._link.read(register(self._axis), 4)))
        self.fault = self.fault or describe(status, errors)
        return int(status)

    async def _beat(self) -> None:
        self._beats = self._beats % 1_000_000 + 1
        await self._link.write(
            register(VARIABLES_FILE, self.settings.watchdog_variable or 0),
            swap_words(struct.pack(">f", self._beats)),
        )

    async def read(self) -> Samples:
        await self._pace.wait()
        await self._status()
        if self._beating:
            await self._beat()
        feedback = floats(await self._link.read(register(self._axis, POSITION), 2 * (FORCE - POSITION + 1)))
        found = {
            "position": feedback[0] * self.settings.position_unit,
            "force": feedback[-1] * self.settings.force_unit,
        }
        return Samples(np.array([[found[name]] for name in self.inputs]))

    async def _send(self, status: int, order: Order, *parameters: float) -> int:
        """Writes once, and then only reads until the controller acknowledges."""
        request = not status & Status.ACKNOWLEDGE
        await self._link.write(self._commands, command_bytes(order, request, *parameters))
        deadline = time.perf_counter() + self.settings.timeout
        while bool((status := await self._status()) & Status.ACKNOWLEDGE) != request:
            if time.perf_counter() > deadline:
                raise DeviceError(f"command {order.value} was not acknowledged, so its outcome is unknown.")
        return status

    async def arm(self) -> None:
        if self.settings.watchdog_variable is not None and not self._proven:
            for _ in range(2):  # a halt can stop the very program that is to cause the next one
                await self._prove_watchdog()
        self._beating = self._proven = self.settings.watchdog_variable is not None
        await self.hold()

    async def _prove_watchdog(self) -> None:
        if self.fault:
            raise DeviceError(f"{self.fault}, so its watchdog cannot be tried. Clear that in RMCTools.")
        for _ in range(3):
            await self._beat()
            await asyncio.sleep(0.03)
        deadline = time.perf_counter() + 2.0
        while not await self._status() & Status.HALTED:
            if time.perf_counter() > deadline:
                raise DeviceError(
                    "the watchdog program did not halt the axis within 2 s. Check that it is running."
                )
            await asyncio.sleep(0.02)
        await self._beat()
        await self.release()

    async def move(self, position: float, speed: float, load: float | None = None) -> None:
        holds, unit = self._holds, self.settings.position_unit
        async with self._handshake:
            position = await self._within_reach(position, speed)
            status = await self._status()  # any move would clear a halt
            if self.fault or holds != self._holds:
                return
            if load is not None and self.settings.native_force and self._proven:
                await self._ramp_force(status, load / self.settings.force_unit)
                return
            if status & Status.IN_FORCE:
                status = await self._send(status, Order.HOLD_POSITION)
            speed = max(speed, 1e-5) / abs(unit)
            acceleration = max(20 * speed, 10 / abs(unit))
            if not self.fault:
                await self._send(
                    status, Order.MOVE_ABSOLUTE, position / unit, speed, acceleration, acceleration
                )

    async def _within_reach(self, position: float, speed: float) -> float:
        count = 2 * (TARGET_POSITION - POSITION + 1)
        actual, *_, target = (
            value * self.settings.position_unit
            for value in floats(await self._link.read(register(self._axis, POSITION), count))
        )
        if not abs(target - actual) < TRUSTED_LAG:  # the vendor's documents do not confirm this register
            return position
        return shortened(target, position, speed)

    async def _ramp_force(self, status: int, force: float) -> None:
        if not status & Status.IN_FORCE:
            status = await self._send(status, Order.HOLD_FORCE)
        if status & Status.IN_FORCE and not self.fault:
            status = await self._send(status, Order.RAMP_FORCE, force, 1.0)
            taken = floats(await self._link.read(register(self._axis, COMMAND_FORCE), 2))[0]
            if math.isclose(taken, force, rel_tol=1e-5, abs_tol=1e-6):
                return
        self.fault = (
            self.fault or "the controller did not take up force control as asked; switch native_force off"
        )
        if status & Status.IN_FORCE:
            await self._send(status, Order.HOLD_POSITION)

    async def hold(self, latch: bool = False) -> None:
        self._holds += 1
        async with self._handshake:
            status = await self._status()
            # Holding would clear the controller's halt. But a halt in force control still chases the load.
            if status & Status.IN_FORCE or not status & (Status.HALTED | Status.EXTERNAL_HALT):
                await self._send(status, Order.HOLD_POSITION)

    async def release(self) -> None:
        if self.fault is None:
            return
        async with self._handshake:
            status = await self._send(await self._status(), Order.CLEAR_FAULTS)
            self.fault = None
            await self._status()
            if self.fault is None:
                await self._send(status, Order.HOLD_POSITION)

    async def close(self) -> None:
        self._link.close()
