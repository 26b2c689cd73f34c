"""Routes for another system's log."""

from functools import partial

from fastapi import APIRouter, Request, Response

from daq.json_values import Json
from daq.laboratory import uploads
from daq.laboratory.uploads import Reading, Upload
from daq.server.access import Seat, TheFolder, TheService
from daq.server.replies import gives
from daq.server.replies.library import LogPreview, Uploaded
from daq.server.tasks import in_thread
from daq.server.wording import Route
from daq.server.work import TheWork
from daq.server.workers import Lane

router = APIRouter(prefix="/api", route_class=Route)


@router.post("/uploads")
@gives(Uploaded, takes_file=True)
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
@gives(LogPreview)
async def read(body: Reading, service: TheService, folder: TheFolder, work: TheWork, seat: Seat) -> Response:
    reading = body.model_copy(update={"upload": body.upload or service.uploaded.get(seat)})
    return await work.answer(Lane.UPLOAD, partial(uploads.read, folder, reading))
