"""Notices a channel that stops reading, and its return."""

import math
from collections.abc import Collection, Iterable, Iterator

from daq.events.event import ChannelBack, ChannelLost
from daq.events.progress import Progress
from daq.events.samples import FRAME


class ChannelWatch:
    def __init__(self) -> None:
        self._lost_at: dict[str, float | None] = {}  # None for a gauge that was taken off the beam
        self._late: set[str] = set()  # those that have been put down to the PC so far

    def frame(
        self, time: float, values: Iterable[tuple[str, float]], off: Collection[str], progress: Progress
    ) -> Iterator[ChannelLost | ChannelBack]:
        for name, value in values:
            if not math.isnan(value):
                if self._lost_at and (since := self._lost_at.pop(name, None)) is not None:
                    self._late.discard(name)
                    yield ChannelBack(time, name, since, time)
            elif name in off:
                self._lost_at[name] = None
                self._late.discard(name)
            elif name not in self._lost_at:
                self._lost_at[name] = max(0.0, time - FRAME)
                if progress.pc_late(name, time):
                    self._late.add(name)
                yield ChannelLost(time, name, name in self._late or None)
            elif name in self._late and not progress.pc_late(
                name, time
            ):  # the PC is on time, so it is silent
                self._late.discard(name)
                yield ChannelLost(time, name)
