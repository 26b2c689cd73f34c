"""Statistics of a series of beams."""

import math
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence

from daq.analysis.student import t_within
from daq.analysis.types.result import Result
from daq.analysis.types.series import (
    CommonError,
    Exclusion,
    MeanUncertainty,
    Series,
    SeriesBeam,
    SeriesSummary,
)
from daq.errors import InputError
from daq.files import units
from daq.mechanics.section import DESIGN_VALUES

CONFIDENCE = 0.95
WITHIN = 0.1
APART = 0.1  # of the others' mean. Among beams that nearly agree, Grubbs's test would single out a trifle
COMMON = ("load cell", "crack gauge", "strain gauge", "bar modulus", "bar area", "concrete modulus")


def _values(results: Sequence[Result]) -> list[float]:
    return [result.headline.value for result in results if result.headline and result.counts]


def summary(results: Sequence[Result]) -> SeriesSummary:
    """Mean, sample standard deviation and COV of the beams that gave a k_b and are not excluded."""
    values = _values(results)
    mean = statistics.fmean(values) if values else None
    deviation = statistics.stdev(values) if len(values) > 1 else None
    return SeriesSummary(
        beams=len(results),
        used=len(values),
        mean=mean,
        sd=deviation,
        cov_percent=100 * deviation / mean if mean and deviation is not None else None,
        excluded=tuple(Exclusion(r.specimen, r.excluded) for r in results if r.excluded),
    )


def remarks(result: Result) -> str:
    """What a list of beams must say beside this one's k_b."""
    if result.excluded:
        return f"excluded: {result.excluded}"
    main, accepted = result.headline, result.excluded_by_method
    flags = ", ".join(flag.label for flag in result.main_flags)
    doubt = "NOT TO BE TRUSTED" if main and not main.trusted else ""
    return "; ".join(filter(None, (doubt, accepted and f"accepted though {accepted}", flags)))


def half_width(deviation: float, count: int) -> float:
    """Of the 95 % interval of a mean."""
    return t_within(CONFIDENCE, count - 1) * deviation / math.sqrt(count)


def more_beams(mean: float, deviation: float, count: int, within: float) -> int:
    """Until that is within a share of the mean, if the scatter stays as it is."""
    needed = max(count, math.floor((1.959 * deviation / (within * abs(mean))) ** 2))
    while half_width(deviation, needed) > within * abs(mean):
        needed += 1 + needed // 10**7
    return needed - count


def stands_apart(values: Sequence[float]) -> int | None:
    """The place of one that fails Grubbs's two-sided test at 5 %, and is far enough off to matter."""
    count = len(values)
    if count < 3 or not (deviation := statistics.stdev(values)):
        return None
    mean = statistics.fmean(values)
    at = max(range(count), key=lambda place: abs(values[place] - mean))
    t, others = t_within(1 - 0.05 / count, count - 2), (count * mean - values[at]) / (count - 1)
    critical = (count - 1) / math.sqrt(count) * t / math.sqrt(count - 2 + t**2)
    return (
        at if abs(values[at] - mean) > critical * deviation and abs(values[at] / others - 1) > APART else None
    )


def _common(results: Sequence[Result]) -> tuple[CommonError, ...]:
    """Each shifts every beam the same way, so it is averaged, and not divided by √n."""
    budgets = [{b.source: b.effect for b in r.uncertainty.budget} for r in results if r.uncertainty]
    effects = {name: statistics.fmean(b.get(name, 0.0) for b in budgets) for name in COMMON if budgets}
    return tuple(CommonError(n, e) for n, e in sorted(effects.items(), key=lambda pair: -pair[1]) if e)


def _cautions(results: Sequence[Result], counted: Sequence[Result]) -> Iterator[str]:
    if len({r.simulated for r in results}) > 1 or len({r.kb.criterion for r in counted if r.kb}) > 1:
        yield "Caution: these beams mix criteria, or simulated and real data, so their mean says little."
    if len({r.series for r in results}) > 1:
        yield "Caution: these beams are from different series. Check that they have the same bar."
    if len(methods := sorted({r.method for r in counted if r.method})) > 1:
        yield f"Caution: these beams were tested by different methods: {', '.join(methods)}."
    if any(r.headline and not r.headline.trusted for r in counted):
        yield "Caution: the mean includes a k_b from a faulty gauge, which is not to be trusted."
    names = Counter(r.specimen for r in counted)
    for name in (name for name, count in names.items() if count > 1):
        yield f'Caution: {names[name]} of these beams are called "{name}". Check that none counts twice.'


def _beam(result: Result, apart: bool) -> SeriesBeam:
    return SeriesBeam(
        specimen=result.specimen,
        series=result.series,
        kb=result.beam_kb,
        gauge=result.kb.gauge if result.kb else "crack1",
        expanded=result.headline.expanded if result.headline else None,
        flags=result.all_flags,
        excluded=result.excluded,
        counts=result.counts,
        stands_apart=apart,
        remarks=remarks(result) if result.headline or result.excluded else "gave no k_b",
    )


def _uncertainty(half: float, counted: Sequence[Result]) -> MeanUncertainty:
    common = _common(counted)
    shared = 2 * math.hypot(*(part.effect for part in common))
    return MeanUncertainty(expanded=math.hypot(half, shared), scatter=half, common=shared, budget=common)


def series(results: Sequence[Result], within: float = WITHIN) -> Series:
    found, counted = summary(results), [result for result in results if result.counts]
    mean, deviation, count = found.mean, found.sd, found.used
    interval = more = uncertainty = None
    if mean is not None and deviation is not None:
        half = half_width(deviation, count)
        interval, uncertainty = (mean - half, mean + half), _uncertainty(half, counted)
        more = more_beams(mean, deviation, count, within) if mean else None
    at = stands_apart(_values(counted))
    return Series(
        count=count,
        mean=mean,
        sd=deviation,
        cov_percent=found.cov_percent,
        interval=interval,
        within_percent=100 * within,
        more_beams=more,
        uncertainty=uncertainty,
        design_values=DESIGN_VALUES,
        warnings=tuple(_cautions(results, counted)),
        beams=tuple(_beam(result, at is not None and result is counted[at]) for result in results),
    )


def refuse_mixing(results: Sequence[Result], files: Sequence[str] = ()) -> None:
    names = files or [r.specimen or "a log" for r in results]
    simulated = [name for name, r in zip(names, results, strict=True) if r.simulated]
    if 0 < len(simulated) < len(results):
        raise InputError(f"Simulated and real beams cannot be one series. Leave out: {', '.join(simulated)}.")


def share(text: str) -> float:
    """The wanted precision, such as "10 %"."""
    value, unit = units.split(text) or (0.0, "")
    if unit != "%" or not 0.01 <= value <= 100:
        raise InputError(f'"{text}" is not a share of the mean. Write it like "10 %".')
    return value / 100


def in_words(found: Series) -> list[str]:
    """What a reader needs beside the mean."""
    lines = []
    if found.interval and found.uncertainty:
        (low, high), spread, more = found.interval, found.uncertainty, found.more_beams
        lines.append(f"By their scatter alone, the 95 % interval of the mean is {low:.3f} to {high:.3f}.")
        lines.append(
            f"Errors that all share, as of the bar's modulus and the instruments, do not average out. "
            f"They come to ± {spread.common:.3f}, and both together to ± {spread.expanded:.3f}."
        )
        goal = f"that interval within ± {found.within_percent:g} % of the mean"
        lines.append(
            f"At this scatter, {more} more {'beam' if more == 1 else 'beams'} would bring {goal}."
            if more
            else f"No more beams are needed to have {goal}."
        )
    elif found.count:
        lines.append("One beam shows no scatter, so there is no interval. Test at least one more.")
    return lines


def cautions(found: Series) -> list[str]:
    apart = [
        f'"{beam.specimen}" stands apart from the others (Grubbs\'s test, at 5 %). It still counts. '
        "Look for a cause, and exclude it only if there is one."
        for beam in found.beams
        if beam.stands_apart
    ]
    return [*apart, *found.warnings]
