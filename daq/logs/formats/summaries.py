"""Lines such as Max, Mean and Sum, which stand among a table's rows and are no readings."""

import re
from collections import Counter
from functools import lru_cache

import numpy as np

from daq.events.samples import Array
from daq.logs.formats.cells import TEXT, Row, types_of
from daq.logs.formats.table import Table
from daq.logs.vocabulary import is_extreme, is_statistic

BY_HAND = 5000  # rows: a longer table is not checked for summaries under a word that we do not know
FEW = 5  # rows, which may add up to the next by chance


def habitual(rows: list[Row]) -> frozenset[int]:
    """The columns in which such a word belongs to the readings, as in a log of peaks and valleys."""
    counts = Counter((at, cell) for row in rows for at, cell in enumerate(row) if cell[:1].isalpha())
    often = max(2, len(rows) / 4)
    return frozenset(at for (at, cell), count in counts.items() if count > often and is_label(cell))


@lru_cache(maxsize=4096)
def is_label(cell: str) -> bool:
    return not cell[-1:].isdigit() and (is_statistic(cell) or is_extreme(cell))


def _rounding(cell: str) -> float:
    decimals = re.fullmatch(r"[^.,eE]*(?:[.,](\d*))?", cell.strip())
    return 0.5 * 10.0 ** -len(decimals[1] or "") if decimals else 0.0


class Summaries:
    def __init__(self, types: str, exempt: frozenset[int], table: Table) -> None:
        self._table, self._exempt = table, exempt
        self._kept = [at for at, kind in enumerate(types) if kind != TEXT]
        self._worded = [at for at, kind in enumerate(types) if kind == TEXT]
        self._shape: list[str] = []  # of the last row's words, without their digits
        self._numbered = False  # the first column counts the rows, as in 1, 2 or P1, P2
        self._last_at = 0  # the rows above the last summary. They come in blocks
        self._rows, self._known = 0, np.zeros(len(self._kept))
        self._low, self._high, self._sum = (np.full(len(self._kept), x) for x in (np.inf, -np.inf, 0.0))

    def suspects(self, rows: list[Row], whole: list[bool]) -> set[int]:
        """The rows that have such a word, or whose words are of another kind than those above them."""
        found = set()
        if not self._table.rows:
            self._numbered = "".join(rows[0][:1]).strip()[-1:].isdigit()
        for at, row in enumerate(rows):
            if self._worded and self._table.rows + at < BY_HAND:
                shape = [re.sub(r"\d", "", "".join(row[place : place + 1])) for place in self._worded]
                if shape != self._shape:
                    found.add(at)
                self._shape = shape
            if (self._worded or not whole[at]) and any(map(is_label, self._words(row))):
                found.add(at)
            if not whole[at] and self._table.rows + at < BY_HAND and types_of(row[:1]) == TEXT:
                found.add(at)
        return found

    def _words(self, row: Row) -> Row:
        return [cell for at, cell in enumerate(row) if at not in self._exempt and not cell[-1:].isdigit()]

    def _count(self, rows: Array) -> None:
        if len(rows):
            self._rows, self._known = self._rows + len(rows), self._known + (~np.isnan(rows)).sum(axis=0)
            self._low = np.fmin(self._low, np.fmin.reduce(rows))
            self._high = np.fmax(self._high, np.fmax.reduce(rows))
            self._sum = self._sum + np.nansum(rows, axis=0)

    def is_one(self, row: Row, values: Array, pending: Array, taken: list[int]) -> bool:
        """The rows above it are the table's, and those of `pending` that are `taken`."""
        words = self._words(row)
        rows = self._table.rows + len(taken)
        follows = 0 < rows == self._last_at and any(word[:1].isalpha() for word in words)
        if follows or any(map(is_statistic, words)) or self._by_numbers(row, values, pending, taken):
            self._last_at = rows
            return True
        return False

    def _by_numbers(self, row: Row, values: Array, pending: Array, taken: list[int]) -> bool:
        for chunk in self._table.chunks(self._rows):
            self._count(chunk)
        self._count(pending[taken[self._rows - self._table.rows :]])
        filled = ~np.isnan(values)
        slack = np.array([_rounding("".join(row[at : at + 1])) for at in self._kept]) + 1e-9 * np.abs(values)
        if any(map(is_extreme, self._words(row))):  # "Max load" may be a remark on a reading that brings news
            return not (self._rows and ((values > self._high + slack) | (values < self._low - slack)).any())
        moving = filled & (self._high > self._low)
        if self._rows < FEW or not moving.any():
            return False
        count = np.maximum(self._known, 1)
        if (np.abs(values - self._sum) <= 2 * slack * count)[moving].all():
            return True
        # A reading in a hold repeats the extremes too, but keeps its place in the numbering.
        out_of_series = self._numbered and row[0].strip()[:1].isalpha() and not row[0].strip()[-1].isdigit()
        figures = (self._sum / count, self._low, self._high) if out_of_series else (self._sum / count,)
        fits = (np.abs(values - figure) <= 1.2 * slack for figure in figures)
        return bool(moving.sum() > 1 and any(each[moving].all() for each in fits))
