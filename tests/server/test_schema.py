"""/openapi.json describes every route, and real replies are as it says, by the jsonschema package."""

import json
import re
import shutil

import pytest
from fastapi.routing import APIRoute
from jsonschema import Draft202012Validator
from websockets.sync.client import connect

from daq import open_recording
from daq.recording.reader import Reader
from daq.recording.writer import save
from daq.results.joining import joined
from daq.server import route_table, schema
from tests.beams import DATA, QUICK, simulated
from tests.camera.test_crack_kb import pictures
from tests.emulated import emulated
from tests.programs import Server, eventually
from tests.rendering import Scene
from tests.server.described import Described, json_of
from tests.server.test_camera_setup import STUDIO
from tests.test_manual import page
from tests.vision.targets import as_jpeg, printed

LOG = "Time [s],Load [kN],Stroke [mm]\n" + "".join(f"{n},{n / 2},{n / 50}\n" for n in range(60))


@pytest.fixture(scope="module")
def document():
    return schema.document()


def operations(document):
    return [(method, path, one) for path, each in document["paths"].items() for method, one in each.items()]


def test_every_route_says_what_it_gives(document):
    routes = [route for router in route_table.ALL for route in router.routes if isinstance(route, APIRoute)]
    assert len(operations(document)) == len(routes)
    for _, path, operation in operations(document):
        for declared in filter(None, (operation["responses"]["200"], operation.get("requestBody"))):
            typed = json_of(declared)
            assert typed is None or "$ref" in json.dumps(typed) or path.endswith("/curves"), path
    for name, described in document["components"]["schemas"].items():
        Draft202012Validator.check_schema(described)
        assert "__" not in name, "two types have the same name"


def test_the_result_is_described_key_by_key(document):
    given = json_of(document["paths"]["/api/tests/{name}/result"]["get"]["responses"]["200"])
    keys = document["components"]["schemas"][given["$ref"].rpartition("/")[2]]["properties"]
    assert keys.keys() == {*open_recording(DATA / "format-1" / "recording.mcap").result, "camera"}
    assert [key for key, described in keys.items() if not described.get("description")] == []


def test_the_manual_lists_the_promised_routes(document):
    promised = {
        f"{method.upper()} {path}".replace("{name}", "NAME").removesuffix(".{kind}")
        for method, path, operation in operations(document)
        if operation["tags"] == ["promised"]
    }
    assert set(re.findall(r"(?m)^\| `((?:GET|POST) [\w/]+)", page("api"))) == promised


class Client:
    """Every exchange is checked."""

    def __init__(self, server):
        self.server, self.described = server, Described(server.http.get("openapi.json").json())
        server.http.event_hooks["response"] = [self.described.check_exchange]

    def get(self, path, **query):
        return self.server.http.get(f"api/{path}", params=query).raise_for_status().json()

    def post(self, path, /, **body):
        reply = self.server.http.post(f"api/{path}", json=body)
        assert reply.is_success, reply.text
        return reply.json()

    def send(self, path, content):
        return self.server.http.post(f"api/{path}", content=content).raise_for_status().json()

    def feed(self, replay=""):
        with connect(f"ws{self.server.url[4:]}api/feed?replay={replay}", proxy=None, max_size=None) as feed:
            return self.described.check(json.loads(feed.recv(60)), "FeedMessage")["state"]

    def untried(self, part):
        """The routes of that part whose type of reply has not been seen."""
        return [
            path
            for _, path, operation in operations({"paths": self.described.paths})
            if part(path) and json_of(operation["responses"]["200"]) not in (None, *self.described.seen)
        ]


def with_a_camera(folder):
    test = simulated(folder, method=QUICK, rate="10 Hz")
    with Reader(test.path) as reader:
        entries = [entry for read in iter(reader.read, []) for entry in read]
        save(
            folder / "camera.mcap", reader.setup, joined(entries, pictures(test, [(0.0, 0.9), (150.0, 0.8)]))
        )
    return "camera.mcap"


def look_through_the_archive(client, filmed):
    tests = [test["file"] for test in client.get("tests")]
    assert client.get(f"tests/{filmed}/result")["camera"]["cracks"]
    for name in ("about", "curves"):
        client.get(f"tests/{filmed}/{name}")
    client.get(f"tests/{filmed}/detail", channel="load", from_s=0, to_s=20)
    client.get("list"), client.get("list/tested"), client.get("lab"), client.get("stations")
    client.post(f"tests/{filmed}/amend", microscope="0.2 mm", preview=True)
    client.post(f"tests/{filmed}/aside", aside=False)
    chosen = [filmed, *(name for name in tests if name.startswith("A1"))]
    assert client.post("series", files=chosen)["uncertainty"]
    signatory = client.get("lab")["lab"]["signatories"][0]["name"]
    client.post("reports", files=[filmed], customer="Bar Works", by=signatory)
    assert len(client.get("reports")["reports"]) == 2
    client.server.http.get(f"api/tests/{filmed}/samples.csv").raise_for_status()


def replay(client, name):
    played = client.post("replays", file=name, train=True)["replay"]
    client.post(f"replays/{played}", action="seek", value=client.feed(played)["replay"]["last_s"])
    assert eventually(lambda: client.feed(played)["result"]) and client.feed(played)["camera"]["picture"]


def read_a_log(client, log):
    upload = client.send("uploads", LOG)["upload"]
    kept = client.post("uploads/read", upload=upload, name="log.csv", keep=True, remember="logger")["file"]
    assert "rates" not in client.get(f"tests/{kept}/result")
    assert client.post("uploads/read", upload=client.send("uploads", "no table")["upload"], name="a")[
        "problem"
    ]
    log.write_text(LOG)
    client.post("follow", log=str(log))
    assert eventually(lambda: client.feed()["load_kN"]) and client.feed()["following"]
    client.server.insist("finish")
    eventually(lambda: client.feed()["over"])


def run_a_test(client):
    beam = next(entry for entry in client.get("catalogue")["specimens"] if entry["name"] == "G2-25-1")
    client.post("specimens", specimen=beam["source"] | {"id": "copy"})
    assert client.post("plan", specimen="copy")["plan"]
    drill = client.post("drills/short")["drill"]
    assert client.feed(drill)["mode"] == "live"
    client.post("tests", specimen="copy", method="short")
    client.server.insist("zero")
    assert client.feed()["checklist"]
    client.server.insist("start")
    client.post("operator", name="Ana")
    client.post("speed", speed=50)
    eventually(lambda: client.feed()["state"] in ("waiting", "completed"))
    client.server.insist("finish")
    assert eventually(lambda: client.get("state")["result"]) and client.feed()["result"]


def test_the_replies_of_the_office_and_of_a_test(tmp_path):
    data = shutil.copytree(DATA / "data-folder-1", tmp_path / "data")
    filmed = with_a_camera(data)
    (data / "broken.mcap").write_text("no recording")
    with Server("serve", "--data", data, "--rig", "sim", "--speed", 60) as server:
        client = Client(server)
        assert client.get("state")["mode"] == client.feed()["mode"] == "idle" and client.get("token")["valid"]
        assert server.http.get("api/tests/none.mcap/result").is_client_error
        assert server.http.post("api/operator", json={}, headers={"Authorization": ""}).status_code == 401
        assert server.http.post("api/operator", json={}).status_code == 422
        look_through_the_archive(client, filmed)
        replay(client, filmed)
        read_a_log(client, tmp_path / "log.csv")
        run_a_test(client)
        assert client.untried(lambda path: not path.startswith("/api/rig")) == []


def calibrate(client):
    gauge = next(one for one in client.get("rig")["channels"] if one["name"] == "crack1")
    points = [
        {"run": run, "reference": place, "raw": place / 0.8, "resolution": 1e-4}
        for run in (1, 2)
        for place in (0, 1, 2, 1)
    ]
    work = {"channel": "crack1", "fingerprint": gauge["fingerprint"], "points": points}
    assert client.post("rig/calibrations/review", **work)["left"]["rows"]
    client.post("rig/calibrations", **work, by="Ana", reference="Micrometer", due="2999-01-01")
    assert any(one["certificate"] for one in client.get("rig")["channels"])


def set_a_camera_up(client, shots):
    shots.mkdir()
    client.post("rig/camera", source=str(shots))
    target = printed(client.server.http.get("api/rig/camera/target.pdf").content)
    beam = Scene(scale=STUDIO.scale, size=STUDIO.size, edge=800).picture()
    client.post("rig/camera/start", step="on_beam")
    eventually(lambda: "shutter" in client.post("rig/camera/progress")["doing"])
    (shots / "1.jpg").write_bytes(as_jpeg(STUDIO.on_beam(target, at=(0, 20), thickness=0, behind=beam)))
    eventually(lambda: client.post("rig/camera/progress")["on_beam"])
    client.get("rig/camera/picture"), client.post("rig/camera/calibrate"), client.get("rig/camera/standing")


def test_the_replies_of_the_rig_page(tmp_path, data):
    def with_a_shunt(rig):
        rig["channel"]["crack1"]["shunt"] = "0.8 mm"

    with (
        emulated(tmp_path, ["delta-rmc", "labjack-t7"], with_a_shunt) as lab,
        Server("open", "--data", data) as server,
    ):
        client = Client(server)
        assert client.get("rig")["chosen"] is None
        client.post("rig/choose", use="file", name=str(lab.file))
        device = client.get("rig")["devices"][-1]
        client.get("rig/ports")
        form = {key: device[key] for key in ("name", "driver", "typed")}
        client.post("rig/device/try", **form, new=False)
        eventually(lambda: client.post("rig/meters").get("channels", {}).get("crack1", {}).get("value"))
        eventually(lambda: server.http.post("api/rig/capture", json={"channel": "crack1"}).is_success)
        client.post("rig/shunt", channel="crack1", off=0, on=1)
        client.post("rig/ram", command="take")
        eventually(lambda: client.post("rig/meters").get("ram"))
        client.post("rig/leave")
        calibrate(client)
        set_a_camera_up(client, tmp_path / "shots")
        assert client.untried(lambda path: path.startswith("/api/rig")) == []
