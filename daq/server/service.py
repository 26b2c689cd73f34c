"""The state of the front process: the rig, the test in hand, and who is operating."""

import asyncio
import contextlib
import tempfile
from collections.abc import AsyncIterator, Awaitable, Callable, Collection
from functools import partial
from pathlib import Path

from daq.errors import InputError, Refused
from daq.events.commands import Command, Reply
from daq.events.states import MOVING
from daq.files.rig import Rig
from daq.json_values import Json
from daq.laboratory.folder import DataFolder
from daq.laboratory.rigs.choice import ChosenRig
from daq.logs.following.follower import Follower
from daq.outputs.network_outputs import NetworkOutputs
from daq.progress import Progress
from daq.server.past_list import PastList
from daq.server.rig.between_tests import BetweenTests
from daq.server.rig.camera_task import CameraTasks
from daq.server.shown.feed import Feed
from daq.server.shown.followed import FollowedTest
from daq.server.shown.live import LiveTest
from daq.server.shown.open_test import OpenTest
from daq.server.shown.practice import Practice
from daq.server.shown.replay import Prepared, Replay, prepare
from daq.server.tasks import in_thread, watched
from daq.server.workers import Lane, Workers
from daq.station.job import Job

ANYONES = ("stop", "hold")  # any holder of the token may give these, whoever is operating
REAL_TEST = "a real test was opened on this station"
Run = Callable[[Lane, Callable[[Progress], Prepared]], Awaitable[Prepared]]


class Service:
    def __init__(
        self,
        rig: Rig | ChosenRig | None,
        network: NetworkOutputs,
        folder: DataFolder | None = None,
        speed: float | None = None,
    ) -> None:
        self.chosen = rig if isinstance(rig, ChosenRig) else ChosenRig(wiring=rig, rig=rig)
        self.folder, self.network, self.speed = folder, network, speed
        self.choices = 0  # so that a page knows when its rig is out of date
        self.reporting = 0  # reports in the making, which the end of the program waits for
        self.between = BetweenTests()
        self.camera = CameraTasks()
        self.changing = False  # the operator has a form of the rig open
        self.live: OpenTest | None = None
        self.main_replay: str | None = None
        self.practice = Practice(self._station)
        self.uploaded: dict[str, str] = {}  # each seat's last upload
        self.workers = Workers()
        self.past = PastList(folder, self.workers, lambda: self.running) if folder else None
        self.operator: Json | None = None
        self.feed = Feed(lambda: (self.live, self.state()))
        self._seat = ""
        self._starting = asyncio.Lock()

    @property
    def rig(self) -> Rig | None:
        return self.chosen.rig

    @property
    def busy(self) -> bool:
        """A test is being opened, or the rig is being changed or connected."""
        return self._starting.locked()

    def refuse_during_a_test(self) -> None:
        if self.testing:
            raise Refused("A test is open on this station. Finish it first.")

    @contextlib.asynccontextmanager
    async def without_a_test(self) -> AsyncIterator[None]:
        """None is open, and none can be opened meanwhile."""
        async with self._starting:
            self.refuse_during_a_test()
            yield

    async def choose(self, chosen: ChosenRig) -> None:
        self.camera.stop()
        await self.between.close()
        self.chosen = chosen
        self.choices += 1

    @property
    def testing(self) -> bool:
        return self.live is not None and not self.live.over

    @property
    def running(self) -> Path | None:
        return self.live.path if self.live and self.testing else None

    def refuse_the_open_test(self, names: Collection[str]) -> None:
        if (running := self.running) and running.name in names:
            raise InputError(f"{running.name}: is still open. Finish that test first.")

    def state(self) -> Json:
        if shown := self.practice.shown(self.main_replay or "") or self.live:
            return shown.state() | self._station()
        loading = "manual" if self.rig and self.rig.manual else "ram"
        idle = {"mode": "idle", "state": "idle", "loading": loading, "instruction": "Set a test up."}
        return idle | self._station()

    @property
    def can_stop(self) -> bool:
        """There is a ram of ours that a stop would reach."""
        if self.between.connected:
            return self.between.commands
        if self.live:
            return isinstance(self.live, LiveTest) and not self.live.job.setup.manual
        return self.rig is not None and not self.rig.manual

    def _station(self) -> Json:
        return {
            "station": self.network.station,
            "can_stop": self.can_stop,
            "test_open": self.testing,
            "standing": self.folder is not None,
            "only_reads": self.between.connected and not self.between.commands,
            "first_page": self.chosen.first_page,
            "main_replay": self.main_replay,
            "operator": self.operator,
            "outputs": self.network.status(),
            "overview": self.network.overview is not None,
        }

    async def begin(self, job: Job, on: Rig | None = None) -> LiveTest:
        """`on` is the service's rig, if the job was made for that."""
        await self.camera.release()
        async with self.without_a_test():
            self.camera.stop()
            if on is not None and on is not self.rig:
                raise Refused("The rig has just been changed. Set the test up again.")
            await self.between.close()
            self.network.accept(job.setup)
            self.live = live = await LiveTest.start(job)
            await self.practice.end_drills(REAL_TEST)
        live.watched = lambda: self.feed.viewers > 0
        self.network.follow(job.path, lambda: not live.process.ended.is_set(), lambda: live.rescued)
        return live

    async def reopen(self, job: Job) -> None:
        """A test that is open, but cannot reach a device, is closed first."""
        if self.live and self.testing and self.live.path == job.path:
            progress = self.live.evaluation.analyzer.progress
            if progress.state not in MOVING and not all(device.ok for device in progress.devices.values()):
                await self.live.close("closed, to open it at new addresses")
        await self.begin(job)

    async def follow(self, follower: Follower, idle: float | None = None) -> FollowedTest:
        async with self.without_a_test():
            self.camera.stop()
            await self.between.close()
            await self.practice.end_drills(REAL_TEST)
            self.live = followed = FollowedTest(follower, idle)
        followed.following.add_done_callback(lambda _: self.network.follow(follower.out))
        return followed

    async def begin_drill(self, make: Callable[[], Job]) -> str:
        """Never beside a real test: a trainee's STOP would stop that, and the PC's time belongs to it."""
        async with self.without_a_test():
            return await self.practice.add_drill(await in_thread(make))

    def check_seat(self, seat: str) -> None:
        """The first to command becomes the operator. After that it takes a hand-over."""
        if self.operator is None:
            self._seat, self.operator = (
                seat,
                {"name": "a script" if seat == "script" else "the first operator", "seat": seat[:8]},
            )
        if seat != self._seat:
            raise Refused(f"The rig is being operated by {self.operator['name']}. Take over first.")

    async def hand_over(self, seat: str, name: str) -> None:
        before = self.operator and self.operator["name"]
        self._seat, self.operator = seat, {"name": name, "seat": seat[:8]}
        if self.live and self.testing:
            text = f"{name} took over from {before}" if before else f"{name} is operating"
            await self.live.command(Command(command="note", text=text), name)

    async def command(self, command: Command, seat: str, drill: str | None = None) -> Reply:
        """Of what is meant for a `drill`, only a stop reaches the real rig too."""
        if drill and command.command == "stop" and self.can_stop and (self.testing or self.between.commands):
            real = await self.command(command, seat)
            if self.testing or not real.ok:
                return real
        if drill:
            return await self.practice.drill(drill).command(command, "the trainee")
        if command.command not in ANYONES:
            self.check_seat(seat)
        if self.between.commands and command.command in ANYONES:
            return await self.between.command(command.command)
        if self.live is None:
            if command.command == "stop":
                return Reply()
            raise Refused("No test is open.")
        by = self.operator["name"] if self.operator and seat == self._seat else "another holder of the token"
        return await self.live.command(command, by)

    def without_a_page(self) -> None:
        """The web server has died, so nobody could stop the ram."""
        watched(self.command(Command(command="stop", text="the web server has died"), ""))

    async def open_replay(self, path: Path, speed: float, train: bool, run: Run | None = None) -> str:
        scratch = Path(await in_thread(partial(tempfile.mkdtemp, prefix="kbdaq-replay-")))
        call = partial(prepare, path, scratch, train)
        prepared = await (run(Lane.PAGE, call) if run else in_thread(call))
        return self.practice.add_replay(Replay(prepared, speed))

    async def close(self, reason: str) -> None:
        self.camera.stop()
        async with self._starting:
            await self.between.close()
            if self.live:
                await self.live.close(reason)
            await self.practice.close(reason)
        await self.camera.release()
        if self.past:
            await self.past.close()
        await self.workers.close()
