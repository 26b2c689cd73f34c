"""Finds an instrument that is read faster than it measures, and so repeats its last reading.

A quiet, coarse signal repeats too. But that moves by one and the same step, or at no regular times. A
repeated reading changes at regular times, by whatever the noise and the load have done meanwhile.
"""

import statistics
from collections import deque
from typing import NamedTuple

import numpy as np

from daq.events.samples import Array

STRETCH = 6.0  # s: enough changes to judge one reading a second
EVERY = 30.0  # s from one stretch to the next
FEWEST_SAMPLES = 64  # in a stretch
FEWEST_CHANGES = 5
FEWEST_REPEATS = 10
NOTICED = 1.4  # samples for each new reading. Fewer happen by chance
SAME_SIZE = 0.01  # the share by which rounding may make equal steps differ
MEDIAN_BEND = 0.6745 * 6**0.5  # the median size of a second difference, for a normal noise of 1
REMEMBERED = 200  # stretches


class Repeats(NamedTuple):
    samples: float  # for each new reading
    noise: float  # the standard deviation of a new reading. Not measured unless they repeat

    @property
    def seen(self) -> bool:
        return self.samples > 1


NO_REPEATS = Repeats(1.0, np.nan)


def _mostly_one_size(sizes: Array, largest_value: float) -> bool:
    sizes, rounding = np.sort(sizes), 2 * np.finfo(np.float32).eps * largest_value
    alike = sizes.searchsorted(sizes * (1 + SAME_SIZE) + rounding, "right") - np.arange(len(sizes))
    return bool(2 * alike.max() >= len(sizes))


def repeats_in(values: Array) -> Repeats | None:
    """Of one channel's samples. None if they change too seldom to tell."""
    sizes = np.abs(np.diff(values))
    changes = np.flatnonzero(sizes > 0)
    if len(changes) < FEWEST_CHANGES:
        return None
    if len(changes) * NOTICED > len(values):
        return NO_REPEATS
    gaps = np.diff(changes)
    usual = np.median(gaps)
    regular = gaps[np.abs(gaps - usual) <= max(1, usual / 3)]
    readings = values[changes + 1]
    if (
        2 * regular.sum() < len(values)
        or (regular - 1).sum() < FEWEST_REPEATS
        or regular.mean() < NOTICED
        or _mostly_one_size(sizes[changes], float(np.abs(readings).max()))
    ):
        return NO_REPEATS
    return Repeats(float(regular.mean()), float(np.median(np.abs(np.diff(readings, 2)))) / MEDIAN_BEND)


def needs_longer(values: Array) -> bool:
    """Whether one channel's samples repeat and move, but have not yet changed often enough to tell."""
    changes = np.count_nonzero(np.abs(np.diff(values)) > 0)
    return bool(0 < changes < 2 * FEWEST_CHANGES and len(values) > changes + FEWEST_REPEATS)


class RepeatWatch:
    """Judges a stretch of a stream now and then, and goes by most of them."""

    def __init__(self, rate: float) -> None:
        self._length = max(FEWEST_SAMPLES, round(STRETCH * rate))
        self._period = max(self._length, round(EVERY * rate))
        self._count = 0
        self._parts: list[Array] = []
        self._found: deque[list[Repeats | None]] = deque(maxlen=REMEMBERED)

    def add(self, values: Array) -> None:
        first, self._count = self._count, self._count + values.shape[1]
        for start in range(first - first % self._period, self._count, self._period):
            end = start + self._length - first
            if end > 0:
                self._parts.append(values[:, max(start - first, 0) : end])
            if 0 < end <= values.shape[1]:
                self._found.append([repeats_in(row) for row in np.hstack(self._parts)])
                self._parts = []

    def repeats(self, row: int) -> Repeats:
        if self._parts and not self._found:  # the first stretch is not whole yet
            self._parts = [np.hstack(self._parts)]
            return repeats_in(self._parts[0][row]) or NO_REPEATS
        judged = [found for stretch in self._found if (found := stretch[row])]
        repeating = [found for found in judged if found.seen]
        if 2 * len(repeating) <= len(judged):
            return NO_REPEATS
        return Repeats(*map(statistics.median, zip(*repeating, strict=True)))
