"""The engineer's marks and stretches, from what is typed to the final result."""

import copy
import shutil
from dataclasses import asdict

import pytest

from daq.analysis.corrections import Corrections, Mark, Stretch
from daq.analysis.evaluation import evaluate_recording
from daq.errors import InputError
from daq.logs.opening import open_any
from daq.logs.options import Options
from daq.recording.writer import save
from daq.results.amend import Amendment, amend
from daq.results.arrays import open_recording
from daq.results.narration import history
from daq.results.readings import COLUMNS, thinned
from daq.results.review import review_of
from tests.beams import QUICK, simulated
from tests.logs.test_forms import CLEAN, SPECIMEN, lines
from tests.programs import answer, kbdaq


@pytest.fixture(scope="module")
def tested(tmp_path_factory):
    return simulated(tmp_path_factory.mktemp("quick"), method=QUICK)


@pytest.fixture
def path(tested, tmp_path):
    return shutil.copyfile(tested.path, tmp_path / "beam.mcap")


def amended(path, **change):
    amend(path, Amendment(**change))
    return evaluate_recording(path).analyzer.corrections


def test_each_correction_is_recorded_and_can_be_taken_back(path):
    stretch = Stretch("load", 12, 13.5, "a knock")
    assert amended(path, first_crack="5 kip", ignore=["load 12 s to 13,5 s"], why="a knock") == Corrections(
        Mark(load=pytest.approx(22241.1)), None, (stretch,)
    )
    assert amended(path, first_crack="0.5 min", failure="None", ignore=["LVDT 1 from 20s to 21s"]) == (
        Corrections(Mark(time=30), Mark(), (stretch, Stretch("crack1", 20, 21)))
    )
    back = ["load 13 s to 14 s", "crack1 20 s to 21 s"]
    assert amended(path, first_crack="auto", failure="auto", restore=back) == Corrections()
    first, _, last = history(evaluate_recording(path))
    assert "load set aside from 12 s to 13.5 s; first crack at 22.24 kN" in first
    assert "crack1 counts again from 20 s to 21 s; first crack left to the analysis again" in last


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"first_crack": "9 h"}, "--first-crack: 32400 s lies outside the record"),
        ({"first_crack": "900 kN"}, "never has 900.00 kN"),
        ({"first_crack": "-1 kN"}, "above zero"),
        ({"first_crack": "27"}, "needs a number and a unit"),
        ({"first_crack": "early"}, "not understood"),
        ({"first_crack": "auto"}, "Nothing to change"),
        ({"failure": "30 kN"}, "--failure: .* is a unit of force"),
        ({"failure": "-5 s"}, "outside the record"),
        ({"ignore": ["load"]}, "not understood"),
        ({"ignore": ["laod 1 s to 2 s"]}, 'no channel "laod"'),
        ({"ignore": ["load 3 s to 2 s"]}, "earlier time first"),
        ({"ignore": ["load 3 s to 9 h"]}, "outside the record"),
        ({"ignore": ["load 3 to 4 s"]}, "needs a number and a unit"),
        ({"ignore": ["load 10 s to 20 s"], "first_crack": "15 s"}, "the load is set aside"),
        ({"restore": ["load 1 s to 2 s"]}, "touches no stretch"),
    ],
)
def test_what_cannot_be_true_of_the_record_is_refused(path, change, message):
    before = path.read_bytes()
    with pytest.raises(InputError, match=message):
        amend(path, Amendment(**change))
    assert path.read_bytes() == before


def test_the_command_takes_marks_and_stretches(path):
    answer("amend", path, "--first-crack", "30 s", "--failure", "none", "--ignore", "load 12 s to 13.5 s")
    assert evaluate_recording(path).analyzer.corrections == Corrections(
        Mark(time=30), Mark(), (Stretch("load", 12, 13.5),)
    )
    assert "outside the record" in kbdaq("amend", path, "--failure", "9 h", status=2).stderr


def test_undo_takes_back_the_last_review_and_only_that(path):
    first = amended(path, first_crack="25 kN", ignore=["load 12 s to 13.5 s"])
    amended(path, first_crack="none", restore=["load 12 s to 13 s"], ignore=["crack1 20.25 s to 21 s"])
    amended(path, excluded="dropped")
    undo = asdict(review_of(evaluate_recording(path)).undo)
    for key in ("ignore", "restore"):
        undo[key] = ["{channel} {from_s} s to {to_s} s".format(**span) for span in undo[key]]
    assert amended(path, **undo) == first


def test_a_corrected_specimen_lists_its_old_and_new_values(path):
    source = copy.deepcopy(evaluate_recording(path).setup.specimen.source)
    old, source["bars"]["modulus"] = source["bars"]["modulus"], "55 GPa"
    record = amend(path, Amendment(specimen=source)).record
    assert f'which had "bars modulus: {old}", and now has "bars modulus: 55 GPa"' in record


def imported(tmp_path, name, rows=slice(None), microscope=None):
    """The gauge reads 0.10 mm in the hold, from 150 s to 200 s, and 0.01 mm for each kN."""
    (log := tmp_path / f"{name}.csv").write_text("\n".join(lines([column[rows] for column in CLEAN])))
    opened = open_any(log, Options(specimen=SPECIMEN, microscope=microscope))
    save(log.with_suffix(".mcap"), opened.setup, opened.entries())
    return log.with_suffix(".mcap")


def test_a_log_is_given_its_first_microscope_reading(tmp_path):
    later, at_once = imported(tmp_path, "later"), imported(tmp_path, "at-once", microscope=0.13)
    amend(later, Amendment(microscope="0.13 mm"))
    result = evaluate_recording(later).conclusion()
    assert result.corrections_mm == {"crack1": pytest.approx(0.03)}
    assert result.beam_kb == pytest.approx(evaluate_recording(at_once).conclusion().beam_kb)


def test_a_log_without_a_hold_needs_the_time_of_the_reading(tmp_path):
    path = imported(tmp_path, "ramp", slice(400, None))
    with pytest.raises(InputError, match="Say when the microscope was read"):
        amend(path, Amendment(microscope="0.33 mm"))
    first = evaluate_recording(path).analyzer.first_time
    amend(path, Amendment(microscope="0.33 mm", read_at=f"{first + 40} s"))  # at 30 kN
    assert evaluate_recording(path).conclusion().corrections_mm["crack1"] == pytest.approx(0.03, abs=0.002)


def test_a_chart_gets_every_extreme_and_when_zoomed_every_sample(aci_test):
    columns = open_recording(aci_test.path).columns
    time, load = columns["time_s"], 1e3 * columns["load_kN"]
    whole = thinned(aci_test.path, ["load", "crack1"], time[0], time[-1])
    assert len(whole) <= 4 * (COLUMNS + 1) < len(time)
    assert (whole.values[0].min(), whole.values[0].max()) == pytest.approx((load.min(), load.max()))
    for at in (len(time) - 600, 5000, len(time) // 2):
        part = thinned(aci_test.path, ["load"], time[at], time[at + 500])
        assert part.time.tolist() == time[at : at + 501].tolist()
        assert part.values[0] == pytest.approx(load[at : at + 501])


def test_the_final_result_obeys_the_engineer(aci_test, tmp_path):
    path = shutil.copyfile(aci_test.path, tmp_path / "beam.mcap")
    was = aci_test.evaluation.conclusion()
    crack, failure = was.first_crack.time_s, was.failure.time_s
    for change in ({"first_crack": f"{failure + 0.3} s"}, {"failure": f"{crack - 5} s"}):
        with pytest.raises(InputError, match="would come after the failure"):
            amend(path, Amendment(**change))
    effect = amend(path, Amendment(first_crack="30 kN", failure="none"))
    assert effect.findings == [
        f"The first crack goes from {was.first_crack.load_kN:.1f} kN to 30.0 kN.",
        f"The failure goes from {was.failure.load_kN:.1f} kN to none.",
    ]
    now = evaluate_recording(path).conclusion()
    assert (now.first_crack.load_kN, now.first_crack.by, now.failure) == (30, "engineer", None)


def test_readings_that_the_analysis_took_for_a_glitch_can_count_again(tmp_path):
    rows = (f"{n},{180 if n in (50, 51) else n},{n / 20}\n" for n in range(101))
    (tmp_path / "log.csv").write_text(f"Time (s),Load (kN),Stroke (mm)\n{''.join(rows)}")
    kbdaq("import", tmp_path / "log.csv", "--out", path := tmp_path / "log.mcap")
    before = evaluate_recording(path).result()
    (span,) = ("{channel} {from_s} s to {to_s} s".format(**span) for span in before["set_aside"])
    amended(path, restore=[span])
    after = evaluate_recording(path).result()
    assert (before["peak"]["load_kN"], after["peak"]["load_kN"], after["set_aside"]) == (100, 180, [])
    (undo,) = review_of(evaluate_recording(path)).undo.ignore
    assert amended(path, ignore=["{channel} {from_s} s to {to_s} s".format(**asdict(undo))]) == Corrections()


def test_the_moment_follows_a_marked_failure_and_a_slip_of_the_unit_is_doubted(aci_test, tmp_path):
    path = shutil.copy(aci_test.path, tmp_path / "a.mcap")
    change = Amendment(failure=f"{aci_test.result['failure']['time_s'] - 100} s", strength="42 ksi")
    assert "from 41.7 MPa to 290 MPa. Check the unit" in amend(path, change).doubts[0]
    result = evaluate_recording(path).result()
    moment = result["failure"]["load_kN"] * 1.52 / 4
    assert result["against_prediction"]["Mn_kNm"]["tested"] == pytest.approx(moment, rel=0.005)
    assert result["failure"]["load_kN"] < 0.95 * result["peak"]["load_kN"]
