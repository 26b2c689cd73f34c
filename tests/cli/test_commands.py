import csv
import json
import sys

import psutil
import pytest

from daq.analysis.evaluation import evaluate_recording
from tests.beams import DATA, QUICK
from tests.logs.test_forms import lines
from tests.programs import Program, alive, answer, eventually, kbdaq

RUN = ("run", "G2-25-1", "--headless", "--method", QUICK)


def test_run_analyze_and_export_agree(tmp_path):
    result = answer(*RUN, "--speed", "max", "--seed", 3, "--out", tmp_path / "a.mcap")
    assert (result["outcome"], result["kb"]["gauge"]) == ("completed", "crack1")
    assert result == answer("analyze", tmp_path / "a.mcap")
    assert f"{result['kb']['value']:.3f}" in kbdaq("analyze", tmp_path / "a.mcap").stdout
    assert answer("analyze", tmp_path / "a.mcap", "--at", "171 MPa")["kb"]["bar_stress_MPa"] == pytest.approx(
        171
    )
    assert answer("analyze", tmp_path / "a.mcap", "--microscope", "0.3 mm")["kb"]["step"] == "precrack"
    kbdaq("export", tmp_path / "a.mcap", "--out", tmp_path / "a.csv")
    with (tmp_path / "a.csv").open() as file:
        assert len(list(csv.DictReader(file))) == result["samples"]
    again = answer("analyze", tmp_path / "a.csv", "--specimen", "G2-25-1")
    assert again["kb"]["value"] == pytest.approx(result["kb"]["value"], rel=1e-6)
    assert again["first_crack"]["load_kN"] == pytest.approx(result["first_crack"]["load_kN"], rel=0.005)
    assert "crack3" not in str(again)  # the widths at the face are no further gauges
    assert (
        answer("design", "G2-25-1", "--moment", "20 kNm", "--kb", tmp_path / "a.mcap")["kb"]
        == result["kb"]["value"]
    )
    assert answer("amend", tmp_path / "a.mcap", "--exclude", "dropped")["excluded"] == "dropped"
    assert "never overwritten" in kbdaq(*RUN, "--out", tmp_path / "a.mcap", status=2).stderr


def test_an_imported_log_gives_the_logs_own_result(tmp_path):
    (tmp_path / "log.csv").write_text("\n".join(lines()))
    options = (
        "--specimen",
        "G2-25-1",
        "--microscope",
        "0,12 mm",
        "--at",
        "0.5 mm",
        "--map",
        "load=Load (kN)",
    )
    direct = kbdaq("analyze", tmp_path / "log.csv", *options, "--json")
    kbdaq("import", tmp_path / "log.csv", *options, "--out", tmp_path / "a.mcap")
    assert answer("analyze", tmp_path / "a.mcap") == json.loads(direct.stdout)
    assert (json.loads(direct.stdout)["outcome"], "load = Load [kN]" in direct.stderr) == ("imported", True)


def test_the_files_from_init_work(tmp_path):
    kbdaq("init", tmp_path / "lab")
    assert (
        "56.89 kN"
        in kbdaq("plan", tmp_path / "lab/specimen.toml", "--method", tmp_path / "lab/method.toml").stdout
    )
    assert "exists already" in kbdaq("init", tmp_path / "lab", status=2).stderr
    assert "sim: ready" in kbdaq("check").stdout
    assert "Largest spacing" in kbdaq("design", "B1", "--moment", "15 kN*m").stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["plan", "G2-52"], "Did you mean"),
        (["plan", "G2-25", "--kb", "nan"], "--kb"),
        (["design", "B1", "--moment", "25"], "--moment"),
        (["design", "B1", "--moment", "2500 kNm"], "enlarge the section"),
        (["run", "G2-25", "--speed", "fast"], "--speed"),
        (["run", "G2-25", "--mqtt", "broker"], "--mqtt"),
        (["analyze", "missing.csv"], "missing.csv: cannot be read"),
        (["analyze", DATA], "cannot be read"),
        (["analyze", DATA / "format-1/recording.mcap", "--at", "soon"], "--at"),
        (["export", DATA / "format-1/recording.mcap", "--out", "a.doc"], ".csv"),
        (["report", DATA / "quick.toml", "--out", "a.pdf"], "kbdaq import"),
    ],
)
def test_bad_input_gets_one_message(tmp_path, arguments, message):
    done = kbdaq(*arguments, status=2, cwd=tmp_path)
    assert (message in done.stderr, done.stderr.count("\n"), done.stdout, list(tmp_path.iterdir())) == (
        True,
        1,
        "",
        [],
    )


def test_a_cp1252_console_is_no_obstacle():
    done = kbdaq(
        "analyze",
        DATA / "mccallum-2013-beam-B1.csv",
        "--map",
        "load=β",
        status=2,
        env={"PYTHONIOENCODING": "ascii"},
    )
    assert 'no column "?"' in done.stderr


def test_after_kill_9_the_recording_opens_and_says_so(tmp_path):
    with Program(*RUN, "--out", tmp_path / "a.mcap") as running:
        eventually(lambda: "Step: precrack" in running.said)
        control = running.controls[0]
        control.kill()
        running.process.kill()
        eventually(lambda: not alive(control))
    done = kbdaq("analyze", tmp_path / "a.mcap", "--json")
    assert (json.loads(done.stdout)["outcome"], "breaks off" in done.stderr) == ("interrupted", True)
    assert json.loads(done.stdout)["steps"][0]["name"] == "precrack"


@pytest.mark.skipif(sys.platform != "linux", reason="limits the size of a running process's files")
def test_a_full_disk_ends_the_test_and_keeps_what_was_written(tmp_path):
    with Program(*RUN, "--speed", 5, "--out", tmp_path / "a.mcap") as running:
        eventually(lambda: "Step: precrack" in running.said)
        size = (tmp_path / "a.mcap").stat().st_size + 50_000
        running.controls[0].rlimit(psutil.RLIMIT_FSIZE, (size, size))
        assert running.process.wait(60) == 1
        assert "the recording cannot be written" in running.said
    assert evaluate_recording(tmp_path / "a.mcap").result()["samples"] > 600
