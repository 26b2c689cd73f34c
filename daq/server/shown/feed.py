"""One show's stream to its viewers. Each gets only what has changed, and a slow one just skips ahead."""

import asyncio
import json
from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Callable
from pathlib import Path

from daq.files.unit_systems import in_both_systems
from daq.json_values import Json
from daq.results.curves import POINTS, curves
from daq.server.shown.dashboard_state import DashboardState

PERIOD = 0.02  # s
HEARTBEAT = 0.25


class ShownTest(ABC):
    """A live test or a replay."""

    path: Path  # of the recording
    dashboard: DashboardState
    rewinds = 0

    @abstractmethod
    def state(self) -> Json: ...


class Feed:
    def __init__(self, source: Callable[[], tuple[ShownTest | None, Json]]) -> None:
        self.viewers = 0
        self._source = source
        self._made = -1.0
        self._state: Json = {}
        self._texts: dict[tuple[str, bool], str] = {}
        self._show: ShownTest | None = None
        self._curves: dict[object, tuple[str, int]] = {}

    def _refresh(self) -> None:
        """Once a period, however many are watching."""
        now = asyncio.get_running_loop().time()
        if now - self._made < PERIOD / 2:
            return
        self._show, state = self._source()
        same = {key for key, value in self._state.items() if key in state and value is state[key]}
        self._texts = {(key, both): text for (key, both), text in self._texts.items() if key in same}
        self._state, self._made, self._curves = state, now, {}

    def _text(self, key: str, both: bool) -> str:
        if (key, both) not in self._texts:
            value = self._state[key]
            self._texts[key, both] = json.dumps(in_both_systems(value) if both else value)
        return self._texts[key, both]

    def _rows(self, show: ShownTest, start: int, total: int) -> tuple[str, int]:
        if (start, total) not in self._curves:
            columns = curves(show.dashboard.evaluation.analyzer, start)
            self._curves[start, total] = json.dumps(columns), len(columns["time_s"])
        return self._curves[start, total]

    async def messages(self, both_units: bool) -> AsyncIterator[str]:
        """`whole` marks a message that replaces the state, and `restart` one that replaces the curves."""
        sent: dict[str, str] = {}
        epoch: object = None
        rows = points = 0
        loop, last = asyncio.get_running_loop(), 0.0
        while True:
            self._refresh()
            texts = {key: self._text(key, both_units) for key in self._state}
            whole = sent.keys() != texts.keys()
            changed = ",".join(f'"{k}":{text}' for k, text in texts.items() if whole or sent[k] != text)
            sent, extra = texts, ""
            if show := self._show:
                analyzer = show.dashboard.evaluation.analyzer
                assert analyzer.history is not None
                now = (
                    show,
                    show.rewinds,
                    analyzer.history.stride,
                    [(g.sign, g.correction) for g in analyzer.gauges.values()],
                )
                restart, total = now != epoch or points > 2 * POINTS, len(analyzer.history)
                if restart or total > rows:
                    text, count = self._rows(show, 0 if restart else rows, total)
                    epoch, rows, points = now, total, count + points * (not restart)
                    extra = f',"restart":{json.dumps(restart)},"curves":{text}'
            if changed or extra or loop.time() - last > HEARTBEAT:
                last = loop.time()
                yield f'{{"whole":{json.dumps(whole)},"state":{{{changed}}}{extra}}}'
            await asyncio.sleep(PERIOD - loop.time() % PERIOD)
