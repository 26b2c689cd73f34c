"""What the ram does for each goal, frame by frame. A `tick` gives an order, or says how it arrived."""

import math
from abc import ABC, abstractmethod

from daq.events.orders import Halt, Move
from daq.events.samples import FRAME
from daq.loading.load_control import EDGE, LOOKAHEAD, LoadControl
from daq.procedure.expectation import Expectation
from daq.procedure.goals import Arrival, Cycle, RampStroke
from daq.procedure.reading import Reading

SEATING_SPEED = 0.03  # mm/s
SEATING_ROOM = 0.1  # of the method's stroke
SLACK_TRAVEL = 0.5  # mm
UNLOADING_TIME = 30.0  # s
JOG_SPEEDS = (1.0, 0.2)  # away from the beam, and towards it
JOG_TOLERANCE = 0.001  # mm
CATCHING_UP = 0.5  # s that a jog waits for a ram that lags, or whose reading is coarser than that


class Motion(ABC):
    def restart(self) -> None:  # noqa: B027 (most have nothing to remember)
        """After a pause: go on from the measured values, without a bump."""

    def after_stall(self) -> None:  # noqa: B027
        """The same, so that what a stall of the PC has cost is not made up."""

    @abstractmethod
    def tick(self, reading: Reading) -> Move | Halt | Arrival | None: ...


def brisk(load: float, expected: Expectation) -> float:
    """The rate at which a load comes off, or goes back on, outside the method."""
    return max(load, expected.cracking_load) / UNLOADING_TIME


class Stay(Motion):
    def tick(self, reading: Reading) -> None:
        return None


class Jog(Motion):
    """It ends once the ram has caught up with its last move, since the halt that follows cuts that short."""

    def __init__(self, control: LoadControl, position: float, distance: float) -> None:
        self._control, self._goal, self.towards = control, position + distance, distance > 0
        self._setpoint, self._waited = math.inf, 0.0

    def tick(self, reading: Reading) -> Move | Arrival:
        return self.advance()

    def advance(self, fastest: float = math.inf) -> Move | Arrival:
        control = self._control
        sign = 1 if self.towards else -1
        left = sign * (self._goal - control.setpoint)
        if left < 1.5 * EDGE:  # a move may have to end that far from a stroke limit
            self._waited += FRAME * math.isclose(control.setpoint, self._setpoint, abs_tol=1e-9)
            if abs(self._goal - control.position) < JOG_TOLERANCE or self._waited > CATCHING_UP:
                return Arrival.REACHED
        self._setpoint = control.setpoint
        return control.travel(sign * min(fastest, JOG_SPEEDS[self.towards]), max(0.0, left))


class Seat(Motion):
    def __init__(self, control: LoadControl, expected: Expectation, gap: float = 0.0) -> None:
        """`gap` is the travel that is known to be through the air."""
        self._control, self._load = control, expected.seating_load
        self._room = gap + SEATING_ROOM * expected.max_stroke
        self.restart()

    def restart(self) -> None:
        self._from = self._control.position

    def tick(self, reading: Reading) -> Move | Arrival:
        control = self._control
        if control.load >= self._load:
            return Arrival.REACHED
        return (
            Arrival.NO_CONTACT
            if control.position > self._from + self._room
            else control.travel(SEATING_SPEED)
        )


class Settle(Motion):
    """Before hands go near the beam: the halt is repeated, and the last move has had time to run out."""

    def __init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        self._frames = 0

    def tick(self, reading: Reading) -> Halt | Arrival | None:
        self._frames += 1
        if self._frames * FRAME > LOOKAHEAD + 2 * FRAME:
            return Arrival.REACHED
        return Halt() if self._frames in (2, 4, 6) else None


class LoadRamp(Motion):
    """A straight ramp of load to a goal."""

    def __init__(self, control: LoadControl, expected: Expectation, goal: float, rate: float) -> None:
        self._control, self._expected, self._goal, self._rate = control, expected, goal, rate
        self.restart()

    def restart(self) -> None:
        self._rising, self._reference = self._goal > self._control.load, self._control.load
        self._tracked_at, self._fell_to = self._control.position, self._control.load

    def after_stall(self) -> None:
        self._reference = self._control.load

    def tick(self, reading: Reading) -> Move | Arrival:
        control, goal, sign = self._control, self._goal, 1 if self._rising else -1
        near = min(0.002 * abs(goal), 0.002 * self._expected.capacity) + control.load_noise.size
        if sign * (goal - control.load) < near:
            return Arrival.REACHED
        step = max(0.0, min(self._rate * FRAME, sign * (goal - self._reference)))
        move = control.follow(self._reference, sign * step / FRAME, goal)
        # After a crack, or on a yield plateau, the reference waits for the beam.
        if sign * (self._reference - control.load) < max(0.05 * self._expected.cracking_load, 2 * self._rate):
            self._reference += sign * step
        return (self._runaway() if self._rising else self._slack()) or move

    def _runaway(self) -> Arrival | None:
        control = self._control
        if control.load > self._reference - 0.02 * abs(self._reference) - self._rate:
            self._tracked_at = control.position
        return (
            Arrival.RAN_AWAY
            if control.position - self._tracked_at > 0.3 * self._expected.max_stroke
            else None
        )

    def _slack(self) -> Arrival | None:
        control = self._control
        if control.load < self._fell_to - 0.02 * SLACK_TRAVEL * self._expected.cracked_stiffness:
            self._tracked_at, self._fell_to = control.position, control.load
        return Arrival.SLACK if self._tracked_at - control.position > SLACK_TRAVEL else None


class StrokeRamp(Motion):
    """A steady speed, in moves that never reach past the goal."""

    def __init__(self, control: LoadControl, expected: Expectation, goal: RampStroke, room: float) -> None:
        """`room` is the ram's last position."""
        self._control, self._expected, self._goal, self._room = control, expected, goal, room

    def tick(self, reading: Reading) -> Move | Arrival:
        control, goal, stroke = self._control, self._goal, reading.stroke
        if not goal.rising and control.load < self._expected.seating_load and not goal.strokes:
            return Arrival.UNLOADED
        sign, ahead = 1 if goal.rising else -1, control.setpoint - control.position
        reach = [self._room - control.setpoint + 0.1 if goal.rising else math.inf]
        reach += [0.0 if stroke is None else max(0.0, sign * (end - stroke - ahead)) for end in goal.strokes]
        if goal.load is not None:
            if sign * (goal.load - control.load) <= 0:
                return Arrival.REACHED
            to_load = abs(goal.load - control.load) / control.stiffness - abs(ahead)
            reach.append(max(to_load, 0.1 * goal.speed * FRAME))
        return control.travel(sign * goal.speed, min(reach))


class Cycles(Motion):
    """Sine cycles between two loads. Each turning point is corrected by the miss at the one before."""

    def __init__(self, control: LoadControl, goal: Cycle) -> None:
        self._control, self._goal, self._levels = control, goal, (goal.low, goal.high)
        self._trim = [0.0, 0.0]
        self.begun, self._rising = goal.done, False
        self.restart()

    def restart(self) -> None:
        self._from, self._phase = self._control.load, 0.0

    def after_stall(self) -> None:
        """Goes on from the phase that the load has come to."""
        swing = self._at(1.0) - self._from
        if swing and self._phase < 1:
            share = max(0.0, min(1.0, (self._control.load - self._from) / swing))
            self._phase = math.acos(1 - 2 * share) / math.pi

    def _at(self, phase: float) -> float:
        goal = self._levels[self._rising] + self._trim[self._rising]
        return self._from + (goal - self._from) * (1 - math.cos(math.pi * min(phase, 1.0))) / 2

    def tick(self, reading: Reading) -> Move | Arrival:
        control, rising, advance = self._control, self._rising, 2 * self._goal.frequency * FRAME
        low, high = self._levels
        if self._phase > 1 - advance / 2:
            miss = self._levels[rising] - control.load
            if abs(miss) < 0.1 * (high - low):
                limit = 0.03 * (high - low)
                self._trim[rising] = max(-limit, min(limit, self._trim[rising] + 0.5 * miss))
                if rising and self.begun == self._goal.count:
                    return Arrival.REACHED
                self._from, self._phase, self._rising = control.load, 0.0, not rising
                self.begun += self._rising
            elif rising and self._phase > 5:
                return Arrival.RAN_AWAY
        now, then = self._at(self._phase), self._at(self._phase + advance)
        self._phase += advance
        return control.follow(now, (then - now) / FRAME, self._at(1.0))
