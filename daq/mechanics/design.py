"""Design by crack width: Tu et al. 2022, and the bar spacing that Frosch's equation allows."""

import math
from typing import Any

from daq.errors import InputError
from daq.files.specimen import Specimen
from daq.mechanics.section import CUBE_TO_PRISM, Section
from daq.messages import Message, quantity

# Concrete strain and the stress block's α and β.
SERVICE = (0.001, 0.6, 0.7)
ULTIMATE = (0.0033, 0.97, 0.82)


def moment_at(section: Section, strength: float, rho: float, state: tuple[float, float, float]) -> float:
    strain, alpha, beta = state
    lam = alpha * beta * strength * strain / (section.bar_modulus * rho)
    bar_strain = (math.sqrt(strain**2 + 4 * lam) - strain) / 2
    lever = 1 - beta * strain / (2 * (strain + bar_strain))
    return section.bar_modulus * bar_strain * rho * section.width * section.depth**2 * lever


def required_ratio(section: Section, strength: float, moment: float) -> float:
    strain, alpha, beta = SERVICE
    d, force = section.depth, alpha * strength * section.width
    most = force * beta * d**2 * (1 - beta / 2)  # with the neutral axis down at the bars
    if not 0 < moment < most:
        raise InputError(
            Message(
                "--moment: must be between {:.1f}. For more, enlarge the section.",
                quantity("kN*m", 0, most / 1e6).parted_by(" and "),
            )
        )
    x = (d - math.sqrt(d**2 - 2 * moment / force)) / beta
    return alpha * beta * strength * x / (section.bar_modulus * strain * (d / x - 1) * d)


def design(specimen: Specimen, moment: float, kb: float, limit: float | None) -> dict[str, Any]:
    section = Section.of(specimen)
    cube = specimen.concrete.cube_strength
    strength = CUBE_TO_PRISM * cube if cube else section.concrete_strength
    limit = limit or section.target_width
    rho = required_ratio(section, strength, moment)
    area = rho * section.width * section.depth
    ultimate = moment_at(section, strength, rho, ULTIMATE)
    provided = {
        name: moment_at(section, strength, section.rho, state)
        for name, state in (("Md", SERVICE), ("Mu", ULTIMATE))
    }
    stress = section.bar_stress(moment)
    width = section.crack_width(stress, kb)
    reach = section.cover_distance * limit / width
    ratio = section.bar_modulus / (stress * kb)
    # McCallum Eq. 2.9, with its constants 0.8 and 0.7 written for a limit of 0.7 mm.
    simplified = min(0.8 * ratio * limit / 0.7 - 2.5 * section.dc, ratio * limit)
    return {
        "specimen": specimen.id,
        "moment_kNm": moment / 1e6,
        "fc_MPa": strength,
        "required_rho": rho,
        "required_area_mm2": area,
        "required_bars": math.ceil(area / (section.bar_area / section.bar_count) - 1e-9),
        "required_Mu_kNm": ultimate / 1e6,
        "capacity_coefficient": ultimate / moment,
        "rho": section.rho,
        "Md_kNm": provided["Md"] / 1e6,
        "Mu_kNm": provided["Mu"] / 1e6,
        "kb": kb,
        "bar_stress_MPa": stress,
        "crack_width_mm": width,
        "width_limit_mm": limit,
        "spacing_mm": section.spacing,
        "max_spacing_mm": 2 * math.sqrt(reach**2 - section.dc**2) if reach > section.dc else None,
        "max_spacing_simplified_mm": simplified if simplified > 0 else None,
    }
