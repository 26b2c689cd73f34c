"""Storing a calibration, what ends its certificate, and its printed record."""

import errno
import json
import os
import random
import shutil
from pathlib import Path

import pytest

from daq.errors import InputError, Refused
from daq.files.rig import Wiring
from daq.files.unit_systems import System
from daq.json_values import finite
from daq.laboratory.rigs import changes, records, review
from daq.laboratory.rigs.changes import ChannelForm, DeviceForm
from daq.report.calibration import write_record
from daq.storage.versions import Difference, Outdated
from tests.rigs import RIG, as_shown, rig_file, words_of

RELEASED = Path(__file__).parents[1] / "data" / "data-folder-1"
FORCES = (0, 20e3, 40e3, 60e3, 80e3, 100e3, 0)
LENGTHS = (0, 0.508, 1.016, 2.54, 0)
SIGNED = {"by": "A technician", "reference": "Ring of 500 kN", "due": "2999-01-01"}


@pytest.fixture
def path(tmp_path):
    return rig_file(tmp_path)


def work(path, name="load", references=FORCES, per_volt=10e3, **more):
    shown = as_shown(path)["channels"][name]
    points = [
        {"run": run, "reference": value, "raw": value / per_volt, "resolution": 1e-5}
        for run in (1, 2)
        for value in references
    ]
    began = shown["began"] | {"channel": name, "fingerprint": shown["fingerprint"]}
    return records.Signed(**began | SIGNED | {"points": points} | more)


def set_device(path, name="a", **typed):
    driver = Wiring.load(path).device[name].driver
    changes.save(path, changes.with_device(DeviceForm(name=name, driver=driver, new=False, typed=typed)))


def set_channel(path, was, **new):
    old = Wiring.load(path).channel[was]
    where = {"name": was, "was": was, "device": old.device, "input": old.input}
    changes.save(path, changes.with_channel(ChannelForm(**where | new)))


@pytest.mark.parametrize("forces", [FORCES[1:], FORCES[1:-1], (0, -20e3, 40e3, 60e3)])
def test_a_run_of_forces_without_its_zero_is_neither_judged_nor_stored(path, forces):
    points = work(path, references=forces, adjust=True)
    found = records.reviewed(Wiring.load(path), points)
    assert found.left is None and "Run 1 has to begin at 0" in found.missing
    with pytest.raises(Refused, match="has to begin at 0"):
        records.store(path, points)
    assert path.read_text() == RIG


@pytest.mark.parametrize("name", ["load", "deflection"])
def test_whatever_points_are_left_get_a_review(path, name):
    chance, rig, whole = random.Random(1), Wiring.load(path), work(path, name).model_dump()
    judged = 0
    for _ in range(150):
        points = [
            {"run": run, "reference": value, "raw": value * chance.choice(gains), "resolution": 0}
            for gains in [chance.choice([[1e-4], [0], [1e-4, 1e-4, -1e-4], [1e-300], [1e9]])]
            for run in (1, 2, 3, 4)
            for value in (0, 0, 1e-12, 1e3, 20e3, 40e3, 100e3, 0)
            if chance.random() < 0.7
        ]
        found = records.reviewed(rig, records.Signed(**whole | {"points": points, "adjust": True}))
        assert found.left or found.missing
        told = [review.as_json(name, one) for one in (found.found, found.left)]
        assert finite(told) == told
        judged += found.left is not None
    assert judged > 20


def test_a_bad_return_to_zero_is_stored_as_a_failure(path):
    points = work(path).model_dump()
    points["points"][-1]["raw"] = 0.5
    records.store(path, records.Signed(**points))
    held = Wiring.load(path).certified("load")
    assert not held.passed and "5.000 kN back at zero" in held.verdict


def test_a_calibration_that_began_before_a_change_shows_both(path):
    points = work(path)
    set_channel(path, "load", typed={"range": ["0 kN", "200 kN"]})
    with pytest.raises(Outdated) as refusal:
        records.store(path, points)
    assert refusal.value.differences == [Difference("range", "0 kN; 200 kN", "nothing")]
    records.store(path, points.model_copy(update={"version": refusal.value.version}))
    assert Wiring.load(path).channel["load"].range == ("0 kN", "200 kN")

    points = work(path)
    path.write_text(path.read_text().replace("[device.a]", '[device.a]\nrange = "1 V"'))
    for _ in range(2):  # these points no longer hold, whichever version they name
        with pytest.raises(Outdated) as refusal:
            records.store(path, points)
        assert refusal.value.differences == [Difference("device's range", "1 V", "nothing")]
        points = points.model_copy(update={"version": refusal.value.version})


def test_a_calibration_is_stored_once_and_never_over_another(path):
    points = work(path)
    first = records.store(path, points)
    with pytest.raises(Outdated):
        records.store(path, points)
    second = records.store(path, work(path, by="Another"))
    assert [json.loads(records.find(path, name).read_text())["by"] for name in (first, second)] == [
        "A technician",
        "Another",
    ]


def test_a_disk_that_fills_after_the_record_leaves_no_half_of_a_calibration(path, monkeypatch):
    def fills(_):
        if list(path.parent.glob("calibrations/*.json")):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fills)
    with pytest.raises(InputError, match="Make room"):
        records.store(path, work(path))
    assert [p for p in path.parent.rglob("*") if p.is_file()] == [path] and path.read_text() == RIG


@pytest.mark.parametrize(
    ("change", "name", "holds"),
    [
        (lambda path: set_channel(path, "deflection", device="b"), "deflection", False),
        (lambda path: set_channel(path, "deflection", name="crack1"), "crack1", False),
        (lambda path: set_channel(path, "deflection", input="AIN2"), "deflection", False),
        (lambda path: set_channel(path, "deflection", typed={"serial": "8"}), "deflection", False),
        (lambda path: set_device(path, range="1 V"), "deflection", False),
        (lambda path: set_device(path, range="10 V"), "deflection", True),
        (lambda path: set_device(path, range="10000 mV"), "deflection", True),
        (lambda path: set_device(path, mode="stream", address="127.0.0.1:9"), "deflection", True),
        (lambda path: set_device(path, "b", range="1 V"), "deflection", True),
        (lambda path: set_channel(path, "deflection", typed={"scale": "20 mm per 10 V"}), "deflection", True),
    ],
)
@pytest.mark.parametrize("first_form", [False, True])
def test_what_ends_a_certificate(path, change, name, holds, first_form):
    records.store(path, work(path, "deflection", LENGTHS, 2))
    if first_form:
        path.write_text(path.read_text().replace('made_for = "deflection, a, ', 'made_for = "'))
        assert len(Wiring.load(path).certified("deflection").made_for) == 12
    change(path)
    assert bool(Wiring.load(path).certified(name)) == holds


def test_a_change_of_device_by_hand_ends_a_certificate(path):
    records.store(path, work(path))
    path.write_text(path.read_text().replace('device = "a"', 'device = "b"'))
    assert Wiring.load(path).certified("load") is None


def test_another_input_of_the_same_device_leaves_a_certificate_alone(tmp_path):
    logger = 'driver = "text-lines"\naddress = "127.0.0.1:1"\nformat = "{f},{w}"\nunits = { w = "mm" }'
    load = 'device = "a"\ninput = "f"\nscale = "10 kN/count"'
    path = rig_file(tmp_path, f'name = "x"\n[device.a]\n{logger}\n[channel.load]\n{load}')
    records.store(path, work(path))
    set_device(path, units=[["w", "in"]], dtr="no", decimal=".")
    assert Wiring.load(path).certified("load")


def test_a_released_calibration_holds_and_prints(tmp_path):
    shutil.copytree(RELEASED / "rigs", tmp_path / "rigs")
    path = tmp_path / "rigs" / "frame-1.toml"
    held = Wiring.load(path).certified("crack1")
    set_channel(path, "crack1", typed={"on_loss": "hold"})
    assert held and Wiring.load(path).certified("crack1") == held
    write_record(records.find(path, held.record), tmp_path / "record.pdf")
    assert held.verdict in words_of(tmp_path / "record.pdf")


@pytest.mark.parametrize(
    ("points", "parts"),
    [
        (
            {"name": "deflection", "references": LENGTHS, "per_volt": 2, "uncertainty": "0.0001 in"},
            ["Reference, in", "1.27 0.10000 0.10000", "0.07874016 in/V", "0.000100 in", "0.0200 to 0.100 in"],
        ),
        ({}, ["Reference, kip", "10 22.481 22.481", "2.248089 kip/V"]),
    ],
)
def test_a_record_is_printed_in_inches_and_kips(path, tmp_path, points, parts):
    record = records.find(path, records.store(path, work(path, **points)))
    write_record(record, tmp_path / "record.pdf", System.US)
    words = words_of(tmp_path / "record.pdf")
    assert [part for part in [*parts, "Ring of 500 kN"] if part not in words] == []
    assert not {"mm", "kN", "mm/V", "kN/V"} & set(words.replace("Ring of 500 kN", "").split())
