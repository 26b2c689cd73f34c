"""What is measured between tests: one point of a calibration, and the shunt check."""

from daq.errors import InputError, Refused
from daq.files import units
from daq.files.channel import Channel
from daq.json_values import Json
from daq.procedure.instruments import SHUNT_TOLERANCE
from daq.signals.conditioning import reading

STEADY = {"length": 0.002, "force": 20.0}  # mm and N that a point may drift by while it is captured
STEADY_SIGNAL = {"voltage": 0.002, "bridge signal": 4e-4, "current": 0.002}  # 0.02 % of a usual range
LARGEST_CORRECTION = 0.1


def reference_of(typed: str, kind: str, first: bool) -> float:
    try:
        reference = units.quantity(typed, kind)
    except InputError as error:
        raise InputError(error.in_a_form) from None
    if kind == "force" and (reference < 0 or (first and reference)):
        raise InputError("A run of forces begins at 0, with all load off, and counts pushing as positive.")
    return reference


def point_of(name: str, channel: Channel, facts: Json, reference: float | None, live: Json) -> Json:
    """`live` is the channel's meter. It must be steady."""
    if live["mean"] is None:
        raise Refused(f"{name} gives no reading. Check its cable, and that it is within its range.")
    resolution, drift = max(live["noise"], live["step"] or 0.0), abs(live["drift"])
    value = [reading(channel.calibration.points, live["mean"] + more) for more in (0.0, drift)]
    small = max(STEADY.get(facts["kind"], 0.0), 0.001 * abs(reference or 0.0) * (facts["kind"] == "force"))
    small_signal = STEADY_SIGNAL.get(facts["signal"], 0.0)
    negligible = abs(value[1] - value[0]) < small if facts["calibrated"] else drift < small_signal
    if drift > 2 * resolution and not negligible:
        raise Refused(f"{name} is still moving. Let it settle, and capture again.")
    return {"reference": reference, "raw": live["mean"], "resolution": resolution}


def shunt_ratio(name: str, channel: Channel, facts: Json, off: float, on: float) -> float:
    """What a shunt that was switched by hand reads, over what it should. `off` and `on` are signals."""
    if not ((expected := channel.value_of("shunt", facts["kind"])) and facts["calibrated"]):
        raise InputError(f"Give {name} a scale, and say what its shunt should read, under Change.")
    points = channel.calibration.points
    return (reading(points, on) - reading(points, off)) / expected


def shunt_verdict(channel: Channel, ratio: float) -> Json:
    return {
        "error_percent": 100 * (ratio - 1),
        "passed": abs(ratio - 1) <= SHUNT_TOLERANCE,
        "gain": round(channel.gain / ratio, 5) if abs(ratio - 1) <= LARGEST_CORRECTION else None,
        "negligible": abs(ratio - 1) < 0.0005,
    }
