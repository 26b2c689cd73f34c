"""What an amendment does to a beam's k_b, in words, and what about it looks like a mistake."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from daq.analysis.evaluation import Evaluation
from daq.analysis.types.result import Result
from daq.events.event import Event, MicroscopeRead
from daq.messages import Message, MPa, joined, kN, mm
from daq.procedure.instruments import PLAUSIBLE_DIFFERENCE
from daq.results.narration import history

LARGE = 0.1  # of k_b
UNLIKE = 1.5  # times: cylinders do not differ so much from their mix's strength


@dataclass(frozen=True)
class Effect:
    before: float | None
    after: float | None
    words: str
    doubts: list[str]
    record: Message  # what the record is to say of the change
    findings: list[Message]  # a sentence for each that moves

    @property
    def in_full(self) -> Message:
        return joined(" ", [self.words, *self.findings])


def _doubts(was: Result, now: Result, events: Sequence[Event], later: set[str]) -> Iterator[str]:
    for event in events:
        if not isinstance(event, MicroscopeRead) or event.gauge in later or event.shown is None:
            continue
        if abs(event.width - event.shown) > PLAUSIBLE_DIFFERENCE:
            yield Message(
                "LVDT {} showed {:.3f} then, far from {:.3f}.",
                event.gauge[-1],
                mm(event.shown),
                mm(event.width),
            )
    old, new = was.beam_kb, now.beam_kb
    if old and new is None:
        yield Message("The beam loses its k_b: {}.", Message.of(now.no_kb_because))
    elif old and new and abs(new / old - 1) > LARGE:
        yield f"That changes k_b by {100 * (new / old - 1):+.0f} %."
    if added := [flag for flag in now.all_flags if flag not in was.all_flags]:
        yield from (Message("New flag, {}: {}", flag.label, flag.meaning) for flag in added)
    yield from (warning for warning in now.warnings if warning not in was.warnings)


def _moved(was: Result, now: Result) -> Iterator[Message]:
    for name, *both in (
        ("first crack", was.first_crack, now.first_crack),
        ("peak", was.peak, now.peak),
        ("failure", was.failure, now.failure),
    ):
        old, new = (Message("{:.1f}", kN(one.load_kN)) if one else "none" for one in both)
        if old != new:
            yield Message("The {} goes from {} to {}.", name, old, new)


def effect_of(before: Evaluation, after: Evaluation, events: Sequence[Event]) -> Effect:
    was, now = before.conclusion(), after.conclusion()
    old, new = ("none" if (value := result.beam_kb) is None else f"{value:.3f}" for result in (was, now))
    words = f"k_b stays {old}." if old == new else f"k_b goes from {old} to {new}."
    if was.counts != now.counts:
        words += " The beam now counts in its series." if now.counts else " The beam drops out of its series."
    if was.series != now.series:
        words += f' Its series becomes "{now.series}".' if now.series else " It is now in no series."
    doubts = list(_doubts(was, now, events, set(before.setup.mounted_later)))
    if (first := before.analyzer.section) and (second := after.analyzer.section):
        strengths = first.concrete_strength, second.concrete_strength
        if max(strengths) > UNLIKE * min(strengths):
            slip = "The concrete's strength goes from {:.3g} to {:.3g}. Check the unit."
            doubts.insert(0, Message(slip, *map(MPa, strengths)))
    return Effect(was.beam_kb, now.beam_kb, words, doubts, history(after)[-1], list(_moved(was, now)))
