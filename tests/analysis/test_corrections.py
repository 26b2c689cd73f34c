"""The engineer's marks and stretches, from what is typed to the final result."""

import shutil

import pytest

from daq.analysis.corrections import Corrections, Mark, Stretch
from daq.analysis.evaluation import evaluate_recording
from daq.errors import InputError
from daq.results.amend import Amendment, amend
from daq.results.narration import history
from tests.beams import QUICK, simulated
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
        ({"first_crack": "9 h"}, "First crack: 32400 s lies outside the record"),
        ({"first_crack": "900 kN"}, "never has 900.00 kN"),
        ({"first_crack": "-1 kN"}, "above zero"),
        ({"first_crack": "27"}, "needs a number and a unit"),
        ({"first_crack": "early"}, "not understood"),
        ({"first_crack": "auto"}, "Nothing to change"),
        ({"failure": "30 kN"}, "Failure: .* is a unit of force"),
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
