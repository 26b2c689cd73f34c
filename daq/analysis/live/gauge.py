"""One crack gauge: its sign, its correction, and where it crossed each width as the readings came."""

import math

import numpy as np

from daq.analysis.live.crossing import Crossing, Records
from daq.analysis.live.gauge_watch import NEGLIGIBLE, GaugeWatch
from daq.analysis.live.slips import SMALL_SLIP
from daq.events.event import MicroscopeRead
from daq.events.samples import Array
from daq.files.method import Gauge
from daq.mechanics.section import Section, Value
from daq.signals.resting import CORRELATED

SETTLING = 200  # frames


class CrackGauge:
    """What it has `shown` is zeroed, and as it is wired."""

    def __init__(self, name: str, row: int, place: Gauge, section: Section | None, later: bool) -> None:
        self.name, self.row, self.place, self.later = name, row, place, later
        self.to_face = section.beta if section and place.position == "bar level" else 1.0
        per_newton = section.crack_width(section.bar_stress(section.shear_span / 2)) if section else 0.0
        self.watch = GaugeWatch(per_newton / self.to_face, later)
        self.sign = 1
        self.reading: MicroscopeRead | None = None
        self.correction = 0.0
        self.adjusted = False
        self.crossing: Crossing | None = None
        self.mounted_at = -math.inf
        self.load_before = -math.inf  # the highest before it was mounted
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
        return self.watch.width.scatter.swing > 2.5 * NEGLIGIBLE

    def crossing_at(
        self, face_width: float, smoothed: bool | None = None, corrected: bool = True
    ) -> Crossing | None:
        records = self._records[self.sign][self.rough if smoothed is None else smoothed]
        found = records.crossing(face_width / self.to_face - self.correction * corrected)
        if found and corrected and found.time < self.spoilt_at:
            found = records.crossing(face_width / self.to_face)
            return found if found and found.time < self.spoilt_at else None
        return found

    @property
    def spoilt_at(self) -> float:
        """When a fault began that the microscope has made good. That correction is no earlier reading's."""
        read_at = self.reading.read_at if self.reading and abs(self.correction) > SMALL_SLIP else -math.inf
        uncured = (t.since for t in self.watch.faults.values() if not (t.mended and t.until <= read_at))
        return max((since for since in uncured if since <= read_at), default=-math.inf)

    def invert(self, inverted: bool) -> None:
        if inverted != (self.sign < 0):
            self.sign = -self.sign
            self.watch.turn()

    def mounted(self, time: float, highest_load: float) -> None:
        self.mounted_at, self.load_before, self._mounting = time, highest_load, []

    def take_frame(
        self, time: float, load: float, shown: float, top: float, step: float, active: bool
    ) -> None:
        """One with a reading. `top` is its highest sample, and `step` its smallest between two."""
        watch = self.watch
        watch.measure(time, load, self.sign * shown, top - shown, step)
        if active:
            self._smoothed.append((time, watch.load, self.sign * watch.width.value))
        if self._mounting is not None:
            self._settle(self._mounting, shown)

    def _settle(self, frames: list[float], shown: float) -> None:
        """It was zeroed on a moment's readings. Its rest afterwards shows how far out that was."""
        frames.append(shown)
        noise = self.watch.width.scatter.size
        if noise > NEGLIGIBLE and len(frames) % 5 == 0:
            self.zero_error = float(np.mean(frames))
            self.zero_scatter = CORRELATED * noise / math.sqrt(len(frames))
        if len(frames) >= SETTLING:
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
