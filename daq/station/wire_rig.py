"""Real devices as a rig: each is read by a task of its own, which connects again whenever it is lost."""

import asyncio
import contextlib
import logging
import math
import time
from collections import deque
from collections.abc import Callable, Coroutine, Iterator
from dataclasses import asdict
from typing import Any

from daq.errors import InputError
from daq.events.causes import Because, Cause, PcStalled
from daq.events.event import DeviceStatus, Entry, ReadLate, RigFault, Stalled, ZeroVoided
from daq.events.orders import Halt, Move, Order
from daq.events.prompts import Prompt
from daq.events.samples import FRAME, Array
from daq.files.rig import Rig, Wiring
from daq.files.setup import Setup
from daq.station import devices
from daq.station.awake import AwakeLoop
from daq.station.rig import EarlyCheck
from daq.station.sim_rig import as_told
from daq.station.timebase import BUSY, Lane, TimeBase
from daq.storage.locks import Lock, take_lock
from drivers.base import Actuator, Device, DeviceError
from drivers.port import endpoint

RECONNECT_AFTER = 0.3  # s
FIRST_CONNECTION = 6.0  # s. A device that takes longer joins later
MOVE_EXPIRES = 0.3
POLL = 0.02
MANUAL_DATA_AGE = 1.0
COUNT_EVERY = 5.0
NOTED_STALL = 0.1  # s. A shorter one is allowed for, but not recorded
AFTERMATH = 1.0  # s after a stall, in which a controller's halt is put down to it

log = logging.getLogger(__name__)


def lock_key(rig: Wiring, device: str) -> str:
    address = devices.address_of(rig, device)
    return str(endpoint(address.lower().replace("localhost", "127.0.0.1"), 502) or address)


def lock_place(rig: Wiring, key: str) -> Lock:
    cure = "Finish its test, or leave its Rig page, first."
    return take_lock(key, f"{rig.where}: another kbdaq program is using this rig. {cure}")


def lock_rig(rig: Rig) -> Lock:
    return lock_place(rig, lock_key(rig, rig.channel["load" if rig.manual else "stroke"].device))


def _delayed(seconds: float) -> float:
    loop = asyncio.get_running_loop()
    return loop.delayed(seconds) if isinstance(loop, AwakeLoop) else 0.0


class WireRig:
    def __init__(
        self, setup: Setup, attended: bool = True, built: dict[str, Device[Any]] | None = None
    ) -> None:
        assert setup.rig
        self._rig = rig = setup.rig
        self._attended = attended
        self._devices = built or devices.build(rig, setup.names)
        self._ram = None if rig.manual else rig.channel["stroke"].device
        actuator = self._devices[self._ram] if self._ram else None
        assert actuator is None or isinstance(actuator, Actuator)
        self._actuator: Actuator[Any] | None = actuator
        self._channels: dict[str, tuple[str, ...]] = {}
        controlling = {"load"} if rig.manual else set(devices.CONTROL_CHANNELS)
        self._lanes = {}
        for device in self._devices:
            used = [name for name in setup.names if rig.channel[name].device == device]
            self._channels[device] = tuple(used)
            self._lanes[device] = Lane([setup.names.index(n) for n in used], bool(set(used) & controlling))
        self._news: list[Entry] = []
        self._told: dict[str, tuple[bool, str]] = {}
        self._counted: dict[str, tuple[int, float]] = {}  # rejected messages, and when that was told
        self._prompting = asyncio.Lock()
        self._orders: deque[tuple[float, Order]] = deque()
        self._ordered, self._arrived = asyncio.Event(), asyncio.Event()
        self._tasks: set[asyncio.Task[None]] = set()
        self._halt: Halt | None = None
        self._fault: str | None = None
        self._lock: Lock | None = None
        self._epoch = 0.0
        self._base: TimeBase | None = None
        self._noted: Stalled | None = None
        self._excused: dict[str, float] = {}  # by device: the end of its last `ReadLate`
        self._closing = False
        self._death: BaseException | None = None  # of a task
        self.on_samples: Callable[[str, Array], None] | None = None  # each device's own, for meters
        self.on_connect: Callable[[str, Device[Any]], None] | None = None

    async def prepare(self) -> None:
        rig = self._rig
        if not self._attended:  # an edited file must not pass a real ram off as an emulated one
            served = (await devices.ask_emulator(rig, {}))["addresses"]
            if any(devices.address_of(rig, name) not in served for name in self._devices):
                raise InputError(
                    f"{rig.where}: has devices that are not emulated, so it cannot run unattended. "
                    "Leave --yes out."
                )
        self._lock = lock_rig(rig)

    def _now(self) -> float:
        asyncio.get_running_loop().time()  # which tells of a stall that has just ended
        return time.perf_counter() - self._epoch

    def _stalled(self, began: float, ended: float) -> None:
        assert self._base
        stall = self._base.stalled(began - self._epoch, ended - self._epoch)
        if stall.duration >= NOTED_STALL:
            self._noted = Stalled(0.0, stall.began, stall.ended)
            self._news.append(self._noted)
            self._arrived.set()

    def _with_the_pc(self, fault: str, any_stall: bool = False) -> str:
        """A late PC can be behind any fault of a link. Timeouts allow for a stall, but no watchdog does."""
        stall = self._noted
        if stall and self._now() < stall.ended + AFTERMATH and (any_stall or stall.too_long):
            return f"{PcStalled(stall.duration)}, and " + fault
        return f"{Because.PC_BUSY}, and " + fault if _delayed(AFTERMATH) >= BUSY * AFTERMATH else fault

    def _read_late(self, base: TimeBase) -> Iterator[ReadLate]:
        """Each reaches a frame ahead, so that not every block needs one."""
        for unread in base.unread:
            name = next(name for name, lane in self._lanes.items() if lane is unread.lane)
            if unread.ended > self._excused.get(name, -math.inf):
                self._excused[name] = unread.ended + FRAME
                yield ReadLate(0.0, self._channels[name], unread.began, self._excused[name])

    def _spawn(self, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._ended)

    def _ended(self, task: asyncio.Task[None]) -> None:
        """Without one of its tasks the rig would miss a silence or an order, so `read` then fails."""
        self._tasks.discard(task)
        if not self._closing and (task.cancelled() or task.exception()):
            self._death = asyncio.CancelledError() if task.cancelled() else task.exception()
            self._arrived.set()

    async def open(self, start: float, early_check: EarlyCheck) -> None:
        loop = asyncio.get_running_loop()
        self._epoch, give_up = time.perf_counter(), loop.time() + FIRST_CONNECTION
        for name, device in self._devices.items():
            self._spawn(self._attend(name, device, early_check))
        self._spawn(self._dispatch())
        while len(self._told) < len(self._devices) and loop.time() < give_up:
            await asyncio.sleep(POLL)
        self._epoch = time.perf_counter() - start + 2 * POLL
        for lane in self._lanes.values():
            lane.begin_at(start - 2 * POLL)
        self._base = TimeBase(list(self._lanes.values()), self._rig.rate, self._data_age(), start, _delayed)
        if isinstance(loop, AwakeLoop):
            loop.on_stall = self._stalled
        await asyncio.sleep(3 * POLL)
        if start:  # a reopened test
            taring = [name for name, device in self._devices.items() if device.tares_on_connect]
            self._news += [ZeroVoided(0.0, name, self._channels[name]) for name in taring]
        self._spawn(self._prod())

    def _data_age(self) -> float:
        """Where no ram depends on it, the load may miss a few of its own periods."""
        rig = self._rig
        if not rig.manual:
            return rig.limits.data_age
        rate = getattr(self._devices[rig.channel["load"].device], "rate", rig.rate)
        stated = rig.limits.data_age if "data_age" in rig.limits.model_fields_set else MANUAL_DATA_AGE
        return max(stated, 3 / rate)

    def _tell(self, name: str, ok: bool, detail: str) -> None:
        rejected, (counted, at) = self._devices[name].rejected, self._counted.get(name, (0, -math.inf))
        if self._told.get(name) != (ok, detail) or (rejected > counted and self._now() > at + COUNT_EVERY):
            self._told[name], self._counted[name] = (ok, detail), (rejected, self._now() if rejected else at)
            self._news.append(DeviceStatus(0.0, name, ok, detail, rejected or None))

    async def _attend(self, name: str, device: Device[Any], early_check: EarlyCheck) -> None:
        lane = self._lanes[name]
        checked_early = [
            (channel, lane.rows.index(row))
            for row, channel in enumerate(devices.CONTROL_CHANNELS)
            if row in lane.rows and self._actuator
        ]
        while not self._closing:
            try:
                description = await device.connect()
                if self._actuator and device is self._actuator:
                    await self._actuator.arm()
                lane.restart(device.rate, device.clocked)
                if self.on_connect:
                    self.on_connect(name, device)
                while not self._closing:
                    samples = await device.read()
                    if samples.tared:
                        self._news.append(ZeroVoided(0.0, name, self._channels[name]))
                    arrival, base = self._now(), self._base
                    for channel, row in checked_early:
                        if cause := early_check(
                            channel, samples.values[row], bool(base and base.catching_up)
                        ):
                            await self._trip(device, cause)
                    lane.add(samples.values, arrival, base.stall if base else None)
                    if self.on_samples:
                        self.on_samples(name, samples.values)
                    self._tell(name, True, f"{description}; {samples.note}" if samples.note else description)
                    self._arrived.set()
            except Exception as error:  # a fault in a driver is one more way to lose a device
                if self._closing:
                    return
                was_up = self._told.get(name, (False,))[0]
                detail = str(error) if isinstance(error, DeviceError) else f"the driver failed: {error!r}"
                if self._told.get(name) != (False, detail):
                    log.info("%s: %s", name, detail, exc_info=not isinstance(error, DeviceError))
                self._tell(name, False, self._with_the_pc(detail) if was_up else detail)
                if device is self._actuator and was_up:
                    self._news.append(RigFault(0.0, "the link to the actuator is lost"))
                with contextlib.suppress(Exception):
                    await device.close()
                await asyncio.sleep(RECONNECT_AFTER)

    async def _trip(self, source: Device[Any], cause: Cause) -> None:
        """The halt goes out before anything else is done. Only the actuator's own reading waits for it."""
        self._news.append(RigFault(0.0, str(cause)))
        if source is self._actuator:
            self._orders.clear()
            self._halt = Halt(latch=True)
            await self._carry_out(self._halt)
        else:
            self.send(Halt(latch=True))
            await asyncio.sleep(0)

    async def _prod(self) -> None:
        """Silence must be noticed too."""
        while True:
            await asyncio.sleep(POLL)
            self._arrived.set()

    async def read(self) -> list[Entry]:
        assert self._base
        while True:
            await self._arrived.wait()
            self._arrived.clear()
            if self._death:
                raise RuntimeError(f"a task of the rig has died ({self._death!r})") from self._death
            now, fault = self._now(), self._actuator.fault if self._actuator else None
            if fault and fault != self._fault:
                self._news.append(RigFault(0.0, self._with_the_pc(fault, any_stall=True)))
            self._fault = fault
            entries, self._news = self._news, []
            if block := self._base.take(now):
                entries += [*self._read_late(self._base), block]
            if entries:
                return entries

    def send(self, order: Order) -> None:
        if isinstance(order, Halt):
            self._orders.clear()
            self._halt = order
            self._spawn(self._carry_out(order))
        else:
            self._orders = deque(item for item in self._orders if not isinstance(item[1], Move))
            self._orders.append((self._now(), order))
            self._ordered.set()

    async def _dispatch(self) -> None:
        while not self._closing:  # a driver's library may swallow the cancellation
            await self._ordered.wait()
            self._ordered.clear()
            while self._orders:
                given, order = self._orders.popleft()
                if isinstance(order, Move) and self._now() > given + MOVE_EXPIRES:
                    continue
                self._halt = None
                await self._carry_out(order)
                if self._halt:  # it came while that order was on its way, and may have been overtaken
                    await self._carry_out(self._halt)

    async def _carry_out(self, order: Order) -> None:
        """An order that fails is never sent again. Connecting anew tells the ram to hold."""
        actuator = self._actuator
        if not (actuator and self._ram):
            return
        try:
            if isinstance(order, Halt):
                await actuator.hold(order.latch)
            elif not self._told.get(self._ram, (False,))[0]:
                raise DeviceError("it is not connected")
            elif isinstance(order, Move):
                await actuator.move(order.position, order.speed, order.load)
            else:
                await actuator.release()
                self._fault = None
        except Exception as error:
            if self._told.get(self._ram, (False,))[0] or not isinstance(order, Halt):
                log.info("%s was not taken: %s", order, error, exc_info=not isinstance(error, DeviceError))
                fault = f"the actuator did not take a command: {error}"
                self._news.append(RigFault(0.0, self._with_the_pc(fault)))

    def show(self, prompt: Prompt) -> None:
        if self._rig.emulator:
            self._spawn(self._pass_on(prompt))

    async def _pass_on(self, prompt: Prompt) -> None:
        async with self._prompting:  # in order
            with contextlib.suppress(InputError):
                await devices.ask_emulator(self._rig, {"told": asdict(as_told(prompt))})

    async def microscope(self) -> dict[str, float]:
        try:
            return dict((await devices.ask_emulator(self._rig, {}))["widths_mm"])
        except InputError:
            return {}

    async def close(self) -> None:
        self._orders.clear()
        with contextlib.suppress(Exception):
            if self._actuator:
                await asyncio.wait_for(self._actuator.hold(latch=True), 1.5)
            elif self._rig.emulator:
                await self._pass_on(Prompt())
        self._closing = True
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await asyncio.gather(*(device.close() for device in self._devices.values()), return_exceptions=True)
        if self._lock:
            self._lock.release()
