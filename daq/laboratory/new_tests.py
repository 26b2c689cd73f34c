"""Makes a new test, a drill or a followed log ready to begin, from names in the data folder."""

import logging
from pathlib import Path
from typing import Annotated

from pydantic import Field

from daq.errors import InputError
from daq.files.document import Name, Table, Text
from daq.files.method import Method
from daq.files.rig import Rig
from daq.files.specimen import Specimen
from daq.json_values import Json
from daq.laboratory import library
from daq.laboratory.folder import DataFolder
from daq.laboratory.names import fresh_recording
from daq.laboratory.uploads import log_choices
from daq.logs.follower import Follower
from daq.logs.options import Options
from daq.station.automatic_operator import AutomaticOperator
from daq.station.job import Job
from daq.training.drills import Drill

log = logging.getLogger(__name__)


class Following(Table):
    log: Annotated[str, Field(min_length=1, max_length=1000)]
    specimen: Name | None = None
    method: Name | None = None
    map: dict[str, Text] = {}
    unit: dict[str, Text] = {}
    zero: bool = False  # or as a saved choice has it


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


def follower(folder: DataFolder, asked: Following) -> Follower:
    path = Path(asked.log.strip().strip('"'))  # Windows puts quotes round a path that it copies
    if not path.is_absolute() or "\0" in asked.log or not path.parent.is_dir():
        raise InputError(f"{path}: is not in a folder of this PC. Give the file's whole path.")
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Add the name of the file that the test program writes.")
    if asked.method and not asked.specimen:
        raise InputError("A method's loads depend on the beam. Choose a specimen too.")
    specimen = folder.load(Specimen, asked.specimen) if asked.specimen else None
    method = folder.load(Method, asked.method) if asked.method else None
    options = Options(specimen, asked.map, asked.unit, zero=asked.zero or None, saved=log_choices(folder))
    return Follower(path, options, method, fresh_recording(folder.path, path.stem), unattended=False)
