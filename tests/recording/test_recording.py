import csv
import json
import shutil
import struct

import numpy as np
import pyarrow.parquet
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mcap.reader import NonSeekingReader, make_reader
from python_calamine import CalamineWorkbook

from daq import InputError, open_recording
from daq.analysis.evaluation import evaluate_recording
from daq.events.event import MicroscopeRead
from daq.events.samples import Block
from daq.files.method import Method
from daq.files.rig import Rig
from daq.files.specimen import Specimen
from daq.procedure.plan import plan
from daq.recording.reader import Reader
from daq.recording.writer import Writer
from daq.results import export
from daq.results.amend import Amendment, amend
from daq.results.narration import narrate
from daq.station import devices
from tests.beams import DATA, QUICK, by_hand, method_of, setup_for, simulated


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """200 chunks of two samples, and the size of the file after each."""
    path, sizes = tmp_path_factory.mktemp("small") / "a.mcap", []
    setup = setup_for()
    values = np.random.default_rng(0).normal(size=(len(setup.columns), 400)).astype(np.float32)
    with Writer(path, setup) as writer:
        for at in range(0, 400, 2):
            sizes.append(path.stat().st_size)
            writer.add(Block(np.arange(400) / 100, values)[at : at + 2])
            writer.flush()
        sizes.append(path.stat().st_size)
    return path, values, np.array(sizes)


def read(path):
    with Reader(path) as reader:
        blocks = [entry for entry in reader if isinstance(entry, Block)]
        return Block.join(blocks).values if blocks else np.empty((7, 0)), reader.damage


@settings(max_examples=300)
@given(
    st.floats(0, 1, exclude_max=True), st.sampled_from(["cut", "flip", "zeros", "noise"]), st.integers(0, 7)
)
def test_damage_loses_nothing_before_it_and_invents_nothing(small, where, how, bit):
    path, values, sizes = small
    data, at = path.read_bytes(), int(sizes[0] + where * (sizes[-1] - sizes[0]))
    tail = {
        "cut": b"",
        "flip": bytes([data[at] ^ 1 << bit]) + data[at + 1 :],
        "zeros": bytes(500),
        "noise": data[:at:-1],
    }
    (copy := path.with_name("b.mcap")).write_bytes(data[:at] + tail[how])
    found, damage = read(copy)
    before = 2 * ((sizes <= at).sum() - 1)
    assert np.array_equal(found[:, :before], values[:, :before])
    if how == "flip":  # all but one chunk
        assert np.array_equal(found, values) or np.array_equal(found[:, before:], values[:, before + 2 :])
    else:
        assert np.array_equal(found, values[:, : found.shape[1]])
    assert damage or found.shape == values.shape


@given(st.binary(max_size=300))
def test_any_bytes_give_a_message(small, data):
    (path := small[0].with_name("c.mcap")).write_bytes(b"\x89MCAP0\r\n" + data)
    with pytest.raises(InputError, match="not a kbdaq recording"):
        Reader(path)


def test_the_mcap_library_reads_it_also_after_an_amendment(small, tmp_path):
    path = shutil.copy(small[0], tmp_path / "a.mcap")
    amend(path, Amendment(excluded="dropped"))
    for open_with in (lambda f: NonSeekingReader(f, validate_crcs=True), make_reader):
        with path.open("rb") as file:
            messages = list(open_with(file).iter_messages(log_time_order=False))
        schema, _, first = next(m for m in messages if m[1].topic == "samples")
        assert json.loads(schema.data)["fields"][0] == {"name": "count", "type": "uint32"}
        assert struct.unpack_from("<II2d2f", first.data) == (2, 4, 0.0, 0.01, *small[1][0, :2])
        assert json.loads(messages[-1][2].data)["data"]["excluded"] == "dropped"


def test_a_recording_is_never_overwritten(small):
    before = small[0].read_bytes()
    with pytest.raises(InputError, match="never overwritten"):
        Writer(small[0], setup_for())
    with pytest.raises(InputError, match="never overwritten"), export.output_file(small[0]):
        pass
    assert small[0].read_bytes() == before


def test_amendments_keep_the_original(aci_test, tmp_path):
    path = shutil.copy(aci_test.path, tmp_path / "a.mcap")
    original, reading = path.read_bytes(), aci_test.evaluation.analyzer.gauges["crack1"].reading.width
    amend(
        path,
        Amendment(
            microscope=f"{reading + 0.05} mm",
            strength="50 MPa",
            excluded="wet",
            crack_widths=["0.2 mm", "0.4 mm"],
        ),
    )
    evaluation = evaluate_recording(path)
    result = evaluation.result()
    assert path.read_bytes().startswith(original[:-50])
    assert [e.width for e in evaluation.of_type(MicroscopeRead)] == pytest.approx([reading, reading + 0.05])
    assert (result["kb"]["step"], result["excluded"], result["damage"]) == ("precrack", "wet", None)
    assert result["kb"]["value"] == pytest.approx(
        by_hand(evaluation.setup.specimen, 1e3 * result["kb"]["load_kN"], 0.71)
    )
    assert evaluation.setup.specimen.concrete.strength == 50
    assert (
        f": microscope at crack1 {reading + 0.05:.3f} mm, in place of {reading:.3f} mm; "
        'concrete strength 50 MPa, in place of 41.7 MPa; excluded: "wet"; cracks of 0.2, 0.4 mm. '
    ) in narrate(evaluation)[-1]["text"]
    amend(path, Amendment(excluded=""))
    assert evaluate_recording(path).result()["excluded"] is None


def test_format_1_always_opens():
    folder = DATA / "format-1"
    expected, found = (
        json.loads((folder / "result.json").read_text("utf-8")),
        open_recording(folder / "recording.mcap"),
    )
    for key in ("specimen", "outcome", "samples", "steps", "excluded"):
        assert found.result[key] == expected[key]
    assert found.result["peak"] == expected["peak"] | {"by": "analysis"}
    assert found.result["kb"]["value"] == pytest.approx(expected["kb"]["value"], rel=1e-3)
    assert len(found.columns["load_kN"]) == expected["samples"]
    rig = Rig.load(folder / "rig.toml")
    assert list(devices.build(rig, list(rig.channel))) == ["ram", "lvdts", "bridges"]
    assert plan(Specimen.load(folder / "specimen.toml"), Method.load(folder / "method.toml"), rig=rig)[
        "k"
    ] == pytest.approx(0.1711, abs=1e-4)


@pytest.fixture(scope="module")
def columns(tmp_path_factory):
    return open_recording(simulated(tmp_path_factory.mktemp("quick"), method=QUICK).path).columns


def test_every_format_holds_every_row(columns, tmp_path, monkeypatch):
    monkeypatch.setattr(export, "EXCEL_ROWS", 500)
    for suffix in export.FORMATS:
        assert export.export([columns], tmp_path / f"a{suffix}") == len(columns["time_s"])
    with (tmp_path / "a.csv").open() as file:
        head, *rows = csv.reader(file)
    with CalamineWorkbook.from_path(tmp_path / "a.xlsx") as book:
        sheets = [book.get_sheet_by_name(name).to_python() for name in book.sheet_names]
    assert head[:4] == ["time_s", "step", "load_kN", "stroke_mm"]
    assert len(sheets) > 2
    for loads in (
        [float(r[2]) for r in rows],
        [r[2] for s in sheets for r in s[1:]],
        pyarrow.parquet.read_table(tmp_path / "a.parquet")["load_kN"].to_pylist(),
    ):
        assert loads == pytest.approx(columns["load_kN"].tolist(), rel=1e-9)


def test_thinning_keeps_the_peaks_however_it_is_cut(columns):
    pieces = [
        {name: column[at : at + 37] for name, column in columns.items()}
        for at in range(0, len(columns["time_s"]), 37)
    ]
    whole, cut = (
        np.concatenate([part["load_kN"] for part in export.thinned(parts, 0.5)])
        for parts in ([columns], pieces)
    )
    assert np.array_equal(whole, cut)
    assert len(whole) < len(columns["time_s"]) / 10
    assert (whole.max(), whole.min()) == (columns["load_kN"].max(), columns["load_kN"].min())


def test_a_step_name_is_no_formula(tmp_path):
    tested = simulated(tmp_path, method=method_of({"name": "=1+1", "control": "hold", "duration": "1 s"}))
    export.export([open_recording(tested.path).columns], tmp_path / "a.csv")
    assert ",'=1+1," in (tmp_path / "a.csv").read_text()
