"""What the column picker is told of a file that is to be followed."""

import pytest

from daq.errors import InputError
from daq.laboratory import new_tests
from daq.laboratory.folder import DataFolder
from daq.progress import unheard


@pytest.fixture
def preview(tmp_path):
    def of(data, **choices):
        (path := tmp_path / "log.txt").write_bytes(data)
        asked = new_tests.FollowedFile(log=str(path), **choices)
        return new_tests.preview(DataFolder(tmp_path / "data"), asked, unheard)

    return of


@pytest.mark.parametrize("data", [b"", b"Time;Lo", b"Beam seven\n", b"TDSm"])
def test_a_file_with_no_header_yet_is_waited_for(preview, data):
    found = preview(data)
    assert ("waiting" in found, "columns" in found, "problem" in found) == (True, False, False)


@pytest.mark.parametrize(
    "text", ["Beam 7\n\nZeit\tKraft\tWeg\r\ns\tkN\tmm\r\n", "Zeit [s];Kraft [kN];Weg [mm];\n"], ids=range(2)
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_header_alone_gives_the_columns(preview, text, encoding):
    found = preview(text.encode(encoding))
    assert (found["roles"], found["rows"]) == ({"time": "Zeit", "load": "Kraft", "stroke": "Weg"}, [])
    assert "no rows yet" in found["waiting"]


def test_a_preamble_with_a_number_is_waited_for(preview):
    assert "only its preamble" in preview(b"Width;200\n")["waiting"]


def test_one_row_keeps_the_clock_among_the_roles(preview):
    assert preview(b"Time [s],Load [kN]\n0,0\n")["roles"] == {"time": "Time", "load": "Load"}


def test_a_workbook_is_refused_before_it_is_followed(preview):
    with pytest.raises(InputError, match="is a workbook"):
        preview(b"PK\x03\x04")
