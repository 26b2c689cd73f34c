"""JSON objects, as results and replies leave the program."""

import functools
import math
from dataclasses import fields, is_dataclass
from enum import Enum
from typing import Any

Json = dict[str, Any]


def only_with(name: str) -> dict[str, str]:
    """Metadata for a dataclass's field whose key is left out while the field `name` is None."""
    return {"only_with": name}


@functools.cache
def _keys(kind: type) -> list[tuple[str, str, str | None]]:
    return [(f.metadata.get("alias", f.name), f.name, f.metadata.get("only_with")) for f in fields(kind)]


def finite(value: Any) -> Any:
    """In JSON's own types. It has no NaN."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [finite(item) for item in value]
    if isinstance(value, Enum):
        return value.value
    return to_json(value) if is_dataclass(value) else value


def to_json(value: object) -> Json:
    """Of a dataclass. A field's key is its name, or the `alias` in its metadata."""
    kind: type = type(value)
    return {
        key: finite(getattr(value, name))
        for key, name, needed in _keys(kind)
        if needed is None or getattr(value, needed) is not None
    }
