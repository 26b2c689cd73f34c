"""Which gauge gives a beam's k_b, and whether the method excludes the beam."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from daq.analysis.analyzer import Analyzer
from daq.analysis.health import crack_missed, faults, present_fault
from daq.analysis.live.gauge import CrackGauge
from daq.analysis.record.slips import SMALL_SLIP
from daq.analysis.types.flag import Flag
from daq.analysis.types.kb import Kb
from daq.events.camera import gauge_name, is_camera
from daq.events.faults import Fault
from daq.messages import Message, kN

MISSED = "first crack away from the notch"
NO_DATA = "no data from LVDT 1"


@dataclass(frozen=True)
class Main:
    kb: Kb | None
    sound: bool  # no fault has spoilt it
    excluded: str | None  # by the method


def spoilt_by(analyzer: Analyzer, gauge: CrackGauge, kb: Kb | None) -> list[Fault]:
    """Its faults, less those that came too late to matter, or were made good in time."""
    found = faults(analyzer, gauge)
    if kb is None:
        return list(found)
    read_at = gauge.reading.read_at if gauge.reading and gauge.reading.shown is not None else -math.inf
    time, load = kb.time_s or -math.inf, (kb.load_kN or -math.inf) * 1e3
    return [
        fault
        for fault, t in found.items()
        if Flag(fault) in kb.flags
        and not (
            fault is Fault.SLIPPED
            and abs(t.size) < SMALL_SLIP + min(2 * analyzer.report_on(gauge).noise, 0.01)
        )
        and not (t.until < time and t.peak_load < load and t.until <= read_at)
    ]


def why_not(analyzer: Analyzer, gauge: CrackGauge, kb: Kb | None) -> str | None:
    """Why a gauge cannot stand in for the first one."""
    if gauge not in analyzer.twins(next(iter(analyzer.gauges.values()))):
        return "it is on another crack"
    if spoilt := spoilt_by(analyzer, gauge, kb):
        return f"it {spoilt[0].words}"
    if gauge.later and not gauge.adjusted:
        return "no microscope reading gave it a width to start from"
    if kb is None:
        return "it gave no k_b"
    if gauge.later and (kb.load_kN or 0) * 1e3 <= analyzer.report_on(gauge).load_before:
        carried = Message(
            "the beam had carried {:.1f} before it was mounted",
            kN(analyzer.report_on(gauge).load_before / 1e3),
        )
        return carried + ", so the first crossing was earlier"
    return None


def _by_camera(analyzer: Analyzer, by_gauge: Mapping[str, Kb | None]) -> Kb | None:
    """Of the crack that LVDT 1 was on, or else of the first. Once the test is over, any other will do."""
    log, progress = analyzer.camera, analyzer.progress
    on_gauge = log.at_notch if analyzer.gauges and not crack_missed(analyzer) else None
    over = progress.done or progress.closed or analyzer.setup.method is None
    found = (by_gauge.get(name) for name in (gauge_name(on_gauge or 1), *(log.gauges if over else ())))
    return next((kb for kb in found if kb and Flag.CAMERA_LATE not in kb.flags), None)


def _standing_in(kb: Kb, why: list[Flag], excluded: str | None) -> Main:
    flags = dict.fromkeys((Flag.FROM_OTHER_GAUGE, *why, *kb.flags))
    return Main(replace(kb, flags=tuple(flags)), True, excluded)


def main_kb(analyzer: Analyzer, by_gauge: Mapping[str, Kb | None]) -> Main:
    first, chosen = next(iter(analyzer.gauges.values()), None), analyzer.progress.chosen
    camera_kb = by_gauge.get(chosen.channel) if chosen and is_camera(chosen.channel) else None
    if first is None:
        kb = camera_kb or _by_camera(analyzer, by_gauge)
        return _standing_in(kb, [], None) if kb else Main(None, True, None)
    own = by_gauge[first.name]
    spoilt = spoilt_by(analyzer, first, own)
    excluded = MISSED if crack_missed(analyzer) else None
    if spoilt and first.name == "crack1" and not excluded:
        excluded = NO_DATA if spoilt[0] is Fault.DEAD else f"LVDT 1 {spoilt[0].words}"
    why, named = list(map(Flag, spoilt)), chosen and analyzer.gauges.get(chosen.channel)
    for other in () if camera_kb else [named] if named else analyzer.twins(first) * bool(spoilt):
        if (kb := by_gauge[other.name]) and why_not(analyzer, other, kb) is None:
            return _standing_in(kb, why, excluded)
    if camera_kb is None and excluded and not (named is first and own):
        camera_kb = _by_camera(analyzer, by_gauge)
    if camera_kb:
        return _standing_in(camera_kb, why + [Flag.CRACK_OUTSIDE_GAUGE] * (excluded == MISSED), excluded)
    return Main(own, not spoilt, excluded)


def leading_gauge(analyzer: Analyzer) -> CrackGauge | None:
    """The one to go by now."""
    first, chosen = next(iter(analyzer.gauges.values()), None), analyzer.progress.chosen
    if chosen and chosen.channel in analyzer.gauges:
        return analyzer.gauges[chosen.channel]
    if first is None or not present_fault(analyzer, first):
        return first
    working = (g for g in analyzer.twins(first) if g.has_read and not present_fault(analyzer, g))
    return next(working, first)
