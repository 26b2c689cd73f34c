"""Issues a report: what it needs, which number it gets, and when it may replace another."""

import contextlib
import datetime
import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from daq.analysis.series import WITHIN, refuse_mixing, series
from daq.errors import InputError, suggest
from daq.files.unit_systems import System
from daq.json_values import Json
from daq.laboratory.register import ENTRY, FORMAT, WAITING, Entry, IssuedBeam, Register, stem_of
from daq.laboratory.rereading import reading_in
from daq.laboratory.summary import summary_of
from daq.progress import Progress, unheard
from daq.recording.writer import refuse_running
from daq.report import build
from daq.report.formats import FORMATS
from daq.report.front import Beam, Cover, stated
from daq.storage.locks import changing
from daq.storage.saving import replacing, save_text
from daq.storage.versions import checksum


def _signatory(cover: Cover) -> str:
    assert cover.lab
    known = {text: str(one) for one in cover.lab.signatories for text in (one.name, str(one))}
    if not known:
        raise InputError("The laboratory has no signatory yet. Add one to its details.")
    if cover.authorised_by not in known:
        hint = suggest(cover.authorised_by, [one.name for one in cover.lab.signatories])
        raise InputError(f"A report is authorised by one of the laboratory's signatories. {hint}")
    return known[cover.authorised_by]


def _same_tests(entry: Entry, beams: Sequence[Beam]) -> bool:
    shared = any(
        beam.evaluation.setup.run == was.run or beam.path.name == was.file or beam.name == was.specimen
        for beam in beams
        for was in entry.beams
    )
    return shared and entry.simulated == beams[0].result.simulated


def _covered(register: Register, beams: Sequence[Beam], cover: Cover, why: str) -> Cover:
    """A number that has been issued before makes this its next revision."""
    if cover.lab is None or not cover.lab.address.strip():
        raise InputError("An issued report needs the laboratory's name and address. Add them to its details.")
    if not (cover.customer.strip() or stated(beams, lambda details: details.client)):
        raise InputError("An issued report needs its customer. Give the name and a contact.")
    entries, _ = register.read()
    number = " ".join(cover.number.split()) or register.next_number(entries)
    register.refuse_unaccounted(number, entries)
    cover = replace(cover, number=number, authorised_by=_signatory(cover), issued=datetime.date.today())
    if not (earlier := [entry for entry in entries if entry.number.lower() == number.lower()]):
        return cover
    last = max(earlier, key=lambda entry: entry.revision)
    was = f"Report {last.number}, revision {last.revision}, of {last.issued[:10]}"
    if not _same_tests(last, beams):
        raise InputError(f"{was}, is of other tests, so this cannot replace it. Give another number.")
    if not why.strip():
        raise InputError(f"{was}, has this number. Say why it is replaced, or give this one another number.")
    return replace(
        cover,
        number=last.number,
        revision=last.revision + 1,
        replaces=f"{was}. Reason: {why.strip()}",
    )


def issue(
    register: Register,
    paths: Sequence[Path],
    cover: Cover,
    units: System,
    why: str = "",
    within: float = WITHIN,
    progress: Progress = unheard,
    approve: Callable[[Sequence[Beam]], object] = lambda beams: None,
) -> tuple[Json, list[Beam]]:
    """An amendment comes before the report and is in it, or waits until the report is issued."""
    with contextlib.ExitStack() as held:
        for path in (register.path, *sorted({path.resolve() for path in paths})):
            held.enter_context(changing(path))
        beams = []
        for count, path in enumerate(paths):
            progress(f"Reading {path.name}", count / (len(paths) + 1))
            refuse_running(path)
            beams.append(build.read_beam(path))
        refuse_mixing([beam.result for beam in beams], [beam.path.name for beam in beams])
        approve(beams)
        cover = _covered(register, beams, cover, why)
        progress("Setting the report", len(paths) / (len(paths) + 1))
        return _file(register, beams, cover, units, within).model_dump(), beams


def _file(register: Register, beams: Sequence[Beam], cover: Cover, units: System, within: float) -> Entry:
    taken = {name.lower().partition(".")[0] for name in register.names()}
    stems = (f"{stem_of(cover.number)}{cover.revision}{f'-{n}' * (n > 1)}" for n in range(1, 10**4))
    stem = next(stem for stem in stems if stem.lower() not in taken)
    waiting = register.path / f"{stem}{WAITING}"
    with replacing(waiting) as scratch:
        FORMATS[".pdf"](build.document(beams, cover, units, within, as_one=True)[0], scratch)
    entry = Entry(
        format=FORMAT,
        number=cover.number,
        revision=cover.revision,
        issued=datetime.datetime.now().astimezone().isoformat(timespec="seconds"),
        authorised_by=cover.authorised_by,
        customer=cover.customer,
        sampling=cover.sampling,
        replaces=cover.replaces,
        mean=series([beam.result for beam in beams]).mean,
        simulated=beams[0].result.simulated,
        file=waiting.stem,
        sha256=checksum(waiting),
        beams=[
            IssuedBeam(
                file=b.path.name,
                specimen=b.name,
                bytes=b.size,
                run=b.evaluation.setup.run,
                reading=reading_in(summary_of(b.evaluation)),
            )
            for b in beams
        ],
    )
    try:
        if opened := [beam for beam in beams if beam.path.stat().st_size != beam.size]:
            raise InputError(f"{opened[0].path}: was opened again meanwhile. Finish that test first.")
        save_text(register.path / f"{stem}{ENTRY}", json.dumps(entry.model_dump(), indent=1))
    except InputError:
        waiting.unlink()
        raise
    register.complete(waiting)
    return entry
