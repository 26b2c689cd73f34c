import contextlib
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import httpx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from daq.analysis.evaluation import evaluate_recording
from daq.events.event import CommandGiven
from daq.files.specimen import Specimen
from daq.server.access import MAX_VIEWERS
from tests.beams import DATA
from tests.programs import TOKEN, Server

STOP = {"command": "stop"}


def feed(server, shown="", **keywords):
    return connect(
        server.url.replace("http", "ws") + f"api/feed?replay={shown}", proxy=None, max_size=None, **keywords
    )


def test_who_may_do_what(server):
    post = server.http.post
    assert httpx.get(server.url + "api/state", trust_env=False).json()["state"] == "idle"
    for path in (
        "commands",
        "tests",
        "operator",
        "uploads",
        "uploads/read",
        "speed",
        "drills/1-normal",
        "tests/a.mcap/amend",
        "tests/a.mcap/reopen",
    ):
        assert post(f"api/{path}", json=STOP, headers={"Authorization": "Bearer wrong"}).status_code == 401
    assert post("api/commands", json=STOP, headers={"Origin": "http://other.invalid"}).status_code == 403
    assert server.http.get("api/state", headers={"Host": "other.invalid"}).status_code == 400
    assert post("api/commands", content=b" " * 300_000).status_code == 413
    assert (
        post(
            "api/commands", content=iter([b" " * 300_000]), headers={"Content-Type": "application/json"}
        ).status_code
        == 413
    )
    with pytest.raises(InvalidStatus, match="403"):
        feed(server, origin="http://other.invalid")


def test_one_operator_but_any_token_holder_can_stop(server, data):
    server.begin()
    other = {"X-Operator": "other"}
    assert server.http.post("api/commands", json={"command": "unload"}, headers=other).status_code == 409
    assert server.http.post("api/tests", json={"specimen": "G2-15"}).status_code == 409
    assert server.http.post("api/commands", json=STOP, headers=other).json()["ok"]
    assert not server.command("zero")["ok"]
    server.insist("finish")
    inputs = evaluate_recording(data / server.until(over=True)["file"]).of_type(CommandGiven)
    assert [(i.command.command, i.reply.ok) for i in inputs[-4:]] == [
        ("start", True),
        ("stop", True),
        ("zero", False),
        ("finish", True),
    ]
    assert TOKEN.encode() not in next(data.glob("*.mcap")).read_bytes()


def test_no_file_outside_the_data_folder_is_served(server, data):
    outside = shutil.copy(DATA / "format-1" / "recording.mcap", data.parent / "outside.mcap")
    with contextlib.suppress(OSError):
        (data / "link.mcap").symlink_to(outside)
    for name in ("..%2Foutside.mcap", "..%5Coutside.mcap", "link.mcap", ".index.json"):
        assert server.http.get(f"api/tests/{name}/samples.mcap").status_code == 404
    assert server.http.get("api/report.pdf", params={"file": str(outside)}).status_code == 404
    assert (
        server.http.post("api/tests", json={"specimen": str(DATA / "format-1" / "specimen.toml")}).status_code
        == 422
    )
    server.http.post(
        "api/tests", json={"specimen": Specimen.load("G2-15").source | {"id": "../../x"}}
    ).raise_for_status()
    assert sorted(path.name for path in data.parent.iterdir()) == ["data", "outside.mcap"]


def test_viewers_are_limited(server):
    with contextlib.ExitStack() as viewers:
        for _ in range(MAX_VIEWERS + 10):
            viewers.enter_context(feed(server, max_queue=None))
        with pytest.raises(InvalidStatus):
            feed(server)


def test_a_late_viewer_gets_the_whole_history(server):
    server.begin()
    server.until(state="waiting")
    with feed(server) as socket:
        curves = json.loads(socket.recv())["curves"]
    assert len(curves["time_s"]) < 2000
    assert max(filter(None, curves["load_kN"])) == pytest.approx(56.89, rel=0.01)


JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers()
    | st.text(st.characters(), max_size=8)
    | st.sampled_from(["0.2 mm", "crack1", "load", "G2-15"]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=4), inner, max_size=2),
    max_leaves=4,
)
NAMES = st.sampled_from(
    [
        "jog",
        "microscope",
        "mount",
        "lift",
        "reseat",
        "shunt",
        "note",
        "crack",
        "next",
        "resume",
        "hold",
        "zero",
        "x",
    ]
)
COMMANDS = st.fixed_dictionaries(
    {"command": NAMES}, optional=dict.fromkeys(["channel", "value", "text", "at_notch"], JSON)
)
SPECIMENS = st.builds(
    lambda key, value: {"specimen": Specimen.load("G2-15").source | {key: value}},
    st.sampled_from(list(Specimen.model_fields)),
    JSON,
)


def test_no_request_body_breaks_the_service(server):
    server.begin()

    @settings(max_examples=400)
    @given(
        st.tuples(st.just("commands"), COMMANDS)
        | st.tuples(st.just("plan"), SPECIMENS)
        | st.tuples(st.sampled_from(["commands", "plan", "replays", "speed"]), JSON)
    )
    def send(request):
        reply = server.http.post(
            f"api/{request[0]}", content=json.dumps(request[1]), headers={"Content-Type": "application/json"}
        )
        assert reply.status_code in (200, 404, 409, 422)

    send()
    assert (server.state()["over"], server.command("stop")["ok"]) == (False, True)


def test_the_manuals_example_runs(server):
    page = (Path(__file__).parents[2] / "docs" / "api.md").read_text("utf-8")
    example = re.search(r"```python\n(.*?)```", page, re.DOTALL)[1].replace(
        "http://127.0.0.1:8440/", server.url
    )
    server.begin()
    done = subprocess.run(
        [sys.executable, "-c", example],
        env={"KBDAQ_TOKEN": TOKEN},
        capture_output=True,
        text=True,
        check=True,
        timeout=100,
    )
    assert "kN" in done.stdout
    server.until(state="held")
    assert "/api/commands" in server.http.get("openapi.json").json()["paths"]


def test_run_ends_with_status_1_when_stopped(tmp_path):
    with Server("demo", "--out", tmp_path / "a.mcap", "--json") as server:
        server.until(step="precrack")
        server.command("stop")
        assert (server.process.wait(30), json.loads(server.printed)["outcome"]) == (1, "stopped")
