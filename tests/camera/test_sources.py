"""Real files, real MJPEG and RTSP servers on loopback, and a stand-in for a USB camera."""

import contextlib
import datetime
import io
import math
import os
import signal
import socket
import sys
import threading
import time

import cv2
import numpy as np
import pytest
from PIL import Image

from daq.camera import folder, jpeg, source, stream, usb
from daq.camera.sources import CameraError, open_source
from daq.vision.pictures import decode
from tests.camera.cameras import PASSWORD, USER, MjpegCamera, rtsp_camera
from tests.picture_files import png_that_claims
from tests.programs import eventually

NOON = datetime.datetime(2021, 3, 4, 12)


def picture(number=0, taken=None, kind="JPEG"):
    """Its width tells its number. Its comment holds an end marker, as a thumbnail does."""
    image, exif = Image.effect_noise((64 + number % 2000, 48), 40), Image.Exif()
    if taken:
        exif.get_ifd(0x8769).update({0x9003: f"{taken:%Y:%m:%d %H:%M:%S}", 0x9291: f"{taken:%f}"[:2]})
    image.save(out := io.BytesIO(), kind, exif=exif, comment=b"\xff\xd8\xff\xd9")
    return out.getvalue()


def number_of(shot):
    return decode(shot.data).shape[1] - 64


def opened(*arguments):
    return contextlib.closing(open_source(*arguments))


def taken(camera, count=1):
    shots = []
    eventually(lambda: shots.extend(camera.take(0.1)) or len(shots) >= count)
    return shots


def death_of(camera):
    with pytest.raises(CameraError) as raised:
        eventually(lambda: camera.take(0.1) is None)
    with pytest.raises(CameraError):
        camera.take(0)
    return str(raised.value)


@pytest.fixture
def password(monkeypatch):
    monkeypatch.setenv("KBDAQ_CAMERA_USERNAME", USER)
    monkeypatch.setenv("KBDAQ_CAMERA_PASSWORD", PASSWORD)


def test_no_part_of_a_jpeg_passes_for_the_whole():
    data = picture(taken=NOON)
    assert jpeg.jpeg_end(data + b"more") == len(data)
    assert {jpeg.jpeg_end(data[:cut] + bytes(len(data) - cut)) for cut in range(3, len(data))} == {None}


def test_a_folder_gives_each_new_picture_once(tmp_path):
    (shots := tmp_path / "shots").mkdir()
    (shots / "old.jpg").write_bytes(picture())
    with opened("shots", tmp_path) as camera:
        assert camera.take(0.1) == []
        before = time.time()
        (shots / "old.jpg").rename(shots / "renamed.jpg")
        for name in ("raw.CR3", "._b.jpg"):
            (shots / name).write_bytes(picture())
        (shots / "a.JPG").write_bytes(first := picture(1))
        (shots / "b.png").write_bytes(picture(2, kind="PNG"))
        a, b = taken(camera, 2)
        assert (a.name, a.suffix, a.data, b.suffix, number_of(b)) == ("a.JPG", ".jpg", first, ".png", 2)
        assert before <= a.time <= b.time <= time.time()
        (shots / "renamed.jpg").write_bytes(picture(3))  # a camera that counts from 1 again
        assert [number_of(shot) for shot in taken(camera)] == [3]


@pytest.mark.parametrize(("kind", "padded"), [("JPEG", False), ("JPEG", True), ("PNG", False)])
def test_a_half_written_file_waits_and_keeps_its_time(tmp_path, kind, padded):
    data, path = picture(1, kind=kind), tmp_path / f"slow.{kind}"
    with opened(".", tmp_path) as camera:
        path.write_bytes(data[: len(data) // 2].ljust(len(data) * padded, b"\0"))
        (tmp_path / "next.jpg").write_bytes(picture(2))
        assert [shot.name for shot in taken(camera) + camera.take(0.2)] == ["next.jpg"]
        finished = time.time()
        path.write_bytes(data)
        (shot,) = taken(camera)
    assert shot.data == data and shot.time < finished


def test_a_late_file_has_the_time_of_its_capture(tmp_path):
    with opened(str(tmp_path), tmp_path / "elsewhere") as camera:
        (tmp_path / "1.jpg").write_bytes(picture(1, NOON + datetime.timedelta(seconds=0.25)))
        (first,) = taken(camera)
        time.sleep(0.3)
        (tmp_path / "2.jpg").write_bytes(picture(2, NOON + datetime.timedelta(seconds=0.35)))
        assert taken(camera)[0].time - first.time == pytest.approx(0.1, abs=1e-3)


def test_the_offset_of_the_cameras_clock():
    def times(*pairs):
        clock = folder.CameraClock()
        return [clock.time_of(NOON + datetime.timedelta(seconds=own), at) for own, at in pairs]

    assert times((0.5, 103), (5.5, 106), (10.5, 119)) == [103, 106, 111]
    assert times((0, 100), (0, 100.6), (1, 109)) == [100, 100.6, 101.5], "with whole seconds"
    assert times((0.5, 100), (-3598.5, 101), (-3597.5, 105)) == [100, 101, 102], "set back by an hour"


def test_a_folder_that_goes_or_hangs(tmp_path, monkeypatch):
    (tmp_path / "shots").mkdir()
    monkeypatch.setattr(folder, "SILENCE", 0.2)
    with opened("shots", tmp_path) as camera:
        (tmp_path / "shots").rmdir()
        assert "can no longer be read" in death_of(camera)
    released = threading.Event()
    with opened(".", tmp_path) as camera:
        monkeypatch.setattr(folder.Folder, "_list", lambda _: released.wait(60) and {})
        monkeypatch.setattr(source, "SILENCE", 0.2)
        monkeypatch.setattr(source, "OPENING", 0.2)
        assert "does not answer" in death_of(camera)
        with pytest.raises(CameraError, match="does not answer"):
            open_source(".", tmp_path)
        released.set()


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("nowhere", "is not a folder"),
        ("a\0b", "is not a folder"),
        (" ", "is not a camera"),
        ("usb:front", "is not a camera"),
        ("ftp://127.0.0.1/x", "is not known"),
        ("rtsp://", "not a stream's address"),
        ("rtsp://lab:hunter2@127.0.0.1/x", "no user name or password"),
        ("http://127.0.0.1:hunter2/x", "not a stream's address"),
    ],
)
def test_what_is_no_source(tmp_path, name, words):
    with pytest.raises(CameraError, match=words) as raised:
        open_source(name, tmp_path)
    assert "hunter2" not in str(raised.value)


@pytest.mark.parametrize("lengths", [True, False])
def test_mjpeg_gives_only_the_newest_frame(tmp_path, lengths):
    with MjpegCamera(picture, lengths=lengths) as server:
        with opened(server.url, tmp_path) as camera:
            eventually(lambda: server.sent > 10)
            server.stalled = True
            eventually(lambda: camera._count == server.sent)
            now = time.time()
            (shot,) = camera.take(1)
            assert number_of(shot) >= 10 and shot.time <= now
            server.stalled = False
        eventually(lambda: server.hung_up == 1)


def test_mjpeg_that_stalls_or_ends(tmp_path, monkeypatch):
    with MjpegCamera(picture) as server, opened(server.url, tmp_path) as camera:
        server.ended.set()
        assert "has ended its stream" in death_of(camera)
    with MjpegCamera(picture) as server, opened(server.url, tmp_path) as camera:
        server.stalled = True
        monkeypatch.setattr(source, "SILENCE", 0.2)
        assert "sends no pictures" in death_of(camera)
        server.ended.set()


def test_mjpeg_that_refuses(tmp_path, password, monkeypatch):
    with MjpegCamera(picture, password=True) as server:
        with opened(f"{server.url}?key=hunter2", tmp_path) as camera:
            assert taken(camera) and camera.description == f"the MJPEG stream {server.url}"
        for path, words in (("/", "is not an MJPEG stream"), ("/other", "HTTP 404")):
            with pytest.raises(CameraError, match=words):
                open_source(server.url.replace("/video", path), tmp_path)
        monkeypatch.setenv("KBDAQ_CAMERA_PASSWORD", "hunter2")
        with pytest.raises(CameraError, match="Check KBDAQ_CAMERA_USERNAME"):
            open_source(server.url, tmp_path)


@pytest.mark.parametrize("scheme", ["http", "rtsp"])
def test_a_stream_that_is_not_there(tmp_path, scheme):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(CameraError, match="Check the address"):
            open_source(f"{scheme}://127.0.0.1:{unused.getsockname()[1]}/beam", tmp_path)


def test_rtsp_with_a_password_until_it_is_killed(tmp_path, password, monkeypatch, capfd):
    with rtsp_camera() as (process, url), opened(url, tmp_path) as camera:
        eventually(lambda: camera._count > 20)
        (shot,) = camera.take(1)
        assert decode(shot.data).shape == (240, 320) and shot.name > "frame_0000020.jpg"
        monkeypatch.setenv("KBDAQ_CAMERA_PASSWORD", "s3cr, but wrong")
        with pytest.raises(CameraError, match="KBDAQ_CAMERA_PASSWORD") as raised:
            open_source(url, tmp_path)
        process.kill()
        said = [death_of(camera), str(raised.value), camera.description, *capfd.readouterr()]
    assert said[0].startswith(f"{url}: sends no pictures") and "s3cr" not in "".join(said)


def test_rtsp_that_stalls(tmp_path, password, monkeypatch):
    with rtsp_camera() as (process, url), opened(url, tmp_path) as camera:
        os.kill(process.pid, signal.SIGSTOP)
        monkeypatch.setattr(source, "SILENCE", 0.2)
        monkeypatch.setattr(source, "CLOSING", 0.1)
        assert "sends no pictures" in death_of(camera)
    eventually(lambda: not camera._thread.is_alive())


class Webcam:
    """Stands in for cv2.VideoCapture. Like many real ones, it accepts a manual exposure and ignores it."""

    def __init__(self, focus=30.0, exposure=-6.0):
        self.plugged, self.released = True, False
        self.values = {cv2.CAP_PROP_FRAME_WIDTH: 160, cv2.CAP_PROP_FRAME_HEIGHT: 120}
        self.values |= {cv2.CAP_PROP_FOCUS: focus, cv2.CAP_PROP_EXPOSURE: exposure}
        self.ignored = {cv2.CAP_PROP_AUTO_EXPOSURE: 3.0}

    def isOpened(self):
        return self.plugged

    def set(self, key, value):
        self.values[key] = min(value, {cv2.CAP_PROP_FRAME_HEIGHT: 480}.get(key, 640))
        return True

    def get(self, key):
        return (self.values | self.ignored)[key]

    def read(self):
        time.sleep(0.01)
        size = self.values[cv2.CAP_PROP_FRAME_HEIGHT], self.values[cv2.CAP_PROP_FRAME_WIDTH], 3
        return (
            (True, np.random.default_rng().integers(90, 93, size, np.uint8))
            if self.plugged
            else (False, None)
        )

    def release(self):
        self.released = True


def test_a_usb_camera_says_what_held(tmp_path, monkeypatch):
    webcam = Webcam()
    monkeypatch.setattr(cv2, "VideoCapture", lambda *_: webcam)
    monkeypatch.setattr(usb, "SETTLING", 0.05)
    with opened("USB:1", tmp_path) as camera:
        assert "camera 1, 640 × 480 pixels, focus locked, exposure NOT locked: set" in camera.description
        assert decode(taken(camera)[0].data).shape == (480, 640)
        webcam.plugged = False
        assert death_of(camera).startswith("usb:1: sends no pictures") and webcam.released
    with pytest.raises(CameraError, match="Plug it in"):
        open_source("usb:1", tmp_path)


def test_a_usb_camera_gets_its_focus_and_exposure_back_after_a_replug(tmp_path, monkeypatch):
    webcams, controls = [Webcam(), Webcam(55.0, -4.0), Webcam(55.0)], {}
    for webcam in webcams:  # as DirectShow answers: cap_dshow.cpp has no case for the exposure's mode
        webcam.ignored = {cv2.CAP_PROP_AUTO_EXPOSURE: -1.0, cv2.CAP_PROP_AUTOFOCUS: 2.0}
    webcams[2].ignored[cv2.CAP_PROP_FOCUS] = 55.0
    plugged = iter(webcams)
    monkeypatch.setattr(cv2, "VideoCapture", lambda *_: next(plugged))
    monkeypatch.setattr(usb, "SETTLING", 0.0)
    monkeypatch.setitem(usb.BACKENDS, sys.platform, usb.BACKENDS["win32"])
    for webcam in webcams[:2]:
        with opened("usb:0", tmp_path, math.inf, controls) as camera:
            assert (webcam.get(cv2.CAP_PROP_FOCUS), webcam.get(cv2.CAP_PROP_EXPOSURE)) == (30, -6)
            assert camera.description.endswith(
                "focus locked, exposure set to manual, which its driver cannot confirm"
            )
            assert not camera.remark
    with opened("usb:0", tmp_path, math.inf, controls) as camera:
        assert camera.remark.startswith("usb:0: does not go back to its focus of 30")


def test_a_repeated_frame_is_no_new_picture(tmp_path, monkeypatch):
    frame = picture()
    with MjpegCamera(lambda _: frame) as server, opened(server.url, tmp_path) as camera:
        assert len(taken(camera)) == 1
        eventually(lambda: server.sent > 5)
        assert camera.take(0.1) == []
        monkeypatch.setattr(stream, "SILENCE", 0.0)
        assert "the same picture again and again" in death_of(camera)


@pytest.mark.parametrize(
    ("name", "data", "words"),
    [
        ("2026_03_04/a.JPG", b"", '"2026_03_04/a.JPG" lies in a subfolder'),
        ("a.CR3", b"", '"a.CR3" is a RAW file'),
        ("a.HEIC", b"", '"a.HEIC" is a HEIC file'),
        ("a.png", png_that_claims(20_000, 1), '"a.png" is 20000 × 1 pixels'),
    ],
    ids=["subfolder", "RAW", "HEIC", "size"],
)
def test_a_folder_says_why_a_picture_is_not_taken(tmp_path, monkeypatch, name, data, words):
    monkeypatch.setattr(folder, "STRAYS", 0.0)
    (tmp_path / "2026_03_04").mkdir()
    (tmp_path / "0 old.NEF").touch()
    with opened(".", tmp_path) as camera:
        (tmp_path / name).write_bytes(data)
        assert words in eventually(lambda: camera.remark)
        (tmp_path / "b.jpg").write_bytes(picture())
        (tmp_path / "b.NEF").touch()
        assert [shot.name for shot in taken(camera) + camera.take(0.3)] == ["b.jpg"]
        assert not camera.remark


def test_a_folder_gives_what_came_while_it_was_being_opened(tmp_path):
    (old := tmp_path / "old.jpg").write_bytes(picture(1))
    since, new = old.stat().st_ctime, tmp_path / "new.jpg"
    time.sleep(0.05)  # a file's clock is coarse
    new.write_bytes(picture(2))
    os.utime(new, (0, 0))
    with opened(".", tmp_path, since) as camera:
        assert [(s.name, s.time) for s in taken(camera) + camera.take(0.2)] == [
            ("new.jpg", new.stat().st_ctime)
        ]


def test_a_source_whose_thread_dies_says_so_and_logs_no_password(tmp_path, monkeypatch, caplog):
    def fail(*_):
        raise RuntimeError(PASSWORD)

    monkeypatch.setattr(folder.Folder, "_note", fail)
    with opened(".", tmp_path) as camera:
        assert "failed (RuntimeError)" in death_of(camera)
    assert "in fail" in caplog.text and PASSWORD not in caplog.text
