"""Replies about a series and its reports."""

from dataclasses import dataclass

from typing_extensions import TypedDict

from daq.analysis.types.series import Series, SeriesBeam
from daq.laboratory.register import Entry


class BeamCurves(TypedDict):
    width_mm: list[float | None] | None
    load_kN: list[float | None] | None
    moment_kNm: list[float | None] | None


@dataclass(frozen=True, kw_only=True)
class DrawnBeam(SeriesBeam):
    file: str
    run: str
    client: str | None
    target_mm: float | None
    curves: BeamCurves


@dataclass(frozen=True, kw_only=True)
class Statistics(Series):
    beams: tuple[DrawnBeam, ...]
    words: tuple[str, ...]
    cautions: tuple[str, ...]
    version: str
    """It changes with any amendment."""


class SignatoryValues(TypedDict):
    name: str
    role: str


class LabValues(TypedDict):
    name: str
    address: str
    contact: str
    logo: str
    signatories: list[SignatoryValues]


class LabForm(TypedDict):
    lab: LabValues | None
    version: str
    problem: str | None


class IssuedReport(Entry, defer_build=True):
    """With what has happened to its beams since."""

    changed: list[str]
    missing: list[str]
    replaced_by: int | None
    read_differently: list[str]


class IssuedReports(TypedDict):
    reports: list[IssuedReport]
    problems: list[str]
    next_number: str
    checking: bool
    """Some recordings are still to be read."""
