"""Whether a ram is as a broken-off recording left it. docs/safety.md says what the operator sees."""

import math

from daq.analysis.live.curve import Curve
from daq.analysis.record.failure import FIRST_STAGE
from daq.events.event import FoundChanged, LeftAt
from daq.events.orders import Move, Order
from daq.messages import Message, kN, mm
from daq.signals.steady import Steady

PLAY = 0.05  # mm
OVERRUN = 1.3  # times the last recorded move: its renewal may have been sent and not recorded
TREND_REACH = 1.7  # times its length: beyond that, the secant says more than the trend
HALTING = 0.25  # of the trend: the travel from the middle of the last frame to a standstill
RELAXATION = 0.02  # of the load
# Concrete creeps by about as much in each tenfold of time. Past the most, a new zero could hide too much.
CREEP, MOST_CREEP = 0.01, 0.03


def left_at(curve: Curve, stroke_zero: float, order: Order | None) -> LeftAt | None:
    last, (gained, moved) = curve.now, curve.trend
    if not math.isfinite(last.load + last.travel):
        return None
    moved = 0.0 if math.isnan(moved) else moved
    ahead = order.position - stroke_zero - last.travel if isinstance(order, Move) else HALTING * moved
    along_trend = gained * moved > 0 and abs(ahead) < TREND_REACH * abs(moved)
    slope = gained / moved if along_trend else curve.peak.load / max(curve.furthest, 0.1 * PLAY)
    return LeftAt(last.load, last.travel, slope * ahead, ahead)


def play(left: LeftAt) -> float:
    """How far the ram may be from where it was left."""
    return PLAY + OVERRUN * abs(left.stroke_ahead)


def unexplained(change: float, left: LeftAt) -> float:
    """The size of a change in load, less what creep can do under a ram or a jack that stands.

    A beam relaxes by a share of its load. It recovers by that share of the load that has been taken off it.
    """
    share = min(CREEP * math.log10(1 + left.down), MOST_CREEP)
    return abs(change) - share * max(left.load if change < 0 else left.peak - left.load, 0.0)


def compare(time: float, left: LeftAt, steady: Steady, seating_load: float) -> FoundChanged | None:
    load, stroke = steady.zeroed("load"), steady.zeroed("stroke")
    if load is None or stroke is None or left.stroke is None:
        return None
    moved = stroke - left.stroke
    gained = left.load_ahead * min(max(moved / (left.stroke_ahead or math.inf), 0.0), OVERRUN)
    allowed = max(seating_load, RELAXATION * left.load) + 0.25 * abs(gained)
    in_place = abs(moved) <= play(left)
    if in_place and unexplained(load - left.load - gained, left) <= allowed:
        return None
    return FoundChanged(
        time, load, stroke, in_place and load < (1 - FIRST_STAGE) * (left.load + min(gained, 0.0))
    )


def question(left: LeftAt, steady: Steady) -> Message:
    load, stroke = (steady.require(name) - steady.zeros[name] for name in ("load", "stroke"))
    return Message(
        "The test was left at {:.1f} and {:.2f}, and now reads {:z.1f} and {:z.2f}. Look whether "
        "the beam has cracked or broken. If the load cell or the controller has a new zero, the "
        "limits are wrong too: restore it first. Go on all the same?",
        kN(left.load / 1e3),
        mm(left.stroke or 0.0),
        kN(load / 1e3),
        mm(stroke),
    )
