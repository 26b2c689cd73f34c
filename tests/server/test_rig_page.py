"""The Rig page in real Chromium, and its routes, on emulated devices."""

import json
import math
import re
import shutil
import time
import tomllib

import pytest
from playwright.sync_api import expect

from daq.files.specimen import Specimen
from tests.beams import true_kb
from tests.emulated import emulated
from tests.programs import Server, alive, eventually, kbdaq
from tests.rigs import words_of
from tests.server.test_browser import finish_hold, press, start, type_reading
from tests.station.test_wired import comes_to_rest, crossing_at_the_true_rate, posix


def downloaded(within, name):
    with getattr(within, "page", within).expect_download() as download:
        within.get_by_role("link", name=name).click()
    return words_of(download.value.path())


def fill_in(page, **values):
    for label, value in values.items():
        control = page.locator("#editor").get_by_label(label.replace("_", " "), exact=True)
        (control.select_option if control.evaluate("e => e.tagName") == "SELECT" else control.fill)(value)


def save(page):
    press(page, "Save")
    expect(page.locator("#editor")).to_be_hidden()


def add_channel(page, name, device, source, **more):
    press(page, "Add a channel")
    fill_in(page, What_it_measures=name, Device=device, Input=source, **more)
    save(page)
    expect(page.get_by_role("region", name=name)).to_be_visible()


@pytest.mark.long
def test_from_nothing_to_a_calibrated_rig_a_beam_and_a_parked_ram(tmp_path, data, visit):
    (data / "methods").mkdir()
    shutil.copy(crossing_at_the_true_rate(tmp_path), data / "methods" / "brisk.toml")
    with emulated(tmp_path, ["delta-rmc", "labjack-t7"]) as lab, Server("open", "--data", data) as server:
        rmc, t7 = (f"127.0.0.1:{lab.devices[name].port}" for name in ("delta-rmc", "labjack-t7"))
        page = visit(server.link)
        expect(page.get_by_role("heading", name="Welcome")).to_be_visible()
        page.get_by_label("The new rig's name").fill("Frame 1")
        press(page, "Set up a rig")
        expect(page.locator("#needs")).to_contain_text("Add a device")

        press(page, "Add a device")
        fill_in(page, Kind_of_device="delta-rmc", Name="ram", Address=t7)
        press(page, "Try the connection")
        expect(page.locator("#editor")).to_contain_text("✕ No connection")
        fill_in(page, Address=rmc, Rate="100")
        press(page, "Try the connection")
        expect(page.locator("#editor")).to_contain_text("Rate: '100' needs a number and a unit, such as")
        fill_in(page, Rate="")
        press(page, "Try the connection")
        expect(page.locator("#editor")).to_contain_text("✓ It answers: ")
        save(page)
        press(page, "Add a device")
        fill_in(page, Kind_of_device="labjack-t7", Name="lvdts", Address=t7)
        save(page)
        expect(page.get_by_role("cell", name="lvdts", exact=True)).to_be_visible()
        add_channel(page, "load", "ram", "force")
        add_channel(page, "stroke", "ram", "position")
        add_channel(page, "crack1", "lvdts", "AIN0", **{"Range: from": "-8 mm", "Range: to": "8 mm"})
        add_channel(page, "crack2", "lvdts", "AIN1", Scale="0.8 mm/V")
        press(page, "Name and limits")
        strokes = {"Stroke, furthest back": "-2 mm", "Stroke, furthest forward": "60 mm"}
        fill_in(page, Load_limit="500 kN", Speed_limit="2 mm/s", Parking_position="-1 mm", **strokes)
        save(page)
        expect(page.locator("#needs li")).to_have_text(["Calibrate crack1, or give it a scale."])

        press(page, "Calibrate crack1")
        expect(page.locator("#wizard output.big")).to_contain_text(re.compile(r"\d"))  # it has connected anew
        count = 0
        for run in (1, 2):
            for micrometer, back in ((0, 0), (1, 0), (2, 0), (1, 0.006 * run)):  # it lags on the way back
                lab.call(lab.hold, "crack1", micrometer + back)
                page.get_by_label("The reference shows").fill(str(5 + micrometer))
                page.keyboard.press("Enter")
                expect(page.locator("#wizard").get_by_role("button", name="Remove")).to_have_count(
                    count := count + 1
                )
            if run == 1:
                expect(page.get_by_role("button", name="Store")).to_be_disabled()
                press(page, "Go on to run 2")
        page.reload()
        press(page, "Calibrate crack1")
        expect(page.locator("#wizard")).to_contain_text("✓ Within the limits of ASTM E2309 class A")
        page.get_by_label("Your name").fill("=Technician <b>")
        page.get_by_label("Reference used").fill("Micrometer 12")
        page.get_by_label("Its uncertainty").fill("0.004 mm")
        press(page, "Store the calibration")
        record = downloaded(page, "Print the record")
        lab.call(lab.hold, "crack1", None)
        press(page, "Done")
        channel = tomllib.loads((data / "rigs" / "Frame_1.toml").read_text("utf-8"))["channel"]["crack1"]
        assert float(channel["scale"].removesuffix(" mm/V")) == pytest.approx(0.8, rel=1e-3)
        assert channel["certificate"]["error"] == pytest.approx(0.012, abs=0.001)
        for part in ("=Technician <b>", "Micrometer 12", f"Next due {channel['due']}", "Hysteresis 0.01"):
            assert part in record
        expect(page.get_by_role("region", name="crack1")).to_contain_text("% of its range")
        assert not lab.devices["delta-rmc"].commands and not list(data.glob("*.mcap"))

        press(page, "Take command of the ram")
        press(page, "Jog 5 mm towards the beam")
        expect(page.locator("#ram")).to_contain_text("has touched something")
        assert max(load for _, load, _ in lab.frame.history) < 8e3
        page.get_by_label("Distance to jog").fill("0.4")
        press(page, "▲ Away from the beam")
        eventually(lambda: lab.frame.position < -0.2)
        expect(page.locator("#ram")).to_contain_text("Holding its position")
        press(page, "Set a test up")
        page.get_by_label("Method").select_option("brisk")
        press(page, "Connect the rig")
        start(page)
        server.until(120, state="waiting")
        seat = {"X-Operator": page.evaluate("sessionStorage.getItem('seat')")}
        assert (
            "test is open"
            in server.http.post("api/rig/channel/remove", json={"name": "crack2"}, headers=seat).text
        )
        expect(page.get_by_role("button", name="Rig", exact=True)).to_be_hidden()
        type_reading(page, f"{lab.frame.true_width('crack1'):.4f}")
        finish_hold(page)
        server.until(120, state="completed")
        press(page, "Finish")
        press(page, "Yes, close it")
        result = server.until(over=True)["result"]
        report = downloaded(page, "PDF")

        page.get_by_role("button", name="Rig", exact=True).click()
        press(page, "Take command of the ram")
        press(page, "Park")
        expect(page.locator("#ram")).to_contain_text("Going to its parking position")
        page.keyboard.press("Escape")
        expect(page.locator("#ram")).to_contain_text("STOPPED")
        assert comes_to_rest(lab) and lab.frame.position > 5
        press(page, "Resume")
        lab.call(
            lab.frame.beam.__setattr__, "impose", lambda _: setattr(lab.frame.beam, "load", 0.0)
        )  # the pieces are taken out
        press(page, "Park")
        expect(page.locator("#ram")).to_contain_text("the ram is parked", timeout=120_000)
        assert lab.frame.position == pytest.approx(-1, abs=0.05)
    kb = result["kb"]
    assert kb["value"] == pytest.approx(true_kb(Specimen.load("G2-25-1"), lab.frame.history), rel=0.01)
    (effect,) = (
        part["effect"] for part in result["uncertainty"]["budget"] if part["source"] == "crack gauge"
    )
    width_error = math.hypot(channel["certificate"]["error"] / math.sqrt(3), 0.004 / 2)
    assert effect == pytest.approx(kb["value"] * width_error / kb["gauge_width_mm"], rel=1e-3)
    assert "Micrometer 12" in report and f"{channel['certificate']['error']:g} mm" in report


class Desk:
    """The operator's page, as the service sees it."""

    def __init__(self, server):
        self.server = server

    def post(self, route, **body):
        return self.server.http.post(f"api/rig/{route}", json=body).json()

    def until(self, check, changing=False):
        return eventually(
            lambda: (
                (meters := self.post("meters", changing=changing))["connected"] and check(meters) and meters
            )
        )

    def reads(self, name):
        return self.until(lambda meters: meters["channels"][name]["value"] is not None)["channels"][name]

    def sets_off(self):
        assert self.post("ram", command="take")["ok"]
        eventually(lambda: self.post("ram", command="jog", value="-1.8 mm")["ok"])


def slowly(rig):
    rig["limits"]["speed"] = "0.1 mm/s"


@posix
@pytest.mark.parametrize("how", ["a form is opened", "a change", "the page goes", "SIGKILL", "SIGSTOP"])
def test_a_jog_ends_with_whatever_could_have_stopped_it(tmp_path, data, how):
    with (
        emulated(tmp_path, ["delta-rmc"], slowly) as lab,
        Server("serve", "--rig", lab.file, "--data", data) as server,
    ):
        desk = Desk(server)
        desk.sets_off()
        desk.until(lambda _: lab.frame.position < -0.02)
        (control,) = server.controls
        if how == "a form is opened":
            desk.until(lambda meters: meters["ram"] is None, changing=True)
            assert "Nothing moves" in desk.post("ram", command="take")["message"]
            assert not server.state()["can_stop"]
        elif how == "a change":
            assert desk.post(
                "channel", name="load", was="load", device="delta-rmc", input="force", typed={"invert": "yes"}
            )["ok"]
        elif how == "the page goes":
            time.sleep(1.5)
        else:
            server.process.kill() if how == "SIGKILL" else server.process.suspend()
            time.sleep(1.5 * (how == "SIGSTOP"))
        assert comes_to_rest(lab) and lab.frame.position > -1.2
        if how == "SIGKILL":
            eventually(lambda: not alive(control))


def test_only_the_operator_changes_a_rig_or_tries_a_connection(tmp_path, data):
    with emulated(tmp_path) as lab, Server("serve", "--rig", lab.file, "--data", data) as server:
        before, paths = (
            lab.file.read_bytes(),
            ("choose", "device", "device/try", "ram", "meters", "gain", "install"),
        )
        assert server.http.post("api/operator", json={"name": "the first"}).is_success
        for headers, status in (({"Authorization": ""}, 401), ({"X-Operator": "another"}, 409)):
            assert {
                server.http.post(f"api/rig/{path}", json={}, headers=headers).status_code for path in paths
            } == {status}
        assert not server.http.get("api/rig/meters", headers={"Authorization": ""}).json()["connected"]
        assert (lab.file.read_bytes(), server.controls) == (before, [])

        desk = Desk(server)
        lab.call(lab.hold, "crack1", 4.0)
        meter = desk.until(
            lambda m: (
                (m["channels"]["crack1"]["value"] or 0) > 3.5 and 0 < m["channels"]["crack1"]["noise"] < 1e-3
            )
        )["channels"]["crack1"]
        true = 4 + lab.frame._offset[lab.frame.channels.index("crack1")]
        assert [meter[key] for key in ("value", "raw", "place")] == pytest.approx(
            [true, true / 0.8, (true + 8) / 16], rel=1e-3
        )
        assert "Rig page" in kbdaq("check", "--rig", lab.file, status=2).stderr
        lab.call(lab.fault, "silence", "gsv8", 60)
        desk.until(
            lambda m: (
                m["channels"]["bar_strain1"]["raw"] is None and "Check" in m["devices"]["gsv8"]["detail"]
            )
        )


def test_a_load_cell_as_found_and_as_left_and_the_shunt_checks(tmp_path, data):
    def miscalibrate(rig):
        rig["channel"]["load"]["scale"] = "1030 kN per 2 mV/V"
        rig["channel"]["crack2"]["shunt"] = "1 mm"

    def capture(name, at, **more):
        lab.call(lab.hold, name, at)
        reply = desk.post("capture", channel=name, **more)
        assert "raw" in reply, reply
        return reply

    with (
        emulated(tmp_path, ["ni-daqmx"], miscalibrate) as lab,
        Server("serve", "--rig", lab.file, "--data", data) as server,
    ):
        desk, points = Desk(server), []
        desk.reads("load")
        assert "begins at 0" in desk.post("capture", channel="load", reference="20 kN", first=True)["message"]
        for force in (0, 20, 40, 60, 80, 100, 0):
            point = capture("load", 1e3 * force, reference=f"{force} kN")
            points += [point | {"run": run} for run in (1, 2)]
        (load,) = (
            channel for channel in server.http.get("api/rig").json()["channels"] if channel["name"] == "load"
        )
        work = {"channel": "load", "fingerprint": load["fingerprint"], "points": points, "adjust": True}
        review = desk.post("calibrations/review", **work)
        assert (review["found"]["percent"], review["found"]["passed"]) == (pytest.approx(3, abs=0.05), False)
        assert review["left"]["passed"] and "ASTM E4 asks for two" in review["left"]["shortfalls"][0]
        work["points"] = points + [point | {"run": point["run"] + 2} for point in points]
        assert desk.post("calibrations/review", **work)["left"]["shortfalls"] == []
        signed = {"by": "A technician", "reference": "Ring 3", "uncertainty": "0.25 %", "due": "2999-01-01"}
        name = desk.post("calibrations", **work, **signed)["record"]
        assert "Begin again" in desk.post("calibrations", **work, **signed)["message"]
        lab.call(lab.hold, "load", 100e3)
        desk.until(lambda meters: meters["channels"]["load"]["value"] == pytest.approx(100, abs=0.05))
        (tmp_path / "record.pdf").write_bytes(server.http.get(f"api/rig/calibrations/{name}.pdf").content)
        record = words_of(tmp_path / "record.pdf")
        assert "As found Outside the ±1.0 % of ASTM E4" in record and "As left Within the ±1.0 %" in record

        for setting, value, stays in (
            ("timeout", "1 s", True),
            ("bridge", [["cDAQ1Mod2/ai0", {"excitation": "5 V"}]], False),
        ):
            assert desk.post("device", name="ni-daqmx", driver="ni-daqmx", new=False, typed={setting: value})[
                "ok"
            ]
            assert server.http.get("api/rig").json()["channels"][0]["changed_since"] != stays
        assert (
            "bar_strain1 uses the input"
            in desk.post("device", name="ni-daqmx", driver="ni-daqmx", new=False, typed={"strain": []})[
                "message"
            ]
        )
        assert (
            "used by crack2"
            in desk.post("channel", name="crack3", device="ni-daqmx", input="cDAQ1Mod1/ai0")["message"]
        )
        assert (
            "Choose another input"
            in desk.post("channel", name="crack3", device="ni-daqmx", input="cDAQ1Mod2/ai1")["message"]
        )
        typo = [point | {"run": 1} for point in points[::2]]
        typo[2] = typo[2] | {"reference": 400e3}
        fingerprint = server.http.get("api/rig").json()["channels"][0]["fingerprint"]
        assert (
            "The point 400 kN of run 1"
            in desk.post("calibrations/review", channel="load", fingerprint=fingerprint, points=typo)[
                "warnings"
            ][0]
        )

        desk.reads("crack2")
        off, on = (capture("crack2", at)["raw"] for at in (0.0, 1.03))
        found = desk.post("shunt", channel="crack2", off=off, on=on)
        assert (found["passed"], found["error_percent"]) == (False, pytest.approx(3, abs=0.05))
        lab.call(lab.hold, "load", None)
        lab.devices["ni-daqmx"].lead_loss = 0.02
        capture("bar_strain1", None)
        found = desk.post("shunt", channel="load")
        assert (found["passed"], found["gain"]) == (False, pytest.approx(1 / 0.98, abs=1e-4))
        assert desk.post("gain", channel="load", gain=found["gain"])["ok"]
        desk.reads("load")
        assert desk.post("shunt", channel="load")["passed"]
        server.http.post("api/tests", json={"specimen": "G2-25-1"}).raise_for_status()
        eventually(
            lambda: "load has been changed since its calibration" in json.dumps(server.state()["checklist"])
        )


def test_the_first_choice_is_remembered_and_serve_keeps_its_own(data, visit):
    with Server("open", "--data", data) as server:
        assert "open already" in kbdaq("open", "--data", data, "--no-browser").stderr
        assert "no rig that is ready" in server.http.post("api/plan", json={"specimen": "G2-25-1"}).text
        page = visit(server.link)
        press(page, "Use the simulator")
        expect(page.locator("#plan")).to_contain_text("Cracks at")
        page.get_by_role("button", name="Rig", exact=True).click()
        press(page, "Take command of the ram")
        press(page, "Jog 0.5 mm away")
        expect(page.get_by_role("region", name="stroke").locator("output")).to_contain_text("-0.")
        page.get_by_text("Use another rig").click()
        press(page, "Only follow files")
        expect(page.get_by_label("The file's whole path")).to_be_visible()
        page.close()
    with Server("open", "--data", data) as server:
        page = visit(server.link)
        expect(page.get_by_label("The file's whole path")).to_be_visible()
        page.close()
    with Server("serve", "--data", data) as server:
        assert server.http.get("api/rig").json()["name"] == "sim"
