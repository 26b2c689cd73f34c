"""Turns whatever goes wrong in a route into one message."""

import json
import logging
from dataclasses import asdict

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from daq.errors import InputError, Refused
from daq.files.document import BadKey
from daq.files.unit_systems import in_both_systems
from daq.json_values import Json
from daq.server.wording import wants_both
from daq.storage.saving import is_full
from daq.storage.versions import Outdated

FAULT = "kbdaq met a fault of its own, and has logged it. Send a support file to its maintainers."
FORESEEN = (InputError, Refused, RequestValidationError, OSError, ClientDisconnect)
log = logging.getLogger(__name__)


def status_for(request: Request, status: int) -> int:
    """To the dashboard a refusal is part of the dialogue, not an error for the browser's console."""
    return 200 if "refusal-in-body" in request.headers.get("prefer", "") else status


def _explained(error: Exception) -> tuple[str, int]:
    if isinstance(error, RequestValidationError):
        fault = error.errors()[0]
        cause = fault.get("ctx", {}).get("error")
        place = [*fault["loc"][1:], *([cause.key] if isinstance(cause, BadKey) else [])]
        return f"{'.'.join(map(str, place)) or 'body'}: {cause or fault['msg']}", 422
    if isinstance(error, OSError) and error.strerror:
        cure = "Make room on that disk." if is_full(error) else "Check that it is there, and may be used."
        log.warning("A request has failed: %s", error)
        said = f"{error.filename or 'The data folder'}: {error.strerror}. {cure}"
        return said, 404 if isinstance(error, FileNotFoundError) else 422
    return str(error), 409 if isinstance(error, Refused) else 404 if isinstance(error, OSError) else 422


def for_a_form(error: Exception) -> Json:
    return (
        {"key": error.key, "in_a_form": error.in_a_form}
        if isinstance(error, InputError) and error.key
        else {}
    )


async def refusal(request: Request, error: Exception) -> Response:
    message, status = _explained(error)
    body: Json = {"ok": False, "message": message.encode(errors="replace").decode(), "questioned": False}
    if isinstance(error, Outdated):
        both = [asdict(one) for one in error.differences]
        body["outdated"] = {"what": error.what, "version": error.version, "differences": both}
    if wants_both(request):
        body = in_both_systems(body | {"message": message} | for_a_form(error))
        return Response(json.dumps(body), status_for(request, status), media_type="application/json")
    return JSONResponse(body, status_for(request, status))


class Faults:
    """For what was not foreseen: it is logged, and the answer says so."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        begun = scope["type"] != "http"

        async def noted(message: Message) -> None:
            nonlocal begun
            begun = True
            await send(message)

        try:
            await self._app(scope, receive, noted)
        except Exception:
            if begun:
                raise
            log.exception("%s %s has failed", scope["method"], scope["path"])
            await JSONResponse({"ok": False, "message": FAULT, "questioned": False}, 500)(
                scope, receive, send
            )
