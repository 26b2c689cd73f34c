"""Each channel's noise, resolution and rate, measured on short stretches of its samples."""

from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from daq.events.samples import Array
from daq.signals.repeats import RepeatWatch

EVERY = (3.0, 10.0)  # s from one stretch to the next, at least: up to 50 Hz, and above
LASTS = 0.25  # s: a dozen cycles of the mains
FEWEST = 16  # samples
REMEMBERED = 1000  # stretches
STROKE = 20.0  # times the load's scatter in its calmest stretch: that is a pump, and no noise


class Quality(NamedTuple):
    noise: float  # the standard deviation of one reading, hum included
    resolution: float | None  # the smallest step, unless it has never moved
    rate: float  # of fresh readings


class Meter:
    def __init__(self, rate: float) -> None:
        self._length = max(FEWEST, round(LASTS * rate))
        self._period = max(self._length, round(EVERY[rate > 50] * rate))
        self._count = 0
        self._parts: list[Array] = []
        self._waiting: list[Array] = []  # whole stretches, with the time as their first row
        self._found: deque[Array] = deque(maxlen=REMEMBERED)  # each: noise, step, changes/s, samples/s
        self._qualities: list[Quality | None] = []
        self._watch = RepeatWatch(rate)

    def add(self, time: Array, values: Array) -> None:
        self._watch.add(values)
        first, self._count = self._count, self._count + len(time)
        for start in range(first - first % self._period, self._count, self._period):
            part = slice(max(start - first, 0), start + self._length - first)
            if part.stop > 0:
                self._parts.append(np.vstack((time[part], values[:, part])))
            if 0 < part.stop <= len(time):
                self._waiting.append(_frozen(np.hstack(self._parts)))
                self._parts = []
        if len(self._waiting) > 50:
            self._measure()

    def _measure(self) -> None:
        stretches, self._waiting = np.array(self._waiting), []
        time, values = stretches[:, :1], stretches[:, 1:] - stretches[:, 1:, :1]
        along = np.linspace(-1, 1, self._length)
        slopes = (values * along).sum(axis=2, keepdims=True) / np.sum(along**2)
        noise = (values - slopes * along).std(axis=2, ddof=2)
        steps, span = np.abs(np.diff(values)), np.maximum(time[..., -1] - time[..., 0], 1e-9)
        smallest = np.where(steps > 0, steps, np.inf).min(axis=2)
        samples = np.broadcast_to((self._length - 1) / span, noise.shape)
        found = np.stack((noise, smallest, (steps > 0).sum(axis=2) / span, samples), axis=2)
        self._found.extend(_frozen(found))
        self._qualities = []

    def quality(self, row: int) -> Quality | None:
        """None until the channel has given a whole stretch of readings."""
        if self._waiting:
            self._measure()
        if self._found and not self._qualities:
            channels = np.array(self._found).transpose(1, 0, 2)
            scatter = channels[0, :, 0]  # of the load
            calmest = scatter[channels[0, :, 2] > channels[0, :, 3] / 2].min(initial=np.inf)
            self._qualities = [_quality(rows, ~(scatter > STROKE * calmest)) for rows in channels]
        quality = self._qualities[row] if self._qualities else None
        if quality is None or not (repeats := self._watch.repeats(row)).seen:
            return quality
        return Quality(repeats.noise, quality.resolution, quality.rate / repeats.samples)


def _frozen(array: Array) -> Array:
    """A replay's checkpoints share what cannot change."""
    array.flags.writeable = False
    return array


def _quality(rows: Array, calm: NDArray[np.bool_]) -> Quality | None:
    known = np.isfinite(rows[:, 0])
    if not len(rows := rows[known & calm if (known & calm).any() else known]):
        return None
    (noise, _, _, rate), step = np.median(rows, axis=0).tolist(), float(rows[:, 1].min())
    return Quality(noise, step if step < np.inf else None, rate)
