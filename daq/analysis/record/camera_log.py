"""All that the camera has seen in a test."""

import numpy as np

from daq.analysis.record.rows import Rows
from daq.events.camera import (
    CameraEvent,
    CameraStatus,
    KeyPicture,
    Occasion,
    PictureMeasured,
    ReferenceTaken,
    gauge_name,
)

AT_NOTCH = 50.0  # mm from midspan: half of what a gauge spans


class CameraLog:
    def __init__(self, whole: bool) -> None:
        """If it is not `whole`, it keeps only the last picture."""
        self._whole = whole
        self.status: CameraStatus | None = None
        self.reference: ReferenceTaken | None = None
        self.pictures: list[PictureMeasured] = []
        self.keys: dict[Occasion, tuple[KeyPicture, PictureMeasured | None]] = {}
        self.offsets: dict[int, float] = {}  # by each crack's number
        self.first_seen: dict[int, tuple[float, float]] = {}  # when, and at what offset
        self.tracks: dict[int, Rows] = {}  # time, width and uncertainty
        self.widest = 0.0

    def apply(self, event: CameraEvent) -> None:
        match event:
            case CameraStatus():
                self.status = event
            case ReferenceTaken():
                self.reference, self.widest = event, 0.0
                self.keys, self.offsets, self.first_seen, self.tracks = {}, {}, {}, {}
            case KeyPicture():
                self.keys[event.occasion] = event, self.picture(event.file)
            case PictureMeasured():
                self._add(event)

    def _add(self, picture: PictureMeasured) -> None:
        if not self._whole:
            self.pictures.clear()
        self.pictures.append(picture)
        for crack in picture.cracks:
            self.offsets[crack.number], self.widest = crack.offset, max(self.widest, crack.width)
            self.first_seen.setdefault(crack.number, (picture.at, crack.offset))
            if self._whole:
                row = np.array([[picture.at, crack.width, crack.uncertainty]])
                self.tracks.setdefault(crack.number, Rows(3)).extend(row)

    def picture(self, file: str) -> PictureMeasured | None:
        return next((picture for picture in reversed(self.pictures) if picture.file == file), None)

    @property
    def gauges(self) -> dict[str, int]:
        return {gauge_name(number): number for number in sorted(self.offsets)}

    @property
    def at_notch(self) -> int | None:
        """The crack that a gauge at midspan lies across."""
        near = [number for number, offset in self.offsets.items() if abs(offset) <= AT_NOTCH]
        return min(near, key=lambda number: abs(self.offsets[number]), default=None)
