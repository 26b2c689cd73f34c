"""The data folder: where each kind of file lies, and how one is found by its name."""

import contextlib
from pathlib import Path
from typing import TypeVar

from daq.errors import InputError, suggest
from daq.files.document import Document, presets
from daq.laboratory.names import files_in, is_stray, readable
from daq.recording.spares import rescued_from
from daq.storage.saving import sweep

D = TypeVar("D", bound=Document)


class DataFolder:
    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        self.training = self.path / "training"  # recordings of drills
        self.uploads = self.path / ".uploads"
        self.cache = self.path / ".cache"
        self.lab_file = self.path / "lab.toml"
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"{path}: cannot be used as the data folder ({error.strerror}). Choose another --data."
            ) from None

    def recording(self, name: str) -> Path:
        """Only a file that the list of tests could show: no path and no link leads out of the folder."""
        if rescued := rescued_from(self.path).get(name):  # first, since the folder may hang
            return rescued
        if name.endswith(".mcap") and name == Path(name).name and not is_stray(name) and ":" not in name[:2]:
            for shelf in (self.path, self.training):
                with contextlib.suppress(OSError, ValueError):
                    if (path := shelf / name).is_file() and path.resolve().parent == shelf:
                        return path
        raise FileNotFoundError(f"There is no recording {name} in the data folder.")

    def files(self, kind: type[Document]) -> dict[str, Path]:
        return presets(kind.folder) | {path.stem: path for path in self.own_files(kind)}

    def own_files(self, kind: type[Document]) -> list[Path]:
        found = files_in(self.path / kind.folder, ".toml")
        return [path for path in found if readable(path.name) == path.name]

    def load(self, kind: type[D], name: str) -> D:
        known = self.files(kind)
        if name not in known:
            raise InputError(f"{name}: is not among the {kind.folder}. {suggest(name, known)}")
        return kind.load(known[name])

    def tidy(self) -> None:
        """Removes the scratch files that crashes left, and uploads that nobody has come back to."""
        for folder in (self.path, *self.path.glob("*/")):
            sweep(folder)
        sweep(self.uploads, "*")
