"""Routes for past tests: the list, downloads, amendments and replays."""

from functools import partial
from pathlib import Path
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query, Response

from daq.analysis.types.result import Result
from daq.files.document import Name, Table, Text
from daq.files.unit_systems import System
from daq.json_values import Json
from daq.laboratory import listing, past_tests
from daq.laboratory.past_tests import Proposed, Zoomed
from daq.results.review import Detail
from daq.server.access import Seat, TheFolder, ThePast, TheService
from daq.server.replies import BYTES, XLSX, gives, gives_file
from daq.server.replies.archive import About, Amended, ListedTest, ListPage, ReplayOpened, Tested
from daq.server.replies.common import Curves, Done
from daq.server.tasks import in_thread
from daq.server.wording import Route
from daq.server.work import TheWork, as_json
from daq.server.workers import Lane

router = APIRouter(prefix="/api", route_class=Route)
PATIENCE = 3.0  # s that a page waits for the newest tests to be read


class Playing(Table):
    file: Name
    train: bool = False


class Shelving(Table):
    aside: bool
    why: Text = ""


def _recording(name: str, folder: TheFolder) -> Path:
    return folder.recording(name)


Recording = Annotated[Path, Depends(_recording)]


@router.get("/tests")
@gives(list[ListedTest], promised=True)
async def tests(past: ThePast) -> Response:
    """All of them, newest first, without drills and without what is set aside."""
    rows = await past.ask_when_filled(lambda known: ",".join(row.as_text for row in known.tests()))
    return Response(f"[{rows}]", media_type="application/json")


@router.get("/list")
@gives(ListPage)
async def page_of_the_list(query: Annotated[listing.Query, Query()], past: ThePast) -> Response:
    return await past.ask(lambda known: as_json(known.page(query) | {"series": known.series()}))


@router.get("/list/tested")
@gives(Tested)
async def tested(past: ThePast) -> Response:
    return await past.ask_when_filled(lambda known: as_json(known.tested()), PATIENCE)


@router.get("/tests/{name}/result")
@gives(Result, promised=True)
async def result(path: Recording, work: TheWork) -> Response:
    return await work.answer(Lane.PAGE, partial(past_tests.result, path))


@router.get("/tests/{name}/curves")
@gives(Curves)
async def overlay(path: Recording, work: TheWork) -> Response:
    return await work.answer(Lane.PAGE, partial(past_tests.overlay, path))


@router.get("/tests/{name}/detail")
@gives(Detail)
async def detail(path: Recording, asked: Annotated[Zoomed, Query()], work: TheWork) -> Response:
    """The samples of a few channels between two times, thinned to their extremes if there are many."""
    return await work.answer(Lane.PAGE, partial(past_tests.detail, path, asked))


@router.get("/tests/{name}/about")
@gives(About)
async def about(path: Recording, folder: TheFolder, work: TheWork) -> Response:
    return await work.answer(Lane.PAGE, partial(past_tests.about, folder, path))


@router.get("/tests/{name}/samples.{kind}")
@gives_file("text/csv", XLSX, BYTES, promised=True)
async def samples(
    path: Recording, kind: Literal["mcap", "csv", "xlsx"], work: TheWork, units: System = System.SI
) -> Response:
    if kind == "mcap":
        return await work.download(Lane.PAGE, path.name, partial(past_tests.write_copy, path))
    return await work.download(
        Lane.EXPORT, f"{path.stem}.{kind}", partial(past_tests.write_samples, path, units)
    )


@router.post("/tests/{name}/amend")
@gives(Amended)
async def amend(seat: Seat, path: Recording, body: Proposed, service: TheService, work: TheWork) -> Response:
    if not body.preview:
        service.refuse_the_open_test([path.name])
    return await work.answer(Lane.PAGE, partial(past_tests.correct, path, body))


@router.post("/tests/{name}/aside")
@gives(Done)
def shelve(seat: Seat, path: Recording, body: Shelving) -> Json:
    if body.aside:
        past_tests.set_aside(path, body.why)
    else:
        past_tests.bring_back(path)
    return {"ok": True}


@router.post("/replays")
@gives(ReplayOpened)
async def new_replay(body: Playing, service: TheService, folder: TheFolder, work: TheWork) -> Json:
    path = await in_thread(partial(folder.recording, body.file))
    return {"replay": await service.open_replay(path, 10.0, body.train, work.run)}
