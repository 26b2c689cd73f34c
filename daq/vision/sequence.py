"""The pictures of a folder or a video, one by one, with their times."""

import os
import re
from collections.abc import Callable, Iterator
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from daq.errors import InputError
from daq.files.pictures import BadSize, check_size
from daq.vision.geometry import Picture
from daq.vision.pictures import NOT_WHOLE, SUFFIXES, decode, read, taken_at
from daq.vision.strays import strays, why_unread


class Shot(NamedTuple):
    name: str
    time: float  # s from the first picture
    taken: datetime | None  # by the camera's clock, or else the file's. A video does not say
    picture: Picture | None  # None if it cannot be read
    fault: str = NOT_WHOLE  # why not, in words that go after its name


def sequence(
    path: Path, interval: float | None = None, advance: Callable[[float], None] = lambda share: None
) -> Iterator[Shot]:
    """At least one. An interval overrules their own times, and `advance` is told the share that is done."""
    if not path.exists():
        raise InputError(f"{path}: no such folder or file. Give the folder of pictures, or a video.")
    if path.suffix.lower() in SUFFIXES and not path.is_dir():
        raise InputError(f"{path}: is one picture. Give its folder, with the unloaded beam as the first.")
    for index, shot in enumerate((_folder if path.is_dir() else _video)(path, advance)):
        yield shot if interval is None else shot._replace(time=index * interval)


def natural(name: str) -> list[str | int]:
    """A key that sorts frame_9 before frame_10."""
    return [int(part) if odd % 2 else part for odd, part in enumerate(re.split(r"(\d+)", name.lower()))]


def _folder(folder: Path, advance: Callable[[float], None]) -> Iterator[Shot]:
    try:
        files = [
            file
            for file in folder.iterdir()
            if file.suffix.lower() in SUFFIXES and not file.name.startswith(".") and file.is_file()
        ]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}).") from None
    if not files and (unread := strays(folder)):
        raise InputError(f"{folder}: {why_unread(min(unread))}")
    if not files:
        raise InputError(f"{folder}: holds no pictures. They must end in {', '.join(SUFFIXES)}.")
    files.sort(key=lambda file: (natural(file.stem), file.name))
    first, time, by_camera = None, 0.0, False
    for index, file in enumerate(files):
        data, written, fault = b"", None, NOT_WHOLE
        try:
            data, written = read(file), datetime.fromtimestamp(file.stat().st_mtime)
        except BadSize as error:
            fault = str(error)
        except OSError:
            pass
        exposed = taken_at(data)
        by_camera = by_camera if index else exposed is not None
        taken = exposed if by_camera else written  # the two clocks differ, so the first picture chooses
        first = first or taken
        if first and taken:
            time = (taken - first).total_seconds()
        yield Shot(file.name, time, taken, decode(data), fault)
        advance((index + 1) / len(files))


def _video(path: Path, advance: Callable[[float], None]) -> Iterator[Shot]:
    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")  # quiet
    video = cv2.VideoCapture(str(path.resolve()), cv2.CAP_FFMPEG)
    try:
        size = (
            max(0, int(video.get(side))) for side in (cv2.CAP_PROP_FRAME_WIDTH, cv2.CAP_PROP_FRAME_HEIGHT)
        )
        try:
            check_size(*size)
        except BadSize as error:
            raise InputError(f"{path}: {error}") from None
        good, frame = video.read()
        # FFmpeg would show any text file as a film of its letters.
        if not good or video.get(cv2.CAP_PROP_FOURCC) == int.from_bytes(b"ansi", "little"):
            raise InputError(f"{path}: is no video that can be read. Give a video, or a folder of pictures.")
        total, start = video.get(cv2.CAP_PROP_FRAME_COUNT), video.get(cv2.CAP_PROP_POS_MSEC)
        for index in count():
            time = (video.get(cv2.CAP_PROP_POS_MSEC) - start) / 1000
            yield Shot(path.name, time, None, np.asarray(cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY), np.uint8))
            advance((index + 1) / max(total, index + 1))
            good, frame = video.read()
            if not good:
                return
    finally:
        video.release()
