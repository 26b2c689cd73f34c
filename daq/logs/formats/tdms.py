"""Finds the measured curve among the groups and channels of a TDMS file."""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from daq.analysis.plausibility import WARNING
from daq.errors import InputError, suggest
from daq.events.samples import Array
from daq.logs.formats import cells, sources
from daq.logs.vocabulary import role_in_name

if TYPE_CHECKING:
    from nptdms import TdmsChannel, TdmsFile

START = b"TDSm"
LEAD_IN, BIG_ENDIAN = 28, 1 << 6  # bytes, and a bit of the fifth
LAG = 2  # writes, by which a channel may be behind the others and still be taken for one of them


@dataclass(frozen=True)
class Group:
    """The channels that were sampled with the load."""

    channels: "list[TdmsChannel]"
    rows: int
    names: list[str]
    units: list[str]
    stamped: set[int]
    interval: float | None
    description: str
    notes: list[str]
    cut_short: str | None  # a warning, if the file is finished


@contextmanager
def _without_warnings() -> Iterator[None]:
    """npTDMS prints one for a last segment that is not whole, which we say in our own words."""

    def serious(record: logging.LogRecord) -> bool:
        return record.levelno > logging.WARNING

    loggers = [logging.getLogger(name) for name in ("nptdms.reader", "nptdms.tdms_segment")]
    for logger in loggers:
        logger.addFilter(serious)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(serious)


@contextmanager
def opened(source: BinaryIO, path: Path) -> "Iterator[TdmsFile]":
    from nptdms import TdmsFile

    try:
        with _without_warnings(), TdmsFile.open(source) as file:
            yield file
    except InputError:
        raise
    except Exception as error:  # the library raises many kinds on a damaged file
        raise InputError(f"{path}: cannot be read as TDMS ({error}). {sources.HOW_TO_EXPORT}") from None


def ends_early(source: BinaryIO) -> bool:
    """Each segment gives its length. npTDMS passes in silence over one that is cut before its data."""
    size, at = os.fstat(source.fileno()).st_size, 0
    while at + LEAD_IN <= size:
        source.seek(at)
        lead_in = source.read(LEAD_IN)
        at += LEAD_IN + int.from_bytes(lead_in[12:20], "big" if lead_in[4] & BIG_ENDIAN else "little")
    return at != size


def first_write(channel: "TdmsChannel") -> int:
    return next(len(chunk) for chunk in channel.data_chunks() if len(chunk))


def _interval(channel: "TdmsChannel") -> float | None:
    return float(channel.properties.get("wf_increment", 0)) or None


def _in_step(lead: "TdmsChannel", other: "TdmsChannel", ours: int, theirs: int, cut: bool) -> bool:
    """They were sampled together. A chunk holds one channel after another, so a cut leaves them uneven."""
    if ours == theirs:
        return True
    if _interval(lead) and _interval(other) and _interval(lead) != _interval(other):
        return False
    write, lag = first_write(lead), abs(ours - theirs)
    if write >= min(ours, theirs):  # all in one write, which leaves only the cut to go by
        return cut and lag < write and bool(_interval(lead) or theirs < ours)
    return first_write(other) == write and lag <= LAG * write and (cut or lag < min(ours, theirs))


def choose(
    file: "TdmsFile",
    group: str | None,
    path: Path,
    length: "Callable[[TdmsChannel], int]" = len,
    cut: bool = False,
) -> Group:
    names = [g.name for g in file.groups()]
    if group and group not in names:
        raise InputError(f'{path}: no group "{group}". {suggest(group, names)}')
    found = [
        (g.name, c) for g in file.groups() if group in (None, g.name)
        for c in g.channels() if length(c) and c.dtype.kind in "fiuM"
    ]  # fmt: skip
    if not found:
        raise sources.NoTable(f"{path}: holds no channels of numbers.")
    name, lead = max(found, key=lambda pair: (role_in_name(pair[1].name) == "load", length(pair[1])))
    mates = [c for g, c in found if g == name]
    channels = [c for c in mates if _in_step(lead, c, length(lead), length(c), cut)][: sources.MAX_COLUMNS]
    headings = [cells.name_and_unit(c.name, [c.name for c in channels]) for c in channels]
    others, rows, most = len(found) - len(channels), min(map(length, channels)), max(map(length, channels))
    kept = {c.path for c in channels}
    lost = [c.name for c in mates if c.path not in kept and role_in_name(c.name)]
    return Group(
        channels,
        rows,
        [heading for heading, _ in headings],
        [
            str(c.properties.get("unit_string") or unit)
            for c, (_, unit) in zip(channels, headings, strict=True)
        ],
        {at for at, c in enumerate(channels) if c.dtype.kind == "M"},
        _interval(lead),
        f'group "{name}" of a TDMS file'
        + f", leaving out {others} channels of other groups or rates" * bool(others),
        [
            f'{WARNING}"{each}" was not read, since it has another rate or length than the load.'
            for each in lost
        ],
        f"{WARNING}The file is cut short. The {rows} rows that all its channels have are read"
        + f", of {most}" * (most > rows)
        + ". The peak and the failure may lie beyond them."
        if cut or most > rows
        else None,
    )


def rows_of(channels: "list[TdmsChannel]", start: int, stop: int) -> Array:
    """Dates become seconds since the first."""
    return np.column_stack(
        [
            (c[start:stop] - c[0]) / np.timedelta64(1, "s") if c.dtype.kind == "M" else c[start:stop]
            for c in channels
        ]
    ).astype(np.float64)
