"""The result of one test."""

from dataclasses import dataclass, field
from enum import StrEnum, auto

from daq.analysis.types.camera import CameraResult
from daq.analysis.types.comparison import AgainstPrediction, Hold, Rate, ServiceMoments, Target
from daq.analysis.types.flag import Flag
from daq.analysis.types.health import ChannelHealth
from daq.analysis.types.kb import Headline, Kb, Uncertainty
from daq.events.outcomes import Outcome
from daq.json_values import only_with

_OF_SPECIMEN = only_with("against_prediction")


class FoundBy(StrEnum):
    ANALYSIS = auto()
    ENGINEER = auto()


@dataclass(frozen=True)
class Finding:
    """A point of the test: the first crack, the peak or the failure."""

    time_s: float
    load_kN: float
    by: FoundBy


@dataclass(frozen=True, kw_only=True)
class SetAside:
    """The readings of one channel between two times, both included, which no finding uses."""

    channel: str
    from_s: float
    to_s: float
    why: str
    by: FoundBy


@dataclass(frozen=True, kw_only=True)
class StepTaken:
    name: str
    start_s: float
    end_s: float | None
    end_load_kN: float | None
    ended_by: str | None


@dataclass(frozen=True, kw_only=True)
class Result:
    """The result of one test. The keys from `kb_mean` to `targets` are there only with a specimen."""

    specimen: str | None
    """Its name. A log may have none."""
    series: str | None
    """The name of the specimen's series."""
    method: str | None
    """Its name. Another system's log has none."""
    outcome: Outcome
    """How the test ended."""
    reason: str | None
    """Why it was stopped, or tripped."""
    simulated: bool
    """No real beam was tested."""
    samples: int
    """How many each channel has."""
    duration_s: float
    """From the first sample to the last."""
    steps: tuple[StepTaken, ...]
    """Those that were begun."""
    first_crack: Finding | None
    """Null if the beam did not crack."""
    peak: Finding | None
    """The highest load."""
    failure: Finding | None
    """Null if the beam did not fail."""
    set_aside: tuple[SetAside, ...]
    """The glitches that were cleaned out, and the stretches that the engineer ignores."""
    kb: Kb | None
    """The main gauge's, by the chosen criterion."""
    kb_by_gauge: dict[str, Kb | None]
    """Each gauge's, and each of the camera's cracks', by that criterion."""
    mape_percent: float | None
    """The mean absolute difference of LVDT 1 and LVDT 2."""
    flags: tuple[Flag, ...]
    """Those of the beam and its gauges. Each k_b has its own too."""
    excluded: str | None
    """Why the beam is left out of its series."""
    excluded_by_method: str | None
    """Why the method would leave it out, even if the engineer has accepted it."""
    headline: Headline | None
    """The k_b to report."""
    no_kb_because: str | None
    """Why there is no headline."""
    never_reached: bool = False
    """The reason is only that the test did not get as far as the criterion."""
    health: dict[str, ChannelHealth]
    """By channel."""
    warnings: tuple[str, ...]
    """Doubts about the specimen, and about how a log was read."""
    damage: str | None
    """What could not be read of the recording."""
    kb_mean: float | None = field(default=None, metadata=_OF_SPECIMEN)
    """Over the gauges that gave a valid value."""
    kb_sd: float | None = field(default=None, metadata=_OF_SPECIMEN)
    """Their sample standard deviation."""
    uncertainty: Uncertainty | None = field(default=None, metadata=_OF_SPECIMEN)
    """Of `kb`."""
    kb_by_criterion: tuple[Kb, ...] = field(default=(), metadata=_OF_SPECIMEN)
    """By each criterion in the literature, for comparison."""
    corrections_mm: dict[str, float] = field(default_factory=dict, metadata=_OF_SPECIMEN)
    """What the microscope reading adds to each gauge."""
    characteristic_width_mm: float | None = field(default=None, metadata=_OF_SPECIMEN)
    """Of the cracks that were read by hand."""
    service: ServiceMoments | None = field(default=None, metadata=_OF_SPECIMEN)
    """The moments at two limits of service."""
    against_prediction: AgainstPrediction | None = field(default=None, metadata=_OF_SPECIMEN)
    """The beam against ACI 440.1R-15."""
    rates: tuple[Rate, ...] = field(default=(), metadata=_OF_SPECIMEN)
    """Asked for and achieved, for each ramp."""
    holds: tuple[Hold, ...] = field(default=(), metadata=_OF_SPECIMEN)
    """Each hold that has ended."""
    targets: tuple[Target, ...] = field(default=(), metadata=_OF_SPECIMEN)
    """How far each ramp to a load went."""
    camera: CameraResult | None = field(default=None, metadata=only_with("camera"))
    """There only if pictures were measured."""

    @property
    def all_flags(self) -> tuple[Flag, ...]:
        """Those of its k_b, and then the beam's others."""
        return tuple(dict.fromkeys((*(self.kb.flags if self.kb else ()), *self.flags)))

    @property
    def main_flags(self) -> tuple[Flag, ...]:
        """Those of its k_b, or without one the beam's."""
        return self.kb.flags if self.kb else self.flags

    @property
    def beam_kb(self) -> float | None:
        return self.headline.value if self.headline else None

    @property
    def counts(self) -> bool:
        """In the mean of its series."""
        return self.headline is not None and not self.excluded
