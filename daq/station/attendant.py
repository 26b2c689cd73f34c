"""Commands that nobody has to give: the simulated operator's, and the closing of a test that is over."""

from dataclasses import dataclass

from daq.sequence.checklist import unzeroed
from daq.sequence.commands import Command
from daq.sequence.core import Core

SETTLING = 1.0  # s of readings before the zero, and after the end
TASK_TIME = 10.0  # s for each thing that a hold asks, where the method gives no duration


@dataclass(frozen=True)
class Attendant:
    starts: bool = False
    answers: bool = False
    closes: tuple[str, ...] = ()  # the states in which the test is closed

    def next(self, core: Core, widths: dict[str, float]) -> Command | None:
        progress, waited = core.progress, core.analyzer.time - core.progress.since
        if waited < SETTLING:
            return None
        if progress.state in self.closes and not (progress.reopened and self.starts):
            return Command(command="finish")
        if self.starts and progress.reopened:
            return Command(command="resume")
        if self.starts and progress.state == "setup":
            return Command(command="zero" if unzeroed(core.analyzer) else "start")
        if not (self.answers and progress.state == "waiting" and progress.step and widths):
            return None
        step = core.method.steps[progress.step.index]
        each = (step.duration or TASK_TIME * (len(step.ask) + 1)) / (len(step.ask) + 1)
        if (
            core.analyzer.time - progress.step.start
            < each * (len(step.ask) + 1 - len(progress.pending)) - 1e-6
        ):
            return None
        if not progress.pending:
            return Command(command="resume")
        task, gauge = progress.pending[0].split()
        if task == "mount":
            return Command(command="mount", channel=gauge)
        at_notch = (
            widths[gauge] > 0
            if core.analyzer.cracking.first and not core.analyzer.gauges[gauge].later
            else None
        )
        return Command(
            command="microscope",
            channel=gauge,
            value=f"{widths[gauge]:.3f} mm",
            at_notch=at_notch,
            confirmed=True,
        )
