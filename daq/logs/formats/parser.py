"""Turns a log's lines into a table, and notices when a later line shows that they were read wrongly."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from daq.analysis.plausibility import WARNING
from daq.errors import InputError
from daq.events.samples import Array
from daq.logs.formats import cells, lines, quick, sources
from daq.logs.formats import table as tables
from daq.logs.formats.cells import NUMBER, STAMP, TEXT, Row
from daq.logs.formats.decimal_marks import Evidence
from daq.logs.formats.layout import Layout
from daq.logs.formats.ledger import Line
from daq.logs.formats.sorting import Sorter
from daq.logs.formats.summaries import Summaries

SHORT_OF_NAMES = f"{WARNING}The rows have more cells than the header. Check that each name is its column's."
CONVINCING = 5  # cells, which show a column to be of another kind than its first rows did
QUICK_AFTER = 150_000  # cells, which take longer than it does to load the quick parser
QUICK_FROM = 3000  # characters


class Lessons:
    """What the file has shown so far. It outlives a parser that has proved wrong."""

    def __init__(self, layout: Layout, head: list[Row], decimal: str | None) -> None:
        self.evidence, self.types = Evidence(decimal), layout.types
        rows = [row for row in head[layout.start :][:200] if not layout.headed_by(row)]
        shapes = [cells.types_of(row) for row in rows]
        same = next((at for at, shape in enumerate(shapes) if shape != shapes[0]), len(rows))
        for at, column in enumerate(zip(*rows[:same], strict=True)):
            self.evidence.add(at, column)


class Parser:
    """It is given every line from the first."""

    def __init__(self, layout: Layout, lessons: Lessons, where: str, description: str, line: str) -> None:
        if len(layout.types) > sources.MAX_COLUMNS:
            raise InputError(
                f"{where}: has more than the limit of {sources.MAX_COLUMNS} columns. Export fewer channels."
            )
        self._layout = layout = replace(layout, types=lessons.types)
        self._lessons, self._marks = lessons, lessons.evidence.marks
        self._kept = [at for at, kind in enumerate(layout.types) if kind != TEXT]
        self.table = table = tables.Table(
            [layout.names[at] for at in self._kept],
            [layout.units[at] for at in self._kept],
            description + ", decimal comma" * (self._marks.decimal == ","),
            line,
        )
        table.stamped = {place for place, at in enumerate(self._kept) if layout.types[at] == STAMP}
        table.short_clocks = {place for place in table.stamped if self._kept[place] in layout.short_clocks}
        table.interval = layout.interval
        table.words = [name for name, kind in zip(layout.names, layout.types, strict=True) if kind == TEXT]
        table.notes += [SHORT_OF_NAMES] * layout.short_of_names
        self._sorter = Sorter(layout, table.ledger, where)
        self._summaries = Summaries(layout.types, layout.labelled, table)
        self._at_once = max(2, tables.CELLS_AT_ONCE // len(layout.types))
        self._count = 0  # of the lines that are dealt with
        self._long = False
        self._width = 0  # of the last line
        self._held: list[Row] = []  # a short last line, which may have been cut off
        self._clock = (math.nan, math.nan)  # the first column of the last two rows
        self._strangers: Counter[tuple[int, str]] = Counter()

    @property
    def outdated(self) -> bool:
        return (self._lessons.evidence.marks, self._lessons.types) != (self._marks, self._layout.types)

    def add_text(self, text: str, delimiter: str) -> None:
        """Whole lines. Where they are not all plain, a smaller part of them may be."""
        self._long = long = self._long or self._count * len(self._layout.types) + len(text) // 8 > QUICK_AFTER
        if long and len(text) >= QUICK_FROM and self._quickly(text, delimiter):
            return
        if not long or len(text) < 8 * QUICK_FROM:
            self.add([sources.split(line, delimiter) for line in lines.split(text)])
            return
        start, size = 0, len(text) // 8
        while start < len(text):
            end = text.find("\n", start + size) + 1 or len(text)
            if end - start == len(text):  # one long line
                self.add([sources.split(line, delimiter) for line in lines.split(text)])
            else:
                self.add_text(text[start:end], delimiter)
            start = end

    def _quickly(self, text: str, delimiter: str) -> bool:
        if self._count < self._layout.start or self._held or not self._sorter.at_ease:
            return False
        width = len(sources.split(text[: text.index("\n")], delimiter))
        decimal = self._marks.decimal if self._lessons.evidence.sure else None
        values = quick.parse(text, delimiter, width, self._layout, decimal)
        # A stray quote could make it take several lines for one.
        if values is None or ('"' in text and len(values) != text.count("\n")):
            return False
        self._width = width
        self._keep(values, np.full(len(values), True))
        return True

    def add(self, rows: list[Row]) -> None:
        above = self._layout.above[self._count : self._count + len(rows)]
        for kind in above:
            self._count += 1
            self.table.ledger.add(kind, self._count)
        if not (rows := rows[len(above) :]):
            return
        before, self._width = len(rows[-2]) if len(rows) > 1 else self._width, len(rows[-1])
        rows, self._held = self._held + rows, []
        if self._width < before and cells.type_of(rows[-1][0] if rows[-1] else "") in (NUMBER, STAMP):
            self._held = [] if self._numbers(rows[-1:])[1][0] else [rows.pop()]
        for start in range(0, len(rows), self._at_once):
            self._parse(rows[start : start + self._at_once])

    def finish(self) -> None:
        self._sorter.finish()
        self.table.ledger.add(Line.CUT_OFF, self._count + 1, len(self._held))

    def _column(self, at: int, column: tuple[str, ...]) -> list[float]:
        if self._layout.types[at] == STAMP:
            return [cells.seconds(cell.strip()) for cell in column]
        text, comma = "\n".join(column), self._marks.decimal == ","
        if "_" not in text and not (comma and "." in text):
            try:
                return list(map(float, text.replace(",", ".").split("\n") if comma else column))
            except ValueError:
                pass
        return [cells.number(cell, self._marks) if cell else math.nan for cell in column]

    def _columns(self, rows: list[Row]) -> list[tuple[str, ...]]:
        width = len(self._layout.types)
        return list(
            zip(*(row if len(row) == width else (row + [""] * width)[:width] for row in rows), strict=True)
        )

    def _numbers(self, rows: list[Row]) -> tuple[Array, NDArray[np.bool_]]:
        """The values, and which rows have all their numbers and no more."""
        types, columns = self._layout.types, self._columns(rows)
        values = np.array([self._column(at, columns[at]) for at in self._kept]).T
        whole = ~np.isnan(values[:, [types[at] != cells.EMPTY for at in self._kept]]).any(axis=1)
        return values, whole & np.array([not any(row[len(types) :]) for row in rows])

    def _parse(self, rows: list[Row]) -> None:
        if not any(map(any, rows)):
            values, whole = np.full((len(rows), len(self._kept)), np.nan), np.full(len(rows), False)
        else:
            values, whole = self._numbers(rows)
        suspects = self._summaries.suspects(rows, whole.tolist())
        plain = self._sorter.at_ease and whole.all() and not suspects
        keep = whole if plain else self._sorted(rows, values, whole, suspects)
        if keep.any():
            self._learn(rows if keep.all() else [rows[at] for at in np.flatnonzero(keep)])
        self._keep(values, keep)

    def _sorted(
        self, rows: list[Row], values: Array, whole: NDArray[np.bool_], suspects: set[int]
    ) -> NDArray[np.bool_]:
        taken, sorter = list[int](), self._sorter
        (earlier, last), lead = self._clock, self._lead
        for at, (row, plain, now) in enumerate(
            zip(rows, whole.tolist(), values[:, lead].tolist(), strict=True)
        ):
            goes_on = 0 < now - last <= 1000 * (last - earlier)
            if (plain and sorter.at_ease) or sorter.takes(self._count + at + 1, row, plain, goes_on):
                if at in suspects and self._summaries.is_one(row, values[at], values, taken):
                    self.table.ledger.add(Line.SUMMARY, self._count + at + 1)
                    continue
                count = self.table.rows + len(taken)
                if sorter.headed is not None:
                    self.table.headings[count], sorter.headed = sorter.headed, None
                if sorter.remarked:
                    self.table.remarks[count] = sorter.remarked = False
                taken.append(at)
                earlier, last = last, now
        return np.isin(np.arange(len(rows)), taken)

    @property
    def _lead(self) -> int:
        """The first column that is filled."""
        return next(place for place, at in enumerate(self._kept) if self._layout.types[at] != cells.EMPTY)

    def _keep(self, values: Array, keep: NDArray[np.bool_]) -> None:
        kept = values if keep.all() else values[keep]
        self.table.append(kept, self._count + 1 + np.flatnonzero(keep))
        earlier, last = np.append(self._clock, kept[-2:, self._lead])[-2:].tolist()
        self._clock, self._count = (earlier, last), self._count + len(values)

    def _learn(self, rows: list[Row]) -> None:
        lessons = self._lessons
        for at, column in enumerate(self._columns(rows)):
            kind = lessons.types[at]
            if kind not in (STAMP, TEXT):
                lessons.evidence.add(at, column)
            if kind == TEXT or (kind == cells.EMPTY and ":" in "".join(column)):
                for cell, count in Counter(column).items():
                    self._strangers[at, cells.type_of(cell.strip())] += count
                for other in (NUMBER, STAMP) if kind == TEXT else (STAMP,):
                    if self._strangers[at, other] >= CONVINCING:
                        lessons.types = lessons.types[:at] + other + lessons.types[at + 1 :]
