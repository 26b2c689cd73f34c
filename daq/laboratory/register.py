"""The reports that a laboratory has issued. Each is a PDF that is never written again, with an entry.

A report is issued at the moment that its entry is saved. Until then its PDF waits under another name, so a
crash leaves either no report, or one that the next look at the register completes.
"""

import contextlib
import datetime
import re
import stat
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from pydantic import BaseModel, ConfigDict

from daq.errors import InputError
from daq.json_values import Json
from daq.laboratory import rereading
from daq.laboratory.names import files_in, readable
from daq.laboratory.rereading import BeamReading
from daq.messages import Message
from daq.storage.saving import move
from daq.storage.versions import checksum

FOLDER = "reports"
FORMAT = 1
ENTRY, WAITING = ".issue.json", ".pdf.waiting"


class IssuedBeam(BaseModel):
    file: str
    specimen: str
    bytes: int
    run: str | None = None  # finds the recording under any name
    reading: BeamReading | None = None  # by the release that issued it. The first one kept none


class Entry(BaseModel):
    model_config = ConfigDict(extra="allow")
    format: int
    number: str
    revision: int
    issued: str
    authorised_by: str
    customer: str
    sampling: str
    replaces: str
    mean: float | None
    simulated: bool
    file: str
    sha256: str
    beams: list[IssuedBeam]


def stem_of(number: str) -> str:
    return f"report-{re.sub(r'[^A-Za-z0-9-]+', '_', number)[:60]}-rev"


@dataclass(frozen=True)
class Known:
    """A recording in the data folder. Its run and its specimen are None until it has been read."""

    file: str
    run: str | None
    specimen: str | None
    size: int
    reading: BeamReading | None = None
    unread: bool = False


Kin = Mapping[object, list[Known]]
Earlier = Mapping[tuple[str, int], BeamReading | None]  # of recordings that have grown, by file and size then


def _kin(known: Sequence[Known]) -> Kin:
    kin: dict[object, list[Known]] = defaultdict(list)
    for test in known:
        for key in (("run", test.run), ("file", test.file), ("specimen", test.specimen)):
            kin[key].append(test)
    return kin


def _recordings(beam: IssuedBeam, kin: Kin) -> list[Known]:
    """One that was renamed is found by its run, or else by its specimen."""
    named = [
        test
        for test in kin.get(("file", beam.file), ())
        if None in (beam.run, test.run) or beam.run == test.run
    ]
    found = named or kin.get(("run", beam.run) if beam.run else ("specimen", beam.specimen), [])
    return [test for test in found if test.size == beam.bytes][:1] or found


def _fate(beam: IssuedBeam, kin: Kin) -> str:
    """A recording only ever grows."""
    found = _recordings(beam, kin)
    return "missing" if not found else "as issued" if found[0].size == beam.bytes else "changed"


def _source(beam: IssuedBeam, kin: Kin) -> Known | None:
    """The recording that begins with what the report was made of, if that is beyond doubt."""
    found = _recordings(beam, kin)
    return found[0] if len(found) == 1 and found[0].size >= beam.bytes else None


def _read_now(beam: IssuedBeam, kin: Kin, earlier: Earlier) -> BeamReading | None:
    """Of the recording as it was at the issue, so that an amendment is not taken for another reading."""
    if (test := _source(beam, kin)) is None:
        return None
    return test.reading if test.size == beam.bytes else earlier.get((test.file, beam.bytes))


def _read_differently(entry: Entry, kin: Kin, earlier: Earlier) -> list[Message]:
    now = [_read_now(beam, kin, earlier) for beam in entry.beams]
    found = [
        words
        for beam, reading in zip(entry.beams, now, strict=True)
        if beam.reading and reading
        for words in rereading.of_beam(beam.specimen, beam.reading, reading)
    ]
    if None not in now and not all(beam.reading for beam in entry.beams):
        names = [beam.specimen for beam in entry.beams]
        found += rereading.of_mean(names, entry.mean, list(filter(None, now)))
    return found


class Register:
    def __init__(self, home: Path) -> None:
        self.path = home / FOLDER

    def read(self) -> tuple[list[Entry], list[str]]:
        """The entries, oldest first, and a message for each file that should be one and is not."""
        entries, problems = [], []
        for path in files_in(self.path, ENTRY):
            try:
                entries.append(Entry.model_validate_json(path.read_bytes()))
            except (OSError, ValueError):
                name = readable(str(path))
                problems.append(f"{name}: is not a whole entry of the register. Restore it from a backup.")
        for waiting in files_in(self.path, WAITING):
            if any(entry.file == waiting.stem for entry in entries):
                self.complete(waiting)
        return sorted(entries, key=lambda entry: (entry.issued, entry.number, entry.revision)), problems

    @staticmethod
    def complete(waiting: Path) -> None:
        with contextlib.suppress(FileNotFoundError):  # someone else has just done it
            move(waiting, path := waiting.with_suffix(""))
            path.chmod(stat.S_IRUSR | stat.S_IRGRP | stat.S_IROTH)

    def names(self) -> list[str]:
        """A PDF without its entry, or a damaged entry, may be of a report that was handed over."""
        return [path.name for suffix in (".pdf", ENTRY) for path in files_in(self.path, suffix)]

    def next_number(self, entries: Sequence[Entry]) -> str:
        year, names = datetime.date.today().year, [*self.names(), *(stem_of(e.number) for e in entries)]
        taken = (re.match(rf"report-{year}-(\d+)-rev", name) for name in names)
        return f"{year}-{max((int(found[1]) for found in taken if found), default=0) + 1:03d}"

    def as_issued(self, name: str) -> Path:
        entry = next((entry for entry in self.read()[0] if entry.file == name), None)
        if entry is None or not (path := self.path / Path(name).name).is_file():
            raise FileNotFoundError(f"There is no report {name} in {self.path}.")
        if checksum(path) != entry.sha256:
            raise InputError(f"{path}: is no longer as it was issued. Restore it from a backup.")
        return path

    def refuse_unaccounted(self, number: str, entries: Sequence[Entry]) -> None:
        known = {Path(entry.file).stem for entry in entries}
        for name in self.names():
            own = re.fullmatch(rf"({stem_of(number)}[\d-]+)\.(pdf|issue\.json)", name, re.IGNORECASE)
            if own and own[1] not in known:
                raise InputError(
                    f"{self.path / name}: has the number {number}, but no whole entry in the register. "
                    "Restore its entry from a backup, or give this report another number."
                )

    def grown(self, known: Sequence[Known]) -> list[tuple[str, int]]:
        """Each recording that has grown since the last revision of a report, with its size then."""
        last, kin = {entry.number: entry for entry in self.read()[0]}, _kin(known)
        sources = ((_source(beam, kin), beam.bytes) for entry in last.values() for beam in entry.beams)
        return sorted({(test.file, size) for test, size in sources if test and test.size > size})

    def as_it_stands(self, known: Sequence[Known], earlier: Earlier) -> Json:
        """Newest first, each report with what has happened since."""
        (entries, problems), kin = self.read(), _kin(known)
        revisions = {(entry.number, entry.revision) for entry in entries}
        reports = []
        for entry in reversed(entries):
            fates = [(beam.specimen, _fate(beam, kin)) for beam in entry.beams]
            since = {word: [name for name, fate in fates if fate == word] for word in ("changed", "missing")}
            later = entry.revision + 1 if (entry.number, entry.revision + 1) in revisions else None
            afterwards = {"replaced_by": later, "read_differently": _read_differently(entry, kin, earlier)}
            reports.append(entry.model_dump() | since | afterwards)
        return {"reports": reports, "problems": problems, "next_number": self.next_number(entries)}
