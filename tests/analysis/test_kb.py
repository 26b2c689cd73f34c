"""The k_b calculator on made-up curves whose crossings can be worked out on paper."""

import dataclasses
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.analysis.evaluation import Evaluation
from daq.analysis.k_b.criteria import characteristic_width
from daq.analysis.live.curve import Curve, Point
from daq.analysis.record.slips import steps
from daq.events.event import MicroscopeRead
from daq.events.samples import Block
from daq.files.method import Gauge
from daq.files.setup import Column, Setup
from daq.files.specimen import Specimen
from daq.mechanics.section import Section
from tests.beams import by_hand

SPECIMEN = Specimen.load("G2-25-1")
TARGET = 0.71 / Section.of(SPECIMEN).beta  # 0.5715 at the gauge
COLUMNS = (Column("load", "force"), Column("crack1", "length"), Column("crack2", "length"))
TIME = np.arange(0, 400, 0.02)


def curve(peak, second=1.0):
    """To `peak` kN at 100 s, down to 10 kN, a hold, and from 200 s up at 0.5 kN/s. Each kN opens 0.01 mm."""
    load = np.interp(TIME, [0, 100, 150, 200, 400], [0, peak, 10, 10, 110])
    return np.array([1e3 * load, 0.01 * load, 0.01 * second * load])


def evaluation(values, *events, cuts=(), rate=50.0):
    found = Evaluation(Setup(COLUMNS, rate, SPECIMEN, gauges={"crack1": Gauge(), "crack2": Gauge()}))
    block = Block(TIME * 50 / rate, values)
    edges = sorted({0, len(TIME), *cuts, *(int(event.time * 50) for event in events)})
    for start, end in itertools.pairwise(edges):
        for event in events:
            if int(event.time * 50) == start:
                found.add(event)
        found.add(block[start:end])
    found.analyzer.finish()
    return found


def reading(width, time=180.0):
    return MicroscopeRead(time, "crack1", width, 0.1, 180.0)


def test_the_first_crossing_is_interpolated_and_provisional():
    kb = evaluation(curve(70)).result()["kb"]
    assert (kb["load_kN"], kb["time_s"]) == pytest.approx((100 * TARGET, 100 * TARGET / 0.7))
    assert kb["value"] == pytest.approx(by_hand(SPECIMEN, 1e5 * TARGET, 0.71))
    assert set(kb["flags"]) >= {"not_adjusted", "unloaded_above_target"}


@pytest.mark.parametrize(
    ("peak", "microscope", "before", "after"),
    [(70, 0.13, "first", "first"), (58, 0.08, "first", "reload"), (56, 0.13, "reload", "first")],
    ids=["moves it", "removes it", "creates one in the past"],
)
def test_the_microscope_correction(peak, microscope, before, after):
    plain, corrected = (
        evaluation(curve(peak), *events).result()["kb"] for events in ((), [reading(microscope)])
    )
    assert ["first" if kb["time_s"] < 100 else "reload" for kb in (plain, corrected)] == [before, after]
    assert corrected["load_kN"] == pytest.approx(100 * (TARGET - (microscope - 0.1)))
    assert "not_adjusted" not in corrected["flags"]


def test_a_mistyped_reading_is_replaced_and_stays_on_record():
    found = evaluation(curve(70), reading(1.3), reading(0.13, 300.0))
    assert found.result()["kb"]["load_kN"] == pytest.approx(100 * (TARGET - 0.03))
    assert [event.width for event in found.events] == [1.3, 0.13]


@pytest.mark.parametrize("at", [0, 9, 10, 1500, len(TIME) - 1])
def test_a_lone_spike_sets_nothing_off(at):
    values = curve(50) * [[0.4], [0.4], [0.4]]
    values[1, at] = 5.0
    assert evaluation(values).result()["kb"] is None


def test_a_gap_at_the_crossing_is_flagged():
    values = curve(70)
    values[1, 4000:4200] = np.nan
    kb = evaluation(values).result()["kb"]
    assert kb["load_kN"] == pytest.approx(100 * TARGET)
    assert "data_gap" in kb["flags"]


@pytest.mark.parametrize(
    ("second", "mape", "flagged"), [(1.02, 100 * 0.02 / 1.02, False), (0.9, 100 / 9, True)]
)
def test_agreement_is_relative_to_the_second_gauge(second, mape, flagged):
    result = evaluation(curve(50, second)).result()
    assert result["mape_percent"] == pytest.approx(mape)
    assert ("gauges_disagree" in result["kb"]["flags"]) == flagged


def test_faulty_gauges_are_flagged():
    slipped, stuck, dead = curve(70), curve(70), curve(70)
    slipped[1, 3000:] -= 0.1
    stuck[1, 3000:3500] = stuck[1, 3000]
    dead[1] = np.nan
    dead[0, 3000:3100] *= 0.7  # a first crack
    assert "gauge_slipped" in evaluation(slipped).result()["kb"]["flags"]
    assert "gauge_stuck" in evaluation(stuck).result()["kb"]["flags"]
    assert evaluation(dead).result()["excluded"] == "no data from LVDT 1"


NOISY = curve(58) + np.random.default_rng(1).normal(0, [[20], [5e-4], [5e-4]], (3, len(TIME)))


@settings(max_examples=25)
@given(st.lists(st.integers(1, len(TIME) - 1), max_size=300), st.sampled_from([50.0, 5000.0]))
def test_block_size_does_not_matter(cuts, rate):
    assert (
        evaluation(NOISY, reading(0.12), cuts=cuts, rate=rate).result()
        == evaluation(NOISY, reading(0.12), rate=rate).result()
    )


def test_the_uncertainty_agrees_with_monte_carlo():
    found = evaluation(curve(70), reading(0.1)).result()
    draw, values = np.random.default_rng(2).normal, []
    for _ in range(4000):
        changes = {
            "section": {"width": draw(200, 1), "height": draw(360, 1)},
            "concrete": {"strength": 41.7 * draw(1, 0.1) ** 2},
            "bars": {"cover": draw(38, 2), "modulus": draw(63e3, 1260), "area": draw(510, 5.1)},
            "loading": {"span": draw(1520, 2)},
        }
        beam = SPECIMEN.model_copy(
            update={k: getattr(SPECIMEN, k).model_copy(update=v) for k, v in changes.items()}
        )
        width = (TARGET * draw(1, 0.003) + draw(0, 0.01)) * Section.of(beam).beta
        values.append(by_hand(beam, 1e5 * TARGET * draw(1, 0.003), width))
    assert found["uncertainty"]["standard"] == pytest.approx(np.std(values), rel=0.05)


def test_characteristic_width():
    assert characteristic_width([0.2, 0.3, 0.4]) == pytest.approx(0.3 + 1.28 * 0.1)


def test_measured_strain_is_used_until_the_gauge_debonds():
    section, values = Section.of(SPECIMEN), curve(70)
    values[2] = 0.9 * section.bar_stress(section.moment(values[0])) / 63e3
    values[2, 4500:] = 1e-4
    setup = Setup((*COLUMNS[:2], Column("bar_strain1", "strain")), 50.0, SPECIMEN, gauges={"crack1": Gauge()})

    def at(level):
        found = Evaluation(dataclasses.replace(setup, origin={"stress": "measured", "at": level}))
        found.add(Block(TIME, values))
        return found.result()["kb"]

    early, late = at("50 kN"), at("0.3 Mn")
    assert early["value"] == pytest.approx(by_hand(SPECIMEN, 50e3, 0.5 * section.beta) / 0.9)
    assert (late["stress_from"], "strain_gauge_bad" in late["flags"]) == ("calculated", True)


@pytest.mark.parametrize(("closing", "slipped"), [(0.037, False), (0.3, True)])
def test_a_crack_may_close_a_little_just_after_another_has_dropped_the_load(closing, slipped):
    load, width = np.array([(146e3, 1.735)] * 6 + [(136.2e3, 1.72)] + [(135.9e3, 1.72 - closing)] * 30).T
    assert bool(steps(0.2 * np.arange(37), load, width, np.full(37, 1e-5), 0.0)) == slipped


def test_the_failure_load_is_that_before_the_fall_even_if_a_frame_begins_part_way_down():
    curve = Curve()
    for frame, load in enumerate((299e3, 300e3, 280e3, 150e3)):
        curve.add(Point(0.2 * frame, load, 15.0), load)
    assert curve.before_fall()[:3] == (0.4, 300e3, 15.0)
