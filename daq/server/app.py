"""Puts the web application together. docs/api.md describes the routes."""

import mimetypes
from functools import partial
from importlib import resources

from fastapi import FastAPI, Response
from fastapi.staticfiles import StaticFiles

from daq.server import route_table, schema
from daq.server.access import UPLOADS, Gate, TheService
from daq.server.errands import Errands
from daq.server.refusals import FORESEEN, Faults, refusal
from daq.server.service import Service
from daq.server.work import TheWork
from daq.server.workers import Lane
from daq.version import __version__


async def _openapi(service: TheService, work: TheWork) -> Response:
    return await work.answer(Lane.PAGE, partial(schema.served, service.folder is not None))


def application(service: Service, host: str, token: str) -> FastAPI:
    mimetypes.add_type("text/javascript", ".js")  # the Windows registry may say otherwise
    schema.silence_aliases()
    # FastAPI's documentation pages load from the internet, and its /openapi.json is made on the event loop.
    app = FastAPI(
        title="kbdaq", version=__version__, openapi_url=None,
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
    )  # fmt: skip
    app.state.service, app.state.token = service, token
    for router in route_table.WITH_A_DATA_FOLDER if service.folder else route_table.FOR_ONE_TEST:
        app.include_router(router)
    app.add_api_route("/openapi.json", _openapi)
    for kind in FORESEEN:
        app.add_exception_handler(kind, refusal)
    app.mount("/", StaticFiles(directory=str(resources.files("daq.dashboard")), html=True))
    app.add_middleware(Faults)  # the innermost comes first
    app.add_middleware(Errands, streamed=set(UPLOADS))
    app.add_middleware(Gate, host=host)
    return app
