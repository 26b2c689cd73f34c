"""Cleans the trace of a test once, and fits every finding to the clean signals."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from daq.analysis.corrections import Corrections, Mark
from daq.analysis.record import cleaning
from daq.analysis.record.cleaning import Span
from daq.analysis.record.drops import GOES_BACK, drops, elastic_travel
from daq.analysis.record.envelope import first_loading
from daq.analysis.record.failure import NEAR_CAPACITY, Beam, failure
from daq.analysis.record.first_crack import Found, crack_drops, first_crack
from daq.analysis.record.gauge_faults import GaugeReport, judge
from daq.analysis.record.opening import LAG, Mounting
from daq.analysis.record.signals import Point, Signals, first, runs
from daq.analysis.record.trace import BOTTOM, CREST, LOAD, TIME, TOP, Trace
from daq.events.samples import FRAME, Array

TRAVELS = ("stroke", "deflection")
FLOOR = 0.3  # of the predicted cracking load: nothing counts below it
NOT_YET_LOADED = 0.05  # of that load
UNLOADED = 0.5  # of the highest load so far
RECOVERS = 10.0  # s after a crack, in which a low load is no unloading
STANDS = 3.0  # s: a slow logger repeats a reading for less
MISSED = (0.01, 20.0)  # of the load, and times its noise: what a stuck cell has let pass
WIDENED = 0.03  # mm


@dataclass
class Circumstances:
    """What the fit needs to know beside the readings. A load that is not known is 0."""

    cracking_load: float  # as predicted
    capacity: float
    by_hand: bool  # a person may be pumping
    averaged: bool  # a frame holds several samples
    zeroed_in_log: bool  # another program's log may begin before its gauges are zeroed
    unloadings: list[float] = field(default_factory=list)  # when a person was told to, and to stop, in turn
    seen_cracks: list[float] = field(default_factory=list)  # when the operator counted one
    gave_way_at: float | None = None  # when the test itself saw the beam do so


@dataclass(frozen=True)
class Record:
    first_crack: Point | None = None
    crack_uncertain: bool = False
    later_cracks: tuple[float, ...] = ()  # their times
    failure: Point | None = None
    failure_uncertain: bool = False
    peak: Point | None = None  # the frame that holds it
    first_unloading: float = math.inf
    frozen: tuple[tuple[float, float], ...] = ()  # times between which the load cell was stuck
    set_aside: tuple[Span, ...] = ()
    gauges: Mapping[str, GaugeReport] = field(default_factory=dict)


def fit(
    trace: Trace,
    until: float,
    known: Circumstances,
    mountings: Mapping[str, Mounting],
    corrections: Corrections,
    set_aside: Sequence[Span],
) -> Record:
    """Of the frames before `until`. The spans in `set_aside` were found in an earlier pass."""
    rows = trace.array()
    rows = rows[: rows[:, TIME].searchsorted(until)].T.copy()
    channels = dict(zip(trace.channels, rows[LOAD:], strict=True))
    ignored = [Span(one.channel, one.began, one.ended, one.why, True) for one in corrections.ignored]
    extremes = [rows[TOP], rows[BOTTOM]] if known.averaged else []
    margin = trace.thinned_to + 1.5 * FRAME * known.averaged
    spans = cleaning.clean(
        rows[TIME], channels, extremes, [*set_aside, *ignored], corrections.trusted, margin
    )
    widths = {name: mounting.sign * channels[name] for name, mounting in mountings.items()}
    signals = _signals(rows[TIME], rows[CREST], channels, widths, known)
    if not len(signals.time):
        return Record(set_aside=spans, gauges=dict.fromkeys(mountings, GaugeReport()))

    envelope, floor = first_loading(signals), FLOOR * known.cracking_load
    elastic = elastic_travel(signals, envelope.stiffness if envelope else None)
    falls = drops(signals, elastic, 3 * signals.noise)
    cracks = crack_drops(signals, falls, floor, known.by_hand)
    crack_times = signals.time[[drop.top for drop in cracks]]

    def broken(crack: Found) -> Found:
        beam = Beam(crack.point.load if crack.point else 0.0, known.capacity, floor, known.gave_way_at)
        return _marked(signals, corrections.failure) or failure(signals, falls, beam)

    # A gauge is judged up to the failure, and places the first crack, by which a failure is told from it.
    end = broken(first_crack(signals, envelope, cracks, None, floor)).point
    judged = signals.time < (end.time - LAG if end else math.inf)
    if known.zeroed_in_log:
        judged &= signals.highest >= NOT_YET_LOADED * known.cracking_load
    gauges = {}
    for name, mounting in mountings.items():
        # Once it has done its work, a failing beam does strange things to it.
        done = (signals.highest > NEAR_CAPACITY * known.capacity) & (signals.time > mounting.crossed_at)
        unread = [*mounting.excused, *((s.began, s.ended) for s in spans if s.channel == name)]
        gauges[name] = judge(signals, name, mounting, crack_times, floor, judged & ~done, unread)
    opened = min((g.opened_at for name, g in gauges.items() if not mountings[name].later), default=math.inf)
    row = int(signals.time.searchsorted(opened)) if opened < math.inf else None
    crack = _marked(signals, corrections.first_crack) or _or_seen(
        signals, first_crack(signals, envelope, cracks, row, floor), known.seen_cracks
    )
    failed = broken(crack)
    later = sorted((*crack_times.tolist(), *known.seen_cracks))
    top = int(signals.top.argmax())
    return Record(
        first_crack=crack.point,
        crack_uncertain=crack.uncertain
        or bool(failed.point and not (crack.point or corrections.first_crack)),
        later_cracks=tuple(time for time in later if crack.point and time > crack.point.time + 2 * FRAME),
        failure=failed.point,
        failure_uncertain=failed.uncertain,
        peak=Point(float(signals.time[top]), float(signals.top[top])),
        first_unloading=_first_unloading(signals, elastic, crack.point, failed.point),
        frozen=tuple(_frozen(signals, envelope.stiffness if envelope else 0.0)),
        set_aside=spans,
        gauges=gauges,
    )


def _signals(
    time: Array, top: Array, channels: dict[str, Array], widths: dict[str, Array], known: Circumstances
) -> Signals:
    rows = ~np.isnan(channels["load"] + top)
    time, travel = time[rows], np.full(rows.sum(), np.nan)
    for name in reversed(TRAVELS):
        values = channels[name][rows] if name in channels else travel
        if (read := ~np.isnan(values)).any() and np.ptp(values[read]):
            travel = np.interp(time, time[read], values[read], np.nan, np.nan)
    let_off = np.searchsorted(known.unloadings, time) % 2 == 1
    widths = {name: width[rows] for name, width in widths.items()}
    return Signals(time, channels["load"][rows], top[rows], travel, widths, let_off, known.averaged)


def _marked(signals: Signals, mark: Mark | None) -> Found | None:
    """The engineer's word, if there is one."""
    if mark and mark.time is not None:
        return Found(Point(mark.time, float(np.interp(mark.time, signals.time, signals.load))))
    if mark and mark.load is not None:
        row = first(signals.top >= mark.load)
        row = int(signals.top.argmax()) if row is None else row
        pair = slice(max(row - 1, 0), row + 1)
        return Found(Point(float(np.interp(mark.load, signals.top[pair], signals.time[pair])), mark.load))
    return Found(None) if mark else None


def _or_seen(signals: Signals, found: Found, seen: list[float]) -> Found:
    """The operator may have seen a crack that the readings had not shown."""
    if not seen or (found.point and found.point.time <= seen[0]):
        return found
    row = int(signals.top[: max(1, signals.time.searchsorted(seen[0]))].argmax())
    return Found(Point(float(signals.time[row]), float(signals.top[row])))


def _first_unloading(signals: Signals, elastic: Array, crack: Point | None, failed: Point | None) -> float:
    if crack is None:
        return math.inf
    time, travel = signals.time, signals.travel
    went_back = travel < np.fmax.accumulate(travel) - GOES_BACK * np.fmax.accumulate(elastic)
    low = (signals.load < UNLOADED * signals.highest) & (time < (failed.time if failed else math.inf))
    row = first(
        low & np.where(np.isnan(travel), time > crack.time + RECOVERS, went_back & (time > crack.time))
    )
    return math.inf if row is None else float(time[row])


def _frozen(signals: Signals, stiffness: float) -> Iterator[tuple[float, float]]:
    """The load repeats exactly while the beam moves so far that it must have changed."""
    time, travel = signals.time, signals.travel
    repeats = (np.diff(signals.top) == 0) & np.isclose(signals.load, signals.top, 1e-9)[1:]
    starts, stops = np.array(runs(repeats), np.intp).reshape(-1, 2).T
    if signals.has_travel and len(starts):
        least = np.maximum(MISSED[0] * signals.load[starts], MISSED[1] * signals.noise)
        moved = np.abs(travel[stops] - travel[starts]) * stiffness > least
    else:
        widened = [np.abs(w[stops] - w[starts]) > WIDENED for w in signals.widths.values()]
        moved = np.any(widened, axis=0) & (time[stops] > time[starts] + STANDS)
    return zip(time[starts[moved]].tolist(), time[stops[moved]].tolist(), strict=True)
