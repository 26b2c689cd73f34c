"""A corrected test as it would have run with all its corrections known from the start.

Half of them, such as the right specimen with the wrong microscope reading, give a k_b that it never had.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from daq.analysis.analyzer import Analyzer
from daq.analysis.evaluation import Evaluation
from daq.analysis.record.cleaning import Span
from daq.events.event import Entry, GaugeInverted, MicroscopeRead
from daq.events.samples import Block
from daq.files.setup import Setup


@dataclass(frozen=True)
class Hindsight:
    setup: Setup
    inverted: tuple[str, ...] | None = None  # None leaves it to the test's own events
    readings: tuple[MicroscopeRead, ...] = ()  # each gauge's last, where that was entered later
    set_aside: tuple[Span, ...] = ()

    @classmethod
    def of(cls, whole: Evaluation) -> "Hindsight | None":
        """None if no amendment or glitch bears on what the test showed."""
        gauges = whole.analyzer.gauges.values()
        turned_later = any(event.entered for event in whole.of_type(GaugeInverted))
        found = cls(
            whole.setup,
            tuple(gauge.name for gauge in gauges if gauge.sign < 0) if turned_later else None,
            tuple(gauge.reading for gauge in gauges if gauge.reading and gauge.reading.entered),
            whole.analyzer.record.set_aside,
        )
        return found if whole.amended_setup or found != cls(whole.setup) else None

    def begin(self) -> Evaluation:
        return Evaluation(self.setup, Analyzer(self.setup, inverted=self.inverted, set_aside=self.set_aside))

    def over(self, entries: Iterable[Entry], after: float) -> Iterator[Entry]:
        """Any part of the recording. `after` is the time of the last sample before it."""
        corrected = {reading.gauge for reading in self.readings}
        for entry in entries:
            if isinstance(entry, Block):
                yield from self._with_readings(entry, after)
                after = float(entry.time[-1])
            elif not (isinstance(entry, MicroscopeRead) and entry.gauge in corrected):
                yield entry

    def _with_readings(self, block: Block, after: float) -> Iterator[Entry]:
        due = [reading for reading in self.readings if after < reading.read_at <= block.time[-1]]
        for reading in sorted(due, key=lambda reading: reading.read_at):
            cut = int(block.time.searchsorted(reading.read_at, "right"))
            if cut:
                yield block[:cut]
            yield replace(reading, time=reading.read_at)
            block = block[cut:]
        if len(block):
            yield block
