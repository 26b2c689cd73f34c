"""Small made-up files, after faults seen in laboratories' logs. The other tests here vary each kind."""

from pathlib import Path
from random import Random

import pytest

from daq.errors import InputError
from daq.files.specimen import Specimen
from daq.logs.options import Options
from tests.logs.reading import Read
from tests.logs.writer import Followed, pieces

CASES = Path(__file__).with_name("cases")
BEAM = Specimen.load(str(CASES / "beam.toml"))
RIGHT = {  # the options; rows, seconds and the peak in kN; k_b; what it warns of
    "frame-counter-rolls-over.csv": (Options(map={"time": "Frame"}), (278, 277, 80), None, ""),
    "summary-lines.csv": (Options(rate=1.0), (40, 39, 78), None, ""),
    "overflow-in-sum.csv": (Options(BEAM), (395, 200, 100), 1.0, ""),
    "hand-table.csv": (Options(BEAM), (11, 10, 100), 1.0, ""),
    "load-wraps-16-bit.csv": (Options(), (301, 150, 45), None, "Load [N] wraps round at line 221"),
    "step-clock.csv": (Options(), (400, 199.5, 99.75), None, ""),
    "min-is-minimum.csv": (Options(rate=1.0), (81, 80, 80), None, ""),
    "mean-of-crack-gauges.csv": (Options(BEAM, {"crack1": "Crack left"}), (401, 200, 100), 1.0, ""),
    "torn-line-and-nuls.csv": (Options(), (395, 399, 99.75), None, "Line 202 is torn"),
    "merged-heading.xlsx": (Options(BEAM), (400, 399, 99.75), 1.0, ""),
    "cut-short.tdms": (Options(BEAM), (400, 79.8, 80), 1.0, "is cut short"),
}


@pytest.mark.parametrize("name", RIGHT)
def test_case(name, tmp_path):
    options, figures, kb, warning = RIGHT[name]
    found = Read(CASES / name, options)
    result = found.result
    assert (result["samples"], result["duration_s"], result["peak"]["load_kN"]) == pytest.approx(
        figures, 0.004
    )
    assert result["failure"] is None
    assert kb is None or result["kb"]["value"] == pytest.approx(kb, abs=0.01)
    assert warning in found.warnings if warning else "Warning" not in found.account
    if not name.endswith(".xlsx"):
        followed = Followed(tmp_path / name, options)
        followed.write_all(pieces((CASES / name).read_bytes(), Random(0), 200)).assert_rows_as_imported()


def test_the_other_gauge_is_crack2_and_not_the_mean():
    result = Read(CASES / "mean-of-crack-gauges.csv", RIGHT["mean-of-crack-gauges.csv"][0]).result
    assert [each["value"] for each in result["kb_by_gauge"].values()] == pytest.approx([1.0, 1.08], abs=0.01)
    assert "gauges_disagree" in result["flags"] + result["kb"]["flags"]


def test_formulas_with_no_values_are_refused():
    with pytest.raises(InputError, match=r"formulas of Load \[kN\] hold no values. Open the workbook"):
        Read(CASES / "formulas-never-calculated.xlsx", Options(BEAM))
