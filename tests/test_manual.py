"""The manual's examples run, and its links and tables agree with the code."""

import contextlib
import re
import shlex
import socket
import subprocess
import sys
import threading
import time
import tomllib
from pathlib import Path

import pytest

from daq.analysis.types.flag import Flag
from daq.events.states import diagram
from daq.files.rig import Rig
from daq.station import devices
from daq.training.drills import Drill
from tests.emulated import emulated
from tests.programs import answer, kbdaq

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text("utf-8")


def examples(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    for target, anchor in re.findall(r'(?:\]\(|src=")(?!http)([^)"#]*)#?([^)"]*)', path.read_text("utf-8")):
        linked = path.parent / target if target else path
        assert linked.is_file(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [path.name for path in PAGES[1:] if f"(docs/{path.name})" not in readme] == []


def test_the_state_diagram_and_the_flags_are_those_of_the_code():
    assert examples("safety", "mermaid") == [diagram() + "\n"]
    assert [flag for flag in Flag if not flag.meaning or f"`{flag}`" not in page("analysis")] == []


def test_the_tutorial_and_the_python_example(tmp_path):
    for line in "".join(examples("tutorial", "sh")).splitlines():
        kbdaq(*shlex.split(line)[1:], cwd=tmp_path)
    assert (tmp_path / "first.pdf").read_bytes().startswith(b"%PDF")
    printed = subprocess.check_output(
        [sys.executable, "-c", examples("python", "python")[0]], cwd=tmp_path, text=True
    )
    assert printed.splitlines()[1:] == ["k_b 0.97", "['precrack', 'unload', 'hold', 'reload']"]


def test_the_example_method(tmp_path):
    (tmp_path / "m.toml").write_text(examples("files", "toml")[0])
    result = answer(
        "run", "G2-25-1", "--method", "m.toml", "--headless", "--speed", "max", "--seed", 1, cwd=tmp_path
    )
    ends = {step["name"]: step["end_load_kN"] for step in result["steps"]}
    assert [ends["down 3"], ends["up 3"]] == pytest.approx(
        [0.2 * ends["precrack"], 1.3 * ends["precrack"]], 0.01
    )
    assert result["kb"]["width_mm"] == 0.65


def test_the_example_devices_outputs_and_drill():
    source = tomllib.loads("".join(examples("drivers", "toml")[:-1]) + examples("network", "toml")[0])
    rig = Rig.build(source | {"name": "lab", "limits": Rig.load("sim").source["limits"]}, "rig")
    assert list(devices.build(rig, list(rig.channel))) == ["ram", "cdaq", "box"]
    drill = Drill.build(tomllib.loads(examples("training", "toml")[0]), "drill")
    assert drill.rig().simulation.fault[0].kind == "stuck"


def test_a_driver_from_another_package(tmp_path):
    (tmp_path / "lab_dial.py").write_text(examples("drivers", "python")[0])
    points = tomllib.loads(examples("drivers", "toml")[-1])["project"]["entry-points"]["kbdaq.drivers"]
    (info := tmp_path / "lab_dial-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: lab-dial\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[kbdaq.drivers]\ndial = {points['dial']}\n")

    def dial(listener):
        with listener.accept()[0] as line, contextlib.suppress(OSError):
            while True:
                line.sendall(b"1.25\n")
                time.sleep(0.1)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=dial, args=(listener,), daemon=True).start()

        def add_dial(rig):
            rig["device"]["dial"] = {"driver": "dial", "host": "127.0.0.1", "port": listener.getsockname()[1]}
            rig["channel"]["deflection"] = {"device": "dial", "input": "travel"}

        with emulated(tmp_path, change=add_dial) as lab:
            found = answer("check", "--rig", lab.file, env={"PYTHONPATH": str(tmp_path)})
    assert [channel["value"] for channel in found["channels"] if channel["name"] == "deflection"] == [1.25]
