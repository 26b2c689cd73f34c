"""The report of a program that ends with its test. The program waits for it."""

from functools import partial

from fastapi import APIRouter, Response

from daq.errors import Refused
from daq.files.unit_systems import System
from daq.laboratory.reports import write_report
from daq.server.access import TheService
from daq.server.replies import PDF, gives_file
from daq.server.wording import Route
from daq.server.work import TheWork
from daq.server.workers import Lane

router = APIRouter(prefix="/api", route_class=Route)


@router.get("/last-report.pdf")
@gives_file(PDF)
async def last_report(service: TheService, work: TheWork, units: System = System.SI) -> Response:
    if service.live is None or service.testing:
        raise Refused("The test is not over yet.")
    service.reporting += 1
    try:
        return await work.download(
            Lane.REPORT, "report.pdf", partial(write_report, None, [service.live.path], units)
        )
    finally:
        service.reporting -= 1
