"""The station's state: what stays of it for other programs, and all that the feed tells the page."""

from typing import Literal, NotRequired

from pydantic import ConfigDict, with_config
from typing_extensions import TypedDict

from daq.analysis.types.health import ChannelHealth
from daq.analysis.types.kb import Kb
from daq.analysis.types.result import Result
from daq.json_values import Json
from daq.procedure.checklist import Item
from daq.results.instruction import Instruction
from daq.server.replies import state_parts as parts
from daq.server.replies.common import Curves
from daq.server.replies.crack_view import CrackView
from daq.server.replies.plan import Plan

Loading = Literal["ram", "manual"]


@with_config(ConfigDict(extra="allow", use_attribute_docstrings=True))
class State(TypedDict):
    """These keys stay. The others, of `IdleState` and `TestState`, serve the page and may change."""

    mode: Literal["idle", "live", "replay"]
    state: str
    loading: Loading | None
    """It is "manual" where someone else loads the beam."""
    instruction: str
    """What to do now."""
    reason: str | None
    specimen: str | None
    step: str | None
    pending: list[str]
    time_s: float | None
    load_kN: float | None
    moment_kNm: float | None
    stroke_mm: float | None
    width_mm: float | None
    kb: Kb | None
    result: Result | None


class _Station(TypedDict):
    state: str
    loading: Loading
    instruction: str
    station: str
    can_stop: bool
    test_open: bool
    standing: bool
    only_reads: bool
    first_page: str
    main_replay: str | None
    operator: parts.SeatHolder | None
    outputs: list[parts.OutputStatus]
    overview: bool


class IdleState(_Station):
    mode: Literal["idle"]


class TestState(_Station):
    """Of a live test, a followed log or a replay."""

    mode: Literal["live", "replay"]
    file: str
    specimen: str | None
    method: str | None
    run: str
    simulated: bool
    origin: Json
    wired: bool
    gauges: list[str]
    shunts: list[str]
    plan: Plan | None
    section: parts.SectionFacts | None
    time_s: float
    load_kN: float | None
    moment_kNm: float | None
    stroke_mm: float | None
    width_mm: float | None
    width_by: str
    kb_now: float | None
    values: list[float | None]
    """One for each of `channels`."""
    prompt: Instruction
    reason: str | None
    loaded: bool | None
    step: str | None
    started: bool
    done: bool
    closed: bool
    provisional: bool
    """The test is not finished, so its first crack, failure and faults may still change."""
    changed_while_down: parts.ChangedWhileDown | None
    hands_on: bool
    pending: list[str]
    asks: list[str]
    voided: list[str]
    failed_shunts: list[str]
    lifted: list[str]
    steps: list[parts.StepSoFar]
    cycles: int
    channels: list[parts.TestChannel]
    devices: list[parts.TestDevice]
    checklist: list[Item]
    kb: Kb | None
    kb_sound: bool
    excluded_by_method: str | None
    backwards: list[str]
    leading_gauge: str | None
    first_loading: bool
    health: dict[str, ChannelHealth]
    ailments: list[parts.Ailment]
    kb_uncorrected: float | None
    flags: list[parts.ExplainedFlag]
    readings: dict[str, parts.MicroscopeReading]
    eyepiece_mm: dict[str, float] | None
    camera: CrackView | None
    camera_curve: Curves | None
    forecast: parts.Forecast | None
    events: list[parts.Happening]
    result: Result | None
    # Of a live test:
    over: NotRequired[bool]
    error: NotRequired[str | None]
    stale: NotRequired[bool]
    speed: NotRequired[float | None]
    debrief: NotRequired[parts.Debrief | None]
    addresses: NotRequired[dict[str, str]]
    disk_trouble: NotRequired[str | None]
    following: NotRequired[parts.FollowedLog]
    unknown: NotRequired[str]
    """Why the test cannot be shown. The other keys are then old, or missing."""
    # Of a replay:
    marks: NotRequired[list[parts.Happening]]
    replay: NotRequired[parts.Player]
    training: NotRequired[parts.Training | None]


class FeedMessage(TypedDict):
    """On the WebSocket /api/feed."""

    whole: bool
    """If false, `state` holds only the keys that changed."""
    state: IdleState | TestState
    restart: NotRequired[bool]
    """The curves replace those before, and do not go on from them."""
    curves: NotRequired[Curves]


class OtherStation(TypedDict):
    station: str
    online: bool
    state: NotRequired[str]
    specimen: NotRequired[str]
    step: NotRequired[str]
    load_kN: NotRequired[float]
    width_mm: NotRequired[float]
    kb: NotRequired[float]
