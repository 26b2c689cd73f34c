"""A log's first rows and guessed roles, for a person to correct, and the choice that comes of it."""

import contextlib
from pathlib import Path

from daq.errors import InputError
from daq.json_values import Json
from daq.logs.columns.channels import Channels, assign
from daq.logs.columns.roles import Assigned, Roles
from daq.logs.formats import sources
from daq.logs.formats.choices import applied, headings, matching
from daq.logs.formats.table import Table
from daq.logs.options import Options

ROWS = 8
LINES, CHARACTERS = 40, 200


def first_lines(path: Path, encoding: str | None) -> list[str]:
    with path.open("rb") as file:
        start = file.read(sources.ENCODING_BYTES)
    encoding, _ = sources.encoding_for(start, encoding)
    sources.refuse_binary(start, encoding, path)
    return [line[:CHARACTERS] for line in start.decode(encoding, "replace").splitlines()[:LINES]]


def _mapped(roles: Roles) -> dict[str, str]:
    found = roles.found.items()
    return {role: "+".join(roles.names[at] for at in each.columns) for role, each in found if each.columns}


def of(table: Table, options: Options) -> Json:
    """It holds as much as can be guessed, though that may not be enough to read the log."""
    saved = matching(options, table.names, table.units)
    varying = [varies or table.rows < 2 for varies in table.varying()]
    options, roles = applied(options, saved) if saved else options, Roles(table, varying, "")
    try:
        assign(roles, options)
    except InputError:
        roles.found.setdefault("load", Assigned((), ()))
        with contextlib.suppress(InputError):
            assign(roles, options)
    by_column = {at: role for role, found in roles.found.items() for at in found.columns}
    rows = [row for chunk in table.chunks(0, min(ROWS, table.rows)) for row in chunk.tolist()]
    for at in table.stamped if rows else ():
        for row, first in zip(rows, [rows[0][at]] * len(rows), strict=True):
            row[at] = round(row[at] - first, 6)
    return {
        "names": table.names,
        "units": table.units,
        "rows": rows,
        "roles": _mapped(roles),
        "columns": [
            {
                "name": name,
                "role": by_column.get(at, ""),
                "unit": roles.units[at],
                "dates": at in table.stamped - table.short_clocks,
            }
            for at, name in enumerate(table.names)
        ],
        "zero": bool(options.zero),
        "choice": saved and Path(saved.where).stem,
    }


def choice(table: Table, channels: Channels) -> Json:
    """The tables of a file that would read this log, and the next like it, in the same way."""
    roles, options = channels.roles, channels.options
    changed = [
        at
        for at, unit in enumerate(roles.units)
        if unit != table.units[at] and at not in table.stamped - table.short_clocks
    ]
    stated = {
        "rate": options.rate and f"{options.rate:g} Hz",
        "decimal": options.decimal,
        "encoding": options.encoding,
        "zero": options.zero,
    }
    return {
        "columns": headings(table.names, table.units),
        "map": _mapped(roles),
        "unit": {
            role: roles.units[at]
            for role, found in roles.found.items()
            for at in found.columns
            if at in changed
        },
    } | {key: value for key, value in stated.items() if value}
