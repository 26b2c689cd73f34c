"""The web application: watching, commanding and replaying. docs/api.md describes the routes."""

import asyncio
import contextlib
import mimetypes
import warnings
from dataclasses import asdict
from importlib import resources

from fastapi import APIRouter, FastAPI, HTTPException, Request, WebSocket, WebSocketDisconnect
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles
from pydantic import BaseModel, ConfigDict, Field

from daq.errors import InputError, Refused
from daq.events.commands import Command
from daq.files.document import Name, Table
from daq.json_values import Json
from daq.server.access import MAX_VIEWERS, Gate, HasToken, Seat, TheService
from daq.server.routes.office import archive, library, series, uploads
from daq.server.routes.rig import calibration, camera, settings
from daq.server.routes.test import pictures, setup
from daq.server.service import Service
from daq.server.shown.feed import Feed
from daq.server.shown.live import LiveTest
from daq.server.shown.replay import Control
from daq.storage.versions import Outdated
from daq.version import __version__

router = APIRouter(prefix="/api")


class Reply(BaseModel):
    ok: bool
    message: str = ""
    questioned: bool = Field(
        False, description="The command goes through if it is sent again with `confirmed`."
    )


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


class Operator(Table):
    name: Name


class Speed(Table):
    speed: float = Field(ge=0.25, le=200)


def _status(request: Request, status: int) -> int:
    """To the dashboard a refusal is part of the dialogue, not an error for the browser's console."""
    return 200 if request.headers.get("prefer") == "refusal-in-body" else status


@router.get("/state")
async def state(service: TheService) -> State:
    return State(**service.state())


@router.post("/commands", response_model=Reply, responses={409: {"model": Reply}})
async def command(body: Command, service: TheService, seat: Seat, request: Request) -> JSONResponse:
    reply = Reply(**asdict(await service.command(body, seat)))
    return JSONResponse(reply.model_dump(), 200 if reply.ok else _status(request, 409))


@router.get("/token", include_in_schema=False)
async def token(has_token: HasToken) -> Json:
    """A page that outlives a restart must learn that its stop no longer works."""
    return {"valid": has_token}


@router.post("/operator")
async def take_over(body: Operator, service: TheService, seat: Seat) -> Reply:
    await service.hand_over(seat, body.name)
    return Reply(ok=True)


@router.post("/speed", include_in_schema=False)
async def simulation_speed(body: Speed, service: TheService, seat: Seat) -> Reply:
    service.check_seat(seat)
    if isinstance(service.live, LiveTest):
        service.live.speed = body.speed
        service.live.process.send({"speed": body.speed})
    return Reply(ok=True)


@router.post("/replays/{name}", include_in_schema=False)
async def control_replay(name: str, body: Control, service: TheService) -> Reply:
    if name not in service.replays:
        raise HTTPException(404, "This replay has been closed. Open it again from the list of tests.")
    service.replays[name][0].control(body)
    return Reply(ok=True)


@router.get("/stations", include_in_schema=False)
async def stations(service: TheService) -> list[Json]:
    return service.network.overview.stations() if service.network.overview else []


async def _stream(socket: WebSocket, source: Feed) -> None:
    with contextlib.suppress(WebSocketDisconnect, RuntimeError):
        async for message in source.messages():
            await socket.send_text(message)


@router.websocket("/feed")
async def feed(socket: WebSocket, replay: str = "") -> None:
    service: Service = socket.app.state.service
    feeds = {"": service.feed} | {name: pair[1] for name, pair in service.replays.items()}
    source = feeds.get(replay or service.main_replay or "")
    # However many are watching from the network, the control PC itself gets in.
    local = socket.client is not None and socket.client.host in ("127.0.0.1", "::1")
    if source is None or sum(f.viewers for f in feeds.values()) >= MAX_VIEWERS + 10 * local:
        await socket.close(1013)
        return
    await socket.accept()
    source.viewers += 1
    tasks = [asyncio.create_task(_stream(socket, source)), asyncio.create_task(socket.receive())]
    try:
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        source.viewers -= 1
        for task in tasks:
            task.cancel()


async def _refusal(request: Request, error: Exception) -> JSONResponse:
    message = str(error)
    if isinstance(error, RequestValidationError):
        fault = error.errors()[0]
        cause = fault.get("ctx", {}).get("error")
        place = [*fault["loc"][1:], *([cause.key] if hasattr(cause, "key") else [])]
        message = f"{'.'.join(map(str, place)) or 'body'}: {cause or fault['msg']}"
    status = 409 if isinstance(error, Refused) else 404 if isinstance(error, FileNotFoundError) else 422
    body: Json = {"ok": False, "message": message.encode(errors="replace").decode(), "questioned": False}
    if isinstance(error, Outdated):
        both = [asdict(one) for one in error.differences]
        body["outdated"] = {"what": error.what, "version": error.version, "differences": both}
    return JSONResponse(body, _status(request, status))


def application(service: Service, host: str, token: str) -> FastAPI:
    mimetypes.add_type("text/javascript", ".js")  # the Windows registry may say otherwise
    # FastAPI silences this itself, but not for a model that is built on its first use
    warnings.filterwarnings("ignore", "The '(validation_|serialization_)?alias' attribute", module="pydantic")
    # The default documentation pages load from the internet; /openapi.json does not.
    app = FastAPI(
        title="kbdaq", version=__version__, docs_url=None, redoc_url=None,
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
    )  # fmt: skip
    app.state.service, app.state.token = service, token
    app.include_router(router)
    app.include_router(pictures.router)
    if service.folder:
        app.include_router(setup.router)
        app.include_router(archive.router)
        app.include_router(uploads.router)
        app.include_router(settings.router)
        app.include_router(library.router)
        app.include_router(series.router)
        app.include_router(calibration.router)
        app.include_router(camera.router)
    else:
        app.include_router(archive.last_report)
    for kind in (InputError, Refused, RequestValidationError, FileNotFoundError):
        app.add_exception_handler(kind, _refusal)
    app.mount("/", StaticFiles(directory=str(resources.files("daq.dashboard")), html=True))
    app.add_middleware(Gate, host=host)
    return app
