"""What the Rig page shows: the rig's tables as its forms hold them, and the meters."""

import datetime
from collections.abc import Mapping
from dataclasses import asdict
from importlib.util import find_spec
from typing import Any

from daq.files.rig import Wiring
from daq.json_values import Json
from daq.laboratory.folder import DataFolder
from daq.laboratory.rigs import changes, forms, records
from daq.laboratory.rigs.certificates import basis_of
from daq.laboratory.rigs.choice import ChosenRig, own_rigs
from daq.laboratory.rigs.facts import unit_of
from daq.server.rig import camera_view
from daq.signals.conditioning import reading
from daq.station import devices
from daq.storage.versions import version_of
from drivers.base import Actuator

ROLES = {
    "load": "the load", "stroke": "the ram's position", "crack1": "LVDT 1, at the notch",
    "crack2": "LVDT 2, mounted in the hold", "crack3": "LVDT 3", "deflection": "the beam's sag",
    "bar_strain1": "a strain gauge on the bar", "concrete_strain1": "a strain gauge on the concrete",
}  # fmt: skip
# For a driver or the camera: its module, and our extra.
EXTRAS = {"ni-daqmx": ("nidaqmx", "ni"), "opendaq": ("opendaq", "opendaq"), "camera": ("cv2", "camera")}


def _drivers() -> Json:
    described = {}
    for name, form in forms.driver_forms().items():
        driver = devices.drivers()[name].load()
        described[name] = {
            "about": (driver.__dict__.get("__doc__") or "").strip().partition("\n")[0],
            "form": [asdict(one) for one in form],
            "installed": name not in EXTRAS or find_spec(EXTRAS[name][0]) is not None,
        }
    return described


def _device(rig: Wiring, name: str, form: forms.Form) -> Json:
    table = rig.source["device"][name]
    built = None if rig.simulated else devices.device_of(rig, name)
    return {
        "name": name,
        "driver": table["driver"],
        "address": str(table.get("address", table.get("server", ""))),
        "typed": forms.as_typed(form, table),
        "version": version_of(table),
        "offers": built.offers() if built else {},
        "actuator": isinstance(built, Actuator),
    }


def _channel(rig: Wiring, name: str, facts: Json) -> Json:
    channel, held, tables = rig.channel[name], rig.certified(name), records.tables_of(rig, name)
    return facts | {
        "name": name,
        "device": channel.device,
        "input": channel.input,
        "typed": forms.as_typed(forms.CHANNEL, rig.source["channel"][name]),
        "version": version_of(changes.channel_in(rig.source, name)),
        "unit": unit_of(facts["kind"])[0],
        "raw_unit": unit_of(facts["signal"])[0],
        "calibration": channel.described if facts["calibrated"] else "not calibrated",
        "fingerprint": basis_of(rig, name),
        "began": {"version": version_of(tables), "tables": tables},
        "flaw": (flaw := changes.flaw_of(rig, name)) and str(flaw),
        "certificate": held
        and held.model_dump(mode="json", exclude={"messages"}) | {"verdict": held.in_words},
        "changed_since": bool(channel.certificate and not held),
        "due": channel.due and channel.due.isoformat(),
        "overdue": bool(channel.due and channel.due < datetime.date.today()),
    }


def page(chosen: ChosenRig, folder: DataFolder) -> Json:
    rig, known = chosen.wiring, forms.driver_forms()
    found: Json = {
        "chosen": chosen.name,
        "follows": chosen.follows,
        "file": chosen.path and str(chosen.path),
        "rigs": list(own_rigs(folder)),
        "needs": chosen.needs,
        "ready": chosen.rig is not None,
    }
    if rig is None:
        return found
    return found | {
        "name": rig.name,
        "simulated": rig.simulated,
        "has_ram": not rig.manual,
        "devices": [_device(rig, name, known.get(entry.driver, ())) for name, entry in rig.device.items()],
        "channels": [
            _channel(rig, name, chosen.facts[name])
            for name in (*(r for r in ROLES if r in rig.channel), *(n for n in rig.channel if n not in ROLES))
        ],
        "general": forms.as_typed(forms.GENERAL, rig.source),
        "limits": forms.as_typed(forms.LIMITS, rig.source.get("limits", {})),
        "settings_version": version_of(changes.settings_in(rig.source)),
        "contact_kN": rig.limits.contact / 1e3,
        "forms": {
            name: [asdict(one) for one in form]
            for name, form in (
                ("general", forms.GENERAL),
                ("limits", forms.LIMITS),
                ("channel", forms.CHANNEL),
            )
        },
        "drivers": _drivers(),
        "roles": ROLES,
        "camera": camera_view.settings(rig),
    }


def serial_ports() -> list[Json]:
    from serial.tools.list_ports import comports  # it cannot load under Wine, where all else can be tried

    return [{"port": port.device, "about": port.description} for port in sorted(comports())]


def _meter(rig: Wiring, name: str, facts: Json, live: Json) -> Json:
    channel, raw, size = rig.channel[name], live["latest"], unit_of(facts["kind"])[1]
    found: dict[str, Any] = {"raw": None, "value": None, "noise": None, "place": None, "rate": live["rate"]}
    if raw is None:
        return found
    found["raw"] = raw / unit_of(facts["signal"])[1]
    if facts["calibrated"]:
        points = channel.calibration.points
        value, ends = reading(points, raw), channel.limits(rig.kind_of(name))
        if ends is None and name in ("load", "stroke"):
            ends = (0.0, rig.limits.load) if name == "load" else rig.limits.strokes
        found["value"] = value / size
        found["noise"] = live["noise"] and abs(reading(points, raw + live["noise"]) - value) / size
        if ends and 0 < ends[1] - ends[0] < float("inf"):
            found["place"] = (value - ends[0]) / (ends[1] - ends[0])
    return found


def meters(rig: Wiring, facts: Mapping[str, Json], found: Json) -> Json:
    """In kN, mm and µε."""
    live = {name: value for name, value in found["channels"].items() if name in facts}
    return found | {"channels": {name: _meter(rig, name, facts[name], value) for name, value in live.items()}}
