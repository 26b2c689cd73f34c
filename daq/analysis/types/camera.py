"""The camera's part of the result."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Pattern:
    """The cracks in one picture."""

    file: str
    time_s: float
    load_kN: float | None
    widths_mm: dict[str, float]
    widest: str | None
    widest_mm: float | None
    characteristic_width_mm: float | None
    spacing_mm: float | None


@dataclass(frozen=True, kw_only=True)
class AgainstLvdt:
    """The camera less LVDT 1, at the tension face, where both are on the crack at midspan."""

    pictures: int
    mean_mm: float
    rms_mm: float
    last_mm: float
    apart_now: bool
    apart: bool


@dataclass(frozen=True, kw_only=True)
class CameraCrack:
    gauge: str
    from_midspan_mm: float
    first_seen_s: float
    first_seen_kN: float | None
    kb: float | None
    expanded: float | None


@dataclass(frozen=True, kw_only=True)
class CameraResult:
    pictures: int
    withheld: int
    span_mm: tuple[float, float] | None
    late_s: tuple[float, float] | None
    """The least and the most by which the pictures are dated late, if the first crack tells."""
    cracks: tuple[CameraCrack, ...]
    pattern: Pattern | None
    """Of the picture that is nearest to the main k_b, or without one of the last key picture."""
    key_pictures: dict[str, Pattern]
    against_lvdt: AgainstLvdt | None
