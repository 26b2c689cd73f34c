"""Makes a new test, a drill or a followed log ready to begin, from names in the data folder."""

import logging
from pathlib import Path
from typing import Annotated

from pydantic import Field

from daq.errors import InputError
from daq.files.document import Name
from daq.files.method import Method
from daq.files.rig import Rig
from daq.files.specimen import Specimen
from daq.json_values import Json
from daq.laboratory import library, uploads
from daq.laboratory.folder import DataFolder
from daq.laboratory.names import fresh_recording
from daq.logs.following.follower import Follower
from daq.logs.following.growing import refuse_unfollowable
from daq.progress import Progress
from daq.station.automatic_operator import AutomaticOperator
from daq.station.job import Job
from daq.training.drills import Drill

log = logging.getLogger(__name__)


class FollowedFile(uploads.Choices):
    log: Annotated[str, Field(min_length=1, max_length=1000)]

    def path(self) -> Path:
        path = Path(self.log.strip().strip('"'))  # Windows puts quotes round a path that it copies
        if not path.is_absolute() or "\0" in self.log or not path.parent.is_dir():
            raise InputError(f"{path}: is not in a folder of this PC. Give the file's whole path.")
        if path.is_dir():
            raise InputError(f"{path}: is a folder. Add the name of the file that the test program writes.")
        return path


class Following(FollowedFile):
    method: Name | None = None


def test(
    folder: DataFolder, beam: Json | str, method: str, rig: Rig, speed: float | None, station: str
) -> Job:
    specimen = library.specimen_of(folder, beam)
    path = fresh_recording(folder.path, specimen.id)
    return Job.new(
        specimen, folder.load(Method, method), rig, path, AutomaticOperator(), speed, station=station
    )


def keep_specimen(folder: DataFolder, job: Job) -> None:
    """The recording has its own copy, so a test that has begun does not fail for want of this one."""
    assert job.setup.specimen
    try:
        library.keep(folder, job.setup.specimen)
    except (InputError, OSError) as error:
        log.warning("The beam was not added to the library: %s", error)


def drill(folder: DataFolder, name: str, speed: float) -> Job:
    chosen = folder.load(Drill, name)
    specimen, method = folder.load(Specimen, chosen.specimen), folder.load(Method, chosen.method)
    path = fresh_recording(folder.training, f"drill-{name}")
    return Job.new(specimen, method, chosen.rig(), path, AutomaticOperator(), speed, drill=chosen.source)


def preview(folder: DataFolder, asked: FollowedFile, progress: Progress) -> Json:
    """The file as far as it has been written, with the columns to choose from."""
    try:
        path = asked.path()
        path.stat()
    except FileNotFoundError:
        return {"waiting": "It is not there yet. You can follow it now, and it is read when it comes."}
    except OSError as error:
        raise InputError(f"{asked.log}: cannot be read ({error.strerror}). Check the path.") from None
    refuse_unfollowable(path)
    reading = uploads.Reading(name=path.name[-120:], **asked.model_dump(exclude={"log"}))
    return uploads.look(folder, path, reading, progress, growing=True)


def follower(folder: DataFolder, asked: Following) -> Follower:
    path = asked.path()
    if asked.method and not asked.specimen:
        raise InputError("A method's loads depend on the beam. Choose a specimen too.")
    method = folder.load(Method, asked.method) if asked.method else None
    out = fresh_recording(folder.path, path.stem)
    return Follower(path, asked.options(folder), method, out, unattended=False)
