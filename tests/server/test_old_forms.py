"""Forms that were open for a while, late replies, and what must not carry over from one beam to the next."""

import shutil
import tomllib

from playwright.sync_api import expect

from daq.files.specimen import Specimen
from tests.beams import LAB
from tests.server.test_browser import press
from tests.server.test_series_page import tab


def test_two_tabs_change_one_beam(server, visit, data):
    details = {"notes": "honeycombed", "photographs": ["photographs/one.jpg"], "client": "Bar Works"}
    beam = Specimen.load("G2-25-1").source | {"id": "K-1", "details": details}
    server.http.post("api/specimens", json={"specimen": beam}).raise_for_status()
    first, second = visit(server.link), visit(server.link)
    for page, series in ((first, "newer"), (second, "older")):
        tab(page, "Beams")
        press(page, "Change K-1")
        page.locator("#beam-editor").get_by_label("Series", exact=True).fill(series)
    first.get_by_role("button", name="Save", exact=True).dblclick()
    expect(first.locator("#library")).to_contain_text("newer")
    second.get_by_role("button", name="Save", exact=True).click()
    expect(second.locator(".outdated")).to_contain_text("seriesnewerolder")
    press(second, "Take the saved values")
    expect(second.locator("#beam-editor").get_by_label("Series", exact=True)).to_have_value("newer")

    press(first, "Copy K-1")
    first.get_by_role("button", name="Save", exact=True).click()
    expect(first.locator("#library")).to_contain_text("K-2")
    assert tomllib.loads((data / "specimens" / "K-2.toml").read_text())["details"] == {"client": "Bar Works"}


def test_one_series_report_takes_nothing_from_another(server, visit, data, tested_beams):
    shutil.copytree(tested_beams, data, dirs_exist_ok=True)
    page = visit(server.link)
    tab(page, "Series")
    series = page.locator("#page-series").get_by_label("Series", exact=True)
    series.select_option("A (simulated)")
    expect(page.locator("#statistics")).to_contain_text("From 2 of 2 beams")
    page.get_by_label("Customer").fill("Bar Works")
    page.get_by_label("Sampling").fill("by the customer")
    page.get_by_label("Authorised by").select_option(LAB["signatories"][0]["name"])
    press(page, "Issue the report")
    page.get_by_role("button", name="Yes, issue it").dblclick()
    expect(page.locator("#report")).to_contain_text("Issued, and kept")
    expect(page.get_by_label("It replaces")).not_to_have_value("")

    server.http.post("api/tests/A-2.mcap/amend", json={"excluded": "dropped"}).raise_for_status()
    expect(page.locator("#statistics")).to_contain_text("From 1 of 2 beams")
    expect(page.locator("#issued")).to_contain_text("Amended since: A-2")

    series.select_option("B (simulated)")
    expect(page.locator("#statistics")).to_contain_text("From 1 of 1 beam")
    for label in ("Customer", "Sampling"):
        expect(page.get_by_label(label)).to_have_value("")
    expect(page.get_by_label("It replaces")).to_have_count(0)
    assert len(list(data.glob("reports/*.pdf"))) == 1


def test_a_late_reply_leaves_the_follow_form_as_it_was_typed(server, visit):
    page, held = visit(server.link), []
    expect(page.locator("#plan")).to_contain_text("Cracks at")
    page.route("**/api/catalogue", lambda route: held.append(route), times=1)
    with page.expect_request("**/api/catalogue"):
        tab(page, "Follow a file")
    tab(page, "Past tests")
    tab(page, "Follow a file")
    page.get_by_label("The file's whole path").fill("typed.csv")
    with page.expect_response("**/api/catalogue") as late:
        held[0].continue_()
    late.value.finished()
    page.evaluate("fetch('api/state')")
    expect(page.get_by_label("The file's whole path")).to_have_value("typed.csv")


def test_each_trainee_has_a_drill_and_none_is_among_the_tests(server, visit):
    pages = [visit(server.link) for _ in range(2)]
    for page in pages:
        tab(page, "Training")
        press(page, "Start drill")
        expect(page.locator("#tags")).to_contain_text("DRILL")
    pages[0].keyboard.press("Escape")
    expect(pages[0].locator("#state")).to_have_text("Stopped", ignore_case=True)
    expect(pages[1].get_by_role("button", name="Zero the channels")).to_be_enabled()
    expect(pages[1].locator("#state")).not_to_have_text("Stopped", ignore_case=True)
    assert (server.state()["state"], server.http.get("api/tests").json()) == ("idle", [])
    server.begin()
    expect(pages[1].locator("#tags")).to_contain_text("A real test has begun")


def test_a_new_test_asks_about_a_beam_that_has_changed_and_about_an_unsent_note(server, visit):
    beam = Specimen.load("G2-25-1").source | {"id": "K-1"}
    server.http.post("api/specimens", json={"specimen": beam}).raise_for_status()
    page = visit(server.link)
    expect(page.locator("#plan")).to_contain_text("Cracks at")
    stronger = {"specimen": beam | {"concrete": {"strength": "50 MPa"}}, "was": "K-1"}
    server.http.post("api/specimens", json=stronger).raise_for_status()
    press(page, "Connect the rig")
    press(page, "Take the library's values")
    expect(page.get_by_label("Cylinder strength")).to_have_value("50 MPa")
    press(page, "Connect the rig")
    page.get_by_label("Note", exact=True).fill("not sent")
    press(page, "Finish")
    expect(page.locator("#controls")).to_contain_text("The note that you typed has not been added")


def test_a_tab_keeps_its_units_and_its_way_back_and_knows_of_a_closed_drill(server, visit):
    page = visit(server.link)
    tab(page, "Beams")
    page.evaluate("localStorage.setItem('units', 'US')")  # as a switch in another tab does
    page.go_back()
    expect(page.locator("#plan")).to_contain_text("45.5 kN")
    page.goto(f"{server.url}?drill=closed")
    expect(page.locator("#alarm")).to_contain_text("This drill has been closed")
