"""Runs slow work in other processes, where it can neither delay a stop nor outlast a cancel.

Each kind of work has a lane of its own, and nobody can fill a lane alone. So an export holds up no page and
no report, and one person's exports do not hold up another's.
"""

import asyncio
import contextlib
import pickle
import subprocess
import sys
import weakref
from collections.abc import Callable
from enum import Enum
from typing import Any, TypeVar

from daq.progress import Progress, unheard
from daq.server.tasks import in_thread
from daq.server.worker_main import TIDYING

T = TypeVar("T")
KEPT = 2  # idle workers in a lane


class Lane(Enum):
    """With how many calls run at once, how many may be one person's, and the seconds that one idles."""

    PAGE = "page", 6, 4, 600
    EXPORT = "export", 4, 2, 600
    REPORT = "report", 4, 2, 600
    UPLOAD = "upload", 4, 2, 600
    BACKGROUND = "background", 2, 1, 2

    def __init__(self, _: str, at_once: int, for_one: int, idles: float) -> None:
        self.at_once, self.for_one, self.idles = at_once, for_one, idles


class _Worker:
    """Its methods block."""

    def __init__(self) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", "from daq.server.worker_main import main; main()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            process_group=0,  # away from Ctrl-C. In a session of its own, Linux would ignore its low priority
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0)
            | getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0),
        )

    def call(self, call: Callable[[Progress], object], progress: Progress) -> tuple[str, Any]:
        assert self.process.stdin and self.process.stdout
        packed = pickle.dumps(call)
        try:
            pickle.dump(packed, self.process.stdin)
            self.process.stdin.flush()
            while (message := pickle.load(self.process.stdout))[0] == "progress":
                progress(*message[1])
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            raise RuntimeError(f"a worker process has died (status {self.process.wait()})") from None
        return message[0], message[1]

    def end(self) -> None:
        assert self.process.stdin and self.process.stdout
        with contextlib.suppress(OSError):
            self.process.stdin.close()
        try:
            self.process.wait(TIDYING + 1)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        self.process.stdout.close()


class Workers:
    def __init__(self) -> None:
        self._lanes = {lane: asyncio.Semaphore(lane.at_once) for lane in Lane}
        self._shares = weakref.WeakValueDictionary[tuple[Lane, str], asyncio.Semaphore]()
        self._idle: dict[Lane, dict[_Worker, asyncio.TimerHandle]] = {lane: {} for lane in Lane}

    async def run(
        self,
        lane: Lane,
        call: Callable[[Progress], T],
        who: str = "",
        progress: Progress = unheard,
        what: str = "",
    ) -> T:
        """`call` must pickle: a function of a module, or a partial of one. Cancelling this breaks it off."""
        share = self._shares.setdefault((lane, who), asyncio.Semaphore(lane.for_one))
        progress(f"Waiting to make {what}" if what else "Waiting for its turn", None)
        async with share, self._lanes[lane]:
            progress(f"Making {what}" if what else "Working", None)
            worker = self._take(lane) or await in_thread(_Worker)
            try:
                how, outcome = await in_thread(lambda: worker.call(call, progress))
            except BaseException:
                await in_thread(worker.end)
                raise
            self._rest(lane, worker)
        if how == "failed":
            raise outcome
        found: T = outcome
        return found

    def _take(self, lane: Lane) -> _Worker | None:
        """The last one used, which still has its imports and what it has read."""
        while self._idle[lane]:
            worker, leaving = self._idle[lane].popitem()
            leaving.cancel()
            if worker.process.poll() is None:
                return worker
            in_thread(worker.end)
        return None

    def _rest(self, lane: Lane, worker: _Worker) -> None:
        idle = self._idle[lane]

        def leave() -> None:
            del idle[worker]
            in_thread(worker.end)

        idle[worker] = asyncio.get_running_loop().call_later(lane.idles * (len(idle) < KEPT), leave)

    async def close(self) -> None:
        """One that is at work ends with the program, as its input does."""
        resting = []
        for lane in Lane:
            while worker := self._take(lane):
                resting.append(worker)
        await asyncio.gather(*(in_thread(worker.end) for worker in resting))
