"""The list of tests. The files are the truth: this only remembers what each was found to hold.

It reads no recording itself. Its user asks for the `next_to_read`, has it summarised, and puts it in.
It is used from one thread.
"""

import contextlib
import datetime
import json
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field

from daq.files.document import Table, Text
from daq.json_values import Json
from daq.laboratory.folder import DataFolder
from daq.laboratory.names import NOT_TEXT, is_stray, readable
from daq.laboratory.past_tests import ASIDE
from daq.laboratory.register import Known
from daq.laboratory.rereading import BeamReading, reading_in
from daq.laboratory.summary import CLOSED, unreadable
from daq.laboratory.summary_cache import Summarised, SummaryCache, content_of
from daq.recording.spares import RESCUED, bring_back, rescued_from

Shelf = Literal["tests", "drills", "aside"]
Column = Literal["started", "specimen", "series", "method", "outcome", "kb", "peak_kN"]
AT_A_TIME = 100
SEARCHED = ("file", "started", "specimen", "series", "method", "outcome", "remarks")


class Query(Table):
    shelf: Shelf = "tests"
    search: Text = ""
    series: Text | None = None  # as `Row.series` has it
    files: Annotated[list[Text], Field(max_length=200)] = []
    sort: Column = "started"
    rising: bool = False
    start: Annotated[int, Field(ge=0)] = 0
    count: Annotated[int, Field(ge=1, le=200)] = 50


class Place(NamedTuple):
    aside: bool
    away: bool  # a rescued recording that is not yet back in the folder
    whole: str | None  # the rescued recording of which this is only the beginning


@dataclass(frozen=True)
class Row:
    path: Path
    size: int
    changed: int  # ns
    summary: Json | None  # None until it has been read
    place: Place

    @cached_property
    def stamp(self) -> tuple[str, int, int]:
        return self.path.name, self.size, self.changed

    @cached_property
    def shown(self) -> Json:
        changed = datetime.datetime.fromtimestamp(max(self.changed, 0) / 1e9, datetime.UTC)
        summary = self.summary or {"started": changed.isoformat(), "unread": True}
        shown = summary | {"file": readable(self.path.name), "aside": self.place.aside, "warning": None}
        shown["version"] = self.size
        if self.place.whole:
            return shown | CLOSED | {"warning": f"Only the first part of {self.place.whole}."}
        if self.place.away:
            return shown | {"warning": f"Not in the data folder: copy {self.path} to a safe place."}
        return shown

    @cached_property
    def reading(self) -> BeamReading | None:
        return reading_in(self.summary)

    @cached_property
    def as_text(self) -> str:
        return json.dumps(self.shown)

    @cached_property
    def words(self) -> str:
        found = [str(self.shown.get(key) or "") for key in SEARCHED]
        return " ".join([*found, "simulated" * bool(self.shown.get("simulated"))]).casefold()

    @cached_property
    def shelf(self) -> Shelf:
        return "aside" if self.place.aside else "drills" if self.shown.get("drill") else "tests"

    @cached_property
    def series(self) -> str:
        """Simulated and real beams are never one series."""
        name = self.shown.get("series")
        return f"{name}{' (simulated)' * self.shown['simulated']}" if name else ""


def _in_order(value: Any) -> Any:
    """Beam 2 comes before beam 10."""
    return re.sub(r"\d+", lambda n: n[0].zfill(12), value.casefold()) if isinstance(value, str) else value


def _recordings(shelf: Path) -> Iterator[os.DirEntry[str]]:
    with contextlib.suppress(FileNotFoundError, NotADirectoryError), os.scandir(shelf) as entries:
        for entry in entries:
            counts = entry.name.endswith((".mcap", ASIDE)) and not is_stray(entry.name) and entry.is_file()
            if counts and (not entry.is_symlink() or Path(entry).resolve().parent == shelf):
                yield entry


def _stamp(path: Path) -> tuple[int, int] | None:
    with contextlib.suppress(OSError):
        status = path.stat()
        return status.st_size, status.st_mtime_ns
    return None


class Listing:
    def __init__(self, folder: DataFolder) -> None:
        self.rows: dict[str, Row] = {}
        self._folder, self._cache = folder, SummaryCache(folder.cache)
        self._running: Path | None = None
        self._looked_at: object = None
        self._contents: dict[object, str] = {}  # of the unread, by their stamp
        self._sorted: dict[object, list[Row]] = {}
        self._series: list[str] | None = None

    @cached_property
    def _by_name(self) -> dict[str, Summarised]:
        return {known.name: known for known in self._cache.load()}

    @cached_property
    def _by_content(self) -> dict[str, Json]:
        return {known.content: known.summary for known in self._by_name.values()}

    def _show(self, rows: dict[str, Row]) -> None:
        if rows != self.rows:
            self.rows, self._sorted, self._series = rows, {}, None

    def _outside(self, running: Path | None) -> object:
        """Changes when a file comes or goes, and costs the same however many there are."""
        folder = self._folder
        return running, _stamp(folder.path), _stamp(folder.training), rescued_from(folder.path)

    def glance(self, running: Path | None) -> None:
        if self._outside(running) != self._looked_at:
            self.look(running)

    def look(self, running: Path | None) -> None:
        """At every file. The `running` test is no past test yet."""
        if running is None:
            bring_back(self._folder.path)
        self._running, self._looked_at = running, self._outside(running)
        found: dict[str, os.DirEntry[str] | Path] = {
            entry.name: entry
            for shelf in (self._folder.training, self._folder.path)
            for entry in _recordings(shelf)
        }
        away = rescued_from(self._folder.path)
        found |= away
        rows = {}
        for name, entry in found.items():
            if name.endswith(".mcap") and not (running and name == running.name):
                whole = name.removesuffix(".mcap") + RESCUED
                with contextlib.suppress(FileNotFoundError):
                    place = Place(name + ASIDE in found, name in away, whole if whole in found else None)
                    rows[name] = self._row(entry, place)
        self._show(rows)

    def _row(self, entry: os.DirEntry[str] | Path, place: Place) -> Row:
        status, row, known = entry.stat(), self.rows.get(entry.name), self._by_name.get(entry.name)
        stamp = status.st_size, status.st_mtime_ns
        if row and (row.size, row.changed, row.place) == (*stamp, place):
            return row
        summary = known.summary if known and (known.size, known.changed) == stamp else None
        if readable(entry.name) != entry.name:
            summary = unreadable(NOT_TEXT)
        return Row(Path(entry), *stamp, summary, place)

    def _ordered(self, shelf: Shelf, column: Column = "started", rising: bool = False) -> list[Row]:
        """Those without that value come last, either way."""
        if (key := (shelf, column, rising)) not in self._sorted:
            rows = [row for row in self.rows.values() if row.shelf == shelf]
            rows.sort(key=lambda row: (row.shown["started"], row.path.name), reverse=not rising)
            if column != "started":
                have = [row for row in rows if row.shown.get(column) is not None]
                have.sort(key=lambda row: _in_order(row.shown[column]), reverse=not rising)
                rows = have + [row for row in rows if row.shown.get(column) is None]
            self._sorted[key] = rows
        return self._sorted[key]

    def unread(self) -> list[Row]:
        """Newest first."""
        if "unread" not in self._sorted:
            rows = (row for row in self.rows.values() if row.summary is None)
            self._sorted["unread"] = sorted(rows, key=lambda row: row.changed, reverse=True)
        return self._sorted["unread"]

    def next_to_read(self) -> tuple[Row, str] | None:
        """The newest that must be read whole, with its content. None while others are still to be looked at.

        Those that were only copied, renamed or touched are put in on the way, a few at each call.
        """
        strangers = [row for row in self.unread() if row.stamp not in self._contents]
        found: list[tuple[Row, str | None, Json]] = []
        for row in strangers[:AT_A_TIME]:
            try:
                self._contents[row.stamp] = content_of(row.path)
            except OSError as error:
                found.append((row, None, unreadable(f"cannot be read ({error.strerror}).")))
        for row in self.unread():
            if (content := self._contents.get(row.stamp)) in self._by_content:
                found.append((row, content, self._by_content[content]))
        self.put(found)
        if len(strangers) > AT_A_TIME or not (rows := self.unread()):
            return None
        return rows[0], self._contents[rows[0].stamp]

    def put(self, read: Sequence[tuple[Row, str | None, Json]]) -> None:
        """Each row as it was before it was read. Without a content, a summary lasts until the next start."""
        if not read:
            return
        rows, kept = dict(self.rows), []
        for row, content, summary in read:
            name = row.path.name
            if (now := rows.get(name)) and now.stamp == row.stamp:
                rows[name] = replace(now, summary=summary)
            if content and _stamp(row.path) == (row.size, row.changed):
                kept.append(Summarised(name, row.size, row.changed, content, summary))
                self._by_name[name], self._by_content[content] = kept[-1], summary
        self._show(rows)
        if kept:
            self._cache.store(kept)

    def tests(self) -> list[Row]:
        """Newest first, with no drill and none that is set aside."""
        return self._ordered("tests")

    def _matching(self, query: Query) -> list[Row]:
        rows = self._ordered(query.shelf, query.sort, query.rising)
        for word in query.search.casefold().split():
            rows = [row for row in rows if word in row.words]
        if files := set(query.files):
            rows = [row for row in rows if row.path.name in files]
        return rows if query.series is None else [row for row in rows if row.series == query.series]

    def page(self, query: Query) -> Json:
        """An amendment leaves no trace on the folder, so the files on the page are looked at themselves."""
        part = slice(query.start, query.start + query.count)
        rows = self._matching(query)
        if any(_stamp(row.path) != (row.size, row.changed) for row in rows[part]):
            self.look(self._running)
            rows = self._matching(query)
        return {"tests": [row.shown for row in rows[part]], "total": len(rows), "unread": len(self.unread())}

    def series(self) -> list[str]:
        if self._series is None:
            self._series = sorted({row.series for row in self.tests()} - {""}, key=_in_order)
        return self._series

    def known(self) -> list[Known]:
        return [
            Known(
                name,
                row.shown.get("run"),
                row.shown.get("specimen"),
                row.size,
                row.reading,
                row.summary is None,
            )
            for name, row in self.rows.items()
        ]

    def _earlier_name(self, name: str, size: int) -> str:
        """No file can have it."""
        return f"{name}/{name in self.rows and self.rows[name].shown.get('run')}/{size}"

    def earlier(self, name: str, size: int) -> Json | None:
        """The summary of a recording as it was at that size, if one has been put in."""
        known = self._by_name.get(self._earlier_name(name, size))
        return known.summary if known else None

    def put_earlier(self, name: str, size: int, summary: Json) -> None:
        key = self._earlier_name(name, size)
        self._by_name[key] = Summarised(key, size, 0, key, summary)
        if "error" not in summary:
            self._cache.store([self._by_name[key]])

    def tested(self) -> Json:
        """The last test of each beam that was loaded, and of any beam that may still be under the ram."""
        tests = [row.shown for row in self.tests()]
        beams = {
            (test["specimen"], test["simulated"]): {
                key: test[key] for key in ("specimen", "simulated", "started", "file", "beam")
            }
            for test in reversed(tests)
            if test.get("peak_kN") and test["specimen"] and not test["example"]
        }
        wired = [
            row.shown
            for row in self.rows.values()
            if row.shown.get("can_go_on") or row.shown.get("can_unload")
        ]
        return {
            "beams": sorted(beams.values(), key=lambda beam: beam["started"], reverse=True),
            "last_on_the_rig": max(wired, key=lambda test: test["started"], default=None),
            "unread": len(self.unread()),
        }
