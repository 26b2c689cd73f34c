"""A table's columns as the channels of a test: their values, their setup, and the account of them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from daq.analysis.plausibility import WARNING
from daq.errors import InputError
from daq.events.samples import Array, Block
from daq.files.channel import SHOWN
from daq.files.method import Gauge
from daq.files.setup import Column, Setup, is_gauge
from daq.logs.columns import account
from daq.logs.columns.repairs import Repairing, Repairs
from daq.logs.columns.roles import STAND_INS, Roles, kind_of
from daq.logs.columns.timeline import Clock, Timeline
from daq.logs.formats import formulas
from daq.logs.formats.cells import unit_of
from daq.logs.formats.choices import applied, matching
from daq.logs.formats.table import Pace, Table
from daq.logs.options import Options
from daq.logs.vocabulary import role_in_name
from daq.mechanics.section import Section
from daq.messages import Message, advice, joined, kN


@dataclass(frozen=True)
class Findings:
    """What the rows show of the named channels."""

    signs: tuple[float, ...]
    zeros: tuple[float, ...]
    step: float | None  # s between rows


@dataclass
class Tally:
    """How far a pass through the table has come, and what it has met."""

    timeline: Timeline
    repairing: Repairing
    rows: int = 0
    lowest: float = math.inf  # of the load
    highest: float = -math.inf


def assign(roles: Roles, options: Options) -> None:
    for role, wanted in options.map.items():
        roles.map(role, wanted)
    for target, unit in options.unit.items():
        if kind_of(target) is None:
            roles.set_unit(target, unit)
    if options.guess:
        roles.guess(options.specimen is not None)
    for target, unit in options.unit.items():
        if kind_of(target):
            roles.set_unit(target, unit)


class Channels:
    def __init__(self, table: Table, varying: list[bool], options: Options, path: Path) -> None:
        self._choice = matching(options, table.names, table.units)
        options = applied(options, self._choice) if self._choice else options
        self._table, self.options, self._path = table, options, path
        self.roles = roles = Roles(table, varying, str(path))
        assign(roles, options)
        roles.size_up()
        self._choose_clock()
        load_role = next((role for role in ("load", *STAND_INS) if role in roles.found), "")
        if table.uncalculated and not (load_role and all(varying[at] for at in self._columns(load_role))):
            whose = (
                f"the formulas of {roles.label(self._columns(load_role)[0])}" if load_role else "its formulas"
            )
            raise InputError(f"{path}: {whose} hold no values. {formulas.CURE}")
        if not load_role:
            raise InputError(
                f"{path}: has no load channel among its {table.rows} rows of "
                f"{', '.join(map(roles.label, range(min(len(table.names), 30))))}. "
                "If one of these is the load, "
                + advice(
                    "name it with --map load=COLUMN, and its unit with --unit load=UNIT.",
                    "set its role and its unit above it.",
                )
            )
        if load_role != "load" and options.specimen is None:
            raise InputError(
                f"{path}: gives the {load_role} in place of the load. "
                + advice("Add --specimen.", "Choose the Specimen.")
            )
        others = sorted(
            set(roles.found) - {"time", "load", *STAND_INS}, key=lambda role: (role != "stroke", role)
        )
        self.named = [load_role, *others]
        used = {at for assigned in roles.found.values() for at in assigned.columns}
        self.rest = [
            at
            for at in range(len(table.names))
            if at not in used and at not in table.stamped and roles.varying[at]
        ]
        self.repairs = Repairs.of(table, roles)

    def _columns(self, role: str) -> tuple[int, ...]:
        return self.roles.found[role].columns if role in self.roles.found else ()

    def _choose_clock(self) -> None:
        """A stated rate takes the place of a clock that is of no use."""
        timed = self.roles.found.get("time")
        self.pace = self._table.paces()[timed.columns[0]] if timed else Pace.STEADY
        if self.options.rate and self.pace in (Pace.COARSE, Pace.BACKWARDS):
            del self.roles.found["time"]

    def tally(self) -> Tally:
        """For a pass from the first row."""
        timed = self.roles.found.get("time")
        stamped = bool(timed and timed.columns[0] in self._table.stamped)
        counter = bool(
            timed and timed.assumed and role_in_name(self._table.names[timed.columns[0]]) != "time"
        )
        clock = Clock(stamped, timed.sizes[0] if timed else None, counter)
        repairing = Repairing(self.repairs, self._columns("load"), self._columns("time"))
        return Tally(Timeline(clock, self.options.part, len(self.named)), repairing)

    def blocks(self, tally: Tally, stop: int, named_only: bool = False) -> Iterator[Block]:
        """Carries a pass on, up to a row of the table."""
        interval = self._interval or 1.0
        # With no clock to start again, a line of words may be all that parts two specimens.
        headings = self._table.headings | ({} if "time" in self.roles.found else self._table.remarks)
        rest = [] if named_only else self.rest
        for chunk in self._table.chunks(tally.timeline.rows, stop):
            time = (
                self._role(chunk, "time")
                if "time" in self.roles.found
                else (tally.timeline.rows + np.arange(len(chunk))) * interval
            )
            chunk = tally.repairing.take(chunk, tally.timeline.rows, self._table)
            values = np.array(
                [*(self._role(chunk, role) for role in self.named), *(chunk[:, at] for at in rest)]
            )
            if block := tally.timeline.take(time, values, headings):
                tally.rows += len(block)
                tally.lowest = min(tally.lowest, block.values[0].min())
                tally.highest = max(tally.highest, block.values[0].max())
                yield block

    def check_clock(self) -> None:
        if self.pace is Pace.BACKWARDS and "time" in self.roles.found:
            raise InputError(
                f"{self._path}: its time, {self.roles.label(self.roles.found['time'].columns[0])}, runs "
                "backwards. If the newest row comes first, sort the rows and save them again. "
                "If only the clock is wrong, say how often the rows were taken, "
                + advice(
                    'in the form --rate "5 Hz", or choose another column with --map time=COLUMN.',
                    "under Rows a second, or make another column the time.",
                )
            )

    def check(self, tally: Tally) -> None:
        """Refuses a pass that met several tests, or none."""
        parts, part = tally.timeline.parts, self.options.part
        sizes = (
            Message("{}: {} rows, to {:.4g}", n, rows, kN(peak / 1e3))
            for n, (rows, peak) in tally.timeline.sizes.items()
        )
        each = joined("; ", [*sizes, *["…"] * (parts > len(tally.timeline.sizes))])
        if parts > 1 and not 0 < (part or 0) <= parts:
            raise InputError(
                f"{self._path}: it starts again in mid-file, so it holds {parts} tests ("
                + each
                + "). "
                + advice(
                    f"Choose one with --part 1 to {parts}. "
                    "If they are stages of one test, --part 0 joins them.",
                    "Choose under Test number; 0 reads all as one.",
                )
            )
        if (part or 0) > parts:
            raise InputError(
                f"{self._path}: holds one test only. "
                + advice("Leave --part out.", "Leave Test number empty.")
            )
        if not tally.rows:
            raise InputError(
                f"{self._path}: no row has both a time and a load. Check the columns, "
                + advice("and choose with --map.", "and set each one's role above it.")
            )

    def _role(self, chunk: Array, role: str) -> Array:
        assigned = self.roles.found[role]
        parts = [chunk[:, at] * size for at, size in zip(assigned.columns, assigned.sizes, strict=True)]
        total: Array = sum(parts[1:], parts[0])
        if role in STAND_INS and self.options.specimen:
            section = Section.of(self.options.specimen)
            moment = total if role == "moment" else total * section.moment_at_stress(1.0)
            total = (moment - section.dead_moment) / (section.shear_span / 2)
        return total

    def setup(self, found: Findings, reading: list[str], mounted_later: tuple[str, ...] = ()) -> Setup:
        options, roles = self.options, self.roles
        columns = [
            Column(
                role if number else "load",
                "force" if not number else kind_of(role) or "",
                ((first, 0.0), (first + 1, sign)),
            )
            for number, (role, sign, first) in enumerate(
                zip(self.named, found.signs, found.zeros, strict=True)
            )
        ]
        for at in self.rest:
            label, known = roles.names[at], unit_of(roles.units[at])
            label += " (log)" * bool(kind_of(label) or label == "step")
            shown = known and known[0] in SHOWN
            columns.append(
                Column(label, known[0], ((0.0, 0.0), (1.0, known[1])))
                if known and shown
                else Column(label, "count", unit=roles.units[at])
            )
        gauges = {
            role: Gauge(position="tension face" if role in options.tension_face else "bar level")
            for role in self.named
            if is_gauge(role)
        }
        for role in set(options.tension_face) - set(gauges):
            raise InputError.at(
                "--tension-face",
                f"{self._path} has no crack gauge {role}. "
                + advice(f"Name its column with --map {role}=COLUMN.", "Set its role above its column."),
            )
        origin = {
            "log": options.name or self._path.name,
            "reading": reading,
            "at": options.at,
            "stress": "measured" if options.measured_stress else None,
            "gauge_in_doubt": bool(roles.doubt),
        }
        rate = 1 / (found.step or 1.0)
        return Setup(
            tuple(columns),
            rate,
            options.specimen,
            gauges=gauges,
            mounted_later=mounted_later,
            origin=origin,
        )

    def account(self, found: Findings, tally: Tally) -> list[str]:
        """What was taken, and what was left out."""
        roles, table, timeline = self.roles, self._table, tally.timeline
        saved = (
            f"the saved choice {Path(self._choice.where).stem} fits"
            if self._choice
            else "no saved choice fits"
        )
        turned = [role for role, sign in zip(self.named, found.signs, strict=True) if sign < 0]
        return [
            *account.lines_told(table, timeline, tally.repairing.overflows),
            *[saved] * bool(self.options.saved),
            *[account.NAMELESS] * bool(self._choice and all(map(account.is_nameless, table.names))),
            *account.roles_told(roles, turned),
            *self.repairs.told(table, roles),
            *account.clock_told(table, timeline, self.pace, self._interval),
            *table.notes,
            *account.warnings(table, timeline, roles, found.step),
            *([WARNING + self.question] if self.question else []),
        ]

    @property
    def _interval(self) -> float | None:
        return 1 / self.options.rate if self.options.rate else self._table.interval

    @property
    def question(self) -> str | None:
        """About a guess that decides k_b."""
        return self.roles.doubt if self.options.specimen else None
