"""Which certificates outlast a change of the rig file.

A certificate names its tables as they are written, so that a recording can be read with no driver at hand.
Only the driver knows that "10000 mV", "10 V" and no range at all are one setting. It is asked at each change.
"""

import json

from daq.files.rig import OF_THE_LINK, Wiring
from daq.json_values import Json
from daq.station import devices
from daq.storage.versions import version_of

LEAVE_THE_SCALE = (
    *OF_THE_LINK, "mode", "framing", "checksum", "dtr", "rts", "banner", "tares", "modules", "voltage_inputs",
    "output", "command_at_0V", "command_at_10V", "relay", "relay_level", "running_input", "running_level",
)  # fmt: skip


def _scaling(rig: Wiring, name: str) -> Json:
    channel = rig.channel[name]
    device = devices.device_of(rig, channel.device)
    offers = device.offers()
    found: Json = {"driver": rig.device[channel.device].driver, "gives": offers[channel.input]}
    for key, value in device.settings.model_dump(exclude=set(LEAVE_THE_SCALE)).items():
        by_input = isinstance(value, dict) and value.keys() <= offers.keys()
        found[key] = value.get(channel.input) if by_input else value
    return found


def _rounded(number: str) -> str:
    return f"{float(number):z.9g}"


def basis_of(rig: Wiring, name: str) -> str:
    """A fingerprint of all that a calibration depends on, however it is written."""
    channel = rig.channel[name]
    facts = {
        "channel": [name, channel.device, channel.input, channel.serial, channel.calibration.points],
        "device": None if rig.simulated else _scaling(rig, name),
    }
    return version_of(json.loads(json.dumps(facts, default=str), parse_float=_rounded, parse_int=_rounded))


def carry_over(before: Wiring, after: Wiring, source: Json) -> None:
    """Restates, in the source of `after`, each certificate that would wrongly end or wrongly hold."""
    for name, channel in after.channel.items():
        held_by = [old for old in before.channel if channel.certificate == before.certified(old)]
        if not (channel.certificate and held_by):
            continue
        was = name if name in held_by else held_by[0]
        holds = basis_of(before, was) == basis_of(after, name)
        if holds != bool(after.certified(name)):
            made_for = after.fingerprint(name) if holds else before.fingerprint(was)
            source["channel"][name]["certificate"]["made_for"] = made_for
