"""Routes of the Rig page that choose a rig and change it. None changes anything during a test."""

import asyncio

from fastapi import APIRouter

from daq.errors import InputError
from daq.files.document import Name, Table
from daq.json_values import Json
from daq.laboratory.rigs import changes, choice, forms
from daq.server.access import TheService, folder_of
from daq.server.replies import gives
from daq.server.replies.common import Done
from daq.server.replies.rig import DeviceTried, NoRig, RigChosen, RigPage, SerialPort
from daq.server.rig import extras, rig_view
from daq.server.routes.rig.guards import AtThePc, Operating, change, follow_the_file, wiring_of
from daq.server.wording import Route

router = APIRouter(prefix="/api/rig", route_class=Route)


class Named(Table):
    name: Name


@router.get("")
@gives(RigPage | NoRig)
def page(service: TheService) -> Json:
    return {"version": service.choices} | rig_view.page(service.chosen, folder_of(service))


@router.get("/ports")
@gives(list[SerialPort])
def ports(service: Operating) -> list[Json]:
    return rig_view.serial_ports()


@router.post("/reread")
@gives(Done)
async def reread(service: Operating) -> Json:
    """The file may have been changed by hand."""
    async with service.without_a_test():
        await follow_the_file(service)
    return {"ok": True}


@router.post("/choose")
@gives(RigChosen)
async def choose(body: choice.Choice, service: AtThePc) -> Json:
    async with service.without_a_test():
        chosen = await asyncio.to_thread(choice.choose, folder_of(service), body)
        await service.choose(chosen)
    return {"ok": True, "page": "rig" if chosen.path else chosen.first_page}


@router.post("/settings")
@gives(Done)
async def settings(body: changes.SettingsForm, service: AtThePc) -> Json:
    return await change(service, changes.with_settings(body), body.file)


@router.post("/device")
@gives(Done)
async def device(body: changes.DeviceForm, service: AtThePc) -> Json:
    return await change(service, changes.with_device(body), body.file)


@router.post("/device/try")
@gives(DeviceTried)
async def try_device(body: changes.DeviceForm, service: AtThePc) -> Json:
    """With the settings in the form, which are not saved."""
    async with service.without_a_test():
        rig = await asyncio.to_thread(changes.tried, wiring_of(service), changes.with_device(body))
        try:
            found = await service.between.try_device(rig, body.name.strip() if body.new else body.name)
        except InputError as error:
            raise forms.for_the_page(error) from None
    return {"answers": found.pop("ok")} | found


@router.post("/device/remove")
@gives(Done)
async def remove_device(body: changes.Removal, service: AtThePc) -> Json:
    return await change(service, changes.without_device(body), body.file)


@router.post("/channel")
@gives(Done)
async def channel(body: changes.ChannelForm, service: AtThePc) -> Json:
    return await change(service, changes.with_channel(body), body.file)


@router.post("/channel/remove")
@gives(Done)
async def remove_channel(body: changes.Removal, service: AtThePc) -> Json:
    return await change(service, changes.without_channel(body), body.file)


@router.post("/install")
@gives(Done)
async def install(body: Named, service: AtThePc) -> Json:
    if body.name not in rig_view.EXTRAS:
        raise InputError(f"{body.name} needs nothing installed.")
    async with service.without_a_test():
        await service.between.close()
        await asyncio.to_thread(extras.install, rig_view.EXTRAS[body.name][1])
    return {"ok": True}
