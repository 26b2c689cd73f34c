"""Corrections after the test. They are appended, so the recording keeps the original and the change."""

import datetime
from pathlib import Path
from typing import Annotated

from daq.errors import InputError
from daq.files.document import Position, Table, Text, choice
from daq.recording.study import study_recording
from daq.recording.writer import Writer
from daq.stream import Event, Json


class Amendment(Table):
    microscope: Position | None = None
    gauge: Text = "crack1"
    strength: Text | None = None
    excluded: Text | None = None  # the reason; empty takes the beam back in
    failure_mode: (
        Annotated[str, choice("concrete crushing", "bar rupture", "steel yielding", "shear", "bond")] | None
    ) = None
    crack_widths: list[Position] = []


def amend(path: Path, change: Amendment) -> None:
    study = study_recording(path)
    time, stamp = (
        study.analyzer.time,
        {"entered": datetime.datetime.now().astimezone().isoformat(timespec="seconds")},
    )
    events = []
    if change.microscope is not None:
        earlier = [e for e in study.events if e.kind == "microscope" and e.data["gauge"] == change.gauge]
        if not earlier:
            raise InputError(f"{path}: has no microscope reading of {change.gauge} to correct.")
        if not 0 <= change.microscope <= 25:
            raise InputError("--microscope: a crack width lies between 0 and 25 mm. Check the unit.")
        events.append(Event(time, "microscope", earlier[-1].data | {"width_mm": change.microscope} | stamp))
    facts: Json = change.model_dump(include={"excluded", "failure_mode"}, exclude_none=True)
    if change.strength:
        study.setup.with_strength(change.strength)
        assert study.setup.specimen
        before = study.setup.specimen.source["concrete"].get("strength")
        facts |= {"strength": change.strength, "strength_before": before}
    if change.crack_widths:
        facts["crack_widths_mm"] = change.crack_widths
    if facts:
        events.append(Event(time, "amend", facts | stamp))
    if not events:
        raise InputError(
            "Nothing to change. Give a microscope reading, a strength, or a reason to exclude the beam."
        )
    with Writer(path, None) as writer:
        for event in events:
            writer.add(event)
