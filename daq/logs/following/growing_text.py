"""Keeps a table level with a text file that is being written."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

from daq.errors import InputError
from daq.logs.following.growth import NotYet, Replaced, so_far
from daq.logs.formats import cells, sources
from daq.logs.formats.choices import decimal_for, encoding_among
from daq.logs.formats.layout import Layout, trimmed
from daq.logs.formats.lines import Lines, split
from daq.logs.formats.parser import Lessons, Parser
from daq.logs.formats.reading import wrong_encoding
from daq.logs.formats.sources import SURELY_THE_CURVE
from daq.logs.formats.table import Table
from daq.logs.options import Options
from daq.logs.vocabulary import role_in_name

COMPARED_BYTES = 4096  # at each end of what was read
LOOK_AGAIN = 1.25  # times the lines of the last look at the layout


@dataclass(frozen=True)
class Form:
    """All that decides which numbers the lines give."""

    delimiter: str
    layout: Layout

    def fits(self, lines: list[str]) -> bool:
        """More rows of the same table leave the form as it is, and save the search for it."""
        rows = [row for line in lines if (row := trimmed(sources.split(line, self.delimiter)))]
        types = self.layout.types
        for found in (cells.types_of(row).ljust(len(types), cells.EMPTY) for row in rows):
            if len(found) > len(types) or found.count(cells.NUMBER) <= found.count(cells.TEXT):
                return False
            if any(have not in (want, cells.EMPTY) for have, want in zip(found, types, strict=True)):
                return False
        return True


@dataclass
class Filling:
    """The lines of one form, as they are parsed into a table."""

    form: Form
    lessons: Lessons
    parser: Parser
    own_notes: int  # how many of the table's notes are about the form

    @property
    def table(self) -> Table:
        return self.parser.table


class GrowingText:
    """The form is guessed from the first lines, which are kept to be parsed again under a new guess."""

    def __init__(self, path: Path, options: Options) -> None:
        self._path, self._options = path, options
        self._size, self._first_bytes, self._last_bytes = 0, b"", b""
        self._lines: Lines | None = None
        self._sniffed = 0  # bytes, when the encoding was last guessed
        self._head: list[str] = []
        self._looked = 0  # lines, when the form was last searched for
        self._filling: Filling | None = None
        self._revised: Filling | None = None  # the last one that proved wrong, for its lessons
        self._skipped = (options.from_line or 1) - 1
        self._notes: list[str] = []
        self._at_end = False  # whether the last lines belong to the table
        self._lack = ""

    @property
    def settled(self) -> bool:
        """Whether the columns are those that will stay."""
        return self._filling is not None and self._stays(self._filling)

    def _stays(self, filling: Filling) -> bool:
        """The search is over, or the last lines are plainly a curve."""
        table, count = filling.table, len(self._head)
        return count >= self._skipped + sources.LOOKED_AT or (
            self._at_end
            and count >= filling.form.layout.start + SURELY_THE_CURVE
            and (bool(table.stamped) or "time" in map(role_in_name, table.names))
        )

    def update(self, file: BinaryIO, size: int) -> Table:
        """A new table means that the rows given so far are void."""
        if size < self._size or self._ends(file, self._size) != (self._first_bytes, self._last_bytes):
            raise Replaced
        self._size, (self._first_bytes, self._last_bytes) = size, self._ends(file, size)
        try:
            while not self._read(file, size):
                self._filling, self._lines, self._revised = None, None, self._filling
        except UnicodeError:
            self._lines = None
            raise wrong_encoding(self._path) from None
        except (InputError, OSError):
            self._lines = None  # lines were taken and not parsed, so the next poll starts over
            raise
        if self._filling is None:
            raise NotYet(self._lack)
        notes = self._filling.table.notes
        notes[self._filling.own_notes :] = self._lines.notes if self._lines else []
        if question := self._filling.lessons.evidence.question(str(self._path)):
            raise InputError(question) if len(self._head) >= sources.LOOKED_AT else NotYet(so_far(question))
        return self._filling.table

    @staticmethod
    def _ends(file: BinaryIO, size: int) -> tuple[bytes, bytes]:
        count = min(size, COMPARED_BYTES)
        file.seek(0)
        first = file.read(count)
        file.seek(size - count)
        return first, file.read(count)

    def _reader(self, file: BinaryIO) -> Lines:
        """Plain ASCII turns out to be a code page when its first other character comes."""
        if self._lines and self._sniffed >= sources.ENCODING_BYTES:
            return self._lines
        file.seek(0)
        start = file.read(min(self._size, sources.ENCODING_BYTES))
        encoding, self._notes = sources.encoding_for(start, encoding_among(self._options, start))
        try:
            sources.refuse_binary(start, encoding, self._path)
        except InputError:
            if len(start) >= sources.SAMPLE_BYTES:
                raise
            raise NotYet(f"{self._path} does not look like text so far.") from None
        self._sniffed = len(start)
        if self._lines is None or self._lines.encoding != encoding:
            self._lines, self._head, self._looked = Lines(self._path, encoding), [], 0
            self._filling, self._lack = None, f"{self._path} has no whole line yet."
        return self._lines

    def _read(self, file: BinaryIO, size: int) -> bool:
        """False if a line has shown that the earlier ones were read wrongly."""
        for text in self._reader(file).read(file, size):
            self._take(text)
            if self._filling and self._filling.parser.outdated:
                return False
        return True

    def _take(self, text: str) -> None:
        room, known = self._skipped + sources.LOOKED_AT - len(self._head), len(self._head)
        early = split(text)[:room] if room else []
        sources.refuse_wide(early, self._path)
        before = next((line for line in reversed(self._head) if line.strip()), "")
        self._head += early
        filling = self._filling
        if early and self._in_doubt([before, *early]):
            filling = self._look()
        if filling is not self._filling and filling:
            text = "".join(f"{line}\n" for line in self._head[:known]) + text
        self._filling = filling
        if filling:
            try:
                filling.parser.add_text(text, filling.form.delimiter)
            except InputError as error:
                if self._stays(filling):
                    raise
                self._filling, self._lack = None, so_far(error)

    def _in_doubt(self, new: list[str]) -> bool:
        return (
            self._filling is None
            or self._filling.table.rows < SURELY_THE_CURVE
            or not self._at_end
            or len(self._head) >= min(LOOK_AGAIN * self._looked, self._skipped + sources.LOOKED_AT)
            or not self._filling.form.fits(new)
        )

    def _look(self) -> Filling | None:
        assert self._lines
        self._looked, self._lack = len(self._head), f"{self._path} has only a header so far."
        form = None
        try:
            first = self._head[self._skipped :]
            delimiter, rows, layout = sources.table_in(first, self._path, self._options.from_line)
            self._at_end, form = layout.last, Form(delimiter, replace(layout, size=0, last=False))
            if self._filling and self._filling.form == form:
                return self._filling
            if self._revised and self._revised.form == form:
                lessons = self._revised.lessons
            else:
                lessons = Lessons(layout, rows, decimal_for(self._options, layout))
            described = sources.described(self._lines.encoding, delimiter)
            parser = Parser(layout, lessons, str(self._path), described, "line")
            parser.table.notes[:0] = self._notes
            return Filling(form, lessons, parser, len(parser.table.notes))
        except InputError as error:
            if self._looked >= self._skipped + sources.LOOKED_AT:
                raise
            if form:
                self._lack = so_far(error)
            return None
