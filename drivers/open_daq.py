"""Instruments that speak openDAQ. Tried against openDAQ's own server and reference device only.

The maker's library runs in a process of its own (`open_daq_client.py`). At each connection it scans the
network, which can keep a core busy and flood standard output. The process that stops the ram is spared that.
"""

import asyncio
import contextlib
import json
import logging
import subprocess
import sys
import threading
from collections.abc import Sequence
from typing import IO, Any

import numpy as np
from pydantic import Field, field_validator

from drivers.base import Device, DeviceError, Samples, Settings, quantity
from drivers.extras import require
from drivers.pacing import listened
from drivers.saturation import Saturation

CONNECTING = 15.0  # s
RESTING = 1.0  # s after a failure to connect, since each try costs a scan
# A signal's unit: its kind, and its size in our units
UNITS = {
    "V": ("voltage", 1.0), "mV": ("voltage", 1e-3), "mV/V": ("bridge signal", 1.0), "mA": ("current", 1.0),
    "N": ("force", 1.0), "kN": ("force", 1e3), "lbf": ("force", 4.4482216152605),
    "µm": ("length", 1e-3), "mm": ("length", 1.0), "m": ("length", 1e3), "in": ("length", 25.4),
    "µm/m": ("strain", 1e-6), "µε": ("strain", 1e-6),
}  # fmt: skip

log = logging.getLogger(__name__)


def _spelt(unit: str) -> str:
    plain = unit.strip().replace("μ", "µ").replace("um", "µm").replace("ue", "µε")
    return "µm/m" if plain == "µε" else plain


class OpenDaqSettings(Settings):
    address: str = Field(description="Such as daq.nd://192.0.2.30:7420.")
    signals: dict[str, str] = Field(
        {}, description="Each signal's name, and its unit in the instrument. A try with none lists them."
    )
    timeout: float = quantity("time", 1.0, gt=0)
    modules: list[str] = Field([], description="Folders with the maker's own openDAQ modules.")

    @field_validator("address")
    @classmethod
    def _with_prefix(cls, address: str) -> str:
        if "://" not in address:
            raise ValueError(f"needs its protocol in front. Write daq.nd://{address}.")
        return address

    @field_validator("signals")
    @classmethod
    def _known_units(cls, signals: dict[str, str]) -> dict[str, str]:
        for name, unit in signals.items():
            if _spelt(unit) not in UNITS:
                raise ValueError(f'"{unit}", for {name}, is not a known unit. Use one of {", ".join(UNITS)}.')
        return {name: _spelt(unit) for name, unit in signals.items()}


class OpenDaq(Device[OpenDaqSettings]):
    """An instrument that speaks openDAQ, as recent ones of HBK and Dewesoft do."""

    settings_type = OpenDaqSettings
    clocked = True

    def __init__(self, settings: OpenDaqSettings, inputs: Sequence[str]) -> None:
        super().__init__(settings, inputs)
        self.rate = 100.0  # until the instrument says
        self._client: tuple[subprocess.Popen[bytes], threading.Thread] | None = None
        self._messages: asyncio.Queue[tuple[dict[str, Any], bytes]] = asyncio.Queue()
        self._lost: str | None = None
        self._not_before = 0.0

    def offers(self) -> dict[str, str]:
        return {name: UNITS[unit][0] for name, unit in self.settings.signals.items()}

    def _pump(self, pipe: IO[bytes], loop: asyncio.AbstractEventLoop) -> None:
        put = self._messages.put_nowait
        with contextlib.suppress(RuntimeError), pipe:
            while (line := pipe.readline()).endswith(b"\n"):
                head = json.loads(line)
                if "traceback" in head:
                    log.info("openDAQ's library has failed\n%s", head["traceback"])
                if len(data := pipe.read(head.get("bytes", 0))) == head.get("bytes", 0):
                    loop.call_soon_threadsafe(put, (head, data))
            ended = {"error": "openDAQ's library has ended by itself. Check its modules, and the cable."}
            loop.call_soon_threadsafe(put, (ended, b""))

    async def _next(self, timeout: float) -> tuple[dict[str, Any], bytes]:
        try:
            async with asyncio.timeout(timeout):
                return await self._messages.get()
        except TimeoutError:
            return {"error": f"nothing comes from {self.settings.address}. Check its power and cable."}, b""

    async def connect(self) -> str:
        await self.close()
        require("opendaq", "opendaq")
        await asyncio.sleep(self._not_before - listened())
        settings, self._messages, self._lost = self.settings, asyncio.Queue(), None
        job = {"address": settings.address, "signals": self.inputs, "modules": settings.modules}
        # It shares our console, so under a control process it too outlives the operator's window.
        process = subprocess.Popen(
            [sys.executable, "-P", "-X", "faulthandler", "-m", "drivers.open_daq_client", json.dumps(job)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        pump = threading.Thread(
            target=self._pump, args=(process.stdout, asyncio.get_running_loop()), daemon=True
        )
        self._client = process, pump
        pump.start()
        found, _ = await self._next(CONNECTING)
        for name, unit in zip(self.inputs, found.get("units", ()), strict=False):
            if unit and _spelt(unit) != settings.signals[name]:
                found["error"] = f"{name} is in {unit}, not in {settings.signals[name]}. Check its unit."
        if "error" in found:
            self._not_before = listened() + RESTING
            raise DeviceError(found["error"])
        self.rate = found["rate"]
        self._sizes = np.array([[UNITS[settings.signals[name]][1]] for name in self.inputs])
        self._saturation = Saturation(found["ranges"])
        description = f"{found['name']} at {self.rate:.6g} Hz"
        if unranged := [name for name, ends in zip(self.inputs, found["ranges"], strict=True) if not ends]:
            description += f"; it gives no range for {', '.join(unranged)}, so saturation there is not seen"
        return description

    async def read(self) -> Samples:
        if self._lost:
            raise DeviceError(self._lost)
        head, data = await self._next(self.settings.timeout + 2 / self.rate)
        if "error" in head:  # a row of NaN comes first, so that no old reading is held across the gap
            self._lost = head["error"]
            return Samples(np.full((len(self.inputs), 1), np.nan), head["error"])
        values = self._saturation.marked(np.frombuffer(data).reshape(len(self.inputs), -1)) * self._sizes
        clipped = [name for name, row in zip(self.inputs, values, strict=True) if np.isnan(row).any()]
        return Samples(values, f"{', '.join(clipped)} saturated" * bool(clipped))

    async def close(self) -> None:
        if self._client is None:
            return
        (process, pump), self._client = self._client, None
        assert process.stdin
        process.stdin.close()
        process.kill()
        log.info("openDAQ's process has ended with status %s", await asyncio.to_thread(process.wait))
        await asyncio.to_thread(pump.join, 1)
