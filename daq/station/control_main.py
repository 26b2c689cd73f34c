"""The control process. It takes a job and then commands as JSON lines, and ends when its input does."""

import asyncio
import gc
import logging
import math
import threading
import time
from collections.abc import Callable
from dataclasses import asdict

from daq import diagnostics, operating_system
from daq.errors import InputError
from daq.events.commands import Command
from daq.events.states import MOVING, State
from daq.json_values import Json
from daq.recording.copies import Copies
from daq.recording.reader import Reader
from daq.recording.spares import discard
from daq.station import pipe, readdressing
from daq.station.awake import AwakeLoop
from daq.station.camera_link import CameraLink
from daq.station.job import Job
from daq.station.loop import Station
from daq.station.rig import LiveRig
from daq.station.sim_rig import SimRig

DISK_LOOK = 0.1  # s
NO_DISK_WATCH = "the watch on the recording's disk has failed"

log = logging.getLogger(__name__)


def _rig(job: Job) -> LiveRig:
    if job.setup.rig and job.setup.rig.simulated:
        return SimRig(job.setup, job.setup.origin["seed"], job.speed)
    from daq.station.wire_rig import WireRig

    return WireRig(job.setup, attended=not (job.automatic.starts or job.automatic.answers))


async def _serve(station: Station, inbox: "asyncio.Queue[Json | None]") -> None:
    while True:
        try:
            async with asyncio.timeout(pipe.CONSOLE_SILENCE):
                message = await inbox.get()
        except TimeoutError:
            if station.core.state in MOVING and not station.core.setup.manual:
                station.fault(pipe.NO_CONSOLE)
            continue
        if message is None:
            station.end("the operator's console was closed")
            log.info("The input has ended")
        elif "end" in message:
            station.end(message["end"])
            log.info("Told to end: %s", message["end"])
        elif "command" in message:
            pipe.say(
                {"id": message["id"]} | asdict(station.command(Command(**message["command"]), message["by"]))
            )
        elif "speed" in message and isinstance(station.rig, SimRig):
            station.rig.speed = message["speed"]


def _whereabouts(copies: Copies) -> Json:
    return {"spare": copies.spare and str(copies.spare), "trouble": copies.trouble}


async def _watch_disks(station: Station, copies: Copies) -> None:
    """Trouble trips once, so that the operator decides. No method runs while nothing is being written."""
    told = _whereabouts(copies)
    while True:
        await asyncio.sleep(DISK_LOOK)
        copies.watch(asyncio.get_running_loop().time())
        new = copies.trouble and not told["trouble"]
        if copies.trouble and (new or (station.core.state is State.RUNNING and not copies.recording)):
            station.fault(copies.trouble)
        if told != (told := _whereabouts(copies)):
            pipe.say(told)


async def _keep_watching_disks(station: Station, copies: Copies) -> None:
    """A watch that fails is begun again, and no method runs on without one."""
    logged = None
    while True:
        try:
            await _watch_disks(station, copies)
        except Exception as error:
            if logged != (logged := repr(error)):
                log.exception("The watch on the disks has failed")
            if station.core.state is State.RUNNING:
                station.fault(NO_DISK_WATCH)
            await asyncio.sleep(DISK_LOOK)


async def _run(station: Station, copies: Copies, inbox: "asyncio.Queue[Json | None]") -> None:
    """If a task beside the loop dies, the test ends. However the loop ends, it tells the ram to hold."""
    running = asyncio.create_task(station.run())
    beside = {
        asyncio.create_task(_serve(station, inbox)): "the command channel has failed",
        asyncio.create_task(_keep_watching_disks(station, copies)): NO_DISK_WATCH,
    }
    try:
        done, _ = await asyncio.wait([running, *beside], return_when=asyncio.FIRST_COMPLETED)
        for task in done - {running}:
            log.error("The test ends: %s", beside[task], exc_info=task.exception())
            station.end(beside[task])
        await running
    finally:
        for task in (running, *beside):
            task.cancel()
        await asyncio.wait([running])


async def _control(make_rig: Callable[[Job], LiveRig]) -> None:
    loop, inbox = asyncio.get_running_loop(), asyncio.Queue[Json | None]()
    console_gone = threading.Event()

    def deliver(message: Json | None) -> None:
        if message is None:
            console_gone.set()
        loop.call_soon_threadsafe(inbox.put_nowait, message)

    threading.Thread(target=pipe.listen, args=(deliver,), daemon=True).start()
    if (packed := await inbox.get()) is None:
        return
    try:
        job = Job.unpack(packed)
        rig = make_rig(job)
        await rig.prepare()
        down = max(0.0, time.time() - job.path.stat().st_mtime) if job.reopen else 0.0  # before it is written
        copies = Copies(job.path, None if job.reopen else job.setup, spare=job.speed < math.inf)
    except (InputError, OSError) as error:
        log.info("The test cannot begin: %s", error)
        pipe.say({"error": str(error)})
        return
    operating_system.stay_awake()
    try:
        station = Station(job.setup, rig, copies, job.automatic, CameraLink.of(job.setup, job.path))
        if job.reopen:
            with Reader(job.path) as reader:
                reader.orders = []
                station.take_over(reader, reader.orders, down)
            if job.readdressed and job.setup.rig:
                station.act(station.core.notice(readdressing.places(job.setup.rig)))
        gc.freeze()  # a collection then has little to look through, and cannot delay a stop
        with operating_system.on_signals(lambda name: station.end(f"the program was told to end ({name})")):
            pipe.say({"ready": True} | _whereabouts(copies))
            log.info("Recording to %s", job.path)
            await _run(station, copies, inbox)
    finally:
        copies.close()
        pipe.say({"closed": True, "error": copies.error} | _whereabouts(copies))
        if console_gone.is_set() and copies.spare and not copies.rescued:  # or else the front process does
            discard(copies.spare)


def main(make_rig: Callable[[Job], LiveRig] = _rig) -> None:
    diagnostics.start("control")
    operating_system.switch_threads_quickly()
    operating_system.run(_control(make_rig), AwakeLoop)


if __name__ == "__main__":
    main()
