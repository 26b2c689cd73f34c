"""The control process between tests. It takes a rig and then requests, and ends when its input does."""

import asyncio
import gc
import logging
import queue
import threading
from dataclasses import asdict

from daq import diagnostics, operating_system
from daq.errors import InputError
from daq.files.rig import Rig, Wiring
from daq.json_values import Json
from daq.station import pipe
from daq.station.awake import AwakeLoop
from daq.station.standby import Commanding, Standby, Watching
from drivers.base import DeviceError

log = logging.getLogger(__name__)


class _Replies:
    """Written by a thread, since the meters of a large rig would not fit into the pipe of a frozen reader."""

    def __init__(self) -> None:
        self._waiting: queue.SimpleQueue[Json] = queue.SimpleQueue()
        self.say = self._waiting.put
        threading.Thread(target=self._write, daemon=True).start()

    def _write(self) -> None:
        while True:
            try:
                pipe.say(self._waiting.get())
            except Exception:  # the front process stops the ram when a reply does not come
                log.exception("A reply cannot be sent")


async def _shunt(standby: Standby, request: Json, replies: _Replies) -> None:
    try:
        replies.say({"id": request["id"], "gain": await standby.shunt_gain(request["shunt"])})
    except DeviceError as error:
        replies.say({"id": request["id"], "problem": str(error)})
    except Exception as error:
        log.exception("The shunt check has failed")
        replies.say({"id": request["id"], "problem": f"the driver failed: {error!r}"})


async def _serve(standby: Standby, inbox: "asyncio.Queue[Json | None]") -> None:
    replies, aside = _Replies(), set[asyncio.Task[None]]()
    while True:
        try:
            async with asyncio.timeout(pipe.CONSOLE_SILENCE):
                request = await inbox.get()
        except TimeoutError:
            standby.fault(pipe.NO_CONSOLE)
            continue
        if request is None or "end" in request:
            return
        if "meters" in request:
            replies.say({"id": request["id"]} | standby.meters())
        elif "command" in request:
            reply = standby.command(request["command"], request["distance"], request["confirmed"])
            replies.say({"id": request["id"]} | asdict(reply))
        elif "fault" in request:
            standby.fault(request["fault"])
        elif "shunt" in request:
            aside.add(task := asyncio.create_task(_shunt(standby, request, replies)))
            task.add_done_callback(aside.discard)


async def attend(standby: Standby, inbox: "asyncio.Queue[Json | None]") -> str | None:
    """Until it is told to end, or a part fails. Either way the ram is halted. It gives the failure."""
    parts = [asyncio.create_task(standby.run()), asyncio.create_task(_serve(standby, inbox))]
    ended, _ = await asyncio.wait(parts, return_when=asyncio.FIRST_COMPLETED)
    for part in parts:
        part.cancel()
    await asyncio.wait(parts)
    failure = None
    for part in (part for part in parts if part in ended or not part.cancelled()):
        try:
            part.result()
        except (Exception, asyncio.CancelledError) as error:
            log.exception("The control process between tests has failed")
            failure = failure or f"the control process failed: {error!r}"
    return failure


async def _stand_by() -> None:
    loop, inbox = asyncio.get_running_loop(), asyncio.Queue[Json | None]()
    threading.Thread(
        target=pipe.listen, args=(lambda m: loop.call_soon_threadsafe(inbox.put_nowait, m),), daemon=True
    ).start()
    if (job := await inbox.get()) is None:
        return
    try:
        standby: Standby = (
            Commanding(Rig.build(job["rig"], job["where"]))
            if job["commands"]
            else Watching(Wiring.build(job["rig"], job["where"]), job["only"])
        )
        await standby.prepare()
    except (InputError, OSError) as error:
        pipe.say({"error": str(error)})
        return
    operating_system.stay_awake()
    gc.freeze()
    with operating_system.on_signals(lambda _: inbox.put_nowait(None)):
        pipe.say({"ready": True})
        if failure := await attend(standby, inbox):
            pipe.say({"error": failure})


if __name__ == "__main__":
    diagnostics.start("standby")
    operating_system.switch_threads_quickly()
    operating_system.run(_stand_by(), AwakeLoop)
