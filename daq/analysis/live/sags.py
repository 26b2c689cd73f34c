"""How far the load usually sags between the strokes of a pump, so that a sag is not taken for a crack."""

from collections import deque

from daq.analysis.live.curve import Curve

SMALLEST = 0.005  # of the load
REMEMBERED = 8
UNUSUAL = 2.0  # times the largest of those


class Sags:
    def __init__(self) -> None:
        self._past: deque[float] = deque(maxlen=REMEMBERED)  # each as a share of the load
        self._present = 0.0
        self._is_crack = False

    @property
    def unusual(self) -> float:
        """The share of the load beyond which a drop is no sag."""
        return UNUSUAL * max(self._past, default=0.0)

    def like(self, share: float) -> int:
        """How many of the last sags were about this large."""
        return sum(UNUSUAL * sag > share for sag in self._past)

    def follow(self, curve: Curve, is_crack: bool) -> None:
        """Once a frame. `is_crack` says that the fall in hand is known to be a crack's."""
        top, peak = curve.top.load, curve.peak.load
        share = (top - curve.now.load) / peak if top > 0.9 * peak > 0 else 0.0
        if share > SMALLEST and not curve.rising:
            self._present, self._is_crack = max(self._present, share), self._is_crack or is_crack
            return
        if self._present and not self._is_crack:
            self._past.append(self._present)
        self._present, self._is_crack = 0.0, False
