"""What the standing service is used for, the rig that it has, and what that still needs before a test."""

import contextlib
import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import tomli_w

from daq.errors import InputError
from daq.files.channel import role_kind
from daq.files.document import presets
from daq.files.rig import Rig, Wiring
from daq.json_values import Json
from daq.server.rig.rig_forms import for_the_page
from daq.station import devices
from daq.storage.saving import replacing
from drivers.base import Actuator

CHOICE = ".choice.json"
HEADING = "# A rig of kbdaq. Change it on the Rig page, or here: comments are kept.\n"


def sound(source: Json, where: str) -> Wiring:
    """Every table is checked, each device's by its driver."""
    rig = Wiring.build(source, where)
    if not rig.simulated:
        built = devices.wired(rig, list(rig.channel))
        for name, channel in rig.channel.items():
            devices.is_calibrated(rig, name, built[channel.device])
    return rig


def create(path: Path, name: str) -> None:
    if path.exists():
        raise InputError(
            f"There is a rig called {path.stem} already. Choose it, or give this one another name."
        )
    with replacing(path) as scratch:
        scratch.write_text(HEADING + tomli_w.dumps({"name": name}), "utf-8")


@dataclass(frozen=True)
class ChosenRig:
    """`name` is a preset or a file. Without one the service only follows files, or has not been told yet."""

    name: str | None = None
    follows: bool = False
    wiring: Wiring | None = None  # unless the file cannot be read
    rig: Rig | None = None  # once a test can run on it
    needs: tuple[str, ...] = ()

    @classmethod
    def of(cls, name: str) -> "ChosenRig":
        name = str(Path(name).resolve()) if Path(name).is_file() else name
        try:
            wiring = Wiring.load(name)
            sound(wiring.source, name)
        except InputError as error:
            return cls(name, needs=(str(error),))
        try:
            rig = Rig.build(wiring.source, name)
            if not rig.simulated:
                devices.build(rig, list(rig.channel))
        except InputError as error:
            return cls(name, wiring=wiring, needs=tuple(_needs(wiring)) or (for_the_page(error, name),))
        return cls(name, wiring=wiring, rig=rig)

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
        with replacing(folder / CHOICE) as scratch:
            scratch.write_text(json.dumps({"rig": name}), "utf-8")

    @property
    def path(self) -> Path | None:
        """None for a preset, which cannot be changed."""
        return Path(self.name) if self.name and Path(self.name).is_absolute() else None

    @cached_property
    def facts(self) -> dict[str, Json]:
        return {name: channel_facts(self.wiring, name) for name in self.wiring.channel} if self.wiring else {}

    @property
    def first_page(self) -> str:
        return "new" if self.rig else "follow" if self.follows else "rig"


def channel_facts(rig: Wiring, name: str) -> Json:
    channel, device = (
        rig.channel[name],
        None if rig.simulated else devices.device_of(rig, rig.channel[name].device),
    )
    signal = device.offers()[channel.input] if device else role_kind(name) or "count"
    kind = role_kind(name) or channel.calibration.kind or signal
    calibrated = device is None or devices.is_calibrated(rig, name, device)
    return {
        "signal": signal,
        "kind": kind,
        "calibrated": calibrated,
        "own_shunt": bool(device and device.has_shunt(channel.input)),
        "adjustable": rig.manual or name != "stroke",
    }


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
