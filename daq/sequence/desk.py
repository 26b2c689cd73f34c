"""The operator's commands, and the conditions under which the core takes each."""

import math

from daq.errors import Refused
from daq.sequence import motions, rejoin
from daq.sequence.checklist import checklist
from daq.sequence.commands import Command, Release
from daq.sequence.core import OPERATOR, Core, Outputs
from daq.sequence.instruments import Questioned, length
from daq.sequence.states import MOVING, TRANSITIONS, State, Trigger

MAX_JOG = 50.0  # mm


def obey(core: Core, command: Command) -> Outputs:
    """Raises Refused before any order, if at all. Refused or not, the caller records the command."""
    name, state, instruments = command.command, core.state, core.instruments
    if core.progress.closed and name != "stop":
        raise Refused("This test is closed.")
    if name in ("zero", "shunt") and state is not State.SETUP:
        raise Refused(f"{name} is possible only before the test, with the ram at rest.")
    if name in ("lift", "reseat", "mount") and state in MOVING:
        raise Refused("Hold the test before touching a gauge.")
    match name:
        case "stop":
            yield from core.go(Trigger.STOP, command.text or "stopped by the operator")
        case "hold":
            yield from core.go(Trigger.HOLD, "held by the operator")
        case "start":
            yield from _start(core)
        case "resume":
            yield from _resume(core, command)
        case "unload":
            yield from _unload(core, command)
        case "jog":
            yield from _jog(core, length(command))
        case "next":
            if state is not State.RUNNING or not core.progress.step or core.progress.step.asked:
                raise Refused("Only a step that is running can be ended early.")
            yield from core.next_step(OPERATOR)
        case "finish":
            yield from _finish(core)
        case "zero":
            yield from core.record(instruments.zero())
        case "microscope":
            yield from core.record(instruments.microscope(command, state not in MOVING))
        case "shunt" | "mount" | "lift" | "reseat":
            yield from core.record(getattr(instruments, name)(command))
        case "note":
            yield from core.emit("note", text=command.text or "")
        case "crack":
            if not math.isfinite(core.analyzer.curve.peak.load):
                raise Refused("The beam has not been loaded yet.")
            yield from core.emit("crack_seen")


def _may(core: Core, trigger: Trigger) -> None:
    if trigger not in TRANSITIONS[core.state]:
        raise Refused(f"{trigger} is not possible while the test is in the state {core.state}.")
    if math.isnan(sum(core.latest) + core.analyzer.frame[0] + core.pilot.position):
        raise Refused("The load or the stroke gives no reading. Restore it first.")
    if core.pilot.load == core.pilot.stuck_at:
        raise Refused("The load reading is still frozen. Restore it first.")
    if core.progress.lifted:
        raise Refused(f"{', '.join(core.progress.lifted)} is off the beam. Re-seat it first.")


def _set_off(core: Core, trigger: Trigger) -> Outputs:
    if trigger in (Trigger.JOG, Trigger.START, Trigger.RESUME) and not core.progress.steps:
        core.instruments.approach()
    if core.state not in MOVING:
        yield Release()
        core.pilot.forget()
        core.guard.stand()
    yield from core.go(trigger)


def _start(core: Core) -> Outputs:
    _may(core, Trigger.START)
    blocks = [
        item["text"] for item in checklist(core.analyzer, core.rig) if item["blocking"] and not item["ok"]
    ]
    if blocks:
        raise Refused(" ".join(blocks))
    _within_limits(core)
    if core.latest[0] > 0.2 * core.expected.cracking_load:
        raise Refused(
            f"The load already reads {core.latest[0] / 1e3:.1f} kN. Take the shunt off, or back the ram off."
        )
    risen = core.instruments.contact.free_load - core.analyzer.conditioner.zeros["load"]
    if risen > core.expected.seating_load:
        raise Refused(
            f"The load reading has risen by {risen / 1e3:.1f} kN with the ram at rest. "
            "Take any shunt off, or zero again."
        )
    yield from _set_off(core, Trigger.START)


def _within_limits(core: Core) -> None:
    core.guard.restore()
    if reason := core.guard.standing_breach(*core.latest):
        core.guard.allow_retreat(*core.latest)
        raise Refused(f"Not possible while {reason}. Unload, or jog back.")


def _resume(core: Core, command: Command) -> Outputs:
    progress = core.progress
    if progress.done:
        raise Refused("The method is complete. Unload, or finish the test.")
    if not progress.started:
        _may(core, Trigger.RESET)
        core.guard.allow_retreat(*core.latest)
        yield from _set_off(core, Trigger.RESET)
        return
    _may(core, Trigger.RESUME)
    _within_limits(core)
    waiting = core.state is State.WAITING
    if waiting and progress.pending and not command.confirmed:
        raise Questioned(f"Still to do: {', '.join(progress.pending)}. Go on without it?")
    if progress.left_at:
        core.instruments.require("load", "stroke")
        yield from rejoin.compare(core)
    if progress.changed and not command.confirmed:
        raise Questioned(rejoin.question(core))
    yield from _set_off(core, Trigger.RESUME)
    core.way_back = rejoin.way_back(core)
    if waiting:
        yield from core.next_step(OPERATOR)
    elif core.motion:
        core.motion.restart()


def _unload(core: Core, command: Command) -> Outputs:
    _may(core, Trigger.UNLOAD)
    if core.progress.hands_on and not command.confirmed:
        raise Questioned("Unloading moves the ram. Are all hands clear of the beam?")
    expected = core.expected
    core.guard.allow_retreat(*core.latest)
    rate = motions.brisk(core.latest[0], expected)
    core.detour = motions.LoadRamp(core.pilot, expected, min(expected.seating_load, core.pilot.load), rate)
    yield from _set_off(core, Trigger.UNLOAD)


def _jog(core: Core, distance: float) -> Outputs:
    _may(core, Trigger.JOG)
    limits, goal = core.rig.limits, core.latest[1] + distance
    if abs(distance) > MAX_JOG:
        raise Refused(f"A jog is at most {MAX_JOG:g} mm.")
    if (goal > limits.stroke_max and distance > 0) or (goal < limits.stroke_min and distance < 0):
        raise Refused("That jog would pass the stroke limit.")
    core.detour = motions.Jog(core.pilot, core.latest[1], distance)
    yield from _set_off(core, Trigger.JOG)


def _finish(core: Core) -> Outputs:
    progress = core.progress
    yield from core.go(Trigger.STOP, "ended by the operator")
    yield from core.emit(
        "end", outcome="completed" if progress.done else "tripped" if progress.tripped else "stopped"
    )
