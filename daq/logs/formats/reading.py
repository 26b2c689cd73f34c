"""Reads a finished log, of any kind, into a table."""

import itertools
from collections.abc import Callable, Iterator
from pathlib import Path

from daq.errors import InputError
from daq.logs.formats import cells, sources, tdms, workbook
from daq.logs.formats import table as tables
from daq.logs.formats.choices import decimal_for, encoding_among
from daq.logs.formats.lines import Lines, split
from daq.logs.formats.parser import Lessons, Parser
from daq.logs.formats.sources import SURELY_THE_CURVE
from daq.logs.formats.table import Table
from daq.logs.options import Options
from daq.messages import advice
from daq.storage.saving import is_full

Progress = Callable[[float], None]  # is told the share that is done


def table_for(group: tdms.Group) -> Table:
    """An empty one."""
    table = Table(group.names, group.units, group.description, "row")
    table.stamped, table.interval = group.stamped, group.interval
    table.notes += group.notes
    return table


def refuse_large(size: int, path: Path) -> None:
    if size > sources.MAX_BYTES:
        raise InputError(f"{path}: larger than the limit of 4 GB. Export a part of it, or fewer channels.")


def wrong_encoding(path: Path) -> InputError:
    return InputError(
        f"{path}: is not text in that encoding. "
        + advice("Name the right one with --encoding.", "Choose another Encoding.")
    )


def _parsed(begin: Callable[[], Parser], feed: Callable[[Parser], Iterator[None]]) -> Table:
    """Again from the top, whenever a late line changes how the earlier ones must be read."""
    while True:
        parser = begin()
        if not any(parser.outdated for _ in feed(parser)):
            parser.finish()
            return parser.table


def _settled(table: Table, lessons: Lessons, path: Path) -> Table:
    if question := lessons.evidence.question(str(path)):
        raise InputError(question)
    return table


def _from_text(path: Path, start: bytes, options: Options, progress: Progress) -> Table:
    encoding, notes = sources.encoding_for(start, encoding_among(options, start))
    sources.refuse_binary(start, encoding, path)
    size, skipped = path.stat().st_size, (options.from_line or 1) - 1
    with path.open("rb") as file:
        every = itertools.chain.from_iterable(map(split, Lines(path, encoding).whole(file, size)))
        first = list(itertools.islice(every, skipped, skipped + sources.LOOKED_AT))
        sources.refuse_wide(first, path)
        delimiter, head, layout = sources.table_in(first, path, options.from_line)
        lessons = Lessons(layout, head, decimal_for(options, layout))

        def feed(parser: Parser) -> Iterator[None]:
            lines = Lines(path, encoding)
            for some in lines.whole(file, size):
                parser.add_text(some, delimiter)
                progress(lines.offset / size)
                yield
            parser.table.notes += lines.notes

        described = sources.described(encoding, delimiter)
        table = _parsed(lambda: Parser(layout, lessons, str(path), described, "line"), feed)
    table.notes[:0] = notes
    return _settled(table, lessons, path)


def read_header(path: Path, options: Options) -> Table | None:
    """The columns of a text log that has no rows yet, if its last lines name some."""
    with path.open("rb") as file:
        start = file.read(sources.ENCODING_BYTES)
        encoding, _ = sources.encoding_for(start, encoding_among(options, start))
        lines = [line for some in Lines(path, encoding).read(file, len(start)) for line in split(some)]
    last = next((line for line in reversed(lines) if line.strip()), "")
    delimiter = max("\t;,|", key=last.count)
    row = sources.split(last.rstrip(delimiter), delimiter)
    worded = len(row) > 1 and cells.NUMBER not in cells.types_of(row)
    if not worded or start.startswith(tdms.START) or len(lines) > sources.LOOKED_AT // 10:
        return None
    # A header is known by the rows below it, so it is given some.
    made_up = [delimiter.join(["0"] * len(row))] * SURELY_THE_CURVE
    layout = sources.table_in([*lines, *made_up], path, None)[2]
    return Table(layout.names, layout.units, "") if layout.names_row and layout.start == len(lines) else None


def _from_workbook(path: Path, options: Options) -> Table:
    sheet = workbook.choose(path, options.sheet, options.from_line)
    lessons = Lessons(sheet.layout, sheet.head, decimal_for(options, sheet.layout))

    def feed(parser: Parser) -> Iterator[None]:
        rows = sheet.rows()
        while some := list(itertools.islice(rows, 500)):
            parser.add(some)
            yield

    described = f'sheet "{sheet.name}" of a workbook'
    table = _parsed(lambda: Parser(sheet.layout, lessons, str(path), described, "row"), feed)
    table.uncalculated = sheet.uncalculated
    if sheet.others:
        table.notes.append(
            f"other sheets hold tables too: {', '.join(sheet.others)}; "
            + advice("--sheet chooses one", "type one's name under Sheet")
        )
    return _settled(table, lessons, path)


def _from_tdms(path: Path, name: str | None, progress: Progress) -> Table:
    """Given the name, npTDMS would trust an index file, which may promise more than there is."""
    with path.open("rb") as source, tdms.opened(source, path) as file:
        group = tdms.choose(file, name, path, cut=tdms.ends_early(source))
        table = table_for(group)
        table.notes += [group.cut_short] if group.cut_short else []
        for start in range(0, group.rows, size := 16 * tables.CELLS_AT_ONCE // len(group.channels)):
            table.append(tdms.rows_of(group.channels, start, min(start + size, group.rows)))
            progress(table.rows / group.rows)
    return table


def read_table(path: Path, options: Options, progress: Progress = lambda _: None) -> Table:
    try:
        refuse_large(path.stat().st_size, path)
        with path.open("rb") as file:
            start = file.read(sources.ENCODING_BYTES)
        if start.startswith(tdms.START):
            return _from_tdms(path, options.sheet, progress)
        if start.startswith(workbook.STARTS):
            return _from_workbook(path, options)
        return _from_text(path, start, options, progress)
    except OSError as error:
        cure = "Make room in the folder for temporary files." if is_full(error) else "Check the path."
        raise InputError(f"{path}: cannot be read ({error.strerror}). {cure}") from None
    except UnicodeError:
        raise wrong_encoding(path) from None
