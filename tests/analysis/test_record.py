"""The findings of the whole record, on made-up logs whose first crack, peak and failure are known."""

import numpy as np
import pytest

from daq.analysis.evaluation import Evaluation, evaluate
from daq.events import event as e
from daq.events.samples import Block
from daq.files.method import Gauge
from daq.files.setup import Column, Setup
from daq.recording.reader import Reader
from daq.results.narration import story
from tests.beams import by_hand
from tests.bench import real_beams
from tests.rough import SPECIMEN, TARGET

KB = by_hand(SPECIMEN, 1e5 * TARGET, 0.71)


def beam(rate=2.0, path=((0, 200, 300), (0, 100e3, 100e3))):
    """By default, to 100 kN in 200 s and then held. It cracks at 40 kN, and each kN then opens 0.01 mm."""
    time = np.arange(0, path[0][-1], 1 / rate)
    load = np.interp(time, *path)
    highest = np.maximum.accumulate(np.maximum(load, 1.0))
    columns = {
        "load": load,
        "deflection": (highest / 9e4 + np.maximum(highest - 40e3, 0) / 2e4) * load / highest,
        "crack1": np.where(highest > 40e3, load / 1e5, load / 1e7),
    }
    chance, noises = np.random.default_rng(0), (20, 5e-4, 3e-4)
    return time, {
        n: v + chance.normal(0, s, len(v)) for (n, v), s in zip(columns.items(), noises, strict=True)
    }


def setup_of(time, columns, specimen):
    kinds = tuple(Column(name, "force" if name == "load" else "length") for name in columns)
    gauges = {"crack1": Gauge()} if "crack1" in columns else {}
    return Setup(kinds, 1 / float(time[1] - time[0]), specimen, gauges=gauges)


def result_of(time, columns, *events, specimen=SPECIMEN):
    setup = setup_of(time, columns, specimen)
    return evaluate(setup, lambda: [Block(time, np.array(list(columns.values()))), *events]).result()


def loads(result):
    return [result[key] and result[key]["load_kN"] for key in ("first_crack", "peak", "failure")]


GLITCHES = {
    "the load drops out": ("load", 100, [0, 0, 0]),
    "for long": ("load", 130, [0] * 40),
    "to a marker": ("load", 250, [-999e3] * 5),
    "a lone spike": ("load", 150, [300e3]),
    "a burst of spikes": ("load", 30, [180e3, -40e3, 150e3]),
    "a spike in the hold": ("load", 250, [120e3, 121e3]),
    "the deflection is blocked": ("deflection", 250, [150] * 6),
    "it sits at the end of its range": ("deflection", 210, [50] * 100),
    "the gauge leaps": ("crack1", 90, [5, 5, 5]),
}


@pytest.mark.parametrize("rate", [2, 100])
@pytest.mark.parametrize(("channel", "at", "values"), GLITCHES.values(), ids=GLITCHES)
def test_a_glitch_is_set_aside_and_changes_no_finding(rate, channel, at, values):
    time, columns = beam(rate)
    columns[channel][at * rate : at * rate + len(values)] = values
    result = result_of(time, columns)
    assert loads(result) == [pytest.approx(40, rel=0.01), pytest.approx(100, rel=0.002), None]
    assert result["kb"]["value"] == pytest.approx(KB, rel=0.003)
    assert result["flags"] == (["load_glitch"] if channel == "load" else [])
    [span] = result["set_aside"]
    assert (span["channel"], span["by"]) == (channel, "analysis")
    assert at - 0.6 < span["from_s"] <= at <= span["to_s"] < at + len(values) / rate + 0.6


def test_an_unloading_between_two_rows_is_no_glitch():
    path = (0, 150, 150.5, 152, 152.5, 200), (0, 75e3, 5e3, 5e3, 75e3, 100e3)
    result = result_of(*beam(path=path))
    assert (result["set_aside"], result["failure"], result["flags"]) == ([], None, [])


def test_a_sensor_that_is_re_seated_in_a_hold_is_no_failure():
    time, columns = beam()
    columns["deflection"][500:] += 25
    assert result_of(time, columns, specimen=None)["failure"] is None


@pytest.mark.parametrize("rate", [2, 100])
def test_a_break_in_the_last_row(rate):
    time, columns = beam(rate, ((0, 200), (0, 100e3)))
    columns["load"][-1] = 3e3
    result = result_of(time, columns, specimen=None)
    assert (loads(result)[2], result["flags"]) == (pytest.approx(100, rel=0.01), ["failure_uncertain"])


def test_a_record_that_ends_in_the_first_cracks_drop_has_no_failure_but_says_so():
    time, columns = beam(path=((0, 90), (0, 45e3)))
    columns["load"][time > 80] *= 0.5
    result = result_of(time, columns)
    assert (loads(result)[::2], result["flags"]) == (
        [pytest.approx(40, rel=0.01), None],
        ["failure_uncertain"],
    )


def test_a_table_read_by_hand_with_no_width_before_the_crack():
    load = np.arange(11) * 10e3
    columns = {
        "load": load,
        "deflection": (load / 9e4 + np.maximum(load - 44e3, 0) / 2e4).round(2),
        "crack1": np.where(load > 44e3, load / 1e5, np.nan),
    }
    result = result_of(np.arange(11.0), columns)
    assert (loads(result), result["flags"]) == ([40, 100, None], ["crack_uncertain"])
    assert result["kb"]["value"] == pytest.approx(KB, rel=0.001)


def test_the_engineers_marks_and_stretches_are_obeyed():
    time, columns = beam()
    day = "2026-01-01"
    marks = e.FirstCrackMarked(300, None, 45e3, False, day), e.FailureMarked(300, 170.0, None, False, day)
    result = result_of(time, columns, *marks, e.StretchIgnored(300, "load", 180, 300, "a block", day))
    assert loads(result) == pytest.approx([45, 89.75, 85], rel=0.002)
    assert {result[key]["by"] for key in ("first_crack", "peak", "failure")} == {"engineer"}
    assert result["first_crack"]["time_s"] == pytest.approx(90, abs=0.2)
    assert [(span["from_s"], span["to_s"], span["by"]) for span in result["set_aside"]] == [
        (180, 300, "engineer")
    ]
    none = result_of(time, columns, e.FirstCrackMarked(300, None, None, False, day))
    assert (none["first_crack"], none["peak"]["by"], none["flags"]) == (None, "analysis", [])


def cycled(rate, lag, friction):
    """Ten cycles at 0.1 Hz. The crack trails the load, and stands until `friction` is overcome."""
    turns = 150 + 5 * np.arange(21)
    time, columns = beam(rate, ((0, *turns, 300), (0, *np.resize((75e3, 10e3), 21), 100e3)))
    load, width, held = columns["load"], columns["crack1"], 75e3 - friction
    for row in np.flatnonzero(time > 150):
        held = min(max(held, load[row] - friction), load[row] + friction)
        width[row] = width[row - 1] + ((held + friction) / 1e5 - width[row - 1]) / (1 + lag * rate)
    return time, columns


@pytest.mark.parametrize("rate", [2, 20])
@pytest.mark.parametrize(("lag", "friction"), [(0, 0), (0.3, 3e3), (1.5, 0), (0.5, 10e3)])
def test_lag_and_loops_are_no_fault(rate, lag, friction):
    assert result_of(*cycled(rate, lag, friction))["flags"] == []


def test_a_crossing_is_one_line_of_the_story_however_it_is_refined():
    time, columns = cycled(2, 0.3, 3e3)
    columns["crack1"] += np.random.default_rng(1).normal(0, 0.004, len(time))
    evaluation, said = Evaluation(setup_of(time, columns, SPECIMEN)), {}
    for start in range(0, len(time), 10):
        evaluation.add(Block(time, np.array(list(columns.values())))[start : start + 10])
        said |= story(evaluation)
    assert [line["kind"] for line in said.values()] == ["first_crack", "crossing"]


def test_a_gauge_that_slips_or_sticks_in_the_cycles_is_still_found():
    time, columns = cycled(20, 0.3, 3e3)
    slipped = columns["crack1"] - 0.3 * (time > 202.5)
    stuck = np.where(time > 202.5, columns["crack1"][time <= 202.5][-1], columns["crack1"])
    assert result_of(time, columns | {"crack1": slipped})["flags"] == ["gauge_slipped"]
    assert result_of(time, columns | {"crack1": stuck})["flags"] == ["gauge_stuck"]


@pytest.mark.parametrize("form", [form for form in real_beams.FORMS if form != "no stroke"])
def test_no_real_first_crack_is_far_off_without_a_flag(real_logs, form):
    for name in real_beams.beams(real_logs):
        error, result = real_beams.measure(real_logs, name, form)
        assert abs(error) < 0.15 or "crack_uncertain" in result["flags"], name


def test_most_real_first_cracks_are_within_5_percent(real_logs):
    errors = {
        name: real_beams.measure(real_logs, name, "as logged")[0] for name in real_beams.beams(real_logs)
    }
    assert {name for name, error in errors.items() if abs(error) > 0.05} <= {"beam-T13"}
    assert max(map(abs, errors.values())) < 0.15


def odd_channel(chance, count, size):
    shapes = (
        np.zeros(count),
        np.full(count, np.nan),
        np.linspace(0, 1, count),
        np.linspace(0, -1, count),
        np.linspace(0, 1, count).round(1),
        chance.normal(0, 0.3, count),
        chance.normal(0, 0.1, count).cumsum(),
        np.repeat(chance.uniform(-0.2, 1, count), chance.integers(1, 30))[:count],
    )
    values = size * shapes[chance.integers(len(shapes))]
    for _ in range(chance.integers(3)):
        start = chance.integers(count)
        values[start : start + chance.choice((1, 3, 30, count))] = chance.choice((np.nan, 0, 9 * size))
    return values


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_any_record_can_be_fitted(first):
    """The control process fits one too, so no reading may raise an error there."""
    for seed in range(first, first + 50):
        chance = np.random.default_rng(seed)
        count = chance.choice((2, 3, 5, 11, 40, 300))
        time = np.arange(count) * chance.choice((0.05, 0.2, 1, 30))
        sizes = {"load": 1e5, "stroke": 10, "crack1": 1}
        columns = {name: odd_channel(chance, count, size) for name, size in sizes.items()}
        result = result_of(time, columns, specimen=(None, SPECIMEN)[seed % 2])
        assert all(load is None or np.isfinite(load) for load in loads(result)), seed


def test_the_end_of_a_drop_out_is_no_leap_that_lasts_until_the_failure(aci_test):
    """Five samples of zero lower their frame's mean by a quarter, which is too little to count as a leap."""
    with Reader(aci_test.path) as reader:
        recorded = list(reader)

    def entries():
        for entry in recorded:
            if isinstance(entry, Block):
                values = entry.values.copy()
                values[0, (entry.time > 1700.005) & (entry.time < 1700.055)] = 0
                entry = Block(entry.time, values)
            yield entry

    result = evaluate(aci_test.evaluation.setup, entries).conclusion()
    assert result.failure == aci_test.evaluation.conclusion().failure
    assert [span.to_s - span.from_s < 1 for span in result.set_aside] == [True]
