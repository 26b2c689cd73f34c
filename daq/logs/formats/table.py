"""A foreign log as columns of numbers. The rows wait on disk, so memory does not grow with the file."""

import contextlib
import tempfile
import weakref
from collections.abc import Callable, Iterator
from enum import Enum, auto
from typing import IO

import numpy as np
from numpy.typing import NDArray

from daq.events.samples import Array
from daq.logs.formats.ledger import Ledger

CELLS_AT_ONCE = 60_000
SAMPLED = 200  # rows


class Pace(Enum):
    """What a column would be like as a clock."""

    STEADY = auto()
    RESTARTS = auto()
    COARSE = auto()  # many rows share each value
    BACKWARDS = auto()


def _discard(*files: IO[bytes]) -> None:
    for file in files:
        with contextlib.suppress(OSError):  # a full disk does not take their last rows
            file.close()


class End:
    """The highest or the lowest value of each column, and the next one that differs from it."""

    def __init__(self, width: int, highest: bool) -> None:
        self._outer = np.fmax if highest else np.fmin
        self._none = -np.inf if highest else np.inf
        self.value, self.next = np.full(width, self._none), np.full(width, self._none)
        self.since = np.zeros(width, int)  # the value stands in no row before this

    def add(self, columns: Array, first: int) -> None:
        own = self._outer.reduce(columns, axis=1, initial=self._none)
        value = self._outer(self.value, own)
        within = np.where(own == value, self._none, own)
        for at in np.flatnonzero(own == value):
            within[at] = self._outer.reduce(columns[at][columns[at] != value[at]], initial=self._none)
        moved = value != self.value
        self.next = self._outer(np.where(moved, self.value, self.next), within)
        self.value, self.since = value, np.where(moved, first, self.since)


class Table:
    def __init__(self, names: list[str], units: list[str], description: str, line: str = "line") -> None:
        """`line` is what the file's lines are called."""
        self.names, self.units, self.description, self.line = names, units, description, line
        self.stamped: set[int] = set()  # columns of dates, now in seconds
        self.short_clocks: set[int] = set()  # those of them like 10:05, now 605 whether seconds or minutes
        self.uncalculated = False  # some formulas of its workbook hold no values
        self.interval: float | None = None
        self.rows = 0
        self.ledger = Ledger()  # of the lines that are not among the rows
        self.headings: dict[int, bool] = {}  # rows that follow the header again, and whether its label is new
        self.remarks: dict[int, bool] = {}  # likewise, those that follow a line of words
        self.words: list[str] = []  # the names of the columns of text, which are not among its own
        self.notes: list[str] = []
        self.chunk_rows = max(1, 4 * CELLS_AT_ONCE // len(names))
        self.low, self.high = End(len(names), highest=False), End(len(names), highest=True)
        self.last = np.full(len(names), np.nan)
        self.leap = np.zeros(len(names))  # the largest step from one row to the next
        self.first_fall = np.zeros(len(names), int)  # the first row that is below the one before it
        self._moves = np.zeros((3, len(names)), int)  # from row to row: up, down, and neither
        self._spool = tempfile.TemporaryFile()  # noqa: SIM115 (both live as long as the table)
        self._lines = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, _discard, self._spool, self._lines)

    def append(self, rows: Array, lines: NDArray[np.int64] | None = None) -> None:
        if not len(rows):
            return
        lines = np.arange(self.rows, self.rows + len(rows)) + 1 if lines is None else lines
        self._spool.seek(8 * len(self.names) * self.rows)
        self._spool.write(np.ascontiguousarray(rows, np.float64).data)
        self._lines.seek(8 * self.rows)
        self._lines.write(lines.astype(np.int64).data)
        columns = np.empty((len(self.names), len(rows) + 1))
        columns[:, 0], columns[:, 1:] = self.last, rows.T
        before, after, self.last = columns[:, :-1], columns[:, 1:], columns[:, -1].copy()
        self.low.add(after, self.rows)
        self.high.add(after, self.rows)
        with np.errstate(invalid="ignore", over="ignore"):
            steps = after - before
        self.leap = np.fmax(self.leap, np.fmax.reduce(np.abs(steps, out=steps), axis=1))
        moves = (after > before, after < before, after == before)
        self.first_fall = np.where(self.falls, self.first_fall, self.rows + moves[1].argmax(axis=1))
        self._moves += [[np.count_nonzero(column) for column in move] for move in moves]
        self.rows += len(rows)

    @property
    def falls(self) -> NDArray[np.int64]:
        counts: NDArray[np.int64] = self._moves[1]
        return counts

    @property
    def filled(self) -> NDArray[np.int64]:
        """How many readings of each column follow another."""
        counts: NDArray[np.int64] = self._moves.sum(axis=0)
        return counts

    def line_of(self, row: int) -> int:
        self._lines.seek(8 * row)
        return int(np.frombuffer(self._lines.read(8), np.int64)[0])

    def varying(self) -> list[bool]:
        return [bool(varies) for varies in self.high.value > self.low.value]

    def largest(self, column: int) -> float:
        return max(-float(self.low.value[column]), float(self.high.value[column]))

    def paces(self) -> list[Pace]:
        return [_pace(*moves) for moves in self._moves.T.tolist()]

    def chunks(self, start: int = 0, stop: int | None = None) -> Iterator[Array]:
        """Chunks end at multiples of `chunk_rows`, wherever they start."""
        width, stop = len(self.names), self.rows if stop is None else stop
        while start < stop:
            count = min(stop - start, self.chunk_rows - start % self.chunk_rows)
            self._spool.seek(8 * width * start)
            yield np.frombuffer(self._spool.read(8 * width * count)).reshape(-1, width)
            start += count

    def between(self, start: int, stop: int) -> Array:
        """Those of these rows that there are."""
        return np.vstack([np.empty((0, len(self.names))), *self.chunks(max(0, start), min(stop, self.rows))])

    def sample(self) -> Array:
        """Rows from all over the table."""
        return np.vstack(
            [self.between(row, row + 1) for row in range(0, self.rows, self.rows // SAMPLED + 1)]
        )

    def first_row(self, wanted: Callable[[Array], NDArray[np.bool_]], start: int, within: int) -> int | None:
        for chunk in self.chunks(start, min(start + within, self.rows)):
            if (found := wanted(chunk)).any():
                return start + int(found.argmax())
            start += len(chunk)
        return None

    def row_of(self, column: int, extreme: float) -> int:
        """The first row in which a column has its highest or its lowest value."""
        end = self.high if extreme == self.high.value[column] else self.low
        return self.first_row(lambda rows: rows[:, column] == extreme, int(end.since[column]), self.rows) or 0


def _pace(up: int, down: int, neither: int) -> Pace:
    if down > max(1, 4 * up):
        return Pace.BACKWARDS
    return Pace.COARSE if neither > max(5, up / 3) else Pace.RESTARTS if down else Pace.STEADY
