"""Which of the point and the comma is the decimal mark. Every cell of the file has its say."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from daq.messages import advice

OTHER = {".": ",", ",": "."}


class Marks(NamedTuple):
    decimal: str
    grouped: bool  # the other mark, before three digits, stands between thousands


class Sign(NamedTuple):
    """Something that a column's cells have shown."""

    kind: str
    mark: str
    column: int


def _cell(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"^[ (+\-−]*{pattern}[ )\-]*$", re.M)


def _patterns(mark: str) -> dict[tuple[str, str], re.Pattern[str]]:
    one, other = re.escape(mark), re.escape(OTHER[mark])
    either = rf"[1-9]\d{{0,2}}{one}\d{{3}}"
    return {
        ("grouped", mark): _cell(rf"[1-9]\d{{0,2}}(?:{other}\d{{3}})+(?:{one}\d*|{other}\d{{3}})"),
        ("either", mark): _cell(either),
        ("decimal", mark): _cell(rf"(?!{either}[ )\-]*$)(?:\d[\d' \xa0\u202f]*)?{one}\d+(?:[eE][+-]?\d+)?"),
    }


_PATTERNS = _patterns(".") | _patterns(",") | {("hundreds", ""): _cell(r"[1-9]\d\d")}


class Evidence:
    def __init__(self, stated: str | None = None) -> None:
        self._stated = stated
        self._signs: set[Sign] = set()

    def add(self, column: int, cells: Sequence[str]) -> None:
        text = "\n".join(cells)
        for (kind, mark), pattern in _PATTERNS.items():
            sign = Sign(kind, mark, column)
            needs = OTHER[mark] if kind == "grouped" else mark
            if sign not in self._signs and needs in text and pattern.search(text):
                self._signs.add(sign)

    def _shown(self, kind: str) -> set[str]:
        return {sign.mark for sign in self._signs if sign.kind == kind}

    @property
    def sure(self) -> bool:
        return bool(self._stated or self._shown("grouped") or self._shown("decimal"))

    @property
    def marks(self) -> Marks:
        if self._stated:
            return Marks(self._stated, self._shown("decimal") != {".", ","} or self.doubt is not None)
        if len(shown := self._shown("grouped") or self._shown("decimal")) == 1:
            return Marks(shown.pop(), True)
        return Marks(",", False) if shown else Marks("," if "," in self._shown("either") else ".", True)

    @property
    def doubt(self) -> str | None:
        """A number of the kind that the file leaves open."""
        signs = self._signs
        if len(self._shown("grouped") or self._shown("decimal")) == 1:
            return None
        for _, mark, column in sorted(sign for sign in signs if sign.kind == "either"):
            follows_hundreds = Sign("hundreds", "", column) in signs
            mixed = bool(self._shown("decimal"))
            if Sign("decimal", mark, column) not in signs and (mark == "," or follows_hundreds or mixed):
                return f"1{mark}234"
        return None

    def question(self, where: str) -> str | None:
        if self._stated or not self.doubt:
            return None
        return f'{where}: numbers such as "{self.doubt}" could be decimals or thousands. ' + advice(
            "Settle it with --decimal , or --decimal .", "Choose the Decimal mark."
        )
