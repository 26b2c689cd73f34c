"""Mistakes in a camera's set-up that would give wrong widths with no other sign."""

from collections.abc import Iterator

import cv2
import numpy as np

from daq.errors import InputError
from daq.messages import Message, mm
from daq.vision.geometry import Geometry, Picture
from daq.vision.target import sight

VIEWS = (100.0, 5000.0)  # mm of beam in a picture
COARSEST = 1.0  # mm a pixel
BELOW, LOWEST, ABOVE = (-20.0, -6.0), (3.0, 8.0), (20.0, 45.0)  # mm up from the edge
BLANK = 4.0  # grey levels: so little contrast tells nothing
ALIKE = (0.12, 0.3)  # the shares by which one surface varies in brightness, and in contrast


def refuse_the_target(reference: Picture) -> None:
    """Whatever it covers would never be measured."""
    if sight(reference, ""):
        raise InputError("shows the printed target. The first picture must show the unloaded beam alone.")


def _surface(picture: Picture, edge: float, scale: float, band: tuple[float, float]) -> tuple[float, ...]:
    """The brightness and the contrast of a band in the middle of the picture, if that is in it."""
    top, bottom = (max(0, round(edge - height / scale)) for height in reversed(band))
    part = picture[top:bottom, picture.shape[1] // 3 : -picture.shape[1] // 3].astype(np.float32)
    if min(part.shape) < 4:
        return ()
    return float(part.mean()), float((part - cv2.blur(part, (max(3, round(8 / scale)), 1))).std())


def _alike(one: tuple[float, ...], other: tuple[float, ...], lenience: float = 1.0) -> bool:
    limits = zip(one, other, ALIKE, strict=True)
    return all(abs(a - b) <= lenience * share * max(a, b) for a, b, share in limits)


def doubts(picture: Picture, geometry: Geometry, edge: float) -> Iterator[str]:
    scale = geometry.scale_at(picture.shape[1] / 2, edge)
    if not VIEWS[0] <= (length := scale * picture.shape[1]) <= VIEWS[1] or scale > COARSEST:
        yield Message(
            "Scale: at {:.3g} a pixel, the picture shows {:.0f}. Check that it does.", mm(scale), mm(length)
        )
    below, lowest, above = (_surface(picture, edge, scale, band) for band in (BELOW, LOWEST, ABOVE))
    if not above or above[1] < BLANK:
        return
    if below and _alike(below, above):
        yield (
            f"Edge: the beam seems to go on below row {edge:g}, which would make every width too small. "
            "The edge is the row of its tension face."
        )
    elif lowest and not _alike(lowest, above, 2.0):
        yield f"Edge: the beam seems to end above row {edge:g}. The edge is the row of its tension face."
