"""One pass over a followed log's rows: through the method if there is one, the analysis, and a recording."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from daq.analysis.evaluation import Evaluation
from daq.errors import Questioned, Refused
from daq.events import event as e
from daq.events.commands import Command, Reply
from daq.events.outcomes import Outcome
from daq.events.prompts import Hazard
from daq.events.samples import Block
from daq.events.states import State
from daq.files.method import Gauge, Method
from daq.files.setup import Setup
from daq.loading.assembly import core_for
from daq.procedure import instruments
from daq.procedure.operator_commands import obey
from daq.recording.writer import Writer
from daq.signals.steady import RecentSamples

PIECE = 2000  # rows in a chunk of the recording
CANNOT_STOP = "kbdaq only reads this test's log, and cannot stop the frame. Use its own stop."


@dataclass(frozen=True)
class Given:
    """A command that was carried out, and the time of the newest row then."""

    time: float
    command: Command
    by: str


class Take:
    def __init__(self, setup: Setup, path: Path, earlier: Iterable[Given], unattended: bool) -> None:
        """`earlier` are given again as the rows reach them. Unattended, a rising load ends a hold."""
        self.evaluation = Evaluation(setup)
        self._core = core_for(setup) if setup.method else None
        self._recent = RecentSamples(setup.rate)
        self._waiting, self._unattended = list(earlier), unattended
        self._writer = Writer(path, setup)

    def add(self, entry: e.Entry) -> None:
        if not isinstance(entry, Block):
            self._keep(self._core.record(entry) if self._core else [entry])
            return
        while len(entry):
            due = self._waiting[0].time if self._waiting else None
            cut = PIECE if due is None else min(PIECE, int(entry.time.searchsorted(due, "right")))
            if self._core and (
                self._core.state is State.SETUP or (self._unattended and not self._core.progress.done)
            ):
                cut = min(
                    cut, max(1, round(self.evaluation.setup.rate / 5))
                )  # so that the next command is on time
            if cut:
                self._rows(entry[:cut])
                entry = entry[cut:]
            while self._waiting and (not cut or self._waiting[0].time <= self.evaluation.analyzer.time):
                again, cut = self._waiting.pop(0), 1
                self.command(again.command.model_copy(update={"confirmed": True}), again.by)
        self._writer.flush()

    def _rows(self, block: Block) -> None:
        core = self._core
        self._recent.keep(block, self.evaluation.analyzer.time)
        self._keep(core.feed(block) if core else [block])
        starts = core and core.state is State.SETUP and core.analyzer.value("load") is not None
        if starts or (
            core and self._unattended and Hazard.HANDS_ON in core.progress.alarms and core.progress.hands_on
        ):
            self.command(Command(command="start" if starts else "resume", confirmed=True), "kbdaq")

    def _keep(self, outputs: Iterable[object]) -> None:
        for output in outputs:
            if isinstance(output, Block | e.Event):
                self.evaluation.add(output)
                self._writer.add(output)

    def command(self, command: Command, by: str) -> Reply:
        reply, time = Reply(), self.evaluation.analyzer.time
        try:
            self._keep(self._obey(command))
        except Refused as refusal:
            reply = Reply(False, str(refusal), isinstance(refusal, Questioned))
        self._keep([e.CommandGiven(time, command, by, reply)])
        self._writer.flush()
        return reply

    def _obey(self, command: Command) -> Iterable[object]:
        analyzer = self.evaluation.analyzer
        if command.command == "stop":
            raise Refused(CANNOT_STOP)
        if command.command in ("zero", "shunt"):
            raise Refused("The program that writes the log does that. To zero at the first row, use --zero.")
        if self._core:
            return obey(self._core, command)
        match command.command:
            case "note":
                return [e.Noted(analyzer.time, command.text or "")]
            case "microscope":
                return [instruments.microscope(analyzer, instruments.rested(analyzer, self._recent), command)]
            case "invert":
                return [instruments.invert(analyzer, command)]
            case "use":
                return [instruments.use(analyzer, command)]
        raise Refused(
            f"{command.command} needs a method. Follow the log with one, or use note, microscope or finish."
        )

    def close(self, by: str = "kbdaq") -> None:
        try:
            for again in self._waiting:
                self.command(again.command, again.by)
            if self._core:
                self.command(Command(command="finish"), by)
            elif not self.evaluation.analyzer.progress.closed:
                self._keep([e.Closed(self.evaluation.analyzer.time, Outcome.IMPORTED)])
        finally:
            self._writer.close()


def with_method(setup: Setup, method: Method | None, mounted_later: Iterable[str]) -> Setup:
    """A log's set-up, with the method's gauge places. One that the options put on the face stays."""
    if method is None:
        return setup
    gauges = {n: g if g != Gauge() else method.gauge.get(n, g) for n, g in setup.gauges.items()}
    later = tuple(sorted(set(mounted_later) & set(gauges)))
    return replace(setup, method=method, gauges=gauges, mounted_later=later)
