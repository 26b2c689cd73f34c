"""What goes into the core from the operator, and what comes out of it for the actuator."""

from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from daq.files.document import Table


class Command(Table):
    """An operator's command. docs/api.md says which fields go with which."""

    command: Literal[
        "stop", "hold", "resume", "unload", "start", "zero", "jog", "shunt", "microscope", "mount",
        "lift", "reseat", "note", "crack", "next", "finish",
    ]  # fmt: skip
    channel: str | None = Field(
        None, max_length=120, description="For microscope, mount, lift, reseat and shunt."
    )
    value: str | None = Field(
        None, max_length=60, description='A width or a jog distance, such as "0.21 mm".'
    )
    text: str | None = Field(None, max_length=2000, description="A note, or the reason for a stop.")
    at_notch: bool | None = Field(None, description="With microscope: whether the crack is at the gauge.")
    confirmed: bool = Field(False, description="Go ahead although the command was questioned.")


@dataclass(frozen=True, slots=True)
class Move:
    """A short move to an absolute position. Under load control, `load` is the load wanted a second on."""

    position: float
    speed: float
    load: float | None = None


@dataclass(frozen=True, slots=True)
class Halt:
    """Hold the present position. `latch` marks a stop or a trip."""

    latch: bool = False


@dataclass(frozen=True, slots=True)
class Release:
    """The operator has resumed: clear the controller's halt, without moving."""


Order = Move | Halt | Release
