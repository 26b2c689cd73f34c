"""The first crack, from a gauge's opening, a drop of the load, or a knee. See docs/analysis.md."""

from dataclasses import dataclass

import numpy as np

from daq.analysis.record.drops import Drop
from daq.analysis.record.envelope import Envelope, Knee, first_loading
from daq.analysis.record.signals import Point, Signals, first

FIRST_DROP = 0.04  # of the load
LATER_DROP = 0.015
ABOVE_NOISE = 14.0  # times the load's noise
BESIDE_A_GAUGE = 25.0  # times that noise, for a drop to count where a gauge will tell anyway
NEAR_PEAK = 0.9  # of the highest load so far: a crack forms on first loading
LOWEST = 0.04  # of the peak: no beam carries more times its cracking load
SAME_CRACK = 1.15  # two signs whose loads differ by less show the same crack
SOFTENS_BEFORE = 1.3  # times a knee's load: a drop up to there is the crack that the knee led up to
DIP_WITHIN = 1.08  # times a knee's load
SAGS = 5  # the largest falls before a drop, whose middle one is a pump's usual sag
UNUSUAL = 2.0  # times that sag
WELL_SEEN = 0.12  # of the peak: a record that shows a knee from there on has hidden none
YIELDS_ABOVE = 0.6  # of the peak: a knee above it may be the yielding of steel, and one below it a crack


@dataclass(frozen=True)
class Found:
    """A finding, or that there is none, and whether the record allows another reading."""

    point: Point | None
    uncertain: bool = False


def crack_drops(signals: Signals, falls: list[Drop], floor: float, by_hand: bool) -> list[Drop]:
    """The falls that stand out from the noise, and from the sags between a pump's strokes."""
    loads, shares = signals.load[[fall.top for fall in falls]], np.array([fall.share for fall in falls])
    on_loading = loads > NEAR_PEAK * signals.highest[[fall.top for fall in falls]]
    found = []
    for number in np.flatnonzero(on_loading & (shares > LATER_DROP) & (loads > floor)):
        fall = falls[number]
        earlier = np.sort(shares[:number][on_loading[:number] & (loads[:number] > loads[number] / 2)])[-SAGS:]
        if by_hand and len(earlier) > SAGS // 2:
            clear = fall.share > UNUSUAL * np.median(earlier)
        else:
            clear = fall.lost > ABOVE_NOISE * (signals.cell_noise(fall.top) if by_hand else signals.noise)
        if clear and not signals.let_off[fall.bottom]:
            found.append(fall)
    return found


def first_crack(
    signals: Signals, envelope: Envelope | None, cracks: list[Drop], opened: int | None, floor: float
) -> Found:
    """`opened` is the last row before a gauge opened. Nothing counts below the load `floor`."""
    expected, floor = floor > 0, max(floor, LOWEST * float(signals.highest[-1]))
    # A beam that is as stiff as ever afterwards was only settling on its supports.
    above = max(floor, envelope.stiff_from if envelope else 0.0)
    drop = next((d for d in cracks if d.share > FIRST_DROP and signals.load[d.top] > above), None)
    knee = envelope.knee if envelope and envelope.knee and envelope.knee.highest > floor else None
    if drop and knee and signals.load[drop.top] > SOFTENS_BEFORE * knee.load:
        drop = None
    by_load = _by_drop(signals, drop, knee) if drop else _by_knee(signals, knee) if knee else Found(None)
    if opened is None:
        return Found(by_load.point, by_load.uncertain or _may_hide_one(signals, envelope, by_load, expected))
    # Only a clear sign from before the gauge opened stands against it. That crack formed elsewhere.
    by_gauge = Point(float(signals.time[opened : opened + 2][-1]), signals.carried(opened))
    dropped = drop and drop.top <= opened and drop.lost > BESIDE_A_GAUGE * signals.noise
    softened = knee and knee.proved_in < opened and knee.load * SAME_CRACK < by_gauge.load
    if dropped or (softened and not by_load.uncertain):
        return by_load
    return Found(by_gauge, bool(softened) or _coarse(signals, opened))


def _may_hide_one(signals: Signals, envelope: Envelope | None, found: Found, expected: bool) -> bool:
    """Unless a specimen says where a crack is `expected`, a poor record may hide an earlier one."""
    if expected:
        return False
    if envelope is None:  # and a drop alone may be the beam settling, or any later crack
        return found.point is not None
    return bool(envelope.seen_from > WELL_SEEN * signals.highest[-1])


def _by_drop(signals: Signals, drop: Drop, knee: Knee | None) -> Found:
    point = _at(signals, drop.top)
    apart = knee is not None and not 1 / SAME_CRACK < point.load / knee.load < SAME_CRACK
    return Found(point, apart or _coarse(signals, drop.top))


def _by_knee(signals: Signals, knee: Knee) -> Found:
    beyond = first_loading(signals, above=SAME_CRACK * knee.highest)
    another = beyond and beyond.knee and beyond.knee.load < YIELDS_ABOVE * signals.highest[-1]
    soft = max(knee.highest / knee.load, knee.load / knee.lowest) > SAME_CRACK
    # A crack that opens slowly makes only a dip in the load, but the top of that dip places it.
    near = slice(int(signals.highest.searchsorted(DIP_WITHIN * knee.load)))
    highest, travel = signals.highest[near], signals.travel[near]
    dips = (signals.load[near] < (1 - LATER_DROP) * highest) & (travel >= np.fmax.accumulate(travel))
    row = int(signals.load[: (first(dips, knee.row) or knee.row) + 1].argmax())
    point = Point(float(signals.time[row]), float(signals.load[row]))
    return Found(
        point,
        bool(
            soft or another or point.load > YIELDS_ABOVE * signals.highest[-1] or _coarse(signals, knee.row)
        ),
    )


def _at(signals: Signals, row: int) -> Point:
    return Point(float(signals.time[row]), signals.carried(row))


def _coarse(signals: Signals, row: int) -> bool:
    """The rows lie so far apart that the crack may have formed at a clearly higher load."""
    highest = signals.highest[max(row - 1, 0) : row + 2]
    return bool(np.diff(highest).max(initial=0.0) > (SAME_CRACK - 1) * signals.highest[row])
