"""The failure, told apart from cracking and from unloading. docs/analysis.md has the reasons."""

from dataclasses import dataclass

import numpy as np

from daq.analysis.record.drops import SUDDEN, Drop
from daq.analysis.record.first_crack import Found
from daq.analysis.record.opening import OPENING
from daq.analysis.record.signals import Point, Signals, first, running, scatter
from daq.events.samples import Array

FIRST_STAGE = 0.35  # of the load is lost at once
COLLAPSE = 0.25  # of the peak is left
COLLAPSE_AT_CRACKING = 0.08  # a first crack in a stiff frame can take most of the load
PAST_CRACKING = 1.5  # times the first crack's load
NEAR_CAPACITY = 0.7
SOUND_AFTER_ALL = 0.9  # of the load before a loss, carried again
RALLIES = 0.3  # of what was lost, regained: a later loss is then the likelier failure
OUTDONE = 1.15  # times the load of a supposed failure, carried later
ABOVE_NOISE = 30.0  # times the noise: the least peak, and the least travel, that count
CLOSED = 0.9  # of its width before the loss: a crack that closes so far has been unloaded
CLOSING_TIME = 1.5  # s
ABRUPT = 2  # rows. No valve lets a beam down so fast
NEARLY_ALL = 0.9  # of the loss comes within those
STEADY = 0.02  # of the load: it stirs by less in a hold
GIVES_WAY = 0.1  # of the travel up to the peak, gained while the load fades
RUNAWAY = 15.0  # times the speed so far


@dataclass(frozen=True)
class Beam:
    """What is known of it. A load that is not known is 0."""

    cracked_at: float
    capacity: float  # as predicted
    floor: float  # below which nothing counts
    gave_way_at: float | None  # a time at which the test itself saw it do so

    def near_capacity(self, load: float) -> bool:
        return 0 < NEAR_CAPACITY * self.capacity < load


def failure(signals: Signals, falls: list[Drop], beam: Beam) -> Found:
    if signals.highest[-1] <= max(beam.floor, ABOVE_NOISE * signals.noise):
        return Found(None)
    signs = (_by_loss(signals, falls, beam), _running_away(signals, beam), _fading(signals))
    if points := [sign for sign in signs[:2] if sign.point] or [sign for sign in signs if sign.point]:
        return min(points, key=lambda sign: sign.point or ())
    if beam.gave_way_at is not None:
        row = int(signals.load[: max(1, signals.time.searchsorted(beam.gave_way_at))].argmax())
        if signals.highest[-1] < OUTDONE * signals.load[row]:
            return Found(_at(signals, row))
    return Found(None, any(sign.uncertain for sign in signs))


def _at(signals: Signals, row: int) -> Point:
    return Point(float(signals.time[row]), float(signals.top[row]))


def _by_loss(signals: Signals, falls: list[Drop], beam: Beam) -> Found:
    """The first large loss that the beam did not get over."""
    load = signals.load
    later = np.maximum.accumulate(load[::-1])[::-1]  # the highest from each row on
    losses = [
        fall
        for fall in falls
        if fall.share > FIRST_STAGE
        and fall.lost > ABOVE_NOISE / 3 * signals.noise
        and load[fall.top] > COLLAPSE * signals.highest[-1]
        and later[fall.bottom] < SOUND_AFTER_ALL * load[fall.top]
        and not _let_down(signals, fall, beam)
    ]
    if not losses:
        return Found(None)
    rallied = [later[fall.bottom] - load[fall.bottom] > RALLIES * fall.lost for fall in losses]
    loss = losses[int(np.argmin(rallied))]
    peak, left = float(signals.highest[loss.top]), float(load[loss.bottom :].min())
    before = slice(
        int(signals.time.searchsorted(signals.time[loss.top] - SUDDEN)), loss.top + 1 + signals.averaged
    )
    point = Point(float(signals.time[loss.top]), float(signals.top[before].max()))
    if beam.near_capacity(point.load):
        failed, doubt = True, False
    elif peak < PAST_CRACKING * beam.cracked_at:
        failed, doubt = load[loss.bottom] < COLLAPSE_AT_CRACKING * peak, True
    else:
        doubt = load[loss.bottom] > COLLAPSE * peak and beam.capacity > 0
        failed = not doubt or left < COLLAPSE * peak
        went_on = (
            np.fmax.reduce(signals.travel[loss.bottom :]) > (1 + 2 * GIVES_WAY) * signals.travel[loss.bottom]
        )
        doubt |= went_on and load[loss.bottom] > COLLAPSE * peak
        doubt |= np.isnan(signals.travel[loss.bottom]) and not _abrupt(signals, loss)
    in_last_row = loss.top == len(load) - 2  # which may also be a line that was cut short
    return Found(point if failed else None, bool(doubt or in_last_row or any(rallied[:1])))


def _abrupt(signals: Signals, fall: Drop) -> bool:
    after = signals.load[fall.top : fall.top + ABRUPT + 1]
    return bool(after[0] - after.min() > NEARLY_ALL * fall.lost)


def _let_down(signals: Signals, fall: Drop, beam: Beam) -> bool:
    """With no travel, an opened valve loses load as suddenly as a failure. But the cracks then close."""
    if not np.isnan(signals.travel[fall.top] + signals.travel[fall.bottom]):
        return False
    if signals.let_off[fall.bottom]:
        return True
    if beam.near_capacity(signals.load[fall.top]) and _abrupt(signals, fall):
        return False  # a failure in shear closes the cracks too
    end = max(fall.bottom + 1, int(signals.time.searchsorted(signals.time[fall.top] + CLOSING_TIME, "right")))
    widest = np.fmax.reduce([np.zeros(end - fall.top), *(w[fall.top : end] for w in signals.widths.values())])
    return bool(widest[0] > OPENING and widest[-1] < CLOSED * widest[0])


def _fading(signals: Signals) -> Found:
    """The load dies away while the ram goes on. Under a ram that stands still, it only leaks."""
    top = int(signals.load.argmax())
    load, travel = signals.load[top:] / signals.load[top], signals.travel[top:]
    stride = GIVES_WAY * (travel[0] - np.fmin.reduce(signals.travel[: top + 1]))
    going_on = (travel > travel[0] + stride) & (travel > np.fmax.accumulate(travel) - stride / 10)
    gained = travel - travel[np.maximum.accumulate(np.arange(len(load)) * (load > 1 - FIRST_STAGE / 2))]
    going_on &= gained > stride / 2
    if (going_on & (load < COLLAPSE)).any():
        return Found(_at(signals, top))
    return Found(None, bool((going_on & (load < 1 - FIRST_STAGE)).any()))


def _running_away(signals: Signals, beam: Beam) -> Found:
    """Under load control the load hardly falls. The travel doubles, far faster than it grew."""
    known = ~np.isnan(signals.travel)
    if known.sum() < 3:
        return Found(None)
    time, load, highest = signals.time[known], signals.load[known], signals.highest[known]
    travel = _without_reseating(signals.travel[known], load)
    furthest = np.maximum.accumulate(travel - travel[0])
    half, twice = (furthest.searchsorted(share * furthest) for share in (0.5, 2.0))
    rows = np.flatnonzero(
        (twice < len(time))
        & (twice > np.arange(len(time)) + 2 * ABRUPT)  # or else the rows may only be far apart
        & (furthest > ABOVE_NOISE * scatter(travel))
        & (load > SOUND_AFTER_ALL * highest)
        & (load > max(highest[-1] / OUTDONE, NEAR_CAPACITY * beam.capacity))
    )
    fast = RUNAWAY * (time[twice[rows]] - time[rows]) < 2 * (time[rows] - time[half[rows]])
    if (found := first(fast)) is None:
        return Found(None)
    start = int(rows[found])
    row = int(np.flatnonzero(known)[start + int(load[start : twice[start]].argmax())])
    return Found(_at(signals, row), signals.load[row] < PAST_CRACKING * beam.cracked_at)


def _without_reseating(travel: Array, load: Array) -> Array:
    """A sensor that is re-seated in a hold leaps, at a load that does not stir."""
    steps, reach = np.diff(travel, prepend=travel[0]), np.maximum.accumulate(np.abs(travel - travel[0]))
    leaps = np.abs(steps) > np.maximum(GIVES_WAY * reach, 10 * running(np.abs(steps), 9, median=True))
    for row in np.flatnonzero(leaps):
        if np.ptp(load[max(row - 3, 0) : row + 3]) < STEADY * load[row]:
            steps[row] = 0.0
    return np.cumsum(steps)
