"""What the operator tells the core, and its reply."""

from dataclasses import dataclass
from typing import Literal

from pydantic import ConfigDict, Field

from daq.files.document import Table


class Command(Table):
    """An operator's command. docs/api.md says which fields go with which."""

    model_config = ConfigDict(defer_build=False)  # or the first stop would wait for it

    command: Literal[
        "stop", "hold", "resume", "unload", "start", "zero", "jog", "shunt", "microscope", "mount",
        "lift", "reseat", "note", "crack", "next", "finish", "override", "press", "invert", "use",
        "untouched",
    ]  # fmt: skip
    channel: str | None = Field(
        None, max_length=120, description="For a command that concerns a gauge or a channel."
    )
    value: str | None = Field(
        None, max_length=60, description='A width or a jog distance, such as "0.21 mm".'
    )
    text: str | None = Field(
        None,
        max_length=2000,
        description="A note, the reason for a stop or an override, or who says `untouched`.",
    )
    at_notch: bool | None = Field(None, description="With microscope: whether the crack is at the gauge.")
    confirmed: bool = Field(False, description="Go ahead although the command was questioned.")


@dataclass(frozen=True, slots=True)
class Reply:
    """A command that is `questioned` goes through if it is sent again, confirmed."""

    ok: bool = True
    message: str = ""
    questioned: bool = False
