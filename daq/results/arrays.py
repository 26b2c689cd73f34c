"""A recording as calibrated samples: in pieces for export, or whole for Python users."""

import heapq
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daq.analysis.analyzer import Analyzer
from daq.analysis.evaluation import evaluate_recording
from daq.analysis.record.opening import OPENING
from daq.events.codec import encode
from daq.events.event import Entry, Event, MethodDone, StepBegan
from daq.events.samples import Array
from daq.files.unit_systems import System
from daq.json_values import Json
from daq.recording.reader import Reader
from daq.signals.conditioning import Conditioner

Columns = dict[str, NDArray[Any]]


def numeric_columns(analyzer: Analyzer, values: Array) -> Columns:
    """Zeroed values in the units that their names carry, then the derived columns."""
    columns: Columns = {}
    section, gauges = analyzer.section, analyzer.gauges
    for column, row in zip(analyzer.setup.columns, values, strict=True):
        columns[column.label] = (
            gauges[column.name].width(row) if column.name in gauges else row
        ) / column.shown_size
    if section:
        moment = section.moment(values[0])
        stress = section.bar_stress(moment)
        columns |= {"moment_kNm": moment / 1e6, "bar_stress_MPa": stress}
        loaded = np.where(moment > 0.05 * section.cracking_moment, stress, np.nan)
        for name, gauge in gauges.items():
            width = gauge.face_width(values[gauge.row])
            columns[f"{name}_face_mm"] = width
            columns[f"{name}_kb"] = section.kb(np.where(width > OPENING, width, np.nan), loaded)
    return columns


def in_units(columns: Columns, units: System) -> Columns:
    named = ((*units.column(name), values) for name, values in columns.items())
    return {name: values if size == 1 else values / size for name, size, values in named}


def tables(analyzer: Analyzer, entries: Iterable[Entry]) -> Iterator[Columns]:
    """One row a sample. `analyzer` has seen the whole test, so its corrections apply from the start."""
    conditioner, step = Conditioner(analyzer.setup), "setup" if analyzer.setup.method else ""
    for entry in entries:
        if isinstance(entry, Event):
            conditioner.apply(entry)
            if isinstance(entry, StepBegan | MethodDone):
                step = entry.name if isinstance(entry, StepBegan) else "after"
            continue
        columns = numeric_columns(analyzer, conditioner.zeroed(entry.values))
        first = {"time_s": entry.time, "step": np.full(len(entry), step), "load_kN": columns["load_kN"]}
        yield first | {"stroke_mm": np.full(len(entry), np.nan)} | columns


@dataclass(frozen=True)
class Recording:
    """`columns` are those of `kbdaq export`, and `result` is what `kbdaq analyze --json` prints."""

    columns: Columns
    events: list[Json]
    result: Json


def open_recording(path: str | PathLike[str]) -> Recording:
    evaluation = evaluate_recording(Path(path))
    with Reader(Path(path)) as reader:
        parts = list(tables(evaluation.analyzer, reader))
    columns = {name: np.concatenate([part[name] for part in parts]) for name in (parts[0] if parts else ())}
    merged = heapq.merge(evaluation.events, evaluation.analyzer.camera.pictures, key=lambda event: event.time)
    events = [encode(event) for event in merged]
    return Recording(columns, events, evaluation.result())
