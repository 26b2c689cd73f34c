"""Results as text for the terminal."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from daq.files.unit_systems import System

if TYPE_CHECKING:
    from daq.analysis.types.camera import CameraResult
    from daq.analysis.types.result import Result
    from daq.analysis.types.series import Series

Json = dict[str, Any]
THEIR_OWN = ("Excluded",)


def figure(value: float | None, digits: int = 1, unit: str = "") -> str:
    return "-" if value is None else f"{value:.{digits}f} {unit}".strip()


def table(rows: Iterable[Sequence[str]], units: System = System.SI) -> str:
    """A row that begins with one of THEIR_OWN holds somebody's own words."""
    rows = [row if row[0] in THEIR_OWN else list(map(units.words, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def plan(p: Json, units: System = System.SI) -> str:
    section = [
        ("Depth d, cover d_c, spacing s", f"{p['depth_mm']:.2f}, {p['dc_mm']:.2f}, {p['spacing_mm']:.1f} mm"),
        ("Concrete modulus E_c", figure(p["Ec_MPa"], 0, "MPa")),
        (
            "Cracked section",
            f"k {p['k']:.4f}, c {p['c_mm']:.2f} mm, beta {p['beta']:.3f}, I_cr {p['Icr_mm4']:.0f} mm4",
        ),
        ("Cracking moment M_cr", f"{p['Mcr_kNm']:.2f} kN*m at {p['cracking_load_kN']:.1f} kN"),
        ("Capacity M_n", f"{p['Mn_kNm']:.1f} kN*m at {p['ultimate_load_kN']:.0f} kN, by {p['failure_mode']}"),
        (
            "At capacity",
            f"deflection {p['ultimate_deflection_mm']:.1f} mm, neutral axis {p['ultimate_c_mm']:.0f} mm",
        ),
        ("Target width", f"{p['target_width_mm']} mm, which is {p['gauge_width_mm']:.4f} mm at bar level"),
        (f"Reached, if k_b is {p['assumed_kb']:g}", figure(p["load_at_target_kN"], 1, "kN")),
    ]
    steps = [("Step", "Control", "Ends at", "Load", "Takes")] + [
        (
            s["name"],
            s["control"],
            s["until"] or ", ".join(s["ask"]),
            figure(s["target_load_kN"], 2, "kN"),
            figure(s["duration_s"] and s["duration_s"] / 60, 1, "min"),
        )
        for s in p["steps"]
    ]
    warnings = "".join(f"\nWarning ({w['code']}): {units.words(w['message'])}" for w in p["warnings"])
    tables = f"{table(section, units)}\n\n{table(steps, units)}"
    return f"{p['specimen']}, method {p['method']}\n\n{tables}\n{warnings}".rstrip()


def design(d: Json) -> str:
    spacing = (
        figure(d["max_spacing_mm"], 0, "mm") if d["max_spacing_mm"] else "none is close enough; add bars"
    )
    return (
        f"{d['specimen']} at {d['moment_kNm']:.2f} kN*m\n\nFor 0.5 mm at bar level (Tu et al. 2022)\n"
        + table(
            [
                (
                    "Reinforcement needed",
                    (
                        f"{100 * d['required_rho']:.2f} %, {d['required_area_mm2']:.0f} mm2, "
                        f"{d['required_bars']} of these bars"
                    ),
                ),
                (
                    "Its ultimate moment",
                    f"{d['required_Mu_kNm']:.1f} kN*m, capacity coefficient {d['capacity_coefficient']:.2f}",
                ),
                (
                    "As drawn",
                    f"{100 * d['rho']:.2f} %, M_d {d['Md_kNm']:.1f} kN*m, M_u {d['Mu_kNm']:.1f} kN*m",
                ),
            ]
        )
        + f"\n\nAs drawn, with k_b {d['kb']:g} (Frosch)\n"
        + table(
            [
                (
                    "Crack width",
                    f"{d['crack_width_mm']:.2f} mm at a bar stress of {d['bar_stress_MPa']:.0f} MPa",
                ),
                (f"Largest spacing for {d['width_limit_mm']:g} mm", spacing),
            ]
        )
    )


def _camera(camera: "CameraResult") -> Iterator[tuple[str, str]]:
    from daq.results.narration import place_in_words

    yield "Pictures", f"{camera.pictures}, of which {camera.withheld} withheld"
    for crack in camera.cracks:
        spread = f" +/- {crack.expanded:.2f}" if crack.expanded else ""
        kb = f"k_b {crack.kb:.3f}{spread}" if crack.kb else "no k_b"
        yield crack.gauge, f"{place_in_words(crack.from_midspan_mm)}: {kb}"
    if found := camera.pattern:
        yield "Widest crack", f"{found.widest}, {found.widest_mm:.3f} mm at {found.time_s:.1f} s"
    if found and found.spacing_mm:
        yield "Characteristic width", f"{found.characteristic_width_mm:.3f} mm"
        yield "Crack spacing", f"{found.spacing_mm:.0f} mm"
    if check := camera.against_lvdt:
        yield "Camera less LVDT 1", f"mean {check.mean_mm:+.3f} mm, RMS {check.rms_mm:.3f} mm"


def result(r: "Result", units: System = System.SI) -> str:
    rows = [
        (name, f"{at.load_kN:.2f} kN at {at.time_s:.1f} s" if at else "none")
        for name, at in (("First crack", r.first_crack), ("Peak", r.peak), ("Failure", r.failure))
    ]
    kb, main = r.kb, r.headline
    if main:
        spread = f" +/- {main.expanded:.2f}" if main.expanded else ""
        rows.append(("k_b", f"{main.value:.3f}{spread} {main.what}"))
    else:
        rows.append(("k_b", r.no_kb_because or ""))
    if kb and kb.load_kN:
        rows.append(
            (
                "Read at",
                f"{kb.load_kN:.2f} kN, {kb.moment_kNm:.2f} kN*m, {kb.bar_stress_MPa:.1f} MPa",
            )
        )
    rows += [(f"k_b, {name}", f"{value:.3f}") for name, value in (main.parts if main else {}).items()]
    rows += [(name, "; ".join(f.words for f in c.faults)) for name, c in r.health.items() if c.faults]
    rows += _camera(r.camera) if r.camera else ()
    rows += [("Gauges differ by", figure(r.mape_percent, 1, "%"))] * (r.mape_percent is not None)
    rows += [(flag, flag.meaning) for flag in r.all_flags]
    if r.excluded:
        rows.append(("Excluded", r.excluded))
    elif r.excluded_by_method:
        rows.append(("Accepted despite", r.excluded_by_method))
    outcome = r.outcome + (f" ({units.words(r.reason)})" if r.reason else "")
    return (
        f"{r.specimen or 'Unknown specimen'}{' (simulated)' * r.simulated}: {outcome}, "
        f"{r.samples} samples in {r.duration_s:.0f} s\n{table(rows, units)}"
    )


def series(s: "Series", files: Sequence[str], simulated: bool) -> str:
    from daq.analysis.series import in_words

    beams = [("Beam", "k_b", "")] + [
        (b.specimen or file, figure(b.kb, 3), b.remarks) for b, file in zip(s.beams, files, strict=True)
    ]
    spread = (
        f" +/- {s.uncertainty.expanded:.3f} (95 %), SD {s.sd:.3f}, COV {s.cov_percent:.1f} %"
        if s.uncertainty
        else ""
    )
    design = "; ".join(f"{value:.2f} ({name})" for name, value in s.design_values.items())
    mean = f"Mean k_b {figure(s.mean, 3)}{spread}, from {s.count} of {len(s.beams)} beams"
    lines = [f"{mean}{' (simulated)' * simulated}", *in_words(s), f"Design values: {design}"]
    return f"{table(beams)}\n\n" + "\n".join(lines).replace("±", "+/-")


def check(c: Json) -> str:
    devices = [("Device", "State", "Rate", "")] + [
        (d["name"], "ok" if d["ok"] else "FAILED", figure(d["rate_Hz"], 1, "Hz"), d["detail"])
        for d in c["devices"]
    ]
    devices += [
        (
            o["name"],
            "ok" if o["ok"] else "FAILED",
            "",
            f"{o['address']}: {o['state']}, backlog {o['backlog_bytes']} bytes",
        )
        for o in c["outputs"]
    ]
    channels = [("Channel", "From", "Value", "Noise", "Rate", "")] + [
        (
            k["name"],
            f"{k['device']} {k['input']}",
            figure(k["value"], 4, k["unit"]),
            figure(k["noise"], 4, k["unit"]),
            figure(k["rate_Hz"], 1, "Hz"),
            k["problem"] or "",
        )
        for k in c["channels"]
    ]
    warnings = "".join(f"\nWarning: {warning}" for warning in c["warnings"])
    return (
        f"{table(devices)}\n\n{table(channels)}\n{warnings}\n"
        f"{c['rig']}: {'ready' if c['ok'] else 'NOT ready'}"
    )
