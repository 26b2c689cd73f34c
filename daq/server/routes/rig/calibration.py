"""Routes of the calibration wizard and the shunt check. The page keeps the points until they are stored."""

import datetime
import json
from functools import partial
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Response
from pydantic import Field

from daq.analysis.verification import Point
from daq.errors import InputError, Refused, suggest
from daq.files import units
from daq.files.channel import Channel
from daq.files.document import Name, Table, Text
from daq.files.rig import Wiring
from daq.json_values import Json
from daq.laboratory.names import file_stem
from daq.laboratory.reports import write_calibration
from daq.procedure.instruments import SHUNT_TOLERANCE
from daq.server.access import TheService
from daq.server.rig import calibration
from daq.server.rig.rig_view import unit_of
from daq.server.routes.rig.settings import Operating, change, wiring_of
from daq.server.service import Service
from daq.server.tasks import in_thread
from daq.server.work import TheWork
from daq.server.workers import Lane
from daq.signals.conditioning import reading
from daq.storage.saving import replacing

router = APIRouter(prefix="/api/rig", include_in_schema=False)
RECORDS = "calibrations"
STEADY = {"length": 0.002, "force": 20.0}  # mm and N that a point may drift by while it is captured
STEADY_SIGNAL = {"voltage": 0.002, "bridge signal": 4e-4, "current": 0.002}  # 0.02 % of a usual range
LARGEST_CORRECTION = 0.1
CHANGED = "{} has been changed since these points were captured. Begin again."


class Capture(Table):
    channel: Name
    reference: Text | None = None  # none for a shunt check
    first: bool = False


class Captured(Table):
    run: Annotated[int, Field(ge=1, le=4)]
    reference: float
    raw: float
    resolution: Annotated[float, Field(ge=0)]


class Points(Table):
    channel: Name
    fingerprint: Text
    points: Annotated[list[Captured], Field(max_length=400)]
    adjust: bool = False
    backwards: bool = False  # the micrometer counts down as a crack would open


class Signed(Points):
    by: Text
    reference: Text
    uncertainty: Text = ""
    due: datetime.date


class Shunt(Table):
    channel: Name
    off: float | None = None  # the raw signals, unless the device has a shunt of its own
    on: float | None = None


class Gain(Table):
    channel: Name
    gain: float


def _channel(service: Service, name: str) -> tuple[Wiring, Channel, Json]:
    rig = wiring_of(service)
    if name not in rig.channel:
        raise InputError(f"{name}: no such channel. {suggest(name, rig.channel)}")
    return rig, rig.channel[name], service.chosen.facts[name]


@router.post("/capture")
async def capture(body: Capture, service: Operating) -> Json:
    """The mean of the second that follows."""
    _, channel, facts = _channel(service, body.channel)
    reference = None
    if body.reference is not None:
        try:
            reference = units.quantity(body.reference, facts["kind"])
        except InputError as error:
            raise InputError(str(error).replace(", in quotes,", ",")) from None
        if facts["kind"] == "force" and (reference < 0 or (body.first and reference)):
            raise InputError(
                "A run of forces begins at 0, with all load off, and counts pushing as positive."
            )
    live = await service.between.capture(body.channel)
    if live["mean"] is None:
        raise Refused(f"{body.channel} gives no reading. Check its cable, and that it is within its range.")
    resolution, drift = max(live["noise"], live["step"] or 0.0), abs(live["drift"])
    value = [reading(channel.calibration.points, live["mean"] + more) for more in (0.0, drift)]
    small = max(STEADY.get(facts["kind"], 0.0), 0.001 * abs(reference or 0.0) * (facts["kind"] == "force"))
    small_signal = STEADY_SIGNAL.get(facts["signal"], 0.0)
    negligible = abs(value[1] - value[0]) < small if facts["calibrated"] else drift < small_signal
    if drift > 2 * resolution and not negligible:
        raise Refused(f"{body.channel} is still moving. Let it settle, and capture again.")
    return {"reference": reference, "raw": live["mean"], "resolution": resolution}


def _review(service: Service, body: Points) -> calibration.Review:
    rig, _, facts = _channel(service, body.channel)
    if facts["kind"] not in STEADY:
        raise InputError(f"{body.channel}: only a length or a force is calibrated here. Use the shunt check.")
    if rig.fingerprint(body.channel) != body.fingerprint:
        raise Refused(CHANGED.format(body.channel))
    sign = -1 if body.backwards and facts["kind"] == "length" else 1
    points = [Point(p.run, sign * p.reference, p.raw, p.resolution) for p in body.points]
    return calibration.review(rig, body.channel, points, body.adjust)


@router.post("/calibrations/review")
def review(body: Points, service: Operating) -> Json:
    found = _review(service, body)
    judged = {key: calibration.as_json(body.channel, getattr(found, key)) for key in ("found", "left")}
    return judged | {key: getattr(found, key) for key in ("adjusted", "fitted", "warnings", "missing")}


def _records(service: Service) -> Path:
    if service.chosen.path is None:
        raise Refused("The simulator has no calibrations. Set up a rig of your own.")
    return service.chosen.path.parent / RECORDS


@router.post("/calibrations")
async def store(body: Signed, service: Operating) -> Json:
    found, (rig, channel, facts) = _review(service, body), _channel(service, body.channel)
    if found.missing or found.left is None:
        raise Refused(found.missing)
    if not (body.by.strip() and body.reference.strip()):
        raise InputError("Give your name, and say which reference was used.")
    if body.due <= datetime.date.today():
        raise InputError("The next calibration must be due after today.")
    stem = f"{file_stem(rig.name)}-{file_stem(body.channel)}-{datetime.datetime.now():%Y%m%d-%H%M%S}"
    record = _records(service) / f"{stem}.json"
    signed = {
        "by": body.by.strip()[:120],
        "reference": body.reference.strip(),
        "reference_uncertainty": calibration.reference_uncertainty(body.uncertainty, facts["kind"]),
        "record": record.name,
    }
    certificate = signed | calibration.certificate(rig, body.channel, facts["kind"], found.left, found.table)
    kept = certificate | {
        "format": calibration.FORMAT,
        "rig": rig.name,
        "channel": body.channel,
        "kind": facts["kind"],
        "source": f"{rig.device[channel.device].driver} {channel.input}",
        "signal": unit_of(facts["signal"]),
        "serial": channel.serial,
        "due": body.due,
        "before": channel.described if facts["calibrated"] else None,
        "after": Channel(**found.table).described,
        "adjusted": found.adjusted,
        "warnings": found.warnings,
        "points": [point.model_dump() for point in body.points if found.adjusted or point.run <= 2],
        "found": calibration.as_json(body.channel, found.found),
        "left": calibration.as_json(body.channel, found.left),
    }

    def edit(source: Json) -> None:
        if source != rig.source:
            raise InputError(CHANGED.format(body.channel))
        source["channel"][body.channel] = found.table | {"due": body.due, "certificate": certificate}
        with replacing(record) as scratch:
            scratch.write_text(json.dumps(kept, default=str, indent=1), "utf-8")

    await change(service, edit)
    return {"record": record.name}


@router.get("/calibrations/{name}.pdf")
async def printed(name: str, service: TheService, work: TheWork) -> Response:
    known = await in_thread(lambda: {path.name: path for path in _records(service).glob("*.json")})
    if name not in known:
        raise FileNotFoundError(f"There is no record {name} in {_records(service)}.")
    return await work.download(
        Lane.REPORT, f"{known[name].stem}.pdf", partial(write_calibration, known[name])
    )


@router.post("/shunt")
async def shunt(body: Shunt, service: Operating) -> Json:
    _, channel, facts = _channel(service, body.channel)
    if body.off is None or body.on is None:
        if not facts["own_shunt"]:
            raise InputError(f"{channel.device} has no shunt of its own for {body.channel}.")
        ratio = channel.gain / await service.between.shunt_gain(body.channel)
    elif (expected := channel.value_of("shunt", facts["kind"])) and facts["calibrated"]:
        off, on = (reading(channel.calibration.points, raw) for raw in (body.off, body.on))
        ratio = (on - off) / expected
    else:
        raise InputError(f"Give {body.channel} a scale, and say what its shunt should read, under Change.")
    return {
        "error_percent": 100 * (ratio - 1),
        "passed": abs(ratio - 1) <= SHUNT_TOLERANCE,
        "gain": round(channel.gain / ratio, 5) if abs(ratio - 1) <= LARGEST_CORRECTION else None,
        "negligible": abs(ratio - 1) < 0.0005,
    }


@router.post("/gain")
async def gain(body: Gain, service: Operating) -> Json:
    _channel(service, body.channel)
    return await change(service, lambda source: source["channel"][body.channel].update(gain=body.gain))
