"""A live test as the front process sees it: by following the recording as it grows."""

import asyncio
import contextlib
import math
import time
from collections.abc import Callable
from pathlib import Path

from daq.analysis.evaluation import Evaluation, evaluate_recording
from daq.errors import Refused
from daq.events.commands import Command, Reply
from daq.json_values import Json, finite
from daq.recording.reader import Reader
from daq.recording.spares import discard, mark_rescued
from daq.server.shown.dashboard_state import DashboardState
from daq.server.shown.open_test import LOST, OpenTest
from daq.server.tasks import in_thread, watched
from daq.station.control_process import ControlProcess
from daq.station.job import Job
from daq.station.readdressing import as_typed, places
from daq.training.drills import debrief

POLL = 0.01  # s
UNWATCHED_POLL = 0.1
STALE = 0.6
SLAB = 1 << 18  # bytes at a time, between which a stop gets through
FIRST_PAUSE, LONGEST_PAUSE = 0.5, 15.0  # s before beginning again
LOADING = ("start", "resume", "next")


class LiveTest(OpenTest):
    def __init__(self, job: Job, process: ControlProcess) -> None:
        self.job, self.process, self.speed = job, process, job.speed
        self.path = job.path
        self.watched: Callable[[], bool] = bool
        self.dashboard = DashboardState(Evaluation(job.setup))
        self.following = watched(self._follow())
        self._broken = False  # since the last start from the recording's beginning
        self._fitting = False  # a thread has the analysis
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
        if self.lost and command.command in LOADING:
            raise Refused(f"{LOST} Nothing can be loaded until it shows it again.")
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
        with await in_thread(lambda: Reader(path)) as reader:
            while path == self._source:
                if self.rescued and self.path != self.rescued:
                    mark_rescued(self.rescued, self.job.path)
                self.path = self.rescued or self.job.path
                ended, before = self.process.ended.is_set(), reader.offset
                entries = (
                    reader.read(SLAB) if self.process.spare else await in_thread(lambda: reader.read(SLAB))
                )
                for entry in entries:
                    self.evaluation.add(entry)
                behind = reader.offset - before > SLAB / 2
                if entries:
                    self._heard = time.perf_counter()
                    if self.watched() and self.evaluation.analyzer.fit_is_due:
                        await self._fit(rest=self.speed > 1 and not behind)
                elif ended:
                    self.evaluation.analyzer.finish()
                    self.evaluation.damage = reader.damage
                    return True
                if self._broken:
                    return False
                self.lost = self.lost and behind
                await asyncio.sleep(0 if behind else POLL if self.watched() else UNWATCHED_POLL)
        return False

    async def _fit(self, rest: bool) -> None:
        """The state needs this every two seconds, and it would hold a stop up for tens of milliseconds."""
        analyzer, self._fitting = self.evaluation.analyzer, True
        try:
            await in_thread(lambda: analyzer.record)
        finally:
            self._fitting = False
        self._heard = time.perf_counter()
        if rest:  # in a fast simulation the next would be due at once
            await asyncio.sleep(UNWATCHED_POLL)

    async def _to_the_end(self) -> bool:
        if not await self._read(source := self._source):
            return False
        if self.evaluation.needs_second_pass:
            self.dashboard = DashboardState(await in_thread(lambda: evaluate_recording(source)))
        self.lost = False
        return True

    async def _follow(self) -> None:
        """After any fault it begins again from the recording, for as long as the control process lives."""
        pause, first = FIRST_PAUSE, True
        while True:
            ended = self.process.ended.is_set()
            try:
                if not first:
                    self.dashboard, self.rewinds = (
                        DashboardState(Evaluation(self.job.setup)),
                        self.rewinds + 1,
                    )
                first = self._broken = False
                if await self._to_the_end():
                    break
            except Exception:
                self._lose()
                if ended:
                    break
            if self._broken:
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(self.process.ended.wait(), pause)
                pause = min(2 * pause, LONGEST_PAUSE)
        if (spare := self.process.spare) and not self.rescued:
            await in_thread(lambda: discard(spare))
        self._summary_for = -1

    def _lose(self) -> None:
        """Nobody can see what the ram does, so it is held."""
        if not self.lost and not self.job.setup.manual:
            hold = {"command": "hold", "text": "the page could not show the test"}
            self.process.send({"id": -1, "command": hold, "by": "kbdaq"})
        super()._lose()
        self._broken = True

    def _while_lost(self) -> str:
        done = "Stop loading." if self.job.setup.manual else "The ram has been told to hold, and STOP works."
        return f"{done} The recording goes on. Trying again…"

    @property
    def _stale(self) -> bool:
        setup = self.evaluation.setup
        return not self.over and time.perf_counter() - self._heard > STALE + 2 / setup.rate * setup.manual

    def _state(self) -> Json:
        if self._fitting and self._last:
            return self._last | {"stale": self._stale}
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
                "stale": self._stale,
                "speed": self.speed
                if evaluation.setup.rig and evaluation.setup.rig.simulated and self.speed < math.inf
                else None,
            }
        )
