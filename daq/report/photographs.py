"""Users' pictures, made fit for a report."""

import io
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from daq.errors import InputError
from daq.files.pictures import UNREADABLE, BadSize, eight_bits, open_picture
from daq.report.document import Picture

NO_PICTURE = "is not a picture that can be read. Save it as JPEG or PNG."
GLANCE = (64, 64)  # px: enough to know that all of a picture can be read


def _reduced(source: Path | io.BytesIO, size: tuple[int, int]) -> Image.Image:
    with open_picture(source) as opened:
        opened.draft("RGB", (max(size), max(size)))
        ImageOps.exif_transpose(opened, in_place=True)
        image = opened
        if image.mode.startswith(("I", "F")):  # Pillow would turn every level above 255 white
            image = Image.fromarray(eight_bits(np.asarray(image)))
        elif image.mode not in ("L", "RGB", "RGBA") or "transparency" in image.info:
            image = image.convert("RGBA")
        image.thumbnail(size)
        return image.convert("RGBA")


def _fault(source: Path | io.BytesIO) -> str:
    try:
        _reduced(source, GLANCE)
    except BadSize as error:
        return str(error)
    except UNREADABLE:
        return NO_PICTURE
    return ""


def check_picture(source: Path | io.BytesIO, name: str) -> None:
    """Refuses what `fitted` would give None for, and says why."""
    if fault := _fault(source):
        raise InputError(f"{name}: {fault}")


def fitted(source: Path | io.BytesIO, size: tuple[int, int]) -> Picture | None:
    """Upright, on white, and no larger than `size`. None if it is no picture, or too large."""
    try:
        upright = _reduced(source, size)
    except UNREADABLE:
        return None
    page, data = Image.new("RGB", upright.size, "white"), io.BytesIO()
    page.paste(upright, mask=upright)
    page.save(data, "JPEG", quality=90)
    return Picture(data.getvalue(), "jpeg")


def _inside(folder: Path, name: str) -> Path | None:
    """Only a file inside the folder is taken, since a recording's text may be anybody's."""
    try:
        path = (folder / name).resolve()
        return path if path.is_relative_to(folder.resolve()) and path.is_file() else None
    except (OSError, ValueError):
        return None


def photograph(folder: Path, name: str, size: tuple[int, int] = (1400, 900)) -> Picture | None:
    path = _inside(folder, name)
    return fitted(path, size) if path else None


def why_no_photograph(folder: Path, name: str) -> str:
    """The end of a sentence that begins with its name."""
    path = _inside(folder, name)
    return (path and _fault(path)) or "was not found."
