"""Puts the rows of a foreign log on one clock, and parts its tests, however they are cut into chunks."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from daq.events.samples import Array, Block
from daq.logs.formats.ledger import Ledger, Line

HOUR, DAY = 3600.0, 86400.0
JITTER = 20  # steps: a clock that goes back further has been set
LISTED = 12
UNLOADED = 0.1  # of the peak
WRAPPED, SET_BACK, SUMMER = "wraps round", "is set back", "changes by an hour"


@dataclass(frozen=True)
class Clock:
    stamped: bool
    tick: float | None  # s in a unit of its column, if it has one
    counter: bool = False  # it counts frames or records, and so never starts again for another test


@dataclass
class Timeline:
    """Keeps the rows of one test that have a time and a load."""

    clock: Clock
    wanted: int | None  # the test whose rows are kept; 0 joins them all
    named: int  # how many of the channels have a role
    rows: int = 0
    parts: int = 1
    ledger: Ledger = field(default_factory=Ledger)  # by rows of the table
    mended: dict[str, tuple[int, int]] = field(default_factory=dict)  # how often, and the first row
    sizes: dict[int, tuple[int, float]] = field(default_factory=dict)  # of the first tests: rows and peak
    joined: int | None = None  # the first row under a repeated header that may begin another test
    _origin: float = math.nan
    _first: float = math.nan
    _shift: float = 0.0
    _raw: float = math.nan
    _step: float = math.nan
    _latest: float = -math.inf
    _load: float = 0.0
    _peak: float = 0.0
    _rise: float = 0.0  # the load's largest from row to row, which for mere noise is as large as its peak
    _at_first: Array | None = None  # the named channels, in the test's first row
    _at_last: Array | None = None  # and in its last two
    _heading: bool | None = None  # of one whose first row was left out

    def take(self, time: Array, values: Array, headings: Mapping[int, bool]) -> Block | None:
        """The next rows. `headings` are those of the table."""
        rows, self.rows = self.rows + np.arange(len(time)), self.rows + len(time)
        timed = np.abs(time) < 1e12
        good = timed & ~np.isnan(values[0])
        places = [row for row in headings if rows[0] <= row <= rows[-1]]
        if not good.all():
            self._count(Line.NO_TIME, rows[~timed])
            self._count(Line.NO_LOAD, rows[timed & ~good])
            time, values, rows = time[good], values[:, good], rows[good]
        headed = {int(rows.searchsorted(row)): headings[row] for row in places}
        headed |= {} if self._heading is None else {0: self._heading}
        self._heading = headed.pop(len(rows), None)
        if not len(rows):
            return None
        steps = np.diff(time, prepend=self._raw)
        odd = (steps < 0) | (self.clock.stamped & (steps >= HOUR) & (steps < HOUR + 180))
        starts = sorted({0, *np.flatnonzero(odd).tolist(), *headed})
        kept = []
        for start, end in zip(starts, [*starts[1:], len(rows)], strict=True):
            leap = bool(odd[start]) and self._turn(
                float(time[start]), values[: self.named, start], int(rows[start])
            )
            if start in headed and not leap:
                self._under_heading(headed[start], float(values[0, start]), int(rows[start]))
            part = slice(start, end)
            kept.append(self._run(time[part], values[:, part], rows[part]))
            onward = steps[start + bool(odd[start]) : end]
            if len(onward := onward[onward > 0]):
                self._step = float(onward[-1])
        blocks = [block for block in kept if block]
        return Block.join(blocks) if blocks else None

    def _count(self, reason: Line, rows: NDArray[np.int64]) -> None:
        if len(rows):
            self.ledger.add(reason, int(rows[0]), len(rows))

    def _mend(self, how: str, shift: float, row: int) -> None:
        count, first = self.mended.get(how, (0, row))
        self.mended[how], self._shift = (count + 1, first), self._shift + shift

    def _same_test(self, raw: float, values: Array) -> bool:
        """A test may last a round time. But the next one starts its clock alike, on a beam that is as new."""
        assert self._at_first is not None
        assert self._at_last is not None
        load, (earlier, last) = float(values[0]), self._at_last.T
        if abs(load - self._load) > max(UNLOADED * self._peak, 2 * self._rise):
            return False
        moves = np.maximum(np.abs(values - last), np.abs(last - earlier))
        return (
            UNLOADED * self._peak < abs(load)
            or self.clock.counter
            or WRAPPED in self.mended
            or self._first - raw > 3 * self._step
            or bool((np.abs(last - self._at_first) > JITTER * moves)[1:].any())
        )

    def _period(self, raw: float, values: Array) -> float | None:
        """Of a clock that has wrapped round."""
        back, slack, tick = self._raw - raw, 3 * self._step, self.clock.tick or 1.0
        periods = (
            [HOUR, DAY / 2, DAY]
            if self.clock.stamped
            else [DAY, *(tick * 2**n for n in (15, 16, 24, 31, 32))]
        )
        if self._same_test(raw, values):
            periods += [
                60.0,
                HOUR,
                *(tick * 10**n for n in range(2, 10)),
                *(tick * 2**n for n in range(7, 32)),
            ]
            periods += [back + self._step] * self.clock.counter
        found = next((period for period in periods if -1e-6 <= period - back <= slack < period / 3), None)
        return found or (DAY if self.clock.stamped and DAY / 2 < back < DAY else None)

    def _turn(self, raw: float, now_read: Array, row: int) -> bool:
        """The clock has gone back, or an hour ahead. True if another test begins."""
        back, now = self._raw - raw, raw + self._shift
        step = self._step if self._step > 0 else 0.0
        if back < 0:
            if -back - HOUR <= 3 * step < 180:
                self._mend(SUMMER, -HOUR, row)
        elif period := self._period(raw, now_read):
            self._mend(SUMMER if period == HOUR and self.clock.stamped else WRAPPED, period, row)
        elif now - self._first < 0.5 * (self._latest - self._first) - 1e-9 and self.wanted != 0:
            self._begin_part()
            return True
        elif self._latest - now > JITTER * step or self.wanted == 0:
            self._mend(SET_BACK, self._latest - now + step, row)
        return False

    def _under_heading(self, labelled: bool, load: float, row: int) -> None:
        """Some programs repeat the header every page, and others for every specimen."""
        if abs(load) >= UNLOADED * self._peak or self.wanted == 0:
            return
        if not labelled and self._peak < 3 * self._rise:
            return
        if labelled or self.wanted:
            self._begin_part()
        elif self.joined is None:
            self.joined = row

    def _begin_part(self) -> None:
        self.parts += 1
        self._origin, self._latest, self._shift = math.nan, -math.inf, 0.0
        self._peak = self._rise = 0.0

    def _run(self, raw: Array, values: Array, rows: NDArray[np.int64]) -> Block | None:
        """Rows whose time does not fall."""
        time = raw + self._shift
        if math.isnan(self._origin):
            counted_on = self.clock.tick is None and self.parts > 1
            self._first, self._at_first = float(time[0]), values[: self.named, 0].copy()
            self._origin = self._first if self.clock.stamped or self._first > 1e8 or counted_on else 0.0
        late = int(time.searchsorted(self._latest))
        self._raw, self._latest = float(raw[-1]), max(self._latest, float(time[-1]))
        earlier = values[: self.named, :1] if self._at_last is None else self._at_last
        self._at_last = np.hstack((earlier, values[: self.named, -2:]))[:, -2:]
        sizes = np.abs(values[0])
        self._rise = max(self._rise, float(np.diff(sizes, prepend=abs(self._load)).max()))
        self._load, self._peak = float(values[0, -1]), max(self._peak, float(sizes.max()))
        if self.parts <= LISTED:
            self.sizes[self.parts] = self.sizes.get(self.parts, (0, 0))[0] + len(rows), self._peak
        if self.parts != (self.wanted or 1):
            self._count(Line.OTHER_PART, rows)
            return None
        self._count(Line.OUT_OF_ORDER, rows[:late])
        self._count(Line.DATA, rows[late:])
        return Block(np.round(time[late:] - self._origin, 6 if self._origin else 12), values[:, late:])


def usual_step(time: Array) -> float | None:
    steps = np.diff(time)
    steps = np.sort(steps[steps > 0])
    return float(steps[(len(steps) - 1) // 2] + steps[len(steps) // 2]) / 2 if len(steps) else None
