"""The check on the unloaded beam: the accuracy to expect, and what to change.

Two pictures of a beam at rest agree better than a loaded beam's will, because nothing has moved by part of
a pixel. So cracks are opened in the pictures, and the gauge itself has to measure them.
"""

import copy
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from daq.errors import InputError
from daq.messages import Message, mm
from daq.vision import rehearsal
from daq.vision.doubts import doubts
from daq.vision.gauge import CrackGauge
from daq.vision.geometry import Geometry, Picture
from daq.vision.look import Look, look

PICTURES = 4
NEEDED = 0.02  # mm, for 95 % of the widths
AMPLE = 0.015  # mm: below this, the surface and the view need no advice
TURNS = 6
SAME_PLACE = 15.0  # mm
MOST_WRONG = 0.1  # of the cracks: missed or false
FLOOR = 0.005  # mm: a real crack is no wedge, and its lips are not clean
# Noise that stands still passes for a pattern, until the beam moves. So it is drowned in fresh noise.
LEAST_NOISE, UNKNOWN_NOISE = 1.5, 5.0  # grey levels
PAINT = Message(
    "Paint: spray the beam's side matt white, then with black dots of {} that cover about half.", mm(1, 2)
)


@dataclass(frozen=True)
class Survey:
    accuracy: float | None  # mm that 95 % of the widths are within; None if cracks would be missed
    verdict: Message
    advice: tuple[str, ...]
    doubted: bool = False  # the scale or the edge looks wrong

    @property
    def good(self) -> bool:
        return self.accuracy is not None and self.accuracy <= NEEDED and not self.doubted


@dataclass
class _Trial:
    length: float = 0.0
    errors: list[float] = field(default_factory=list)
    wrong: int = 0
    refusal: str | None = None

    @property
    def accuracy(self) -> float | None:
        if not self.errors or self.wrong > MOST_WRONG * len(self.errors):
            return None
        return math.ceil(1000 * math.hypot(2 * math.sqrt(np.mean(np.square(self.errors))), FLOOR)) / 1000


def _try_the_gauge(pictures: Sequence[Picture], geometry: Geometry, edge: float, noise: float) -> _Trial:
    rng = np.random.default_rng(0)

    def noisy(picture: Picture) -> Picture:
        if not noise:
            return picture
        return np.rint(picture + noise * rng.standard_normal(picture.shape)).clip(0, 255).astype(np.uint8)

    try:
        gauge = CrackGauge(noisy(pictures[0]), geometry, edge)
    except InputError as error:
        return _Trial(refusal=Message.of(error).capitalised())
    trial = _Trial(gauge.span[1] - gauge.span[0])
    for turn in range(TURNS):
        at = rehearsal.places(gauge.span, turn, TURNS)
        widths = np.resize(np.roll(rehearsal.WIDTHS, turn), len(at))
        opened = rehearsal.cracked(pictures[1 + turn % (len(pictures) - 1)], geometry, edge, at, widths, turn)
        found = copy.deepcopy(gauge).measure(noisy(opened))
        if found.withheld:
            trial.refusal = f"A picture was withheld: {found.withheld}. Keep the view clear during the check."
        errors = [
            crack.width - width
            for place, width in zip(at, widths, strict=True)
            for crack in found.cracks
            if abs(crack.x - place) < SAME_PLACE
        ]
        trial.errors += errors
        trial.wrong += abs(len(at) - len(errors)) + abs(len(found.cracks) - len(errors))
    return trial


def _causes(seen: Look, ample: bool) -> Iterator[str]:
    if seen.brightness < 70 or (seen.brightness < 110 and not ample):
        yield "Light: the beam is dark. Add a lamp, or expose for longer. Do not raise the ISO."
    if seen.glare > (0.25 if ample else 0.05):
        yield "Light: parts of the beam are pure white. Expose for less, or move the lamp to the side."
    if ample:
        return
    if seen.contrast < 0.08:
        yield PAINT
    if seen.blur > max(2.5, 1.0 / seen.scale):
        yield "Focus: there is no fine detail. Focus on the beam's side. If it is sharp, paint finer dots."
    if seen.scale > 0.3:
        yield Message(
            "Distance: a pixel is {:.2f}. Move closer or zoom in, to {}, and calibrate.",
            mm(seen.scale),
            mm(0.25),
        )


def _unsteadiness(seen: Look) -> Iterator[str]:
    if seen.flicker > 0.1:
        yield "Light: it varies between the pictures. Use steady lamps, and lock the exposure."
    if seen.shaking > 0.7:
        yield "Mount: the picture moves. Use a stiffer tripod, and switch stabilisation off."
    if seen.repeated:
        yield (
            "The pictures repeat each other, so their noise is unknown, and much was assumed. "
            "Take new ones; for a stream, raise its quality."
        )


def survey(pictures: Sequence[Picture], geometry: Geometry, edge: float) -> Survey:
    """From two or more pictures of the beam at rest. `edge` is the pixel row of its tension face."""
    if len(pictures) < 2 or len({picture.shape for picture in pictures}) > 1:
        raise InputError("The check needs several pictures of one size. Leave the camera's settings alone.")
    geometry.check(pictures[0])
    if not 16 < edge <= len(pictures[0]):
        raise InputError(f"The edge, row {edge:g}, leaves no beam in the picture. Mark it again.")
    seen = look(pictures, geometry, edge)
    noise = UNKNOWN_NOISE if seen.repeated else math.sqrt(max(0.0, LEAST_NOISE**2 - seen.noise**2))
    trial = _try_the_gauge(pictures, geometry, edge, noise)
    accuracy = trial.accuracy
    if accuracy is None:
        verdict = Message("Too poor: cracks would be missed. Widths within {} are needed.", mm(NEEDED))
    elif accuracy > NEEDED:
        verdict = Message(
            "Too poor: expect widths only within {:.3f}, and {} is needed.", mm(accuracy), mm(NEEDED)
        )
    else:
        verdict = Message(
            "Good: expect 95 % of widths within {:.3f}, over {:.0f} of beam.", mm(accuracy), mm(trial.length)
        )
    advice = list(_causes(seen, accuracy is not None and accuracy <= AMPLE))
    if trial.refusal and not (advice and trial.length):
        advice.append(trial.refusal)
    if not advice and (accuracy is None or accuracy > NEEDED):
        advice.append(
            Message("Check that the edge is marked, and that nothing hides the beam above it. {}", PAINT)
        )
    doubted = tuple(doubts(pictures[0], geometry, edge))
    if doubted and accuracy is not None and accuracy <= NEEDED:
        verdict = Message("The surface is good, but the scale or the edge looks wrong.")
    return Survey(accuracy, verdict, (*doubted, *advice, *_unsteadiness(seen)), bool(doubted))
