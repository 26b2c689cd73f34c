"""A live test as the front process sees it: by following the recording as it grows."""

import asyncio
import math
import time
from collections.abc import Callable
from pathlib import Path

from daq.analysis.evaluation import Evaluation, evaluate_recording
from daq.events.commands import Command, Reply
from daq.json_values import Json, finite
from daq.recording.reader import Reader
from daq.recording.spares import discard, mark_rescued
from daq.server.shown.dashboard_state import DashboardState
from daq.server.shown.open_test import OpenTest
from daq.station.control_process import ControlProcess
from daq.station.job import Job
from daq.station.readdressing import as_typed, places
from daq.training.drills import debrief

POLL = 0.01  # s
UNWATCHED_POLL = 0.1
STALE = 0.6
SLAB = 1 << 20


class LiveTest(OpenTest):
    def __init__(self, job: Job, process: ControlProcess) -> None:
        self.job, self.process, self.speed = job, process, job.speed
        self.path = job.path
        self.watched: Callable[[], bool] = bool
        self.dashboard = DashboardState(Evaluation(job.setup))
        self.following = asyncio.create_task(self._follow())
        self._heard = time.perf_counter()
        self._summary: Json = {"result": None, "debrief": None}
        self._summary_for = -1
        self._addresses = as_typed(places(job.setup.rig)) if job.setup.rig else {}

    @classmethod
    async def start(cls, job: Job) -> "LiveTest":
        process = ControlProcess()
        await process.start(job.pack())
        return cls(job, process)

    @property
    def error(self) -> str | None:
        return self.process.error

    async def command(self, command: Command, by: str) -> Reply:
        return await self.process.command(command, by)

    async def end(self, reason: str) -> None:
        await self.process.end(reason)

    @property
    def rescued(self) -> Path | None:
        """The spare, where it has more than the recording."""
        return self.process.spare if self.process.trouble else None

    @property
    def _source(self) -> Path:
        """The spare is on this PC, so reading it cannot hang the page."""
        return self.process.spare or self.job.path

    async def _read(self, path: Path) -> bool:
        """To the end of the test, unless the other copy has to be read instead."""
        with Reader(path) as reader:
            while path == self._source:
                if self.rescued and self.path != self.rescued:
                    mark_rescued(self.rescued, self.job.path)
                self.path = self.rescued or self.job.path
                ended = self.process.ended.is_set()
                before = reader.offset
                entries = reader.read(SLAB)
                for entry in entries:
                    self.evaluation.add(entry)
                if entries:
                    self._heard = time.perf_counter()
                elif ended:
                    self.evaluation.analyzer.finish()
                    self.evaluation.damage = reader.damage
                    return True
                behind = reader.offset - before > SLAB / 2
                await asyncio.sleep(0 if behind else POLL if self.watched() else UNWATCHED_POLL)
        return False

    async def _follow(self) -> None:
        while not await self._read(source := self._source):
            self.dashboard = DashboardState(Evaluation(self.job.setup))
            self.rewinds += 1
        if self.evaluation.needs_second_pass:
            self.dashboard = DashboardState(await asyncio.to_thread(evaluate_recording, source))
        if (spare := self.process.spare) and not self.rescued:
            discard(spare)
        self._summary_for = -1

    def state(self) -> Json:
        evaluation, progress = self.evaluation, self.evaluation.analyzer.progress
        if (progress.done or self.over) and self._summary_for != len(evaluation.events):
            self._summary_for = len(evaluation.events)
            self._summary = finite({"result": evaluation.result(), "debrief": debrief(evaluation)})
        return (
            self.dashboard.state()
            | self._summary
            | {
                "mode": "live",
                "file": self.path.name,
                "addresses": self._addresses,
                "disk_trouble": self.process.trouble,
                "over": self.over,
                "error": self.process.error,
                "stale": not self.over
                and time.perf_counter() - self._heard
                > STALE + 2 / evaluation.setup.rate * evaluation.setup.manual,
                "speed": self.speed
                if evaluation.setup.rig and evaluation.setup.rig.simulated and self.speed < math.inf
                else None,
            }
        )
