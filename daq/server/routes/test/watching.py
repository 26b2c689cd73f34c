"""Routes for watching: the state, its feed, replays, and the other stations."""

import asyncio
import contextlib

from fastapi import APIRouter, HTTPException, WebSocket, WebSocketDisconnect
from pydantic import BaseModel, ConfigDict, Field

from daq.json_values import Json
from daq.server.access import MAX_VIEWERS, TheService, at_the_pc
from daq.server.service import Service
from daq.server.shown.feed import Feed
from daq.server.shown.replay import Control
from daq.server.tasks import watched
from daq.server.wording import Route

router = APIRouter(prefix="/api", route_class=Route)
GONE = 4404  # tells a page not to try again


class State(BaseModel):
    """These keys stay. The others serve the dashboard and may change."""

    model_config = ConfigDict(extra="allow")
    mode: str
    state: str
    loading: str | None = Field(None, description='"ram", or "manual" where someone else loads the beam.')
    instruction: str = Field("", description="What to do now.")
    reason: str | None = None
    specimen: str | None = None
    step: str | None = None
    pending: list[str] = []
    time_s: float | None = None
    load_kN: float | None = None
    moment_kNm: float | None = None
    stroke_mm: float | None = None
    width_mm: float | None = None
    kb: Json | None = None
    result: Json | None = None


@router.get("/state")
async def state(service: TheService) -> State:
    return State(**service.state())


@router.post("/replays/{name}", include_in_schema=False)
async def control_replay(name: str, body: Control, service: TheService) -> Json:
    if name not in service.practice.replays:
        raise HTTPException(404, "This replay has been closed. Open it again from the list of tests.")
    service.practice.replays[name].control(body)
    return {"ok": True}


@router.get("/stations", include_in_schema=False)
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
