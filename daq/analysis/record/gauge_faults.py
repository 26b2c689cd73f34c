"""When a crack gauge opened, and what has gone wrong with it. docs/gauges.md has the rules."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from daq.analysis.record.opening import (
    FORMING,
    LAG,
    OPENING,
    STANDING,
    STRIDE,
    STRIDE_NOISES,
    Mounting,
    Readings,
    expected_slope,
    is_reversed,
    opening,
)
from daq.analysis.record.signals import Mask, Signals, first, rows_to_average, running, runs, scatter
from daq.analysis.record.slips import steps
from daq.events.faults import Fault
from daq.events.samples import Array

STRETCH = 0.003  # mm that show the stretch of uncracked concrete
BASE_ROWS = 25
LOOP = 0.3  # of the highest load: friction may hold a crack still over so much, after the load has turned
NEAR = 5  # rows: a step so near a standstill began it, or ended it
FROZEN = 0.04  # mm that a reading may miss while it repeats exactly


@dataclass(frozen=True)
class Trouble:
    since: float
    size: float = 0.0  # of a slip
    until: float = math.inf
    peak_load: float = math.inf  # the highest before `until`
    mended: bool = False  # re-seated, and given its right value again


@dataclass(frozen=True)
class GaugeReport:
    noise: float = 0.0
    opened_at: float = math.inf  # the last time that it was shut
    opening: float = 0.0  # at the end, from its first readings
    load_before: float = 0.0  # the highest before its first reading
    closed_up_to: float = 0.0  # the highest load before it opened
    stretched: bool = False  # it showed the concrete's stretch before that
    faults: dict[Fault, Trouble] = field(default_factory=dict)

    @property
    def opened(self) -> bool:
        return self.opened_at < math.inf


def judge(
    signals: Signals,
    name: str,
    mounting: Mounting,
    cracks: Array,
    floor: float,
    judged: Mask,
    unread: list[tuple[float, float]],
) -> GaugeReport:
    """No crack opens below the load `floor`. Only the rows that are `judged` can hold a fault.

    Between the times in `unread`, it is not to blame for giving no reading.
    """
    shown = signals.widths[name]
    known = ~np.isnan(shown) & judged
    if not known.any():
        return GaugeReport()
    time, load, highest, shown = (v[known] for v in (signals.time, signals.load, signals.highest, shown))
    noise = max(scatter(shown), mounting.grain / 3)
    # A table that was read by hand is left blank until there is a crack.
    blank = (
        not mounting.later
        and highest[0] > max(floor, 0.0)
        and np.isnan(signals.widths[name][0])
        and not unread
    )
    early = shown[: min(BASE_ROWS, first(np.abs(shown - shown[0]) > OPENING / 2 + 6 * noise) or BASE_ROWS)]
    base = 0.0 if blank and shown[0] > OPENING else float(np.median(early))
    readings = Readings(time, load, highest, shown - base, noise, cracks)
    opened, false_starts = opening(readings, mounting, floor)
    width = readings.width.copy()
    for step in false_starts:
        width[step.row + 1 :] -= step.size
    readings = replace(readings, width=width)
    slope = expected_slope(readings, mounting, opened)
    if is_reversed(readings, slope, opened, mounting.later):
        found = [(Fault.REVERSED, Trouble(float(time[min(opened or 0, len(time) - 1)])))]
    else:
        found = [(Fault.SLIPPED, Trouble(float(time[step.row]), step.size)) for step in false_starts]
        found += _misreadings(readings, mounting, slope, opened, signals.noise)
    for began, ended in unread:
        judged = judged & ((signals.time < began) | (signals.time > ended))
    judged = judged & (signals.time >= (time[0] if blank else -math.inf))
    found += _gaps(signals, name, mounting, judged, float(slope.max()) or mounting.slope / 2)
    shut = len(time) if opened is None else opened
    before = max(int(signals.time.searchsorted(time[min(shut, len(time) - 1)])) - 1, 0)
    stretch = running(width[:shut], 5, median=True)[BASE_ROWS:-5].max(initial=0.0)
    return GaugeReport(
        noise,
        math.inf if opened is None else float(signals.time[before]),
        float(np.median(width[-5:])),
        signals.carried(int(known.argmax())),
        signals.carried(before),
        bool(stretch > max(STRETCH, 10 * noise)),
        _summed_up(found, signals, mounting),
    )


def _misreadings(
    readings: Readings, mounting: Mounting, slope: Array, opened: int | None, load_noise: float
) -> Iterator[tuple[Fault, Trouble]]:
    """Slips and standstills, from one seating of the gauge to the next."""
    time = readings.time
    seatings = time.searchsorted([-math.inf, *(when for when, _ in mounting.reseated), math.inf])
    for start, stop in pairwise(seatings.tolist()):
        if stop - start < 3:
            continue
        rows = slice(start, stop)
        part = readings[rows]
        slips = []
        for step in steps(part.time, part.load, part.width, slope[rows], part.noise):
            since = math.inf if opened is None or mounting.later else part.time[step.row + 1] - time[opened]
            forms = -FORMING < since < LAG or (step.size > 0 and 0 < since < FORMING)
            if not (forms or (step.size > 0 and slope[start + step.row] and part.at_crack(step.row))):
                slips.append(step)
        for began, ended in _standstills(part, slope[rows], mounting.grain, load_noise):
            fell = [step for step in slips if abs(step.row - began) <= NEAR]
            slips = [
                step for step in slips if step in fell or not began < step.row <= ended + NEAR
            ]  # or freed
            for fault in _standing_as(part, slope[rows], began, ended, bool(fell), mounting.later):
                slips = [step for step in slips if not (fault is Fault.DEAD and step in fell)]
                if ended == len(part.time):
                    yield fault, Trouble(float(part.time[began]))
                else:
                    until, peak = float(part.time[ended]), float(part.highest[ended])
                    yield fault, Trouble(float(part.time[began]), until=until, peak_load=peak)
        yield from ((Fault.SLIPPED, Trouble(float(part.time[step.row]), step.size)) for step in slips)


def _standstills(readings: Readings, slope: Array, grain: float, load_noise: float) -> list[tuple[int, int]]:
    """Runs of rows in which the load should have moved it, and did not."""
    time, noise, fastest = readings.time, readings.noise, float(slope.max())
    both = math.hypot(noise, fastest * load_noise)
    count, stride = max(3, rows_to_average(both, STRIDE / 30)), max(STRIDE, STRIDE_NOISES * both)
    load, width = running(readings.load, count, median=True), running(readings.width, count, median=True)
    band = 3 * STANDING * stride
    # However it lies, a still reading stays within one band of at least one of these two grids.
    grids = [(np.floor(width / band + shift), 2 * stride, LOOP) for shift in (0.0, 0.5)]
    frozen = (
        readings.width,
        max(FROZEN, 5 * min(grain, 0.01)) + 8 * fastest * load_noise,
        LOOP * (noise < grain or not noise),
    )
    still = np.zeros(len(time), bool)
    for cells, least, loop in (*grids, frozen):
        starts = np.flatnonzero((np.diff(cells, prepend=math.nan) != 0) | (np.diff(slope > 0, prepend=False)))
        stops = np.append(starts[1:], len(time))
        high, low = np.maximum.reduceat(load, starts), np.minimum.reduceat(load, starts)
        before = readings.highest[starts]
        swing = np.maximum(high - before, high - low - loop * before)
        long = (slope[stops - 1] * swing > least) & (time[stops - 1] > time[starts] + 2 * LAG)
        for start, stop in zip(starts[long], stops[long], strict=True):
            part = width[start:stop]
            level = np.abs(part - np.median(part[len(part) // 2 :])) <= 2 * noise + band / 20
            rows = start + np.flatnonzero(level)
            due = slope[stop - 1] * np.ptp(load[start:stop])
            if (
                len(rows)
                and np.ptp(load[rows]) > np.ptp(load[start:stop]) / 2
                and np.ptp(part) < 2 * STANDING * due
            ):
                still[rows[0] : stop] = True
    return runs(still)


def _standing_as(
    readings: Readings, slope: Array, began: int, ended: int, fell: bool, later: bool
) -> tuple[Fault, ...]:
    width, load = readings.width, readings.load[began:ended]
    level = float(np.median(width[began:ended]))
    if abs(level) < OPENING and (
        fell or (later and np.ptp(running(width[:ended], 9, median=True)) < 2 * OPENING)
    ):
        return (Fault.DEAD,)
    at_top = level > running(width[:ended], 5, median=True).max() - STANDING * STRIDE - 3 * readings.noise
    # At the end of its range, it would come back with the load.
    comes_back = (load[0] - load.min()) * slope[began] < 2 * STRIDE
    return (
        (Fault.SATURATED, Fault.STUCK) if at_top and comes_back and load.max() > load[0] else (Fault.STUCK,)
    )


def _gaps(
    signals: Signals, name: str, mounting: Mounting, judged: Mask, slope: float
) -> Iterator[tuple[Fault, Trouble]]:
    """Missing readings. A gap that has ended is no fault, unless it has hidden a peak."""
    time, width = signals.time, signals.widths[name]
    missing = np.isnan(width) & judged
    for start, stop in runs(missing):
        load, back = signals.load[start : stop + 1], stop < len(time) and not np.isnan(width[stop])
        if time[stop - 1] < time[start] + LAG or np.ptp(load) <= (STRIDE / 2 / slope if slope else 0.0):
            continue
        at_end = start and (width[start - 1] < mounting.ends[0] or width[start - 1] > mounting.ends[1])
        fault = Fault.SATURATED if at_end else Fault.DEAD
        if not back:
            yield fault, Trouble(float(time[start]))
        elif (load.max() - max(load[0], load[-1])) * slope > STANDING * STRIDE:
            yield fault, Trouble(float(time[start]), 0.0, float(time[stop]), float(signals.highest[stop]))


def _summed_up(
    found: list[tuple[Fault, Trouble]], signals: Signals, mounting: Mounting
) -> dict[Fault, Trouble]:
    """Re-seating ends a fault. One that comes again counts from the first time."""
    faults: dict[Fault, Trouble] = {}
    for fault, trouble in sorted(found, key=lambda each: each[1].since):
        cure = next((each for each in mounting.reseated if trouble.since < each[0] <= trouble.until), None)
        if cure and fault is not Fault.REVERSED:
            peak = float(signals.load[signals.time <= cure[0]].max())
            trouble = replace(trouble, until=cure[0], peak_load=peak, mended=cure[1])
        if earlier := faults.get(fault):
            size = trouble.size + (earlier.size if earlier.until == trouble.until else 0.0)
            trouble = replace(trouble, since=earlier.since, size=size)
        faults[fault] = trouble
    return faults
