"""Brings devices with different rates and drifting clocks onto one time base. It has no I/O and no clock.

Every row holds each channel's latest real reading. The rows are those of the device that is clocked at the
rig's rate, if there is one, and else an even grid. Only across a stall of the PC are readings interpolated,
and the time of a stall counts towards no reading's age.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from daq.events.samples import Array, Block, too_long

PATIENCE = 0.04  # s: the longest that a row waits for a device that control does not depend on
WINDOW = 1.0
SLOWEST_AWAITED = 1.0  # s: the period of a device, up to which rows wait for it after a stall
NEGLIGIBLE = 0.15  # s of stall, for a device whose period is much longer
REMEMBERED = 10.0  # s
BUSY = 1 / 3  # of the age that a reading may have: a PC that kept us waiting for less is not to blame


@dataclass(frozen=True)
class Stall:
    began: float
    ended: float

    @property
    def duration(self) -> float:
        return self.ended - self.began


@dataclass(frozen=True)
class Unread:
    """Rows that lack a device's readings because the PC was late, as far as can be told."""

    lane: "Lane"
    began: float
    ended: float


class DeviceClock:
    """Maps a device's sample count to our time. The sample that came quickest lately sets the offset."""

    def __init__(self, rate: float) -> None:
        self._period, self._count = 1 / rate, 0
        self._last = math.nan
        self._best, self._window_end = [math.inf, math.inf], -math.inf

    def times(self, count: int, arrival: float) -> Array:
        self._count += count
        if arrival > self._window_end:
            self._best, self._window_end = [self._best[1], math.inf], arrival + WINDOW
        self._best[1] = min(self._best[1], arrival - self._count * self._period)
        end, span = min(self._best) + self._count * self._period, count * self._period
        start = end - span if math.isnan(self._last) else self._last
        self._last = min(max(end, start + 0.5 * span), start + 1.5 * span)
        return start + np.arange(1, count + 1) * ((self._last - start) / count)


@dataclass
class Lane:
    """One device's readings that are not used up yet."""

    rows: list[int]
    controls: bool
    rate: float = 0.0
    clock: DeviceClock | None = None
    latest: float = -math.inf
    heard: float = -math.inf  # the last arrival
    blocks: list[Block] = field(default_factory=list)

    @property
    def lag(self) -> float:
        """How old a fresh sample may be. A clocked device sends them in packets."""
        return PATIENCE if self.clock else 0.0

    def restart(self, rate: float, clocked: bool) -> None:
        self.rate, self.clock = rate, DeviceClock(rate) if clocked else None

    def begin_at(self, time: float) -> None:
        """On a new time scale. A slow device's last reading is kept, so that the first rows have one."""
        last = (
            []
            if self.clock
            else [Block(np.array([time]), block.values[:, -1:]) for block in self.blocks[-1:]]
        )
        self.blocks, self.latest, self.heard = last, time if last else -math.inf, -math.inf
        self.restart(self.rate, self.clock is not None)

    def add(self, values: Array, arrival: float, stall: Stall | None = None) -> None:
        """`stall` is the PC's latest."""
        count, heard, self.heard = values.shape[1], self.heard, arrival
        if self.clock:
            times = self.clock.times(count, arrival)
        elif stall is None or self.latest >= stall.ended:
            times = np.full(count, arrival)
        elif count == 1 and heard < stall.ended and stall.duration * self.rate > 2:
            return  # a reply that may have been asked for before the stall, or after it
        else:  # these have queued
            times = arrival - np.arange(count)[::-1] / self.rate
        if times[0] < self.latest:
            times = np.maximum(times, self.latest)
        self.blocks.append(Block(times, values))
        self.latest = float(times[-1])


class TimeBase:
    def __init__(
        self,
        lanes: list[Lane],
        rate: float,
        data_age: float,
        start: float,
        delayed: Callable[[float], float] = lambda _: 0.0,
    ) -> None:
        """`delayed` says how much of so many last seconds the PC kept us waiting, stalls apart."""
        self._delayed = delayed
        self.unread: list[Unread] = []  # in the rows that were taken last
        self._lanes, self._period, self._data_age = lanes, 1 / rate, data_age
        self._width = sum(len(lane.rows) for lane in lanes)
        self._last = start - self._period
        self._stalls: list[Stall] = []

    @property
    def stall(self) -> Stall | None:
        return self._stalls[-1] if self._stalls else None

    @property
    def catching_up(self) -> bool:
        """The rows of the last stall are still to come."""
        return bool(self._stalls) and self._last < self._stalls[-1].ended

    def stalled(self, began: float, ended: float) -> Stall:
        """Two stalls are one, if no fresh load and stroke came between them."""
        if (last := self.stall) and any(
            lane.controls
            and lane.latest < last.ended - lane.lag
            and self._awake(lane.latest, began) < self._data_age
            for lane in self._lanes
        ):
            began = self._stalls.pop().began
        self._stalls = [s for s in self._stalls if s.ended > self._last - REMEMBERED]
        self._stalls.append(Stall(began, ended))
        return self._stalls[-1]

    def _awake(self, since: float, until: float) -> float:
        return until - since - sum(max(0.0, min(s.ended, until) - max(s.began, since)) for s in self._stalls)

    def _current(self, now: float) -> list[Lane]:
        """The devices that rows wait for."""
        ages = [self._awake(lane.latest, now) for lane in self._lanes]
        pairs = list(zip(self._lanes, ages, strict=True))
        awaiting = self.catching_up and all(age < self._data_age for lane, age in pairs if lane.controls)
        return [lane for lane, age in pairs if age < self._patience(lane, awaiting)]

    def _patience(self, lane: Lane, after_stall: bool) -> float:
        if lane.controls:
            return self._data_age
        matters = after_stall and self._stalls[-1].duration > min(NEGLIGIBLE, 0.5 / max(lane.rate, 1e-3))
        if matters and lane.rate * SLOWEST_AWAITED >= 1:
            return self._data_age + 2 / lane.rate
        return PATIENCE * (lane.rate >= 2 / PATIENCE)

    def take(self, now: float) -> Block | None:
        """The rows that are complete, or that have waited long enough."""
        current, self.unread = self._current(now), []
        front = min((lane.latest for lane in current), default=now)
        if front <= self._last:
            return None
        for lane in self._lanes:
            lane.blocks = [Block.join(lane.blocks)] if lane.blocks else []
        master = next(
            (lane for lane in current if lane.clock and abs(lane.rate * self._period - 1) < 0.01), None
        )
        own = None
        if master:
            own = master.blocks[0][slice(*master.blocks[0].time.searchsorted((self._last, front), "right"))]
        if own and own.time[0] < self._last + 5 * self._period + PATIENCE:
            times = own.time
        elif master and not own:
            return None
        else:
            end, master = own.time[0] - self._period if own else front, None
            times = (
                self._last
                + np.arange(1, min(int((end - self._last) / self._period + 1e-9), 100_000) + 1) * self._period
            )
        if not len(times):
            return None
        self._last = float(times[-1])
        values = np.empty((self._width, len(times)), np.float32)
        for lane in self._lanes:
            values[lane.rows] = own.values if own and lane is master else self._held(lane, times, now)
            if lane.blocks:
                lane.blocks = [
                    lane.blocks[0][max(0, int(lane.blocks[0].time.searchsorted(self._last, "right")) - 1) :]
                ]
        return Block(times, values)

    def _held(self, lane: Lane, times: Array, now: float) -> Array | float:
        if not lane.blocks:
            return math.nan
        block = lane.blocks[0]
        at = block.time.searchsorted(times, "right") - 1
        stale = self._data_age if lane.controls else max(2 * self._data_age, 3 / lane.rate)
        taken, held = block.time[at], block.values[:, at]
        stalls = [s for s in self._stalls if s.ended > block.time[0]]
        if not stalls and at[0] >= 0 and (times - taken <= stale).all():
            return held
        after = np.minimum(at + 1, len(block) - 1)
        age, spanned, blind = times - taken, np.zeros(len(times), bool), at < 0
        for stall in stalls:
            age = age - np.maximum(np.minimum(stall.ended, times) - np.maximum(stall.began, taken), 0.0)
            cut = (taken < stall.ended) & ((block.time[after] > stall.began) | (after == at))
            spanned |= cut & (after > at)
            if too_long(stall.duration):  # but not where the device's readings have queued
                unread = (after == at) | (block.time[after] - taken > stall.duration / 2)
                blind |= cut & unread & (times > stall.began)
            elif stall.duration > NEGLIGIBLE and lane.rate * SLOWEST_AWAITED < 1:
                blind |= cut & (after == at) & (times > stall.began)
        share = np.divide(times - taken, block.time[after] - taken, np.zeros(len(times)), where=spanned)
        values = np.where(spanned, held + share * (block.values[:, after] - held), held)
        missing = blind | (age > stale)
        if (lost := missing & (at >= 0)).any():
            # The PC is to blame where the reading would be fresh enough without its delays.
            delay = self._delayed(self._awake(float(taken[lost][0]), now))
            if len(late := times[lost & (age <= stale + (delay if delay >= BUSY * stale else 0.0))]):
                self.unread.append(Unread(lane, float(late[0]), float(late[-1])))
        return np.where(missing, np.nan, values)
