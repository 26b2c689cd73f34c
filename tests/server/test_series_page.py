"""From casting day to an issued report, in real Chromium and US units."""

import re
import shutil
import statistics
import tomllib

import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.beams import QUICK
from tests.programs import Server, eventually
from tests.server.test_browser import finish_hold, press, put_on_record, start, type_reading
from tests.server.test_rig_page import downloaded

SHOWN = """() => {
  const visible = [...document.querySelectorAll("body *")].filter((e) => e.checkVisibility());
  const hidden = (e) => [e.value, e.placeholder, e.ariaLabel, e.src && decodeURIComponent(e.src)];
  return [document.body.innerText, ...visible.flatMap(hidden)].join(" | ");
}"""
CAPTIONS = """() => [...document.querySelectorAll("figcaption")].flatMap((caption) => {
  const box = (e) => e.getBoundingClientRect();
  const parts = [...caption.querySelectorAll("h2, select, button, .legend > span")];
  const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
    && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 1;
  const spoilt = (e) => box(e).right > box(caption.parentElement).right || e.scrollWidth > box(e).width + 1
    || [caption.nextElementSibling, ...parts].some((other) => other !== e && meet(box(e), box(other)));
  return parts.filter(spoilt).map((e) => e.textContent);
})"""


def only_in(page, system):
    others = r"\d ?(mm|kN|MPa|GPa)\b|, mm\b" if system == "US" else r"\d (in|kip|ksi)\b(?! (place|the|this))"
    found = []
    try:
        eventually(
            lambda: (
                not (found.append(re.findall(f".{{0,40}}(?:{others})", page.evaluate(SHOWN))) or found[-1])
            ),
            10,
        )
    except AssertionError:
        pytest.fail(f"not in {system} units: {found[-1]}")


def tab(page, name):
    page.locator("nav").get_by_role("button", name=name, exact=True).click()


@pytest.mark.long
def test_five_beams_in_us_units_to_an_issued_report(data, visit, tmp_path):
    (data / "methods").mkdir()
    shutil.copy(QUICK, data / "methods")
    Image.new("RGB", (800, 500), "grey").save(tmp_path / "beam.jpg")
    with Server("serve", "--data", data, "--speed", 20) as server:
        page = visit(server.link, 1024)
        expect(page.locator("#plan")).to_contain_text("Cracks at")
        press(page, "SI units")
        only_in(page, "US")

        tab(page, "Beams")
        press(page, "Enter a beam")
        sheet, plan = page.locator("#beam-editor"), page.locator("#beam-plan")
        expect(sheet.get_by_label("Bar's surface")).to_have_value("")
        expect(sheet).to_contain_text("Still as in the example G2-25-1: the cylinder strength")
        typed = {
            "Name": "K-1",
            "Series": "K",
            "Client": "Bar Works",
            "Bar lot": "L 77",
            "Cast on": "2020-03-01",
            "Diameter": "5/8 in",
        }
        for label, value in typed.items():
            sheet.get_by_label(label, exact=True).fill(value)
        expect(sheet.get_by_label("Area of one")).to_have_attribute("placeholder", "0.307 in²")
        expect(plan).to_contain_text("would avoid it")
        wide = plan.get_by_role("img").get_attribute("src")
        press(page, "Use that size")
        expect(plan).not_to_contain_text("would avoid it")
        assert plan.get_by_role("img").get_attribute("src") != wide
        sheet.get_by_label("Area of one").fill("0.79 in2")
        expect(plan).to_contain_text("has an area of about 0.307 in², not 0.790 in²")
        for label, value in {"Size": "#8", "Width": "8 in", "Height": "14 1/4 in"}.items():
            sheet.get_by_label(label, exact=True).fill(value)
        sheet.get_by_label("Photographs").set_input_files(tmp_path / "beam.jpg")
        expect(sheet.locator(".thumbnail img")).to_be_visible()
        only_in(page, "US")
        press(page, "US units")
        expect(sheet.get_by_label("Height")).to_have_value("361.9 mm")
        only_in(page, "SI")
        press(page, "SI units")
        press(page, "Save, and enter the next")
        expect(sheet.get_by_label("Name", exact=True)).to_have_value("K-2")
        sheet.get_by_role("button", name="Save", exact=True).click()
        expect(page.locator("#library")).to_contain_text("K-2")
        kept = tomllib.loads((data / "specimens" / "K-1.toml").read_text("utf-8"))
        assert (kept["section"]["height"], kept["bars"]["size"], "area" in kept["bars"]) == (
            "14 1/4 in",
            "#8",
            False,
        )

        press(page, "Test K-1")
        page.locator("#page-new").get_by_label("Method").select_option("quick")
        results, widths = [], []
        for number in range(1, 6):
            expect(page.locator("#page-new").get_by_label("Name", exact=True)).to_have_value(f"K-{number}")
            press(page, "Connect the rig")
            expect(page.locator("#title")).to_contain_text(f"K-{number}")
            only_in(page, "US")
            start(page)
            expect(page.locator("#task")).to_contain_text("simulated view, in")
            only_in(page, "US")
            widths.append(server.state()["eyepiece_mm"]["crack1"] / 25.4)
            type_reading(page, f"{widths[-1] + 0.003 * (number == 2):.4f}")
            finish_hold(page)
            expect(page.locator("#state")).to_have_text("Completed")
            press(page, "Finish")
            press(page, "Yes, close it")
            results.append(server.until(over=True))
            only_in(page, "US")
            assert page.evaluate(CAPTIONS) == []
            press(page, "Next beam")

        tab(page, "Series")
        page.locator("#page-series").get_by_label("Series", exact=True).select_option("K (simulated)")
        expect(page.locator("#statistics")).to_contain_text("From 5 of 5 beams")
        press(page, "Open K-2")
        page.get_by_label("Right microscope reading").fill("0.032")
        press(page, "Show the effect")
        expect(page.locator("#effect")).to_contain_text("drops out of its series")
        expect(page.locator("#effect")).to_contain_text("far from 0.0320 in")
        page.get_by_label("Right microscope reading").fill(f"{widths[1]:.4f}")
        put_on_record(page, "Show the effect")
        expect(page.locator("#chosen")).to_contain_text(
            re.compile(r'by "The engineer": microscope .* in. Reason: "a slip of the pen". k_b goes from')
        )
        only_in(page, "US")
        tab(page, "Series")
        press(page, "Open K-4")
        expect(page.locator("#chosen h2").first).to_contain_text("K-4")
        held = []
        page.route("**/amend", lambda route: held.append(route), times=1)
        page.get_by_label("Exclude, because").fill("a first thought")
        press(page, "Show the effect")
        page.get_by_label("Exclude, because").fill("honeycombing at the notch")
        eventually(lambda: page.evaluate("1") and held)
        with page.expect_request_finished(lambda request: request.url.endswith("/amend")):
            held[0].continue_()
        page.evaluate("fetch('api/state').then((reply) => reply.text())")
        assert not page.locator("#effect").count(), "the effect of what is no longer on the page"
        put_on_record(page, "Show the effect")

        tab(page, "Series")
        expect(page.locator("#statistics")).to_contain_text("From 4 of 5 beams")
        values = [
            server.http.get(f"api/tests/{state['file']}/result").json()["kb"]["value"] for state in results
        ]
        mean = statistics.mean(values[:3] + values[4:])
        assert values[1] != results[1]["result"]["kb"]["value"]
        expect(page.locator("#statistics")).to_contain_text(f"Mean kb {mean:.2f} ± ")
        assert page.evaluate(CAPTIONS) == []
        lab = {
            "Laboratory's name": "Beam Laboratory",
            "Address": "1 Test Road\nSpringfield",
            "Signatory's name": "The engineer",
            "Signatory's role": "Head of testing",
        }
        for label, value in lab.items():
            page.locator("#laboratory").get_by_label(label, exact=True).fill(value)
        page.get_by_label("Logo").set_input_files(tmp_path / "beam.jpg")
        expect(page.locator("#laboratory .thumbnail img")).to_be_visible()
        press(page, "Save the laboratory's details")
        page.get_by_label("Authorised by").select_option("The engineer")
        press(page, "Issue the report")
        press(page, "Yes, issue it")
        expect(page.locator("#issued")).to_contain_text("K-1, K-2, K-3, K-4, K-5")
        only_in(page, "US")
        report = downloaded(page.locator("#issued"), "revision 1")
        expect(page.get_by_label("Why it is replaced")).to_be_visible()
        assert "Warning:" not in server.said
    for part in (
        f"Mean kb = {mean:.2f} ± ", "From 4 of 5 beams", "excluded: honeycombing at the notch",
        "Customer Bar Works", 'lot "L 77"', "Authorised by The engineer, Head of testing",
        'Reason: "a slip of the pen"', "Photograph: K-1.",
        "8.00 × 14.25 in", "SIMULATED DATA",
    ):  # fmt: skip
        assert part in report
    assert not re.search(r"\b(mm|kN|MPa|GPa)\b|helically", report)


def test_the_demo_ends_with_its_report_one_click_away(tmp_path, visit):
    with Server("demo", "--method", QUICK, "--speed", 10, "--out", tmp_path / "a.mcap", "--json") as server:
        page = visit(server.link)
        assert server.process.wait(120) == 0
    expect(page.locator("#alarm")).to_contain_text("The program has ended")
    assert "kb = 0.9" in downloaded(page, "The report")
    page.close()
    visit.errors[:] = [error for error in visit.errors if "WebSocket connection" not in error]
