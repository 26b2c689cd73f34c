"""Routes for a series: its statistics, the laboratory's details, and its reports."""

import functools
from pathlib import Path
from typing import Annotated

import tomli_w
from fastapi import APIRouter, Query
from fastapi.responses import FileResponse
from pydantic import Field

from daq.analysis import series
from daq.analysis.evaluation import evaluate_recording
from daq.errors import InputError
from daq.files.document import Table, Text
from daq.files.laboratory import Laboratory
from daq.files.unit_systems import System
from daq.json_values import Json, finite
from daq.laboratory.folder import DataFolder
from daq.server.access import Seat, TheService
from daq.server.rig.rig_forms import for_the_page
from daq.server.routes.office.archive import ONE_AT_A_TIME, made
from daq.server.routes.test.setup import folder_of
from daq.server.shown.dashboard_state import curves
from daq.storage import editing
from daq.storage.saving import replacing

router = APIRouter(prefix="/api", include_in_schema=False)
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


class Details(Table):
    lab: Json


@functools.lru_cache(200)
def _beam(path: Path, size: int, changed: int) -> tuple[Json, Json]:
    with ONE_AT_A_TIME:
        evaluation = evaluate_recording(path)
    result, columns, specimen = evaluation.result(), curves(evaluation.analyzer), evaluation.setup.specimen
    gauge = result["kb"]["gauge"] if result["kb"] else "crack1"
    return result, {
        "curves": {"width_mm": columns.get(f"{gauge}_face_mm")}
        | {name: columns.get(name) for name in CURVES},
        "client": specimen and specimen.details.client,
        "target_mm": evaluation.analyzer.section and evaluation.analyzer.section.target_width,
    }


def _paths(folder: DataFolder, body: Chosen) -> list[Path]:
    return [folder.recording(name) for name in dict.fromkeys(body.files)]


@router.post("/series")
def statistics(body: Chosen, service: TheService) -> Json:
    within, paths = series.share(body.within), _paths(folder_of(service), body)
    results, more = zip(*(_beam(p, p.stat().st_size, p.stat().st_mtime_ns) for p in paths), strict=True)
    series.refuse_mixing(results)
    found = series.series(results, within)
    beams = [beam | own | {"file": p.name} for beam, own, p in zip(found["beams"], more, paths, strict=True)]
    return dict(finite(found | {"beams": beams, "words": series.in_words(found)}))


@router.get("/lab")
def laboratory(service: TheService) -> Json:
    lab = folder_of(service).laboratory()
    return {"lab": lab and lab.model_dump(exclude={"format"})}


@router.post("/lab")
def save_laboratory(body: Details, service: TheService, seat: Seat) -> Json:
    path = folder_of(service).lab_file
    try:
        lab = Laboratory.build(body.lab, "Laboratory")
    except InputError as error:
        raise InputError(for_the_page(error, "Laboratory")) from None
    if path.is_file():
        editing.change(path, lambda source: source.update(lab.source))
    else:
        with replacing(path) as scratch:
            scratch.write_text(tomli_w.dumps(lab.source), "utf-8")
    return {"ok": True}


@router.get("/reports")
def issued(service: TheService) -> Json:
    """Newest first, each with what has happened since."""
    from daq.report.register import Register

    folder = folder_of(service)
    register, recordings = Register(folder.path), folder.recordings()
    entries = register.entries()
    for entry in entries:
        later = (
            e["revision"]
            for e in entries
            if e["number"] == entry["number"] and e["revision"] > entry["revision"]
        )
        entry["replaced_by"] = min(later, default=None)
        sizes = (
            (beam, recordings[beam["file"]].stat().st_size)
            for beam in entry["beams"]
            if beam["file"] in recordings
        )
        entry["changed"] = [beam["specimen"] for beam, size in sizes if size != beam["bytes"]]
    return {"reports": entries[::-1], "next_number": register.next_number()}


@router.get("/reports/draft.pdf")
def draft(order: Annotated[Order, Query()], service: TheService) -> FileResponse:
    from daq.report import build
    from daq.report.front import Cover

    folder = folder_of(service)

    def make(out: Path) -> None:
        beams = build.beams_of(_paths(folder, order))
        series.refuse_mixing([beam.result for beam in beams])
        cover = Cover(folder.laboratory(), order.customer, order.number, sampling=order.sampling)
        build.write(beams, out, cover, order.units, series.share(order.within), as_one=True)

    return made("draft-report.pdf", make)


@router.get("/reports/{name}")
def as_issued(name: str, service: TheService) -> FileResponse:
    from daq.report.register import Register

    return FileResponse(Register(folder_of(service).path).as_issued(name), filename=name)


@router.post("/reports")
def issue(order: Order, service: TheService, seat: Seat) -> Json:
    from daq.report import build
    from daq.report.front import Cover
    from daq.report.register import Register

    folder = folder_of(service)
    paths = _paths(folder, order)
    if service.live and service.testing and service.live.path in paths:
        raise InputError(f"{service.live.path.name}: is still open. Finish that test first.")
    cover = Cover(
        folder.laboratory(), order.customer, order.number, authorised_by=order.by, sampling=order.sampling
    )
    with ONE_AT_A_TIME:
        return Register(folder.path).issue(
            build.beams_of(paths), cover, order.units, order.why, series.share(order.within)
        )
