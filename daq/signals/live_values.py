"""What the meters show of a device between tests: each input's last second, before any calibration."""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from daq.events.samples import Array, known
from daq.signals.repeats import RepeatWatch

WINDOW = 1.0  # s
FEWEST = 4  # samples in a window, however slow the device
PARTS = 5
COUNTED = 3.0  # s over which the rate is measured
LATEST = 0.2
REMEMBERED = 30.0  # s for which the packet that came quickest shows how late the others are
JUMP = 10  # times the usual change from one sample to the next


@dataclass(frozen=True)
class LiveValue:
    latest: float | None  # the mean of the last moment
    mean: float | None  # over the window, unless a reading in it is missing
    noise: float | None  # the standard deviation of one reading, about the trend
    drift: float | None  # how far it has moved within the window, apart from that noise
    step: float | None  # the smallest seen since connecting
    rate: float | None  # of new readings
    window: float
    age: float | None  # s since the window's first sample was taken, which may be long before it came


class _Packet(NamedTuple):
    arrival: float
    taken: float  # its last sample
    values: Array


class _Lateness:
    """How long the packets of a clocked device have queued, as its count of samples shows."""

    def __init__(self, rate: float) -> None:
        self._period, self._count = 1 / rate, 0
        self._quickest: deque[tuple[float, float]] = deque()  # arrivals, and their offsets in rising order

    def of(self, arrival: float, count: int) -> float:
        self._count += count
        offset, quickest = arrival - self._count * self._period, self._quickest
        while quickest and quickest[-1][1] >= offset:
            quickest.pop()
        quickest.append((arrival, offset))
        while quickest[0][0] < arrival - REMEMBERED:
            quickest.popleft()
        return offset - quickest[0][1]


def _noises_and_drifts(samples: Array, steps: Array) -> tuple[Array, Array]:
    """A jump counts as drift, and never as noise."""
    count = samples.shape[1]
    along, about = np.linspace(-0.5, 0.5, count), samples - samples.mean(axis=1)[:, None]
    drifts = (about * along).sum(axis=1) / np.sum(along**2)
    about -= drifts[:, None] * along
    if count >= PARTS * FEWEST:  # a jump spoils only one part's noise, and shows between their means
        parts = np.array_split(np.arange(count), PARTS)
        # It tilts the trend too, so they are taken with and without that.
        spreads = [[rows[:, part].std(axis=1, ddof=1) for part in parts] for rows in (about, samples)]
        noises = np.median(spreads, axis=1).min(axis=0)
        return noises, np.ptp([samples[:, part].mean(axis=1) for part in parts], axis=0)
    noises, changes = np.sqrt((about**2).sum(axis=1) / max(1, count - 2)), np.abs(np.diff(samples))
    jumps = changes > JUMP * np.maximum(np.median(changes, axis=1), steps)[:, None]
    calm = np.sqrt(np.where(jumps, 0.0, changes**2).sum(axis=1) / (2 * (~jumps).sum(axis=1)))
    jumped = jumps.any(axis=1)
    return np.where(jumped, calm, noises), np.where(jumped, changes.max(axis=1), drifts)


class LiveValues:
    def __init__(self, inputs: int) -> None:
        self._packets: deque[_Packet] = deque()
        self._steps = np.full(inputs, np.inf)
        self._lateness: _Lateness | None = None
        self._watch: RepeatWatch | None = None

    def connected(self, rate: float, clocked: bool) -> None:
        self._lateness = _Lateness(rate) if clocked else None
        self._watch = RepeatWatch(rate)

    def add(self, arrival: float, values: Array) -> None:
        if self._watch:
            self._watch.add(values)
        packets = self._packets
        late = self._lateness.of(arrival, values.shape[1]) if self._lateness else 0.0
        packets.append(_Packet(arrival, arrival - late, values))
        while len(packets) > FEWEST and packets[0].arrival < arrival - COUNTED:
            packets.popleft()

    def values(self, now: float) -> list[LiveValue]:
        packets = list(self._packets)
        span = packets[-1].arrival - packets[0].arrival if packets else 0.0
        if not span or now - packets[-1].arrival > max(WINDOW, 3 * span / (len(packets) - 1)):
            return [LiveValue(None, None, None, None, None, None, WINDOW, None)] * len(self._steps)
        samples = np.concatenate([packet.values for packet in packets], axis=1, dtype=float)
        ends = np.cumsum([packet.values.shape[1] for packet in packets])
        rate = float(ends[-1] - ends[0]) / span
        first = max(0, samples.shape[1] - max(FEWEST, round(WINDOW * rate)))
        samples, oldest = samples[:, first:], int(ends.searchsorted(first, "right"))
        age = now - packets[oldest].taken + float(ends[oldest] - 1 - first) / rate
        changes = np.abs(np.diff(samples))
        self._steps = np.minimum(self._steps, np.where(changes > 0, changes, np.inf).min(axis=1))
        latest = samples[:, -max(1, round(LATEST * rate)) :].mean(axis=1)
        rows = np.column_stack(
            (
                latest,
                samples.mean(axis=1),
                *_noises_and_drifts(samples, self._steps),
                np.where(self._steps < np.inf, self._steps, np.nan),
            )
        )
        rates = [rate / self._watch.repeats(row).samples if self._watch else rate for row in range(len(rows))]
        return [
            LiveValue(known(a), known(b), known(c), known(d), known(e), own, max(WINDOW, FEWEST / rate), age)
            for (a, b, c, d, e), own in zip(rows.tolist(), rates, strict=True)
        ]
