"""The limits, checked on every sample before anything else is done with it."""

import math
from dataclasses import dataclass

from daq.files.rig import Limits
from daq.sequence.pilot import LOOKAHEAD
from daq.stream import FRAME, Array


@dataclass(frozen=True)
class Bound:
    low: float
    high: float
    reason: str


class Guard:
    """Every limit is a window on the load or on the ram's own position. Some move with each frame."""

    def __init__(self, limits: Limits, load_limit: float) -> None:
        self._limits, self._load_limit = limits, load_limit
        self._moving: list[Bound] = []
        self.restore()

    def restore(self) -> None:
        limits, most = self._limits, self._load_limit
        # The ram only pushes: a large negative load means a wrong sign, or a ram that pulls.
        self._load = Bound(
            -0.1 * most, most, f"the load is outside its limits of {-most / 1e4:.1f} to {most / 1e3:.1f} kN"
        )
        reason = f"the stroke is outside its limits of {limits.stroke_min:g} to {limits.stroke_max:g} mm"
        self._stroke = Bound(limits.stroke_min, limits.stroke_max, reason)
        self._narrow()

    def allow_retreat(self, load: float, position: float) -> None:
        """Lets the ram back away from beyond a limit, though no further into it."""
        was, stroke = self._load, self._stroke
        self._load = Bound(was.low, max(was.high, load + 0.02 * self._load_limit), was.reason)
        self._stroke = Bound(min(stroke.low, position - 0.1), max(stroke.high, position + 0.1), stroke.reason)
        self._narrow()

    def expect(self, position: float, setpoint: float, speed: float) -> None:
        """Where the ram may be during the next frame."""
        limits = self._limits
        # Readings may come as late as `data_age` allows, and the ram goes on with its move meanwhile.
        travel = speed * (2 * FRAME + min(limits.data_age, LOOKAHEAD))

        def around(centre: float, room: float, play: float, reason: str) -> Bound:
            return Bound(centre + min(-room, travel) - play, centre + max(room, travel) + play, reason)

        slack = limits.following_error + 2 * FRAME * abs(speed)
        self._moving = [
            around(position, 2 * FRAME * limits.speed, 0.05, "the ram moved faster than its speed limit"),
            around(setpoint, slack, 0.0, "the ram is not following its command"),
        ]
        self._narrow()

    def stand(self) -> None:
        """The ram is coming to rest; where it does is known at the next frame."""
        self._moving = []
        self._narrow()

    def _narrow(self) -> None:
        bounds = [self._stroke, *self._moving]
        self._low, self._high = max(b.low for b in bounds), min(b.high for b in bounds)

    def breach(self, load: Array, position: Array) -> tuple[int, str] | None:
        """The first sample outside a limit, and the reason. NaN is outside every limit."""
        good = (load >= self._load.low) & (load <= self._load.high)
        good &= (position >= self._low) & (position <= self._high)
        at = int(good.argmin())
        if good[at]:
            return None
        return at, self.reason("load", float(load[at])) or self.reason("stroke", float(position[at])) or ""

    def reason(self, name: str, *values: float) -> str | None:
        """The limit that one of these loads, or positions, is outside of."""
        for value in values:
            if not math.isfinite(value):
                return f"the {name} signal is lost or saturated"
            for bound in [self._load] if name == "load" else [self._stroke, *self._moving]:
                if not bound.low <= value <= bound.high:
                    return bound.reason
        return None

    def standing_breach(self, load: float, position: float) -> str | None:
        self.stand()
        return self.reason("load", load) or self.reason("stroke", position)
