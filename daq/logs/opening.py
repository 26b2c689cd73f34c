"""Opens a recording or a foreign log alike."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from daq.analysis.evaluation import Evaluation, evaluate
from daq.errors import InputError
from daq.events.event import Amended, Entry, MicroscopeRead
from daq.events.samples import Block
from daq.events.specimen_change import specimen_replaced
from daq.files.setup import Setup, now
from daq.files.specimen import Specimen
from daq.logs.formats.reading import Progress, read_table
from daq.logs.importer import Log, Options
from daq.recording.reader import Reader, is_recording


@dataclass
class Opened:
    path: Path
    setup: Setup
    log: Log | None = None
    microscope: float | None = None
    account: list[str] = field(default_factory=list)
    damage: str | None = None
    specimen: Specimen | None = None  # in place of the recording's

    def entries(self) -> Iterator[Entry]:
        if self.log:
            yield from self.log
            return
        reading, strength, time = None, None, 0.0
        with Reader(self.path) as reader:
            for entry in reader:
                yield entry
                if isinstance(entry, MicroscopeRead) and entry.gauge == "crack1":
                    reading = entry
                if isinstance(entry, Amended) and (entry.strength or entry.specimen):
                    strength = entry.strength
                time = float(entry.time[-1]) if isinstance(entry, Block) else time
            self.damage = reader.damage
        if self.specimen:  # as an amendment, so that a copy keeps the original too
            change = specimen_replaced(self.setup.specimen, self.specimen, time, now())
            yield replace(change, strength=strength)
        if self.microscope is not None:
            if reading is None:
                raise InputError(f"{self.path}: has no microscope reading for --microscope to replace.")
            yield replace(reading, width=self.microscope, entered=now())

    def evaluation(self, progress: Progress = lambda _: None) -> Evaluation:
        def counted() -> Iterator[Entry]:
            done = 0
            for entry in self.entries():
                yield entry
                if self.log and isinstance(entry, Block):
                    progress((done := done + len(entry)) / self.log.rows)

        evaluation = evaluate(self.setup, counted)
        evaluation.damage = self.damage
        return evaluation


def open_any(path: Path, options: Options, progress: Progress = lambda _: None) -> Opened:
    if options.at and options.specimen is None and not is_recording(path):
        raise InputError("--at: k_b needs the beam's dimensions. Add --specimen.")
    if not is_recording(path):
        log = Log(path, options, read_table(path, options, progress))
        return Opened(path, log.setup, log, account=log.account())
    if replace(options, specimen=None, microscope=None, tension_face=(), at=None, saved=()) != Options():
        raise InputError(
            f"{path}: is a recording, which takes only --specimen, --microscope, --tension-face and --at."
        )
    with Reader(path) as reader:
        setup = reader.setup
    gauges = dict(setup.gauges)
    for name in options.tension_face:
        if name not in gauges:
            raise InputError(f"--tension-face: {path} has no crack gauge {name}.")
        gauges[name] = gauges[name].model_copy(update={"position": "tension face"})
    origin = setup.origin | ({"at": options.at} if options.at else {})
    return Opened(
        path,
        replace(setup, gauges=gauges, origin=origin),
        microscope=options.microscope,
        specimen=options.specimen,
    )
