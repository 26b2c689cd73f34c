"""What the Rig page shows of the camera."""

from importlib.util import find_spec
from typing import TYPE_CHECKING

import numpy as np

from daq.camera.readiness import NO_FOLDER
from daq.files.camera import Camera
from daq.files.rig import Wiring
from daq.json_values import Json
from daq.messages import Message, mm
from daq.server.rig.camera_task import Findings, Task
from daq.storage.versions import version_of
from daq.vision.geometry import Geometry

if TYPE_CHECKING:
    from daq.vision.target import Sighting


def has_opencv() -> bool:
    return find_spec("cv2") is not None


def _scale(camera: Camera) -> str | None:
    if optics := camera.calibration:
        width, height = optics.size
        size = Geometry.of(None, optics).scale_at(width / 2, camera.edge or height / 2)
        return Message("{:.4f} a pixel, from the target, for pictures of {} × {}", mm(size), width, height)
    return (
        Message("{:.4f} a pixel, as typed. The lens is not corrected", mm(camera.scale))
        if camera.scale
        else None
    )


def source_form(table: Json | None) -> Json:
    """What the form of the source changes, of the rig file's [camera]."""
    return {key: table[key] for key in ("source", "interval", "delay") if table and key in table}


def settings(rig: Wiring) -> Json | None:
    if (camera := rig.camera) is None:
        return None
    return {
        "version": version_of(source_form(rig.source.get("camera"))),
        "source": camera.source,
        "simulated": camera.simulated,
        "installed": has_opencv(),
        "interval": f"{camera.interval:g} s",
        "delay": f"{camera.delay:g} s" if camera.delay else "",
        "scale": _scale(camera),
        "calibrated": camera.calibration is not None,
        "edge": camera.edge,
        "midspan": camera.midspan,
        "missing": camera.missing,
    }


def _outline(seen: "Sighting") -> list[list[int]]:
    corners = [np.argmax(seen.mm @ way) for way in np.array([(1, 1), (1, -1), (-1, -1), (-1, 1)])]
    return [[round(x), round(y)] for x, y in seen.pixels[corners]]


def progress(camera: Camera, findings: Findings, task: Task | None) -> Json:
    task = task if task and task.findings is findings else None
    running = task if task and not task.over.is_set() else None
    preview, (checked, survey) = findings.preview, findings.survey or (None, None)
    return {
        "step": running and running.name,
        "last": task and task.name,
        "doing": running and running.doing,
        "remark": running and running.remark,
        "problem": task and task.camera == camera and task.problem,
        "description": task and task.description,
        "picture": preview and {"stamp": preview.stamp, "time": preview.time, "size": preview.size},
        "on_beam": findings.on_beam and _outline(findings.on_beam),
        "held": [_outline(seen) for seen in findings.held],
        "survey": {"good": survey.good, "verdict": survey.verdict, "advice": survey.advice}
        if survey and checked == camera
        else None,
    }


def standing(camera: Camera, now: Json, readable: bool | None) -> tuple[str, str]:
    """For its card, from its `progress`: good, bad or soft, and the words. Only a check makes it good."""
    if not readable:
        return "bad", f"{camera.source}: {'does not answer.' if readable is None else NO_FOLDER}"
    if now["problem"]:
        return "bad", f"The last {'check' if now['last'] == 'check' else 'try'} failed. " + now["problem"]
    if now["survey"] and not now["survey"]["good"]:
        return "bad", "The last check failed. " + now["survey"]["verdict"]
    if camera.missing:
        return "soft", ""
    if now["survey"]:
        return "good", "✓ The last check was good. Mark and check each new beam before its test."
    return "soft", "Its scale and marks are saved, but not checked. Mark and check each beam before its test."
