"""The ended lines of a text file, each given once, also while it grows."""

import codecs
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from daq.analysis.plausibility import WARNING
from daq.errors import InputError
from daq.logs.formats import cells, torn

BYTES_AT_ONCE = 1 << 21
MAX_LINE = 100_000


class Lines:
    def __init__(self, path: Path, encoding: str) -> None:
        self._path, self.encoding = path, encoding
        self._decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
        self.offset = self._count = 0
        self._unended = self._above = ""
        self._torn: list[int] = []
        self._after_return = False

    def read(self, file: BinaryIO, size: int) -> Iterator[str]:
        """Many lines at a time. Each ends with a line feed."""
        file.seek(self.offset)
        while self.offset < size and (data := file.read(min(BYTES_AT_ONCE, size - self.offset))):
            self.offset += len(data)
            if text := self._ended(data):
                yield text

    def whole(self, file: BinaryIO, size: int) -> Iterator[str]:
        """With a last line that has no end."""
        yield from self.read(file, size)
        if self._unended.strip("\0"):
            yield self._mended(self._unended + "\n")

    @property
    def notes(self) -> list[str]:
        if not self._torn:
            return []
        more = f", and so are {len(self._torn) - 1} more" * (len(self._torn) > 1)
        return [
            f"{WARNING}Line {self._torn[0]} is torn, as by a power cut{more}. "
            "The broken piece is left out, and rows may be missing there."
        ]

    def _mended(self, text: str) -> str:
        """The next whole lines."""
        if not torn.has_hole(text):
            self._above = text[text.rfind("\n", 0, -1) + 1 : -1] if text else self._above
            return text
        lines = split(text)
        for at, line in enumerate(lines):
            if torn.has_hole(line):
                lines[at], was_torn = torn.mended(line, self._above)
                self._torn += [self._count + at + 1] * was_torn
            self._above = line
        return "\n".join([*lines, ""])

    def _ended(self, data: bytes) -> str:
        if not (text := self._decoder.decode(data)):
            return ""
        # A carriage return ends a line at once, since some writers send no line feed after it.
        rest = text.removeprefix("\n") if self._after_return else text
        self._after_return = text.endswith("\r")
        if "\r" in rest:
            rest = rest.replace("\r\n", "\n").replace("\r", "\n")
        for unseen in "\ufeff\x1a":
            rest = rest.replace(unseen, "") if unseen in rest else rest
        as_read = rest is text and len(text) == len(data)  # which saves encoding it again, to count its lines
        text, start = self._unended + cells.narrowed(rest), 0
        text = torn.shortened(text) if torn.has_hole(text) else text
        while start + MAX_LINE < len(text):
            if (end := text.rfind("\n", start, start + MAX_LINE + 1)) < 0:
                number = self._count + text.count("\n", 0, start) + 1
                raise InputError(
                    f"{self._path}, line {number}: longer than the limit of {MAX_LINE} characters."
                )
            start = end + 1
        end = text.rfind("\n") + 1
        ended = self._mended(text[:end])
        self._unended = text[end:]
        self._count += _line_feeds(data if as_read else text.encode(errors="replace"))
        return ended


def _line_feeds(data: bytes) -> int:
    """Several times as quickly as `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))


def split(text: str) -> list[str]:
    """At line feeds alone."""
    return text.split("\n")[:-1]
