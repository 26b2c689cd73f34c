"""Replays and drills. Each has a name and a feed of its own, and none has a path to the real rig."""

import asyncio
import secrets
import time
from collections.abc import Callable

from daq.errors import Refused
from daq.json_values import Json
from daq.server.shown.feed import Feed, ShownTest
from daq.server.shown.live import LiveTest
from daq.server.shown.replay import Replay
from daq.server.tasks import watched
from daq.station.job import Job

MAX_REPLAYS = 8
MAX_DRILLS = 8
ABANDONED = 120.0  # s without a page, after which a drill is ended


class Practice:
    def __init__(self, station: Callable[[], Json]) -> None:
        self.replays: dict[str, Replay] = {}
        self.drills: dict[str, LiveTest] = {}
        self.feeds: dict[str, Feed] = {}
        self._station = station

    def shown(self, name: str) -> ShownTest | None:
        return self.replays.get(name) or self.drills.get(name)

    def _unwatched(self, names: list[str]) -> list[str]:
        """But for the last two, whose pages may still be on their way."""
        return [name for name in names if not self.feeds[name].viewers][:-2]

    def add_replay(self, replay: Replay) -> str:
        for old in self._unwatched(list(self.replays)):
            self.replays.pop(old).close()
            del self.feeds[old]
        if len(self.replays) >= MAX_REPLAYS:
            replay.close()
            raise Refused(f"{MAX_REPLAYS} replays are open already. Close one.")
        self.replays[name := secrets.token_hex(8)] = replay
        self.feeds[name] = Feed(lambda: (replay, replay.state() | self._station()))
        return name

    def drill(self, name: str) -> LiveTest:
        if name not in self.drills:
            raise Refused("This drill is closed. Start another under Training.")
        return self.drills[name]

    async def add_drill(self, job: Job) -> str:
        for old in self._unwatched([name for name, drill in self.drills.items() if drill.over]):
            del self.drills[old], self.feeds[old]
        if sum(not drill.over for drill in self.drills.values()) >= MAX_DRILLS:
            raise Refused(f"{MAX_DRILLS} drills are running already. Wait for one to be finished.")
        drill = await LiveTest.start(job)

        def source() -> tuple[ShownTest, Json]:
            station = self._station()
            can_stop = station["can_stop"] if station["test_open"] else not job.setup.manual
            return drill, drill.state() | station | {
                "can_stop": can_stop,
                "only_reads": False,
                "operator": None,
            }

        self.drills[name := secrets.token_hex(8)] = drill
        self.feeds[name] = feed = Feed(source)
        drill.watched = lambda: feed.viewers > 0
        watched(_end_when_abandoned(drill))
        return name

    async def end_drills(self, reason: str) -> None:
        running = [drill for drill in self.drills.values() if not drill.over]
        await asyncio.gather(*(drill.close(reason) for drill in running))

    async def close(self, reason: str) -> None:
        await self.end_drills(reason)
        for replay in self.replays.values():
            replay.close()


async def _end_when_abandoned(drill: LiveTest) -> None:
    seen = time.perf_counter()
    while not (await asyncio.wait([drill.following], timeout=1))[0]:
        seen = time.perf_counter() if drill.watched() else seen
        if time.perf_counter() > seen + ABANDONED:
            await drill.close("its page was closed")
