"""A CompactDAQ chassis as NI-DAQmx shows it: its modules, its tasks and their errors. It knows no gRPC."""

import math
import threading
from dataclasses import dataclass, field

import numpy as np

from sim.frame import Array

# For each module: its product, the kinds of channel that it takes, how many, and its largest range
MODULES = {
    "cDAQ1Mod1": ("NI 9205", ("voltage",), 16, 10.0),
    "cDAQ1Mod2": ("NI 9237", ("bridge", "strain"), 4, 25.0),
    "SC1Mod3": ("SCXI-1540", ("lvdt",), 8, math.inf),
    "cDAQ1Mod4": ("NI 9219", ("voltage", "bridge", "strain"), 4, 60.0),
}
TIMEBASE, DIVISORS = 50_000, 31  # of the 9237
HIGH_RESOLUTION, HIGH_SPEED = 10195, 14712  # NI's numbers for these ADC timing modes
CONVERSION = {HIGH_RESOLUTION: 0.5, HIGH_SPEED: 0.01}  # s, of the 9219


class NiError(Exception):
    def __init__(self, code: int, message: str) -> None:
        super().__init__(message)
        self.code = code


@dataclass
class Input:
    """A reading is `scale` times the signal on the wire, less any null, times `gain`."""

    name: str
    kind: str
    low: float
    high: float
    scale: float = 1.0
    null: float = 0.0
    gain: float = 1.0
    timing: int | None = None  # the ADC timing mode, if its module has any
    _conversion: float = -1.0  # the number of the latest
    _converted: float = 0.0

    @property
    def module(self) -> str:
        return self.name.partition("/")[0]

    def converted(self, signal: Array, times: Array) -> Array:
        """A slow module repeats its last point until its next conversion is done."""
        if self.timing is None:
            return signal
        numbers = np.append(self._conversion, times // CONVERSION[self.timing])
        held: Array = np.append(self._converted, signal)[numbers.searchsorted(numbers[1:])]
        self._conversion, self._converted = numbers[-1], held[-1]
        return held


@dataclass
class Task:
    inputs: list[Input] = field(default_factory=list)
    rate: float = 1000.0
    buffer: int = 10_000
    clock: float | None = None  # the time of the last sample, once it runs
    error: NiError | None = None
    waiting: list[Array] = field(default_factory=list)
    changed: threading.Condition = field(default_factory=threading.Condition)

    @property
    def modules(self) -> list[str]:
        return list(dict.fromkeys(one.module for one in self.inputs))

    def add(self, one: Input) -> None:
        module, _, number = one.name.partition("/ai")
        if module not in MODULES:
            raise NiError(-200220, "The device identifier is invalid.")
        product, kinds, count, largest = MODULES[module]
        if not (number.isdecimal() and int(number) < count):
            raise NiError(-200170, "This device has no such physical channel.")
        if one.kind not in kinds:
            raise NiError(-200431, "This physical channel does not support the measurement type.")
        if one.high / abs(one.scale) > largest * 1.001:
            raise NiError(-200077, "The value is not supported. Property: DAQmx_AI_Max")
        one.timing = HIGH_RESOLUTION if product == "NI 9219" else None
        self.inputs.append(one)

    def timed(self, name: str) -> Input:
        """The input whose ADC timing mode is asked for, or set."""
        one = next(one for one in self.inputs if one.name == name)
        if one.timing is None:
            raise NiError(-200452, "The device does not support this. Property: DAQmx_AI_ADCTimingMode")
        return one

    def start(self) -> None:
        if len({(one.module, one.timing) for one in self.inputs}) > len(self.modules):
            raise NiError(-200106, "The channels of a device must agree. Property: DAQmx_AI_ADCTimingMode")
        self.clock = 0.0

    def set_clock(self, rate: float, buffer: int) -> None:
        """The 9237 takes the next rate up that its own clock can make."""
        if rate > TIMEBASE:
            raise NiError(-200077, "The value is not supported. Property: DAQmx_SampClk_Rate")
        if any(MODULES[module][0] == "NI 9237" for module in self.modules):
            rate = TIMEBASE / min(DIVISORS, math.floor(TIMEBASE / rate + 1e-9))
        self.rate, self.buffer = rate, max(buffer, 1000)

    def put(self, signals: Array, times: Array) -> None:
        rows = [
            np.clip((one.converted(row, times) * one.scale - one.null) * one.gain, one.low, one.high)
            for one, row in zip(self.inputs, signals, strict=True)
        ]
        with self.changed:
            self.waiting.append(np.array(rows))
            if self.available() > self.buffer:
                self.fail(NiError(-200279, "The application is not keeping up with the acquisition."))
            self.changed.notify_all()

    def available(self) -> int:
        with self.changed:
            return sum(part.shape[1] for part in self.waiting)

    def fail(self, error: NiError) -> None:
        with self.changed:
            self.error, self.waiting = error, []
            self.changed.notify_all()

    def take(self, count: int, timeout: float) -> Array:
        with self.changed:
            if not self.changed.wait_for(lambda: self.error or self.available() >= count, timeout):
                raise NiError(-200284, "The samples have not been acquired yet.")
            if self.error:
                raise self.error
            joined = np.concatenate(self.waiting, axis=1)
            self.waiting = [joined[:, count:]]
            return joined[:, :count]
