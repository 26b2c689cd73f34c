"""The Rig page in real Chromium, when its rig changes under it or its points go wrong."""

import json

from playwright.sync_api import expect

from daq.files.rig import Wiring
from tests.emulated import emulated
from tests.programs import Server, eventually
from tests.server.test_browser import press
from tests.server.test_rig_page import downloaded, fill_in, save


def rig_page(visit, server):
    page = visit(server.link)
    page.get_by_role("button", name="Rig", exact=True).click()
    return page


def take_over(page, name):
    page.get_by_label("Your name").first.fill(name)
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Name and limits")).to_be_visible()


def test_an_old_form_in_another_tab_cannot_raise_the_load_limit_again(tmp_path, data, visit):
    with (
        emulated(tmp_path, ["delta-rmc"], lambda rig: rig["limits"].update(load="500 kN")) as lab,
        Server("serve", "--rig", lab.file, "--data", data) as server,
    ):
        path = lab.file
        first = rig_page(visit, server)
        press(first, "Name and limits")
        fill_in(first, Name="Frame 2")

        second = rig_page(visit, server)
        take_over(second, "Second")
        press(second, "Name and limits")
        fill_in(second, Load_limit="200 kN")
        save(second)

        take_over(first, "First")
        press(first, "Save")
        expect(first.get_by_role("row", name="limits load")).to_have_text("limits load200 kN500 kN")
        assert Wiring.load(path).limits.load == 200e3
        press(first, "Take the saved values")
        expect(first.get_by_label("Load limit")).to_have_value("200 kN")

        path.write_text(path.read_text().replace("200 kN", "150 kN"))
        fill_in(first, Load_limit="180 kN")
        press(first, "Save")
        expect(first.get_by_role("row", name="limits load")).to_have_text("limits load150 kN180 kN")
        press(first, "Save this form over them")
        expect(first.locator("#editor")).to_be_hidden()
        assert Wiring.load(path).limits.load == 180e3

        press(first, "Change load")
        seat = {"X-Operator": first.evaluate("sessionStorage.getItem('seat')")}
        server.http.post("api/rig/choose", json={"use": "new", "name": "other"}, headers=seat)
        press(first, "Save")
        expect(first.locator("#editor")).to_contain_text("another rig has been chosen since")


def test_the_wizard_after_a_removed_zero_a_change_by_hand_and_a_dead_control_process(tmp_path, data, visit):
    with (
        emulated(tmp_path, ["ni-daqmx"]) as lab,
        Server("serve", "--rig", lab.file, "--data", data) as server,
    ):
        page = rig_page(visit, server)
        rig = server.http.get("api/rig").json()
        (low, _), (high, force) = Wiring.load(lab.file).channel["load"].calibration.points
        key = f"calibration {rig['file']} load {rig['channels'][0]['fingerprint']}"

        def capture_zero(count):
            page.get_by_label("The reference shows").fill("0")
            page.keyboard.press("Enter")
            expect(wizard.get_by_role("button", name="Remove")).to_have_count(count)

        lab.call(lab.hold, "load", 0.0)
        wizard = page.locator("#wizard")
        press(page, "Calibrate load")
        expect(wizard.locator("output.big")).to_contain_text("kN")
        capture_zero(1)
        (zero,) = json.loads(page.evaluate("key => localStorage.getItem(key)", key))["points"]
        points = [
            zero | {"run": run, "reference": value, "raw": zero["raw"] + value * (high - low) / force}
            for run in (1, 2)
            for value in (0, 20e3, 40e3, 60e3, 80e3, 100e3, 0)
        ]
        press(page, "Close")
        work = json.dumps({"run": 2, "points": points, "adjust": False, "backwards": False})
        page.evaluate("([key, work]) => localStorage.setItem(key, work)", [key, work])
        press(page, "Calibrate load")
        wizard.get_by_role("button", name="Remove").first.click()
        expect(wizard).to_contain_text("Run 1 has to begin at 0")
        expect(page.get_by_role("button", name="Store")).to_be_disabled()
        capture_zero(14)
        expect(wizard).to_contain_text("✓ Within the ±1.0 %")

        lab.file.write_text(
            lab.file.read_text().replace("[channel.load]", '[channel.load]\non_loss = "hold"')
        )
        wizard.get_by_label("Your name").fill("A technician")
        wizard.get_by_label("Reference used").fill("Ring 3")
        press(page, "Store the calibration")
        expect(wizard.get_by_role("row", name="on loss")).to_have_text("on lossholdnothing")
        press(page, "Store it all the same")
        expect(wizard).to_contain_text("is stored")
        press(page, "SI units")
        assert "Reference, kip" in downloaded(page, "Print the record")
        rig = Wiring.load(lab.file)
        assert rig.certified("load").passed and rig.channel["load"].on_loss == "hold"

        press(page, "Done")
        expect(page.get_by_role("region", name="crack2")).to_contain_text("0.03149606 in/V")  # 0.8 mm/V
        eventually(lambda: server.http.get("api/rig/meters").json()["connected"])
        (control,) = server.controls
        control.kill()
        expect(page.locator("#page-rig").get_by_role("alert")).to_contain_text("the control process died")
