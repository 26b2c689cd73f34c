"""A series' statistics, against printed tables and the published beams."""

import math

import numpy as np
import pytest

from daq.analysis.series import more_beams, series, stands_apart
from daq.analysis.student import t_within
from tests.beams import published, result_of

# Two-sided 95 %, from the NIST/SEMATECH e-Handbook of Statistical Methods, 1.3.6.7.2
T = {
    1: 12.706,
    2: 4.303,
    3: 3.182,
    4: 2.776,
    5: 2.571,
    6: 2.447,
    7: 2.365,
    8: 2.306,
    9: 2.262,
    30: 2.042,
    100: 1.984,
}


def test_students_t():
    assert {n: round(t_within(0.95, n), 3) for n in T} == T
    assert t_within(0.99, 4) == pytest.approx(4.604, abs=5e-4)
    assert t_within(0.95, 199) - t_within(0.95, 200) == pytest.approx(6e-5, abs=1e-5)  # where the ways meet


@pytest.mark.parametrize("row", published("benmokrane-2023-series"), ids=lambda row: row["series"])
def test_the_published_series(row):
    beams = [b for b in published("benmokrane-2023-beams") if b["series"] == row["series"]]
    found = series(
        [result_of(float(b["kb"] or 0) or None, b["beam"], b["excluded_because"]) for b in beams], 0.05
    )
    values = np.array([float(b["kb"]) for b in beams if b["kb"]])
    half = T[len(values) - 1] * values.std(ddof=1) / math.sqrt(len(values))
    assert (found.count, len(found.beams), found.warnings) == (len(values), 5, ())
    assert [found.mean, found.sd] == pytest.approx([float(row["mean_kb"]), float(row["sd"])], abs=0.007)
    assert found.interval == pytest.approx([values.mean() - half, values.mean() + half], abs=1e-4)
    enough = [
        n
        for n in range(len(values), 11)
        if T[n - 1] * values.std(ddof=1) / math.sqrt(n) <= 0.05 * values.mean()
    ]
    assert len(values) + found.more_beams == enough[0] if enough else len(values) + found.more_beams > 10


def test_many_more_beams_and_none():
    assert more_beams(1.0, 0.1, 2, 0.0001) + 2 == pytest.approx((1.96 * 1000) ** 2, rel=1e-4)
    assert more_beams(1.0, 0.0, 2, 0.1) == 0
    one = series([result_of(0.9), result_of(None, "other")])
    assert (one.count, one.mean, one.sd, one.interval, one.more_beams) == (1, 0.9, None, None, None)


def test_errors_common_to_all_beams_do_not_average_out():
    budget = [("bar modulus", 0.02), ("load cell", 0.003), ("bar position", 0.03)]
    for count in (4, 400):
        found = series(
            [result_of(1 + 0.01 * (-1) ** n, str(n), budget=budget) for n in range(count)]
        ).uncertainty
        assert found.common == pytest.approx(2 * math.hypot(0.02, 0.003))
    assert found.expanded == pytest.approx(found.common, rel=1e-3)


def test_a_beam_that_stands_apart_is_pointed_out_and_still_counts():
    """ASTM E178 gives 1.715 for five values, at 2.5 % to each side."""
    for last in np.arange(1.3, 2.0, 0.02):
        values = [0.9, 0.95, 1.05, 1.1, last]
        assert (stands_apart(values) == 4) == ((last - np.mean(values)) / np.std(values, ddof=1) > 1.715)
    found = series([result_of(kb, str(kb)) for kb in (0.96, 0.97, 0.6, 0.99, 0.95)])
    assert ([beam.stands_apart for beam in found.beams], found.count) == ([0, 0, 1, 0, 0], 5)
    assert stands_apart([0.97, 0.97, 0.98]) is None
