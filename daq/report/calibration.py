"""The printed record of one calibration, from its stored readings."""

import json
from pathlib import Path

from daq.errors import InputError
from daq.files.stored_messages import with_messages
from daq.files.unit_systems import System
from daq.json_values import Json
from daq.messages import Unit, amount, joined
from daq.report.document import Cell, Document, Number
from daq.report.formats import pdf
from daq.version import __version__

SHOWN: dict[str, tuple[Unit, float, int]] = {"length": ("mm", 1.0, 4), "force": ("kN", 1e3, 3)}


def _judgement(doc: Document, title: str, judged: Json, record: Json) -> None:
    unit, size, digits = SHOWN[record["kind"]]

    def figure(value: float | None) -> str:
        return "not measured" if value is None else amount(value / size, f"z.{digits}f", unit)

    doc.add("heading", title)
    doc.add("text", joined(" ", [judged["verdict"] + ".", *judged["shortfalls"]]))
    doc.table(
        [],
        [
            [
                "Largest error",
                figure(judged["error"]) + f". Above zero, {judged['percent']:.2f} % of the reading",
            ],
            ["Hysteresis", figure(judged["hysteresis"])],
            ["Repeatability", figure(judged["repeatability"])],
            ["Resolution", figure(judged["resolution"])],
        ],
    )
    runs, (signal, step) = {row["run"] for row in judged["rows"]}, record["signal"]
    points = sorted(
        (point for point in record["points"] if point["run"] in runs), key=lambda point: point["run"]
    )
    step *= doc.units.unit(signal)[1]
    rows: list[list[Cell]] = [
        [
            f"Run {row['run']}, {'returning' if row['returning'] else 'going out'}",
            f"{point['raw'] / step:.6g}",
            *(Number(row[key] / size, digits) for key in ("reference", "reading", "error")),
            Number(row["percent"]),
        ]
        for row, point in zip(judged["rows"], points, strict=True)
    ]
    names = [(name, unit) for name in ("Reference", "Reading", "Error")]
    doc.table(["Point", f"Signal, {doc.units.unit(signal)[0] or 'counts'}", *names, "Error, %"], rows)


def _document(record: Json, name: str, units: System) -> Document:
    doc = Document("Calibration record", f"{name}; kbdaq {__version__}", False, units)
    doc.add("chapter", f"{record['channel']} of {record['rig']}")
    doc.add("headline", record["verdict"] + ("" if record["passed"] else ". NOT FIT FOR ITS USE"))
    uncertainty = record["reference_uncertainty"]
    facts = {
        "Date": record["date"],
        "Next due": record["due"],
        "By": record["by"],
        "Reference": record["reference"],
        "Its expanded uncertainty": amount(uncertainty, "g", "mm" if record["kind"] == "length" else "%")
        if uncertainty
        else "not stated",
        "Sensor": f"{record['source']}, serial number {record['serial'] or 'not stated'}",
        "Scale as found": record["before"] or "none",
        "Scale as left": record["after"],
    }
    doc.table([], [[key, value] for key, value in facts.items()])
    doc.add("text", "Each run counts from its own first point. Each point is the mean of about a second.")
    for warning in record["warnings"]:
        doc.add("text", "Stored in spite of this warning: " + warning)
    doc.table(
        ["", "Name", "Date", "Signature"],
        [[role, *["_" * 22] * 3] for role in ("Calibrated by", "Checked by")],
    )
    if record["adjusted"] and record["found"]:
        _judgement(doc, "As found", record["found"], record)
    _judgement(doc, "As left" if record["adjusted"] else "As found, and left", record["left"], record)
    return doc


def write_record(path: Path, out: Path, units: System = System.SI) -> None:
    try:
        doc = _document(with_messages(json.loads(path.read_text("utf-8"))), path.stem, units)
    except (OSError, ValueError, LookupError, TypeError, ArithmeticError):
        raise InputError(f"{path}: is not a whole calibration record. Restore it from a backup.") from None
    pdf(doc, out)
