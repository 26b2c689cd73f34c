"""Judges the points of a calibration: errors, hysteresis and repeatability, against ASTM E4 and E2309.

Each run counts from its own first point, since a test zeroes every channel. docs/rig.md has the sources.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from daq.messages import Message, kN, mm

FORCE_LIMIT = 1.0  # %
FORCE_POINTS = 5
FORCE_RESOLUTIONS = 200
ZERO_RETURN = 0.1  # % of the largest force
# By class: the error and the resolution, in mm or in %, whichever is more; and lowest point ÷ resolution
CLASSES = {
    "A": (0.025, 0.5, 0.013, 0.25, 400),
    "B": (0.075, 1.0, 0.038, 0.5, 200),
    "C": (0.125, 2.0, 0.064, 1.0, 100),
    "D": (0.25, 3.0, 0.13, 1.5, 67),
}
SLACK = 1 + 1e-9


@dataclass(frozen=True)
class Point:
    run: int
    reference: float
    raw: float
    resolution: float  # of the raw signal: its smallest step, or its noise if that is more


@dataclass(frozen=True)
class Row:
    run: int
    returning: bool  # towards the run's first point
    reference: float
    reading: float

    @property
    def error(self) -> float:
        return self.reading - self.reference

    @property
    def percent(self) -> float | None:
        return 100 * self.error / abs(self.reference) if self.reference else None


@dataclass(frozen=True)
class Judgement:
    rows: list[Row]
    error: float  # the largest
    percent: float
    hysteresis: float | None
    repeatability: float | None
    resolution: float
    grade: str | None  # the class of a length, or "E4"; None is outside every limit
    verdict: Message
    shortfalls: list[str]  # where the points fall short of a verification


def _runs(points: Sequence[Point]) -> list[list[Point]]:
    return [[p for p in points if p.run == run] for run in sorted({p.run for p in points})]


def slope(points: Sequence[Point]) -> float | None:
    """Reference over signal, by least squares with an intercept for each run. None if the signal stood."""
    across = along = 0.0
    for run in _runs(points):
        x, y = (sum(values) / len(run) for values in zip(*((p.reference, p.raw) for p in run), strict=True))
        across += sum((p.reference - x) * (p.raw - y) for p in run)
        along += sum((p.reference - x) ** 2 for p in run)
    span = max(p.reference for p in points) - min(p.reference for p in points)
    if not along or abs(across / along) * span <= 10 * max(p.resolution for p in points):
        return None
    return along / across


def rows_of(points: Sequence[Point], read: Callable[[float], float]) -> list[Row]:
    rows = []
    for run in _runs(points):
        first, before = run[0], 0.0
        for point in run:
            reference = round(point.reference - first.reference, 9)
            rows.append(
                Row(point.run, abs(reference) < abs(before), reference, read(point.raw) - read(first.raw))
            )
            before = reference
    return rows


def _widest(rows: list[Row], comparable: Callable[[Row, Row], bool]) -> float | None:
    pairs = ((a, b) for a in rows for b in rows if a.reference == b.reference and comparable(a, b))
    return max((abs(a.reading - b.reading) for a, b in pairs), default=None)


def _zero_return(rows: list[Row], resolution: float) -> tuple[float, float]:
    """The worst reading at no force, where no error in % exists, and what it may be."""
    forces = [abs(row.reference) for row in rows if row.reference]
    allowed = max(resolution, FORCE_LIMIT / 100 * min(forces), ZERO_RETURN / 100 * max(forces))
    return max((row.error for row in rows if not row.reference), key=abs), allowed


def _force_shortfalls(rows: list[Row], resolution: float) -> Iterator[str]:
    for run in sorted({row.run for row in rows}):
        forces = sorted({row.reference for row in rows if row.run == run} - {0.0})
        if len(forces) < FORCE_POINTS:
            yield f"Run {run} has fewer than five forces."
        elif forces[-1] <= 10 * forces[0] * SLACK:
            gaps = [(b - a) / (forces[-1] - forces[0]) for a, b in pairwise(forces)]
            if min(gaps) * SLACK < 1 / 20 or max(gaps) > SLACK / 3:
                yield f"In run {run}, neighbouring forces are not 1/20 to 1/3 of the range apart."
        else:
            decades = [forces[0] * 10**n for n in range(int(math.log10(forces[-1] / forces[0] * SLACK)))]
            if any(
                sum(d <= f * SLACK and f <= 10 * d * SLACK for f in forces) < FORCE_POINTS for d in decades
            ):
                yield f"Run {run} spans more than tenfold, with fewer than five forces in a decade."
    if not any(row.returning and not row.reference for row in rows):
        yield "No run comes back to 0, so the return to zero is not known."
    if min(row.reference for row in rows if row.reference) < FORCE_RESOLUTIONS * resolution:
        yield Message("The lowest force is under 200 times the resolution of {:.2g}.", kN(resolution / 1e3))


def _class_of(rows: list[Row], resolution: float) -> tuple[str | None, list[str]]:
    """The best class, and why not a better one where the errors alone would allow it."""
    lowest, notes = min(abs(row.reference) for row in rows if row.reference), list[str]()
    for name, (error, error_percent, step, step_percent, ratio) in CLASSES.items():
        if all(abs(r.error) <= max(error, error_percent / 100 * abs(r.reference)) * SLACK for r in rows):
            if resolution <= min(max(step, step_percent / 100 * lowest), lowest / ratio) * SLACK:
                return name, notes
            notes = notes or [
                Message(
                    "The errors meet class {}, but a resolution of {:.2g} is too coarse for it at the "
                    "lowest point, {}.",
                    name,
                    mm(resolution),
                    mm(lowest),
                )
            ]
    return None, notes


def judge(points: Sequence[Point], read: Callable[[float], float], kind: str) -> Judgement:
    """`read` is the calibration to judge. At least one run must have two different references."""
    rows = rows_of(points, read)
    resolution = max(abs(read(p.raw + p.resolution) - read(p.raw)) for p in points)
    percent = max(abs(row.percent or 0.0) for row in rows)
    shortfalls = ["There is only one run."] * (len(_runs(points)) < 2)
    sizes = [abs(row.reference) for row in rows if row.reference]
    if kind == "force":
        grade = "E4" if percent <= FORCE_LIMIT * SLACK else None
        shortfalls += _force_shortfalls(rows, resolution)
        verdict = Message("{} the ±1.0 % of ASTM E4", "Within" if grade else "Outside")
        verdict += Message(", from {}", kN(min(sizes) / 1e3, max(sizes) / 1e3))
        left, allowed = _zero_return(rows, resolution)
        if abs(left) > allowed * SLACK:
            words = Message(
                "It reads {:.3f} back at zero, where {:.3f} is allowed", kN(left / 1e3), kN(allowed / 1e3)
            )
            if grade:
                grade, verdict = None, words
            else:
                shortfalls.append(words + ".")
    else:
        grade, notes = _class_of(rows, resolution)
        shortfalls += notes
        verdict = Message.of(
            f"Within the limits of ASTM E2309 class {grade}" if grade else "Outside every class of ASTM E2309"
        )
        verdict += Message(", from {}", mm(min(sizes), max(sizes)))
    return Judgement(
        rows,
        max(abs(row.error) for row in rows),
        percent,
        _widest(rows, lambda a, b: a.run == b.run and a.returning != b.returning),
        _widest(rows, lambda a, b: a.run != b.run and a.returning == b.returning and bool(a.reference)),
        resolution,
        grade,
        verdict,
        shortfalls,
    )
