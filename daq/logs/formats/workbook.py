"""Rows of cells from a workbook, within a bounded memory."""

import datetime
import itertools
import re
import warnings
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook

from daq.errors import InputError, suggest
from daq.logs.formats import cells, formulas, sources
from daq.logs.formats.cells import Row
from daq.logs.formats.layout import Layout, trimmed
from daq.logs.vocabulary import role_in_name
from daq.messages import advice

STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
MAX_BYTES = 500 * 10**6  # unpacked
MAX_STRINGS = 50 * 10**6  # bytes of shared text, which either reader keeps in memory
IN_MEMORY = 6 * 10**6  # cells, of the rectangle that holds a sheet: some 75 bytes each

Rows = Callable[[], Iterator[Row]]


@dataclass
class Sheet:
    name: str
    rows: Rows
    head: list[Row]
    layout: Layout
    others: list[str]  # the other sheets that hold a table
    uncalculated: bool  # some formulas of the workbook hold no values


def _cell(value: object) -> str:
    if isinstance(value, float):  # with no decimal mark, since text cells beside it may use a comma
        digits, _, power = f"{value:.16e}".partition("e")
        return f"{digits.replace('.', '')}e{int(power or 0) - 16}" if value % 1 else f"{value:.0f}"
    if isinstance(value, datetime.timedelta):
        return _cell(value.total_seconds())
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat()
    if isinstance(value, datetime.date):  # the row at midnight
        return f"{value.isoformat()}T00:00:00"
    return "" if value is None else str(value).replace("\n", " ")


def _row(values: Iterable[object]) -> Row:
    return [_cell(value) for value in values]


def _area(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> int:
    """Of the rectangle that holds a sheet's cells. One stray cell can make it vast."""
    rows, columns, tail = 1, 1, b""
    with archive.open(member) as file:
        while (data := file.read(1 << 20)) and rows * columns <= IN_MEMORY:
            data, tail = tail + data, data[-40:]
            rows = max(rows, *map(int, re.findall(rb"row r=[\"'](\d{1,9})", data)), 1)
            for name in set(re.findall(rb" r=[\"']([A-Z]{1,3})\d", data)):
                columns = max(columns, sum((code - 64) * 26**n for n, code in enumerate(reversed(name))))
    return max(rows * columns, member.file_size // 40)


def _fits_in_memory(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return True
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
        if sum(member.file_size for member in members) > MAX_BYTES:
            raise InputError(f"{path}: unpacks to more than the limit of 500 MB. Export it as text.")
        if any("sharedStrings" in m.filename and m.file_size > MAX_STRINGS for m in members):
            raise InputError(f"{path}: holds more than the limit of 50 MB of text. Export it as text.")
        sheets = (m for m in members if re.fullmatch(r"xl/worksheets/[^/]+\.xml", m.filename))
        return all(_area(archive, member) <= IN_MEMORY for member in sheets)


def _loaded(path: Path, name: str) -> Iterator[Row]:
    with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
        sheet = book.get_sheet_by_name(name)
    merged, first = defaultdict(list), (sheet.start or (0, 0))[1]
    for (top, left), (_, right) in sheet.merged_cell_ranges or ():
        merged[top].append((left, right))
    for at, row in enumerate(map(_row, sheet.iter_rows() if sheet.height else ())):
        for left, right in merged.get(at, ()):  # a unit in a merged cell is that of each column below it
            places = range(len(row))[max(0, left - first) : right - first + 1]
            if places and cells.unit_of(cells.bare(row[places[0]])):
                row[places.start : places.stop] = [row[places[0]]] * len(places)
        yield row


def _streamed(path: Path, name: str) -> Iterator[Row]:
    """Ten times slower, but it holds one row at a time."""
    import openpyxl

    with path.open("rb") as file:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles
            sheet = openpyxl.load_workbook(file, read_only=True, data_only=True)[name]
        if hasattr(sheet, "reset_dimensions"):  # a chart has none
            sheet.reset_dimensions()
            yield from map(_row, sheet.iter_rows(values_only=True))


def _guarded(read: Callable[[Path, str], Iterator[Row]], path: Path, name: str) -> Iterator[Row]:
    try:
        yield from read(path, name)
    except Exception as error:  # the libraries raise many kinds on a damaged file
        raise _damaged(path, error) from None


def _damaged(path: Path, error: Exception) -> InputError:
    return InputError(f"{path}: cannot be opened as a workbook ({error}). {sources.HOW_TO_EXPORT}")


def choose(path: Path, wanted: str | None, from_line: int | None) -> Sheet:
    try:
        read = _loaded if _fits_in_memory(path) else _streamed
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            names = book.sheet_names
        uncalculated = formulas.never_calculated(path)
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
        raise _damaged(path, error) from None
    if wanted and wanted not in names:
        raise InputError(f'{path}: no sheet "{wanted}". {suggest(wanted, names)}')
    found, skipped = [], (from_line or 1) - 1
    for name in [wanted] if wanted else names:
        rows = partial(_guarded, read, path, name)
        first = itertools.islice(rows(), skipped, skipped + sources.LOOKED_AT)
        head, layout = sources.table_among(
            [trimmed(row[: sources.MAX_COLUMNS + 1]) for row in first], from_line
        )
        if layout:
            found.append(Sheet(name, rows, head, layout, [], uncalculated))
    if not found and uncalculated:
        raise InputError(f"{path}: its formulas hold no values. {formulas.CURE}")
    if not found:
        raise InputError(f"{path}: no sheet holds a table of numbers. {sources.HOW_TO_EXPORT}")
    loaded = [sheet for sheet in found if "load" in map(role_in_name, sheet.layout.names)] or found
    best = max(loaded, key=lambda sheet: sheet.layout.size)
    rivals = [sheet.name for sheet in loaded if sheet.layout.names == best.layout.names]
    if len(rivals) > 1:
        raise InputError(
            f"{path}: the sheets {', '.join(rivals)} each hold a curve. "
            + advice("Choose one with --sheet.", "Type one's name under Sheet.")
        )
    best.others = [sheet.name for sheet in found if sheet is not best]
    return best
