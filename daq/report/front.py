"""The first page: the answer, and the items that ISO/IEC 17025, 7.8.2.1, asks of a report."""

import datetime
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from daq.analysis import series
from daq.analysis.evaluation import Evaluation
from daq.analysis.types.result import Result
from daq.analysis.types.series import Series
from daq.errors import InputError
from daq.files.laboratory import Laboratory
from daq.files.specimen import Details, Specimen
from daq.mechanics.section import DESIGN_VALUES
from daq.messages import Message, joined, mm
from daq.report.departures import departures
from daq.report.document import Cell, Document, Number, Part
from daq.report.photographs import fitted

NOT_STATED = "not stated"
ONLY_THESE = "The results relate only to the items tested."


@dataclass(frozen=True)
class Beam:
    path: Path
    evaluation: Evaluation
    result: Result
    size: int  # these two are of the file as it was evaluated
    checksum: str

    @property
    def name(self) -> str:
        return self.result.specimen or self.path.stem


@dataclass(frozen=True)
class Cover:
    """What a report says of itself. It is a draft until it is `issued`."""

    lab: Laboratory | None = None
    customer: str = ""
    number: str = ""
    revision: int = 1
    authorised_by: str = ""
    sampling: str = ""
    replaces: str = ""
    issued: datetime.date | None = None

    @property
    def identity(self) -> str:
        if self.issued:
            return f"Report {self.number}, revision {self.revision}"
        return f"Draft of report {self.number}" if self.number else "Draft, not issued"


def stated(beams: Sequence[Beam], pick: Callable[[Details], object]) -> list[str]:
    specimens = (beam.evaluation.setup.specimen for beam in beams)
    return list(dict.fromkeys(str(value) for s in specimens if s and (value := pick(s.details))))


def _days(dates: Iterable[str]) -> str:
    first, *_, last = 2 * (sorted(dates) or [NOT_STATED])
    return first if first == last else f"{first} to {last}"


def letterhead(doc: Document, cover: Cover, beams: Sequence[Beam]) -> None:
    lab, logo = cover.lab, None
    if lab and lab.logo and (logo := fitted(lab.home / lab.logo, (900, 300))) is None:
        raise InputError(
            f"{lab.where}: logo: {lab.logo} is not a picture that can be read. Give a PNG or a JPEG."
        )
    lines = (lab.name, lab.address, lab.contact) if lab else stated(beams, lambda d: d.laboratory)
    if words := "\n".join(filter(None, lines)):
        doc.parts.append(Part("letterhead", words, picture=logo))


def answer(doc: Document, name: str, beams: Sequence[Beam], found: Series) -> None:
    """For a series."""
    of, spread = f' of series "{name}"' * bool(name), found.uncertainty
    within = f" ± {spread.expanded:.2f}" if spread else ""
    doc.add(
        "headline",
        f"Mean k_b = {Number(found.mean)}{within}" if found.count else "These tests gave no k_b",
    )
    whats = dict.fromkeys(b.result.headline.where for b in beams if b.result.headline)
    scatter = f" Standard deviation {found.sd:.3f}, COV {found.cov_percent:.1f} %." if spread else ""
    doc.add(
        "text",
        joined(", ", (f"From {found.count} of {len(beams)} beams{of}", *whats))
        + f".{scatter}"
        + " The ± is the expanded uncertainty, for about 95 % confidence." * bool(spread),
    )
    doc.add("text", " ".join([*series.in_words(found), *series.cautions(found)]))
    rows: list[list[Cell]] = []
    for number, (beam, one) in enumerate(zip(beams, found.beams, strict=True), 1):
        loads = [Number(at.load_kN if at else None, 1) for at in (beam.result.first_crack, beam.result.peak)]
        amended = "amended" * bool(beam.evaluation.amendments and not one.excluded)
        remarks = "; ".join(filter(None, (one.remarks, "stands apart" * one.stands_apart, amended)))
        rows.append([str(number), beam.name, Number(one.kb), *loads, remarks])
    doc.table(["No.", "Beam", "k_b", ("First crack", "kN"), ("Peak", "kN"), "Remarks"], rows)


def _item(specimen: Specimen) -> str:
    bars, size, made = specimen.bars, specimen.section, specimen.details
    named = "".join(
        f', {word} "{text}"' for word, text in (("bar", made.bar_name), ("lot", made.bar_lot)) if text
    )
    material = "steel" if bars.material == "steel" else bars.material.upper()
    return Message(
        "concrete, {:.4g}, with {} {}{}",
        mm(size.width, size.height).parted_by(" × "),
        bars.in_words,
        material,
        named,
    )


def _items(beams: Sequence[Beam]) -> str:
    kinds = [_item(s) if (s := beam.evaluation.setup.specimen) else "not described" for beam in beams]
    return joined(
        "; ", (f"{count} beam{'s' * (count > 1)}: " + kind for kind, count in Counter(kinds).items())
    )


def _methods(beams: Sequence[Beam]) -> str:
    used: dict[str, list[str]] = {}
    for beam in beams:
        method = beam.evaluation.setup.method
        cited = method.cited if method else "Not recorded: another system's log was analysed."
        used.setdefault(cited, []).append(beam.name)
    return " ".join(f"{', '.join(names)}: " * (len(used) > 1) + cited for cited, names in used.items())


def _departures(beams: Sequence[Beam]) -> str:
    counts = [(b.name, len(departures(b.evaluation, b.result))) for b in beams if b.evaluation.setup.method]
    listed = ", ".join(f"{name} ({count})" for name, count in counts if count)
    unknown = ", ".join(beam.name for beam in beams if not beam.evaluation.setup.method)
    known = f"Listed with each beam: {listed}" if listed else "None" * bool(counts)
    return ". ".join(filter(None, (known, unknown and f"Cannot be judged for {unknown}")))


def particulars(doc: Document, cover: Cover, beams: Sequence[Beam]) -> None:
    logs = [beam for beam in beams if "log" in beam.evaluation.setup.origin]
    tested = [beam.evaluation.tested_on for beam in beams]
    dates = [
        f"cast {_days(stated(beams, lambda d: d.cast))}",
        f"received {_days(stated(beams, lambda d: d.received))}",
        f"tested {_days(str(day) for day in tested if day)}"
        + " (not known for every beam)" * (any(tested) and not all(tested)),
    ]
    outside = "The properties of the bars and of the concrete were given, and not measured in this test."
    facts = {
        "Design values of k_b": "; ".join(f"{value:.2f} ({name})" for name, value in DESIGN_VALUES.items()),
        "Customer": cover.customer or "; ".join(stated(beams, lambda d: d.client)) or NOT_STATED,
        "Items tested": _items(beams),
        "Condition on receipt": "; ".join(stated(beams, lambda d: d.condition)),
        "Sampling": cover.sampling,
        "Method": _methods(beams),
        "Departures from it": _departures(beams),
        "Dates": "; ".join(dates).capitalize(),
        "Place of test": "; ".join(stated(beams, lambda d: d.laboratory))
        or ("At the address above" if cover.lab and cover.lab.address and not logs else NOT_STATED),
        "Data from elsewhere": outside
        + f" {len(logs)} of the tests {'was' if len(logs) == 1 else 'were'} recorded by another system."
        * bool(logs),
        "Report": cover.identity + (f", issued {cover.issued}" if cover.issued else ""),
        "Replaces": cover.replaces,
    }
    doc.table([], [[name, value] for name, value in facts.items() if value])
    doc.add("text", ONLY_THESE)
    line, tester = "_" * 24, "; ".join(stated(beams, lambda d: d.operator))
    authority = [cover.authorised_by or line, str(cover.issued or "_" * 12), line]
    doc.table(
        ["", "Name", "Date", "Signature"],
        [["Tested by", tester or line, "_" * 12, line], ["Authorised by", *authority]],
    )
