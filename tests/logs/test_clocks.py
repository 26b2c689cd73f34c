"""Which column is the clock, and what it counts."""

import numpy as np
import pytest

from daq.errors import InputError
from daq.files.log_choice import LogChoice
from tests.logs.reading import ramp
from tests.logs.test_forms import lines

N = np.arange(300)
RESTING = np.interp(N, (0, 80, 120, 180, 299), (0, 40, 0, 0, 80)).round(2)


@pytest.mark.parametrize("name", ["Frame", "Time [s]"])
@pytest.mark.parametrize(
    ("size", "lowest"),
    [(1000, 0), (10_000, 1), (10**6, 0), (256, 0), (4096, 0), (2**20, 0), (2**16, -(2**15))],
)
@pytest.mark.parametrize("at", [5, 50, 150], ids=["at first", "under load", "at rest"])
def test_a_counter_rolls_over(read, name, size, lowest, at):
    rows = lines(((N - at) % size + lowest, RESTING), (name, "Load [kN]"))
    assert read(rows, map={"time": "#1"}).figures == (300, 299, 80)


def test_a_counter_of_any_size_rolls_over_again_and_again(read):
    assert read(lines((N % 75, RESTING), ("Record", "Load [kN]")), map={"time": "#1"}).figures == (
        300,
        299,
        80,
    )


def test_a_beam_that_keeps_its_set_is_the_same_beam(read):
    head = ("Time [s]", "Load [kN]", "Deflection [mm]")
    load = np.interp(N, (0, 30, 50, 120, 199, 200, 299), (0, 40, 0, 0, 40, 40, 80))
    assert read(lines((N % 100, load, load / 40 + 0.3 * (N > 30)), head)).figures == (300, 299, 80)


def test_two_tests_that_end_unloaded_after_a_round_time_are_two(read):
    load = np.tile(np.interp(N[:100], (0, 50, 90), (0, 40, 0)), 2)
    with pytest.raises(InputError, match="holds 2 tests"):
        read(lines((N[:200] % 100, load, load / 40), ("Time [s]", "Load [kN]", "Stroke [mm]")))


def stamps(seconds):
    return [f"{10 + s // 3600}:{s // 60 % 60:02}:{s % 60:02}" for s in seconds]


@pytest.mark.parametrize(
    ("step", "total", "clock"),
    [
        ("Step time [s]", "Total time [s]", N),
        ("Schrittzeit [s]", "Laufzeit [s]", N),
        ("Time [s]", "Total [s]", N),
        ("Time [s]", "Aika [ms]", 1000 * N),
        ("Temps palier [s]", "Heure", stamps(N)),
    ],
    ids=range(5),
)
@pytest.mark.parametrize("length", [37, 150])
@pytest.mark.parametrize("order", [1, -1])
def test_the_clock_of_a_step_gives_way(read, step, total, clock, length, order):
    rows = lines((*[N % length, clock][::order], RESTING), (*[step, total][::order], "Load [kN]"))
    assert read(rows).figures == (300, 299, 80)


def test_a_clock_that_starts_again_for_each_specimen_does_not(read):
    rows = lines((N % 150, stamps(N + 600 * (N >= 150)), N % 150), ("Time [s]", "Date", "Load [kN]"))
    with pytest.raises(InputError, match="holds 2 tests"):
        read(rows)


def short(first):
    return lambda n: f"{(first + n) // 60 % 24:02}:{(first + n) % 60:02}"


@pytest.mark.parametrize(
    ("name", "first", "seconds", "warned"),
    [
        ("Time", 600, 2400, True),
        ("Time", 23 * 60 + 40, 2400, True),
        ("Time [hh:mm]", 0, 2400, False),
        ("Uhrzeit", 600, 2400, False),
        ("Time [mm:ss]", 600, 40, False),
        ("Time", 0, 40, False),
    ],
)
def test_hours_and_minutes_or_minutes_and_seconds(read, name, first, seconds, warned):
    found = read([f"{name},Load [kN]", *ramp(41, clock=short(first))])
    assert (found.figures, "--unit time=s" in found.warnings) == ((41, seconds, 20), warned)


def test_the_user_settles_what_a_short_clock_counts(read):
    found = read(["Time,Load [kN]", *ramp(41, clock=short(600))], unit={"time": "s"})
    assert (found.figures, found.warnings) == ((41, 40, 20), "")
    assert read(["Time,Load [kN]", *ramp(41, clock=lambda n: f"{10 + n}:00")]).figures == (41, 2400, 20)


@pytest.mark.parametrize("other", ["Elapsed [s]", "Dauer [s]", "Aika [s]"])
@pytest.mark.parametrize("step", [60, 1, 10])
def test_seconds_beside_a_short_clock_are_the_clock(read, other, step):
    rows = [f"{short(600)(n * step // 60)},{n * step},{n}" for n in range(41)]
    found = read([f"Time,{other},Load [kN]", *rows])
    assert (found.figures, found.warnings) == ((41, 40 * step, 40), "")


@pytest.mark.parametrize(
    "head",
    [
        "Load [kN],Load_min,Load_max",
        "Load [kN],Kraft Min,Other",
        "Load [kN],Load (min),Load (max)",
        "Load [kN],LVDT1_min,Other",
        "Load [kN],Kuorma_min,Kuorma_max",
        "Load [kN],Load_kN_min,Other",
        "Load [kN],Defl_s,Other",
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_a_minimum_is_no_clock(read, head, order):
    rows = [
        ",".join(row.split(",")[::order]) for row in (head, *(f"{n},{n - 0.4},{n + 0.4}" for n in range(81)))
    ]
    assert read(rows, rate=2.0).figures == (81, 40, 80)


def test_min_beside_max_in_a_row_of_units_is_no_clock(read):
    rows = ["Load,Low,High", "kN,min,max", *(f"{n},{n - 0.4},{n + 0.4}" for n in range(81))]
    assert read(rows).figures == (81, 80, 80)


@pytest.mark.parametrize("name", ["Time_min", "t min", "Aika_min", "Load duration [min]"])
def test_minutes_are_a_clock(read, name):
    assert read([f"{name},Load [kN]", *ramp()]).figures == (40, 39 * 60, 19.5)


def test_a_choice_that_was_saved_with_the_minimum_as_minutes_still_fits(read):
    source = {"columns": ["Load [kN]", "Load#2 [min]"], "map": {"load": "Load"}}
    found = read(["Load [kN],Load_min", *ramp()], saved=(LogChoice.build(source, "a"),))
    assert "the saved choice a fits" in found.account
