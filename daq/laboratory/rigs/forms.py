"""The Rig page's forms, made from the settings' own types, and the way from typed text to a file's values."""

import contextlib
import datetime
import json
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from daq.errors import InputError
from daq.files import units
from daq.files.channel import ACTIVE_ARMS, Channel
from daq.files.rig import FURTHEST_BACK, Limits
from daq.json_values import Json
from daq.messages import Message, amount, joined, kN, mm
from daq.station.devices import drivers, quantity_of, table_of, tables_of

SIMPLE = {str: "text", bool: "yes or no", int: "whole number", float: "number", datetime.date: "date"}
ESCAPES = {"\r": r"\r", "\n": r"\n", "\t": r"\t"}


@dataclass(frozen=True)
class Input:
    """One input of a form. It holds text, or for the kinds with rows, lists and tables of text."""

    key: str
    kind: str
    label: str
    default: str = ""
    hint: str = ""
    required: bool = False
    choices: tuple[str | int, ...] = ()
    inner: "tuple[Input, ...]" = ()
    rare: bool = False  # folded away


Form = tuple[Input, ...]


def _bare(annotation: Any) -> Any:
    if get_origin(annotation) in (Union, UnionType):
        kinds = [kind for kind in get_args(annotation) if kind is not NoneType]
        return _bare(kinds[0]) if len(kinds) == 1 else annotation
    return _bare(get_args(annotation)[0]) if get_origin(annotation) is Annotated else annotation


def _with_unit(value: float, measures: str) -> str:
    unit = "s" if measures == "time" else units.EXAMPLES[measures].split()[1]
    return amount(value / units.UNITS[measures][unit], "g", unit)


def _input(key: str, field: FieldInfo) -> Input:
    kind, required = _bare(field.annotation), field.is_required()
    default = None if required else field.get_default(call_default_factory=True)
    label, hint = field.title or key[0].upper() + key[1:].replace("_", " "), field.description or ""
    shown = "" if default is None or isinstance(default, dict | list | BaseModel) else _as_text(default)
    if measures := quantity_of(field):
        example = Message("With its unit, such as {}.", _with_unit(1.0, measures)) * (default is None)
        shown = "" if default is None else _with_unit(default, measures)
        return Input(key, "text", label, shown, joined(" ", filter(None, (hint, example))), required)
    if get_origin(kind) is Literal:
        return Input(key, "choice", label, shown, hint, required, get_args(kind))
    if inner := table_of(kind) or tables_of(kind):
        return Input(
            key, "table" if table_of(kind) else "tables", label, "", hint, required, inner=form_of(inner)
        )
    if kind == dict[str, str]:
        return Input(key, "names", label, "", hint, required)
    if get_origin(kind) is list and (item := SIMPLE.get(get_args(kind)[0])):
        return Input(
            key,
            "list",
            label,
            "",
            f"{hint} Put ; between them.".strip(),
            required,
            inner=(Input(key, item, label),),
        )
    escaped = isinstance(field.json_schema_extra, dict) and field.json_schema_extra.get("escapes")
    return Input(key, "escaped" if escaped else SIMPLE.get(kind, "toml"), label, shown, hint, required)


def form_of(settings: type[BaseModel]) -> Form:
    return tuple(_input(key, field) for key, field in settings.model_fields.items())


def driver_forms() -> dict[str, Form]:
    found = {}
    for name, point in sorted(drivers().items()):
        with contextlib.suppress(Exception):  # one lab's broken package must not take the page with it
            found[name] = form_of(point.load().settings_type)
    return found


GENERAL = (
    Input("name", "text", "Name", required=True),
    Input(
        "rate", "text", "Rows a second in a recording", "100 Hz", "No device is recorded faster than this."
    ),
)
_RAM = "A rig with a ram needs it."
LIMITS = (
    Input("load", "text", "Load limit", hint=Message("Such as {}. {}", kN(500), _RAM)),
    Input(
        "stroke_min",
        "text",
        FURTHEST_BACK,
        hint=Message("As the controller counts, such as {}. {}", mm(0), _RAM),
    ),
    Input("stroke_max", "text", "Stroke, furthest forward", hint=Message("Such as {}. {}", mm(100), _RAM)),
    Input("speed", "text", "Speed limit", units.stated("1 mm/s")),
    Input(
        "contact_load",
        "text",
        "Contact load",
        units.stated("0.5 kN"),
        "Between tests, a jog stops when the load rises by this.",
    ),
    Input("park", "text", "Parking position", hint="If empty, just short of the furthest back."),
    Input("following_error", "text", "Following error", units.stated("1 mm"), rare=True),
    Input("data_age", "text", "Age of data", "150 ms", "Of the load and the stroke.", rare=True),
)
CHANNEL = (
    Input(
        "scale",
        "text",
        "Scale",
        hint=Message("Such as {}/V, or {} per 2 mV/V. Or leave it to Calibrate.", mm(0.5), kN(500)),
    ),
    Input("gauge_factor", "number", "Gauge factor", hint="For a strain gauge, in place of a scale."),
    Input("range", "ends", "Range", hint=Message("The sensor's ends, such as {} and {}.", mm(-5), mm(5))),
    Input("serial", "text", "Serial number"),
    Input("shunt", "text", "The shunt should read", hint=Message("Such as {}, or 1000 um/m.", kN(250))),
    Input("invert", "yes or no", "Reverse it", "no"),
    Input("bridge", "choice", "Bridge", "quarter", choices=tuple(ACTIVE_ARMS), rare=True),
    Input("offset", "text", "Signal at zero", hint="Such as 0.02 V. It goes with a scale.", rare=True),
    Input("gain", "number", "Gain", "1", "A correction from a shunt check.", rare=True),
    Input("on_loss", "choice", "If it is lost in a test", "warn", choices=("warn", "hold"), rare=True),
    Input(
        "uncertainty_percent",
        "number",
        "Standard uncertainty, %",
        "0.3",
        "Until it is calibrated.",
        rare=True,
    ),
    Input("due", "date", "Calibration due", rare=True),
    Input(
        "points",
        "pairs",
        "Points",
        hint=Message("Signal and value, such as 1.2 V and {}, in place of a scale.", mm(1)),
        rare=True,
    ),
)
assert {i.key for i in LIMITS} == set(Limits.model_fields) and {i.key for i in CHANNEL} < set(
    Channel.model_fields
)


def _as_text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _shown(one: Input, value: Any) -> Any:
    match one.kind:
        case "table":
            return as_typed(one.inner, value or {})
        case "tables":
            return [[name, as_typed(one.inner, table)] for name, table in (value or {}).items()]
        case "names" | "pairs":
            return [list(pair) for pair in (value.items() if isinstance(value, dict) else value or ())]
        case "ends":
            return list(value or ("", ""))
        case "list":
            return "; ".join(map(_as_text, value or ()))
    if value is None:
        return ""
    if one.kind == "escaped":
        return re.sub(r"[\0-\x1f]", lambda c: ESCAPES.get(c[0], f"\\u{ord(c[0]):04x}"), value) or '""'
    return json.dumps(value, default=str) if one.kind == "toml" else _as_text(value)


def as_typed(form: Form, table: Mapping[str, Any]) -> Json:
    return {one.key: _shown(one, table.get(one.key)) for one in form}


def _single(one: Input, text: str) -> Any:
    match one.kind:
        case "yes or no":
            return text == "yes"
        case "choice":
            return next((choice for choice in one.choices if str(choice) == text), text)
        case "number" | "whole number":
            value = units.number(text)
            if one.kind == "whole number" and not value.is_integer():
                raise InputError("must be a whole number.")
            return int(value) if value.is_integer() else value
        case "date":
            try:
                return datetime.date.fromisoformat(text)
            except ValueError:
                raise InputError("must be a date, such as 2030-01-31.") from None
        case "escaped":
            plain = {written: character for character, written in ESCAPES.items()}
            found = re.sub(
                r"\\[rnt]|\\u[\da-fA-F]{4}", lambda e: plain.get(e[0]) or chr(int(e[0][2:], 16)), text
            )
            return "" if text == '""' else found
        case "list":
            return [_single(one.inner[0], item.strip()) for item in text.split(";") if item.strip()]
        case "toml":
            try:
                return tomllib.loads(f"value = {text}")["value"]
            except ValueError:
                return text
    return text


def _named(rows: list[Any], place: str) -> Json:
    names = [str(name).strip() for name, _ in rows]
    for name in names:
        if not name:
            raise InputError.at(place, "a row has no name. Name it, or remove it.")
        if names.count(name) > 1:
            raise InputError.at(place, f"{name} is listed twice. Keep one.")
    return {name: value for name, (_, value) in zip(names, rows, strict=True)}


def _value(one: Input, typed: Any, before: Any, place: str) -> Any:
    match one.kind:
        case "table":
            return filled(one.inner, typed, before or {}, place) or None
        case "tables":
            rows = _named(typed, place).items()
            return {
                n: filled(one.inner, row, (before or {}).get(n, {}), f"{place}.{n}") for n, row in rows
            } or None
        case "names" | "pairs":
            pairs = [[a.strip(), b.strip()] for a, b in typed if a.strip() or b.strip()]
            return (_named(pairs, place) if one.kind == "names" else pairs) or None
        case "ends":
            return [end.strip() for end in typed] if "".join(typed).strip() else None
    try:
        return _single(one, typed.strip()) if typed.strip() else None
    except InputError as error:
        raise InputError.at(place, error) from None


def filled(form: Form, typed: Json, before: Mapping[str, Any], place: str) -> Json:
    """The table after a form. What was not touched stays as it was written. An empty input is left out."""
    table = dict(before)
    for one in form:
        old = before.get(one.key)
        if one.key in typed and typed[one.key] != _shown(one, old):
            try:
                table[one.key] = _value(one, typed[one.key], old, f"{place}.{one.key}".lstrip("."))
            except (TypeError, AttributeError) as error:
                raise InputError.at(f"{place}.{one.key}", "is not as the page sends it.") from error
    return {key: value for key, value in table.items() if value is not None}


def for_the_page(error: InputError) -> InputError:
    """A file's fault, without the file's name or advice on writing one."""
    table, _, name = error.key.partition(".")
    whole = table in ("device", "channel") and name and "." not in name
    place = f"{name} " if whole else f"{error.key}: " * bool(error.key)
    return InputError(place + error.in_a_form, error.key, error.in_a_form)
