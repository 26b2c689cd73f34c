"""The test against its prediction, and against its method."""

from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class ServiceMoments:
    at_width_kNm: float | None = field(metadata={"alias": "moment_at_0.5mm_bar_level_kNm"})
    at_strain_kNm: float | None = field(metadata={"alias": "moment_at_0.001_concrete_strain_kNm"})


@dataclass(frozen=True, kw_only=True)
class Compared:
    tested: float | None
    predicted: float
    ratio: float | None
    literature_ratio: float | None
    """The median in published tests."""


@dataclass(frozen=True, kw_only=True)
class FailureMode:
    tested: str | None
    predicted: str


@dataclass(frozen=True, kw_only=True)
class AgainstPrediction:
    Mcr_kNm: Compared
    Mn_kNm: Compared
    deflection_mm: Compared
    c_mm: Compared
    failure_mode: FailureMode


@dataclass(frozen=True, kw_only=True)
class Rate:
    step: str
    unit: str
    set: float | None
    """None for a speed, on a rig that measures no travel."""
    achieved: float


@dataclass(frozen=True, kw_only=True)
class Hold:
    step: str
    set_s: float | None
    duration_s: float
    lowest_kN: float
    highest_kN: float


@dataclass(frozen=True, kw_only=True)
class Target:
    step: str
    set_kN: float
    reached_kN: float
