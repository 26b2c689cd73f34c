"""Sorts the lines below a header: the table's rows, the header again, remarks, and other tables."""

import re

from daq.errors import InputError
from daq.logs.formats import cells
from daq.logs.formats.cells import EMPTY, NUMBER, STAMP, TEXT, Row
from daq.logs.formats.header import is_units_row
from daq.logs.formats.layout import Layout, trimmed
from daq.logs.formats.ledger import Ledger, Line
from daq.logs.vocabulary import SUMMARY, plain, role_in_name

FAR_BELOW = 1000  # blank lines, after which a number belongs to no table
KEPT = 200  # lines of words, until it is known what they are


class Sorter:
    def __init__(self, layout: Layout, ledger: Ledger, where: str) -> None:
        self._layout, self._ledger, self._where = layout, ledger, where
        self._ours, self._blanks = True, 0
        self._between: list[tuple[int, Row, bool]] = []  # each: its number, its cells, and if all are words
        self._heading = layout.names_row
        self.remarked = False  # the last row followed a line of words
        self.headed: bool | None = None  # the last row followed the header again: whether its label was new

    @property
    def at_ease(self) -> bool:
        """A row with all its numbers would be the table's."""
        return self._ours and not self._between and not self._blanks

    def takes(self, number: int, row: Row, whole: bool, goes_on: bool) -> bool:
        """A `whole` row has all its numbers. One that `goes_on` is close to the table's last in time."""
        row, self.headed = trimmed(row), None
        if not row:
            self._blanks += 1
            self._ledger.add(Line.BLANK, number)
            return False
        self._ours &= self._blanks < FAR_BELOW
        self._blanks, kind = 0, Line.DATA if whole else self._kind(row)
        if kind in (Line.HEADER, Line.REMARK):
            self._between.append((number, row, kind is Line.HEADER))
            if len(self._between) > KEPT:
                self._ledger.add(Line.REMARK, self._between.pop(0)[0])
            return False
        if self._between:
            self._decide(row, goes_on)
        kind = kind if self._ours else Line.OTHER_TABLE
        if kind is not Line.DATA:
            self._ledger.add(kind, number)
        return kind is Line.DATA

    def finish(self) -> None:
        self._settle(Line.REMARK)

    def _kind(self, row: Row) -> Line:
        """Any line of words alone is a header here."""
        types, wanted = cells.types_of(row), self._layout.types
        pairs = [(have, want) for have, want in zip(types, wanted, strict=False) if want in (NUMBER, STAMP)]
        fitting = sum(have in (NUMBER, STAMP) for have, _ in pairs)
        words = [cell for cell, have, want in zip(row, types, wanted, strict=False) if have == TEXT != want]
        if not fitting and (TEXT in types or not types.strip(EMPTY)):
            return Line.HEADER
        if self._layout.headed_by(row):
            return Line.HEADER
        begins = bool(pairs) and pairs[0][0] != TEXT
        missing = begins and (fitting >= len(words) or len(set(words)) == 1)
        summary = types[0] == TEXT != wanted[0] and re.match(SUMMARY, plain(row[0]))
        if summary or (words and not (fitting > len(words) or missing)):
            return Line.REMARK
        return Line.TOO_WIDE if NUMBER in types[len(wanted) :] else Line.DATA

    def _decide(self, first: Row, goes_on: bool) -> None:
        layout, rows = self._layout, [row for _, row, words in self._between if words]
        if again := next((row for row in rows if layout.headed_by(row)), None):
            if layout.units_row not in rows and any(map(is_units_row, rows)):
                line = next(number for number, row, _ in self._between if row is again)
                raise InputError(
                    f"{self._where}, line {line}: the units change in mid-file. "
                    "Save each part as a file of its own."
                )
            self._ours, self.headed = True, "".join(again).split() != "".join(self._heading).split()
            self._heading = again
            self._settle(Line.HEADER)
            return
        headings = [row for row in rows if max(2, len(first)) <= sum(map(bool, row)) + (not first[0])]
        if any(not goes_on or _names_channels(row) for row in headings):
            self._ours = False
        self.remarked = self._ours and bool(rows)
        self._settle(Line.REMARK)

    def _settle(self, kind: Line) -> None:
        for number, _, _ in self._between:
            self._ledger.add(kind if self._ours else Line.OTHER_TABLE, number)
        self._between = []


def _names_channels(row: Row) -> bool:
    known = sum(bool(role_in_name(cell) or cells.name_and_unit(cell)[1]) for cell in row)
    return is_units_row(row) or 2 * known >= len(row)
