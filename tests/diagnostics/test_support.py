"""The file for a maintainer has what is needed, and no secret."""

import io
import json
import shutil
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

from daq.laboratory.public_rig import public_rig
from daq.laboratory.support import pack
from daq.version import __version__
from tests.beams import DATA
from tests.programs import kbdaq

LEAKY = """# The camera's login is admin / hunter1
name = "frame"   # hunter2
kennwort = "hunter3"

[outputs]
mqtt = "mqtt://lab:hunter4@broker:1883"
influx = "http://192.0.2.7:8086?org=lab&token=hunter5"

[camera]
source = "rtsps://192.0.2.8:7441/hunter6"

[device.box]
driver = "another-makers"
address = "me:hunter7@192.0.2.9"
password = "hunter8"
pin = 4711
login = { user = "me", word = ["hunter9"] }
timeout = "2 s"
"""


def contents(file):
    with zipfile.ZipFile(file) as packed:
        return {name: packed.read(name).decode() for name in packed.namelist()}


def test_no_secret_leaves_wherever_it_was_typed(tmp_path):
    data, outside = tmp_path / "data", tmp_path / "outside.toml"
    files = {
        outside: LEAKY,
        data / ".choice.json": json.dumps({"rig": str(outside)}),
        data / "rigs" / "frame.toml": LEAKY,
        data / "rigs" / "broken.toml": f"{LEAKY}secret: hunter10\n",
        data / "rigs" / "earlier" / "frame-20300101-000000.toml": LEAKY,
        data / "diagnostics" / "20300101-000000-front-1-1.log": (
            "the box refuses hunter8, the broker hunter4\nInfluxDB says hunter11\nrtsp://a:hunter12@cam\nkept\n"
        ),
    }
    for path, text in files.items():
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, "utf-16" if "earlier" in path.parts else "utf-8")
    kbdaq("support", "--data", data, "--out", tmp_path / "s.zip", env={"KBDAQ_INFLUX_TOKEN": "hunter11"})
    found = contents(tmp_path / "s.zip")
    inside = {path.relative_to(data).as_posix() for path in list(files)[2:]}
    assert set(found) == {"versions.txt", "chosen-rig.toml", *inside}
    versions = found.pop("versions.txt")
    assert all(word in versions for word in (f"kbdaq {__version__}", sys.version, "numpy=="))
    assert [name for name, text in found.items() if "hunter" in text or "4711" in text] == []
    rig = tomllib.loads(found["chosen-rig.toml"])
    assert (rig["outputs"]["mqtt"], rig["device"]["box"]["timeout"]) == ("mqtt://***@broker:1883", "2 s")
    assert "Line 19 is not valid TOML" in found["rigs/broken.toml"]
    assert 'driver = "another-makers"' in found["rigs/broken.toml"]
    assert found["diagnostics/20300101-000000-front-1-1.log"].endswith("\nkept\n")


@pytest.mark.parametrize(
    "path",
    [DATA / "format-1" / "rig.toml", *(DATA / "data-folder-1" / "rigs").glob("*.toml")],
    ids=lambda path: path.name,
)
def test_a_rig_with_no_secret_loses_only_its_comments(path):
    source = path.read_text("utf-8")
    assert tomllib.loads(public_rig(source, ())) == tomllib.loads(source)


@pytest.mark.parametrize("state", ["missing", "empty", "a file", "garbled"])
def test_a_broken_folder_still_gives_the_versions_and_is_left_alone(tmp_path, state):
    data = tmp_path / "data"
    if state == "a file":
        data.write_text("no folder")
    elif state == "empty":
        data.mkdir()
    elif state == "garbled":
        (data / "rigs" / "folder.toml").mkdir(parents=True)
        for name in ("diagnostics", ".choice.json", "rigs/noise.toml"):
            (data / name).write_bytes(bytes(range(256)))
        (data / "rigs" / "vast.toml").write_bytes(bytes(3 * 10**6))
    before = sorted(tmp_path.rglob("*"))
    notes, found = pack(data, out := io.BytesIO()), contents(out)
    assert "no diagnostic log" in notes[0] and notes[-1] in found["notes.txt"]
    assert ("versions.txt" in found, sorted(tmp_path.rglob("*"))) == (True, before)
    assert ("vast.toml" in notes[-1]) == (state == "garbled")


def test_it_overwrites_no_recording(tmp_path):
    recording = Path(shutil.copy(DATA / "format-1" / "recording.mcap", tmp_path))
    assert "must end in .zip" in kbdaq("support", "--out", recording, status=2).stderr
    assert recording.read_bytes() == (DATA / "format-1" / "recording.mcap").read_bytes()
