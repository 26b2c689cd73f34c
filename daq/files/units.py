"""Quantities as people type them, converted to N, mm, MPa and s."""

import contextlib
import math
import re
import unicodedata

from daq.errors import InputError
from daq.messages import Message, amount

INCH = 25.4
LBF = 4.4482216152605

_LENGTH = {"mm": 1.0, "cm": 10.0, "m": 1e3, "um": 1e-3, "in": INCH, "ft": 12 * INCH, "mil": INCH / 1e3}
_FORCE = {"kN": 1e3, "N": 1.0, "MN": 1e6, "daN": 10.0, "lbf": LBF, "kip": 1e3 * LBF, "kgf": 9.80665}
_TIME = {"s": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0}


def _per(top: dict[str, float], bottom: dict[str, float]) -> dict[str, float]:
    return {f"{a}/{b}": x / y for a, x in top.items() for b, y in bottom.items()}


UNITS: dict[str, dict[str, float]] = {
    "length": _LENGTH,
    "force": _FORCE | {"tf": 9806.65},
    "time": _TIME,
    "area": {f"{name}2": size**2 for name, size in _LENGTH.items()},
    "stress": {
        "MPa": 1.0, "GPa": 1e3, "kPa": 1e-3, "Pa": 1e-6, "N/mm2": 1.0, "kN/mm2": 1e3,
        "psi": LBF / INCH**2, "ksi": 1e3 * LBF / INCH**2, "Msi": 1e6 * LBF / INCH**2,
    },
    "moment": {
        name: x * y
        for a, x in _FORCE.items()
        for b, y in _LENGTH.items()
        for name in (f"{a}*{b}", f"{b}*{a}", a + b)
    },
    "load rate": _per(_FORCE, _TIME),
    "speed": _per(_LENGTH, _TIME),
    "stiffness": _per(_FORCE, _LENGTH),
    "frequency": {"Hz": 1.0, "kHz": 1e3},
    "strain": {"um/m": 1e-6, "ue": 1e-6, "mm/m": 1e-3, "mm/mm": 1.0, "m/m": 1.0, "in/in": 1.0, "%": 1e-2},
    "voltage": {"V": 1.0, "mV": 1e-3},
    "bridge signal": {"mV/V": 1.0},
    "current": {"mA": 1.0},
    "count": {"count": 1.0},
}  # fmt: skip

EXAMPLES = {
    "length": "200 mm", "force": "60 kN", "time": "3 min", "area": "510 mm2", "stress": "41.7 MPa",
    "moment": "23 kN*m", "load rate": "5 kN/min", "speed": "1.2 mm/min", "stiffness": "200 kN/mm",
    "frequency": "100 Hz", "strain": "1000 um/m", "voltage": "10 V", "bridge signal": "2 mV/V",
    "current": "20 mA", "count": "32767 count",
}  # fmt: skip

_SPELLINGS = {
    "inch": "in", "inches": "in", "feet": "ft", "foot": "ft", "lb": "lbf", "lbs": "lbf", "kips": "kip",
    "newton": "n", "newtons": "n", "kilonewton": "kn", "kilonewtons": "kn", "klbf": "kip",
    "sec": "s", "secs": "s", "sek": "s", "second": "s", "seconds": "s", "msec": "ms", "mins": "min",
    "minute": "min", "minutes": "min", "hr": "h", "hour": "h", "hours": "h", "volt": "v", "volts": "v",
    "millimeter": "mm", "millimeters": "mm", "millimetre": "mm", "millimetres": "mm", "micron": "um",
    "microstrain": "ue", "ustrain": "ue", "counts": "count",
}  # fmt: skip

_NUMBER = r"[+-]?(?:\d[\d.,']*(?: \d{3}(?![\d])[\d.,]*)*|[.,]\d+)(?:[eE][+-]?\d+)?"


class Ambiguous(InputError):
    """A number that can be read in two ways."""


def _key(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit).strip().lower()
    text = text.replace("μ", "u").replace("ε", "e").replace("micro_", "u").replace("^", "").rstrip(".")
    text = re.sub(r"\s*/\s*", "/", text)
    text = re.sub(r"[\s·⋅•×*.-]+", "*", text)
    return re.sub(r"[a-z]+", lambda word: _SPELLINGS.get(word[0], word[0]), text)


_TABLE = {name.lower(): (kind, size) for kind, units in UNITS.items() for name, size in units.items()}


def find_unit(unit: str) -> tuple[str, float] | None:
    """The kind of quantity that a unit measures, and its size."""
    if unit.strip() == "mN":  # the one unit in use here whose case decides its size
        return "force", 1e-3
    return _TABLE.get(_key(unit))


def number(text: str) -> float:
    """A number with a decimal point or a decimal comma. `1,520` could be either, and is refused."""
    plain = text.strip().replace(" ", "").replace("'", "").replace("−", "-")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", plain):
        whole, decimal = plain.replace(",", ""), plain.replace(",", ".")
        raise Ambiguous(f'"{text}" could mean {whole} or {decimal}. Write the one that you mean.')
    if re.fullmatch(r"[+-]?\d{1,3}(,\d{3})+(\.\d*)?", plain) and not re.match(r"[+-]?0", plain):
        plain = plain.replace(",", "")
    elif re.fullmatch(r"[+-]?\d{1,3}(\.\d{3})+,\d*", plain):
        plain = plain.replace(".", "")
    try:
        value = float(plain.replace(",", "."))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e15:
        raise InputError(f'"{text}" is not a usable number. Write it like 41.7.')
    return value


def split(text: str) -> tuple[float, str] | None:
    """The number at the start of a text, and the rest."""
    found = re.fullmatch(rf"({_NUMBER})\s*(.*)", " ".join(text.replace("−", "-").split()))
    return (number(found[1]), found[2]) if found else None


def _without_fractions(text: str) -> str:
    """Inches as a drawing gives them: 5/8 in, 1-1/2", ⅝ in, 5 ft 6 in."""
    text = re.sub(r"[¼-¾⅐-⅞]", lambda c: " " + unicodedata.normalize("NFKC", c[0]), text).replace("⁄", "/")
    text = re.sub(r"""(?<=\d)\s*(?:"|″|”|'')\s*$""", " in", text)
    if found := re.search(
        r"(?<![\d.,/])(?:(\d{1,6})(?:\s+|-))?(\d{1,3})/([1-9]\d{0,2})(?=\s*[A-Za-z])", text
    ):
        value = int(found[1] or 0) + int(found[2]) / int(found[3])
        text = f"{text[: found.start()]}{value!r}{text[found.end() :]}"
    if found := re.fullmatch(r"\s*(\d{1,4})\s*(?:ft|'|′)[\s-]*(\d+(?:\.\d+)?)\s*in\.?\s*", text):
        return f"{12 * int(found[1]) + float(found[2])!r} in"
    return text


def measure(text: object, *kinds: str) -> tuple[str, float]:
    """The kind and value of a quantity that may be of any of the given kinds."""
    example = f'such as "{EXAMPLES[kinds[0]]}"'
    parts = split(_without_fractions(text)) if isinstance(text, str) else None
    if parts is None or not parts[1]:
        needs = f"needs a number and a unit, such as {EXAMPLES[kinds[0]]}."
        raise InputError(
            f"{text!r} needs a number and a unit, in quotes, {example}.",
            in_a_form=f"{text!r} {needs}" if text != "" else needs,
        )
    found = find_unit(parts[1])
    if found is None or found[0] not in kinds:
        what = f"a unit of {found[0]}" if found else "not a known unit"
        raise InputError(f'"{parts[1]}" is {what}. Give a {" or ".join(kinds)}, {example}.')
    return found[0], parts[0] * found[1]


def stated(text: str, digits: int | None = None) -> Message:
    """One quantity from a file, such as "60 kN". In SI it reads as it was typed."""
    figure, _, unit = text.partition(" ")
    for spec in (f"{'+' * figure.startswith('+')}.{len(figure.partition('.')[2])}f", ".15g"):
        with contextlib.suppress(ValueError):
            if (found := amount(float(figure), spec, unit, digits)) == text:
                return found
    return Message(text)


def quantity(text: object, kind: str) -> float:
    return measure(text, kind)[1]
