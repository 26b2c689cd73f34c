"""Runs stored or arriving entries through the analysis."""

import datetime
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

from daq.analysis.analyzer import Analyzer
from daq.analysis.result import result
from daq.analysis.types.result import Result
from daq.events.camera import PictureMeasured
from daq.events.event import Entry, Event, Finding, GaugeInverted
from daq.events.samples import Block
from daq.files.conditions import Condition
from daq.files.setup import Setup
from daq.json_values import Json, to_json
from daq.recording.reader import Reader

E = TypeVar("E", bound=Event)


class Evaluation:
    """The analysis of a test so far, with its events. Findings are made afresh, not read back."""

    def __init__(self, setup: Setup, analyzer: Analyzer | None = None) -> None:
        self.setup = setup
        self.analyzer = analyzer or Analyzer(setup)
        self.events: list[Event] = []
        self.last: Block | None = None
        self.damage: str | None = None

    def add(self, entry: Entry) -> None:
        if isinstance(entry, Block):
            self.analyzer.feed(entry)
            self.last = Block(entry.time[-1:].copy(), entry.values[:, -1:].copy())
        elif isinstance(entry, PictureMeasured):  # there are thousands, which only the camera's log keeps
            self.analyzer.apply(entry)
        elif not isinstance(entry, Finding):
            self.analyzer.apply(entry)
            self.events.append(entry)

    @property
    def amended_setup(self) -> Setup | None:
        """With the specimen or the strength that was given later, if any was."""
        amended = self.analyzer.progress.amended
        if amended is None or not (amended.specimen or amended.strength):
            return None
        return self.setup.amended(amended.specimen, amended.strength)

    @property
    def needs_second_pass(self) -> bool:
        """That, or a gauge's sign that was given later, counts from the start. So does a span set aside."""
        return bool(self.amended_setup or self.of_type(GaugeInverted) or self.analyzer.record.set_aside)

    @property
    def amendments(self) -> list[Event]:
        return [event for event in self.events if getattr(event, "entered", None)]

    @property
    def tested_on(self) -> datetime.date | None:
        """A log's own date is not known, unless its specimen says."""
        if "log" not in self.setup.origin:
            return datetime.datetime.fromisoformat(self.setup.started).date()
        return self.setup.specimen.details.tested if self.setup.specimen else None

    def of_type(self, kind: type[E]) -> list[E]:
        return [event for event in self.events if isinstance(event, kind)]

    def conclusion(self, at: Condition | None = None) -> Result:
        return result(self.analyzer, at, self.damage)

    def result(self, at: Condition | None = None) -> Json:
        """The conclusion as JSON, for what leaves the program."""
        return to_json(self.conclusion(at))


def evaluate(setup: Setup, entries: Callable[[], Iterable[Entry]]) -> Evaluation:
    evaluation = _through(Analyzer(setup, live=False), entries())
    if evaluation.needs_second_pass:
        inverted = [name for name, gauge in evaluation.analyzer.gauges.items() if gauge.sign < 0]
        spans = evaluation.analyzer.record.set_aside
        again = Analyzer(evaluation.amended_setup or setup, inverted=inverted, set_aside=spans, live=False)
        evaluation = _through(again, entries())
    return evaluation


def _through(analyzer: Analyzer, entries: Iterable[Entry]) -> Evaluation:
    evaluation = Evaluation(analyzer.setup, analyzer)
    for entry in entries:
        evaluation.add(entry)
    evaluation.analyzer.finish()
    return evaluation


def evaluate_recording(
    path: Path,
    setup: Setup | None = None,
    more: Iterable[Event] = (),
    advance: Callable[[float], object] = lambda share: None,
    size: int = sys.maxsize,
) -> Evaluation:
    """`more` are events that it would end with. With a `size`, it is taken as it was at that many bytes."""
    damage = []

    def entries() -> Iterable[Entry]:
        with Reader(path, size) as reader:
            while read := reader.read():
                yield from read
                advance(reader.share)
            damage.append(reader.damage)
        yield from more

    with Reader(path) as first:
        evaluation = evaluate(setup or first.setup, entries)
    evaluation.damage = damage[0]
    return evaluation
