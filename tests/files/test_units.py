import contextlib
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.errors import InputError
from daq.files import units
from daq.files.conditions import condition, criterion


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [  # US factors from NIST SP 811
        ("7.87 in", "length", 199.898),
        ("6 ksi", "stress", 41.368544),
        ("0.31 in2", "area", 199.9996),
        ("17 kip*ft", "moment", 23.048905e6),
        ("5 kN/min", "load rate", 83.333333),
        ("510 mm²", "area", 510),
        ("23,1 kN·m", "moment", 23.1e6),
        ("23.1 kNm", "moment", 23.1e6),
        ("41,7 MPA", "stress", 41.7),
        ("41.7 N/mm^2", "stress", 41.7),
        ("1 520 mm", "length", 1520),
        ("1,520.5mm", "length", 1520.5),
        ("0,710\u00a0mm", "length", 0.71),
        ("210 µm", "length", 0.21),
    ],
)
def test_quantities(text, kind, value):
    assert units.quantity(text, kind) == pytest.approx(value, rel=1e-7)


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        (200, '"200 mm"'),
        ("200", '"200 mm"'),
        ("200 kN", "unit of force"),
        ("1,520 mm", "1520 or 1.520"),
        ("nan mm", "number"),
        ("1e999 mm", "usable"),
    ],
)
def test_refusals_name_the_cure(text, cure):
    with pytest.raises(InputError, match=cure):
        units.quantity(text, "length")


@given(st.floats(1e-6, 1e9), st.sampled_from([(k, u) for k, table in units.UNITS.items() for u in table]))
def test_every_unit_reads_back(value, pair):
    kind, unit = pair
    assert units.quantity(f"{value!r} {unit}", kind) == pytest.approx(value * units.UNITS[kind][unit])


@given(st.text() | st.text("0123456789.,e+- '\u00a0mkNMcr/*²٣"))
def test_any_text_gives_a_number_or_a_message(text):
    for parse in (
        lambda t: units.quantity(t, "length"),
        lambda t: condition(t).value,
        lambda t: criterion(t).value,
    ):
        with contextlib.suppress(InputError):
            assert math.isfinite(parse(text))


def test_mn_is_the_nominal_moment_and_not_a_meganewton():
    assert (condition("0.3 Mn").kind, condition("0.3 MN").kind) == ("mn", "force")
