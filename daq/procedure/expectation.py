"""What a beam is expected to do, and the loads that a method's conditions come to on it."""

from dataclasses import dataclass, replace

from daq.analysis.analyzer import Analyzer
from daq.files.conditions import Condition
from daq.files.method import Method
from daq.files.rig import Rig
from daq.mechanics.capacity import capacity, deflection
from daq.mechanics.levels import load_at
from daq.mechanics.section import Section

LOAD_RESERVE = 2.2  # beams have carried twice their nominal moment
LOADED = 3.0  # seating loads, above which a beam is not unloaded
NEGLIGIBLE = 0.03  # of the cracking load, which counts as unloaded however small the seating load is
PRELOADED = 0.2  # of the cracking load: with more on it, too much of a test would be missed at its start
TRAVEL_RESERVE = 3.5  # and sagged over three times as far as predicted
ABOVE_NOISE = 2.5
LOUDEST = 0.08  # of the cracking load: the most that noise may raise the seating load to


@dataclass(frozen=True)
class Expectation:
    """The loads and stiffnesses that the limits and the control loop are scaled by."""

    cracking_load: float
    capacity: float
    uncracked_stiffness: float
    cracked_stiffness: float
    seating_load: float
    max_stroke: float
    swing: float = 0.0  # how far noise often takes a reading of the load

    @classmethod
    def of(cls, section: Section, method: Method) -> "Expectation":
        ultimate = capacity(section).moment
        cracking, sag = section.load(section.cracking_moment), deflection(section, ultimate)
        top = max(ultimate, 3 * section.cracking_moment)
        return cls(
            cracking,
            section.load(ultimate),
            cracking / deflection(section, section.cracking_moment),
            section.load(top) / deflection(section, top),
            method.seating_load or max(50.0, 0.01 * cracking),
            method.max_stroke or max(section.span / 50, TRAVEL_RESERVE * sag),
        )

    @classmethod
    def without_a_beam(cls, contact: float) -> "Expectation":
        """For jogging between tests, where only the load of a touch is known. The rest is a usual beam's."""
        return cls(20 * contact, 100 * contact, 2e5, 2e4, contact, 20.0)

    def with_noise(self, swing: float) -> "Expectation":
        """A touch must stand out from the load cell's noise."""
        above_noise = min(ABOVE_NOISE * swing, LOUDEST * self.cracking_load)
        return replace(
            self, seating_load=max(self.seating_load, above_noise), swing=above_noise / ABOVE_NOISE
        )

    @property
    def unloaded_up_to(self) -> float:
        """An unloading aims at a third of this or less, so noise cannot make its end a loaded beam."""
        return max(LOADED * self.seating_load, NEGLIGIBLE * self.cracking_load)

    def is_loaded(self, load: float) -> bool:
        """The one rule for whether the beam is unloaded, with a ram and with a pump."""
        return load > self.unloaded_up_to

    def load_limit(self, rig: Rig | None) -> float:
        most = LOAD_RESERVE * max(self.capacity, self.cracking_load)
        return min(rig.limits.load, most) if rig else most


def expectation_in(analyzer: Analyzer) -> Expectation | None:
    """What the core goes by, from the recording. None without a specimen and a method."""
    section, method = analyzer.section, analyzer.setup.method
    return (
        Expectation.of(section, method).with_noise(analyzer.watch.resting_swing)
        if section and method
        else None
    )


def carries_load(analyzer: Analyzer) -> bool | None:
    """In the last frame. None if that is not known."""
    expected, load = expectation_in(analyzer), analyzer.value("load")
    return None if expected is None or load is None else expected.is_loaded(load)


def level(section: Section, condition: Condition, start: float, ends: dict[str, float]) -> float:
    """A load condition in newtons, given the load now and the loads at which earlier steps ended."""
    if condition.kind == "step load":
        return condition.value * ends[condition.step]
    return load_at(section, condition) + start * condition.relative
