"""Real processes on emulated devices, on the real clock."""

import json
import re
import signal
import sys
import time
import tomllib

import pytest
import tomli_w

from daq.analysis.evaluation import evaluate_recording
from daq.events.event import ChannelBack, Event, StateChanged
from daq.events.orders import Move
from daq.events.states import State
from daq.files.specimen import Specimen
from daq.recording.reader import Reader
from tests.beams import QUICK, true_kb
from tests.emulated import emulated
from tests.programs import Program, Server, alive, answer, eventually, free_port, kbdaq

posix = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
STEPS = {
    "precrack": 'control = "load"\nrate = "5 kN/min"\nuntil = "60 kN"',
    "unload": (
        'control = "load"\nrate = "300 kN/min"\nuntil = "5 kN"\n[[step]]\nname = "unload"\n'
        'control = "load"\nrate = "10 kN/min"\nuntil = "0.5 kN"'
    ),
    "hold": 'control = "hold"\nask = ["microscope"]',
    "reload": 'control = "displacement"\nrate = "1.2 mm/min"\nuntil = "failure"',
}


def only(folder, step):
    (folder / "m.toml").write_text(
        f'name = "m"\n[[step]]\nname = "{"first" if step == "unload" else step}"\n{STEPS[step]}\n'
    )
    return folder / "m.toml"


def crossing_at_the_true_rate(folder, slow_start=False):
    """The quick method, at the real method's rate around 0.71 mm."""
    method = tomllib.loads(QUICK.read_text("utf-8"))
    *_, reload, _ = method["step"]
    reload["until"] = "width 0.62 mm"
    method["step"].insert(-1, reload | {"name": "cross", "rate": "1.2 mm/min", "until": "width 0.73 mm"})
    if slow_start:
        method["step"].insert(3, reload | {"name": "start", "rate": "1.2 mm/min", "until": "16 kN"})
    (folder / "m.toml").write_text(tomli_w.dumps(method))
    return folder / "m.toml"


def run(lab, folder, method, *more):
    return Server(
        "run", "G2-25-1", "--rig", lab.file, "--method", method, "--out", folder / "a.mcap", "--json", *more
    )


def comes_to_rest(lab):
    time.sleep(2.1)
    before = lab.frame.position
    time.sleep(0.4)
    return lab.frame.position == pytest.approx(before, abs=1e-5)


@pytest.mark.parametrize(
    "drivers",
    [("delta-rmc", "labjack-t7", "gsv8"), ("analog-command", "labjack-t7", "adam-4017", "modbus", "gsv8")],
    ids=lambda drivers: drivers[0],
)
@pytest.mark.long
def test_the_whole_method_through_the_wire(tmp_path, drivers):
    with emulated(tmp_path, drivers) as lab:
        for name in ("labjack-t7", "gsv8"):
            lab.call(lab.fault, "clock-drift", name, 1000)
        result = answer(
            "run",
            "G2-25-1",
            "--rig",
            lab.file,
            "--method",
            crossing_at_the_true_rate(tmp_path),
            "--headless",
            "--yes",
            "--out",
            tmp_path / "a.mcap",
        )
        truth = true_kb(Specimen.load("G2-25-1"), list(lab.frame.history))
    assert (result["outcome"], result["kb"]["flags"], result["kb"]["value"]) == (
        "completed",
        [],
        pytest.approx(truth, rel=0.01),
    )
    assert result["rates"][0]["achieved"] == pytest.approx(
        150, rel=0.2
    )  # the jump takes a tenth of so short a ramp
    assert result == answer("analyze", tmp_path / "a.mcap")
    if "delta-rmc" in drivers:
        with Reader(tmp_path / "a.mcap") as reader:
            reader.orders = []
            list(reader)
        sent = sum(command[1] == 20 for command in lab.devices["delta-rmc"].commands)
        assert 100 < sent <= sum(isinstance(order, Move) for _, order in reader.orders)


@posix
@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("victim", ["front", "control"])
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL", "SIGSTOP"])
def test_every_way_out_stops_the_ram_and_leaves_no_process(tmp_path, name, victim, step):
    with emulated(tmp_path, ("delta-rmc", "labjack-t7")) as lab:
        lab.frame.position = lab.frame.setpoint = lab.frame.target = 0.1  # at the beam, to save the seating
        with run(lab, tmp_path, only(tmp_path, step), "--yes") as server:
            server.until(step=step)
            both = {"front": server.process, "control": server.controls[0]}
            time.sleep(0.5)
            before = lab.frame.position
            both[victim].send_signal(getattr(signal, name))
            frozen_front = (name, victim) == ("SIGSTOP", "front")
            time.sleep(3.2 * frozen_front)  # until the control process misses its heartbeat
            assert comes_to_rest(lab)
            assert abs(lab.frame.position - before) < 0.05 + 0.05 * frozen_front
            if name == "SIGSTOP":
                both[victim].resume()
                after = server.until(state="waiting" if step == "hold" and frozen_front else "tripped")
                assert frozen_front or after["reason"].startswith("the PC stalled for ")
                server.process.terminate()
            eventually(lambda: server.process.poll() is not None and not alive(both["control"]))
    outcome = evaluate_recording(tmp_path / "a.mcap").result()["outcome"]
    assert outcome in (
        ["interrupted"] if (name, victim) == ("SIGKILL", "control") else ["stopped", "tripped"]
    )


@posix
@pytest.mark.parametrize("actuator", ["delta-rmc", "analog-command"])
def test_with_the_whole_program_killed_the_ram_stops_within_fifty_micrometres(tmp_path, actuator):
    with (
        emulated(tmp_path, (actuator, "labjack-t7")) as lab,
        run(lab, tmp_path, only(tmp_path, "reload"), "--yes") as server,
    ):
        server.until(step="reload")
        time.sleep(2)
        before = lab.frame.position
        for process in (*server.controls, server.process):
            process.kill()
        assert comes_to_rest(lab)
        assert -0.005 < lab.frame.position - before < 0.05


@pytest.mark.parametrize(
    ("fault", "target", "reason"),
    [
        ("silence", "labjack-t7", "load signal is lost"),
        ("drop", "delta-rmc", "is lost|did not take a command"),  # whichever request meets it first
        ("halt", "delta-rmc", "following error"),
    ],
)
def test_a_lost_device_trips_and_the_operator_can_go_on(tmp_path, fault, target, reason):
    def wiring(rig):
        rig["channel"]["load"] = {"device": "labjack-t7", "input": "AIN5", "scale": "100 kN/V"}

    def under_way():
        state = server.state()
        assert state["state"] != "tripped", state["reason"]
        return (state["state"], state["step"]) == ("running", "reload")

    with emulated(tmp_path, change=wiring) as lab:
        lab.devices["labjack-t7"].wiring[5] = ("load", 1e-5)
        with run(lab, tmp_path, only(tmp_path, "reload"), "--yes") as server:
            eventually(under_way)
            start = lab.frame.position
            eventually(lambda: under_way() and lab.frame.position > start + 0.01)
            lab.call(lab.fault, fault, target, 60)
            tripped = server.until(state="tripped")
            assert re.search(reason, tripped["reason"])
            assert comes_to_rest(lab)
            kbdaq("fault", fault, target, "--rig", lab.file, "--for", "0 s")
            assert comes_to_rest(lab)
            before = lab.frame.position
            server.insist("resume")
            server.until(state="running")
            eventually(lambda: under_way() and lab.frame.position > before + 0.02)
            server.command("stop")
            assert server.process.wait(30) == 1
    evaluation = evaluate_recording(tmp_path / "a.mcap")
    gaps = [gap for gap in evaluation.of_type(ChannelBack) if gap.channel in ("load", "stroke")]
    assert bool(gaps) == (fault != "halt")
    if fault == "silence":  # in the samples' own time: from the last reading of the load to the halt
        with Reader(tmp_path / "a.mcap") as reader:
            reader.orders, blocks = [], [entry for entry in reader if not isinstance(entry, Event)]
        trips = [e.time for e in evaluation.of_type(StateChanged) if e.state is State.TRIPPED]
        trip = max(time for time in trips if time <= tripped["time_s"] + 1)
        changed = [
            t
            for b in blocks
            for t, a, z in zip(b.time[1:], b.values[0], b.values[0, 1:], strict=False)
            if t < trip and a != z
        ]
        assert trip - max(changed) < 0.25


@posix
@pytest.mark.long
def test_after_a_crash_the_same_beam_goes_on(tmp_path):
    with emulated(tmp_path) as lab:
        with run(lab, tmp_path, crossing_at_the_true_rate(tmp_path, slow_start=True), "--yes") as server:
            server.until(120, state="waiting")
            server.insist("microscope", value=f"{lab.frame.true_width('crack1'):.3f} mm")
            server.insist("mount")
            server.insist("resume")
            # At an even speed and far from a crack. test_going_on.py crashes at the awkward moments.
            eventually(lambda: server.state()["load_kN"] > 10)
            server.controls[0].kill()
            assert server.process.wait(30) == 1
        assert comes_to_rest(lab)
        with Server("resume", tmp_path / "a.mcap", "--json") as server:
            assert server.until(state="held")["readings"]["crack1"]["width_mm"] > 0.1
            assert comes_to_rest(lab)
            server.insist("resume")
            server.until(120, state="completed")
            server.insist("finish")
            assert server.process.wait(30) == 0
            result = json.loads(server.printed)
        truth = true_kb(Specimen.load("G2-25-1"), list(lab.frame.history))
    steps = [step["name"] for step in result["steps"]]
    assert steps == ["precrack", "unload", "hold", "start", "reload", "cross", "break"]
    assert (result["damage"], result["kb"]["value"]) == (None, pytest.approx(truth, rel=0.01))


def test_a_headless_test_on_a_rig_is_operated_by_typing(tmp_path):
    with emulated(tmp_path) as lab:
        arguments = ("run", "G2-25-1", "--rig", lab.file, "--method", only(tmp_path, "hold"), "--headless")
        with Program(*arguments, "--out", tmp_path / "a.mcap") as typed:
            eventually(lambda: "Recording" in typed.said and (tmp_path / "a.mcap").stat().st_size > 10_000)
            assert "another kbdaq program" in kbdaq(*arguments, "--out", tmp_path / "b.mcap", status=2).stderr
            for line, reply in (
                ("zero", "zeroed"),
                ("start", "To do: microscope"),
                ("microscope 0,5 mm", "Is the reading right"),
                ("microscope 0,5 mm !", "0.500 mm"),
                ("resume", "Completed"),
                ("finish", ""),
            ):
                typed.process.stdin.write(f"{line}\n".encode())
                typed.process.stdin.flush()
                eventually(lambda reply=reply: reply in typed.said)
            assert typed.process.wait(30) == 0


def test_only_an_emulated_rig_runs_unattended(tmp_path):
    def elsewhere(rig):
        rig["device"]["delta-rmc"]["address"] = f"127.0.0.1:{free_port()}"

    for change, message in ((lambda rig: rig.pop("emulator"), "real rig"), (elsewhere, "not emulated")):
        with emulated(tmp_path, change=change) as lab:
            assert (
                message
                in kbdaq(
                    "run",
                    "G2-25-1",
                    "--rig",
                    lab.file,
                    "--headless",
                    "--yes",
                    "--out",
                    tmp_path / "a.mcap",
                    status=2,
                ).stderr
            )
    assert not (tmp_path / "a.mcap").exists()


def test_check_tells_a_technician_what_is_wrong(tmp_path):
    def miswired(rig):
        devices = rig["device"]
        devices["delta-rmc"]["address"] = devices["labjack-t7"]["address"]
        devices["modbus"]["word_order"] = "low first"
        devices["adam-4017"]["module"] = 2
        devices["gsv8"]["address"] = str(tmp_path / "no-such-port")
        rig["channel"]["crack1"]["due"] = "2020-01-31"

    with emulated(tmp_path, ("delta-rmc", "labjack-t7", "modbus", "adam-4017", "gsv8"), miswired) as lab:
        found = answer("check", "--rig", lab.file, status=1)
        assert not lab.devices["delta-rmc"].commands
    details = {device["name"]: device["detail"] for device in found["devices"] if not device["ok"]}
    cures = {
        "delta-rmc": "right device",
        "modbus": "word_order",
        "adam-4017": "baud rate",
        "gsv8": "cannot open",
    }
    assert {name: cures[name] in detail for name, detail in details.items()} == dict.fromkeys(cures, True)
    assert "crack1 was due on 2020-01-31" in found["warnings"][0]


def test_emulate_and_check(tmp_path):
    with Program("emulate", "--out", tmp_path / "rig.toml", "--json") as emulator:
        served = json.loads(eventually(lambda: emulator.printed))
        found = answer("check", "--rig", tmp_path / "rig.toml")
    assert [device["driver"] for device in served["devices"]] == ["delta-rmc", "labjack-t7", "gsv8"]
    assert next(channel for channel in found["channels"] if channel["name"] == "crack1")[
        "noise"
    ] == pytest.approx(2e-4, rel=0.5)
