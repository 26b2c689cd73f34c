"""The state of the front process: the test in hand, the replays, and who is operating."""

import asyncio
import contextlib
import secrets
import tempfile
from collections.abc import AsyncIterator
from pathlib import Path

from daq.errors import Refused
from daq.events.commands import Command, Reply
from daq.events.states import MOVING
from daq.files.rig import Rig
from daq.json_values import Json
from daq.laboratory.folder import DataFolder
from daq.logs.follower import Follower
from daq.outputs.network_outputs import NetworkOutputs
from daq.server.rig.between_tests import BetweenTests
from daq.server.rig.camera_task import CameraTasks
from daq.server.rig.chosen_rig import ChosenRig
from daq.server.shown.feed import Feed, ShownTest
from daq.server.shown.followed import FollowedTest
from daq.server.shown.live import LiveTest
from daq.server.shown.open_test import OpenTest
from daq.server.shown.replay import Replay, prepare
from daq.station.job import Job

MAX_REPLAYS = 8
ANYONES = ("stop", "hold")  # any holder of the token may give these, whoever is operating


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
        self.replays: dict[str, tuple[Replay, Feed]] = {}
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

    def state(self) -> Json:
        if self.main_replay:
            return self._with_station(self.replays[self.main_replay][0].state())
        if self.live:
            return self._with_station(self.live.state())
        loading = "manual" if self.rig and self.rig.manual else "ram"
        idle = {"mode": "idle", "state": "idle", "loading": loading, "instruction": "Set a test up."}
        return self._with_station(idle)

    @property
    def can_stop(self) -> bool:
        """There is a ram of ours that a stop would reach."""
        if self.between.connected:
            return self.between.commands
        if self.live:
            return isinstance(self.live, LiveTest) and not self.live.job.setup.manual
        return self.rig is not None and not self.rig.manual

    def _with_station(self, state: Json) -> Json:
        return state | {
            "station": self.network.station,
            "can_stop": self.can_stop,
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
        live.watched = lambda: self.feed.viewers > 0
        if "drill" not in job.setup.origin:
            self.network.follow(job.path, lambda: not live.process.ended.is_set(), lambda: live.rescued)
        return live

    async def reopen(self, job: Job) -> None:
        """A test that is open, but cannot reach a device, is closed first."""
        if self.live and self.testing and self.live.path == job.path:
            progress = self.live.evaluation.analyzer.progress
            if progress.state not in MOVING and not all(device.ok for device in progress.devices.values()):
                await self.live.end("closed, to open it at new addresses")
                await self.live.following
        await self.begin(job)

    async def follow(self, follower: Follower, idle: float | None = None) -> FollowedTest:
        async with self.without_a_test():
            self.camera.stop()
            await self.between.close()
            self.live = followed = FollowedTest(follower, idle)
        followed.following.add_done_callback(lambda _: self.network.follow(follower.out))
        return followed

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

    async def command(self, command: Command, seat: str) -> Reply:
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

    async def open_replay(self, path: Path, speed: float, train: bool) -> str:
        scratch = Path(await asyncio.to_thread(tempfile.mkdtemp, prefix="kbdaq-replay-"))
        prepared = await asyncio.to_thread(prepare, path, scratch, train)
        replay, name = Replay(prepared, speed), secrets.token_hex(8)
        for old in [
            key for key, (_, feed) in self.replays.items() if not feed.viewers and key != self.main_replay
        ][:-2]:
            self.replays.pop(old)[0].close()
        if len(self.replays) >= MAX_REPLAYS:
            replay.close()
            raise Refused(f"{MAX_REPLAYS} replays are open already. Close one.")

        def source() -> tuple[ShownTest, Json]:
            return replay, self._with_station(replay.state()) | {"test_open": self.testing}

        self.replays[name] = replay, Feed(source)
        return name

    async def close(self, reason: str) -> None:
        self.camera.stop()
        async with self._starting:
            await self.between.close()
            if self.live:
                await self.live.end(reason)
                await self.live.following
        for replay, _ in self.replays.values():
            replay.close()
        await self.camera.release()
