"""Routes of the calibration wizard and the shunt check. The page keeps the points until they are stored."""

from functools import partial

from fastapi import APIRouter, Response

from daq.errors import InputError, suggest
from daq.files.channel import Channel
from daq.files.document import Name, Table, Text
from daq.files.unit_systems import System
from daq.json_values import Json
from daq.laboratory.reports import write_calibration
from daq.laboratory.rigs import changes, measuring, records
from daq.laboratory.rigs.review import as_json
from daq.server.access import TheService
from daq.server.replies import PDF, gives, gives_file
from daq.server.replies.common import Done
from daq.server.replies.meters import CalibrationReview, CalibrationStored, CapturedPoint, ShuntVerdict
from daq.server.routes.rig.guards import Operating, change, file_of, wiring_of, writing
from daq.server.service import Service
from daq.server.tasks import in_thread
from daq.server.wording import Route
from daq.server.work import TheWork
from daq.server.workers import Lane

router = APIRouter(prefix="/api/rig", route_class=Route)


class Capture(Table):
    channel: Name
    reference: Text | None = None  # none for a shunt check
    first: bool = False


class Shunt(Table):
    channel: Name
    off: records.Measured | None = None  # the raw signals, unless the device has a shunt of its own
    on: records.Measured | None = None


def _channel(service: Service, name: str) -> tuple[Channel, Json]:
    rig = wiring_of(service)
    if name not in rig.channel:
        raise InputError(f"{name}: no such channel. {suggest(name, rig.channel)}")
    return rig.channel[name], service.chosen.facts[name]


@router.post("/capture")
@gives(CapturedPoint)
async def capture(body: Capture, service: Operating) -> Json:
    """The mean of the second that follows."""
    channel, facts = _channel(service, body.channel)
    typed = body.reference
    reference = None if typed is None else measuring.reference_of(typed, facts["kind"], body.first)
    live = await service.between.capture(body.channel)
    return measuring.point_of(body.channel, channel, facts, reference, live)


@router.post("/calibrations/review")
@gives(CalibrationReview)
def review(body: records.Points, service: Operating) -> Json:
    found = records.reviewed(wiring_of(service), body)
    judged = {key: as_json(body.channel, getattr(found, key)) for key in ("found", "left")}
    return judged | {key: getattr(found, key) for key in ("adjusted", "fitted", "warnings", "missing")}


@router.post("/calibrations")
@gives(CalibrationStored)
async def store(body: records.Signed, service: Operating) -> Json:
    return {"record": await writing(service, lambda path: records.store(path, body), body.file)}


@router.get("/calibrations/{name}.pdf")
@gives_file(PDF)
async def printed(name: str, service: TheService, work: TheWork, units: System = System.SI) -> Response:
    record = await in_thread(partial(records.find, file_of(service), name))
    return await work.download(Lane.REPORT, f"{record.stem}.pdf", partial(write_calibration, record, units))


@router.post("/shunt")
@gives(ShuntVerdict)
async def shunt(body: Shunt, service: Operating) -> Json:
    channel, facts = _channel(service, body.channel)
    if body.off is not None and body.on is not None:
        ratio = measuring.shunt_ratio(body.channel, channel, facts, body.off, body.on)
    elif facts["own_shunt"]:
        ratio = channel.gain / await service.between.shunt_gain(body.channel)
    else:
        raise InputError(f"{channel.device} has no shunt of its own for {body.channel}.")
    return measuring.shunt_verdict(channel, ratio)


@router.post("/gain")
@gives(Done)
async def gain(body: changes.Gain, service: Operating) -> Json:
    return await change(service, changes.with_gain(body), body.file)
