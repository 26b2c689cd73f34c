"""Puts the result together."""

import statistics
from dataclasses import replace

from daq.analysis import comparison
from daq.analysis.analyzer import Analyzer
from daq.analysis.camera import camera_kb, crack_pattern
from daq.analysis.health import account
from daq.analysis.k_b import uncertainty
from daq.analysis.k_b.criteria import Criteria, characteristic_width, target
from daq.analysis.k_b.flags import beam_flags
from daq.analysis.k_b.headline import NOT_REACHED, headline, why_none
from daq.analysis.k_b.main_gauge import main_kb, spoilt_by
from daq.analysis.live.gauge import CrackGauge
from daq.analysis.plausibility import warnings
from daq.analysis.record.record import Record
from daq.analysis.record.signals import Point
from daq.analysis.types.flag import Flag
from daq.analysis.types.kb import Kb
from daq.analysis.types.result import Finding, FoundBy, Result, SetAside, StepTaken
from daq.events.outcomes import Outcome
from daq.events.progress import Progress, StepRun
from daq.files.conditions import Condition, criterion
from daq.mechanics.section import Section

SIDE_BY_SIDE = ("0.3 Mn", "0.15 ffu", "0.2 ffu", "0.25 ffu", "0.3 ffu", "slope")
LEFT_OUT = {Flag.ABOVE_VALID_WIDTH, Flag.BELOW_CRACKING}


def _by(engineer: object) -> FoundBy:
    return FoundBy.ENGINEER if engineer else FoundBy.ANALYSIS


def _finding(found: Point | None, marked: object) -> Finding | None:
    return Finding(found.time, found.load / 1e3, _by(marked)) if found else None


def _peak(analyzer: Analyzer) -> Finding | None:
    """It is the engineer's if they have set a higher reading aside."""
    top, ignored = analyzer.highest_read, analyzer.corrections.ignored
    moved = top and any(one.channel == "load" and one.began <= top.time <= one.ended for one in ignored)
    return _finding(analyzer.peak, moved)


def _flags_of_record(record: Record) -> tuple[Flag, ...]:
    return _raised(
        {
            Flag.CRACK_UNCERTAIN: record.crack_uncertain,
            Flag.FAILURE_UNCERTAIN: record.failure_uncertain,
            Flag.LOAD_GLITCH: any(s.channel == "load" and not s.by_engineer for s in record.set_aside),
        }
    )


def _step(run: StepRun) -> StepTaken:
    ended = run.ended
    return StepTaken(
        name=run.began.name,
        start_s=run.began.time,
        end_s=ended.time if ended else None,
        end_load_kN=ended.load / 1e3 if ended else None,
        ended_by=str(ended.by) if ended else None,
    )


def _raised(rules: dict[Flag, bool]) -> tuple[Flag, ...]:
    return tuple(flag for flag, holds in rules.items() if holds)


def _flags_of_events(progress: Progress) -> tuple[Flag, ...]:
    return _raised(
        {
            Flag.CHANGED_WHILE_DOWN: progress.changed_at is not None,
            Flag.ZERO_VOIDED: progress.voided_at is not None,
            Flag.SHUNT_FAILED: bool(progress.failed_shunts),
            Flag.ZERO_DOUBTED: progress.zero_doubted,
            Flag.LOST_EVENT: progress.may_lack_events,
        }
    )


def _counts(analyzer: Analyzer, gauge: CrackGauge, kb: Kb) -> bool:
    """In the mean over the gauges. A width that the crack had passed before it was gauged does not."""
    again = (
        kb.criterion_kind == "width"
        and gauge.later
        and (kb.load_kN or 0) * 1e3 <= analyzer.report_on(gauge).load_before
    )
    return not (again or LEFT_OUT & set(kb.flags) or spoilt_by(analyzer, gauge, kb))


def result(analyzer: Analyzer, at: Condition | None = None, damage: str | None = None) -> Result:
    setup, progress, section = analyzer.setup, analyzer.progress, analyzer.section
    amended, outcome = progress.amended, progress.outcome or Outcome.INTERRUPTED
    record = analyzer.record
    found = Result(
        specimen=setup.specimen.id if setup.specimen else None,
        series=setup.specimen.series if setup.specimen else None,
        method=setup.method.name if setup.method else None,
        outcome=outcome,
        reason=progress.standing.reason if outcome in (Outcome.STOPPED, Outcome.TRIPPED) else None,
        simulated=setup.simulated,
        samples=analyzer.samples,
        duration_s=analyzer.time - analyzer.first_time,
        steps=tuple(map(_step, progress.steps)),
        first_crack=_finding(record.first_crack, analyzer.corrections.first_crack),
        peak=_peak(analyzer),
        failure=_finding(record.failure, analyzer.corrections.failure),
        set_aside=tuple(
            SetAside(channel=s.channel, from_s=s.began, to_s=s.ended, why=s.why, by=_by(s.by_engineer))
            for s in record.set_aside
        ),
        kb=None,
        kb_by_gauge=dict.fromkeys(analyzer.gauges),
        mape_percent=None,
        flags=(*beam_flags(analyzer), *_flags_of_events(progress), *_flags_of_record(record)),
        excluded=(amended.excluded if amended else None) or None,
        excluded_by_method=None,
        headline=None,
        no_kb_because="needs a specimen and a crack gauge",
        health=account(analyzer),
        warnings=(),
        damage=damage,
    )
    if section is None:
        return replace(found, warnings=tuple(warnings(analyzer, None)))
    return _with_kb(found, analyzer, section, at)


def _with_kb(found: Result, analyzer: Analyzer, section: Section, at: Condition | None) -> Result:
    """All that needs a specimen."""
    setup, progress, amended = analyzer.setup, analyzer.progress, analyzer.progress.amended
    criteria = Criteria(analyzer, section)
    stated = setup.origin.get("at")
    chosen = (
        at
        or (criterion(stated) if stated else None)
        or (setup.method and setup.method.criterion)
        or target(section)
    )
    by_gauge = {name: criteria.at(chosen, gauge) for name, gauge in analyzer.gauges.items()}
    lvdts = dict(by_gauge)
    by_gauge |= camera_kb.by_crack(criteria, chosen)
    main = main_kb(analyzer, by_gauge)
    kb, spread = main.kb, uncertainty.budget(analyzer, section, main.kb) if main.kb else None
    parts = {name: k.value for name, k in lvdts.items() if k and _counts(analyzer, analyzer.gauges[name], k)}
    if kb and kb.gauge not in lvdts:
        parts = {kb.gauge: kb.value}
    camera = crack_pattern.account(criteria, by_gauge, kb) if analyzer.camera.pictures else None
    apart = bool(camera and camera.against_lvdt and camera.against_lvdt.apart)
    valid, stands = list(parts.values()), headline(main, chosen, parts, spread)
    excluded = amended.excluded if amended else None
    if excluded is None and not (progress.chosen and progress.chosen.entered):
        excluded = main.excluded
    others = {c.text: c for c in (target(section), chosen, *map(criterion, SIDE_BY_SIDE))}.values()
    widths = (amended and amended.crack_widths) or ()
    disagreements = _raised({Flag.GAUGES_DISAGREE: criteria.agreement.poor, Flag.CAMERA_DISAGREES: apart})
    return replace(
        found,
        kb=kb,
        kb_by_gauge=by_gauge,
        mape_percent=criteria.agreement.mape,
        flags=found.flags + disagreements,
        excluded=excluded or None,
        excluded_by_method=main.excluded,
        headline=stands,
        no_kb_because=(why := None if stands else why_none(analyzer, by_gauge) or found.no_kb_because),
        never_reached=why is NOT_REACHED,
        warnings=(*warnings(analyzer, kb), *(setup.specimen.mismatches.values() if setup.specimen else ())),
        kb_mean=statistics.fmean(valid) if valid else None,
        kb_sd=statistics.stdev(valid) if len(valid) > 1 else None,
        uncertainty=spread,
        kb_by_criterion=tuple(
            row
            for last in (False, True)[: 1 + bool(progress.cycles)]
            for other in others
            for gauge in analyzer.gauges.values()
            if not (last and other.kind == "width") and (row := criteria.at(other, gauge, last))
        ),
        corrections_mm={name: gauge.correction for name, gauge in analyzer.gauges.items() if gauge.adjusted},
        characteristic_width_mm=characteristic_width(widths) if len(widths) > 1 else None,
        service=comparison.service_moments(criteria),
        against_prediction=comparison.against_prediction(criteria),
        rates=comparison.rates(criteria),
        holds=comparison.holds(criteria),
        targets=comparison.targets(criteria),
        camera=camera,
    )
