"""Even spacing for a device that is polled."""

import asyncio
import time


class Pace:
    def __init__(self, rate: float) -> None:
        self._period, self._due = 1 / rate, 0.0

    async def wait(self) -> None:
        """A poll that is late is not made up for."""
        now = time.perf_counter()
        self._due = max(self._due + self._period, now)
        await asyncio.sleep(self._due - now)
