"""Quality flags on k_b: when each is raised, and what it means."""

import math

import numpy as np

from daq.analysis.analyzer import Analyzer
from daq.analysis.crossing import Crossing
from daq.analysis.curve import NEAR_PEAK, SUDDEN
from daq.analysis.gauge import CrackGauge
from daq.analysis.health import crack_missed, faults
from daq.events.faults import Fault
from daq.events.samples import FRAME
from daq.signals.frames import FASTEST

MEANINGS = {
    "not_adjusted": "No microscope reading has corrected this gauge, so k_b is provisional.",
    "crossed_in_jump": (
        "The crack jumped past the target as it formed, "
        "so this k_b reflects the cracking load more than the bond."
    ),
    "crossed_in_drop": "Another crack was dropping the load at this moment, so the moment is uncertain.",
    "crossed_in_stroke": "The load changed too much between two readings here, so the moment is uncertain.",
    "unloaded_above_target": (
        "The crack passed the target before the beam was unloaded, so values from reloading read high."
    ),
    "gauges_disagree": (
        "The two gauges on the crack differ by over 5 %, which is common only with steel bars, "
        "or they drift apart."
    ),
    "crack_outside_gauge": (
        "The first crack formed away from the gauge, which excludes the beam from its series."
    ),
    "shunt_failed": "A channel failed its shunt check, and the test went on. Its calibration may be wrong.",
    "no_gauge_data": "A crack gauge gave no data. If that is LVDT 1, the method excludes the beam.",
    "gauge_unmoved": (
        "The gauge has not moved although the beam cracked. "
        "The data cannot tell whether it is dead or the crack has missed it: look at the beam."
    ),
    "gauge_reversed": "A gauge reads less as its crack opens, so it is wired or calibrated backwards.",
    "gauge_saturated": "A gauge stopped at its highest reading, as at the end of its range.",
    "from_other_gauge": "This k_b is not from LVDT 1, but from another gauge.",
    "from_camera": (
        "This k_b is from the camera, with the moment at the crack's own place. "
        "The method's gauge is the LVDT."
    ),
    "camera_disagrees": "The camera and LVDT 1 differ on the same crack. Check both.",
    "camera_late": "The camera's first picture came under load, so a crack may be wider than it measured.",
    "camera_timing": (
        "The first crack does not confirm the pictures' times, so a width may be paired with the wrong load. "
        "Check the camera's delay."
    ),
    "below_peak": "The crack reached this width under less load than the beam had already carried.",
    "poor_surface": "The pictures give this width to worse than 0.02 mm.",
    "gauge_in_doubt": "The log's names do not tell which column is LVDT 1, so it was guessed.",
    "noisy": "Noise alone makes this k_b uncertain by over 1 %.",
    "data_gap": "Readings are missing at this point, so it is interpolated across the gap.",
    "lost_event": (
        "The recording is damaged where a zero, a microscope reading or another event may have stood."
    ),
    "gauge_stuck": "A gauge stood still while the load changed, so its widths cannot be trusted.",
    "gauge_slipped": "A gauge jumped with no change in load to explain it. It may have slipped.",
    "load_stuck": "The load reading stood still here while the beam moved, so the moment cannot be trusted.",
    "changed_while_down": (
        "The load or the stroke changed while kbdaq was down, so the zeros may no longer hold."
    ),
    "zero_doubted": "The ram may have been on the beam when the load was zeroed, so the loads may read low.",
    "zero_voided": "A device restarted during the test, so later readings rest on a second zero.",
    "read_before_cracking": (
        "The microscope was read before the beam cracked, so it has not checked the gauge."
    ),
    "large_correction": "The microscope and the gauge differ by over 0.1 mm. Check the reading.",
    "above_valid_width": (
        "The crack is wider here than the method allows, so the value is left out of the mean."
    ),
    "below_cracking": "The beam had not cracked at this point, so the equation does not apply.",
    "bar_yielded": "The calculated bar stress is above the bar's strength, so the equation does not apply.",
    "strain_gauge_bad": "The bar's strain gauge is missing or has debonded, so the stress is calculated.",
}

LARGE_CORRECTION = 0.1  # mm
STALL_ERROR = 0.003  # of the load
NOISY = 0.01  # of k_b


def beam_flags(analyzer: Analyzer) -> list[str]:
    """Those that concern the beam or a gauge, whether or not it gave a k_b."""
    found = {fault for gauge in analyzer.gauges.values() for fault in faults(analyzer, gauge)}
    return ["crack_outside_gauge"] * crack_missed(analyzer) + [str(f) for f in Fault if f in found]


def load_flags(analyzer: Analyzer, time: float, until: float) -> list[str]:
    """Those that any k_b at `time` has, whatever gave its width. Events up to `until` count."""
    progress = analyzer.progress
    found = {
        "load_stuck": any(start - 1 <= time <= end + 1 for start, end in analyzer.curve.frozen),
        "changed_while_down": progress.changed_at is not None and progress.changed_at <= until,
        "zero_voided": progress.voided_at is not None and progress.voided_at <= until,
        "shunt_failed": "load" in progress.failed_shunts,
        "zero_doubted": progress.zero_doubted,
        "lost_event": progress.may_lack_events,
    }
    return [flag for flag, raised in found.items() if raised]


def gauge_flags(analyzer: Analyzer, gauge: CrackGauge, time: float, disagree: bool) -> list[str]:
    """For a width that was measured at `time`."""
    flags = [] if gauge.adjusted else ["not_adjusted"]
    # A fault before the microscope reading spoils the correction, and so every earlier width too.
    until = max(time + 1, gauge.reading.read_at if gauge.reading else -math.inf)
    flags += [str(fault) for fault, trouble in faults(analyzer, gauge).items() if trouble.since <= until]
    first = analyzer.cracking.first
    if gauge.reading and first and gauge.reading.read_at < first.time:
        flags.append("read_before_cracking")
    flags += load_flags(analyzer, time, until)
    if gauge.name in analyzer.progress.failed_shunts and "shunt_failed" not in flags:
        flags.append("shunt_failed")
    if analyzer.setup.origin.get("gauge_in_doubt"):
        flags.append("gauge_in_doubt")
    if not gauge.later and abs(gauge.correction) > LARGE_CORRECTION and gauge.spoilt_at == -math.inf:
        flags.append("large_correction")
    if gauge.name in ("crack1", "crack2") and disagree:
        flags.append("gauges_disagree")
    return flags + ["crack_outside_gauge"] * crack_missed(analyzer)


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


def crossing_flags(analyzer: Analyzer, gauge: CrackGauge, crossing: Crossing, width: float) -> list[str]:
    flags, first, rate = [], analyzer.cracking.first, analyzer.setup.rate
    same_step = first and analyzer.progress.step_at(first.time) is analyzer.progress.step_at(crossing.time)
    no_more_load = first and same_step and not gauge.later and crossing.load <= 1.02 * first.load
    gap = crossing.blind or crossing.interval > 5 / min(rate, FASTEST)
    load = analyzer.meter and analyzer.meter.quality(0)
    if no_more_load or (crossing.rise * gauge.to_face > 0.25 * width and not gap):
        flags.append("crossed_in_jump")
    elif any(0 <= crossing.time - crack.time < SUDDEN for crack in analyzer.cracking.cracks[1:]):
        flags.append("crossed_in_drop")
    elif analyzer.strokes and analyzer.strokes.blur(crossing, load.noise if load else 0.0):
        flags.append("crossed_in_stroke")
    earliest = min(
        (
            c.time
            for g in analyzer.gauges.values()
            if g in analyzer.twins(gauge) and not g.watch.faults and (c := g.crossing_at(width))
        ),
        default=math.inf,
    )
    if min(earliest, crossing.time) < analyzer.first_unloading < math.inf:
        flags.append("unloaded_above_target")
    return flags + ["data_gap"] * (gap or _blurred_by_stall(analyzer, gauge, crossing, width))
