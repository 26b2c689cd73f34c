"""A test's crack gauges together: which share a crack, and what the operator's work does to each."""

import math
from collections.abc import Collection

from daq.analysis.live.gauge import CrackGauge
from daq.analysis.record.opening import OPENING, Mounting
from daq.events import event as e
from daq.events.samples import FRAME
from daq.files.setup import Setup
from daq.mechanics.section import Section
from daq.signals.conditioning import Conditioner

NEAR_END = 0.03  # of a range


class GaugeSet:
    def __init__(
        self,
        setup: Setup,
        section: Section | None,
        conditioner: Conditioner,
        inverted: Collection[str] | None,
    ) -> None:
        """`inverted` are the gauges that the whole test has shown to be so, if it has been seen before."""
        self._rig, self._section, self._conditioner = setup.rig, section, conditioner
        self.by_name = {
            name: CrackGauge(name, conditioner.index[name], place, section, name in setup.mounted_later)
            for name, place in setup.gauges.items()
        }
        for name in conditioner.off & self.by_name.keys():
            self.by_name[name].unread.append((-math.inf, math.inf))
        self._signs_known = inverted is not None
        for name in inverted or ():
            self.by_name[name].sign = -1
        self._mended: dict[str, bool] = {}  # by each gauge's last lifting

    def twins(self, gauge: CrackGauge) -> list[CrackGauge]:
        """The other gauges on its crack."""
        return [g for g in self.by_name.values() if g is not gauge and g.place.crack == gauge.place.crack]

    def apply(self, event: e.Event) -> None:
        """After the conditioner."""
        gauges = self.by_name
        for name, gauge in gauges.items():
            was_off = bool(gauge.unread) and gauge.unread[-1][1] == math.inf
            if name in self._conditioner.off and not was_off:
                gauge.unread.append((event.time - FRAME, math.inf))
            elif was_off and name not in self._conditioner.off:
                gauge.unread[-1] = gauge.unread[-1][0], event.time + 2 * FRAME
        match event:
            case e.StepBegan() | e.StateChanged() | e.GaugeLifted() | e.AlarmRaised() | e.Reopened():
                for gauge in gauges.values():
                    gauge.rest_over()
                if isinstance(event, e.GaugeLifted):
                    self._mended[event.channel] = bool(event.mended)
            case e.MicroscopeRead():
                gauges[event.gauge].reading = event
                self.correct()
            case e.GaugeInverted() if not self._signs_known:
                gauges[event.channel].sign = -1 if event.inverted else 1
                self._place_ends()
                self.correct()
            case e.ChannelsZeroed():
                self._place_ends()
            case e.GaugeMounted() if event.channel in gauges:
                gauges[event.channel].mounted(event.time)
                self._place_ends()
            case e.GaugeReseated() if event.channel in gauges:
                gauges[event.channel].reseated.append((event.time, self._mended.get(event.channel, False)))
                self._place_ends()

    def correct(self) -> None:
        """By the microscope: a gauge's own reading, or that of its twin if it was mounted later."""
        for gauge in self.by_name.values():
            read = next((g for g in (gauge, *self.twins(gauge)) if g.reading), None)
            if gauge.reading and gauge.reading.shown is not None:
                gauge.correction = gauge.reading.width - gauge.sign * gauge.reading.shown
            elif gauge.later and read and read.reading:
                gauge.correction = read.reading.width * read.to_face / gauge.to_face
            else:
                continue
            gauge.adjusted = True
            if not gauge.reading or gauge.reading.scatter is None:
                gauge.correction -= gauge.sign * gauge.zero_error
        for gauge in self.by_name.values():
            gauge.crossing = gauge.crossing_at(self._section.target_width) if self._section else None

    def mounting(self, gauge: CrackGauge, late: list[tuple[float, float]]) -> Mounting:
        """`late` are the times between which the PC did not read it."""
        began_at = gauge.correction if gauge.adjusted else OPENING * bool(self.twins(gauge))
        return Mounting(
            sign=gauge.sign,
            crossed_at=gauge.crossing.time if gauge.crossing else math.inf,
            slope=gauge.slope,
            later=gauge.later,
            width=began_at if gauge.later else 0.0,
            grain=gauge.grain,
            ends=gauge.ends,
            reseated=tuple(gauge.reseated),
            excused=(*gauge.unread, *late),
        )

    def _place_ends(self) -> None:
        """Where each gauge's range ends, now that it has a new zero."""
        for name, gauge in self.by_name.items():
            if self._rig and (ends := self._rig.channel[name].limits("length")):
                low, high = sorted(gauge.sign * (end - self._conditioner.zeros[name]) for end in ends)
                gauge.ends = low + NEAR_END * (high - low), high - NEAR_END * (high - low)
