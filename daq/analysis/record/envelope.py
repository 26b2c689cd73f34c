"""The curve of first loading, its stiffest straight part, and the knee where it leaves that line."""

from dataclasses import dataclass

import numpy as np

from daq.analysis.record.signals import CALM_LOAD, Indices, Signals, first, rows_to_average, running, scatter
from daq.events.samples import Array

GRID = 1.005  # from one level of load to the next
LOWEST = 0.015  # of the peak: the first level
MOVING = 0.0005  # of the whole travel: until then its sensor may have been sticking
CHORD = 0.6  # stiffness is measured from this share of a load up to the load
AVERAGED = 0.003  # of the rows, at most, so that a knee is not smoothed away
EARLY = 0.25  # of the peak: noise is measured below it, since cracks would pass for noise
CLEAR = 8.0  # times the noise: the least that the load and the travel gain along a chord
DOUBT = (5.0, 2.0)  # times their noise, by which the two are taken to be out
FEWEST = 4  # rows in a chord that is sure to show a knee
STILL_UNCRACKED = 0.8  # of the best stiffness
SOFTENED = 0.5  # of the best secant: a chord beyond is not the uncracked beam's, however stiff
KNEE = 0.5  # extra travel, over the elastic travel, that proves a knee
BEYOND = 1.2  # times the load that proved it: the cracked stiffness is measured up to there
SOFTEST = 0.05  # of the uncracked stiffness
TURNED = (0.3, 0.7, 0.8)  # shares of the turn from one slope to the other: its start, corner and end


@dataclass(frozen=True)
class Knee:
    row: int
    proved_in: int  # the row
    load: float
    lowest: float  # of the loads that could be read as its corner
    highest: float


@dataclass(frozen=True)
class Envelope:
    stiffness: float  # of the uncracked beam
    stiff_from: float  # the load at which the last chord that is about so stiff begins
    seen_from: float  # a knee below this load could have been missed
    knee: Knee | None


def first_loading(signals: Signals, above: float = 0.0) -> Envelope | None:
    """From the load `above` on. None without travel, or with too little load for a chord."""
    known = ~np.isnan(signals.travel)
    if known.sum() < 3 or (peak := float(signals.highest[-1])) <= 0:
        return None
    early = slice(int(signals.highest.searchsorted(max(EARLY * peak, above))))
    load_noise, travel_noise = scatter(signals.load[early]), scatter(signals.travel[early])
    count = min(rows_to_average(load_noise, CALM_LOAD * peak / 8), round(AVERAGED * known.sum()))
    load, travel = running(signals.load[known], count), running(signals.travel[known], count)
    highest, left = np.maximum.accumulate(load), max(count, 1) ** -0.25  # of the noise, which is correlated
    moving = first(np.abs(travel - travel[0]) > MOVING * np.ptp(travel) + 3 * travel_noise) or 1
    lowest = max(LOWEST * peak, float(highest[moving - 1]), above)
    if not lowest < CHORD * highest[-1]:
        return None
    levels = lowest * GRID ** np.arange(1, np.log(highest[-1] / lowest) // np.log(GRID))
    after = highest.searchsorted(levels)
    share = (levels - load[after - 1]) / (load[after] - load[after - 1])
    reached = travel[after - 1] + share * (travel[after] - travel[after - 1])
    rows = np.flatnonzero(known)[after - (share < 0.5)]
    return _fit(levels, reached, rows, left * load_noise, left * travel_noise)


def _fit(
    load: Array, travel: Array, rows: Indices, load_noise: float, travel_noise: float
) -> Envelope | None:
    span = round(-np.log(CHORD) / np.log(GRID))
    if len(load) <= span:
        return None
    rise, run = load[span:] - load[:-span], travel[span:] - travel[:-span]
    # The least that each can be, since the best of many chords is the one that noise has helped most.
    usable = (rise > CLEAR * load_noise) & (run > CLEAR * travel_noise)
    chords = np.where(
        usable, (rise - DOUBT[0] * load_noise) / np.where(usable, run + DOUBT[1] * travel_noise, 1), 0.0
    )
    secant = np.where(usable, (load[span:] - load[0]) / np.maximum(travel[span:] - travel[0], 1e-9), 0.0)
    chords[secant < SOFTENED * np.maximum.accumulate(secant)] = 0.0
    best = int(chords.argmax())
    if chords[best] <= 0:
        return None
    stiffness, seen = float(rise[best] / run[best]), first(usable & (rows[span:] - rows[:-span] >= FEWEST))
    seen_from = float(load[-1 if seen is None else seen + span])
    stiff_from = float(load[np.flatnonzero(chords > STILL_UNCRACKED * chords[best])[-1]])
    extra = travel - travel[best] - (load - load[best]) / stiffness
    proved = first(extra > KNEE * load / stiffness, best + span)
    if proved is None:
        return Envelope(stiffness, stiff_from, seen_from, None)
    end = min(int(load.searchsorted(BEYOND * load[proved])), len(load) - 1)
    start = min(int(load.searchsorted(load[end] / BEYOND)), proved - 1)
    cracked = (load[end] - load[start]) / max(travel[end] - travel[start], 1e-9) / stiffness
    slopes = stiffness * np.clip(cracked, SOFTEST, SOFTENED) ** np.array(TURNED)
    part = slice(best + span // 2, proved + 1)
    low, corner, high = part.start + (load[part] - slopes[:, None] * travel[part]).argmax(axis=1)
    return Envelope(
        stiffness,
        stiff_from,
        seen_from,
        Knee(int(rows[corner]), int(rows[proved]), *load[[corner, low, high]].tolist()),
    )
