"""Which way each channel of a foreign log counts."""

import numpy as np

from daq.events.samples import Array

CLEAR_VOTE = 3.5  # standard deviations of a vote by chance
OPENED = 0.04  # mm


def load_sign(lowest: float, highest: float) -> float:
    """Load is positive where it is largest."""
    return -1.0 if -lowest > highest else 1.0


def up_to_peak(load: Array, channel: Array) -> tuple[Array, Array]:
    """About a hundred points of the load and the channel."""
    rising = slice(0, int(load.argmax()) + 1)
    known = ~np.isnan(channel[rising])
    stride = int(known.sum()) // 100 + 1
    return load[rising][known][::stride], channel[rising][known][::stride]


def votes(load: Array, channel: Array) -> Array:
    """Each part of the curve votes, since a gauge that is mounted late makes one large jump."""
    cast: Array = np.diff(load) * np.sign(np.diff(channel))
    return cast


def keeps_its_sign(role: str) -> bool:
    """Concrete shortens as the load grows."""
    return role.startswith("concrete")


def channel_sign(role: str, load: Array, channel: Array) -> float:
    """A channel is positive if it grows with the load."""
    load, channel = up_to_peak(load, channel)
    vote = np.sum(cast := votes(load, channel))
    # A gauge that is dead for most of the test votes by chance. It still stayed on one side of its zero.
    if role.startswith("crack") and len(cast) > 20 and abs(vote) < CLEAR_VOTE * np.linalg.norm(cast):
        vote = np.mean((channel - channel[0]) ** 3) + OPENED**3
    return -1.0 if vote < 0 and not keeps_its_sign(role) else 1.0
