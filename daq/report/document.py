"""A report as plain parts, which each format then sets in its own way.

Messages and numbers are given in SI, and are turned into the document's units as they are added.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

from daq.files.unit_systems import System
from daq.messages import Unit

SYMBOLS = r"\b(k_b|M_cr|M_n|f_f|f_r|f_fu|E_c|E_f|A_f|I_cr|d_c|d_b|w_g)\b"


@dataclass(frozen=True)
class Number:
    """Rounded in print, and whole in a spreadsheet."""

    value: float | None
    digits: int = 2

    def __str__(self) -> str:
        return "–" if self.value is None else f"{round(self.value, self.digits) + 0.0:.{self.digits}f}"


Cell = str | Number
Heading = str | tuple[str, Unit]  # of a column or an axis, with the unit that its numbers are given in


def titled(heading: Heading, units: System) -> tuple[str, str]:
    """Its words, as in "Peak, kip", and its SI unit if it has one."""
    if isinstance(heading, str):
        return heading, ""
    name, si = heading
    return f"{name}, {units.unit(si)[0]}", si


@dataclass(frozen=True)
class Picture:
    data: bytes
    kind: str = "png"  # or jpeg, or svg


@dataclass(frozen=True)
class Part:
    kind: str  # letterhead, chapter, heading, headline, text, item, table, figure or end
    text: str = ""
    head: list[str] = field(default_factory=list)
    rows: list[list[Cell]] = field(default_factory=list)
    picture: Picture | None = None


@dataclass
class Document:
    title: str
    footer: str
    simulated: bool
    units: System = System.SI
    identity: str = ""  # on every page
    parts: list[Part] = field(default_factory=list)

    def number(self, value: float | None, digits: int, si: str) -> Number:
        _, size, more = self.units.unit(si)
        return Number(None if value is None else value / size, max(0, digits + more))

    def add(self, kind: str, text: str) -> None:
        self.parts.append(Part(kind, self.units.words(text)))

    def table(self, head: Sequence[Heading], rows: list[list[Cell]]) -> None:
        if not rows:
            return
        titles = [titled(heading, self.units) for heading in head]
        units = [si for _, si in titles] or [""] * len(rows[0])
        cells: list[list[Cell]] = [
            [
                self.number(cell.value, cell.digits, unit)
                if isinstance(cell, Number)
                else self.units.words(cell)
                for cell, unit in zip(row, units, strict=True)
            ]
            for row in rows
        ]
        self.parts.append(Part("table", head=[name for name, _ in titles], rows=cells))

    def figure(self, picture: Picture, caption: str) -> None:
        self.parts.append(Part("figure", self.units.words(caption), picture=picture))
