"""Requests that have a name. Each acts once, and a slow one holds no connection while it is worked on.

A browser opens only six connections to one server. So a request with `Idempotency-Key: NAME` and
`Prefer: respond-async` that takes more than a moment is answered with 202 and its progress. Its sender then
asks at /api/errands/NAME until the real answer comes, or cancels it there with DELETE.
"""

import asyncio
import re
import shutil
from pathlib import Path

from starlette.datastructures import Headers
from starlette.responses import FileResponse, JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from daq.server.tasks import in_thread, watched

MOMENT = 0.25  # s
FORGOTTEN = 180.0  # s without being asked for. A browser wakes a hidden page only once a minute.
MOST = 500
ADDRESS = re.compile(r"/api/errands/([^/]+)(/file)?")
NAME = re.compile(r"[\w-]{16,64}", re.ASCII)
UNKNOWN = "kbdaq no longer knows of this request: it may have been started again. Look whether it was done."


class Download(FileResponse):
    """It is fetched once. Its `scratch` folder is then removed."""

    def __init__(self, path: Path, scratch: Path | None = None) -> None:
        super().__init__(path, filename=path.name)
        self._scratch = scratch

    def discard(self) -> None:
        if scratch := self._scratch:
            in_thread(lambda: shutil.rmtree(scratch, ignore_errors=True))

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if errand := scope.get("errand"):
            errand.download = self
            await JSONResponse({"download": f"api/errands/{errand.name}/file"})(scope, receive, send)
            return
        try:
            await super().__call__(scope, receive, send)
        finally:
            self.discard()


class Errand:
    def __init__(self, name: str, asked: object, only_looks: bool) -> None:
        self.name, self.asked, self.only_looks = name, asked, only_looks
        self.doing: tuple[str, float | None] = ("Working", None)
        self.cancellable = False  # only while a worker has it, which can be broken off at any point
        self.download: Download | None = None
        self.answer: list[Message] = []
        self.task: asyncio.Task[None] | None = None
        self.timer: asyncio.TimerHandle | None = None

    def progress(self, doing: str, share: float | None) -> None:
        self.doing = doing, share

    def cancel(self) -> None:
        if self.task and self.cancellable:
            self.cancellable = False
            self.task.cancel()


def _refusal(message: str, status: int, **more: bool) -> JSONResponse:
    return JSONResponse({"ok": False, "message": message, "questioned": False} | more, status)


class Errands:
    def __init__(self, app: ASGIApp, streamed: set[str]) -> None:
        """The bodies of the `streamed` routes are too large to hold."""
        self._app, self._streamed = app, streamed
        self._errands: dict[str, Errand] = {}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["path"] in self._streamed:
            await self._app(scope, receive, send)
        elif asked := ADDRESS.fullmatch(scope["path"]):
            await self._look_after(asked[1], bool(asked[2]), scope, receive, send)
        elif name := Headers(scope=scope).get("idempotency-key"):
            await self._named(name, scope, receive, send)
        else:
            await self._app(scope, receive, send)

    async def _named(self, name: str, scope: Scope, receive: Receive, send: Send) -> None:
        headers, body, more = Headers(scope=scope), b"", True
        while more:
            if (part := await receive())["type"] != "http.request":
                return
            body, more = body + part.get("body", b""), part.get("more_body", False)
        asked = hash(
            (scope["method"], scope["path"], scope["query_string"], headers.get("authorization"), body)
        )
        errand = self._errands.get(name)
        if not NAME.fullmatch(name) or (errand and errand.asked != asked):
            cure = "Idempotency-Key: give each request 16 to 64 random letters or digits of its own."
            await _refusal(cure, 422)(scope, receive, send)
            return
        if errand is None and (errand := self._begin(name, asked, scope, body)) is None:
            await _refusal("kbdaq has too much to do. Try again in a moment.", 503)(scope, receive, send)
            return
        assert errand.task
        await asyncio.wait(
            [errand.task], timeout=MOMENT if "respond-async" in headers.get("prefer", "") else None
        )
        await self._answer(errand, scope, receive, send)

    def _begin(self, name: str, asked: object, scope: Scope, body: bytes) -> Errand | None:
        if len(self._errands) >= MOST:
            done = (e for e in self._errands.values() if e.task and e.task.done())
            if (oldest := min(done, key=lambda e: e.download is not None, default=None)) is None:
                return None
            self._forget(oldest)
        self._errands[name] = errand = Errand(name, asked, scope["method"] == "GET")
        inbox: asyncio.Queue[Message] = asyncio.Queue()
        inbox.put_nowait({"type": "http.request", "body": body})

        async def collect(message: Message) -> None:
            errand.answer.append(message)

        async def run() -> None:
            await self._app(dict(scope, errand=errand), inbox.get, collect)

        errand.task = watched(run())
        return errand

    def _forget(self, errand: Errand) -> None:
        self._errands.pop(errand.name, None)
        if errand.timer:
            errand.timer.cancel()
        errand.cancel()
        if errand.download:
            errand.download.discard()

    async def _look_after(self, name: str, file: bool, scope: Scope, receive: Receive, send: Send) -> None:
        errand = self._errands.get(name)
        if errand is None or (file and errand.download is None):
            await _refusal(UNKNOWN, 404)(scope, receive, send)
        elif file and (download := errand.download):
            errand.download = None
            await download(scope, receive, send)
        else:
            if scope["method"] == "DELETE":
                errand.cancel()
            await self._answer(errand, scope, receive, send)

    async def _answer(self, errand: Errand, scope: Scope, receive: Receive, send: Send) -> None:
        assert errand.task
        if errand.timer:
            errand.timer.cancel()
        errand.timer = asyncio.get_running_loop().call_later(FORGOTTEN, self._forget, errand)
        if not errand.task.done():
            doing, share = errand.doing
            news = {"doing": doing, "share": share, "cancellable": errand.cancellable}
            await JSONResponse(news, 202)(scope, receive, send)
        elif errand.task.cancelled():
            await _refusal("Cancelled.", 200, cancelled=True)(scope, receive, send)
        else:
            if errand.only_looks and not errand.download:
                self._forget(errand)
            for message in errand.answer:
                await send(dict(message))
