import io
import os
from datetime import datetime

import cv2
import numpy as np
import pytest
from PIL import ExifTags, Image

from daq.errors import InputError
from daq.files.pictures import BadSize
from daq.vision.pictures import SUFFIXES, decode, taken_at
from daq.vision.sequence import sequence
from tests.picture_files import BAD_SIZES, png_that_claims
from tests.rendering import speckle

GREY = speckle()[:96, :128].astype(np.uint8)


def encoded(picture, suffix=".png"):
    return cv2.imencode(suffix, picture)[1].tobytes()


def from_a_camera(taken=None, fraction=None, orientation=1):
    exif, file = Image.Exif(), io.BytesIO()
    exif[ExifTags.Base.Orientation] = orientation
    tags = {ExifTags.Base.DateTimeOriginal: taken, ExifTags.Base.SubsecTimeOriginal: fraction}
    exif.get_ifd(ExifTags.IFD.Exif).update({tag: value for tag, value in tags.items() if value})
    Image.fromarray(GREY).save(file, "JPEG", exif=exif, quality=95)
    return file.getvalue()


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_half_written_file_is_refused_in_silence(suffix, capfd):
    data = encoded(GREY, suffix)
    assert decode(data).shape == GREY.shape
    for length in (0, 3, 30, len(data) // 2, len(data) * 9 // 10):
        assert decode(data[:length]) is None
        assert taken_at(data[:length]) is None
    assert capfd.readouterr() == ("", "")


def test_a_thumbnails_end_is_not_the_pictures():
    data, thumbnail = encoded(GREY, ".jpg"), encoded(GREY[:8, :8], ".jpg")
    data = data[:2] + b"\xff\xe5" + (len(thumbnail) + 2).to_bytes(2, "big") + thumbnail + data[2:]
    assert decode(data + b"a maker's notes") is not None
    assert decode(data[:-500] + bytes(500)) is None


@pytest.mark.parametrize(
    "picture",
    [np.dstack([GREY] * 3), np.dstack([GREY] * 4), GREY.astype(np.uint16) * 257, GREY.astype(np.uint16) * 16],
    ids=["colour", "alpha", "16 bits", "12 bits"],
)
def test_every_depth_becomes_the_same_grey(picture):
    grey = decode(encoded(picture))
    assert grey.dtype == np.uint8
    assert np.abs(grey.astype(int) - GREY).max() <= 1


@pytest.mark.parametrize(("size", "words"), BAD_SIZES)
def test_a_bad_size_is_refused_from_the_header(tmp_path, size, words):
    (tmp_path / "a.png").write_bytes(data := png_that_claims(*size))
    with pytest.raises(BadSize, match=words):
        decode(data)
    (shot,) = sequence(tmp_path)
    assert shot.picture is None and shot.fault.startswith(words)


def test_a_film_of_a_bad_size(tmp_path):
    film = cv2.VideoWriter(str(tmp_path / "a.avi"), cv2.VideoWriter.fourcc(*"MJPG"), 1, (2000, 16))
    film.write(np.zeros((16, 2000, 3), np.uint8))
    film.release()
    with pytest.raises(InputError, match="is 2000 × 16 pixels"):
        next(sequence(tmp_path / "a.avi"))


@pytest.mark.parametrize(
    ("name", "words"), [("a.NEF", "is a RAW file"), ("day/a.jpg", "lies in a subfolder")]
)
def test_a_folder_with_only_pictures_that_are_not_read(tmp_path, name, words):
    (tmp_path / "day").mkdir()
    (tmp_path / name).touch()
    with pytest.raises(InputError, match=words):
        next(sequence(tmp_path))


def test_a_turned_camera_gives_an_upright_picture():
    assert np.array_equal(decode(from_a_camera(orientation=6)), np.rot90(decode(from_a_camera()), -1))


@pytest.mark.parametrize(
    ("taken", "fraction", "expected"),
    [
        ("2026:03:04 10:20:30", "07", datetime(2026, 3, 4, 10, 20, 30, 70_000)),
        ("2026:03:04 10:20:30", "  ", datetime(2026, 3, 4, 10, 20, 30)),
        ("0000:00:00 00:00:00", None, None),
        (None, None, None),
    ],
)
def test_the_cameras_time(taken, fraction, expected):
    assert taken_at(from_a_camera(taken, fraction)) == expected


def test_a_folder_is_read_in_natural_order_by_the_cameras_clock(tmp_path):
    (tmp_path / "Träger 10.JPG").write_bytes(from_a_camera("2026:03:04 10:21:00", "25"))
    (tmp_path / "Träger 9.jpg").write_bytes(from_a_camera("2026:03:04 10:20:58", "5"))
    (tmp_path / "Träger 11.jpg").write_bytes(b"")
    (tmp_path / "old.jpg").mkdir()
    for stray in ("Thumbs.db", "._Träger 9.jpg", "notes.txt"):
        (tmp_path / stray).write_text("no picture")
    assert [(shot.name, shot.time, shot.picture is None) for shot in sequence(tmp_path)] == [
        ("Träger 9.jpg", 0, False),
        ("Träger 10.JPG", 1.75, False),
        ("Träger 11.jpg", 1.75, True),
    ]


def test_without_a_cameras_clock_the_files_times_count_unless_an_interval_is_given(tmp_path):
    for name, written in (("a.png", 1_700_000_000), ("b.png", 1_700_000_003)):
        (tmp_path / name).write_bytes(encoded(GREY))
        os.utime(tmp_path / name, (written, written))
    assert [shot.time for shot in sequence(tmp_path)] == [0, 3]
    assert [shot.time for shot in sequence(tmp_path, interval=0.5)] == [0, 0.5]


@pytest.mark.parametrize(
    ("name", "said"),
    [("", "holds no pictures"), ("gone", "no such"), ("notes.txt", "no video"), ("cut.mp4", "no video")],
)
def test_what_is_neither_pictures_nor_a_video(tmp_path, name, said, capfd):
    for each in ("notes.txt", "cut.mp4"):
        (tmp_path / each).write_text("The beam cracked at noon.\n" * 200)
    with pytest.raises(InputError, match=said):
        next(sequence(tmp_path / name))
    assert capfd.readouterr().out == ""
