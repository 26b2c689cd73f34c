"""The route for the file that a maintainer asks for."""

import io

from fastapi import APIRouter, Response

from daq.laboratory.support import pack
from daq.server.access import Seat, TheService
from daq.server.replies import gives_file
from daq.server.wording import Route

router = APIRouter(prefix="/api", route_class=Route)


@router.get("/support.zip")
@gives_file("application/zip")
def support(service: TheService, seat: Seat) -> Response:
    assert service.folder
    pack(service.folder.path, packed := io.BytesIO(), service.chosen.path)
    return Response(packed.getvalue(), media_type="application/zip")
