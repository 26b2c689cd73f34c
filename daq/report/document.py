"""A report as plain parts, which each format then sets in its own way."""

from dataclasses import dataclass, field

SYMBOLS = r"\b(k_b|M_cr|M_n|f_f|f_r|f_fu|E_c|E_f|A_f|I_cr|d_c|d_b|w_g)\b"


@dataclass(frozen=True)
class Number:
    """Rounded in print, and whole in a spreadsheet."""

    value: float | None
    digits: int = 2

    def __str__(self) -> str:
        return "–" if self.value is None else f"{round(self.value, self.digits) + 0.0:.{self.digits}f}"


Cell = str | Number


@dataclass(frozen=True)
class Part:
    kind: str  # chapter, heading, headline, text, table or figure
    text: str = ""
    head: list[str] = field(default_factory=list)
    rows: list[list[Cell]] = field(default_factory=list)
    png: bytes = b""


@dataclass
class Document:
    title: str
    footer: str
    simulated: bool
    parts: list[Part] = field(default_factory=list)

    def add(self, kind: str, text: str) -> None:
        self.parts.append(Part(kind, text))

    def table(self, head: list[str], rows: list[list[Cell]]) -> None:
        if rows:
            self.parts.append(Part("table", head=head, rows=rows))

    def figure(self, png: bytes, caption: str) -> None:
        self.parts.append(Part("figure", caption, png=png))
