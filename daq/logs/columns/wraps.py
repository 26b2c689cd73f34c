"""Readings that wrap round, because the logger keeps them in a whole number of too few bits."""

import math
from dataclasses import dataclass

import numpy as np

from daq.events.samples import Array
from daq.logs.formats.table import Table

NEARBY = 30  # rows
SMOOTH = 0.1  # of the period: a larger step from row to row is a break, and no wrap
SURE_AFTER = 5  # rows that go on rising. A fall to zero with nothing after it is a failure
ROUND = sorted(
    2**bits * size * 10.0**power for bits in (16, 24, 32) for size in (1, 2, 5) for power in range(-9, 3)
)


@dataclass(frozen=True)
class Wrap:
    column: int
    period: float | None  # in the column's unit. None, if it may as well be a real fall
    row: int


def _round_period(about: float, slack: float, span: float) -> float | None:
    near = [period for period in ROUND if period > span and abs(period - about) <= slack]
    return min(near, key=lambda period: abs(period - about), default=None)


def find(table: Table, column: int) -> Wrap | None:
    """From one row to the next it goes from one end of its span to the other, and carries on as before."""
    low, high = float(table.low.value[column]), float(table.high.value[column])
    if not 0 < (span := high - low) < math.inf or table.leap[column] < (1 - 2 * SMOOTH) * span:
        return None
    start = max(0, table.row_of(column, high) - NEARBY)
    values = table.between(start, start + 2 * NEARBY)[:, column]
    rows = start + np.flatnonzero(~np.isnan(values))
    steps = np.diff(values[rows - start])
    leaps = np.abs(steps) > (1 - 2 * SMOOTH) * span
    if not leaps.any() or np.count_nonzero(~leaps) < 3 or np.abs(steps[~leaps]).max() > SMOOTH * span:
        return None
    at = int(leaps.argmax())
    onward = steps * -np.sign(steps[at])
    before, after = onward[:at], onward[at + 1 :][~leaps[at + 1 :]]
    known = before if len(before) > 2 else onward[~leaps]
    pace = float(known.mean())
    about = abs(float(steps[at])) + pace
    period = _round_period(about, abs(pace) / 2 + 4 * float(known.std()) + 1e-4 * span, span)
    wavers = np.count_nonzero(leaps) > 2  # as noise carries it to and fro over the end
    if min(high, -low) > span / 4:  # signed
        between = np.abs(table.sample()[:, column] / span - (high + low) / (2 * span)) < 0.5 - SMOOTH
        if np.count_nonzero(between) > 2 and (period or abs(high + low) < SMOOTH * span / 2):
            return Wrap(column, period or max(about, span), int(rows[at + 1]))
    elif period and wavers:
        return Wrap(column, period, int(rows[at + 1]))
    elif min(len(before), len(after)) >= SURE_AFTER and 0 < pace / 2 < after.mean() < 2 * pace:
        steady = np.median(after) > pace / 2 and after.sum() > 4 * after.std()
        return Wrap(column, period, int(rows[at + 1])) if steady else None
    return None


@dataclass
class Unwrapping:
    """One column's readings, chunk by chunk."""

    period: float
    is_load: bool
    _last: float = 0.0
    _peak: float = 0.0  # with its sign

    def take(self, raw: Array) -> Array:
        whole, known = raw.copy(), np.flatnonzero(~np.isnan(raw))
        if not len(known):
            return whole
        steps = np.diff(raw[known], prepend=self._last)
        turns = -np.round(steps / self.period)
        breaks = np.flatnonzero((np.abs(steps + turns * self.period) > SMOOTH * self.period) & self.is_load)
        starts = sorted({0, *breaks.tolist()})
        for start, end in zip(starts, [*starts[1:], len(known)], strict=True):
            part = raw[known[start:end]]
            turns[start] = self._turns_at(float(part[0]))
            whole[known[start:end]] = part = part + self.period * np.cumsum(turns[start:end])
            self._last, self._peak = float(part[-1]), max(self._peak, part.max(), part.min(), key=abs)
        return whole

    def _turns_at(self, raw: float) -> int:
        """The nearest to the last reading. But where a load breaks, it stays between zero and its peak."""
        nearest, slack = round((self._last - raw) / self.period), SMOOTH * self.period
        if not self.is_load or abs(raw + nearest * self.period - self._last) <= slack:
            return nearest
        low, high = min(0.0, self._peak) - slack, max(0.0, self._peak) + slack
        possible = range(math.ceil((low - raw) / self.period), math.floor((high - raw) / self.period) + 1)
        if abs(raw) < slack or not possible:
            return 0
        return min(possible, key=lambda turns: abs(turns - nearest))
