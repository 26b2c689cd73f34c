"""The Rig page's changes to a rig file, and its forms."""

import datetime
import re
import tomllib
from pathlib import Path
from typing import Literal

import pytest
from pydantic import Field

from daq.errors import InputError
from daq.files.document import presets
from daq.files.rig import Rig
from daq.laboratory.rigs import forms as rig_forms
from daq.laboratory.rigs.facts import sound
from daq.storage import editing
from drivers.base import Settings, quantity

TEMPLATE = presets("templates")["rig"].read_text("utf-8")
INLINE = """name = "pump" # ours
[device.logger] # by the door
driver = "text-lines"
address = "COM3"
format = "{f},{a}"
units = { f = "kN", a = "mm" } # as printed

[channel]
# the big cell
load = { device = "logger", input = "f" }
crack1 = { device = "logger", input = "a" } # LVDT 7
"""
SCATTERED = """name = "x"
device.t7.driver = "labjack-t7" # dotted
device.t7.address = "127.0.0.1:1"
[channel.load] # first
device = "t7"
input = "AIN0"
scale = "1 kN/V"
[limits] # between
load = "9 kN"
[channel.crack1] # last
device = "t7"
input = "AIN1"
scale = "1 mm/V"
"""
CERTIFICATE = {
    "date": datetime.date(2030, 1, 2), "by": 'A "B" \\ 1', "reference": "µ", "error": 0.002,
    "verdict": "ok", "passed": True, "made_for": "0",
}  # fmt: skip


def change(path, edit):
    editing.change(path, edit, sound)


def comments(text):
    return [line.partition("#")[2].strip() for line in text.splitlines() if "#" in line]


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.encode(),
        lambda text: b"\xef\xbb\xbf" + text.replace("\n", "\r\n").encode(),
        lambda text: text.rstrip("\n").encode("utf-16"),
        lambda text: text.replace('name = "', "name = “").encode("cp1252"),
    ],
    ids=["plain", "notepad", "utf-16", "curled"],
)
@pytest.mark.parametrize("text", [TEMPLATE, INLINE, SCATTERED], ids=["template", "inline", "scattered"])
def test_a_change_keeps_every_comment_and_the_earlier_version(tmp_path, text, saved):
    def edit(source):
        source["channel"]["crack1"] |= {"serial": "7", "certificate": CERTIFICATE}
        source["device"]["ni"] = {
            "driver": "ni-daqmx",
            "voltage": {"Mod1/ai0": {}, "Mod1/ai1": {"range": "5 V"}},
        }
        source["channel"]["more"] = {"device": "ni", "input": "Mod1/ai0"}
        source["rate"] = "50 Hz"

    (path := tmp_path / "rig.toml").write_bytes(saved(text))
    change(path, edit)
    edit(expected := tomllib.loads(text))
    assert Rig.load(path).source == expected
    assert comments(path.read_text("utf-8")) == comments(text)
    assert [earlier.read_bytes() for earlier in (tmp_path / "earlier").iterdir()] == [saved(text)]


def test_a_change_that_is_refused_or_changes_nothing_writes_nothing(tmp_path):
    (path := tmp_path / "rig.toml").write_text(TEMPLATE)
    with pytest.raises(InputError, match="no such input"):
        change(path, lambda source: source["channel"]["crack1"].update(input="AIN99"))
    change(path, lambda source: None)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], TEMPLATE)


def test_a_changed_value_keeps_its_line_and_its_comment(tmp_path):
    (path := tmp_path / "rig.toml").write_text(TEMPLATE)
    change(path, lambda source: source["limits"].update(stroke_min="-1 mm"))
    assert path.read_text() == TEMPLATE.replace('stroke_min = "0 mm"', 'stroke_min = "-1 mm"')


class Probe(Settings):
    depth: float = quantity("length", 2.0)


class LabSettings(Settings):
    host: str
    rate: float = quantity("frequency", 10.0)
    channels: list[int] = []
    mode: Literal["a", 2] = "a"
    gain: float | None = Field(None, description="Of the amplifier.")
    fast: bool = False
    probe: Probe = Probe()
    window: tuple[int, int] = (0, 1)


def test_a_labs_own_settings_get_a_form():
    form = rig_forms.form_of(LabSettings)
    assert [(one.label, one.default, one.required) for one in form[:2]] == [
        ("Host", "", True),
        ("Rate", "10 Hz", False),
    ]
    typed = {
        "host": " pc ", "rate": "", "channels": "1; 3", "mode": "2", "gain": "1,5", "fast": "yes",
        "probe": {"depth": "1 in"}, "window": "[2, 5]",
    }  # fmt: skip
    table = rig_forms.filled(form, typed, {"driver": "own", "rate": "5 Hz"}, "device.own")
    assert table == {
        "driver": "own", "host": "pc", "channels": [1, 3], "mode": 2, "gain": 1.5, "fast": True,
        "probe": {"depth": "1 in"}, "window": [2, 5],
    }  # fmt: skip
    with pytest.raises(InputError, match=r"device.own.channels: must be a whole number"):
        rig_forms.filled(form, {"channels": "1.5"}, {}, "device.own")


def test_every_device_in_the_manual_survives_its_form():
    pages = "".join(path.read_text("utf-8") for path in (Path(__file__).parents[2] / "docs").glob("*.md"))
    sources = [
        tomllib.loads(text) for text in (TEMPLATE, *re.findall(r"```toml\n(.*?)```", pages, re.DOTALL))
    ]
    tables = [table for source in sources for table in source.get("device", {}).values()]
    tables.append({"driver": "text-lines", "address": r"\\.\COM10", "format": "{a}", "request": "\x05?\r"})
    forms = rig_forms.driver_forms()
    assert {table["driver"] for table in tables} >= set(forms) - {"adam-4017"}
    for table in tables:
        form = forms[table["driver"]]
        assert (
            rig_forms.filled(form, rig_forms.as_typed(form, table), {"driver": table["driver"]}, "") == table
        )
