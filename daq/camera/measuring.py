"""Pictures in, the events of a test out: each picture's cracks, and the key pictures."""

from collections import deque
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import cv2
import numpy as np

from daq.events.camera import CONFIRMED_BY, KeyPicture, Occasion, PictureMeasured, SeenCrack
from daq.files.camera import Camera
from daq.vision.gauge import Crack, CrackGauge, Measurement
from daq.vision.geometry import Geometry, Picture
from daq.vision.pictures import NOT_WHOLE
from sim import camera as simulated

SAME_CRACK = 20.0  # mm
KEY_WIDTH = 1600  # px
KEY_QUALITY = 75
STILL_OPEN = 0.98  # of the greatest sum of widths: after that the beam is being unloaded


@dataclass(frozen=True)
class View:
    """How a camera sees a beam."""

    geometry: Geometry
    edge: float  # the tension face's pixel row
    midspan: float  # its pixel column
    bar_height: float | None

    @classmethod
    def of(cls, camera: Camera, bar_height: float | None) -> "View":
        if camera.simulated:
            return cls(Geometry.of(simulated.SCALE, None), simulated.EDGE, simulated.MIDSPAN, bar_height)
        assert camera.edge is not None and camera.midspan is not None
        return cls(Geometry.of(camera.scale, camera.calibration), camera.edge, camera.midspan, bar_height)

    def gauge(self, reference: Picture) -> CrackGauge:
        return CrackGauge(reference, self.geometry, self.edge, self.bar_height)


class Measurer:
    def __init__(self, view: View, gauge: CrackGauge, known: Mapping[int, float] | None = None) -> None:
        """`known` are the offsets of the cracks that have a number already, from before an interruption."""
        self._gauge = gauge
        self._midspan = float(view.geometry.to_mm(np.array([view.midspan, view.edge], float))[0])
        self._unclaimed, self._numbers = dict(known or {}), dict[int, int]()
        self._last = max(self._unclaimed, default=0)

    @property
    def span(self) -> tuple[float, float]:
        left, right = self._gauge.span
        return round(left - self._midspan, 1), round(right - self._midspan, 1)

    def _number(self, crack: Crack) -> int:
        if crack.id not in self._numbers:
            apart = {n: abs(crack.x - self._midspan - offset) for n, offset in self._unclaimed.items()}
            number = min((n for n in apart if apart[n] < SAME_CRACK), key=apart.__getitem__, default=None)
            if number is None:
                number = self._last = self._last + 1
            self._unclaimed.pop(number, None)
            self._numbers[crack.id] = number
        return self._numbers[crack.id]

    def measure(self, picture: Picture | None, file: str, at: float) -> PictureMeasured:
        return self.as_event(None if picture is None else self._gauge.measure(picture), picture, file, at)

    def as_event(
        self, found: Measurement | None, picture: Picture | None, file: str, at: float
    ) -> PictureMeasured:
        if found is None or picture is None:
            return PictureMeasured(
                at, at, file, withheld=found.withheld if found else f"the file {NOT_WHOLE}"
            )
        rows, columns = picture.shape
        cracks = tuple(
            SeenCrack(
                self._number(crack),
                round(crack.x - self._midspan, 1),
                round(crack.width, 4),
                None if crack.at_bars is None else round(crack.at_bars, 4),
                round(crack.uncertainty, 4),
                tuple((round(x / columns, 4), round(y / rows, 4)) for x, y in crack.path),
            )
            for crack in sorted(found.cracks, key=lambda crack: crack.id)
        )
        noise = None if found.withheld else round(found.noise, 4)
        return PictureMeasured(at, at, file, cracks, found.withheld, noise)


def _reduced(picture: Picture) -> bytes:
    if (share := KEY_WIDTH / max(picture.shape)) < 1:
        picture = np.asarray(cv2.resize(picture, None, fx=share, fy=share, interpolation=cv2.INTER_AREA))
    return cv2.imencode(".jpg", picture, (cv2.IMWRITE_JPEG_QUALITY, KEY_QUALITY))[1].tobytes()


class KeyPictures:
    """Picks the first with a crack, the first with one at the target width, and the last under full load."""

    def __init__(self, target: float, had: Collection[Occasion] = ()) -> None:
        self._target, self._had = target, set(had)
        self._beyond: deque[tuple[PictureMeasured, Picture]] = deque(maxlen=CONFIRMED_BY)
        self._fullest: tuple[PictureMeasured, Picture] | None = None
        self._opening = 0.0

    def _keep(self, occasion: Occasion, measured: PictureMeasured, picture: Picture) -> list[KeyPicture]:
        if occasion in self._had:
            return []
        self._had.add(occasion)
        return [KeyPicture(measured.time, occasion, measured.file, _reduced(picture))]

    def add(self, measured: PictureMeasured, picture: Picture | None) -> list[KeyPicture]:
        if picture is None or not (widths := [crack.width for crack in measured.cracks]):
            return []
        if sum(widths) >= STILL_OPEN * self._opening:
            self._fullest, self._opening = (measured, picture), max(self._opening, sum(widths))
        if max(widths) >= self._target:
            self._beyond.append((measured, picture))
        else:
            self._beyond.clear()
        found = self._keep(Occasion.FIRST_CRACK, measured, picture)
        return found + (
            self._keep(Occasion.TARGET, *self._beyond[0]) if len(self._beyond) == CONFIRMED_BY else []
        )

    def end(self) -> list[KeyPicture]:
        return self._keep(Occasion.END, *self._fullest) if self._fullest else []
