"""The first crossing of a width, or the width at a load, as they would be without the noise."""

import math
from dataclasses import replace

import numpy as np

from daq.analysis.analyzer import Analyzer
from daq.analysis.health import spoilt_at
from daq.analysis.k_b.branch import NEARBY, REACH, Branches
from daq.analysis.k_b.uncertainty import correction_scatter
from daq.analysis.live.crossing import Crossing
from daq.analysis.live.gauge import CrackGauge
from daq.analysis.record.signals import running
from daq.events.samples import FRAME, Array

CLEAN = 0.0007  # of the width or the load: with less noise, the samples are taken as they are
CLEAN_BY_HAND = (0.005, 0.002)  # of the load and of the width: strokes pass for noise, and spoil a line
FINE = 0.0025  # mm of resolution, likewise
FALLEN = 0.92  # of the load: more than a pump sags
BEFORE_JUMP = 15  # frames


def _is_clean(analyzer: Analyzer, gauge: CrackGauge, width: float, load: float) -> bool:
    assert analyzer.meter
    loads, widths = analyzer.meter.quality(0), analyzer.meter.quality(gauge.row)
    if not (loads and widths):
        return True
    of_load, of_width = CLEAN_BY_HAND if analyzer.setup.manual else (CLEAN, CLEAN)
    return loads.noise < of_load * load and widths.noise < of_width * width and gauge.grain < FINE


def _branches(
    analyzer: Analyzer, gauge: CrackGauge, frames: tuple[Array, Array, Array], near: int
) -> Branches:
    quality = analyzer.meter and analyzer.meter.quality(0)
    assert quality
    averaged = min(1.0, 2 / math.sqrt(FRAME * quality.rate))
    return Branches(*frames, near, analyzer.report_on(gauge).noise, gauge.grain, 2 * quality.noise * averaged)


def _known(time: Array, load: Array, width: Array) -> tuple[Array, Array, Array]:
    rows = np.isfinite(load + width)
    return time[rows], load[rows], width[rows]


def true_crossing(
    analyzer: Analyzer, gauge: CrackGauge, face_width: float, time: Array, load: Array, shown: Array
) -> Crossing | None:
    """The arrays are the frames of the test."""
    level, raw = face_width / gauge.to_face, gauge.crossing_at(face_width, smoothed=False)
    clean = _is_clean(analyzer, gauge, level, raw.load if raw else math.inf)
    frames = _known(time, load, gauge.width(shown))
    found = raw if clean else _fitted(analyzer, gauge, level, raw, *frames)
    if found and found.time < (spoilt := spoilt_at(analyzer, gauge)):
        found = gauge.crossing_at(face_width, corrected=False)
        return found if found and found.time < spoilt else None
    if clean or found is None:
        return found
    margin = 2 * math.hypot(analyzer.report_on(gauge).noise, correction_scatter(analyzer, gauge))
    return replace(found, scatter=max(found.scatter, _rival(found, level, margin, *frames) / 2))


def _rival(found: Crossing, level: float, margin: float, time: Array, load: Array, width: Array) -> float:
    """Where the load fell with the crack within a `margin` of the level, it may have crossed before or after.

    This is the share by which the other of the two loads differs.
    """
    load, width = running(load, 3, median=True), running(width, 3, median=True)
    beyond = (width >= level + margin) & (time >= found.time)
    first, sure = (int(np.append(rows, True).argmax()) for rows in (width >= level - margin, beyond))
    fallen = load[first:sure] < FALLEN * np.maximum.accumulate(load[first:sure])
    if not fallen.any():
        return 0.0
    fell = first + int(fallen.argmax())
    if found.time > time[fell]:
        end = first + int(np.append(width[first:fell] >= level, True).argmax()) + 1
        top, widest = load[first:end].max(), width[first:end].max()
        others = [top, top * max(1, level / widest)]
    else:
        lowest = fell + int(load[fell:sure].argmin())
        others = load[lowest:][width[lowest:] >= level][:1].tolist()
    return min((abs(float(other) / found.load - 1) for other in others), default=margin / level)


def _fitted(
    analyzer: Analyzer,
    gauge: CrackGauge,
    level: float,
    raw: Crossing | None,
    time: Array,
    load: Array,
    width: Array,
) -> Crossing | None:
    grain = gauge.grain
    near = running(width, 5, median=True) > level - grain - 0.005
    if not near.any() or near[0]:
        return None
    end = np.flatnonzero(width < level + 2 * REACH[1])[-1] + NEARBY  # nothing later bears on it
    time, load, width = time[:end], load[:end], width[:end]
    branches, row = _branches(analyzer, gauge, (time, load, width), int(near.argmax())), 0
    ready = branches.smooth >= level - branches.noise - grain / 2
    while ready[row:].any():
        at = row + int(ready[row:].argmax())
        rows = branches.extent(at, level)
        line = branches.line(
            rows, at + int((branches.smooth[at : rows.stop] >= level).argmax()) if rows.stop > at else at
        )
        passed = rows.stop < len(time) and branches.smooth[rows.stop] > level
        force = line.load_at(level) if line else math.nan
        if branches.jumped_into(rows) and (force < line.loads[0] if line else passed):
            jump = _in_jump(branches, rows.start, level, raw)
            return replace(jump, blind=_gap(analyzer, time, jump.time))
        if line:
            doubt = line.scatter_at(force) / line.slope
            # A turn that is within the noise of the target has reached it. Reloading would tell no better.
            turned = rows.stop < len(time) and rows.stop not in branches.jumps
            if force <= line.loads[-1] + 2 * doubt * turned or (passed and turned):
                when = line.time_at(force)
                doubt = math.hypot(doubt, _pace(time, load, when) / 3)
                return Crossing(when, force, 0.0, 0.0, _gap(analyzer, time, when), doubt / force)
        if passed and rows.stop not in branches.jumps:  # too fast for a line
            return raw and replace(raw, scatter=branches.noise / level)
        row = max(rows.stop, at + 1)
    return None


def _pace(time: Array, load: Array, when: float) -> float:
    """The load's change in a frame. On a fast ramp, frames place a crossing to only a part of that."""
    earlier, later = np.interp((when - 2 * FRAME, when + 2 * FRAME), time, load)
    return float(later - earlier) / 4


def _gap(analyzer: Analyzer, time: Array, when: float) -> bool:
    assert analyzer.history
    at = min(max(int(time.searchsorted(when)), 1), len(time) - 1)
    usual = max(FRAME, 1 / analyzer.setup.rate) * analyzer.history.stride
    return bool(time[at] - time[at - 1] > 4 * usual)


def _in_jump(branches: Branches, row: int, level: float, raw: Crossing | None) -> Crossing:
    """The load is that of the moments before, unless it had clearly begun to drop."""
    time, load, width = (
        values[max(0, row - BEFORE_JUMP) : row + 1]
        for values in (branches.time, branches.load, branches.width)
    )
    share = min(1.0, (level - width[-2]) / (width[-1] - width[-2]))
    when, force = (float(v[-2] + share * (v[-1] - v[-2])) for v in (time, load))
    if raw and time[-2] - FRAME < raw.time < time[-1] + FRAME:
        when, force = raw.time, raw.load
    scatter = branches.load_noise
    if len(time) > 5:
        before = float(np.polyfit(time[:-1] - when, load[:-1], 1)[1])
        if abs(force - before) < 4 * scatter:
            force, scatter = before, 0.75 * scatter
    return Crossing(when, force, 0.0, float(width[-1] - width[-2]), False, scatter / force)


def true_width(
    analyzer: Analyzer, gauge: CrackGauge, level: float, near: float, time: Array, load: Array, shown: Array
) -> tuple[float, float] | None:
    """At the tension face and a load, with its scatter as a share. None where the frames will do."""
    if _is_clean(analyzer, gauge, near / gauge.to_face, level):
        return None
    time, load, width = _known(time, load, gauge.width(shown))
    if not (reached := running(load, 9, median=True) >= level).any():
        return None
    branches = _branches(analyzer, gauge, (time, load, width), at := int(reached.argmax()))
    line = branches.line(branches.extent(at, float(branches.smooth[at])), at)
    found = line and line.width_at(level)
    return (found * gauge.to_face, line.scatter_at(level) / found) if line and found and found > 0 else None
