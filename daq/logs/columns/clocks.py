"""Which of several columns of time is the test's clock, and what a clock such as 10:05 counts."""

import re

import numpy as np

from daq.logs.columns.timeline import JITTER, UNLOADED
from daq.logs.formats.table import Pace, Table
from daq.logs.vocabulary import OF_A_STEP, plain

FILLED = 0.9  # of the rows: a clock that is noted only now and then would cost the others
_HOURS = r"\bhh? ?m|\b(h|hrs?|hours?|std|heures?|horas?|ora|uhr|clock)\b|uhrzeit|of day|時刻"
_MINUTES = r"\bmm? ?s|\b(min|minutes?|s|sec)\b"


def short_unit(table: Table, at: int) -> tuple[str, bool]:
    """The unit of the last two digits of 10:05, and whether that is a doubtful guess."""
    heading = plain(f"{table.names[at]} {table.units[at]}")
    if re.search(_HOURS, heading):
        return "min", False
    if re.search(_MINUTES, heading) or table.high.value[at] >= 24 * 60:
        return "s", False
    # A stopwatch starts at 0:00, and hardly anybody starts a test in the hour after midnight.
    first = table.between(0, 1)[:, at].sum()
    return ("min", True) if first >= 60 else ("s", False)


def _parts_tests(table: Table, at: int, other: int, load: tuple[int, ...]) -> bool:
    """Where a clock first starts again, the load is off, and it or the `other` clock has leapt."""
    if not load or re.search(OF_A_STEP, plain(table.names[at])):
        return False
    row = int(table.first_fall[at])
    rows = table.between(row - JITTER, row + 1)
    force, steps = np.abs(rows[:, load[0]]), np.diff(rows[:, other])
    off = UNLOADED * table.largest(load[0])
    return bool(force[-1] < off and (force[-2] > 2 * off or steps[-1] > JITTER * steps[:-1].max(initial=0)))


def best(table: Table, named: list[int], others: list[int], load: tuple[int, ...]) -> int:
    """The first of the `named`, unless one of those or of the `others`, known by their unit, is better."""
    paces = table.paces()
    usable = [at for at in named if paces[at] in (Pace.STEADY, Pace.RESTARTS)]
    usable += [at for at in others if paces[at] is Pace.STEADY and at not in named]
    usable = [at for at in usable if table.filled[at] >= FILLED * table.filled[named].max()]
    if not usable:
        return min(named, key=lambda at: paces[at].value)
    usable.sort(key=lambda at: at in table.short_clocks)
    first, steadiest = usable[0], min(usable, key=lambda at: table.falls[at])
    return first if first == steadiest or _parts_tests(table, first, steadiest, load) else steadiest
