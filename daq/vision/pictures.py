"""From the bytes of a file to a grey picture, and to the time at which it was taken."""

import io
import warnings
from datetime import datetime, timedelta
from pathlib import Path

import cv2
import numpy as np
from PIL import ExifTags

from daq.files.pictures import UNREADABLE, BadSize, eight_bits, open_picture
from daq.vision.geometry import Picture

SUFFIXES = (".jpg", ".jpeg", ".png", ".tif", ".tiff", ".bmp", ".pgm", ".webp")
NOT_WHOLE = "is half written, or no picture"

# What is wrong with a file is ours to say.
cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_SILENT)


def read(path: Path) -> bytes:
    """A file of a bad size is refused unread. Whether it is whole is left to `decode`."""
    _has_header(path)
    return path.read_bytes()


def _has_header(source: Path | io.BytesIO) -> bool:
    try:
        with warnings.catch_warnings(action="ignore"), open_picture(source):
            return True
    except BadSize:
        raise
    except UNREADABLE:
        return False


def decode(data: bytes) -> Picture | None:
    """None for a file that is half written, or no picture. One of a bad size raises `BadSize`."""
    if not (_has_header(io.BytesIO(data)) and _whole(data)):
        return None
    try:
        picture = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_GRAYSCALE | cv2.IMREAD_ANYDEPTH)
    except cv2.error:
        return None
    if picture is None:
        return None
    return np.asarray(picture, np.uint8) if picture.dtype == np.uint8 else eight_bits(picture)


def _whole(data: bytes) -> bool:
    """Some decoders make up the missing part, and others complain on the console."""
    if data.startswith(b"\x89PNG"):
        return b"IEND" in data
    if data.startswith(b"\xff\xd8"):
        at = 2
        # The header is stepped over, because its thumbnail has an end mark of its own.
        while data[at : at + 1] == b"\xff" and data[at + 1 : at + 2] != b"\xda":
            at += 1 if data[at + 1 : at + 2] == b"\xff" else 2 + int.from_bytes(data[at + 2 : at + 4], "big")
        return data.find(b"\xff\xd9", at) > 0
    return bool(data)


def taken_at(data: bytes) -> datetime | None:
    """By the camera's own clock, which knows no time zone."""
    try:
        with warnings.catch_warnings(action="ignore"), open_picture(io.BytesIO(data)) as image:
            if image.format == "PNG" and b"eXIf" not in data:
                return None  # Pillow would decode all of it to make sure
            exif = image.getexif()
            tags = {**exif, **exif.get_ifd(ExifTags.IFD.Exif)}
        second = datetime.strptime(str(tags[ExifTags.Base.DateTimeOriginal])[:19], "%Y:%m:%d %H:%M:%S")
    except (*UNREADABLE, KeyError):
        return None
    digits = str(tags.get(ExifTags.Base.SubsecTimeOriginal, "")).strip("\0 ")
    return second + timedelta(seconds=float(f"0.{digits}") if digits.isdecimal() else 0)
