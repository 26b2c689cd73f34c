"""Load levels such as "1.25 Mcr", in newtons."""

from daq.files.conditions import Condition
from daq.mechanics.capacity import capacity
from daq.mechanics.section import Section


def load_at(section: Section, level: Condition) -> float:
    if level.kind == "force":
        return level.value
    unit_moment = {
        "moment": 1.0,
        "mcr": section.cracking_moment,
        "mn": capacity(section).moment,
        "stress": section.moment_at_stress(1.0),
        "ffu": section.moment_at_stress(section.bar_strength),
    }[level.kind]
    moment = level.value * unit_moment
    return section.load(moment + section.dead_moment if level.relative else moment)
