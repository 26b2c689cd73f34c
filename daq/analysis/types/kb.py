"""One value of k_b, with where it was taken and how far it can be trusted."""

from dataclasses import dataclass
from typing import Literal

from daq.analysis.types.flag import Flag
from daq.messages import Message

Cycle = Literal["first", "last"]


@dataclass(frozen=True, kw_only=True)
class _Kb:
    value: float
    gauge: str
    step: str | None
    flags: tuple[Flag, ...]
    stress_from: Literal["calculated", "measured"]
    criterion: Message
    """As it was written, such as "0.71 mm"."""
    criterion_kind: str
    cycle: Cycle


@dataclass(frozen=True, kw_only=True)
class PointKb(_Kb):
    """At a crack width, or at a load level."""

    time_s: float
    load_kN: float
    moment_kNm: float
    bar_stress_MPa: float
    width_mm: float
    """At the tension face."""
    gauge_width_mm: float
    """At the gauge's own level."""
    scatter_percent: float
    kb_calculated_stress: float
    kb_measured_stress: float | None
    kb_gergely_lutz: float
    kb_gergely_lutz_past_cracking: float | None


@dataclass(frozen=True, kw_only=True)
class CameraKb(PointKb):
    """Of a crack that the camera measured, with the moment at its own place."""

    from_midspan_mm: float
    width_uncertainty_mm: float
    timing_uncertainty_s: float
    timing_percent: float


@dataclass(frozen=True, kw_only=True)
class SlopeKb(_Kb):
    """From the line of width on bar stress, so at no one point."""

    slope_mm_per_MPa: float
    intercept_mm: float
    r_squared: float
    points: int
    time_s: None = None
    load_kN: None = None
    moment_kNm: None = None
    bar_stress_MPa: None = None
    width_mm: None = None
    gauge_width_mm: None = None


Kb = PointKb | CameraKb | SlopeKb


@dataclass(frozen=True, kw_only=True)
class Headline:
    """The one k_b that stands for a beam."""

    value: float
    expanded: float | None
    """Its uncertainty, for about 95 % confidence."""
    what: Message
    where: Message
    """Its criterion alone, for a reader who does not know the method."""
    how: str
    """What follows the criterion in `what`, if anything."""
    parts: dict[str, float]
    """By gauge, where it is a mean over several."""
    trusted: bool


@dataclass(frozen=True)
class Contribution:
    source: str
    uncertainty: str
    """The source's standard uncertainty, with its unit."""
    effect: float
    """On k_b."""


@dataclass(frozen=True, kw_only=True)
class Uncertainty:
    standard: float
    expanded: float
    budget: tuple[Contribution, ...]
    """The largest first."""
