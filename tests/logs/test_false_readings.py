"""Numbers that are no readings, and healthy files that look like them."""

import numpy as np
import pytest

from daq.logs.formats import parser
from daq.logs.options import Options
from tests.logs.reading import ramp
from tests.logs.test_forms import CRACK, HEAD, LOAD, SPECIMEN, STROKE, TIME, lines
from tests.logs.writer import imported

N = np.arange(300)
NOISE = np.random.default_rng(0).normal(0, 1, (3, len(N)))


@pytest.fixture
def channels(read, tmp_path):
    """Each channel's values in the file's own signs, in N and mm, and the account."""

    def values(rows, **options):
        found = read(rows, **options)
        log, block = imported(tmp_path / "log.txt", Options(**options))
        return dict(zip(log.setup.names, block.values, strict=True)), found.account

    return values


HAND = [(2.0 * n, round(n * n / 500, 3)) for n in range(40)]
STATISTICS = {"max": np.max, "min": np.min, "mean": np.mean, "sum": np.sum, "std": np.std}
PLACES = {
    "a first column of names": ("Point,Load [kN],Deflection [mm]", "P{n},{0},{1}", "{word},{0},{1}"),
    "a column of numbers": ("No,Load [kN],Deflection [mm]", "{n},{0},{1}", "{word},{0},{1}"),
    "a column of remarks": ("Load [kN],Deflection [mm],Remark", "{0},{1},", "{0},{1},{word}"),
    "beyond the table": ("Load [kN],Deflection [mm]", "{0},{1}", "{0},{1},{word}"),
    "between the numbers": ("Load [kN],No,Deflection [mm]", "{0},{n},{1}", "{0},{word},{1}"),
    "after an empty column": (",Point,Load [kN],Deflection [mm]", ",P{n},{0},{1}", ",{word},{0},{1}"),
}


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize(
    "words",
    [
        ("Max", "Min", "Mean", "Sum", "Std. dev."),
        ("Maximum:", "Minimum:", "Mittelwert:", "Summe:", "Standardabweichung:"),
        ("Máximo", "Mínimo", "Promedio", "TOTAL", "Desviación estándar"),
        ("最大値", "最小値", "平均", "合計", "標準偏差"),
    ],
    ids=lambda words: words[0],
)
@pytest.mark.parametrize("above", [False, True])
def test_summary_lines(read, place, words, above):
    head, row, summary = PLACES[place]
    body = [row.format(*values, n=n) for n, values in enumerate(HAND)]
    sums = [
        summary.format(*of(HAND, axis=0).round(3), word=word)
        for word, of in zip(words, STATISTICS.values(), strict=True)
    ]
    found = read([head, *sums, *body] if above else [head, *body, "", *sums])
    assert (found.figures, found.result["failure"]) == ((40, 39, 78), None)


@pytest.mark.parametrize("point", ["P", ""])
def test_a_summary_under_an_unknown_word_goes_by_its_numbers(read, point):
    body = [f"{point}{n},{load},{way}" for n, (load, way) in enumerate(HAND)]
    sums = ["Suurin,78,3.042", "Pienin,0,0", "Keskiarvo,39.0,1.027", "Yhteensä,1560,41.08"]
    found = read(["Piste,Load [kN],Deflection [mm]", *body, *sums])
    assert (found.figures, "summary 4 (from line 42)" in found.account) == ((40, 39, 78), True)


def test_a_column_with_no_number_is_warned_of(read):
    found = read(["No,Load [kN],Deflection [mm]", *(f"{n},{n},{n} mm" for n in range(20))])
    assert '"Deflection" holds no number' in found.warnings


def test_a_block_of_summaries_with_longer_labels(read):
    sums = ["Mittelwert [kN];14,5", "Max. Kraft;29", "Summe (alle);435", "n;30"]
    assert read(["Punkt;Kraft [kN]", *(f"M{n};{n}" for n in range(30)), *sums]).figures == (30, 29, 29)


def test_a_summary_below_a_long_log(read, monkeypatch):
    monkeypatch.setattr(parser, "QUICK_AFTER", 0)
    rows = ["State,Load [N]", *(f"run,{n}" for n in range(9000)), "Mean,4499.5"]
    assert read(rows).figures == (9000, 8999, 8.999)


@pytest.mark.parametrize("remark", ["Max load", "peak", "Minor crack", "Total failure", "first crack"])
def test_a_remark_on_a_reading_is_no_summary(read, remark):
    rows = [f"{load},{way},{remark * (load in (40, 78))}" for load, way in HAND]
    assert read(["Load [kN],Deflection [mm],Remark", *rows]).figures == (40, 39, 78)


def test_a_new_state_at_a_load_that_was_seen_before_is_no_summary(read):
    states = [*(("up", n) for n in range(20)), *[("hold", 19)] * 5, ("off", 0), ("up", 1)]
    assert read(["State,Load [kN],Stroke [mm]", *(f"{s},{n},{n}" for s, n in states)]).figures == (27, 26, 19)


@pytest.mark.parametrize("words", [("Min", "Max"), ("Avg", "Avg")])
def test_a_word_that_every_row_has_is_no_summary(read, words):
    rows = [f"{words[n % 2]},{5 + 50 * (n % 2)}" for n in range(40)]
    assert read(["Type,Load [kN]", *rows]).figures == (40, 39, 55)


@pytest.mark.parametrize("marker", [-1e6, 99999, 9.9e37, 327.67, -32.768, 501.335])
@pytest.mark.parametrize("share", [1, 0.5], ids=["sum", "mean"])
@pytest.mark.parametrize("rows", [range(120, 126), range(200, 201), range(4)], ids=str)
def test_a_total_has_no_reading_where_a_cell_has_none(channels, marker, share, rows):
    a, b = (N / 6 + NOISE[:2] / 100).round(2)
    b[rows] = marker
    head = ("Time [s]", "Cell A [kN]", "Cell B [kN]", "Load [kN]", "Stroke [mm]")
    found, account = channels(lines((N, a, b, (share * (a + b)).round(2), N / 50), head))
    assert found["stroke"] == pytest.approx(np.delete(N, rows) / 50)
    assert found["load"] == pytest.approx(np.delete(N, rows) / 3 * share * 1e3, abs=60)
    assert "Load [kN] has no reading where Cell B [kN] holds" in account


@pytest.mark.parametrize("marker", [32767, -32768, 65535, 8388607])
def test_a_scaled_copy_has_no_reading_where_the_counts_have_none(channels, marker):
    counts = np.where((N >= 100) & (N < 130), marker, 50 * N)
    found, _ = channels(lines((N, counts, (0.00611 * counts).round(3)), ("Time [s]", "ADC", "Load [kN]")))
    assert (len(found["load"]), found["load"].max()) == (270, pytest.approx(91_344, abs=1))


def test_a_mean_deflection_has_no_reading_where_a_gauge_has_none(channels):
    other = np.where((N > 100) & (N < 107), 50.134, N / 50)
    head = (*HEAD[:2], "LVDT a [mm]", "LVDT b [mm]", "Deflection [mm]")
    found, _ = channels(lines((N, N, N / 50, other, (N / 50 + other) / 2), head))
    assert np.flatnonzero(np.isnan(found["deflection"])).tolist() == list(range(101, 107))


def test_each_cell_of_a_total_may_overflow_in_its_turn(channels):
    a, b = N / 6, N / 6
    a[50:53], b[100:103] = -1e6, -1e6
    found, _ = channels(lines((a, b, a + b), ("A [kN]", "B [kN]", "Total load [kN]")))
    assert (len(found["load"]), found["load"].min()) == (294, 0)


@pytest.mark.parametrize("marker", [-1e6, 32.767, -32.768])
def test_a_gauge_that_overflows_at_the_break_leaves_the_break(channels, marker):
    broken = N >= 280
    load, stroke = np.where(broken, 2, N / 3), N / 50 + 0.5 * broken
    found, _ = channels(lines((N, load, stroke, np.where(broken, marker, N / 60)), (*HEAD[:3], "LVDT [mm]")))
    assert (found["load"], found["stroke"]) == (pytest.approx(load * 1e3), pytest.approx(stroke))


def kept_in(bits, counts, signed=True):
    half = 2 ** (bits - 1) * signed
    return (np.round(counts).astype(int) + half) % 2**bits - half


HISTORIES = {
    "a ramp": 150.0 * N,
    "up and down": np.interp(N, (0, 200, 299), (0, 50_000, 0)),
    "twice round": 400.0 * N,
    "compression": -150.0 * N,
    "a break": np.where(N < 280, 160.0 * N, 300),
    "a partial break": np.where(N < 280, 200.0 * N, 40_000),
    "a hold on the edge": np.interp(N, (0, 100, 200, 299), (0, 32_767, 32_767, 45_000)),
}


@pytest.mark.parametrize("history", HISTORIES)
@pytest.mark.parametrize(("size", "unit"), [(1, "N"), (0.002, "kN"), (0.00305, "kN")])
def test_a_load_that_wraps_round(channels, history, size, unit):
    counts = HISTORIES[history] + 10 * NOISE[0]
    found, account = channels(
        lines((N, (kept_in(16, counts) * size).round(5)), ("Time [s]", f"Load [{unit}]"))
    )
    newtons = size * (1000 if unit == "kN" else 1)
    assert found["load"] / newtons == pytest.approx(counts, abs=0.6 if size != 0.00305 else 100)
    assert f"Warning: Load [{unit}] wraps round" in account


@pytest.mark.parametrize(("bits", "signed", "pace"), [(16, False, 300), (24, True, 40_000), (12, True, 10)])
def test_other_sizes_of_number(channels, bits, signed, pace):
    found, _ = channels(lines((N, kept_in(bits, pace * N, signed) / 100), ("Time [s]", "Load [N]")))
    assert found["load"] == pytest.approx(pace * N / 100)


def test_a_stroke_that_wraps_round(channels):
    found, _ = channels(lines((N, N, kept_in(16, 150 * N) / 1000), HEAD[:3]))
    assert found["stroke"] == pytest.approx(0.15 * N)


def test_a_fall_to_zero_that_goes_on_as_before_is_warned_of(read):
    found = read(lines((N, kept_in(16, 300 * N, signed=False) * 0.00137), HEAD[:2]))
    assert "leaps across its whole span at line 221" in found.warnings


@pytest.mark.parametrize(
    "load",
    [
        np.where(N < 218, 300 * N, 0),
        np.where(N < 200, 150 * N, -29_000 * np.cos(2 * (N - 200)) * 0.8 ** np.abs(N - 200)),
        np.where(N // 20 % 2, -30_000, 30_000),
        32_700 * np.sin(N / 10),
    ],
    ids=["a break at 65 kN", "a rebound", "a square wave", "reversed cycles"],
)
def test_what_only_looks_like_a_wrap(channels, load):
    load = (load + 10 * NOISE[0]).round()
    found, account = channels(lines((N, load), ("Time [s]", "Load [N]")))
    assert (found["load"].tolist(), "Warning" in account) == (load.tolist(), False)


@pytest.mark.parametrize(
    ("line", "rows"),
    [
        ("200,5" + "\0" * 300 + "205,102.5", 296),
        ("200,5\x00205,102.5", 296),
        ("20" + "\0" * 200_000 + "205,102.5", 296),
        ("\0" * 512 + "205,102.5", 296),
        ("200,1" + "\0" * 512, 295),
        ("200,1" + "\0" * 512 + "05,102.5", 295),
        ("200,1" + "\0" * 512 + "02.5", 295),
        ("200,1" + "ÿ" * 512 + "205,102.5", 296),
        ("200,50205,102.5", 295),
    ],
    ids=range(9),
)
@pytest.mark.parametrize("gap", [",", "\t"])
def test_a_torn_line(read, line, rows, gap):
    body = ramp(301)
    found = read(
        [row.replace(",", gap) for row in ("Time [s],Load [kN]", *body[:200], line, *body[206:])], "cp1252"
    )
    assert (found.figures, found.result["failure"]) == ((rows, 300, 150), None)
    assert (
        "Line 202 is torn" in found.warnings or "more cells than the table has 1 (line 202)" in found.account
    )


def test_nul_after_a_word_tears_no_line(read):
    rows = [f"ok,{1000 + n},{n}" for n in range(40)]
    rows[20] = "crack\0\0\0,1020,20"
    found = read(["State,Time [s],Load [kN]", *rows])
    assert (found.result["samples"], found.warnings) == (40, "")


@pytest.mark.parametrize("form", ["{}\0", "\0{}", "{:\0<40}"], ids=["after", "before", "padding"])
def test_nul_in_every_line_tears_none(read, form):
    found = read([form.format(row) for row in ("Time [s],Load [kN]", *ramp())])
    assert (found.figures, found.warnings) == ((40, 39, 19.5), "")


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("Crack avg", 1.04 * CRACK),
        ("Mean crack width", 1.04 * CRACK),
        ("Rissbreite Mittelwert", 1.04 * CRACK),
        ("Fissure moyenne", 1.04 * CRACK),
        ("Crack (1+2)/2", 1.04 * CRACK),
        ("Crack keskiarvo", 1.04 * CRACK),
        ("Crack both", 2.08 * CRACK),
        ("Crack growth", np.diff(CRACK, prepend=0)),
        ("Δ crack", np.diff(CRACK, prepend=0)),
        ("Crack difference", 0.08 * CRACK),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_column_that_is_made_of_gauges_is_no_gauge(channels, name, values):
    head = (*HEAD[:3], f"{name} [mm]", "Crack left [mm]", "Crack right [mm]")
    rows = lines((TIME, LOAD, STROKE, values.round(4), CRACK.round(4), (1.08 * CRACK).round(4)), head)
    for chosen in ({}, {"crack1": "Crack left"}):
        _, account = channels(rows, map=chosen)
        assert ("crack1 = Crack left" in account, "crack2 = Crack right" in account) == (True, True)
        assert "crack3" not in account


def test_a_mean_stands_in_for_gauges_that_are_not_there_and_a_middle_gauge_is_one(read):
    assert "crack1 = Mean crack width" in read(lines(head=(*HEAD[:3], "Mean crack width [mm]"))).account
    head = (*HEAD[:2], "Riss links [mm]", "Riss Mitte [mm]", "Riss rechts [mm]")
    assert "crack3" in read(lines((TIME, LOAD, CRACK, 1.03 * CRACK, 1.08 * CRACK), head)).account
    head = (*HEAD[:2], "Crack mean [mm]", "LVDT 1 [mm]", "LVDT 2 [mm]")
    assert (
        "crack1 = LVDT 1" in read(lines((TIME, LOAD, CRACK, CRACK, CRACK), head), specimen=SPECIMEN).account
    )


@pytest.mark.parametrize("blank", [",", ",-", ",no crack", ",n/a", ""])
def test_widths_that_are_blank_until_there_is_a_crack(channels, blank):
    rows = [f"{10 * n},{n / 4}" + (blank if n < 5 or n == 7 else f",{n / 10}") for n in range(11)]
    found, account = channels(["Load [kN],Deflection [mm],Crack width [mm]", *rows], zero=True)
    np.testing.assert_array_equal(found["crack1"], [0, 0, 0, 0, 0, 0.5, 0.6, np.nan, 0.8, 0.9, 1])
    assert "blank above line 7, which is taken as no crack" in account


def test_two_rows_of_blank_widths_are_no_preamble(read):
    rows = [f"{10 * n}" + f",{n / 10 if n > 1 else ''}" * 3 for n in range(11)]
    assert read(["Load [kN],Crack 1 [mm],Crack 2 [mm],Crack 3 [mm]", *rows]).figures == (11, 10, 100)


def test_widths_that_were_begun_late_do_not_start_from_zero(channels):
    rows = [f"{10 * n},{n / 10 if n > 7 else ''}" for n in range(11)]
    assert np.isnan(channels(["Load [kN],Crack width [mm]", *rows])[0]["crack1"][:8]).all()
