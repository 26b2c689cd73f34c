"""A saved choice of columns, applied to any log that has the same names and units."""

import re
from dataclasses import replace

from daq.files.log_choice import LogChoice
from daq.logs.formats.cells import TEXT
from daq.logs.formats.layout import Layout
from daq.logs.options import Options


def headings(names: list[str], units: list[str]) -> list[str]:
    return [f"{name} [{unit}]" if unit else name for name, unit in zip(names, units, strict=True)]


def matching(options: Options, names: list[str], units: list[str]) -> LogChoice | None:
    """The order of the columns does not matter, since a choice goes by their names."""
    return next((c for c in options.saved if _keys(c.columns) == _keys(headings(names, units))), None)


def _keys(columns: list[str]) -> list[str]:
    """Earlier releases saved "Load_min" as "Load#2 [min]"."""
    return sorted(re.sub(r"(#\d+)?[\W_]+min\W?$", " min", heading, flags=re.I) for heading in columns)


def applied(options: Options, choice: LogChoice) -> Options:
    """What the user says now comes first."""
    zero = choice.zero if options.zero is None else options.zero
    options = replace(options, rate=options.rate or choice.rate, zero=zero)
    if not options.guess:
        return options
    taken = set(options.map.values())
    return replace(
        options,
        map={role: name for role, name in choice.map.items() if name not in taken} | options.map,
        unit=choice.unit | options.unit,
        guess=False,
    )


def decimal_for(options: Options, layout: Layout) -> str | None:
    kept = [at for at, kind in enumerate(layout.types) if kind != TEXT]
    choice = matching(options, [layout.names[at] for at in kept], [layout.units[at] for at in kept])
    return options.decimal or (choice.decimal if choice else None)


def encoding_among(options: Options, start: bytes) -> str | None:
    """The one that was given, or that of a choice whose names the file shows in it."""
    for choice in () if options.encoding else options.saved:
        words = [word.strip("[]") for heading in choice.columns for word in heading.split()]
        foreign = [word.partition("#")[0] for word in words if not word.isascii()]
        if choice.encoding and foreign:
            text = start.decode(choice.encoding, "replace")
            if all(word in text for word in foreign):
                return choice.encoding
    return options.encoding
