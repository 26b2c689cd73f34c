"""Keeps the summaries of recordings between starts. It may be deleted at any time, and never fails."""

import contextlib
import functools
import hashlib
import json
import logging
import os
import sqlite3
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from daq.json_values import Json
from daq.version import __version__

ENDS = 1 << 14  # bytes
TABLE = "CREATE TABLE IF NOT EXISTS tests (name TEXT PRIMARY KEY, size, changed, content, release, summary)"
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Summarised:
    name: str
    size: int
    changed: int  # ns
    content: str
    summary: Json


def content_of(path: Path) -> str:
    """Tells a recording from any other, whatever its date: it begins with its run, and only ever grows."""
    with path.open("rb") as file:
        start, size = file.read(ENDS), os.fstat(file.fileno()).st_size
        file.seek(max(size - ENDS, 0))
        return f"{size} {hashlib.sha256(start + file.read(ENDS)).hexdigest()[:32]}"


@functools.cache
def _release() -> str:
    """Any other code may read a recording otherwise, whatever its version number."""
    code = b"".join(path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    return f"{__version__} {hashlib.sha256(code).hexdigest()[:16]}"


class SummaryCache:
    def __init__(self, folder: Path) -> None:
        self._path = folder / "tests.sqlite"

    @contextlib.contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        """For a moment only, so that Windows lets the folder be copied or moved."""
        self._path.parent.mkdir(exist_ok=True)
        with contextlib.closing(sqlite3.connect(self._path, timeout=1)) as database, database:
            database.execute("PRAGMA synchronous = OFF")
            database.execute(TABLE)
            yield database

    def _give_up(self, error: Exception) -> None:
        log.warning("The list's cache cannot be used: %s", error)
        if not isinstance(error, sqlite3.OperationalError):  # which means busy, full or read-only
            with contextlib.suppress(OSError):
                self._path.unlink()

    def load(self) -> list[Summarised]:
        try:
            with self._open() as database:
                asked = "SELECT name, size, changed, content, summary FROM tests WHERE release = ?"
                rows = database.execute(asked, [_release()]).fetchall()
            return [Summarised(*row[:4], dict(json.loads(row[4]))) for row in rows]  # type: ignore[call-arg]
        except (OSError, sqlite3.Error, ValueError, TypeError) as error:
            self._give_up(error)
            return []

    def store(self, found: Sequence[Summarised]) -> None:
        rows = [(s.name, s.size, s.changed, s.content, _release(), json.dumps(s.summary)) for s in found]
        try:
            with self._open() as database:
                database.executemany("REPLACE INTO tests VALUES (?, ?, ?, ?, ?, ?)", rows)
        except (OSError, sqlite3.Error) as error:
            self._give_up(error)
