"""Formulas that hold no values. A script that writes a workbook does not calculate them."""

import re
import zipfile
from pathlib import Path

_FORMULA = re.compile(
    rb'<c r="([A-Z]{1,3})\d+"([^>]*)>\s*<f\b[^>]*(?:/>|>[^<]*</f>)\s*(?:<v ?/>|<v>([^<]*)</v>)?\s*</c>'
)
CURE = "Open the workbook in Excel or LibreOffice, recalculate it, and save it."


def _columns(archive: zipfile.ZipFile, member: str, zero_is_none: bool) -> set[bytes]:
    empty, filled, tail = set(), set(), b""
    with archive.open(member) as file:
        while data := file.read(1 << 20):
            data, tail = tail + data, data[-2000:]
            for column, marks, value in _FORMULA.findall(data) if b"<f" in data else ():
                if value not in (b"", b"0") or (value and not zero_is_none):
                    filled.add(column)
                elif b'"str"' not in marks:  # which is a formula that gives ""
                    empty.add(column)
    return empty - filled


def never_calculated(path: Path) -> bool:
    """Whether a column of any sheet has formulas, and not one of them has a value."""
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        book = archive.read("xl/workbook.xml") if "xl/workbook.xml" in names else b""
        # Some libraries put 0 in place of the value, and then ask for a calculation on opening.
        put_off = bool(re.search(rb'fullCalcOnLoad="(1|true)"|calcMode="manual"', book))
        sheets = (name for name in names if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name))
        return any(_columns(archive, name, put_off) for name in sheets)
