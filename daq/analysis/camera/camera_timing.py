"""Checks the pictures' times against the load's.

A picture that is dated late pairs its width with a later load. The first crack shows in both records: the
load drops, and the crack is there from one picture to the next. That brackets how late the pictures are,
whether the camera's delay was given rightly, wrongly or not at all.
"""

import math
from typing import NamedTuple

import numpy as np

from daq.analysis.k_b.criteria import Criteria
from daq.analysis.live.cracking import SOON
from daq.analysis.record.first_crack import LATER_DROP
from daq.events.samples import FRAME

SUDDEN = 0.06  # mm at first sight: twice the least that is found, so the crack has not crept into view
LONGEST = 15.0  # s. A crack that shows so much later may be another, if the first formed out of view
ALLOWANCE = 2.0  # s, where the record cannot tell: twice the longest delay that RTSP's users report


class Timing(NamedTuple):
    late: tuple[float, float] | None  # s: the least and the most, if the record tells

    @property
    def confirmed(self) -> bool:
        return self.late is not None and self.late[0] <= 0 <= self.late[1]

    @property
    def lags(self) -> tuple[float, float]:
        """Two that have the mean and the variance of an even spread over the bracket."""
        if self.late is None:
            return -ALLOWANCE, ALLOWANCE
        middle, spread = sum(self.late) / 2, (self.late[1] - self.late[0]) / math.sqrt(12)
        return middle - spread, middle + spread

    @property
    def uncertainty(self) -> float:
        return math.hypot(*self.lags) / math.sqrt(2)


def _drop(criteria: Criteria) -> tuple[float, float] | None:
    """The times between which the load fell at the first crack. A knee in the curve has no sharp time."""
    if (first := criteria.analyzer.record.first_crack) is None:
        return None
    near = (np.abs(criteria.time - first.time) <= SOON) & ~np.isnan(criteria.load)
    time, falls = criteria.time[near], -np.diff(criteria.load[near])
    if not len(falls) or falls.max() < LATER_DROP * first.load:
        return None
    at = int(falls.argmax())
    return float(time[at]) - FRAME, float(time[at + 1]) + FRAME  # each row is the mean of a frame


def _first_sight(criteria: Criteria) -> tuple[float, float] | None:
    """The times of the last picture without a crack, and of the first with one."""
    log, intact = criteria.analyzer.camera, None
    if log.reference is None:
        return None
    for picture in log.pictures:
        if picture.withheld or picture.at < log.reference.at:
            continue
        if picture.cracks:
            sudden = max(crack.width for crack in picture.cracks) >= SUDDEN
            return (intact, picture.at) if sudden and intact is not None else None
        intact = picture.at
    return None


def timing(criteria: Criteria) -> Timing:
    drop, sight = _drop(criteria), _first_sight(criteria)
    if drop is None or sight is None:
        return Timing(None)
    least, most = sight[0] - drop[1], sight[1] - drop[0]
    return Timing((least, most) if max(-least, most) <= LONGEST else None)
