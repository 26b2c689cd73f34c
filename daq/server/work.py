"""How a route hands its slow work to the workers, on behalf of whoever asked."""

import asyncio
import json
import shutil
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, TypeVar

from fastapi import Depends, Request, Response

from daq.errors import Refused
from daq.files.unit_systems import in_both_systems
from daq.progress import Progress, unheard
from daq.server.access import TheService
from daq.server.errands import Download, Errand
from daq.server.tasks import in_thread
from daq.server.wording import both_wanted
from daq.server.worker_main import encoded, written
from daq.server.workers import Lane

T = TypeVar("T")


class Work:
    def __init__(self, service: TheService, request: Request) -> None:
        self._workers, self._request = service.workers, request
        self._errand: Errand | None = request.scope.get("errand")
        self._who = request.headers.get("x-operator") or (request.client.host if request.client else "")

    async def run(self, lane: Lane, call: Callable[[Progress], T], what: str = "") -> T:
        if (errand := self._errand) is None:
            return await self._while_wanted(lane, call)
        errand.cancellable = True
        try:
            return await self._workers.run(lane, call, self._who, errand.progress, what)
        finally:
            errand.cancellable = False

    async def _while_wanted(self, lane: Lane, call: Callable[[Progress], T]) -> T:
        """A download that its sender has given up is broken off. A change is carried through."""
        running = asyncio.ensure_future(self._workers.run(lane, call, self._who, unheard))
        if self._request.method != "GET":
            return await running
        try:
            while not (await asyncio.wait([running], timeout=0.25))[0]:
                if await self._request.is_disconnected():
                    raise Refused("Cancelled.")
            return running.result()
        finally:
            running.cancel()

    async def answer(self, lane: Lane, call: Callable[[Progress], object]) -> Response:
        return Response(
            await self.run(lane, partial(encoded, call, both_wanted())), media_type="application/json"
        )

    async def download(self, lane: Lane, name: str, write: Callable[[Progress, Path], object]) -> Download:
        scratch = Path(await in_thread(partial(tempfile.mkdtemp, prefix="kbdaq-")))
        try:
            await self.run(lane, partial(written, write, scratch / name), name)
        except BaseException:
            in_thread(partial(shutil.rmtree, scratch, ignore_errors=True))
            raise
        return Download(scratch / name, scratch)


async def _work(service: TheService, request: Request) -> Work:
    return Work(service, request)


def as_json(found: object) -> Response:
    """For a route that runs in a thread. FastAPI would encode its answer on the event loop."""
    return Response(
        json.dumps(in_both_systems(found) if both_wanted() else found), media_type="application/json"
    )


TheWork = Annotated[Work, Depends(_work)]
