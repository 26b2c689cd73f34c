"""Finds the measured curve in the first rows of any table, by its structure."""

import re
from dataclasses import dataclass, field

from daq.logs.formats import cells, header, stacked_header, summaries
from daq.logs.formats.cells import EMPTY, NUMBER, STAMP, TEXT, Row
from daq.logs.formats.decimal_marks import Marks
from daq.logs.formats.ledger import Line


@dataclass
class Run:
    """Rows that follow each other and hold the same types."""

    start: int
    end: int
    types: str
    count: int = 1


@dataclass
class Layout:
    start: int
    types: str
    names: Row
    units: Row
    names_row: Row = field(default_factory=list)
    units_row: Row = field(default_factory=list)
    size: int = 0  # numbers in the table, as far as it was looked at
    interval: float | None = None  # s between rows, where the preamble gives it
    above: list[Line] = field(default_factory=list)  # what each line before the start is
    short_of_names: bool = False  # the header has fewer cells than the rows
    short_clocks: frozenset[int] = frozenset()  # columns that begin like 10:05
    labelled: frozenset[int] = frozenset()  # columns in which a word such as Max belongs to the readings
    last: bool = False  # no other table follows, as far as it was looked at

    def headed_by(self, row: Row) -> bool:
        """The same names stand over the numbers. A cell beside them may count the specimens."""
        if not self.names_row:
            return False
        same = all(
            row[at : at + 1] == self.names_row[at : at + 1]
            for at, kind in enumerate(self.types)
            if kind in (NUMBER, STAMP)
        )
        return same or " ".join(row).lstrip("#% ").split() == " ".join(self.names_row).lstrip("#% ").split()


def trimmed(row: Row) -> Row:
    row = list(map(str.strip, row))
    while row and not row[-1]:
        row.pop()
    return row


def _merged(one: str, other: str) -> str | None:
    """The types of two rows of one table. Empty cells match anything, and a word may stand for a number."""
    if one == other:
        return one
    width = max(len(one), len(other))
    pairs = list(zip(one.ljust(width, EMPTY), other.ljust(width, EMPTY), strict=True))
    filled = [pair for pair in pairs if EMPTY not in pair]
    odd = [pair for pair in filled if pair[0] != pair[1]]
    if odd and (filled[0] in odd or any(set(pair) != {NUMBER, TEXT} for pair in odd)):
        return None
    return "".join(b if a == EMPTY or b == NUMBER else a for a, b in pairs)


def _belongs_above(rows: list[Row], at: int) -> bool:
    """It has numbers but begins no table: it numbers the gauges, or is a summary over the readings."""
    first = next(cell for cell in rows[at] if cell)
    if summaries.is_label(first):
        return not any(first in row for row in rows[at + 1 : at + 5])
    return at > 0 and stacked_header.numbers_gauges(rows[at - 1], rows[at])


def _is_preamble(rows: list[Row], run: Run, width: int) -> bool:
    """A lone number or two above a wide table, unless they stand right under its names."""
    if run.count > 2 or 2 * len(run.types) > width:
        return False
    return not (run.start and cells.types_of(rows[run.start - 1]) == TEXT * width and TEXT not in run.types)


def _runs(rows: list[Row]) -> list[Run]:
    runs: list[Run] = []
    last = -2
    for at, row in enumerate(rows):
        if not row:
            last += last == at - 1
            continue
        types = cells.types_of(row)
        merged = _merged(runs[-1].types, types) if last == at - 1 else None
        figures = types.count(NUMBER) + types.count(STAMP)
        if types.count(TEXT) > figures or NUMBER not in types:
            same_word = len({cell for cell, kind in zip(row, types, strict=True) if kind == TEXT}) <= 1
            goes_on = merged and figures and same_word and runs[-1].count > 2
            if not (goes_on or (figures > 1 and NUMBER in types)):
                continue
        if last != at - 1 and _belongs_above(rows, at):
            continue
        if merged and not _is_preamble(rows, runs[-1], len(types)):
            runs[-1] = Run(runs[-1].start, at + 1, merged, runs[-1].count + 1)
        else:
            runs.append(Run(at, at + 1, types))
        last = at
    return runs


def _interval(rows: list[Row]) -> float | None:
    for row in reversed(rows):
        found = re.match(
            r"(?:delta_x|dt|sampl\w+ interval)\s*[=:]?\s*([\d.,]+(?:e[+-]?\d+)?)\s*(ms)?", " ".join(row), re.I
        )
        if found and (value := cells.number(found[1], Marks(",", False))) > 0:
            return value / (1000 if found[2] else 1)
    return None


def _above(rows: list[Row], run: Run, heading: int, tables: list[range]) -> list[Line]:
    """`heading` is where the table's own lines begin."""
    kinds = [Line.PREAMBLE] * heading + [Line.HEADER] * (run.start - heading)
    for lines in tables:
        kinds[lines.start : lines.stop] = [Line.OTHER_TABLE] * len(lines)
    for at in range(run.start - 1, heading, -1):  # a spoilt first cell makes the table start below it
        if stacked_header.numbers_gauges(rows[at - 1], rows[at]):
            break
        if 2 * sum(cells.type_of(cell) == NUMBER for cell in rows[at]) < run.types.count(NUMBER):
            break
        kinds[at] = Line.REMARK
    return [kind if row else Line.BLANK for kind, row in zip(kinds, rows[: run.start], strict=True)]


def _stacked(rows: list[Row], run: Run, at: int | None) -> tuple[int, int | None, Row] | None:
    """Of a header of two rows: the places of the upper one and of a row of units, and the names."""
    above = [place for place in range(max(0, run.start - 6), run.start) if rows[place]]
    for units_at in (None, *above[-1:]):
        pair = [place for place in above if place != units_at][-2:]
        if len(pair) < 2 or pair[1] - pair[0] > 1 or at not in (None, *pair):
            continue
        upper, lower = rows[pair[0]], rows[pair[1]]
        if units_at is not None and not header.is_units_row(rows[units_at]):
            continue
        if names := stacked_header.joined(upper, lower, max(len(run.types), len(upper), len(lower))):
            return pair[0], units_at, names
    return None


def _layout(rows: list[Row], run: Run, at: int | None, units_at: int | None, others: list[range]) -> Layout:
    names_row = headings = [] if at is None else rows[at]
    if stacked := _stacked(rows, run, at):
        at, units_at, headings = stacked
        names_row = max(rows[at : at + 2], key=len)
    units_row = [] if units_at is None else rows[units_at]
    types = run.types.ljust(len(headings), EMPTY)
    names, units = header.columns(headings, units_row, len(types))
    # A column with a unit is one of readings, even if it begins with words.
    types = "".join(
        NUMBER if kind == TEXT and (found := cells.unit_of(unit)) and found[0] != "time" else kind
        for kind, unit in zip(types, units, strict=True)
    )
    heading = min((place for place in (at, units_at) if place is not None), default=run.start)
    interval = _interval(rows[max(0, run.start - header.REACH) : run.start])
    layout = Layout(
        run.start, types, names, units, names_row, units_row, 0, interval, _above(rows, run, heading, others)
    )
    layout.short_clocks = frozenset(n for n, cell in enumerate(rows[run.start]) if cells.is_short_clock(cell))
    layout.labelled = summaries.habitual(rows[run.start : run.end][:200])
    return layout


def find(rows: list[Row], first: bool = False) -> Layout | None:
    """The largest table, or the `first`. Runs under the same names, or with none of their own, are one."""
    tables: list[Layout] = []
    spans: list[range] = []
    previous: Layout | None = None
    table: Layout | None = None
    floor = 0
    for run in _runs(rows)[:500]:
        at, units_at = header.find(rows, run.start, run.types, floor)
        same = next((t for t in tables if at is not None and t.headed_by(rows[at])), None)
        if at is None and previous and _merged(previous.types, run.types):
            table = previous
        elif same and same.size > 3 * len(run.types):
            table = same
        else:  # a row or two under the same names were metadata, and the table starts here
            table = _layout(rows, run, at, units_at, spans)
            tables = [*(t for t in tables if t is not same), table]
        table.size += run.count * run.types.count(NUMBER)
        if run.count > 3:
            previous, floor = table, run.end
            spans.append(range(run.start if at is None else at, run.end))
    if table:
        table.last = True
    proper = (table for table in tables if first and table.size > 3 * table.types.count(NUMBER))
    return next(proper, None) or max(tables, key=lambda table: table.size, default=None)
