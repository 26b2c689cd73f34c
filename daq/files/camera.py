"""The rig file's [camera] table, and the file of a camera's calibration."""

import json
import re
from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from daq.errors import InputError
from daq.files import units
from daq.files.document import BadKey, Count, Document, Duration, Table, Text, of
from daq.json_values import Json

SIMULATED = "sim"
SCALES = (0.005, 5.0)  # mm a pixel
HEADING = "# A camera's calibration. It holds until the camera is moved, zoomed or focused.\n"
SECRET = re.compile(r"(?i)://[^/]*@|://[^/]*:\D[^@]*@|(password|passwd|pwd|pass|token)=")

Row = tuple[float, float, float]


def pixel_size(text: object) -> float:
    """In mm, from "0.25 mm/px" or "4 px/mm"."""
    parts = units.split(text) if isinstance(text, str) else None
    unit = re.sub(r"\s*(/|per)\s*", "/", re.sub(r"(?i)pixels?|px", "px", parts[1])) if parts else ""
    top, _, bottom = unit.partition("/")
    found = units.find_unit(bottom if top == "px" else top) if "px" in (top, bottom) else None
    if not (parts and parts[0] > 0 and found and found[0] == "length"):
        raise InputError(f'{text!r} is not the size of a pixel. Write it like "0.25 mm/px".')
    size = found[1] / parts[0] if top == "px" else found[1] * parts[0]
    if not SCALES[0] <= size <= SCALES[1]:
        raise InputError(
            f"{text!r} is no camera's view of a beam. Divide the length of beam in the picture by the "
            'picture\'s width in pixels: 1000 mm over 4000 is "0.25 mm/px".'
        )
    return size


def _without_password(source: str) -> str:
    if "://" in source and SECRET.search(source):
        raise InputError(
            "the address holds a secret, which would go into every recording. "
            "Set KBDAQ_CAMERA_USERNAME and KBDAQ_CAMERA_PASSWORD in the environment instead."
        )
    return source


class Optics(Table):
    """What pictures of the target showed, in OpenCV's pinhole model."""

    size: tuple[Count, Count]  # of a picture: width and height
    focal_length: Annotated[float, Field(gt=0)]  # px
    centre: tuple[float, float]  # px
    distortion: tuple[float, float] = (0.0, 0.0)  # the radial k1 and k2
    plane: tuple[Row, Row, Row]  # the homography from undistorted pixels to mm on the beam's side
    error: Annotated[float, Field(ge=0)] = 0.0  # px, RMS, at the target's corners


class CalibrationFile(Optics, Document):
    folder = "cameras"


def optics_table(optics: Optics) -> Json:
    """As a file holds it, to ten digits."""
    return dict(json.loads(optics.model_dump_json(), parse_float=lambda text: float(f"{float(text):.10g}")))


def calibration_text(optics: Optics) -> str:
    lines = (f"{key} = {json.dumps(value)}\n" for key, value in optics_table(optics).items())
    return HEADING + "".join(lines)


def is_calibration(path: Path) -> bool:
    try:
        CalibrationFile.load(path)
    except InputError:
        return False
    return True


class Camera(Table):
    source: Annotated[Text, Field(min_length=1), AfterValidator(_without_password)]
    interval: Annotated[Duration, Field(ge=0.1, le=600)] = 1.0
    delay: Annotated[float, of("time"), Field(ge=0, le=60)] = 0.0  # from the shutter to the PC
    focus: float | None = None  # of a USB camera, in its driver's steps: the one that was calibrated
    scale: Annotated[float, BeforeValidator(pixel_size)] | None = None
    calibration: Optics | None = None
    edge: Annotated[float, Field(gt=0)] | None = None  # the pixel row of the tension face
    midspan: float | None = None  # its pixel column, which may lie outside the picture

    @property
    def simulated(self) -> bool:
        return self.source == SIMULATED

    @property
    def folder(self) -> str | None:
        """The source, if it is one."""
        name = self.source.strip()
        return None if self.simulated or "://" in name or name.lower().startswith("usb:") else name

    @property
    def controls(self) -> dict[str, float]:
        """What a USB camera is set to."""
        return {} if self.focus is None else {"focus": self.focus}

    @property
    def missing(self) -> list[str]:
        """What is still to be set up."""
        keys = {"scale": self.scale or self.calibration, "edge": self.edge, "midspan": self.midspan}
        return [] if self.simulated else [key for key, value in keys.items() if value is None]

    @model_validator(mode="after")
    def _one_scale(self) -> Self:
        if self.scale and self.calibration:
            raise BadKey("scale", "is given by the calibration too. Take one of them out.")
        return self
