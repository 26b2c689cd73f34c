import contextlib
import json
import socket
import subprocess
import time
from types import SimpleNamespace

import httpx
import paho.mqtt.client as paho
import pytest
import tomli_w
from playwright.sync_api import expect, sync_playwright

from daq import open_recording
from daq.files.specimen import Specimen
from daq.outputs.overview import MAX_STATIONS, Overview
from tests.beams import QUICK
from tests.conftest import launch, program
from tests.outputs import servers
from tests.programs import Program, Server, answer, eventually, kbdaq

SECRET = "s3cret-of-the-lab"
AWKWARD = 'B 1, "x"=2'
RUN = ("--method", QUICK, "--headless", "--seed", 2)


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    path = tmp_path_factory.mktemp("plain") / "a.mcap"
    return answer("run", "G2-25-1", *RUN, "--speed", "max", "--out", path)


@contextlib.contextmanager
def subscriber(port):
    """A lasting session, so that the broker keeps for it what arrives while it reconnects."""
    heard, client = [], paho.Client(paho.CallbackAPIVersion.VERSION2, "listener", clean_session=False)
    client.on_message = lambda _, __, message: heard.append((message.topic, message.payload))
    client.reconnect_delay_set(1, 1)
    client.connect("127.0.0.1", port)
    client.subscribe("kbdaq/#", 1)
    client.loop_start()
    try:
        yield client, lambda leaf: [json.loads(body) for topic, body in heard if topic == f"kbdaq/sim/{leaf}"]
    finally:
        client.disconnect()
        client.loop_stop()


def run_through_an_outage(folder, daemon, *options, specimen="G2-25-1", before_kill=lambda: None):
    with Program(
        "run",
        specimen,
        *RUN,
        "--speed",
        3,
        "--out",
        folder / "a.mcap",
        "--json",
        *options,
        env={"KBDAQ_INFLUX_TOKEN": SECRET},
    ) as run:
        eventually(lambda: "First crack" in run.said)
        before_kill()
        daemon.kill()
        eventually(lambda: "Step: unload" in run.said)
        daemon.start()
        assert run.process.wait(120) == 0
        assert "Not everything" not in run.said
        assert SECRET not in run.said + run.printed
        assert SECRET.encode() not in (folder / "a.mcap").read_bytes()
        return json.loads(run.printed), open_recording(folder / "a.mcap")


def sent_events(recording):
    return [event["kind"] for event in recording.events if event["kind"] not in ("input", "view")]


def test_mqtt_through_an_outage(tmp_path, undisturbed):
    with servers.mosquitto(tmp_path) as broker, subscriber(broker.port) as (client, heard):
        client.publish("kbdaq/sim/commands", '{"command": "stop"}', retain=True)
        result, recording = run_through_an_outage(
            tmp_path, broker, "--mqtt", f"mqtt://127.0.0.1:{broker.port}"
        )
        eventually(lambda: heard("result") and not heard("state")[-1]["online"])
    assert result == undisturbed
    assert heard("result")[0].items() >= result.items()
    rows = {
        t: load for part in heard("samples") for t, load in zip(part["time_s"], part["load_kN"], strict=True)
    }
    assert rows == dict(
        zip(
            recording.columns["time_s"][::20].tolist(),
            recording.columns["load_kN"][::20].tolist(),
            strict=True,
        )
    )
    events = list({event["id"]: event for event in heard("event")}.values())
    assert [
        e["kind"] for e in events if e["kind"] not in ("first_crack", "crossing", "failure")
    ] == sent_events(recording)
    flag = next(e["data"] for e in events if e["kind"] == "crossing" and e["data"]["gauge"] == "crack1")
    assert flag["kb"]["value"] == result["kb"]["value"]


def query(port, text):
    reply = httpx.get(
        f"http://127.0.0.1:{port}/query", params={"db": "kbdaq", "q": text}, trust_env=False
    ).json()
    series = reply["results"][0]["series"][0]
    return [dict(zip(series["columns"], row, strict=True)) for row in series["values"]]


def test_influxdb_through_an_outage_and_sent_again(tmp_path, undisturbed):
    (tmp_path / "s.toml").write_text(tomli_w.dumps(Specimen.load("G2-25-1").source | {"id": AWKWARD}))
    with servers.influxdb(tmp_path) as database, servers.relay(database.port, SECRET) as url:
        result, recording = run_through_an_outage(
            tmp_path, database, "--influx", url, specimen=tmp_path / "s.toml"
        )
        tables = [query(database.port, f"SELECT * FROM {name}") for name in ("samples", "event", "result")]
        kbdaq("send", tmp_path, "--influx", url, env={"KBDAQ_INFLUX_TOKEN": SECRET})
        assert [
            query(database.port, f"SELECT * FROM {name}") for name in ("samples", "event", "result")
        ] == tables
        refused = answer("check", "--influx", url, status=1, env={"KBDAQ_INFLUX_TOKEN": "wrong"})["outputs"][
            0
        ]
    samples, events, (stored,) = tables
    assert result == undisturbed | {"specimen": AWKWARD}
    assert [row["load_kN"] for row in samples] == recording.columns["load_kN"][::20].tolist()
    assert sorted(
        e["kind"] for e in events if e["kind"] not in ("first_crack", "crossing", "failure")
    ) == sorted(sent_events(recording))
    assert (stored["specimen"], stored["station"], stored["kb"]) == (AWKWARD, "sim", result["kb"]["value"])
    assert json.loads(next(e for e in events if e["kind"] == "end")["data"]) == {"outcome": "completed"}
    assert "401: check KBDAQ_INFLUX_TOKEN" in refused["state"]


def test_victoria_metrics_through_an_outage(tmp_path, undisturbed):
    with servers.victoria_metrics(tmp_path) as database:
        url = f"http://127.0.0.1:{database.port}"
        result, recording = run_through_an_outage(tmp_path, database, "--influx", url)

        # A test that is sped up writes into the future.
        wanted = {"match[]": "samples_load_kN", "end": round(time.time()) + 600}

        def exported():
            httpx.get(f"{url}/internal/force_flush", trust_env=False)
            lines = httpx.get(f"{url}/api/v1/export", params=wanted, trust_env=False).text.splitlines()
            return [
                v
                for _, v in sorted(
                    p
                    for line in map(json.loads, lines)
                    for p in zip(line["timestamps"], line["values"], strict=True)
                )
            ]

        expected = recording.columns["load_kN"][::20].tolist()
        eventually(lambda: len(exported()) >= len(expected))
        assert exported() == pytest.approx(expected, rel=1e-9, abs=1e-9)
    assert result == undisturbed


def test_servers_that_never_answer_change_nothing(tmp_path, undisturbed):
    with socket.create_server(("127.0.0.1", 0)) as deaf:
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        done = kbdaq(
            "run",
            "G2-25-1",
            *RUN,
            "--speed",
            "max",
            "--out",
            tmp_path / "a.mcap",
            "--json",
            "--mqtt",
            f"mqtt://{address}",
            "--influx",
            f"http://{address}",
        )
    assert (json.loads(done.stdout), "kbdaq send" in done.stderr) == (undisturbed, True)


def test_a_name_that_a_server_cannot_hold_is_refused_before_the_start(tmp_path):
    (tmp_path / "s.toml").write_text(tomli_w.dumps(Specimen.load("G2-25-1").source | {"id": "two\nlines"}))
    with socket.create_server(("127.0.0.1", 0)) as deaf:
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        assert (
            "line break"
            in kbdaq("run", "s.toml", *RUN, "--influx", f"http://{address}", status=2, cwd=tmp_path).stderr
        )
        assert (
            "MQTT topic"
            in kbdaq(
                "run", "G2-25", "--station", "a/#", "--mqtt", f"mqtt://{address}", status=2, cwd=tmp_path
            ).stderr
        )
        assert (
            SECRET
            not in kbdaq(
                "run", "G2-25", "--mqtt", f"mqtt://lab:{SECRET}@{address}", status=2, cwd=tmp_path
            ).stderr
        )
    assert not list(tmp_path.glob("*.mcap"))


def test_credentials_and_tls(tmp_path):
    certificate = (
        "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out ca.pem -subj /CN=lab -addext "
        "subjectAltName=IP:127.0.0.1"
    )
    subprocess.run(
        [program("openssl", package="openssl"), *certificate.split()],
        cwd=tmp_path,
        check=True,
        capture_output=True,
    )
    subprocess.run(
        [program("mosquitto_passwd", package="mosquitto"), "-b", "-c", tmp_path / "users", "lab", SECRET],
        check=True,
    )
    good = {
        "KBDAQ_MQTT_CA": str(tmp_path / "ca.pem"),
        "KBDAQ_MQTT_USERNAME": "lab",
        "KBDAQ_MQTT_PASSWORD": SECRET,
    }
    with servers.mosquitto(
        tmp_path, f"certfile {tmp_path}/ca.pem\nkeyfile {tmp_path}/key.pem\npassword_file {tmp_path}/users"
    ) as broker:
        for env, words in (
            (good, "connected"),
            (good | {"KBDAQ_MQTT_PASSWORD": "x"}, "refused"),
            ({}, "not trusted"),
        ):
            found = answer(
                "check", "--mqtt", f"mqtts://127.0.0.1:{broker.port}", env=env, status=int(env is not good)
            )
            assert words in found["outputs"][0]["state"]


def test_three_stations_on_the_overview_and_one_dies(tmp_path):
    with contextlib.ExitStack() as stack:
        broker = stack.enter_context(servers.mosquitto(tmp_path))
        url = ("--mqtt", f"mqtt://127.0.0.1:{broker.port}")
        runs = [
            stack.enter_context(
                Program(
                    "run",
                    "G2-25",
                    "--headless",
                    "--station",
                    f"frame {n}",
                    "--out",
                    tmp_path / f"{n}.mcap",
                    *url,
                )
            )
            for n in range(3)
        ]
        (tmp_path / ".index.json").write_text("{}")
        server = stack.enter_context(Server("serve", "--data", tmp_path, "--station", "office", *url))
        client, _ = stack.enter_context(subscriber(broker.port))
        page = launch(stack.enter_context(sync_playwright())).new_page()
        page.set_default_timeout(60_000)
        page.goto(server.url)
        page.get_by_role("button", name="Stations").click()
        states = page.locator(".station .big")

        def all_are_shown():
            """The rogue repeats its state as a station does, because silence would make it offline."""
            rogue = {"online": True, "state": "<b>x</b>", "kb": "NaN"}
            client.publish("kbdaq/rogue/state", json.dumps(rogue), retain=True)
            return states.all_text_contents() == ["running", "running", "running", "idle", "<b>x</b>"]

        eventually(all_are_shown, 120)
        runs[1].process.kill()
        expect(states).to_have_text(["running", "offline", "running", "idle", "offline"], timeout=60_000)
        assert server.state()["outputs"][0]["state"] == "connected"


def test_the_overview_trusts_nothing():
    overview = Overview()
    for payload in (b"\xff", b"[1]", b"[" * 5000, b" " * 10_000 + b"{}"):
        overview.hear("kbdaq/a/state", payload)
    assert overview.stations() == []
    for number in range(2 * MAX_STATIONS):
        overview.hear(
            f"kbdaq/{number}/state", b'{"online": 1, "kb": NaN, "load_kN": 1e999, "step": [], "other": 2}'
        )
    assert [set(station) for station in overview.stations()] == [{"station", "online"}] * MAX_STATIONS


def test_a_station_is_offline_after_ten_silent_seconds(monkeypatch):
    overview, clock = Overview(), SimpleNamespace(perf_counter=lambda: now)
    monkeypatch.setattr("daq.outputs.overview.time", clock)
    seen = []
    for now in (0, 9.9, 10.1, 30):
        if now in (0, 30):
            overview.hear("kbdaq/a/state", b'{"online": true}')
        seen.append(overview.stations()[0]["online"])
    assert seen == [True, True, False, True]
