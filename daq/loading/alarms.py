"""The limits of a frame that we cannot stop. Passing one raises an alarm, and nothing more."""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from daq.analysis.record.record import STANDS
from daq.events.causes import Because, Cause, LoadLimit, PcLate, SignalLost, StrokeLimit
from daq.events.event import AlarmCleared, AlarmRaised
from daq.events.progress import Progress
from daq.events.prompts import Hazard
from daq.events.samples import Array
from daq.events.states import State
from daq.procedure.reading import ControlSamples, Reading

LASTS = 5.0  # s that an alarm stays after its cause has gone, so that it is seen
# An unloaded beam recovers against the jack, so in a hold the load creeps up by itself.
QUICK_RISE, QUICKLY = 0.015, 3.0  # of the cracking load, within so many seconds
SLOW_RISE = 0.1  # of the cracking load, within a minute
SLOWLY = 60.0
OPENED = 0.1  # mm, which takes several kN

Alarms = Iterator[AlarmRaised | AlarmCleared]


class AlarmWatch:
    def __init__(self, load_limit: float, strokes: tuple[float, float], cracking_load: float) -> None:
        self._loads, self._strokes, self._cracking_load = (
            (-0.1 * load_limit, load_limit),
            strokes,
            cracking_load,
        )
        self._seen_at: dict[Hazard, float] = {}
        self._blamed_pc = False  # for a missing load
        self._changed: Reading | None = None  # when the load last did
        self._in_hold: deque[tuple[float, float]] = deque()  # time and load

    def samples(self, samples: ControlSamples, progress: Progress) -> Alarms:
        time, load, position = float(samples.time[-1]), samples.load, samples.position
        if not (progress.started or progress.zeroed_at):  # cables are still being plugged in
            return
        yield from self._watch_signal(time, samples.time[np.isnan(load)], progress)
        outside = bool(((load < self._loads[0]) | (load > self._loads[1])).any())
        yield from self._judge(time, Hazard.LOAD_LIMIT, outside and LoadLimit(*self._loads), progress)
        if position is not None:
            outside = bool(((position < self._strokes[0]) | (position > self._strokes[1])).any())
            yield from self._judge(
                time, Hazard.STROKE_LIMIT, outside and StrokeLimit(*self._strokes), progress
            )

    def _watch_signal(self, time: float, missing: Array, progress: Progress) -> Alarms:
        """`missing` are the times without a load."""
        cause: Cause | bool = False
        if len(missing) and progress.started and not progress.done:
            cause = progress.pc_late("load", float(missing[-1])) or SignalLost("load")
            standing = progress.alarms.get(Hazard.LOAD_LOST)
            if standing and self._blamed_pc and isinstance(cause, SignalLost):  # it has stayed silent since
                yield AlarmRaised(time, Hazard.LOAD_LOST, str(cause))
            self._blamed_pc = isinstance(cause, PcLate) and (self._blamed_pc or not standing)
        yield from self._judge(time, Hazard.LOAD_LOST, cause, progress)

    def frame(self, reading: Reading, noise: float, progress: Progress) -> Alarms:
        yield from self._watch_cell(reading, progress)
        yield from self._watch_hold(reading.time, reading.load, noise, progress)

    def _watch_cell(self, now: Reading, progress: Progress) -> Alarms:
        since = self._changed
        if since is None or now.load != since.load or progress.state is not State.RUNNING:
            self._changed = now
        elif now.time > since.time + STANDS and (now.widest or 0.0) > (since.widest or math.inf) + OPENED:
            yield from self._judge(now.time, Hazard.LOAD_LOST, Because.LOAD_STANDS, progress)

    def _watch_hold(self, time: float, load: float, noise: float, progress: Progress) -> Alarms:
        recent = self._in_hold
        if not (progress.hands_on or progress.lifted):
            recent.clear()
        recent.append((time, load))
        while recent[0][0] < time - SLOWLY:
            recent.popleft()
        quick = load - min(then for at, then in recent if at >= time - QUICKLY)
        slow = load - min(then for _, then in recent)
        rising = quick > QUICK_RISE * self._cracking_load + 4 * noise or (
            slow > SLOW_RISE * self._cracking_load + 4 * noise and quick > 4 * noise
        )
        for event in self._judge(time, Hazard.HANDS_ON, rising and Because.RISING_WITH_HANDS_ON, progress):
            if isinstance(event, AlarmCleared):  # that rise has been answered
                recent.clear()
            yield event

    def _judge(self, time: float, hazard: Hazard, cause: Cause | bool, progress: Progress) -> Alarms:
        if cause:
            self._seen_at[hazard] = time
            if hazard not in progress.alarms:
                yield AlarmRaised(time, hazard, str(cause))
        elif hazard in progress.alarms and time > self._seen_at.get(hazard, -math.inf) + LASTS:
            yield AlarmCleared(time, hazard)
