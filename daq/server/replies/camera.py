"""Replies of the camera's set-up."""

from typing import Literal

from typing_extensions import TypedDict

Outline = list[list[int]]  # a target's corners, in pixels


class CameraSettings(TypedDict):
    version: str
    """Of the source, the interval and the delay."""
    source: str
    simulated: bool
    installed: bool
    interval: str
    delay: str
    scale: str | None
    """In words."""
    calibrated: bool
    edge: float | None
    midspan: float | None
    missing: list[str]


class PictureTaken(TypedDict):
    stamp: str
    time: float
    size: tuple[int, int]


class CameraSurvey(TypedDict):
    good: bool
    verdict: str
    advice: list[str]


class CameraProgress(TypedDict):
    camera: CameraSettings
    step: str | None
    """The one that is running."""
    last: str | None
    """The one that was started last."""
    doing: str | None
    remark: str | None
    problem: str | Literal[False] | None
    description: str | None
    picture: PictureTaken | None
    on_beam: Outline | None
    held: list[Outline]
    survey: CameraSurvey | None


class CameraStanding(TypedDict):
    tone: Literal["good", "bad", "soft"]
    words: str


class CameraPicture(TypedDict):
    stamp: str
    size: tuple[int, int]
    url: str


class CameraCalibrated(TypedDict):
    ok: Literal[True]
    summary: str
    notes: list[str]
