"""The account of a log's lines: each is data, or is something else for a stated reason."""

from collections.abc import Callable
from enum import StrEnum


class Line(StrEnum):
    DATA = "data"
    HEADER = "header"
    PREAMBLE = "preamble"
    BLANK = "blank"
    SKIPPED = "above --from-line"
    OTHER_TABLE = "another table"
    OTHER_PART = "another part"
    REMARK = "remarks"
    SUMMARY = "summary"
    TOO_WIDE = "more cells than the table has"
    CUT_OFF = "cut off at the end"
    NO_TIME = "no time"
    NO_LOAD = "no load"
    OUT_OF_ORDER = "time out of order"


EXPECTED = (Line.DATA, Line.HEADER, Line.PREAMBLE, Line.BLANK, Line.SKIPPED)


class Ledger:
    def __init__(self) -> None:
        self.counts: dict[Line, int] = {}
        self.firsts: dict[Line, int] = {}

    def add(self, reason: Line, first: int, count: int = 1) -> None:
        if count:
            self.counts[reason] = self.counts.get(reason, 0) + count
            self.firsts[reason] = min(self.firsts.get(reason, first), first)

    def joined(self, rows: "Ledger", line_of: Callable[[int], int]) -> "Ledger":
        """With a ledger of the table's rows, whose places become line numbers."""
        both = Ledger()
        for reason, count in self.counts.items():
            both.add(reason, self.firsts[reason], count)
        for reason, count in rows.counts.items():
            both.add(reason, line_of(rows.firsts[reason]), count)
        return both

    @property
    def left_out(self) -> int:
        return sum(count for reason, count in self.counts.items() if reason not in EXPECTED)

    def told(self, word: str) -> str:
        """`word` is what a line is called."""
        parts = (
            f"{reason} {count} ({'from ' * (count > 1)}{word} {self.firsts[reason]})"
            for reason in Line
            if (count := self.counts.get(reason))
        )
        return f"{sum(self.counts.values())} {word}s: {', '.join(parts)}"
