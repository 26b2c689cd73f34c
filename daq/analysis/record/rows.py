"""A table of numbers that only grows."""

import numpy as np

from daq.events.samples import Array

PAGE = 128  # rows


class Rows:
    """Rows are kept in pages of bytes. A full one never changes, so a replay's checkpoints share it.

    Past `limit` rows, every second one is dropped and only every second new one is kept.
    """

    def __init__(self, width: int, limit: int | None = None) -> None:
        self._width, self._row_bytes = width, 8 * width
        self._limit = limit
        self._pages: list[bytes] = []
        self._open = b""  # the rows after the last full page
        self._seen = 0
        self.stride = 1

    def __len__(self) -> int:
        return PAGE * len(self._pages) + len(self._open) // self._row_bytes

    def extend(self, rows: Array) -> None:
        self._append(rows[-self._seen % self.stride :: self.stride])
        self._seen += len(rows)
        while self._limit and len(self) > self._limit:
            kept = self.array()[::2]
            self._pages, self._open, self.stride = [], b"", 2 * self.stride
            self._append(kept)

    def _append(self, rows: Array) -> None:
        data, size = self._open + np.asarray(rows, np.float64).tobytes(), PAGE * self._row_bytes
        full = len(data) - len(data) % size
        self._pages += [data[at : at + size] for at in range(0, full, size)]
        self._open = data[full:]

    def array(self, start: int = 0) -> Array:
        first = min(start // PAGE, len(self._pages))
        data = b"".join([*self._pages[first:], self._open])
        return np.frombuffer(data).reshape(-1, self._width)[start - first * PAGE :]
