"""Manual loading in real Chromium, with the readings on a real socket."""

import json
import subprocess

import pytest
from playwright.sync_api import expect

from daq.files.specimen import Specimen
from sim.hand_pump import Told
from tests.beams import true_kb
from tests.conftest import program
from tests.emulated import emulated
from tests.programs import Server, answer, eventually
from tests.server.test_api import feed
from tests.server.test_browser import finish_hold, press, start, type_reading

# Counts the notes that the page plays, by pitch.
LISTEN = """() => {
  window.heard = [];
  const start = OscillatorNode.prototype.start;
  OscillatorNode.prototype.start = function (...when) {
    heard.push(this.frequency.value);
    start.apply(this, when);
  };
}"""
WARNING, STOP, ALARM = 740, 392, 1245


def hasty(lab):
    """The person pumps as fast as the pump allows, so that the real method takes minutes."""
    pump, tell = lab._pump, lab._pump.tell

    def hurry(told):
        beam = lab.frame.beam
        gently = told.near or (told.speed and beam.load < 70e3)
        tell(Told(told.direction, None, 0.5 if beam.load > 70e3 else 0.05 if gently else 0.12))

    pump.tell = hurry
    return hurry


@pytest.mark.long
def test_aci_440_from_text_lines_alone(tmp_path, data, visit):
    with (
        emulated(tmp_path, ["text-lines"]) as lab,
        Server("serve", "--rig", lab.file, "--data", data) as server,
    ):
        hurry, page = hasty(lab), visit(server.link)
        page.evaluate(LISTEN)
        prompt = page.locator("#prompt")
        press(page, "Connect the rig")
        expect(prompt).to_contain_text("Do not load yet")
        assert page.get_by_role("button", name="Jog").count() == 0
        start(page)
        expect(prompt).to_contain_text("Load to 56.9 kN")
        expect(page.locator("#stop")).to_be_hidden()
        page.keyboard.press("Escape")
        expect(prompt).to_contain_text("Too fast")
        # Capitals of 16 minutes of arc are 14 mm high at 3 m: 37 of 1366 px on a 24-inch screen.
        assert (
            page.locator("#prompt strong").evaluate("e => parseFloat(getComputedStyle(e).fontSize)") * 0.7
            > 37
        )
        server.until(120, state="waiting")
        assert page.evaluate(f"[{WARNING}, {STOP}, {ALARM}].map((note) => heard.includes(note))") == [
            True,
            True,
            False,
        ]

        lab.call(lab._pump._stroke, 2.0)
        expect(prompt).to_contain_text("STOP THE FRAME")
        assert page.evaluate(f"heard.includes({ALARM})")
        expect(prompt).to_contain_text("Secure it by its own means")
        type_reading(page, f"{lab.frame.true_width('crack1'):.4f}")
        expect(page.locator("#task")).to_contain_text("Read at LVDT 1")
        finish_hold(page)
        expect(page.locator("#flag")).to_contain_text("Corrected by the microscope")
        eventually(lambda: lab.frame.beam.load > 70e3)
        lab.call(hurry, Told(1))
        server.until(120, state="completed")
        press(page, "Finish")
        press(page, "Yes, close it")
        result = server.until(over=True)["result"]
        with page.expect_download() as download:
            page.get_by_role("link", name="PDF").click()
        pdftotext = program("pdftotext", package="poppler-utils")
        report = " ".join(subprocess.check_output([pdftotext, download.value.path(), "-"], text=True).split())
    assert result["kb"]["value"] == pytest.approx(
        true_kb(Specimen.load("G2-25-1"), lab.frame.history), rel=0.01
    )
    assert result["failure"]["load_kN"] == pytest.approx(lab.frame.beam.strength / 1e3, rel=0.02)
    for part in (
        f"{result['kb']['value']:.2f}",
        "loaded by hand",
        "kN/min in place of 5",
        "s in place of 3 min",
        "Alarm at",
    ):
        assert part in report


@pytest.mark.long
def test_a_crash_a_pulled_cable_and_noise_on_the_line(tmp_path):
    with emulated(tmp_path, ["text-lines"]) as lab:
        assert answer("check", "--rig", lab.file)["ok"]
        out = tmp_path / "a.mcap"
        with Server("run", "G2-25-1", "--rig", lab.file, "--out", out) as server:
            server.insist("zero")
            server.insist("start")
            eventually(lambda: (server.state()["load_kN"] or 0) > 1)
            lab.call(lab.devices["text-lines"].inject, "garble", 0.3)
            eventually(lambda: server.state()["devices"][0]["rejected"])
            lab.call(lab.devices["text-lines"].inject, "drop", 3)
            eventually(
                lambda: server.state()["instruction"].startswith("STOP THE FRAME. The load signal is lost")
            )
            eventually(lambda: server.state()["instruction"].startswith("Load to 56.9 kN"))
        lab.call(lab._pump.tell, Told())
        with Server("resume", out) as server:
            assert server.until(state="held")["loading"] == "manual"
            server.insist("resume", confirmed=True)
            eventually(lambda: server.state()["instruction"].startswith("Load to 56.9 kN"))
            server.insist("finish")
            assert server.process.wait(30) == 1
    assert answer("analyze", out)["steps"][0]["name"] == "precrack"


def test_the_drill_and_its_replay(server, visit):
    page = visit(server.link)
    press(page, "Training")
    press(page, "Start drill: A colleague at the hand pump")
    start(page)
    expect(page.locator("#events")).to_contain_text("ALARM: the load is rising while hands")
    expect(page.locator("#prompt")).to_contain_text("Secure it by its own means")
    with feed(server, page.url.partition("?drill=")[2]) as socket:
        now = {}
        while (
            not now.get("eyepiece_mm") or abs(now["eyepiece_mm"]["crack1"] * 1.242 - now["width_mm"]) > 0.03
        ):
            now |= json.loads(socket.recv(60))["state"]
    page.get_by_label("Note", exact=True).fill("called the pump off")
    press(page, "Add note")
    press(page, "Finish")
    press(page, "Yes, close it")
    expect(page.locator("#result")).to_contain_text("✓ Call the pump off")
    page.get_by_role("link", name="Back to training").click()
    press(page, "Past tests")
    page.get_by_label("Which recordings").select_option("drills")
    press(page, "Replay")
    expect(page.locator("#prompt")).to_contain_text("Load to 56.9 kN")
