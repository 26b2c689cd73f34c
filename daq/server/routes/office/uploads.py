"""Routes for another system's log: its upload, a preview to correct, and then a recording."""

import asyncio
import contextlib
import re
from pathlib import Path
from typing import Annotated, Literal

from fastapi import APIRouter, Request
from pydantic import Field

from daq.analysis.evaluation import evaluate
from daq.errors import InputError
from daq.files import units
from daq.files.document import Name, Position, Table, Text
from daq.files.log_choice import LogChoice
from daq.json_values import Json, finite
from daq.laboratory.folder import DataFolder, file_stem, fresh_recording
from daq.logs import preview
from daq.logs.importer import Log, Options
from daq.logs.reading import read_table
from daq.recording.writer import save
from daq.server.access import Seat, TheService
from daq.server.routes.office.archive import ONE_AT_A_TIME
from daq.server.routes.test.setup import folder_of, specimen_of
from daq.server.shown.dashboard_state import curves

router = APIRouter(prefix="/api")
UPLOAD = ".upload"
_ON_THE_PAGE = {
    "--map": "Set each column's role above it.",
    "--unit": "Set the unit above its column.",
    "--part": "Choose under Test number; 0 reads all as one.",
    "--rate": "Give the rate under Rows a second.",
    "--decimal": "Choose the Decimal mark.",
    "--sheet": "Type its name under Sheet.",
    "--encoding": "Choose another Encoding if names look garbled.",
    "--from-line": "To read from there, give the First line.",
    "--specimen": "Choose the Specimen.",
    "--zero": "Or choose Zero at the first row.",
}


class Reading(Table):
    name: Name
    specimen: Name | None = None
    map: dict[str, Text] = {}
    unit: dict[str, Text] = {}
    guess: bool = True
    microscope: Position | None = None
    decimal: Literal[",", "."] | None = None
    encoding: Name | None = None
    sheet: Text | None = None
    part: Annotated[int, Field(ge=0)] | None = None
    from_line: Annotated[int, Field(ge=1, le=10**7)] | None = None
    rate: Annotated[float, Field(ge=1e-6, le=1e7)] | None = None
    zero: bool = False
    keep: bool = False
    remember: Name | None = None  # saves the choice under this name


def for_the_page(message: str) -> str:
    """The sentences that name an option give way to those that name a field."""
    sentences = re.split(r"(?<=[.?]) (?=[A-Z]|--)", message)
    cures = (cure for option, cure in _ON_THE_PAGE.items() if option in message)
    kept = [sentence for sentence in sentences if not any(option in sentence for option in _ON_THE_PAGE)]
    return " ".join((*kept, *cures))


def _options(folder: DataFolder, body: Reading) -> Options:
    return Options(
        specimen_of(folder, body.specimen) if body.specimen else None,
        saved=folder.log_choices(),
        **body.model_dump(exclude={"specimen", "keep", "remember"}),
    )


def _read(folder: DataFolder, body: Reading, found: Json) -> None:
    """Fills `found` as far as it gets."""
    path, options = folder.path / UPLOAD, _options(folder, body)
    table = read_table(path, options)
    found |= preview.of(table, options)
    log = Log(path, options, table)
    evaluation = evaluate(log.setup, lambda: log)
    result, doubt = evaluation.result(), log.channels.roles.doubt
    found |= {
        "account": [
            for_the_page(line.replace("; --", ". --"))
            for line in log.account()
            if line not in result["warnings"]
        ],
        "warnings": [for_the_page(w) for w in result["warnings"] if not w.endswith(doubt or "\0")],
        "question": doubt and for_the_page(doubt),
        "result": result | {"warnings": []},
        "curves": curves(evaluation.analyzer),
    }
    if body.remember and not doubt:
        try:
            choice = LogChoice.build(preview.choice(table, log.channels), body.remember)
            found["choice"] = found["saved"] = folder.remember(choice, body.remember)
        except InputError as error:
            found["not_saved"] = str(error)
    if body.keep:
        out = fresh_recording(
            folder.path, file_stem(Path(body.name).stem)[:50] + f"-test-{body.part}" * bool(body.part)
        )
        save(out, log.setup, log)
        found["file"] = out.name


@router.post("/uploads", include_in_schema=False)
async def upload(request: Request, service: TheService, seat: Seat) -> Json:
    """The body is the file. Each upload takes the place of the one before."""
    folder_of(service).path.mkdir(parents=True, exist_ok=True)  # it may have been renamed
    with (folder_of(service).path / UPLOAD).open("wb") as file:
        async for part in request.stream():
            await asyncio.to_thread(file.write, part)
    return {"ok": True}


@router.post("/uploads/read", include_in_schema=False)
def read_upload(body: Reading, service: TheService, seat: Seat) -> Json:
    """A preview with the columns to choose from, or with `keep` a new recording."""
    folder = folder_of(service)
    found: Json = {"unit_choices": {kind: list(names) for kind, names in units.UNITS.items()}}
    with contextlib.suppress(OSError, InputError, UnicodeError):
        found["lines"] = preview.first_lines(folder.path / UPLOAD, body.encoding)
    try:
        with ONE_AT_A_TIME:
            _read(folder, body, found)
    except InputError as error:
        found["problem"] = for_the_page(str(error).replace(str(folder.path / UPLOAD), body.name))
    return dict(finite(found))
