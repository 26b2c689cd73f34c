"""The steps of a camera's set-up that need its pictures. Each runs in its task's thread."""

import contextlib
import secrets
from collections.abc import Callable, Iterator

import cv2

from daq.camera.sources import Shot
from daq.errors import InputError
from daq.files.pictures import BadSize
from daq.server.rig.camera_task import Preview, Task
from daq.vision.calibrating import MOST_PICTURES, NOT_SEEN, is_near
from daq.vision.geometry import Geometry, Picture
from daq.vision.pictures import decode
from daq.vision.survey import PICTURES, survey
from daq.vision.target import sight

SHOWN_WIDTH = 2000  # px
STILL, ELSEWHERE = 0.005, 0.03  # of the picture's width


def _shown(task: Task, shot: Shot) -> Picture:
    try:
        picture = decode(shot.data)
    except BadSize as error:
        raise InputError(f"{shot.name}: {error}") from None
    if picture is None:
        raise InputError(f"{shot.name}: cannot be read as a picture. Set the camera to JPEG.")
    height, width = picture.shape
    shrink = min(1.0, SHOWN_WIDTH / max(width, height))
    small = cv2.resize(picture, None, fx=shrink, fy=shrink, interpolation=cv2.INTER_AREA)
    jpeg = cv2.imencode(".jpg", small, [cv2.IMWRITE_JPEG_QUALITY, 85])[1].tobytes()
    task.findings.preview = Preview(secrets.token_hex(4), shot.time, (width, height), jpeg)
    return picture


@contextlib.contextmanager
def _pictures(task: Task, wish: Callable[[], str]) -> Iterator[Iterator[tuple[Picture, str]]]:
    with contextlib.closing(task.shots(wish)) as shots:
        yield ((_shown(task, shot), shot.name) for shot in shots)


def one_picture(task: Task) -> None:
    with _pictures(task, lambda: "Waiting for a picture.") as pictures:
        picture, _ = next(pictures)
    if task.camera.calibration:
        Geometry.of(None, task.camera.calibration).check(picture)


def on_beam(task: Task) -> None:
    with _pictures(task, lambda: "Waiting for the target on the beam.") as pictures:
        picture, name = next(pictures)
    task.doing = "Looking for the target…"
    if (seen := sight(picture, name)) is None:
        raise InputError(f"{name}: {NOT_SEEN}")
    task.findings.on_beam, task.findings.focus = seen, task.controls.get("focus")


def held(task: Task) -> None:
    """Goes on until it is stopped, since whoever holds the target is not at the PC."""
    kept, last = task.findings.held, None
    if task.findings.focus is not None:
        task.controls["focus"] = task.findings.focus
    with _pictures(task, lambda: "Hold the target still, in a new place each time.") as pictures:
        for picture, name in pictures:
            seen = sight(picture, name)
            task.remark = "" if seen else f"{name}: {NOT_SEEN}"
            moving = task.streams and not (seen and last and is_near(seen, last, STILL))
            if seen and not moving and not any(is_near(seen, other, ELSEWHERE) for other in kept):
                kept.append(seen)
            last = seen
            if len(kept) >= MOST_PICTURES - 1:
                return


def check(task: Task) -> None:
    camera, taken = task.camera, list[Picture]()
    assert camera.edge
    task.findings.survey, task.controls = None, camera.controls
    with _pictures(task, lambda: f"Picture {len(taken) + 1} of {PICTURES} of the unloaded beam.") as pictures:
        while len(taken) < PICTURES:
            taken.append(next(pictures)[0])
    task.doing = "Checking…"
    task.findings.survey = camera, survey(taken, Geometry.of(camera.scale, camera.calibration), camera.edge)


STEPS = {"picture": one_picture, "on_beam": on_beam, "held": held, "check": check}
