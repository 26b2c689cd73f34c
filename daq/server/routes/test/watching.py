"""Routes for watching: the state, its feed, replays, and the other stations."""

import asyncio
import contextlib

from fastapi import APIRouter, HTTPException, WebSocket, WebSocketDisconnect

from daq.json_values import Json
from daq.server.access import MAX_VIEWERS, TheService, at_the_pc
from daq.server.replies import gives
from daq.server.replies.common import Done
from daq.server.replies.state import OtherStation, State
from daq.server.service import Service
from daq.server.shown.feed import Feed
from daq.server.shown.replay import Control
from daq.server.tasks import watched
from daq.server.wording import Route

router = APIRouter(prefix="/api", route_class=Route)
GONE = 4404  # tells a page not to try again
_BLANK: Json = dict.fromkeys(State.__annotations__) | {"instruction": "", "pending": []}


@router.get("/state")
@gives(State, promised=True)
async def state(service: TheService) -> Json:
    return _BLANK | service.state()


@router.post("/replays/{name}")
@gives(Done)
async def control_replay(name: str, body: Control, service: TheService) -> Json:
    if name not in service.practice.replays:
        raise HTTPException(404, "This replay has been closed. Open it again from the list of tests.")
    service.practice.replays[name].control(body)
    return {"ok": True}


@router.get("/stations")
@gives(list[OtherStation])
async def stations(service: TheService) -> list[Json]:
    return service.network.overview.stations() if service.network.overview else []


async def _stream(socket: WebSocket, source: Feed, both_units: bool) -> None:
    with contextlib.suppress(WebSocketDisconnect, RuntimeError):
        async for message in source.messages(both_units):
            await socket.send_text(message)


@router.websocket("/feed")
async def feed(socket: WebSocket, replay: str = "", both_units: bool = False) -> None:
    """`replay` names a replay or a drill. `both_units` is for the dashboard: see daq/server/wording.py."""
    service: Service = socket.app.state.service
    feeds = {"": service.feed} | service.practice.feeds
    source = feeds.get(replay or service.main_replay or "")
    # However many are watching from the network, the control PC itself gets in.
    if sum(f.viewers for f in feeds.values()) >= MAX_VIEWERS + 10 * at_the_pc(socket):
        await socket.close(1013)
        return
    await socket.accept()
    if source is None:
        await socket.close(GONE)
        return
    source.viewers += 1
    tasks = [watched(_stream(socket, source, both_units)), asyncio.create_task(socket.receive())]
    try:
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        source.viewers -= 1
        for task in tasks:
            task.cancel()
