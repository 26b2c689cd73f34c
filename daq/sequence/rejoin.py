"""The way back into a step after a pause, in which the ram may have moved and the rig been restarted.

docs/safety.md says what the operator sees. A recording cannot tell whether the ram moved or its
controller's zero did, so the stroke is judged by what the beam could show at the present load.
"""

import math
from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING

from daq.analysis.failure import FIRST_STAGE
from daq.sequence import motions
from daq.sequence.commands import Move, Order
from daq.stream import Event, Json

if TYPE_CHECKING:
    from daq.sequence.core import Core

PLAY = 0.05  # mm
OVERRUN = 1.3  # times the last recorded move: its renewal may have been sent and not recorded
TREND_REACH = 1.7  # times its length: beyond that, the secant says more than the trend
HALTING = 0.25  # of the trend: the travel from the middle of the last frame to a standstill
RELAXATION = 0.02  # of the load

Frames = Iterator[Event | Order | None]  # None: that is all for this frame


def left_at(core: "Core", order: Json) -> Json:
    """Where the recording ends, and what the ram still had to do under the last recorded order."""
    curve, zero = core.analyzer.curve, core.analyzer.conditioner.zeros["stroke"]
    last, (gained, moved) = curve.now, curve.trend
    if not core.progress.step or core.progress.done or not math.isfinite(last.load + last.travel):
        return {}
    moved = 0.0 if math.isnan(moved) else moved
    ahead = order["position"] - zero - last.travel if "position" in order else HALTING * moved
    along_trend = gained * moved > 0 and abs(ahead) < TREND_REACH * abs(moved)
    slope = gained / moved if along_trend else curve.peak.load / max(curve.furthest, 0.1 * PLAY)
    return {"load_N": last.load, "stroke_mm": last.travel, "ahead_N": slope * ahead, "ahead_mm": ahead}


def _play(left: Json) -> float:
    return float(PLAY + OVERRUN * abs(left["ahead_mm"]))


def _now(core: "Core") -> tuple[float, float]:
    readings, zeros = core.instruments.calibrated(), core.analyzer.conditioner.zeros
    return readings["load"] - zeros["load"], readings["stroke"] - zeros["stroke"]


def compare(core: "Core") -> Iterator[Event | Order]:
    """Until a reopened test goes on: records it, if the rig is not as it was left."""
    left, expected = core.progress.left_at, core.expected
    if not left or core.progress.changed:
        return
    load, stroke = _now(core)
    moved = stroke - left["stroke_mm"]
    gained = left["ahead_N"] * min(max(moved / (left["ahead_mm"] or math.inf), 0.0), OVERRUN)
    allowed = max(expected.seating_load, RELAXATION * left["load_N"]) + 0.25 * abs(gained)
    if abs(moved) > _play(left) or abs(load - left["load_N"] - gained) > allowed:
        fell = abs(moved) <= _play(left) and load < (1 - FIRST_STAGE) * (left["load_N"] + min(gained, 0.0))
        yield from core.emit("changed", load_N=load, stroke_mm=stroke, fell=fell)


def question(core: "Core") -> str:
    left, (load, stroke) = core.progress.left_at, _now(core)
    return (
        f"The test was left at {left['load_N'] / 1e3:.1f} kN and {left['stroke_mm']:.2f} mm, and now reads "
        f"{load / 1e3:z.1f} kN and {stroke:z.2f} mm. Look whether the beam has cracked or broken. If the "
        "load cell or the controller has a new zero, the limits are wrong too: restore it first. "
        "Go on all the same?"
    )


def starting_point(core: "Core") -> tuple[float, float]:
    """The load and stroke that the next step counts from. A ram that was parked in a hold has neither."""
    run, load = core.progress.step, core.pilot.load
    parked = core.progress.changed and load < core.expected.seating_load / 2
    if run and parked and core.method.steps[run.index].control == "hold":
        return run.start_load, run.start_stroke
    return load, core.analyzer.frame[1]


def way_back(core: "Core") -> Frames:
    """Nothing here moves the ram in a hold that asks for something."""
    progress, pilot, expected, motion = core.progress, core.pilot, core.expected, core.motion
    run = progress.step
    if not (run and motion):
        return
    if progress.changed:
        yield from _rebase(core)
    reloads = isinstance(motion, motions.Wait) and run.unloaded
    reloads &= pilot.load < run.start_load - expected.seating_load
    pushes = isinstance(motion, motions.Cycles) or (isinstance(motion, motions.Ramp) and motion.rising)
    touching = pilot.load >= expected.seating_load / 2
    if (pushes or reloads) and not touching:
        seat = motions.Seat(pilot, expected, max(0.0, -core.analyzer.frame[1]))
        core.instruments.contact.begin(core.instruments.calibrated())
        if (outcome := (yield from _run(core, seat))) != motions.SEATED:
            yield from core.trip(outcome)
            return
        touching = True
        if progress.changed:
            yield from _rebase(core)
    if progress.changed and touching:
        yield from core.emit("rejoined")
    if reloads:
        ramp = motions.LoadRamp(pilot, expected, run.start_load, motions.brisk(run.start_load, expected))
        if (yield from _run(core, ramp)) == motions.RUNAWAY:
            yield from core.trip("the beam no longer takes the load of this hold")
            return
    motion.restart()


def _run(core: "Core", motion: motions.Seat | motions.LoadRamp) -> Generator[Event | Order | None, None, str]:
    def unseen() -> str | None:
        contact, readings = core.instruments.contact, core.instruments.calibrated()
        return contact.unseen_load(readings) if isinstance(motion, motions.Seat) else None

    while isinstance(outcome := unseen() or motion.tick(), Move):
        yield from (outcome, None)
    yield from core.rest()
    yield None
    return outcome


def _rebase(core: "Core") -> Frames:
    """A beam unloads between two lines: straight down, and straight back to the origin."""
    left, (load, stroke) = core.progress.left_at, (core.pilot.load, core.analyzer.frame[1])
    seating = core.expected.seating_load
    secant = left["stroke_mm"] * max(load, 0.0) / max(left["load_N"], seating)
    low, high = sorted((secant, left["stroke_mm"]))
    clear = load < seating / 2
    if stroke > high + _play(left) or (stroke < low - _play(left) and not clear):
        yield from core.rest()
        zero = core.analyzer.conditioner.zeros["stroke"] + stroke - secant
        yield from core.emit("zero", why="reopen", zeros={"stroke": zero})
        yield from (None, None)  # until a whole frame has the new zero
