"""Puts the report of one beam, or of a series, together."""

import datetime
from collections.abc import Sequence
from pathlib import Path

from daq.analysis import series
from daq.analysis.evaluation import evaluate_recording
from daq.analysis.types.series import Series, SeriesSummary
from daq.errors import InputError
from daq.files.unit_systems import System
from daq.json_values import Json, to_json
from daq.progress import Progress, unheard
from daq.report import beam, figures, front
from daq.report.document import Cell, Document, Number
from daq.report.formats import FORMATS
from daq.report.front import Beam, Cover
from daq.results.export import output_file
from daq.storage.locks import changing
from daq.storage.versions import checksum
from daq.version import __version__

TITLE = "Bond-dependent coefficient: test report"


def read_beam(path: Path) -> Beam:
    """The caller holds off amendments. The size comes first, so that any later growth shows."""
    size = path.stat().st_size if path.is_file() else 0
    evaluation = evaluate_recording(path)
    return Beam(path, evaluation, evaluation.conclusion(), size, checksum(path))


def beams_of(paths: Sequence[Path], progress: Progress = unheard) -> list[Beam]:
    beams = []
    for number, path in enumerate(paths):
        progress(f"Reading {path.name}", number / (len(paths) + 1))
        with changing(path):
            beams.append(read_beam(path))
    progress("Setting the report", len(paths) / (len(paths) + 1))
    return beams


def _together(doc: Document, name: str, beams: Sequence[Beam], found: Series) -> None:
    doc.add("chapter", f"Series {name}" if name else "The beams together")
    beam.pictures(doc, beams)
    doc.figure(
        figures.series([b.evaluation for b in beams], found, doc.units),
        "Left: each beam on first loading, numbered as on page 1. "
        "Right: each k_b that counts, and the mean with its expanded uncertainty.",
    )
    if spread := found.uncertainty:
        doc.add("heading", "Uncertainty of the mean")
        scatter = f"Scatter between {found.count} beams, by Student's t"
        rows: list[list[Cell]] = [[scatter, Number(spread.scatter, 3)]]
        rows += [[f"Common to all: {b.source}", Number(2 * b.effect, 3)] for b in spread.budget]
        rows.append(["Together, as the root of the sum of squares", Number(spread.expanded, 3)])
        doc.table(["Source", "Effect on the mean, at 95 %"], rows)
        doc.add(
            "text", "Errors that differ from beam to beam, as of the bar's position, are part of the scatter."
        )


def document(
    beams: Sequence[Beam], cover: Cover, units: System, within: float, as_one: bool
) -> tuple[Document, dict[str, SeriesSummary]]:
    footer = f"kbdaq {__version__}, {cover.issued or datetime.date.today()}"
    doc = Document(TITLE, footer, any(b.result.simulated for b in beams), units, cover.identity)
    groups: dict[str, list[Beam]] = {}
    names = {b.result.series or "" for b in beams}
    for one in beams if len(beams) > 1 else ():
        groups.setdefault("" if as_one and len(names) > 1 else one.result.series or "", []).append(one)
    found = {name: series.series([b.result for b in group], within) for name, group in groups.items()}
    front.letterhead(doc, cover, beams)
    doc.add("chapter", "Test report: the bond coefficient k_b")
    for name, group in groups.items():
        front.answer(doc, name, group, found[name])
    if not groups:
        beam.answer(doc, beams[0])
    front.particulars(doc, cover, beams)
    for name, group in groups.items():
        _together(doc, name, group, found[name])
    for one in beams:
        beam.chapter(doc, one, alone=not groups)
    doc.add("end", "End of the report")
    return doc, {name: series.summary([b.result for b in group]) for name, group in groups.items()}


def write(
    beams: Sequence[Beam],
    out: Path,
    cover: Cover,
    units: System = System.SI,
    within: float = series.WITHIN,
    as_one: bool = False,
) -> dict[str, SeriesSummary]:
    """Returns the statistics of each series. `as_one` takes all the beams as one."""
    doc, statistics = document(beams, cover, units, within, as_one)
    with output_file(out) as scratch:
        FORMATS[out.suffix.lower()](doc, scratch)
    return statistics


def check_name(out: Path) -> None:
    if out.suffix.lower() not in FORMATS:
        raise InputError(f"{out}: the name must end in .pdf, .html or .xlsx.")


def write_report(
    paths: Sequence[Path], out: Path, cover: Cover | None = None, units: System = System.SI
) -> dict[str, Json]:
    check_name(out)
    found = write(beams_of(paths), out, cover or Cover(), units)
    return {name: to_json(summary) for name, summary in found.items()}
