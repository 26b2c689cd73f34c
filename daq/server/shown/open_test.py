"""What the service needs of the test in hand, whether kbdaq reads its instruments or only its log."""

import asyncio
import logging
from abc import abstractmethod

from daq.analysis.evaluation import Evaluation
from daq.events.commands import Command, Reply
from daq.json_values import Json
from daq.server.shown.feed import ShownTest

NUMBERS = ("load_kN", "moment_kNm", "stroke_mm", "width_mm", "kb", "kb_now", "forecast", "result")
LOST = "A fault in kbdaq keeps it from showing this test."
log = logging.getLogger(__name__)


class OpenTest(ShownTest):
    following: "asyncio.Task[None]"  # ends when the recording does, and for no other reason
    lost = False  # what is known of the test is old or incomplete
    _last: Json = {}

    @property
    def evaluation(self) -> Evaluation:
        return self.dashboard.evaluation

    @property
    def over(self) -> bool:
        return self.following.done()

    @property
    @abstractmethod
    def error(self) -> str | None:
        """Why the test broke off."""

    @abstractmethod
    async def command(self, command: Command, by: str) -> Reply: ...

    @abstractmethod
    async def end(self, reason: str) -> None: ...

    @abstractmethod
    def _state(self) -> Json: ...

    @abstractmethod
    def _while_lost(self) -> str:
        """What the operator is to do."""

    def _lose(self) -> None:
        """To be called where the exception is caught."""
        log.exception("Lost track of %s", self.path.name)
        self.lost = True

    async def close(self, reason: str) -> None:
        await self.end(reason)
        await asyncio.wait([self.following])

    def state(self) -> Json:
        if not self.lost:
            try:
                self._last = self._state()
                return self._last
            except Exception:
                self._lose()
        said = self.error or f"{LOST} {'Its recording is closed.' if self.over else self._while_lost()}"
        unknown = {"mode": "live", "state": "unknown", "unknown": said, "instruction": said, "reason": None}
        return self._last | dict.fromkeys(NUMBERS) | unknown | {"stale": True, "over": self.over}
