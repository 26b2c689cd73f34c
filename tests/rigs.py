"""A rig file that is never connected, and what the Rig page is told of it."""

import json
import subprocess

from daq.laboratory.folder import DataFolder
from daq.laboratory.rigs.choice import ChosenRig
from daq.server.rig import rig_view
from tests.conftest import program

RIG = """name = "frame"
[limits]
load = "500 kN"
[device.a]
driver = "labjack-t7"
address = "127.0.0.1:1"
[device.b]
driver = "labjack-t7"
address = "127.0.0.1:2"
[channel.load]
device = "a"
input = "AIN0"
scale = "10 kN/V"
[channel.deflection]
device = "a"
input = "AIN1"
scale = "2 mm/V"
"""


def rig_file(data, text=RIG):
    (data / "rigs").mkdir()
    (path := data.resolve() / "rigs" / "frame.toml").write_text(text)
    return path


def as_shown(path):
    """With its devices and channels by name."""
    page = json.loads(json.dumps(rig_view.page(ChosenRig.of(str(path)), DataFolder(path.parents[1]))))
    return page | {key: {one["name"]: one for one in page[key]} for key in ("devices", "channels")}


def words_of(pdf):
    text = subprocess.check_output(
        [program("pdftotext", package="poppler-utils"), "-layout", pdf, "-"], text=True
    )
    return " ".join(text.split())
