"""Routes for past tests: the list, downloads, amendments and replays."""

import asyncio
import shutil
import tempfile
import threading
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Literal

from fastapi import APIRouter, Query
from fastapi.responses import FileResponse
from starlette.background import BackgroundTask

from daq.analysis.evaluation import evaluate_recording
from daq.errors import Refused
from daq.files.document import Name, Table
from daq.files.unit_systems import System
from daq.json_values import Json, finite
from daq.recording.reader import Reader
from daq.results.amend import Amendment, amend
from daq.results.arrays import tables
from daq.results.export import export
from daq.results.narration import history
from daq.server.access import Seat, TheService
from daq.server.routes.test.setup import folder_of
from daq.server.shown.dashboard_state import curves

router = APIRouter(prefix="/api")
last_report = APIRouter(prefix="/api")
ONE_AT_A_TIME = threading.Lock()  # heavy work must leave this process free to pass a stop on


class Proposed(Amendment):
    preview: bool = False


class Playing(Table):
    file: Name
    train: bool = False


def made(name: str, make: Callable[[Path], object]) -> FileResponse:
    scratch = Path(tempfile.mkdtemp(prefix="kbdaq-"))
    try:
        with ONE_AT_A_TIME:
            make(scratch / name)
    except BaseException:
        shutil.rmtree(scratch)
        raise
    return FileResponse(scratch / name, filename=name, background=BackgroundTask(shutil.rmtree, scratch))


@router.get("/tests")
def tests(service: TheService) -> list[Json]:
    return folder_of(service).tests(service.live.path if service.live and service.testing else None)


@router.get("/tests/{name}/result")
def result(name: str, service: TheService) -> Json:
    with ONE_AT_A_TIME:
        return dict(finite(evaluate_recording(folder_of(service).recording(name)).result()))


@router.get("/tests/{name}/curves", include_in_schema=False)
def overlay(name: str, service: TheService) -> Json:
    with ONE_AT_A_TIME:
        return curves(evaluate_recording(folder_of(service).recording(name)).analyzer)


@router.get("/tests/{name}/samples.{kind}")
def samples(
    name: str, kind: Literal["mcap", "csv", "xlsx"], service: TheService, units: System = System.SI
) -> FileResponse:
    path = folder_of(service).recording(name)
    if kind == "mcap":
        return FileResponse(path, filename=name)

    def make(out: Path) -> None:
        with Reader(path) as reader:
            export(tables(evaluate_recording(path).analyzer, reader), out, units=units)

    return made(f"{path.stem}.{kind}", make)


@router.get("/report.{kind}")
def report(
    kind: Literal["pdf", "html", "xlsx"],
    file: Annotated[list[str], Query(max_length=100)],
    service: TheService,
    units: System = System.SI,
) -> FileResponse:
    from daq.report.build import write_report
    from daq.report.front import Cover

    paths = [folder_of(service).recording(name) for name in file]
    name = f"{paths[0].stem if len(paths) == 1 else 'series'}-report.{kind}"
    return made(name, lambda out: write_report(paths, out, Cover(folder_of(service).laboratory()), units))


@last_report.get("/last-report.pdf", include_in_schema=False)
async def report_of_the_last_test(service: TheService, units: System = System.SI) -> FileResponse:
    """Where the program ends with its test. It waits for this."""
    if service.live is None or service.testing:
        raise Refused("The test is not over yet.")
    path = service.live.path

    def make(out: Path) -> None:
        from daq.report.build import write_report

        write_report([path], out, units=units)

    service.reporting += 1
    try:
        return await asyncio.to_thread(made, "report.pdf", make)
    finally:
        service.reporting -= 1


@router.get("/tests/{name}/about", include_in_schema=False)
def about(name: str, service: TheService) -> Json:
    with ONE_AT_A_TIME:
        evaluation = evaluate_recording(folder_of(service).recording(name))
    setup = evaluation.setup
    return {
        "specimen": setup.specimen and setup.specimen.source,
        "method": setup.method and setup.method.name,
        "drill": "drill" in setup.origin,
        "history": history(evaluation),
    }


@router.post("/tests/{name}/amend", include_in_schema=False)
def amend_test(name: str, body: Proposed, service: TheService, seat: Seat) -> Json:
    with ONE_AT_A_TIME:
        return {"ok": True} | asdict(amend(folder_of(service).recording(name), body, body.preview))


@router.post("/replays", include_in_schema=False)
async def new_replay(body: Playing, service: TheService) -> Json:
    return {"replay": await service.open_replay(folder_of(service).recording(body.file), 10.0, body.train)}
