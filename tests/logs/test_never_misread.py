"""Kinds of file that invite a wrong answer. The right values are those that each file was made from."""

import datetime
import re

import numpy as np
import pytest

from daq.errors import InputError
from daq.files.log_choice import LogChoice
from daq.logs.formats import parser
from daq.logs.formats.reading import read_table
from daq.logs.importer import Options
from daq.logs.opening import open_any
from tests.logs.reading import ramp
from tests.logs.test_forms import (
    BODY,
    CLEAN,
    CRACK,
    EXPECTED,
    FORMS,
    HEAD,
    LOAD,
    SPECIMEN,
    STROKE,
    TIME,
    lines,
)


def specimens(label, clock):
    rows = [
        "Summary,,",
        ",Top force,Speed",
        ",(N),(mm/min)",
        *(f"{n},{99_000 + n},2" for n in range(1, 6)),
        "",
    ]
    for number, (count, step) in enumerate(((10, 1000), (11, 700), (12, 500)), 1):
        rows += [f"{label(number)},{'Time' if clock else 'Travel'},Force", f",({'s' if clock else 'mm'}),(N)"]
        rows += [f",{clock(number, n) if clock else n},{step * n}" for n in range(count)]
    return rows


@pytest.mark.parametrize(
    ("label", "clock"),
    [
        (str, lambda _, n: n),
        (str, None),
        (str, lambda number, n: 500 * number + n),
        (lambda _: "", lambda _, n: n),
    ],
    ids=["numbered", "with no clock", "on one clock", "unnumbered"],
)
def test_specimens_one_below_another(read, label, clock):
    with pytest.raises(InputError, match=r"holds 3 tests.*--part"):
        read(specimens(label, clock))
    for part, figures in enumerate(((10, 9, 9), (11, 10, 7), (12, 11, 5.5)), 1):
        found = read(specimens(label, clock), part=part)
        assert figures == found.figures
        assert f"another part {33 - figures[0]} (from line" in found.account
    assert read(specimens(label, clock), part=0).result["samples"] == 33


def test_a_repeated_header_with_the_load_off_is_mentioned(read):
    rows = specimens(lambda _: "", None)
    assert "again above line 24, with the load off" in read(rows).warnings
    assert read(rows, part=2).figures == (11, 10, 7)


@pytest.mark.parametrize("before", [30, 3500])
def test_a_second_table_is_mentioned_and_can_be_read(read, before):
    rows = ["Time (s),Load (kN)", *ramp(before), "", "Zeit (s),Kraft (N)", *ramp(20, load=lambda n: 10 * n)]
    found = read(rows)
    assert (before, before - 1, (before - 1) / 2) == found.figures
    assert "21 left out" in found.account
    assert f"add --from-line {before + 3}" in found.warnings
    assert read(rows, from_line=before + 3).figures == (20, 19, 0.19)


def test_a_shorter_table_above_is_mentioned_and_can_be_read(read):
    rows = ["Zeit (s),Kraft (N)", *ramp(20, load=lambda n: 10 * n), "", "Time (s),Load (kN)", *ramp()]
    assert "add --from-line 1" in read(rows).warnings
    assert read(rows, from_line=1).figures == (20, 19, 0.19)


@pytest.mark.parametrize(
    ("gap", "early", "late", "peak"),
    [
        (",", "0.5", '"20,900.0"', 20.9),
        (",", "0.5", '"20,900"', 20.9),
        (";", "0,5", "20.900,0", 20.9),
        (";", "0,5", "20.900", 20.9),
        (";", "0,5", "20 900,0", 20.9),
        (";", "0.5", "20'900.0", 20.9),
        (";", "0", "20900,5", 20.9005),
        ("\t", "0", "2.090.000", 2090),
        (",", "0.5", "(20900)", 20.9),
        (",", "0.5", "20900.0-", 20.9),
    ],
)
def test_a_number_format_that_shows_late(read, monkeypatch, gap, early, late, peak):
    monkeypatch.setattr(parser, "QUICK_AFTER", 0)
    rows = [f"Time (s){gap}Load (N)", *ramp(5000, load=lambda n: early if n < 4990 else late, gap=gap)]
    assert (5000, 4999, peak) == read(rows).figures


def test_a_late_line_settles_what_the_early_ones_left_open(read):
    rows = ["Time (s);Load (N)", *ramp(4000, load=lambda n: f"{1 + n // 100}.500", gap=";")]
    assert read(rows).result["peak"]["load_kN"] == pytest.approx(0.0405)
    assert read([*rows, "4000;0,5"]).result["peak"]["load_kN"] == pytest.approx(40.5)


@pytest.mark.parametrize("mark", ".,")
def test_thousands_that_nothing_settles_are_a_question(read, mark):
    rows = ["Time (s);Load (N)", *ramp(4000, load=lambda n: f"{n // 3:,}".replace(",", mark), gap=";")]
    with pytest.raises(InputError, match="--decimal"):
        read(rows)
    assert read(rows, decimal={".": ",", ",": "."}[mark]).figures == (4000, 3999, 1.333)


@pytest.mark.parametrize("word", ["Offscale", "OPEN", "Überlauf", "+OVER", "not connected"])
@pytest.mark.parametrize("where", [range(15, 40), range(25), range(0, 40, 2), range(1, 39)], ids=str)
@pytest.mark.parametrize("gauges", [1, 4])
def test_a_word_is_a_missing_reading(read, word, where, gauges):
    rows = [f"{n},{2 * n}" + f",{word if n in where else n}" * gauges for n in range(40)]
    found = read(["Time [s],Load [kN]" + "".join(f",G{n} [ue]" for n in range(gauges)), *rows])
    assert found.figures == (40, 39, 78)
    assert "G0" in found.result["health"]


def test_a_column_that_holds_words_for_long_is_revised(read):
    rows = [f"{n},{n / 100},{'off' if n < 3500 else n}" for n in range(4000)]
    assert list(read(["Time [s],Load [kN],Probe", *rows]).result["health"]) == ["load", "Probe"]


def test_a_column_of_text_that_has_a_role_is_warned_of(read):
    assert '"Time" holds text' in read(["Time,Load (kN)", *ramp(clock=lambda n: f"{n} s")]).warnings


def test_a_line_that_passes_for_a_reading_is_warned_of(read):
    rows = ["Name,Stroke,Load", "Unit,mm,kN", "Range,50,500", *(f",{row}" for row in ramp())]
    assert "500 kN, at 0.0 s, stands alone" in read(rows).warnings


def test_specimens_with_only_a_label_between_them(read):
    rows = ["Stroke (mm),Load (kN)", *ramp(), "", "Specimen 2", *ramp(load=lambda n: n)]
    assert "--part" in read(rows).warnings
    assert read(rows, part=1).figures == (40, 39, 19.5)


def test_a_header_that_is_short_of_cells(read):
    with pytest.raises(InputError, match="no load channel"):
        read(["Time (s),Load (kN)", *(f"{n},{n // 10},{n % 10}" for n in range(40))])
    shifted = read(["Time (s),Load (kN),Stroke (mm)", *(f"{n},{n / 5},{n},0.5" for n in range(40))])
    assert "more cells than the header" in shifted.warnings


def test_many_blank_lines_at_the_end(read):
    assert read(["Time (s),Load (kN)", *ramp(load=lambda n: n), *[""] * 500]).figures == (40, 39, 39)


def test_a_word_for_the_load_costs_that_row_alone(read):
    found = read(["Time [s],Load [kN]", *ramp(load=lambda n: "Offscale" if 10 <= n < 13 else n)])
    assert found.figures == (37, 39, 39)
    assert "no load 3 (from line 12)" in found.account


def test_remarks_and_sums_are_no_rows(read):
    rows = [
        "Travel(mm) Load(kN)",
        *ramp(20, gap=" "),
        "Test paused by operator",
        *ramp(gap=" ")[20:],
        "Sum 390",
    ]
    found = read(rows)
    assert found.figures == (40, 39, 19.5)
    assert "remarks 2 (from line 22)" in found.account


def test_many_rows_that_do_not_fit_are_warned_of(read):
    found = read(["Time (s),Load (N)", *ramp(4000, load=lambda n: f"{n / 3.5:,.1f}")])
    assert re.search(
        r"500 lines were left out \(more cells.*peak may be among them.*line 3502", found.warnings
    )


START = datetime.datetime(2026, 10, 25, 2, 59, 40)


def stamp(form, start=START, jump=0):
    return lambda n: (start + datetime.timedelta(seconds=n + jump * (n >= 20))).strftime(form)


CLOCKS = {
    "offsets": lambda n: stamp("%FT%T", jump=-3600)(n) + ("+02:00" if n < 20 else "+01:00"),
    "western offsets": lambda n: stamp("%F %T", jump=-3600)(n) + (" -0230" if n < 20 else " -0330"),
    "end of summer": stamp("%d.%m.%Y %T", jump=-3600),
    "start of summer": stamp("%F %T", jump=3600),
    "minutes and seconds": stamp("%M:%S.0"),
    "twelve hours": stamp("%I:%M:%S", START.replace(hour=12)),
    "midnight": stamp("%T", START.replace(hour=23)),
    "seconds of the day": lambda n: (86_380 + n) % 86_400,
    "a counter of 16 bits": lambda n: (65_516 + n) % 65_536,
    "seconds of the minute": lambda n: (40 + n) % 60,
    "minutes from the first minute on": lambda n: 40 + n if n < 20 else f"1:{n - 20:02}",
}


@pytest.mark.parametrize("clock", CLOCKS)
def test_clocks(read, clock):
    assert read(["Time,Load (kN)", *ramp(clock=CLOCKS[clock])]).figures == (40, 39, 19.5)


@pytest.mark.parametrize("form", ["%d.%m.%Y %T,%f", "%FT%T.%f+01:00", "%m/%d/%Y %I:%M:%S %p", "%T"])
def test_a_long_log_keeps_its_hour(read, monkeypatch, form):
    monkeypatch.setattr(parser, "QUICK_AFTER", 0)
    clock = stamp(form, START.replace(hour=23, minute=0))
    rows = [f"{clock(n)};{n};running" for n in range(9000)]
    assert read(["Time;Load (N);State", *rows]).figures == (9000, 8999, 8.999)


def test_a_clock_that_is_set_back_loses_no_row(read):
    found = read(["Time,Load (kN)", *ramp(400, clock=lambda n: n - 50 * (n >= 380))])
    assert ((400, 399, 199.5), "set back at line 382" in found.account) == (found.figures, True)


def test_two_tests_of_a_round_length_are_not_one(read):
    with pytest.raises(InputError, match="holds 2 tests"):
        read(["Time (s),Load (kN)", *ramp(60), *ramp(60)])


def test_a_clock_of_no_use_gives_way_to_a_rate(read):
    backwards, coarse = (["Time (s),Load (kN)", *ramp(clock=c)] for c in (lambda n: -n, lambda n: n // 5))
    with pytest.raises(InputError, match=r"runs backwards.*--rate"):
        read(backwards)
    assert "--rate" in read(coarse).warnings
    for rows in (backwards, coarse):
        assert read(rows, rate=5.0).figures == (40, 7.8, 19.5)
    assert read(["Time (s),Load (kN)", *ramp()], rate=5.0).figures == (40, 39, 19.5)


@pytest.mark.parametrize(
    ("head", "load"),
    [
        (['Muda;"2,00";mm/min', "Force range : top;500;kN", "", "Saa;Mzigo;Mwendo", "(s);(N);(mm)"], "Mzigo"),
        (["Time of test;Load cell;Operator", "Aika [s];Kuorma [N];Siirtymä [mm]"], "Kuorma"),
        (["Time;Load", "s;N"], "Load"),
        (["Время;Нагрузка;Ход", "с;Н;мм"], "Нагрузка"),
    ],
)
def test_the_header_is_found_by_its_structure(read, head, load):
    found = read([*head, *(f"{n};{250 * n};{n / 100}" for n in range(30))])
    assert ((30, 29, 7.25), f"load = {load} [" in found.account) == (found.figures, True)


@pytest.mark.parametrize("names", ["Ax 1 Travel Ax 1 Force Time", "eje uno eje dos reloj de pared"])
def test_spaces_in_names_among_spaces(read, names):
    head = ["Rig export", "", "Recording mode: Timer", "Bench name: B2.cfg", names, "mm  kN  Sec"]
    assert read([*head, *(f"{-n / 20} {-0.4 * n:.1f} {n / 10}" for n in range(30))]).figures == (
        30,
        2.9,
        11.6,
    )


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1250", "Czas Obciążenie Ugięcie"),
        ("cp1250", "Godzina Siła Droga"),
        ("cp1250", "Čas Síla Průhyb"),
        ("cp1250", "Idő Erő Elmozdulás"),
        ("cp1251", "Время Усилие Ход"),
        ("cp1251", "Час Навантаження Прогин"),
        ("gbk", "时间 载荷 位移"),
        ("gbk", "序时 压头 行程"),
        ("shift_jis", "時間 試験力 ストローク"),
        ("shift_jis", "時間 荷重 ｽﾄﾛｰｸ"),
        ("cp1252", "Zeit Prüfkraft Längenänderung"),
        ("cp1252", "Durée Force Déplacement"),
        ("cp1252", "Tempo Força Deformação"),
        ("cp1252", "Time Load Gauge_µm_at_20°C"),
    ],
)
def test_code_pages(read, encoding, names):
    found = read([names.replace(" ", ";"), "s;kN;mm", *(f"{n};{n};{n}" for n in range(30))], encoding)
    shown = found.account + str(list(found.result["health"]))
    garbled = [name for name in names.split() if name not in shown]
    assert not garbled or f"add --encoding {encoding}" in found.account
    assert not garbled or "Erő" in names  # Hungarian's ő is Portuguese's õ


@pytest.mark.parametrize(
    ("other", "first"),
    [
        ("Crack 2", "Crack 1"),
        ("CH1 Riss 2", "CH2 Riss 1"),
        ("B1 crack_2", "B1 crack_1"),
        ("LVDT 2", "LVDT 1"),
        ("Crack B", "Crack A"),
        ("Crack 2", "Crack width"),
        ("Crack length", "Crack width"),
        ("Crack spacing 1", "CMOD"),
    ],
)
def test_gauges_go_by_their_names_in_either_order(read, other, first):
    for order in (1, -1):
        head = (*HEAD[:3], *[f"{other} (mm)", f"{first} (mm)"][::order])
        found = read(lines((TIME, LOAD, STROKE, *[0.98 * CRACK, CRACK][::order]), head), specimen=SPECIMEN)
        assert (found.essentials, found.warnings) == (EXPECTED, "")


def test_names_that_do_not_tell_which_is_lvdt_1_are_a_question(read):
    for order in (1, -1):
        head = (*HEAD[:3], *["Crack north (mm)", "Crack south (mm)"][::order])
        rows = lines((TIME, LOAD, STROKE, *[CRACK, 0.98 * CRACK][::order]), head)
        found = read(rows, specimen=SPECIMEN)
        assert re.search(r'Is "Crack north" LVDT 1.*--map crack1=', found.warnings)
        assert (found.essentials, "gauge_in_doubt" in found.result["kb"]["flags"]) == (EXPECTED, True)
    told = read(rows, specimen=SPECIMEN, map={"crack1": "Crack north"})
    assert (told.warnings, "gauge_in_doubt" in told.result["kb"]["flags"]) == ("", False)


@pytest.mark.parametrize("counter", ["Load step", "Laststufe", "Load No.", "Load cycle"])
def test_a_counter_is_not_the_load(read, counter):
    assert read([f"{counter},Applied (kN)", *ramp(20, load=lambda n: 5 * n)]).figures == (20, 19, 95)


def test_kilograms_are_a_weight_and_tons_are_a_question(read):
    found = read(["Time (s),Load (kg)", *ramp(20, load=lambda n: 200 * n)])
    assert ((20, 19, 37.26527), "kg taken as kgf" in found.account) == (found.figures, True)
    with pytest.raises(InputError, match=r"reaches 3800. If you know the unit.*load=kN or --unit load=N"):
        read(["Time (s),Load (tons)", *ramp(20, load=lambda n: 200 * n)])


@pytest.mark.parametrize(
    ("columns", "head", "warning"),
    [
        (CLEAN, ("Time (d)", *HEAD[1:]), r"12 hours apart.*--unit time=s"),
        ((TIME * 3000, *CLEAN[1:]), HEAD, r"25 minutes apart.*--unit time=ms"),
        ((46_000 + TIME / 86_400, *CLEAN[1:]), ("Time", *HEAD[1:]), r"--unit time=d"),
        ((TIME, LOAD * 1000, STROKE, CRACK), HEAD, r"peak is 1.09\de\+05 kN.*unit"),
        ((TIME, LOAD / 1000, STROKE, CRACK), HEAD, r"peak is 0.109\d kN.*unit"),
        (
            (TIME, LOAD, STROKE, 100 * CRACK * (LOAD > 30)),
            HEAD,
            r"crack1 reads 3\d.* mm at first cracking.*µm",
        ),
        ((TIME, LOAD, STROKE * 1000, CRACK), HEAD, r"stroke moves by \d+ mm"),
    ],
)
def test_what_no_beam_does_is_warned_of(read, columns, head, warning):
    assert re.search(warning, read(lines(columns, head), specimen=SPECIMEN).warnings)


@pytest.mark.parametrize("rate", [5, 100])
@pytest.mark.parametrize(
    ("left", "speed", "fails"), [(0.1, 1.5, True), (0.0, 3, True), (1, 3, False), (1, 0.5, False)]
)
def test_a_collapse_is_a_failure_though_the_frame_retracts_and_an_unloading_is_not(
    read, rate, left, speed, fails
):
    time = np.arange(0, 12, 1 / rate)
    stroke = np.where(time < 7.9, 0.15 * time, 0.15 * 7.9 - speed * (time - 7.9))
    load = np.maximum(100 * stroke, 0) * np.where(time < 7.9, 1, left)
    failure = read(lines((time.round(3), load.round(3), stroke.round(4)), HEAD[:3])).result["failure"]
    assert (failure and failure["time_s"]) == (pytest.approx(7.85, abs=0.25) if fails else None)


def test_a_saved_choice_reads_the_next_file_whatever_its_order(read):
    source = {"columns": ["A", "B [V]", "C"], "map": {"time": "C", "load": "A", "crack1": "B"}}
    saved = (LogChoice.build(source | {"unit": {"load": "kN", "crack1": "mm"}}, "frame-2.toml"),)
    found = read(lines((CRACK, TIME, LOAD), ("B (V)", "C", "A")), specimen=SPECIMEN, saved=saved)
    assert (found.essentials, "the saved choice frame-2 fits" in found.account) == (EXPECTED, True)
    assert "no saved choice fits" in read(lines(), saved=saved).account


def test_a_choice_that_may_not_be_right_is_warned_of(read):
    source = {
        "columns": [f"column {n}" for n in range(1, 5)],
        "map": {"load": "column 2"},
        "unit": {"load": "kN"},
    }
    assert "only the number of its columns" in read(BODY, saved=(LogChoice.build(source, "a"),)).warnings
    assert '"Load" in kN, but it is read in kip' in read(lines(), unit={"load": "kip"}).warnings


GAPS = [row.replace(",0.1,", ",,") if at % 7 else f"{row}," for at, row in enumerate(BODY)]


@pytest.mark.parametrize("rows", [*FORMS.values(), [",".join(HEAD), *GAPS]], ids=[*FORMS, "gaps"])
def test_the_quick_parser_reads_what_the_careful_one_does(tmp_path, monkeypatch, rows):
    (path := tmp_path / "log.txt").write_text("\n".join(rows), "utf-8")
    tables = []
    monkeypatch.setattr(parser, "QUICK_FROM", 100)
    for after in (0, 10**9):
        monkeypatch.setattr(parser, "QUICK_AFTER", after)
        tables.append(read_table(path, Options()))
    np.testing.assert_array_equal(*(np.vstack(list(table.chunks())) for table in tables))
    assert vars(tables[0].ledger) == vars(tables[1].ledger)


@pytest.mark.parametrize("noise", [0, 1])
def test_thinning_a_long_log_changes_no_finding(tmp_path, monkeypatch, noise):
    time, chance = np.arange(0, 4000, 1 / 30), np.random.default_rng(0)
    load = np.interp(time, (0, 1500, 1500.1, 1600, 3900, 3900.1), (0, 42, 33, 43, 290, 5))
    crack = np.where(time > 1500, load / 100, 0) + 0.1 * (time > 1700)
    columns = [time, load, time / 400, crack] + noise * chance.normal(0, 1, (4, len(time))) * [
        [0],
        [0.05],
        [0.001],
        [0.001],
    ]
    np.savetxt(path := tmp_path / "log.csv", columns.T, "%.4f", ",", header=",".join(HEAD), comments="")
    opened = open_any(path, Options(SPECIMEN))
    whole = opened.evaluation().result()
    monkeypatch.setattr("daq.analysis.analyzer.TRACE_FRAMES", (4096, 4096))
    thinned = opened.evaluation().result()
    for result in (whole, thinned):
        found = [result[key][part] for key in ("first_crack", "failure") for part in ("time_s", "load_kN")]
        assert found == pytest.approx([1500, 42, 3900, 290], rel=0.003)
    assert thinned["kb"]["value"] == pytest.approx(whole["kb"]["value"], rel=0.0005)
    assert thinned["flags"] == whole["flags"] == ["gauge_slipped"]
