"""The camera through whole tests, in its own process."""

import contextlib
import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
import tomli_w

from daq.camera import album
from daq.camera.measuring import View
from daq.camera.watch import Before, Taken, Watch
from daq.events.camera import PictureMeasured, ReferenceTaken
from daq.files.method import Method
from daq.files.rig import Rig
from daq.files.specimen import Specimen
from daq.vision.geometry import Geometry
from tests.beams import QUICK, by_hand, simulated
from tests.programs import Server, alive, answer, eventually, kbdaq
from tests.rendering import Crack, Moment, Scene

BEAM = Specimen.load("G2-25-1")
SIMULATED = {"source": "sim", "interval": "1 s"}


@pytest.fixture(scope="module")
def missed(tmp_path_factory):
    """The first crack forms away from the notch."""
    folder = tmp_path_factory.mktemp("missed")
    source = Method.load(QUICK).source
    method = Method.build(
        source | {"step": [*source["step"][:3], source["step"][3] | {"until": "115 kN"}]}, ""
    )
    return simulated(folder, method=method, camera=SIMULATED, simulation={"crack_misses_notch": True})


def test_the_camera_saves_a_beam_that_cracked_off_the_notch(missed, tmp_path):
    result, beam = missed.result, missed.station.rig.frame.beam
    kb, first = result["kb"], beam.cracks[1]
    assert (kb["gauge"], result["excluded"]) == ("camera1", "first crack away from the notch")
    assert kb["flags"] == ["from_other_gauge", "crack_outside_gauge", "from_camera"]
    assert kb["from_midspan_mm"] == pytest.approx(first.offset, abs=5)
    # Every simulated crack opens in step with the one at the notch, once that has formed.
    time, _, notch = np.array(missed.history).T
    last = missed.evaluation.analyzer.camera.pictures
    for picture in (p for p in last if len(p.cracks) > 1 and p.at > kb["time_s"]):
        true = np.interp(picture.at, time, notch) * first.width / beam.cracks[0].width
        assert picture.cracks[0].width == pytest.approx(true, abs=0.02)
    share = 1 - abs(first.offset) / 760
    assert kb["value"] == pytest.approx(by_hand(BEAM, kb["load_kN"] * 1e3 * share, 0.71), rel=0.01)
    assert list(result["camera"]["key_pictures"]) == ["first crack", "target", "end"]
    assert result["camera"]["withheld"] >= 1  # a hand, in the hold

    copy = shutil.copy(missed.path, tmp_path / "alone.mcap")
    kbdaq("amend", copy, "--use", "camera1")
    without_opencv = "import sys; sys.modules['cv2'] = None; from daq.cli import main; main()"
    for arguments in (("analyze", copy, "--json"), ("report", copy, "--out", tmp_path / "r.html")):
        done = subprocess.run([sys.executable, "-c", without_opencv, *arguments], capture_output=True)
        assert done.returncode == 0, done.stderr
        assert arguments[0] == "report" or json.loads(done.stdout)["excluded"] is None
    report = (tmp_path / "r.html").read_text("utf-8")
    assert report.count("data:image/png") == 2 + 3  # the plots, and the key pictures
    for words in ("At the first crack", "reaches 0.71 mm", "At the end", "P (L/2 − x) / 2", "by the camera"):
        assert words in report


def test_its_pictures_can_be_measured_again_or_joined_to_a_log(missed, tmp_path):
    pictures, kb = missed.path.with_suffix(".pictures"), missed.result["kb"]
    taken = {picture.file: picture.at for picture in missed.evaluation.analyzer.camera.pictures}
    names = sorted(path.name for path in pictures.iterdir())
    assert names == [name for name in taken if name >= missed.evaluation.analyzer.camera.reference.file]
    one_crack = missed.result["camera"]["key_pictures"]["first crack"]["file"]
    (some := tmp_path / "some").mkdir()
    for name in (
        name for name in names if name in (names[0], one_crack) or abs(taken[name] - kb["time_s"]) < 4
    ):
        shutil.copy(pictures / name, some)
    again = answer("cracks", some, "--test", missed.path)["result"]["kb"]
    assert (again["gauge"], again["value"]) == ("camera1", pytest.approx(kb["value"], rel=0.01))

    earlier = answer("cracks", some, "--test", missed.path, "--delay", "0.5 s")["result"]["kb"]
    assert earlier["time_s"] == pytest.approx(again["time_s"] - 0.5)

    time, load, _ = np.array(missed.history)[::5].T
    np.savetxt(
        log := tmp_path / "log.csv", np.c_[time, load], delimiter=",", header="Time (s),Load (N)", comments=""
    )
    (sparse := tmp_path / "sparse").mkdir()
    for name in names[::2]:
        shutil.copy(pictures / name, sparse)
    options = (
        "--scale",
        "0.3 mm/px",
        "--edge",
        440,
        "--interval",
        "2 s",
        "--test",
        log,
        "--specimen",
        "G2-25-1",
    )
    assert "--first-at: give" in kbdaq("cracks", sparse, *options, status=2).stderr
    options += ("--first-at", f"{taken[names[0]]} s")
    assert "--midspan: give" in kbdaq("cracks", sparse, *options, status=2).stderr
    found = answer("cracks", sparse, *options, "--midspan", 1200, "--out", tmp_path / "joined.mcap")["result"]
    assert (found["kb"]["value"], found["warnings"]) == (pytest.approx(kb["value"], rel=0.03), [])
    assert answer("analyze", tmp_path / "joined.mcap")["kb"] == found["kb"]


def test_a_slow_or_dead_camera_delays_no_stop_and_ends_no_test(tmp_path):
    scene, cracked = Scene(), (Crack(203, 0.3), Crack(320, 0.5))
    camera = {"source": "shots", "scale": "0.25 mm/px", "edge": 520, "midspan": 800}
    (tmp_path / "rig.toml").write_text(tomli_w.dumps(Rig.load("sim").source | {"camera": camera}))
    shots, out, numbers = tmp_path / "shots", tmp_path / "a.mcap", iter(range(10**6))

    def shown():
        return server.state().get("camera")

    def shoot(moment=None):
        """Again and again, as a camera does, until one has been measured."""
        before, data = shown()["picture"], scene.jpeg(moment)
        for _ in range(100):
            (shots / f"IMG_{next(numbers)}.JPG").write_bytes(data)
            with contextlib.suppress(AssertionError):
                eventually(lambda: shown()["picture"] != before, 3)
                return shown()["picture"]
        raise AssertionError(shown())

    def camera_process():
        found = server.process.children(recursive=True)
        return next((p for p in found if alive(p) and "daq.station.camera_main" in p.cmdline()), None)

    def checklist():
        return " ".join(item["text"] for item in server.state().get("checklist", ()))

    with Server(
        "run", "G2-25-1", "--method", QUICK, "--rig", tmp_path / "rig.toml", "--out", out, "--speed", 4
    ) as server:
        eventually(lambda: "Camera: " in checklist() and "shots" in checklist())  # no such folder
        shots.mkdir()
        shoot()
        eventually(
            lambda: "picture of the unloaded beam" in checklist() and "disk has room for" in checklist()
        )
        server.insist("zero")
        server.insist("start")
        server.until(state="waiting")
        eventually(lambda: len(shoot(Moment(cracked[1:]))["cracks"]) == 1)
        eventually(lambda: shoot(Moment(cracked, hand=(220, 40)))["withheld"])
        eventually(lambda: len(shoot(Moment(cracked))["cracks"]) == 2)

        (first := camera_process()).suspend()
        server.insist("resume", confirmed=True)
        server.insist("stop")
        server.until(state="stopped")
        first.kill()
        eventually(lambda: "process has ended" in (shown()["trouble"] or ""))
        widths = {crack["number"]: crack["width_mm"] for crack in shoot(Moment(cracked))["cracks"]}
        assert widths == pytest.approx({1: 0.5, 2: 0.3}, abs=0.02)
        eventually(lambda: shown()["trouble"] is None)

        (second := camera_process()).suspend()
        server.insist("resume")
        server.until(state="completed")
        server.insist("finish")
        assert server.process.wait(60) == 0
        assert not alive(second)
    result = answer("analyze", out)
    assert [c["from_midspan_mm"] for c in result["camera"]["cracks"]] == pytest.approx([120, 3], abs=5)
    assert result["kb"]["gauge"] == "crack1"


def watching(folder, before=None):
    view = View(Geometry.of(0.25, None), 520, 800, 48.0)
    return Watch(view, album.Album(folder), 0.71, 1.0, before or Before())


def test_a_reference_with_a_hand_in_it_is_replaced_and_the_set_ups_pictures_are_not_kept(tmp_path):
    scene, watch = Scene(), watching(tmp_path / "p")
    clear, hand = scene.jpeg(), scene.jpeg(Moment(hand=(200, 40)))
    course = [(clear, False), (clear, False), (hand, True), (clear, True), *[(hand, True)] * 4, (clear, True)]
    events = [
        e
        for at, (data, started) in enumerate(course)
        for e in watch.take(Taken(data, ".jpg", at, started, True))
    ]
    assert [event.at for event in events if isinstance(event, ReferenceTaken)] == [0, 3, 6, 8]
    assert sorted(int(path.stem) for path in (tmp_path / "p").iterdir()) == [3, 4, 5, 6, 7, 8, 9]
    loaded = [e for at in range(9, 13) for e in watch.take(Taken(hand, ".jpg", at, True, False))]
    assert loaded[0].withheld and {type(event) for event in loaded} == {PictureMeasured}


def test_pictures_never_take_the_recordings_room(tmp_path, monkeypatch):
    monkeypatch.setattr(album, "RESERVE", shutil.disk_usage(tmp_path).free + 1e10)
    kept = album.Album(tmp_path / "p")
    assert (kept.keep(b"picture", ".jpg"), kept.room()) == ("000001.jpg", 0.0)
    assert "not kept: the disk is nearly full" in kept.trouble and not (tmp_path / "p").exists()


def test_check_warns_of_a_camera_that_is_not_ready(tmp_path):
    for camera, words in (
        ({"source": "shots", "scale": "4 px/mm"}, "lacks the edge and the midspan"),
        ({"source": "shots", "scale": "4 px/mm", "edge": 9, "midspan": 9}, "shots"),
    ):
        (tmp_path / "rig.toml").write_text(tomli_w.dumps(Rig.load("sim").source | {"camera": camera}))
        found = answer("check", "--rig", tmp_path / "rig.toml")
        assert found["ok"] and words in found["warnings"][0]
