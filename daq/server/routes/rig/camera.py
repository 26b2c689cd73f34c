"""Routes of the camera's set-up on the Rig page. A step is only started here: the page asks how it goes."""

import asyncio
import base64
import importlib
import time
from pathlib import Path
from typing import Literal

from fastapi import APIRouter, Response

from daq.errors import InputError, Refused
from daq.files import units
from daq.files.camera import SIMULATED, Camera, calibration_text, optics_table
from daq.files.document import Table, Text
from daq.json_values import Json
from daq.laboratory.rigs.changes import Edit
from daq.server.access import TheService
from daq.server.replies import PDF, gives, gives_file
from daq.server.replies.camera import CameraCalibrated, CameraPicture, CameraProgress, CameraStanding
from daq.server.replies.common import Done
from daq.server.rig import camera_view
from daq.server.rig.camera_task import Findings
from daq.server.routes.rig.guards import AtThePc, Operating, change, wiring_of
from daq.server.service import Service
from daq.server.wording import Route
from daq.storage.versions import refuse_outdated, version_of

router = APIRouter(prefix="/api/rig/camera", route_class=Route)


class SourceForm(Table):
    source: Text
    interval: Text = ""
    delay: Text | None = None  # None leaves it as it is
    version: str | None = None  # empty for a camera that is new


class Step(Table):
    step: Literal["picture", "on_beam", "held", "check"]


class Scale(Table):
    scale: Text


class Print(Table):
    bar: Text = "254 mm"
    thickness: Text = "0 mm"


class Marks(Table):
    edge: float | None = None
    midspan: float | None = None


def _camera(service: Service) -> tuple[Path, Camera]:
    path, camera = service.chosen.path, wiring_of(service).camera
    if camera and camera.simulated:
        raise Refused("The simulator's camera needs no set-up.")
    if path is None or camera is None:
        raise Refused("This rig has no camera. Add one first.")
    return path, camera


def _findings(service: Service) -> Findings:
    return service.camera.findings(*_camera(service))


def _load(module: str) -> None:
    """Outside the event loop, because loading OpenCV takes a while."""
    if not camera_view.has_opencv():
        raise Refused("The camera needs OpenCV. Press Install OpenCV, in the camera's set-up.")
    try:
        importlib.import_module(module)
    except ImportError as error:
        raise Refused(f"OpenCV cannot be loaded: {error}. Start kbdaq again, or install it anew.") from None


async def _change(service: Service, edit: Edit) -> Json:
    """Of a camera that is there already."""
    _camera(service)

    def inside(source: Json) -> None:
        if "camera" not in source:
            raise InputError("The camera has been taken out of the rig file. Open the page again.")
        edit(source["camera"])

    return await change(service, inside)


def _download(name: str, data: bytes, kind: str) -> Response:
    return Response(data, media_type=kind, headers={"Content-Disposition": f'attachment; filename="{name}"'})


@router.post("")
@gives(Done)
async def source(body: SourceForm, service: AtThePc) -> Json:
    if not (name := body.source.strip().strip('"')):
        raise InputError.at("camera.source", "give a folder, usb:0, or a stream's address.")
    if name == SIMULATED and not wiring_of(service).simulated:
        raise InputError.at("camera.source", "only the simulator has that camera. For a folder, write ./sim.")

    def edit(source: Json) -> None:
        saved = camera_view.source_form(source.get("camera"))
        delay = saved.get("delay", "") if body.delay is None else body.delay.strip()
        typed = {"source": name, "interval": body.interval.strip(), "delay": delay}
        yours = {key: value for key, value in typed.items() if value}
        refuse_outdated("the camera", version_of(None) if body.version == "" else body.version, saved, yours)
        table = source.setdefault("camera", {})
        for key in saved.keys() - yours.keys():
            del table[key]
        table.update(yours)

    return await change(service, edit)


@router.post("/remove")
@gives(Done)
async def remove(service: AtThePc) -> Json:
    return await change(service, lambda source: source.pop("camera", None))


@router.post("/progress")
@gives(CameraProgress)
async def progress(service: Operating) -> Json:
    """A step goes on only while the page keeps asking."""
    if task := service.camera.task:
        task.seen = time.perf_counter()
    found = camera_view.progress(_camera(service)[1], _findings(service), task)
    return found | {"camera": camera_view.settings(wiring_of(service))}


@router.get("/standing")
@gives(CameraStanding)
async def standing(service: TheService) -> Json:
    path, camera = _camera(service)
    readable = await service.camera.is_readable(path.parent / camera.folder) if camera.folder else True
    camera = _camera(service)[1]
    now = camera_view.progress(camera, _findings(service), service.camera.task)
    tone, words = camera_view.standing(camera, now, readable)
    return {"tone": tone, "words": words}


@router.post("/start")
@gives(Done)
async def start(body: Step, service: Operating) -> Json:
    _camera(service)
    await asyncio.to_thread(_load, "daq.server.rig.camera_steps")
    from daq.server.rig.camera_steps import STEPS

    async with service.without_a_test():
        path, camera = _camera(service)
        if body.step == "check" and (missing := [key for key in camera.missing if key != "midspan"]):
            raise Refused(f"The check needs the {' and the '.join(missing)}. Set that first.")
        service.camera.start(body.step, STEPS[body.step], path, camera)
    return {"ok": True}


@router.post("/stop")
@gives(Done)
async def stop(service: Operating) -> Json:
    service.camera.stop()
    return {"ok": True}


@router.get("/picture")
@gives(CameraPicture)
async def picture(service: Operating) -> Json:
    """In JSON, because an image's own request would not carry the token."""
    if (preview := _findings(service).preview) is None:
        raise Refused("There is no picture yet. Take one first.")
    url = f"data:image/jpeg;base64,{base64.b64encode(preview.jpeg).decode()}"
    return {"stamp": preview.stamp, "size": preview.size, "url": url}


@router.get("/target.pdf")
@gives_file(PDF)
def target(paper: Literal["a4", "letter"] = "a4") -> Response:
    _load("daq.vision.target")
    from daq.vision.target import target_pdf

    return _download(f"camera-target-{paper}.pdf", target_pdf(paper), "application/pdf")


@router.post("/forget")
@gives(Done)
async def forget_targets(service: Operating) -> Json:
    service.camera.stop()
    findings = _findings(service)
    findings.on_beam, findings.held, findings.focus = None, [], None
    return {"ok": True}


def _length(label: str, typed: str) -> float:
    try:
        return units.quantity(typed, "length")
    except InputError as error:
        raise InputError(f"{label}: " + error.in_a_form) from None


@router.post("/calibrate")
@gives(CameraCalibrated)
async def calibrate(body: Print, service: Operating) -> Json:
    findings = _findings(service)
    if findings.on_beam is None:
        raise Refused("Take a picture of the target on the beam first.")
    from daq.vision import calibrating

    lengths = _length("The bar", body.bar), _length("The thickness", body.thickness)
    found = await asyncio.to_thread(calibrating.calibrate, findings.on_beam, list(findings.held), *lengths)

    def edit(table: Json) -> None:
        if (service.chosen.path, table.get("source")) != findings.of:
            raise InputError("The camera has been changed since these pictures were taken. Take them again.")
        table.pop("scale", None)
        table.pop("focus", None)
        if findings.focus is not None:
            table["focus"] = findings.focus
        table["calibration"] = optics_table(found.optics)

    return await _change(service, edit) | {"summary": found.summary, "notes": found.notes}


@router.get("/calibration.toml")
@gives_file("application/toml")
def calibration(service: TheService) -> Response:
    if (optics := _camera(service)[1].calibration) is None:
        raise FileNotFoundError("The camera is not calibrated. Take pictures of the target first.")
    return _download("camera.toml", calibration_text(optics).encode(), "application/toml")


@router.post("/scale")
@gives(Done)
async def scale(body: Scale, service: Operating) -> Json:
    def edit(table: Json) -> None:
        table.pop("calibration", None)
        table.pop("focus", None)
        table["scale"] = body.scale.strip()

    return await _change(service, edit)


@router.post("/marks")
@gives(Done)
async def marks(body: Marks, service: Operating) -> Json:
    preview, optics = _findings(service).preview, _camera(service)[1].calibration
    size = preview.size if preview else optics and optics.size
    if size and body.edge is not None and not 0 < body.edge <= size[1]:
        raise InputError.at("camera.edge", f"must be a row of the picture, from 1 to {size[1]}.")
    return await _change(service, lambda table: table.update(body.model_dump(exclude_none=True)))
