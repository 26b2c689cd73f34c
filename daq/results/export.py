"""Samples as CSV, xlsx or Parquet."""

import csv
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path

import numpy as np

from daq.errors import InputError
from daq.files.unit_systems import System
from daq.recording.reader import is_recording
from daq.results.arrays import Columns, in_units
from daq.results.xlsx import workbook
from daq.storage.saving import replacing

EXCEL_ROWS = 1_048_576


def output_file(path: Path) -> AbstractContextManager[Path]:
    """A scratch file for a path that the user chose, which must not be one that is kept for good."""
    if path.is_file() and is_recording(path):
        raise InputError(f"{path}: is a recording, which is never overwritten. Choose another --out.")
    if path.with_suffix(".issue.json").is_file() and path.suffix == ".pdf":
        raise InputError(f"{path}: is an issued report, which is never overwritten. Choose another --out.")
    return replacing(path)


def thinned(parts: Iterable[Columns], rate: float) -> Iterator[Columns]:
    """From each interval: its first row, and those of the highest and lowest load."""
    waiting: Columns = {}
    for part in itertools.chain(parts, [None]):
        table = (
            waiting
            if part is None
            else {k: np.concatenate((waiting[k], v)) if waiting else v for k, v in part.items()}
        )
        if not table:
            return
        interval, load = np.floor(table["time_s"] * rate + 1e-6), table["load_kN"]
        end = len(load) if part is None else int(interval.searchsorted(interval[-1]))
        starts = np.flatnonzero(np.diff(interval[:end], prepend=-np.inf))
        keep = [starts, *(np.lexsort((sign * load[:end], interval[:end]))[starts] for sign in (1, -1))]
        rows = np.unique(np.concatenate(keep))
        waiting = {name: column[end:] for name, column in table.items()}
        if len(rows):
            yield {name: column[rows] for name, column in table.items()}


def inert(text: str) -> str:
    """Keeps a spreadsheet from running a user's text as a formula."""
    return "'" + text if text.lstrip()[:1] in ("=", "+", "-", "@") else text


def _rows(part: Columns) -> Iterator[tuple[float | str, ...]]:
    for start in range(0, len(part["time_s"]), 10_000):
        yield from zip(*(column[start : start + 10_000].tolist() for column in part.values()), strict=True)


def _csv(path: Path, names: list[str], parts: Iterable[Columns]) -> None:
    # Excel needs the byte-order mark to show "µ", but other programs trip over it.
    with path.open("w", newline="", encoding="utf-8" if "".join(names).isascii() else "utf-8-sig") as file:
        writer = csv.writer(file)
        writer.writerow(map(inert, names))
        for part in parts:
            writer.writerows(
                [inert(v) if isinstance(v, str) else "" if math.isnan(v) else f"{v:.10g}" for v in row]
                for row in _rows(part)
            )


def _xlsx(path: Path, names: list[str], parts: Iterable[Columns]) -> None:
    options = {
        "constant_memory": True,
        "strings_to_formulas": False,
        "strings_to_urls": False,
        "use_zip64": True,
    }
    with workbook(path, options) as book:
        for number, row in enumerate(itertools.chain.from_iterable(map(_rows, parts))):
            page, line = divmod(number, EXCEL_ROWS - 1)
            if line == 0:  # a full sheet goes on in the next
                sheet = book.add_worksheet(f"samples {page + 1}" if page else "samples")
                sheet.freeze_panes(1, 0)
                sheet.set_column(0, len(names), 16)
                for at, name in enumerate(names):
                    sheet.write_string(0, at, name)
            for at, value in enumerate(row):
                if isinstance(value, str):
                    sheet.write_string(line + 1, at, value)
                elif math.isfinite(value):
                    sheet.write_number(line + 1, at, value)


def _parquet(path: Path, names: list[str], parts: Iterable[Columns]) -> None:
    import pyarrow
    import pyarrow.parquet

    schema = pyarrow.schema(
        [(name, pyarrow.string() if name == "step" else pyarrow.float64()) for name in names]
    )
    with pyarrow.parquet.ParquetWriter(path, schema) as writer:
        for part in parts:
            writer.write_table(pyarrow.table(part, schema=schema))


FORMATS: dict[str, Callable[[Path, list[str], Iterable[Columns]], None]] = {
    ".csv": _csv,
    ".xlsx": _xlsx,
    ".parquet": _parquet,
}


def export(parts: Iterable[Columns], path: Path, rate: float | None = None, units: System = System.SI) -> int:
    """Returns the number of rows written."""
    write = FORMATS.get(path.suffix.lower())
    if write is None:
        raise InputError(f"{path}: the name must end in .csv, .xlsx or .parquet.")
    remaining, count = (in_units(part, units) for part in (thinned(parts, rate) if rate else parts)), 0
    first = next(remaining, None)
    if first is None:
        raise InputError("The recording holds no samples, so there is nothing to export.")

    def counted() -> Iterator[Columns]:
        nonlocal count
        for part in itertools.chain([first], remaining):
            count += len(part["time_s"])
            yield part

    with output_file(path) as scratch:
        write(scratch, list(first), counted())
    return count
