"""A calibration in the making: from captured points to its review, and the channel's new table."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial

from pydantic import ValidationError

from daq.errors import InputError
from daq.files import units
from daq.files.channel import Channel
from daq.files.rig import Wiring
from daq.files.setup import is_gauge
from daq.json_values import Json
from daq.laboratory.rigs.facts import channel_facts, unit_of
from daq.messages import Message, amount, mm
from daq.signals import verification
from daq.signals.conditioning import reading
from daq.signals.verification import Judgement, Point

FEWEST = 3  # different points in a run
STRAY = 0.02  # of the span
CRACK = 0.6  # mm: about what a gauge at bar level sees at the target
SURPRISE = 0.1  # a change of scale
OTHER_CALIBRATIONS = ("scale", "offset", "points", "gauge_factor", "bridge", "gain", "invert")


@dataclass(frozen=True)
class Review:
    """Runs 1 and 2 are as found. After an adjustment, runs 3 and 4 check it."""

    found: Judgement | None  # None if it had no calibration
    left: Judgement | None  # None while there are too few points
    table: Json  # the channel's, as it would be left
    adjusted: bool
    fitted: str | None
    warnings: list[str]
    missing: str | None  # why it cannot be stored yet


def _whole_runs(points: Sequence[Point], runs: tuple[int, int]) -> list[int]:
    return [run for run in runs if len({p.reference for p in points if p.run == run}) >= FEWEST]


def _without_zero(points: Sequence[Point]) -> str | None:
    """A force is known only from a zero that was measured: without it, scale and offset would be guessed."""
    for run in sorted({point.run for point in points}):
        forces = [point.reference for point in points if point.run == run]
        if forces[0] or min(forces) < 0:
            return f"Run {run} has to begin at 0, and count up. Take all load off, and capture 0 for it."
    return None


def _zero(channel: Channel, points: Sequence[Point], facts: Json) -> float:
    """The signal that is to read zero. A length keeps the old one, so that its range stays true."""
    if facts["kind"] == "force":
        return points[0].raw
    if not facts["calibrated"]:
        return 0.0
    return reading(tuple(sorted((y, x) for x, y in channel.calibration.points)), 0.0)


def _adjusted(table: Json, slope: float, zero: float, facts: Json) -> Json:
    (unit, size), (signal, step) = unit_of(facts["kind"]), unit_of(facts["signal"])
    signal = signal or "count"
    kept = {key: value for key, value in table.items() if key not in OTHER_CALIBRATIONS}
    scale = f"{slope * step / size:.7g} {unit}" + (
        f" per 1 {signal}" if signal in ("mV/V", unit) else f"/{signal}"
    )
    return kept | {"scale": scale} | ({"offset": f"{zero / step:.7g} {signal}"} if abs(zero) > 1e-12 else {})


def _misfit(points: Sequence[Point]) -> float:
    """The largest error of the best line, as a share of the span."""
    if (slope := verification.slope(points)) is None:
        return math.inf
    rows = verification.rows_of(points, lambda raw: raw * slope)
    return max(abs(row.error) for row in rows) / max(abs(row.reference) for row in rows)


def _warnings(points: Sequence[Point], slope: float, channel: Channel, facts: Json) -> list[str]:
    warnings, (unit, size) = list[str](), unit_of(facts["kind"])
    if _misfit(points) > STRAY:
        # A stray point pulls the line to itself, so it shows by how well the others do without it.
        stray = min(points, key=lambda point: _misfit([other for other in points if other is not point]))
        if not stray.reference and stray is not next(p for p in points if p.run == stray.run):
            return [
                f"Run {stray.run} did not come back to zero. If the reference was not at zero yet, "
                "remove that point and capture it again. Otherwise the sensor is at fault."
            ]
        which = (
            Message(
                "The point {} of run {} is",
                amount(abs(stray.reference) / size, "g", unit),
                stray.run,
            )
            if len(points) > 3
            else "A point is"
        )
        return [which + " far off the line. If it was mistyped or captured too early, remove it."]
    if facts["calibrated"]:
        low, high = min(p.raw for p in points), max(p.raw for p in points)
        before = partial(reading, channel.calibration.points)
        ratio = slope * (high - low) / (before(high) - before(low))
        if ratio < 0:
            warnings.append(
                "The channel reads the other way from the reference, and adjusting would reverse it. "
                "The values must rise as a crack opens, a beam sags or the load pushes."
            )
        elif abs(ratio - 1) > SURPRISE:
            warnings.append(f"The fit is {ratio:.3g} times the present scale. Check the unit of the values.")
    return warnings


def review(rig: Wiring, name: str, points: Sequence[Point], adjust: bool) -> Review:
    channel, facts, table = rig.channel[name], channel_facts(rig, name), rig.source["channel"][name]
    kind, adjust = facts["kind"], (adjust or not facts["calibrated"]) and facts["adjustable"]
    points = [replace(point, reference=round(point.reference, 6)) for point in points]
    first, checks = [p for p in points if p.run <= 2], [p for p in points if p.run > 2 and adjust]
    empty = Review(
        None, None, table, adjust, None, [], f"Each of the two runs needs at least {FEWEST} different points."
    )
    if kind == "force" and (words := _without_zero([*first, *checks])):
        return replace(empty, warnings=[words], missing=words)
    if not any(len({p.reference for p in first if p.run == run}) > 1 for run in (1, 2)):
        return empty
    if (slope := verification.slope(first)) is None:
        words = (
            "The signal does not follow the reference. Check that this is the right sensor, and its cable."
        )
        return replace(empty, warnings=[words])
    fitted = _adjusted(table, slope, _zero(channel, first, facts), facts)
    try:
        line = Channel(**fitted).calibration.points
    except ValidationError:
        return replace(empty, warnings=["These points give no scale. Check the input, and the values' unit."])
    found = (
        verification.judge(first, partial(reading, channel.calibration.points), kind)
        if facts["calibrated"]
        else None
    )
    left, checked = found, len(_whole_runs(checks, (3, 4))) == 2
    if adjust:
        table = fitted
        left = verification.judge(checks if checked else first, partial(reading, line), kind)
        if not checked:
            asks = " ASTM E4 asks for two." * (kind == "force")
            note = f"These are the points that the scale was fitted to; no new runs have checked it.{asks}"
            left = replace(left, shortfalls=[*left.shortfalls, note])
    if left and is_gauge(name) and min(abs(row.reference) for row in left.rows if row.reference) > CRACK:
        left = replace(
            left, shortfalls=[*left.shortfalls, Message("No point is as small as a crack of {}.", mm(CRACK))]
        )
    missing = empty.missing if len(_whole_runs(first, (1, 2))) < 2 else None
    if checks and not checked:
        missing = f"Runs 3 and 4 need at least {FEWEST} different points each. Or remove them."
    return Review(
        found,
        left,
        table,
        adjust,
        Channel(**fitted).stated_scale,
        _warnings(first, slope, channel, facts),
        missing,
    )


def passes(name: str, judgement: Judgement) -> bool:
    """Below class A, a crack gauge could be off by over a tenth of the width that it has to find."""
    return judgement.grade == "A" if is_gauge(name) else judgement.grade is not None


def _verdict(name: str, judgement: Judgement) -> str:
    if judgement.grade and not passes(name, judgement):
        return "Not in class A, which a crack gauge needs. " + judgement.verdict
    return judgement.verdict


def as_json(name: str, judgement: Judgement | None) -> Json | None:
    """In N and mm."""
    if judgement is None:
        return None
    rows = [asdict(row) | {"error": row.error, "percent": row.percent} for row in judgement.rows]
    return asdict(judgement) | {
        "verdict": _verdict(name, judgement),
        "rows": rows,
        "passed": passes(name, judgement),
    }


def reference_uncertainty(text: str, kind: str) -> float:
    """In the certificate's unit: mm for a length, and % for a force."""
    try:
        value = units.quantity(text, "length" if kind == "length" else "strain") if text.strip() else 0.0
    except InputError:
        value = -1.0
    if value < 0 or (kind == "force" and text.strip() and "%" not in text):
        example = mm(0.002) if kind == "length" else "0.25 %"
        raise InputError(Message("The reference's uncertainty: write it like {}.", example))
    return value if kind == "length" else 100 * value


def certificate(rig: Wiring, name: str, kind: str, left: Judgement, table: Json) -> Json:
    """The part that follows from the points."""
    return {
        "date": datetime.date.today(),
        "error": float(f"{left.error if kind == 'length' else left.percent:.3g}"),
        "verdict": _verdict(name, left)
        + "; not a full verification" * (kind == "force" and bool(left.shortfalls)),
        "passed": passes(name, left),
        "made_for": rig.fingerprint(name, Channel(**table)),
    }
