"""A test that another program runs, as the front process sees it: by following that program's log."""

import asyncio
import contextlib
import time

from daq.analysis.plausibility import is_warning
from daq.errors import InputError, Refused
from daq.events.commands import Command, Reply
from daq.json_values import Json
from daq.logs.following.follower import Follower
from daq.logs.following.growing import Begun, Waiting, Why
from daq.messages import Message
from daq.server.shown.dashboard_state import DashboardState, told
from daq.server.shown.open_test import OpenTest
from daq.server.tasks import watched

POLL = 0.1  # s
LATE = 2.0  # s: rows older than this are nothing to stop by


class FollowedTest(OpenTest):
    def __init__(self, follower: Follower, idle: float | None) -> None:
        self.path, self.follower, self._idle = follower.out, follower, idle
        self.dashboard = DashboardState(follower.evaluation)
        self.waiting = ""  # why there are no rows
        self._arrived: float | None = None  # of the newest row
        self._grew: float | None = None
        self._ended_by: str | None = None
        self._error: str | None = None
        self._result: Json | None = None
        self._busy = asyncio.Lock()
        self.following = watched(self._follow())

    @property
    def error(self) -> str | None:
        return self._error

    @property
    def age(self) -> float | None:
        """Of the newest row, counted from when it reached the file."""
        return None if self._arrived is None else time.perf_counter() - self._arrived

    @property
    def late(self) -> bool:
        return (self.age or 0.0) > LATE

    async def _follow(self) -> None:
        follower = self.follower
        try:
            try:
                while not self._ended_by:
                    await self._poll()
                    if self._idle and self._grew and time.perf_counter() > self._grew + self._idle:
                        self._ended_by = "kbdaq"
                    await asyncio.sleep(POLL)
            finally:
                follower.close(self._ended_by or "kbdaq")
            await asyncio.to_thread(follower.conclude, self._ended_by)
        except (InputError, OSError) as error:
            self._error = str(error)
        except Exception:
            self._lose()
            self._error = f"A fault in kbdaq has ended the following of {follower.log}, which may go on."
        try:
            self._show_afresh()
            if self.evaluation.analyzer.samples:
                self._result = self.evaluation.result()
        except Exception:
            self._lose()

    async def _poll(self) -> None:
        news, now = await asyncio.to_thread(self.follower.poll), time.perf_counter()
        if isinstance(news, Waiting):
            self.waiting, self._grew = news.why, now if news.grew else self._grew
            return
        if self._arrived is None and isinstance(news, Begun) and news.why is Why.FIRST:
            with contextlib.suppress(OSError):  # these rows may be yesterday's
                now -= max(0.0, time.time() - self.follower.log.stat().st_mtime)
        async with self._busy:
            for _ in self.follower.take_in(news):
                self._show_afresh()
                await asyncio.sleep(0)
        self.lost = False
        self.waiting, self._arrived, self._grew = "", now, time.perf_counter()

    def _show_afresh(self) -> None:
        if self.evaluation is not self.follower.evaluation:
            self.dashboard, self.rewinds = DashboardState(self.follower.evaluation), self.rewinds + 1

    async def command(self, command: Command, by: str) -> Reply:
        async with self._busy:
            if self._ended_by or self.over:
                raise Refused("This test is closed.")
            if command.command == "finish":
                self._ended_by = by
                return Reply()
            if command.command in ("microscope", "mount") and self.late and not command.confirmed:
                question = (
                    f"The newest row is {self.age:.0f} s old. Has the load been at rest for longer than that?"
                )
                return Reply(False, question, questioned=True)
            return self.follower.command(command, by)

    async def end(self, reason: str) -> None:
        self._ended_by = self._ended_by or "kbdaq"

    def _while_lost(self) -> str:
        return "Go by your test program's own screen."

    def _state(self) -> Json:
        analyzer, age = self.evaluation.analyzer, self.age
        state = self.dashboard.state()
        account: list[str] = [Message.of(line).in_a_form() for line in self.follower.account]
        if not (self.evaluation.setup.method or self.over):
            state |= {"state": "following"}
        return state | told(analyzer, self.late and not self.over) | {
            "mode": "live",
            "loading": "manual",
            "file": self.path.name,
            "over": self.over,
            "error": self._error,
            "result": self._result,
            "debrief": None,
            "stale": False,
            "speed": None,
            "following": {
                "log": str(self.follower.log),
                "age_s": None if age is None else round(age, 1 if age < LATE else None),
                "late": self.late,
                "waiting": self.waiting,
                "account": [line for line in account if not is_warning(line)],
                "warnings": list(filter(is_warning, account)),
                "set_aside": [path.name for path in self.follower.set_aside],
            },
        }  # fmt: skip
