"""A camera's optics from pictures of the target: the lens from all, and the beam's side from one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from daq.errors import InputError
from daq.files.camera import SCALES, Optics
from daq.messages import Message, mm
from daq.vision import lens
from daq.vision.geometry import Geometry, Points
from daq.vision.target import BAR, Sighting

NOT_SEEN = (
    "the target was not found. Show all of it, sharp and without glare, "
    "and at least a tenth as wide as the picture."
)
MOST_PICTURES = 40
THICKEST = 50.0  # mm
GOOD_SCALE = 0.01  # twice the standard uncertainty; 1 % of 0.71 mm is small beside 0.02 mm
ROUGH, UNUSABLE = 0.7, 2.5  # px, RMS
OBLIQUE = 15.0  # degrees


@dataclass(frozen=True)
class Calibration:
    optics: Optics
    pictures: int  # that were used
    scale: float  # mm a pixel, at the target
    uncertainty: float  # of the scale at its worst place along the beam: relative, and expanded with k = 2
    notes: tuple[str, ...]

    @property
    def summary(self) -> str:
        count = f"{self.pictures} picture{'s' * (self.pictures > 1)}"
        return Message(
            "A pixel is {:.4f} at the target. From {}, the scale is known within {:.1f} % along the beam.",
            mm(self.scale),
            count,
            max(100 * self.uncertainty, 0.1),
        )


def _optics(view: lens.View, thickness: float, row: float, error: float = 0.0) -> Optics:
    """x runs along the picture's row `row` from its left end, and y down from the picture's top."""
    (width, _), focal, (cx, cy), (k1, k2) = view.size, view.focal_length, view.centre, view.distortion
    to_target = np.linalg.inv(np.array([[focal, 0, cx], [0, focal, cy], [0, 0, 1]]) @ view.to_rays(thickness))
    optics = Optics(
        size=view.size,
        focal_length=focal,
        centre=(cx, cy),
        distortion=(k1, k2),
        plane=to_target.tolist(),
        error=error,
    )
    left, right, top = Geometry.of(None, optics).to_mm(np.array([[0, row], [width - 1, row], [width / 2, 0]]))
    along = (right - left) / np.hypot(*(right - left))
    down = np.array([-along[1], along[0]])
    plane = np.array([[*along, -along @ left], [*down, -down @ top], [0, 0, 1]]) @ to_target
    return optics.model_copy(update={"plane": tuple(map(tuple, (plane / plane[2, 2]).tolist()))})


def _uncertainty(found: lens.Fit, thickness: float, row: float) -> float:
    def log_scales(values: Points) -> Points:
        geometry = Geometry.of(None, _optics(replace(found.view, values=values), thickness, row))
        return np.log([geometry.scale_at(x, row) for x in found.view.size[0] * np.linspace(0.05, 0.95, 7)])

    slopes = lens.slopes(log_scales, found.view.values)
    return float(2 * np.sqrt(np.max(np.sum(slopes @ found.covariance * slopes, axis=1))))


def is_near(one: Sighting, other: Sighting, share: float) -> bool:
    """No corner that both show lies further apart than this share of the picture's width."""
    first, second = np.nonzero((one.mm[:, None] == other.mm).all(axis=2))
    apart = np.abs(one.pixels[first] - other.pixels[second])
    return len(apart) > 0 and bool(apart.max() < share * max(one.size))


def _distinct(sightings: Sequence[Sighting]) -> list[Sighting]:
    """The same view again has the same errors, and would only make the fit look surer."""
    kept: list[Sighting] = []
    for seen in sightings:
        if not any(is_near(seen, other, 0.005) for other in kept):
            kept.append(seen)
    return kept


def _check(on_beam: Sighting, others: Sequence[Sighting], bar: float, thickness: float) -> None:
    if not 0.5 * BAR <= bar <= 4 * BAR:
        raise InputError(
            Message(
                "The bar: cannot be {:.1f} long. Measure it again; it should be {:.1f}.", mm(bar), mm(BAR)
            )
        )
    if not 0 <= thickness <= THICKEST:
        raise InputError(Message("The thickness: give that of the target's plate, from {}.", mm(0, THICKEST)))
    for seen in others:
        if seen.size != on_beam.size:
            raise InputError(
                "{}: has {} × {} pixels, and {} has {} × {}. Take all with the same settings.".format(
                    seen.name, *seen.size, on_beam.name, *on_beam.size
                )
            )


def _fit_without_strays(sightings: list[Sighting], notes: list[str]) -> lens.Fit:
    while True:
        found = lens.fit(sightings)
        worst = int(np.argmax(found.errors))
        rest = np.delete(found.errors, worst)
        if worst == 0 or found.errors[worst] < max(ROUGH, 2.5 * float(np.median(rest))):
            return found
        notes.append(f'"{sightings.pop(worst).name}" was left out: the target was bent or moving.')


def calibrate(
    on_beam: Sighting, others: Sequence[Sighting] = (), bar: float = BAR, thickness: float = 0.0
) -> Calibration:
    """`bar` is the printed bar's measured length, and `thickness` that of the plate under the paper."""
    _check(on_beam, others, bar, thickness)
    sightings = [replace(seen, mm=seen.mm * bar / BAR) for seen in _distinct([on_beam, *others])]
    sightings, notes = sightings[:MOST_PICTURES], list[str]()
    found = _fit_without_strays(sightings, notes)
    error, (column, row) = float(np.sqrt(np.mean(np.square(found.errors)))), on_beam.pixels.mean(axis=0)
    cure = "Glue the target to a flat plate, hold it still, and keep the zoom and the focus as they are."
    if not max(error, found.errors[0]) < UNUSABLE:
        raise InputError(f"{on_beam.name}: no lens explains these pictures. {cure}")
    optics = _optics(found.view, thickness, row, round(error, 3))
    scale = Geometry.of(None, optics).scale_at(column, row)
    if not SCALES[0] <= scale <= SCALES[1]:
        raise InputError(f"{on_beam.name}: is no camera's view of a beam. Check the bar's length.")
    uncertainty = _uncertainty(found, thickness, row)
    if uncertainty > GOOD_SCALE:
        notes.append(
            "These pictures say too little about the lens. Add some, with the target near each end "
            "and corner of the picture, and tilted by about 30° in different directions."
        )
    if max(error, found.errors[0]) > ROUGH:
        notes.append(f"The target's corners are off by {max(error, found.errors[0]):.1f} pixels. {cure}")
    if (tilt := np.degrees(np.arccos(abs(found.view.rotation[2, 2])))) > OBLIQUE:
        notes.append(
            f"The target on the beam is seen {tilt:.0f}° from square. "
            "Check that it lay flat on the beam's side, and point the camera squarely at that."
        )
    return Calibration(optics, len(sightings), scale, uncertainty, tuple(notes))
