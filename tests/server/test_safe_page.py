"""The page keeps an ordinary slip from moving the ram, closing a loaded test or passing a bad load cell."""

import pytest
import tomli_w
from playwright.sync_api import expect

from daq.analysis.evaluation import evaluate_recording
from daq.report.departures import departures
from tests.emulated import emulated
from tests.programs import Server, eventually, free_port
from tests.server.test_browser import press, start


def focused(page):
    return page.evaluate("document.activeElement.textContent")


def test_focus_stays_and_no_single_key_moves_the_ram(server, visit):
    page = visit(server.link)
    press(page, "Connect the rig")
    expect(page.get_by_text("Every channel reads")).to_be_visible()
    page.get_by_role("button", name="Zero the channels").focus()
    page.keyboard.press("Enter")
    expect(page.get_by_text("✓ The channels are zeroed")).to_be_visible()
    assert focused(page) == "Zero the channels"
    for key in ("Tab", "Enter", "Space", *["Shift+Tab"] * 2, "Enter", "Space", "Shift+Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#toast")).to_contain_text("Ctrl+Enter")
    server.insist("stop")
    assert abs(server.until(state="stopped")["stroke_mm"]) < 0.01
    assert not server.state()["started"]
    page.get_by_label("All hands are clear").check()
    page.get_by_role("button", name="Resume").press("Control+Enter")
    page.get_by_role("button", name="Jog 0.5 mm away").press("Control+Enter")
    eventually(lambda: server.state()["stroke_mm"] < -0.4)


def test_a_failed_shunt_check_holds_the_start_back_until_it_is_overridden(data, visit, tmp_path):
    def with_shunt(rig):
        rig["channel"]["load"]["shunt"] = "80 kN"

    with (
        emulated(tmp_path, change=with_shunt) as lab,
        Server("serve", "--rig", lab.file, "--data", data) as server,
    ):
        page = visit(server.link)
        press(page, "Connect the rig")
        task, begin = page.locator("#task"), page.get_by_role("button", name="start the test")
        expect(task).to_contain_text("Every channel reads")
        expect(task).to_contain_text("– No shunt check of load yet")
        expect(task).to_contain_text("– Calibration dates not checked")
        press(page, "Zero the channels")
        expect(begin).to_be_enabled()
        press(page, "Shunt check load")
        expect(page.get_by_text("load FAILED its shunt check")).to_be_in_viewport()
        expect(begin).to_be_disabled()
        expect(page.get_by_label("Jog 5 mm towards")).to_be_disabled()
        expect(page.locator("#health")).to_have_text("✕ 1 not working")
        page.get_by_label("Reason to override").fill("relay is broken")
        press(page, "Override")
        begin.click()
        server.until(state="running")
        server.http.post("api/operator", json={"name": "a script"})
        server.insist("finish")
        server.until(over=True)
    evaluation = evaluate_recording(next(data.glob("*.mcap")))
    result = evaluation.result()
    assert any(
        'Overridden: "relay is broken".' in line for line in departures(evaluation, evaluation.conclusion())
    )
    assert "shunt_failed" in result["flags"]


def test_finish_asks_about_the_load_and_the_beam_can_be_unloaded_afterwards(data, visit, tmp_path):
    (data / "methods").mkdir()
    step = {"name": "push", "control": "load", "rate": "600 kN/min", "until": "20 kN"}
    (data / "methods" / "m.toml").write_text(tomli_w.dumps({"name": "m", "step": [step]}))
    with emulated(tmp_path) as lab, Server("serve", "--rig", lab.file, "--data", data) as server:
        page = visit(server.link)
        page.get_by_label("Method").select_option("m")
        press(page, "Connect the rig")
        start(page)
        expect(page.locator("#state")).to_have_text("Completed")
        press(page, "Finish")
        expect(page.locator("#controls")).to_contain_text("The beam still carries")
        press(page, "Yes, close it")
        expect(page.locator("#result")).to_contain_text("The beam still carried")
        closed = server.state()["result"]
        press(page, "Open it to unload or retract")
        server.until(over=False, stale=False, closed=False)
        eventually(lambda: server.state()["time_s"] > closed["duration_s"] + 1)
        press(page, "Retract 10 mm")
        expect(page.locator("#controls")).to_contain_text("Unload first")
        press(page, "Unload")
        expect(page.locator("#reason")).to_contain_text("the beam is unloaded")
        press(page, "Retract 10 mm")
        expect(page.locator("#reason")).to_contain_text("the ram is retracted")
        assert (lab.frame.beam.load, lab.frame.position) == (
            0,
            pytest.approx(-1.7, abs=0.1),
        )  # the limit is -2
        press(page, "Finish")
        again = server.until(over=True)["result"]
        assert (again["outcome"], again["steps"]) == ("completed", closed["steps"])


def test_a_test_goes_on_at_an_address_that_is_typed_on_the_page(data, visit, tmp_path):
    with emulated(tmp_path) as lab, Server("serve", "--rig", lab.file, "--data", data) as server:
        server.begin()
        server.until(step="precrack")
        server.insist("finish")
        server.until(over=True)
        with emulated(tmp_path) as other:
            page = visit(server.link)
            page.get_by_label("Your name").fill("next shift")
            press(page, "Take over")
            press(page, "Past tests")
            page.locator("#tests").get_by_role("button", name="Open").click()
            page.locator("#chosen").get_by_text("A port or an address has changed").click()
            address = f"127.0.0.1:{other.devices['gsv8'].port}"
            lab.call(lab.fault, "drop", "gsv8", 600)
            page.get_by_label("Address of gsv8").fill(f"{address}x")
            press(page, "Go on with this beam")
            expect(page.locator("#toast")).to_contain_text("is not an address")
            page.get_by_label("Address of gsv8").fill(f"127.0.0.1:{lab.devices['gsv8'].port}")
            press(page, "Go on with this beam")
            page.locator("#task").get_by_label("Address of gsv8").fill(address)
            expect(page.locator("#task").get_by_label("stream port")).to_be_visible()
            press(page, "Try these addresses")
            expect(page.locator("#events")).to_contain_text(f"gsv8 at {address}")
            eventually(lambda: [device["ok"] for device in server.state()["devices"]] == [True] * 3)


def test_the_operator_answers_on_the_page_that_nothing_was_touched(data, visit, tmp_path):
    with emulated(tmp_path) as lab, Server("serve", "--rig", lab.file, "--data", data) as server:
        page = visit(server.link)
        press(page, "Connect the rig")
        start(page)
        server.until(step="precrack")
        press(page, "Hold")
        press(page, "Finish")
        press(page, "Yes, close it")
        server.until(over=True)
        lab.frame._offset[0] += 3e3
        press(page, "Past tests")
        page.locator("#tests").get_by_role("button", name="Open").click()
        press(page, "Go on with this beam")
        expect(page.locator("#task")).to_contain_text("The rig is not as it was left")
        page.get_by_label("Who says").fill("Ana")
        press(page, "Nothing was touched")
        expect(page.locator("#events")).to_contain_text(
            'Nothing was touched while kbdaq was down, says "Ana"'
        )
        page.get_by_label("All hands are clear").check()
        press(page, "Resume")
        server.until(state="running")


def test_resuming_with_no_crack_gauge_asks_and_a_loaded_beam_is_pointed_out(data, visit, tmp_path):
    with emulated(tmp_path) as lab, Server("serve", "--rig", lab.file, "--data", data) as server:
        page = visit(server.link)
        press(page, "Connect the rig")
        start(page)
        eventually(lambda: (server.state()["load_kN"] or 0) > 1.6)
        press(page, "Hold")
        lab.call(lab.fault, "drop", "labjack-t7", 600)
        expect(page.locator("#events")).to_contain_text("crack1 is lost")
        page.get_by_label("All hands are clear").check()
        press(page, "Resume")
        expect(page.locator("#task")).to_contain_text("No reading from LVDT 1")
        assert server.state()["state"] != "running"
        press(page, "Finish")
        press(page, "Yes, close it")
        press(page, "Next beam")
        expect(page.locator("#page-new")).to_contain_text("which may still be loaded")


def test_a_page_that_outlives_a_restart_loses_its_stop(data, visit):
    port = free_port()
    with Server("serve", "--data", data, port=port) as server:
        page = visit(server.link)
        expect(page.locator("#stop")).to_be_visible()
    with Server("serve", "--data", data, port=port, env={"KBDAQ_TOKEN": "another-token-0815"}):
        expect(page.locator("#no-stop")).to_have_text("This page cannot stop the ram")
        expect(page.locator("#stop")).to_be_hidden()
        page.close()
    visit.errors[:] = [
        error for error in visit.errors if "ERR_CONNECTION_" not in error and "WebSocket" not in error
    ]
