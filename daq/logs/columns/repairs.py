"""What must be done to a table's numbers before they are readings, and the account of it."""

from dataclasses import dataclass

import numpy as np

from daq.analysis.plausibility import WARNING
from daq.events.samples import Array
from daq.files.setup import is_gauge
from daq.logs.columns import markers, wraps
from daq.logs.columns.markers import Marker
from daq.logs.columns.roles import Roles
from daq.logs.columns.wraps import Unwrapping, Wrap
from daq.logs.formats.table import Table

BY_HAND = 300  # rows, at most, of a table that somebody filled in stage by stage
UNCRACKED = 0.05  # of the rows, at least: fewer blanks are a logger's slow start
JUST_OPENED = 0.7  # mm: the widths of a crack that is wider at its first reading were begun late


@dataclass(frozen=True)
class Repairs:
    markers: tuple[Marker, ...]
    wraps: tuple[Wrap, ...]
    closed: tuple[tuple[int, int], ...]  # a column of widths, and its rows that are blank for want of a crack

    @classmethod
    def of(cls, table: Table, roles: Roles) -> "Repairs":
        load = roles.found["load"].columns if "load" in roles.found else ()
        clock = roles.found["time"].columns if "time" in roles.found else ()
        measured = {at for found in roles.found.values() for at in found.columns} - {*clock}
        marked = tuple(m for m in markers.find(table, measured) if m.column not in (*clock, *table.stamped))
        wrapped = (wraps.find(table, at) for at in sorted(measured - {at for m in marked for at in m.spoils}))
        return cls(
            marked,
            tuple(wrap for wrap in wrapped if wrap and (wrap.period or wrap.column in load)),
            _closed(table, roles),
        )

    def told(self, table: Table, roles: Roles) -> list[str]:
        lines = [
            f"{roles.label(at)} has no reading where {roles.label(marker.column)} holds {marker.value:.10g}"
            for marker in self.markers
            for at in marker.spoils[1:]
        ]
        lines += [
            f"{roles.label(at)} is blank above {table.line} {table.line_of(rows)}, which is taken as no crack"
            for at, rows in self.closed
        ]
        for wrap in self.wraps:
            name, place = roles.label(wrap.column), f"{table.line} {table.line_of(wrap.row)}"
            lines.append(
                f"{WARNING}{name} wraps round at {place}, where the logger ran out of counts. It is carried "
                f"on by {wrap.period:.6g} at each turn. Check the peak against the frame's own."
                if wrap.period
                else f"{WARNING}{name} leaps across its whole span at {place}, and goes on as before. If it "
                "wraps round there, or was zeroed, the peak and the failure are wrong."
            )
        return lines


def _closed(table: Table, roles: Roles) -> tuple[tuple[int, int], ...]:
    found = []
    for role, assigned in roles.found.items() if table.rows <= BY_HAND else ():
        if is_gauge(role):
            widths = table.between(0, table.rows)[:, assigned.columns[0]] * assigned.sizes[0]
            blank = int(np.isnan(widths).argmin()) if len(widths) else 0
            if blank > UNCRACKED * table.rows and abs(widths[blank]) < JUST_OPENED:
                found.append((assigned.columns[0], blank))
    return tuple(found)


class Repairing:
    """One pass through the table."""

    def __init__(self, repairs: Repairs, load: tuple[int, ...], clock: tuple[int, ...]) -> None:
        self._repairs, self._clock = repairs, list(clock)
        self._unwrapping = {
            w.column: Unwrapping(w.period, w.column in load) for w in repairs.wraps if w.period
        }
        self.overflows = 0

    def take(self, rows: Array, first: int, table: Table) -> Array:
        """The next rows, from the table's row `first`."""
        if (missing := markers.in_rows(rows, table, self._repairs.markers)) is not None:
            missing[:, self._clock] = False
            self.overflows += int(missing.sum())
            rows = np.where(missing, np.nan, rows)
        if self._unwrapping or self._repairs.closed:
            rows = rows.copy()
        for at, unwrapping in self._unwrapping.items():
            rows[:, at] = unwrapping.take(rows[:, at])
        for at, blank in self._repairs.closed:
            rows[: max(0, blank - first), at] = 0.0
        return rows
