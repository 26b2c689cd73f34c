"""Finds readings that cannot be the beam's: spikes, drop-outs and a sensor at the end of its range.

All have one shape. A channel leaps away and leaps back, and the channels that would follow it do not.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from daq.analysis.corrections import Stretch, Stretches
from daq.analysis.record.opening import OPENING
from daq.analysis.record.signals import Mask, first, running, scatter
from daq.events.samples import Array

LEAP = 0.1  # of the reading
LARGE_LEAP = 0.3  # where no other channel can tell, or downwards: the load dips as a crack forms
SMALLEST_READING = 0.3  # of the channel's usual range: a leap from below it is judged as if from there
ABOVE_NOISE = 16.0
ABOVE_PACE = 4.0  # times the steps of the rows around it
BACK = 0.3  # of the leap: how near it must come to where it left
WANDERS = 2.0  # times the leap: a channel that goes on so far is still measuring
FOLLOWS = 0.1  # of the share by which the channel leapt: another that moves so far bears it out
BRIEF = 10  # rows
PACE_ROWS = 15
MOST_LEAPS = 2000  # that are looked at, in one channel


@dataclass(frozen=True)
class Span:
    """The readings of one channel between two times, both included, which are set aside."""

    channel: str
    began: float
    ended: float
    why: str
    by_engineer: bool = False

    def holds(self, time: Array) -> Mask:
        return (time >= self.began) & (time <= self.ended)


@dataclass(frozen=True)
class Glitch:
    start: int  # rows, as of a slice
    stop: int
    upward: bool
    returns: bool

    @property
    def why(self) -> str:
        what = "the reading leapt up" if self.upward else "the reading dropped out"
        return f"{what}{' and came back' if self.returns else ''}, and no other channel followed"


def clean(
    time: Array,
    channels: dict[str, Array],
    extremes: list[Array],
    given: Sequence[Span],
    trusted: Stretches,
    margin: float,
) -> tuple[Span, ...]:
    """Blanks the `given` spans and each glitch that is not `trusted`, in place, and returns them all.

    The `extremes` of each frame's load show a glitch that its mean hides. One may reach a `margin` of time
    beyond its rows.
    """

    def blank(span: Span) -> Span:
        if span.channel in channels:
            channels[span.channel][span.holds(time)] = np.nan
        for extreme in extremes:
            extreme[np.isnan(channels["load"])] = np.nan
        return span

    spans = [blank(span) for span in dict.fromkeys(given)]
    for name, values in (*channels.items(), *(("load", extreme) for extreme in extremes)):
        others = [other for key, other in channels.items() if key != name and "load" in (key, name)]
        for glitch in list(glitches(name, values, others)):
            began, ended = float(time[glitch.start]) - margin, float(time[glitch.stop - 1]) + margin
            if not any(map(Stretch(name, began, ended).overlaps, trusted)):
                spans.append(blank(Span(name, began, ended, glitch.why)))
    return tuple(sorted(spans, key=lambda span: span.began))


def glitches(channel: str, values: Array, others: list[Array]) -> Iterator[Glitch]:
    """`others` would move with it."""
    is_load, is_gauge = channel == "load", channel.startswith("crack")  # a gauge's longer absence is a fault
    least = 0.0 if is_load else OPENING
    rows = np.flatnonzero(~np.isnan(values))
    if len(rows) < BRIEF:
        return
    values, others = values[rows], [other[rows] for other in others]
    steps = np.abs(np.diff(values))
    usual = float(np.quantile(np.abs(values), 0.75))
    size = np.maximum(np.abs(values[:-1]), SMALLEST_READING * usual or 1e-9)
    leap = np.maximum(
        np.where(np.diff(values) > 0, LEAP, LARGE_LEAP) * size, least + ABOVE_NOISE * scatter(values)
    )
    if not (steps > leap).any():
        return
    pace = running(np.pad(steps, PACE_ROWS, "symmetric"), PACE_ROWS, median=True)[PACE_ROWS:-PACE_ROWS]
    leap, done = np.maximum(leap, ABOVE_PACE * pace), 0
    for left in np.flatnonzero(steps > leap)[:MOST_LEAPS].tolist():
        if left < done:
            continue
        lately = values[max(done, left - BRIEF) : left + 1]
        if lately.min() - leap[left] / 2 < values[left + 1] < lately.max() + leap[left] / 2:
            continue  # it only ends a dip, such as a crack makes
        away = np.abs(values[left:] - values[left])
        far = np.maximum.accumulate(away[:3])[-1]
        near = np.minimum(BACK * far, leap[left] / 2 + 2 * pace[left] * np.arange(len(away)))
        back, upward = first(away < near, 2), bool(values[left + 1] > values[left])
        if back is None:  # it may end in a spike, or a sensor may sit at the end of its range for good
            stop = len(values)
            stays = len(away) <= 3 or (not is_load and np.ptp(away[2:]) == 0)
            leapt_back = upward and stays and far > size[left] / 2
        else:
            stop = left + back
            edge = max(leap[left], (1 - BACK) * min(away[1], far), away[:back].max() / 2 * (back > BRIEF))
            wanders = back > BRIEF + 1 and away[:back].max() > WANDERS * far
            leapt_back = away[max(back - 2, 1) : back].max() > edge and not wanders
        witnesses = [other for other in others if not np.isnan(other[max(0, left - 3) : stop + 1]).any()]
        share, is_brief = min(1.0, far / size[left]), stop - left <= BRIEF + 1
        if witnesses:
            alone = (is_brief or not is_gauge) and not any(_follows(w, left, stop, share) for w in witnesses)
        else:
            alone = is_brief and share > LARGE_LEAP
        if leapt_back and alone:
            yield Glitch(int(rows[left + 1]), int(rows[stop - 1]) + 1, upward, back is not None)
            done = stop


def _follows(other: Array, left: int, stop: int, share: float) -> bool:
    """It leaps at the same row, or turns about in between. Going on at its own pace is not following."""
    before, during = other[max(0, left - 3) : left + 1], other[left : stop + 1]
    pace = np.abs(np.diff(before)).max(initial=0.0)
    leap = np.abs(during[:3] - during[0]).max() - 3 * pace
    ends = sorted(during[[0, -1]])
    turn = max(ends[0] - during.min(), during.max() - ends[1])
    level = abs(during[0] - other[~np.isnan(other)][0])
    return bool(max(leap, turn) > FOLLOWS * share * level + ABOVE_NOISE / 3 * scatter(other))
