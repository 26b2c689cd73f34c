"""The operator's work on the instruments: zeroing, the microscope, mounting and re-seating.

Each method checks a command and returns the event that records it.
"""

import math
from collections import deque

import numpy as np

from daq.analysis.analyzer import Analyzer
from daq.analysis.frames import FASTEST, sparse
from daq.errors import InputError, Refused, suggest
from daq.files import units
from daq.files.rig import Rig
from daq.sequence.commands import Command
from daq.sequence.contact import Contact
from daq.sequence.plan import Expectation
from daq.stream import Block, Event

AVERAGED = 0.5  # s
SHUNT_TOLERANCE = 0.01
PLAUSIBLE_DIFFERENCE = 0.15  # mm between the microscope and a mounted gauge
PLAUSIBLE_WIDTH = 2.0
NEARER = 0.03  # mm


class Questioned(Refused):
    """The command looks like a mistake. It goes through if it is sent again, confirmed."""


def length(command: Command) -> float:
    try:
        return units.quantity(command.value or "", "length")
    except InputError as error:
        raise Refused(str(error)) from None


class Instruments:
    def __init__(self, analyzer: Analyzer, rig: Rig, expected: Expectation) -> None:
        self._analyzer, self._rig, self._expected = analyzer, rig, expected
        self._recent: deque[Block] = deque()
        self.contact = Contact(analyzer, expected)

    def keep(self, block: Block) -> None:
        """Before the analysis has seen the block."""
        if self._rig.rate > FASTEST and not (block := sparse(block, self._analyzer.time)):
            return
        self._recent.append(block)
        while self._recent[0].time[-1] < block.time[-1] - AVERAGED:
            self._recent.popleft()

    def calibrated(self) -> dict[str, float]:
        """Each channel's recent median, before zeroing."""
        if not self._recent:
            raise Refused("No readings have arrived yet. Wait a moment.")
        block = Block.join(list(self._recent))
        raw = block.values[:, block.time >= block.time[-1] - AVERAGED]
        medians = np.median(self._analyzer.conditioner.calibrated(raw), axis=1)
        return dict(zip(self._analyzer.index, medians.tolist(), strict=True))

    def _event(self, kind: str, **data: object) -> Event:
        return Event(self._analyzer.time, kind, data)

    def _named(self, command: Command, among: list[str], default: str | None = None) -> str:
        name = command.channel or default
        if name not in among:
            hint = suggest(name or "", among) if among else "None is waiting for it."
            raise Refused(f"{command.command} does not apply to {name or 'an unnamed channel'}. {hint}")
        return name or ""

    def _reading(self, name: str) -> float:
        value = self.calibrated()[name]
        if math.isnan(value):
            raise Refused(f"{name} gives no reading. Check its cable and its range.")
        return value

    def require(self, *names: str) -> None:
        for name in names:
            self._reading(name)

    def approach(self) -> None:
        """Before the ram sets off to find the beam."""
        self.require("load", "stroke")
        self.contact.set_off(self.calibrated())

    def zero(self) -> Event:
        load, expected = self.contact.offset(self._reading("load")), self._expected
        if abs(load) > max(0.2 * expected.cracking_load, 0.005 * self._rig.limits.load):
            raise Refused(
                f"The load cell reads {load / 1e3:.1f} kN, too much for an offset. "
                "Take the shunt off, or back the ram off."
            )
        off = self._analyzer.conditioner.off
        zeros = {n: v for n, v in self.calibrated().items() if n not in off and not math.isnan(v)}
        return self._event("zero", why="start", zeros=zeros | {"load": load})

    def seated(self) -> Event:
        zeros = {
            n: v for n, v in self.calibrated().items() if n in ("stroke", "deflection") and not math.isnan(v)
        }
        return self._event("zero", why="seat", zeros=zeros)

    def shunt(self, command: Command) -> Event:
        name = self._named(command, [n for n in self._analyzer.index if self._rig.channel[n].shunt])
        if not self._analyzer.progress.zeroed:
            raise Refused("Zero the channels first, with the shunt off.")
        stored = self._rig.channel[name].value_of("shunt", self._rig.kind_of(name)) or math.nan
        error = (self._reading(name) - self._analyzer.conditioner.zeros[name]) / stored - 1
        return self._event("shunt", channel=name, error_percent=100 * error, ok=abs(error) <= SHUNT_TOLERANCE)

    def microscope(self, command: Command, at_rest: bool) -> Event:
        analyzer = self._analyzer
        asked = [ask.split()[1] for ask in analyzer.progress.pending if ask.startswith("microscope")]
        name = self._named(command, list(analyzer.gauges), asked[0] if asked else "crack1")
        gauge, width = analyzer.gauges[name], length(command)
        if not 0 <= width <= 25:
            raise Refused("A crack width lies between 0 and 25 mm. Check the reading and its unit.")
        if gauge.reading and name not in asked:  # a correction of what was typed before
            time, shown = gauge.reading.time, gauge.reading.shown
            before, now = gauge.reading.width, analyzer.frame[gauge.row] + gauge.correction
            if abs(width - now) < min(NEARER, abs(width - before) - NEARER) and not command.confirmed:
                raise Questioned(
                    f"{width:.3f} mm looks like the crack as it is now. It would replace the earlier "
                    f"reading of {before:.3f} mm, which is right only if that was mistyped. Replace it?"
                )
        elif not at_rest:
            raise Refused("Hold the test before reading the crack.")
        elif name in analyzer.conditioner.off:
            time, shown = analyzer.time, analyzer.progress.lifted.get(name, 0.0)
        else:
            time, shown = analyzer.time, self.calibrated()[name] - analyzer.conditioner.zeros[name]
        compared = not gauge.later and abs(width - shown) > PLAUSIBLE_DIFFERENCE
        if (compared or width > PLAUSIBLE_WIDTH) and not command.confirmed:
            against = f"{name} shows {shown:.3f} mm" if compared else "that is very wide"
            raise Questioned(f"You entered {width:.3f} mm, but {against}. Is the reading right?")
        # A dead gauge cannot be corrected, but a second one can still start from the reading.
        return self._event(
            "microscope",
            gauge=name,
            width_mm=width,
            gauge_mm=None if math.isnan(shown) else shown,
            read_s=time,
            at_notch=command.at_notch,
        )

    def mount(self, command: Command) -> Event:
        waiting = [ask.split()[1] for ask in self._analyzer.progress.pending if ask.startswith("mount")]
        name = self._named(command, waiting, waiting[0] if waiting else None)
        return self._event("zero", why="mount", zeros={name: self._reading(name)})

    def lift(self, command: Command) -> Event:
        analyzer = self._analyzer
        movable = [c.name for c in analyzer.setup.columns if c.kind == "length" and c.name != "stroke"]
        name = self._named(command, [n for n in movable if n not in analyzer.conditioner.off])
        return self._event("lift", channel=name, value=self._reading(name) - analyzer.conditioner.zeros[name])

    def reseat(self, command: Command) -> Event:
        lifted = self._analyzer.progress.lifted
        name = self._named(command, list(lifted), next(iter(lifted), None))
        if math.isnan(self.calibrated()[name]):
            if not command.confirmed:
                raise Questioned(f"{name} gives no reading. Go on without it for the rest of the test?")
            return self._event("given_up", channel=name)
        return self._event("zero", why="reseat", zeros={name: self._reading(name) - lifted[name]})
