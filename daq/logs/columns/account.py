"""How a log was read, in words, and what about that reading is doubtful."""

import re

from daq.analysis.plausibility import WARNING
from daq.files.setup import is_gauge
from daq.logs.columns import clocks
from daq.logs.columns.roles import Roles
from daq.logs.columns.timeline import Timeline
from daq.logs.formats import formulas
from daq.logs.formats.cells import MASSES, unit_of
from daq.logs.formats.ledger import Ledger, Line
from daq.logs.formats.table import Pace, Table
from daq.logs.vocabulary import role_in_name
from daq.messages import advice

A_CURVE = 10  # lines: a shorter table is a list of results
SUMMARIES = 12  # lines: more of them may be readings with a label
MANY = 0.02  # of the rows
SLOWEST, FASTEST = 600.0, 2e-5  # s between rows
NAMELESS = (
    f"{WARNING}The file has no names, so only the number of its columns fits the saved choice. Check them."
)


def is_nameless(name: str) -> bool:
    return bool(re.fullmatch(r"column \d+", name))


def spoken(seconds: float) -> str:
    for size, name in ((31_557_600, "years"), (86_400, "days"), (3600, "hours"), (60, "minutes")):
        if seconds >= 2 * size:
            return f"{seconds / size:.3g} {name}"
    return f"{seconds:.3g} s"


def lines_told(table: Table, timeline: Timeline, overflows: int) -> list[str]:
    ledger = table.ledger.joined(timeline.ledger, table.line_of)
    overflow = f"; {overflows} overflow markers taken as missing" * bool(overflows)
    read = ledger.counts.get(Line.DATA, 0)
    return [
        f"{table.description}: {read} rows read, {ledger.left_out} left out{overflow}",
        ledger.told(table.line),
    ]


def roles_told(roles: Roles, turned: list[str]) -> list[str]:
    lines = []
    for role, assigned in roles.found.items():
        unit = f", no unit given, taken as {'s' if role == 'time' else 'mm'}" * assigned.assumed
        if force := MASSES.get(mass := roles.units[assigned.columns[0]].lower()):
            unit = f", {mass} taken as {force}"
        columns = " + ".join(map(roles.label, assigned.columns))
        lines.append(f"{role} = {columns}{unit}{', sign reversed' * (role in turned)}")
    return lines


def clock_told(table: Table, timeline: Timeline, pace: Pace, interval: float | None) -> list[str]:
    lines = [
        f"the clock {how} at {table.line} {table.line_of(row)}"
        + f", and {count - 1} times more" * (count > 1)
        + "; the time runs on"
        for how, (count, row) in timeline.mended.items()
    ]
    if timeline.clock.tick is None:
        why = "no time column" if pace is Pace.STEADY else "the time column is of no use"
        cure = advice("--rate changes that", "Rows a second changes that")
        apart = f"are {interval:g} s apart" if interval else "are taken as 1 s apart; " + cure
        lines.append(f"{why}: rows " + apart)
    elif pace is Pace.COARSE:
        lines.append(
            f"{WARNING}Many rows share each time. If they came at an even pace, "
            + advice("give it with --rate.", "give it under Rows a second.")
        )
    return lines


def _lost(ledger: Ledger, word: str) -> list[str]:
    counts, firsts, found = ledger.counts, ledger.firsts, list[str]()
    if (count := counts.get(Line.OTHER_TABLE, 0)) >= min(A_CURVE, counts.get(Line.DATA, 0)) and count:
        first = firsts[Line.OTHER_TABLE]
        found.append(
            f"{count} {word}s, from {word} {first}, belong to another table, which was not read. "
            "If that is the test, " + advice(f"add --from-line {first}.", f"give {first} as the First line.")
        )
    for reason in (Line.TOO_WIDE, Line.NO_TIME, Line.NO_LOAD, Line.OUT_OF_ORDER, Line.REMARK):
        if counts.get(reason, 0) > max(A_CURVE / 2, MANY * counts.get(Line.DATA, 0)):
            found.append(
                f"{counts[reason]} {word}s were left out ({reason}), and the peak may be among them. "
                f"Look at {word} {firsts[reason]}."
            )
    if counts.get(Line.SUMMARY, 0) > SUMMARIES:
        found.append(
            f"{counts[Line.SUMMARY]} {word}s were taken for summaries, such as Max or Mean, and left out. "
            f"Look at {word} {firsts[Line.SUMMARY]}."
        )
    return found


def warnings(table: Table, timeline: Timeline, roles: Roles, step: float | None) -> list[str]:
    found = _lost(table.ledger.joined(timeline.ledger, table.line_of), table.line)
    if timeline.joined is not None:
        found.append(
            f"A heading comes again above {table.line} {table.line_of(timeline.joined)}, with the load off. "
            "All is read as one test. If there are several, choose one "
            + advice("with --part.", "under Test number.")
        )
    for role, assigned in roles.found.items():
        for at in assigned.columns:
            if table.low.value[at] > table.high.value[at] and not is_gauge(role):
                found.append(f'"{table.names[at]}" holds no number. Its cells need them bare, with no unit.')
            own, taken = table.units[at], roles.units[at]
            if role != "time" and unit_of(own) and unit_of(own) != unit_of(taken):
                found.append(
                    f'The file gives "{table.names[at]}" in {own}, but it is read in {taken}, as chosen.'
                )
    for at in table.short_clocks.intersection(roles.found["time"].columns if "time" in roles.found else ()):
        if clocks.short_unit(table, at)[1] and at not in roles.stated:
            found.append(
                f'"{table.names[at]}" is taken as hours and minutes. '
                "If it is minutes and seconds, " + advice("add --unit time=s.", "set its unit to s.")
            )
    for name, varies in zip(table.names, roles.varying, strict=True) if table.uncalculated else ():
        if role_in_name(name) and not varies:
            found.append(f'"{name}" never changes, and some formulas hold no values. {formulas.CURE}')
    for name in table.words:
        if (meant := role_in_name(name)) and not any(known.startswith(meant) for known in roles.found):
            found.append(f'"{name}" holds text, and was not read. It needs plain numbers, or clock times.')
    if step and "time" in roles.found and not timeline.clock.stamped and not FASTEST < step < SLOWEST:
        unit = roles.units[roles.found["time"].columns[0]]
        likely = "d" if step < 1 else "ms" if unit in ("s", "") else "s"
        found.append(
            f"The rows would be {spoken(step)} apart, and the test last {spoken(step * timeline.rows)}. "
            f"The time's unit is probably wrong. If it is in {likely}, "
            + advice(f"add --unit time={likely}.", "set that above its column.")
        )
    return [WARNING + text for text in found]
