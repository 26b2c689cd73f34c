"""Tells a load on the beam from the load cell's offset, until the ram is seated.

Before a test, cables get plugged in and shunts switched, so no single reading can be trusted as the offset.
All readings here are recent medians, before zeroing.
"""

import math

from daq.sequence.plan import Expectation

PLAY = 0.01  # mm from the furthest back that the ram has stood
OPENED = 0.1  # mm that a crack gauge cannot open without a load


class Contact:
    def __init__(self, expected: Expectation, gauges: list[str]) -> None:
        self._expected, self._gauges = expected, gauges
        self.free_load = math.nan  # the cell's reading with the ram off the beam
        self._furthest_back = math.inf
        self._origin: dict[str, float] = {}

    def rest(self, readings: dict[str, float]) -> None:
        """While the ram has come no nearer, a change in the reading is the cell's own."""
        load, position = readings["load"], readings["stroke"]
        if position <= self._furthest_back + PLAY and not math.isnan(load):
            self.free_load, self._furthest_back = load, min(position, self._furthest_back)

    def set_off(self, readings: dict[str, float]) -> None:
        """The ram only pushes, so a reading well below the offset shows that the offset was too high."""
        self._origin, load = readings, readings["load"]
        if math.isnan(self.free_load) or load < self.free_load - self._expected.seating_load:
            self.free_load = load

    def offset(self, load: float) -> float:
        """With the ram on the beam, that load is real, and is no part of the offset."""
        return self.free_load if load - self.free_load > 0.3 * self._expected.seating_load else load

    def unseen_load(self, readings: dict[str, float]) -> str | None:
        """The reason to trip, if the beam has given way to the ram and the load cell shows nothing."""
        gained = {name: readings[name] - before for name, before in self._origin.items()}
        opened = next((name for name in self._gauges if gained[name] > OPENED), None)
        if opened and gained["load"] < 0.05 * self._expected.cracking_load:
            return f"{opened} is opening, but the load cell shows no load: check its cable and its scale"
        return None
