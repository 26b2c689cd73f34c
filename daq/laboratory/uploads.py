"""Another system's log: its upload, a preview to correct, a saved choice of columns, and then a recording."""

import contextlib
import secrets
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import tomli_w
from pydantic import Field

from daq.analysis.evaluation import evaluate
from daq.analysis.plausibility import WARNING
from daq.errors import InputError
from daq.files import units
from daq.files.document import Name, Position, Table, Text
from daq.files.log_choice import LogChoice
from daq.files.specimen import Specimen
from daq.json_values import Json, finite, to_json
from daq.laboratory.folder import DataFolder
from daq.laboratory.names import file_stem, fresh_recording, same_name
from daq.logs.columns import preview
from daq.logs.formats.reading import read_header, read_table
from daq.logs.formats.sources import SURELY_THE_CURVE, NoTable
from daq.logs.importer import Log, Options
from daq.messages import Message
from daq.progress import Progress
from daq.recording.writer import save
from daq.results.curves import curves
from daq.storage.locks import changing
from daq.storage.saving import cannot_write, move, save_text, scratch_for, sweep

Upload = Annotated[str, Field(pattern="^[0-9a-f]{24}$")]
NO_ROWS = "It has no rows yet. You can follow it now, and they are read as they come."
FEW_ROWS = "It has few rows so far, which may be only its preamble. You can follow it now."


class Choices(Table):
    """What the column picker says of a log, uploaded or followed."""

    specimen: Name | None = None
    map: dict[str, Text] = {}
    unit: dict[str, Text] = {}
    guess: bool = True
    decimal: Literal[",", "."] | None = None
    encoding: Name | None = None
    sheet: Text | None = None
    part: Annotated[int, Field(ge=0)] | None = None
    from_line: Annotated[int, Field(ge=1, le=10**7)] | None = None
    rate: Annotated[float, Field(ge=1e-6, le=1e7)] | None = None
    zero: bool | None = None
    remember: Name | None = None  # saves the choice under this name

    def options(self, folder: DataFolder) -> Options:
        specimen = folder.load(Specimen, self.specimen) if self.specimen else None
        given = self.model_dump(include=set(Choices.model_fields) - {"specimen", "remember"})
        return Options(specimen, saved=log_choices(folder), **given)


class Reading(Choices):
    upload: Upload | None = None
    name: Name
    microscope: Position | None = None
    keep: bool = False


def _problem(error: InputError, path: Path, name: str) -> Message:
    """An upload is kept under a name that its sender does not know."""
    said = Message("{}", error.in_a_form).in_a_form()
    return said.mapped(lambda value: value.replace(str(path), name) if isinstance(value, str) else value)


class Arriving:
    """An upload on its way. Each has a name of its own, which only its sender learns."""

    def __init__(self, folder: DataFolder, replaces: str | None) -> None:
        if replaces:
            with contextlib.suppress(OSError):
                (folder.uploads / replaces).unlink()
        sweep(folder.uploads, "*")
        folder.uploads.mkdir(parents=True, exist_ok=True)
        self._path = folder.uploads / secrets.token_hex(12)
        self._file = self._path.open("xb")
        self._fault: OSError | None = None

    def add(self, part: bytes) -> None:
        """After a fault the rest is still taken, since a browser reads no answer until it has sent all."""
        try:
            if not self._fault:
                self._file.write(part)
                self._file.flush()
        except OSError as error:
            self._fault = error

    def finish(self) -> str:
        if self._fault:
            raise cannot_write(self._path.parent, self._fault)
        self._file.close()
        return self._path.name

    def discard(self) -> None:
        with contextlib.suppress(OSError):
            self._file.close()
        self._path.unlink(missing_ok=True)


def log_choices(folder: DataFolder) -> tuple[LogChoice, ...]:
    """One that cannot be read is refused, not passed over: the log might be read otherwise without it."""
    with changing(folder.path / LogChoice.folder):
        return tuple(map(LogChoice.load, folder.files(LogChoice).values()))


def _remember(folder: DataFolder, choice: LogChoice, name: str) -> str:
    """It takes the place of an earlier choice for the same columns, and of no other."""
    shelf = folder.path / LogChoice.folder
    path = shelf / f"{file_stem(name)}.toml"
    with changing(shelf):
        earlier = {one: LogChoice.load(one) for one in folder.own_files(LogChoice)}
        same = [one for one, other in earlier.items() if sorted(other.columns) == sorted(choice.columns)]
        if any(same_name(one.name, path.name) and one not in same for one in earlier):
            raise InputError(
                f"{path.stem} is the saved choice for other columns. Give this one another name."
            )
        # One file at each step, so that a crash never leaves two choices for the same columns.
        for one in same[1:]:
            one.unlink()
        save_text(same[0] if same else path, tomli_w.dumps(choice.source))
        if same and same[0].name != path.name:
            move(same[0], path)
    return path.stem


def _keep(folder: DataFolder, log: Log, reading: Reading) -> str:
    stem = file_stem(Path(reading.name).stem)[:50] + f"-test-{reading.part}" * bool(reading.part)
    with scratch_for(folder.path / f"{stem}.mcap") as scratch:
        save(scratch, log.setup, log)
        with changing(folder.path):
            move(scratch, out := fresh_recording(folder.path, stem))
    return out.name


def _read(
    folder: DataFolder, path: Path, reading: Reading, found: Json, progress: Progress, growing: bool
) -> None:
    """Fills `found` as far as it gets."""
    options = replace(reading.options(folder), name=reading.name, microscope=reading.microscope)
    progress(f"Reading {reading.name}", 0.0)
    table = (read_header(path, options) if growing else None) or read_table(path, options)
    if growing and table.rows < SURELY_THE_CURVE:
        found["waiting"] = FEW_ROWS if table.rows else NO_ROWS
    found |= preview.of(table, options)
    if growing and not table.rows:
        return
    progress(f"Analysing {reading.name}", 0.4)
    log = Log(path, options, table)
    evaluation = evaluate(log.setup, lambda: log)
    result, doubt = evaluation.conclusion(), log.channels.roles.doubt
    asked = doubt and WARNING + doubt
    found |= {
        "account": [Message.of(line).in_a_form() for line in log.account() if line not in result.warnings],
        "warnings": [Message.of(line).in_a_form() for line in result.warnings if line != asked],
        "question": doubt and Message.of(doubt).in_a_form(),
        "result": to_json(replace(result, warnings=())),
        "curves": curves(evaluation.analyzer),
    }
    if reading.remember and not doubt:
        try:
            choice = LogChoice.build(preview.choice(table, log.channels), reading.remember)
            found["choice"] = found["saved"] = _remember(folder, choice, reading.remember)
        except InputError as error:
            found["not_saved"] = str(error)
    if reading.keep:
        progress(f"Saving {reading.name}", 0.8)
        try:
            found["file"] = _keep(folder, log, reading)
        except InputError as error:
            found["not_kept"] = str(error)


def read(folder: DataFolder, reading: Reading, progress: Progress) -> Json:
    """A preview with the columns to choose from, or with `keep` a new recording."""
    if not (reading.upload and (path := folder.uploads / reading.upload).is_file()):
        raise InputError(f"{reading.name}: its upload is no longer here. Choose the file again.")
    return look(folder, path, reading, progress)


def look(folder: DataFolder, path: Path, reading: Reading, progress: Progress, growing: bool = False) -> Json:
    """A log that is `growing` may have no rows yet."""
    found: Json = {"unit_choices": {kind: list(names) for kind, names in units.UNITS.items()}}
    with contextlib.suppress(OSError, InputError, UnicodeError):
        found["lines"] = preview.first_lines(path, reading.encoding)
    try:
        _read(folder, path, reading, found, progress, growing)
    except InputError as error:
        if growing and isinstance(error, NoTable):
            found["waiting"] = NO_ROWS
        else:
            found["problem"] = _problem(error, path, reading.name)
    return dict(finite(found))
