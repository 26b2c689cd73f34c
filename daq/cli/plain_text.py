"""Results as text for the terminal."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from daq.files.unit_systems import System
from daq.messages import Message, MPa, amount, kN, mm, quantity

if TYPE_CHECKING:
    from daq.analysis.types.camera import CameraResult
    from daq.analysis.types.result import Result
    from daq.analysis.types.series import Series

Json = dict[str, Any]


def figure(value: float | None, digits: int = 1, unit: str = "") -> str:
    return "-" if value is None else amount(value, f".{digits}f", unit)


def table(rows: Iterable[Sequence[str]], units: System = System.SI) -> str:
    rows = [list(map(units.words, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def plan(p: Json, units: System = System.SI) -> str:
    section = [
        (
            "Depth d, cover d_c, spacing s",
            Message("{:.2f}", mm(p["depth_mm"], p["dc_mm"], p["spacing_mm"]).parted_by(", ")),
        ),
        ("Concrete modulus E_c", figure(p["Ec_MPa"], 0, "MPa")),
        (
            "Cracked section",
            Message(
                "k {:.4f}, c {:.2f}, beta {:.3f}, I_cr {:.0f}",
                p["k"],
                mm(p["c_mm"]),
                p["beta"],
                quantity("mm4", p["Icr_mm4"]),
            ),
        ),
        (
            "Cracking moment M_cr",
            Message("{:.2f} at {:.1f}", quantity("kN*m", p["Mcr_kNm"]), kN(p["cracking_load_kN"])),
        ),
        (
            "Capacity M_n",
            Message(
                "{:.1f} at {:.0f}, by {}",
                quantity("kN*m", p["Mn_kNm"]),
                kN(p["ultimate_load_kN"]),
                p["failure_mode"],
            ),
        ),
        (
            "At capacity",
            Message(
                "deflection {:.1f}, neutral axis {:.0f}",
                mm(p["ultimate_deflection_mm"]),
                mm(p["ultimate_c_mm"]),
            ),
        ),
        (
            "Target width",
            Message("{}, which is {:.4f} at bar level", mm(p["target_width_mm"]), mm(p["gauge_width_mm"])),
        ),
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
        yield crack.gauge, place_in_words(crack.from_midspan_mm) + f": {kb}"
    if (found := camera.pattern) and found.widest and found.widest_mm is not None:
        yield (
            "Widest crack",
            Message("{}, {:.3f} at {:.1f} s", found.widest, mm(found.widest_mm), found.time_s),
        )
    if found and found.spacing_mm and found.characteristic_width_mm is not None:
        yield "Characteristic width", Message("{:.3f}", mm(found.characteristic_width_mm))
        yield "Crack spacing", Message("{:.0f}", mm(found.spacing_mm))
    if check := camera.against_lvdt:
        yield "Camera less LVDT 1", Message("mean {:+.3f}, RMS {:.3f}", mm(check.mean_mm), mm(check.rms_mm))


def result(r: "Result", units: System = System.SI) -> str:
    rows = [
        (name, Message("{:.2f} at {:.1f} s", kN(at.load_kN), at.time_s) if at else "none")
        for name, at in (("First crack", r.first_crack), ("Peak", r.peak), ("Failure", r.failure))
    ]
    kb, main = r.kb, r.headline
    if main:
        spread = f" +/- {main.expanded:.2f}" if main.expanded else ""
        rows.append(("k_b", f"{main.value:.3f}{spread} " + main.what))
    else:
        rows.append(("k_b", r.no_kb_because or ""))
    if kb and kb.load_kN:
        rows.append(
            (
                "Read at",
                Message(
                    "{:.2f}, {:.2f}, {:.1f}",
                    kN(kb.load_kN),
                    quantity("kN*m", kb.moment_kNm),
                    MPa(kb.bar_stress_MPa),
                ),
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
    from daq.analysis.series import cautions, in_words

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
    lines = [f"{mean}{' (simulated)' * simulated}", *in_words(s), *cautions(s), f"Design values: {design}"]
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
