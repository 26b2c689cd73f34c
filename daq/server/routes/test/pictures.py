"""Serves the pictures of the test or the replay on show, from the recording or the folder beside it."""

import threading

from fastapi import APIRouter, Response

from daq.recording.pictures import folder_beside
from daq.server.access import TheService
from daq.server.replies import JPEG, gives_file
from daq.server.shown.live import LiveTest
from daq.server.wording import Route

router = APIRouter(prefix="/api", route_class=Route)
SIZE = (1600, 1200)
PATIENCE = 2.0  # s
_READING = threading.Lock()  # a share that hangs then takes up one thread, and no more
_last: dict[object, bytes] = {}  # for all who are watching


@router.get("/picture")
@gives_file(JPEG)
def picture(service: TheService, file: str, run: str, replay: str = "") -> Response:
    """No content, where it is not to be had."""
    from daq.report.photographs import photograph

    shown = service.practice.shown(replay or service.main_replay or "") or service.live
    if shown is None or shown.dashboard.evaluation.setup.run != run:
        return Response(status_code=204)
    log = shown.dashboard.evaluation.analyzer.camera
    data = next((key.jpeg for key, _ in list(log.keys.values()) if key.file == file), None)
    if data is None and log.picture(file) and _READING.acquire(timeout=PATIENCE):
        try:
            folder = folder_beside(shown.job.path if isinstance(shown, LiveTest) else shown.path)
            if (data := _last.get((run, file))) is None and (found := photograph(folder, file, SIZE)):
                _last.clear()
                data = _last[run, file] = found.data
        finally:
            _READING.release()
    return Response(data, media_type="image/jpeg") if data else Response(status_code=204)
