"""Routes for setting a test up."""

import asyncio
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Request
from pydantic import Field

from daq.errors import InputError, Refused
from daq.files.document import Name, Table, Text
from daq.files.method import Method
from daq.files.rig import Rig
from daq.files.setup import Setup
from daq.files.specimen import Specimen
from daq.files.unit_systems import System
from daq.json_values import Json
from daq.laboratory.folder import DataFolder, fresh_recording
from daq.logs.follower import Follower
from daq.logs.options import Options
from daq.procedure.plan import plan
from daq.report.drawing import drawing
from daq.server.access import Seat, TheService, is_loopback
from daq.server.service import Service
from daq.station.automatic_operator import AutomaticOperator
from daq.station.job import Job
from daq.training.drills import Drill

router = APIRouter(prefix="/api")
DRILL_SPEED = 10.0


class NewTest(Table):
    specimen: Json | Name = Field(description="The name of a specimen, or the tables of its file.")
    method: Name = "aci440"


class Planned(NewTest):
    on_rig: bool = True
    units: System = System.SI


class Following(Table):
    log: Annotated[str, Field(min_length=1, max_length=1000)]
    specimen: Name | None = None
    method: Name | None = None
    map: dict[str, Text] = {}
    unit: dict[str, Text] = {}
    zero: bool = False


class Reopening(Table):
    addresses: dict[str, Text] = {}


def folder_of(service: Service) -> DataFolder:
    assert service.folder
    return service.folder


def rig_of(service: Service) -> Rig:
    if service.rig is None:
        needs = " ".join(service.chosen.needs) or "Choose one on the Rig page."
        raise InputError(f"There is no rig that is ready for a test. {needs}")
    return service.rig


def specimen_of(folder: DataFolder, given: Json | str) -> Specimen:
    return folder.load(Specimen, given) if isinstance(given, str) else Specimen.build(given, "Specimen")


@router.get("/catalogue", include_in_schema=False)
def catalogue(service: TheService) -> Json:
    return {kind.folder: folder_of(service).catalogue(kind) for kind in (Specimen, Method, Drill)} | {
        "simulated": service.rig is not None and service.rig.simulated
    }


@router.post("/plan", include_in_schema=False)
def preview(body: Planned, service: TheService) -> Json:
    """A form that is half filled in is no error, so its message comes in an ordinary reply."""
    found: Json = {}
    try:
        specimen, method = (
            specimen_of(folder_of(service), body.specimen),
            folder_of(service).load(Method, body.method),
        )
        bars = specimen.bars
        found["bar"] = {"diameter_mm": bars.diameter, "area_mm2": bars.total_area / bars.count}
        found["drawing"] = drawing(specimen, method, body.units)
        if rig := rig_of(service) if body.on_rig else None:
            Setup.for_test(specimen, method, rig)
        return found | {"plan": plan(specimen, method, rig=rig)}
    except InputError as error:
        return found | {"problem": str(error)}


@router.post("/tests")
async def new_test(body: NewTest, service: TheService, seat: Seat) -> Json:
    """Connects the rig and begins the recording. Nothing moves until `start`."""
    service.check_seat(seat)
    folder, rig = folder_of(service), rig_of(service)
    specimen, method = specimen_of(folder, body.specimen), folder.load(Method, body.method)
    job = Job.new(
        specimen,
        method,
        rig,
        fresh_recording(folder.path, specimen.id),
        AutomaticOperator(),
        service.speed if rig.simulated else None,
        station=service.network.station,
    )
    await service.begin(job, on=rig)
    folder.keep(specimen)
    return {"file": job.path.name}


@router.post("/follow", include_in_schema=False)
async def follow(body: Following, service: TheService, seat: Seat, request: Request) -> Json:
    service.check_seat(seat)
    if not (request.client and is_loopback(request.client.host)):
        raise Refused("A file on the control PC can be chosen only at that PC.")
    folder = folder_of(service)
    log = Path(body.log.strip().strip('"'))  # Windows puts quotes round a path that it copies
    if not log.is_absolute() or "\0" in body.log or not log.parent.is_dir():
        raise InputError(f"{log}: is not in a folder of this PC. Give the file's whole path.")
    if log.is_dir():
        raise InputError(f"{log}: is a folder. Add the name of the file that the test program writes.")
    if body.method and not body.specimen:
        raise InputError("A method's loads depend on the beam. Choose a specimen too.")
    specimen = folder.load(Specimen, body.specimen) if body.specimen else None
    method = folder.load(Method, body.method) if body.method else None
    options, out = (
        Options(specimen, body.map, body.unit, zero=body.zero, saved=folder.log_choices()),
        fresh_recording(folder.path, log.stem),
    )
    await service.follow(Follower(log, options, method, out, unattended=False))
    return {"file": out.name}


@router.post("/drills/{name}", include_in_schema=False)
async def new_drill(name: str, service: TheService, seat: Seat) -> Json:
    service.check_seat(seat)
    folder = folder_of(service)
    drill = folder.load(Drill, name)
    specimen, method = folder.load(Specimen, drill.specimen), folder.load(Method, drill.method)
    path = fresh_recording(folder.path, f"drill-{name}")
    await service.begin(
        Job.new(
            specimen,
            method,
            drill.rig(),
            path,
            AutomaticOperator(),
            service.speed or DRILL_SPEED,
            drill=drill.source,
        )
    )
    return {"file": path.name}


@router.post("/tests/{name}/reopen", include_in_schema=False)
async def reopen(
    name: str, service: TheService, seat: Seat, request: Request, body: Reopening | None = None
) -> Json:
    service.check_seat(seat)
    typed = {device: address.strip() for device, address in body.addresses.items()} if body else {}
    job = await asyncio.to_thread(
        lambda: Job.again(folder_of(service).recording(name), AutomaticOperator(), typed)
    )
    if job.readdressed and not (request.client and is_loopback(request.client.host)):
        raise Refused("A device's address can be changed only at the control PC.")
    await service.reopen(job)
    return {"file": name}
