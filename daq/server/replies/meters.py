"""Replies of a rig that is connected between tests: its meters, and its calibration."""

from dataclasses import dataclass
from typing import NotRequired

from typing_extensions import TypedDict

from daq.signals.verification import Row


class Meter(TypedDict):
    """In kN, mm and µε."""

    raw: float | None
    value: float | None
    noise: float | None
    place: float | None
    """In its range, from 0 to 1."""
    rate: float | None


class DeviceState(TypedDict):
    ok: bool
    detail: str


class RamState(TypedDict):
    state: str
    moving: bool
    reads: bool
    reason: str


class Meters(TypedDict):
    connected: bool
    problem: str | None
    mishap: str | None
    version: int
    channels: NotRequired[dict[str, Meter]]
    devices: NotRequired[dict[str, DeviceState]]
    ram: NotRequired[RamState | None]


class CapturedPoint(TypedDict):
    reference: float | None
    raw: float
    resolution: float


@dataclass(frozen=True)
class _Errors:
    error: float
    percent: float | None


@dataclass(frozen=True)
class JudgedRow(_Errors, Row):
    pass


class Judged(TypedDict):
    """In N and mm."""

    rows: list[JudgedRow]
    error: float
    percent: float
    hysteresis: float | None
    repeatability: float | None
    resolution: float
    grade: str | None
    verdict: str
    shortfalls: list[str]
    passed: bool


class CalibrationReview(TypedDict):
    found: Judged | None
    left: Judged | None
    adjusted: bool
    fitted: str | None
    warnings: list[str]
    missing: str | None
    """Why it cannot be stored yet."""


class CalibrationStored(TypedDict):
    record: str


class ShuntVerdict(TypedDict):
    error_percent: float
    passed: bool
    gain: float | None
    negligible: bool
