"""Samples and recorded events in, findings out. They do not depend on how the stream was cut.

It answers two questions. The `watch` of a test that we run sees only the past, and says whether to act now.
The `record` is fitted to all that there is, and says what happened. Only the record enters the result.
"""

import math
from collections.abc import Collection, Sequence

import numpy as np

from daq.analysis.corrections import Corrections
from daq.analysis.live.crossing import Crossing
from daq.analysis.live.gauge import CrackGauge
from daq.analysis.live.gauge_set import GaugeSet
from daq.analysis.live.strokes import Strokes
from daq.analysis.live.watch import Watch
from daq.analysis.record.camera_log import CameraLog
from daq.analysis.record.cleaning import Span
from daq.analysis.record.failure import NEAR_CAPACITY
from daq.analysis.record.gauge_faults import GaugeReport
from daq.analysis.record.record import TRAVELS, Circumstances, Record, fit
from daq.analysis.record.rows import Rows
from daq.analysis.record.signals import Point
from daq.analysis.record.trace import Trace
from daq.events import event as e
from daq.events.camera import CameraEvent
from daq.events.progress import Progress
from daq.events.prompts import Direction
from daq.events.samples import FRAME, Array, Block, known
from daq.files.setup import Setup
from daq.mechanics.capacity import capacity
from daq.mechanics.section import Section
from daq.signals.conditioning import Conditioner
from daq.signals.frames import FASTEST, Framer, Frames, sparse
from daq.signals.meter import Meter

HISTORY_FRAMES = 32_768
TRACE_FRAMES = (32_768, 8192)  # for a result; and in the control process, which only judges gauges by it
REFIT = 2.0  # s from one fit of a growing record to the next


class Analyzer:
    def __init__(
        self,
        setup: Setup,
        keep_history: bool = True,
        inverted: Collection[str] | None = None,
        set_aside: Sequence[Span] = (),
        live: bool = True,
    ) -> None:
        """An earlier pass may have shown the `inverted` gauges, and what to `set_aside`.

        Unless it is `live`, there is nothing to act on, and the watch sees only the rest before the start.
        """
        self._live = live
        self.setup, self.set_aside = setup, set_aside
        self.section = section = Section.of(setup.specimen) if setup.specimen else None
        self.conditioner = Conditioner(setup)
        self.index = index = self.conditioner.index
        self.progress = Progress()
        self.corrections = Corrections()
        self._set = GaugeSet(setup, section, self.conditioner, inverted)
        self.gauges = self._set.by_name
        self._known = Circumstances(
            cracking_load=section.load(section.cracking_moment) if section else 0.0,
            capacity=section.load(capacity(section).moment) if section else 0.0,
            by_hand=setup.manual or "stroke" not in index,
            averaged=setup.rate * FRAME > 1.5,
            zeroed_in_log=section is not None and not setup.rig,
        )
        self.watch = Watch(self._known, self.gauges.values())
        self._watched = [index["load"], *(gauge.row for gauge in self.gauges.values())]
        travels = [name for name in TRAVELS if name in index]
        self._trace = Trace(["load", *self.gauges, *travels], TRACE_FRAMES[not keep_history])
        self._travels = [index[name] for name in travels]
        self.history = Rows(1 + len(index), HISTORY_FRAMES) if keep_history else None
        self.meter = Meter(min(setup.rate, FASTEST)) if keep_history else None
        self.strokes = Strokes() if keep_history and setup.manual else None
        self.camera = CameraLog(keep_history)
        self.samples = self.frames = 0
        self.first_time = self.time = 0.0
        self.frame: list[float] = [math.nan] * len(index)  # the mean of each channel in the last frame
        self.last_known = dict.fromkeys(index, 0.0)
        self.at_notch: bool | None = None
        self.active_from = math.inf if setup.method else -math.inf
        self.highest_read: Point | None = None  # of the load's samples, with those that are set aside
        self._highest_kept: Point | None = None
        self._framer = Framer(self._watched)
        self._announced: dict[str, tuple[float, float] | None] = {}
        self._late: dict[str, list[tuple[float, float]]] = {name: [] for name in self.gauges}
        self._fit_until, self._record = -math.inf, Record(gauges=dict.fromkeys(self.gauges, GaugeReport()))
        self.fit_is_due = False

    @property
    def record(self) -> Record:
        """Up to the last event, or to a moment ago. It is fitted only when it is asked for."""
        if self.fit_is_due:
            mountings = {name: self._set.mounting(g, self._late[name]) for name, g in self.gauges.items()}
            self._record = fit(
                self._trace, self._fit_until, self._known, mountings, self.corrections, self.set_aside
            )
            self.fit_is_due = False
        return self._record

    @property
    def peak(self) -> Point | None:
        """The highest sample of the load that is not set aside."""
        top, record = self._highest_kept, self.record
        aside = top and any(s.channel == "load" and s.began <= top.time <= s.ended for s in record.set_aside)
        return record.peak if aside else top

    def report_on(self, gauge: CrackGauge) -> GaugeReport:
        return self.record.gauges[gauge.name]

    def value(self, channel: str) -> float | None:
        """The channel's mean in the last frame."""
        return known(self.frame[self.index[channel]]) if channel in self.index else None

    def twins(self, gauge: CrackGauge) -> list[CrackGauge]:
        return self._set.twins(gauge)

    def feed(self, block: Block) -> list[e.Event]:
        if not self.samples:
            self.first_time = float(block.time[0])
        self.samples += len(block.time)
        before, self.time = self.time, float(block.time[-1])
        kept = self._without_spans(block)
        if self.active_from < math.inf and not self.progress.interruption:
            same = kept is block and self.highest_read is self._highest_kept
            self.highest_read = self._higher(self.highest_read, block)
            self._highest_kept = self.highest_read if same else self._higher(self._highest_kept, kept)
        if self.setup.rate > FASTEST and not (
            kept := sparse(kept, before if self.samples > len(kept) else None)
        ):
            return []
        return self._take(self._framer.add(Block(kept.time, self.conditioner.zeroed(kept.values))))

    def apply(self, event: e.Event) -> list[e.Event]:
        if isinstance(event, CameraEvent):
            self.camera.apply(event)
            return []
        self.conditioner.apply(event)
        self.progress.apply(event)
        self.corrections = self.corrections.after(event)
        self._set.apply(event)
        self.watch.apply(event)
        self._note(event)
        if isinstance(event, e.Closed):
            return self.finish()
        if not isinstance(event, e.Prompted):  # of which a pump has many
            self._refit(self.time)
        return self._findings()

    def finish(self) -> list[e.Event]:
        """The data has ended: use the frame that is still open."""
        frames = self._framer.finish()
        found = self._take(frames)
        if frames and self._known.averaged and self.active_from < math.inf and not self.progress.interruption:
            last = frames.values[[*self._watched, *self._travels], -1]  # a mean would hide a break in it
            last[1 : len(self._watched)] = frames.steady[1:, -1]
            self._trace.extend(np.array([[frames.time[-1] + 1e-6, *[last[0]] * 3, *last]]))
        self.watch.failure.finish()
        self._refit(math.inf)
        return found + self._findings()

    def _refit(self, until: float) -> None:
        self._fit_until, self.fit_is_due = max(until, self._fit_until), True

    def _note(self, event: e.Event) -> None:
        known, load = self._known, self._highest_kept.load if self._highest_kept else 0.0
        match event:
            case e.StepBegan():
                self.active_from = min(self.active_from, event.time + FRAME)
            case e.MicroscopeRead() if event.at_notch is not None:
                self.at_notch = event.at_notch
            case e.CrackSeen():
                known.seen_cracks.append(event.time)
            case e.RanAway():
                known.gave_way_at = event.time
            case e.FoundChanged(fell=True) if load > NEAR_CAPACITY * known.capacity:
                known.gave_way_at = event.time
        if self._let_off != len(known.unloadings) % 2:
            known.unloadings.append(event.time)
        for name, spans in self._late.items():
            if (late := self.progress.read_late.get(name)) and (late.began, late.ended + FRAME) not in spans:
                spans[:] = [*(s for s in spans if s[0] != late.began), (late.began, late.ended + FRAME)]

    @property
    def _let_off(self) -> bool:
        return self.setup.manual and self.progress.prompt.direction is Direction.UNLOAD

    def _without_spans(self, block: Block) -> Block:
        spans = [s for s in self.set_aside if s.began <= block.time[-1] and block.time[0] <= s.ended]
        values = block.values.copy() if spans else block.values
        for span in (span for span in spans if span.channel in self.index):
            values[self.index[span.channel], span.holds(block.time)] = np.nan
        return Block(block.time, values) if spans else block

    def _higher(self, peak: Point | None, block: Block) -> Point | None:
        load = self.conditioner.row(block.values, self._watched[0])
        top = float(np.fmax.reduce(load))
        higher = top > (peak.load if peak else -math.inf)
        return Point(float(block.time[(load == top).argmax()]), top) if higher else peak

    def _take(self, frames: Frames | None) -> list[e.Event]:
        if frames is None:
            return []
        table, times, steady = (
            frames.mean(frames.values),
            frames.mean(frames.time),
            frames.mean(frames.steady),
        )
        # Where a frame is one sample, the median of three would cut the top off each fall of the load.
        load = np.where(frames.counts > 1, steady[0], table[self._watched[0]])
        table[self._watched] = steady
        self.frames += len(times)
        self.frame = table[:, -1].tolist()
        self._keep_last_known(table)
        if self.history is not None and self.meter:
            self.history.extend(np.concatenate((times[None], table)).T)
            self.meter.add(frames.time, frames.values)
        if self.strokes:
            self.strokes.add(frames)
        if not self.progress.interruption:  # else the load and the stroke are not yet known to be sound
            raw = frames.values[self._watched[0]]
            top, bottom = np.fmax.reduceat(raw, frames.starts), np.fmin.reduceat(raw, frames.starts)
            crest = np.where(frames.counts > 1, np.fmax.reduceat(frames.steady[0], frames.starts), top)
            rows = np.vstack((times, top, bottom, crest, load, steady[1:], table[self._travels])).T
            self._trace.extend(rows[times >= self.active_from])
        if (until := float(times[-1]) // REFIT * REFIT) > self._fit_until:
            self._refit(until)
        if self.setup.method and (self._live or times[0] < self.active_from):
            self._watch(frames, times, table, steady)
        return self._follow_gauges(frames, steady)

    def _watch(self, frames: Frames, times: Array, table: Array, steady: Array) -> None:
        tops = np.fmax.reduceat(frames.steady, frames.starts, axis=1)
        travels = table[self._travels[0]] if self._travels else np.full(len(times), np.nan)
        columns = [each.tolist() for each in (times, travels, steady.T, tops.T)]
        for time, travel, means, highest in zip(*columns, strict=True):
            if math.isnan(means[0]):
                continue
            for row, gauge in enumerate(self.gauges.values(), 1):
                if self._live and not math.isnan(means[row]):
                    gauge.smooth(time, means[0], means[row], highest[row], time >= self.active_from)
            if time < self.active_from:
                self.watch.rest(means, highest)
            elif self._live and not self.progress.interruption:
                self.watch.take(time, travel, means, highest, self._let_off)

    def _follow_gauges(self, frames: Frames, steady: Array) -> list[e.Event]:
        gauges = self.gauges.values()
        errors = [gauge.zero_error for gauge in gauges]
        for row, gauge in enumerate(gauges, 1):
            gauge.take_frames(steady[row], frames.smallest[row])
        if self.active_from == math.inf:
            return []
        extremes = (
            np.fmin.reduce(frames.steady, axis=1).tolist(),
            np.fmax.reduce(frames.steady, axis=1).tolist(),
        )
        for row, gauge in enumerate(gauges, 1):
            gauge.take_samples(
                frames.time, frames.steady[0], frames.steady[row], (extremes[0][row], extremes[1][row])
            )
            if gauge.crossing is None and self.section:
                gauge.crossing = gauge.crossing_at(self.section.target_width)
        if errors != [gauge.zero_error for gauge in gauges]:
            self._set.correct()
        return self._findings()

    def _keep_last_known(self, table: Array) -> None:
        for (name, row), value in zip(self.index.items(), self.frame, strict=True):
            if not math.isnan(value):
                self.last_known[name] = value
            elif table.shape[1] > 1 and len(seen := table[row][~np.isnan(table[row])]):
                self.last_known[name] = float(seen[-1])

    def _findings(self) -> list[e.Event]:
        """An event for each live finding that is new, or has changed."""
        found = {"first_crack": self.watch.cracking.first, "failure": self.watch.failure.point}
        crossings: dict[str, Crossing | None] = {name: gauge.crossing for name, gauge in self.gauges.items()}
        events: list[e.Event] = []
        for name, finding in (*found.items(), *crossings.items()):
            if (now := (finding.time, finding.load) if finding else None) == self._announced.get(name):
                continue
            self._announced[name], (at, load) = now, now or (None, None)
            if name in crossings:
                events.append(e.TargetCrossed(self.time, at, load, name))
            else:
                events.append(
                    (e.FailureFound if name == "failure" else e.FirstCrackFound)(self.time, at, load)
                )
        return events
