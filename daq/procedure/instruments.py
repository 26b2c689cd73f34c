"""The operator's work on the instruments: zeroing, the microscope, mounting and re-seating.

Each function checks a command and returns the event that records it. It changes nothing.
"""

from daq.analysis.analyzer import Analyzer
from daq.analysis.health import faults, present_fault
from daq.analysis.live.gauge import CrackGauge
from daq.errors import InputError, Questioned, Refused, suggest
from daq.events import event as e
from daq.events.commands import Command
from daq.events.faults import Fault
from daq.events.outcomes import Task
from daq.events.states import MOVING
from daq.files import units
from daq.messages import Message, kN, mm
from daq.procedure.expectation import Expectation
from daq.signals.resting import GAUGE_ENOUGH
from daq.signals.steady import RecentSamples, Steady

SHUNT_TOLERANCE = 0.01
PLAUSIBLE_DIFFERENCE = 0.15  # mm between the microscope and a mounted gauge
PLAUSIBLE_WIDTH = 2.0
NEARER = 0.03  # mm
LOAD_ENOUGH = 0.0005  # of the cracking load, as the uncertainty of its zero
PRESSED = 0.15  # mm
PRESS_WITHIN = 60.0  # s


def rested(analyzer: Analyzer, recent: RecentSamples) -> Steady:
    enough, section = dict.fromkeys(analyzer.gauges, GAUGE_ENOUGH), analyzer.section
    if section:
        enough["load"] = LOAD_ENOUGH * section.load(section.cracking_moment)
    return recent.rested(analyzer.conditioner, enough, analyzer.progress.standing.since)


def length(command: Command) -> float:
    try:
        return units.quantity(command.value or "", "length")
    except InputError as error:
        raise Refused(str(error)) from None


def _named(command: Command, among: list[str], default: str | None = None) -> str:
    name = command.channel or default
    if name is None or name not in among:
        hint = suggest(name or "", among) if among else "None is waiting for it."
        raise Refused(f"{command.command} does not apply to {name or 'an unnamed channel'}. {hint}")
    return name


def _asked(analyzer: Analyzer, task: Task) -> list[str]:
    return [ask.gauge for ask in analyzer.progress.pending if ask.task is task]


def zero(
    analyzer: Analyzer, steady: Steady, load_offset: float, expected: Expectation, confirmed: bool
) -> e.ChannelsZeroed:
    rig, progress = analyzer.setup.rig, analyzer.progress
    if progress.started:  # only what has lost its zero
        if not confirmed:
            raise Questioned("A zero taken under load spoils every later reading. Is all load off the beam?")
        return e.ChannelsZeroed(
            analyzer.time, {name: steady.require(name) for name in sorted(progress.voided)}
        )
    reads = Message("The load cell reads {:.1f}, too much for an offset.", kN(load_offset / 1e3))
    if (
        rig
        and not rig.manual
        and abs(load_offset) > max(0.2 * expected.cracking_load, 0.005 * rig.limits.load)
    ):
        raise Refused(Message("{} Take the shunt off, or back the ram off.", reads))
    if analyzer.setup.manual and abs(load_offset) > 0.2 * expected.cracking_load and not confirmed:
        raise Questioned(Message("{} Is the jack clear of the beam, and any shunt off?", reads))
    off = analyzer.conditioner.off - progress.voided
    zeros = {name: value for name, value in steady.calibrated.items() if name not in off}
    return e.ChannelsZeroed(analyzer.time, zeros | {"load": load_offset})


def shunt(analyzer: Analyzer, steady: Steady, command: Command) -> e.ShuntChecked:
    rig = analyzer.setup.rig
    stored = {n: rig.channel[n].value_of("shunt", rig.kind_of(n)) for n in analyzer.index} if rig else {}
    expected = {name: value for name, value in stored.items() if value}
    name = _named(command, list(expected))
    if not analyzer.progress.zeroed_at:
        raise Refused("Zero the channels first, with the shunt off.")
    error = (steady.require(name) - steady.zeros[name]) / expected[name] - 1
    return e.ShuntChecked(analyzer.time, name, 100 * error, abs(error) <= SHUNT_TOLERANCE)


def override(analyzer: Analyzer, command: Command) -> e.ShuntOverridden:
    failed = sorted(analyzer.progress.failed_shunts)
    name = _named(command, failed, failed[0] if failed else None)
    if not (reason := (command.text or "").strip()):
        raise Refused("Say why the test may go on all the same. The reason goes on the record.")
    return e.ShuntOverridden(analyzer.time, name, reason)


def microscope(analyzer: Analyzer, steady: Steady, command: Command) -> e.MicroscopeRead:
    asked = _asked(analyzer, Task.MICROSCOPE)
    name = _named(command, list(analyzer.gauges), asked[0] if asked else "crack1")
    gauge, width = analyzer.gauges[name], length(command)
    if not 0 <= width <= 25:
        raise Refused(
            Message(
                "A crack width lies between {}. Check the reading and its unit.", mm(0, 25).parted_by(" and ")
            )
        )
    scatter = None
    if gauge.reading and name not in asked:  # a correction of what was typed before
        time, shown, before = gauge.reading.read_at, gauge.reading.shown, gauge.reading.width
        scatter = gauge.reading.scatter
        now = analyzer.value(name)
        fresh = now is not None and abs(width - gauge.width(now)) < min(NEARER, abs(width - before) - NEARER)
        if fresh and not command.confirmed:
            raise Questioned(
                Message(
                    "{:.3f} looks like the crack as it is now. It would replace the earlier reading of "
                    "{:.3f}, which is right only if that was mistyped. Replace it?",
                    mm(width),
                    mm(before),
                )
            )
    elif analyzer.progress.state in MOVING:
        raise Refused("Hold the test before reading the crack.")
    elif name in analyzer.conditioner.off:
        time, shown = analyzer.time, analyzer.progress.lifted.get(name, 0.0)
    else:
        time, shown, scatter = analyzer.time, steady.zeroed(name), steady.scatter.get(name)
    trusted = shown is not None and not gauge.later and not present_fault(analyzer, gauge)
    own = gauge.sign * (shown or 0.0)
    differs = trusted and abs(width - own) > PLAUSIBLE_DIFFERENCE
    if (differs or width > PLAUSIBLE_WIDTH) and not command.confirmed:
        against = Message("{} shows {:.3f}", name, mm(own)) if differs else "that is very wide"
        raise Questioned(Message("You entered {:.3f}, but {}. Is the reading right?", mm(width), against))
    # A dead gauge cannot be corrected, but a second one can still start from the reading.
    return e.MicroscopeRead(analyzer.time, name, width, shown, time, command.at_notch, scatter=scatter)


def mount(analyzer: Analyzer, steady: Steady, command: Command) -> e.GaugeMounted:
    waiting = _asked(analyzer, Task.MOUNT)
    name = _named(command, waiting, waiting[0] if waiting else None)
    return e.GaugeMounted(analyzer.time, name, steady.require(name))


def lift(analyzer: Analyzer, steady: Steady, command: Command) -> e.GaugeLifted:
    movable = [c.name for c in analyzer.setup.columns if c.kind == "length" and c.name != "stroke"]
    name = _named(command, [name for name in movable if name not in analyzer.conditioner.off])
    shown, gauge = steady.require(name) - steady.zeros[name], analyzer.gauges.get(name)
    if gauge and (width := _should_show(analyzer, steady, gauge, shown)) is not None:
        return e.GaugeLifted(analyzer.time, name, gauge.sign * (width - gauge.correction), mended=True)
    return e.GaugeLifted(analyzer.time, name, shown)


def _should_show(analyzer: Analyzer, steady: Steady, gauge: CrackGauge, shown: float) -> float | None:
    """The width at a faulty gauge, if its slip was measured or another gauge tells."""
    fault = present_fault(analyzer, gauge)
    if fault is Fault.SLIPPED:
        slip = faults(analyzer, gauge)[fault]
        made_good = gauge.reading is not None and gauge.reading.read_at > slip.since
        return gauge.width(shown) - slip.size * (not made_good)
    for twin in analyzer.twins(gauge) if fault and fault is not Fault.REVERSED else ():
        if (other := steady.zeroed(twin.name)) is not None and twin.adjusted and not faults(analyzer, twin):
            return twin.face_width(other) / gauge.to_face
    return None


def reseat(analyzer: Analyzer, steady: Steady, command: Command) -> e.GaugeReseated | e.GaugeGivenUp:
    lifted = analyzer.progress.lifted
    name = _named(command, list(lifted), next(iter(lifted), None))
    if name in steady.calibrated:
        return e.GaugeReseated(analyzer.time, name, steady.calibrated[name] - lifted[name])
    if not command.confirmed:
        raise Questioned(f"{name} gives no reading. Go on without it for the rest of the test?")
    return e.GaugeGivenUp(analyzer.time, name)


def press(analyzer: Analyzer, steady: Steady, command: Command) -> e.PressAsked:
    name = _named(command, list(analyzer.gauges), "crack1")
    return e.PressAsked(analyzer.time, name, steady.require(name))


def pressed(analyzer: Analyzer, steady: Steady) -> e.GaugePressed | None:
    """Once the gauge that is being pressed has moved, or has had its time."""
    asked = analyzer.progress.pressing
    assert asked
    moved = steady.calibrated.get(asked.channel, asked.rests_at) - asked.rests_at
    if abs(moved) > PRESSED:
        return e.GaugePressed(analyzer.time, asked.channel, moved)
    return (
        e.GaugePressed(analyzer.time, asked.channel, 0.0)
        if analyzer.time > asked.time + PRESS_WITHIN
        else None
    )


def invert(analyzer: Analyzer, command: Command) -> e.GaugeInverted:
    gauge = analyzer.gauges[_named(command, list(analyzer.gauges), "crack1")]
    press = analyzer.progress.presses.get(gauge.name)
    backwards = Fault.REVERSED in analyzer.report_on(gauge).faults or (
        press is not None and gauge.sign * press.moved > 0
    )
    if not (backwards or command.confirmed):
        raise Questioned(
            f"{gauge.name} does not seem to read backwards. Reverse it for the whole test all the same?"
        )
    return e.GaugeInverted(analyzer.time, gauge.name, gauge.sign > 0)


def use(analyzer: Analyzer, command: Command) -> e.GaugeChosen:
    first = next(iter(analyzer.gauges.values()), None)
    return e.GaugeChosen(
        analyzer.time, _named(command, [g.name for g in (first, *analyzer.twins(first))] if first else [])
    )
