"""Whole tests on the simulator."""

import math

import numpy as np
import pytest

from daq import open_recording
from daq.events.event import CommandGiven, Event, MicroscopeView
from daq.events.samples import Block
from daq.files.specimen import Specimen
from daq.loading.assembly import core_for
from daq.procedure.operator_commands import obey
from daq.recording.reader import Reader
from daq.station.sim_rig import SimRig
from daq.station.virtual import simulate
from tests.beams import QUICK, method_of, setup_for, simulated, true_kb

TO_CROSSING = method_of(
    {"control": "load", "rate": "5 kN/min", "until": "1.25 Mcr"},
    {"control": "load", "rate": "60 kN/min", "until": "0.15 Mcr"},
    {"control": "hold", "ask": ["microscope", "mount crack2"]},
    {"control": "displacement", "rate": "1.2 mm/min", "until": "width 0.8 mm"},
)


def test_peaks_and_rates(aci_test):
    result, columns = aci_test.result, open_recording(aci_test.path).columns
    assert result["outcome"] == "completed"
    assert [step["name"] for step in result["steps"]] == ["precrack", "unload", "hold", "reload"]
    assert result["steps"][2]["end_s"] - result["steps"][2]["start_s"] == pytest.approx(180, abs=1)
    step, load, time = columns["step"], columns["load_kN"], columns["time_s"]
    assert (load[step == "precrack"].max(), load[step == "unload"].min()) == pytest.approx(
        (56.89, 6.83), rel=0.01
    )
    for name, channel, rate in (
        ("precrack", "load_kN", 5),
        ("unload", "load_kN", -10),
        ("reload", "stroke_mm", 1.2),
    ):
        assert 60 * np.polyfit(time[step == name], columns[channel][step == name], 1)[0] == pytest.approx(
            rate, rel=0.02
        )


def test_the_simulated_beam_behaves_as_published(aci_test):
    columns = open_recording(aci_test.path).columns
    step, kb, width = columns["step"], columns["crack1_kb"], columns["crack1_face_mm"]
    cracked = int(aci_test.result["first_crack"]["time_s"] * 100)
    assert width[cracked + 300] - width[cracked] > 0.4
    assert kb[cracked + 1500] < kb[step == "precrack"][-1]
    assert 0.15 < width[step == "hold"].mean() < 0.35
    assert kb[step == "reload"][100] > 2 * aci_test.result["kb"]["value"]


def test_the_live_core_and_the_analysis_of_its_recording_agree(aci_test):
    live, later = aci_test.station.core.analyzer, aci_test.evaluation.analyzer
    assert (live.samples, live.peak) == (later.samples, later.peak)
    assert live.watch.cracking.first[:2] == pytest.approx(later.record.first_crack, rel=0.002)
    assert live.watch.failure.point[:2] == pytest.approx(later.record.failure, rel=0.002)
    assert [g.crossing for g in live.gauges.values()] == [g.crossing for g in later.gauges.values()]
    assert live.progress == later.progress


@pytest.mark.parametrize("size", [1, 7, 1000])
def test_the_core_decides_the_same_however_blocks_are_cut(tmp_path, size):
    with Reader(simulated(tmp_path, method=QUICK).path) as reader:
        entries, core, made = list(reader), core_for(reader.setup), []
    for entry in entries:
        if isinstance(entry, Block):
            made += [out for at in range(0, len(entry), size) for out in core.feed(entry[at : at + size])]
        elif isinstance(entry, CommandGiven):
            made += obey(core, entry.command)
    recorded = [e for e in entries if not isinstance(e, Block | CommandGiven | MicroscopeView)]
    assert [out for out in made if isinstance(out, Event)] == recorded


def test_the_speed_does_not_change_the_test(tmp_path):
    setup, results = setup_for(method=QUICK), []
    for speed in (math.inf, 3.0):
        rig = SimRig(setup, 1, math.inf)
        rig.take = lambda rig=rig, speed=speed: paced(rig, speed)
        results.append(simulate(setup, tmp_path / f"{speed}.mcap", rig).core.analyzer)
    assert (results[0].peak, results[0].gauges["crack1"].crossing) == (
        results[1].peak,
        results[1].gauges["crack1"].crossing,
    )


def paced(rig, speed):
    """Blocks of the size that this speed gives, without the waiting."""
    rig.speed = speed
    block, rig.speed = SimRig.take(rig), math.inf
    return block


@pytest.mark.parametrize("series", [1, 2, 3, 4, 5])
@pytest.mark.parametrize(("size", "low", "high"), [(25, 0.93, 1.02), (15, 0.5, 0.8)])
def test_kb_of_the_published_series(tmp_path, series, size, low, high):
    name = f"G{series}-{size}"
    tested = simulated(tmp_path, name, TO_CROSSING, seed=series)
    kb = tested.result["kb"]
    assert low <= kb["value"] <= high
    assert kb["value"] == pytest.approx(true_kb(Specimen.load(name), tested.history), rel=0.005)
    assert kb["flags"] == (["crossed_in_jump", "unloaded_above_target"] if size == 15 else [])
    assert tested.result["mape_percent"] < 5


def test_a_small_bar_opens_about_one_and_a_half_millimetres_at_62_kn(tmp_path):
    tested = simulated(
        tmp_path, "G2-15", method_of({"control": "load", "rate": "30 kN/min", "until": "62 kN"})
    )
    assert tested.history[-1][2] == pytest.approx(1.5, rel=0.1)


def test_a_steel_beam_is_judged_at_its_own_width_and_never_breaks(tmp_path):
    result = simulated(tmp_path, "S-25").result
    assert (result["outcome"], result["failure"], result["kb"]["width_mm"]) == ("completed", None, 0.41)
    assert "stroke" in result["steps"][-1]["ended_by"]


def test_a_beam_that_has_not_cracked_is_loaded_until_it_does(tmp_path):
    result = simulated(tmp_path, simulation={"cracking_factor": 1.4}).result
    assert result["steps"][0]["ended_by"] == "first crack, beyond the target"
    assert 57 < result["first_crack"]["load_kN"] < 66
    assert (result["outcome"], result["kb"]["gauge"]) == ("completed", "crack1")


def test_a_crack_away_from_the_notch_excludes_the_beam(tmp_path):
    result = simulated(tmp_path, method=QUICK, simulation={"crack_misses_notch": True}).result
    assert (result["flags"], result["excluded"]) == (
        ["crack_outside_gauge"],
        "first crack away from the notch",
    )


@pytest.mark.parametrize("control", [("load", "200 kN/min"), ("displacement", "10 mm/min")])
@pytest.mark.parametrize(
    ("bars", "strength"),
    [({}, 1.0), ({"strength": "500 MPa"}, 1.0), ({}, 0.35)],
    ids=["crushing", "rupture", "early"],
)
def test_failure_ends_the_test_with_the_ram_holding(tmp_path, control, bars, strength):
    source = Specimen.load("G2-25-1").source
    specimen = Specimen.build(source | {"bars": source["bars"] | bars}, "s")
    method = method_of({"control": control[0], "rate": control[1], "until": "failure"})
    tested = simulated(tmp_path, specimen, method, simulation={"strength_factor": strength})
    frame = tested.station.rig.frame
    assert tested.result["failure"]["load_kN"] == pytest.approx(frame.beam.strength / 1e3, rel=0.02)
    assert frame.position < np.interp(tested.result["failure"]["time_s"], *open_columns(tested)) + 1.5


def open_columns(tested):
    columns = open_recording(tested.path).columns
    return columns["time_s"], columns["stroke_mm"]


def test_csa_s806(tmp_path):
    result = simulated(tmp_path, "N2-5", "csa-s806").result
    first, second = result["kb_by_gauge"].values()
    assert result["steps"][0]["end_s"] < result["first_crack"]["time_s"] + 3
    assert (first["criterion"], first["stress_from"], first["flags"]) == ("0.3 Mn", "measured", [])
    assert first["moment_kNm"] == pytest.approx(0.3 * result["against_prediction"]["Mn_kNm"]["predicted"])
    assert result["kb_mean"] == pytest.approx((first["value"] + second["value"]) / 2)
    assert result["against_prediction"]["failure_mode"] == {
        "tested": "concrete crushing",
        "predicted": "concrete crushing",
    }


def test_cyclic(tmp_path):
    tested = simulated(tmp_path, "B1", "cyclic")
    result, columns = tested.result, open_recording(tested.path).columns
    cycles, top = tested.evaluation.analyzer.progress.cycles, result["steps"][2]["end_load_kN"]
    assert (len(cycles), np.diff(cycles).mean()) == (25, pytest.approx(10, rel=0.02))
    peaks = [
        columns["load_kN"][(columns["time_s"] > at) & (columns["time_s"] < at + 7)].max()
        for at in cycles[:-1]
    ]
    assert peaks == [pytest.approx(top, rel=0.03), *[pytest.approx(top, rel=0.02)] * 23]
    slopes = {
        (row["gauge"], row["cycle"]): row["value"]
        for row in result["kb_by_criterion"]
        if row["criterion"] == "slope"
    }
    assert slopes["crack1", "last"] < slopes["crack1", "first"]  # as McCallum found
    assert slopes["crack3", "first"] == pytest.approx(
        slopes["crack1", "first"], rel=0.02
    )  # one crack, gauged twice


def test_stepped_and_monotonic(tmp_path):
    stepped, monotonic = (
        simulated(tmp_path, "B1", "stepped", rate="10 Hz").result,
        simulated(tmp_path, "B1", "monotonic").result,
    )
    holds = [step["end_s"] - step["start_s"] for step in stepped["steps"] if step["name"].startswith("hold")]
    assert holds == pytest.approx([120] * 12, abs=0.5)
    assert list(stepped["service"].values()) == pytest.approx(list(monotonic["service"].values()), rel=0.05)
    assert 1.0 < monotonic["against_prediction"]["Mn_kNm"]["ratio"] < 1.3
