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
from daq.laboratory.names import files_in, readable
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


def _fate(beam: IssuedBeam, kin: Mapping[object, list[Known]]) -> str:
    """A recording only ever grows. One that was renamed is found by its run, or else by its specimen."""
    named = [
        test
        for test in kin.get(("file", beam.file), ())
        if None in (beam.run, test.run) or beam.run == test.run
    ]
    found = named or kin.get(("run", beam.run) if beam.run else ("specimen", beam.specimen))
    if not found:
        return "missing"
    return "as issued" if any(test.size == beam.bytes for test in found) else "changed"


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

    def as_it_stands(self, known: Sequence[Known]) -> Json:
        """Newest first, each report with what has happened since."""
        entries, problems = self.read()
        kin: dict[object, list[Known]] = defaultdict(list)
        for test in known:
            for key in (("run", test.run), ("file", test.file), ("specimen", test.specimen)):
                kin[key].append(test)
        revisions = {(entry.number, entry.revision) for entry in entries}
        reports = []
        for entry in reversed(entries):
            fates = [(beam.specimen, _fate(beam, kin)) for beam in entry.beams]
            since = {word: [name for name, fate in fates if fate == word] for word in ("changed", "missing")}
            later = entry.revision + 1 if (entry.number, entry.revision + 1) in revisions else None
            reports.append(entry.model_dump() | since | {"replaced_by": later})
        return {"reports": reports, "problems": problems, "next_number": self.next_number(entries)}
