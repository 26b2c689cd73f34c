"""What can be done with one past test. None is ever deleted."""

import contextlib
import shutil
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from pydantic import Field

from daq.analysis.evaluation import Evaluation, evaluate_recording
from daq.errors import InputError
from daq.events.event import Entry
from daq.files.document import Table, Text
from daq.files.setup import now
from daq.files.unit_systems import System
from daq.json_values import Json
from daq.laboratory import library
from daq.laboratory.folder import DataFolder
from daq.laboratory.summary import CLOSED, summary_of
from daq.progress import Progress
from daq.recording.reader import Reader
from daq.recording.spares import RESCUED, rescued_from
from daq.recording.writer import append, refuse_running
from daq.results import amend, review
from daq.results.arrays import tables
from daq.results.curves import curves
from daq.results.export import export
from daq.results.narration import history
from daq.storage.locks import changing
from daq.storage.saving import cannot_write, replacing, save_text

ASIDE = ".set-aside.txt"  # after the recording's name. The recording itself stays as it is, where it is.


class Proposed(amend.Amendment):
    preview: bool = False
    version: Text | None = None  # of the test, as `about` gave it


class Zoomed(Table):
    channel: Annotated[list[Text], Field(min_length=1, max_length=4)]
    from_s: Annotated[float, Field(gt=-1e12)]
    to_s: Annotated[float, Field(lt=1e12)]


def _mark(path: Path) -> Path:
    return path.with_name(path.name + ASIDE)


def set_aside(path: Path, why: str) -> None:
    refuse_running(path)
    save_text(_mark(path), f"Set aside on {now()[:10]}. {why.strip()}".strip() + "\n")


def bring_back(path: Path) -> None:
    try:
        _mark(path).unlink(missing_ok=True)
    except OSError as error:
        raise cannot_write(_mark(path), error) from None


def why_apart(path: Path) -> str | None:
    """Why it belongs in no series."""
    if _mark(path).is_file():
        return "which is set aside"
    with contextlib.suppress(InputError), Reader(path) as reader:
        return "which is a drill" if "drill" in reader.setup.origin else None
    return None


def _read(path: Path, progress: Progress, part: float = 1.0) -> Evaluation:
    return evaluate_recording(path, advance=lambda share: progress(f"Reading {path.name}", part * share))


def result(path: Path, progress: Progress) -> Json:
    return _read(path, progress).result()


def overlay(path: Path, progress: Progress) -> Json:
    return curves(_read(path, progress).analyzer)


def about(folder: DataFolder, path: Path, progress: Progress) -> Json:
    evaluation, mark = _read(path, progress), _mark(path)
    setup, whole = evaluation.setup, path.with_name(path.stem + RESCUED)
    only_the_start = whole.name in rescued_from(folder.path) or whole.is_file()
    return {
        "test": summary_of(evaluation) | {"file": path.name} | (CLOSED if only_the_start else {}),
        "result": evaluation.result(),
        "specimen": setup.specimen and setup.specimen.as_json,
        "method": setup.method and setup.method.name,
        "drill": "drill" in setup.origin,
        "history": history(evaluation),
        "version": amend.version(evaluation),
        "review": asdict(review.review_of(evaluation)),
        "aside": mark.read_text("utf-8", "replace")[:3000].strip() if mark.is_file() else None,
        "unlike_library": library.unlike(folder, setup.specimen) if setup.specimen else [],
    }


def correct(path: Path, proposed: Proposed, progress: Progress) -> Json:
    progress(f"{'Trying the correction on' if proposed.preview else 'Correcting'} {path.name}", None)
    effect, after = amend.amend_and_evaluate(path, proposed, proposed.preview, proposed.version)
    then = {"result": after.result(), "review": asdict(review.review_of(after))}
    return {"ok": True} | asdict(effect) | then


def detail(path: Path, asked: Zoomed, progress: Progress) -> Json:
    return asdict(review.detail(path, asked.channel, asked.from_s, asked.to_s, progress))


def write_samples(path: Path, units: System, progress: Progress, out: Path) -> None:
    analyzer = _read(path, progress, 0.1).analyzer

    def entries(reader: Reader) -> Iterator[Entry]:
        while read := reader.read(1 << 17):
            yield from read
            progress(f"Writing {out.name}", 0.1 + 0.9 * reader.share)

    with Reader(path) as reader:
        export(tables(analyzer, entries(reader)), out, units=units)


def write_copy(path: Path, progress: Progress, out: Path) -> None:
    """A running test's copy is closed after its last whole chunk, so that any program can open it."""
    progress(f"Copying {path.name}", None)
    with changing(path), replacing(out) as scratch:
        try:
            refuse_running(path)
        except InputError:
            running = True
        else:
            running = False
        shutil.copyfile(path, scratch)
        if running:
            append(scratch, [])
