"""Opens the source of pictures that a rig's [camera] table names."""

import math
import re
from pathlib import Path
from urllib.parse import urlsplit

from daq.camera.folder import Folder
from daq.camera.mjpeg import Mjpeg
from daq.camera.rtsp import Rtsp
from daq.camera.source import CameraError, Shot, Source
from daq.camera.usb import Usb

__all__ = ["CameraError", "Shot", "Source", "open_source"]

FORMS = "Give a folder, usb:0, or an address that begins with rtsp:// or http://."


def _stream(url: str) -> Source:
    try:
        parts = urlsplit(url)
        sound = parts.hostname and parts.port != 0 and "@" not in parts.netloc
    except ValueError:
        sound = False
    if not sound:
        raise CameraError.at(
            "camera.source",
            "is not a stream's address. Write it like rtsp://HOST:554/stream, with no user name or password.",
        )
    place = f"{parts.scheme}://{parts.netloc}{parts.path}"  # a query may hold a key
    url = parts.scheme + url[len(parts.scheme) :]
    if parts.scheme == "rtsp":
        return Rtsp(url, place)
    if parts.scheme in ("http", "https"):
        return Mjpeg(url, place)
    raise CameraError.at("camera.source", f"{parts.scheme}:// is not known. {FORMS}")


def open_source(
    source: str, home: Path, since: float = math.inf, controls: dict[str, float] | None = None
) -> Source:
    """A stream has sent its first frame when this returns.

    A relative folder lies in `home`, and of the files that are there it gives those that came `since`.
    A USB camera is set to the `controls`, and adds its own values of the others.
    """
    source = source.strip()
    if "://" in source:
        opened = _stream(source)
    elif usb := re.fullmatch(r"(?i)usb: *([0-9]{1,2})", source):
        opened = Usb(int(usb[1]), {} if controls is None else controls)
    elif not source or source.lower().startswith("usb:"):
        raise CameraError.at("camera.source", f'"{source}" is not a camera. {FORMS}')
    else:
        opened = Folder(home / source, since)
    opened.open()
    return opened
