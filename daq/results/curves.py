"""A test's curves, thinned for a page."""

import math

import numpy as np

from daq.analysis.analyzer import Analyzer
from daq.json_values import Json
from daq.results.arrays import numeric_columns

POINTS = 1500  # in a curve, however long the test


def curves(analyzer: Analyzer, start: int = 0) -> Json:
    """The frames from `start` on. Long stretches are thinned by index, keeping each part's extremes."""
    assert analyzer.history is not None
    table = analyzer.history.array(start)
    if len(table) > POINTS:
        size = 2 * len(table) // POINTS + 1
        parts = np.pad(np.nan_to_num(table[:, 1]), (0, -len(table) % size), "edge").reshape(-1, size)
        base = np.arange(len(parts)) * size
        table = table[
            np.unique(np.concatenate((base + parts.argmin(1), base + parts.argmax(1), [len(table) - 1])))
        ]
    values = np.where(table[:, 0] >= analyzer.active_from, table[:, 1:].T, np.nan)
    columns = {"time_s": table[:, 0]} | numeric_columns(analyzer, values)
    return {
        name: [v if math.isfinite(v) else None for v in column.round(4).tolist()]
        for name, column in columns.items()
    }
