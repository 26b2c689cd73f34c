import copy
import json
import pickle
import shutil
import threading
import time
import tracemalloc

import numpy as np
import pytest

from daq.analysis.evaluation import Evaluation, evaluate_recording
from daq.analysis.record.rows import Rows
from daq.errors import InputError
from daq.events.event import AlarmRaised
from daq.events.samples import Block
from daq.files.document import presets
from daq.files.method import Method
from daq.files.rig import Rig
from daq.files.setup import Setup
from daq.files.specimen import Specimen
from daq.recording.reader import Reader
from daq.results.amend import Amendment, amend
from daq.results.curves import curves
from daq.server.shown import replay as replaying
from daq.server.shown.dashboard_state import DashboardState
from daq.server.shown.replay import Control, Replay, prepare
from daq.station.virtual import simulate
from daq.training.drills import Drill, debrief
from daq.training.questions import questions
from tests.beams import simulated
from tests.bench.scale import long_recording, sought
from tests.programs import eventually


def shown(screen):
    return json.dumps([screen.state(), curves(screen.evaluation.analyzer)])


@pytest.fixture
def paused(tmp_path):
    """Opens a replay from what another process would have sent."""
    opened = []

    def opening(path, train=False):
        (scratch := tmp_path / f"scratch-{len(opened)}").mkdir()
        opened.append(Replay(pickle.loads(pickle.dumps(prepare(path, scratch, train)))))
        opened[-1].control(Control(action="pause"))
        return opened[-1]

    yield opening
    for replay in opened:
        replay.close()
    eventually(lambda: not list(tmp_path.glob("scratch-*")))


def test_after_any_seek_the_screen_is_what_the_live_page_showed(tmp_path, paused):
    path, live, looks = simulated(tmp_path, "G2-15").path, {}, iter(range(3, 10**6, 997))
    with Reader(path) as reader:
        screen, look, entries = DashboardState(Evaluation(reader.setup)), next(looks), list(reader)
    for entry in entries:
        while isinstance(entry, Block) and (cut := look - screen.evaluation.analyzer.samples) < len(entry):
            if cut:
                screen.evaluation.add(entry[:cut])
            live[screen.evaluation.analyzer.time], entry, look = shown(screen), entry[cut:], next(looks)
        screen.evaluation.add(entry)
    assert {"not_adjusted" in text for text in live.values() if "crossed_in_jump" in text} == {True, False}
    replay = paused(path)
    for position in np.random.default_rng(0).permutation(list(live)).tolist():
        assert sought(replay, position)["time_s"] == position
        assert shown(replay.dashboard) == live[position]


def test_a_corrected_test_is_replayed_and_taught_with_all_its_corrections(tmp_path, paused):
    tested = simulated(tmp_path)
    specimen = copy.deepcopy(tested.evaluation.setup.specimen.source)
    specimen["bars"]["modulus"] = "52 GPa"
    width = tested.evaluation.analyzer.gauges["crack1"].reading.width
    amend(tested.path, Amendment(specimen=specimen))
    half = evaluate_recording(tested.path).conclusion().kb.value
    amend(tested.path, Amendment(microscope=f"{width + 0.04} mm"))
    kb = evaluate_recording(tested.path).conclusion().kb
    assert f"{half:.2f}" != f"{kb.value:.2f}"
    replay = paused(tested.path, train=True)
    for position in (kb.time_s + 5, 1e9, kb.time_s + 100):
        state = sought(replay, position)
        assert (state["kb"]["value"], state["kb_uncorrected"]) == (kb.value, None)
    assert sought(replay, kb.time_s - 1)["kb"] is None
    sought(replay, 1e9)
    assert replay.dashboard.state()["kb"]["value"] == pytest.approx(kb.value, rel=0.002)
    (taught,) = [one for one in replay._prepared.questions if "so k_b =" in one.explanation]
    assert f"so k_b = {kb.value:.2f}," in taught.explanation


def test_an_interrupted_recording_plays(aci_test, tmp_path, paused):
    (tmp_path / "cut.mcap").write_bytes(aci_test.path.read_bytes()[:3_000_000])
    result = sought(paused(tmp_path / "cut.mcap", train=True), 1e9)["result"]
    assert (result["outcome"], "breaks off" in result["damage"]) == ("interrupted", True)


def test_memory_is_flat_and_the_scratch_file_grows_no_faster_than_the_test(tmp_path, monkeypatch, paused):
    monkeypatch.setattr("daq.analysis.analyzer.HISTORY_FRAMES", 512)  # which a short test then fills
    monkeypatch.setattr(replaying, "CHECKPOINT_SECONDS", 5.0)
    held, written = [], []
    for number, seconds in enumerate((120, 600)):
        replay = paused(long_recording(tmp_path / f"{seconds}.mcap", seconds, rate=100, chunk=1))
        written.append((tmp_path / f"scratch-{number}" / "checkpoints").stat().st_size)
        tracemalloc.start()
        for position in np.linspace(0, seconds, seconds // 30):
            sought(replay, position)
        held.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()
    assert held[1] < held[0] + 1e6
    assert written[1] < 6 * written[0]


def test_out_of_time_it_falls_behind_and_the_callers_thread_reads_nothing(tmp_path, monkeypatch, paused):
    replay = paused(long_recording(tmp_path / "a.mcap", 100, rate=100, chunk=1))
    end, threads, read = sought(replay, 1e9), set(), Reader.read
    monkeypatch.setattr(
        Reader, "read", lambda *given: threads.add(threading.current_thread()) or read(*given)
    )
    monkeypatch.setattr(replaying, "PLAYS_FOR", 0.0)
    replay.speed, times = 1e9, [sought(replay, 0)["time_s"]]
    replay.control(Control(action="play"))
    while not (state := replay.state())["result"]:
        times.append(state["time_s"])
        time.sleep(0.001)
    assert 0 < np.diff(times).max() < replaying.PIECE + 0.02
    assert state | {"replay": None} == end | {"replay": None}
    assert len(threads) == 1 and threading.current_thread() not in threads


def test_a_scratch_folder_that_was_cleaned_away_is_told(tmp_path, paused):
    replay = paused(long_recording(tmp_path / "a.mcap", 5, rate=100))
    assert sought(replay, 2)["replay"]["trouble"] is None
    shutil.rmtree(tmp_path / "scratch-0")
    state = sought(replay, 4)
    assert (state["time_s"], "Open it again" in state["replay"]["trouble"]) == (2, True)


def test_a_recording_that_cannot_be_played_leaves_no_scratch_folder(tmp_path, paused):
    with pytest.raises(InputError, match="holds no samples"):
        paused(long_recording(tmp_path / "a.mcap", 0))
    assert not (tmp_path / "scratch-0").exists()


def test_rows_are_thinned_evenly_across_their_pages():
    rows, table = Rows(2, limit=600), np.arange(4000.0).reshape(-1, 2)
    for start in range(0, len(table), 37):
        rows.extend(table[start : start + 37])
    assert (len(rows), rows.stride) == (500, 4)
    for start in (0, 127, 128, 400, 500, 900):
        assert rows.array(start).tolist() == table[::4][start:].tolist()


def test_training_asks_at_the_six_places(aci_test):
    asked = questions(aci_test.evaluation)
    assert [
        word in question.text
        for word, question in zip(
            ("zeroed", "stiffness", "microscope", "mounted", "reached", "fallen"), asked, strict=True
        )
    ] == [True] * 6


SIGNS = {
    "1-normal": lambda s, r: r["kb"]["flags"] == [],
    "2-small-bar": lambda s, r: "crossed_in_jump" in r["kb"]["flags"],
    "3-missed-notch": lambda s, r: r["excluded"],
    "4-slipping-lvdt": lambda s, r: "gauge_slipped" in r["kb"]["flags"],
    "5-debonding-gauge": lambda s, r: r["kb"]["kb_measured_stress"] is None,
    "6-lost-cable": lambda s, r: "load signal is lost" in r["reason"],
    "7-early-failure": lambda s, r: r["against_prediction"]["Mn_kNm"]["ratio"] < 0.4,
    "8-hand-pump": lambda s, r: [alarm.hazard for alarm in s.of_type(AlarmRaised)] == ["hands_on"],
    "9-camera": lambda s, r: r["excluded"] and "from_camera" in r["kb"]["flags"],
}


@pytest.mark.parametrize("name", presets("drills"))
def test_each_drill_shows_its_fault_and_an_idle_student_fails_it(tmp_path, name):
    drill = Drill.load(name)
    rig = drill.rig()
    if rig.camera:  # fewer pictures
        rig = Rig.build(rig.source | {"camera": rig.source["camera"] | {"interval": "40 s"}}, name)
    simulate(
        Setup.for_test(
            Specimen.load(drill.specimen), Method.load(drill.method), rig, seed=1, drill=drill.source
        ),
        tmp_path / "a.mcap",
    )
    evaluation = evaluate_recording(tmp_path / "a.mcap")
    assert SIGNS[name](evaluation, evaluation.result())
    assert all(row["ok"] for row in debrief(evaluation)["rows"]) == (name in ("3-missed-notch", "9-camera"))
