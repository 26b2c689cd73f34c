"""A task or a thread that dies is logged, and is either started again or ends in a hold."""

import asyncio
import logging
import math
import textwrap
import types

import pytest

from daq.analysis.evaluation import evaluate_recording
from daq.cli.terminal import Terminal
from daq.events.commands import Command
from daq.events.event import StateChanged
from daq.events.orders import Halt
from daq.files.method import Method
from daq.files.rig import Rig
from daq.files.setup import Setup
from daq.files.specimen import Specimen
from daq.outputs.network_outputs import NetworkOutputs
from daq.outputs.outbox import Outbox, Source
from daq.outputs.output import FAILED, Output
from daq.recording.copies import Copies
from daq.recording.reader import Reader
from daq.recording.writer import Writer
from daq.server.shown.live import LiveTest
from daq.station import control_process
from daq.station.automatic_operator import AutomaticOperator
from daq.station.check import simulated_devices
from daq.station.control_process import BROKEN, ControlProcess
from daq.station.job import Job
from daq.station.loop import Station
from daq.station.sim_rig import SimRig
from daq.station.wire_rig import WireRig
from tests.beams import DATA
from tests.programs import eventually

RECORDING = DATA / "format-1" / "recording.mcap"


def broken(*_, **__):
    raise TypeError("planted")


@pytest.fixture
def loading(tmp_path, monkeypatch):
    """Runs `scenario` on a control process whose ram is loading, with `fault` planted in it first.

    Gives the process, the result, and that process's log.
    """
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setenv("KBDAQ_DIAGNOSTICS", str(tmp_path))
    beam = Specimen.load("G2-25-1"), Method.load("aci440"), Rig.load("sim")
    job = Job.new(*beam, tmp_path / "a.mcap", AutomaticOperator(starts=True), 10.0)

    async def drive(scenario):
        process = ControlProcess("planted")
        async with asyncio.timeout(60):
            await process.start(job.pack())
            try:
                await until("running")
                await scenario(process)
            finally:
                await process.end("the scenario is over")
        return process

    async def until(state):
        while evaluate_recording(job.path).analyzer.progress.state.value != state:
            await asyncio.sleep(0.1)

    def run(scenario, fault=""):
        lines = ("import os", "from daq.station import control_main, loop", textwrap.dedent(fault))
        (tmp_path / "planted.py").write_text("\n".join((*lines, "control_main.main()")))
        process = asyncio.run(drive(scenario))
        with Reader(job.path) as reader:
            reader.orders = []
            list(reader)
            assert isinstance(reader.orders[-1][1], Halt)
        log = "".join(path.read_text("utf-8") for path in tmp_path.glob("*.log"))
        return process, evaluate_recording(job.path).result(), log

    run.until = until
    return run


def test_a_watch_on_the_disks_that_fails_trips_and_is_begun_again(loading, tmp_path):
    fault = f"""
    watch = control_main.Copies.watch
    control_main.Copies.watch = lambda *a: 1 / 0 if os.path.exists({str(tmp_path / "fails")!r}) else watch(*a)
    """

    async def scenario(process):
        for _ in range(2):
            (tmp_path / "fails").touch()
            await loading.until("tripped")
            (tmp_path / "fails").unlink()
            assert (await process.command(Command(command="resume"), "test")).ok
            await loading.until("running")

    *_, log = loading(scenario, fault)
    changes = evaluate_recording(tmp_path / "a.mcap").of_type(StateChanged)
    assert sum("the watch on the recording's disk has failed" in str(change) for change in changes) == 2
    assert log.count("ZeroDivisionError") == 1


def test_a_recorder_whose_threads_fail_ends_the_test(tmp_path, monkeypatch, caplog):
    caplog.set_level(logging.INFO)
    setup = Setup.for_test(Specimen.load("G2-25-1"), Method.load("aci440"), Rig.load("sim"), seed=1)
    copies = Copies(tmp_path / "a.mcap", setup, spare=False)
    monkeypatch.setattr(Writer, "sync", broken)
    eventually(lambda: copies.error)
    station = Station(setup, SimRig(setup, 1, math.inf), copies, AutomaticOperator(starts=True))
    asyncio.run(station.run())
    copies.close()
    assert (station.core.progress.started, "TypeError: planted" in caplog.text) == (False, True)


def test_a_command_channel_that_fails_ends_the_test(loading):
    async def scenario(process):
        process.send({"id": 1, "command": {"command": "no such"}, "by": "test"})
        await process.ended.wait()

    _, result, log = loading(scenario)
    assert "the command channel has failed" in result["reason"]
    assert "ValidationError" in log


def test_garbled_input_ends_the_test(loading):
    async def scenario(process):
        process._process.stdin.write(b"{garbled\n")
        await process.ended.wait()

    _, result, log = loading(scenario)
    assert (result["outcome"], "JSONDecodeError" in log) == ("stopped", True)


def test_what_a_driver_prints_costs_no_reply(loading, caplog):
    caplog.set_level(logging.INFO)
    fault = """
    command = loop.Station.command
    loop.Station.command = lambda *a: os.write(1, b"{garbled \\xff\\nhalf a line") and command(*a)
    """

    async def scenario(process):
        assert (await process.command(Command(command="hold"), "test")).ok

    process, *_ = loading(scenario, fault)
    assert process.error is None
    assert "half a line" in caplog.text and "has ended with status 0" in caplog.text


@pytest.mark.parametrize("end", ["reading", "writing"])
def test_a_pipe_thread_that_fails_ends_the_test_and_says_so(loading, end, monkeypatch, caplog):
    async def scenario(process):
        if end == "reading":
            monkeypatch.setattr(control_process, "_message", broken)
            process.send({"id": -1, "command": {"command": "note", "text": "a"}, "by": "test"})
        else:
            process.send({("a key", "that JSON lacks"): 1})
        await process.ended.wait()

    process, result, _ = loading(scenario)
    assert (process.error, result["outcome"], "TypeError" in caplog.text) == (BROKEN, "stopped", True)


def test_a_typed_command_that_fails_stops_the_ram(loading, caplog):
    async def scenario(process):
        live = object.__new__(LiveTest)
        live.process, live.command = process, broken
        live.dashboard = types.SimpleNamespace(
            evaluation=types.SimpleNamespace(setup=Setup.of_rig(Rig.load("sim")))
        )
        await Terminal(live, takes_commands=False)._obey("hold")
        await loading.until("stopped")

    _, result, _ = loading(scenario)
    assert "a typed command has failed" in result["reason"] and "planted" in caplog.text


@pytest.mark.parametrize("task", ["_prod", "_dispatch"])
def test_a_wired_rig_does_not_go_on_without_one_of_its_tasks(task):
    async def dies():
        broken()

    async def scenario():
        setup = Setup.of_rig(Rig.load("sim"))
        rig = WireRig(setup, built=simulated_devices(setup.rig, setup.names))
        setattr(rig, task, dies)
        await rig.open(0.0, lambda *_: None)
        try:
            async with asyncio.timeout(60):
                while True:
                    await rig.read()
        finally:
            await rig.close()

    with pytest.raises(RuntimeError, match="planted"):
        asyncio.run(scenario())


class Sink(Output):
    """A server that takes everything."""

    name, link_errors, probe = "Sink", (), None

    def __init__(self):
        super().__init__("sink://", "lab", 1.0)
        self.results = []

    def serve(self):
        self.connected()
        while not self.stopping.wait(0.01):
            self.outbox.fill()
            self.results += [item.body["outcome"] for item in self.outbox.unsent if item.topic == "result"]
            self.outbox.unsent.clear()

    def explain(self, error):
        return "not reachable"


@pytest.fixture
def sink():
    yield (output := Sink())
    output.stopping.set()
    output.thread.join()


@pytest.mark.parametrize("part", ["serve", "explain"])
def test_an_output_that_fails_says_so_and_is_started_again(sink, part, caplog):
    caplog.set_level(logging.INFO)
    sink.serve = lambda: open("")  # noqa: SIM115, PTH123
    setattr(sink, part, broken)
    sink.thread.start()
    eventually(lambda: (sink.status()["ok"], sink.status()["state"]) == (False, FAILED))
    del sink.serve
    eventually(lambda: sink.status()["ok"])
    assert caplog.text.count("TypeError: planted") == 1


def test_a_recording_that_cannot_be_sent_is_named_and_holds_up_no_other(sink, monkeypatch, caplog):
    event, faults = Outbox._event, [broken]
    monkeypatch.setattr(Outbox, "_event", lambda *given: (faults.pop() if faults else event)(*given))
    sink.outbox.sources += [Source(RECORDING), Source(RECORDING)]
    sink.thread.start()
    assert eventually(lambda: sink.results) == ["completed"]
    assert (sink.status()["ok"], "planted" in caplog.text) == (False, True)
    assert sink.status()["state"] == "connected; recording.mcap was not sent whole, after a program error"


def test_a_recording_that_cannot_be_read_is_not_blamed_on_the_server(sink, tmp_path):
    (path := tmp_path / "a.mcap").write_text("not yet")
    sink.outbox.sources.append(Source(path))
    sink.thread.start()
    eventually(lambda: sink.status()["state"] == "connected; a.mcap cannot be read")
    (tmp_path / "whole").write_bytes(RECORDING.read_bytes())
    (tmp_path / "whole").replace(path)
    eventually(lambda: sink.results and sink.status()["ok"])


def test_the_outputs_status_outlives_a_state_that_cannot_be_made(sink, caplog):
    async def scenario():
        network, published = NetworkOutputs("lab", None, None, 1.0), []
        network.outputs, network._summarise = [sink], published.append
        network.start(broken)
        async with asyncio.timeout(60):
            while len(published) < 2 or not network.status()[0]["ok"]:
                await asyncio.sleep(0.05)
        await network.close()
        return published[-1]

    assert asyncio.run(scenario())["state"] == "unknown"
    assert caplog.text.count("TypeError: planted") == 1
