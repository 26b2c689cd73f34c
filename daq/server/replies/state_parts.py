"""The tables within a test's state."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from daq.analysis.types.flag import Flag


class SeatHolder(TypedDict):
    name: str
    seat: str


class OutputStatus(TypedDict):
    name: str
    address: str
    ok: bool
    state: str
    backlog_bytes: int


class SectionFacts(TypedDict):
    target_width_mm: float
    design_mm_per_kNm: float
    design_values: dict[str, float]


class ChangedWhileDown(TypedDict):
    left_kN: float


class StepSoFar(TypedDict):
    name: str
    start_s: float
    end_s: float | None
    paused_s: float
    target_kN: float | None


class TestChannel(TypedDict):
    name: str
    label: str
    unit: str
    off: bool


class TestDevice(TypedDict):
    name: str
    ok: bool
    detail: str
    rejected: int


class Ailment(TypedDict):
    gauge: str
    words: str
    advice: str
    cure: Literal["invert", "lift"]
    other: str | None
    """A working gauge on the same crack."""
    passed_over: bool


class ExplainedFlag(TypedDict):
    flag: Flag
    meaning: str


class MicroscopeReading(TypedDict):
    width_mm: float
    correction_mm: float


class Forecast(TypedDict):
    """When the crack will reach the target."""

    seconds: float | None
    load_kN: float


class Happening(TypedDict):
    time_s: float
    kind: str
    text: str


class DebriefRow(TypedDict):
    should: str
    did: str
    ok: bool


class Debrief(TypedDict):
    title: str
    lesson: str
    rows: list[DebriefRow]


class FollowedLog(TypedDict):
    log: str
    age_s: float | None
    """Of the newest row."""
    late: bool
    waiting: str
    """Why there is no new row."""
    account: list[str]
    """How the file is read."""
    warnings: list[str]
    """What about that is doubtful."""
    set_aside: list[str]
    """Recordings of files that were replaced."""


class Player(TypedDict):
    playing: bool
    speed: float
    first_s: float
    last_s: float
    seeking_s: float | None
    trouble: str | None


class AskedQuestion(TypedDict):
    text: str
    choices: list[str]
    given: int | None
    answer: NotRequired[int]
    explanation: NotRequired[str]


class Training(TypedDict):
    total: int
    answered: int
    right: int
    question: AskedQuestion | None
