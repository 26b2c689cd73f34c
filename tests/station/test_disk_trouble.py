"""A recording whose disk hangs, or which is moved or replaced, in the middle of a test."""

import re
import shutil
import sys
import tempfile
import time
from pathlib import Path

import pytest

from daq.analysis.evaluation import evaluate_recording
from daq.events.event import Noted
from daq.recording.copies import Copies
from tests.beams import setup_for
from tests.emulated import emulated
from tests.programs import Server, alive, eventually
from tests.station.test_wired import comes_to_rest, only

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows lets nobody move an open file")

# Run by both of kbdaq's processes. While `hung` exists, every use of the data folder's files blocks.
HANGING = """
import io, os, time

def wait(path):
    while str(path).startswith(os.environ["SHARE"]) and os.access(os.environ["HUNG"], os.F_OK):
        time.sleep(0.05)

class File(io.FileIO):
    def write(self, data):
        wait(self.name)
        return super().write(data)

def blocking(call):
    return lambda path, *more, **keywords: wait(path) or call(path, *more, **keywords)

io.FileIO, os.stat, io.open = File, blocking(os.stat), blocking(io.open)
"""


@pytest.fixture
def testing(tmp_path):
    for name in ("data/methods", "site", "temp"):
        (tmp_path / name).mkdir(parents=True)
    (tmp_path / "data" / ".index.json").write_text("{}")
    (tmp_path / "site" / "sitecustomize.py").write_text(HANGING)
    only(tmp_path / "data" / "methods", "reload")
    env = {"PYTHONPATH": "site", "SHARE": "data", "HUNG": "hung", "TMPDIR": "temp"}
    with (
        emulated(tmp_path, ("delta-rmc", "labjack-t7")) as lab,
        Server(
            "serve", "--rig", lab.file, "--data", tmp_path / "data",
            env={key: str(tmp_path / name) for key, name in env.items()},
        ) as server,
    ):  # fmt: skip
        server.begin(method="m")
        server.until(step="reload")
        yield lab, server, next((tmp_path / "data").glob("*.mcap"))


def spares(tmp_path):
    return list((tmp_path / "temp").glob("kbdaq-spare-*/*"))


def replace(path):
    other = path.with_name("other")
    other.write_text("something else")
    other.replace(path)


MISHAPS = {
    "does not answer": lambda path: (path.parent.parent / "hung").touch(),
    "renamed": lambda path: path.parent.rename(path.parent.with_name("moved")),
    "taken its place": replace,
    "written over it": lambda path: path.write_text("something else"),
}


@pytest.mark.parametrize("words", MISHAPS)
def test_the_ram_holds_the_page_says_why_and_the_whole_test_is_saved(testing, tmp_path, words):
    lab, server, path = testing
    control, began = server.controls[0], server.state()["time_s"]
    MISHAPS[words](path)
    state = server.until(state="tripped")
    assert words in state["reason"]
    assert comes_to_rest(lab)
    assert server.state()["time_s"] > state["time_s"] + 2  # the page is alive
    server.insist("resume")
    server.until(state="running")
    server.insist("finish")
    state = server.until(over=True)
    saved = Path(re.search(r"saved in (.*\.mcap)", state["disk_trouble"])[1])
    evaluation = evaluate_recording(saved)
    trip = next(event for event in evaluation.events if getattr(event, "state", None) == "tripped")
    assert trip.time - began < 3  # in the samples' own time
    assert evaluation.result() == state["result"] | {"damage": None}
    assert evaluation.analyzer.samples == pytest.approx(100 * evaluation.analyzer.time, rel=0.01)
    assert server.http.get(f"api/tests/{state['file']}/samples.mcap").content == saved.read_bytes()
    eventually(lambda: not alive(control))


def test_a_disk_that_comes_back_gets_all_that_it_missed(testing, tmp_path):
    _, server, path = testing
    (tmp_path / "hung").touch()
    server.until(state="tripped")
    (tmp_path / "hung").unlink()
    server.until(disk_trouble=None)
    server.insist("finish")
    state = server.until(over=True)
    assert (state["file"], evaluate_recording(path).result()) == (path.name, state["result"])
    assert spares(tmp_path) == []


def test_a_spare_that_is_cleaned_away_does_not_disturb_the_test(testing, tmp_path):
    _, server, path = testing
    shutil.rmtree(spares(tmp_path)[0].parent)
    later = server.state()["time_s"] + 3
    assert eventually(lambda: (state := server.state())["time_s"] > later and state)["state"] == "running"
    server.insist("finish")
    assert server.until(over=True)["result"] == evaluate_recording(path).result()


def test_a_full_disk_leaves_the_test_to_the_spare(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    usage = shutil.disk_usage
    full = usage(tmp_path)._replace(free=10**6)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: full if path.name == "stick" else usage(path))
    both = Copies(tmp_path / "stick" / "a.mcap", setup_for())
    both.watch(time.monotonic())
    both.add(Noted(0.0, "kept"))
    both.close()
    assert (both.error, both.trouble.startswith("the disk is full")) == (None, True)
    assert evaluate_recording(both.spare).events == [Noted(0.0, "kept")]


def test_a_rescued_test_is_listed_and_comes_back_with_its_folder(testing, tmp_path):
    _, server, path = testing
    MISHAPS["renamed"](path)
    server.until(state="tripped")
    server.insist("finish")
    name = server.until(over=True)["file"]
    assert "Not in the data folder" in server.http.get("api/tests").json()[0]["warning"]
    (tmp_path / "moved").rename(path.parent)
    with Server("serve", "--data", path.parent, env={"TMPDIR": str(tmp_path / "temp")}) as later:
        listed = {test["file"]: test for test in later.http.get("api/tests").json()}
    assert (path.parent / name).read_bytes() == spares(tmp_path)[0].read_bytes()
    assert (listed[name]["warning"], listed[name]["can_go_on"]) == (None, True)
    assert (listed[path.name]["warning"], listed[path.name]["can_go_on"]) == (
        f"Only the first part of {name}.",
        False,
    )
