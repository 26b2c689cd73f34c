"""Picture files of sizes that are refused."""

import io
import struct
import zlib

from PIL import Image

# Pillow warns from 89 megapixels on, and refuses from 179.
BAD_SIZES = [
    *(((side, side), "has more than 80 megapixels") for side in (9_000, 13_000, 60_000)),
    ((20_000, 1), "is 20000 × 1 pixels"),
    ((1, 20_000), "is 1 × 20000 pixels"),
    ((16_400, 1_000), "is 16400 × 1000 pixels"),
]


def saved(image, kind="PNG", **options):
    image.save(out := io.BytesIO(), kind, **options)
    return out.getvalue()


def png_that_claims(width, height):
    """It holds one pixel, so only a reader that goes by the header can name its size."""
    data = saved(Image.new("L", (1, 1)))
    header = b"IHDR" + struct.pack(">II", width, height) + data[24:29]
    return data[:12] + header + struct.pack(">I", zlib.crc32(header)) + data[33:]
