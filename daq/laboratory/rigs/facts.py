"""What a rig's drivers make of its file: whether it is sound, and what each channel gives."""

from daq.files.channel import SHOWN, role_kind
from daq.files.rig import Wiring
from daq.json_values import Json
from daq.station import devices

UNIT_NAMES = {"mV_per_V": "mV/V"}


def unit_of(kind: str) -> tuple[str, float]:
    name, size = SHOWN.get(kind, ("", 1.0))
    return UNIT_NAMES.get(name, name), size


def sound(source: Json, where: str) -> Wiring:
    """Every table is checked, each device's by its driver."""
    rig = Wiring.build(source, where)
    if not rig.simulated:
        built = devices.wired(rig, list(rig.channel))
        for name, channel in rig.channel.items():
            devices.is_calibrated(rig, name, built[channel.device])
    return rig


def channel_facts(rig: Wiring, name: str) -> Json:
    channel, device = (
        rig.channel[name],
        None if rig.simulated else devices.device_of(rig, rig.channel[name].device),
    )
    signal = device.offers()[channel.input] if device else role_kind(name) or "count"
    kind = role_kind(name) or channel.calibration.kind or signal
    calibrated = device is None or devices.is_calibrated(rig, name, device)
    return {
        "signal": signal,
        "kind": kind,
        "calibrated": calibrated,
        "own_shunt": bool(device and device.has_shunt(channel.input)),
        "adjustable": rig.manual or name != "stroke",
    }
