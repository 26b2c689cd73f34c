"""What a camera needs before it can be opened. This module needs no OpenCV."""

from importlib.util import find_spec

from daq.errors import InputError
from daq.files.camera import Camera

NO_FOLDER = "is not a folder that can be read. Make it, and have the camera's program save into it."


def require_opencv() -> None:
    if find_spec("cv2") is None:
        raise InputError(
            "OpenCV is not installed. Install it on the Rig page, or with: python start.py install camera"
        )


def unfinished(camera: Camera) -> str:
    """What its set-up lacks, in words."""
    lacks = " and the ".join(camera.missing)
    return (
        lacks and f"its set-up lacks the {lacks}, so its pictures are only kept. Finish it on the Rig page."
    )
