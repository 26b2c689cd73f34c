"""The camera's real process behind its link, with a test whose clock and load are set by hand."""

import asyncio
import contextlib
import time

from daq.analysis.analyzer import Analyzer
from daq.events.camera import CameraStatus, PictureMeasured, ReferenceTaken
from daq.files.camera import Camera
from daq.files.method import Method
from daq.files.rig import Rig
from daq.files.setup import Setup
from daq.files.specimen import Specimen
from daq.station import camera_link, camera_main
from tests.camera.cameras import USER, MjpegCamera
from tests.programs import eventually
from tests.rendering import Scene

VIEW = {"scale": "0.25 mm/px", "edge": 520, "midspan": 800}


class Linked:
    def __init__(self, folder, **camera):
        rig = Rig.build(Rig.load("sim").source | {"camera": VIEW | camera}, "rig")
        setup = Setup.for_test(Specimen.load("G2-25-1"), Method.load("aci440"), rig, camera_home=str(folder))
        self.link, self.analyzer = camera_link.CameraLink.of(setup, folder / "a.mcap"), Analyzer(setup)
        self.began, self.events = time.perf_counter(), []

    @property
    def time(self):
        return time.perf_counter() - self.began

    def frame(self):
        self.analyzer.time = self.time
        asyncio.run(self.link.keep_up(self.analyzer, None))
        self.events += self.link.news()

    def heard(self, kind, count=1):
        def found():
            self.frame()
            events = [event for event in self.events if isinstance(event, kind)]
            return len(events) >= count and events

        return eventually(found)

    def close(self):
        asyncio.run(self.link.close())


def test_pictures_from_before_its_process_is_up_are_measured_at_their_own_time(tmp_path):
    (shots := tmp_path / "shots").mkdir()
    (shots / "another beam.jpg").write_bytes(data := Scene().jpeg())
    time.sleep(0.05)  # a file's clock is coarse
    with contextlib.closing(Linked(tmp_path, source="shots", delay="2 s")) as test:
        time.sleep(0.05)
        before = test.time
        for name in ("1.jpg", "2.jpg"):
            (shots / name).write_bytes(data)
        after = test.time
        test.frame()
        test.analyzer.watch.cracking.cracks.append(test.analyzer.watch.curve.peak)  # before the process is up
        first, second = test.heard(PictureMeasured, 2)
        assert before - 2.5 < first.at <= second.at < after - 1.5
        assert not (first.withheld or second.withheld or test.heard(ReferenceTaken)[0].late)


def test_a_refused_password_is_not_sent_again(tmp_path, monkeypatch):
    monkeypatch.setenv("KBDAQ_CAMERA_USERNAME", USER)
    monkeypatch.setenv("KBDAQ_CAMERA_PASSWORD", "hunter2")
    with MjpegCamera(None, password=True, digests=["MD5"]) as server:
        console, said = camera_main.Console(), []
        console.now, console.say = {"time": 0.0}, said.extend
        # Each pause is over at once. A wait without an end lasts until the test closes.
        monkeypatch.setattr(
            console.closing,
            "wait",
            lambda pause: (pause is None or len(server.logins) > 3) and console.closing.set(),
        )
        monkeypatch.setattr(console, "end_if_done", lambda _: None)
        camera_main._real(console, None, Camera(source=server.url), {"home": ".", "since": 0.0})
        assert len(server.logins) == 1 and "refuses the login" in said[0].detail


def test_a_link_that_fails_says_so_and_starts_again(tmp_path, monkeypatch, caplog):
    read, faults = camera_link.CameraLink._read, [ZeroDivisionError()]

    def once(link, message):
        if faults:
            raise faults.pop()
        read(link, message)

    monkeypatch.setattr(camera_link.CameraLink, "_read", once)
    monkeypatch.setattr(camera_link, "RESTART_AFTER", 0.0)
    monkeypatch.setattr(camera_link, "SILENT", 600.0)
    (tmp_path / "shots").mkdir()
    with contextlib.closing(Linked(tmp_path, source="shots")) as test:
        (status,) = test.heard(CameraStatus)
        assert not status.ok and "ZeroDivisionError" in status.detail and "in once" in caplog.text
        (tmp_path / "shots" / "1.jpg").write_bytes(Scene().jpeg())
        assert test.heard(CameraStatus, 2)[1].ok and test.heard(PictureMeasured)


def test_a_slow_start_does_not_blame_the_cable(tmp_path, monkeypatch):
    monkeypatch.setattr(camera_link, "SILENT", -60.0)
    (status,) = Linked(tmp_path, source="shots").link.news()
    assert not status.ok and "PC is busy" in status.detail
