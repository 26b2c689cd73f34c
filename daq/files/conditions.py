"""The phrases that end a step or name a point on the curve, such as "1.25 Mcr" and "first crack"."""

import re
from dataclasses import dataclass

from daq.errors import InputError, suggest
from daq.files import units
from daq.messages import Message

LOAD_KINDS = ("force", "moment", "stress", "mcr", "mn", "ffu", "step load")
_EXAMPLES = (
    "1.25 Mcr", "0.3 Mn", "0.3 ffu", "60 kN", "+5 kN", "20 kN*m", "171 MPa", "2 mm", "30 s", "width 1 mm",
    "concrete strain 0.001", "first crack", "crack 2", "failure", "load of STEP",
)  # fmt: skip


@dataclass(frozen=True)
class Condition:
    text: Message
    kind: str
    value: float = 0.0
    relative: bool = False
    step: str = ""


def _worded(text: str) -> Condition | None:
    words, said = text.lower(), Message(text)
    if words in ("failure", "first crack"):
        return Condition(said, "failure") if words == "failure" else Condition(said, "crack", 1)
    if found := re.fullmatch(r"crack ([1-9])", words):
        return Condition(said, "crack", int(found[1]))
    if words.startswith("width "):
        return Condition(text[:6] + units.stated(text[6:]), "width", units.quantity(text[6:], "length"))
    if found := re.fullmatch(r"concrete strain (\S+)( .+)?", text, re.IGNORECASE):
        strain = units.quantity(text[16:], "strain") if found[2] else units.number(found[1])
        return Condition(said, "concrete strain", strain)
    if found := re.fullmatch(r"(?:(\S+) )?load of (.+)", text, re.IGNORECASE):
        return Condition(said, "step load", units.number(found[1] or "1"), step=found[2])
    return None


def _measured(text: str) -> Condition | None:
    parts = units.split(text)
    if parts is None:
        return None
    value, unit = parts
    symbol = re.sub(r"[\s_*×x]", "", unit)
    # "Mn" is the nominal moment, and "MN" a meganewton.
    if symbol.lower() in ("mcr", "ffu") or symbol in ("Mn", "mn"):
        return Condition(Message(text), symbol.lower(), value, text.startswith("+"))
    found = units.find_unit(unit)
    if found and found[0] in ("force", "moment", "stress", "length", "time"):
        return Condition(units.stated(text), found[0], value * found[1], text.startswith("+"))
    return None


def condition(value: object) -> Condition:
    text = " ".join(str(value).split())
    found = _worded(text) or _measured(text)
    if found is None:
        raise InputError(f"{value!r} is not an end condition. {suggest(text, _EXAMPLES)}")
    if found.value < 0:
        raise InputError(f'"{text}" is negative. Load and stroke count positive towards the beam.')
    return found


def criterion(value: object) -> Condition:
    """Where k_b is taken: at a tension-face width, at a load level, or from the slope."""
    text = " ".join(str(value).split())
    if text.lower() == "slope":
        return Condition(Message("slope"), "slope")
    found = _measured(text)
    if found is None or found.kind == "time" or found.value <= 0 or found.relative:
        raise InputError(
            f'{value!r} is not a criterion. Use "0.71 mm", "0.3 Mn", "0.3 ffu", "171 MPa" or "slope".'
        )
    return Condition(found.text, "width", found.value) if found.kind == "length" else found
