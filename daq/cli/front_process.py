"""The life of the front process: the server, the terminal, and an orderly end on any signal."""

import asyncio
import contextlib
import sys
import threading
import webbrowser
from collections.abc import AsyncIterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from daq import operating_system
from daq.analysis.evaluation import evaluate_recording
from daq.analysis.types.result import Result
from daq.cli.app import say
from daq.cli.terminal import Terminal
from daq.errors import InputError
from daq.events.states import State
from daq.files.rig import Rig
from daq.logs.following.follower import Follower
from daq.outputs.network_outputs import NetworkOutputs
from daq.procedure.plan import plan
from daq.server.service import Service
from daq.server.shown.open_test import OpenTest
from daq.server.tasks import in_thread
from daq.station.automatic_operator import AutomaticOperator
from daq.station.job import Job
from daq.storage.locks import take_lock
from daq.storage.saving import save_text

LAST_LOOK = 1.0  # s for the pages to get the result
PAGE_ASKS = 1.0  # s more, for one to ask for the report


@dataclass(frozen=True)
class Front:
    host: str
    port: int | None
    browser: bool
    link_file: Path | None = None  # where the viewers' link is left


def automatic_operator_for(rig: Rig, headless: bool, yes: bool, shows: bool = False) -> AutomaticOperator:
    if yes and not (rig.simulated or rig.emulator):
        raise InputError(f"{rig.where}: is a real rig, which only an operator may start. Leave --yes out.")
    if headless and (yes or rig.simulated):
        return AutomaticOperator(True, True, (State.COMPLETED, State.STOPPED, State.TRIPPED))
    return AutomaticOperator(yes, shows, (State.COMPLETED, State.STOPPED) if yes else ())


@contextlib.asynccontextmanager
async def _running(service: Service, front: Front | None) -> AsyncIterator["asyncio.Future[str]"]:
    """Gives a future that a signal completes. The test always ends before the server does."""
    ending: asyncio.Future[str] = asyncio.get_running_loop().create_future()
    async with contextlib.AsyncExitStack() as stack:
        stack.enter_context(
            operating_system.on_signals(lambda name: None if ending.done() else ending.set_result(name))
        )
        if front:
            sys.setswitchinterval(0.001)  # a thread that reads a file must soon give way to a stop
            from daq.server.listener import listening

            links = await stack.enter_async_context(listening(service, front.host, front.port))
            say(
                f"Dashboard: {links.operator}\nTo watch only: {links.viewer}"
                if not service.main_replay
                else f"Replay: {links.viewer}"
            )
            if front.link_file:
                with contextlib.suppress(InputError):
                    await in_thread(partial(save_text, front.link_file, links.viewer))
                say("Leave this window open. Closing it ends kbdaq.")
            if front.browser:
                threading.Thread(target=webbrowser.open, args=(links.operator,), daemon=True).start()
        service.network.start(service.state)
        try:
            yield ending
        finally:
            await service.close(
                f"the program was told to end ({ending.result()})"
                if ending.done()
                else "the program has ended"
            )
            if behind := await service.network.close():
                say(
                    f"Not everything has reached {', '.join(behind)}. "
                    "Send the recording later with `kbdaq send`."
                )


async def _watch(
    service: Service, live: OpenTest, ending: "asyncio.Future[str]", front: Front | None, takes_commands: bool
) -> None:
    with Terminal(live, takes_commands) as terminal:
        while not (live.over or ending.done()):
            await asyncio.wait([live.following], timeout=0.1)
            terminal.update()
    if live.over and front:
        await asyncio.wait([ending], timeout=LAST_LOOK + PAGE_ASKS * bool(service.feed.viewers))
        while service.reporting and not ending.done():
            await asyncio.wait([ending], timeout=LAST_LOOK)


def conduct(job: Job, network: NetworkOutputs, front: Front | None) -> Result:
    """One test, to its result."""
    setup = job.setup
    assert setup.specimen and setup.method
    for warning in plan(setup.specimen, setup.method, rig=setup.rig)["warnings"]:
        say(f"Warning: {warning['message']}")
    if not job.reopen and job.path.exists():
        raise InputError(
            f"{job.path}: exists already, and a recording is never overwritten. Choose another --out."
        )

    async def main() -> Result:
        service = Service(setup.rig, network)
        async with _running(service, front) as ending:
            live = await service.begin(job)
            say(f"Recording to {job.path}")
            await _watch(
                service, live, ending, front, takes_commands=front is None and not job.automatic.answers
            )
        if live.rescued:
            say(f"Mind: {live.process.trouble}.")
        if live.process.error:
            say(f"The test broke off: {live.process.error}")
        return (evaluate_recording(live.path) if live.lost else live.evaluation).conclusion()

    return operating_system.run(main())


def follow_log(follower: Follower, idle: float | None, front: Front | None) -> Result:
    """Another program's test, to its result."""

    async def main() -> Result:
        service = Service(None, NetworkOutputs.of(None, "follow", None, None))
        async with _running(service, front) as ending:
            followed = await service.follow(follower, idle)
            say(f"Following {follower.log}, and recording to {follower.out}")
            await _watch(service, followed, ending, front, takes_commands=front is None)
        if followed.error and not followed.evaluation.analyzer.samples:
            raise InputError(followed.error)
        if followed.error:
            raise InputError(f"{followed.error} The rows before that are kept in {follower.out}.")
        for line in follower.account:
            say(line)
        return followed.evaluation.conclusion()

    return operating_system.run(main())


def stand(service: Service, front: Front, replay: tuple[Path, float, bool] | None = None) -> None:
    """Serves until a signal comes."""

    async def main() -> None:
        if replay:
            service.main_replay = await service.open_replay(*replay)
        if service.past:
            await service.past.start()
        async with _running(service, front) as ending:
            await ending

    operating_system.run(main())


def stand_once(service: Service, front: Front) -> None:
    """A second start only shows the page of the first. A browser that has operated it still has the token."""
    assert service.folder
    link_file = service.folder.path / ".link"
    try:
        lock = take_lock(str(link_file), "")
    except InputError:
        link = link_file.read_text("utf-8") if link_file.is_file() else ""
        say(f"kbdaq is open already, in another window. {link}")
        if front.browser and link.startswith("http://"):
            webbrowser.open(link)
        return
    try:
        stand(service, replace(front, link_file=link_file))
    finally:
        lock.release()
