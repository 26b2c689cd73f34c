"""What is wrong with each gauge now, and what the operator can do about it."""

from daq.analysis.analyzer import Analyzer
from daq.analysis.health import present_fault
from daq.analysis.k_b.main_gauge import leading_gauge
from daq.events.faults import Fault
from daq.json_values import Json

_ADVICE = {
    Fault.REVERSED: "Reversing it puts the whole test right, the earlier readings too.",
    Fault.DEAD: "With the test held, check its cable and that its plunger touches.",
    Fault.SATURATED: "With the test held, re-seat it with travel to spare.",
    Fault.STUCK: "With the test held, free its plunger and re-seat it.",
    Fault.SLIPPED: "With the test held, tighten its holder and re-seat it.",
    Fault.UNMOVED: "With the test held, read the microscope beside the gauge. That settles which it is.",
}


def ailments(analyzer: Analyzer) -> list[Json]:
    found, leading = [], leading_gauge(analyzer)
    for gauge in analyzer.gauges.values():
        if fault := present_fault(analyzer, gauge):
            working = (g.name for g in analyzer.twins(gauge) if g.has_read and not present_fault(analyzer, g))
            chosen = analyzer.progress.chosen
            found.append(
                {
                    "gauge": gauge.name,
                    "words": fault.words,
                    "advice": _ADVICE[fault],
                    "cure": "invert" if fault is Fault.REVERSED else "lift",
                    "other": next(working, None),
                    "passed_over": chosen is not None and leading is not gauge,
                }
            )
    return found
