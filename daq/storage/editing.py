"""Changes a TOML file in place. Its comments stay, and the earlier version is kept beside it."""

import copy
import datetime
import re
import shutil
import tomllib
from collections.abc import Callable, MutableMapping
from pathlib import Path
from typing import Any

import tomli_w
import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import InlineTable

from daq.files import text
from daq.files.document import PLAIN, parse
from daq.json_values import Json
from daq.storage.locks import changing
from daq.storage.saving import replacing

EARLIER = "earlier"


def _new(value: Any, depth: int, inline: bool) -> Any:
    if not isinstance(value, dict):
        return value
    inline = inline or depth > 3
    holds_only_tables = bool(value) and all(isinstance(inner, dict) for inner in value.values())
    table = tomlkit.inline_table() if inline else tomlkit.table(depth == 1 and holds_only_tables)
    for key, inner in value.items():
        table[key] = _new(inner, depth + 1, inline)
    return table


def _bring_to(table: MutableMapping[str, Any], before: Json, after: Json, depth: int = 1) -> None:
    """Touches only what differs."""
    for key in before.keys() - after.keys():
        del table[key]
    for key, value in after.items():
        if isinstance(value, dict) and isinstance(before.get(key), dict):
            _bring_to(table[key], before[key], value, depth + 1)
        elif key not in before or before[key] != value:
            table[key] = _new(value, depth, isinstance(table, InlineTable))


def rewritten(source: str, before: Json, after: Json) -> str:
    for candidate in (source, source.translate(PLAIN)):
        try:
            document = tomlkit.parse(candidate)
            _bring_to(document, before, after)
            spaced = re.sub(r"(?m)^([^#\n].*\n)(?=\[[\w\"])", r"\1\n", document.as_string())
            if tomllib.loads(spaced) == after:
                return spaced
        except (TOMLKitError, ValueError):
            continue
    # Tables that are scattered through the file cannot always be edited where they stand.
    return "".join(f"{found}\n" for found in re.findall(r"(?:^|(?<=\s))#.*", source)) + tomli_w.dumps(after)


def keep_earlier(path: Path) -> None:
    stem = f"{path.stem}-{datetime.datetime.now():%Y%m%d-%H%M%S}"
    names = (path.parent / EARLIER / f"{stem}{f'-{n}' * (n > 1)}.toml" for n in range(1, 10**4))
    with replacing(next(name for name in names if not name.exists())) as scratch:
        shutil.copyfile(path, scratch)


def change(
    path: Path, edit: Callable[[Json], None], check: Callable[[Json, str], object] = lambda *_: None
) -> None:
    """On the file as it is now, so that a change by hand is not lost. One that is refused writes nothing."""
    path = path.resolve()
    with changing(path):
        data = text.read_bytes(path, 10**6)
        source = text.decode(data)
        before = parse(source, str(path))
        after = copy.deepcopy(before)
        edit(after)
        check(after, str(path))
        if after != before:
            written = rewritten(source, before, after)
            keep_earlier(path)
            with replacing(path) as scratch:
                scratch.write_text(written, "utf-8", newline="\r\n" if b"\r\n" in data else "\n")
