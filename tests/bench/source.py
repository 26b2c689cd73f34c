"""The instrument that every program in the benchmark reads: 16 channels with a buffer of one second."""

import mmap
import struct
import time

import numpy as np

CHANNELS = 16
BUFFER = 1.0  # s
TALLY = struct.Struct("<3q")  # rows made, handed over, and lost to a full buffer


class Source:
    def __init__(self, rate, seconds, folder, block=0.01):
        self.rate, self.rows, self.size = rate, round(rate * seconds), round(rate * block)
        self.taken = self.lost = 0
        self.pool = np.random.default_rng(0).normal(0, 1e-4, (CHANNELS, self.size + 97)).astype(np.float32)
        (folder / "tally").write_bytes(bytes(TALLY.size))
        with (folder / "tally").open("r+b") as file:  # survives kill -9
            self.tally = mmap.mmap(file.fileno(), TALLY.size)
        self.began = time.perf_counter()

    def wait(self):
        return max(0.0, self.began + (self.taken + self.lost + self.size) / self.rate - time.perf_counter())

    def take(self, newest_only=False):
        """The next block, or None at the end. A polled instrument keeps only its newest row."""
        if self.taken + self.lost >= self.rows:
            return None
        made = min(int((time.perf_counter() - self.began) * self.rate), self.rows)
        waiting = made - self.taken - self.lost
        if newest_only and waiting < 1:
            return self.pool[:, :0]
        self.lost += max(0, waiting - (1 if newest_only else round(BUFFER * self.rate)))
        self.taken += self.size
        TALLY.pack_into(self.tally, 0, made, self.taken, self.lost)
        start = self.taken // self.size % 97
        return self.pool[:, start : start + self.size].copy()


def tally(folder):
    path = folder / "tally"
    data = path.read_bytes() if path.exists() else b""
    return TALLY.unpack(data) if len(data) == TALLY.size else (0, 0, 0)
