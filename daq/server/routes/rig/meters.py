"""Routes of a rig that is connected between tests: its meters, and its ram."""

import contextlib
from dataclasses import asdict
from typing import Literal

from fastapi import APIRouter

from daq.errors import InputError, Refused
from daq.events.commands import Reply
from daq.files import units
from daq.files.document import Table, Text
from daq.json_values import Json
from daq.server.access import TheService
from daq.server.replies import gives
from daq.server.replies.common import Done
from daq.server.replies.meters import Meters
from daq.server.rig import rig_view
from daq.server.routes.rig.guards import Operating
from daq.server.wording import Route

router = APIRouter(prefix="/api/rig", route_class=Route)


class Looking(Table):
    changing: bool = False


class RamCommand(Table):
    command: Literal["take", "release", "jog", "unload", "park", "hold", "resume"]
    value: Text = ""
    confirmed: bool = False


@router.get("/meters")
@gives(Meters)
async def meters(service: TheService) -> Json:
    between, rig, facts = service.between, service.chosen.wiring, service.chosen.facts
    found = {
        "connected": False,
        "problem": between.problem,
        "mishap": between.mishap,
        "version": service.choices,
    }
    if rig and between.connected and not service.busy:
        with contextlib.suppress(Refused):
            return found | rig_view.meters(rig, facts, await between.meters()) | {"connected": True}
    return found


@router.post("/meters")
@gives(Meters)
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
@gives(Done)
async def leave(service: Operating) -> Json:
    async with service.without_a_test():
        service.changing, service.between.mishap = False, None
        service.camera.stop()
        await service.between.close()
    return {"ok": True}


@router.post("/ram")
@gives(Reply)
async def ram(body: RamCommand, service: Operating) -> Json:
    if body.command in ("take", "release"):
        async with service.without_a_test():
            if (rig := service.rig) is None or rig.manual:
                raise Refused("This rig has no ram that is ready. " + " ".join(service.chosen.needs))
            if body.command == "take" and service.changing:
                raise Refused("Nothing moves while settings are being changed. Save or cancel them first.")
            await service.between.open(rig, commands=body.command == "take")
        return asdict(Reply())
    if body.command != "hold" and (service.busy or service.changing):
        raise Refused("Nothing moves while settings are being changed. Save or cancel them first.")
    service.between.seen()
    distance = units.quantity(body.value, "length") if body.command == "jog" else 0.0
    return asdict(await service.between.command(body.command, distance, body.confirmed))
