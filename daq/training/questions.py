"""The places where a training replay stops to ask, with answers from that test's own numbers."""

import random
from dataclasses import dataclass

from daq.analysis.evaluation import Evaluation
from daq.analysis.types.kb import PointKb
from daq.analysis.types.result import Finding
from daq.events.event import ChannelsZeroed, GaugeMounted
from daq.messages import Message, MPa, joined, kN, mm, quantity


@dataclass(frozen=True)
class Question:
    time: float
    text: str
    choices: list[str]
    answer: int
    explanation: str


def _ask(time: float, text: str, explanation: str, right: str, *wrong: str) -> Question:
    choices = [right, *wrong]
    random.Random(text).shuffle(choices)
    return Question(time, text, choices, choices.index(right), explanation)


def _zeroing(evaluation: Evaluation) -> Question:
    zero = next(iter(evaluation.of_type(ChannelsZeroed)), None)
    offset = (
        Message("Here the load cell read {:.2f} with nothing on it. ", kN(zero.zeros["load"] / 1e3))
        if zero
        else ""
    )
    return _ask(
        zero.time if zero else evaluation.analyzer.first_time,
        "The channels are zeroed before the test. Where should the ram be?",
        offset + "A zero taken under load would take that load off every later reading, and raise k_b.",
        "Clear of the beam", "Pressing firmly on the beam", "It makes no difference",
    )  # fmt: skip


def _cracking(evaluation: Evaluation, crack: Finding, peak: Finding) -> Question:
    return _ask(
        min(crack.time_s + 2, evaluation.analyzer.time),
        Message("At {:.1f} the beam has just lost stiffness. What do you do?", kN(crack.load_kN)),
        Message(
            "This is the first crack, and the bar now takes the tension. The beam went on to {:.1f}, "
            "{:.1f} times this load. Keep your hands away while the ram moves.",
            kN(peak.load_kN),
            peak.load_kN / crack.load_kN,
        ),
        "Let the test go on, and watch where the crack is",
        "Stop: the beam has failed",
        "Walk up and mark the crack now",
    )


def _crossing(kb: PointKb) -> Question:
    value = kb.value
    return _ask(
        kb.time_s + 0.5,
        (
            Message(
                "The crack has reached {:.2f} at the tension face, at {:.1f}. Which k_b is reported?",
                mm(kb.width_mm),
                kN(kb.load_kN),
            )
        ),
        Message(
            "The first crossing counts. The moment was {:.2f} and the bar stress {:.0f}, so k_b = "
            "{:.2f}, against 1.20 for design. ",
            quantity("kN·m", kb.moment_kNm),
            MPa(kb.bar_stress_MPa),
            value,
        )
        + joined(" ", (flag.meaning for flag in kb.flags)),
        "The one at this first crossing",
        "The one at failure",
        "The mean of all crossings",
    )


def questions(evaluation: Evaluation) -> list[Question]:
    result, found = evaluation.conclusion(), [_zeroing(evaluation)]
    if result.first_crack and result.peak:
        found.append(_cracking(evaluation, result.first_crack, result.peak))
    for gauge in evaluation.analyzer.gauges.values():
        if gauge.reading and gauge.reading.shown is not None and not gauge.later:
            shown, width = gauge.sign * gauge.reading.shown, gauge.reading.width
            found.append(
                _ask(
                    gauge.reading.read_at,
                    (
                        Message(
                            "The microscope shows {:.3f} and {} shows {:.3f}. What is corrected?",
                            mm(width),
                            gauge.name,
                            mm(shown),
                        )
                    ),
                    Message(
                        "Every value of {} changes by {:+.3f}, so a crossing before this hold can move, "
                        "vanish or appear. Read the crack at the level of the gauge.",
                        gauge.name,
                        mm(gauge.correction),
                    ),
                    "Every value of the gauge, earlier ones too",
                    "Only the values from now on",
                    "The microscope reading",
                )
            )
    for event in evaluation.of_type(GaugeMounted)[:1]:
        gauge = evaluation.analyzer.gauges[event.channel]
        found.append(
            _ask(
                event.time,
                f"{gauge.name} has just been mounted across the open crack. What width does it start from?",
                Message(
                    "It sees only what the crack opens from now on, so it starts from the microscope's "
                    "{:.3f}. The ram moves again only when you confirm that all hands are clear.",
                    mm(gauge.correction),
                ),
                "The microscope reading",
                "Zero",
                "The target width",
            )
        )
    if isinstance(result.kb, PointKb) and result.kb.criterion_kind == "width":
        found.append(_crossing(result.kb))
    if (failure := result.failure) and result.peak:
        found.append(
            _ask(
                min(failure.time_s + 1, evaluation.analyzer.time),
                (
                    Message(
                        "The load has fallen from {:.1f} and does not come back. What should the ram do?",
                        kN(failure.load_kN),
                    )
                ),
                Message(
                    "The beam has failed, after a peak of {:.1f}. A ram that tried to hold the load "
                    "would run to the end of its stroke. Unload before anyone goes near.",
                    kN(result.peak.load_kN),
                ),
                "Hold its position",
                "Hold the load",
                "Push on to the end of its stroke",
            )
        )
    return sorted(found, key=lambda question: question.time)
