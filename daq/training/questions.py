"""The places where a training replay stops to ask, with answers from that test's own numbers."""

import random
from dataclasses import dataclass

from daq.analysis.evaluation import Evaluation
from daq.analysis.types.kb import PointKb
from daq.analysis.types.result import Finding
from daq.events.event import ChannelsZeroed, GaugeMounted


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
    offset = f"Here the load cell read {zero.zeros['load'] / 1e3:.2f} kN with nothing on it. " if zero else ""
    return _ask(
        zero.time if zero else evaluation.analyzer.first_time,
        "The channels are zeroed before the test. Where should the ram be?",
        offset + "A zero taken under load would take that load off every later reading, and raise k_b.",
        "Clear of the beam", "Pressing firmly on the beam", "It makes no difference",
    )  # fmt: skip


def _cracking(evaluation: Evaluation, crack: Finding, peak: Finding) -> Question:
    return _ask(
        min(crack.time_s + 2, evaluation.analyzer.time),
        f"At {crack.load_kN:.1f} kN the beam has just lost stiffness. What do you do?",
        "This is the first crack, and the bar now takes the tension. "
        f"The beam went on to {peak.load_kN:.1f} kN, "
        f"{peak.load_kN / crack.load_kN:.1f} times this load. "
        "Keep your hands away while the ram moves.",
        "Let the test go on, and watch where the crack is",
        "Stop: the beam has failed",
        "Walk up and mark the crack now",
    )


def _crossing(kb: PointKb) -> Question:
    value = kb.value
    return _ask(
        kb.time_s + 0.5,
        (
            f"The crack has reached {kb.width_mm:.2f} mm at the tension face, "
            f"at {kb.load_kN:.1f} kN. Which k_b is reported?"
        ),
        f"The first crossing counts. The moment was {kb.moment_kNm:.2f} kN·m and the bar stress "
        f"{kb.bar_stress_MPa:.0f} MPa, "
        f"so k_b = {value:.2f}, against 1.20 for design. " + " ".join(flag.meaning for flag in kb.flags),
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
                        f"The microscope shows {width:.3f} mm and {gauge.name} shows {shown:.3f} mm. "
                        "What is corrected?"
                    ),
                    f"Every value of {gauge.name} changes by {gauge.correction:+.3f} mm, "
                    "so a crossing before this hold can move, "
                    "vanish or appear. Read the crack at the level of the gauge.",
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
                "It sees only what the crack opens from now on, "
                f"so it starts from the microscope's {gauge.correction:.3f} mm. "
                "The ram moves again only when you confirm that all hands are clear.",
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
                    f"The load has fallen from {failure.load_kN:.1f} kN and does not come back. "
                    "What should the ram do?"
                ),
                f"The beam has failed, after a peak of {result.peak.load_kN:.1f} kN. "
                "A ram that tried to hold the load would "
                "run to the end of its stroke. Unload before anyone goes near.",
                "Hold its position",
                "Hold the load",
                "Push on to the end of its stroke",
            )
        )
    return sorted(found, key=lambda question: question.time)
