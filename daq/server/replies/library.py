"""Replies about the library, and about another system's log."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from daq.analysis.types.result import Result
from daq.json_values import Json
from daq.server.replies.common import Curves


class LibraryEntry(TypedDict):
    """It has an `error`, or else its `source`. Only a specimen has a size, a bar and a beam."""

    name: str
    own: bool
    error: NotRequired[str]
    source: NotRequired[Json]
    version: NotRequired[str]
    size: NotRequired[str]
    bar: NotRequired[str]
    beam: NotRequired[str]


class Catalogue(TypedDict):
    specimens: list[LibraryEntry]
    methods: list[LibraryEntry]
    drills: list[LibraryEntry]
    simulated: bool


class Saved(TypedDict):
    name: str


class Uploaded(TypedDict):
    ok: Literal[True]
    upload: str


class LogColumn(TypedDict):
    name: str
    role: str
    unit: str
    dates: bool


class LogPreview(TypedDict, total=False):
    """As far as the log could be read."""

    unit_choices: dict[str, list[str]]
    lines: list[str]
    problem: str
    waiting: str
    """Of a file that is to be followed, and has no rows to speak of yet."""
    names: list[str]
    units: list[str]
    """As the file has them."""
    rows: list[list[float | None]]
    roles: dict[str, str]
    columns: list[LogColumn]
    zero: bool
    choice: str | None
    account: list[str]
    warnings: list[str]
    question: str | None
    result: Result
    curves: Curves
    saved: str
    not_saved: str
    file: str
    not_kept: str
