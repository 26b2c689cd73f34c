"""Whether the result of another system's log can be that of a beam, and the likely cause if not."""

import numpy as np

from daq.analysis.analyzer import Analyzer
from daq.analysis.types.kb import Kb
from daq.mechanics.capacity import capacity
from daq.messages import Message, advice, kN, mm

WARNING = "Warning: "  # marks a line of a log's account, also as a recording stores it
ABOVE = "Set each column's role and unit above it."
HEAVIEST = 20e6  # N
WIDEST_AT_CRACKING = 3.0  # mm
FURTHEST = 2000.0  # mm
YEAR = 31_557_600  # s
ALONE = 1.3  # times the highest load that lasts
USUAL_KB = (0.25, 4.0)


def _of_load(analyzer: Analyzer) -> list[str]:
    peak, section = analyzer.peak.load if analyzer.peak else 0.0, analyzer.section
    cause = "The load's column or unit is probably wrong. " + advice("See --map and --unit.", ABOVE)
    if section:
        strength = section.load(capacity(section).moment)
        if not 0.01 * strength < peak < 4 * strength:
            return [
                Message(
                    "The peak is {:.4g}, on a beam good for {:.3g}. {}",
                    kN(peak / 1e3),
                    kN(strength / 1e3),
                    cause,
                )
            ]
    return [Message("The peak is {:.0f}. {}", kN(peak / 1e3), cause)] * (peak > HEAVIEST)


def _of_peak(analyzer: Analyzer) -> list[str]:
    assert analyzer.history
    peak, load = analyzer.peak, analyzer.history.array()[:, 1]
    if peak is None or len(load) < 20:
        return []
    rest = float(np.fmax.reduce(np.minimum(load[1:], load[:-1])))
    return [
        Message(
            "The peak of {:.4g}, at {:.1f} s, stands alone: the rest reaches {:.4g}. It may be a spike, "
            "or a line that is no reading.",
            kN(peak.load / 1e3),
            peak.time,
            kN(rest / 1e3),
        )
    ] * (0 < ALONE * rest < peak.load)


def _of_lengths(analyzer: Analyzer) -> list[str]:
    assert analyzer.history
    table, first, found = analyzer.history.array(), analyzer.record.first_crack, list[str]()
    for name, row in analyzer.index.items():
        known = ~np.isnan(table[:, 1 + row])
        time, values = table[known, 0], table[known, 1 + row]
        if not len(values):
            continue
        if name in ("stroke", "deflection") and (moved := float(np.ptp(np.quantile(values, (0.05, 0.95))))):
            found += [
                Message(
                    "The {} moves by {:.0f}. Its unit may be wrong. {}",
                    name,
                    mm(moved),
                    advice("See --unit.", ABOVE),
                )
            ] * (moved > FURTHEST)
        elif name in analyzer.gauges and not analyzer.gauges[name].later:
            at = min(int(time.searchsorted(first.time if first else np.inf)) + 1, len(values) - 1)
            width = abs(float(np.median(values[at : at + 3])))
            if width > WIDEST_AT_CRACKING * (1 if first else 10):
                found.append(
                    Message(
                        "{} reads {:.3g} {}. It is probably in µm, or no crack gauge, or not zeroed. {}",
                        name,
                        mm(width),
                        "at first cracking" if first else "at the end",
                        advice("See --unit, --map and --zero.", f"{ABOVE} Or choose Zero at the first row."),
                    )
                )
    return found


def is_warning(line: str) -> bool:
    return line.startswith(WARNING)


def warnings(analyzer: Analyzer, kb: Kb | None) -> list[str]:
    """Those of the reading too."""
    if "log" not in analyzer.setup.origin:
        return []
    found = [*_of_load(analyzer), *_of_peak(analyzer), *_of_lengths(analyzer)]
    if (years := (analyzer.time - analyzer.first_time) / YEAR) > 1:
        found.append(
            f"The test lasts {years:.3g} years. Its clock is misread. "
            + advice("See --unit and --map.", ABOVE)
        )
    if kb and not USUAL_KB[0] < kb.value < USUAL_KB[1] and not found:
        found.append(
            f"No bar has a k_b of {kb.value:.2f}. Check the specimen, and the column, unit and zero of "
            f"{kb.gauge} and of the load."
        )
    read = filter(is_warning, analyzer.setup.origin.get("reading", ()))
    return [*read, *(WARNING + text for text in found)]
