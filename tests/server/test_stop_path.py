"""A stop waits for nothing, slow work holds up nobody else, and the page says what it does not know."""

import contextlib
import shutil
import socket
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

import daq
from tests.programs import Server, eventually
from tests.server.test_browser import press
from tests.server.test_series_page import tab

# Run by each of kbdaq's processes. A file in TROUBLE switches the trouble of its name on.
TROUBLES = """
import os, sys, time

def on(name):
    return os.access(os.path.join(os.environ["TROUBLE"], name), os.F_OK)

def hang(event, arguments):
    slow = event == "open" and "slow.mcap" in str(arguments[0])
    while slow and on("reading") or event == "os.scandir" and on("listing"):
        time.sleep(0.05)

sys.addaudithook(hang)
if "serve" in sys.orig_argv:
    from daq.analysis.evaluation import Evaluation

    add = Evaluation.add
    Evaluation.add = lambda self, entry: 1 / 0 if on("following") else add(self, entry)
"""


@pytest.fixture
def trouble(tmp_path):
    @contextlib.contextmanager
    def while_there_is(name):
        (tmp_path / name).touch()
        yield
        (tmp_path / name).unlink()

    return while_there_is


@pytest.fixture
def server(data, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(TROUBLES)
    env = dict.fromkeys(("PYTHONPATH", "TROUBLE"), str(tmp_path))
    with Server("serve", "--data", data, "--speed", 1, env=env) as running:
        yield running


@pytest.fixture
def page(server, visit):
    """The operator's, with the ram moving."""
    server.begin()
    page = visit(server.link)
    page.get_by_label("Your name").fill("The operator")
    press(page, "Take over")
    expect(page.locator("#seat")).to_have_text("You are operating")
    expect(page.get_by_role("button", name="Hold", exact=True)).to_be_enabled()
    return page


def given(server, data):
    copy = data.parent / "copy.mcap"
    copy.write_bytes(server.http.get(f"api/tests/{server.state()['file']}/samples.mcap").content)
    return [event["data"] for event in daq.open_recording(copy).events if event["kind"] == "input"]


def test_hold_and_stop_pass_a_full_browser_and_a_full_service(server, page, trouble):
    with trouble("listing"), contextlib.ExitStack() as viewers:
        for path in ("catalogue", "tests") * 50:
            viewer = viewers.enter_context(socket.create_connection(("127.0.0.1", urlsplit(server.url).port)))
            viewer.sendall(f"GET /api/{path} HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n".encode())
        page.evaluate(
            "() => { for (let n = 0; n < 8; n++) fetch(`api/catalogue?${n}`).then(() => window.freed = 1); }"
        )
        page.get_by_role("button", name="Hold", exact=True).click()
        server.until(state="held")
        page.keyboard.press("Escape")
        server.until(state="stopped")
        expect(page.locator("#unconfirmed")).to_be_hidden()
        assert page.evaluate("window.freed") is None


def test_a_stop_that_is_not_confirmed_is_said_aloud(server, page):
    server.process.suspend()
    page.keyboard.press("Escape")
    expect(page.locator("#unconfirmed")).to_contain_text("STOP NOT CONFIRMED. Use the frame's own stop.")
    server.process.resume()
    expect(page.locator("#unconfirmed")).to_be_hidden()
    assert server.until(state="stopped")


def test_a_follower_that_dies_holds_the_ram_and_begins_again(server, page, trouble, data):
    server.may_fail = True
    with trouble("following"):
        expect(page.locator("#alarm")).to_contain_text("NOT KNOWN")
        state = server.state()
        assert [state[key] for key in ("state", "over", "test_open", "load_kN")] == [
            "unknown",
            False,
            True,
            None,
        ]
        expect(page.locator("#stop")).to_be_visible()
    expect(page.locator("#alarm")).to_be_hidden()
    assert "could not show the test" in server.until(state="held")["reason"]
    eventually(
        lambda: any("ZeroDivisionError" in log.read_text() for log in data.glob("diagnostics/*front*"))
    )


def test_a_double_click_acts_once(server, page, data):
    page.locator("#controls").get_by_text("More").click()
    page.get_by_label("Note", exact=True).fill("once")
    for name in ("Add note", "I see a new crack", "End this step now"):
        page.get_by_role("button", name=name).dblclick()
    page.keyboard.press("Escape")
    eventually(lambda: "stop" in str(given(server, data)))
    names = [one["command"]["command"] for one in given(server, data)]
    assert [names.count(name) for name in ("note", "crack", "next")] == [2, 1, 1]  # the hand-over is a note


def test_a_request_with_a_name_acts_once(server, data):
    server.begin()
    note, name = {"command": "note", "text": "once"}, {"Idempotency-Key": "a" * 16}
    assert [server.http.post("api/commands", json=note, headers=name).json()["ok"] for _ in range(3)] == [
        True
    ] * 3
    assert server.http.post("api/commands", json=note | {"text": "other"}, headers=name).status_code == 422
    server.insist("stop")
    eventually(lambda: "stop" in str(given(server, data)))
    assert [one["command"]["command"] for one in given(server, data)].count("note") == 1


def test_slow_work_shows_progress_can_be_cancelled_and_holds_up_nobody(
    server, visit, trouble, data, aci_test
):
    for name in ("slow", "other"):
        shutil.copy(aci_test.path, data / f"{name}.mcap")
    server.http.get("api/tests")
    page, colleague = visit(server.link), visit(server.url)
    for one, name in ((page, "slow"), (colleague, "other")):
        tab(one, "Past tests")
        one.locator("#page-past").get_by_label("Search").fill(name)
        expect(one.locator("#tests").get_by_role("button", name="Open")).to_have_count(1)
    press(page, "Open")
    links = page.locator("#chosen a[href*='samples.csv'], #chosen a[href*='samples.xlsx']")
    expect(links).to_have_count(2)
    with trouble("reading"):
        for link in links.all():
            link.click()
        expect(page.locator("#errands progress")).to_have_count(2)
        press(colleague, "Open")
        with colleague.expect_download() as download:
            colleague.locator("#chosen a[href*='samples.csv']").click()
        assert "load_kN" in download.value.path().read_text()[:2000]
        for left in (1, 0):
            press(page, "Cancel")
            expect(page.locator("#errands progress")).to_have_count(left)
    expect(page.locator("#errands")).to_be_hidden()
