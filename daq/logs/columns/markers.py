"""Numbers that an instrument writes in place of a reading, and the columns that were worked out from them."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from daq.events.samples import Array
from daq.logs.formats.table import Table

USUAL = (1e6, 999999.0, 99999.0, 9999999.0)
VAST = 1e20
FULL_SCALE = re.compile(r"3276[78]0*|655350*|838860[78]0*|214748364[78]0*|9{4,}0*")  # in any power of ten
APART = 0.5  # of the span of a column's other values, which no reading leaves empty
ENOUGH_ROWS = 20  # to know that span
NEARBY = 200  # rows, which show how two columns move while both are sound
LONGEST = 50_000  # rows, in which a marker is watched for its end
BEYOND_NOISE = 30  # times the usual step from row to row
LEAP = 0.1  # of a column's whole span
SHARE = 0.15  # of the marker's leap, each against its own movement: a sum of six cells still has as much


@dataclass(frozen=True)
class Marker:
    column: int
    value: float
    spoils: tuple[int, ...]  # the columns that have no reading where it stands


def _usual(values: Array) -> NDArray[np.bool_]:
    size = np.abs(values)
    found: NDArray[np.bool_] = (size >= VAST) | np.isin(size, USUAL) | (values == -9999)
    return found


@np.errstate(invalid="ignore", over="ignore")
def _followers(table: Table, column: int, value: float) -> list[int]:
    """A sum, a mean or a scaled copy leaps in the very row of the marker, and in proportion to it."""
    first = table.row_of(column, value)
    after = table.first_row(lambda rows: rows[:, column] != value, first, LONGEST)
    edge = first or after or 0
    rows = table.between(edge - NEARBY, edge + NEARBY)
    sound = rows[(rows[:, column] != value) & ~np.isnan(rows[:, column])]
    if len(sound) < 2:
        return []
    usual_step, sound = np.quantile(np.abs(np.diff(sound[:, column])), 0.8), np.sort(sound, axis=0)
    inside, outside = table.between(edge - 1, edge + 1)[:: -1 if first else 1]
    leap, span = np.abs(inside - outside), table.high.value - table.low.value
    if not leap[column] > BEYOND_NOISE * usual_step:
        return []
    against_own = leap / (sound[3 * len(sound) // 4] - sound[len(sound) // 4] + 1e-9)
    follows = (leap > LEAP * span) & (against_own > SHARE * against_own[column])
    # A gauge may go off its scale just as the beam breaks. The load then falls towards zero, and stays there.
    falls = (np.fmin(outside, 0) - LEAP * span < inside) & (inside < np.fmax(outside, 0) + LEAP * span)
    returns = after is not None and np.abs(table.between(after, after + 1)[0] - outside) < leap / 2
    follows &= returns | ~falls
    return [at for at in np.flatnonzero(follows).tolist() if at != column]


@np.errstate(invalid="ignore", over="ignore")
def find(table: Table, measured: set[int]) -> tuple[Marker, ...]:
    """A marker is the highest or the lowest value of its column.

    Scaled by a calibration it can be any number. Then it is known only in a column from which
    a `measured` one is made: it stands far apart, takes that column with it, and is left again.
    """
    found = []
    rest = table.high.next - table.low.next
    for end in (table.high, table.low):
        usual = _usual(end.value) & np.array(table.varying())
        apart = (np.abs(end.value - end.next) > APART * rest) & (rest > 0) & (table.rows >= ENOUGH_ROWS)
        for at in np.flatnonzero(usual | apart).tolist():
            value = float(end.value[at])
            if usual[at] or FULL_SCALE.fullmatch(f"{abs(value):.9e}".partition("e")[0].replace(".", "")):
                found.append(Marker(at, value, (at, *_followers(table, at, value))))
            elif at not in measured and value != table.last[at]:
                spoilt = sorted(measured.intersection(_followers(table, at, value)))
                found += [Marker(at, value, (at, *spoilt))] if spoilt else []
    return tuple(found)


def in_rows(rows: Array, table: Table, markers: tuple[Marker, ...]) -> NDArray[np.bool_] | None:
    """The cells that hold no reading. None, if the table has no such cell."""
    large = (table.low.value <= -9999).any() or (table.high.value >= min(USUAL)).any()
    if not (large or markers):
        return None
    found = _usual(rows)
    for marker in markers:
        found[np.ix_(rows[:, marker.column] == marker.value, marker.spoils)] = True
    return found
