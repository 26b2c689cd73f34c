"""Presents a foreign log as the entries of a recording, and says how it was read."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from daq.events.event import Entry
from daq.events.samples import Array, Block
from daq.logs.columns.channels import Channels, Findings
from daq.logs.columns.signs import channel_sign, load_sign
from daq.logs.columns.timeline import usual_step
from daq.logs.formats.reading import read_table
from daq.logs.formats.table import Table
from daq.logs.options import Options
from daq.logs.steps import Steps

__all__ = ["Log", "Options"]

OVERVIEW_ROWS = 40_000


def _thinned(time: Array, values: Array, stride: int) -> Block:
    """By means, since single rows would turn hum into a slow wave. The first row stays, for --zero."""
    starts = np.r_[0, 1 : len(time) : stride]
    if not np.isnan(values).any():
        return Block(
            time[starts], np.add.reduceat(values, starts, axis=1) / np.diff(starts, append=len(time))
        )
    known = np.add.reduceat(~np.isnan(values), starts, axis=1, dtype=int)
    sums = np.add.reduceat(np.nan_to_num(values), starts, axis=1)
    return Block(time[starts], sums / np.where(known, known, np.nan))


class Log:
    def __init__(self, path: Path, options: Options, table: Table | None = None) -> None:
        self._table = table = table or read_table(path, options)
        self.channels = channels = Channels(table, table.varying(), options, path)
        channels.check_clock()
        self._tally = channels.tally()
        overview, step = self._overview()
        self.rows = self._tally.rows
        sign = load_sign(self._tally.lowest, self._tally.highest)
        others = zip(channels.named[1:], overview.values[1:], strict=True)
        zero = bool(channels.options.zero)
        self._found = found = Findings(
            (sign, *(channel_sign(role, sign * overview.values[0], row) for role, row in others)),
            tuple(float(row[~np.isnan(row)][:1].sum()) * zero for row in overview.values),
            step,
        )
        values = (overview.values - np.array(found.zeros)[:, None]) * np.array(found.signs)[:, None]
        self._steps = Steps(Block(overview.time, values), channels.named, options.microscope, str(path))
        self.setup = channels.setup(found, self.account(), tuple(self._steps.mounted_later))

    def _overview(self) -> tuple[Block, float | None]:
        """The named channels, thinned, and the time between rows."""
        stride = self._table.rows // OVERVIEW_ROWS + 1
        parts, step = [], None
        for block in self.channels.blocks(self._tally, self._table.rows, named_only=True):
            step = step or usual_step(block.time)
            parts.append(_thinned(block.time, block.values, stride))
        self.channels.check(self._tally)
        return Block.join(parts), step

    def account(self) -> list[str]:
        return self.channels.account(self._found, self._tally)

    def __iter__(self) -> Iterator[Entry]:
        return self._steps.among(self.channels.blocks(self.channels.tally(), self._table.rows))
