"""The clean signals that every finding is fitted to, and a few operations on such arrays."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from daq.events.samples import Array

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

BLOCK = 128  # rows in which noise is measured
MOST_AVERAGED = 25  # rows
AVERAGED = 0.03  # of the rows so far, at most
STROKES = 8.0  # times the noise of its smoothest quarter: a load that scatters so much more is pumped
QUARTER_BEND = 0.78  # of the noise: a quarter of its second differences are smaller
CALM_LOAD = 0.003  # of the load: noise is averaged down to this


class Point(NamedTuple):
    time: float
    load: float


def running(values: Array, count: int, median: bool = False) -> Array:
    """Centred on each value. The first and the last are repeated beyond the ends."""
    if count < 2 or not len(values):
        return values
    half = count // 2
    padded = np.concatenate((np.full(half, values[0]), values, np.full(half, values[-1])))
    if not median:
        return np.convolve(padded, np.full(2 * half + 1, 1 / (2 * half + 1)), "valid")
    if half == 1:
        low, high = np.minimum(padded[:-2], values), np.maximum(padded[:-2], values)
        middle: Array = np.maximum(low, np.minimum(high, padded[2:]))
        return middle
    smoothed: Array = np.sort(sliding_window_view(padded, 2 * half + 1))[:, half]
    return smoothed


def rows_to_average(noise: float, wanted: float) -> int:
    return math.ceil(min(MOST_AVERAGED, (noise / max(wanted, 1e-12)) ** 2))


def first(mask: Mask, start: int = 0) -> int | None:
    """The first row from `start` on that is true."""
    return start + int(mask[start:].argmax()) if mask[start:].any() else None


def runs(mask: Mask) -> list[tuple[int, int]]:
    """The start and the stop of each run of true rows."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def scatter(values: Array) -> float:
    """The usual noise, as a standard deviation. Jumps and frozen stretches do not count.

    Real noise lasts for a few readings, so it is measured between rows that lie three apart. A cycle or a
    table of few rows would pass for noise there, so a measure between neighbours bounds it.
    """
    values = values[~np.isnan(values)]
    length = min(BLOCK, len(values))
    if length < BLOCK // 4:
        return 0.0
    blocks = values[: len(values) // length * length].reshape(-1, length)
    if not len(blocks := blocks[np.ptp(blocks, axis=1) > 0]):
        return 0.0
    wide, close = blocks[:, 6:] - 2 * blocks[:, 3:-3] + blocks[:, :-6], np.diff(blocks, 3)
    wide, close = (np.sort(np.abs(each))[:, 3 * each.shape[1] // 4] / 1.15 for each in (wide, close))
    noises = np.sort(np.minimum(wide / math.sqrt(6), 4 * close / math.sqrt(20)))
    return float(noises[3 * (len(noises) - 1) // 4])  # since real noise comes in bursts


@dataclass(frozen=True)
class Signals:
    """One row a frame, and each has a load. What else is missing is NaN."""

    time: Array
    load: Array
    top: Array  # the frame's highest sample of the load
    travel: Array  # the stroke, or else the deflection
    widths: dict[str, Array]  # by gauge: zeroed, and growing as the crack opens
    let_off: Mask  # a person had been told to unload
    averaged: bool  # a frame holds several samples

    @cached_property
    def noise(self) -> float:
        """Of the load."""
        return scatter(self.load)

    def cell_noise(self, row: int) -> float:
        """The load's noise up to a row, without a pump's strokes, between which it is smooth."""
        bends = np.abs(np.diff(self.load[: row + 1], 2))
        calm = float(np.quantile(bends, 0.25)) / QUARTER_BEND if len(bends) >= BLOCK // 2 else 0.0
        return calm if 0 < STROKES * calm < self.noise else self.noise

    @cached_property
    def highest(self) -> Array:
        """The highest load so far."""
        return np.maximum.accumulate(self.load)

    @property
    def has_travel(self) -> bool:
        return not np.isnan(self.travel).all()

    def carried(self, row: int) -> float:
        """The highest load up to a row. A mean cuts a pump's strokes off, and noise adds to the readings."""
        load = self.load[: row + 1]
        count = min(
            rows_to_average(self.cell_noise(row), CALM_LOAD * self.highest[row]), round(AVERAGED * row)
        )
        if count < 2:
            overshoot = np.median(self.top[: row + 1] - load - np.abs(np.diff(load, prepend=load[0])))
            quiet = overshoot < CALM_LOAD * self.highest[row]
            return float(self.top[: row + 1 + self.averaged].max() if quiet else self.highest[row])
        mean = running(load, count)[: max(1, len(load) - count // 2)].max()
        return float(mean + max(mean, running(load, 3, median=True)[-count:].max())) / 2
