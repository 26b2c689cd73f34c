"""Routes for the library of beams, and for the pictures that reports show. They need no rig."""

import asyncio
import hashlib
import io
from pathlib import Path
from typing import Annotated

import tomli_w
from fastapi import APIRouter, Query, Request, Response

from daq.errors import InputError
from daq.files.document import Name, Table, presets
from daq.files.specimen import Specimen
from daq.json_values import Json
from daq.laboratory.folder import DataFolder, file_stem
from daq.report.photographs import fitted, photograph
from daq.server.access import Seat, TheService
from daq.server.routes.office.archive import ONE_AT_A_TIME
from daq.server.routes.test.setup import folder_of
from daq.storage import editing
from daq.storage.saving import replacing

router = APIRouter(prefix="/api", include_in_schema=False)
PICTURES = "photographs"
THUMBNAIL = (320, 320)


class Saving(Table):
    specimen: Json
    was: Name | None = None  # the entry that it changes


class Named(Table):
    name: Name


def _own(folder: DataFolder, name: str) -> Path:
    for path in folder.own_files(Specimen):
        if path.stem == name:
            return path
    raise InputError(f"{name}: is no longer in the library. Save it as a new beam.")


@router.post("/specimens")
def save(body: Saving, service: TheService, seat: Seat) -> Json:
    folder, specimen = folder_of(service), Specimen.build(body.specimen, "Specimen")
    before = _own(folder, body.was) if body.was else None
    stem = file_stem(specimen.id)
    renamed = before is None or Specimen.load(before).id != specimen.id
    if renamed and stem.lower() in {name.lower() for name in folder.files(Specimen) if name != body.was}:
        whose = "a published example" if stem in presets(Specimen.folder) else "another beam"
        raise InputError(f'Specimen: id: "{specimen.id}" is the name of {whose}. Give this one its own.')
    path = folder.path / Specimen.folder / f"{stem}.toml" if renamed or before is None else before

    def edit(source: Json) -> None:
        source.clear()
        source.update(specimen.source)

    if before:
        editing.change(before, edit)
        before.rename(path)
    else:
        with replacing(path) as scratch:
            scratch.write_text(tomli_w.dumps(specimen.source), "utf-8")
    return {"name": path.stem}


@router.post("/specimens/remove")
def remove(body: Named, service: TheService, seat: Seat) -> Json:
    editing.keep_earlier(path := _own(folder_of(service), body.name))
    path.unlink()
    return {"ok": True}


def _keep_picture(folder: DataFolder, data: bytes, name: str) -> str:
    with ONE_AT_A_TIME:
        if fitted(io.BytesIO(data), THUMBNAIL) is None:
            raise InputError(f"{name}: is not a picture that can be read. Save it as JPEG or PNG.")
    suffix = file_stem(Path(name).suffix).lower()[:5]
    kept = f"{PICTURES}/{file_stem(Path(name).stem)}-{hashlib.sha256(data).hexdigest()[:8]}.{suffix}"
    with replacing(folder.path / kept) as scratch:
        scratch.write_bytes(data)
    return kept


@router.post("/photographs")
async def add_picture(
    name: Annotated[str, Query(max_length=300)], request: Request, service: TheService, seat: Seat
) -> Json:
    """The body is the file. Its name comes from its content too, so that it never replaces another."""
    return {"name": await asyncio.to_thread(_keep_picture, folder_of(service), await request.body(), name)}


@router.get("/photographs")
def picture(name: str, service: TheService) -> Response:
    with ONE_AT_A_TIME:
        found = photograph(folder_of(service).path, name, THUMBNAIL)
    return Response(found.data, media_type="image/jpeg") if found else Response(status_code=204)
