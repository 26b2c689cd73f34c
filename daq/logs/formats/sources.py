"""A text log's encoding, its delimiter, and the table in its first lines."""

import codecs
import csv
import itertools
import re
import statistics
from dataclasses import replace
from pathlib import Path

from daq.errors import InputError
from daq.files import text
from daq.logs.formats import cells, code_pages
from daq.logs.formats.cells import Row
from daq.logs.formats.header import is_units_row, regrouped
from daq.logs.formats.layout import Layout, find, trimmed
from daq.logs.formats.ledger import Line
from daq.messages import advice

MAX_BYTES = 4 * 10**9
MAX_COLUMNS = 1000
LOOKED_AT = 3000  # rows, to find the table in
SURELY_THE_CURVE = 30  # rows; a shorter table may be a list of results, with the curve still to come
LOOKED_AT_MOST = 3 * 10**6  # characters, of very long rows
ENCODING_BYTES = 1 << 20  # to find the encoding in
SAMPLE_BYTES = 4000  # to tell text from binary
JOINS = 0.05  # of the lines, at most
DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
HOW_TO_EXPORT = (
    "Export it as text from the program that wrote it: ASCII or Excel in catman, raw data as CSV in "
    "Bluehill, TRA in testXpert, CSV in Trapezium, tab-delimited text in MTS software."
)


class NoTable(InputError):
    """The file holds no rows of numbers, which one that is being written may yet get."""


def _spaced(line: str) -> Row:
    if '"' in line:
        return [a or b for a, b in re.findall(r'"([^"]*)"|(\S+)', line)]
    return (cells.DATE_THEN_CLOCK.sub(r"\1T", line) if ":" in line else line).split()


def split(line: str, delimiter: str) -> Row:
    if delimiter == " ":
        return _spaced(line)
    # Line by line, so that a stray quote cannot swallow the rows after it.
    return (
        next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        if '"' in line
        else line.split(delimiter)
    )


def table_among(rows: list[Row], from_line: int | None) -> tuple[list[Row], Layout | None]:
    """`rows` begin at `from_line`. What comes back counts from the top of the file."""
    if (layout := find(rows, first=from_line is not None)) is None or not from_line:
        return rows, layout
    above = [Line.SKIPPED] * (from_line - 1) + layout.above
    return [Row()] * (from_line - 1) + rows, replace(layout, start=len(above), above=above)


def _without_joins(layout: Layout, body: list[str], delimiter: str) -> Layout:
    """A torn line and the next, run together, have more cells than the table. They add no column to it."""
    if len(layout.names_row) >= len(layout.types):
        return layout
    widths = [len(split(line, delimiter)) for line in body if line.strip()]
    usual = max(statistics.mode(widths), len(layout.names_row))
    if cells.NUMBER not in layout.types[usual:] or sum(width > usual for width in widths) > JOINS * len(
        widths
    ):
        return layout
    return replace(layout, types=layout.types[:usual], names=layout.names[:usual], units=layout.units[:usual])


def _layout(lines: list[str], delimiter: str, from_line: int | None) -> tuple[list[Row], Layout | None]:
    rows = [trimmed(split(line, delimiter)) for line in lines]
    if delimiter == " " and (layout := find(rows, first=from_line is not None)):
        width = len(rows[layout.start])
        for at in range(layout.start):
            if len(rows[at]) > width:  # a line of no use stays one, so as not to pass for blank
                headed = is_units_row(rows[at + 1]) and len(rows[at + 1]) == width
                unnamed = [f"column {place + 1}" for place in range(width)] if headed else ["-"]
                rows[at] = regrouped(lines[at], width) or unnamed
    head, layout = table_among(rows, from_line)
    layout = layout and _without_joins(layout, lines[layout.start - len(head) + len(rows) :], delimiter)
    if not (layout and layout.names_row):
        return head, layout
    at = max(
        place for place in range(layout.start - len(head) + len(rows)) if rows[place] == layout.names_row
    )
    if len(split(lines[at], delimiter)) >= len(layout.types.rstrip(cells.EMPTY + cells.TEXT)):
        return head, layout
    if delimiter == "," and "." not in "".join(lines[at + 1 :]):  # they are split at their decimal commas
        return table_among([*rows[:at], ["-"], *rows[at + 1 :]], from_line)
    return head, replace(layout, short_of_names=True)


def _merit(layout: Layout | None) -> tuple[bool, int]:
    """Split at its decimal commas, a table has more numbers but no names that fit them."""
    if layout is None:
        return False, 0
    columns = len(layout.types.rstrip(cells.EMPTY))
    return columns > 1 and len(layout.names_row) >= columns, layout.size


def encoding_for(start: bytes, named: str | None) -> tuple[str, list[str]]:
    """With a note, if it is a doubtful guess."""
    name, rival = named or text.encoding_of(start), None
    if not named and name == "cp1252":
        name, rival = code_pages.guess(start)
    try:
        encoding = codecs.lookup(name).name
        start[:SAMPLE_BYTES].decode(encoding, errors="replace")  # "hex" is known, but not as text
    except LookupError:
        raise InputError.at(
            "--encoding", f'"{named}" is not known. Try utf-8, cp1252 or shift_jis.'
        ) from None
    return encoding, [
        "if names look garbled, " + advice(f"add --encoding {rival}", "choose another Encoding")
    ] * bool(rival)


def refuse_binary(start: bytes, encoding: str, path: Path) -> None:
    if start.startswith((b"%PDF-", b"\x89PNG", b"\xff\xd8\xff")):
        raise InputError(f"{path}: is a PDF or a picture, and no log. {HOW_TO_EXPORT}")
    sample = start[:SAMPLE_BYTES].decode(encoding, errors="replace")
    if (
        len(re.findall(r"[\x00-\x08\x0e-\x19]", re.sub(r"\0{2,}|\0(?=\s*\n)|(?<=\n)\0", "", sample)))
        > len(sample) / 100
    ):
        raise InputError(f"{path}: is a binary file of a kind that is not read. {HOW_TO_EXPORT}")


def refuse_wide(lines: list[str], path: Path) -> None:
    if any(max(map(line.count, "\t;|")) > MAX_COLUMNS or line.count(",") > 2 * MAX_COLUMNS for line in lines):
        raise InputError(f"{path}: has more than the limit of {MAX_COLUMNS} columns. Export fewer channels.")


def table_in(lines: list[str], path: Path, from_line: int | None) -> tuple[str, list[Row], Layout]:
    """The delimiter, the lines as rows, and the table among them."""
    sizes = itertools.accumulate(map(len, lines))
    lines = [line for line, size in zip(lines, sizes, strict=True) if size <= LOOKED_AT_MOST]
    sample = "".join(lines)
    tried = {d: _layout(lines[:600], d, None)[1] for d in DELIMITERS if d in sample or d == "\t"}
    if not any(tried.values()):
        tried = {d: _layout(lines, d, None)[1] for d in tried}
    # A tab or a semicolon is never part of a number, so one that makes a table settles it.
    sure = [
        d
        for d in "\t;|"
        if (found := tried.get(d))
        and found.types.count(cells.NUMBER) > 1
        and found.size > len(lines[:600]) / 2
    ]
    delimiter = max(sure or tried, key=lambda d: _merit(tried[d]))
    head, layout = _layout(lines, delimiter, from_line)
    if not lines and not from_line:
        raise NoTable(f"{path}: is empty, so it has no table. Check that the test program has saved it.")
    if layout is None:
        further = (
            " If it begins further down, " + advice("say where with --from-line.", "give the First line.")
        ) * (len(lines) == LOOKED_AT)
        among = (
            f"the {LOOKED_AT} lines from line {from_line}" if from_line else f"its first {LOOKED_AT} lines"
        )
        raise (InputError if further else NoTable)(
            f"{path}: no table of numbers in {among}." + further + f" {HOW_TO_EXPORT}"
        )
    return delimiter, head, layout


def described(encoding: str, delimiter: str) -> str:
    return f"{encoding} text separated by {DELIMITERS[delimiter]}"
