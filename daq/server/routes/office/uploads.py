"""Routes for another system's log."""

from functools import partial

from fastapi import APIRouter, Request, Response

from daq.json_values import Json
from daq.laboratory import uploads
from daq.laboratory.uploads import Reading, Upload
from daq.server.access import Seat, TheFolder, TheService
from daq.server.tasks import in_thread
from daq.server.wording import Route
from daq.server.work import TheWork
from daq.server.workers import Lane

router = APIRouter(prefix="/api", route_class=Route, include_in_schema=False)


@router.post("/uploads")
async def upload(
    request: Request, service: TheService, folder: TheFolder, seat: Seat, replaces: Upload | None = None
) -> Json:
    """The body is the file. The page names its earlier upload, which it no longer needs."""
    arriving = await in_thread(partial(uploads.Arriving, folder, replaces))
    try:
        async for part in request.stream():
            await in_thread(partial(arriving.add, part))
        service.uploaded[seat] = name = await in_thread(arriving.finish)
    except BaseException:
        await in_thread(arriving.discard)
        raise
    return {"ok": True, "upload": name}


@router.post("/uploads/read")
async def read(body: Reading, service: TheService, folder: TheFolder, work: TheWork, seat: Seat) -> Response:
    reading = body.model_copy(update={"upload": body.upload or service.uploaded.get(seat)})
    return await work.answer(Lane.UPLOAD, partial(uploads.read, folder, reading))
