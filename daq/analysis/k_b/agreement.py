"""How well the two LVDTs on one crack agree."""

import math
from typing import NamedTuple

import numpy as np

from daq.analysis.analyzer import Analyzer
from daq.analysis.health import faults
from daq.analysis.k_b.branch import frames_for
from daq.analysis.record.signals import running
from daq.events.samples import Array
from daq.signals.resting import noise_of

USUAL_MAPE = 5.0  # per cent
DRIFTED = 0.015  # mm
PARTED = 0.035  # mm at the target, of which a mean would show only half
BATCHES = 24


class Agreement(NamedTuple):
    mape: float | None  # per cent: of crack1 against crack2, from reloading until crack2 reaches the target
    poor: bool

    @property
    def unexplained(self) -> bool:
        """They differ, and neither is known to be faulty. With one that is, there is no `mape`."""
        return self.poor and self.mape is not None


def _drift(time: Array, one: Array, two: Array) -> bool:
    """The difference grows with time, and not only with the width as it does between two faces.

    That takes an unloading, which parts the width from the time.
    """
    if len(time) < 2 * BATCHES:
        return False
    time, one, two = (
        np.array([part.mean() for part in np.array_split(v, BATCHES)]) for v in (time, one, two)
    )
    width = (one + two) / 2
    known = np.column_stack((width**0, width, width**2, (time - time[0]) / (time[-1] - time[0])))
    inverse = np.linalg.pinv(known)
    fit = inverse @ (one - two)
    doubt = float(np.std(one - two - known @ fit, ddof=4) * np.linalg.norm(inverse[-1]))
    unexplained = abs(fit[-1]) / float(np.linalg.norm(inverse[-1])) / math.sqrt(BATCHES)
    return bool(abs(fit[-1]) > max(DRIFTED, 7 * doubt) and unexplained > DRIFTED / 8)


def agreement(analyzer: Analyzer) -> Agreement:
    first, second = analyzer.gauges.get("crack1"), analyzer.gauges.get("crack2")
    if not (first and second and analyzer.section and analyzer.history) or second not in analyzer.twins(
        first
    ):
        return Agreement(None, False)
    holds = [step for step in analyzer.progress.steps if step.began.asks]
    start = max(analyzer.report_on(first).opened_at, analyzer.report_on(second).opened_at)
    if holds:
        if holds[0].ended is None:
            return Agreement(None, False)
        start = holds[0].ended.time
    table = analyzer.history.array()
    time, one, two = table[:, 0], *(g.face_width(table[:, 1 + g.row]) for g in (first, second))
    both = (time > analyzer.report_on(first).opened_at + 10) & np.isfinite(one + two) | (
        time >= start
    ) & np.isfinite(one + two)
    both &= time <= (analyzer.record.failure.time if analyzer.record.failure else math.inf)
    time, one, two = time[both], one[both], two[both]
    count = frames_for(4 * noise_of(one - two))
    smooth_one, smooth_two = running(one, count), running(two, count)
    reached = time[(time >= start) & (smooth_two >= analyzer.section.target_width)]
    end = reached[0] if len(reached) else math.inf
    used = (time >= start) & (time <= end) & (smooth_two > 0)
    if not used.any():
        return Agreement(None, False)
    mape = float(100 * np.mean(np.abs(smooth_one[used] / smooth_two[used] - 1)))
    apart = abs(float(np.median((one - two)[used][-count:]))) / first.to_face
    shared = time <= end
    poor = (
        mape > USUAL_MAPE
        or apart > PARTED
        or (not second.later and _drift(time[shared], one[shared], two[shared]))
    )
    faulty = any(t.since < end for gauge in (first, second) for t in faults(analyzer, gauge).values())
    return Agreement(None if faulty else mape, poor)
