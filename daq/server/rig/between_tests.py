"""The front process's hold on a rig between tests. It lasts only while the operator's Rig page is open."""

import asyncio
import logging
import time

from daq.errors import InputError, Refused
from daq.events.commands import Reply
from daq.files.rig import Wiring
from daq.json_values import Json
from daq.station.control_process import SILENT, ControlProcess

log = logging.getLogger(__name__)
MODULE = "daq.station.standby_main"
UNWATCHED = 3.0  # s without the page, after which a moving ram is stopped
ABANDONED = 15.0  # and the devices are let go
AGAIN = 3.0  # s between tries to connect
TRYING = 20.0
LISTENING = 1.5
SHUNTING = 30.0
SETTLING = 0.3  # s for the hand to leave
OVERDUE = 5.0  # s that a capture waits for readings that come late


class BetweenTests:
    """The caller holds the service's lock for `open`, `close` and `try_device`. A stop needs none."""

    def __init__(self) -> None:
        self.commands = False
        self.problem: str | None = None
        self.mishap: str | None = None  # it stays on the page, though the meters connect again
        self._process: ControlProcess | None = None
        self._minding: asyncio.Task[None] | None = None
        self._seen = self._failed = -ABANDONED

    @property
    def connected(self) -> bool:
        return self._process is not None and not self._process.ended.is_set()

    @property
    def due(self) -> bool:
        """It is not connected, and may try again. How the last link ended must be known first."""
        minded = self._minding is not None and not self._minding.done()
        return not (self.connected or minded) and time.perf_counter() > self._failed + AGAIN

    def seen(self) -> None:
        self._seen = time.perf_counter()

    async def open(self, rig: Wiring, commands: bool = False, only: str | None = None) -> None:
        await self.close()
        self._process = process = ControlProcess(MODULE)
        try:
            await process.start({"rig": rig.source, "where": rig.where, "commands": commands, "only": only})
        except InputError as error:
            self.problem, self._failed = str(error), time.perf_counter()
            raise
        self.commands, self.problem = commands, None
        self.mishap = None if commands else self.mishap
        self.seen()
        self._minding = asyncio.create_task(self._mind(process))

    async def _watch_the_page(self, process: ControlProcess) -> None:
        while not process.ended.is_set():
            await asyncio.sleep(0.25)
            if (away := time.perf_counter() - self._seen) > ABANDONED:
                process.send({"end": ""})
            elif away > UNWATCHED:
                process.send({"fault": "the operator's page does not answer"})

    async def _mind(self, process: ControlProcess) -> None:
        """With nobody to watch the page, the ram must not stay in our command."""
        try:
            await self._watch_the_page(process)
            if problem := process.error:
                log.error("The control process between tests ended: %s", problem)
        except Exception as error:
            log.exception("The watch on the Rig page failed")
            problem = f"the watch on this page failed: {error!r}"
            await process.end("")
        if problem:
            ram = " kbdaq no longer commands the ram. Check that it stands still." if self.commands else ""
            self.mishap = f"The link to the rig broke at {time.strftime('%H:%M:%S')}: {problem}.{ram}"
            self._failed = time.perf_counter()
        self.commands, self.problem = False, problem

    async def close(self) -> None:
        if self._minding:
            self._minding.cancel()
        process, self._process, self._minding, self.commands = self._process, None, None, False
        if process:
            await process.end("")

    async def _ask(self, request: Json, patience: float = 3.0) -> Json:
        if not (self._process and self.connected):
            raise Refused("The rig is not connected. Wait a moment.")
        try:
            return await self._process.ask(request, patience)
        except TimeoutError:
            if self._process:  # whatever was asked must not happen later, when nobody expects it
                self._process.send({"fault": "the control process was frozen"})
            raise Refused(SILENT if self.commands else "The rig does not answer. Wait a moment.") from None

    async def meters(self) -> Json:
        return await self._ask({"meters": True})

    async def capture(self, channel: str) -> Json:
        """Its meter, over a window in which every sample was taken after this call."""
        self.seen()
        window = (await self.meters())["channels"][channel]["window"]
        await asyncio.sleep(SETTLING)
        began = time.perf_counter()
        await asyncio.sleep(window)
        while True:
            waited = time.perf_counter() - began
            live: Json = (await self.meters())["channels"][channel]
            if live["age"] is not None and live["age"] <= waited:
                return live
            if waited > live["window"] + OVERDUE:
                if live["age"] is None:
                    return live
                raise Refused(
                    f"The readings of {channel} come too late. Close other programs, and capture again."
                )
            await asyncio.sleep(0.05)

    async def command(self, name: str, distance: float = 0.0, confirmed: bool = False) -> Reply:
        if name == "stop" and not (self.connected and self.commands):
            return Reply()
        return Reply(**await self._ask({"command": name, "distance": distance, "confirmed": confirmed}))

    async def shunt_gain(self, channel: str) -> float:
        found = await self._ask({"shunt": channel}, SHUNTING)
        if "problem" in found:
            raise Refused(f"The shunt check was not made: {found['problem']}")
        return float(found["gain"])

    async def try_device(self, rig: Wiring, name: str) -> Json:
        await self.open(rig, only=name)
        try:
            began, answered = time.perf_counter(), None
            while (now := time.perf_counter()) < (answered + LISTENING if answered else began + TRYING):
                await asyncio.sleep(0.1)
                self.seen()
                meters = await self.meters()
                if (status := meters["devices"].get(name)) and not status["ok"]:
                    return dict(status)
                answered = answered or (status and now)
            if not status:
                return {
                    "ok": False,
                    "detail": "it does not answer. Check its address, its power and its cable.",
                }
            return dict(status, rate=next((value["rate"] for value in meters["channels"].values()), None))
        finally:
            await self.close()
