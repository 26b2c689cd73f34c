"""Inputs that are small on disk and vast in memory, and a disk that fills up."""

import subprocess
import sys

import pytest
import xlsxwriter

from daq.errors import InputError
from daq.files.specimen import Specimen
from daq.logs.formats import workbook
from tests.logs.test_forms import CLEAN, EXPECTED, HEAD, essentials

resource = pytest.importorskip("resource", reason="the limits of a process are set as on POSIX")


def limited(what, most, *arguments):
    return subprocess.run(
        [sys.executable, "-m", "daq", *map(str, arguments)],
        preexec_fn=lambda: resource.setrlimit(what, (most, most)),
        capture_output=True,
        text=True,
        check=False,
    )


def book_with(path, stray=None):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet("Curve")
        for at, column in enumerate(CLEAN):
            sheet.write_column(0, at, [HEAD[at], *column])
        if stray:
            sheet.write(stray, 999)
    return path


@pytest.mark.parametrize("stray", ["B1048576", "XFD1048576"])
def test_a_stray_cell_far_below_is_left_out_within_a_gigabyte(tmp_path, monkeypatch, stray):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    done = limited(resource.RLIMIT_DATA, 10**9, "analyze", book_with(tmp_path / "a.xlsx", stray))
    assert "800 rows read, 1 left out" in done.stderr
    assert "(row 1048576)" in done.stderr
    assert "109.75 kN" in done.stdout


def test_a_large_workbook_is_streamed_to_the_same_result(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "IN_MEMORY", 10)
    assert essentials(book_with(tmp_path / "a.xlsx")) == EXPECTED


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("count = " + "9" * 5000, "a number of hundreds of digits"),
        ("count = 0x" + "f" * 5000, "a number of hundreds of digits"),
        ("a." * 30_000 + "b = 1", "a key with over 50 dots"),
        ("[" + '"a" . ' * 30_000 + "b]", "a key with over 50 dots"),
        ("x = {" + "a." * 30_000 + "b = 1}", "a key with over 50 dots"),
    ],
    ids=["integer", "hexadecimal", "key", "table", "inline"],
)
def test_absurd_toml(tmp_path, line, message):
    (path := tmp_path / "beam.toml").write_text(f'id = "B"\n{line}\n')
    with pytest.raises(InputError, match=f"line 2: has {message}"):
        Specimen.load(path)


@pytest.mark.parametrize("most", [2000, 9000])
@pytest.mark.parametrize(
    ("command", "name"), [("export", "a.xlsx"), ("export", "a.csv"), ("report", "a.xlsx")]
)
def test_no_room_to_write(tmp_path, aci_test, command, name, most):
    done = limited(resource.RLIMIT_FSIZE, most, command, aci_test.path, "--out", tmp_path / name)
    assert (done.returncode, done.stderr.count("\n"), "Make room" in done.stderr) == (2, 1, True), done.stderr
    assert not list(tmp_path.iterdir())
