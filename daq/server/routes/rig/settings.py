"""Routes of the Rig page: choosing and changing a rig, its meters, and its ram. None works during a test."""

import asyncio
import contextlib
import copy
import re
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Request

from daq.errors import InputError, Refused, suggest
from daq.files import units
from daq.files.channel import role_kind
from daq.files.document import Name, Table, Text, presets
from daq.files.rig import Rig, Wiring
from daq.json_values import Json
from daq.laboratory.names import file_stem
from daq.server.access import Seat, TheService, folder_of, is_loopback
from daq.server.rig import extras, rig_view
from daq.server.rig import rig_forms as forms
from daq.server.rig.chosen_rig import ChosenRig, create, sound
from daq.server.service import Service
from daq.station import devices
from daq.storage import editing

router = APIRouter(prefix="/api/rig", include_in_schema=False)
Edit = Callable[[Json], None]


async def _operating(service: TheService, seat: Seat) -> Service:
    service.check_seat(seat)
    service.refuse_during_a_test()
    return service


Operating = Annotated[Service, Depends(_operating)]


async def _at_the_pc(service: Operating, request: Request) -> Service:
    """A device's settings say what this PC connects to, and what code it loads."""
    if not (request.client and is_loopback(request.client.host)):
        raise Refused("This can be done only at the control PC.")
    return service


AtThePc = Annotated[Service, Depends(_at_the_pc)]


class Choice(Table):
    use: Literal["rig", "new", "file", "follow"]
    name: Text = ""


class Typed(Table):
    typed: Json = {}


class Settings(Table):
    general: Json
    limits: Json


class DeviceForm(Typed):
    name: Text
    driver: Name
    new: bool


class ChannelForm(Typed):
    name: Text
    device: Name
    input: Name
    was: Name | None = None


class Named(Table):
    name: Name


class Looking(Table):
    changing: bool = False


class RamCommand(Table):
    command: Literal["take", "release", "jog", "unload", "park", "hold", "resume"]
    value: Text = ""
    confirmed: bool = False


def wiring_of(service: Service) -> Wiring:
    if service.chosen.wiring is None:
        raise Refused("Choose a rig first.")
    return service.chosen.wiring


async def change(service: Service, edit: Edit) -> Json:
    """The ram is let go first, and nothing can take it again until the new settings hold."""
    async with service.without_a_test():
        if (path := service.chosen.path) is None:
            raise Refused("The simulator cannot be changed. Set up a rig of your own.")
        if service.between.commands:
            await service.between.close()
        try:
            await asyncio.to_thread(editing.change, path, edit, sound)
        except InputError as error:
            raise InputError(forms.for_the_page(error, str(path))) from None
        await service.choose(await asyncio.to_thread(ChosenRig.of, str(path)))
    return {"ok": True}


@router.get("")
def page(service: TheService) -> Json:
    return {"version": service.choices} | rig_view.page(service.chosen, folder_of(service))


@router.get("/ports")
def ports(service: Operating) -> list[Json]:
    return rig_view.serial_ports()


@router.post("/reread")
async def reread(service: Operating) -> Json:
    """The file may have been changed by hand."""
    async with service.without_a_test():
        before = service.chosen
        if before.name:
            now = await asyncio.to_thread(ChosenRig.of, before.name)
            if not (now.wiring and before.wiring and now.wiring.source == before.wiring.source):
                await service.choose(now)
    return {"ok": True}


def _chosen(body: Choice, service: Service) -> ChosenRig:
    folder, name = folder_of(service), body.name.strip().strip('"')
    if body.use == "follow":
        return ChosenRig(follows=True)
    if not name:
        raise InputError("Give the rig's name." if body.use != "file" else "Give the file's whole path.")
    if body.use == "new":
        create(path := folder.path / Rig.folder / f"{file_stem(name)}.toml", name[:120])
    elif body.use == "file":
        if not ((path := Path(name)).is_absolute() and "\0" not in name and path.is_file()):
            raise InputError(f"{name}: is not a file of this PC. Give its whole path.")
        Wiring.load(path)
    elif own := [path for path in folder.own_files(Rig) if path.stem == name]:
        path = own[0]
    elif name in presets(Rig.folder):
        return ChosenRig.of(name)
    else:
        raise InputError(f"{name}: is not among the rigs. {suggest(name, folder.files(Rig))}")
    return ChosenRig.of(str(path))


@router.post("/choose")
async def choose(body: Choice, service: AtThePc) -> Json:
    async with service.without_a_test():
        chosen = await asyncio.to_thread(_chosen, body, service)
        chosen.remember(folder_of(service).path)
        await service.choose(chosen)
    return {"ok": True, "page": "rig" if chosen.path else chosen.first_page}


@router.post("/settings")
async def settings(body: Settings, service: AtThePc) -> Json:
    def edit(source: Json) -> None:
        general = forms.filled(forms.GENERAL, body.general, source, "")
        limits = forms.filled(forms.LIMITS, body.limits, general.pop("limits", {}), "limits")
        source.clear()
        source.update(general, **{"limits": limits} if limits else {})

    return await change(service, edit)


def _fresh_name(typed: str, taken: Json, what: str) -> str:
    if not re.fullmatch(r"[\w -]{1,60}", name := typed.strip()):
        raise InputError(f"name: give the {what} a short name, of letters and digits.")
    if name in taken:
        raise InputError(
            f"name: there is a {what} called {name} already. Change that one, or choose another name."
        )
    return name


def _with_device(body: DeviceForm) -> Edit:
    def edit(source: Json) -> None:
        tables, known = source.setdefault("device", {}), rig_view.driver_forms()
        if body.driver not in known:
            raise InputError(f"driver: no such driver. {suggest(body.driver, known)}")
        name = _fresh_name(body.name, tables, "device") if body.new else body.name
        before = tables.get(name, {}) | {"driver": body.driver}
        tables[name] = forms.filled(known[body.driver], body.typed, before, f"device.{name}")
        offers = devices.device_of(Wiring.build(source, ""), name).offers()
        for channel, table in source.get("channel", {}).items():
            if table["device"] == name and table["input"] not in offers:
                raise InputError(
                    f"{channel} uses the input {table['input']}. Change or remove that channel first."
                )

    return edit


@router.post("/device")
async def device(body: DeviceForm, service: AtThePc) -> Json:
    return await change(service, _with_device(body))


@router.post("/device/try")
async def try_device(body: DeviceForm, service: AtThePc) -> Json:
    """With the settings in the form, which are not saved."""
    async with service.without_a_test():
        rig = wiring_of(service)
        try:
            _with_device(body)(source := copy.deepcopy(rig.source))
            tried = await asyncio.to_thread(sound, source, rig.where)
            found = await service.between.try_device(tried, body.name.strip() if body.new else body.name)
        except InputError as error:
            raise InputError(forms.for_the_page(error, rig.where)) from None
    return {"answers": found.pop("ok")} | found


@router.post("/device/remove")
async def remove_device(body: Named, service: AtThePc) -> Json:
    def edit(source: Json) -> None:
        if used := [
            name for name, table in source.get("channel", {}).items() if table["device"] == body.name
        ]:
            raise InputError(
                f"{body.name} is used by {', '.join(used)}. Remove or move those channels first."
            )
        source.get("device", {}).pop(body.name, None)

    return await change(service, edit)


def _check_source(source: Json, name: str, body: ChannelForm) -> None:
    for other, table in source["channel"].items():
        if other != name and (table["device"], table["input"]) == (body.device, body.input):
            raise InputError(
                f"{body.input} of {body.device} is used by {other} already. Choose another input."
            )
    rig, needs = Wiring.build(source | {"channel": {}}, "Rig"), role_kind(name)
    gives = (
        devices.device_of(rig, body.device).offers().get(body.input) if body.device in rig.device else None
    )
    if (
        needs
        and gives in ("length", "force", "strain")
        and gives != needs
        and "scale" not in source["channel"][name]
    ):
        raise InputError(f"{body.input} gives a {gives}, and {name} is a {needs}. Choose another input.")


@router.post("/channel")
async def channel(body: ChannelForm, service: AtThePc) -> Json:
    def edit(source: Json) -> None:
        tables = source.setdefault("channel", {})
        name = body.name if body.name == body.was else _fresh_name(body.name, tables, "channel")
        before = tables.get(name) or tables.pop(body.was, {})
        source_of = {"device": body.device, "input": body.input}
        tables[name] = forms.filled(forms.CHANNEL, body.typed, before | source_of, f"channel.{name}")
        if not source_of.items() <= before.items() or name != body.was:
            _check_source(source, name, body)

    return await change(service, edit)


@router.post("/channel/remove")
async def remove_channel(body: Named, service: AtThePc) -> Json:
    return await change(service, lambda source: source.get("channel", {}).pop(body.name, None))


@router.post("/install")
async def install(body: Named, service: AtThePc) -> Json:
    if body.name not in rig_view.EXTRAS:
        raise InputError(f"{body.name} needs nothing installed.")
    async with service.without_a_test():
        await service.between.close()
        await asyncio.to_thread(extras.install, rig_view.EXTRAS[body.name][1])
    return {"ok": True}


@router.get("/meters")
async def meters(service: TheService) -> Json:
    between, rig, facts = service.between, service.chosen.wiring, service.chosen.facts
    found = {"connected": False, "problem": between.problem, "version": service.choices}
    if rig and between.connected and not service.busy:
        with contextlib.suppress(Refused):
            return found | rig_view.meters(rig, facts, await between.meters()) | {"connected": True}
    return found


@router.post("/meters")
async def operators_meters(body: Looking, service: Operating) -> Json:
    """The operator's page keeps the rig connected by asking. With a form open, it keeps the ram released."""
    between, rig = service.between, service.chosen.wiring
    between.seen()
    service.changing = body.changing
    if body.changing and between.commands:
        await between.command("hold")
    if rig and rig.channel and not service.busy and (between.due or (body.changing and between.commands)):
        async with service.without_a_test():
            with contextlib.suppress(InputError):  # the meters tell of it
                await between.open(rig)
    return await meters(service)


@router.post("/leave")
async def leave(service: Operating) -> Json:
    async with service.without_a_test():
        service.changing = False
        service.camera.stop()
        await service.between.close()
    return {"ok": True}


@router.post("/ram")
async def ram(body: RamCommand, service: Operating) -> Json:
    if body.command in ("take", "release"):
        async with service.without_a_test():
            if (rig := service.rig) is None or rig.manual:
                raise Refused("This rig has no ram that is ready. " + " ".join(service.chosen.needs))
            if body.command == "take" and service.changing:
                raise Refused("Nothing moves while settings are being changed. Save or cancel them first.")
            await service.between.open(rig, commands=body.command == "take")
        return {"ok": True}
    if body.command != "hold" and (service.busy or service.changing):
        raise Refused("Nothing moves while settings are being changed. Save or cancel them first.")
    service.between.seen()
    distance = units.quantity(body.value, "length") if body.command == "jog" else 0.0
    return asdict(await service.between.command(body.command, distance, body.confirmed))
