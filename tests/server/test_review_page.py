"""The review of a past test, in real Chromium."""

import re
import shutil

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.analysis.test_corrections import imported
from tests.server.test_browser import press


def opened(visit, server):
    page = visit(server.link)
    press(page, "Past tests")
    page.locator("#tests").get_by_role("button", name="Open").click()
    expect(page.locator("#review figure")).to_have_attribute("aria-busy", "false")
    return page


def drag(page, start, across, down):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(start[0] + across, start[1] + down, steps=3)
    page.mouse.up()


def on_chart(page, across, down):
    box = page.locator("#review .handles").bounding_box()
    return box["x"] + across * box["width"], box["y"] + down * box["height"]


def sign(page):
    page.locator("#effect").get_by_label("Your name").fill("The engineer")
    page.locator("#effect").get_by_label("Why").fill("seen by eye")
    for box in page.locator("#effect").get_by_role("checkbox").all():
        box.check()
    page.get_by_role("button", name="Put it on record").dblclick()


def test_a_review_is_tried_saved_and_undone(data, server, visit):
    """The log's load rises by 0.5 kN/s for its first 100 s, and the record lasts 400 s."""
    imported(data, "beam")

    def about():
        return server.http.get("api/tests/beam.mcap/about").json()

    original, page, other = about()["result"], opened(visit, server), opened(visit, server)
    crack = page.get_by_label("Put the first crack at")
    press(page, "Load–time")
    crack.fill("9 h")
    expect(page.locator("#review .bad")).to_contain_text("outside the record")
    crack.fill("20 kN")
    expect(page.locator("#review-first_crack")).to_contain_text(re.compile(r"20\.0 kN\s*at 40\.0 s"))

    ring = page.get_by_role("slider", name="First crack mark")
    box = ring.bounding_box()
    drag(page, (box["x"] + box["width"] / 2, box["y"] + box["height"] / 2), 40, -40)
    dragged = float(crack.input_value().removesuffix(" s"))
    ring.press("ArrowRight")
    time = float(crack.input_value().removesuffix(" s"))
    assert 50 < dragged < time < 80

    page.locator("#review").get_by_role("button", name="Set aside", exact=True).click()
    drag(page, on_chart(page, 0.9, 0.5), 200, 0)
    began = float(page.get_by_label("From, s").input_value())
    page.get_by_text("Add a microscope reading").click()
    page.get_by_label("Width in the microscope").fill("0.13")
    expect(page.locator("#effect")).to_contain_text("microscope at crack1 0.130 mm")
    expect(page.locator("#effect")).to_contain_text("The peak goes from 109.8 kN to")
    assert about()["history"] == []
    sign(page)
    expect(page.locator("#stretches")).to_contain_text("By the engineer: seen by eye")
    saved = about()
    assert len(saved["history"]) == 1
    result = saved["result"]
    assert result["first_crack"] == {"time_s": time, "load_kN": pytest.approx(time / 2), "by": "engineer"}
    assert result["peak"]["load_kN"] == pytest.approx(10 + (began - 200) / 2, abs=0.6)
    assert result["corrections_mm"] == {"crack1": pytest.approx(0.03)}
    report = server.http.get("api/report.html", params={"file": "beam.mcap"}).text
    assert f"first crack {time / 2:.1f} kN (by the engineer)" in report
    assert "Readings set aside" in report

    other.get_by_role("button", name="There was no failure").click()
    expect(other.locator("#review .outdated")).to_contain_text("someone changed this test")

    press(page, "Undo the last review")
    sign(page)
    expect(page.locator("#chosen li")).to_have_count(2)
    undone = about()["result"]
    for key in ("first_crack", "peak", "set_aside"):
        assert undone[key] == original[key]


def test_a_zoom_fetches_the_samples_in_view(data, aci_test, server, visit):
    shutil.copyfile(aci_test.path, data / "beam.mcap")
    page = opened(visit, server)
    with page.expect_response(lambda reply: reply.status == 200 and spans_little(reply)) as zoomed:
        page.locator("#review-first_crack").get_by_role("button", name="at ").first.click()
        for _ in range(4):
            page.locator("#review .plot").press("+")
    assert np.diff(zoomed.value.json()["time_s"]) == pytest.approx(0.01)
    expect(page.get_by_role("slider", name="First crack mark")).to_be_visible()
    expect(page.get_by_role("slider", name="Failure mark")).to_be_hidden()


def spans_little(reply):
    """A slow answer comes by another address than the one that was asked."""
    times = "/api/" in reply.url and isinstance(body := reply.json(), dict) and body.get("time_s")
    return isinstance(times, list) and len(times) > 1 and times[-1] - times[0] < 8
