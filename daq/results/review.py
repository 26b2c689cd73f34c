"""What the review page needs beside the result: what can be drawn, and how to take a review back."""

import math
from dataclasses import dataclass
from pathlib import Path

from daq.analysis.analyzer import Analyzer
from daq.analysis.corrections import Corrections, Mark, Stretch
from daq.analysis.evaluation import Evaluation
from daq.events.event import Amended
from daq.files.channel import SHOWN
from daq.progress import Progress
from daq.results.microscope import hold_of
from daq.results.readings import thinned


@dataclass(frozen=True)
class Plottable:
    """In its `unit`, it is `gain` times a channel's value in a `Detail`, plus `offset`."""

    name: str
    label: str
    unit: str
    channel: str
    gain: float
    offset: float = 0.0


@dataclass(frozen=True)
class Span:
    channel: str
    from_s: float
    to_s: float


@dataclass(frozen=True)
class Undo:
    """An amendment. Its marks are as they would be typed."""

    first_crack: str | None
    failure: str | None
    ignore: list[Span]
    restore: list[Span]


@dataclass(frozen=True)
class Review:
    from_s: float
    to_s: float
    plottable: list[Plottable]
    marked: list[str]  # the findings that the engineer has placed, or has denied
    microscope_mm: float | None
    has_hold: bool  # so a first microscope reading needs no time
    undo: Undo | None  # of the last amendment that moved a mark or a stretch


@dataclass(frozen=True)
class Detail:
    """Samples, zeroed, in N, mm and MPa. A null is a gap."""

    time_s: list[float]
    values: dict[str, list[float | None]]


def _plottable(analyzer: Analyzer) -> list[Plottable]:
    section, found, derived = analyzer.section, [], []
    if section:
        dead, per_newton = section.moment(0.0), section.moment(1.0) - section.moment(0.0)
        stress = section.bar_stress
        derived = [
            Plottable("moment", "Moment", "kN·m", "load", per_newton / 1e6, dead / 1e6),
            Plottable("bar_stress", "Bar stress", "MPa", "load", stress(per_newton), stress(dead)),
        ]
    for column in analyzer.setup.columns:
        name, unit = column.name, column.unit or SHOWN[column.kind][0]
        if (gauge := analyzer.gauges.get(name)) is None:
            label = name[0].upper() + name[1:].replace("_", " ")
            found.append(Plottable(name, label, unit, name, 1 / column.shown_size))
            continue
        label = name.replace("crack", "LVDT ")
        found.append(Plottable(name, label, unit, name, gauge.sign, gauge.correction))
        if section:
            gain, offset = gauge.sign * gauge.to_face, gauge.correction * gauge.to_face
            derived.append(Plottable(f"{name}_face", f"{label} at the face", unit, name, gain, offset))
    return found + derived


def _typed_mark(mark: Mark | None) -> str:
    if mark is None:
        return "auto"
    if mark.load is not None:
        return f"{mark.load!r} N"
    return "none" if mark.time is None else f"{mark.time!r} s"


def _spans(stretches: tuple[Stretch, ...], but: tuple[Stretch, ...]) -> list[Span]:
    return [Span(one.channel, one.began, one.ended) for one in stretches if one not in but]


def _undo(evaluation: Evaluation) -> Undo | None:
    states, folded = [Corrections()], Corrections()
    for event in evaluation.amendments:
        folded = folded.after(event)
        if isinstance(event, Amended) and folded != states[-1]:
            states.append(folded)
    if len(states) == 1:
        return None
    was, now = states[-2:]
    return Undo(
        _typed_mark(was.first_crack) if was.first_crack != now.first_crack else None,
        _typed_mark(was.failure) if was.failure != now.failure else None,
        _spans(was.ignored, but=now.ignored) + _spans(now.trusted, but=was.trusted),
        _spans(now.ignored, but=was.ignored) + _spans(was.trusted, but=now.trusted),
    )


def review_of(evaluation: Evaluation) -> Review:
    """The curves begin with the first step: before it, the channels may have no zero."""
    analyzer = evaluation.analyzer
    marks = {"first_crack": analyzer.corrections.first_crack, "failure": analyzer.corrections.failure}
    gauge = analyzer.gauges.get("crack1")
    started = analyzer.first_time < analyzer.active_from < analyzer.time
    return Review(
        analyzer.active_from if started else analyzer.first_time,
        analyzer.time,
        _plottable(analyzer),
        [name for name, mark in marks.items() if mark],
        gauge.reading.width if gauge and gauge.reading else None,
        hold_of(evaluation) is not None,
        _undo(evaluation),
    )


def detail(path: Path, channels: list[str], began: float, ended: float, progress: Progress) -> Detail:
    block = thinned(path, channels, began, ended, progress)
    return Detail(
        block.time.tolist(),
        {
            name: [float(f"{value:.7g}") if math.isfinite(value) else None for value in row.tolist()]
            for name, row in zip(channels, block.values, strict=True)
        },
    )
