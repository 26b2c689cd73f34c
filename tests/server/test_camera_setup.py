"""The camera's set-up on the Rig page: in real Chromium with a folder, and by its routes with a stream."""

import itertools
import os
import socket
import tomllib

import numpy as np
import pytest
from playwright.sync_api import expect

from daq.files.camera import CalibrationFile
from daq.files.document import presets
from daq.files.rig import Rig
from daq.vision.geometry import Geometry
from tests.camera.cameras import MjpegCamera
from tests.programs import Server, eventually
from tests.rendering import Scene
from tests.server.test_browser import press
from tests.vision.targets import Studio, as_jpeg, printed

STUDIO = Studio(size=(1400, 1000), scale=0.4, side=(0, 0, 0), barrel=0.01)


@pytest.fixture
def rig(data):
    (path := data / "rigs" / "frame.toml").parent.mkdir()
    path.write_text("# Ask before changing it.\n" + presets("rigs")["sim"].read_text("utf-8"), "utf-8")
    return path


def camera_of(rig):
    return tomllib.loads(rig.read_text("utf-8")).get("camera")


def download(page, name):
    with page.expect_download() as downloading:
        page.get_by_role("link", name=name, exact=True).click()
    return downloading.value.path()


def test_from_no_camera_to_a_checked_one(data, rig, visit):
    scene, numbers = Scene(scale=STUDIO.scale, size=STUDIO.size, edge=800), itertools.count()
    beam = scene.picture()

    def shoot(*pictures):
        expect(editor).to_contain_text("Release the shutter.")
        for picture in pictures:
            (rig.parent / "shots" / f"IMG_{next(numbers):04}.JPG").write_bytes(as_jpeg(picture))

    with Server("serve", "--data", data, "--rig", rig) as server:
        page = visit(server.link)
        editor, section = page.locator("#editor"), page.get_by_role("region", name="Camera", exact=True)
        page.locator("nav").get_by_role("button", name="Rig").click()
        press(page, "Add a camera")
        editor.get_by_label("Kind of camera").select_option("stream")
        editor.get_by_label("Address").fill("rtsp://lab:secret@127.0.0.1/beam")
        press(page, "Save")
        expect(editor).to_contain_text("Source: the address holds a secret")
        editor.get_by_label("Kind of camera").select_option("folder")
        editor.get_by_role("textbox", name="Folder").fill("shots")
        press(page, "Save")
        expect(section).to_contain_text("Still to set up: scale, edge, midspan.")

        press(page, "Set the camera up")
        press(page, "Take a picture")
        for place in (editor, section):
            expect(place).to_contain_text("is not a folder that can be read")
        (rig.parent / "shots").mkdir()
        press(page, "Take the target on the beam")
        shoot(beam)
        expect(editor).to_contain_text("IMG_0000.JPG: the target was not found")
        target = printed(download(page, "Letter").read_bytes())
        press(page, "Take the target on the beam")
        shoot(STUDIO.on_beam(target, at=(0, 20), thickness=6.35, behind=beam))
        expect(editor).to_contain_text("✓ Found")
        press(page, "Collect pictures for the lens")
        shoot(*STUDIO.held(target, behind=beam)[:4])
        expect(editor).to_contain_text("4 kept")
        press(page, "That is enough")
        page.locator("#units").click()
        expect(editor.get_by_label("The bar measures")).to_have_value("10 in")
        editor.get_by_label("Thickness").fill("0.25")
        press(page, "Calibrate")
        expect(editor).to_contain_text("Saved. A pixel is 0.0157")
        page.locator("#units").click()
        expect(editor.get_by_label("Thickness")).to_have_value("6.35 mm")

        picture = page.get_by_role("img", name="The camera's picture")
        box = picture.bounding_box()
        picture.click(position={"x": box["width"] / 2, "y": box["height"] * 0.8})
        expect(page.get_by_role("button", name="Check the unloaded beam")).to_be_disabled()
        press(page, "Save the marks")
        expect(section).to_contain_text("saved, but not checked")
        press(page, "Check the unloaded beam")
        shoot(beam, *(scene.picture() for _ in range(3)))
        expect(editor).to_contain_text("✓ Good: expect 95 % of widths within 0.0")
        expect(section).to_contain_text("✓ The last check was good.")
        (rig.parent / "shots").rename(rig.parent / "moved")
        expect(section).to_contain_text("shots: is not a folder that can be read")
        expect(section).not_to_contain_text("✓")

        camera = Rig.load(rig).camera
        assert (camera.midspan, camera.edge) == pytest.approx((700, 800), abs=4)
        assert Geometry.of(None, camera.calibration).scale_at(700, 500) == pytest.approx(0.4, 0.002)
        assert (
            CalibrationFile.load(download(page, "Download the calibration")).plane == camera.calibration.plane
        )
        editor.get_by_text("Or type a scale").click()
        editor.get_by_label("Length of a pixel").fill("0.4")
        press(page, "Use this scale")
        press(page, "Yes, replace it")
        expect(editor).to_contain_text("0.4000 mm a pixel, as typed")
        expect(editor).not_to_contain_text("✓ Good")
        assert camera_of(rig).keys() == {"source", "scale", "edge", "midspan"}

        press(page, "Close")
        press(page, "Change the camera")
        press(page, "Remove the camera")
        press(page, "Yes, remove it")
        expect(page.get_by_role("button", name="Add a camera")).to_be_visible()
    assert camera_of(rig) is None and rig.read_text("utf-8").startswith("# Ask before changing it.")
    assert len(list((rig.parent / "earlier").iterdir())) == 5


def caller(server):
    return lambda route, headers=None, **body: server.http.post(
        f"api/rig/camera{route}", json=body, headers=headers
    ).json()


def test_a_stream_a_dead_camera_and_a_test(data, rig):
    def frame(number):
        return as_jpeg(np.full((300, 400), 90 + number % 9, np.uint8))

    def standing():
        return server.http.get("api/rig/camera/standing").json()

    with MjpegCamera(frame) as stream, Server("serve", "--data", data, "--rig", rig) as server:
        call = caller(server)
        assert "Add one first" in call("/start", step="picture")["message"]
        assert call("", source=stream.url, interval="2")["message"].startswith("camera.interval: ")
        with socket.create_server(("127.0.0.1", 0)) as mute:
            assert call("", source=f"http://127.0.0.1:{mute.getsockname()[1]}/")["ok"]
            assert call("/start", step="picture")["ok"] and server.command("stop")["ok"]
            assert call("/progress")["doing"] == "Opening the camera…"
            assert call("", source=stream.url)["ok"] and call("/progress")["step"] is None
        assert "needs the scale and the edge" in call("/start", step="check")["message"]
        assert "Take over first" in call("/start", {"X-Operator": "other"}, step="picture")["message"]
        assert server.http.get("api/rig/camera/picture", headers={"Authorization": ""}).status_code == 401
        assert call("/start", step="picture")["ok"]
        assert eventually(lambda: call("/progress")["picture"])["size"] == [400, 300]
        eventually(lambda: stream.hung_up == 1)
        assert "from 1 to 300" in call("/marks", edge=301)["message"]
        assert "no camera's view" in call("/scale", scale="25 mm/px")["message"]
        assert call("/marks", edge=250, midspan=-40)["ok"] and call("/scale", scale="4 px/mm")["ok"]

        assert "not checked" in standing()["words"]
        assert call("/start", step="check")["ok"]  # of a surface without any pattern
        eventually(lambda: standing()["tone"] == "bad")
        assert standing()["words"].startswith("The last check failed.")

        opened = call("/progress")["camera"]["version"]
        assert call("", source=stream.url, delay="0.4 s", version=opened)["ok"]
        for version in (opened, ""):
            refusal = call("", source=stream.url, interval="5 s", delay="", version=version)["outdated"]
            assert {"key": "delay", "saved": "0.4 s", "yours": "nothing"} in refusal["differences"]
        assert call("", source=stream.url)["ok"] and Rig.load(rig).camera.delay == 0.4

        assert call("/start", step="held")["ok"]
        eventually(lambda: call("/progress")["remark"])
        server.http.post("api/tests", json={"specimen": "G2-25-1", "method": "aci440"}).raise_for_status()
        eventually(lambda: stream.hung_up >= 3)
        for route in ("/start", "/remove", "/marks"):
            assert "A test is open" in call(route)["message"]


def test_without_opencv(tmp_path, data, rig):
    (tmp_path / "sitecustomize.py").write_text("import sys\nsys.modules['cv2'] = None\n")
    path = os.pathsep.join(filter(None, (str(tmp_path), os.environ.get("PYTHONPATH"))))
    with Server("serve", "--data", data, "--rig", rig, env={"PYTHONPATH": path}) as server:
        call = caller(server)
        assert call("", source="shots")["ok"] and call("/scale", scale="0.25 mm/px")["ok"]
        assert not call("/progress")["camera"]["installed"]
        assert "Install OpenCV" in call("/start", step="picture")["message"]
        assert call("", source="sim")["ok"]
        assert "needs no set-up" in call("/start", step="picture")["message"]
        assert server.http.get("api/rig").json()["camera"]["simulated"]
