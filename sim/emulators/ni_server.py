"""NI's gRPC Device Server, built on NI's own stubs. The messages are NI's; the behaviour is ours."""

import asyncio
import contextlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import grpc
import numpy as np
from nidaqmx import constants as ni
from nidaqmx._stubs import nidaqmx_pb2 as messages
from nidaqmx._stubs import nidaqmx_pb2_grpc as stubs

from sim.emulators.ni_chassis import MODULES, Input, NiError, Task
from sim.emulators.plant import Plant
from sim.emulators.wire import Emulator
from sim.frame import Array

TASK_NAME, TASK_DEVICES, GAIN_ADJUST = 0x1276, 0x230E, 0x193F  # NI's numbers for these attributes
AVAILABLE, ADC_TIMING = 0x1223, 0x29F9
VERSION = {0x1272: 25, 0x1923: 0, 0x2F22: 0}
SHUNTED = 0.874  # mV/V, of 100 kohm across one arm of 350 ohm
ACTIVE_ARMS = {"QUARTER_BRIDGE_I": 1, "HALF_BRIDGE_II": 2, "FULL_BRIDGE_I": 4}
Fields = dict[str, Any] | None


class NiEmulator(Emulator):
    """The gRPC server listens on a port of its own. Ours relays to it, so that the line can have faults."""

    def __init__(self, plant: Plant, wired: dict[str, tuple[str, float]]) -> None:
        """`wired` gives each input's channel, and its V or mV/V for one unit of that."""
        super().__init__(plant, dict(enumerate(wired.values())))
        self._numbers = {name: number for number, name in enumerate(wired)}
        self.tasks: dict[str, Task] = {}
        self.calls: list[str] = []  # all but the reads
        self.lead_loss = 0.0  # the share of a bridge's signal that its cable takes
        self._latest: dict[str, float] = {}

    async def start(self) -> None:
        self._pool = ThreadPoolExecutor(8)
        self._server = grpc.server(self._pool)
        servicer = stubs.NiDAQmxServicer()
        for name, answer in self._answers().items():
            setattr(servicer, name, self._handler(name, answer))
        stubs.add_NiDAQmxServicer_to_server(servicer, self._server)
        self._inner = self._server.add_insecure_port("127.0.0.1:0")
        self._server.start()
        self._sampling = asyncio.create_task(self._sample())
        await super().start()

    async def close(self) -> None:
        self._sampling.cancel()
        await super().close()
        self._fail(NiError(-88709, "The task was aborted."))
        await asyncio.to_thread(self._server.stop(0).wait)
        self._pool.shutdown()

    def _fail(self, error: NiError) -> None:
        for task in list(self.tasks.values()):
            task.fail(error)

    def inject(self, kind: str, duration: float) -> None:
        super().inject(kind, duration)
        if kind == "overflow" and duration:
            self._fail(NiError(-200361, "The device's own buffer has overflowed."))

    async def talk(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        await self.relay(reader, writer, self._inner)

    def signals(self, names: list[str], times: Array) -> Array:
        rows = self.plant.signals(self.wiring, [self._numbers.get(name, -1) for name in names], times)
        bridges = [[MODULES[name.partition("/")[0]][0] == "NI 9237"] for name in names]
        return np.where(bridges, rows * (1 - self.lead_loss), rows)

    async def _sample(self) -> None:
        while True:
            await asyncio.sleep(0.004)
            now = self.plant.now()
            for task in list(self.tasks.values()):
                if task.clock is None or task.error:
                    continue
                task.clock, rate = task.clock or now, task.rate * self.pace
                times = task.clock + np.arange(1, int((now - task.clock) * rate) + 1) / rate
                if len(times):
                    names, task.clock = [one.name for one in task.inputs], times[-1]
                    task.put(signals := self.signals(names, times), times)
                    self._latest |= dict(zip(names, signals[:, -1], strict=True))

    # What follows runs on the server's threads

    def _handler(self, name: str, answer: Callable[[Any], Fields]) -> Callable[[Any, Any], Any]:
        def handle(request: Any, context: Any) -> Any:
            if "Read" not in name:
                self.calls.append(name)
            try:
                return getattr(messages, f"{name}Response")(**answer(request) or {})
            except NiError as error:
                read = [("ni-samps-per-chan-read", "0")] * (name == "ReadAnalogF64")
                context.set_trailing_metadata([("ni-error", str(error.code)), *read])
                context.abort(grpc.StatusCode.UNKNOWN, str(error))

        return handle

    def _task(self, request: Any) -> Task:
        if request.task.name not in self.tasks:
            raise NiError(-200088, "The task is invalid, or does not exist.")
        return self.tasks[request.task.name]

    def _answers(self) -> dict[str, Callable[[Any], Fields]]:
        def add(kind: str, scale: Callable[[Any], float]) -> Callable[[Any], Fields]:
            return lambda r: self._task(r).add(
                Input(r.physical_channel, kind, r.min_val, r.max_val, scale(r))
            )

        def strain(request: Any) -> float:
            arms = ACTIVE_ARMS[ni.StrainGageBridgeType(request.strain_config_raw).name]
            return float(4e-3 / (request.gage_factor * arms))

        in_millivolts = ni.BridgeUnits.MILLIVOLTS_PER_VOLT.value
        return {
            "GetSystemInfoAttributeUInt32": lambda r: {"value": VERSION[r.attribute_raw]},
            "CreateTask": self._create,
            "ClearTask": self._clear,
            "StartTask": self._start,
            "GetTaskAttributeString": lambda r: {
                "value": {TASK_NAME: r.task.name, TASK_DEVICES: ", ".join(self._task(r).modules)}[
                    r.attribute_raw
                ]
            },
            "GetTaskAttributeUInt32": lambda r: {"value": len(self._task(r).inputs)},
            "GetDeviceAttributeString": lambda r: {"value": MODULES[r.device_name][0]},
            "CreateAIVoltageChan": add("voltage", lambda _: 1.0),
            "CreateAIBridgeChan": add("bridge", lambda r: 1.0 if r.units_raw == in_millivolts else 1e-3),
            "CreateAIStrainGageChan": add("strain", strain),
            "CreateAIPosLVDTChan": add("lvdt", lambda r: 1e-3 / r.sensitivity),
            "CfgSampClkTiming": lambda r: self._task(r).set_clock(r.rate, r.samps_per_chan),
            "GetTimingAttributeDouble": lambda r: {"value": self._task(r).rate},
            "GetReadAttributeUInt32": lambda r: {
                "value": {AVAILABLE: self._task(r).available()}[r.attribute_raw]
            },
            "ReadAnalogF64": lambda r: {
                "read_array": self._task(r).take(r.num_samps_per_chan, r.timeout).ravel().tolist(),
                "samps_per_chan_read": r.num_samps_per_chan,
            },
            "PerformBridgeOffsetNullingCalEx": self._null,
            "PerformBridgeShuntCalEx": lambda r: self._shunt(r, r.bridge_resistance / 350),
            "PerformStrainShuntCalEx": lambda r: self._shunt(r, 1.0),
            "GetChanAttributeInt32": lambda r: {
                "value_raw": {ADC_TIMING: self._task(r).timed(r.channel).timing}[r.attribute_raw]
            },
            "SetChanAttributeInt32": self._set_timing,
            "GetChanAttributeDouble": lambda r: {
                "value": {GAIN_ADJUST: self._task(r).inputs[0].gain}[r.attribute_raw]
            },
        }

    def _create(self, request: Any) -> Fields:
        """As on NI's server, a task outlives its client, and one of the same name is attached to."""
        name = request.session_name or f"_unnamedTask<{len(self.calls)}>"
        fresh = name not in self.tasks
        self.tasks.setdefault(name, Task())
        return {"task": {"name": name}, "new_session_initialized": fresh}

    def _clear(self, request: Any) -> None:
        with contextlib.suppress(KeyError):
            self.tasks.pop(request.task.name).fail(NiError(-88709, "The task was aborted."))

    def _reserve(self, task: Task) -> None:
        for other in list(self.tasks.values()):
            if other is not task and other.clock is not None and set(other.modules) & set(task.modules):
                raise NiError(-50103, "The resource is reserved.")

    def _start(self, request: Any) -> None:
        self._reserve(task := self._task(request))
        task.start()

    def _set_timing(self, request: Any) -> None:
        assert request.attribute_raw == ADC_TIMING
        self._task(request).timed(request.channel).timing = request.value_raw

    def _null(self, request: Any) -> None:
        self._reserve(task := self._task(request))
        for one in task.inputs:
            one.null = self._latest.get(one.name, 0.0) * one.scale

    def _shunt(self, request: Any, stated: float) -> None:
        """A bridge has 350 ohm, and its shunt 100 kohm. Other stated values, or no null, spoil the gain."""
        self._reserve(task := self._task(request))
        for one in task.inputs:
            seen = SHUNTED * (1 - self.lead_loss) + self._latest.get(one.name, 0.0) - one.null / one.scale
            one.gain = SHUNTED * stated * 100_000 / request.shunt_resistor_value / seen
