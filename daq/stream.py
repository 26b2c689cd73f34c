"""What flows through a test: blocks of samples, and events between them."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]
Json = dict[str, Any]

FRAME = 0.2
"""Seconds of sample time in a frame. Decisions fall on frames, so they do not depend on block size."""


def finite(value: Any) -> Any:
    """JSON has no NaN."""
    if isinstance(value, dict):
        return {key: finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def frame_of(time: Array) -> Array:
    return np.floor(time / FRAME + 1e-6)


@dataclass(frozen=True, slots=True)
class Block:
    """Raw readings: one row of `values` a channel, one column a sample. NaN is a missing reading."""

    time: Array
    values: Array

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, samples: slice) -> "Block":
        return Block(self.time[samples], self.values[:, samples])

    @staticmethod
    def join(blocks: "list[Block]") -> "Block":
        if len(blocks) == 1:
            return blocks[0]
        return Block(np.concatenate([b.time for b in blocks]), np.concatenate([b.values for b in blocks], 1))


@dataclass(frozen=True, slots=True)
class Event:
    """Something that happened; docs/recording.md lists the kinds."""

    time: float
    kind: str
    data: Json = field(default_factory=dict)


Entry = Block | Event
