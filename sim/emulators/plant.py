"""The one simulated frame that all emulated devices are wired to, on the real clock."""

import asyncio
import time
from collections.abc import Callable

import numpy as np

from sim.frame import Array, Frame

TICK = 0.005  # s
Wiring = dict[int, tuple[str, float]]  # for each input: its channel, and the signal for one unit of it


class Plant:
    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        self.controllers: list[Callable[[float], None]] = []
        self._began = time.perf_counter()

    def now(self) -> float:
        """Brings the physics up to the present."""
        now = time.perf_counter() - self._began
        self.frame.run_to(now, keep=0.1)
        return now

    def signals(self, wiring: Wiring, inputs: list[int], times: Array | None = None) -> Array:
        """A row for each input. One with nothing wired to it reads zero, and a cut cable reads off scale."""
        now = self.now()
        readings = np.nan_to_num(
            self.frame.read(np.array([now]) if times is None else times), nan=1e12, posinf=1e12
        )
        wired = [wiring.get(number, ("load", 0.0)) for number in inputs]
        return np.array([readings[self.frame.channels.index(name)] * size for name, size in wired])

    async def run(self) -> None:
        while True:
            now = self.now()
            for controller in self.controllers:
                controller(now)
            await asyncio.sleep(TICK)
