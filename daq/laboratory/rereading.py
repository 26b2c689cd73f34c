"""Whether this release reads a beam as the release that issued its report did."""

from collections.abc import Iterator, Sequence
from statistics import fmean

from pydantic import BaseModel

from daq.json_values import Json
from daq.messages import Message, kN

SAME_KB = 0.002  # what a release may move the k_b of a clean record by
SAME_LOAD = 0.01


class BeamReading(BaseModel):
    """What a report says of one beam."""

    kb: float | None
    counts: bool  # in the mean
    first_crack_kN: float | None
    peak_kN: float | None
    failure_kN: float | None


def reading_in(summary: Json | None) -> BeamReading | None:
    """None of a recording that has not been read, or cannot be."""
    if not summary or "error" in summary:
        return None
    return BeamReading.model_validate(
        summary | {"counts": summary["kb"] is not None and not summary["excluded"]}
    )


def _apart(then: float | None, now: float | None, share: float) -> bool:
    return then != now if then is None or now is None else abs(now - then) > share * abs(then)


def _of_kb(what: str, then: float | None, now: float | None) -> Iterator[Message]:
    """Also by a trifle, if the two decimals in the report would change."""
    if _apart(then, now, SAME_KB) or round(then or 0, 2) != round(now or 0, 2):
        both = ("none" if value is None else f"{value:.3f}" for value in (then, now))
        yield Message("{} {} as issued, {} now", what, *both)


def of_beam(name: str, then: BeamReading, now: BeamReading) -> Iterator[Message]:
    yield from _of_kb(f"{name}: k_b", then.kb, now.kb)
    if then.counts != now.counts and None not in (then.kb, now.kb):
        yield Message(
            "{}: {}", name, "now counts in the mean" if now.counts else "is now left out of the mean"
        )
    for what, was, found in (
        ("first crack", then.first_crack_kN, now.first_crack_kN),
        ("peak", then.peak_kN, now.peak_kN),
        ("failure", then.failure_kN, now.failure_kN),
    ):
        if _apart(was, found, SAME_LOAD):
            both = ("none" if load is None else Message("{:.2f}", kN(load)) for load in (was, found))
            yield Message("{}: {} {} as issued, {} now", name, what, *both)


def of_mean(names: Sequence[str], then: float | None, now: Sequence[BeamReading]) -> Iterator[Message]:
    """All that the first release kept of a report's figures."""
    values = [reading.kb for reading in now if reading.counts and reading.kb is not None]
    what = f"{names[0]}: k_b" if len(names) == 1 else "Mean k_b"
    yield from _of_kb(what, then, fmean(values) if values else None)
