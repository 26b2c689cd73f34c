"""Quality flags on k_b: when each is raised."""

import math

import numpy as np

from daq.analysis.analyzer import Analyzer
from daq.analysis.health import crack_missed, faults, spoilt_at
from daq.analysis.live.crossing import Crossing
from daq.analysis.live.curve import NEAR_PEAK
from daq.analysis.live.gauge import CrackGauge
from daq.analysis.record.drops import SUDDEN
from daq.analysis.record.gauge_faults import Trouble
from daq.analysis.types.flag import Flag
from daq.events.faults import Fault
from daq.events.samples import FRAME
from daq.signals.frames import FASTEST

LARGE_CORRECTION = 0.1  # mm
STALL_ERROR = 0.003  # of the load
NO_MORE_LOAD = 1.02  # times the first crack's
JUMP = 0.25  # of the width, between two samples
GAP = 5  # samples
NOISY = 0.01  # of k_b


def beam_flags(analyzer: Analyzer) -> list[Flag]:
    """Those that concern the beam or a gauge, whether or not it gave a k_b."""
    found = {fault for gauge in analyzer.gauges.values() for fault in faults(analyzer, gauge)}
    missed = [Flag.CRACK_OUTSIDE_GAUGE] if crack_missed(analyzer) else []
    return missed + [Flag(fault) for fault in Fault if fault in found]


def load_flags(analyzer: Analyzer, time: float, until: float) -> list[Flag]:
    """Those that any k_b at `time` has, whatever gave its width. Events up to `until` count."""
    progress = analyzer.progress
    found = {
        Flag.LOAD_STUCK: any(start - 1 <= time <= end + 1 for start, end in analyzer.record.frozen),
        Flag.CHANGED_WHILE_DOWN: progress.changed_at is not None and progress.changed_at <= until,
        Flag.ZERO_VOIDED: progress.voided_at is not None and progress.voided_at <= until,
        Flag.SHUNT_FAILED: "load" in progress.failed_shunts,
        Flag.ZERO_DOUBTED: progress.zero_doubted,
        Flag.LOST_EVENT: progress.may_lack_events,
    }
    return [flag for flag, raised in found.items() if raised]


def _cured(gauge: CrackGauge, trouble: Trouble, time: float, load: float) -> bool:
    """It has touched neither that width nor the microscope's correction of it."""
    read_at = gauge.reading.read_at if gauge.reading and gauge.reading.shown is not None else -math.inf
    if trouble.since > time + 1:
        return trouble.mended and trouble.until <= read_at
    return trouble.until < time and trouble.peak_load < load and trouble.mended


def gauge_flags(
    analyzer: Analyzer, gauge: CrackGauge, time: float, load: float, disagree: bool
) -> list[Flag]:
    """For a width that was measured at `time`, under `load`."""
    flags = [] if gauge.adjusted else [Flag.NOT_ADJUSTED]
    # A fault before the microscope reading spoils the correction, and so every earlier width too.
    until = max(time + 1, gauge.reading.read_at if gauge.reading else -math.inf)
    flags += [
        Flag(fault)
        for fault, trouble in faults(analyzer, gauge).items()
        if trouble.since <= until and not _cured(gauge, trouble, time, load)
    ]
    first = analyzer.record.first_crack
    if gauge.reading and first and gauge.reading.read_at < first.time:
        flags.append(Flag.READ_BEFORE_CRACKING)
    flags += load_flags(analyzer, time, until)
    if gauge.name in analyzer.progress.failed_shunts and Flag.SHUNT_FAILED not in flags:
        flags.append(Flag.SHUNT_FAILED)
    if analyzer.setup.origin.get("gauge_in_doubt"):
        flags.append(Flag.GAUGE_IN_DOUBT)
    if (
        not gauge.later
        and abs(gauge.correction) > LARGE_CORRECTION
        and spoilt_at(analyzer, gauge) == -math.inf
    ):
        flags.append(Flag.LARGE_CORRECTION)
    if gauge.name in ("crack1", "crack2") and disagree:
        flags.append(Flag.GAUGES_DISAGREE)
    if crack_missed(analyzer):
        flags.append(Flag.CRACK_OUTSIDE_GAUGE)
    return flags


def _blurred_by_stall(analyzer: Analyzer, gauge: CrackGauge, crossing: Crossing, width: float) -> bool:
    """Across a stall the load is a straight line. It is out by no more than it left its earlier trend.

    That matters if the crossing lies in the stall, or if the crack was on its way to cross in an earlier one.
    A gauge that was not read in a stall may also have crossed there, if the load was as high.
    """
    stalls = [stall for stall in analyzer.progress.stalls if stall.began - FRAME < crossing.time]
    if not (stalls and analyzer.history):
        return False
    table = analyzer.history.array()
    time, load, widths = table[:, 0], table[:, 1], gauge.face_width(table[:, 1 + gauge.row])
    for stall in stalls:
        unread = (time > stall.began) & (time < stall.ended + FRAME) & np.isnan(widths)
        if gauge.mounted_at < stall.began and (load[unread] > NEAR_PEAK * crossing.load).any():
            return True
        before, after = stall.began - FRAME / 2, min(stall.ended + FRAME / 2, time[-1])
        earlier, start, end = np.interp((before - 1.0, before, after), time, load)
        narrower, wide = np.interp((before - 1.0, before), time, widths)
        due = crossing.time < stall.ended + FRAME or wide + (wide - narrower) * (after - before) >= width
        if due and not abs(end - start - (start - earlier) * (after - before)) <= STALL_ERROR * crossing.load:
            return True
    return False


def crossing_flags(analyzer: Analyzer, gauge: CrackGauge, crossing: Crossing, width: float) -> list[Flag]:
    flags, first, rate = [], analyzer.record.first_crack, analyzer.setup.rate
    same_step = first and analyzer.progress.step_at(first.time) is analyzer.progress.step_at(crossing.time)
    no_more_load = first and same_step and not gauge.later and crossing.load <= NO_MORE_LOAD * first.load
    gap = crossing.blind or crossing.interval > GAP / min(rate, FASTEST)
    load = analyzer.meter and analyzer.meter.quality(0)
    if no_more_load or (crossing.rise * gauge.to_face > JUMP * width and not gap):
        flags.append(Flag.CROSSED_IN_JUMP)
    elif any(0 <= crossing.time - time < SUDDEN for time in analyzer.record.later_cracks):
        flags.append(Flag.CROSSED_IN_DROP)
    elif analyzer.strokes and analyzer.strokes.blur(crossing, load.noise if load else 0.0):
        flags.append(Flag.CROSSED_IN_STROKE)
    earliest = min(
        (
            c.time
            for g in analyzer.gauges.values()
            if g in analyzer.twins(gauge) and not analyzer.report_on(g).faults and (c := g.crossing_at(width))
        ),
        default=math.inf,
    )
    if min(earliest, crossing.time) < analyzer.record.first_unloading < math.inf:
        flags.append(Flag.UNLOADED_ABOVE_TARGET)
    if gap or _blurred_by_stall(analyzer, gauge, crossing, width):
        flags.append(Flag.DATA_GAP)
    return flags
