"""Steps in a gauge's readings that last, and that neither the load nor the noise explains."""

from statistics import median
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from daq.analysis.record.signals import running, runs
from daq.events.samples import Array

SMALLEST = 0.025  # mm
SMALL_SLIP = 0.04  # mm: flagged, but it does not cost the beam
FOR_NOISE = (3.0, 0.012)  # times the noise that a step must add to the smallest, and the most in mm
SIDES = (4, 24, 72)  # rows on each side: for a plain step, for one in noise, and to show that it lasts
SLOPES = ((0.0, 2.5), (0.5, 1.6))  # the gauge's, over the expected one: in a moment, and over many rows
STANDS_OUT = (8.0, 2.0)  # times the usual leap nearby: a plain step, and one in noise
ABRUPT = 0.6  # of a step comes at once
TRAILS = 0.5  # s by which a width may trail the load, beyond what those slopes allow for
MOST_SUSPECTS = 300  # the largest leaps, which alone are looked at


class Step(NamedTuple):
    row: int  # the last one before it
    size: float


def steps(time: Array, load: Array, width: Array, slope: Array, noise: float) -> list[Step]:
    """`slope` is the width that a newton should add, in each row.

    In a fast cycle a crack trails the load and runs in loops, so the load explains none of its moves well.
    A step must therefore also stand out from the leaps around it.
    """
    short, long, _ = SIDES
    if len(time) <= 2 * short:
        return []
    calm_load, calm_width = running(load, 3, median=True), running(width, 3, median=True)
    leaps = np.zeros(len(time))  # across the two intervals that follow a row, since a frame may lie within
    leaps[:-2] = calm_width[2:] - calm_width[:-2] - slope[:-2] * (calm_load[2:] - calm_load[:-2])
    least = SMALLEST + min(FOR_NOISE[0] * noise, FOR_NOISE[1])
    sizes = np.abs(leaps)
    suspects = np.array([a + int(sizes[a:b].argmax()) for a, b in runs(sizes > ABRUPT * least)], np.intp)
    around = sliding_window_view(np.pad(sizes, long + 2), long)
    sides = np.sort((around[suspects], around[suspects + long + 5]))[:, :, 3 * long // 4]
    usual = sides.max(axis=0)
    found = []
    for number in np.argsort(-sizes[suspects] / (usual + 1e-9))[:MOST_SUSPECTS]:
        row = int(suspects[number])
        if sizes[row] < STANDS_OUT[1] * usual[number] or not short - 1 <= row < len(time) - short - 1:
            continue
        # Where a fast load turns, the load leaps away from the crack. In a slip, it is the gauge that leaps.
        before, during, after = np.diff(calm_width[row - 2 : row + 5 : 2])
        fast = slope[row] * np.ptp(calm_load[row - 2 : row + 5]) > SMALL_SLIP
        if fast and (during - (before + after) / 2) / leaps[row] < ABRUPT:
            continue
        plain = SMALL_SLIP + STANDS_OUT[0] * float(usual[number])
        if size := _size(time, load, width, row, float(slope[row]), float(leaps[row]), (plain, least)):
            rest = np.abs(np.diff(width[row : row + 3]))
            found.append(Step(row + int(rest[0] < 0.2 * rest[1]), size))
    return sorted(found)


def _size(
    time: Array, load: Array, width: Array, row: int, slope: float, leap: float, least: tuple[float, float]
) -> float:
    """Zero unless the step is there at any slope that the gauge could have."""

    def across(count: int, *shares: float) -> list[float]:
        before, after = slice(max(row + 1 - count, 0), row + 1), slice(row + 2, row + 2 + count)

        def level(rows: slice, share: float) -> float:
            return float(median((width[rows] - share * slope * load[rows]).tolist()))

        return [float(np.sign(leap)) * (level(after, share) - level(before, share)) for share in shares]

    short, long, lasting = SIDES
    near = across(short - 1, 1.0)[0]
    if near < ABRUPT * least[1]:
        return 0.0
    is_step, size = near > least[0] and min(across(short, *SLOPES[0])) > (least[0] + SMALL_SLIP) / 2, near
    if not is_step and long * 0.7 < row < len(time) - long:
        ends = ((max(row - long, 0), row), (row + 2, row + long))
        pace = max(abs(load[b] - load[a]) / (time[b] - time[a]) for a, b in ends)
        sizes = across(long, *SLOPES[1])
        size = sorted((*sizes, near))[1]
        is_step = min(sizes) > least[1] + TRAILS * slope * pace and near > ABRUPT * size
    lasts = size > 2 * SMALL_SLIP or max(across(lasting, *SLOPES[1])) > SMALLEST
    return float(np.sign(leap)) * size if is_step and lasts else 0.0
