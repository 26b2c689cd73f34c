"""The dashboard in real Chromium."""

import re
import sys

import pytest
from playwright.sync_api import expect

from tests.beams import QUICK, simulated
from tests.programs import Server, eventually

MARKUP = "<img src=x onerror=alert(1)><b>&amp;"


def press(page, name):
    page.get_by_role("button", name=name).first.click()


def start(page):
    expect(page.get_by_text("Every channel reads")).to_be_visible()
    press(page, "Zero the channels")
    press(page, "start the test")


def type_reading(page, text, where="yes"):
    page.get_by_label("Crack width at LVDT 1").fill(text)
    page.get_by_label("Where the crack is").select_option(where)
    press(page, "Enter")


def finish_hold(page):
    press(page, "LVDT 2 is mounted")
    expect(page.get_by_role("button", name="Resume")).to_be_disabled()
    page.get_by_label("All hands are clear").check()
    press(page, "Resume")


def put_on_record(page, button):
    press(page, button)
    page.locator("#effect").get_by_label("Your name").fill("The engineer")
    page.locator("#effect").get_by_label("Why").fill("a slip of the pen")
    for box in page.locator("#effect").get_by_role("checkbox").all():
        box.check()
    press(page, "Put it on record")
    expect(page.locator("#effect")).to_be_hidden()


@pytest.mark.long
def test_a_whole_test_from_the_form_to_the_report(server, visit, tmp_path):
    page = visit(server.link)
    page.get_by_label("Start from").select_option("G2-15")
    expect(page.locator("#plan")).to_contain_text("would avoid it")
    page.get_by_label("Name", exact=True).fill(MARKUP)
    page.get_by_label("Width", exact=True).fill("200")
    expect(page.locator("#plan")).to_contain_text("Width: '200' needs a number and a unit")
    page.get_by_label("Width", exact=True).fill("7.874 in")
    press(page, "Connect the rig")
    expect(page.get_by_role("button", name="start the test")).to_be_disabled()
    press(page, "Jog 0.5 mm towards")
    expect(page.locator("#reason")).to_contain_text("touched the beam")
    start(page)
    expect(page.locator("#flag")).to_contain_text("Provisional")
    expect(page.locator("#flag")).to_contain_text("jumped past the target")
    expect(page.locator("#state")).to_have_text("Your turn")

    page.reload()
    expect(page.locator("#title")).to_contain_text(MARKUP)
    assert server.state()["state"] == "waiting"
    type_reading(page, "3,8")
    expect(page.locator("#task")).to_contain_text("Is the reading right?")
    type_reading(page, f"{server.state()['eyepiece_mm']['crack1']:.3f}".replace(".", ","))
    expect(page.locator("#flag")).to_contain_text("The microscope changed it from")
    finish_hold(page)
    page.get_by_label("Note", exact=True).fill(MARKUP)
    press(page, "Add note")
    expect(page.locator("#events")).to_contain_text(f"Note: {MARKUP}")
    expect(page.locator("#state")).to_have_text("Completed")
    press(page, "Unload")
    eventually(lambda: (state := server.state())["load_kN"] < 1 and state["state"] == "completed")
    expect(page.get_by_role("button", name="Finish")).to_have_class("primary")
    press(page, "Finish")
    expect(page.locator("#result")).to_contain_text(f"{server.until(over=True)['result']['kb']['value']:.2f}")
    with page.expect_download() as download:
        page.get_by_role("link", name="PDF").click()
    assert download.value.path().read_bytes().startswith(b"%PDF")

    press(page, "Past tests")
    page.get_by_label("Search").fill("onerror completed")
    expect(page.locator("#tests")).to_contain_text(MARKUP)
    press(page, "Open")
    page.get_by_label("Exclude, because").fill("dropped")
    put_on_record(page, "Show the effect")
    expect(page.locator("#tests")).to_contain_text("excluded: dropped")
    assert page.locator("img[src=x]").count() == 0
    press(page, "New test")
    press(page, "Connect the rig")
    expect(page.locator("#state")).to_have_text("Setting up")


def test_stop_viewers_and_the_hand_over(server, visit):
    page = visit(server.link)
    press(page, "Connect the rig")
    page.get_by_label("Simulation speed").select_option("5")
    start(page)
    expect(page.locator("#state")).to_have_text("Precrack")
    viewer = visit(server.url, 390, 844)
    expect(viewer.locator("#seat")).to_contain_text("Watching only")
    expect(viewer.get_by_text("This page cannot stop the ram")).to_be_in_viewport()
    expect(viewer.locator("#stop")).to_be_hidden()
    assert viewer.evaluate("document.documentElement.scrollWidth") <= 390

    page.get_by_label("Note", exact=True).focus()
    page.keyboard.press("Escape")
    expect(viewer.locator("#state")).to_have_text("Stopped")
    second = visit(server.link)
    second.get_by_label("Your name").fill("second shift")
    press(second, "Take over")
    expect(page.locator("#seat")).to_contain_text("second shift is operating")
    expect(page.locator("#controls")).to_be_hidden()
    expect(viewer.locator("#events")).to_contain_text("second shift took over")


@pytest.mark.long
def test_the_forecast_units_theme_and_zoom(server, visit):
    server.begin()
    server.until(state="waiting")
    server.http.post("api/speed", json={"speed": 5})
    page = visit(server.url)
    expect(page.locator("#state")).to_have_text("Your turn")
    server.insist("resume", confirmed=True)
    expect(page.locator("#flag")).to_contain_text("0.71 mm, in about")
    server.insist("hold")
    expect(page.locator("#state")).to_have_text("Held")
    press(page, "SI units")
    press(page, "Dark")
    expect(page.locator("#load")).to_have_attribute("data-unit", "kip")
    expect(page.locator("#events")).to_contain_text(re.compile(r"First crack at [\d.]+ kip"))
    assert float(page.locator("#load").inner_text()) == pytest.approx(
        server.state()["load_kN"] / 4.448, abs=0.1
    )
    box, readings = page.locator(".u-over").first.bounding_box(), []
    left, top = box["x"] + 50, box["y"] + 50
    for drag in (True, False):
        page.mouse.move(left + 1, top)
        page.mouse.move(left, top)
        readings.append(page.locator(".plot output").first.inner_text())
        if drag:
            page.mouse.down()
            page.mouse.move(left + 200, top + 100, steps=4)
            page.mouse.up()
    assert "kip·ft" in readings[0]
    assert readings[0] != readings[1]


@pytest.mark.skipif(sys.platform == "win32", reason="freezes processes")
def test_stale_data_is_unmistakable_and_the_page_reconnects(data, visit):
    with Server("serve", "--data", data) as server:
        server.begin()
        page = visit(server.url)
        expect(page.locator("#state")).to_have_text("Precrack")
        for process, words in ((server.controls[0], "NO DATA"), (server.process, "NO CONNECTION")):
            process.suspend()
            expect(page.locator("#alarm")).to_contain_text(words)
            process.resume()
            expect(page.locator("#alarm")).to_be_hidden()
        server.controls[0].kill()
        expect(page.locator("#state")).to_have_text("Broke off")
    expect(page.locator("#alarm")).to_contain_text("NO CONNECTION")
    with Server("serve", "--data", data, port=server.url.split(":")[2].strip("/")):
        expect(page.locator("#alarm")).to_be_hidden()
        press(page, "Past tests")
        expect(page.locator("#tests")).to_contain_text("interrupted")
        page.close()
    visit.errors[:] = [error for error in visit.errors if "WebSocket connection" not in error]


@pytest.fixture
def tested(tmp_path):
    return simulated(tmp_path, method=QUICK)


def test_a_training_replay(tested, visit):
    with Server("replay", tested.path, "--train", "--speed", 50) as server:
        page = visit(server.url)
        expect(page.locator("#tags")).to_contain_text("REPLAY")
        expect(page.locator("#stop")).to_be_hidden()
        for choice in (
            "It makes no difference",
            "Let the test go on",
            "Every value",
            "The microscope reading",
            "this first crossing",
            "Hold its position",
        ):
            press(page, choice)
            expect(page.locator("#task")).to_contain_text("Not quite" if "difference" in choice else "Right.")
            if "crossing" in choice:
                expect(page.locator("#task")).to_contain_text(f"k_b = {tested.result['kb']['value']:.2f}")
            press(page, "Continue")
        expect(page.locator("#task")).to_contain_text("Training complete: 5 of 6 right")
        assert (server.command("start")["ok"], server.controls) == (False, [])
        page.close()


@pytest.mark.long
def test_examples_a_comparison_and_a_drill(tmp_path, visit):
    with Server("serve", "--data", tmp_path / "new", "--speed", 60) as server:
        page = visit(server.link)
        press(page, "Past tests")
        expect(page.locator("#tests .tag")).to_have_text(
            ["simulated"] * 2, timeout=240_000
        )  # both are being made
        press(page, "Replay")
        press(page, "Pause")
        jump = page.get_by_label("Jump to an event")
        jump.select_option(
            label=next(text for text in jump.locator("option").all_inner_texts() if "crack1 reached" in text)
        )
        expect(page.locator("#flag")).to_contain_text("Provisional")
        page.get_by_label("Compare with").select_option("example-simulated-G2-25-1.mcap")
        expect(page.locator("#charts")).to_contain_text("G2-25-1")
        page.get_by_role("link", name="Leave the replay").click()

        press(page, "Training")
        press(page, "Start drill: Watch the first crack")
        start(page)
        expect(page.locator("#state")).to_have_text("Your turn", timeout=240_000)  # 16 minutes of a test
        type_reading(page, "0", "no")
        expect(page.locator("#flag")).to_contain_text("away from the gauge")
        press(page, "Finish")
        press(page, "Yes, close it")
        expect(page.locator("#result")).to_contain_text(
            "✓ Say in the hold that the crack is not at the notch"
        )
        page.close()


def test_news_from_the_test_wipes_no_question_and_no_draft(server, visit):
    page = visit(server.link)
    press(page, "Connect the rig")
    start(page)
    expect(page.locator("#state")).to_have_text("Your turn")
    width = server.state()["eyepiece_mm"]["crack1"]
    close = page.get_by_role("button", name="Yes, close it")
    press(page, "Finish")
    type_reading(page, f"{width:.3f}")
    expect(page.locator("#task")).to_contain_text("Read at LVDT 1")
    assert close.is_visible()

    page.get_by_label("Simulation speed").select_option("1")
    finish_hold(page)
    expect(page.get_by_role("button", name="Hold")).to_be_enabled()
    assert not close.is_visible(), "a question does not outlive the state in which it was asked"
    page.get_by_label("Note", exact=True).fill("half a not")
    page.get_by_text("More", exact=True).click()
    correction = page.get_by_label("Crack width at LVDT 1")
    correction.fill("0.1")
    page.keyboard.press("Escape")
    expect(page.locator("#state")).to_have_text("Stopped")
    expect(correction).to_be_focused()
    note = page.get_by_label("Note", exact=True)
    assert (correction.input_value(), note.input_value()) == ("0.1", "half a not")


def test_ending_the_last_step_is_asked_about(server, visit):
    page = visit(server.link)
    page.get_by_label("Method").select_option("monotonic")
    press(page, "Connect the rig")
    page.get_by_label("Simulation speed").select_option("5")
    start(page)
    expect(page.locator("#events")).to_contain_text("Step:")
    page.get_by_text("More", exact=True).click()
    press(page, "End this step now")
    expect(page.locator("#controls")).to_contain_text("This is the last step")
    assert server.state()["state"] == "running"
    press(page, "Yes, end it")
    expect(page.locator("#state")).to_have_text("Completed")
