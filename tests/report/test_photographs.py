"""Users' pictures: the sizes that are refused, and the tones that are kept."""

import io

import numpy as np
import pytest
from PIL import Image

from daq.errors import InputError
from daq.report.photographs import check_picture, fitted, photograph, why_no_photograph
from tests.picture_files import BAD_SIZES, png_that_claims, saved

RAMP = np.tile(np.arange(256, dtype=np.uint16), (64, 1))


@pytest.mark.parametrize(("size", "words"), BAD_SIZES)
def test_a_bad_size_is_refused_from_the_header(tmp_path, size, words):
    (tmp_path / "p.png").write_bytes(data := png_that_claims(*size))
    for source in (io.BytesIO(data), tmp_path / "p.png"):
        with pytest.raises(InputError, match=f"^mine.png: {words}"):
            check_picture(source, "mine.png")
        assert fitted(source, (100, 100)) is None
    assert photograph(tmp_path, "p.png") is None
    assert why_no_photograph(tmp_path, "p.png").startswith(words)


def test_a_file_that_is_cut_short_or_missing(tmp_path):
    whole = saved(Image.effect_noise((300, 200), 40))
    check_picture(source := io.BytesIO(whole), "p.png")
    assert fitted(source, (100, 100))
    with pytest.raises(InputError, match=r"p\.png: is not a picture that can be read"):
        check_picture(io.BytesIO(whole[:5000]), "p.png")
    assert why_no_photograph(tmp_path, "gone.png") == "was not found."


@pytest.mark.parametrize(
    ("levels", "kind"),
    [(RAMP * 257, "PNG"), (RAMP * 16, "PNG"), (RAMP * 257, "TIFF"), (np.float32(RAMP / 255), "TIFF")],
    ids=["16 bits", "12 bits", "TIFF", "fractions"],
)
def test_a_deep_picture_keeps_its_tones(levels, kind):
    shown = Image.open(io.BytesIO(fitted(io.BytesIO(saved(Image.fromarray(levels), kind)), (256, 64)).data))
    assert np.abs(np.asarray(shown.convert("L"), int) - RAMP).max() <= 2


def test_a_dark_picture_of_16_bits_stays_dark():
    dark = saved(Image.fromarray(np.full((64, 64), 100 * 257, np.uint16)))
    assert Image.open(io.BytesIO(fitted(io.BytesIO(dark), (32, 32)).data)).getpixel((9, 9)) == (100,) * 3


def test_a_picture_is_turned_upright_and_put_on_white():
    exif = Image.Exif()
    exif[0x0112] = 6
    clear = saved(Image.new("LA", (400, 200)), exif=exif)
    shown = Image.open(io.BytesIO(fitted(io.BytesIO(clear), (100, 100)).data))
    assert (shown.size, shown.getpixel((9, 9))) == ((50, 100), (255,) * 3)
