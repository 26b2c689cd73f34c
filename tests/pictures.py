"""Takes the manual's screenshots from the real page: python -m tests.pictures docs/images"""

import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import tomli_w
from playwright.sync_api import expect, sync_playwright

from daq.files.specimen import Specimen
from tests.beams import simulated
from tests.conftest import launch
from tests.emulated import emulated
from tests.programs import Server, eventually
from tests.server.test_browser import finish_hold, press, start, type_reading


def take(out, server, browser):
    def visit(url, width=1366, height=768, **options):
        page = browser.new_page(viewport={"width": width, "height": height}, **options)
        page.goto(url)
        return page

    def shoot(page, name):
        page.mouse.move(0, 0)
        page.wait_for_timeout(700)
        page.screenshot(path=out / f"{name}.png")

    page = visit(server.link)
    page.get_by_label("Start from").select_option("G2-15")
    shoot(page, "new-test")
    page.get_by_label("Start from").select_option("G2-25-1")
    press(page, "Connect the rig")
    start(page)
    expect(page.locator("#task")).to_contain_text("simulated view")
    shoot(page, "hold")
    type_reading(page, f"{server.state()['eyepiece_mm']['crack1']:.3f}")
    page.get_by_label("Simulation speed").select_option("10")
    finish_hold(page)
    eventually(lambda: server.state()["kb"])
    page.get_by_label("Simulation speed").select_option("1")
    page.wait_for_timeout(4000)
    shoot(page, "live")
    wall = visit(server.url, 1920, 1080, color_scheme="dark")
    press(wall, "SI units")
    shoot(wall, "wall")
    shoot(visit(server.url, 390, 844), "phone")
    page.get_by_label("Simulation speed").select_option("50")
    expect(page.locator("#state")).to_have_text("Completed")
    press(page, "Finish")
    press(page, "Yes, close it")
    server.until(over=True)
    press(page, "Past tests")
    press(page, "Open")
    expect(page.locator("#review figure")).to_have_attribute("aria-busy", "false")
    shoot(page, "past-tests")
    page.locator("#tests").get_by_role("button", name="Train").first.click()
    press(page, "Clear of the beam")
    press(page, "Continue")
    page.get_by_label("Speed").select_option("100")
    press(page, "Let the test go on")
    shoot(page, "training")


def take_pump(out, browser):
    with Server(
        "run", "G2-25-1", "--rig", "sim-hand-pump", "--seed", 1, "--speed", 50, "--out", out / "a.mcap"
    ) as server:
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.goto(server.link)
        start(page)
        eventually(lambda: server.state()["load_kN"] > 50 and "Nearly there" in server.state()["instruction"])
        page.get_by_label("Simulation speed").select_option("1")
        page.wait_for_timeout(700)
        page.screenshot(path=out / "pump.png")
    (out / "a.mcap").unlink()


def take_camera(out, browser, folder):
    with Server("demo", "--rig", "sim-camera", "--out", folder / "camera.mcap") as server:
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.goto(server.link)
        eventually(lambda: len((server.state().get("camera") or {}).get("cracks", ())) == 3, 300)
        page.get_by_label("Simulation speed").select_option("1")
        page.wait_for_timeout(8000)
        page.screenshot(path=out / "camera.png")


def take_rig(out, browser, folder):
    def miscalibrate(rig):
        rig["name"], rig["channel"]["crack1"]["scale"] = "Frame 1", "0.82 mm/V"

    with (
        emulated(folder, change=miscalibrate) as lab,
        Server("serve", "--rig", lab.file, "--data", folder / "data") as server,
    ):
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.goto(server.link)
        page.get_by_role("button", name="Rig", exact=True).click()
        press(page, "Calibrate crack1")
        for number, at in enumerate([0, 0.5, 1, 2, 1] * 2):
            lab.call(lab.hold, "crack1", at + 0.001 * number)
            page.get_by_label("The reference shows").fill(str(at))
            press(page, "Capture")
            expect(page.get_by_role("button", name="Remove")).to_have_count(number + 1)
            if number == 4:
                press(page, "Go on to run 2")
        page.get_by_label("Adjust the scale").check()
        page.get_by_label("Your name").fill("Technician")
        page.get_by_label("Reference used").fill("Micrometer 12")
        expect(page.locator("#wizard")).to_contain_text("As left")
        page.locator("#wizard").screenshot(path=out / "calibration.png")
        press(page, "Store")
        press(page, "Done")
        lab.call(lab.hold, "crack1", None)
        press(page, "Take command")
        page.wait_for_timeout(22_000)
        press(page, "Jog 0.5 mm away")
        page.wait_for_timeout(4000)
        press(page, "Jog 5 mm towards")
        page.wait_for_timeout(6000)
        page.locator("h1:visible ~ small").evaluate("path => path.remove()")
        page.locator("h1:visible").scroll_into_view_if_needed()
        page.mouse.move(0, 0)
        page.screenshot(path=out / "rig.png")


def take_series(out, browser, folder):
    (folder / ".index.json").write_text("{}")
    (folder / "specimens").mkdir()
    for number in range(1, 6):
        source = Specimen.load("G2-25-1").source | {"id": f"K-{number}", "series": "K", "details": {}}
        (folder / "specimens" / f"K-{number}.toml").write_text(tomli_w.dumps(source))
        bond = {"bond_factor": (1.0, 0.93, 1.08, 1.02, 0.96)[number - 1]}
        with ThreadPoolExecutor(1) as apart:  # from Playwright's event loop
            apart.submit(
                simulated, folder, Specimen.build(source, "beam"), seed=number, simulation=bond
            ).result()
    with Server("serve", "--data", folder) as server:
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.goto(server.link)
        press(page, "Series")
        page.locator("#page-series").get_by_label("Series", exact=True).select_option("K (simulated)")
        expect(page.locator("#statistics")).to_contain_text("From 5 of 5")
        page.wait_for_timeout(700)
        page.screenshot(path=out / "series.png")
        press(page, "Beams")
        press(page, "Copy K-5")
        page.locator("#beam-editor").get_by_label("Size", exact=True).fill("#5")
        page.wait_for_timeout(1500)
        page.screenshot(path=out / "library.png")


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as data,
        Server("serve", "--data", data, "--speed", 50) as running,
        sync_playwright() as playwright,
    ):
        expect.set_options(timeout=120_000)
        browser = launch(playwright)
        take(Path(sys.argv[1]), running, browser)
        take_pump(Path(sys.argv[1]), browser)
        take_camera(Path(sys.argv[1]), browser, Path(data))
        (folder := Path(data, "lab")).mkdir()
        take_rig(Path(sys.argv[1]), browser, folder)
        (folder := Path(data, "series")).mkdir()
        take_series(Path(sys.argv[1]), browser, folder)
