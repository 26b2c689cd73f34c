"""What a cell of a foreign table holds: a number, a time stamp, text, or nothing."""

import datetime
import math
import re
import string
from collections.abc import Iterable
from functools import lru_cache

from daq.files import units

NUMBER, STAMP, TEXT, EMPTY = "n", "d", "t", "-"
_NUMBER = re.compile(r"[+\-−]?((\d+|\d{1,3}([.,' \u00a0\u202f]\d{3})+)([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?")
_MISSING = re.compile(
    r"|[-*?.–—]+|[+-]?(nan|inf(inity)?)|n/?a|null|none|#.*|over(flow|load|range)?|ovf|err(or)?", re.I
)
_DATE = r"(?:(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d\d?)\.(\d\d?)\.(\d{4}|\d\d)|\d\d?[-/]\w{1,3}[-/]\d{2,4})"
_CLOCK = r"(?:(\d{1,3}):)?(\d\d?):(\d\d(?:[.,]\d+)?)\s*([ap]m)?\s*(?:z|[+-]\d\d:?\d\d)?"
_STAMP = re.compile(rf"(?:{_DATE}[\sT_,-]+)?{_CLOCK}", re.I)
DATE_THEN_CLOCK = re.compile(rf"({_DATE}) +(?=\d\d?:\d\d)")
_BRACKETED = re.compile(r"(.*?)\s*[(\[{]\s*([^()\[\]{}]*?)\s*[)\]}]")
_NARROW = {ord(char) + 0xFEE0: char for char in string.ascii_letters + string.digits + "()[].+-/"}


def narrowed(text: str) -> str:
    """East Asian software writes full-width digits and brackets. Its commas stay: they separate nothing."""
    return text if text.isascii() else text.translate(_NARROW)


def type_of(cell: str) -> str:
    if _NUMBER.fullmatch(cell):
        return NUMBER
    if _MISSING.fullmatch(cell):
        return EMPTY
    return STAMP if _STAMP.fullmatch(cell) else TEXT


def decimal_mark(numbers: Iterable[str]) -> tuple[str | None, bool]:
    """The mark, or None if "1,234" is all there is to go by; and whether thousands are grouped."""
    votes, unsure = {".": 0, ",": 0}, set()
    for cell in numbers:
        marks = re.findall(r"[.,]", cell)
        if len(set(marks)) == 2:
            return marks[-1], True
        if len(marks) > 1:
            return ("," if marks[0] == "." else "."), True
        if marks and re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", cell):
            unsure.add(marks[0])
        elif marks:
            votes[marks[0]] += 1
    if votes[","] or votes["."]:
        mark = max(votes, key=lambda key: votes[key])
        return mark, bool(unsure - {mark}) and not all(votes.values())
    return (None if "," in unsure else "."), False


def number(cell: str, mark: str, grouped: bool) -> float:
    if grouped:
        cell = cell.replace("." if mark == "," else ",", "")
    try:
        return float(re.sub(r"['\s]", "", cell).replace(",", ".").replace("−", "-"))
    except ValueError:
        return math.nan


@lru_cache(maxsize=64)
def _day(year: str, month: str, day: str) -> int:
    return datetime.date(int(year) + 2000 * (len(year) == 2), int(month), int(day)).toordinal() - 738_000


def seconds(cell: str) -> float:
    """A date such as 01/02/2024 could be either day, so only its clock is used."""
    found = _STAMP.fullmatch(cell)
    if found is None:
        return math.nan
    y, m, d, d2, m2, y2, hours, minutes, rest, half = found.groups()
    if hours is None and not re.fullmatch(r"\d+:[\d.,]+", cell):  # after a date, 13:08 is hours and minutes
        hours, minutes, rest = minutes, rest, "0"
    try:
        days = _day(y, m, d) if y else _day(y2, m2, d2) if y2 else 0
        hour = int(hours or 0) % 12 + 12 * (half.lower() == "pm") if half else int(hours or 0)
        return 86400 * days + 3600 * hour + 60 * int(minutes) + float(rest.replace(",", "."))
    except ValueError:
        return math.nan


def bare(unit: str) -> str:
    return unit.strip("()[]{} ")


def name_and_unit(heading: str) -> tuple[str, str]:
    """Splits "Load (kN)", "Load [kN]", "load_kN", "Load / kN" and "Kraft in kN"."""
    heading = narrowed(heading)
    if (found := _BRACKETED.fullmatch(heading)) and found[1] and units.find_unit(found[2]):
        return found[1].rstrip(" _,"), found[2]
    for gap in re.finditer(r"\s+in\s+|\s*[/,]\s*|[\s_]+", heading):
        name, unit = heading[: gap.start()], heading[gap.end() :]
        # A lone capital after a name is more often a label, as in "IWA_M" or "LVDT N".
        if (
            name
            and units.find_unit(unit)
            and (
                len(unit) > 1
                or unit in "smhV%"
                or (unit == "N" and not re.search("lvdt|pos|weg|disp|defl", name, re.I))
            )
        ):
            return name, unit
    return heading, ""
