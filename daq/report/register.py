"""The reports that a laboratory has issued. Each is a PDF that is never written again, with an entry."""

import datetime
import hashlib
import json
import re
import stat
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from daq.analysis.series import WITHIN, refuse_mixing, series
from daq.errors import InputError, suggest
from daq.files.unit_systems import System
from daq.json_values import Json
from daq.report import build
from daq.report.front import Beam, Cover, stated
from daq.storage.locks import take_lock
from daq.storage.saving import replacing

FOLDER = "reports"
FORMAT = 1


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _signatory(cover: Cover) -> str:
    assert cover.lab
    known = {text: str(one) for one in cover.lab.signatories for text in (one.name, str(one))}
    if not known:
        raise InputError("The laboratory has no signatory yet. Add one to its details.")
    if cover.authorised_by not in known:
        hint = suggest(cover.authorised_by, [one.name for one in cover.lab.signatories])
        raise InputError(f"A report is authorised by one of the laboratory's signatories. {hint}")
    return known[cover.authorised_by]


def _same_tests(entry: Json, beams: Sequence[Beam]) -> bool:
    shared = any(b.path.name == e["file"] or b.name == e["specimen"] for b in beams for e in entry["beams"])
    return shared and entry["simulated"] == beams[0].result["simulated"]


class Register:
    def __init__(self, home: Path) -> None:
        self.path = home / FOLDER

    def entries(self) -> list[Json]:
        """Oldest first."""
        found = []
        for path in self.path.glob("*.issue.json"):
            try:
                entry = json.loads(path.read_text("utf-8"))
                found.append((entry["issued"], entry["number"], entry["revision"], path.name, entry))
            except (OSError, ValueError, LookupError, TypeError):
                raise InputError(
                    f"{path}: is not a whole entry of the register. Restore it from a backup."
                ) from None
        return [entry for *_, entry in sorted(found)]

    def next_number(self) -> str:
        year = datetime.date.today().year
        taken = (re.fullmatch(rf"{year}-(\d+)", entry["number"]) for entry in self.entries())
        return f"{year}-{max((int(found[1]) for found in taken if found), default=0) + 1:03d}"

    def as_issued(self, name: str) -> Path:
        entry = next((entry for entry in self.entries() if entry["file"] == name), None)
        if entry is None or not (path := self.path / Path(name).name).is_file():
            raise FileNotFoundError(f"There is no report {name} in {self.path}.")
        if checksum(path) != entry["sha256"]:
            raise InputError(f"{path}: is no longer as it was issued. Restore it from a backup.")
        return path

    def _covered(self, beams: Sequence[Beam], cover: Cover, why: str) -> Cover:
        """A number that has been issued before makes this its next revision."""
        if cover.lab is None or not cover.lab.address.strip():
            raise InputError(
                "An issued report needs the laboratory's name and address. Add them to its details."
            )
        if not (cover.customer.strip() or stated(beams, lambda details: details.client)):
            raise InputError("An issued report needs its customer. Give the name and a contact.")
        number = " ".join(cover.number.split()) or self.next_number()
        cover = replace(cover, number=number, authorised_by=_signatory(cover), issued=datetime.date.today())
        if not (earlier := [entry for entry in self.entries() if entry["number"].lower() == number.lower()]):
            return cover
        last = max(earlier, key=lambda entry: entry["revision"])
        was = f"Report {last['number']}, revision {last['revision']}, of {last['issued'][:10]}"
        if not _same_tests(last, beams):
            raise InputError(f"{was}, is of other tests, so this cannot replace it. Give another number.")
        if not why.strip():
            raise InputError(
                f"{was}, has this number. Say why it is replaced, or give this one another number."
            )
        return replace(
            cover,
            number=last["number"],
            revision=last["revision"] + 1,
            replaces=f"{was}. Reason: {why.strip()}",
        )

    def issue(
        self, beams: Sequence[Beam], cover: Cover, units: System, why: str = "", within: float = WITHIN
    ) -> Json:
        refuse_mixing([beam.result for beam in beams], [beam.path.name for beam in beams])
        lock = take_lock(str(self.path.resolve()), "Another report is being issued. Try again in a moment.")
        try:
            cover = self._covered(beams, cover, why)
            stem = f"report-{re.sub(r'[^A-Za-z0-9-]+', '_', cover.number)[:60]}-rev{cover.revision}"
            paths = (self.path / f"{stem}{f'-{n}' * (n > 1)}.pdf" for n in range(1, 10**4))
            path = next(path for path in paths if not path.exists())
            build.write(beams, path, cover, units, within, as_one=True)
            entry = {
                "format": FORMAT,
                "number": cover.number,
                "revision": cover.revision,
                "issued": datetime.datetime.now().astimezone().isoformat(timespec="seconds"),
                "authorised_by": cover.authorised_by,
                "customer": cover.customer,
                "sampling": cover.sampling,
                "replaces": cover.replaces,
                "mean": series([beam.result for beam in beams])["mean"],
                "simulated": beams[0].result["simulated"],
                "file": path.name,
                "sha256": checksum(path),
                "beams": [
                    {"file": b.path.name, "specimen": b.name, "bytes": b.path.stat().st_size} for b in beams
                ],
            }
            with replacing(path.with_suffix(".issue.json")) as scratch:
                scratch.write_text(json.dumps(entry, indent=1), "utf-8")
            path.chmod(stat.S_IRUSR | stat.S_IRGRP | stat.S_IROTH)
        finally:
            lock.release()
        return entry
