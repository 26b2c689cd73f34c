"""k_b and the gauges' health on curves that are not the simulator's, under ordinary instruments' noise."""

from dataclasses import replace

import numpy as np
import pytest

from daq.events.event import GaugeChosen, GaugeInverted
from daq.files.conditions import criterion
from tests import rough
from tests.beams import by_hand
from tests.bench import signals
from tests.rough import Case, Recorded, Spoil

USUAL = Case(rate=2, gauge_noise=0.004, load_noise=150)  # it crosses while reloading
EARLY = replace(USUAL, crosses_at=52e3)  # and this one before the hold
RELOADING = USUAL.marks[3] + 60


def result_of(case, **changes):
    return Recorded(replace(case, **changes)).as_recording().result()


@pytest.mark.parametrize("make", [rough.healthy, rough.faulty])
def test_a_slice_of_the_benchmark(real_logs, make):
    rows = [signals.measure(make, real_logs, seed) for seed in range(24)]
    judge = signals.judge_healthy if make is rough.healthy else signals.judge_faulty
    assert [name for name, _, met, _ in judge(rows) if not met] == []


SIGNALS = {
    "a noisy load cell": Case(rate=10, load_noise=500, drop=0),
    "8 µm once a second": Case(rate=1, gauge_noise=0.008),
    "a hand pump": Case(pumped=True, stroke=False, gauge_noise=0.001),
    "hum": Case(rate=100, hum=0.015),
    "10 µm at 100 Hz": Case(rate=100, gauge_noise=0.01),
    "a dial gauge": Case(rate=2, grain=0.01),
    "spikes": Case(spikes=30, gauge_noise=0.002),
}


@pytest.mark.parametrize("as_log", [False, True], ids=["recorded", "from a log"])
@pytest.mark.parametrize("case", SIGNALS.values(), ids=SIGNALS)
def test_ordinary_signals_give_no_flag_and_no_bias(tmp_path, case, as_log):
    recorded = Recorded(case)
    result = (recorded.as_log(tmp_path / "log.csv") if as_log else recorded.as_recording()).result()
    assert (result["flags"], result["kb"]["flags"], result["excluded"]) == ([], [], None)
    allowed = next(most for low, high, most in signals.BANDS.values() if low <= case.rate < high)
    assert result["kb"]["value"] == pytest.approx(case.kb, rel=allowed)
    assert result["first_crack"]["load_kN"] == pytest.approx(case.cracks_at / 1e3, rel=0.05)


def test_noise_resolution_and_rate_are_measured():
    health = result_of(Case(rate=100, gauge_noise=0.005, load_noise=300, grain=0.001))["health"]
    assert (health["load"]["noise"], health["crack1"]["noise"]) == pytest.approx((0.3, 0.005), rel=0.25)
    assert (health["crack1"]["resolution"], health["load"]["rate_Hz"]) == pytest.approx((0.001, 100))


def test_a_jump_is_not_smoothed_away():
    kb = result_of(USUAL, crosses_at=30e3, drop=0)["kb"]
    assert kb["value"] == pytest.approx(by_hand(rough.SPECIMEN, USUAL.cracks_at, 0.71), rel=0.005)
    assert "crossed_in_jump" in kb["flags"]


def test_noise_near_the_peak_is_no_crossing():
    kb = result_of(Case(rate=20, gauge_noise=0.01, crosses_at=58e3))["kb"]  # 13 µm short at the peak
    assert (kb["step"], kb["load_kN"]) == ("reload", pytest.approx(58, rel=0.006))


def test_at_a_load_level_too():
    kb = Recorded(replace(USUAL, gauge_noise=0.01)).as_recording().result(criterion("50 kN"))["kb"]
    assert kb["width_mm"] == pytest.approx(0.71 * (50e3 / USUAL.crosses_at) ** USUAL.power, rel=0.01)


def test_the_stated_noise_is_the_scatter_of_repeated_tests():
    results = [result_of(Case(rate=1, gauge_noise=0.01, load_noise=300), seed=seed) for seed in range(40)]
    stated = [
        np.hypot.reduce(
            [part["effect"] for part in result["uncertainty"]["budget"] if "noise" in part["source"]]
        )
        for result in results
    ]
    assert np.mean(stated) == pytest.approx(np.std([result["kb"]["value"] for result in results]), rel=0.4)
    assert "noisy" in result_of(Case(rate=1, gauge_noise=0.035))["kb"]["flags"]


def test_the_result_does_not_depend_on_how_the_stream_is_cut():
    recorded = Recorded(replace(USUAL, rate=10, spoil=Spoil("slip", at=RELOADING, size=0.1)))
    assert recorded.as_recording(size=37).result() == recorded.as_recording().result()


FAULTS = {
    "gauge_reversed": Spoil("reversed"),
    "no_gauge_data": Spoil("dead"),
    "gauge_stuck": Spoil("stuck", at=RELOADING),
    "gauge_saturated": Spoil("saturated", at=0.4),
    "gauge_slipped": Spoil("slip", at=RELOADING, size=0.12),
}


@pytest.mark.parametrize("flag", FAULTS)
def test_the_other_gauge_stands_in(flag):
    result = result_of(USUAL, spoil=FAULTS[flag])
    assert flag in result["flags"]
    assert "crack_outside_gauge" not in result["flags"]
    assert (result["kb"]["gauge"], result["kb"]["flags"][0]) == ("crack2", "from_other_gauge")
    assert result["headline"]["value"] == pytest.approx(USUAL.kb, rel=0.012)
    assert result["excluded"] == result["excluded_by_method"] is not None


def test_the_engineer_accepts_the_beam_and_the_exclusion_stays_on_record():
    recorded = Recorded(replace(USUAL, spoil=Spoil("dead")))
    result = recorded.as_recording(more=[GaugeChosen(1e4, "crack2", "2026-01-01")]).result()
    assert (result["excluded"], result["excluded_by_method"]) == (None, "no data from LVDT 1")


def test_one_that_was_mounted_after_the_crossing_cannot_stand_in():
    result = result_of(EARLY, spoil=Spoil("dead"))
    assert (result["kb"], result["headline"]) == (None, None)
    assert "crack2 cannot stand in: the beam had carried 5" in result["no_kb_because"]
    result = result_of(EARLY, spoil=Spoil("dead"), second="from the start")
    assert result["kb"]["value"] == pytest.approx(EARLY.kb, rel=0.012)


def test_a_slipped_gauge_with_no_stand_in_is_no_headline_to_trust():
    result = result_of(EARLY, spoil=Spoil("slip", at=EARLY.marks[1] + 100, size=-0.12))
    assert "not to be trusted" in result["headline"]["what"]
    assert result["excluded"] == "LVDT 1 has slipped"


def test_inverting_puts_a_reversed_gauge_right_from_the_start():
    recorded = Recorded(replace(EARLY, spoil=Spoil("reversed")))
    result = recorded.as_recording(more=[GaugeInverted(1e4, "crack1", True)]).result()
    assert (result["flags"], result["excluded"], result["kb"]["gauge"]) == ([], None, "crack1")
    assert result["kb"]["value"] == pytest.approx(EARLY.kb, rel=0.012)


@pytest.mark.parametrize(
    ("case", "flag"),
    [
        (Case(misses=True, cracks_at=38e3, gauge_noise=0.0003, second=None), "crack_outside_gauge"),
        (Case(spoil=Spoil("dead", how="frozen"), second=None), "no_gauge_data"),
        (Case(spoil=Spoil("dead"), gauge_noise=0.003, second=None), "gauge_unmoved"),
    ],
    ids=["it opens later", "it never gives a new reading", "it gives noise alone"],
)
def test_dead_or_missed_with_no_microscope_to_tell(tmp_path, case, flag):
    recorded = Recorded(case)
    recorded.microscope = None
    result = recorded.as_log(tmp_path / "log.csv").result()
    assert (result["flags"], bool(result["excluded"])) == ([flag], True)


def test_a_dead_first_column_is_not_passed_over_in_a_log(tmp_path):
    case = replace(USUAL, spoil=Spoil("dead", how="frozen"))
    result = Recorded(case).as_log(tmp_path / "log.csv").result()
    assert (result["kb"]["gauge"], result["excluded"]) == ("crack2", "no data from LVDT 1")


def test_a_reading_after_a_slip_invents_no_earlier_crossing():
    result = result_of(USUAL, spoil=Spoil("slip", at=USUAL.reaches(52e3), size=-0.2))
    assert result["kb_by_gauge"]["crack1"] is None
    assert result["kb"]["value"] == pytest.approx(USUAL.kb, rel=0.012)


@pytest.mark.parametrize("seed", [53, 123, 188, 464, 511, 712, 819, 866, 935])
def test_bursts_of_real_noise_are_no_crack_and_no_slip(real_logs, seed):
    row = signals.measure(rough.healthy, real_logs, seed)
    assert (row["flags"] & signals.BLAMING, abs(row["crack_error"]) < 0.05) == (set(), True)
