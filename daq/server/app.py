"""Puts the web application together. docs/api.md describes the routes."""

import mimetypes
import warnings
from importlib import resources

from fastapi import FastAPI
from fastapi.staticfiles import StaticFiles

from daq.server.access import UPLOADS, Gate
from daq.server.errands import Errands
from daq.server.refusals import FORESEEN, Faults, refusal
from daq.server.routes.office import archive, library, series, support, uploads
from daq.server.routes.rig import calibration, camera, meters, settings
from daq.server.routes.test import commands, last_report, pictures, setup, watching
from daq.server.service import Service
from daq.version import __version__

ALWAYS = (commands, watching, pictures)
WITH_A_DATA_FOLDER = (
    *(setup, archive, uploads, library, series, support),
    *(settings, meters, calibration, camera),
)


def application(service: Service, host: str, token: str) -> FastAPI:
    mimetypes.add_type("text/javascript", ".js")  # the Windows registry may say otherwise
    # FastAPI silences this itself, but not for a model that is built on its first use
    warnings.filterwarnings("ignore", "The '(validation_|serialization_)?alias' attribute", module="pydantic")
    # The default documentation pages load from the internet; /openapi.json does not.
    app = FastAPI(
        title="kbdaq", version=__version__, docs_url=None, redoc_url=None,
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
    )  # fmt: skip
    app.state.service, app.state.token = service, token
    for routes in (*ALWAYS, *(WITH_A_DATA_FOLDER if service.folder else [last_report])):
        app.include_router(routes.router)
    for kind in FORESEEN:
        app.add_exception_handler(kind, refusal)
    app.mount("/", StaticFiles(directory=str(resources.files("daq.dashboard")), html=True))
    app.add_middleware(Faults)  # the innermost comes first
    app.add_middleware(Errands, streamed=set(UPLOADS))
    app.add_middleware(Gate, host=host)
    return app
