"""A rig between tests. Nothing is recorded.

`Watching` only reads its devices: it neither takes command of a ram nor halts one, so the frame's own
controls go on working. `Commanding` runs the same rig as a test does, and can jog.
"""

import asyncio
import contextlib
import logging
import time
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from daq.errors import Questioned, Refused
from daq.events.causes import Because, Stated
from daq.events.commands import Reply
from daq.events.event import DeviceStatus
from daq.events.orders import Order
from daq.events.samples import Array, Block
from daq.files.rig import Rig, Wiring
from daq.files.setup import Setup
from daq.json_values import Json
from daq.loading.jogging import Jogging
from daq.messages import joined
from daq.signals.live_values import LiveValues
from daq.station import devices
from daq.station.check import simulated_devices
from daq.station.rig import LiveRig
from daq.station.wire_rig import RECONNECT_AFTER, WireRig, lock_key, lock_place
from daq.storage.locks import Lock
from drivers.base import Actuator, Device, DeviceError

log = logging.getLogger(__name__)


class Standby:
    """The meters, which both kinds have."""

    def __init__(self, rig: Wiring, names: list[str]) -> None:
        self._channels = {d: [n for n in names if rig.channel[n].device == d] for d in rig.device}
        self._values = {device: LiveValues(len(names)) for device, names in self._channels.items()}
        self._statuses: dict[str, Json] = {}

    def _connected(self, name: str, device: Device[Any]) -> None:
        self._values[name].connected(device.rate, device.clocked)

    def _heard(self, device: str, values: Array) -> None:
        self._values[device].add(time.perf_counter(), values)

    def meters(self) -> Json:
        now = time.perf_counter()
        channels = {
            name: asdict(value)
            for device, names in self._channels.items()
            for name, value in zip(names, self._values[device].values(now), strict=False)
        }
        return {"devices": self._statuses, "channels": channels, "ram": None}

    def fault(self, reason: str) -> None:
        """Stops a ram that is moving."""

    def command(self, name: str, distance: float, confirmed: bool) -> Reply:
        return Reply() if name in ("stop", "hold") else Reply(False, "Take command of the ram first.")

    async def shunt_gain(self, channel: str) -> float:
        raise DeviceError("the ram is in our command. Release it first.")

    async def prepare(self) -> None:
        """Raises InputError if another program has the rig."""

    async def run(self) -> None:
        """Until it is cancelled."""


class Watching(Standby):
    def __init__(self, rig: Wiring, only: str | None = None) -> None:
        """`only` names a device to try, which need not have a channel yet."""
        names = [name for name, channel in rig.channel.items() if only in (None, channel.device)]
        super().__init__(rig, names)
        self._rig, self._only = rig, only
        if rig.simulated:
            self._devices = simulated_devices(Rig.build(rig.source, rig.where))
        elif only and not names:
            # Inputs that its own table lists are all tried. Fixed ones may be unused.
            listed = any(isinstance(value, dict) for value in rig.source["device"][only].values())
            first = list(devices.device_of(rig, only).offers())[: None if listed else 1]
            self._devices = {only: devices.device_of(rig, only, first)}
            self._channels[only], self._values[only] = first, LiveValues(len(first))
        else:
            self._devices = devices.wired(rig, names)
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._locks: list[Lock] = []

    async def prepare(self) -> None:
        """Connecting sets a device up anew, which would spoil another program's test on it."""
        for key in () if self._rig.simulated else {lock_key(self._rig, name) for name in self._rig.device}:
            self._locks.append(lock_place(self._rig, key))

    def _start(self, name: str, after: float = 0.0) -> None:
        """Only `_let_go` ends it for good. A library may let out a cancellation of its own."""

        def again(task: asyncio.Task[None]) -> None:
            if self._tasks.get(name) is task:
                try:
                    task.result()
                except BaseException as error:
                    self._driver_failed(name, error)
                self._start(name, 3 * RECONNECT_AFTER)

        self._tasks[name] = asyncio.create_task(self._attend(name, self._devices[name], after))
        self._tasks[name].add_done_callback(again)

    def _driver_failed(self, name: str, error: BaseException) -> None:
        if (status := {"ok": False, "detail": f"the driver failed: {error!r}"}) != self._statuses.get(name):
            log.exception("The driver of %s failed", name)
        self._statuses[name] = status

    async def _attend(self, name: str, device: Device[Any], after: float) -> None:
        await asyncio.sleep(after)
        while True:
            try:
                description = await device.connect()
                self._connected(name, device)
                while True:
                    samples = await device.read()
                    self._heard(name, samples.values)
                    fault = device.fault if isinstance(device, Actuator) else None
                    rejected = (
                        ""
                        if not device.rejected
                        else f'{device.rejected} lines do not fit, as "{device.last_rejected}"'
                    )
                    detail = "; ".join(filter(None, (description, samples.note, fault, rejected)))
                    self._statuses[name] = {"ok": True, "detail": detail}
            except DeviceError as error:
                if self._statuses.get(name, {}).get("detail") != str(error):
                    log.info("%s: %s", name, error)
                self._statuses[name] = {"ok": False, "detail": str(error)}
            finally:
                with contextlib.suppress(Exception):
                    await device.close()
            await asyncio.sleep(3 * RECONNECT_AFTER)

    async def _let_go(self, name: str) -> None:
        """A library's own time limit may swallow a cancellation."""
        task = self._tasks.pop(name, None)
        while task and not task.done():
            task.cancel()
            await asyncio.wait([task], timeout=2)

    async def shunt_gain(self, channel: str) -> float:
        wired = self._rig.channel[channel]
        device = self._devices[wired.device]
        await self._let_go(wired.device)
        try:
            return await device.shunt_gain(wired.input)
        finally:
            if wired.device not in self._tasks:
                self._start(wired.device)

    async def run(self) -> None:
        for name in self._devices:
            self._start(name)
        try:
            await asyncio.Event().wait()
        finally:
            await asyncio.gather(*map(self._let_go, list(self._tasks)))
            for lock in self._locks:
                lock.release()


class Commanding(Standby):
    def __init__(self, rig: Rig) -> None:
        setup = Setup.of_rig(rig)
        super().__init__(rig, setup.names)
        self._jogging = Jogging(setup)
        built = simulated_devices(rig, setup.names) if rig.simulated else None
        wired = WireRig(setup, built=built)
        wired.on_connect, wired.on_samples = self._connected, self._heard
        self._rig: LiveRig = wired
        self._shared = not rig.simulated

    def meters(self) -> Json:
        jogging = self._jogging
        down = [f"{name} does not answer" for name, status in self._statuses.items() if not status["ok"]]
        ram = {
            "state": jogging.standing.value,
            "moving": jogging.moving,
            "reads": jogging.reads,
            "reason": joined("; ", filter(None, (str(jogging.cause or ""), *down))),
        }
        return super().meters() | {"ram": ram}

    def _act(self, orders: Iterable[Order]) -> None:
        for order in orders:
            self._rig.send(order)

    def fault(self, reason: str) -> None:
        if self._jogging.moving:
            self._act(self._jogging.stop(Stated(reason)))

    def command(self, name: str, distance: float, confirmed: bool) -> Reply:
        jogging = self._jogging
        commands = {
            "stop": lambda: jogging.stop(Because.STOPPED),
            "jog": lambda: jogging.jog(distance, confirmed),
            "hold": jogging.hold,
            "resume": jogging.resume,
            "unload": jogging.unload,
            "park": jogging.park,
        }
        try:
            self._act(commands[name]())
        except Refused as refusal:
            return Reply(False, str(refusal), isinstance(refusal, Questioned))
        return Reply()

    async def prepare(self) -> None:
        if self._shared:
            await self._rig.prepare()

    async def run(self) -> None:
        try:
            await self._rig.open(0.0, self._jogging.early_check)
            while True:
                for entry in await self._rig.read():
                    if isinstance(entry, DeviceStatus):
                        self._statuses[entry.name] = {"ok": entry.ok, "detail": entry.detail}
                    self._act(
                        self._jogging.feed(entry) if isinstance(entry, Block) else self._jogging.notice(entry)
                    )
        finally:
            await self._rig.close()
