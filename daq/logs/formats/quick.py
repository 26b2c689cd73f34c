"""Plain lines of a known layout, parsed by Arrow. It declines what the careful way might read otherwise."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daq.events.samples import Array
from daq.logs.formats import cells
from daq.logs.formats.cells import EMPTY, NUMBER, STAMP, TEXT
from daq.logs.formats.layout import Layout
from daq.logs.formats.summaries import is_label

MISSING = ("", "NaN", "nan", "NAN", "#N/A", "N/A", "-")
BLOCK = 1 << 19  # bytes for each thread


def parse(text: str, delimiter: str, width: int, layout: Layout, decimal: str | None) -> Array | None:
    """The columns that are not text. Each line has `width` cells. `decimal` is None while it is unknown."""
    kept, types = len(layout.types) - layout.types.count(TEXT), layout.types.ljust(width, EMPTY)
    if decimal is None and ("." in text or ("," in text and (delimiter != "," or '"' in text))):
        return None
    if len(types) > width or (table := _read(text, delimiter, types, decimal or ".")) is None:
        return None
    columns = []
    for at, (kind, column) in enumerate(zip(types, table.columns, strict=True)):
        if kind != TEXT:
            parts = [(_seconds if kind == STAMP else _numbers)(part) for part in column.chunks if len(part)]
            columns.append(np.concatenate(parts))
        elif any(_needs_care(word.strip(), at in layout.labelled) for word in set(column.to_pylist())):
            return None
    values = np.array(columns)
    missing = np.isnan(values)
    usual = [kind != EMPTY for kind in types if kind != TEXT]
    if not missing[kept:].all() or (missing.any() and missing[usual].all(axis=0).any()):
        return None
    return values[:kept].T


def _needs_care(word: str, labelled: bool) -> bool:
    return cells.type_of(word) in (NUMBER, STAMP) or (not labelled and is_label(word))


def _read(text: str, delimiter: str, types: str, decimal: str) -> Any:
    import pyarrow
    from pyarrow import csv

    if delimiter == " ":
        if STAMP in types or '"' in text:
            return None
        text = (
            re.sub(r"  +", " ", text.replace("\t", " ")).replace(" \n", "\n").replace("\n ", "\n").lstrip(" ")
        )
    kinds = {
        str(at): pyarrow.string() if kind in (STAMP, TEXT) else pyarrow.float64()
        for at, kind in enumerate(types)
    }
    try:
        return csv.read_csv(
            pyarrow.py_buffer(text.encode(errors="replace")),
            csv.ReadOptions(column_names=list(kinds), block_size=BLOCK),
            csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=kinds, null_values=MISSING, decimal_point=decimal),
        )
    except pyarrow.ArrowInvalid:
        return None


def _numbers(part: Any) -> Array:
    """From its buffers, since Arrow's own way loads pandas."""
    known, data = part.buffers()
    rows = slice(part.offset, part.offset + len(part))
    values = np.frombuffer(data, np.float64)[rows]
    if not part.null_count:
        return values
    return np.where(np.unpackbits(np.frombuffer(known, np.uint8), bitorder="little")[rows], values, np.nan)


def _seconds(part: Any) -> Array:
    _, edges, data = part.buffers()
    ends = np.frombuffer(edges, np.int32)[part.offset : part.offset + len(part) + 1]
    if ends[-1] > ends[0] and not np.diff(ends, 2).any():
        codes = np.frombuffer(data, np.uint8)[ends[0] : ends[-1]].reshape(len(part), -1)
        if (found := _by_the_minute(codes)) is not None:
            return found
    return np.array([cells.seconds(cell.strip()) for cell in part.to_pylist()])


def _by_the_minute(codes: NDArray[np.uint8]) -> Array | None:
    """Stamps of one length that differ only in their seconds share the rest of the work."""
    if not (span := cells.seconds_span(codes[0].tobytes().decode("latin-1"))):
        return None
    digits = [at for at in range(*span) if at != span[0] + 2]
    values, rest = codes[:, digits] - ord("0"), codes.copy()
    rest[:, digits] = ord("0")
    minutes = rest.view(f"S{codes.shape[1]}")[:, 0]
    changes = np.flatnonzero(np.append(True, minutes[1:] != minutes[:-1]))
    texts = [minute.decode("latin-1") for minute in minutes[changes].tolist()]
    if values.max() > 9 or any(cells.seconds_span(text) != span for text in texts):
        return None
    whole = np.repeat([cells.seconds(text) for text in texts], np.diff(changes, append=len(codes)))
    seconds: Array = whole + values @ 10.0 ** np.arange(len(digits))[::-1] / 10.0 ** (len(digits) - 2)
    return seconds
