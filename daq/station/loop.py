"""The running loop: the rig's samples go through the core, to the actuator and into the recording."""

from collections.abc import Iterable, Sequence
from typing import Protocol

from daq.errors import Questioned, Refused
from daq.events.commands import Command, Reply
from daq.events.event import (
    Closed,
    CommandGiven,
    DiskSpace,
    Entry,
    Event,
    GaugeLifted,
    MicroscopeView,
    PressAsked,
    Prompted,
    RigFault,
    StateChanged,
)
from daq.events.orders import Halt, Order
from daq.events.outcomes import Outcome
from daq.events.samples import FRAME, Block
from daq.events.states import State
from daq.files.setup import Setup
from daq.loading.assembly import core_for
from daq.procedure.core import Outputs
from daq.procedure.operator_commands import obey
from daq.recording.copies import FULL_DISK
from daq.station.automatic_operator import AutomaticOperator
from daq.station.camera_link import CameraLink
from daq.station.rig import LiveRig
from daq.station.sim_rig import SimRig

LOW_DISK = 200e6  # bytes, on top of the samples of a long test
LONG_TEST = 7200.0  # s
VISIBLE = 0.005  # mm: a change that the simulated eyepiece shows
CANNOT_STOP = "The method is paused, but kbdaq cannot stop this frame. Use its own stop."


class Sink(Protocol):
    @property
    def error(self) -> str | None: ...

    @property
    def free_bytes(self) -> int: ...

    def add(self, entry: Block | Event | tuple[float, Order]) -> None: ...


class Station:
    def __init__(
        self,
        setup: Setup,
        rig: LiveRig,
        recorder: Sink,
        automatic: AutomaticOperator,
        camera: CameraLink | None = None,
    ) -> None:
        self.core, self.rig, self._camera = core_for(setup), rig, camera
        self._recorder, self._automatic = recorder, automatic
        self._needed = LOW_DISK + LONG_TEST * setup.rate * (8 + 4 * len(setup.columns))
        self._widths: dict[str, float] = {}
        self._view = MicroscopeView(-1.0, {})

    def act(self, outputs: Outputs) -> None:
        for output in outputs:
            if isinstance(output, Block | Event):
                self._recorder.add(output)
                if isinstance(output, Prompted):
                    self.rig.show(output.prompt)
                elif isinstance(output, PressAsked | GaugeLifted) and isinstance(self.rig, SimRig):
                    self.rig.handle(output)
            else:
                self.rig.send(output)
                self._recorder.add((self.core.time, output))

    def take_over(
        self, entries: Iterable[Entry], orders: Sequence[tuple[float, Order]] = (), down: float = 0.0
    ) -> None:
        """Goes on with a beam from its recording. Nothing moves until the operator resumes.

        `orders` may fill as the entries are read. `down` is the time since the last of them.
        """
        self.core.take_over(entries)
        self.act(self.core.reopen(orders[-1][1] if orders else None, down))

    def command(self, command: Command, by: str = "kbdaq") -> Reply:
        """The reply says whether it was carried out, and if not, why."""
        reply, time = Reply(), self.core.time
        try:
            self.act(obey(self.core, command, by))
            if command.command == "stop" and self.core.setup.manual:
                reply = Reply(message=CANNOT_STOP)
        except Refused as refusal:
            reply = Reply(False, str(refusal), isinstance(refusal, Questioned))
        self._recorder.add(CommandGiven(time, command, by, reply))
        return reply

    def fault(self, reason: str) -> None:
        self.act(self.core.notice(RigFault(0.0, reason)))

    def end(self, reason: str) -> None:
        if not self.core.progress.closed:
            self.command(Command(command="stop", text=reason))
            self.command(Command(command="finish"))

    async def run(self) -> None:
        """Returns when the test is closed. However it ends, the ram is told to hold."""
        core, analyzer = self.core, self.core.analyzer
        try:
            await self.rig.open(analyzer.time + FRAME if analyzer.samples else 0.0, core.early_check)
            while not core.progress.closed:
                frames = analyzer.frames
                for entry in await self.rig.read():
                    if not core.progress.closed:
                        self.act(core.feed(entry) if isinstance(entry, Block) else core.notice(entry))
                if analyzer.frames > frames and not core.progress.closed:
                    self._watch_disk()
                    if self._camera:
                        await self._camera.keep_up(analyzer, self.rig)
                        self._note(self._camera.news())
                    if core.state is not State.RUNNING and not core.progress.closed:
                        await self._attend()
        except Exception as error:
            self.rig.send(Halt(latch=True))
            self._recorder.add(StateChanged(core.time, State.TRIPPED, f"program error: {error}"))
            self._recorder.add(Closed(core.time, Outcome.TRIPPED))
            raise
        finally:
            await self.rig.close()
            if self._camera:
                self._note(await self._camera.close())

    def _note(self, events: Iterable[Event]) -> None:
        for event in events:
            self.act(self.core.notice(event))

    def _watch_disk(self) -> None:
        recorder, progress = self._recorder, self.core.progress
        if (low := recorder.free_bytes < self._needed) != progress.disk_low:
            self.act(self.core.notice(DiskSpace(0.0, low, recorder.free_bytes)))
        if recorder.error or recorder.free_bytes < FULL_DISK:
            self.fault(recorder.error or "the disk is full")
            self.end("")

    async def _attend(self) -> None:
        core, automatic = self.core, self._automatic
        since = core.progress.standing.since
        if core.state is State.WAITING and core.setup.simulated:
            self._widths = await self.rig.microscope()
            viewed, shown = self._view.time, self._view.widths
            moved = any(abs(width - shown.get(name, 0.0)) > VISIBLE for name, width in self._widths.items())
            if (viewed < since or moved) and core.time > max(since, viewed) + 1:
                self._view = MicroscopeView(core.time, self._widths)
                self.act(core.notice(self._view))
        if command := automatic.next(core, self._widths):
            reply = self.command(command)
            if not reply.ok:
                self.fault(f"cannot {command.command}: " + reply.message)
                if State.TRIPPED in automatic.closes:
                    self.end("")
