"""What kbdaq says, as values, so that each reader can have it in their own units."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal, Self, SupportsIndex, get_args

from pydantic_core import core_schema

Unit = Literal[
    "kN", "kN/min", "kN·m", "kN*m", "mm", "mm/min", "mm/s", "mm²", "mm2", "mm4", "MPa", "GPa",
]  # fmt: skip
UNITS: tuple[Unit, ...] = get_args(Unit)


@dataclass(frozen=True, slots=True)
class Quantity:
    """Figures in one SI unit: "5.0 kN", or with several, "1 to 5 kN"."""

    unit: Unit
    figures: tuple[float, ...]
    between: str = " to "
    digits: int | None = None  # significant ones in other units, where it is not to be rounded as in SI

    def __post_init__(self) -> None:
        if self.unit not in UNITS:
            raise ValueError(f"{self.unit} is not a unit of messages")

    def __format__(self, spec: str) -> str:
        return f"{self.between.join(format(figure, spec or 'g') for figure in self.figures)} {self.unit}"

    def parted_by(self, between: str) -> Self:
        return replace(self, between=between)


def quantity(unit: Unit, *figures: float) -> Quantity:
    return Quantity(unit, tuple(map(float, figures)))


def kN(*figures: float) -> Quantity:
    return quantity("kN", *figures)


def mm(*figures: float) -> Quantity:
    return quantity("mm", *figures)


def MPa(*figures: float) -> Quantity:
    return quantity("MPa", *figures)


@dataclass(frozen=True, slots=True)
class Advice:
    """A cure that names an option on the command line, and an input in a form."""

    by_option: str
    in_a_form: str

    def __format__(self, spec: str) -> str:
        return self.by_option


Value = Quantity | Advice | str | float


class Message(str):
    """Write `Message('{} held {:.1f}: "{}"', gauge, kN(load / 1e3), reason)`, never an f-string.
    The template is a literal. Quantities, other messages and users' text go in as values.
    Put messages together with `+`, `joined` or another template, and type a field that holds one `Message`.

    As a string it is the sentence in SI, which JSON, logs and programs get. `System.words` gives it in
    a reader's units. Only quantities are converted: any other text stays as it was typed.
    """

    template: str
    values: tuple[Value, ...]

    def __new__(cls, template: str = "", *values: Value) -> Self:
        self = super().__new__(cls, template.format(*values) if values else template)
        self.template, self.values = template, values
        return self

    @staticmethod
    def of(said: object) -> "Message":
        """What an error or a cause says, or plain text."""
        text = str(said)
        return text if isinstance(text, Message) else Message(text)

    @property
    def has_quantities(self) -> bool:
        return any(
            isinstance(value, Quantity) or (isinstance(value, Message) and value.has_quantities)
            for value in self.values
        )

    def worded(self, shown: Callable[[Quantity], object]) -> str:
        """With what `shown` makes of each quantity in its place."""
        values = [
            shown(v) if isinstance(v, Quantity) else v.worded(shown) if isinstance(v, Message) else v
            for v in self.values
        ]
        return self.template.format(*values) if values else self.template

    def mapped(self, change: Callable[[Value], Value]) -> "Message":
        """With each value changed, in the messages within it too."""
        values = (v.mapped(change) if isinstance(v, Message) and v.values else change(v) for v in self.values)
        return Message(self.template, *values)

    def in_a_form(self) -> "Message":
        return self.mapped(lambda value: value.in_a_form if isinstance(value, Advice) else value)

    def capitalised(self) -> "Message":
        if self.values and self.template.startswith("{}") and isinstance(first := self.values[0], str):
            return Message(self.template, Message.of(first).capitalised(), *self.values[1:])
        return Message(self.template[:1].upper() + self.template[1:], *self.values)

    def __str__(self) -> "Message":
        return self  # so that the values pass through `str(error)`

    def __add__(self, other: str) -> "Message":
        return joined("", (self, other))

    def __radd__(self, other: str) -> "Message":
        return joined("", (other, self))

    def __mul__(self, times: SupportsIndex) -> "Message":
        return joined("", [self] * times)

    def __reduce__(self) -> tuple[type[Self], tuple[Value, ...]]:
        return type(self), (self.template, *self.values)

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_wrap_validator_function(
            lambda given, text: given if isinstance(given, Message) else Message(text(given)),
            core_schema.str_schema(),
        )


def amount(value: float, spec: str, unit: str, digits: int | None = None) -> Message:
    """A figure whose unit is not known beforehand, and may be one that is never converted, such as %."""
    if unit in UNITS:
        return Message("{:" + spec + "}", Quantity(unit, (float(value),), digits=digits))
    return Message(f"{value:{spec}} {unit}".strip())


def advice(by_option: str, in_a_form: str) -> Message:
    return Message("{}", Advice(by_option, in_a_form))


def joined(between: str, texts: Iterable[str]) -> Message:
    """`between.join(texts)`, which keeps their values."""
    parts = [text if isinstance(text, Message) and text.values else Message("{}", text) for text in texts]
    return Message(between.join(part.template for part in parts), *(v for part in parts for v in part.values))
