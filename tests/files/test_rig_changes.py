"""Choosing a rig and changing it, as the Rig page does, but with no service."""

import errno
import os
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor

import pytest

from daq.errors import InputError
from daq.files.rig import Wiring
from daq.laboratory.folder import DataFolder
from daq.laboratory.rigs import changes, choice
from daq.laboratory.rigs.changes import ChannelForm, DeviceForm, Gain, Removal, SettingsForm
from daq.storage.versions import Difference, Outdated
from tests.rigs import as_shown, rig_file


@pytest.fixture
def path(tmp_path):
    return rig_file(tmp_path)


def by_hand(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def limits(shown, version=None, **typed):
    version = version or shown["settings_version"]
    return changes.with_settings(
        SettingsForm(general=shown["general"], limits=shown["limits"] | typed, version=version)
    )


def channel(shown, **typed):
    load = shown["channels"]["load"]
    where = {"name": "load", "was": "load", "device": "a", "input": "AIN0"}
    return changes.with_channel(ChannelForm(**where, typed=load["typed"] | typed, version=load["version"]))


def device(shown, **typed):
    b = shown["devices"]["b"]
    return changes.with_device(
        DeviceForm(name="b", driver=b["driver"], new=False, typed=b["typed"] | typed, version=b["version"])
    )


def gain(shown):
    return changes.with_gain(Gain(channel="load", gain=1.02, version=shown["channels"]["load"]["version"]))


def no_channel(shown):
    return changes.without_channel(Removal(name="load", version=shown["channels"]["load"]["version"]))


def no_device(shown):
    return changes.without_device(Removal(name="b", version=shown["devices"]["b"]["version"]))


@pytest.mark.parametrize(
    ("form", "old", "new", "both"),
    [
        (limits, '"500 kN"', '"200 kN"', ("limits load", "200 kN", "500 kN")),
        (channel, "10 kN/V", "11 kN/V", ("scale", "11 kN/V", "10 kN/V")),
        (device, "127.0.0.1:2", "127.0.0.1:3", ("address", "127.0.0.1:3", "127.0.0.1:2")),
        (gain, "10 kN/V", "11 kN/V", ("gain", "nothing", "1.02")),
        (no_channel, "10 kN/V", "11 kN/V", ("scale", "11 kN/V", "nothing")),
        (no_device, "127.0.0.1:2", "127.0.0.1:3", ("address", "127.0.0.1:3", "nothing")),
    ],
)
def test_an_old_form_cannot_undo_a_change_by_hand(path, form, old, new, both):
    shown = as_shown(path)
    by_hand(path, old, new)
    saved = path.read_bytes()
    with pytest.raises(Outdated) as refusal:
        changes.save(path, form(shown))
    assert Difference(*both) in refusal.value.differences and path.read_bytes() == saved


def test_forms_of_other_tables_do_not_get_in_each_others_way_and_a_second_send_is_harmless(path):
    shown = as_shown(path)
    for edit in (limits(shown, load="200 kN"), channel(shown, serial="7"), device(shown, timeout="1 s")):
        changes.save(path, edit)
        changes.save(path, edit)
    rig = Wiring.load(path)
    assert (rig.limits.load, rig.channel["load"].serial, rig.device["b"].timeout) == (200e3, "7", "1 s")
    assert len(list((path.parent / "earlier").iterdir())) == 3


def test_a_save_with_the_newest_version_or_with_none_goes_through(path):
    shown = as_shown(path)
    by_hand(path, '"500 kN"', '"200 kN"')
    with pytest.raises(Outdated) as refusal:
        changes.save(path, limits(shown))
    changes.save(path, limits(shown, refusal.value.version))
    assert Wiring.load(path).limits.load == 500e3
    changes.save(path, changes.with_settings(SettingsForm(general={}, limits={"load": "300 kN"})))
    assert Wiring.load(path).limits.load == 300e3


def test_of_saves_from_one_version_at_once_only_one_is_taken(path):
    def attempt(load):
        try:
            changes.save(path, limits(shown, load=f"{load} kN"))
        except Outdated:
            return None
        return load

    shown = as_shown(path)
    with ThreadPoolExecutor(4) as pool:
        (taken,) = filter(None, pool.map(attempt, range(101, 105)))
    assert Wiring.load(path).limits.load == taken * 1e3


def test_an_old_form_does_not_bring_back_what_was_removed(path):
    shown = as_shown(path)
    for remove, form in ((no_channel, channel), (no_device, device)):
        changes.save(path, remove(shown))
        with pytest.raises(Outdated):
            changes.save(path, form(shown))


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ({"range": ["0 kN", "0 kN"]}, "range: its two ends are the same"),
        ({"range": ["5 kN", "5000 N"]}, "range: its two ends are the same"),
        ({"shunt": "0 kN"}, "shunt: a shunt cannot read zero"),
    ],
)
def test_a_range_or_a_shunt_of_zero_is_refused(path, typed, words):
    with pytest.raises(InputError, match=words):
        changes.save(path, channel(as_shown(path), **typed))


def test_a_file_with_a_range_of_zero_opens_and_the_page_says_so(path):
    by_hand(path, '"10 kN/V"', '"10 kN/V"\nrange = ["0 kN", "0 kN"]')
    assert "two ends are the same" in as_shown(path)["channels"]["load"]["flaw"]
    changes.save(path, limits(as_shown(path), load="200 kN"))


def test_a_file_that_was_spoilt_by_hand_is_named_and_left_alone(path):
    shown = as_shown(path)
    by_hand(path, 'device = "a"\n', "")
    with pytest.raises(InputError, match=r"frame.toml: channel.load.device: is missing"):
        changes.save(path, no_device(shown))


def test_names_that_differ_only_in_letter_case_are_one(path):
    folder = DataFolder(path.parents[1])
    for name, taken in (("Frame", "frame"), ("SIM", "sim")):
        with pytest.raises(InputError, match=f"a rig called {taken} already"):
            choice.choose(folder, choice.Choice(use="new", name=name))
    assert choice.choose(folder, choice.Choice(use="rig", name="FRAME")).path == path
    with pytest.raises(InputError, match="a device called a already"):
        changes.save(path, changes.with_device(DeviceForm(name="A", driver="labjack-t7", new=True)))
    with pytest.raises(InputError, match="a channel called load already"):
        changes.save(path, changes.with_channel(ChannelForm(name="Load", device="a", input="AIN5")))
    changes.save(path, changes.with_channel(ChannelForm(name="Crack2", device="a", input="AIN5")))
    assert "crack2" in tomllib.loads(path.read_text())["channel"]


def test_stray_files_are_no_rigs(path):
    (path.parent / "._frame.toml").write_bytes(b"\0\5\26\7")
    (path.parent / "folder.toml").mkdir()
    if sys.platform == "linux":
        (path.parent / os.fsdecode(b"pr\xfcfstand.toml")).write_text('name = "x"')
    assert as_shown(path)["rigs"] == ["frame"]
    for name in ("/" + "x" * 1000, "/a\0b"):
        with pytest.raises(InputError, match="is not a file of this PC"):
            choice.choose(DataFolder(path.parents[1]), choice.Choice(use="file", name=name))


def test_a_full_disk_is_said_and_changes_nothing(path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    shown, saved, folder = as_shown(path), path.read_bytes(), DataFolder(path.parents[1])
    monkeypatch.setattr(os, "fsync", full)
    for attempt in (
        lambda: changes.save(path, limits(shown, load="200 kN")),
        lambda: choice.choose(folder, choice.Choice(use="new", name="second")),
        lambda: choice.choose(folder, choice.Choice(use="follow")),
    ):
        with pytest.raises(InputError, match="Make room on that disk"):
            attempt()
    assert [p for p in folder.path.rglob("*") if p.is_file()] == [path] and path.read_bytes() == saved
