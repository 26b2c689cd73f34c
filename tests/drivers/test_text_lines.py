"""The driver `text-lines`, built from a rig file, on real sockets and a pseudo-terminal."""

import asyncio
import contextlib
import itertools
import os
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
import serial

from daq.errors import InputError
from daq.files.rig import Rig
from daq.station import devices
from drivers.base import DeviceError


def built(table, *inputs):
    """The device beside a ram that is never connected, so that its inputs can be of any kind and rate."""
    source = {
        "name": "lab",
        "limits": Rig.load("sim").source["limits"],
        "device": {
            "ram": {"driver": "delta-rmc", "address": "127.0.0.1:1"},
            "logger": {"driver": "text-lines", "address": "COM3"} | table,
        },
        "channel": {
            "load": {"device": "ram", "input": "force"},
            "stroke": {"device": "ram", "input": "position"},
            "deflection": {"device": "logger", "input": "x", "scale": "1 mm/count"},
        },
    }
    rig = Rig.build(source, "rig.toml")
    return devices.device_of(rig, "logger", inputs)


class Instrument:
    """Sends `greeting` to each connection and `answer` to each request, and keeps what it hears."""

    def __init__(self, greeting, answer=b""):
        self.greeting, self.answer, self.heard = greeting, answer, b""
        self.tasks = []

    async def talk(self, reader, writer):
        self.writer = writer
        self.tasks.append(asyncio.current_task())
        with contextlib.closing(writer), contextlib.suppress(OSError):
            writer.write(self.greeting)
            while data := await reader.read(100):
                self.heard += data
                writer.write(self.answer)


def over_tcp(scenario, instrument, table, *inputs):
    async def main():
        async with await asyncio.start_server(instrument.talk, "127.0.0.1", 0) as server:
            device = built(table | {"address": f"127.0.0.1:{server.sockets[0].getsockname()[1]}"}, *inputs)
            try:
                return await scenario(device)
            finally:
                await device.close()
                await device.close()
                await asyncio.gather(*instrument.tasks)

    return asyncio.run(main())


async def collected(device, count):
    """Rows of values, and the numbers of the samples that came on a new zero."""
    values, tared = np.empty((len(device.inputs), 0)), []
    while values.shape[1] < count:
        samples = await device.read()
        tared += [values.shape[1]] * samples.tared
        values = np.hstack([values, samples.values])
    return values.tolist(), tared


def test_the_manuals_example_reads_counts_what_it_rejects_and_sends_nothing():
    page = (Path(__file__).parents[2] / "docs" / "text-lines.md").read_text("utf-8")
    table = tomllib.loads(re.findall(r"```toml\n(.*?)```", page, re.DOTALL)[0])["device"]["logger"]
    instrument = Instrument(b"9,9,9\n1.5,0.1,0.2\nLow battery 3\n2.5,0.3,0.4\n")

    async def scenario(device):
        assert device.offers() == {"force": "force", "a": "length", "b": "length"}
        await device.connect()
        assert await collected(device, 2) == ([[0.2, 0.4], [1500, 2500]], [])
        assert (device.rate, device.rejected, device.last_rejected) == (20, 1, "Low battery 3")

    over_tcp(scenario, instrument, table, "b", "force")
    assert instrument.heard == b""


def test_the_hx711_sketchs_own_output_with_a_reset_under_load(real_logs):
    capture = real_logs.parent / "devices" / "hx711-adc-serial.txt"
    if not capture.is_file():
        pytest.skip(f"needs {capture}")
    data = capture.read_bytes()
    runs = [[float(n) for n in re.findall(rb"val: (\S+)", run)] for run in data.split(b"Starting...")[1:]]
    assert (runs[0][-1], runs[1][0], len(runs[0] + runs[1])) == (1000, 0, 62)

    async def scenario(device):
        await device.connect()
        assert await collected(device, 62) == ([runs[0] + runs[1]], [0, len(runs[0])])
        assert (device.rejected, device.last_rejected) == (4, "Startup is complete")

    over_tcp(scenario, Instrument(data), {"format": "hx711-adc", "units": {"force": "N"}}, "force")


@pytest.mark.parametrize(
    ("keys", "tares"),
    [
        ({}, False),
        ({"tares": True}, True),
        ({"banner": "Hi"}, True),
        ({"banner": "Hi", "tares": False}, False),
    ],
)
def test_a_reconnection_is_a_new_zero_only_if_the_device_tares(keys, tares):
    instrument = Instrument(b"\n1\n")

    async def scenario(device):
        assert device.tares_on_connect is tares
        await device.connect()
        assert await collected(device, 1) == ([[1]], [])
        instrument.writer.close()
        with pytest.raises(DeviceError, match="has dropped"):
            await device.read()
        await device.close()
        await device.connect()
        instrument.writer.write(b"2\n")
        assert await collected(device, 2) == ([[1, 2]], [0] * tares)

    over_tcp(scenario, instrument, {"format": "{x}"} | keys, "x")


def test_a_banner_parts_the_samples_and_the_pause_after_it_is_waited_out():
    instrument = Instrument(b"\n5\n6\nBoot v2\n0\n7\nBoot v2\n")

    async def scenario(device):
        await device.connect()
        asyncio.get_running_loop().call_later(0.5, instrument.writer.write, b"0\n")
        assert await collected(device, 5) == ([[5, 6, 0, 7, 0]], [2, 4])

    over_tcp(scenario, instrument, {"format": "{x}", "banner": "Boot", "timeout": "0.05 s"}, "x")


def test_an_indicator_that_is_tared_overloaded_and_switched_to_pounds():
    instrument = Instrument(b"\rST,GS,+0012.00kN\r")

    async def scenario(device):
        await device.connect()
        assert await collected(device, 1) == ([[12000]], [])
        instrument.writer.write(b"US,NT,+0000.00kN\r")
        assert await collected(device, 1) == ([[0]], [0])
        for line, words in ((b"OL,NT,+9999.99kN\r", "overload"), (b"ST,NT,+0001.00lb\r", "says kN")):
            instrument.writer.write(line)
            samples = await device.read()
            assert (np.isnan(samples.values).all(), words in samples.note) == (True, True)

    over_tcp(scenario, instrument, {"format": "a-and-d", "units": {"load": "kN"}}, "load")


@pytest.mark.parametrize(
    ("table", "answer", "request_"),
    [
        ({"format": "mark-10"}, b"2.5 N\r\n", b"?C\r"),
        ({"format": "mark-10", "request": "?\r"}, b"2.5 N\r\n", b"?\r"),
        ({"format": "mitutoyo"}, b"01A+0002.5000\r", b"1"),
        ({"format": "sylvac", "request": "?\r"}, b"+002.500\r", b"?\r"),
        ({"format": "{x}", "request": "R\n"}, b"2.5\n", b"R\n"),
    ],
)
def test_a_polled_instrument_hears_its_request_and_nothing_else(table, answer, request_):
    instrument = Instrument(b"", answer)

    async def scenario(device):
        await device.connect()
        assert (await collected(device, 3))[0][0][:3] == [2.5] * 3

    unit = "N" if table["format"] == "mark-10" else "mm"
    over_tcp(scenario, instrument, table | {"units": {"x": unit}, "rate": "20 Hz"}, "x")
    assert instrument.heard.count(request_) >= 4
    assert instrument.heard.replace(request_, b"") == b""


class Mark10(Instrument):
    """Answers each command as `answers` says, as in the Series 5 guide, 9.8, and the Series 4's, 9.1.4."""

    def __init__(self, answers):
        super().__init__(b"")
        self.answers = answers

    async def talk(self, reader, writer):
        self.tasks.append(asyncio.current_task())
        with contextlib.closing(writer), contextlib.suppress(OSError, asyncio.IncompleteReadError):
            while command := await reader.readuntil(b"\r"):
                self.heard += command
                writer.write(self.answers[command])


MARK_10 = {"format": "mark-10", "units": {"x": "N"}, "rate": "20 Hz", "timeout": "1 s"}


def test_a_mark_10_that_shows_its_peak_gives_the_live_load():
    async def scenario(device):
        assert "peak" not in await device.connect()
        assert (await device.read()).values[0, 0] == 2.5

    over_tcp(scenario, Mark10({b"?\r": b"90.0 N\r\n", b"?C\r": b"2.5 N\r\n"}), MARK_10, "x")


@pytest.mark.parametrize("refusal", [b"*10\r\n", b""], ids=["refuses", "is silent"])
def test_a_mark_10_without_the_live_request_gives_its_display_with_a_warning(refusal):
    gauge = Mark10({b"?\r": b"2.5 N\r\n", b"?C\r": refusal})

    async def scenario(device):
        for _ in range(2):
            gauge.heard = b""
            assert "keep it out of its peak modes" in await device.connect()
            assert ((await device.read()).values[0, 0], device.rejected) == (2.5, 0)
        assert b"?C" not in gauge.heard  # connecting again does not wait for the refusals

    over_tcp(scenario, gauge, MARK_10, "x")


@pytest.mark.parametrize(
    ("greeting", "message"),
    [
        (b"", "no line comes from .* `request`, `dtr` or `rts`"),
        (b"\xf8\x80", r'sent "ø\\x80" and no line end. .* 9600 baud, 8N1'),
        (b"\n1;2\n", 'the last was "1;2". Check `format`'),
        (b"\nST,GS,+0012.34lb\n", 'it sends "lb", but `units` says kgf'),
    ],
)
def test_connecting_says_what_is_wrong(greeting, message):
    async def scenario(device):
        with pytest.raises(DeviceError, match=message):
            await device.connect()

    table = {"format": "a-and-d", "units": {"x": "kg"}, "timeout": "0.5 s"}
    over_tcp(scenario, Instrument(greeting), table, "x")


def test_a_device_that_falls_silent_is_an_error():
    async def scenario(device):
        await device.connect()
        await device.read()
        with pytest.raises(DeviceError, match="no line comes"):
            await device.read()

    over_tcp(scenario, Instrument(b"\n1\n"), {"format": "{x}", "timeout": "0.1 s"}, "x")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"format": "hx711"}, "format: .* not a named format. Use one of hx711-adc, "),
        ({"format": "{x"}, "format: has a brace without its partner"),
        ({"format": "{x:.2f}"}, "format: a name in braces"),
        ({"format": "{x},{x}"}, "format: has {x} twice"),
        ({"format": "{}"}, "format: names no number"),
        ({"format": "{x}\r\n"}, "format: must be one line"),
        ({"format": "{x}{y}"}, "format: cannot tell where a number ends"),
        ({"format": "{x},{y}", "decimal": ","}, "format: cannot tell where a number ends"),
        ({"format": "{x}", "units": {"y": "mm"}}, "units: the format has no y. Its numbers are: x"),
        ({"format": "{x}", "units": {"x": "mN"}}, 'units: "mN", for x, is not a known unit'),
        ({"format": "mitutoyo"}, 'units: is missing. .* { travel = "mm" }'),
        ({"format": "sylvac", "units": {"x": "mm"}, "address": "127.0.0.1:1"}, "request: .* DTR"),
        ({"format": "{x}", "request": "µ"}, "request: must be ASCII"),
        ({"format": "{x}", "banner": ""}, "banner: must be text"),
        ({"format": "{x}", "stop_bits": 3}, "stop_bits: must be 1 or 2"),
    ],
)
def test_a_bad_setting_is_named_with_its_cure(table, message):
    with pytest.raises(InputError, match=f"^rig.toml: device.logger.{message}"):
        built(table, "x")


@pytest.fixture
def terminal():
    tty = pytest.importorskip("tty", reason="Windows has no pseudo-terminals")
    master, slave = os.openpty()
    tty.setraw(slave)
    os.set_blocking(master, False)
    yield master, os.ttyname(slave)
    os.close(master)
    os.close(slave)


@pytest.mark.parametrize("dtr", [True, False])
def test_an_arduino_on_a_serial_port(terminal, monkeypatch, dtr):
    master, name = terminal
    levels = []  # a pseudo-terminal has no DTR line to look at
    monkeypatch.setattr(serial.Serial, "_update_dtr_state", lambda line: levels.append(line.dtr))
    device = built({"format": "hx711-adc", "address": name, "dtr": dtr}, "load")

    async def main():
        connecting = asyncio.create_task(device.connect())
        while not connecting.done():
            os.write(master, b"Load_cell output val: 62.50\r\n")
            await asyncio.sleep(0.02)
        try:
            await connecting
            return (await device.read()).values[0, 0]
        finally:
            await device.close()

    assert (asyncio.run(main()), levels) == (62.5, [dtr])
    with pytest.raises(BlockingIOError):
        os.read(master, 1)


def test_a_sylvac_gauge_is_asked_by_dropping_dtr(terminal, monkeypatch):
    master, name = terminal
    levels, settings = [], set()

    def gauge(line):
        settings.add((line.baudrate, line.bytesize, line.parity, line.stopbits))
        if levels[-1:] == [False] and line.dtr:
            os.write(master, b"-000.710\r")
        levels.append(line.dtr)

    monkeypatch.setattr(serial.Serial, "_update_dtr_state", gauge)
    device = built({"format": "sylvac", "address": name, "units": {"width": "mm"}}, "width")

    async def main():
        try:
            await device.connect()
            return (await device.read()).values[0, 0]
        finally:
            await device.close()

    assert (asyncio.run(main()), settings) == (-0.71, {(4800, 7, "E", 2)})
    assert levels[0] and levels[-1] and all(a != b for a, b in itertools.pairwise(levels))


@pytest.mark.parametrize(
    ("keys", "rts"),
    [
        ({}, True),
        ({"request": ""}, True),
        ({"request": "?\r"}, False),
        ({"request": "?\r", "rts": True}, True),
    ],
    ids=["simplex", "sends by itself", "duplex", "as stated"],
)
def test_sylvacs_duplex_cable_is_supplied_from_dtr_high_and_rts_low(terminal, monkeypatch, keys, rts):
    """Sylvac's Opto-RS manual, p. 13."""
    levels = []
    monkeypatch.setattr(serial.Serial, "_update_dtr_state", lambda line: None)
    monkeypatch.setattr(serial.Serial, "_update_rts_state", lambda line: levels.append((line.dtr, line.rts)))
    table = {"format": "sylvac", "address": terminal[1], "units": {"x": "mm"}, "timeout": "0.05 s"}
    device = built(table | keys, "x")

    async def main():
        with pytest.raises(DeviceError, match="no line comes"):
            await device.connect()
        await device.close()

    asyncio.run(main())
    assert levels == [(True, rts)]
