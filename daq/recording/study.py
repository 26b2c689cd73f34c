"""Runs stored or arriving entries through the analysis."""

from collections.abc import Callable, Iterable
from pathlib import Path

from daq.analysis.analyzer import Analyzer
from daq.analysis.result import result
from daq.files.conditions import Condition
from daq.files.setup import Setup
from daq.recording.reader import Reader
from daq.stream import Block, Entry, Event, Json

FINDINGS = ("first_crack", "crossing", "failure")


class Study:
    """The analysis of a test so far, with its events. Findings are made afresh, not read back."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.analyzer = Analyzer(setup)
        self.events: list[Event] = []
        self.last: Block | None = None
        self.damage: str | None = None

    def add(self, entry: Entry) -> None:
        if isinstance(entry, Block):
            self.analyzer.feed(entry)
            self.last = Block(entry.time[-1:].copy(), entry.values[:, -1:].copy())
        elif entry.kind not in FINDINGS:
            self.analyzer.apply(entry)
            self.events.append(entry)

    def result(self, at: Condition | None = None) -> Json:
        return result(self.analyzer, at) | {"damage": self.damage}


def study_of(setup: Setup, entries: Callable[[], Iterable[Entry]]) -> Study:
    """A strength that was entered after the test counts from its start, which takes a second pass."""
    study = _through(setup, entries())
    if strength := study.analyzer.progress.amendments.get("strength"):
        study = _through(setup.with_strength(strength), entries())
    return study


def _through(setup: Setup, entries: Iterable[Entry]) -> Study:
    study = Study(setup)
    for entry in entries:
        study.add(entry)
    study.analyzer.finish()
    return study


def study_recording(path: Path, setup: Setup | None = None) -> Study:
    damage = []

    def entries() -> Iterable[Entry]:
        with Reader(path) as reader:
            yield from reader
            damage.append(reader.damage)

    with Reader(path) as first:
        study = study_of(setup or first.setup, entries)
    study.damage = damage[0]
    return study
