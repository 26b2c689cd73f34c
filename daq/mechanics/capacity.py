"""Capacity and deflection by ACI 440.1R-15."""

import math
from dataclasses import dataclass

from daq.mechanics.section import Section

CRUSHING_STRAIN = 0.003

# Medians of tested over predicted, Muhammad et al. 2020.
MEDIAN_FACTORS = {"Mcr": 0.94, "Mn": 1.25, "deflection": 1.4, "c": 0.806}


@dataclass(frozen=True)
class Capacity:
    moment: float
    neutral_axis: float
    mode: str
    balanced_ratio: float


def capacity(section: Section) -> Capacity:
    fc, fu, d = section.concrete_strength, section.bar_strength, section.depth
    beta1 = min(0.85, max(0.65, 0.85 - 0.05 * (fc - 28) / 7))
    crushing = section.bar_modulus * CRUSHING_STRAIN
    balanced = 0.85 * beta1 * fc / fu * crushing / (crushing + fu)
    if section.rho > balanced:
        stress = math.sqrt(crushing**2 / 4 + 0.85 * beta1 * fc * crushing / section.rho) - crushing / 2
        mode = "concrete crushing"
    elif section.steel:
        stress, mode = fu, "steel yielding"
    else:
        c = d * crushing / (crushing + fu)
        return Capacity(section.bar_area * fu * (d - beta1 * c / 2), c, "bar rupture", balanced)
    block = section.bar_area * stress / (0.85 * fc * section.width)
    return Capacity(section.bar_area * stress * (d - block / 2), block / beta1, mode, balanced)


def deflection(section: Section, moment: float) -> float:
    """At midspan, with Bischoff's effective inertia."""
    inertia = section.gross_inertia
    if moment > section.cracking_moment:
        ratio = section.cracking_moment / moment
        stiffening = (1.72 - 0.72 * ratio) * ratio**2 * (1 - section.cracked_inertia / inertia)
        inertia = min(inertia, section.cracked_inertia / (1 - stiffening))
    shape = 3 * section.span**2 - 4 * section.shear_span**2
    return moment * shape / (24 * section.concrete_modulus * inertia)
