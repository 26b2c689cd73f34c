"""What a cell of a foreign table holds: a number, a time stamp, text, or nothing."""

import datetime
import math
import re
import string
from collections.abc import Sequence
from functools import lru_cache

from daq.files import units
from daq.logs.formats.decimal_marks import OTHER, Marks
from daq.logs.vocabulary import SENSOR, WORDS, plain, role_in_name

Row = list[str]
NUMBER, STAMP, TEXT, EMPTY = "n", "d", "t", "-"
_DIGITS = r"((\d+|\d{1,3}([.,' \u00a0\u202f]\d{3})+)([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?"
_NUMBER = re.compile(rf"[+\-−]?{_DIGITS}|\({_DIGITS}\)|{_DIGITS}-")
_PLAIN = re.compile(r"(?:-?\d++(?:[.,]\d++)?+\n)*+")
_MISSING = re.compile(
    r"|[-*?.–—]+|[+-]?(nan|inf(inity)?)|n/?a|null|none|#.*|over(flow|load|range)?|ovf|err(or)?", re.I
)
_DATE = r"(?:(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d\d?)\.(\d\d?)\.(\d{4}|\d\d)|\d\d?[-/]\w{1,3}[-/]\d{2,4})"
_CLOCK = r"(?:(\d{1,3}):)?(\d\d?):(\d\d(?:[.,]\d+)?)\s*([ap]m)?\s*(?:z|utc|gmt|([+-]\d\d):?(\d\d)?)?"
_STAMP = re.compile(rf"(?:{_DATE}[\sT_,-]+)?{_CLOCK}", re.I)
DATE_THEN_CLOCK = re.compile(rf"({_DATE}) +(?=\d\d?:\d\d)")
_BRACKETED = re.compile(r"(.*?)\s*[(\[{]\s*([^()\[\]{}]*?)\s*[)\]}]")
_NARROW = {ord(char) + 0xFEE0: char for char in string.ascii_letters + string.digits + "()[].+-/"}
MASSES = {"kg": "kgf", "kgs": "kgf", "kp": "kgf", "кг": "kgf", "tonne": "tf", "tonnes": "tf"}
_ABROAD = MASSES | {
    "н": "N", "кн": "kN", "кгс": "kgf", "тс": "tf", "мм": "mm", "мкм": "um", "с": "s", "сек": "s", "мс": "ms",
    "мин": "min", "秒": "s", "分": "min", "毫米": "mm", "牛": "N", "千牛": "kN",
}  # fmt: skip
_MORE_UNITS = dict.fromkeys(("d", "day", "days"), ("time", 86400.0))


def narrowed(text: str) -> str:
    """East Asian software writes full-width digits and brackets. Its commas stay: they separate nothing."""
    return text if text.isascii() else text.translate(_NARROW)


def type_of(cell: str) -> str:
    if _NUMBER.fullmatch(cell):
        return NUMBER
    if _MISSING.fullmatch(cell):
        return EMPTY
    return STAMP if _STAMP.fullmatch(cell) else TEXT


def types_of(row: Row) -> str:
    return NUMBER * len(row) if _PLAIN.fullmatch("\n".join([*row, ""])) else "".join(map(type_of, row))


def number(cell: str, marks: Marks) -> float:
    """An accountant's (1.5) and 1.5- are negative. A clock among numbers is its seconds."""
    cell = cell.strip()
    if not _NUMBER.fullmatch(cell):
        return seconds(cell) if re.fullmatch(r"[\d:]+:\d\d([.,]\d+)?", cell) else math.nan
    sign, digits = -1 if cell[0] in "(-−" or cell[-1] == "-" else 1, re.sub(r"['\s]", "", cell).strip("()+-−")
    other = OTHER[marks.decimal]
    if marks.grouped and re.fullmatch(rf"[1-9]\d{{0,2}}(\{other}\d{{3}})+(\{marks.decimal}\d*)?", digits):
        digits = digits.replace(other, "")
    try:
        return sign * float(digits.replace(",", "."))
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
    y, m, d, d2, m2, y2, hours, minutes, rest, half, zone, zone_minutes = found.groups()
    if hours is None and not re.fullmatch(r"\d+:[\d.,]+", cell):  # after a date, 13:08 is hours and minutes
        hours, minutes, rest = minutes, rest, "0"
    try:
        days = _day(y, m, d) if y else _day(y2, m2, d2) if y2 else 0
        hour = int(hours or 0) % 12 + 12 * (half.lower() == "pm") if half else int(hours or 0)
        ahead = 60 * int(zone) + int(zone[0] + (zone_minutes or "0")) if zone else 0
        return 86400 * days + 3600 * hour + 60 * (int(minutes) - ahead) + float(rest.replace(",", "."))
    except ValueError:
        return math.nan


def is_short_clock(cell: str) -> bool:
    """10:05 may be hours and minutes, or minutes and seconds."""
    return bool(re.fullmatch(r"\d\d?:\d\d", cell))


def seconds_span(cell: str) -> tuple[int, int] | None:
    """Where the seconds stand in a stamp that has hours, minutes and seconds."""
    found = _STAMP.fullmatch(cell)
    return found.span(9) if found and found[7] else None


def unit_of(text: str) -> tuple[str, float] | None:
    """Logs have more units than our own files. A mass stands for its weight."""
    key = text.strip().lower()
    return _MORE_UNITS.get(key) or units.find_unit(_ABROAD.get(key, text))


def bare(unit: str) -> str:
    return unit.strip("()[]{} ")


def could_be_time(name: str) -> bool:
    """It names no other quantity."""
    text = plain(name)
    return bool(re.search(WORDS["time"], text)) or not (role_in_name(name) or re.search(SENSOR, text))


def name_and_unit(heading: str, beside: Sequence[str] = ()) -> tuple[str, str]:
    """Splits "Load (kN)", "load_kN", "Load / kN" and "Kraft in kN". `beside` are all the table's headings.

    "min" is a minimum after another quantity, or after a name with which another heading begins.
    """
    name, unit = _split(heading)
    if unit.lower() == "min" and role_in_name(name) != "time":
        kin = sum(f"{plain(other)} ".startswith(f"{plain(name)} ") for other in beside)
        if kin > 1 or not could_be_time(name):
            return narrowed(heading), ""
    return name, unit


def _split(heading: str) -> tuple[str, str]:
    heading = narrowed(heading)
    if (found := _BRACKETED.fullmatch(heading)) and found[1] and unit_of(found[2]):
        return found[1].rstrip(" _,"), found[2]
    for gap in re.finditer(r"\s+in\s+|\s*[/,]\s*|[\s_]+", heading):
        name, unit = heading[: gap.start()], heading[gap.end() :]
        # A lone capital after a name is more often a label, as in "IWA_M" or "LVDT N".
        if (
            name
            and unit_of(unit)
            and (
                len(unit) > 1
                or unit in "smhV%"
                or (unit == "N" and not re.search("lvdt|pos|weg|disp|defl", name, re.I))
            )
        ):
            return name, unit
    return heading, ""
