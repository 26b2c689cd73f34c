"""The running loop: the rig's samples go through the core, to the actuator and into the recording."""

from collections.abc import Iterable, Sequence
from typing import Protocol

from daq.errors import Refused
from daq.files.setup import Setup
from daq.recording.study import FINDINGS
from daq.sequence.commands import Command, Halt, Order
from daq.sequence.core import Core, Outputs
from daq.sequence.desk import obey
from daq.sequence.instruments import Questioned
from daq.sequence.rejoin import left_at
from daq.station.attendant import Attendant
from daq.station.rig import LiveRig
from daq.stream import FRAME, Block, Entry, Event, Json

LOW_DISK = 200e6  # bytes, on top of the samples of a long test
LONG_TEST = 7200.0  # s
FULL_DISK = 20e6


class Sink(Protocol):
    error: str | None
    free_bytes: int

    def add(self, entry: Block | Event | tuple[float, Order]) -> None: ...


class Station:
    def __init__(self, setup: Setup, rig: LiveRig, recorder: Sink, attendant: Attendant) -> None:
        self.core, self.rig = Core(setup), rig
        self._recorder, self._attendant = recorder, attendant
        self._needed = LOW_DISK + LONG_TEST * setup.rate * (8 + 4 * len(setup.columns))
        self._widths: dict[str, float] = {}
        self._viewed = -1.0

    def act(self, outputs: Outputs) -> None:
        for output in outputs:
            if isinstance(output, Block | Event):
                self._recorder.add(output)
            else:
                self.rig.send(output)
                self._recorder.add((self.core.analyzer.time, output))

    def take_over(self, entries: Iterable[Entry], orders: Sequence[Json] = ()) -> None:
        """Goes on with a beam from its recording. Nothing moves until the operator resumes.

        `orders` may fill as the entries are read.
        """
        analyzer = self.core.analyzer
        for entry in entries:
            if isinstance(entry, Block):
                analyzer.feed(entry)
            elif entry.kind not in FINDINGS:
                analyzer.apply(entry)
        self.act(self.core.notice(Event(0.0, "reopened", left_at(self.core, orders[-1] if orders else {}))))

    def command(self, command: Command, by: str = "kbdaq") -> Json:
        """The reply says whether it was carried out, and if not, why."""
        reply: Json = {"ok": True}
        time = self.core.analyzer.time
        try:
            self.act(obey(self.core, command))
        except Refused as refusal:
            reply = {"ok": False, "message": str(refusal), "questioned": isinstance(refusal, Questioned)}
        self._recorder.add(
            Event(
                time,
                "input",
                {"command": command.model_dump(exclude_defaults=True), "by": by, "reply": reply},
            )
        )
        return reply

    def fault(self, reason: str) -> None:
        self.act(self.core.notice(Event(0.0, "fault", {"reason": reason})))

    def end(self, reason: str) -> None:
        if not self.core.progress.closed:
            self.command(Command(command="stop", text=reason))
            self.command(Command(command="finish"))

    async def run(self) -> None:
        """Returns when the test is closed. However it ends, the ram is told to hold."""
        core, analyzer = self.core, self.core.analyzer
        try:
            await self.rig.open(analyzer.time + FRAME if analyzer.samples else 0.0, core.screen)
            while not core.progress.closed:
                frames = analyzer.frames
                for entry in await self.rig.read():
                    if not core.progress.closed:
                        self.act(core.feed(entry) if isinstance(entry, Block) else core.notice(entry))
                if analyzer.frames > frames and not core.progress.closed:
                    self._watch_disk()
                    if core.progress.state != "running":
                        await self._attend()
        except Exception as error:
            self.rig.send(Halt(latch=True))
            self._recorder.add(
                Event(analyzer.time, "state", {"state": "tripped", "reason": f"program error: {error}"})
            )
            self._recorder.add(Event(analyzer.time, "end", {"outcome": "tripped"}))
            raise
        finally:
            await self.rig.close()

    def _watch_disk(self) -> None:
        recorder, progress = self._recorder, self.core.progress
        if (low := recorder.free_bytes < self._needed) != progress.disk_low:
            self.act(self.core.notice(Event(0.0, "disk", {"low": low, "free_bytes": recorder.free_bytes})))
        if recorder.error or recorder.free_bytes < FULL_DISK:
            self.fault(recorder.error or "the disk is full")
            self.end("")

    async def _attend(self) -> None:
        core, attendant = self.core, self._attendant
        progress = core.progress
        if progress.state == "waiting" and core.analyzer.setup.simulated:
            self._widths = await self.rig.microscope()
            if self._viewed != progress.since and core.analyzer.time > progress.since + 1:
                self._viewed = progress.since
                self.act(core.notice(Event(0.0, "view", {"widths_mm": self._widths})))
        if command := attendant.next(core, self._widths):
            reply = self.command(command)
            if not reply["ok"]:
                self.fault(f"cannot {command.command}: {reply['message']}")
                if "tripped" in attendant.closes:
                    self.end("")
