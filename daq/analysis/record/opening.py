"""A crack gauge's readings: when it opened, how far the load should move it, and which way it goes."""

import math
from dataclasses import dataclass

import numpy as np

from daq.analysis.record.signals import first, running, runs
from daq.analysis.record.slips import Step, steps
from daq.events.samples import Array

OPENING = 0.05  # mm on a crack gauge; uncracked concrete stretches by a fifth of that
OPENING_NOISES = 5.0  # times the noise, on top of that
FORMING = 6.0  # s after a crack, in which it may leap again
LAG = 2.0  # s by which a width may trail the load
SLOPES = (0.5, 1.2)  # the least and the most that a crack is taken to open, over that for a k_b of 1
STRIDE = 0.06  # mm that the load should move a gauge by
STRIDE_NOISES = 12.0  # times the noise, if that is more
STANDING = 0.2  # of what it should move, at most


@dataclass(frozen=True)
class Mounting:
    """What is known of a gauge, apart from its readings."""

    sign: int  # -1 if it is wired backwards
    crossed_at: float  # when it reached the target
    slope: float  # the width that a newton adds if k_b is 1, or 0 where the specimen is unknown
    later: bool  # it was put on a crack that was open
    width: float  # the least that this crack is known to have had then
    grain: float
    ends: tuple[float, float]  # readings beyond which it is at the end of its range
    reseated: tuple[tuple[float, bool], ...]  # when, and whether it was mended
    excused: tuple[tuple[float, float], ...]  # times between which it could give no reading


@dataclass(frozen=True)
class Readings:
    time: Array
    load: Array
    highest: Array
    width: Array  # from the first readings
    noise: float
    cracks: Array  # the times of those that the load showed

    def __getitem__(self, rows: slice) -> "Readings":
        return Readings(
            self.time[rows], self.load[rows], self.highest[rows], self.width[rows], self.noise, self.cracks
        )

    def at_crack(self, row: int) -> bool:
        since = self.time[row] - self.cracks
        return bool(((since > -LAG) & (since < FORMING)).any())


def opening(readings: Readings, mounting: Mounting, floor: float) -> tuple[int | None, list[Step]]:
    """The first row in which it was open, and the slips before that."""
    time, load, width, noise = readings.time, readings.highest, readings.width.copy(), readings.noise
    slope = mounting.slope or float(np.median(np.abs(width[-9:]))) / max(float(load[-1]), 1e-9)
    leaps = [] if mounting.later else steps(time, readings.load, width, np.full(len(time), slope), noise)
    slips = list[Step]()
    while True:
        is_open = np.abs(running(width, 5, median=True)) > OPENING + OPENING_NOISES * noise
        # Noise comes in bursts, but a crack stays open for as long as its load stays.
        row = next((a for a, b in runs(is_open) if b == len(time) or time[b] > time[a] + FORMING), None)
        if row is None or mounting.later:
            return row, slips
        leap = next((step for step in leaps if abs(step.row - row) <= 3 and step not in slips), None)
        again = next((step for step in leaps if leap and step.row > leap.row + 3), None)
        stood = False
        if leap and again and again.size > OPENING and not readings.at_crack(leap.row):
            between = width[leap.row + 2 : again.row + 1]
            due = slope * (load[again.row] - load[leap.row])
            moved = abs(np.median(between[-5:]) - np.median(between[:5]))
            stood = bool(time[again.row] > time[leap.row] + LAG and moved < max(OPENING / 2, STANDING * due))
        if leap is None:
            return first(is_open & (load > floor), row), slips
        if load[row] > floor and not stood:
            return leap.row + 1, slips
        slips.append(leap)
        width[leap.row + 1 :] -= leap.size


def expected_slope(readings: Readings, mounting: Mounting, opened: int | None) -> Array:
    """The width that a newton should add, as the gauge has shown it, within reason. Zero until it is open."""
    widest = np.maximum.accumulate(np.abs(running(readings.width, 5, median=True)))
    shown = (widest + mounting.width) / np.maximum(readings.highest, 1e-9)
    slope: Array = shown.clip(SLOPES[0] * mounting.slope, SLOPES[1] * mounting.slope or math.inf)
    if not (mounting.later and mounting.width > OPENING / 2):
        slope[:opened] = 0.0
    return slope


def is_reversed(readings: Readings, slope: Array, opened: int | None, later: bool) -> bool:
    """It goes against the load. Until the load has moved far enough, a leap backwards at a crack says so."""
    if opened is None:
        return False
    rows = slice(0 if later else opened + 1, None)
    load, width = running(readings.load[rows], 5, median=True), running(readings.width[rows], 5, median=True)
    stride = max(STRIDE, STRIDE_NOISES * readings.noise) / max(float(slope[opened]), 1e-12)
    marks = np.flatnonzero(np.diff(np.floor(load / stride), prepend=math.inf))
    rise, gain = np.diff(load[marks]), np.diff(width[marks])
    shares = (gain / np.where(rise, rise, 1))[np.abs(rise) > stride / 2] / slope[opened]
    follows, opposes = np.sum(shares > STANDING), np.sum(shares < -STANDING)
    if follows + opposes >= 2:
        return bool(opposes > 2 * follows)
    return bool(readings.width[opened : opened + 3].mean() < 0 and not later and readings.at_crack(opened))
