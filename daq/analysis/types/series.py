"""The statistics of a series of beams. What too few beams cannot give is None."""

from dataclasses import dataclass

from daq.analysis.types.flag import Flag


@dataclass(frozen=True)
class Exclusion:
    specimen: str | None
    reason: str


@dataclass(frozen=True, kw_only=True)
class SeriesSummary:
    beams: int
    used: int
    mean: float | None
    sd: float | None
    cov_percent: float | None
    excluded: tuple[Exclusion, ...]


@dataclass(frozen=True)
class CommonError:
    source: str
    effect: float


@dataclass(frozen=True, kw_only=True)
class MeanUncertainty:
    """Each is for about 95 % confidence, but for the budget's standard uncertainties."""

    expanded: float
    scatter: float
    common: float
    budget: tuple[CommonError, ...]


@dataclass(frozen=True, kw_only=True)
class SeriesBeam:
    specimen: str | None
    series: str | None
    kb: float | None
    gauge: str
    expanded: float | None
    flags: tuple[Flag, ...]
    excluded: str | None
    counts: bool
    stands_apart: bool
    remarks: str


@dataclass(frozen=True, kw_only=True)
class Series:
    count: int
    mean: float | None
    sd: float | None
    cov_percent: float | None
    interval: tuple[float, float] | None
    within_percent: float
    more_beams: int | None
    uncertainty: MeanUncertainty | None
    design_values: dict[str, float]
    warnings: tuple[str, ...]
    beams: tuple[SeriesBeam, ...]
