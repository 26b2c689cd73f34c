"""One beam's chapter, with the items of section 10 of the draft ACI method (McCallum 2013, Appendix B)."""

from collections.abc import Iterator, Sequence
from functools import partial

from daq.analysis.types.kb import Kb, SlopeKb
from daq.analysis.types.result import FoundBy, Result
from daq.files.specimen import Specimen
from daq.mechanics.section import Section
from daq.messages import Message, joined, kN, mm
from daq.report import calculation, cracks, figures, health, prediction
from daq.report.departures import departures
from daq.report.document import Cell, Document, Number, Picture
from daq.report.drawing import drawing
from daq.report.front import NOT_STATED, Beam
from daq.report.photographs import photograph, why_no_photograph
from daq.results.narration import history, narrate

GLITCHES_LISTED = 10


def answer(doc: Document, beam: Beam) -> None:
    result = beam.result
    main = result.headline
    if main:
        within = f" ± {main.expanded:.2f}" if main.expanded else ""
        doc.add("headline", f"k_b = {main.value:.2f}{within}, " + main.where + main.how)
        doc.add(
            "text",
            f'Of the beam "{beam.name}".'
            + " The ± is the expanded uncertainty, for about 95 % confidence." * bool(within),
        )
    else:
        doc.add("headline", "This test gave no k_b")
        doc.add("text", Message("Reason: {}.", Message.of(result.no_kb_because)))
    for flag in result.all_flags:
        doc.add("text", Message("Flag ({}): {}", flag.label, flag.meaning))
    excluded, by_method = result.excluded, result.excluded_by_method
    if excluded:
        doc.add("text", f"Excluded from its series: {excluded}.")
    elif by_method:
        doc.add("text", f"The method excludes this beam: {by_method}. The engineer has accepted it.")
    for warning in filter(None, (result.damage, *result.warnings)):
        doc.add("text", warning)


def _loads(beam: Beam) -> Iterator[str]:
    result, corrections = beam.result, beam.evaluation.analyzer.corrections
    for name, at, marked in (
        ("first crack", result.first_crack, corrections.first_crack),
        ("peak", result.peak, result.peak and result.peak.by is FoundBy.ENGINEER),
        ("failure", result.failure, corrections.failure),
    ):
        found = Message("{} {:.1f}", name, kN(at.load_kN)) if at else f"no {name}"
        yield found + " (by the engineer)" if marked else found


def _summary(doc: Document, beam: Beam) -> None:
    result, setup, main = beam.result, beam.evaluation.setup, beam.result.headline
    rows: list[list[Cell]] = [
        ["Date of import" if "log" in setup.origin else "Date of test", setup.started[:16].replace("T", " ")],
        ["Method and outcome", f"{result.method or 'log of another system'}; {result.outcome}"],
        ["Loads", joined(", ", _loads(beam))],
    ]
    if result.mape_percent is not None:
        rows.append(["LVDT 1 against LVDT 2", f"mean absolute difference {result.mape_percent:.1f} %"])
    if main and len(main.parts) > 1:
        each = ", ".join(f"{name} {value:.2f}" for name, value in main.parts.items())
        rows.append(["The gauges in that mean", f"{each}; standard deviation {result.kb_sd:.2f}"])
    if width := result.characteristic_width_mm:
        rows.append(
            ["Cracks read by hand", Message("characteristic width {:.2f} (mean + 1.28 SD)", mm(width))]
        )
    doc.table([], rows)
    doc.add("heading", "Departures from the method")
    for words in departures(beam.evaluation, result):
        doc.add("item", words)
    if doc.parts[-1].kind == "heading":
        doc.add("text", "The test followed the method.")
    if changes := history(beam.evaluation):
        doc.add("heading", "Changes after the test")
    for words in changes:
        doc.add("item", words)
    if result.set_aside:
        _set_aside(doc, result)


def _set_aside(doc: Document, result: Result) -> None:
    """A noisy channel may have thousands of glitches, so only the engineer's are all listed."""
    own = [one for one in result.set_aside if one.by is FoundBy.ENGINEER]
    found = [one for one in result.set_aside if one.by is not FoundBy.ENGINEER]
    doc.add("heading", "Readings set aside")
    doc.table(
        ["Channel", "From, s", "To, s", "By the", "Why"],
        [
            [one.channel, Number(one.from_s, 2), Number(one.to_s, 2), str(one.by), one.why]
            for one in (*own, *found[:GLITCHES_LISTED])
        ],
    )
    if len(found) > GLITCHES_LISTED:
        doc.add("text", f"The analysis set {len(found) - GLITCHES_LISTED} more stretches aside.")


def pictures(doc: Document, beams: Sequence[Beam]) -> None:
    """Each different drawing and photograph once."""
    drawn: dict[str, list[str]] = {}
    taken: dict[tuple[Picture | None, str, str], list[str]] = {}
    for beam in beams:
        if specimen := (setup := beam.evaluation.setup).specimen:
            drawn.setdefault(
                drawing(specimen, setup.method and setup.method.published, doc.units), []
            ).append(beam.name)
            for name in filter(None, (specimen.details.bar_photo, *specimen.details.photographs)):
                picture = photograph(beam.path.parent, name)
                fault = "" if picture else why_no_photograph(beam.path.parent, name)
                what = "The bar's surface" if name == specimen.details.bar_photo else "Photograph"
                taken.setdefault((picture, what if picture else name, fault), []).append(beam.name)
    for svg, names in drawn.items():
        words = f"{', '.join(names)}: from the side and in section, each to its own scale."
        doc.figure(Picture(svg.encode(), "svg"), words)
    for (picture, what, fault), names in taken.items():
        if picture:
            doc.figure(picture, f"{what}: {', '.join(names)}.")
        else:
            doc.add(
                "text",
                f"The photograph {what}, of {', '.join(names)}, {fault}",
            )


def _specimen(doc: Document, beam: Beam, specimen: Specimen, s: Section) -> None:
    bars, given, tested = specimen.bars, specimen.details, beam.evaluation.tested_on
    amount, long = doc.units.amount, partial(doc.units.amount, si="mm")
    bending = "three-point" if 2 * s.shear_span == s.span else f"four-point, shear span {long(s.shear_span)}"
    stirrups = given.stirrups or (
        f"{long(bars.stirrup_diameter)}; spacing and type {NOT_STATED}" if bars.stirrup_diameter else ""
    )
    material = "steel" if s.steel else bars.material.upper()
    facts = {
        "Beam": f"{long(s.width)} wide, {long(s.height)} high, span {long(s.span)}, {bending}",
        "Clear cover": long(bars.cover) if bars.cover else "",
        "Transverse reinforcement": stirrups,
        "Bonded length": given.bonded_length,
        "Bars": (
            f"{bars.count} {material}{f' {bars.size}' * bool(bars.size)}, "
            f"of {long(bars.diameter)} and {amount(s.bar_area / bars.count, 'mm²')}"
            + " each"
            * (bars.count > 1)
        ),
        "Modulus and strength": f"E_f {amount(s.bar_modulus / 1e3, 'GPa')}; "
        f"strength {amount(s.bar_strength, 'MPa')}",
        "Trade name": given.bar_name,
        "Lot and date of manufacture": given.bar_lot,
        "Fibre and resin": given.fibre_and_resin,
        "Surface": given.surface,
        "Concrete strength used": amount(s.concrete_strength, "MPa"),
        "Strength at 28 days": given.strength_28_days,
        "Mix": given.mix,
        "Slump": given.slump,
        "Deviations in mixing or curing": given.deviations,
        "Date of casting": f"{given.cast or ''}"
        + (f"; {(tested - given.cast).days} days before the test" if given.cast and tested else ""),
        "Date of receipt": f"{given.received or ''}",
        "Test temperature": given.temperature,
    }
    more = {"Operator": given.operator, "Client": given.client, "Notes": given.notes}
    facts |= {name: value for name, value in more.items() if value}
    doc.add("heading", "Specimen and materials")
    doc.table([], [[name, value] for name, value in facts.items() if value])
    if missing := [name.lower() for name, value in facts.items() if not value]:
        doc.add("text", f"Not stated: {'; '.join(missing)}.")


def _criterion_row(kb: Kb) -> list[Cell]:
    remarks: list[str] = [flag.label for flag in kb.flags]
    values: tuple[float, float | None, float | None]
    if isinstance(kb, SlopeKb):
        values = kb.value, None, None
        remarks.insert(0, Message("intercept {:.3f}, R² {:.3f}", mm(kb.intercept_mm), kb.r_squared))
    else:
        values = kb.kb_calculated_stress, kb.kb_measured_stress, kb.kb_gergely_lutz
    return [
        kb.criterion + ", last cycle" * (kb.cycle == "last"),
        kb.gauge,
        Number(kb.width_mm),
        Number(kb.bar_stress_MPa, 0),
        *map(Number, values),
        joined(", ", remarks),
    ]


def _analysis(doc: Document, result: Result) -> None:
    if spread := result.uncertainty:
        doc.add("heading", "Uncertainty of k_b")
        doc.table(
            ["Source", "Standard uncertainty", "Effect on k_b"],
            [[b.source, b.uncertainty, Number(b.effect, 4)] for b in spread.budget],
        )
        doc.add(
            "text",
            (
                f"Combined {spread.standard:.3f}; expanded with a coverage factor of 2, "
                f"{spread.expanded:.3f}. Scatter between beams is not included."
            ),
        )
    if rows := [_criterion_row(kb) for kb in result.kb_by_criterion]:
        doc.add("heading", "k_b by each criterion")
        doc.table(
            [
                "Criterion",
                "Gauge",
                ("w", "mm"),
                ("f_f", "MPa"),
                "k_b",
                "From strain",
                "Gergely–Lutz",
                "Remarks",
            ],
            rows,
        )
        doc.add(
            "text",
            "Only the first page's value counts; the others allow comparison with other laboratories. "
            '"From strain" takes f_f from the strain gauge. '
            "Gergely–Lutz is the older equation of ACI 440.1R-03.",
        )


def _record(doc: Document, beam: Beam) -> None:
    evaluation, result, setup = beam.evaluation, beam.result, beam.evaluation.setup
    if rates := result.rates:
        doc.add("heading", "Rates")
        doc.table(
            ["Step", "Set", "Achieved", "Unit"],
            [
                [
                    r.step,
                    *(doc.number(rate, 2, r.unit) for rate in (r.set, r.achieved)),
                    doc.units.unit(r.unit)[0],
                ]
                for r in rates
            ],
        )
    if setup.rig and not setup.rig.simulated:
        health.instruments(doc, setup)
    else:
        doc.add("heading", "Instruments and calibrations")
        doc.add(
            "text", f"None is on record: the data is {'simulated' if result.simulated else 'from a log'}."
        )
    health.section(doc, result)
    doc.add("heading", "Record")
    later = history(evaluation)
    events = [event for event in narrate(evaluation) if event["text"] not in later]
    doc.table(
        ["Time, s", "Event"],
        [[Number(e["time_s"], 1), e["text"]] for e in events],
    )
    source = (
        f"read from {setup.origin['log']} ({'; '.join(setup.origin['reading'])})"
        if "log" in setup.origin
        else f"at {setup.rate:g} Hz"
    )
    made = f"made by kbdaq {setup.software}: {result.samples} samples {source}"
    doc.add("text", f"Recording {beam.path.name}, {made}.")
    doc.add("text", f"SHA-256: {beam.checksum}")


def chapter(doc: Document, beam: Beam, alone: bool) -> None:
    """The first page has the answer of a beam that is `alone`, and a series has its pictures together."""
    evaluation, result = beam.evaluation, beam.result
    specimen, section, kb = evaluation.setup.specimen, evaluation.analyzer.section, result.kb
    doc.add("chapter", f"Beam {beam.name}")
    if alone:
        pictures(doc, [beam])
    else:
        answer(doc, beam)
    _summary(doc, beam)
    if section and evaluation.analyzer.gauges:
        doc.figure(
            figures.widths(evaluation, kb, doc.units),
            Message(
                "Moment and k_b against crack width. The upright line is {}, and the dot is the "
                "reported value.",
                mm(section.target_width),
            ),
        )
    doc.figure(figures.loading(evaluation, doc.units), "The course of the test.")
    cracks.section(doc, evaluation, result)
    if specimen and section:
        _specimen(doc, beam, specimen, section)
        if kb:
            doc.add("heading", "Calculation")
            gauge = evaluation.setup.gauges.get(kb.gauge)
            on_face = gauge is None or gauge.position == "tension face"
            doc.table(
                calculation.HEAD, calculation.Calculation(specimen, section, doc.units).steps(kb, on_face)
            )
            for name, correction in result.corrections_mm.items():
                doc.add(
                    "text",
                    Message(
                        "The microscope reading adds {:+.4f} to every value of {}.", mm(correction), name
                    ),
                )
        _analysis(doc, result)
        amended = evaluation.analyzer.progress.amended
        prediction.section(doc, result, mode_seen=bool(amended and amended.failure_mode))
    _record(doc, beam)
