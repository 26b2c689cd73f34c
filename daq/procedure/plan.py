"""What a method will do to a specimen, worked out before anything moves."""

import math
from dataclasses import replace
from typing import Any

from daq.errors import InputError
from daq.files.conditions import LOAD_KINDS, Condition
from daq.files.method import Method, Step
from daq.files.rig import Rig
from daq.files.specimen import Specimen
from daq.mechanics.capacity import CRUSHING_STRAIN, MEDIAN_FACTORS, capacity, deflection
from daq.mechanics.section import Section
from daq.messages import Message, joined, kN, mm, quantity
from daq.procedure.expectation import Expectation, level

SAFE_MARGIN = 1.2  # a suggested beam reaches the target width at this multiple of M_cr


def _sag(section: Section, load: float) -> float:
    return deflection(section, section.moment(load))


def _load_at_sag(section: Section, sag: float, most: float) -> float:
    low, high = 0.0, most
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if _sag(section, middle) < sag else (low, middle)
    return high


class _Walk:
    """Follows a method's steps on the predicted beam."""

    def __init__(self, section: Section, method: Method, kb: float) -> None:
        self.section, self.kb, self.expected = section, kb, Expectation.of(section, method)
        self.load = self.peak = self.stroke = 0.0
        self.ends: dict[str, float] = {}

    def _predict(self, until: Condition, step: Step) -> float:
        section, expected = self.section, self.expected
        if until.kind in LOAD_KINDS:
            return level(section, until, self.load, self.ends)
        if until.kind == "time" and step.control == "load":
            return self.load + until.value * step.rate[1]
        if until.kind in ("length", "time"):
            stroke = until.value * (step.rate[1] if until.kind == "time" else 1.0)
            return _load_at_sag(
                section, stroke + self.stroke * (until.relative or until.kind == "time"), expected.capacity
            )
        ahead = {
            "crack": expected.cracking_load * (1 + 0.1 * (until.value - 1)),
            "width": max(expected.cracking_load, section.load_at_width(until.value, self.kb)),
            "concrete strain": expected.capacity * until.value / CRUSHING_STRAIN,
        }
        return max(self.load, ahead.get(until.kind, expected.capacity))

    def step(self, step: Step) -> dict[str, Any]:
        duration, speed = step.duration, 0.0
        if step.low and step.high:
            low, high = (level(self.section, c, self.load, self.ends) for c in (step.low, step.high))
            if low >= high:
                raise InputError(f'step "{step.name}": `low` must be below `high`. Change one.')
            duration, self.load = step.cycles / step.frequency, high
            speed = math.pi * step.frequency * _sag(self.section, high) * (1 - low / high)
        elif step.until:
            load, until = min(((self._predict(c, step), c) for c in step.until), key=lambda pair: pair[0])
            peak = max(self.peak, load, 1.0)
            stroke = _sag(self.section, peak) * load / peak
            if until.kind == "length":
                stroke = until.value + self.stroke * until.relative
            change = abs(load - self.load) if step.control == "load" else abs(stroke - self.stroke)
            duration = until.value if until.kind == "time" else change / step.rate[1]
            speed = step.rate[1] / (self.expected.cracked_stiffness if step.control == "load" else 1.0)
            self.load, self.stroke = load, stroke
        self.peak = max(self.peak, self.load)
        self.ends[step.name] = self.load
        moves = step.control != "hold"
        return {
            "name": step.name,
            "control": step.control,
            "until": joined(" or ", (c.text for c in step.until)) or None,
            "ask": step.ask,
            "rate_kN_per_min": step.rate[1] * 0.06 if step.control == "load" else None,
            "rate_mm_per_min": step.rate[1] * 60 if step.control == "displacement" else None,
            "target_load_kN": self.load / 1e3 if moves else None,
            "target_moment_kNm": self.section.moment(self.load) / 1e6 if moves else None,
            "duration_s": duration,
            "peak_speed_mm_per_s": speed,
        }


def _smaller_beam(specimen: Specimen, section: Section, kb: float) -> tuple[float, float] | None:
    """The width and height, nearest to the present ones, at which the crack grows to the target."""
    fitting = []
    for width in range(int(section.width), int(2 * section.dc), -10):
        gap = (width - 2 * section.dc) / (section.bar_count - 1) if section.bar_count > 1 else width
        for height in range(int(section.height), int(3 * section.dc), -10):
            beam = replace(
                section,
                width=width,
                height=height,
                depth=section.depth - section.height + height,
                spacing=gap,
            )
            jump = beam.crack_width(beam.bar_stress(SAFE_MARGIN * beam.cracking_moment), kb)
            if jump <= section.target_width and gap >= 2 * specimen.bars.diameter:
                fitting.append(
                    (math.hypot(1 - width / section.width, 1 - height / section.height), width, height)
                )
                break
    return min(fitting)[1:] if fitting else None


def _warnings(specimen: Specimen, walk: _Walk, steps: list[dict[str, Any]]) -> list[dict[str, Any]]:
    section, expected = walk.section, walk.expected
    warnings: list[dict[str, Any]] = [
        {"code": c, "message": words} for c, words in specimen.mismatches.items()
    ]
    jump = section.crack_width(section.bar_stress(section.cracking_moment), walk.kb)
    if jump >= section.target_width:
        size = _smaller_beam(specimen, section, walk.kb)
        cure = (
            Message("A beam {} wide and {} high would avoid it.", mm(size[0]), mm(size[1]))
            if size
            else "Use more or larger bars."
        )
        warnings.append(
            {
                "code": "crack_jumps_past_target",
                "message": Message(
                    "The first crack is expected to open to {:.2f} at once, past {}, so k_b will "
                    "reflect the cracking load more than the bond. {}",
                    mm(jump),
                    mm(section.target_width),
                    cure,
                ),
                "width_mm": size and size[0],
                "height_mm": size and size[1],
            }
        )
    if expected.capacity < 1.2 * expected.cracking_load:
        message = "The capacity is hardly above the cracking moment, so the beam may break as it cracks."
        warnings.append({"code": "fails_at_cracking", "message": message})
    if section.load_at_width(section.target_width, walk.kb) > expected.capacity:
        message = Message(
            "The beam is expected to fail before the crack reaches {}.", mm(section.target_width)
        )
        warnings.append({"code": "fails_before_target", "message": message})
    for step in steps:
        if (step["target_load_kN"] or 0) * 1e3 > 1.001 * expected.capacity:
            message = Message(
                'Step "{}" aims above the predicted capacity of {:.0f}.',
                step["name"],
                kN(expected.capacity / 1e3),
            )
            return [*warnings, {"code": "target_above_capacity", "message": message}]
    return warnings


def _rig_warnings(rig: Rig, method: Method, walk: _Walk, steps: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Raises where the method cannot run on the rig at all."""
    limit, warnings = walk.expected.load_limit(rig), []
    for step, planned in zip(method.steps, steps, strict=True):
        place, kinds = f'{method.where}: step "{step.name}"', {c.kind for c in step.conditions}
        if not rig.manual and planned["peak_speed_mm_per_s"] > rig.limits.speed:
            raise InputError(
                Message(
                    "{} needs about {:.0f}, above the speed limit in {}. Slow the step down, or raise "
                    "limits.speed.",
                    place,
                    quantity("mm/min", planned["peak_speed_mm_per_s"] * 60),
                    rig.where,
                )
            )
        if kinds and kinds <= set(LOAD_KINDS) and planned["target_load_kN"] * 1e3 > limit:
            raise InputError(
                Message("{} aims above the load limit of {:.0f}. Lower its target.", place, kN(limit / 1e3))
            )
        travel = "deflection" if "deflection" in rig.channel else "stroke"
        needs = {"width": "crack1", "concrete strain": "concrete_strain1", "length": travel}
        unseen = [kind for kind in needs if kind in kinds and needs[kind] not in rig.channel]
        # A person can go on to another of the step's conditions. A ram must not.
        if unseen and not (rig.manual and {c.kind for c in step.until} - set(unseen)):
            raise InputError(
                f"{place} ends at a {unseen[0]}, but {rig.where} has no {needs[unseen[0]]}. Add that channel."
            )
    asked = {ask.split()[-1] for step in method.steps for ask in step.ask} - {"confirm"}
    if missing := sorted((asked | {"crack1"}) - set(rig.channel)) if rig.manual else []:
        loss = "there will be no k_b" if "crack1" in missing else "the method runs without it"
        warnings.append(
            {"code": "gauge_missing", "message": f"The rig has no {', '.join(missing)}, so {loss}."}
        )
    if rig.limits.load < MEDIAN_FACTORS["Mn"] * walk.expected.capacity:
        message = Message(
            "The load limit of {:.0f} may trip before the beam fails.", kN(rig.limits.load / 1e3)
        )
        warnings.append({"code": "load_limit_low", "message": message})
    return warnings


def plan(specimen: Specimen, method: Method, kb: float = 1.0, rig: Rig | None = None) -> dict[str, Any]:
    if not 0.05 <= kb <= 10:
        raise InputError("--kb: must be between 0.05 and 10. Usual values are 0.8 to 1.4.")
    section = Section.of(specimen)
    if section.dead_moment >= 0.9 * section.cracking_moment:
        raise InputError(
            f"{specimen.where}: loading.span: the beam cracks under its own weight. Check the span."
        )
    ultimate, walk = capacity(section), _Walk(section, method, kb)
    try:
        steps = [walk.step(step) for step in method.steps]
    except InputError as error:
        raise InputError(Message("{}: {}", method.where, Message.of(error))) from None
    at_target = max(section.load_at_width(section.target_width, kb), walk.expected.cracking_load)
    return {
        "specimen": specimen.id,
        "method": method.name,
        "depth_mm": section.depth,
        "dc_mm": section.dc,
        "spacing_mm": section.spacing,
        "Ec_MPa": section.concrete_modulus,
        "n": section.n,
        "rho": section.rho,
        "rho_balanced": ultimate.balanced_ratio,
        "k": section.k,
        "c_mm": section.c,
        "beta": section.beta,
        "Icr_mm4": section.cracked_inertia,
        "Mcr_kNm": section.cracking_moment / 1e6,
        "Mn_kNm": ultimate.moment / 1e6,
        "cracking_load_kN": walk.expected.cracking_load / 1e3,
        "ultimate_load_kN": walk.expected.capacity / 1e3,
        "failure_mode": ultimate.mode,
        "ultimate_c_mm": ultimate.neutral_axis,
        "ultimate_deflection_mm": deflection(section, ultimate.moment),
        "literature_ratios": MEDIAN_FACTORS,
        "target_width_mm": section.target_width,
        "gauge_width_mm": section.target_width / section.beta,
        "assumed_kb": kb,
        "load_at_target_kN": at_target / 1e3,
        "steps": steps,
        "duration_s": sum(step["duration_s"] or 0 for step in steps),
        "warnings": _warnings(specimen, walk, steps)
        + (_rig_warnings(rig, method, walk, steps) if rig else []),
    }
