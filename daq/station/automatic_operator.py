"""Commands that nobody has to give: the simulated operator's, and the closing of a test that is over."""

from dataclasses import dataclass

from daq.events.commands import Command
from daq.events.outcomes import Task
from daq.events.states import State
from daq.procedure.checklist import unzeroed
from daq.procedure.core import Core

SETTLING = 1.0  # s of readings before the zero, and after the end
TASK_TIME = 10.0  # s for each thing that a hold asks, where the method gives no duration


@dataclass(frozen=True)
class AutomaticOperator:
    starts: bool = False
    answers: bool = False
    closes: tuple[State, ...] = ()  # the states in which the test is closed

    def next(self, core: Core, widths: dict[str, float]) -> Command | None:
        progress, standing = core.progress, core.progress.standing
        if core.time - standing.since < SETTLING:
            return None
        if self.starts and standing.by_reopening:
            return Command(command="resume")
        if standing.state in self.closes:
            return Command(command="finish")
        if self.starts and standing.state is State.SETUP:
            return Command(command="zero" if unzeroed(core.analyzer) else "start")
        if not (self.answers and standing.state is State.WAITING and progress.step and widths):
            return None
        began = progress.step.began
        tasks = len(began.asks) + 1
        each = (core.method.steps[began.index].duration or TASK_TIME * tasks) / tasks
        if core.time - began.time < each * (tasks - len(progress.pending)) - 1e-6:
            return None
        if not progress.pending:
            return Command(command="resume")
        gauge = progress.pending[0].gauge
        if progress.pending[0].task is Task.MOUNT:
            return Command(command="mount", channel=gauge)
        at_notch = (
            widths[gauge] > 0
            if core.analyzer.watch.cracking.first and not core.analyzer.gauges[gauge].later
            else None
        )
        return Command(
            command="microscope",
            channel=gauge,
            value=f"{widths[gauge]:.3f} mm",
            at_notch=at_notch,
            confirmed=True,
        )
