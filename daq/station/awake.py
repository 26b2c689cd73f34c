"""An event loop whose clock stands still while the PC does not run us.

Every timeout on this loop, a library's too, then counts only the time in which we were listening.
That is how a late PC is told from a silent device.
"""

import time
from collections import deque
from collections.abc import Callable

from daq.operating_system import FineLoop

BEAT = 0.02  # s between looks at the clock, at most
LATE = 0.05  # s between two looks, beyond which we were not running
TICK = 0.012  # s that a beat may be late on an idle PC, whose timers can tick as slowly as every 15.6 ms


class AwakeLoop(FineLoop):
    def __init__(self) -> None:
        super().__init__()
        self.on_stall: Callable[[float, float], None] | None = None  # its start and end, by perf_counter
        self._seen, self._asleep = time.perf_counter(), 0.0
        self._delays: deque[tuple[float, float]] = deque(maxlen=1000)  # when each ended, and its length
        self._beat(self.time())

    def _beat(self, due: float) -> None:
        now = self.time()
        if now - due > TICK:
            self._delays.append((now, now - due))
        self.call_at(now + BEAT, self._beat, now + BEAT)

    def delayed(self, seconds: float) -> float:
        """How much of this clock's last seconds the PC kept us waiting, in slices too short for a stall."""
        since = self.time() - seconds
        return sum(min(length, ended - since) for ended, length in self._delays if ended > since)

    def time(self) -> float:
        before, now = self._seen, time.perf_counter()
        self._seen = now
        if now - before > LATE:
            self._asleep += now - before - BEAT
            self._delays.append((now - self._asleep, BEAT))  # which the clock counts, in case we listened
            if self.on_stall:
                self.on_stall(before + BEAT, now)
        return now - self._asleep
