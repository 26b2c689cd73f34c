"""What holds for every picture that is read: the sizes that are taken, and how deep tones become 8 bits."""

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from daq.errors import InputError

MOST_PIXELS = 80_000_000
LONGEST_SIDE = 16_000  # px. The crack gauge doubles the columns, and OpenCV cannot warp more than 32 766
THINNEST = 50  # the long side over the short one
FORMATS = ("JPEG", "PNG", "TIFF", "BMP", "GIF", "WEBP", "PPM")
UNREADABLE = (OSError, ValueError, SyntaxError)  # what Pillow raises
TOO_LARGE = f"has more than {MOST_PIXELS // 10**6} megapixels. Save it smaller."

# Pillow's own limit lies above ours, and its warning would only repeat our message.
warnings.filterwarnings("ignore", category=Image.DecompressionBombWarning)


class BadSize(InputError):
    """Its message goes after the picture's name."""


def check_size(width: int, height: int) -> None:
    if width * height > MOST_PIXELS:
        raise BadSize(TOO_LARGE)
    if max(width, height) > min(LONGEST_SIDE, THINNEST * min(width, height)):
        raise BadSize(
            f"is {width} × {height} pixels. A side may be at most {LONGEST_SIDE} pixels long, "
            f"and {THINNEST} times the other. Crop it."
        )


def open_picture(source: Path | io.BytesIO) -> Image.Image:
    """Reads only the header, since a small file can unpack to gigabytes."""
    try:
        image = Image.open(source, formats=FORMATS)
    except (Image.DecompressionBombError, Image.DecompressionBombWarning):
        raise BadSize(TOO_LARGE) from None
    try:
        check_size(*image.size)
    except BadSize:
        with image:  # closes a file that Pillow opened, and leaves the caller's open
            raise
    return image


def eight_bits(levels: NDArray[Any]) -> NDArray[np.uint8]:
    """A camera of 10, 12 or 14 bits fills only the lower bits of its 16. Fractions run from 0 to 1."""
    if levels.dtype.kind != "u":
        levels = np.nan_to_num(levels, posinf=0, neginf=0).clip(0)
        levels = (levels * 255.0 if levels.max() <= 1 else levels).astype(np.uint32)
    used = int(levels.max()).bit_length()
    return np.asarray(levels >> max(0, used + used % 2 - 8), np.uint8)
