"""Routes for setting a test up."""

from functools import partial

from fastapi import APIRouter, Request, Response
from pydantic import Field

from daq.errors import InputError, Refused
from daq.files.document import Name, Table, Text
from daq.files.method import Method
from daq.files.rig import Rig
from daq.files.setup import Setup
from daq.files.unit_systems import System
from daq.json_values import Json
from daq.laboratory import library, new_tests
from daq.laboratory.new_tests import FollowedFile, Following
from daq.procedure.plan import plan
from daq.report.drawing import drawing
from daq.server.access import Seat, TheFolder, TheService, at_the_pc
from daq.server.refusals import for_a_form
from daq.server.replies import gives
from daq.server.replies.common import Opened
from daq.server.replies.library import LogPreview
from daq.server.replies.plan import DrillOpened, PlanPreview
from daq.server.service import Service
from daq.server.tasks import in_thread
from daq.server.wording import Route
from daq.server.work import TheWork
from daq.server.workers import Lane
from daq.station.automatic_operator import AutomaticOperator
from daq.station.job import Job

router = APIRouter(prefix="/api", route_class=Route)
DRILL_SPEED = 10.0


class NewTest(Table):
    specimen: Json | Name = Field(description="The name of a specimen, or the tables of its file.")
    method: Name = "aci440"


class Planned(NewTest):
    on_rig: bool = True
    units: System = System.SI


class Reopening(Table):
    addresses: dict[str, Text] = {}


def rig_of(service: Service) -> Rig:
    if service.rig is None:
        needs = " ".join(service.chosen.needs) or "Choose one on the Rig page."
        raise InputError(f"There is no rig that is ready for a test. {needs}")
    return service.rig


@router.post("/plan")
@gives(PlanPreview)
def preview(body: Planned, service: TheService, folder: TheFolder) -> Json:
    """A form that is half filled in is no error, so its message comes in an ordinary reply."""
    found: Json = {}
    try:
        specimen, method = library.specimen_of(folder, body.specimen), folder.load(Method, body.method)
        bars = specimen.bars
        found["bar"] = {"diameter_mm": bars.diameter, "area_mm2": bars.total_area / bars.count}
        found["drawing"] = drawing(specimen, method, body.units)
        if rig := rig_of(service) if body.on_rig else None:
            Setup.for_test(specimen, method, rig)
        return found | {"plan": plan(specimen, method, rig=rig)}
    except InputError as error:
        return found | {"problem": str(error)} | for_a_form(error)


@router.post("/tests")
@gives(Opened, promised=True)
async def new_test(body: NewTest, service: TheService, folder: TheFolder, seat: Seat) -> Json:
    """Connects the rig and begins the recording. Nothing moves until `start`."""
    service.check_seat(seat)
    rig = rig_of(service)
    speed = service.speed if rig.simulated else None
    job = await in_thread(
        partial(new_tests.test, folder, body.specimen, body.method, rig, speed, service.network.station)
    )
    await service.begin(job, on=rig)
    await in_thread(partial(new_tests.keep_specimen, folder, job))
    return {"file": job.path.name}


def _only_at_the_pc(request: Request) -> None:
    if not at_the_pc(request):
        raise Refused("A file on the control PC can be chosen only at that PC.")


@router.post("/follow/preview")
@gives(LogPreview)
async def preview_followed(
    body: FollowedFile, folder: TheFolder, work: TheWork, request: Request
) -> Response:
    """The columns of a file that is to be followed, as far as it has been written."""
    _only_at_the_pc(request)
    return await work.answer(Lane.UPLOAD, partial(new_tests.preview, folder, body))


@router.post("/follow")
@gives(Opened)
async def follow(
    body: Following, service: TheService, folder: TheFolder, seat: Seat, request: Request
) -> Json:
    service.check_seat(seat)
    _only_at_the_pc(request)
    followed = await service.follow(await in_thread(partial(new_tests.follower, folder, body)))
    return {"file": followed.path.name}


@router.post("/drills/{name}")
@gives(DrillOpened)
async def new_drill(name: str, service: TheService, folder: TheFolder, seat: Seat) -> Json:
    drill = await service.begin_drill(partial(new_tests.drill, folder, name, service.speed or DRILL_SPEED))
    return {"drill": drill, "file": service.practice.drill(drill).path.name}


@router.post("/tests/{name}/reopen")
@gives(Opened)
async def reopen(
    name: str,
    service: TheService,
    folder: TheFolder,
    seat: Seat,
    request: Request,
    body: Reopening | None = None,
) -> Json:
    service.check_seat(seat)
    typed = {device: address.strip() for device, address in body.addresses.items()} if body else {}
    job = await in_thread(lambda: Job.again(folder.recording(name), AutomaticOperator(), typed))
    if job.readdressed and not at_the_pc(request):
        raise Refused("A device's address can be changed only at the control PC.")
    await service.reopen(job)
    return {"file": name}
