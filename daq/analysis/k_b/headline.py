"""The one k_b that stands for a beam, and what it is."""

import statistics
from collections.abc import Mapping

from daq.analysis.analyzer import Analyzer
from daq.analysis.k_b.main_gauge import Main, spoilt_by, why_not
from daq.analysis.types.flag import Flag
from daq.analysis.types.kb import Headline, Kb, Uncertainty
from daq.files.conditions import Condition
from daq.messages import Message, joined

NOT_REACHED = "not reached"


def headline(
    main: Main, criterion: Condition, valid: dict[str, float], uncertainty: Uncertainty | None
) -> Headline | None:
    """At a width, the main gauge counts. At a load level, every gauged crack does: those in `valid`."""
    what = Message("from the slope") if criterion.kind == "slope" else "at " + criterion.text
    where = "at a crack width of " + criterion.text if criterion.kind == "width" else what
    kb, expanded = main.kb, uncertainty.expanded if uncertainty else None
    if criterion.kind != "width" and list(valid) != [kb.gauge if kb else None]:
        if not valid:
            return None
        how = (
            f", the mean of {len(valid)} gauges"
            if len(valid) > 1
            else ", by the one gauge that gave a valid value"
        )
        return Headline(
            value=statistics.fmean(valid.values()),
            expanded=None,
            what=what + how,
            where=where,
            how=how,
            parts=valid,
            trusted=True,
        )
    if kb is None:
        return None
    how = ""
    if not main.sound:
        how, expanded = ", from a faulty gauge: not to be trusted", None
    elif Flag.FROM_CAMERA in kb.flags:
        how = ", by the camera"
    elif Flag.FROM_OTHER_GAUGE in kb.flags:
        how = f", by LVDT {kb.gauge[-1]}"
    return Headline(
        value=kb.value, expanded=expanded, what=what + how, where=where, how=how, parts={}, trusted=main.sound
    )


def why_none(analyzer: Analyzer, by_gauge: Mapping[str, Kb | None]) -> str | None:
    """None if there is no gauge."""
    if (first := next(iter(analyzer.gauges.values()), None)) is None:
        return None
    if not (spoilt := spoilt_by(analyzer, first, by_gauge[first.name])):
        return "no gauge gave a valid value" if any(by_gauge.values()) else NOT_REACHED
    others = (
        f"{g.name} cannot stand in: " + Message.of(why_not(analyzer, g, by_gauge[g.name]))
        for g in analyzer.twins(first)
    )
    return joined("; ", (f"{first.name} {spoilt[0].words}", *others))
