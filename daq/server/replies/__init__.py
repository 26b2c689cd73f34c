"""What each route answers with. /openapi.json and the page's types are made from these.

The types only describe. FastAPI's own `response_model` would build them all as the program starts, and check
each reply on the event loop. tests/server/test_schema.py checks real replies against them instead.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

Endpoint = TypeVar("Endpoint", bound=Callable[..., object])
PDF, JPEG = "application/pdf", "image/jpeg"
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
BYTES = "application/octet-stream"


@dataclass(frozen=True)
class Declared:
    reply: object  # the type of its JSON
    files: tuple[str, ...]  # or the media types of its file
    promised: bool  # it stays. Other routes serve the page, and may change
    takes_file: bool = False  # as its body


_DECLARED: dict[Callable[..., object], Declared] = {}


def declared_by(endpoint: Callable[..., object]) -> Declared:
    if (declared := _DECLARED.get(inspect.unwrap(endpoint))) is None:
        raise TypeError(f"The route {endpoint.__name__} does not say what it gives. Mark it with @gives.")
    return declared


def _declaring(declared: Declared) -> Callable[[Endpoint], Endpoint]:
    def declare(endpoint: Endpoint) -> Endpoint:
        _DECLARED[endpoint] = declared
        return endpoint

    return declare


def gives(reply: object, promised: bool = False, takes_file: bool = False) -> Callable[[Endpoint], Endpoint]:
    return _declaring(Declared(reply, (), promised, takes_file))


def gives_file(*media_types: str, promised: bool = False) -> Callable[[Endpoint], Endpoint]:
    return _declaring(Declared(None, media_types, promised))
