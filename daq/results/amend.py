"""Corrections after the test. They are appended, so the recording keeps the original and the change."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from pydantic import field_validator

from daq.analysis.evaluation import Evaluation, evaluate_recording
from daq.analysis.k_b.main_gauge import spoilt_by, why_not
from daq.errors import InputError, suggest
from daq.events.event import Amended, Event, GaugeChosen, GaugeInverted
from daq.events.specimen_change import specimen_replaced
from daq.files.document import Position, Table, Text, choice
from daq.files.setup import Setup, now
from daq.files.specimen import Specimen
from daq.json_values import Json
from daq.messages import Message
from daq.procedure.plan import plan
from daq.recording.writer import append, refuse_running
from daq.results import marks, microscope
from daq.results.effect import Effect, effect_of
from daq.results.narration import history
from daq.storage.locks import changing
from daq.storage.versions import Difference, Outdated


class Amendment(Table):
    microscope: Position | None = None
    gauge: Text = "crack1"
    read_at: Text | None = None  # a time, for a reading that was not taken in a hold
    strength: Text | None = None
    excluded: Text | None = None  # the reason; empty takes the beam back in
    failure_mode: (
        Annotated[str, choice("concrete crushing", "bar rupture", "steel yielding", "shear", "bond")] | None
    ) = None
    invert: Text | None = None
    use: Text | None = None
    crack_widths: list[Position] = []
    specimen: Json | None = None  # the tables of its file
    first_crack: Text | None = None  # a time, a load, "none" or "auto"
    failure: Text | None = None
    ignore: list[Text] = []  # each as in "load 12 s to 13.5 s"
    restore: list[Text] = []
    by: Text = ""
    why: Text = ""

    @field_validator("gauge", "invert", "use")
    @classmethod
    def _as_the_page_calls_it(cls, name: str | None) -> str | None:
        return name and re.sub(r"(?i)^\s*(lvdt|crack)\s*", "crack", name)


def corrected(setup: Setup, tables: Json, time: float, entered: str) -> Amended | None:
    """None if it has that specimen already."""
    specimen = Specimen.build(tables, "Specimen")
    if setup.specimen and setup.specimen.model_dump() == specimen.model_dump():
        return None
    if setup.method:
        plan(specimen, setup.method)
    return specimen_replaced(setup.specimen, specimen, time, entered)


def _gauges(
    path: Path, evaluation: Evaluation, change: Amendment, entered: str, also: list[Event]
) -> list[Event]:
    gauges, time, events = evaluation.analyzer.gauges, evaluation.analyzer.time, list[Event]()
    for option, name in (("--invert", change.invert), ("--use", change.use)):
        if name == "":
            raise InputError.at(option, "name a gauge. To take an acceptance back, give --exclude a reason.")
        known = [*gauges, *(evaluation.analyzer.camera.gauges if option == "--use" else ())]
        if name is not None and name not in known:
            raise InputError.at(option, f"{path} has no crack gauge {name}. {suggest(name, known)}")
    if change.invert:
        events.append(GaugeInverted(time, change.invert, gauges[change.invert].sign > 0, entered))
    if change.use:
        then = evaluate_recording(path, more=[*also, *events]) if also or events else evaluation
        gauge, result = then.analyzer.gauges.get(change.use), then.conclusion()
        if gauge is None:
            if not result.kb_by_gauge.get(change.use):
                raise InputError.at("--use", f"{change.use} cannot give this beam's k_b: it gave no k_b.")
            return [*events, GaugeChosen(time, change.use, entered)]
        kb, is_first = result.kb_by_gauge[change.use], change.use == next(iter(gauges))
        if why := ("it gave no k_b" * (kb is None) if is_first else why_not(then.analyzer, gauge, kb)):
            raise InputError.at("--use", Message("{} cannot give this beam's k_b: {}.", change.use, why))
        by_gauge = result.kb_by_gauge
        sound = [
            g.name for g in then.analyzer.twins(gauge) if not why_not(then.analyzer, g, by_gauge[g.name])
        ]
        if sound and (spoilt := spoilt_by(then.analyzer, gauge, kb)):
            raise InputError.at(
                "--use", f"{change.use} {spoilt[0].words}. {sound[0]} is sound: use that one."
            )
        events.append(GaugeChosen(time, change.use, entered))
    return events


def version(evaluation: Evaluation) -> str:
    return str(len(evaluation.amendments))


def amend(path: Path, change: Amendment, dry_run: bool = False, made_from: str | None = None) -> Effect:
    return amend_and_evaluate(path, change, dry_run, made_from)[0]


def amend_and_evaluate(
    path: Path, change: Amendment, dry_run: bool, made_from: str | None
) -> tuple[Effect, Evaluation]:
    """One at a time, so that each says what it stands in place of. `made_from` is a `version`."""
    with changing(path):
        if not dry_run:
            refuse_running(path)
        evaluation = evaluate_recording(path)
        effect, events, after = _proposed(path, evaluation, change)
        if made_from not in (None, version(evaluation)):
            both = Difference("Last correction", "".join(history(evaluation)[-1:]), effect.record)
            raise Outdated("this test", version(evaluation), [both])
        if not dry_run:
            append(path, events)
    return effect, after


def _nothing(change: Amendment) -> str:
    if change.specimen:
        return "Nothing to change: it has that specimen already."
    if change.first_crack or change.failure or change.ignore:
        return "Nothing to change: the recording says so already."
    return "Nothing to change. Give a microscope reading, a strength, or a reason to exclude the beam."


def _proposed(
    path: Path, evaluation: Evaluation, change: Amendment
) -> tuple[Effect, list[Event], Evaluation]:
    time, entered, setup = evaluation.analyzer.time, now(), evaluation.setup
    right = corrected(setup, change.specimen, time, entered) if change.specimen else None
    events: list[Event] = []
    if change.microscope is not None:
        read_at = marks.time_in(evaluation.analyzer, change.read_at, "--read-at") if change.read_at else None
        events += microscope.readings(path, evaluation, change.gauge, change.microscope, read_at, entered)
    elif change.read_at:
        raise marks.refusal("--read-at", "says when the microscope was read. Give the reading too.")
    events += marks.stretches(evaluation.analyzer, change.ignore, change.restore, change.why.strip(), entered)
    events += marks.findings(evaluation.analyzer, change.first_crack, change.failure, entered)
    events += _gauges(path, evaluation, change, entered, [*events, *filter(None, [right])])
    facts = replace(
        right or Amended(time, entered),
        excluded=change.excluded,
        failure_mode=change.failure_mode,
        crack_widths=tuple(change.crack_widths) or None,
    )
    if change.strength:
        specimen = setup.amended(change.specimen, None).specimen
        setup.amended(change.specimen, change.strength)
        assert specimen
        facts = replace(
            facts, strength=change.strength, strength_before=specimen.source["concrete"].get("strength")
        )
    if not events and facts == Amended(time, entered):
        raise InputError(_nothing(change))
    after = evaluate_recording(path, more=[*events, facts])
    if after.analyzer.corrections != evaluation.analyzer.corrections:
        marks.check(evaluation, after)
    effect = effect_of(evaluation, after, events)
    signed = replace(
        facts, by=change.by.strip() or None, why=change.why.strip() or None, effect=effect.in_full
    )
    return effect, [*events, signed], after
