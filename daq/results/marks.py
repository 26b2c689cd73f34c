"""The engineer's marks and stretches: from what is typed to events, checked against the record."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from daq.analysis.analyzer import Analyzer
from daq.analysis.corrections import Stretch
from daq.analysis.evaluation import Evaluation
from daq.errors import InputError, suggest
from daq.events import event as e
from daq.files import units
from daq.messages import Message, kN

ROUNDING = 0.05  # s by which a typed time may miss an end of the record
STRETCH = '"load 12 s to 13.5 s"'
IN_THE_PAGE = {
    "--first-crack": "First crack", "--failure": "Failure", "--ignore": "Set aside", "--restore": "Take back",
    "--read-at": "Read at",
}  # fmt: skip


def refusal(option: str, fault: str) -> InputError:
    return InputError(f"{option}: " + fault, option, f"{IN_THE_PAGE[option]}: " + fault)


def _measured(text: str, option: str, *kinds: str) -> tuple[str, float]:
    try:
        return units.measure(text, *kinds)
    except InputError as error:
        raise refusal(option, error.in_a_form) from None


def time_in(analyzer: Analyzer, text: str, option: str) -> float:
    first, last, (_, time) = analyzer.first_time, analyzer.time, _measured(text, option, "time")
    if not first - ROUNDING <= time <= last + ROUNDING:
        raise refusal(
            option, f"{time:.10g} s lies outside the record. Give a time from {first:.1f} s to {last:.1f} s."
        )
    return min(max(time, first), last)


def _marked(analyzer: Analyzer, kind: type[e.Marked], text: str, entered: str) -> e.Marked:
    is_crack, word = kind is e.FirstCrackMarked, text.strip().lower()
    option = "--first-crack" if is_crack else "--failure"
    if word in ("none", "auto"):
        return kind(analyzer.time, None, None, word == "auto", entered)
    if not re.search(r"\d", word):
        load = ", a load with its unit" if is_crack else ""
        raise refusal(option, f'"{text}" is not understood. Give a time such as "85 s"{load}, none or auto.')
    measure, value = _measured(text, option, *(("time", "force") if is_crack else ("time",)))
    if measure == "time":
        return kind(analyzer.time, time_in(analyzer, text, option), None, False, entered)
    return kind(analyzer.time, None, value, False, entered)


def findings(analyzer: Analyzer, first_crack: str | None, failure: str | None, entered: str) -> list[e.Event]:
    """Without those that change nothing."""
    typed = {e.FirstCrackMarked: first_crack, e.FailureMarked: failure}
    events = [_marked(analyzer, kind, text, entered) for kind, text in typed.items() if text is not None]
    return [event for event in events if analyzer.corrections.after(event) != analyzer.corrections]


def _channel(names: Sequence[str], typed: str, option: str) -> str:
    """By its name in any case, or as the page calls it."""
    known = {re.sub(r"[ _]", "", name.lower()): name for name in names}
    plain = re.sub(r"[ _]", "", typed.lower())
    if name := typed if typed in names else known.get(plain) or known.get(plain.replace("lvdt", "crack")):
        return name
    raise refusal(option, f'there is no channel "{typed}". {suggest(typed, names)}')


def _stretch(analyzer: Analyzer, text: str, option: str) -> Stretch:
    start, to, end = " ".join(text.split()).rpartition(" to ")
    found = re.fullmatch(r"(.+?)(?: from)? ([-+−]?[\d.,]+(?:e-?\d+)? ?[^\d\s]*)", start)
    if not (to and found):
        raise refusal(option, f'"{text}" is not understood. Give a channel and two times, as in {STRETCH}.')
    channel = _channel(analyzer.setup.names, found[1], option)
    began, ended = (time_in(analyzer, one, option) for one in (found[2], end))
    if began > ended:
        raise refusal(option, f'"{text}" does not end after it begins. Give the earlier time first.')
    return Stretch(channel, began, ended)


def stretches(
    analyzer: Analyzer, ignore: Sequence[str], restore: Sequence[str], why: str, entered: str
) -> Iterator[e.Event]:
    """What is taken back goes first, so that one amendment can move a stretch."""
    spans = (span for span in analyzer.record.set_aside if not span.by_engineer)
    glitches = [Stretch(span.channel, span.began, span.ended) for span in spans]
    ignored = list(analyzer.corrections.ignored)
    for text in restore:
        asked = _stretch(analyzer, text, "--restore")
        if not any(map(asked.overlaps, analyzer.corrections.ignored)):
            if not any(map(asked.overlaps, glitches)):
                raise refusal("--restore", f'"{text}" touches no stretch that is set aside.')
            yield e.StretchRestored(analyzer.time, asked.channel, asked.began, asked.ended, entered)
        same = [one for one in ignored if (one.began, one.ended) == (asked.began, asked.ended)]
        for one in [one for one in same if asked.overlaps(one)] or list(filter(asked.overlaps, ignored)):
            ignored.remove(one)
            yield e.StretchRestored(analyzer.time, one.channel, one.began, one.ended, entered)
    for text in ignore:
        new = _stretch(analyzer, text, "--ignore")
        if not any(
            new.overlaps(one) and one.began <= new.began and new.ended <= one.ended for one in ignored
        ):
            ignored.append(new)
            yield e.StretchIgnored(analyzer.time, new.channel, new.began, new.ended, why, entered)


def check(before: Evaluation, after: Evaluation) -> None:
    """Refuses corrections that cannot all be true of the record."""
    corrections, result = after.analyzer.corrections, after.conclusion()
    crack, failure, peak = result.first_crack, result.failure, result.peak
    if peak is None:
        raise refusal("--ignore", "no reading of the load would be left. Set a shorter stretch aside.")
    for option, mark in (("--first-crack", corrections.first_crack), ("--failure", corrections.failure)):
        if mark and mark.load is not None and not 0 < mark.load / 1e3 <= peak.load_kN:
            never = "the record never has {:.2f}. Give a load above zero, up to the peak of {:.2f}."
            raise refusal(option, Message(never, kN(mark.load / 1e3), kN(peak.load_kN)))
        if mark and mark.time is not None:
            moment = Stretch("load", mark.time, mark.time)
            if any(map(moment.overlaps, corrections.ignored)):
                raise refusal(
                    option, f"at {mark.time:.10g} s the load is set aside. Move the mark, or the stretch."
                )
    if corrections == replace(before.analyzer.corrections, first_crack=corrections.first_crack):
        failure = failure or before.conclusion().failure  # the analysis seeks none before the first crack
    marked = corrections.first_crack or corrections.failure
    if marked and crack and failure and crack.time_s > failure.time_s:
        raise InputError(
            f"The first crack, at {crack.time_s:.1f} s, would come after the failure, at "
            f"{failure.time_s:.1f} s. Move one of them."
        )
