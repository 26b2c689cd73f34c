"""Keeps a table level with a TDMS file that is being written. npTDMS reads all its metadata each time."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from daq.errors import InputError
from daq.logs.following.growth import NotYet, Replaced, so_far
from daq.logs.formats import sources, tdms
from daq.logs.formats.reading import table_for
from daq.logs.formats.sources import SURELY_THE_CURVE
from daq.logs.formats.table import CELLS_AT_ONCE, Table
from daq.logs.options import Options

if TYPE_CHECKING:
    from nptdms import TdmsChannel, TdmsFile


def _whole_length(file: "TdmsFile") -> "Callable[[TdmsChannel], int]":
    """A chunk holds one channel after another, so half a chunk would make them look like different rates."""
    status = file.file_status
    last = (status.incomplete_final_segment and status.channel_statuses) or {}
    cut = any(part.read_length < part.expected_length for part in last.values())
    uneven = cut and len({part.read_length for part in last.values()}) > 1
    return lambda channel: (
        len(channel) - (last[channel.path].read_length if uneven and channel.path in last else 0)
    )


class GrowingTdms:
    def __init__(self, path: Path, options: Options) -> None:
        self._path, self._options = path, options
        self._size = 0
        self._read_at: tuple[int, int] | None = None
        self._paths: list[str] = []
        self._table: Table | None = None
        self._write = 0  # rows, in the table's first chunk

    @property
    def settled(self) -> bool:
        """Whether the columns are those that will stay: by its second write, every channel has come."""
        return self._table is not None and self._table.rows > max(SURELY_THE_CURVE, self._write)

    def update(self, file: BinaryIO, size: int) -> Table:
        """A new table means that the rows given so far are void."""
        if size < self._size:
            raise Replaced
        # The writer may go back and fill in a segment's length, which leaves the size as it was.
        self._size, state = size, (size, os.fstat(file.fileno()).st_mtime_ns)
        if self._table and state == self._read_at:
            return self._table
        file.seek(0)
        try:
            with tdms.opened(file, self._path) as opened:
                table = self._extend(opened)
        except sources.NoTable:
            if self._table:
                raise Replaced from None
            raise NotYet(f"{self._path} has only a header so far.") from None
        except InputError as error:  # a group may come later, and half a segment can look like damage
            raise NotYet(so_far(error)) from None
        if table is None:
            raise Replaced
        self._read_at = state
        return table

    def _extend(self, file: "TdmsFile") -> Table | None:
        """None, if the rows read before are gone."""
        present = {channel.path: channel for group in file.groups() for channel in group.channels()}
        known = [present[path] for path in self._paths if path in present]
        table = self._table
        if table and not (len(known) == len(self._paths) and self._still_there(table, known)):
            return None
        length = _whole_length(file)
        group = tdms.choose(file, self._options.sheet, self._path, length)
        paths = [channel.path for channel in group.channels]
        lengths = list(map(length, known))
        # Some writers give each channel a segment of its own, in turn.
        if table and set(paths) < set(self._paths) and max(lengths) - min(lengths) <= tdms.LAG * self._write:
            group = replace(group, channels=known, rows=min(lengths))
        elif table and (paths, group.units, group.interval) == (self._paths, table.units, table.interval):
            table.description, table.notes = group.description, list(group.notes)
        else:
            self._write = tdms.first_write(group.channels[0])
            self._table = table = table_for(group)
            self._paths = paths
        for start in range(table.rows, group.rows, CELLS_AT_ONCE):
            table.append(tdms.rows_of(group.channels, start, min(start + CELLS_AT_ONCE, group.rows)))
        return table

    @staticmethod
    def _still_there(table: Table, channels: "list[TdmsChannel]") -> bool:
        """By the first and the last row, since the first bytes change as lengths are filled in."""
        return min(map(len, channels)) >= table.rows and all(
            np.array_equal(tdms.rows_of(channels, row, row + 1), kept, equal_nan=True)
            for row in ((0, table.rows - 1) if table.rows else ())
            for kept in table.chunks(row, row + 1)
        )
