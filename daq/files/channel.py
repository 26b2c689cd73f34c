"""A channel of the rig file: where it comes from, and its calibration."""

import datetime
import math
import re
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from daq.errors import InputError
from daq.files import units
from daq.files.document import BadKey, Name, Table, Text, choice
from daq.files.stored_messages import with_messages
from daq.json_values import Json
from daq.messages import Message, joined

SIGNALS = ("voltage", "bridge signal", "current", "count", "force", "length")
MEASURES = ("length", "force", "strain", "stress", "voltage", "bridge signal", "current", "count")
ACTIVE_ARMS = {"quarter": 1, "half": 2, "full": 4}

# How a kind of quantity is shown and exported: the unit in the name, and its size.
DIGITS = 7  # of a scale in other units. Rounded as in a sentence, 500 kN would be 112 kip, which is 0.4 % off
SHOWN = {
    "force": ("kN", 1e3), "length": ("mm", 1.0), "strain": ("ue", 1e-6), "stress": ("MPa", 1.0),
    "voltage": ("V", 1.0), "bridge signal": ("mV_per_V", 1.0), "current": ("mA", 1.0), "count": ("", 1.0),
}  # fmt: skip


def role_kind(name: str) -> str | None:
    """What a channel with one of the standard names measures."""
    if re.fullmatch(r"stroke|deflection|crack[1-9]", name):
        return "length"
    if re.fullmatch(r"(bar|concrete)_strain[1-9]", name):
        return "strain"
    return "force" if name == "load" else None


@dataclass(frozen=True)
class Calibration:
    """Straight lines through points of (signal, value), in base units."""

    signal: str | None = None
    kind: str | None = None
    points: tuple[tuple[float, float], ...] = ((0.0, 0.0), (1.0, 1.0))


def _scale(text: str) -> tuple[str, str, float]:
    """Reads "0.5 mm/V", and "500 kN per 2 mV/V" as on a certificate."""
    value, found, signal = text.partition(" per ")
    if not found:
        value, _, unit = text.partition("/")
        signal = f"1 {unit.strip('() ')}"
    try:
        kind, top = units.measure(value, *MEASURES)
        signal_kind, bottom = units.measure(signal, *SIGNALS)
    except units.Ambiguous as error:
        raise BadKey("scale", error) from None
    except InputError:
        top = 0
    if not top or not bottom:
        raise BadKey("scale", f'"{text}" is not a scale. Write "0.5 mm/V" or "500 kN per 2 mV/V".')
    return signal_kind, kind, top / bottom


def _points(rows: list[tuple[str, str]]) -> Calibration:
    try:
        signal, kind = units.measure(rows[0][0], *SIGNALS)[0], units.measure(rows[0][1], *MEASURES)[0]
        points = sorted((units.quantity(x, signal), units.quantity(y, kind)) for x, y in rows)
    except InputError as error:
        raise BadKey("points", error) from None
    slopes = [(b[1] - a[1]) * (b[0] - a[0]) for a, b in pairwise(points)]
    if not (all(s > 0 for s in slopes) or all(s < 0 for s in slopes)):
        raise BadKey("points", "the values must rise, or fall, all the way. Look for a mistyped point.")
    return Calibration(signal, kind, tuple(points))


class Certificate(Table):
    """What the last calibration left. It holds only for the role, input and scale that it was made for."""

    date: datetime.date
    by: Name
    reference: Text
    error: Annotated[float, Field(ge=0)]  # the largest: in mm for a length, in % of the reading for a force
    reference_uncertainty: Annotated[float, Field(ge=0)] = 0.0  # expanded, in the same unit
    verdict: Text
    messages: Json = {}  # the verdict's values
    passed: bool
    record: Text = ""  # the file with its readings
    made_for: Text

    @property
    def in_words(self) -> Message:
        return Message.of(with_messages({"verdict": self.verdict, "messages": self.messages})["verdict"])

    @property
    def uncertainty(self) -> float:
        """The standard uncertainty: any error up to the largest is as likely (GUM 4.3.7)."""
        return math.hypot(self.error / math.sqrt(3), self.reference_uncertainty / 2)


class Channel(Table):
    device: Name
    input: Name
    scale: Text | None = None
    offset: Text | None = None
    points: Annotated[list[tuple[str, str]], Field(min_length=2)] | None = None
    gauge_factor: Annotated[float, Field(gt=0.5, lt=250)] | None = None
    bridge: Annotated[str, choice(*ACTIVE_ARMS)] = "quarter"
    gain: Annotated[float, Field(ge=0.5, le=2)] = 1.0
    invert: bool = False
    range: tuple[str, str] | None = None
    shunt: Text | None = None
    on_loss: Annotated[str, choice("warn", "hold")] = "warn"
    uncertainty_percent: Annotated[float, Field(ge=0, le=100)] = 0.3
    serial: Text = ""
    due: datetime.date | None = None
    certificate: Certificate | None = None

    @property
    def calibration(self) -> Calibration:
        found = Calibration()
        if self.points:
            found = _points(self.points)
        elif self.gauge_factor:
            strain = 4e-3 / (self.gauge_factor * ACTIVE_ARMS[self.bridge])  # for 1 mV/V
            found = Calibration("bridge signal", "strain", ((0.0, 0.0), (1.0, strain)))
        elif self.scale:
            signal, kind, slope = _scale(self.scale)
            zero = self.value_of("offset", signal) or 0.0
            found = Calibration(signal, kind, ((zero, 0.0), (zero + 1, slope)))
        gain = -self.gain if self.invert else self.gain
        return Calibration(found.signal, found.kind, tuple((x, gain * y) for x, y in found.points))

    @property
    def stated_scale(self) -> Message | None:
        if not self.scale:
            return None
        value, mark, signal = self.scale.partition(" per " if " per " in self.scale else "/")
        number, _, unit = value.partition(" ")
        if signal == f"1 {unit}":
            return Message("{} times the device's value", number)
        return units.stated(value, DIGITS) + mark + signal

    @property
    def described(self) -> Message:
        """Its calibration, in a few words."""
        how = (
            self.stated_scale
            or (self.points and joined("; ", (f"{x} → " + units.stated(y, DIGITS) for x, y in self.points)))
            or (self.gauge_factor and f"gauge factor {self.gauge_factor:g}, {self.bridge} bridge")
            or "scaled in the device"
        )
        return Message.of(how) + f", times {self.gain:g}" * (self.gain != 1) + ", inverted" * self.invert

    def value_of(self, key: str, kind: str) -> float | None:
        text = getattr(self, key)
        try:
            return None if text is None else units.quantity(text, kind)
        except InputError as error:
            raise BadKey(key, error) from None

    def limits(self, kind: str) -> tuple[float, float] | None:
        """The sensor's range, before zeroing."""
        if self.range is None:
            return None
        try:
            low, high = sorted(units.quantity(end, kind) for end in self.range)
        except InputError as error:
            raise BadKey("range", error) from None
        return low, high

    @model_validator(mode="after")
    def _one_calibration(self) -> Self:
        given = [key for key in ("scale", "points", "gauge_factor") if getattr(self, key)]
        if len(given) > 1:
            raise BadKey(given[1], f"is a second calibration beside `{given[0]}`. Keep one.")
        if self.offset and not self.scale:
            raise BadKey("offset", "goes with `scale`. Add that, or remove this.")
        _ = self.calibration
        return self
