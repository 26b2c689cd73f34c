"""A microscope reading that is corrected after the test, or given for the first time."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from daq.analysis.evaluation import Evaluation
from daq.errors import InputError, suggest
from daq.events.event import Event, MicroscopeRead
from daq.events.outcomes import Ask, Task
from daq.events.samples import Block
from daq.messages import Message, mm
from daq.results.marks import refusal
from daq.results.readings import between
from daq.signals.resting import GAUGE_ENOUGH, LONGEST, at_rest, noise_of

WIDEST = 25.0  # mm
OVER_ONE_CRACK = ("crack1", "crack2")  # in a log, as `import --microscope` takes them
SILENT = 2.0  # s for which a gauge may lack a reading
UNSURE = 0.1  # of a log's hold, at most: noise hides where the reloading begins


def hold_of(evaluation: Evaluation, gauge: str = "crack1") -> tuple[float, float] | None:
    """The times of the step in which this gauge's crack was to be read."""
    for run in reversed(evaluation.analyzer.progress.steps):
        if Ask(Task.MICROSCOPE, gauge) in run.began.asks and run.ended:
            return run.began.time, run.ended.time
    return None


def _minute_before(path: Path, evaluation: Evaluation, channel: str, time: float) -> Block:
    """A log's gauge keeps its zero when it is mounted, so what it read before counts too."""
    parts = [Block(np.empty(0), np.empty((1, 0)))]
    for block, conditioner in between(path, time - LONGEST, time):
        if channel in conditioner.off and "log" not in evaluation.setup.origin:
            continue
        values = conditioner.one_calibrated(block.values, conditioner.index[channel])
        known = ~np.isnan(values)
        parts.append(Block(block.time[known], values[None, known] - conditioner.zeros[channel]))
    return Block.join(parts)


def _at_rest_until(path: Path, evaluation: Evaluation, gauge: str) -> float:
    hold, peak = hold_of(evaluation, gauge), evaluation.analyzer.peak
    if not (hold and peak):
        raise refusal(
            "--read-at",
            f'the record shows no hold for {gauge}. Say when the microscope was read, as in "312 s".',
        )
    began, ended = hold
    load = _minute_before(path, evaluation, "load", ended)
    noise = noise_of(load.values[0, load.time >= began])
    return ended - min(UNSURE, 20 * noise / peak.load) * (ended - began)


def _first_reading(
    path: Path, evaluation: Evaluation, gauge: str, width: float, read_at: float
) -> MicroscopeRead:
    before = _minute_before(path, evaluation, gauge, read_at)
    recent = len(before) and before.time[-1] >= read_at - SILENT
    shown, scatter = (recent and at_rest(before.time, before.values[0], GAUGE_ENOUGH)) or (None, None)
    return MicroscopeRead(evaluation.analyzer.time, gauge, width, shown, read_at, scatter=scatter)


def readings(
    path: Path, evaluation: Evaluation, gauge: str, width: float, read_at: float | None, entered: str
) -> list[Event]:
    """A log's two gauges share one reading, until the second is given its own."""
    analyzer = evaluation.analyzer
    if gauge not in analyzer.gauges:
        raise InputError.at(
            "--gauge", f"{path.name} has no crack gauge {gauge}. {suggest(gauge, analyzer.gauges)}"
        )
    if not 0 <= width <= WIDEST:
        raise InputError.at(
            "--microscope",
            Message(
                "a crack width lies between {}. Check the unit.",
                mm(0, WIDEST).parted_by(" and "),
            ),
        )
    last = {event.gauge: event for event in evaluation.of_type(MicroscopeRead)}
    widths, names = {name: event.width for name, event in last.items()}, [gauge]
    first, second = OVER_ONE_CRACK
    twinned = "log" in evaluation.setup.origin and gauge == first and second in analyzer.gauges
    if twinned and widths.get(first) == widths.get(second):
        names.append(second)
    if read_at is None and gauge in last:
        return [replace(last[name], time=analyzer.time, width=width, entered=entered) for name in names]
    read_at = _at_rest_until(path, evaluation, gauge) if read_at is None else read_at
    new = [_first_reading(path, evaluation, name, width, read_at) for name in names]
    if new[0].shown is None:
        raise InputError.at("--microscope", f"{gauge} gave no reading at {read_at:.1f} s. Give another time.")
    return [replace(event, entered=entered) for event in new]
