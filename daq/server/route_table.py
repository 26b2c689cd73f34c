"""Which routes a program serves."""

from daq.server.routes.office import archive, library, series, support, uploads
from daq.server.routes.rig import calibration, camera, meters, settings
from daq.server.routes.test import commands, last_report, pictures, setup, watching

_ALWAYS = (commands, watching, pictures)
_OFFICE = (setup, archive, uploads, library, series, support)
_RIG = (settings, meters, calibration, camera)

WITH_A_DATA_FOLDER = [routes.router for routes in (*_ALWAYS, *_OFFICE, *_RIG)]
FOR_ONE_TEST = [routes.router for routes in (*_ALWAYS, last_report)]
ALL = [*WITH_A_DATA_FOLDER, last_report.router]
