"""A test's crack gauges together: which share a crack, and what the operator's work does to each."""

from collections.abc import Collection

from daq.analysis.live.gauge import CrackGauge
from daq.analysis.live.gauge_watch import OPENING
from daq.events import event as e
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
        self._signs_known = inverted is not None
        for name in inverted or ():
            self.by_name[name].invert(True)
        self._mended: dict[str, bool] = {}  # by each gauge's last lifting

    def twins(self, gauge: CrackGauge) -> list[CrackGauge]:
        """The other gauges on its crack."""
        return [g for g in self.by_name.values() if g is not gauge and g.place.crack == gauge.place.crack]

    def apply(self, event: e.Event, carried: float) -> None:
        """After the conditioner. `carried` is the highest load so far."""
        gauges = self.by_name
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
                gauges[event.channel].invert(event.inverted)
                self._place_ends()
                self.correct()
            case e.ChannelsZeroed():
                self._place_ends()
            case e.GaugeMounted() if event.channel in gauges:
                gauges[event.channel].mounted(event.time, carried)
                self._place_ends()
            case e.GaugeReseated() if event.channel in gauges:
                gauges[event.channel].watch.reseated(
                    event.time, carried, self._mended.get(event.channel, False)
                )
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

    def width_at_mounting(self, gauge: CrackGauge) -> float:
        """Where a gauge that was mounted later began, as far as that is known."""
        if gauge.adjusted:
            return gauge.correction + gauge.watch.base
        return OPENING * any(twin.watch.opened for twin in self.twins(gauge))

    def _place_ends(self) -> None:
        """Where each gauge's range ends, now that it has a new zero."""
        for name, gauge in self.by_name.items():
            if self._rig and (ends := self._rig.channel[name].limits("length")):
                low, high = sorted(gauge.sign * (end - self._conditioner.zeros[name]) for end in ends)
                gauge.watch.ends = low + NEAR_END * (high - low), high - NEAR_END * (high - low)
