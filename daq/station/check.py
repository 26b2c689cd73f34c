"""Connects to every device of a rig and reads it for a moment. Nothing moves."""

import asyncio
import contextlib
import datetime
import time
from pathlib import Path
from typing import Any

import numpy as np

from daq.camera.readiness import require_opencv, unfinished
from daq.errors import InputError
from daq.events.samples import Array
from daq.files.channel import SHOWN
from daq.files.method import Method
from daq.files.rig import Rig
from daq.files.setup import Column, Setup
from daq.files.specimen import Specimen
from daq.json_values import Json
from daq.procedure.checklist import overdue, too_slow_for_control
from daq.signals.conditioning import Conditioner
from daq.signals.repeats import NO_REPEATS, STRETCH, needs_longer, repeats_in
from daq.station import devices
from daq.station.sim_rig import frame_for
from daq.station.wire_rig import lock_rig
from drivers.base import Actuator, Device, DeviceError
from sim.driver import SimDevice
from sim.frame import Placement

LISTEN = 1.5  # s
COARSE_STEP = 0.004  # mm: about 1 kN on an uncracked test beam


async def _listen(device: Device[Any]) -> tuple[Json, Array | None]:
    try:
        description = await device.connect()
        await device.read()
        parts: list[Array] = []
        began = time.perf_counter()
        for seconds in (LISTEN, STRETCH):
            while not parts or time.perf_counter() < began + max(seconds, 3 / device.rate):
                parts.append((await device.read()).values)
            if not any(map(needs_longer, np.concatenate(parts, axis=1))):
                break
    except DeviceError as error:
        return {"ok": False, "detail": str(error), "rate_Hz": None}, None
    else:
        values, fault = np.concatenate(parts, axis=1), device.fault if isinstance(device, Actuator) else None
        rate = values.shape[1] / (time.perf_counter() - began)
        return {
            "ok": not fault,
            "detail": f"{description}: {fault}" if fault else description,
            "rate_Hz": rate,
        }, values
    finally:
        await device.close()


def _channel(rig: Rig, name: str, raw: Array | None, device_rate: float) -> Json:
    channel, kind = rig.channel[name], rig.kind_of(name)
    found: Json = {
        "name": name,
        "device": channel.device,
        "input": channel.input,
        "unit": SHOWN[kind][0],
        "value": None,
        "noise": None,
        "rate_Hz": None,
    }
    if raw is None:
        return found | {"problem": "its device is down"}
    setup = Setup((Column(name, kind, channel.calibration.points),), rig.rate)
    values, ends = Conditioner(setup).calibrated(raw[None])[0], channel.limits(kind)
    if np.isnan(values).any():
        return found | {"problem": "saturated or open. Check the sensor's cable and range."}
    outside = ends and not ends[0] <= values.mean() <= ends[1]
    problem = (
        "outside its range. Check the calibration, and the device's word order."
        if outside or np.abs(raw).max() > 1e9
        else None
    )
    repeats = repeats_in(raw) or NO_REPEATS
    rate = device_rate / repeats.samples
    if repeats.seen:  # a device that is merely late gets a warning of its own
        problem = problem or too_slow_for_control(rig, name, rate)
    return found | {
        "rate_Hz": rate,
        "value": float(values.mean()) / SHOWN[kind][1],
        "noise": float(values.std()) / SHOWN[kind][1],
        "problem": problem,
    }


def simulated_devices(rig: Rig, names: list[str] | None = None) -> dict[str, Device[Any]]:
    setup = Setup.for_test(Specimen.load("G2-25-1"), Method.load("monotonic"), rig)
    inputs = [rig.channel[name].input for name in names or rig.channel]
    frame = frame_for(setup, 0, places={name: Placement() for name in inputs if name.startswith("crack")})
    return {next(iter(rig.device)): SimDevice(frame, inputs, rig.rate)}


def _camera_trouble(rig: Rig) -> list[str]:
    """Only a warning, since a test does not need its camera."""
    if rig.camera is None:
        return []
    try:
        require_opencv()
        if lacks := unfinished(rig.camera):
            raise InputError(lacks)
        if not rig.camera.simulated:
            from daq.camera.sources import open_source

            source = open_source(rig.camera.source, Path(rig.where).parent, controls=rig.camera.controls)
            source.close()
            if source.remark:
                raise InputError(source.remark)
    except InputError as error:
        return [f"Camera: {error}"]
    return []


async def check(rig: Rig) -> Json:
    built = simulated_devices(rig) if rig.simulated else devices.build(rig, list(rig.channel))
    with contextlib.ExitStack() as stack:
        if not rig.simulated:
            stack.callback(lock_rig(rig).release)
        heard = dict(zip(built, await asyncio.gather(*map(_listen, built.values())), strict=True))
    channels, warnings = [], overdue(rig, datetime.date.today())
    for name, channel in rig.channel.items():
        found, values = heard[channel.device]
        row = [n for n, c in rig.channel.items() if c.device == channel.device].index(name)
        channels.append(own := _channel(rig, name, None if values is None else values[row], found["rate_Hz"]))
        if not own["problem"] and own["rate_Hz"] < found["rate_Hz"]:
            warnings.append(
                f"{name} repeats its readings, and gives only {own['rate_Hz']:.2g} new ones a second. "
                f"Set its instrument to measure faster, or lower the rate of {channel.device}."
            )
    for name, device in built.items():
        rate = heard[name][0]["rate_Hz"]
        if rate and rate < 0.8 * device.rate:
            warnings.append(
                f"{name} gives {rate:.0f} of its {device.rate:g} samples a second. "
                "Lower its rate, or raise the baud rate."
            )
        if rate and device.rate > 1.01 * rig.rate:
            warnings.append(f"{name} is faster than the rig's rate, so some of its samples are not recorded.")
        if device.rejected:
            warnings.append(
                f"{name} sent {device.rejected} lines that do not fit its format. "
                f'The last was "{device.last_rejected}".'
            )
        if isinstance(device, Actuator) and device.resolution > COARSE_STEP:
            warnings.append(
                f"{name} moves in steps of {device.resolution * 1e3:.1f} µm, "
                "too coarse for a slow load ramp. Narrow the command span."
            )
    warnings += await asyncio.to_thread(_camera_trouble, rig)
    listed = [{"name": name, "driver": rig.device[name].driver} | found for name, (found, _) in heard.items()]
    ok = all(device["ok"] for device in listed) and not any(channel["problem"] for channel in channels)
    return {"rig": rig.name, "ok": ok, "devices": listed, "channels": channels, "warnings": warnings}
