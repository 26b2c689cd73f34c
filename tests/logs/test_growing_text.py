"""A text log that is followed while it is written must give what the import gives afterwards."""

import errno
import tracemalloc
from pathlib import Path
from random import Random

import numpy as np
import psutil
import pytest

from daq.errors import InputError
from daq.events.samples import Block
from daq.logs.following.growing import Begun, GrowingLog, Rows, Waiting, Why
from daq.logs.formats import sources, table
from daq.logs.options import Options
from tests.logs.test_forms import BODY, CLEAN, CRACK, FORMS, HEAD, LOAD, SPECIMEN, STROKE, TIME, lines
from tests.logs.writer import Followed, imported, pieces


@pytest.fixture
def path(tmp_path):
    return tmp_path / "log.txt"


def encoded(rows, encoding="utf-8", end="\n"):
    return (end.join(rows) + end).encode(encoding)


def small_at_first(at):
    return 40 if at < 500 else 3000


def ramp(start, stop):
    return [f"{row / 10},{row / 100},{row / 1000},{row / 5000}" for row in range(start, stop)]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_cut_at_random(path, form):
    followed = Followed(path, Options(SPECIMEN))
    followed.write_all(pieces(encoded(FORMS[form]), Random(form), small_at_first)).assert_as_imported()
    assert followed.rows == 800


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_a_byte_at_a_time(path, encoding, end):
    followed = Followed(path).write_all(
        pieces(encoded(FORMS["micrometres"][:13], encoding, end), Random(0), 1)
    )
    followed.assert_as_imported()
    assert (followed.rows, followed.begun.setup.names[-1]) == (12, "crack1")


def untidy(random):
    """A log with the faults of real ones, in random places."""
    gap, mark = random.choice([(",", "."), (";", ","), ("\t", ","), ("\t", "."), (" ", ".")])
    head = [gap.join(["Time", "Load", "Stroke", "Crack", "Marker"]), gap.join(["s", "kN", "mm", "mm", "V"])]
    other = [gap.join("ABCDE"), *(gap.join([str(n)] * 5) for n in range(random.randint(1, 150)))]
    rows = random.choice([[], ["Specimen B-1", f"Width{gap}200"], [*other, ""]]) + head
    time, moves, faults = 0.0, random.randint(0, 400), random.choice([0.0, 0.02, 0.2])
    for row in range(random.randint(40, 300)):
        time += 0.5
        cells = [f"{v:.4g}".replace(".", mark) for v in (time, row / 7, row / 90, row / 800, row > moves)]
        match random.randrange(11) if random.random() < faults else None:
            case 0:
                rows += ["", "Data Acquisition", *head]
            case 1:
                rows.append("Paused at 20 °C")
            case 2:
                cells = cells[: random.randint(1, 4)]
            case 3:
                cells[random.randrange(5)] = random.choice(["", "NaN", "-1000000", "oops"])
            case 4:
                time -= 1.5 * (time > 10)
            case 5:
                rows += ["", *other[:4], "", *head]
            case 6:
                rows.append("")
        rows.append(gap.join(cells))
    rows += random.choice([[], ["", *other], [gap.join(cells[:2])]])
    return encoded(rows, random.choice(["utf-8", "cp1252", "utf-16"]), random.choice(["\n", "\r\n"]))


@pytest.mark.parametrize("seed", range(60))
def test_untidy_logs_cut_at_random(path, monkeypatch, seed):
    """Small limits bring the end of the search, and the edges of the import's chunks, into a short file."""
    random = Random(seed)
    monkeypatch.setattr(sources, "LOOKED_AT", random.choice([200, 3000]))
    monkeypatch.setattr(table, "CELLS_AT_ONCE", random.choice([20, 60_000]))
    data, followed = untidy(random), Followed(path)
    parts = pieces(data, random, random.choice([200, 2000]))
    whole = path.with_name("whole.txt")
    whole.write_bytes(data)
    try:
        imported(whole, Options())
    except InputError:
        with pytest.raises(InputError):
            followed.write_all(parts).log.finished()
    else:
        followed.write_all(parts).assert_rows_as_imported()


def test_it_says_what_it_waits_for(path):
    followed = Followed(path)
    assert followed.poll() == Waiting(f"{path} is not there yet.", grew=False)
    assert followed.write("") == Waiting(f"{path} is empty.", grew=False)
    assert followed.write("Time (s),Lo") == Waiting(f"{path} has no whole line yet.", grew=True)
    assert followed.write("ad (kN)\n0,-0.7") == Waiting(f"{path} has only a header so far.", grew=True)
    assert followed.write("9\n1,-2\n").why is Why.FIRST
    assert followed.poll() == Waiting(f"{path} has no new row.", grew=False)
    assert followed.write("2,-3") == Waiting(f"{path} has no new row.", grew=True)
    assert isinstance(followed.write(".5\n"), Rows)
    assert Block.join(followed.blocks).values.tolist() == [[-790, -2000, -3500]]


def test_a_locked_file_loses_no_row(path, monkeypatch):
    followed = Followed(path).write_lines(lines()[:100], 100)
    path.write_bytes(encoded(lines()))

    def locked(*_):
        raise PermissionError(errno.EACCES, "Permission denied")

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", locked)
        assert "is locked" in followed.poll().why
    assert isinstance(followed.poll(), Rows)
    followed.assert_as_imported()


def test_a_full_disk_under_the_spool_loses_no_row(path, monkeypatch):
    followed = Followed(path).write_lines(lines()[:100], 100)

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(table.Table, "append", full)
        assert "No space left" in followed.write(encoded(lines()[100:])).why
    followed.poll()
    followed.assert_as_imported()


def test_the_file_is_closed_between_polls_and_not_needed_for_the_blocks(path):
    path.write_bytes(encoded(lines()))
    begun = GrowingLog(path, Options()).poll()
    assert str(path) not in [file.path for file in psutil.Process().open_files()]
    path.unlink()
    assert [sum(map(len, begun.blocks)) for _ in range(2)] == [800, 800]


def test_blocks_stay_as_they_were_when_more_rows_come(path):
    followed = Followed(path)
    polled = [followed.write(encoded(part)) for part in (lines()[:101], lines()[101:301], lines()[301:])]
    assert [sum(map(len, each.blocks)) for each in polled] == [100, 200, 500]
    followed.assert_as_imported()


@pytest.mark.parametrize(
    "other",
    [lines()[:50], lines(head=("Zeit (s)", *HEAD[1:])), [*lines()[:350], *ramp(2000, 2600)]],
    ids=["shorter", "other first bytes", "longer, with the same first bytes"],
)
@pytest.mark.parametrize("between", ["nothing", "missing", "empty"])
def test_a_replaced_file(path, other, between):
    followed = Followed(path).write_lines(lines()[:400], 400)
    if between != "nothing":
        path.unlink()
        assert isinstance(followed.poll() if between == "missing" else followed.write(""), Waiting)
    path.write_bytes(encoded(other))
    assert followed.poll().why is Why.REPLACED
    followed.assert_as_imported()


def test_a_file_replaced_before_its_first_row_is_the_first(path):
    followed = Followed(path).write_lines(["A long preamble of another test"])
    path.write_bytes(encoded(lines()))
    assert followed.poll().why is Why.FIRST


def test_a_file_that_comes_back_unchanged_goes_on(path):
    followed = Followed(path).write_lines(lines()[:400], 400)
    path.unlink()
    assert isinstance(followed.poll(), Waiting)
    assert isinstance(followed.write(encoded(lines())), Rows)
    followed.assert_as_imported()


def test_a_column_that_first_moves_after_the_search_has_ended(path):
    rows = [f"{row},{row / 10},{int(row >= 3500)}" for row in range(4000)]
    followed = Followed(path).write_lines(["Time (s),Load (kN),Marker", *rows], 500)
    followed.assert_as_imported()
    assert (followed.revisions, followed.begun.setup.names) == ([3999], ["load", "Marker"])


def test_a_later_table_that_outgrows_the_first(path):
    rows = [*lines()[:200], "", "Zeit (s),Kraft (N),Weg (mm),Riss (mm)", *ramp(0, 201)]
    followed = Followed(path).write_lines(rows, 3)
    followed.assert_as_imported()
    assert followed.rows == 201


def test_a_code_page_that_shows_late(path):
    rows = ["Time (s),Load (kN),Stroke (mm),Crack (mm)", *ramp(0, 4000), "20 °C", *ramp(4000, 4100)]
    followed = Followed(path).write_all(pieces(encoded(rows, "cp1252"), Random(1), 30_000))
    followed.assert_as_imported()
    assert followed.begun.account[0].startswith("cp1252")


@pytest.mark.parametrize("seed", range(5))
def test_noise_turns_no_sign_and_a_crack_does_at_once(path, seed):
    noise = np.random.default_rng(seed).normal(size=(4, 900))
    row = np.arange(900)
    load = -np.maximum(row - 300, 0) * 0.05 + 0.01 * noise[0]
    crack = -np.where(row >= 700, row / 5000, 0) + 0.001 * noise[1]
    columns = (row / 5, load, -load / 40 + 0.001 * noise[2], crack, 0.001 * noise[3])
    followed = Followed(path).write_lines(lines(columns, (*HEAD, "Deflection (mm)")), 10)
    followed.assert_rows_as_imported()
    signs = {column.name: column.points[1][1] for column in followed.begun.setup.columns}
    assert signs == {"load": -1, "stroke": 1, "crack1": -1, "deflection": 1}
    *for_load, for_crack = followed.revisions
    assert (len(for_load) <= 1, all(300 < rows < 330 for rows in for_load)) == (True, True)
    assert 700 < for_crack < 740


def test_a_rate_misjudged_from_the_first_rows_is_revised(path):
    followed = Followed(path).write_lines(
        ["Time (s),Load (kN)", "-5,0", *(f"{n / 10},{n}" for n in range(1, 60))]
    )
    followed.assert_as_imported()
    assert followed.begun.setup.rate == pytest.approx(10)


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        (lines((TIME, LOAD + 3, STROKE + 1, np.where(TIME < 40, np.nan, CRACK))), Options(zero=True)),
        (lines(CLEAN[1:], HEAD[1:]), Options(rate=4.0)),
        (lines((TIME, LOAD / 2, STROKE, CRACK)) + lines(), Options(part=1)),
        (lines((TIME, LOAD / 2, STROKE, CRACK)) + lines(), Options(part=2)),
        (BODY, Options(map={"time": "#1", "load": "#2"}, unit={"load": "kN"})),
        (["Time (s);Load (N)", *(f"{n};{n},500" for n in range(1, 99))], Options(decimal=".")),
        (lines(), Options(SPECIMEN, tension_face=("crack1",), encoding="cp1250", name="B-1.csv")),
    ],
    ids=["zero", "rate", "part 1", "part 2", "map and unit", "decimal", "gauge"],
)
def test_options(path, rows, options):
    Followed(path, options).write_all(pieces(encoded(rows), Random(0), small_at_first)).assert_as_imported()


def test_finished_finds_the_steps_and_takes_the_microscope(path):
    followed = Followed(path, Options(SPECIMEN, microscope=0.21)).write_lines(lines(), 50)
    steps = followed.log.finished().evaluation().result()["steps"]
    assert [step["name"] for step in steps] == ["precrack", "unload", "hold", "reload"]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (b"PK\x03\x04", Options(), "is a workbook.*write text or TDMS"),
        (bytes(range(256)) * 20, Options(), "binary file.*Export it"),
        (b"x" * 200_000, Options(), "line 1: longer than the limit"),
        (encoded([";".join(["1"] * 5000)]), Options(), "limit of 1000 columns"),
        (encoded(["words"] * 3000), Options(), "no table of numbers"),
        (encoded(lines()), Options(map={"load": "Lod"}), 'no column "Lod". Did you mean "Load"'),
        (encoded(lines()), Options(encoding="utf-9"), "--encoding.*not known"),
        (encoded(lines()), Options(encoding="utf-16"), "not text in that encoding|binary|longer"),
        (encoded(lines()), Options(tension_face=("crack2",)), "no crack gauge crack2"),
        (encoded(lines(head=("Time", "Load", *HEAD[2:]))), Options(), "has no unit.*--unit load=kN"),
        (encoded(lines() * 2), Options(), "holds 2 tests.*--part"),
        (
            encoded(["Time,Load", "s,kN", *(f"{n},{n}" for n in range(50)), "Time,Load", "s,N", "51,1"]),
            Options(),
            "units change",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_more_data_cannot_cure_is_refused_at_every_poll(path, data, options, message):
    path.write_bytes(data)
    log = GrowingLog(path, options)
    for _ in range(2):
        with pytest.raises(InputError, match=message):
            log.poll()


def test_a_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="is not a file"):
        GrowingLog(tmp_path, Options()).poll()


def test_at_needs_a_specimen(path):
    with pytest.raises(InputError, match="Add --specimen"):
        GrowingLog(path, Options(at="0.5 mm"))


@pytest.mark.parametrize(
    ("first", "then", "options", "hint"),
    [
        (["Peak (kN),Width (mm)", "9,8", "7,6", ""], lines(), Options(map={"load": "Load"}), "no column"),
        (["Time (s);Load (N)", *(f"{n};{n},500" for n in range(1, 99))], ["99;0,5"], Options(), "--decimal"),
        (["Time (s),A (kN),B (kN)", *(f"{n},0,0" for n in range(99))], ["99,1,0"], Options(), "--map"),
        (["Time (s),Load (kN),Weg", *(f"{n},,1" for n in range(99))], ["99,1,1"], Options(), "no row has"),
        (lines(), lines(), Options(part=2), "test 2 has not begun"),
    ],
    ids=["results above", "thousands", "two still cells", "no load yet", "part"],
)
def test_what_more_data_can_cure_is_waited_for(path, first, then, options, hint):
    followed = Followed(path, options)
    assert hint in followed.write(encoded(first)).why
    assert isinstance(followed.write(encoded(then)), Begun)
    followed.assert_rows_as_imported()


def test_a_poll_of_a_long_file_reads_and_keeps_little(path, monkeypatch):
    followed = Followed(path).write_lines([",".join(HEAD), *ramp(0, 60_000)], 60_001)
    assert path.stat().st_size > sources.ENCODING_BYTES
    read, spooled, plain_open, plain_chunks = [], [], Path.open, table.Table.chunks

    class Counted:
        def __init__(self, *arguments):
            self.file = plain_open(*arguments)
            self.seek, self.fileno = self.file.seek, self.file.fileno

        def __enter__(self):
            return self

        def __exit__(self, *_):
            self.file.close()

        def read(self, size):
            read.append(size)
            return self.file.read(size)

    def chunks(self, *rows):
        for chunk in plain_chunks(self, *rows):
            spooled.append(len(chunk))
            yield chunk

    with path.open("ab", buffering=0) as file, monkeypatch.context() as patch:
        patch.setattr(Path, "open", lambda self, mode: Counted(self, mode))
        patch.setattr(table.Table, "chunks", chunks)
        file.write(encoded(ramp(60_000, 60_010)))
        assert isinstance(followed.poll(), Rows)
        assert (sum(read) < 20_000, sum(spooled)) == (True, 20)
        patch.undo()
        held = []
        tracemalloc.start()
        for start in range(60_010, 100_010, 2000):
            file.write(encoded(ramp(start, start + 2000)))
            assert isinstance(followed.log.poll(), Rows)
            held.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()
    assert held[-1] - held[0] < 300_000  # the 38 000 rows would take 1.2 MB
