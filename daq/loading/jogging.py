"""The ram between tests: jog, unload and park, within the rig's limits. No I/O and no clock, as in the core.

There is no specimen to size a limit from, and no zero. So the load's offset counts as nothing until the ram
has backed away with no change in the reading, and a move towards the beam ends at the rig's contact load.
"""

import math
from collections.abc import Iterator
from enum import Enum

import numpy as np

from daq.errors import Questioned, Refused
from daq.events.causes import Because, Cause, LoadsBackwards, PcStalled, Stated, Touched
from daq.events.event import Event, RigFault, Stalled
from daq.events.orders import Halt, Move, Order, Release
from daq.events.samples import FRAME, Array, Block, frame_of
from daq.files.setup import Setup
from daq.loading import motions
from daq.loading.contact import CLEAR, Contact
from daq.loading.limits import LimitWatch
from daq.loading.load_control import LoadControl
from daq.loading.ram import MAX_JOG, NO_READING, PARKING
from daq.messages import Message, kN, mm
from daq.procedure.expectation import Expectation
from daq.signals.conditioning import Conditioner

Orders = Iterator[Order]
UNLOADING_SPEED = 0.2  # mm/s
LARGEST_OFFSET = 0.01  # of the load limit
DOUBTED = (
    "The load cell cannot be trusted, and the beam may be loaded. Jog away from it, or park. "
    "Then mend the load's reading, and take command again."
)


class Standing(Enum):
    HOLDING = "holding"
    JOGGING = "jogging"
    UNLOADING = "unloading"
    PARKING = "parking"
    STOPPED = "stopped"  # until the operator resumes


class Jogging:
    def __init__(self, setup: Setup) -> None:
        assert setup.rig
        self._limits, self._names = setup.rig.limits, setup.names
        self._conditioner, expected = Conditioner(setup), Expectation.without_a_beam(self._limits.contact)
        self._control = LoadControl(self._limits, expected, native_force=False)
        self._watch, self._gauges = LimitWatch(self._limits, self._limits.load), Contact(setup, expected)
        self.standing = Standing.HOLDING
        self.cause: Cause | None = None
        self._frame: list[Block] = []
        self._means: dict[str, float] = {}
        self._position = math.nan  # in the last sample
        self._free = 0.0  # what the load reads with the ram off the beam, at most
        self._anchor = (0.0, 0.0)  # the position and load from which the ram has backed away
        self._jog, self._began_at = motions.Jog(self._control, 0.0, 0.0), 0.0
        self._inward = False
        self._doubted = False  # the load cell has failed to show a load
        self._awake_from = -math.inf
        self._varied = self._was_varied = False  # the load's reading: in the last frame, and ever
        self._noisy = False  # as this move began
        self._alike = 0  # frames running in which it has not

    @property
    def moving(self) -> bool:
        return self.standing not in (Standing.HOLDING, Standing.STOPPED)

    @property
    def reads(self) -> bool:
        """The load and the stroke are both known."""
        return "load" in self._means and not math.isnan(self._position) and self._control.measured

    # On every sample

    def early_check(self, channel: str, raw: Array, late: bool) -> Cause | None:
        if not self.moving:
            return None
        ends = (
            self._conditioner.one(self._names.index(channel), float(end)) for end in (raw.min(), raw.max())
        )
        return self._watch.passed(channel, *ends, fixed_only=late)

    def feed(self, block: Block) -> Orders:
        values = self._conditioner.calibrated(block.values)
        load, self._position = values[0], float(values[1, -1])
        if self.moving and (breach := self._watch.breach(load, values[1])):
            yield from self.stop(breach[1])
        elif self.moving and self._inward:
            contact = self._limits.contact
            if load.max() > min(self._free, self._began_at) + contact:
                yield from self._rest(Touched(contact))
            elif load.min() < self._began_at - contact:
                self._doubted = True
                yield from self.stop(LoadsBackwards())
        self._frame.append(Block(block.time, values))
        if frame_of(block.time[-1:]) > frame_of(self._frame[0].time[:1]):
            joined = Block.join(self._frame)
            self._frame = [joined[-1:]]
            yield from self._tick(joined)

    def notice(self, event: Event) -> Orders:
        if isinstance(event, RigFault):
            yield from self.stop(Stated(event.reason))
        elif isinstance(event, Stalled):
            self._awake_from = event.ended
            if event.too_long and self.moving:
                yield from self.stop(PcStalled(event.duration))

    # On every frame

    def _tick(self, frame: Block) -> Orders:
        means = zip(self._names, frame.values.mean(axis=1).tolist(), strict=True)
        self._means = {name: value for name, value in means if not math.isnan(value)}
        if not {"load", "stroke"} <= self._means.keys():
            return
        control, load = self._control, self._means["load"]
        self._free, self._varied = min(self._free, load), bool(np.ptp(frame.values[0]))
        self._was_varied |= self._varied
        late = frame.time[0] < self._awake_from or frame.time[-1] - frame.time[0] > 2 * FRAME
        # It is told no load, since it would judge a frozen one by a beam's stiffness.
        cause: Cause | None = control.observe(
            0.0, self._position if control.halted else self._means["stroke"], late
        )
        if not self.moving:
            return
        if cause := cause or (self._blind() if self._inward else None):
            yield from self.stop(cause)
            return
        clear = not self._inward and self._backed_clear(load)
        loaded = load > self._free + self._limits.contact / 2
        fastest = (
            UNLOADING_SPEED if loaded or self._doubted or self.standing is Standing.UNLOADING else math.inf
        )
        if self.standing is Standing.UNLOADING and clear:
            yield from self._rest(Because.SLACK if loaded else Because.UNLOADED)
        elif isinstance(move := self._jog.advance(fastest), Move):
            self._watch.expect(control.position, control.setpoint, control.speed)
            yield move
        else:
            ends = {Standing.PARKING: Because.PARKED, Standing.UNLOADING: Because.FURTHEST_BACK}
            yield from self._rest(ends.get(self.standing))

    def _blind(self) -> Cause | None:
        """The load cell would not show the beam."""
        self._alike = 0 if self._varied else self._alike + self._noisy
        cause = Because.LOAD_FROZEN if self._alike >= 2 else self._gauges.unseen_load(self._means)
        self._doubted |= cause is not None
        return cause

    def _backed_clear(self, load: float) -> bool:
        """The ram has gone some way back, and the reading has stayed. If small, it is the offset."""
        position, contact = self._control.position, self._limits.contact
        if abs(load - self._anchor[1]) > contact / 2:
            self._anchor = position, load
        if position > self._anchor[0] - CLEAR:
            return False
        if load <= max(contact, LARGEST_OFFSET * self._limits.load):
            self._free = load
        return True

    # The operator's commands. Each raises Refused before any order, if at all.

    def stop(self, cause: Cause | None) -> Orders:
        yield Halt(latch=True)
        if self.standing is not Standing.STOPPED:
            self._stand(Standing.STOPPED, cause)

    def hold(self) -> Orders:
        if self.moving:
            yield from self._rest(Because.HELD)

    def resume(self) -> Orders:
        if self.standing is Standing.STOPPED:
            if not self.reads:
                raise Refused(NO_READING)
            yield Release()
            self._stand(Standing.HOLDING, None)

    def jog(self, distance: float, confirmed: bool) -> Orders:
        load, limits = self._ready(), self._limits
        goal = self._position + distance
        if not 0.03 < abs(distance) <= MAX_JOG:
            raise Refused(Message("A jog is over {}, and at most {}.", mm(0.03), mm(MAX_JOG)))
        if goal > limits.stroke_max if distance > 0 else goal < limits.stroke_min:
            raise Refused("That jog would pass the stroke limit.")
        if distance > 0 and self._doubted:
            raise Refused(DOUBTED)
        if distance > 0 and load > self._free + limits.contact:
            raise Refused(
                Message(
                    "The load reads {:.2f}, so the ram may be on the beam. Unload first. If the ram is "
                    "clear, that also shows that this is only the load cell's offset.",
                    kN(load / 1e3),
                )
            )
        if distance > 0 and not (self._was_varied or confirmed):
            raise Questioned(
                "The load has read exactly the same all along. If its cell is dead, the ram will not stop "
                "at the beam. Jog all the same?"
            )
        yield from self._set_off(Standing.JOGGING, goal)

    def unload(self) -> Orders:
        if self._doubted:
            raise Refused(DOUBTED)
        if self._ready() <= self._free + self._limits.contact / 2:
            raise Refused("There is no load to take off.")
        yield from self._back_to(self._limits.stroke_min + PARKING, Standing.UNLOADING)

    def park(self) -> Orders:
        self._ready()
        limits = self._limits
        yield from self._back_to(
            limits.stroke_min + PARKING if limits.park is None else limits.park, Standing.PARKING
        )

    def _back_to(self, goal: float, standing: Standing) -> Orders:
        if self._position < goal + 0.05:
            where = "its parking position" if standing is Standing.PARKING else "its stroke limit"
            raise Refused(f"The ram is as far back as {where} already.")
        yield from self._set_off(standing, goal)

    def _ready(self) -> float:
        if self.standing is Standing.STOPPED:
            raise Refused("The ram is stopped. Resume first.")
        if self.moving:
            raise Refused("The ram is still moving. Wait, or hold it.")
        if not self.reads:
            raise Refused(NO_READING)
        return self._means["load"]

    def _set_off(self, standing: Standing, goal: float) -> Orders:
        load = self._means["load"]
        self._jog = motions.Jog(self._control, self._position, goal - self._position)
        self._inward, self._began_at = self._jog.towards, load
        self._anchor, self._noisy, self._alike = (self._position, load), self._varied, 0
        self._watch.restore()
        self._watch.allow_retreat(load, self._position)
        self._gauges.set_off(self._means)
        yield Release()
        self._stand(standing, None)

    def _rest(self, cause: Cause | None) -> Orders:
        yield Halt()
        self._stand(Standing.HOLDING, cause)

    def _stand(self, standing: Standing, cause: Cause | None) -> None:
        self.standing, self.cause = standing, cause
        self._control.halt()
        self._watch.stand()
