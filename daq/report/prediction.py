"""The beam against ACI 440.1R-15. Only what was measured is compared, each with a line on what it means."""

from daq.analysis.types.comparison import AgainstPrediction, Compared
from daq.analysis.types.result import Result
from daq.report.document import Cell, Document, Number

USUAL = 0.25  # off the median ratio, beyond which a beam is said to differ


def _quantities(compared: AgainstPrediction) -> list[tuple[Compared, str, str, str]]:
    """Each with its name, its unit, and what it shows."""
    return [
        (
            compared.Mcr_kNm,
            "Cracking moment",
            "kN·m",
            "It shows the concrete's tensile strength, which a notch lowers.",
        ),
        (
            compared.Mn_kNm,
            "Moment at failure",
            "kN·m",
            "It shows whether the bar and the concrete were as strong as stated.",
        ),
        (
            compared.deflection_mm,
            "Deflection at failure",
            "mm",
            "The prediction is at the predicted moment, not the tested one.",
        ),
        (
            compared.c_mm,
            "Depth of the neutral axis near failure",
            "mm",
            "It is from two strain gauges, so one crack's place can move it much.",
        ),
    ]


def _meaning(ratio: float, median: float | None, about: str) -> str:
    if not median:
        return about
    off = ratio / median - 1
    how = f"Within {100 * USUAL:g} % of" if abs(off) <= USUAL else "Well above" if off > 0 else "Well below"
    return f"{how} the median ratio of {median:.2f} in published tests. {about}"


def section(doc: Document, result: Result, mode_seen: bool) -> None:
    compared, rows = result.against_prediction, list[list[Cell]]()
    if compared is None:
        return
    for one, name, unit, about in _quantities(compared):
        if one.ratio:
            both = (doc.number(value, 1, unit) for value in (one.tested, one.predicted))
            rows.append(
                [
                    f"{name}, {doc.units.unit(unit)[0]}",
                    *both,
                    Number(one.ratio),
                    _meaning(one.ratio, one.literature_ratio, about),
                ]
            )
    if not rows:
        return
    doc.add("heading", "Tested against predicted (ACI 440.1R-15)")
    doc.add(
        "text",
        "A check that the beam was as described; none of it enters k_b. "
        "The medians are of Muhammad et al. (2020).",
    )
    doc.table(["Quantity", "Tested", "Predicted", "Ratio", "Meaning"], rows)
    if tested := (mode := compared.failure_mode).tested:
        as_predicted = "as predicted" if tested == mode.predicted else f"where {mode.predicted} was predicted"
        inferred = (
            "" if mode_seen else " That is inferred from the strain gauges; no observation is on record."
        )
        doc.add("text", f"The beam failed by {tested}, {as_predicted}.{inferred}")
