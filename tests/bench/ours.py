"""kbdaq on the benchmark's instrument, with the recording, k_b and the limits all on.

As `python -m tests.bench.ours RATE SECONDS FOLDER MODE` it is the real front process, with the dashboard
served. With no arguments it is the real control process, with the instrument in place of a driver.
"""

import asyncio
import json
import os
import sys
import time
from pathlib import Path

import numpy as np

from daq import operating_system
from daq.files.method import Method
from daq.files.rig import Rig
from daq.files.setup import Setup
from daq.files.specimen import Specimen
from daq.station import control_main, loop
from daq.station.automatic_operator import AutomaticOperator
from daq.station.job import Job
from daq.station.wire_rig import WireRig
from drivers.base import Actuator, Samples, Settings
from tests.bench.source import CHANNELS, Source

NAMES = [
    "load",
    "stroke",
    "crack1",
    "crack2",
    "deflection",
    "bar_strain1",
    *(f"extra{n}" for n in range(CHANNELS - 6)),
]
PUSH = {"name": "push", "control": "displacement", "rate": "1.2 mm/min", "until": "failure"}


def bench_setup(rate, **origin):
    rig = {
        "name": "bench",
        "rate": f"{rate} Hz",
        "limits": {"load": "500 kN", "stroke_min": "-10 mm", "stroke_max": "100 mm", "data_age": "2 s"},
        "device": {"ram": {"driver": "bench", "address": f"bench{time.time_ns()}"}},
        "channel": {n: {"device": "ram", "input": "position" if n == "stroke" else n} for n in NAMES},
    }
    if (shots := Path(origin.get("folder", "."), "shots")).is_dir():
        rig["camera"] = {"source": str(shots), "scale": "0.25 mm/px", "edge": 2000, "midspan": 2000}
    method = Method.build({"name": "bench", "gauge": {"crack2": {}}, "step": [PUSH]}, "method")
    return Setup.for_test(Specimen.load("G2-25-1"), method, Rig.build(rig, "rig"), **origin)


class Instrument(Actuator):
    """A ram on a spring. In the mode "stop", every so often one sample is over the load limit."""

    clocked = True

    def __init__(self, origin):
        super().__init__(Settings(), NAMES)
        self.rate, self.origin, self.folder = origin["rate"], origin, Path(origin["folder"])
        self.position = self.speed = 0.0
        self.moves, self.overloaded, self.delays = 0, None, []

    def offers(self):
        return {}

    async def connect(self):
        self.source, self.lead_in = None, 30
        return "benchmark instrument"

    async def read(self):
        if self.lead_in:  # the recording begins only once every device has answered
            self.lead_in -= 1
            await asyncio.sleep(0.01)
            return Samples(np.full((CHANNELS, round(self.rate / 100)), np.nan, np.float32))
        self.source = self.source or Source(self.rate, self.origin["seconds"], self.folder)
        await asyncio.sleep(self.source.wait())
        values = self.source.take()
        if values is None:
            (self.folder / "delays.json").write_text(json.dumps(self.delays))
            await asyncio.sleep(3600)
        self.position += self.speed * 0.01
        values[0] += 30_000 * self.position
        values[1] += self.position
        values[2:4] += 0.4 * self.position
        if self.origin["mode"] == "clock" and self.speed:  # the last channel tells when it was sampled
            late = time.perf_counter() - self.source.began - self.source.taken / self.rate
            values[-1] = (time.time() - late) % 1000
        if self.origin["mode"] == "stop" and self.speed and self.source.taken // self.source.size % 7 == 0:
            values[0, -1], self.overloaded = 1e6, time.perf_counter()
        return Samples(values)

    async def move(self, position, speed, load=None):
        self.speed = speed

    async def hold(self, latch=False):
        if self.origin["mode"] == "escape" and latch and self.speed:
            now = time.time()
            with (self.folder / "stops.txt").open("a") as stops:
                print(now, file=stops)
        if self.overloaded:
            self.delays.append(time.perf_counter() - self.overloaded)
        self.speed, self.overloaded = 0.0, None

    async def release(self):
        pass

    async def close(self):
        pass


async def front(rate, seconds, folder, mode):
    from daq.events.commands import Command
    from daq.laboratory.folder import DataFolder
    from daq.outputs.network_outputs import NetworkOutputs
    from daq.server.listener import listening
    from daq.server.service import Service
    from daq.station.control_process import ControlProcess
    from tests.bench.source import tally

    ControlProcess.module = "tests.bench.ours"
    os.environ["PYTHONPATH"] = str(Path(__file__).parents[2])  # where the control process finds that
    setup = bench_setup(rate, seconds=seconds, folder=str(folder), mode=mode)
    setup.origin["rate"] = rate
    data = DataFolder(folder) if mode == "escape" else None
    service = Service(setup.rig, NetworkOutputs.of(None, "bench", None, None), data)
    async with listening(service, "127.0.0.1", 0) as links:
        live = await service.begin(Job(setup, folder / "data.mcap", AutomaticOperator(starts=True)))
        print(links.viewer, flush=True)
        while sum(tally(folder)[1:]) < round(rate * seconds) and not live.over:
            await asyncio.sleep(0.05 if mode == "stop" else 0.5)
            if live.evaluation.analyzer.progress.state == "tripped":
                await service.command(Command(command="resume"), "script")
        await asyncio.sleep(0.3)
        await service.close("the benchmark is over")
        assert live.evaluation.analyzer.progress.started, "the test never started, so the limits were off"


if __name__ == "__main__":
    if sys.argv[1:]:
        operating_system.run(front(float(sys.argv[1]), float(sys.argv[2]), Path(sys.argv[3]), sys.argv[4]))
    else:
        loop.LONG_TEST = 60  # no disk holds two hours at the top rates, and the test would not start
        control_main.main(lambda job: WireRig(job.setup, built={"ram": Instrument(job.setup.origin)}))
