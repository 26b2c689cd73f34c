import json

import numpy as np
import pytest

from daq.analysis.evaluation import Evaluation, evaluate_recording
from daq.events.event import AlarmRaised
from daq.events.samples import Block
from daq.files.document import presets
from daq.files.method import Method
from daq.files.rig import Rig
from daq.files.setup import Setup
from daq.files.specimen import Specimen
from daq.recording.reader import Reader
from daq.server.shown.dashboard_state import DashboardState, curves
from daq.server.shown.replay import Replay
from daq.station.virtual import simulate
from daq.training.drills import Drill, debrief
from daq.training.questions import questions
from tests.beams import simulated


def shown(screen):
    return json.dumps([screen.state(), curves(screen.evaluation.analyzer)])


def test_after_any_seek_the_screen_is_what_the_live_page_showed(tmp_path):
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
    replay = Replay(path)
    for time in np.random.default_rng(0).permutation(list(live)).tolist():
        replay.seek(time)
        assert shown(replay.dashboard) == live[time]
    replay.close()


def test_an_interrupted_recording_plays(aci_test, tmp_path):
    (tmp_path / "cut.mcap").write_bytes(aci_test.path.read_bytes()[:3_000_000])
    replay = Replay(tmp_path / "cut.mcap", train=True)
    replay.seek(1e9)
    result = replay.state()["result"]
    replay.close()
    assert (result["outcome"], "breaks off" in result["damage"]) == ("interrupted", True)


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
