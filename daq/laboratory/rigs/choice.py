"""What the standing service is used for, the rig that it has, and what that still needs before a test."""

import contextlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import tomli_w

from daq.errors import InputError, suggest
from daq.files.document import Table, Text, presets
from daq.files.rig import Rig, Wiring
from daq.json_values import Json
from daq.laboratory.folder import DataFolder
from daq.laboratory.names import file_stem
from daq.laboratory.rigs.facts import channel_facts, sound
from daq.laboratory.rigs.forms import for_the_page
from daq.station import devices
from daq.storage.locks import changing
from daq.storage.saving import save_text
from drivers.base import Actuator

CHOICE = ".choice.json"
HEADING = "# A rig of kbdaq. Change it on the Rig page, or here: comments are kept.\n"


@dataclass(frozen=True)
class ChosenRig:
    """`name` is a preset or a file. Without one the service only follows files, or has not been told yet."""

    name: str | None = None
    follows: bool = False
    wiring: Wiring | None = None  # unless the file cannot be read
    rig: Rig | None = None  # once a test can run on it
    needs: tuple[str, ...] = ()
    facts: dict[str, Json] = field(default_factory=dict)  # of each channel

    @classmethod
    def of(cls, name: str) -> "ChosenRig":
        name = str(Path(name).resolve()) if Path(name).is_file() else name
        try:
            wiring = Wiring.load(name)
            sound(wiring.source, name)
        except InputError as error:
            return cls(name, needs=(str(error),))
        facts = {channel: channel_facts(wiring, channel) for channel in wiring.channel}
        try:
            rig = Rig.build(wiring.source, name)
            if not rig.simulated:
                devices.build(rig, list(rig.channel))
        except InputError as error:
            needs = tuple(_needs(wiring)) or (str(for_the_page(error)),)
            return cls(name, wiring=wiring, needs=needs, facts=facts)
        return cls(name, wiring=wiring, rig=rig, facts=facts)

    @classmethod
    def remembered(cls, folder: Path) -> "ChosenRig":
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
            name = json.loads((folder / CHOICE).read_text("utf-8"))["rig"]
            if name is None:
                return cls(follows=True)
            return cls.of(name if name in presets(Rig.folder) else str(folder / name))
        return cls()

    def remember(self, folder: Path) -> None:
        """A rig inside the data folder moves with it."""
        path = self.path
        name = str(path.relative_to(folder)) if path and path.is_relative_to(folder) else self.name
        save_text(folder / CHOICE, json.dumps({"rig": name}))

    def reread(self) -> "ChosenRig":
        """Itself, unless its file has been changed."""
        now = ChosenRig.of(self.name) if self.name else self
        return self if now.wiring and self.wiring and now.wiring.source == self.wiring.source else now

    @property
    def path(self) -> Path | None:
        """None for a preset, which cannot be changed."""
        return Path(self.name) if self.name and Path(self.name).is_absolute() else None

    @property
    def first_page(self) -> str:
        return "new" if self.rig else "follow" if self.follows else "rig"


def _needs(rig: Wiring) -> Iterator[str]:
    if not rig.device:
        yield "Add a device: the controller, amplifier or logger that a signal comes from."
    if "load" not in rig.channel:
        yield "Add the channel load."
    if rig.simulated:
        return
    if ram := next((name for name in rig.device if isinstance(devices.device_of(rig, name), Actuator)), None):
        if "stroke" not in rig.channel:
            yield f"Add the channel stroke, from the input position of {ram}."
        if {"load", "stroke_min", "stroke_max"} - rig.limits.model_fields_set:
            yield "Set the limits of the load and of the stroke."
    built = devices.wired(rig, list(rig.channel))
    for name, channel in rig.channel.items():
        if not devices.is_calibrated(rig, name, built[channel.device]):
            yield f"Calibrate {name}, or give it a scale."


class Choice(Table):
    use: Literal["rig", "new", "file", "follow"]
    name: Text = ""


def own_rigs(folder: DataFolder) -> dict[str, Path]:
    """Without what another system leaves behind, and without names that are not text."""
    return {
        path.stem: path
        for path in folder.own_files(Rig)
        if path.name.isprintable() and not path.name.startswith(".") and path.is_file()
    }


def _among(name: str, known: dict[str, Path]) -> str | None:
    """Windows takes names that differ only in letter case for one, and a data folder may move there."""
    return name if name in known else next((k for k in known if k.casefold() == name.casefold()), None)


def _create(folder: DataFolder, name: str) -> Path:
    path = folder.path / Rig.folder / f"{file_stem(name)}.toml"
    with changing(path.parent):
        if taken := _among(path.stem, presets(Rig.folder) | own_rigs(folder)):
            raise InputError(
                f"There is a rig called {taken} already. Choose it, or give this one another name."
            )
        save_text(path, HEADING + tomli_w.dumps({"name": name[:120]}))
    return path


def _file(name: str) -> Path:
    path = Path(name)
    with contextlib.suppress(OSError):  # such as a name that is too long
        if path.is_absolute() and path.is_file():
            Wiring.load(path)
            return path
    raise InputError(f"{name}: is not a file of this PC. Give its whole path.")


def _name_of(folder: DataFolder, choice: Choice) -> str:
    if not (name := choice.name.strip().strip('"')):
        raise InputError("Give the file's whole path." if choice.use == "file" else "Give the rig's name.")
    if choice.use == "new":
        return str(_create(folder, name))
    if choice.use == "file":
        return str(_file(name))
    own = own_rigs(folder)
    known = presets(Rig.folder) | own
    if (found := _among(name, known)) is None:
        raise InputError(f"{name}: is not among the rigs. {suggest(name, known)}")
    return str(own.get(found, found))


def choose(folder: DataFolder, choice: Choice) -> ChosenRig:
    """It is remembered for the next start."""
    chosen = ChosenRig(follows=True) if choice.use == "follow" else ChosenRig.of(_name_of(folder, choice))
    chosen.remember(folder.path)
    return chosen
