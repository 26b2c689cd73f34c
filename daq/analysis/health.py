"""The one account of each channel's health, which the page, the flags and the report all read."""

import math

from daq.analysis.analyzer import Analyzer
from daq.analysis.live.gauge import CrackGauge
from daq.analysis.record.gauge_faults import Trouble
from daq.analysis.record.opening import LAG, OPENING
from daq.analysis.record.slips import SMALL_SLIP
from daq.analysis.types.flag import Flag
from daq.analysis.types.health import ChannelHealth, FaultSpan
from daq.events.faults import Fault
from daq.files.channel import SHOWN

FIRST_READING = 3.0  # s after mounting, by which even a slow logger has given one
UNSEEN = 1.25  # times the cracking load, by which a gauge on that crack has opened


def _stayed_shut(analyzer: Analyzer, gauge: CrackGauge) -> bool:
    """The beam has cracked, and a gauge that was there from the start did not show it."""
    first, report = analyzer.record.first_crack, analyzer.report_on(gauge)
    # A log does not say whether its further gauges are on the beam yet.
    is_on = not gauge.later and ("log" not in analyzer.setup.origin or gauge.name == "crack1")
    if not (is_on and analyzer.section) or gauge.name in analyzer.conditioner.off:
        return False
    if first is None:
        return _crack_is_there(analyzer, gauge)
    unloaded = gauge.reading is not None and gauge.reading.read_at > first.time and not report.opened
    return report.closed_up_to > UNSEEN * first.load or unloaded or _crack_is_there(analyzer, gauge)


def _crack_is_there(analyzer: Analyzer, gauge: CrackGauge) -> bool:
    """The microscope or another gauge has seen it open, and this one has not."""
    seen = gauge.reading is not None and gauge.reading.width > OPENING and analyzer.at_notch is not False
    twins = (analyzer.report_on(g) for g in analyzer.twins(gauge))
    return not analyzer.report_on(gauge).opened and (
        seen or any(w.opened_at < analyzer.time - 3 * LAG and w.opening > 0 and not w.faults for w in twins)
    )


def _shut_because(analyzer: Analyzer, gauge: CrackGauge) -> Fault | None:
    """None if the crack has missed it."""
    report = analyzer.report_on(gauge)
    if _crack_is_there(analyzer, gauge) or not gauge.has_read:
        return Fault.DEAD
    looked = gauge.reading is not None and gauge.reading.width <= OPENING
    if report.opened or report.stretched or looked or analyzer.at_notch is False:
        return None
    return Fault.DEAD if gauge.resolution == math.inf else Fault.UNMOVED


def faults(analyzer: Analyzer, gauge: CrackGauge) -> dict[Fault, Trouble]:
    """Past and present, with the one that says most first."""
    found, first = dict(analyzer.report_on(gauge).faults), analyzer.record.first_crack
    is_on = gauge.name not in analyzer.conditioner.off and analyzer.time > gauge.mounted_at + FIRST_READING
    silent = first and analyzer.section and is_on and not gauge.has_read
    if (silent or _stayed_shut(analyzer, gauge)) and (fault := _shut_because(analyzer, gauge)):
        found.setdefault(
            fault, Trouble(first.time if first else max(analyzer.active_from, analyzer.first_time))
        )
    if Fault.DEAD in found:
        found.pop(Fault.UNMOVED, None)
    return {fault: found[fault] for fault in Fault if fault in found}


def told(analyzer: Analyzer, gauge: CrackGauge) -> dict[Fault, Trouble]:
    """The same for people, without one that another's words cover."""
    found = faults(analyzer, gauge)
    return {fault: t for fault, t in found.items() if not (fault is Fault.STUCK and Fault.SATURATED in found)}


def present_fault(analyzer: Analyzer, gauge: CrackGauge) -> Fault | None:
    return next((fault for fault, t in faults(analyzer, gauge).items() if t.until == math.inf), None)


def spoilt_at(analyzer: Analyzer, gauge: CrackGauge) -> float:
    """When a fault began that the microscope has made good. That correction is no earlier reading's."""
    read_at = gauge.reading.read_at if gauge.reading and abs(gauge.correction) > SMALL_SLIP else -math.inf
    found = analyzer.report_on(gauge).faults.values()
    uncured = (t.since for t in found if not (t.mended and t.until <= read_at))
    return max((since for since in uncured if since <= read_at), default=-math.inf)


def crack_missed(analyzer: Analyzer) -> bool:
    """The first crack formed away from a first gauge that works."""
    gauge = analyzer.gauges.get("crack1")
    if gauge is None or analyzer.section is None:
        return False
    if analyzer.at_notch is not None:
        return not analyzer.at_notch
    return _stayed_shut(analyzer, gauge) and not faults(analyzer, gauge)


def account(analyzer: Analyzer) -> dict[str, ChannelHealth]:
    """By channel."""
    assert analyzer.meter
    found = {}
    for row, column in enumerate(analyzer.setup.columns):
        quality, gauge = analyzer.meter.quality(row), analyzer.gauges.get(column.name)
        found[column.name] = ChannelHealth(
            unit=column.unit or SHOWN[column.kind][0],
            noise=quality.noise / column.shown_size if quality else None,
            resolution=quality.resolution and quality.resolution / column.shown_size if quality else None,
            rate_Hz=quality.rate if quality else None,
            inverted=gauge is not None and gauge.sign < 0,
            faults=tuple(
                FaultSpan(
                    flag=Flag(fault),
                    words=fault.words,
                    since_s=t.since,
                    until_s=t.until if t.until < math.inf else None,
                )
                for fault, t in (told(analyzer, gauge) if gauge else {}).items()
            ),
        )
    return found
