"""Replies about past tests."""

from dataclasses import dataclass
from typing import Literal

from typing_extensions import TypedDict

from daq.analysis.types.flag import Flag
from daq.analysis.types.result import Result
from daq.events.outcomes import Outcome
from daq.json_values import Json
from daq.results.effect import Effect
from daq.results.review import Review
from daq.storage.versions import Difference


class _Summary(TypedDict, total=False):
    """A recording that is not yet read, or cannot be, has few of these."""

    unread: bool
    error: str
    outcome: Outcome | Literal["unreadable"]
    specimen: str | None
    series: str | None
    method: str | None
    simulated: bool
    excluded: str | None
    run: str
    drill: bool
    example: bool
    beam: str | None
    """The same for two specimens that say the same."""
    kb: float | None
    flags: list[Flag]
    remarks: str
    first_crack_kN: float | None
    peak_kN: float | None
    failure_kN: float | None
    left_at_kN: float | None
    can_go_on: bool
    can_unload: bool
    addresses: dict[str, str]


class TestSummary(_Summary):
    file: str
    started: str


class ListedTest(TestSummary):
    aside: bool
    warning: str | None
    version: int
    """It changes with any amendment."""


class ListPage(TypedDict):
    tests: list[ListedTest]
    total: int
    unread: int
    series: list[str]


class TestedBeam(TypedDict):
    specimen: str
    simulated: bool
    started: str
    file: str
    beam: str


class Tested(TypedDict):
    beams: list[TestedBeam]
    """The last test of each."""
    last_on_the_rig: ListedTest | None
    unread: int


class About(TypedDict):
    test: TestSummary
    result: Result
    specimen: Json | None
    """The tables of its file."""
    method: str | None
    drill: bool
    history: list[str]
    version: str
    review: Review
    aside: str | None
    unlike_library: list[Difference]


@dataclass(frozen=True)
class Amended(Effect):
    """What an amendment does, or would do, and the test after it."""

    ok: Literal[True]
    result: Result
    review: Review


class ReplayOpened(TypedDict):
    replay: str
