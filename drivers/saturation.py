"""Saturation, for an instrument that says only which values to expect, and not where it clips."""

import numpy as np
from numpy.typing import NDArray

CLIPPED = 0.9995  # of the range


class Saturation:
    """A clipped reading stands still. One that goes on moving is good, even beyond what is expected."""

    def __init__(self, ranges: list[tuple[float, float] | None]) -> None:
        low, high = np.array([ends or (np.nan, np.nan) for ends in ranges]).T[:, :, None]
        self._middle, self._reach = (low + high) / 2, CLIPPED * (high - low) / 2
        self._last_two = np.full((len(ranges), 2), np.nan)

    def marked(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """NaN from the third equal reading in a row, at or beyond an end of the range."""
        joined = np.hstack((self._last_two, values))
        self._last_two = joined[:, -2:]
        still = (values == joined[:, 1:-1]) & (values == joined[:, :-2])
        return np.where(still & (np.abs(values - self._middle) >= self._reach), np.nan, values)
