"""Who may reach the service: known host names, our own pages, bounded requests, and the token."""

import ipaddress
import secrets
import socket
from typing import Annotated
from urllib.parse import urlsplit

from fastapi import Depends, Header, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from daq.laboratory.folder import DataFolder
from daq.server.past_list import PastList
from daq.server.service import Service

MAX_BODY = 256_000
MAX_UPLOAD = 500_000_000
MAX_VIEWERS = 100
UPLOADS = {"/api/uploads": MAX_UPLOAD, "/api/photographs": 40_000_000}
NO_TOKEN = "Only the operator can do this. Open the operator's link."
SAFETY_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class Gate:
    def __init__(self, app: ASGIApp, host: str) -> None:
        self._app, self._open = app, not is_loopback(host)
        own = socket.gethostname().lower()
        self._names = {host.lower(), own, f"{own}.local"}

    def _known(self, name: str) -> bool:
        """Another site's name that was pointed at this PC is refused. A bare address cannot be one."""
        if is_loopback(name) or not self._open:
            return is_loopback(name)
        try:
            ipaddress.ip_address(name)
        except ValueError:
            return name in self._names
        return True

    def _refusal(self, scope: Scope) -> tuple[int, str] | None:
        headers = Headers(scope=scope)
        host, origin = headers.get("host", ""), headers.get("origin")
        try:
            if not self._known(urlsplit(f"//{host}").hostname or ""):
                return 400, "Unknown host name. Use this PC's address or name."
            if origin is not None and urlsplit(origin).netloc != host:
                return 403, "Requests from other sites' pages are refused."
            if int(headers.get("content-length", 0)) > self._limit(scope):
                return 413, f"The request is larger than the limit of {self._limit(scope)} bytes."
        except ValueError:
            return 400, "A header is malformed."
        return None

    @staticmethod
    def _limit(scope: Scope) -> int:
        return UPLOADS.get(scope["path"], MAX_BODY)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "lifespan" and (refusal := self._refusal(scope)):
            if scope["type"] == "websocket":
                await send({"type": "websocket.close", "code": 1008})
            else:
                await JSONResponse({"detail": refusal[1]}, refusal[0])(scope, receive, send)
            return
        received = 0

        async def counted() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > self._limit(scope):
                raise HTTPException(413, "The request is too large.")
            return message

        async def marked(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(SAFETY_HEADERS)
            await send(message)

        try:
            await self._app(scope, counted, marked)
        except HTTPException as error:  # from a body that was read before any route was chosen
            await JSONResponse({"detail": error.detail}, error.status_code)(scope, receive, marked)


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


def folder_of(service: Service) -> DataFolder:
    assert service.folder
    return service.folder


async def _folder(request: Request) -> DataFolder:
    return folder_of(request.app.state.service)


async def _past(request: Request) -> PastList:
    past: PastList = request.app.state.service.past
    return past


def is_the_token(connection: HTTPConnection, given: str) -> bool:
    token: str = connection.app.state.token
    return secrets.compare_digest(given.encode(errors="replace"), token.encode(errors="replace"))


def at_the_pc(connection: HTTPConnection) -> bool:
    return connection.client is not None and is_loopback(connection.client.host)


async def _has_token(
    request: Request,
    given: Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))],
) -> bool:
    return given is not None and is_the_token(request, given.credentials)


HasToken = Annotated[bool, Depends(_has_token)]


async def _seat(
    has_token: HasToken,
    x_operator: Annotated[
        str, Header(max_length=64, description="Tells one holder of the token from another.")
    ] = "script",
) -> str:
    if not has_token:
        raise HTTPException(401, NO_TOKEN, {"WWW-Authenticate": "Bearer"})
    return x_operator


TheService = Annotated[Service, Depends(_service)]
TheFolder = Annotated[DataFolder, Depends(_folder)]
ThePast = Annotated[PastList, Depends(_past)]
Seat = Annotated[str, Depends(_seat)]
