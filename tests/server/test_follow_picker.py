"""The columns of a followed file are chosen as those of an upload are."""

from playwright.sync_api import expect

from tests.server.test_browser import press
from tests.server.test_upload import OWN


def append(path, rows):
    with path.open("a") as file:
        file.write("".join(f"{row}\n" for row in rows))


def name_the_file(page, path):
    press(page, "Follow a file")
    page.get_by_label("The file's whole path").fill(str(path))
    return page.locator("#follow-preview")


def choose(preview, column, role, unit):
    preview.get_by_label(f"Role of {column}").select_option(role)
    preview.get_by_label(f"Unit of {column}").select_option(unit)
    expect(preview.locator("progress")).to_have_count(0)


def test_columns_are_chosen_while_the_file_comes_into_being(server, visit, tmp_path):
    page, log = visit(server.link), tmp_path / "beam 8.csv"
    preview = name_the_file(page, log)
    expect(preview).to_contain_text("It is not there yet")
    append(log, [])
    expect(preview).to_contain_text("It has no rows yet")
    append(log, OWN[:1])
    expect(preview.get_by_label("Role of Time")).to_have_value("time")
    choose(preview, "Cell <b>A</b>", "load", "kN")
    append(log, OWN[1:201])
    expect(preview).to_contain_text("200 rows read")
    choose(preview, "W", "crack1", "mm")
    expect(preview).to_contain_text("crack1 = W [mm]")
    press(page, "Follow this file")
    append(log, OWN[201:401])
    expect(page.locator("#load")).to_have_text("10.0")
    expect(page.locator("#source")).to_contain_text("crack1 = W [mm]")


def test_an_earlier_file_stands_in_for_one_that_is_not_there_yet(server, visit, tmp_path):
    page, log, earlier = visit(server.link), tmp_path / "new.csv", tmp_path / "old.csv"
    append(earlier, OWN)
    preview = name_the_file(page, log)
    preview.get_by_label("open an earlier file like it").set_input_files(earlier)
    choose(preview, "Cell <b>A</b>", "load", "kN")
    expect(preview).to_contain_text("800 rows read")
    press(page, "Follow this file")
    expect(page.locator("#prompt")).to_contain_text("is not there yet")
    append(log, [",".join(row.split(",")[::-1]) for row in OWN[:401]])  # a choice goes by the names
    expect(page.locator("#load")).to_have_text("10.0")
