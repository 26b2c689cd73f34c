"""Load indicators, dial gauges and Arduino loggers that print their readings. Tried on no hardware."""

import asyncio
import time
from collections import deque
from collections.abc import Sequence

import numpy as np

from drivers.base import Device, DeviceError, Samples
from drivers.line_parser import Banner, LineParser, Reading, Rejected
from drivers.line_settings import LineSettings
from drivers.pacing import listened
from drivers.port import Port

DTR_PULSE = 0.15  # s: Sylvac asks for 110 ms or more
LAST_LOOK = 0.1  # s
LONGEST_BANNER = 40  # lines


class TextLines(Device[LineSettings]):
    """A load indicator, dial gauge or Arduino that prints its readings."""

    settings_type = LineSettings

    def __init__(self, settings: LineSettings, inputs: Sequence[str]) -> None:
        super().__init__(settings, inputs)
        self._form = form = settings.line_format()
        self._units = [settings.unit_of(name) for name in form.fields]
        self.rate, self.tares_on_connect = form.rate, form.tares
        # Patient, since connecting again resets an Arduino and so costs its zero.
        self._timeout = settings.timeout or max(2.0, 4 / form.rate)
        self._port: Port | None = None
        self._parser = LineParser(form, self._units)
        self._readings: deque[tuple[Reading, bool]] = deque()  # and whether each is the first on a new zero
        self._asking, self._request_due = form.request, 0.0
        self._starting = self._tared = self._was_connected = False
        self._basis = ""

    def offers(self) -> dict[str, str]:
        return {name: unit.kind for name, unit in zip(self._form.fields, self._units, strict=True)}

    async def connect(self) -> str:
        settings, form = self.settings, self._form
        await self.close()
        self._port = Port(settings.address, form.baud, form.character, settings.dtr, form.rts)
        await self._port.open()
        self._parser, self._request_due, self._starting = LineParser(form, self._units), 0.0, True
        self._tared |= form.tares and self._was_connected
        if form.display_request and not self._was_connected:
            await self._choose_request()
        await self._await_reading()
        if (first := self._readings[0][0]).wrong_unit:
            raise DeviceError(first.note)
        self._was_connected = True
        if self._asking != form.request:
            return f"{form.title} on {settings.address}; it sends its display: keep it out of its peak modes"
        return f"{form.title} on {settings.address}"

    async def _choose_request(self) -> None:
        """The live reading, if this model knows the request for it. Its refusals are no bad lines."""
        self._asking, before = self._form.request, (self.rejected, self.last_rejected)
        try:
            await self._await_reading()
        except DeviceError:
            self._asking, (self.rejected, self.last_rejected) = self._form.display_request, before

    async def read(self) -> Samples:
        await self._await_reading()
        first, tared = self._readings.popleft()
        batch = [first]
        while self._readings and not self._readings[0][1]:  # never two zeros in one batch
            batch.append(self._readings.popleft()[0])
        rows = [self._form.fields.index(name) for name in self.inputs]
        values = np.array([reading.values for reading in batch]).T[rows]
        note = next((reading.note for reading in batch if reading.note), "") if np.isnan(values).any() else ""
        return Samples(values, note, tared)

    async def _await_reading(self) -> None:
        if (port := self._port) is None:
            raise DeviceError("it is not connected.")
        began, rejected = listened(), self.rejected
        while not self._readings:
            left = began + self._timeout + self._form.startup * self._starting - listened()
            if self._form.request or self._form.request_by_dtr:
                await self._request(port)
                wait = min(left, self._request_due - time.perf_counter())
            else:
                wait = left
            # If it is the PC that was late, lines are on their way in: look once more before giving up.
            self._take(await port.read(wait if left > 0 else LAST_LOOK))
            hopeless = not self._was_connected and self.rejected - rejected > LONGEST_BANNER
            if not self._readings and (left <= 0 or hopeless):
                raise DeviceError(self._why_no_reading(self.rejected > rejected))

    async def _request(self, port: Port) -> None:
        now, period = time.perf_counter(), 1 / self.rate
        if now < self._request_due:
            return
        self._request_due = now + period
        if self._form.request_by_dtr:
            port.set_dtr(not self.settings.dtr)
            await asyncio.sleep(DTR_PULSE)
            port.set_dtr(self.settings.dtr)
            self._request_due = max(self._request_due, time.perf_counter() + DTR_PULSE)
        else:
            port.write(self._asking.encode())

    def _take(self, data: bytes) -> None:
        for line in self._parser.feed(data):
            match line:
                case Rejected(text):
                    self.rejected += 1
                    self.last_rejected = text
                case Banner():
                    self._starting = True
                    self._tared |= self._form.tares
                case Reading(basis=basis):
                    switched = {basis, self._basis} == {"G", "N"}  # someone has pressed Tare or Gross/Net
                    self._readings.append((line, self._tared or switched))
                    self._basis = basis or self._basis
                    self._starting = self._tared = False

    def _why_no_reading(self, lines_came: bool) -> str:
        address, line = self.settings.address, f"{self._form.baud} baud, {self._form.character}"
        if lines_came:
            return (
                f'no line from {address} fits the format; the last was "{self.last_rejected}". '
                f"Check `format`, and that the device is set to {line}."
            )
        if self._parser.unfinished:
            return (
                f'{address} sent "{self._parser.unfinished}" and no line end. '
                f"Check the cable, and that the device is set to {line}."
            )
        if self._was_connected:
            return f"no line comes from {address} any more. Check its cable and its power."
        return (
            f"no line comes from {address}. "
            "Check the cable, and whether the device needs `request`, `dtr` or `rts`."
        )

    async def close(self) -> None:
        self._tared |= any(tared for _, tared in self._readings)  # a new zero is told, even if late
        self._readings.clear()
        port, self._port = self._port, None
        if port:
            await port.close()
