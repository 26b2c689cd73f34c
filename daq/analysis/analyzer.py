"""The streaming analysis: samples and recorded events in, findings out.

A live test, a replay and `kbdaq analyze` all run this class. Its work for a block does not grow with
the length of the test, and its findings do not depend on how the stream was cut.
"""

import math
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from daq.analysis.corrections import Corrections
from daq.analysis.live.cracking import Cracking
from daq.analysis.live.crossing import Crossing
from daq.analysis.live.curve import Curve, Point
from daq.analysis.live.failure import NEAR_CAPACITY, Failure
from daq.analysis.live.gauge import CrackGauge
from daq.analysis.live.gauge_set import GaugeSet
from daq.analysis.live.gauge_watch import Beam
from daq.analysis.live.skimming import GROUP, Skimmer
from daq.analysis.live.strokes import Strokes
from daq.analysis.record.camera_log import CameraLog
from daq.analysis.record.rows import Rows
from daq.events import event as e
from daq.events.camera import CameraEvent
from daq.events.progress import Progress
from daq.events.prompts import Direction
from daq.events.samples import FRAME, Array, Block, frame_of, known
from daq.files.setup import Setup
from daq.mechanics.capacity import capacity
from daq.mechanics.section import Section
from daq.signals.conditioning import Conditioner
from daq.signals.frames import FASTEST, Framer, Frames, sparse
from daq.signals.meter import Meter

HISTORY_FRAMES = 32_768
NOT_YET_LOADED = 0.05  # of the cracking load
UNLOADED = 0.5  # of the peak load, with the ram going back


class Analyzer:
    def __init__(
        self, setup: Setup, keep_history: bool = True, inverted: Collection[str] | None = None
    ) -> None:
        """`inverted` are the gauges that the whole test has shown to be so, if it has been seen before."""
        self.setup = setup
        self.section = section = Section.of(setup.specimen) if setup.specimen else None
        self.conditioner = Conditioner(setup)
        self.index = index = self.conditioner.index
        self.progress = Progress()
        self.corrections = Corrections()
        self._by_hand = by_hand = setup.manual or "stroke" not in index  # or at least it may be
        self._set = GaugeSet(setup, section, self.conditioner, inverted)
        self.gauges = self._set.by_name
        ultimate = section.load(capacity(section).moment) if section else 0.0
        self._near_failure = NEAR_CAPACITY * ultimate or math.inf
        cracking_load = section.load(section.cracking_moment) if section else 0.0
        # Another program's log may begin before its gauges are zeroed, and does not say when they were.
        self._may_be_zeroing = NOT_YET_LOADED * cracking_load if section and not setup.rig else -math.inf
        self.curve = Curve(by_hand)
        self.cracking = Cracking(
            self.curve, cracking_load, by_hand, any(not g.later for g in self.gauges.values())
        )
        self.failure = Failure(
            self.curve,
            cracking_load,
            ultimate,
            by_hand,
            setup.manual,
        )
        self.history = Rows(1 + len(index), HISTORY_FRAMES) if keep_history else None
        self.meter = Meter(min(setup.rate, FASTEST)) if keep_history else None
        self.strokes = Strokes() if keep_history and setup.manual else None
        self.camera = CameraLog(keep_history)
        self.samples = 0
        self.first_time = self.time = 0.0
        self.frame: list[float] = [math.nan] * len(index)  # the mean of each channel in the last frame
        self.last_known = dict.fromkeys(index, 0.0)
        self._manual = setup.manual
        self.frames = 0
        self.peak: Point | None = None
        self.first_unloading = math.inf
        self.at_notch: bool | None = None
        self.active_from = math.inf if setup.method else -math.inf
        self._watched = [index["load"], *(gauge.row for gauge in self.gauges.values())]
        peak = setup.origin.get("skim_to")
        self._skimmer = Skimmer(peak, len(self.gauges)) if peak and not setup.method else None
        self._framer = Framer(self._watched, GROUP if self._skimmer else 1)
        self._travel = index.get("stroke", index.get("deflection"))
        self._announced: dict[str, Point | Crossing | None] = {}
        self._first_swing: float | None = None

    @property
    def resting_swing(self) -> float:
        """How far noise took the load before the first step. Later, a pump's strokes would pass for noise."""
        return self.curve.scatter.swing if self._first_swing is None else self._first_swing

    def value(self, channel: str) -> float | None:
        """The channel's mean in the last frame."""
        return known(self.frame[self.index[channel]]) if channel in self.index else None

    def feed(self, block: Block) -> list[e.Event]:
        if not self.samples:
            self.first_time = float(block.time[0])
        self.samples += len(block.time)
        before, self.time = self.time, float(block.time[-1])
        if self.active_from < math.inf and not self.progress.interruption:
            self._seek_peak(block)
        if self.setup.rate > FASTEST and not (
            block := sparse(block, before if self.samples > len(block) else None)
        ):
            return []
        return self._take(self._framer.add(Block(block.time, self.conditioner.zeroed(block.values))))

    def apply(self, event: e.Event) -> list[e.Event]:
        if isinstance(event, CameraEvent):
            self.camera.apply(event)
            return []
        self.conditioner.apply(event)
        self.progress.apply(event)
        self.corrections = self.corrections.after(event)
        self._set.apply(event, self.curve.carried.load)
        match event:
            case e.StepBegan():
                self._first_swing = self.resting_swing
                self.active_from = min(self.active_from, event.time + FRAME)
            case e.RanAway():
                self.failure.declare(self.curve.peak)
            case e.FoundChanged(fell=True):
                self.failure.fell_unseen(self.cracking.first)
            case e.Rejoined() | e.Damaged():
                self.curve.interrupt()
                self.failure.interrupt()
            case e.CrackSeen():
                self.cracking.cracks.append(self.curve.peak)
            case e.MicroscopeRead():
                self.at_notch = self.at_notch if event.at_notch is None else event.at_notch
            case (
                e.GaugeInverted()
                | e.ChannelsZeroed()
                | e.GaugeMounted()
                | e.GaugeLifted()
                | e.GaugeReseated()
            ):
                pass
            case e.Closed():
                return self.finish()
            case _:
                return []
        return self._findings()

    def finish(self) -> list[e.Event]:
        """The data has ended: use the frame that is still open."""
        found = self._take(self._framer.finish())
        self.failure.finish()
        return found + self._findings()

    def _seek_peak(self, block: Block) -> None:
        load = self.conditioner.row(block.values, self._watched[0])
        top = float(np.fmax.reduce(load))
        if top > (self.peak.load if self.peak else -math.inf):
            self.peak = Point(float(block.time[(load == top).argmax()]), top, math.nan)

    def twins(self, gauge: CrackGauge) -> list[CrackGauge]:
        return self._set.twins(gauge)

    def _take(self, frames: Frames | None) -> list[e.Event]:
        if frames is None:
            return []
        table = frames.mean(frames.values)
        steady = frames.mean(frames.steady)
        table[self._watched] = steady
        times = frames.mean(frames.time)
        self.frames += len(times)
        self.frame = table[:, -1].tolist()
        self._keep_last_known(table)
        if self.history is not None and self.meter:
            self.history.extend(np.concatenate((times[None], table)).T)
            self.meter.add(frames.time, frames.values)
        if self.strokes:
            self.strokes.add(frames)
        gauges, errors = self.gauges.values(), [gauge.zero_error for gauge in self.gauges.values()]
        tops = np.fmax.reduceat(frames.steady, frames.starts, axis=1)
        travels = table[self._travel] if self._travel is not None else np.full(len(times), np.nan)
        taken: slice | NDArray[np.intp] = slice(None)
        if self._skimmer:
            taken = self._skimmer.wanted(frame_of(times) // GROUP, np.vstack((travels, steady)))
        columns = [each[taken].tolist() for each in (times, travels, steady.T, tops.T, frames.smallest.T)]
        for time, travel, means, highest, steps in zip(*columns, strict=True):
            if not math.isnan(means[0]):
                self._take_frame(time, travel, means, highest, steps)
        if self.active_from == math.inf:
            return []
        extremes = zip(
            np.fmin.reduce(frames.steady, axis=1).tolist(), np.fmax.reduce(tops, axis=1).tolist(), strict=True
        )
        for gauge, shown, both in zip(gauges, frames.steady[1:], list(extremes)[1:], strict=True):
            gauge.take_samples(frames.time, frames.steady[0], shown, both)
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

    def _take_frame(
        self, time: float, travel: float, means: list[float], tops: list[float], steps: list[float]
    ) -> None:
        """The lists hold the load, and then each gauge."""
        curve, cracking, load, active = self.curve, self.cracking, means[0], time >= self.active_from
        gauges, widest = self.gauges.values(), math.nan
        for row, gauge in enumerate(gauges, 1):
            if not math.isnan(shown := means[row]):
                gauge.take_frame(time, load, shown, tops[row], steps[row], active)
                widest = widest if widest > gauge.sign * shown else gauge.sign * shown
        if not active:
            curve.scatter.add(load, tops[0])
            return
        if self.progress.interruption:  # reopened, and the load and the stroke are not yet known to be sound
            self._watch_gauges(time, means)
            return
        let_off = self._manual and self.progress.prompt.direction is Direction.UNLOAD
        curve.add(Point(time, load, travel, widest), tops[0], stood=steps[0] == math.inf)
        if self.failure.point is None:
            self._note_unloading(let_off)
            self._watch_gauges(time, means)
            opened = [g.watch.opened for g in gauges if g.watch.opened and not g.later]
            cracking.update(min(opened, default=None), let_off)
        self.failure.update(cracking.first, let_off)
        if failed := self.failure.point:
            for gauge in gauges:
                gauge.watch.excuse(failed.time)

    def _note_unloading(self, let_off: bool) -> None:
        curve, now, peak = self.curve, self.curve.now, self.curve.peak.load
        if self.first_unloading < math.inf or not (now.load < UNLOADED * peak and self.cracking.first):
            return
        falling = curve.top.load - now.load > 8 * curve.load_noise.size or curve.eases
        falling &= curve.drop < 0.1 * peak and not self.failure.pending
        went_back = not now.travel > curve.furthest - 0.3 * curve.elastic(peak)
        if went_back and (falling or let_off or self.failure.was_let_off):
            self.first_unloading = now.time

    def _watch_gauges(self, time: float, means: list[float]) -> None:
        peak, load = self.curve.reached, means[0]
        cracked_at = (
            time
            if self.curve.drop > 12 * self.curve.scatter.lasting and not self._by_hand
            else self.cracking.shown_at
        )
        may_crack = peak.load > self.cracking.floor
        for gauge, shown in zip(self.gauges.values(), means[1:], strict=True):
            watch = gauge.watch
            if peak.load > self._near_failure and gauge.crossing:
                continue  # it has done its work, and a failing beam does strange things
            if peak.load < self._may_be_zeroing:
                watch.begin_again()
            beam = Beam(
                time,
                load,
                peak,
                self.curve.scatter.lasting,
                cracked_at,
                may_crack,
                self._set.width_at_mounting(gauge) if gauge.later else 0.0,
            )
            if not math.isnan(shown):
                watch.judge(beam, gauge.sign * shown)
            elif gauge.name not in self.conditioner.off and not self.progress.pc_late(gauge.name, time):
                watch.miss(beam)

    def _findings(self) -> list[e.Event]:
        """An event for each finding that is new, or has changed."""
        first, failure = self.cracking.first, self.failure.point
        found: dict[str, Point | Crossing | None] = {"first_crack": first, "failure": failure}
        found |= {name: gauge.crossing for name, gauge in self.gauges.items()}
        if found == self._announced:
            return []
        events: list[e.Event] = []
        for name, finding in found.items():
            if finding != self._announced.get(name):
                at, load = (finding.time, finding.load) if finding else (None, None)
                if name in self.gauges:
                    events.append(e.TargetCrossed(self.time, at, load, name))
                else:
                    events.append(
                        (e.FailureFound if name == "failure" else e.FirstCrackFound)(self.time, at, load)
                    )
        self._announced = found
        return events
