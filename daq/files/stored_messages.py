"""In a file and on a pipe, a message is its sentence in SI, and its values stand beside it:

    {"reason": "at most 5 mm", "messages": {"reason": {"template": "at most {}", "values": [...]}}}

A reader that knows nothing of values has the sentence, and a sentence without them is shown as it stands.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from daq.json_values import Json
from daq.messages import Advice, Message, Quantity, Value


def _written(value: Value) -> Any:
    if isinstance(value, Quantity):
        fields = asdict(value) | {"figures": list(value.figures)}
        return {key: field for key, field in fields.items() if field is not None}
    if isinstance(value, Message) and value.has_quantities:
        return {"template": value.template, "values": list(map(_written, value.values))}
    return value.by_option if isinstance(value, Advice) else value


def _read(value: Any) -> Value:
    if not isinstance(value, dict):
        return value if isinstance(value, int | float) else str(value)
    if "template" in value:
        return Message(value["template"], *map(_read, value["values"]))
    return Quantity(value["unit"], tuple(value["figures"]), value["between"], value.get("digits"))


def _messages(data: object, *path: object) -> Iterator[tuple[str, Json]]:
    if isinstance(data, Message) and data.has_quantities:
        yield ".".join(map(str, path)), _written(data)
    elif isinstance(data, dict | list):
        for key, value in data.items() if isinstance(data, dict) else enumerate(data):
            yield from _messages(value, *path, key)


def with_values(data: Json) -> Json:
    messages = dict(_messages(data))
    return data | {"messages": messages} if messages else data


def _put(data: Any, path: list[str], message: Value) -> Any:
    if not path:
        return message if message == data else data
    changed, key = data.copy(), path[0] if isinstance(data, dict) else int(path[0])
    changed[key] = _put(data[key], path[1:], message)
    return changed


def with_messages(data: Json) -> Json:
    """Values that do not give their sentence, as from a later release or after an edit, are passed over."""
    restored = dict(data)
    messages = restored.pop("messages", {})
    with contextlib.suppress(LookupError, ValueError, TypeError, AttributeError, OverflowError):
        for path, written in messages.items():
            restored = _put(restored, path.split("."), _read(written))
    return restored
