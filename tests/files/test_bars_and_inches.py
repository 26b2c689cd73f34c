"""Bar sizes, fractions of an inch, and our sentences in US units."""

import pytest

from daq.errors import InputError
from daq.files import units
from daq.files.document import presets
from daq.files.method import Method
from daq.files.specimen import Specimen
from daq.procedure.plan import plan
from tests.beams import published


def with_bars(**bars):
    source = Specimen.load("G2-25-1").source
    kept = {key: value for key, value in source["bars"].items() if key not in ("diameter", "area")}
    return Specimen.build(source | {"bars": kept | bars}, "beam.toml")


def warned(specimen):
    return [warning["code"] for warning in plan(specimen, Method.load("aci440"))["warnings"]]


@pytest.mark.parametrize("row", published("benmokrane-2023-bars"), ids=lambda row: row["bar"] + row["size"])
def test_the_sizes_of_the_published_bars(row):
    bars = with_bars(size=row["size"]).bars
    assert (bars.diameter, bars.area) == (float(row["diameter_mm"]), float(row["area_mm2"]))


@pytest.mark.parametrize("size", ["#5", "No. 5", "no.5", " # 5", "№5", "#16", "M16"])
def test_a_size_as_people_write_it(size):
    assert with_bars(size=size).bars.size == "#5"


@pytest.mark.parametrize("size", ["5", "#1", "#14", "16M", ""])
def test_what_is_no_size(size):
    with pytest.raises(InputError, match=r"bars.size: .* is not a bar size"):
        with_bars(size=size)


def test_a_mismatch_is_warned_of_and_no_preset_has_one():
    assert warned(with_bars(diameter="0.625 in", area="510 mm2")) == ["area_mismatch"]
    assert "area_mismatch" in warned(with_bars(size="#8", diameter="5/8 in"))
    assert "area_mismatch" in warned(with_bars(size="#8", diameter="7/8 in", area="0.60 in2"))
    assert warned(with_bars(diameter="5/8 in")) == warned(with_bars(size="#5")) == ["crack_jumps_past_target"]
    assert warned(with_bars(size="#8", depth="285 mm"))[0] == "depth_mismatch"
    assert [name for name in presets("specimens") if Specimen.load(name).mismatches] == []


@pytest.mark.parametrize(
    ("text", "inches"),
    [
        ("5/8 in", 0.625), ("5/8in", 0.625), ('5/8"', 0.625), ("1 1/2 in", 1.5), ("1-1/2 inch", 1.5),
        ("⅝ in", 0.625), ("1½″", 1.5), ("-3/16 in", -0.1875), ("-1 1/2 in", -1.5),
        ("4 ft 11 7/8 in", 59.875), ("5'-6\"", 66), ('7.87"', 7.87),
    ],
)  # fmt: skip
def test_inches_as_a_drawing_gives_them(text, inches):
    assert units.quantity(text, "length") == pytest.approx(25.4 * inches)


@pytest.mark.parametrize("text", ["5/0 in", "5/8", "1.5/2 in", "1/2/3 in"])
def test_what_is_no_fraction(text):
    with pytest.raises(InputError):
        units.quantity(text, "length")
