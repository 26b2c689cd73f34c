"""Sudden losses of load that the ram's going back does not explain."""

from dataclasses import dataclass

import numpy as np

from daq.analysis.record.signals import Signals, runs
from daq.events.samples import FRAME, Array

SUDDEN = 1.3  # s: a crack or a collapse is faster than this, and relaxation is far slower
AT_ONCE = 0.7  # s: too fast for an unloading
SMALLEST = 0.005  # of the load
BEGUN = 0.1  # of the loss: the fall has begun
GOES_BACK = 0.3  # of the elastic travel of the lost load: the ram has taken that load off
UNEXPLAINED = 0.25  # of the load. A frame may retract as the beam breaks, and so explain the rest
SPRINGS_BACK = 0.3  # of its travel, at least, when a cracked beam is unloaded
ELASTIC = 0.2  # of the travel, where the uncracked stiffness is unknown


@dataclass(frozen=True)
class Drop:
    top: int  # the row before the fall
    bottom: int
    lost: float
    share: float  # of the load


def elastic_travel(signals: Signals, stiffness: float | None) -> Array:
    """For each row's load, on the uncracked beam."""
    if stiffness:
        return signals.load / stiffness
    furthest = np.fmax.accumulate(signals.travel) - np.fmin.accumulate(signals.travel)
    travel: Array = ELASTIC * furthest * signals.load / np.maximum(signals.highest, 1e-9)
    return travel


def drops(signals: Signals, elastic: Array, least: float) -> list[Drop]:
    """Those that lose more load than `least`. The next row always counts, however late it comes."""
    time, load, travel = signals.time, signals.load, signals.travel
    spring = np.maximum(elastic, SPRINGS_BACK * (travel - np.fmin.accumulate(travel)))
    lost, bottom = np.zeros(len(time)), np.arange(len(time))
    for ahead in range(1, min(round(SUDDEN / FRAME) + 1, len(time))):
        fall = load[:-ahead] - load[ahead:]
        rows = np.flatnonzero(fall > np.maximum(lost[:-ahead], np.maximum(least, SMALLEST * load[:-ahead])))
        took, back = time[rows + ahead] - time[rows], travel[rows] - travel[rows + ahead]
        share = fall[rows] / np.maximum(load[rows], fall[rows])
        retracted = (share - UNEXPLAINED) * np.where(took < AT_ONCE, spring[rows], elastic[rows])
        unloaded = back > np.maximum(GOES_BACK * share * elastic[rows], retracted)
        rows = rows[~unloaded & ((took <= SUDDEN) | (ahead == 1)) & (load[rows] > 0)]
        lost[rows], bottom[rows] = fall[rows], rows + ahead
    found = []
    for start, stop in runs(lost > 0):
        deepest = start + int(lost[start:stop].argmax())
        low, size = int(bottom[deepest]), float(lost[deepest])
        top = deepest + int(np.flatnonzero(load[deepest:low] >= load[deepest] - BEGUN * size)[-1])
        found.append(Drop(top, low, size, size / float(load[deepest])))
    return found
