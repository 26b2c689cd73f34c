"""Builds the drivers that a rig file names, and checks the file against them. Nothing is touched."""

import asyncio
import json
from collections.abc import Sequence
from functools import partial
from importlib.metadata import EntryPoint, entry_points
from typing import Any, get_args, get_origin

from pydantic import ValidationError
from pydantic.fields import FieldInfo

from daq.errors import InputError, suggest
from daq.files import units
from daq.files.channel import role_kind
from daq.files.document import explain
from daq.files.rig import Rig, Wiring
from daq.json_values import Json
from daq.procedure.checklist import SLOWEST_CONTROL
from drivers.base import Actuator, Device, Settings

CONTROL_CHANNELS = ("load", "stroke")
SLOWEST_LOAD = 1.0  # Hz


def drivers() -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group="kbdaq.drivers")}


def quantity_of(field: FieldInfo) -> str | None:
    extra = field.json_schema_extra
    return str(extra["quantity"]) if isinstance(extra, dict) and "quantity" in extra else None


def table_of(annotation: object) -> type[Settings] | None:
    return annotation if isinstance(annotation, type) and issubclass(annotation, Settings) else None


def tables_of(annotation: object) -> type[Settings] | None:
    """What each entry is, of a setting that holds tables by name."""
    return table_of(get_args(annotation)[1]) if get_origin(annotation) is dict else None


def _in_base_units(given: Any, kind: type[Settings], place: str, file: str) -> Any:
    if not isinstance(given, dict):
        return given
    converted = dict(given)
    for key, value in given.items():
        if (field := kind.model_fields.get(key)) is None:
            raise InputError.at(f"{place}.{key}", f"unknown key. {suggest(key, kind.model_fields)}", file)
        if measures := quantity_of(field):
            try:
                converted[key] = units.quantity(value, measures)
            except InputError as error:
                raise InputError.at(f"{place}.{key}", error, file) from None
        elif inner := table_of(field.annotation):
            converted[key] = _in_base_units(value, inner, f"{place}.{key}", file)
        elif (inner := tables_of(field.annotation)) and isinstance(value, dict):
            converted[key] = {
                n: _in_base_units(v, inner, f"{place}.{key}.{n}", file) for n, v in value.items()
            }
    return converted


def _driver(rig: Wiring, name: str) -> tuple[type[Device[Any]], Settings]:
    entry, known, place = rig.device[name], drivers(), f"device.{name}"
    if entry.driver not in known:
        raise InputError.at(f"{place}.driver", f"no such driver. {suggest(entry.driver, known)}", rig.where)
    driver = known[entry.driver].load()
    given = _in_base_units(entry.model_extra or {}, driver.settings_type, place, rig.where)
    try:
        return driver, driver.settings_type.model_validate(given)
    except ValidationError as error:
        raise explain(error, rig.where, under=("device", name)) from None


def device_of(rig: Wiring, name: str, inputs: Sequence[str] = ()) -> Device[Any]:
    driver, settings = _driver(rig, name)
    return driver(settings, list(inputs))


def is_calibrated(rig: Wiring, name: str, device: Device[Any]) -> bool:
    """A channel that has no calibration yet is no error here. One for another signal is."""
    channel, offers = rig.channel[name], device.offers()
    if channel.input not in offers:
        raise InputError.at(
            f"channel.{name}.input",
            f"{channel.device} has no such input. {suggest(channel.input, offers)}",
            rig.where,
        )
    gives, takes = offers[channel.input], channel.calibration.signal or role_kind(name)
    if channel.calibration.signal not in (None, gives):
        raise _uncalibrated(rig, name, gives)
    return takes in (None, gives)


def _uncalibrated(rig: Wiring, name: str, gives: str) -> InputError:
    channel = rig.channel[name]
    return InputError.at(
        f"channel.{name}",
        f"{channel.input} gives a {gives}, "
        f"not a {channel.calibration.signal or role_kind(name)}. "
        "Calibrate it from that, with `scale`, `points` or `gauge_factor`.",
        rig.where,
    )


def _check_channel(rig: Rig, name: str, device: Device[Any]) -> None:
    channel, fault = rig.channel[name], partial(InputError.at, f"channel.{name}", file=rig.where)
    if not is_calibrated(rig, name, device):
        raise _uncalibrated(rig, name, device.offers()[channel.input])
    if rig.manual:
        if isinstance(device, Actuator):
            raise fault(
                f"{channel.device} is an actuator, which a rig with manual loading cannot have. "
                'To drive the ram, give channel.stroke its input "position".'
            )
        if name == "load" and getattr(device, "rate", SLOWEST_LOAD) < SLOWEST_LOAD:
            raise fault(f"{channel.device} is too slow. The load needs a rate of {SLOWEST_LOAD:g} Hz.")
        return
    if name == "stroke" and not (isinstance(device, Actuator) and channel.input == "position"):
        raise fault('must be the input "position" of the actuator. If there is none, set loading = "manual".')
    if name in CONTROL_CHANNELS and getattr(device, "rate", SLOWEST_CONTROL) < SLOWEST_CONTROL:
        raise fault(
            f"{channel.device} is too slow to control the ram by. It needs a rate of {SLOWEST_CONTROL:g} Hz."
        )


def wired(rig: Wiring, names: Sequence[str]) -> dict[str, Device[Any]]:
    """The devices that the named channels use. Each one's inputs are in the order of those names."""
    built = {}
    for name in rig.device:
        driver, settings = _driver(rig, name)
        if inputs := [rig.channel[n].input for n in names if rig.channel[n].device == name]:
            built[name] = driver(settings, inputs)
    return built


def build(rig: Rig, names: list[str]) -> dict[str, Device[Any]]:
    """The same, once they are fit for a test."""
    devices = wired(rig, names)
    for name in names:
        _check_channel(rig, name, devices[rig.channel[name].device])
    return devices


def address_of(rig: Wiring, device: str) -> str:
    given = rig.device[device].model_extra or {}
    return str(given.get("address", given.get("server", device)))


async def ask_emulator(rig: Rig, request: Json) -> Json:
    host, _, port = (rig.emulator or "").rpartition(":")
    try:
        if host != "127.0.0.1":
            raise ValueError
        async with asyncio.timeout(2):
            reader, writer = await asyncio.open_connection(host, int(port))
            try:
                writer.write(json.dumps(request).encode() + b"\n")
                return dict(json.loads(await reader.readline()))
            finally:
                writer.close()
    except (OSError, ValueError, OverflowError):
        raise InputError(
            f"{rig.where}: no emulator answers for this rig. "
            "Start `kbdaq emulate`, and use the file that it writes."
        ) from None
