"""Routes for commands. They touch no disk, no thread and no worker, so nothing else can hold a stop up."""

import asyncio
import contextlib
import logging
from dataclasses import asdict
from typing import Annotated

from fastapi import APIRouter, Header, Request, WebSocket, WebSocketDisconnect
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field, ValidationError

from daq.errors import Refused
from daq.events.commands import Command, Reply
from daq.files.document import Name, Table, explain
from daq.files.unit_systems import in_both_systems
from daq.json_values import Json
from daq.server.access import NO_TOKEN, HasToken, Seat, TheService, is_the_token
from daq.server.refusals import FAULT, status_for
from daq.server.replies import gives
from daq.server.replies.common import TokenCheck
from daq.server.service import Service
from daq.server.shown.live import LiveTest
from daq.server.tasks import watched
from daq.server.wording import Route

router = APIRouter(prefix="/api", route_class=Route)
GREETING = 10.0  # s for a page to show its token
Drill = Annotated[str | None, Header(alias="X-Drill", max_length=64, include_in_schema=False)]
log = logging.getLogger(__name__)


class Operator(Table):
    name: Name


class Speed(Table):
    speed: float = Field(ge=0.25, le=200)


class Greeting(BaseModel):
    token: str
    seat: str = Field(max_length=64)
    drill: str | None = Field(None, max_length=64)


class Numbered(BaseModel):
    id: int
    command: Json


@router.post("/commands")
@gives(Reply, promised=True)
async def command(
    body: Command, service: TheService, seat: Seat, request: Request, drill: Drill = None
) -> JSONResponse:
    reply = asdict(await service.command(body, seat, drill))
    return JSONResponse(reply, 200 if reply["ok"] else status_for(request, 409))


async def _obey(socket: WebSocket, page: Greeting, asked: Numbered) -> None:
    service: Service = socket.app.state.service
    try:
        reply = asdict(await service.command(Command.model_validate(asked.command), page.seat, page.drill))
    except ValidationError as error:
        reply = {"ok": False, "message": str(explain(error, "The command"))}
    except Refused as refusal:
        reply = {"ok": False, "message": str(refusal)}
    except Exception:
        log.exception("A command has failed")
        reply = {"ok": False, "message": FAULT}
    with contextlib.suppress(WebSocketDisconnect, RuntimeError):
        await socket.send_json({"id": asked.id} | in_both_systems(reply))


@router.websocket("/commands")
async def line(socket: WebSocket) -> None:
    """A page's own line for its commands, outside the browser's six connections.

    They are passed on in the order in which they were given, and none waits for the reply to another.
    """
    await socket.accept()
    with contextlib.suppress(WebSocketDisconnect, ValidationError, TimeoutError, KeyError, RuntimeError):
        page = Greeting.model_validate_json(await asyncio.wait_for(socket.receive_text(), GREETING))
        known = is_the_token(socket, page.token)
        await socket.send_json({"id": 0, "ok": known, "message": "" if known else NO_TOKEN})
        while known:
            watched(_obey(socket, page, Numbered.model_validate_json(await socket.receive_text())))
        await socket.close()


@router.get("/token")
@gives(TokenCheck)
async def token(has_token: HasToken) -> Json:
    """A page that outlives a restart must learn that its stop no longer works."""
    return {"valid": has_token}


@router.post("/operator")
@gives(Reply, promised=True)
async def take_over(body: Operator, service: TheService, seat: Seat) -> Json:
    await service.hand_over(seat, body.name)
    return asdict(Reply())


@router.post("/speed")
@gives(Reply)
async def simulation_speed(body: Speed, service: TheService, seat: Seat, drill: Drill = None) -> Json:
    if not drill:
        service.check_seat(seat)
    if isinstance(live := service.practice.drill(drill) if drill else service.live, LiveTest):
        live.speed = body.speed
        live.process.send({"speed": body.speed})
    return asdict(Reply())
