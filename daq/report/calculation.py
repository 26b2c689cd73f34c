"""The calculation of k_b, line by line, for a reviewer to check by hand in the report's own units."""

import math
from dataclasses import replace

from daq.analysis.types.kb import CameraKb, Kb, PointKb, SlopeKb
from daq.files.specimen import Specimen
from daq.files.unit_systems import KSI, System
from daq.mechanics.section import Section
from daq.report.document import Cell, Number

HEAD = ["Quantity", "Formula", "With the numbers", "Value", "Unit"]


class Calculation:
    """The equations hold in any units that fit each other: N and mm, or kip and inch."""

    def __init__(self, specimen: Specimen, s: Section, units: System) -> None:
        (self.mm, self.inch, self.fine), (self.mpa, self.ksi, _) = units.unit("mm"), units.unit("MPa")
        self._specimen, self._units, self._us, self._si = specimen, units, units is System.US, s
        lengths = {key: getattr(s, key) / self.inch for key in ("width", "height", "depth", "dc", "spacing")}
        stresses = {
            key: getattr(s, key) / self.ksi
            for key in ("bar_modulus", "concrete_strength", "concrete_modulus")
        }
        self._s = replace(s, **lengths, **stresses, bar_area=s.bar_area / self.inch**2)

    def _length(self, value: float, digits: int = 2) -> str:
        return f"{value:.{digits + self.fine}f}"

    def _in_length(self, value: float, digits: int = 2) -> list[Cell]:
        return [Number(value, digits + self.fine), self.mm]

    def _section(self) -> list[list[Cell]]:
        s, bars, long = self._s, self._specimen.bars, self._length
        parts = (self._si.height, bars.cover or 0.0, bars.stirrup_diameter, bars.diameter / 2)
        depth = (
            ["as stated", ""]
            if bars.depth
            else ["h − cover − stirrup − d_b/2", " − ".join(f"{p / self.inch:.5g}" for p in parts)]
        )
        factor = f"{4700 / math.sqrt(KSI):.5g}" if self._us else "4700"
        modulus = (
            ["measured", ""]
            if self._specimen.concrete.modulus
            else [f"{factor} √f′c, of ACI 318, in {self.mpa}", f"{factor} √{s.concrete_strength:.5g}"]
        )
        spacing = "as stated" if bars.spacing else "b, for one bar" if bars.count == 1 else "centre to centre"
        inertia: list[Cell] = (
            [Number(s.cracked_inertia, 2), "in⁴"]
            if self._us
            else [Number(s.cracked_inertia / 1e6, 3), "10⁶ mm⁴"]
        )
        return [
            ["d", *depth, *self._in_length(s.depth)],
            ["d_c", "tension face to the nearest bar's centre", "", *self._in_length(s.dc)],
            ["s", spacing, "", *self._in_length(s.spacing)],
            ["E_c", *modulus, Number(s.concrete_modulus, 1), self.mpa],
            ["n", "E_f / E_c", f"{s.bar_modulus:.0f} / {s.concrete_modulus:.1f}", Number(s.n, 4), ""],
            [
                "ρ",
                "A_f / (b d)",
                f"{s.bar_area:.5g} / ({s.width:.5g} × {long(s.depth)})",
                Number(s.rho, 6),
                "",
            ],
            ["k", "√(2ρn + (ρn)²) − ρn", f"with ρn = {s.rho * s.n:.6f}", Number(s.k, 4), ""],
            ["c", "k d", f"{s.k:.5f} × {long(s.depth)}", *self._in_length(s.c)],
            [
                "I_cr",
                "b c³/3 + n A_f (d − c)²",
                f"{s.width:.5g} × {long(s.c)}³/3 + {s.n:.4f} × {s.bar_area:.5g} × {long(s.depth - s.c)}²",
                *inertia,
            ],
            [
                "β",
                "(h − c) / (d − c)",
                f"{long(s.height - s.c)} / {long(s.depth - s.c)}",
                Number(s.beta, 4),
                "",
            ],
            [
                "D",
                "√(d_c² + (s/2)²)",
                f"√({long(s.dc)}² + {long(s.spacing / 2)}²)",
                *self._in_length(s.cover_distance),
            ],
        ]

    def _from_slope(self, kb: SlopeKb, on_face: bool) -> list[list[Cell]]:
        s, slope = self._s, kb.slope_mm_per_MPa * self.ksi / self.inch
        below = f"2{f' × {s.beta:.4f}' * on_face} × {self._length(s.cover_distance)}"
        return [
            [
                "slope",
                "least squares of w_g on f_f",
                f"{kb.points} points, R² {kb.r_squared:.4f}",
                Number(slope, 6),
                f"{self.mm}/{self.mpa}",
            ],
            [
                "k_b",
                f"slope E_f / (2{' β' * on_face} D)",
                f"{slope:.6f} × {s.bar_modulus:.0f} / ({below})",
                Number(kb.value, 3),
                "",
            ],
        ]

    def _moment(self, kb: PointKb) -> tuple[list[Cell], float, float]:
        """Its row, its value, and the inertia that goes with that."""
        si, load = self._si, kb.load_kN / self._units.unit("kN")[1]
        arm, unit = (self.inch, "kip·in") if self._us else (1e3, "kN·m")
        size = 1e3 * self._units.unit("kN")[1] * arm
        formula, numbers = (
            ("P L / 4", f"{load:.{2 + self.fine}f} × {si.span / arm:.5g} / 4")
            if 2 * si.shear_span == si.span
            else ("P a / 2", f"{load:.{2 + self.fine}f} × {si.shear_span / arm:.5g} / 2")
        )
        offset = abs(kb.from_midspan_mm) if isinstance(kb, CameraKb) else 0.0
        if si.arm_at(offset) < si.shear_span / 2:
            formula = "P (L/2 − x) / 2, at x from midspan"
            numbers = f"{load:.{2 + self.fine}f} × ({si.span / 2 / arm:.5g} − {offset / arm:.5g}) / 2"
        if si.self_weight:
            formula, numbers = (
                f"{formula} + self-weight",
                f"{numbers} + {si.moment_at(0.0, offset) / size:.2f}",
            )
        moment = kb.moment_kNm * 1e6 / size
        return (
            ["M", formula, numbers, Number(moment, 3), unit],
            moment,
            self._s.cracked_inertia / (1 if self._us else 1e6),
        )

    def steps(self, kb: Kb, on_face: bool) -> list[list[Cell]]:
        if isinstance(kb, SlopeKb):
            return self._section() + self._from_slope(kb, on_face)
        s, long, (row, moment, inertia) = self._s, self._length, self._moment(kb)
        stress, width, shown = (
            kb.bar_stress_MPa / self.ksi,
            kb.width_mm / self.inch,
            kb.gauge_width_mm / self.inch,
        )
        how = (
            ["E_f × measured strain", f"{s.bar_modulus:.0f} × {stress / s.bar_modulus:.6f}"]
            if kb.stress_from == "measured"
            else ["n M (d − c) / I_cr", f"{s.n:.4f} × {moment:.3f} × {long(s.depth - s.c)} / {inertia:.3f}"]
        )
        to_face = (
            ["w_g, on the tension face", ""] if on_face else ["β w_g", f"{s.beta:.4f} × {long(shown, 4)}"]
        )
        below = f"2 × {stress:.{1 + self.fine}f} × {s.beta:.4f} × {long(s.cover_distance)}"
        return [
            *self._section(),
            [
                "w_g",
                "the camera" if isinstance(kb, CameraKb) else "the gauge, corrected",
                f"{kb.gauge} at {kb.time_s:.1f} s",
                *self._in_length(shown, 4),
            ],
            ["w", *to_face, *self._in_length(width, 3 + self.fine)],
            row,
            ["f_f", *how, Number(stress, 1 + self.fine), self.mpa],
            [
                "k_b",
                "w E_f / (2 f_f β D)",
                f"{long(width, 3 + self.fine)} × {s.bar_modulus:.0f} / ({below})",
                Number(kb.value, 3),
                "",
            ],
        ]
