"""The data folder: past tests, and the lab's own specimens, methods and drills."""

import contextlib
import datetime
import json
import re
import threading
from collections.abc import Iterable
from pathlib import Path
from typing import TypeVar

import tomli_w

from daq.analysis.evaluation import Evaluation, evaluate_recording
from daq.analysis.series import beam_kb, remarks
from daq.errors import InputError, suggest
from daq.events.event import Readdressed
from daq.files.document import Document, presets
from daq.files.laboratory import Laboratory
from daq.files.log_choice import LogChoice
from daq.files.method import Method
from daq.files.rig import Rig
from daq.files.setup import Setup
from daq.files.specimen import Specimen
from daq.json_values import Json, finite
from daq.procedure.expectation import LOADED, Expectation
from daq.recording.spares import RESCUED, bring_back, rescued_from
from daq.station.readdressing import as_typed, places
from daq.station.virtual import simulate
from daq.storage.saving import replacing
from daq.version import __version__

D = TypeVar("D", bound=Document)
INDEX = 6  # goes up when a summary gains a key
EXAMPLES = ("G2-25-1", "G2-15")


def file_stem(name: str) -> str:
    """Safe as part of a file's name on every system."""
    stem = re.sub(r"[^\w-]+", "_", name).strip("_-")[:60] or "test"
    return f"{stem}_" if re.fullmatch(r"con|prn|aux|nul|com\d|lpt\d", stem, re.IGNORECASE) else stem


def fresh_recording(folder: Path, name: str) -> Path:
    stem = f"{file_stem(name)}-{datetime.datetime.now():%Y%m%d-%H%M%S}"
    paths = (folder / f"{stem}{f'-{number}' * (number > 1)}.mcap" for number in range(1, 10**4))
    return next(path for path in paths if not path.exists())


class DataFolder:
    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"{path}: cannot be used as the data folder ({error.strerror}). Choose another --data."
            ) from None
        self._index_file = self.path / ".index.json"
        self._listing = threading.Lock()

    def recordings(self) -> dict[str, Path]:
        found = sorted(self.path.glob("*.mcap"))
        here = {path.name: path for path in found if path.is_file() and path.resolve().parent == self.path}
        return here | rescued_from(self.path)

    def recording(self, name: str) -> Path:
        """By looking the name up, never by joining it to a path."""
        # The folder may hang, so a rescued recording is looked for first.
        if (path := rescued_from(self.path).get(name) or self.recordings().get(name)) is None:
            raise FileNotFoundError(f"There is no recording {name} in the data folder.")
        return path

    def files(self, kind: type[Document]) -> dict[str, Path]:
        return presets(kind.folder) | {path.stem: path for path in self.own_files(kind)}

    def own_files(self, kind: type[Document]) -> list[Path]:
        return sorted((self.path / kind.folder).glob("*.toml"))

    def load(self, kind: type[D], name: str) -> D:
        known = self.files(kind)
        if name not in known:
            raise InputError(f"{name}: is not among the {kind.folder}. {suggest(name, known)}")
        return kind.load(known[name])

    def catalogue(self, kind: type[Document]) -> list[Json]:
        entries: list[Json] = []
        for name, path in self.files(kind).items():
            entry = {"name": name, "own": path.is_relative_to(self.path)}
            try:
                document = kind.load(path)
            except InputError as error:
                entries.append(entry | {"error": str(error)})
            else:
                entries.append(entry | {"source": document.source} | _in_brief(document))
        return entries

    @property
    def lab_file(self) -> Path:
        return self.path / "lab.toml"

    def laboratory(self) -> Laboratory | None:
        return Laboratory.load(self.lab_file) if self.lab_file.is_file() else None

    def keep(self, specimen: Specimen) -> None:
        """So that the next beam can be copied from it. A file that is there already is left alone."""
        if file_stem(specimen.id) not in self.files(Specimen):
            (self.path / "specimens").mkdir(parents=True, exist_ok=True)
            (self.path / "specimens" / f"{file_stem(specimen.id)}.toml").write_text(
                tomli_w.dumps(specimen.source), "utf-8"
            )

    def log_choices(self) -> tuple[LogChoice, ...]:
        return tuple(map(LogChoice.load, self.files(LogChoice).values()))

    def remember(self, choice: LogChoice, name: str) -> str:
        """It takes the place of an earlier choice for the same columns, and of no other."""
        path = self.path / LogChoice.folder / f"{file_stem(name)}.toml"
        same = [Path(c.where) for c in self.log_choices() if sorted(c.columns) == sorted(choice.columns)]
        if path.exists() and not any(map(path.samefile, same)):
            raise InputError(
                f"{path.stem} is the saved choice for other columns. Give this one another name."
            )
        with replacing(path) as scratch:
            scratch.write_text(tomli_w.dumps(choice.source), "utf-8")
        for earlier in same:
            if not earlier.samefile(path):
                earlier.unlink()
        return path.stem

    def add_examples(self) -> None:
        """Once, on first use."""
        with self._listing:
            if self._index_file.exists():
                return
            rig = Rig.build(Rig.load("sim").source | {"rate": "25 Hz"}, "sim")
            for name in EXAMPLES:
                path = self.path / f"example-simulated-{name}.mcap"
                scratch = path.with_suffix(".part")
                with contextlib.suppress(InputError, OSError):
                    scratch.unlink(missing_ok=True)
                    setup = Setup.for_test(
                        Specimen.load(name), Method.load("aci440"), rig, seed=1, example=True
                    )
                    if not path.exists():
                        simulate(setup, scratch)
                        scratch.rename(path)
            with contextlib.suppress(OSError):
                self._index_file.write_text("{}", "utf-8")

    def tests(self, running: Path | None) -> list[Json]:
        """Newest first. Summaries are kept in a file, which may be deleted at any time."""
        with self._listing:
            try:
                known = dict(json.loads(self._index_file.read_text("utf-8")))
            except (OSError, ValueError, TypeError):
                known = {}
            index = {}
            if running is None:
                bring_back(self.path)
            for name, path in self.recordings().items():
                if path != running:
                    key = f"{name} {path.stat().st_size} {path.stat().st_mtime_ns} {__version__} {INDEX}"
                    index[key] = known.get(key) or _summary(path)
            with contextlib.suppress(OSError):
                self._index_file.write_text(json.dumps(index), "utf-8")
        tests = [_placed(test, index.values(), self.path) for test in index.values()]
        return sorted(tests, key=lambda test: test["started"], reverse=True)


def _in_brief(document: Document) -> Json:
    if not isinstance(document, Specimen):
        return {}
    size, bars = document.section, document.bars
    return {
        "size": f"{size.width:.4g} × {size.height:.4g} mm",
        "bar": bars.in_words,
    }


def _placed(test: Json, tests: Iterable[Json], folder: Path) -> Json:
    """With a warning, where it is only the beginning of a rescued recording, or is one that is still away."""
    if whole := next((t for t in tests if t["file"] == test["file"].replace(".mcap", RESCUED)), None):
        warning = f"Only the first part of {whole['file']}."
        return test | {"warning": warning, "can_go_on": False, "can_unload": False, "left_at_kN": None}
    away = rescued_from(folder).get(test["file"])
    return test | {"warning": away and f"Not in the data folder: copy {away} to a safe place."}


def _left_loaded(evaluation: Evaluation) -> float | None:
    analyzer, method = evaluation.analyzer, evaluation.setup.method
    if not (analyzer.section and method and analyzer.progress.started):
        return None
    load = analyzer.last_known["load"]
    return load / 1e3 if load > LOADED * Expectation.of(analyzer.section, method).seating_load else None


def _summary(path: Path) -> Json:
    try:
        evaluation = evaluate_recording(path)
    except InputError as error:
        return {"file": path.name, "started": "", "outcome": "unreadable", "error": str(error)}
    result, setup = evaluation.result(), evaluation.setup
    wired, done = setup.rig and not setup.rig.simulated, evaluation.analyzer.progress.done
    moved = evaluation.of_type(Readdressed)
    shown = {key: result[key] for key in ("specimen", "series", "method", "outcome", "simulated", "excluded")}
    return dict(
        finite(
            shown
            | {
                "file": path.name,
                "started": setup.started,
                "example": "example" in setup.origin or "drill" in setup.origin,
                "kb": beam_kb(result),
                "flags": result["kb"]["flags"] if result["kb"] else result["flags"],
                "remarks": remarks(result),
                "peak_kN": result["peak"] and result["peak"]["load_kN"],
                "left_at_kN": _left_loaded(evaluation) if wired else None,
                "can_go_on": bool(wired and result["steps"] and not done),
                "can_unload": bool(wired and done and not setup.manual),
                "addresses": as_typed(moved[-1] if moved else places(setup.rig))
                if wired and setup.rig
                else {},
            }
        )
    )
