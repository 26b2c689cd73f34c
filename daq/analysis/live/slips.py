"""Steps in a gauge's readings that last, and that neither the load nor the noise explains."""

import math
from collections import deque
from statistics import median_high, median_low
from typing import NamedTuple

SMALLEST = 0.025  # mm
SMALL_SLIP = 0.04  # mm: flagged, but it does not cost the beam

Row = tuple[float, float, float]  # a frame's time, load and width


class Step(NamedTuple):
    time: float
    load: float
    size: float
    before: float  # the reading


class Look(NamedTuple):
    frames: int  # on each side
    noises: float  # that a step must exceed the smallest by
    most: float  # mm: a bound on that
    slopes: tuple[float, float]  # the least and the most of the expected one that the gauge may have
    lag: float  # s by which a width may trail the load, beyond what those slopes allow for


# Real noise has bursts that look like steps, but do not last.
LOOKS = (Look(4, 150.0, 0.125, (0.0, 2.5), 0.0), Look(24, 3.0, 0.012, (0.5, 1.6), 0.5))
REVIEW = 72  # frames on each side of a small step, which show whether it has lasted


class StepFinder:
    """A leap between frames makes a suspect. It is judged once enough frames have followed it."""

    def __init__(self) -> None:
        self._rows: deque[Row] = deque(maxlen=2 * LOOKS[-1].frames + 1)
        self._suspects: set[int] = set()
        self._count = 0
        self._long: deque[Row] = deque(maxlen=2 * REVIEW)
        self._reviews: dict[int, Step] = {}  # by when each is due

    def clear(self) -> None:
        self._rows.clear()
        self._suspects.clear()
        self._long.clear()
        self._reviews.clear()

    def withdrawn(self, slope: float) -> Step | None:
        """After `add`: an earlier step that has proved to be a burst of noise."""
        if (step := self._reviews.pop(self._count, None)) is None or len(self._long) < 2 * REVIEW:
            return None
        rows, way = list(self._long), math.copysign(1, step.size)
        sizes = (_leap(rows[:REVIEW], rows[REVIEW:], share * slope) for share in LOOKS[-1].slopes)
        return step if max(way * size for size in sizes) < SMALLEST else None

    def add(self, row: Row, slope: float, noise: float) -> Step | None:
        """`slope` is the width that a newton should add."""
        rows = self._rows
        rows.append(row)
        self._long.append(row)
        self._count += 1
        if len(rows) > 3:
            explained = slope * (row[1] - rows[-3][1])
            if abs(row[2] - rows[-3][2] - explained) > 0.8 * SMALLEST + abs(explained) / 3:
                self._suspects.add(self._count)
        for look in LOOKS if self._suspects else ():
            if (first := self._count - look.frames + 1) not in self._suspects:
                continue
            least = SMALLEST + min(look.noises * noise, look.most)
            if step := _step(list(rows), look, slope, least):
                while len(rows) >= look.frames:
                    rows.popleft()
                self._suspects = {later for later in self._suspects if later > first + 3}
                if abs(step.size) < 2 * SMALL_SLIP:
                    self._reviews[first + REVIEW - 1] = step
                return step
        if self._suspects:
            self._suspects.discard(self._count - LOOKS[-1].frames + 1)
        return None


def _leap(before: list[Row], after: list[Row], slope: float) -> float:
    """The lesser of the two that the middle values give: two spikes in four frames are no step."""
    earlier, later = ([width - slope * load for _, load, width in part] for part in (before, after))
    low, high = median_low(later) - median_high(earlier), median_high(later) - median_low(earlier)
    return max(low, min(high, 0.0))


def _brisk(rows: list[Row], slope: float) -> tuple[float, float] | None:
    """Where a fast load moves the gauge clearly: its own slope, and how far it strays from that line."""
    (_, load, width), rise = rows[0], rows[-1][1] - rows[0][1]
    if slope * abs(rise) < 0.5 * SMALLEST or not 0.3 < (own := (rows[-1][2] - width) / rise) / slope < 3:
        return None
    return own, max(abs(row[2] - width - own * (row[1] - load)) for row in rows)


def _step(rows: list[Row], look: Look, slope: float, least: float) -> Step | None:
    """It must be there at any slope that the gauge could have. The frame before it may be a part of it."""
    before, after = rows[-2 * look.frames - 1 : -look.frames - 1], rows[-look.frames :]
    if len(before) < 0.7 * look.frames:
        return None
    slopes = [share * slope for share in look.slopes]
    if look is LOOKS[0] and (one := _brisk(before, slope)) and (other := _brisk(after, slope)):
        slopes = [0.7 * min(one[0], other[0]), 1.3 * max(one[0], other[0])]
        least = min(least, SMALL_SLIP + 20 * max(one[1], other[1]))
    if abs(near := _leap(before[-3:], after[:3], slope)) < least * 0.6:
        return None
    sizes = [_leap(before, after, each) for each in slopes]
    rates = (abs(part[-1][1] - part[0][1]) / (part[-1][0] - part[0][0]) for part in (before, after))
    least += look.lag * slope * max(rates)
    if min(size * (1 if near > 0 else -1) for size in sizes) < least:
        return None
    size = sorted((*sizes, near))[1]
    return (
        Step(*before[-1][:2], size, median_low(row[2] for row in before[-4:])) if near / size > 0.6 else None
    )
