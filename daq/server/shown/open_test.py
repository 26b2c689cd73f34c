"""What the service needs of the test in hand, whether kbdaq reads its instruments or only its log."""

import asyncio
from abc import abstractmethod
from pathlib import Path

from daq.analysis.evaluation import Evaluation
from daq.events.commands import Command, Reply
from daq.server.shown.feed import ShownTest


class OpenTest(ShownTest):
    path: Path  # of the recording
    following: "asyncio.Task[None]"  # ends when the test is over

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
