"""Whether a gauge on an open crack follows the load. It is judged in strides of load."""

import math
from enum import Enum, auto

STRIDE = 0.06  # mm that the load should move the gauge by
STANDING = 0.2  # of that, at most
IN_A_ROW = 2


class Verdict(Enum):
    FOLLOWS = auto()
    STANDS = auto()
    OPPOSES = auto()


class Following:
    def __init__(self) -> None:
        self.still_since = self.still_from_load = self._still_at = math.nan
        self._run: list[Verdict] = []
        self.restart()

    def restart(self) -> None:
        """The next stride begins with the next frame."""
        self._lowest, self._highest = (math.inf, 0.0), (-math.inf, 0.0)  # a load, and the width there

    def add(self, time: float, load: float, width: float, slope: float, noise: float) -> Verdict | None:
        """Smoothed values. A verdict comes after two strides that agree."""
        stride = max(STRIDE, 12 * noise)
        if not abs(width - self._still_at) < 1.5 * STANDING * stride:
            self.still_since, self.still_from_load, self._still_at = time, load, width
        if load < self._lowest[0]:
            self._lowest = load, width
        if load > self._highest[0]:
            self._highest = load, width
        (low, narrow), (high, wide) = self._lowest, self._highest
        if slope * (high - low) < stride:
            return None
        share = (wide - narrow) / (slope * (high - low))
        verdict = Verdict.STANDS if abs(share) < STANDING else (Verdict.OPPOSES, Verdict.FOLLOWS)[share > 0]
        self._lowest = self._highest = load, width
        self._run = [*self._run[1 - IN_A_ROW :], verdict]
        return verdict if self._run.count(verdict) == IN_A_ROW else None


class Freezing:
    """A reading that repeats exactly, for far longer than this gauge's ever do."""

    def __init__(self) -> None:
        self.since = self.load = self._width = math.nan  # at the last change
        self._usual = 0.0  # s between changes

    def missed(self, time: float, load: float, width: float) -> float:
        """The change of load that the gauge has let pass."""
        if width != self._width:
            if time > self.since:
                self._usual += (min(time - self.since, 3 * self._usual + 1) - self._usual) / 16
            self.since, self.load, self._width = time, load, width
        return abs(load - self.load) if time > self.since + 6 * self._usual else 0.0
