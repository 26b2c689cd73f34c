"""Each way in which a test differed from its method, as a sentence for the report."""

from collections.abc import Iterator

from daq.analysis.evaluation import Evaluation
from daq.analysis.types.flag import Flag
from daq.analysis.types.result import Result
from daq.events.event import AlarmRaised, ChannelLost, Reopened, Untouched
from daq.events.outcomes import ConditionMet, CyclesDone, EndedBy, Outcome, Task
from daq.files.document import presets
from daq.files.method import Method, StandardBeam
from daq.mechanics.section import Section
from daq.messages import Message, amount, kN, mm
from daq.procedure.checklist import overdue, unfit

RATE_TOLERANCE = 0.05
TARGET_TOLERANCE = 0.02
HOLD_TOLERANCE = 0.1
SIZE_TOLERANCE = 0.03


def _time(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 120 else f"{round(seconds / 60, 1):g} min"


def _measured(result: Result, manual: bool) -> Iterator[str]:
    for r in result.rates:
        ran = f'Step "{r.step}" ran at ' + amount(r.achieved, ".2f", r.unit)
        if r.set is None:
            yield ran + "; the method gives it a speed, and no travel was measured."
        elif abs(r.achieved / r.set - 1) > RATE_TOLERANCE:
            yield ran + " in place of " + amount(r.set, "g", r.unit) + "."
    for t in result.targets if manual else ():
        if abs(t.reached_kN - t.set_kN) > TARGET_TOLERANCE * t.set_kN:
            yield Message(
                'Step "{}" went to {:.1f} in place of {:.1f}.', t.step, kN(t.reached_kN), kN(t.set_kN)
            )
    for h in result.holds:
        off = h.set_s and abs(h.duration_s - h.set_s) > HOLD_TOLERANCE * h.set_s + 1
        lasted = f'Step "{h.step}" lasted {_time(h.duration_s)}' + (
            f" in place of {_time(h.set_s)}" if h.set_s and off else ""
        )
        if manual:
            yield Message(
                "{}, with the load between {:z.1f}.", lasted, kN(h.lowest_kN, h.highest_kN).parted_by(" and ")
            )
        elif off:
            yield f"{lasted}."


def _other_beam(section: Section, standard: StandardBeam) -> Iterator[str]:
    for name in ("width", "height", "span"):
        size, wanted = getattr(section, name), getattr(standard, name)
        if abs(size / wanted - 1) > SIZE_TOLERANCE:
            yield Message("The beam's {} is {:.0f} in place of {:.0f}.", name, mm(size), mm(wanted))
    if 2 * section.shear_span < section.span:
        yield "The beam was in four-point bending, in place of three-point."


def _interruptions(evaluation: Evaluation) -> Iterator[str]:
    left = None
    for event in evaluation.events:
        if isinstance(event, Reopened):
            left = event.left
            yield f"The test broke off at {event.time:.0f} s, and was opened again."
        elif isinstance(event, Untouched) and left:
            yield (
                Message(
                    'It was left at {:.1f} and found at {:z.1f}. "{}" stated that nothing was touched '
                    "meanwhile.",
                    kN(left.load / 1e3),
                    kN(event.load / 1e3),
                    event.by,
                )
            )


def departures(evaluation: Evaluation, result: Result) -> list[str]:
    method, found = evaluation.setup.method, []
    if method is None:
        return ["The log does not record the method, so departures from it cannot be judged."]
    if (
        method.name in presets("methods")
        and method.steps != Method.load(presets("methods")[method.name]).steps
    ):
        found.append(f"The method file differs from the published {method.name} procedure.")
    setup = evaluation.setup
    if (standard := method.published.beam) and evaluation.analyzer.section:
        found += _other_beam(evaluation.analyzer.section, standard)
    if setup.manual:
        found.append("The beam was loaded by hand or by another controller; kbdaq measured and prompted.")
    asked = {ask.split()[-1] for step in method.steps for ask in step.ask} - {"confirm"}
    found += [
        f"The method asks for {name}, which was not used." for name in sorted(asked - set(setup.gauges))
    ]
    progress = evaluation.analyzer.progress
    for name, check in progress.shunts.items():
        if not check.ok:
            why = f' Overridden: "{progress.overrides[name].reason}".' if name in progress.overrides else ""
            found.append(f"{name} failed its shunt check by {check.error_percent:+.2f} %.{why}")
    if setup.rig and (
        unchecked := [n for n in setup.names if setup.rig.channel[n].shunt and n not in progress.shunts]
    ):
        found.append(f"No shunt check was made of {', '.join(unchecked)}.")
    found += unfit(setup.rig, setup.names) if setup.rig else ()
    if result.kb and Flag.FROM_CAMERA in result.kb.flags:
        found.append("The crack's width is from a camera, in place of an LVDT.")
    found += _measured(result, setup.manual)
    found += [
        Message("Alarm at {:.0f} s: {}.", alarm.time, alarm.reason)
        for alarm in evaluation.of_type(AlarmRaised)
    ]
    for run in evaluation.analyzer.progress.steps:
        name, by = run.began.name, run.ended and run.ended.by
        as_written = isinstance(by, ConditionMet | CyclesDone) or by in (None, EndedBy.FAILURE)
        if method.steps[run.began.index].control != "hold" and not as_written:
            found.append(f'Step "{name}" did not end as written: {by}.')
        if not run.began.asks and run.paused > 0:
            found.append(f'Step "{name}" was interrupted for {_time(run.paused)}.')
    found += _interruptions(evaluation)
    asked_to_read = {
        ask.gauge
        for run in progress.steps
        if run.ended
        for ask in run.began.asks
        if ask.task is Task.MICROSCOPE
    }
    found += [
        f"The microscope was not read at {name}."
        for name, gauge in evaluation.analyzer.gauges.items()
        if name in asked_to_read and not gauge.reading
    ]
    found += overdue(setup.rig, evaluation.tested_on) if setup.rig and evaluation.tested_on else ()
    found += [
        f"{name} was never mounted."
        for name in sorted(evaluation.analyzer.conditioner.off)
        if evaluation.analyzer.progress.done
    ]
    found += [
        f"{name} was not read for a time, because the PC was late."
        if late
        else f"{name} gave no readings for a time."
        for name, late in sorted({(e.channel, bool(e.late)) for e in evaluation.of_type(ChannelLost)})
    ]
    return found + [f"The test did not run to its end ({result.outcome})."] * (
        result.outcome is not Outcome.COMPLETED
    )
