"""Finds the names and the units above a table: by where a row stands and what cells it has."""

import re
from collections import Counter

from daq.logs.formats import cells
from daq.logs.formats.cells import NUMBER, STAMP, TEXT, Row
from daq.logs.vocabulary import role_in_name

REACH = 80  # rows above the data


def is_units_row(row: Row) -> bool:
    filled = [cell for cell in row if cell]
    known = sum(cells.unit_of(cells.bare(cell)) is not None for cell in filled)
    if len(set(filled)) > 1 and all(re.fullmatch(r"[(\[][^()\[\]]{0,12}[)\]]", cell) for cell in filled):
        return True
    return known > 0 and (known >= 0.4 * len(filled) or "unit" in filled[0].lower())


def _merit(rows: list[Row], at: int, start: int, types: str) -> float | None:
    """Of a row, as the names of the table that begins at `start`. None if it cannot be."""
    row = rows[at]
    wanted = [place for place, kind in enumerate(types) if kind in (NUMBER, STAMP)]
    named = [row[place] for place in wanted if place < len(row) and row[place]]
    words = [cell for cell in named if cells.type_of(cell) == TEXT]
    if not words or 3 * len(words) < len(named) or is_units_row(row):
        return None
    # Per-channel metadata says the same thing in most columns, as in "Sensor: …" and "dt = 500 ms".
    labels = Counter(re.split(r"[:=]", cell)[0] for cell in words if re.search(r"[:=]", cell))
    if len(words) >= 3 and (len(set(words)) == 1 or max(labels.values(), default=0) >= 0.7 * len(words)):
        return None
    units_below = at + 1 < start and is_units_row(rows[at + 1])
    units_within = sum(bool(cells.name_and_unit(cell)[1]) for cell in words) / len(named)
    adjacent = not any(rows[at + 1 + units_below : start])
    whole = len(named) >= 0.7 * len(wanted)
    if not whole and not (len(words) == len(named) > 1 and (units_below or units_within > 0.5)):
        return None
    return (
        4 * units_below
        + 3 * min(1.0, 2 * units_within)
        + 2 * (len(words) == len(named))
        + (len(named) == len(wanted) and len(row) <= len(types) + 1)
        + adjacent
        + 1.5 * (len(set(named)) == len(named))
        + 1.25 * any(map(role_in_name, words)) * (len(words) == len(named))
    )


def find(rows: list[Row], start: int, types: str, floor: int) -> tuple[int | None, int | None]:
    """The places of the row of names, and of the row of units. Neither is above `floor`."""
    zone = range(start - 1, max(floor, start - REACH) - 1, -1)
    best, top = None, 0.0
    for at in zone:
        row = rows[at]
        if top >= 5.75 and (not row or cells.type_of(row[-1]) == NUMBER):
            break
        merit = _merit(rows, at, start, types)
        if merit is not None and (best is None or merit > top):
            best, top = at, merit
    above = start - 2 if best is None else best
    below = range(max(above + 1, 0), min(above + 4, start))
    labelled = (at for at in zone if len(rows[at]) > 1 and "unit" in rows[at][0].lower())
    over = [best - 1] if best and best > floor and len(rows[best - 1]) == len(rows[best]) else []
    over = [at for at in over if all(cells.unit_of(cells.bare(cell)) for cell in rows[at] if cell)]
    return best, next((at for at in (*below, *labelled, *over) if is_units_row(rows[at])), None)


def regrouped(line: str, width: int) -> Row:
    """A heading whose names hold spaces, in a table that is separated by spaces."""
    joined = re.sub(r"\s+(?=[(\[])", "\0", line.lstrip("#% ").strip())
    patterns = (r"\s+", r"\s{2,}", r"(?<=[)\]])\s+", r"\s+(?=[A-ZÀ-Þ])")
    ended = "".join(word + ("\t" if role_in_name(word) else " ") for word in joined.split()).strip()
    for parts in (*(re.split(pattern, joined) for pattern in patterns), ended.split("\t")):
        if len(parts) == width:
            return [part.replace("\0", " ") for part in parts]
    return []


def columns(names_row: Row, units_row: Row, width: int) -> tuple[Row, Row]:
    """Each column's name, which no other has, and its unit."""
    names, units = [], []
    seen: Counter[str] = Counter()
    for at in range(width):
        heading = " ".join(names_row[at].lstrip("#% ").split()) if at < len(names_row) else ""
        name, unit = cells.name_and_unit(heading, names_row)
        below = cells.bare(units_row[at]) if at < len(units_row) else ""
        if (
            below.lower() in ("min", "max")
            and "max" in map(str.lower, units_row)
            and role_in_name(name) != "time"
        ):
            name = f"{name} {below}".strip()
        elif below and "unit" not in below.lower() and not (unit and cells.type_of(below) == cells.EMPTY):
            name, unit = name if unit == below else heading, below
        name = name or f"column {at + 1}"
        seen[name.lower()] += 1
        names.append(name if seen[name.lower()] == 1 else f"{name}#{seen[name.lower()]}")
        units.append(unit)
    return names, units
