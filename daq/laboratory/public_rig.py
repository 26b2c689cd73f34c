"""A rig file as it may leave the laboratory.

A password can be typed anywhere and under any name, so only what is known is kept: no comment, and no value
of a key that kbdaq does not have, unless it is a quantity.
"""

import contextlib
import functools
import re
from collections.abc import Collection, Iterator
from typing import Any

import tomli_w

from daq.diagnostics.redaction import HIDDEN, NAMES, without_secrets
from daq.errors import InputError
from daq.files import units
from daq.files.document import parse
from daq.files.rig import ACTUATORS, SENSORS, Wiring
from daq.json_values import Json
from daq.station import devices

SHORTEST = 4  # characters. Hiding a shorter secret everywhere would garble the rest


def _pairs(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    yield key, value
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _pairs(inner, name)
    elif isinstance(value, list):
        for inner in value:
            yield from _pairs(inner, key)


@functools.cache
def _known_keys() -> set[str]:
    schemas = [Wiring.model_json_schema()]
    for name, point in devices.drivers().items():
        with contextlib.suppress(ImportError):  # a broken installation may be just what is being reported
            if name in ACTUATORS + SENSORS:
                schemas.append(point.load().settings_type.model_json_schema())
    return {name for key, fields in _pairs(schemas) if key == "properties" for name in fields}


def _is_quantity(value: str) -> bool:
    with contextlib.suppress(InputError):
        return units.find_unit(parts[1] if (parts := units.split(value)) else value) is not None
    return False


def _public(value: Any, secrets: Collection[str], key: str = "") -> Any:
    if isinstance(value, dict):
        return {
            without_secrets(name, secrets): _public(inner, secrets, name) for name, inner in value.items()
        }
    if isinstance(value, list):
        return [_public(inner, secrets, key) for inner in value]
    if key in _known_keys() or (isinstance(value, str) and _is_quantity(value) and not _is_secret(key)):
        return without_secrets(value, secrets) if isinstance(value, str) else value
    return HIDDEN


def _is_secret(key: str) -> bool:
    return re.search(NAMES, key, re.IGNORECASE) is not None


def _tables(source: str) -> list[Json | None]:
    """The whole file, or if it is not valid, each line by itself."""
    with contextlib.suppress(InputError):
        return [parse(source, "")]
    lines: list[Json | None] = []
    for line in source.splitlines():
        try:
            lines.append(parse(line, ""))
        except InputError:
            lines.append(None)
    return lines


def secrets_in(source: str) -> set[str]:
    """Those that are named as such, so that they can be hidden elsewhere too."""
    named = (value for key, value in _pairs(_tables(source)) if _is_secret(key) and isinstance(value, str))
    in_addresses = re.findall(r"://[^\s/:@]*:(\S+)@", source)
    return {value for value in (*named, *in_addresses) if len(value) >= SHORTEST}


def public_rig(source: str, secrets: Collection[str]) -> str:
    return "".join(
        f"# Line {number} is not valid TOML, and is left out.\n"
        if table is None
        else tomli_w.dumps(_public(table, secrets))
        for number, table in enumerate(_tables(source), 1)
    )
