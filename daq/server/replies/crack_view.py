"""The camera's part of a test's state."""

from typing_extensions import TypedDict

from daq.analysis.types.camera import AgainstLvdt


class DrawnCrack(TypedDict):
    number: int
    width_mm: float
    path: list[tuple[float, float]]
    """In shares of the picture's width and height."""


class DrawnPicture(TypedDict):
    file: str
    time_s: float
    withheld: str | None
    cracks: list[DrawnCrack]


class ListedCrack(TypedDict):
    number: int
    place: str
    kb: float | None


class Proposal(TypedDict):
    """For a microscope reading."""

    width_mm: float | None
    words: str


class CrackView(TypedDict):
    trouble: str | None
    interval_s: float | None
    picture: DrawnPicture | None
    kept: DrawnPicture | None
    """The last one that the recording itself holds."""
    cracks: list[ListedCrack]
    against_lvdt: AgainstLvdt | None
    proposals: dict[str, Proposal]
