"""A series of beams: its statistics and its reports."""

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from pydantic import Field

from daq.analysis import series
from daq.analysis.evaluation import evaluate_recording
from daq.analysis.types.result import Result
from daq.errors import InputError
from daq.files.document import Table, Text
from daq.files.unit_systems import System
from daq.json_values import Json, finite, to_json
from daq.laboratory.details import laboratory
from daq.laboratory.folder import DataFolder
from daq.laboratory.past_tests import why_apart
from daq.laboratory.register import Register
from daq.progress import Progress
from daq.results.curves import curves

CURVES = ("load_kN", "moment_kNm")


class Chosen(Table):
    files: Annotated[list[str], Field(min_length=1, max_length=100)]
    within: Text = "10 %"


class Order(Chosen):
    customer: Text = ""
    number: Annotated[str, Field(max_length=60)] = ""
    by: Text = ""
    sampling: Text = ""
    why: Text = ""
    units: System = System.SI
    shown: Text | None = None  # the `version` of the statistics that the signatory has seen


def _paths(folder: DataFolder, chosen: Chosen) -> list[Path]:
    paths = [folder.recording(name) for name in dict.fromkeys(chosen.files)]
    for path in paths:
        if why := why_apart(path):
            raise InputError(f"{path.name}, {why}, belongs in no series. Leave it out.")
    return paths


def _version(sizes: Sequence[int]) -> str:
    """A recording only ever grows, so this changes with any amendment."""
    return str(sum(sizes))


@functools.lru_cache(200)
def _beam(path: Path, size: int, changed: int) -> tuple[Result, Json]:
    evaluation = evaluate_recording(path)
    result, columns, specimen = (
        evaluation.conclusion(),
        curves(evaluation.analyzer),
        evaluation.setup.specimen,
    )
    gauge = result.kb.gauge if result.kb else "crack1"
    return result, {
        "curves": {"width_mm": columns.get(f"{gauge}_face_mm")}
        | {name: columns.get(name) for name in CURVES},
        "client": specimen and specimen.details.client,
        "target_mm": evaluation.analyzer.section and evaluation.analyzer.section.target_width,
        "file": path.name,
        "run": evaluation.setup.run,
    }


def statistics(folder: DataFolder, chosen: Chosen, progress: Progress) -> Json:
    within, paths, read, sizes = series.share(chosen.within), _paths(folder, chosen), [], []
    for count, path in enumerate(paths):
        progress(f"Reading {path.name}", count / len(paths))
        status = path.stat()
        read.append(_beam(path, status.st_size, status.st_mtime_ns))
        sizes.append(status.st_size)
    results = [result for result, _ in read]
    series.refuse_mixing(results)
    found = series.series(results, within)
    beams = [to_json(beam) | own for beam, (_, own) in zip(found.beams, read, strict=True)]
    said = {"words": series.in_words(found), "cautions": series.cautions(found)}
    return dict(finite(to_json(found) | {"beams": beams, "version": _version(sizes)} | said))


def write_report(
    folder: DataFolder | None, paths: list[Path], units: System, progress: Progress, out: Path
) -> None:
    """Of any recordings, with no number and no customer."""
    from daq.report import build
    from daq.report.front import Cover

    build.write(build.beams_of(paths, progress), out, Cover(laboratory(folder) if folder else None), units)


def write_calibration(record: Path, units: System, progress: Progress, out: Path) -> None:
    from daq.report.calibration import write_record

    progress(f"Setting {out.name}", None)
    write_record(record, out, units)


def write_draft(folder: DataFolder, order: Order, progress: Progress, out: Path) -> None:
    from daq.report import build
    from daq.report.front import Cover

    beams = build.beams_of(_paths(folder, order), progress)
    series.refuse_mixing([beam.result for beam in beams])
    cover = Cover(laboratory(folder), order.customer, order.number, sampling=order.sampling)
    build.write(beams, out, cover, order.units, series.share(order.within), as_one=True)


def issue(folder: DataFolder, order: Order, progress: Progress) -> Json:
    from daq.laboratory import issuing
    from daq.report.front import Beam, Cover

    def as_shown(beams: Sequence[Beam]) -> None:
        if order.shown not in (None, _version([beam.size for beam in beams])):
            raise InputError("Not issued: a beam has just been amended. Look at the new figures first.")

    cover = Cover(
        laboratory(folder), order.customer, order.number, authorised_by=order.by, sampling=order.sampling
    )
    paths, within = _paths(folder, order), series.share(order.within)
    return issuing.issue(
        Register(folder.path), paths, cover, order.units, order.why, within, progress, as_shown
    )[0]
