"""Tested against predicted, and the rates, holds and loads that the steps achieved."""

import numpy as np

from daq.analysis.k_b.criteria import BONDED, Criteria, first_reach
from daq.analysis.types.comparison import (
    AgainstPrediction,
    Compared,
    FailureMode,
    Hold,
    Rate,
    ServiceMoments,
    Target,
)
from daq.events.outcomes import ConditionMet
from daq.events.progress import StepRun
from daq.events.samples import FRAME, Array
from daq.files.conditions import LOAD_KINDS
from daq.files.method import Step
from daq.mechanics.capacity import MEDIAN_FACTORS, capacity, deflection

SERVICE_WIDTH = 0.5  # mm at bar level, and the concrete strain that goes with it (Tu et al. 2022)
SERVICE_STRAIN = 0.001
OVERSHOOT_TIME = 10.0  # s


def service_moments(criteria: Criteria) -> ServiceMoments:
    section, gauge = criteria.section, criteria.analyzer.gauges.get("crack1")
    gauge = None if gauge is None or criteria.analyzer.report_on(gauge).faults else gauge
    crossing = criteria.crossing(gauge, SERVICE_WIDTH * section.beta) if gauge else None
    strained = first_reach(np.abs(criteria.column("concrete_strain1")), SERVICE_STRAIN, criteria.load)
    return ServiceMoments(
        at_width_kNm=section.moment(crossing.load) / 1e6 if crossing else None,
        at_strain_kNm=section.moment(strained[0]) / 1e6 if strained else None,
    )


def against_prediction(criteria: Criteria) -> AgainstPrediction:
    analyzer, section = criteria.analyzer, criteria.section
    predicted, first = capacity(section), analyzer.record.first_crack
    failure, peak = analyzer.record.failure, analyzer.peak
    amended = analyzer.progress.amended
    moment = sag = axis = mode = None
    if failure and peak and np.isfinite(criteria.load).any():
        top = int(np.nanargmax(criteria.load))
        # What a beam carries after its failure is no part of its strength.
        too_late = analyzer.corrections.failure and peak.time > failure.time
        carried = max(failure.load, float(criteria.load[top])) if too_late else peak.load
        moment, sag = section.moment(carried) / 1e6, float(criteria.column("deflection")[top])
        bar, concrete = criteria.column("bar_strain1"), np.abs(criteria.column("concrete_strain1"))
        stress = bar * section.bar_modulus
        sound = (stress > BONDED[0] * criteria.calculated) & (criteria.load > 0.8 * carried) & (concrete > 0)
        if sound.any():
            last = sound.nonzero()[0][-1]
            axis = float(section.depth * concrete[last] / (concrete[last] + bar[last]))
            if not section.steel and stress[last] > 0.95 * section.bar_strength:
                mode = "bar rupture"
            elif concrete[last] > 0.0025:
                mode = "concrete crushing"

    def row(factor: str, tested: float | None, expected: float) -> Compared:
        tested = None if tested is None or np.isnan(tested) else tested
        ratio = tested and tested / expected
        return Compared(
            tested=tested,
            predicted=expected,
            ratio=ratio,
            literature_ratio=MEDIAN_FACTORS[factor],
        )

    return AgainstPrediction(
        Mcr_kNm=row(
            "Mcr", section.moment(first.load) / 1e6 if first else None, section.cracking_moment / 1e6
        ),
        Mn_kNm=row("Mn", moment, predicted.moment / 1e6),
        deflection_mm=row("deflection", sag, deflection(section, predicted.moment)),
        c_mm=row("c", axis, predicted.neutral_axis),
        failure_mode=FailureMode(
            tested=(amended.failure_mode if amended else None) or mode,
            predicted=predicted.mode,
        ),
    )


def _during(criteria: Criteria, run: StepRun, channel: str) -> tuple[Array, Array]:
    """The times and the channel's values in a step."""
    values, end = criteria.column(channel), run.ended.time if run.ended else np.inf
    rows = (criteria.time >= run.began.time) & (criteria.time <= end) & ~np.isnan(values)
    return criteria.time[rows], values[rows]


def _runs(criteria: Criteria, *controls: str) -> list[tuple[StepRun, Step]]:
    method = criteria.analyzer.setup.method
    pairs = (
        [(run, method.steps[run.began.index]) for run in criteria.analyzer.progress.steps] if method else []
    )
    return [(run, step) for run, step in pairs if step.control in controls]


def rates(criteria: Criteria) -> tuple[Rate, ...]:
    """For each ramp: the rate that was asked for, and the mean one while it ran.

    A displacement step on a rig that measures no travel has its load rate, and nothing `set`.
    """
    analyzer, found = criteria.analyzer, list[Rate]()
    travel = next((name for name in ("stroke", "deflection") if name in analyzer.index), None)
    for run, step in _runs(criteria, "load", "displacement"):
        by_travel = step.control == "displacement" and travel
        channel, unit, size = (by_travel, "mm/min", 1.0) if by_travel else ("load", "kN/min", 1e3)
        time, values = _during(criteria, run, channel)
        if len(time) > 5 and (moving := np.ptp(time) - run.paused) > 1:
            achieved = float(abs(values[-1] - values[0]) / moving)
            asked = step.rate[1] * 60 / size if by_travel or step.control == "load" else None
            found.append(Rate(step=run.began.name, unit=unit, set=asked, achieved=achieved * 60 / size))
    for run, step in _runs(criteria, "cycle") if analyzer.setup.manual else ():
        if run.ended and (
            count := sum(run.began.time <= at <= run.ended.time for at in analyzer.progress.cycles)
        ):
            achieved = 60 * count / max(run.ended.time - run.began.time - run.paused, FRAME)
            found.append(
                Rate(
                    step=run.began.name,
                    unit="cycles/min",
                    set=60 * step.frequency,
                    achieved=achieved,
                )
            )
    return tuple(found)


def holds(criteria: Criteria) -> tuple[Hold, ...]:
    """For each hold that has ended: how long it took, and the loads that it lay between."""
    found = []
    for run, step in _runs(criteria, "hold"):
        if run.ended and len(loads := _during(criteria, run, "load")[1]):
            found.append(
                Hold(
                    step=run.began.name,
                    set_s=step.duration,
                    duration_s=run.ended.time - run.began.time,
                    lowest_kN=float(loads.min()) / 1e3,
                    highest_kN=float(loads.max()) / 1e3,
                )
            )
    return tuple(found)


def targets(criteria: Criteria) -> tuple[Target, ...]:
    """For each ramp to a load: the furthest that it went, with any overshoot into the step after it."""
    found, runs = [], criteria.analyzer.progress.steps
    for run, step in _runs(criteria, "load", "displacement"):
        target, by = run.began.target_load, run.ended and run.ended.by
        at_its_load = any(by == ConditionMet(c.text) for c in step.until if c.kind in LOAD_KINDS)
        if target is None or run.ended is None or not at_its_load:
            continue
        rising, after = target > run.began.load, runs[run.began.index + 1 :][:1]
        goes_on = any(
            then.control != "hold"
            and (later.began.target_load is None or later.began.target_load > target) == rising
            for later, then in _runs(criteria, "load", "displacement", "hold", "cycle")
            if later in after
        )
        near = (criteria.time >= run.ended.time - 1) & (criteria.time <= run.ended.time + OVERSHOOT_TIME)
        loads = [
            run.ended.load,
            *([] if goes_on else criteria.load[near & ~np.isnan(criteria.load)].tolist()),
        ]
        found.append(
            Target(
                step=run.began.name,
                set_kN=target / 1e3,
                reached_kN=(max if rising else min)(loads) / 1e3,
            )
        )
    return tuple(found)
