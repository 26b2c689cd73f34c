"""The simulated frame behind the same interface as a real actuator."""

import asyncio
import time
from collections.abc import Sequence

import numpy as np

from drivers.base import Actuator, Samples, Settings, shortened
from sim.frame import Array, Frame


class SimDevice(Actuator[Settings]):
    settings_type = Settings
    clocked = True

    def __init__(self, frame: Frame, inputs: Sequence[str], rate: float) -> None:
        super().__init__(Settings(), inputs)
        self.frame, self.rate, self.count = frame, rate, 0
        self._rows = [frame.channels.index("stroke" if name == "position" else name) for name in inputs]
        self._began = 0.0

    def offers(self) -> dict[str, str]:
        kinds = {name: "strain" if "strain" in name else "length" for name in self.frame.channels}
        return kinds | {"load": "force", "position": "length"}

    async def connect(self) -> str:
        self._began = time.perf_counter() - self.count / self.rate
        return "simulated frame"

    def take(self, count: int) -> tuple[Array, Array]:
        """The next samples and their times, at once."""
        times = np.arange(self.count, self.count + count) / self.rate
        self.count += count
        self.frame.run_to(times[-1])
        values = self.frame.read(times)[self._rows]
        if self.frame.faults:
            values[np.isinf(values)] = np.nan
        return times, values

    async def read(self) -> Samples:
        count = max(1, round(0.02 * self.rate))
        await asyncio.sleep(self._began + (self.count + count) / self.rate - time.perf_counter())
        return Samples(self.take(count)[1])

    async def close(self) -> None:
        pass

    def go(self, position: float, speed: float) -> None:
        self.frame.move(shortened(self.frame.setpoint, position, speed), speed)

    async def move(self, position: float, speed: float, load: float | None = None) -> None:
        self.go(position, speed)

    async def hold(self, latch: bool = False) -> None:
        self.frame.hold()

    async def release(self) -> None:
        pass
