"""Which column of a foreign log is which, from names and units."""

import re
from dataclasses import dataclass

import numpy as np

from daq.errors import InputError, suggest
from daq.events.samples import Array
from daq.files.channel import role_kind
from daq.logs.columns import clocks
from daq.logs.formats.cells import could_be_time, unit_of
from daq.logs.formats.table import Table
from daq.logs.vocabulary import (
    COMBINED,
    COUNTS,
    NOT_A_WIDTH,
    NOT_MEASURED,
    TOTAL,
    WORDS,
    number_in_name,
    plain,
    role_in_name,
)
from daq.messages import advice

_SIDES = (
    {"north", "south"},
    {"east", "west"},
    {"left", "right"},
    {"front", "back"},
    {"links", "rechts"},
    {"li", "re"},
    {"gauche", "droite"},
)
_USUAL = {
    "force": ("kN", "N", "lbf"),
    "length": ("mm", "um", "in"),
    "time": ("s", "ms"),
    "strain": ("um/m", "%"),
    "moment": ("kN*m", "kip*ft"),
    "stress": ("MPa", "ksi"),
}
STAND_INS = {"moment": "moment", "bar_stress": "stress"}  # hand-made tables give these in place of the load


@dataclass(frozen=True)
class Assigned:
    """The columns that add up to a role, and the size of each one's unit."""

    columns: tuple[int, ...]
    sizes: tuple[float, ...]
    assumed: bool = False


def kind_of(role: str) -> str | None:
    return role_kind(role) or ({"time": "time"} | STAND_INS).get(role)


def _is_mean_or_sum(own: Array, parts: Array) -> bool:
    known = np.abs(np.column_stack((own, parts))).max(axis=1) < 1e9
    own, parts = own[known], parts[known]
    if len(own) < 5:
        return False
    digit = next((10.0**-n for n in range(9) if np.allclose(own.round(n), own, 0, 1e-12)), 1e-9)
    if np.abs(parts - own[:, None]).max(axis=0).min() < 5 * digit:  # gauges that agree are each other's mean
        return False
    sizes = np.ptp(parts, axis=0)
    alike = sizes.min() > sizes.max() / 4  # or else it is a gauge, and one of the parts is a difference
    made = [parts.mean(axis=1), parts.sum(axis=1)] if alike else [parts.mean(axis=1)]
    return any(np.abs(own - each).max() <= 1.5 * digit for each in made)


class Roles:
    def __init__(self, table: Table, varying: list[bool], where: str) -> None:
        self.names, self.varying, self.where, self._table = table.names, varying, where, table
        self.units = ["s" if at in table.stamped else unit for at, unit in enumerate(table.units)]
        for at in table.short_clocks:
            self.units[at] = clocks.short_unit(table, at)[0]
        self.found: dict[str, Assigned] = {}
        self.stated: set[int] = set()  # the columns whose unit the user gave
        self.doubt: str | None = None  # about which column is LVDT 1

    def label(self, at: int) -> str:
        return f"{self.names[at]} [{self.units[at]}]" if self.units[at] else self.names[at]

    def _kind(self, at: int) -> str | None:
        found = unit_of(self.units[at])
        return found and found[0]

    def _lookup(self, wanted: str) -> int | None:
        def key(text: str) -> str:
            return re.sub(r"[\W_]", "", plain(text))

        if re.fullmatch(r"#\d+", wanted) and 0 < int(wanted[1:]) <= len(self.names):
            return int(wanted[1:]) - 1
        if wanted in self.names:
            return self.names.index(wanted)
        for at, name in enumerate(self.names):
            if key(wanted) in (key(name), key(name + self.units[at]), key(re.sub(r" CH=\d+", "", name))):
                return at
        return None

    def column(self, wanted: str, option: str) -> int:
        at = self._lookup(wanted.strip())
        if at is None:
            raise InputError.at(option, f'no column "{wanted}". {suggest(wanted, self.names)}', self.where)
        return at

    def set_unit(self, target: str, unit: str) -> None:
        if unit_of(unit) is None:
            raise InputError.at("--unit", f'"{unit}" is not a known unit. Try kN, N, lbf, kip, mm, in or s.')
        columns = self.found[target].columns if target in self.found else (self.column(target, "--unit"),)
        for at in columns:
            self.units[at] = unit
        self.stated.update(columns)

    def map(self, role: str, wanted: str) -> None:
        if kind_of(role) is None:
            known = (
                "time",
                "load",
                "stroke",
                "deflection",
                "crack1",
                "crack2",
                "bar_strain1",
                "concrete_strain1",
                *STAND_INS,
            )
            raise InputError.at("--map", f'"{role}" is not a role. {suggest(role, known)}')
        parts = [wanted] if self._lookup(wanted) is not None else wanted.split("+")
        self.found[role] = Assigned(tuple(self.column(part, f"--map {role}") for part in parts if wanted), ())

    def _derived(self, name: str) -> bool:
        """Our own export gives each gauge again, as the width at the tension face."""
        return bool(re.fullmatch(r"crack\d_face", name)) and name.removesuffix("_face") in self.names

    def _free(self, role: str) -> list[int]:
        taken = {at for assigned in self.found.values() for at in assigned.columns}
        return [
            at
            for at, name in enumerate(self.names)
            if at not in taken
            and not re.search(NOT_MEASURED, plain(name))
            and (role != "time" or (self.varying[at] and could_be_time(name)))
            and not self._derived(name)
        ]

    def _candidates(self, role: str, kind: str) -> list[int]:
        free = self._free(role)
        named = [
            at for at in free if re.search(WORDS[role], plain(self.names[at])) and self._kind(at) == kind
        ]
        named = [
            at
            for at in named
            if kind != "length" or role_in_name(self.names[at]) not in {"crack", "deflection"} - {role}
        ]
        named = [at for at in named if role != "crack" or not re.search(NOT_A_WIDTH, plain(self.names[at]))]
        unitless = [
            at
            for at in free
            if role_in_name(self.names[at]) == role
            and self._kind(at) is None
            and (role == "load" or not self.units[at] or role == "time")
            and not re.search(COUNTS, plain(self.names[at]) if role != "time" else "")
            and not re.search(NOT_A_WIDTH, plain(self.names[at]) if role == "crack" else "")
        ]
        by_unit = [at for at in free if self._kind(at) == kind and role in ("load", "time")]
        found = named or (by_unit or unitless if role == "time" else unitless or by_unit)
        # A dead LVDT 1 must not be passed over for LVDT 2.
        numbered = [at for at in found if role == "crack" and number_in_name(self.names[at]) in (1, 2)]
        return [at for at in found if self.varying[at] or at in numbered] or found

    def _load(self) -> tuple[int, ...]:
        found = self._candidates("load", "force")
        totals = [at for at in found if re.search(TOTAL, plain(self.names[at]))]
        if len(found) < 2 or len(totals) == 1:
            return tuple(totals or found)
        words = [set(re.sub(r"ch=\d+", "", plain(self.names[at])).split()) for at in found]
        if len(found) == 2 and words[0] ^ words[1] in _SIDES:
            return tuple(found)
        first, second = (self.names[at] for at in found[:2])
        raise InputError(
            f"{self.where}: several columns could be the load: {', '.join(map(self.label, found))}. "
            + advice(
                'Name the one that it is with --map "load=COLUMN". '
                f"Only if two cells share the load on one beam, "
                f'add them, as in --map "load={first}+{second}".',
                "Set each column's role above it.",
            )
        )

    def _beside_load(self, found: list[int]) -> list[int]:
        """With specimens side by side, a name repeats: the one that goes with the load is taken."""
        load = self.found["load"].columns[:1] if "load" in self.found else ()
        turn = self.names[load[0]].partition("#")[2] if load else ""
        same = [at for at in found if self.names[at].partition("#")[2] == turn]
        bases = {re.sub(r"#\d+$", "", self.names[at]) for at in found}
        twins = [
            n for n in self.names if load and n.partition("#")[0] == self.names[load[0]].partition("#")[0]
        ]
        if len(twins) > 1 and len(bases) < len(found):
            return same
        tag = re.findall(r"\d+", self.names[load[0]]) if load else []
        return sorted(found, key=lambda at: not tag or re.findall(r"\d+", self.names[at]) != tag)

    def guess(self, with_specimen: bool) -> None:
        if not self.found.keys() & {"load", *STAND_INS}:
            if load := self._load():
                self.found["load"] = Assigned(load, ())
            for role, kind in STAND_INS.items() if not load else ():
                if not self.found.keys() & set(STAND_INS) and (found := self._candidates(role, kind)):
                    self.found[role] = Assigned((found[0],), ())
        for role in ("crack", "bar_strain", "concrete_strain"):
            found = self._gauges(with_specimen) if role == "crack" else self._candidates(role, "strain")
            self._number(role, self._beside_load(found))
        if "time" not in self.found and (found := self._beside_load(self._candidates("time", "time"))):
            timed = self._beside_load([at for at in self._free("time") if self._kind(at) == "time"])
            load = self.found["load"].columns if "load" in self.found else ()
            self.found["time"] = Assigned((clocks.best(self._table, found, timed, load),), ())
        for role in ("deflection", "stroke"):
            if role not in self.found and (found := self._candidates(role, "length")):
                found.sort(key=lambda at: not re.search(r"mi[dt]|cent|milieu", plain(self.names[at])))
                self.found[role] = Assigned((self._beside_load(found)[0],), ())

    def _gauges(self, with_specimen: bool) -> list[int]:
        """A mean of gauges is no gauge, unless the file has nothing else."""
        named = self._candidates("crack", "length")
        given = [at for role, each in self.found.items() if role.startswith("crack") for at in each.columns]
        found = [at for at in named if not re.search(COMBINED, plain(self.names[at]))]
        found = [at for at in found if not self._made_of(at, [*given, *found])]
        if not found and with_specimen:
            taken = {at for assigned in self.found.values() for at in assigned.columns}
            found = [
                at
                for at, n in enumerate(self.names)
                if at not in taken and re.fullmatch(r"lvdt ?\(?[12]\)?", plain(n))
            ]
        return found if found or given else named

    def _made_of(self, at: int, gauges: list[int]) -> bool:
        """Whatever its name, it is the mean or the sum of the other gauges, to the last digit."""
        others = [other for other in gauges if other != at]
        if len(others) < 2 or number_in_name(self.names[at]) or not self._table.rows:
            return False
        rows = self._table.sample()
        return _is_mean_or_sum(rows[:, at], rows[:, others])

    def _number(self, role: str, found: list[int]) -> None:
        """By the numbers in their names. Where those do not tell, by the order of the names."""
        numbers = {at: number_in_name(self.names[at]) for at in found}
        free = [number for number in range(1, 10) if f"{role}{number}" not in self.found]
        own = list(numbers.values())
        if own.count(None) == 1 and 1 in free and 1 not in own:  # as in "Crack" and "Crack 2"
            own[own.index(None)] = 1
        if len(set(own)) == len(own) and set(own) <= set(free) and (1 in own or 1 not in free):
            pairs = sorted(zip(map(int, filter(None, own)), found, strict=True))
        else:
            ranked = sorted(found, key=lambda at: (numbers[at] is None, numbers[at], plain(self.names[at])))
            pairs = list(zip(free, ranked, strict=False))
            if role == "crack" and found and 1 in free:
                first = self.names[ranked[0]]
                self.doubt = (
                    f'Is "{first}" LVDT 1, whose k_b stands for the beam? The names do not tell. '
                    + advice(
                        "Say which column is, with --map crack1=COLUMN.",
                        "Say which column is, where the columns' roles are chosen.",
                    )
                )
        self.found |= {f"{role}{number}": Assigned((at,), ()) for number, at in pairs}

    def size_up(self) -> None:
        """Checks each role's unit. Where a wrong one would spoil a result, none is assumed."""
        for role, assigned in list(self.found.items()):
            kind, sizes, assumed = kind_of(role), [], False
            for at in assigned.columns:
                unit = unit_of(self.units[at])
                if not self.units[at] and role in ("time", "stroke", "deflection"):
                    unit, assumed = (kind or "", 1.0), True
                if unit is None or unit[0] != kind:
                    raise self._unit_wanted(role, at)
                sizes.append(unit[1])
            self.found[role] = Assigned(assigned.columns, tuple(sizes), assumed)
            if not assigned.columns:
                del self.found[role]

    def _unit_wanted(self, role: str, at: int) -> InputError:
        """It offers several, since the first that comes to hand may well be wrong."""
        kind, unit = kind_of(role) or "", self.units[at]
        has = f'the unit "{unit}", which is not a {kind}' if unit else "no unit"
        rivals = [self.label(other) for other in range(len(self.names)) if self._kind(other) == kind]
        largest = self._table.largest(at)
        return InputError(
            f'{self.where}: the {role} column "{self.names[at]}" has {has}.'
            + f" It reaches {largest:g}." * (largest > 0)
            + " If you know the unit of those numbers, "
            + advice(
                "state it: " + " or ".join(f"--unit {role}={usual}" for usual in _USUAL.get(kind, ())),
                "set it above the column",
            )
            + ". Or choose another column"
            + advice(" with --map", "")
            + f", such as {rivals[0] if rivals else ''}" * (role == "load" and bool(rivals))
            + "."
        )
