"""The same work done by Crappy and PyMeasure, tuned as far as their documented options go.

Run by tests.bench.speed in a process of its own: python -m tests.bench.peers JOB RATE SECONDS FOLDER
"""

import itertools
import json
import os
import sys
import time
from pathlib import Path

import crappy
import numpy as np

from tests.bench.source import CHANNELS, Source


class Finished(Exception):
    """Ends a Crappy script from inside its instrument; the other blocks then close in good order."""


class BenchStream(crappy.inout.InOut):
    def __init__(self, rate, seconds, folder):
        super().__init__()
        self.rate, self.seconds, self.folder = rate, seconds, Path(folder)

    def open(self):
        pass

    def start_stream(self):
        self.source, self.began = Source(self.rate, self.seconds, self.folder), time.time()

    def get_stream(self):
        time.sleep(self.source.wait())
        block = self.source.take()
        if block is None:
            time.sleep(1.5)  # for the recorder to catch up
            raise Finished
        return self.began + (self.source.taken - np.arange(block.shape[1], 0, -1)) / self.rate, block.T

    def stop_stream(self):
        pass

    def close(self):
        pass


class BenchSample(BenchStream):
    """One row a call, as Crappy's blocks work by default."""

    def open(self):
        self.source = None

    def get_data(self):
        self.source = self.source or Source(self.rate, self.seconds, self.folder, block=1 / self.rate)
        block = self.source.take(newest_only=True)
        if block is None:
            time.sleep(2.5)
            raise Finished
        return [time.time(), *block[:, -1].tolist()] if block.size else None


class Sensor(crappy.blocks.Block):
    def __init__(self, seconds):
        super().__init__()
        self.freq, self.seconds, self.count = 1000, seconds, 0

    def loop(self):
        self.count += 1
        self.send({"load": float(self.count % 47 == 0), "at": time.perf_counter()})
        if time.time() > self.t0 + self.seconds:
            self.stop()


class Limit(crappy.blocks.Block):
    def __init__(self, freq):
        super().__init__()
        self.freq = freq

    def loop(self):
        data = self.recv_all_data()
        for load, at in zip(data.get("load", ()), data.get("at", ()), strict=True):
            if load > 0.5:
                self.send({"stop": at})


class Ram(crappy.blocks.Block):
    def __init__(self, freq, folder):
        super().__init__()
        self.freq, self.folder, self.delays = freq, folder, []

    def loop(self):
        self.delays += [time.perf_counter() - at for at in self.recv_all_data().get("stop", ())]

    def finish(self):
        (self.folder / "delays.json").write_text(json.dumps(self.delays))


def pymeasure(rate, seconds, folder):
    from pymeasure.experiment import Procedure, Results, Worker

    class Log(Procedure):
        DATA_COLUMNS = tuple(f"c{number}" for number in range(CHANNELS))

        def execute(self):
            source = Source(rate, seconds, folder)
            while time.sleep(source.wait()) or (block := source.take()) is not None:
                for row in block.T.tolist():
                    self.emit("results", dict(zip(self.DATA_COLUMNS, row, strict=True)))

    worker = Worker(Results(Log(), str(folder / "data.csv")))
    worker.start()
    worker.join(3600)


def main():
    job, rate, seconds, folder = sys.argv[1], float(sys.argv[2]), float(sys.argv[3]), Path(sys.argv[4])
    os.chdir(folder)
    if job == "pymeasure":
        pymeasure(rate, seconds, folder)
        return
    given = {"rate": rate, "seconds": seconds, "folder": str(folder)}
    if job == "crappy-stop":
        blocks = [Sensor(seconds), Limit(rate), Ram(rate, folder)]
    elif job.startswith("crappy-stream"):
        source = crappy.blocks.IOBlock("BenchStream", ["t(s)", "stream"], streamer=True, freq=None, **given)
        blocks = [
            source,
            crappy.blocks.HDFRecorder("data.h5", atom="float32", freq=float(job.partition("@")[2]) or None),
        ]
    else:
        labels = ["t(s)", *(f"c{number}" for number in range(CHANNELS))]
        source = crappy.blocks.IOBlock("BenchSample", labels, freq=2 * rate, **given)
        blocks = [source, crappy.blocks.Recorder("data.csv")]
    for pair in itertools.pairwise(blocks):
        crappy.link(*pair)
    crappy.start(log_level=None, no_raise=True)


if __name__ == "__main__":
    main()
