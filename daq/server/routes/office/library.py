"""Routes for the library of beams, and for the pictures that reports show."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from daq.files.document import Name, Table, Text
from daq.files.method import Method
from daq.files.specimen import Specimen
from daq.json_values import Json
from daq.laboratory import library
from daq.server.access import Seat, TheFolder, TheService
from daq.server.replies import JPEG, gives, gives_file
from daq.server.replies.common import Done
from daq.server.replies.library import Catalogue, Saved
from daq.server.wording import Route
from daq.server.work import TheWork, as_json
from daq.server.workers import Lane
from daq.training.drills import Drill

router = APIRouter(prefix="/api", route_class=Route)


class Saving(Table):
    specimen: Json
    was: Name | None = None  # the entry that it changes
    version: Text | None = None


class Named(Table):
    name: Name


@router.get("/catalogue")
@gives(Catalogue)
def catalogue(service: TheService, folder: TheFolder) -> Response:
    found = {kind.folder: library.catalogue(folder, kind) for kind in (Specimen, Method, Drill)}
    return as_json(found | {"simulated": service.rig is not None and service.rig.simulated})


@router.post("/specimens")
@gives(Saved)
def save(body: Saving, folder: TheFolder, seat: Seat) -> Json:
    return {"name": library.save(folder, body.specimen, body.was, body.version)}


@router.post("/specimens/remove")
@gives(Done)
def remove(body: Named, folder: TheFolder, seat: Seat) -> Json:
    library.remove(folder, body.name)
    return {"ok": True}


@router.post("/photographs")
@gives(Saved, takes_file=True)
async def add_picture(
    name: Annotated[str, Query(max_length=300)],
    request: Request,
    folder: TheFolder,
    work: TheWork,
    seat: Seat,
) -> Json:
    """The body is the file."""
    return {
        "name": await work.run(Lane.UPLOAD, partial(library.add_picture, folder, await request.body(), name))
    }


@router.get("/photographs")
@gives_file(JPEG)
async def picture(name: str, folder: TheFolder, work: TheWork) -> Response:
    found = await work.run(Lane.PAGE, partial(library.thumbnail, folder, name))
    return Response(found, media_type="image/jpeg") if found else Response(status_code=204)
