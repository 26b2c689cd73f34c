"""What must be true before a test may start."""

import datetime
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from daq.analysis.analyzer import Analyzer
from daq.analysis.record.camera_log import CameraLog
from daq.events.samples import FRAME
from daq.files import units
from daq.files.rig import Rig
from daq.messages import Message, mm
from daq.procedure.expectation import Expectation

NEEDED_TRAVEL = 2.0  # mm that a crack gauge must have left
SHIFTED_WIDTH = 0.02  # mm
SHIFTED_STRAIN = 100e-6
PICTURES_FOR = 7200.0  # s
SLOWEST_CONTROL = 20.0  # Hz
RATE_MARGIN = 0.9  # for the error of a measured rate
DOUBTED_ZERO = Message(
    "The ram may have been on the beam at the zeroing. Jog it back {}, and zero again.", mm(0.5)
)


@dataclass(frozen=True)
class Item:
    """One that is not `ok` says what is wrong, or with None what could not be checked.

    A fault that is `blocking` stops the start. The page offers none either while there is one to `override`.
    """

    ok: bool | None
    text: str
    blocking: bool = False
    override: str | None = None  # the channel
    reverse: str | None = None  # the gauge, where that is the cure
    asks: bool = False  # the operator is to act now


def overdue(rig: Rig, today: datetime.date) -> list[str]:
    return [
        f"The calibration of {name} was due on {channel.due}."
        for name, channel in rig.channel.items()
        if channel.due and channel.due < today
    ]


def too_slow_for_control(rig: Rig, name: str, rate: float) -> str | None:
    """Why the channel is, at this measured rate of new readings."""
    if rig.manual or name not in ("load", "stroke") or rate >= RATE_MARGIN * min(SLOWEST_CONTROL, rig.rate):
        return None
    return (
        f"gives a new reading only {rate:.2g} times a second, which is too slow to control the ram by. "
        f"Set its instrument to measure at {SLOWEST_CONTROL:g} Hz or more."
    )


def unfit(rig: Rig, names: Iterable[str]) -> Iterator[str]:
    for name in names:
        if (held := rig.channel[name].certificate) and not rig.certified(name):
            yield f"{name} has been changed since its calibration of {held.date}."
        elif held and not held.passed:
            yield Message("{} did not pass its calibration: {}.", name, held.in_words)


def _from_zero(analyzer: Analyzer) -> dict[str, float]:
    """The last frame's readings. It takes two frames until a whole one has a new zero."""
    fresh = [name for name, at in analyzer.progress.zeroed_at.items() if analyzer.time <= at + 2 * FRAME]
    return {
        name: 0.0 if name in fresh and not math.isnan(value) else value
        for name, value in zip(analyzer.index, analyzer.frame, strict=True)
    }


def unzeroed(analyzer: Analyzer) -> list[str]:
    """Why the channels need zeroing, if they do."""
    progress, setup = analyzer.progress, analyzer.setup
    if not progress.zeroed_at:
        return ["The channels are not zeroed yet."]
    if progress.voided:
        return ["A device has restarted with a new zero. Zero the channels again."]
    assert analyzer.section and setup.method
    expected = Expectation.of(analyzer.section, setup.method).with_noise(analyzer.watch.curve.scatter.swing)
    readings = _from_zero(analyzer)
    if setup.manual and readings["load"] > 0.2 * expected.cracking_load:
        return []  # someone has begun to load, and a new zero would be wrong. The start asks about it
    allowed = {c.name: (-SHIFTED_STRAIN, SHIFTED_STRAIN) for c in setup.columns if c.kind == "strain"}
    for name, gauge in analyzer.gauges.items():
        most = SHIFTED_WIDTH + 2 * gauge.smoothed.scatter.swing * gauge.rough
        allowed[name] = (-most, most)
    allowed["load"] = (-expected.seating_load, math.inf)  # a rise may be the ram on the beam
    reasons = []
    for name, value in readings.items():
        low, high = allowed.get(name, (-math.inf, math.inf))
        if name not in progress.zeroed_at and not math.isnan(value):
            reasons.append(f"{name} gave no reading when the channels were zeroed. Zero them again.")
        elif value < low or value > high:
            reasons.append(f"{name} has shifted from its zero. Take any shunt off, or zero again.")
    return reasons


def checklist(analyzer: Analyzer) -> list[Item]:
    progress, conditioner, rig = analyzer.progress, analyzer.conditioner, analyzer.setup.rig
    if rig is None:  # another program reads the instruments
        return []
    down = [
        f"{device.name} is down: {device.detail}" for device in progress.devices.values() if not device.ok
    ]
    dead, tight, unranged = [], [], []
    for name, reading in _from_zero(analyzer).items():
        value = reading + conditioner.zeros[name]
        ends = rig.channel[name].limits(rig.kind_of(name))
        if name in conditioner.off:
            continue
        if math.isnan(value):
            dead.append(f"{name} gives no reading. Check its cable.")
        elif ends and name != "load":
            span = ends[1] - ends[0]
            needed = min(NEEDED_TRAVEL, span / 2) if name in analyzer.gauges else 0.1 * span
            if name in analyzer.gauges and analyzer.gauges[name].sign < 0:
                value = ends[0] + ends[1] - value
            if not ends[0] + 0.02 * span <= value <= ends[1] - needed:
                tight.append(f"{name} is too near the end of its range. Move it in its holder.")
        elif rig.kind_of(name) == "length" and name != "stroke":
            unranged.append(name)
    answers = [_item("Every device answers", down)] if progress.devices else []
    return [
        *answers,
        _item("Every channel reads", dead),
        *_slow_control(rig, analyzer),
        *_travel(tight, unranged),
        _item("The disk has room", ["The disk is nearly full. Free some space."] * progress.disk_low),
        _item("The channels are zeroed", unzeroed(analyzer)),
        *[Item(False, DOUBTED_ZERO)] * progress.zero_doubted,
        *(_camera(analyzer.camera) if rig.camera else ()),
        *_presses(analyzer),
        *_shunts(rig, analyzer),
        *_dates(rig, analyzer),
        *(Item(False, words) for words in unfit(rig, analyzer.index)),
    ]


def _item(fine: str, faults: list[str], blocking: bool = True) -> Item:
    return Item(not faults, " ".join(faults) or fine, blocking)


def _slow_control(rig: Rig, analyzer: Analyzer) -> Iterator[Item]:
    for name, row in analyzer.index.items():
        quality = analyzer.meter.quality(row) if analyzer.meter else None
        if quality and (why := too_slow_for_control(rig, name, quality.rate)):
            yield Item(False, f"{name} {why}")


def _travel(tight: list[str], unranged: list[str]) -> list[Item]:
    if tight or not unranged:
        return [_item("The gauges have travel left", tight)]
    return [Item(None, f"Travel left not checked: the rig file gives no range for {', '.join(unranged)}")]


def _camera(log: CameraLog) -> Iterator[Item]:
    """Nothing here blocks the start, since the method does not need the camera."""
    if log.status and not log.status.ok:
        yield Item(False, f"Camera: {log.status.detail}")
    elif log.reference is None:
        yield Item(None, "No picture from the camera yet. It needs one of the unloaded beam")
    else:
        yield Item(True, "The camera has a picture of the unloaded beam")
    if log.reference and (room := log.reference.room) is not None:
        short = f"The disk has room for {room / 60:.0f} min of pictures. Free some space, or take fewer."
        yield _item("The disk has room for 2 h of pictures", [short] * (room < PICTURES_FOR), blocking=False)


def _presses(analyzer: Analyzer) -> Iterator[Item]:
    progress = analyzer.progress
    for name, gauge in analyzer.gauges.items():
        press = progress.presses.get(name)
        if progress.pressing and progress.pressing.channel == name:
            yield Item(None, f"Push the plunger of {name} in now, as a closing crack would", asks=True)
        elif press and not press.moved:
            yield Item(
                False, f"{name} did not move when pressed. Check its cable, and that it is the right gauge."
            )
        elif press and gauge.sign * press.moved > 0:
            yield Item(False, f"{name} read more when pushed in, so it is backwards.", reverse=name)
        elif press:
            yield Item(True, f"{name} moves the right way" + ", now that it is reversed" * (gauge.sign < 0))
    asked = {*progress.presses, progress.pressing and progress.pressing.channel}
    if unpressed := [name for name in analyzer.gauges if name not in asked]:
        yield Item(None, f"Not pressed yet: {', '.join(unpressed)}")


def _shunts(rig: Rig, analyzer: Analyzer) -> Iterator[Item]:
    progress = analyzer.progress
    for name in (name for name in analyzer.index if rig.channel[name].shunt):
        if (check := progress.shunts.get(name)) is None:
            yield Item(None, f"No shunt check of {name} yet")
            continue
        by = f"{check.error_percent:+.2f} %"
        if check.ok:
            yield Item(True, f"{name} passed its shunt check: {by}")
        elif name in progress.overrides:
            yield Item(
                False, f"{name} failed its shunt check by {by}. Overridden: {progress.overrides[name].reason}"
            )
        else:
            cure = Message(
                "It should read {}. Check its cable and calibration, and that the shunt is on. Then "
                "check again.",
                units.stated(rig.channel[name].shunt or ""),
            )
            yield Item(False, Message("{} FAILED its shunt check by {}. {}", name, by, cure), override=name)


def _dates(rig: Rig, analyzer: Analyzer) -> Iterator[Item]:
    standing = [name for name in analyzer.index if not any(unfit(rig, [name]))]
    dated = [name for name in standing if rig.channel[name].due]
    undated = [name for name in standing if name not in dated]
    late = overdue(rig, datetime.datetime.fromisoformat(analyzer.setup.started).date())
    if dated or late:
        whose = f" of {', '.join(dated)}" * (len(dated) < len(analyzer.index))
        yield _item(f"The calibrations{whose} are in date", late, blocking=False)
    if undated:
        whose = f" for {', '.join(undated)}" * bool(dated)
        yield Item(None, f"Calibration dates not checked: the rig file gives none{whose}")
