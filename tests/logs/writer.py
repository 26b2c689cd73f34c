"""Writes a log piece by piece, and keeps what a follower of it is given."""

import itertools

import numpy as np

from daq.events.samples import Block
from daq.logs.following.growing import Begun, GrowingLog, Rows, Why
from daq.logs.importer import Log, Options


def imported(path, options):
    log = Log(path, options)
    return log, Block.join([entry for entry in log if isinstance(entry, Block)])


def pieces(data, random, largest):
    at = 0
    while at < len(data):
        size = random.randint(1, largest(at) if callable(largest) else largest)
        yield data[at : at + size]
        at += size


class Followed:
    def __init__(self, path, options=None):
        self.path, self.options = path, options or Options()
        self.log = GrowingLog(path, self.options)
        self.blocks, self.begun = [], None
        self.starts = []  # why each start came, and with how many rows

    @property
    def rows(self):
        return sum(map(len, self.blocks))

    @property
    def revisions(self):
        return [rows for why, rows in self.starts if why is Why.REVISED]

    def poll(self):
        polled = self.log.poll()
        if isinstance(polled, Begun):
            self.begun, self.blocks = polled, list(polled.blocks)
            self.starts.append((polled.why, self.rows))
        elif isinstance(polled, Rows):
            self.blocks += polled.blocks
        return polled

    def write(self, data):
        with self.path.open("ab") as file:
            file.write(data.encode() if isinstance(data, str) else data)
        return self.poll()

    def write_all(self, parts):
        for part in parts:
            self.write(part)
        return self

    def write_lines(self, lines, at_once=1):
        lines = iter(lines)
        while batch := list(itertools.islice(lines, at_once)):
            self.write("".join(f"{line}\n" for line in batch))
        return self

    def assert_rows_as_imported(self):
        log, expected = imported(self.path, self.options)
        given = Block.join(self.blocks)
        np.testing.assert_array_equal(given.time, expected.time)
        np.testing.assert_array_equal(given.values, expected.values)
        assert self.begun.setup.names == log.setup.names
        return log

    def assert_as_imported(self):
        log, setup = self.assert_rows_as_imported(), self.begun.setup
        assert (setup.columns, setup.gauges) == (log.setup.columns, log.setup.gauges)
        assert 1 / 1.5 < setup.rate / log.setup.rate < 1.5
        assert self.log.account()[2:] == log.account()[2:]
