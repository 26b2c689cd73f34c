"""A frame in stroke control, fed a set-point through a LabJack T7. Tried against our emulator only."""

import math
import time
from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from drivers import t7_protocol as t7
from drivers.base import Actuator, DeviceError, Samples, Settings, quantity
from drivers.pacing import Pace

DIO, DIO_STATE, DAC, TDAC = 2000, 2800, 1000, 30000
WATCHDOG_ENABLE, WATCHDOG_FEED, KEY = 61600, 61614, 0x6B62
ALL_LINES = (1 << 23) - 1
FEED_EVERY = 0.2  # s
LONGEST_STEP = 0.05  # s of travel in one change of the set-point
SAME_VOLTAGE = 0.005  # V: four steps of a DAC, which may read back what it has rounded


class AnalogSettings(Settings):
    address: str = Field(description="Such as 192.0.2.20:502.")
    output: str = Field(
        "TDAC0",
        pattern=r"^(TDAC\d\d?|DAC[01])$",
        description="TDAC0 or the like for an LJTick-DAC, or DAC0 or DAC1.",
    )
    command_at_0V: float = quantity("length", 0.0)
    command_at_10V: float = quantity("length")
    stroke_input: str = Field(pattern=r"^AIN(\d|1[0-3])$", description="Such as AIN1.")
    stroke_at_0V: float = quantity("length", 0.0)
    stroke_at_10V: float = quantity("length")
    relay: str = Field(pattern=r"^DIO(1?\d|2[0-2])$", description="Such as DIO2.")
    relay_level: Literal["high", "low"] = Field("high", description="While the frame may run. Wire for low.")
    running_input: str | None = Field(None, pattern=r"^DIO(1?\d|2[0-2])$")
    running_level: Literal["high", "low"] = Field("high", description="While the frame's program runs.")
    rate: float = quantity("frequency", 100.0, ge=20, le=500)
    timeout: float = quantity("time", 0.5, gt=0)

    @model_validator(mode="after")
    def _sound(self) -> Self:
        if self.command_at_10V == self.command_at_0V or self.stroke_at_10V == self.stroke_at_0V:
            raise ValueError("the positions at 0 V and at 10 V must differ.")
        taken = (
            [f"DIO{int(self.output[4:]) // 2 * 2 + pin}" for pin in (0, 1)] if self.output[0] == "T" else []
        )
        if self.relay in (*taken, self.running_input):
            raise ValueError(
                f"relay: {self.relay} is in use. The LJTick-DAC takes two lines; choose another."
            )
        if "running_level" in self.model_fields_set and self.running_input is None:
            raise ValueError('running_level needs running_input. Name its line, such as "DIO3".')
        return self


class AnalogCommand(Actuator[AnalogSettings]):
    """A frame that takes an analog set-point, from a LabJack T7."""

    settings_type = AnalogSettings

    def __init__(self, settings: AnalogSettings, inputs: Sequence[str]) -> None:
        super().__init__(settings, inputs)
        self.rate, self._pace = settings.rate, Pace(settings.rate)
        self._link = t7.Registers(settings.address, settings.timeout)
        tick = settings.output[0] == "T"
        self._output = TDAC + 2 * int(settings.output[4:]) if tick else DAC + 2 * int(settings.output[3:])
        self._volts = (-10.0, 10.0) if tick else (0.0, 5.0)
        self._mm_per_volt = (settings.command_at_10V - settings.command_at_0V) / 10
        self.resolution = abs(self._mm_per_volt) * (20 / 2**14 if tick else 5 / 2**12)
        self._reads_back = not tick
        self._relay, self._closing_level = int(settings.relay[3:]), int(settings.relay_level == "high")
        self._position = self._setpoint = self._target = math.nan
        self._offset: float | None = None  # of the set-point from the monitor, taken anew after each hold
        self._speed = self._stepped = self._fed = 0.0
        self._armed = False
        self._closed = self._opened = False  # the relay, by our own doing; neither while it is switching

    def offers(self) -> dict[str, str]:
        return {"position": "length"} | t7.INPUTS

    async def connect(self) -> str:
        settings, description = self.settings, await self._link.identify()
        names = {settings.stroke_input, *self.inputs} - {"position"}
        await self._link.set_up_inputs((int(name[3:]) for name in names), 10.0)
        description += f", set-point in steps of {self.resolution * 1e3:.1f} µm"
        # The T7 pulls an input high, and it starts with every line an input.
        if settings.relay_level == "high":
            description += (
                f"; a T7 that has just started may close the relay on {settings.relay}: see relay_level"
            )
        if settings.running_input and settings.running_level == "high":
            description += (
                f"; a broken wire on {settings.running_input} would read as running: see running_level"
            )
        return description

    async def _monitors(self) -> list[float]:
        settings = self.settings
        names = [settings.stroke_input if name == "position" else name for name in ("position", *self.inputs)]
        stroke, *volts = await self._link.volts([int(name[3:]) for name in names], 10.0)
        self._position = (
            settings.stroke_at_0V + stroke * (settings.stroke_at_10V - settings.stroke_at_0V) / 10
        )
        return [
            self._position if name == "position" else value
            for name, value in zip(self.inputs, volts, strict=True)
        ]

    async def arm(self) -> None:
        await self.hold(latch=True)
        if running := self.settings.running_input:
            await self._link.get(DIO + int(running[3:]), "H")  # this read makes the line an input
        line = 1 << self._relay
        # Strict mode, one second, no reboot and no reset of the I/O; the relay opens, and no DAC changes.
        wanted = {
            61602: 0,
            61604: 1,
            61610: 1,
            61612: KEY,
            61620: 0,
            61630: 1,
            61632: 0 if self._closing_level else line,
            61634: line,
            61636: ALL_LINES ^ line,
            61640: 0,
            61650: 0,
        }
        differing = {at: value for at, value in wanted.items() if await self._link.get(at, "I") != value}
        if differing or not await self._link.get(WATCHDOG_ENABLE, "I"):  # this memory wears
            for at, value in ((WATCHDOG_ENABLE, 0), *differing.items(), (WATCHDOG_ENABLE, 1)):
                await self._link.put(at, "I", value)
        self._armed = True

    def _voltage(self, position: float) -> float:
        return (position - self.settings.command_at_0V) / self._mm_per_volt

    async def _command(self, position: float) -> None:
        volts = self._voltage(position)
        if self._volts[0] <= volts <= self._volts[1]:
            self._setpoint = position
            await self._link.put(self._output, "f", volts)
        else:
            self.fault = "the ram is outside the span of the command signal, or its monitor is lost"
            self._target = self._setpoint

    async def _trouble(self) -> str | None:
        before = self._closed, self._opened
        lines = await self._link.get(DIO_STATE, "I")  # reading the line itself would make it an input
        volts = await self._link.get(self._output, "f") if self._closed and self._reads_back else None
        relay_closed = lines >> self._relay & 1 == self._closing_level
        if before != (self._closed, self._opened):  # we have switched the relay meanwhile
            return None
        if self._opened and relay_closed:
            return "the program-hold relay is closed, and not by kbdaq: another program is driving the T7"
        if not self._closed:
            return None
        if not relay_closed:
            return "the T7's watchdog has opened the program-hold relay"
        running, high = self.settings.running_input, self.settings.running_level == "high"
        if running and lines >> int(running[3:]) & 1 != high:
            or_the_wire = "" if high else f", or the wire to {running} is broken"
            return f"the frame's controller has stopped its program{or_the_wire}"
        if volts is not None and not abs(volts - self._voltage(self._setpoint)) <= SAME_VOLTAGE:
            return "the T7 puts out a set-point that kbdaq did not send: another program is driving it"
        return None

    async def _supervise(self, now: float) -> None:
        trouble = await self._trouble()
        self.fault = self.fault or trouble
        if trouble or (self.fault and self._closed):
            await self.hold(latch=True)
        if now > self._fed + FEED_EVERY:
            self._fed = now
            await self._link.put(WATCHDOG_FEED, "I", KEY)

    async def read(self) -> Samples:
        await self._pace.wait()
        if self._armed:
            now = time.perf_counter()
            await self._supervise(now)
            reach, self._stepped = self._speed * min(now - self._stepped, LONGEST_STEP), now
            if self._closed and self._target != self._setpoint:
                await self._command(self._setpoint + max(-reach, min(reach, self._target - self._setpoint)))
        return Samples(np.array(await self._monitors())[:, None])

    async def move(self, position: float, speed: float, load: float | None = None) -> None:
        if self._closed and not self.fault:
            if self._offset is None:
                self._offset = self._setpoint - self._position
            self._target, self._speed = position + self._offset, speed

    async def hold(self, latch: bool = False) -> None:
        self._target, self._offset = self._setpoint, None
        if latch:
            self._closed = False
            await self._link.put(DIO + self._relay, "H", 1 - self._closing_level)
            self._closed, self._opened = False, True

    async def release(self) -> None:
        if self._closed:
            return
        if not self._armed:
            raise DeviceError("the watchdog is not set up yet.")
        self.fault = None
        await self._monitors()
        await self._command(self._position)
        self._target = self._setpoint
        if not self.fault:
            await self._link.put(WATCHDOG_FEED, "I", KEY)
            self._opened = False
            await self._link.put(DIO + self._relay, "H", self._closing_level)
            self._closed, self._opened = True, False

    async def close(self) -> None:
        """The watchdog stays on, and opens the relay if `hold` could not."""
        self._armed = self._closed = self._opened = False
        self._link.close()
