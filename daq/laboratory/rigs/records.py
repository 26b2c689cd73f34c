"""Stores a calibration: its readings in a record of their own, and its certificate in the rig file."""

import contextlib
import datetime
import json
from pathlib import Path
from typing import Annotated

from pydantic import Field

from daq.errors import InputError, Refused
from daq.files.channel import Channel
from daq.files.document import Name, Table, Text
from daq.files.rig import Wiring
from daq.files.stored_messages import with_values
from daq.json_values import Json
from daq.laboratory.names import file_stem
from daq.laboratory.rigs import changes, review
from daq.laboratory.rigs.certificates import basis_of
from daq.laboratory.rigs.facts import channel_facts, unit_of
from daq.signals.verification import Point
from daq.storage.locks import changing
from daq.storage.saving import save_text
from daq.storage.versions import Outdated, differences, refuse_outdated, version_of

FORMAT = 1
RECORDS = "calibrations"
CHANGED = "{} has been changed since these points were captured. Begin again."
Measured = Annotated[float, Field(gt=-1e15, lt=1e15)]


class Captured(Table):
    run: Annotated[int, Field(ge=1, le=4)]
    reference: Measured
    raw: Measured
    resolution: Annotated[Measured, Field(ge=0)]


class Points(changes.Form):
    channel: Name
    fingerprint: Text
    tables: Json = {}  # as they were at `version`, so that a refusal can show both
    points: Annotated[list[Captured], Field(max_length=400)]
    adjust: bool = False
    backwards: bool = False  # the micrometer counts down as a crack would open


class Signed(Points):
    by: Text
    reference: Text
    uncertainty: Text = ""
    due: datetime.date


def tables_of(rig: Wiring, name: str) -> Json:
    """What a calibration begins from: the channel with its last calibration, and its device."""
    source = rig.as_json
    tables = changes.channel_in(source, name) | {"device's": source["device"][rig.channel[name].device]}
    held = rig.channel[name].certificate
    return tables | {"calibration record": held.record} if held else tables


def reviewed(rig: Wiring, work: Points) -> review.Review:
    """Points are good only for as long as nothing that they depend on has changed."""
    name = work.channel
    if name not in rig.channel:
        raise Refused(CHANGED.format(name))
    if (kind := channel_facts(rig, name)["kind"]) not in ("length", "force"):
        raise InputError(f"{name}: only a length or a force is calibrated here. Use the shunt check.")
    if basis_of(rig, name) != work.fingerprint:
        if work.version is None:
            raise Refused(CHANGED.format(name))
        now = tables_of(rig, name)
        raise Outdated(f"{name} or its device", version_of(now), differences(now, work.tables))
    sign = -1 if work.backwards and kind == "length" else 1
    points = [Point(p.run, sign * p.reference, p.raw, p.resolution) for p in work.points]
    return review.review(rig, name, points, work.adjust)


def _papers(rig: Wiring, work: Signed, record: str) -> tuple[Json, Json]:
    """The channel's new table, and the record."""
    name, found = work.channel, reviewed(rig, work)
    refuse_outdated(f"{name} or its device", work.version, tables_of(rig, name), work.tables)
    if found.missing or found.left is None:
        raise Refused(found.missing)
    if not (work.by.strip() and work.reference.strip()):
        raise InputError("Give your name, and say which reference was used.")
    if work.due <= datetime.date.today():
        raise InputError("The next calibration must be due after today.")
    channel, facts = rig.channel[name], channel_facts(rig, name)
    certificate = {
        "by": work.by.strip()[:120],
        "reference": work.reference.strip(),
        "reference_uncertainty": review.reference_uncertainty(work.uncertainty, facts["kind"]),
        "record": record,
    } | review.certificate(rig, name, facts["kind"], found.left, found.table)
    return found.table | {"due": work.due, "certificate": with_values(certificate)}, certificate | {
        "format": FORMAT,
        "rig": rig.name,
        "channel": name,
        "kind": facts["kind"],
        "source": f"{rig.device[channel.device].driver} {channel.input}",
        "signal": unit_of(facts["signal"]),
        "serial": channel.serial,
        "due": work.due,
        "before": channel.described if facts["calibrated"] else None,
        "after": Channel(**found.table).described,
        "adjusted": found.adjusted,
        "warnings": found.warnings,
        "points": [point.model_dump() for point in work.points if found.adjusted or point.run <= 2],
        "found": review.as_json(name, found.found),
        "left": review.as_json(name, found.left),
    }


def _records(rig_file: Path) -> dict[str, Path]:
    return {path.name: path for path in (rig_file.parent / RECORDS).glob("*.json")}


def _fresh_record(rig_file: Path, rig: str, channel: str) -> Path:
    stem = f"{file_stem(rig)}-{file_stem(channel)}-{datetime.datetime.now():%Y%m%d-%H%M%S}"
    taken = {name.casefold() for name in _records(rig_file)}
    names = (f"{stem}.json" if n == 1 else f"{stem}-{n}.json" for n in range(1, len(taken) + 2))
    return rig_file.parent / RECORDS / next(name for name in names if name.casefold() not in taken)


def store(rig_file: Path, work: Signed) -> str:
    """Gives the record's name. The record is written first, so that no certificate is ever without one."""
    with changing(rig_file.parent / RECORDS):
        record = _fresh_record(rig_file, Wiring.load(rig_file).name, work.channel)

        def edit(source: Json) -> None:
            table, kept = _papers(Wiring.build(source, str(rig_file)), work, record.name)
            source["channel"][work.channel] = table
            save_text(record, json.dumps(with_values(kept), default=str, indent=1))

        try:
            changes.save(rig_file, edit)
        except InputError:
            with contextlib.suppress(OSError):
                record.unlink()
            raise
    return record.name


def find(rig_file: Path, name: str) -> Path:
    """By looking the name up, never by joining it to a path."""
    if (path := _records(rig_file).get(name)) is None:
        raise FileNotFoundError(f"There is no record {name} in {rig_file.parent / RECORDS}.")
    return path
