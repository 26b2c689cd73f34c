"""A save says which version it was made from, so that an old form cannot undo a newer change."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from daq.errors import Refused
from daq.json_values import Json


@dataclass(frozen=True)
class Difference:
    key: str
    saved: str
    yours: str


class Outdated(Refused):
    """A save from `version`, which is the newest, goes through."""

    def __init__(self, what: str, version: str, differences: list[Difference]) -> None:
        super().__init__(what, version, differences)
        self.what, self.version, self.differences = what, version, differences

    def __str__(self) -> str:
        both = "".join(f" {d.key}: saved {d.saved}, yours {d.yours}." for d in self.differences)
        return f"Not saved: someone changed {self.what} after this form was opened.{both}"


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def version_of(tables: Json | None) -> str:
    """Of a file's tables, or of those that one form changes. It follows the values, not the comments."""
    return hashlib.sha256(json.dumps(tables or {}, sort_keys=True, default=str).encode()).hexdigest()[:16]


def _in_words(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(filter(None, map(_in_words, value.values())))
    return "; ".join(map(_in_words, value)) if isinstance(value, list) else str(value)


def _flat(tables: Json, prefix: str = "") -> dict[str, str]:
    found: dict[str, str] = {}
    for key, value in tables.items():
        name = f"{prefix}{key}".replace("_", " ")
        found |= _flat(value, f"{name} ") if isinstance(value, dict) else {name: _in_words(value)}
    return found


def differences(saved: Json | None, yours: Json) -> list[Difference]:
    old, new = _flat(saved or {}), _flat(yours)
    found = (Difference(key, old.get(key) or "nothing", new.get(key) or "nothing") for key in old | new)
    return [one for one in found if one.saved != one.yours]


def refuse_outdated(what: str, made_from: str | None, saved: Json | None, yours: Json) -> None:
    """A save that names no version is taken as it is. So is one that is sent twice: it changes nothing."""
    if made_from not in (None, version_of(saved)) and (found := differences(saved, yours)):
        raise Outdated(what, version_of(saved), found)
