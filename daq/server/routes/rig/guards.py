"""What the Rig page's routes share: who may use them, and the one way in which they change a rig."""

import asyncio
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, TypeVar

from fastapi import Depends, Request

from daq.errors import Refused
from daq.files.rig import Wiring
from daq.json_values import Json
from daq.laboratory.rigs import changes
from daq.server.access import Seat, TheService, is_loopback
from daq.server.service import Service

T = TypeVar("T")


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


def wiring_of(service: Service) -> Wiring:
    if service.chosen.wiring is None:
        raise Refused("Choose a rig first.")
    return service.chosen.wiring


def file_of(service: Service, expected: str | None = None) -> Path:
    """`expected` is the file that a form was made from."""
    if expected not in (None, service.chosen.name):
        raise Refused(f"This form is for {expected}, but another rig has been chosen since. Close the form.")
    if service.chosen.path is None:
        raise Refused("The simulator has no file to change or calibrate. Set up a rig of your own.")
    return service.chosen.path


async def follow_the_file(service: Service) -> None:
    """The caller holds the service's lock."""
    if (now := await asyncio.to_thread(service.chosen.reread)) is not service.chosen:
        await service.choose(now)


async def writing(service: Service, write: Callable[[Path], T], expected: str | None) -> T:
    """The ram is let go first, and nothing can take it again until the new settings hold."""
    async with service.without_a_test():
        path = file_of(service, expected)
        if service.between.commands:
            await service.between.close()
        try:
            return await asyncio.to_thread(write, path)
        finally:
            await follow_the_file(service)  # a refusal, too, may be due to a change by hand


async def change(service: Service, edit: changes.Edit, expected: str | None = None) -> Json:
    await writing(service, lambda path: changes.save(path, edit), expected)
    return {"ok": True}
