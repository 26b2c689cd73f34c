"""Turns recordings, growing or not, into what the outputs send. The recording is their only buffer."""

import contextlib
import datetime
import logging
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from daq.analysis.evaluation import Evaluation, evaluate_recording
from daq.analysis.k_b.criteria import Criteria
from daq.analysis.types.result import Result
from daq.errors import InputError
from daq.events.camera import KeyPicture, PictureMeasured
from daq.events.codec import encode
from daq.events.event import CommandGiven, Event, MicroscopeView, TargetCrossed
from daq.events.samples import Block
from daq.json_values import Json, finite, to_json
from daq.recording.reader import Reader
from daq.results.arrays import numeric_columns

MAX_ROWS = 1000  # in one message
UNSENT = (CommandGiven, MicroscopeView, PictureMeasured, KeyPicture)

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Item:
    """`topic` is samples, event or result. The same recording always gives the same ids and values."""

    topic: str
    body: Json
    began: float  # the test's time zero, in seconds since 1970
    result: Result | None = None  # what the body says, on that topic


@dataclass
class Source:
    path: Path
    growing: Callable[[], bool] = bool
    rescued: Callable[[], Path | None] = lambda: None  # a copy that has more
    offset: int = 0


@dataclass
class Outbox:
    rate: float
    sources: deque[Source] = field(default_factory=deque)
    unsent: deque[Item] = field(default_factory=deque)
    _reader: Reader | None = None

    backlog: int = 0  # bytes of recording that have not been sent
    unreadable: str | None = None  # why the next recording has to wait
    given_up: str | None = None  # the last recording that could not be sent whole

    def measure(self) -> None:
        """On the output's own thread, since the disk may hang."""
        backlog = 0
        for source in list(self.sources):
            with contextlib.suppress(OSError):
                backlog += max(0, source.path.stat().st_size - source.offset)
        self.backlog = backlog

    @property
    def idle(self) -> bool:
        return not (self.sources or self.unsent)

    def fill(self) -> None:
        """Reads on, but only once everything that was read has been sent."""
        self.measure()
        if self.unsent or not self.sources:
            return
        source = self.sources[0]
        try:
            self._read_on(source)
        except (OSError, InputError) as error:
            if not self.unreadable:
                log.info("%s cannot be read: %s", source.path, error)
            self.unreadable = f"{source.path.name} cannot be read"
            return
        except Exception:  # it would fail again, and hold up every later test
            log.exception("%s cannot be sent", source.path)
            self.given_up = f"{source.path.name} was not sent whole, after a program error"
            self.close()
            if self.sources and self.sources[0] is source:
                self.sources.popleft()
        self.unreadable = None

    def _read_on(self, source: Source) -> None:
        if (rescued := source.rescued()) and rescued != source.path and not source.growing():
            self.close()  # and send all of it again, which gives the same ids
            source.path = rescued
        if self._reader is None:
            if not source.path.is_file():
                if not source.growing():
                    self.sources.popleft()
                return
            self._reader = Reader(source.path)
            self._evaluation, self._count, self._interval = Evaluation(self._reader.setup), 0, -np.inf
        source.offset, growing = self._reader.offset, source.growing()
        entries = self._reader.read(1 << 20)
        for entry in entries:
            self._evaluation.add(entry)
            self._samples(entry) if isinstance(entry, Block) else self._event(entry)
        if not entries and not growing:
            self._evaluation.analyzer.finish()
            self._evaluation.damage = self._reader.damage
            evaluation = (
                evaluate_recording(source.path)
                if self._evaluation.analyzer.progress.amended
                else self._evaluation
            )
            result = evaluation.conclusion()
            self._add("result", "result", to_json(result), result)
            self.close()
            if source.rescued() in (None, source.path):
                self.sources.popleft()
            self.measure()

    def _add(self, topic: str, number: object, body: Json, result: Result | None = None) -> None:
        setup = self._evaluation.setup
        names = {
            "id": f"{setup.run}-{number}",
            "run": setup.run,
            "specimen": setup.specimen and setup.specimen.id,
        }
        self.unsent.append(
            Item(
                topic,
                finite(names | body),
                datetime.datetime.fromisoformat(setup.started).timestamp(),
                result,
            )
        )

    def _samples(self, block: Block) -> None:
        """The first sample of each interval, corrected as far as was known then."""
        analyzer, interval = self._evaluation.analyzer, np.floor(block.time * self.rate + 1e-6)
        rows = np.flatnonzero(np.diff(interval, prepend=self._interval) > 0)
        self._interval = interval[-1]
        for start in range(0, len(rows), MAX_ROWS):
            part = rows[start : start + MAX_ROWS]
            columns = {"time_s": block.time[part]} | numeric_columns(
                analyzer, analyzer.conditioner.zeroed(block.values[:, part])
            )
            self._add(
                "samples",
                f"s{int(interval[part[0]])}",
                {name: column.tolist() for name, column in columns.items()},
            )

    def _event(self, event: Event) -> None:
        self._count += 1
        if isinstance(event, UNSENT):
            return
        analyzer, body = self._evaluation.analyzer, encode(event)
        if isinstance(event, TargetCrossed) and analyzer.section:
            kb = Criteria(analyzer, analyzer.section).so_far(analyzer.gauges[event.gauge])
            body["data"] |= {"kb": kb}
        self._add("event", self._count, body)

    def close(self) -> None:
        if self._reader:
            self._reader.close()
        self._reader = None
