"""The changes that the Rig page's forms make to a rig file. Each is an `Edit` of the file as it is now."""

import copy
import re
from collections.abc import Callable
from pathlib import Path

from daq.errors import InputError, suggest
from daq.files.channel import role_kind
from daq.files.document import Name, Table, Text
from daq.files.rig import Wiring
from daq.json_values import Json
from daq.laboratory.rigs import forms
from daq.laboratory.rigs.certificates import carry_over
from daq.laboratory.rigs.facts import sound
from daq.station import devices
from daq.storage import editing
from daq.storage.versions import refuse_outdated

Edit = Callable[[Json], None]


class Form(Table):
    """What it was made from: the rig's file, and the version of the tables that it changes."""

    file: Text | None = None
    version: Text | None = None


class SettingsForm(Form):
    general: Json
    limits: Json


class DeviceForm(Form):
    name: Text
    driver: Name
    new: bool
    typed: Json = {}


class ChannelForm(Form):
    name: Text
    device: Name
    input: Name
    was: Name | None = None
    typed: Json = {}


class Removal(Form):
    name: Name


class Gain(Form):
    channel: Name
    gain: float


def _edited(source: Json, where: str, edit: Edit) -> Wiring:
    try:
        edit(source)
        return sound(source, where)
    except InputError as error:
        raise forms.for_the_page(error) from None


def save(path: Path, edit: Edit) -> None:
    def checked(source: Json) -> None:
        before = sound(copy.deepcopy(source), str(path))  # it may have been spoilt by hand
        carry_over(before, _edited(source, str(path), edit), source)

    editing.change(path, checked)


def tried(rig: Wiring, edit: Edit) -> Wiring:
    """The rig as it would be. Nothing is saved."""
    return _edited(copy.deepcopy(rig.source), rig.where, edit)


def settings_in(source: Json) -> Json:
    """What the form of the name and the limits changes."""
    return {key: source[key] for key in (*(one.key for one in forms.GENERAL), "limits") if key in source}


def channel_in(source: Json, name: str | None) -> Json:
    """What a channel's form changes."""
    table = source.get("channel", {}).get(name, {})
    return {key: value for key, value in table.items() if key != "certificate"}


def with_settings(form: SettingsForm) -> Edit:
    def edit(source: Json) -> None:
        after = forms.filled(forms.GENERAL, form.general, source, "")
        if limits := forms.filled(forms.LIMITS, form.limits, after.pop("limits", {}), "limits"):
            after["limits"] = limits
        refuse_outdated("the rig's name or limits", form.version, settings_in(source), settings_in(after))
        source.clear()
        source.update(after)

    return edit


def _fresh_name(typed: str, taken: Json, what: str) -> str:
    if not re.fullmatch(r"[\w -]{1,60}", name := typed.strip()):
        raise InputError.at("name", f"give the {what} a short name, of letters and digits.")
    for other in taken:
        if other.casefold() == name.casefold():
            raise InputError.at(
                "name", f"there is a {what} called {other} already. Change that one, or choose another name."
            )
    return name


def with_device(form: DeviceForm) -> Edit:
    def edit(source: Json) -> None:
        tables, known = source.setdefault("device", {}), forms.driver_forms()
        if form.driver not in known:
            raise InputError.at("driver", f"no such driver. {suggest(form.driver, known)}")
        name = form.name if form.name in tables and not form.new else _fresh_name(form.name, tables, "device")
        saved = tables.get(name, {})
        tables[name] = forms.filled(
            known[form.driver], form.typed, saved | {"driver": form.driver}, f"device.{name}"
        )
        refuse_outdated(f"the device {name}", form.version, saved, tables[name])
        offers = devices.device_of(Wiring.build(source, ""), name).offers()
        for channel, table in source.get("channel", {}).items():
            if table["device"] == name and table["input"] not in offers:
                raise InputError(
                    f"{channel} uses the input {table['input']}. Change or remove that channel first."
                )

    return edit


def without_device(form: Removal) -> Edit:
    def edit(source: Json) -> None:
        channels = source.get("channel", {})
        if used := [name for name, table in channels.items() if table["device"] == form.name]:
            raise InputError(
                f"{form.name} is used by {', '.join(used)}. Remove or move those channels first."
            )
        refuse_outdated(
            f"the device {form.name}", form.version, source.get("device", {}).pop(form.name, {}), {}
        )

    return edit


def _check_source(source: Json, name: str, form: ChannelForm) -> None:
    for other, table in source["channel"].items():
        if other != name and (table["device"], table["input"]) == (form.device, form.input):
            raise InputError(
                f"{form.input} of {form.device} is used by {other} already. Choose another input."
            )
    rig, needs = Wiring.build(source | {"channel": {}}, "Rig"), role_kind(name)
    gives = (
        devices.device_of(rig, form.device).offers().get(form.input) if form.device in rig.device else None
    )
    if (
        needs
        and gives in ("length", "force", "strain")
        and gives != needs
        and "scale" not in source["channel"][name]
    ):
        raise InputError(f"{form.input} gives a {gives}, and {name} is a {needs}. Choose another input.")


def flaw_of(rig: Wiring, name: str) -> InputError | None:
    """What a form may not save. A file that has it still opens, since recordings hold such files."""
    channel, kind = rig.channel[name], rig.kind_of(name)
    if (ends := channel.limits(kind)) and ends[0] == ends[1]:
        return InputError.at(
            "range", "its two ends are the same. Give the sensor's lowest and highest value, or neither."
        )
    if channel.value_of("shunt", kind) == 0:
        return InputError.at("shunt", "a shunt cannot read zero. Give the change that it makes, or nothing.")
    return None


def with_channel(form: ChannelForm) -> Edit:
    def edit(source: Json) -> None:
        tables, saved = source.setdefault("channel", {}), channel_in(source, form.was)
        name, before = form.name, tables.get(form.was, {})
        if name != form.was or not before:
            tables.pop(form.was, None)
            name = _fresh_name(name, tables, "channel")
            name = name.lower() if role_kind(name.lower()) else name
        source_of = {"device": form.device, "input": form.input}
        tables[name] = forms.filled(forms.CHANNEL, form.typed, before | source_of, f"channel.{name}")
        refuse_outdated(f"the channel {form.was}", form.version, saved, channel_in(source, name))
        if not source_of.items() <= before.items() or name != form.was:
            _check_source(source, name, form)
        if flaw := flaw_of(Wiring.build(source, ""), name):
            raise InputError.at(f"channel.{name}.{flaw.key}", flaw.in_a_form)

    return edit


def without_channel(form: Removal) -> Edit:
    def edit(source: Json) -> None:
        refuse_outdated(f"the channel {form.name}", form.version, channel_in(source, form.name), {})
        source.get("channel", {}).pop(form.name, None)

    return edit


def with_gain(form: Gain) -> Edit:
    def edit(source: Json) -> None:
        if not (saved := channel_in(source, form.channel)):
            raise InputError(f"The rig has no channel {form.channel}. Open the page again.")
        refuse_outdated(f"the channel {form.channel}", form.version, saved, saved | {"gain": form.gain})
        source["channel"][form.channel]["gain"] = form.gain

    return edit
