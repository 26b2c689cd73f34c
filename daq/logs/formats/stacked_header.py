"""A header of two rows, in which one heading spans several columns, as merged cells do.

Time [s] | Load [kN] | Displacement [mm] |
         |           | Stroke            | Crack
"""

import itertools

from daq.logs.formats import cells
from daq.logs.formats.cells import NUMBER, TEXT, Row
from daq.logs.vocabulary import role_in_name


def numbers_gauges(upper: Row, lower: Row) -> bool:
    """The lower row is no reading: it holds just 1, 2, … under headings that span columns."""
    filled = [at for at, cell in enumerate(lower) if cell]
    if len(filled) < 2 or lower[0] or NUMBER in cells.types_of(upper) or all(_padded(upper, len(lower))):
        return False
    spans = _spans(_padded(upper, len(lower)), lower)
    counted = [at for span in spans for n, at in enumerate(span, 1) if len(span) > 1 and lower[at] == str(n)]
    return counted == filled


def _padded(row: Row, width: int) -> Row:
    return (row + [""] * width)[:width]


def _spans(upper: Row, lower: Row) -> list[range]:
    """A heading reaches over the blanks to its right, or is repeated."""
    starts = [
        at
        for at, cell in enumerate(upper)
        if not at or not (lower[at] and lower[at - 1]) or cell not in ("", upper[at - 1])
    ]
    return list(itertools.starmap(range, itertools.pairwise([*starts, len(upper)])))


def _under(heading: str, below: Row) -> Row:
    """The names below a heading, with its unit where they have none, and its name where they need it."""
    name, unit = cells.name_and_unit(heading)
    if cells.unit_of(cells.bare(heading)):
        name, unit = "", cells.bare(heading)
    roles = {role_in_name(cell) for cell in below}
    parts = [cells.name_and_unit(cell) for cell in below]
    # "Midspan" under "Crack width" is a place, but "Crack" under "Displacement" speaks for itself.
    speak = len(roles - {None}) > 1 or (roles != {None} and role_in_name(name) in (None, "stroke"))
    speak |= role_in_name(name) in roles and all(own for _, own in parts) and len(roles) == 1
    joined = []
    for cell, (own_name, own_unit) in zip(below, parts, strict=True):
        if cells.unit_of(cells.bare(cell)) and len(below) == 1:
            own_name, own_unit = "", cells.bare(cell)
        whole = own_name if speak and own_name else f"{name} {own_name}".strip()
        joined.append(f"{whole} [{own_unit or unit}]" if own_unit or unit else whole)
    return joined


def joined(upper: Row, lower: Row, width: int) -> Row | None:
    """One row of names. None, if the upper row is only a title, or the lower one only units."""
    if NUMBER in cells.types_of(upper) or (
        NUMBER in cells.types_of(lower) and not numbers_gauges(upper, lower)
    ):
        return None
    upper, lower = _padded(upper, width), _padded(lower, width)
    spans = _spans(upper, lower)
    telling = [
        span
        for span in spans
        if 1 < len(span) < width
        and cells.type_of(heading := upper[span[0]]) == TEXT
        and not any(cells.unit_of(cells.bare(lower[at])) for at in span if len(lower[at]) > 1)
        and (
            cells.name_and_unit(heading)[1]
            or cells.unit_of(cells.bare(heading))
            or (role_in_name(heading) and not all(role_in_name(lower[at]) for at in span))
            or any(above and not below for above, below in zip(upper, lower, strict=True))
        )
    ]
    if not telling:
        return None
    names: Row = []
    for span in spans:
        heading, below = upper[span[0]], lower[span.start : span.stop]
        names += _under(heading, below) if span in telling or len(span) == 1 else below
    return names
