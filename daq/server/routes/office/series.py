"""Routes for a series: its statistics, the laboratory's details, and its reports."""

from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response

from daq.errors import InputError
from daq.files.document import Table, Text
from daq.files.laboratory import Laboratory
from daq.files.unit_systems import System
from daq.json_values import Json
from daq.laboratory import details, reports
from daq.laboratory.listing import Listing
from daq.laboratory.register import Entry, Register
from daq.laboratory.reports import Chosen, Order
from daq.laboratory.rigs.forms import for_the_page
from daq.server.access import Seat, TheFolder, ThePast, TheService
from daq.server.errands import Download
from daq.server.replies import PDF, XLSX, gives, gives_file
from daq.server.replies.common import Done
from daq.server.replies.series import IssuedReports, LabForm, Statistics
from daq.server.tasks import in_thread
from daq.server.wording import Route
from daq.server.work import TheWork, as_json
from daq.server.workers import Lane

router = APIRouter(prefix="/api", route_class=Route)
PATIENCE = 3.0  # s for a recording that was renamed to be recognised


class Details(Table):
    lab: Json
    version: Text | None = None


@router.get("/report.{kind}")
@gives_file(PDF, "text/html", XLSX, promised=True)
async def report(
    kind: Literal["pdf", "html", "xlsx"],
    file: Annotated[list[str], Query(max_length=100)],
    folder: TheFolder,
    work: TheWork,
    units: System = System.SI,
) -> Response:
    paths = await in_thread(lambda: [folder.recording(name) for name in file])
    name = f"{paths[0].stem if len(paths) == 1 else 'series'}-report.{kind}"
    return await work.download(Lane.REPORT, name, partial(reports.write_report, folder, paths, units))


@router.post("/series")
@gives(Statistics)
async def statistics(body: Chosen, folder: TheFolder, work: TheWork) -> Response:
    return await work.answer(Lane.PAGE, partial(reports.statistics, folder, body))


@router.get("/lab")
@gives(LabForm)
def laboratory(folder: TheFolder) -> Json:
    return details.for_the_form(folder)


@router.post("/lab")
@gives(Done)
def save_laboratory(body: Details, folder: TheFolder, seat: Seat) -> Json:
    try:
        lab = Laboratory.build(body.lab, "Laboratory")
    except InputError as error:
        raise for_the_page(error) from None
    details.save(folder, lab, body.version)
    return {"ok": True}


@router.get("/reports")
@gives(IssuedReports)
async def issued(folder: TheFolder, past: ThePast) -> Response:
    register = Register(folder.path)
    any_issued = await in_thread(register.names)
    known = await past.ask_when_filled(Listing.known, PATIENCE) if any_issued else []
    grown = await in_thread(partial(register.grown, known))
    earlier = await past.as_they_were(grown, PATIENCE)
    checking = len(earlier) < len(grown) or any(test.unread for test in known)
    return await in_thread(lambda: as_json(register.as_it_stands(known, earlier) | {"checking": checking}))


@router.get("/reports/draft.pdf")
@gives_file(PDF)
async def draft(order: Annotated[Order, Query()], folder: TheFolder, work: TheWork) -> Response:
    return await work.download(Lane.REPORT, "draft-report.pdf", partial(reports.write_draft, folder, order))


@router.get("/reports/{name}")
@gives_file(PDF)
def as_issued(name: str, folder: TheFolder) -> Response:
    return Download(Register(folder.path).as_issued(name))


@router.post("/reports")
@gives(Entry)
async def issue(order: Order, service: TheService, folder: TheFolder, work: TheWork, seat: Seat) -> Response:
    service.refuse_the_open_test(order.files)
    return await work.answer(Lane.REPORT, partial(reports.issue, folder, order))
