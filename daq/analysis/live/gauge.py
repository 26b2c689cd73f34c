"""One crack gauge: its sign, its correction, and where it crossed each width as the readings came."""

import math

import numpy as np

from daq.analysis.live.crossing import Crossing, Records
from daq.analysis.record.gauge_faults import BASE_ROWS
from daq.analysis.record.opening import OPENING, OPENING_NOISES
from daq.events.event import MicroscopeRead
from daq.events.samples import Array
from daq.files.method import Gauge
from daq.mechanics.section import Section, Value
from daq.signals.resting import CORRELATED, noise_of
from daq.signals.smoothing import Smoothed

SETTLING = 200  # frames
NEGLIGIBLE = 0.0005  # mm of noise
COARSEST = 0.03  # mm of resolution


class CrackGauge:
    """What it has `shown` is zeroed, and as it is wired."""

    def __init__(self, name: str, row: int, place: Gauge, section: Section | None, later: bool) -> None:
        self.name, self.row, self.place, self.later = name, row, place, later
        self.to_face = section.beta if section and place.position == "bar level" else 1.0
        per_newton = section.crack_width(section.bar_stress(section.shear_span / 2)) if section else 0.0
        self.slope = per_newton / self.to_face  # the width that a newton adds if k_b is 1
        self.smoothed = Smoothed()  # of what it has shown, in a test that we run
        self.resolution, self._repeats = math.inf, False
        self.ends = (-math.inf, math.inf)  # readings beyond which it is at the end of its range
        self.reseated: list[tuple[float, bool]] = []  # when, and whether it was mended
        self.unread: list[tuple[float, float]] = []  # times between which it was off, or the PC was late
        self._load = math.nan  # smoothed in step
        self._early: list[float] = []  # its first frames in the test
        self.sign = 1
        self.reading: MicroscopeRead | None = None
        self.correction = 0.0
        self.adjusted = False
        self.crossing: Crossing | None = None
        self.mounted_at = -math.inf
        self.zero_error = 0.0  # what noise has put into the zero of a gauge that was mounted later
        self.zero_scatter = 0.0
        # For each sign: of the samples, and of the smoothed frames.
        self._records = {sign: (Records(), Records()) for sign in (1, -1)}
        self._smoothed: list[tuple[float, float, float]] = []
        self._mounting: list[float] | None = None

    @property
    def has_read(self) -> bool:
        return self._records[1][0].highest > -math.inf

    def width(self, shown: Value) -> Value:
        """At the gauge, corrected."""
        return self.sign * shown + self.correction

    def face_width(self, shown: Value) -> Value:
        return self.width(shown) * self.to_face

    @property
    def rough(self) -> bool:
        """Its noise would reach a width before the crack does."""
        return self.smoothed.scatter.swing > 2.5 * NEGLIGIBLE

    @property
    def grain(self) -> float:
        """A gauge that never repeats a reading has none, however far apart its readings are."""
        return self.resolution if self._repeats and self.resolution < COARSEST else 0.0

    @property
    def is_open(self) -> bool:
        """Beyond its first readings, by more than concrete stretches and than its noise."""
        noise = max(self.smoothed.scatter.lasting, self.grain / 3)
        moved = self.smoothed.value - sum(self._early) / max(len(self._early), 1)
        return abs(moved) > OPENING + OPENING_NOISES * noise

    def crossing_at(
        self, face_width: float, smoothed: bool | None = None, corrected: bool = True
    ) -> Crossing | None:
        records = self._records[self.sign][self.rough if smoothed is None else smoothed]
        return records.crossing(face_width / self.to_face - self.correction * corrected)

    def mounted(self, time: float) -> None:
        self.mounted_at, self._mounting = time, []

    def smooth(self, time: float, load: float, shown: float, top: float, active: bool) -> None:
        """A frame with a reading, whose highest sample is `top`."""
        self.smoothed.add(time, shown, top, NEGLIGIBLE)
        gain = self.smoothed.gain
        self._load = load if gain == 1 else self._load + gain * (load - self._load)
        if active:
            self._smoothed.append((time, self._load, self.smoothed.value))
            if len(self._early) < BASE_ROWS and not (self._early and self.is_open):
                self._early.append(shown)

    def take_frames(self, shown: Array, smallest: Array) -> None:
        """Each one's mean, and its smallest step between two samples."""
        if len(smallest := smallest[read := ~np.isnan(shown)]):
            self.resolution = min(self.resolution, float(smallest.min()))
            self._repeats |= bool(smallest.max() == math.inf)
        if self._mounting is not None:
            self._settle(self._mounting, shown[read])

    def _settle(self, frames: list[float], shown: Array) -> None:
        """It was zeroed on a moment's readings. Its rest afterwards shows how far out that was."""
        frames += shown[: SETTLING - len(frames)].tolist()
        rest = np.array(frames[: len(frames) // 5 * 5])  # so that its crossing does not move with each frame
        noisy = (noise := noise_of(rest)) > NEGLIGIBLE
        self.zero_error = float(rest.mean()) if noisy else 0.0
        self.zero_scatter = CORRELATED * noise / math.sqrt(len(rest)) if noisy else 0.0
        if len(frames) == SETTLING:
            self.rest_over()

    def rest_over(self) -> None:
        self._mounting = None

    def take_samples(self, time: Array, load: Array, shown: Array, extremes: tuple[float, float]) -> None:
        """Those of the frames that were just taken. `extremes` are the lowest and the highest."""
        smoothed, self._smoothed = self._smoothed, []
        widths = [frame[2] for frame in smoothed] or [math.nan]
        for sign, (samples, frames) in self._records.items():
            samples.add(time, load, shown if sign > 0 else -shown, sign * extremes[sign > 0])
            top = max(widths) if sign > 0 else -min(widths)
            if top > frames.highest:
                times, loads, values = np.array(smoothed).T
                frames.add(times, loads, sign * values, top)
            elif smoothed:
                frames.pass_by(*smoothed[-1][:2], sign * smoothed[-1][2])
