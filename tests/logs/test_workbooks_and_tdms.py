"""Merged headings, formulas with no values, and TDMS files that are cut short."""

import openpyxl
import pytest
import xlsxwriter

from daq.errors import InputError
from daq.logs.formats.reading import read_table
from daq.logs.options import Options
from tests.logs.reading import Read
from tests.logs.test_forms import BODY, CLEAN, EXPECTED, HEAD, LOAD, SPECIMEN
from tests.logs.test_growing_tdms import CHANNELS, segments

HEADERS = {  # "<" is merged with the cell to its left
    "one unit for two": ["Time [s],Load [kN],Displacement [mm],<", ",,Stroke,Crack"],
    "only the unit": ["Time [s],Load [kN],[mm],<", ",,Stroke,Crack"],
    "names below": [",,Wege in mm,<", "Zeit [s],Kraft [kN],Kolbenweg,Riss"],
    "units among the names": ["Time,Load,Displacement (mm),<", "s,kN,Stroke,Crack"],
    "units in a third row": ["Time,Load,Displacement,<", ",,Stroke,Crack", "s,kN,mm,mm"],
    "units with the names": ["Time [s],Load [kN],Sensors,<", ",,Stroke [mm],Crack [mm]"],
    "gauges by name": ["Time [s],Load [kN],Crack width [mm],<", ",,LVDT 2,LVDT 1"],
    "repeated": ["Time [s],Load [kN],Travel [mm],Travel [mm]", ",,Stroke,Crack"],
    "under a title": ["Load test of beam 3,<,<,<", "Time [s],Load [kN],Travel [mm],<", ",,Stroke,Crack"],
    "only a title": ["Crack test in mm,<,<,<", ",".join(HEAD)],
    "groups that add nothing": ["Frame,<,Beam,<", ",".join(HEAD)],
}


def workbook(path, header, corner=0):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for top, row in enumerate((line.split(",") for line in header), corner):
            starts = [at for at, cell in enumerate(row) if cell != "<"]
            for left, right in zip(starts, [*starts[1:], len(row)], strict=True):
                if right - left > 1:
                    sheet.merge_range(top, corner + left, top, corner + right - 1, row[left])
                else:
                    sheet.write(top, corner + left, int(row[left]) if row[left].isdigit() else row[left])
        for at, column in enumerate(CLEAN):
            sheet.write_column(corner + len(header), corner + at, column)
    return Read(path, Options(SPECIMEN))


@pytest.mark.parametrize("header", HEADERS)
def test_a_header_of_two_rows(read, tmp_path, header):
    as_text = read([*(row.replace("<", "") for row in HEADERS[header]), *BODY], specimen=SPECIMEN)
    for found in (as_text, workbook(tmp_path / "a.xlsx", HEADERS[header], 2)):
        assert (found.essentials, "0 left out" in found.account) == (EXPECTED, True)


def test_gauges_that_are_only_numbered(read):
    account = read(["Time [s],Load [kN],Crack width [mm],", ",,1,2", *BODY]).account
    assert ("header 2" in account, "crack2 = Crack width 2 [mm]" in account) == (True, True)


@pytest.mark.parametrize("corner", [0, 2])
def test_a_merged_unit(tmp_path, corner):
    assert (
        workbook(tmp_path / "a.xlsx", ["Time,Load,Stroke,Crack", "s,kN,mm,<"], corner).essentials == EXPECTED
    )


def with_formulas(path, column, value=0):
    """XlsxWriter stores a 0 for a formula, and openpyxl nothing."""
    rows = [[*HEAD, "Spare"], *([*row, 0] for row in zip(*(each.tolist() for each in CLEAN), strict=True))]
    if value is None:
        book = openpyxl.Workbook()
        for number, row in enumerate(rows):
            book.active.append(
                [f"={cell}" if number and at in column else cell for at, cell in enumerate(row)]
            )
        book.save(path)
    else:
        with xlsxwriter.Workbook(path) as book:
            book.add_worksheet("Notes").write(0, 0, "Beam 3")
            sheet = book.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
                for at in column if number else ():
                    sheet.write_formula(number, at, f"={row[at]}", None, value and row[at])
    return Read(path, Options(SPECIMEN))


@pytest.mark.parametrize("value", [0, None])
def test_formulas_with_no_values(tmp_path, value):
    path = tmp_path / "a.xlsx"
    for columns in ([1], range(5)):
        with pytest.raises(InputError, match=r"hold no values. Open the workbook"):
            with_formulas(path, columns, value)
    assert '"Crack width" never changes, and some formulas' in with_formulas(path, [3], value).warnings
    spare = with_formulas(path, [4], value)
    assert (spare.essentials, spare.warnings) == (EXPECTED, "")


def test_formulas_with_values(tmp_path):
    found = with_formulas(tmp_path / "a.xlsx", range(5), True)
    assert (found.essentials, found.warnings) == (EXPECTED, "")


@pytest.mark.parametrize("apart", [False, True], ids=["together", "a segment for each channel"])
def test_a_tdms_file_cut_anywhere_keeps_its_channels(tmp_path, caplog, apart):
    parts, path = segments(rows=200, apart=apart), tmp_path / "a.tdms"
    data, whole = b"".join(parts), len(b"".join(parts[: len(parts) * 3 // 4]))
    for size in range(whole + 1, len(data), 53):
        path.write_bytes(data[:size])
        table = read_table(path, Options())
        assert (len(table.names), 600 <= table.rows < 800) == (3, True), size
        assert "cut short" in table.notes[0], size
    assert not caplog.records


def test_a_tdms_channel_of_another_length_costs_no_rows(tmp_path):
    path = tmp_path / "a.tdms"
    path.write_bytes(segments([(n, d[:600] if n == "Crack" else d, u) for n, d, u in CHANNELS], 800)[0])
    found = Read(path, Options())
    assert (found.figures, '"Crack" was not read' in found.warnings) == ((800, 399.5, LOAD.max()), True)
