"""A foreign log as columns of numbers. The rows wait on disk, so memory does not grow with the file."""

import contextlib
import tempfile
import weakref
from collections.abc import Iterator
from enum import Enum, auto
from typing import IO

import numpy as np
from numpy.typing import NDArray

from daq.events.samples import Array
from daq.logs.ledger import Ledger

CELLS_AT_ONCE = 60_000
OVERFLOW_MARKERS = (1e6, 999999.0, 99999.0, 9999999.0)
OVERFLOW_FROM = 1e20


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


class Table:
    def __init__(self, names: list[str], units: list[str], description: str, line: str = "line") -> None:
        """`line` is what the file's lines are called."""
        self.names, self.units, self.description, self.line = names, units, description, line
        self.stamped: set[int] = set()  # columns of dates, now in seconds
        self.interval: float | None = None
        self.rows = 0
        self.ledger = Ledger()  # of the lines that are not among the rows
        self.headings: dict[int, bool] = {}  # rows that follow the header again, and whether its label is new
        self.remarks: dict[int, bool] = {}  # likewise, those that follow a line of words
        self.words: list[str] = []  # the names of the columns of text, which are not among its own
        self.notes: list[str] = []
        self.chunk_rows = max(1, 4 * CELLS_AT_ONCE // len(names))
        self._low, self._high = np.full(len(names), np.inf), np.full(len(names), -np.inf)
        self._last = np.full((len(names), 1), np.nan)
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
        self.rows += len(rows)
        columns = np.empty((len(self.names), len(rows) + 1))
        columns[:, :1], columns[:, 1:] = self._last, rows.T
        self._low = np.fmin(self._low, np.fmin.reduce(columns, axis=1))
        self._high = np.fmax(self._high, np.fmax.reduce(columns, axis=1))
        before, after, self._last = columns[:, :-1], columns[:, 1:], columns[:, -1:].copy()
        moves = (after > before, after < before, after == before)
        self._moves += [[np.count_nonzero(column) for column in move] for move in moves]

    def line_of(self, row: int) -> int:
        self._lines.seek(8 * row)
        return int(np.frombuffer(self._lines.read(8), np.int64)[0])

    def varying(self) -> list[bool]:
        return [bool(varies) for varies in self._high > self._low]

    def largest(self, column: int) -> float:
        return max(-float(self._low[column]), float(self._high[column]))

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


def _pace(up: int, down: int, neither: int) -> Pace:
    if down > max(1, 4 * up):
        return Pace.BACKWARDS
    return Pace.COARSE if neither > max(5, up / 3) else Pace.RESTARTS if down else Pace.STEADY


def overflowed(values: Array) -> NDArray[np.bool_] | None:
    """Where an instrument has written a marker in place of a reading, if anywhere."""
    if not values.size or (np.fmin.reduce(values, None) > -9999 and np.fmax.reduce(values, None) < 99999):
        return None
    size = np.abs(values)
    found: NDArray[np.bool_] = (size >= OVERFLOW_FROM) | np.isin(size, OVERFLOW_MARKERS) | (values == -9999)
    return found
