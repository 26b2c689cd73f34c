"""A live test as the front process sees it: by following the recording as it grows."""

import asyncio
import math
import time
from collections.abc import Callable

from daq.recording.reader import Reader
from daq.recording.study import Study, study_recording
from daq.server.feed import Show
from daq.server.screen import Screen
from daq.station.job import Job
from daq.station.process import ControlProcess
from daq.stream import Json, finite
from daq.training.drills import debrief

POLL = 0.01  # s
UNWATCHED_POLL = 0.1
STALE = 0.6
SLAB = 1 << 20


class LiveShow(Show):
    def __init__(self, job: Job, process: ControlProcess) -> None:
        self.job, self.process, self.speed = job, process, job.speed
        self.watched: Callable[[], bool] = bool
        self.screen = Screen(Study(job.setup))
        self.following = asyncio.create_task(self._follow())
        self._heard = time.perf_counter()
        self._summary: Json = {"result": None, "debrief": None}
        self._summary_for = -1

    @classmethod
    async def start(cls, job: Job) -> "LiveShow":
        process = ControlProcess()
        await process.start(job)
        return cls(job, process)

    @property
    def study(self) -> Study:
        return self.screen.study

    @property
    def over(self) -> bool:
        return self.following.done()

    async def _follow(self) -> None:
        with Reader(self.job.path) as reader:
            while True:
                ended = self.process.ended.is_set()
                before = reader.offset
                entries = reader.read(SLAB)
                for entry in entries:
                    self.study.add(entry)
                if entries:
                    self._heard = time.perf_counter()
                elif ended:
                    break
                behind = reader.offset - before > SLAB / 2
                await asyncio.sleep(0 if behind else POLL if self.watched() else UNWATCHED_POLL)
            self.study.analyzer.finish()
            self.study.damage = reader.damage
        if "strength" in self.study.analyzer.progress.amendments:
            self.screen = Screen(await asyncio.to_thread(study_recording, self.job.path))
        self._summary_for = -1

    def state(self) -> Json:
        study, progress = self.study, self.study.analyzer.progress
        if (progress.done or self.over) and self._summary_for != len(study.events):
            self._summary_for = len(study.events)
            self._summary = finite({"result": study.result(), "debrief": debrief(study)})
        return (
            self.screen.state()
            | self._summary
            | {
                "mode": "live",
                "file": self.job.path.name,
                "over": self.over,
                "error": self.process.error,
                "stale": not self.over and time.perf_counter() - self._heard > STALE,
                "speed": self.speed
                if study.setup.rig and study.setup.rig.simulated and self.speed < math.inf
                else None,
            }
        )
