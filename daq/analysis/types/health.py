"""How each channel behaved."""

from dataclasses import dataclass

from daq.analysis.types.flag import Flag


@dataclass(frozen=True, kw_only=True)
class FaultSpan:
    flag: Flag
    words: str
    since_s: float
    until_s: float | None
    """None if it lasts."""


@dataclass(frozen=True, kw_only=True)
class ChannelHealth:
    unit: str
    """Of the noise and the resolution."""
    noise: float | None
    resolution: float | None
    rate_Hz: float | None
    inverted: bool
    faults: tuple[FaultSpan, ...]
