"""The operator's commands, and the conditions under which the core takes each."""

import contextlib
import math

from daq.errors import Questioned, Refused
from daq.events.causes import Because, Stated
from daq.events.commands import Command
from daq.events.event import Closed, CrackSeen, Noted, Untouched, ZeroDoubted
from daq.events.outcomes import EndedBy, Outcome
from daq.events.states import MOVING, TRANSITIONS, State, Trigger
from daq.messages import Message, kN
from daq.procedure import instruments
from daq.procedure.checklist import checklist
from daq.procedure.core import Core, Outputs


def obey(core: Core, command: Command, by: str = "kbdaq") -> Outputs:
    """Raises Refused before any order, if at all. Refused or not, the caller records the command."""
    name, state, analyzer = command.command, core.state, core.analyzer
    if core.progress.closed and name != "stop":
        raise Refused("This test is closed.")
    zeroes_again = name == "zero" and core.progress.voided and state not in MOVING
    if name in ("zero", "shunt", "press") and state is not State.SETUP and not zeroes_again:
        still = "the load off" if core.setup.manual else "the ram at rest"
        raise Refused(f"{name} is possible only before the test, with {still}.")
    if name in ("lift", "reseat", "mount") and state in MOVING:
        raise Refused("Hold the test before touching a gauge.")
    match name:
        case "stop":
            yield from core.go(Trigger.STOP, Stated(command.text) if command.text else Because.STOPPED)
        case "hold":
            yield from core.go(Trigger.HOLD, Stated(command.text) if command.text else Because.HELD)
        case "start":
            yield from _start(core, command)
        case "resume":
            yield from _resume(core, command)
        case "unload":
            yield from _unload(core, command)
        case "jog":
            distance = instruments.length(command)
            retracts = core.progress.started and distance < 0
            yield from _retract(core, command, -distance) if retracts else _jog(core, distance)
        case "next":
            if state is not State.RUNNING or not core.progress.step or core.progress.step.began.asks:
                raise Refused("Only a step that is running can be ended early.")
            yield from core.next_step(EndedBy.OPERATOR)
        case "finish":
            yield from _finish(core)
        case "zero":
            offset = core.loading.load_offset((rested := core.rested()).require("load"))
            yield from core.record(
                instruments.zero(analyzer, rested, offset, core.expected, command.confirmed)
            )
            if core.loading.offset_doubted:
                yield from core.record(ZeroDoubted(core.time))
        case "shunt":
            yield from core.record(instruments.shunt(analyzer, core.rested(), command))
        case "override":
            yield from core.record(instruments.override(analyzer, command))
        case "microscope":
            yield from core.record(instruments.microscope(analyzer, core.rested(), command))
        case "mount":
            yield from core.record(instruments.mount(analyzer, core.steady(), command))
        case "lift":
            yield from core.record(instruments.lift(analyzer, core.steady(), command))
        case "reseat":
            yield from core.record(instruments.reseat(analyzer, core.steady(), command))
        case "press":
            yield from core.record(instruments.press(analyzer, core.steady(), command))
        case "invert":
            yield from core.record(instruments.invert(analyzer, command))
        case "use":
            yield from core.record(instruments.use(analyzer, command))
        case "untouched":
            yield from _untouched(core, (command.text or "").strip() or by)
        case "note":
            yield from core.record(Noted(core.time, command.text or ""))
        case "crack":
            if not math.isfinite(analyzer.watch.curve.peak.load):
                raise Refused("The beam has not been loaded yet.")
            yield from core.record(CrackSeen(core.time))


def _may(core: Core, trigger: Trigger) -> None:
    if trigger not in TRANSITIONS[core.state]:
        raise Refused(f"{trigger} is not possible while the test is in the state {core.state}.")
    if "load" in core.progress.voided:
        raise Refused("The load has lost its zero. Take all load off the beam, and zero again.")
    for name in ("load", "stroke"):
        if (late := core.progress.pc_late(name, core.time)) and core.analyzer.value(name) is None:
            raise Refused(f"Not possible while {late}.")
    core.loading.require_readings(core.analyzer.value("load"))
    if core.progress.lifted:
        raise Refused(f"{', '.join(core.progress.lifted)} is off the beam. Re-seat it first.")


def _set_off(core: Core, trigger: Trigger) -> Outputs:
    if trigger in (Trigger.JOG, Trigger.START, Trigger.RESUME) and not core.progress.steps:
        core.loading.approach(core.steady())
    if core.state not in MOVING:
        yield from core.loading.set_off()
    yield from core.go(trigger)


def _start(core: Core, command: Command) -> Outputs:
    if core.progress.started:
        raise Refused("The test has started already.")
    _may(core, Trigger.START)
    if faults := [item.text for item in checklist(core.analyzer) if item.blocking and not item.ok]:
        raise Refused(" ".join(faults))
    core.loading.require_room()
    with contextlib.suppress(*[Questioned] * command.confirmed):
        core.loading.require_unloaded(core.analyzer.conditioner.zeros["load"])
    yield from _set_off(core, Trigger.START)


def _resume(core: Core, command: Command) -> Outputs:
    progress, loading = core.progress, core.loading
    if progress.done:
        raise Refused("The method is complete. Unload, or finish the test.")
    if not progress.started:
        _may(core, Trigger.RESET)
        loading.allow_retreat()
        yield from _set_off(core, Trigger.RESET)
        return
    _may(core, Trigger.RESUME)
    loading.require_room()
    waiting = core.state is State.WAITING
    if waiting and progress.pending and not command.confirmed:
        raise Questioned(f"Still to do: {', '.join(map(str, progress.pending))}. Go on without it?")
    if progress.interruption:
        question = loading.question(progress.interruption.left, core.steady())
        yield from core.compare()
        if progress.doubted and not command.confirmed:
            raise Questioned(question)
    yield from _set_off(core, Trigger.RESUME)
    loading.go_on()
    if waiting:
        yield from core.next_step(EndedBy.OPERATOR)


def _untouched(core: Core, by: str) -> Outputs:
    """It moves nothing. It takes the flag off, unless the readings speak against it."""
    paused = core.progress.interruption
    if not (paused and paused.doubted) or core.progress.done or core.state in MOVING:
        raise Refused("There is nothing to answer: the test is not waiting after a change while it was down.")
    steady, is_loaded = core.steady(), core.expected.is_loaded
    load = steady.require("load") - steady.zeros["load"]
    if is_loaded(-load) or (is_loaded(paused.left.load) and not is_loaded(load)):
        raise Refused(
            Message(
                "The load has gone from {:.1f} to {:z.1f}, as it does when an amplifier takes a new "
                "zero. So k_b stays flagged. Look at the rig before you resume.",
                kN(paused.left.load / 1e3),
                kN(load / 1e3),
            )
        )
    yield from core.record(Untouched(core.time, by, load, steady.zeroed("stroke")))


def _unload(core: Core, command: Command) -> Outputs:
    _may(core, Trigger.UNLOAD)
    if core.progress.hands_on and not command.confirmed:
        moves = "beam" if core.setup.manual else "ram"
        raise Questioned(f"Unloading moves the {moves}. Are all hands clear of the beam?")
    core.loading.allow_retreat()
    core.loading.plan_unloading()
    yield from _set_off(core, Trigger.UNLOAD)


def _jog(core: Core, distance: float) -> Outputs:
    _may(core, Trigger.JOG)
    core.loading.plan_jog(distance)
    yield from _set_off(core, Trigger.JOG)


def _retract(core: Core, command: Command, distance: float) -> Outputs:
    """Once the test has started, a jog only ever goes away from the beam."""
    if core.state is State.RUNNING:
        raise Refused("Hold the test and unload the beam before retracting the ram.")
    _may(core, Trigger.UNLOAD)
    core.loading.plan_retracting(distance)
    load = core.analyzer.value("load") or 0.0
    if core.expected.is_loaded(load) and not command.confirmed:
        raise Questioned(
            Message(
                "The beam still carries {:.1f}, which would come off fast. Unload first. Retract all "
                "the same, with all hands clear?",
                kN(load / 1e3),
            )
        )
    if core.progress.hands_on and not command.confirmed:
        raise Questioned("Retracting moves the ram. Are all hands clear of the beam?")
    core.loading.allow_retreat()
    yield from _set_off(core, Trigger.UNLOAD)


def _finish(core: Core) -> Outputs:
    progress = core.progress
    yield from core.wind_up()
    yield from core.go(Trigger.STOP, Because.FINISHED)
    unfinished = Outcome.TRIPPED if progress.standing.tripped else Outcome.STOPPED
    yield from core.record(Closed(core.time, Outcome.COMPLETED if progress.done else unfinished))
