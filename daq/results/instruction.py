"""What to do now, in words, from the recorded events alone. It never calls a beam safe to touch."""

from dataclasses import dataclass, replace
from enum import StrEnum, auto

from daq.analysis.analyzer import Analyzer
from daq.analysis.k_b.main_gauge import leading_gauge
from daq.events.causes import Because
from daq.events.outcomes import Task
from daq.events.progress import Progress
from daq.events.prompts import Direction, Pace, Prompt
from daq.events.states import State
from daq.messages import Message, joined, kN, mm, quantity
from daq.procedure.expectation import PRELOADED, carries_load

NEAR_WIDTH = 0.85  # of the target
NOT_HELD = "kbdaq cannot hold this frame. Secure it by its own means before anyone touches the beam."
LATE = "The rows are old, so alarms are late. Go by the frame's own display."
_PACES = {Pace.SLOW: "Too slow", Pace.RIGHT: "Good pace", Pace.FAST: "Too fast", None: ""}
_FOR_A_RAM = {
    State.SETUP: "Zero the channels, then start the test",
    State.JOGGING: "Keep clear: the ram is moving",
    State.RUNNING: "Keep clear: the ram is moving",
    State.UNLOADING: "Keep clear: the ram is moving",
    State.WAITING: "Do what the hold asks, then resume with all hands clear",
    State.HELD: "Resume with all hands clear, or unload",
    State.STOPPED: "Resume with all hands clear, or unload",
    State.TRIPPED: "Remove the cause of the trip, then resume",
    State.COMPLETED: "Unload the beam, then finish the test",
}


class Tone(StrEnum):
    CALM = auto()
    GO = auto()
    WARN = auto()
    STOP = auto()
    ALARM = auto()


@dataclass(frozen=True)
class Instruction:
    headline: str
    detail: str = ""
    tone: Tone = Tone.CALM
    pace: str = ""
    near: bool = False  # the target of the move, which has a sound of its own

    def __str__(self) -> Message:
        return joined(" ", filter(None, (self.headline + ".", self.pace and f"{self.pace}.", self.detail)))


def _sentence(text: str) -> str:
    return Message.of(text).capitalised() + "." if text else ""


def present_reason(analyzer: Analyzer) -> str:
    """Why the test is in its state. An unloaded beam recovers against the jack, and may take load again."""
    standing = analyzer.progress.standing
    if standing.because is Because.UNLOADED and carries_load(analyzer):
        return "the beam has taken load again since it was unloaded"
    return standing.reason


def instruction(analyzer: Analyzer, late: bool = False) -> Instruction:
    """`late` says that the readings are too old to stop by."""
    said = _instruction(analyzer, late)
    return replace(said, detail=joined(" ", filter(None, (said.detail, LATE)))) if late else said


def _instruction(analyzer: Analyzer, late: bool) -> Instruction:
    progress, setup = analyzer.progress, analyzer.setup
    if progress.closed:
        return Instruction(
            "The test is closed", "kbdaq no longer watches the frame." * (setup.manual or not setup.rig)
        )
    if setup.method and not setup.manual:
        if progress.state is State.COMPLETED and carries_load(analyzer) is False:
            return Instruction("Finish the test")
        return Instruction(_FOR_A_RAM[progress.state])
    if progress.alarms:
        reasons = joined(" ", (_sentence(alarm.reason) for alarm in progress.alarms.values()))
        return Instruction(
            "STOP THE FRAME",
            Message("{} kbdaq cannot stop the frame.", _voided(progress) or reasons),
            Tone.ALARM,
        )
    if setup.method is None:
        return _without_a_method(analyzer, late)
    if progress.state in (State.RUNNING, State.UNLOADING) and progress.prompt.direction is not Direction.STAY:
        return _moving(analyzer, progress.prompt, late)
    headline, detail = _at_rest(analyzer)
    if progress.state is State.TRIPPED:
        return Instruction(headline, detail, Tone.ALARM)
    if progress.prompt.stop and not late:
        return Instruction("STOP", Message("{}. {}", headline, detail), Tone.STOP)
    return Instruction(headline, detail)


def _without_a_method(analyzer: Analyzer, late: bool) -> Instruction:
    if not analyzer.samples:
        return Instruction("Waiting for the first rows")
    if failure := analyzer.record.failure:
        return Instruction(
            Message("The beam has failed at {:.1f}", kN(failure.load / 1e3)),
            "Unload it, then finish the test.",
            Tone.WARN,
        )
    if not late and (near := _near_width(analyzer)):
        return Instruction(near, tone=Tone.WARN)
    return Instruction("Load by the frame's own controls")


def _voided(progress: Progress) -> str:
    if not progress.voided:
        return ""
    first = "Re-seat its gauges before the load changes. Then take" if progress.lifted else "Take"
    return f"A device has restarted with a new zero. {first} all load off, and zero again."


def _at_rest(analyzer: Analyzer) -> tuple[str, str]:
    progress, section, reason = (
        analyzer.progress,
        analyzer.section,
        _sentence(present_reason(analyzer)),
    )
    match progress.state:
        case State.SETUP:
            load = analyzer.value("load") or 0.0
            if progress.zeroed_at and section and load > PRELOADED * section.load(section.cracking_moment):
                return "The test has not started", "The beam is under load already. Start now, or unload it."
            if progress.zeroed_at and not progress.voided:
                return "Do not load yet", "Start the test first."
            return "Do not load yet", "With no load on the beam, zero the channels. Then start the test."
        case State.WAITING:
            verbs = {Task.MICROSCOPE: "read the crack at", Task.MOUNT: "mount"}
            tasks = [f"{verbs[ask.task]} {ask.gauge.replace('crack', 'LVDT ')}" for ask in progress.pending]
            return "Do not load", f"{NOT_HELD} To do: {', '.join([*tasks, 'resume'])}."
        case State.RUNNING if (run := progress.step) and not run.began.asks and analyzer.setup.method:
            duration = analyzer.setup.method.steps[run.began.index].duration
            if duration:
                left = max(0, round(duration - (analyzer.time - run.began.time - run.paused)))
                return Message("Hold {:.1f}", kN(run.began.load / 1e3)), f"{left // 60}:{left % 60:02} left."
        case State.TRIPPED:
            return "STOP THE FRAME", Message("{} kbdaq cannot stop the frame.", reason)
        case State.HELD | State.STOPPED:
            paused = Message("{} Only the method is paused: kbdaq cannot hold this frame.", reason)
            return "Do not load", _voided(progress) or paused
        case State.COMPLETED if carries_load(analyzer) is False:
            return "Finish the test", reason
        case State.COMPLETED:
            return "Take the load off", Message("{} Then finish the test.", reason)
    return "Keep the load as it is", ""


def _near_width(analyzer: Analyzer) -> str:
    if (section := analyzer.section) is None:
        return ""
    widths = {g: g.face_width(analyzer.frame[g.row]) for g in analyzer.gauges.values() if not g.crossing}
    near = [gauge for gauge, width in widths.items() if width > NEAR_WIDTH * section.target_width]
    if near and leading_gauge(analyzer) in near:
        return Message("The crack is nearing {}", mm(section.target_width))
    return ""


def _goal(analyzer: Analyzer, prompt: Prompt) -> str:
    if prompt.load is not None:
        return Message("to {:.1f}", kN(prompt.load / 1e3))
    if prompt.stroke is not None:
        return Message("to {:.2f}", mm(prompt.stroke))
    run, method = analyzer.progress.step, analyzer.setup.method
    until = method.steps[run.began.index].until if run and method else []
    return "until " + joined(" or ", (condition.text for condition in until))


def _moving(analyzer: Analyzer, prompt: Prompt, late: bool) -> Instruction:
    loading = prompt.direction is Direction.LOAD
    move = Message("{} {}", "load" if loading else "unload", _goal(analyzer, prompt))
    headline = move.capitalised()
    rate = Message("At {:.3g}.", quantity("kN/min", prompt.rate * 0.06)) if prompt.rate else ""
    if prompt.speed:
        about = Message(", about {:.0f}", quantity("kN/min", prompt.rate * 0.06)) if prompt.rate else ""
        rate = Message("At {:.3g}{}.", quantity("mm/min", prompt.speed * 60), about)
    if late:
        return Instruction(headline, rate)
    if prompt.stop:
        return Instruction("STOP", Message("Now {}.", move), Tone.STOP)
    width = _near_width(analyzer) if loading else ""
    warnings = ["Nearly there."] * prompt.near + [width + ": go gently."] * bool(width)
    detail = joined(" ", filter(None, (*warnings, rate)))
    return Instruction(headline, detail, Tone.WARN if warnings else Tone.GO, _PACES[prompt.pace], prompt.near)
