"""What all TOML files share: presets, strict keys, quantities, and errors that name the line."""

import json
import re
import tomllib
from collections.abc import Mapping
from functools import partial
from importlib import resources
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from daq.errors import InputError, suggest
from daq.files import text, units

FORMAT = 1
_KEY = r"""[ \t]*(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*"""
PLAIN = str.maketrans("“”„\xa0", '""" ')  # word processors curl quotes and put in hard spaces
_ABSURD = (
    (rf"(?m)(?:^|(?<=[\[{{,]))(?:{_KEY}\.){{50}}", "a key with over 50 dots"),
    (r"[=\[,]\s*+[+-]?(?:0x[0-9a-fA-F_]{250}|(?:0[ob])?[\d_]{300})", "a number of hundreds of digits"),
)


def of(kind: str) -> BeforeValidator:
    return BeforeValidator(partial(units.quantity, kind=kind), json_schema_input_type=str)


def choice(*choices: str) -> BeforeValidator:
    def pick(value: object) -> str:
        word = " ".join(str(value).lower().replace("_", " ").split())
        if word not in choices:
            raise InputError(f"{value!r} is not known. {suggest(word, choices)}")
        return word

    return BeforeValidator(pick)


Position = Annotated[float, of("length")]
Length = Annotated[float, of("length"), Field(gt=0)]
Area = Annotated[float, of("area"), Field(gt=0)]
Stress = Annotated[float, of("stress"), Field(gt=0)]
Force = Annotated[float, of("force"), Field(gt=0)]
Speed = Annotated[float, of("speed"), Field(gt=0)]
Duration = Annotated[float, of("time"), Field(gt=0)]
Frequency = Annotated[float, of("frequency"), Field(gt=0)]
Count = Annotated[int, Field(ge=1, strict=True)]
Name = Annotated[str, Field(min_length=1, max_length=120, coerce_numbers_to_str=True)]
Text = Annotated[str, Field(max_length=2000, coerce_numbers_to_str=True)]


class BadKey(InputError):
    """A fault that a check of a whole table finds in one of its keys."""

    def __init__(self, key: str, fault: str | InputError) -> None:
        super().__init__(str(fault), key, fault if isinstance(fault, str) else fault.in_a_form)


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, dict) and cls.model_config.get("extra") == "forbid":
            for key in data:
                if key not in cls.model_fields:
                    raise BadKey(key, f"unknown key. {suggest(key, cls.model_fields)}")
        return data


def presets(folder: str) -> dict[str, Path]:
    root = Path(str(resources.files("daq.config"))) / folder
    return {path.stem: path for path in sorted(root.glob("*.toml"))}


def _line_of(source: str, place: list[str | int]) -> int | None:
    """The line of a key, or of the nearest table above it."""
    lines, found, at = source.split("\n"), None, 0
    for depth, part in enumerate(place):
        if isinstance(part, int):
            continue
        after = place[depth + 1] if depth + 1 < len(place) else 0
        word = re.escape(part)
        pattern = re.compile(rf'\s*(\[+\s*([\w.-]+\.)?"?{word}"?\s*\]|"?{word}"?\s*=)')
        hits = [n for n in range(at, len(lines)) if pattern.match(lines[n])]
        if hits:
            at = hits[min(after if isinstance(after, int) else 0, len(hits) - 1)]
            found = at + 1
    return found


def explain(error: ValidationError, where: str, source: str = "", under: tuple[str, ...] = ()) -> InputError:
    """One message for the first fault."""
    fault = error.errors()[0]
    place: list[str | int] = [*under, *fault["loc"]]
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, BadKey):
        place += [int(part) if part.isdecimal() else part for part in cause.key.split(".")]
    message: str | InputError
    if cause is not None:
        message = cause if isinstance(cause, InputError) else str(cause)
    elif fault["type"] == "missing":
        message = InputError(
            "is missing. Add it; `kbdaq init DIR` writes commented examples.", in_a_form="is needed."
        )
    elif fault["type"] in ("model_type", "dict_type"):
        message = "must be a table, with its name in square brackets on a line of its own."
    elif fault["type"] == "int_type":
        message = "must be a whole number, without quotes."
    elif fault["type"] == "list_type":
        message = f"must be a list: [[{place[-1]}]] for tables, or values in square brackets."
    else:
        message = fault["msg"].replace("Input should", "must") + "."
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")
    line = _line_of(source, place)
    return InputError.at(key, message, f"{where}, line {line}" if line else where)


def parse(source: str, where: str) -> dict[str, Any]:
    # The parser's memory grows with the square of a key's depth, and Python refuses a vast integer.
    for pattern, what in _ABSURD:
        if found := re.search(pattern, source):
            line = source.count("\n", 0, found.start()) + 1
            raise InputError(f"{where}, line {line}: has {what}. Correct that line, or take it out.")
    try:
        return tomllib.loads(source)
    except (ValueError, RecursionError) as error:
        plain = source.translate(PLAIN)
        if plain != source:
            return parse(plain, where)
        cure = 'Write each value as key = "200 mm", with the quotes, and each key once.'
        raise InputError(f"{where}: not valid TOML: {error}. {cure}") from None


class Document(Table):
    """A whole file. It keeps what the user wrote, which is what a recording stores."""

    folder: ClassVar[str]
    _source: dict[str, Any]
    _where: str
    format: Count = FORMAT

    @property
    def source(self) -> dict[str, Any]:
        return self._source

    @property
    def as_json(self) -> dict[str, Any]:
        """Its source, with dates as text."""
        return dict(json.loads(json.dumps(self._source, default=str)))

    @property
    def where(self) -> str:
        return self._where

    @classmethod
    def build(cls, data: Mapping[str, Any], where: str, source: str = "") -> Self:
        if isinstance(data.get("format"), int) and data["format"] > FORMAT:
            raise InputError(f"{where}: has format {data['format']}, from a newer kbdaq. Upgrade kbdaq.")
        try:
            document = cls.model_validate(data)
        except ValidationError as error:
            raise explain(error, where, source) from None
        document._source, document._where = dict(data), where
        return document

    @classmethod
    def load(cls, name: str | Path) -> Self:
        """From a path, or the name of a preset."""
        path = Path(name)
        if not path.is_file():
            known = presets(cls.folder)
            matches = [known[key] for key in known if key.lower() == str(name).lower()]
            if not matches:
                raise InputError(f"{name}: no such file, and no such preset. {suggest(str(name), known)}")
            path = matches[0]
        source = text.decode(text.read_bytes(path, 10**6))
        return cls.build(parse(source, str(name)), str(name), source)
