"""What is expected of a beam under a method."""

from typing import NotRequired

from typing_extensions import TypedDict


class PlannedStep(TypedDict):
    name: str
    control: str
    until: str | None
    ask: list[str]
    rate_kN_per_min: float | None
    rate_mm_per_min: float | None
    target_load_kN: float | None
    target_moment_kNm: float | None
    duration_s: float | None
    peak_speed_mm_per_s: float


class PlanWarning(TypedDict):
    code: str
    message: str
    width_mm: NotRequired[float | None]
    """With `height_mm`, a size of beam that would avoid it."""
    height_mm: NotRequired[float | None]


class Plan(TypedDict):
    """As `kbdaq plan --json` prints it."""

    specimen: str
    method: str
    depth_mm: float
    dc_mm: float
    spacing_mm: float
    Ec_MPa: float
    n: float
    rho: float
    rho_balanced: float
    k: float
    c_mm: float
    beta: float
    Icr_mm4: float
    Mcr_kNm: float
    Mn_kNm: float
    cracking_load_kN: float
    ultimate_load_kN: float
    failure_mode: str
    ultimate_c_mm: float
    ultimate_deflection_mm: float
    literature_ratios: dict[str, float | None]
    target_width_mm: float
    gauge_width_mm: float
    assumed_kb: float
    load_at_target_kN: float
    steps: list[PlannedStep]
    duration_s: float
    warnings: list[PlanWarning]


class Bar(TypedDict):
    diameter_mm: float
    area_mm2: float


class PlanPreview(TypedDict, total=False):
    """As much as the form allows so far."""

    bar: Bar
    drawing: str
    """As SVG."""
    plan: Plan
    problem: str
    key: str
    """The setting at fault, with `in_a_form` to follow its label."""
    in_a_form: str


class DrillOpened(TypedDict):
    drill: str
    file: str
