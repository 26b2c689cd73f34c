"""Calibrations, against figures worked by hand and the limits of ASTM E4 and E2309."""

import numpy as np
import pytest

from daq.signals.verification import Point, judge, slope


def points(*runs, resolution=1e-4):
    return [Point(n, x, y, resolution) for n, run in enumerate(runs, 1) for x, y in run]


def exact(references, error=lambda x: 0.0):
    return [(x, x + error(x)) for x in references]


def as_it_is(raw):
    return raw


def test_errors_hysteresis_and_repeatability_by_hand():
    first = [(5.0, 0.300), (6.0, 1.304), (7.0, 2.310), (6.0, 1.311), (5.0, 0.302)]
    second = [(5.0, 0.310), (6.0, 1.311), (7.0, 2.325), (6.0, 1.319), (5.0, 0.311)]
    found = judge(points(first, second), as_it_is, "length")
    assert [row.error for row in found.rows] == pytest.approx(
        [0, 0.004, 0.010, 0.011, 0.002, 0, 0.001, 0.015, 0.009, 0.001]
    )
    assert (found.error, found.percent, found.hysteresis, found.repeatability) == pytest.approx(
        (0.015, 1.1, 0.008, 0.005)
    )
    assert (found.grade, found.shortfalls) == ("A", [])


def test_the_fit_is_that_of_numpy_and_ignores_a_shift_between_runs():
    chance, references = np.random.default_rng(1), np.linspace(0, 2, 5)
    volts = [references / 0.8 + shift + chance.normal(0, 0.002, 5) for shift in (0.3, -1.0)]
    design = np.column_stack((np.tile(references, 2), np.repeat(np.eye(2), 5, axis=0)))
    expected = 1 / np.linalg.lstsq(design, np.concatenate(volts))[0][0]
    assert slope(points(*(zip(references, run, strict=True) for run in volts))) == pytest.approx(expected)
    assert slope(points([(0, 0.3), (1, 0.3002), (2, 0.2999)])) is None


@pytest.mark.parametrize(
    ("at", "error", "grade"),
    [
        (2, 0.025, "A"), (2, 0.026, "B"), (2, 0.076, "C"), (2, 0.126, "D"), (2, 0.251, None),
        (20, 0.1, "A"), (20, 0.101, "B"), (20, 0.201, "C"), (20, -0.401, "D"), (20, 0.601, None),
    ],
)  # fmt: skip
def test_each_class_ends_where_e2309_says(at, error, grade):
    run = exact([0, 1, at], lambda x: error * (x == at))
    assert judge(points(run, run), as_it_is, "length").grade == grade


def test_a_coarse_gauge_cannot_be_class_a_at_a_low_point():
    run = exact([0, 1, 2])
    found = judge(points(run, run, resolution=0.01), as_it_is, "length")
    assert (found.grade, "errors meet class A" in found.shortfalls[0]) == ("C", True)


@pytest.mark.parametrize(
    ("forces", "percent", "resolution", "grade", "shortfall"),
    [
        ([20, 40, 60, 80, 100], 1.0, 100, "E4", None),
        ([20, 40, 60, 80, 100], -1.01, 100, None, None),
        ([1, 2, 4, 7, 10, 20, 40, 70, 100], 0, 5, "E4", None),
        ([25, 50, 75, 100], 0, 100, "E4", "fewer than five forces"),
        ([20, 30, 40, 50, 100], 0, 100, "E4", "1/20 to 1/3"),
        ([1, 25, 50, 75, 100], 0, 5, "E4", "in a decade"),
        ([20, 40, 60, 80, 100], 0, 101, "E4", "200 times"),
    ],
)
def test_the_rules_of_e4(forces, percent, resolution, grade, shortfall):
    run = exact([0, *(1e3 * force for force in forces), 0], lambda x: x * percent / 100)
    found = judge(points(run, run, resolution=resolution), as_it_is, "force")
    assert found.grade == grade
    assert shortfall in found.shortfalls[0] if shortfall else found.shortfalls == []


@pytest.mark.parametrize(
    ("lowest", "left", "grade"),
    [(20e3, 200, "E4"), (20e3, 201, None), (20e3, -5000, None), (1e3, 100, "E4"), (1e3, 101, None)],
)
def test_a_force_must_come_back_to_zero(lowest, left, grade):
    """Within 1 % of the lowest force, or 0.1 % of the largest, 100 kN, if that is more."""
    out = exact([0, lowest, 40e3, 60e3, 80e3, 100e3])
    found = judge(points([*out, (0, 0)], [*out, (0, left)]), as_it_is, "force")
    assert found.grade == grade
    assert grade or found.verdict.startswith(f"It reads {left / 1e3:.3f} kN back at zero")


def test_a_return_to_zero_that_was_not_measured_is_said():
    out = exact([0, 20e3, 40e3, 60e3, 80e3, 100e3])
    assert "No run comes back to 0" in judge(points(out, out), as_it_is, "force").shortfalls[0]
