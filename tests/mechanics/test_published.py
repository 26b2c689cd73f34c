"""The equations against the papers. docs/validation.md reports these checks."""

import statistics

import numpy as np
import pytest

from daq.analysis.k_b.headline import headline
from daq.analysis.k_b.main_gauge import Main
from daq.analysis.series import summary
from daq.files.conditions import criterion
from daq.files.method import Method
from daq.files.specimen import Specimen
from daq.logs.importer import Options
from daq.logs.opening import open_any
from daq.mechanics.design import design
from daq.mechanics.section import Section
from daq.procedure.plan import plan
from tests.beams import DATA, by_hand, published, result_of

ACI = Method.load("aci440")


def changed(name, **tables):
    source = Specimen.load(name).source
    return Specimen.build(source | {key: source[key] | table for key, table in tables.items()}, name)


def test_the_worked_example():
    specimen = Specimen.load("G2-25-1")
    found, section = plan(specimen, ACI), Section.of(specimen)
    printed = {
        "depth_mm": "299.80",
        "dc_mm": "60.20",
        "k": "0.1711",
        "c_mm": "51.29",
        "beta": "1.242",
        "Mcr_kNm": "17.30",
        "Mn_kNm": "95.6",
        "gauge_width_mm": "0.5715",
    }
    assert {key: f"{found[key]:.{len(text.partition('.')[2])}f}" for key, text in printed.items()} == printed
    assert int(found["Ec_MPa"]) == 30_350
    assert round(found["Icr_mm4"], -1) == 74_373_260
    assert [round(step["target_load_kN"], 2) for step in found["steps"][:2]] == [56.89, 6.83]
    stress = section.bar_stress(23.10e6)
    assert (round(stress, 1), round(section.kb(0.71, stress), 3)) == (160.2, 0.963)
    assert section.kb(0.71, stress) == pytest.approx(by_hand(specimen, 4 * 23.10e6 / 1520, 0.71))
    assert found["warnings"] == []


def test_a_small_bar_is_warned_of_and_the_suggested_beam_is_not():
    found = plan(Specimen.load("G2-15"), ACI)
    (warning,) = found["warnings"]
    assert (warning["code"], round(found["beta"], 3), round(found["gauge_width_mm"], 3)) == (
        "crack_jumps_past_target",
        1.205,
        0.589,
    )
    assert warning["width_mm"] < 200
    smaller = changed(
        "G2-15", section={"width": f"{warning['width_mm']} mm", "height": f"{warning['height_mm']} mm"}
    )
    assert plan(smaller, ACI)["warnings"] == []


def test_self_weight_counts_only_when_asked_for():
    assert Section.of(Specimen.load("G2-25-1")).moment(0.0) == 0
    assert Section.of(changed("G2-25-1", loading={"self_weight": True})).moment(0.0) == pytest.approx(
        24 * 0.2 * 0.36 * 1.52**2 / 8 * 1e6
    )


def results(rows):
    for row in rows:
        yield result_of(float(row["kb"] or 0) or None, row["beam"], row.get("excluded_because"))


@pytest.mark.parametrize("row", published("benmokrane-2023-series"), ids=lambda row: row["series"])
def test_benmokrane_series(row):
    found = summary(
        list(results(b for b in published("benmokrane-2023-beams") if b["series"] == row["series"]))
    )
    assert found.mean == pytest.approx(float(row["mean_kb"]), abs=0.0051)
    # These were printed from unrounded values, which the paper does not give.
    rough = row["series"] in ("G5-15", "S-15")
    assert found.sd == pytest.approx(float(row["sd"]), abs=0.007 if rough else 0.0051)
    assert found.cov_percent == pytest.approx(float(row["cov_percent"]), abs=0.4 if rough else 0.11)


def test_benmokrane_exclusions():
    reasons = [entry.reason for entry in summary(list(results(published("benmokrane-2023-beams")))).excluded]
    assert (reasons.count("first crack away from the notch"), reasons.count("no data from LVDT 1")) == (7, 6)


def test_ahmed():
    beams = []
    for row in published("ahmed-2013-beams"):
        cracks = [float(row[f"kb_crack{n}"]) for n in (1, 2, 3) if row[f"kb_crack{n}"]]
        assert statistics.fmean(cracks) == pytest.approx(float(row["kb_mean"]), abs=0.0051)
        by_crack = {f"crack{n}": value for n, value in enumerate(cracks, 1)}
        stands = headline(Main(None, True, None), criterion("0.3 Mn"), by_crack, None)
        beams.append(result_of(stands.value))
    found = summary(beams)
    assert (round(found.mean, 2), round(found.sd, 2)) == (0.90, 0.14)


MCCALLUM = changed("B1", concrete={"strength": "29 MPa"}, loading={"span": "2610 mm", "shear_span": "870 mm"})


@pytest.mark.parametrize(("at", "value"), [("0.2 ffu", 0.75), ("0.25 ffu", 1.11), ("0.3 ffu", 1.39)])
def test_mccallum_beam_b1(at, value):
    options = Options(Specimen.load("B1"), at=at)
    assert open_any(DATA / "mccallum-2013-beam-B1.csv", options).evaluation().result()[
        "kb_mean"
    ] == pytest.approx(value, abs=0.03)


def analysed(tmp_path, stresses, widths, gauge, at):
    (tmp_path / "t.csv").write_text(
        "bar stress (MPa),crack (mm)\n" + "".join(f"{s},{w}\n" for s, w in zip(stresses, widths, strict=True))
    )
    return (
        open_any(
            tmp_path / "t.csv", Options(MCCALLUM, tension_face=("crack1",) * (gauge == "tension_face"), at=at)
        )
        .evaluation()
        .result()["kb"]
    )


@pytest.mark.parametrize("row", published("mccallum-2013-kb"), ids=lambda row: row["beam"] + row["gauge"])
@pytest.mark.parametrize("share", ["0.25", "0.30"])
def test_mccallum_stress_levels(tmp_path, row, share):
    table = [r for r in published("mccallum-2013-widths") if r["beam"] == row["beam"]]
    kb = analysed(
        tmp_path,
        [r["bar_stress_MPa"] for r in table],
        [r[f"width_{row['gauge']}_mm"] for r in table],
        row["gauge"],
        f"{share} ffu",
    )
    assert kb["value"] == pytest.approx(float(row[f"kb_at_{share}fu"]), abs=0.03)


@pytest.mark.parametrize("row", published("mccallum-2013-slopes"))
def test_mccallum_slopes(tmp_path, row):
    stresses = np.arange(130, 280, 15)
    kb = analysed(
        tmp_path, stresses, 0.1 + (stresses - 130) * float(row["slope_mm_per_MPa"]), row["gauge"], "slope"
    )
    assert kb["value"] == pytest.approx(float(row["kb"]), abs=0.03)
    assert (kb["intercept_mm"], kb["r_squared"]) == pytest.approx(
        (0.1 - 130 * float(row["slope_mm_per_MPa"]), 1)
    )


def test_gergely_lutz_by_hand():
    # d_c 45.95 mm and A = 2 × 45.95 × 200 / 2 = 9190 mm², so the cube root is 75.02 mm.
    section = Section.of(MCCALLUM)
    assert section.kb_gergely_lutz(0.6 * section.beta, 200) == pytest.approx(
        0.6 * 48_200 / (2.2 * 200 * 75.02), rel=1e-3
    )


@pytest.mark.parametrize("row", published("muhammad-2020-beams"), ids=lambda row: row["beam"])
def test_muhammad(row):
    source = {
        "id": row["beam"],
        "section": {"width": f"{row['width_mm']} mm", "height": f"{row['height_mm']} mm"},
        "concrete": {"strength": f"{row['fc_MPa']} MPa", "modulus": f"{row['Ec_MPa']} MPa"},
        "bars": {
            "diameter": "12 mm",
            "area": f"{row['area_mm2']} mm2",
            "depth": f"{row['depth_mm']} mm",
            "modulus": f"{row['bar_modulus_GPa']} GPa",
            "strength": f"{row['bar_strength_MPa']} MPa",
        },
        "loading": {"span": f"{row['span_mm']} mm", "shear_span": f"{row['shear_span_mm']} mm"},
    }
    found = plan(Specimen.build(source, "row"), Method.load("monotonic"))
    printed = [float(row[key]) for key in ("aci_Mcr_kNm", "aci_Mn_kNm", "aci_deflection_mm")]
    assert [found["Mcr_kNm"], found["Mn_kNm"], found["ultimate_deflection_mm"]] == pytest.approx(
        printed, rel=0.005
    )
    assert found["ultimate_c_mm"] == pytest.approx(float(row["aci_c_mm"]), abs=1)


@pytest.mark.parametrize("row", published("tu-2022-beams"), ids=lambda row: row["beam"])
def test_tu(row):
    source = {
        "id": row["beam"],
        "section": {"width": "200 mm", "height": "300 mm"},
        "concrete": {"cube_strength": f"{row['cube_strength_MPa']} MPa"},
        "bars": {
            "count": int(row["bar_count"]),
            "diameter": f"{row['diameter_mm']} mm",
            "depth": f"{row['depth_mm']} mm",
            "strength": "700 MPa",
            "modulus": "40.69 GPa" if row["diameter_mm"] == "16" else "44.25 GPa",
        },
        "loading": {"span": "2700 mm", "shear_span": "900 mm"},
    }
    specimen = Specimen.build(source, "row")
    found = design(specimen, 20e6, 1.2, None)
    assert found["Mu_kNm"] == pytest.approx(float(row["paper_Mu_kNm"]), rel=0.02)
    assert 0.865 <= float(row["test_Md_kNm"]) / found["Md_kNm"] <= 1.015
    again = design(specimen, found["Md_kNm"] * 1e6, 1.2, None)
    assert again["required_rho"] == pytest.approx(found["rho"])
    assert 2.2 < again["capacity_coefficient"] < 2.4


def test_the_largest_spacing_gives_the_limit_width():
    spacing = design(Specimen.load("B1"), 15e6, 1.2, 0.71)["max_spacing_mm"]
    assert design(changed("B1", bars={"spacing": f"{spacing} mm"}), 15e6, 1.2, 0.71)[
        "crack_width_mm"
    ] == pytest.approx(0.71)
