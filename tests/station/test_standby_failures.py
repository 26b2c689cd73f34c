"""A task that dies between tests is logged and seen, and is started again or ends in a halt."""

import asyncio
from types import SimpleNamespace

import numpy as np
import pytest

from daq.files.rig import Rig
from daq.server.rig import between_tests
from daq.station import pipe, standby, standby_main
from daq.station.standby import Commanding, Watching
from drivers.base import Samples


async def until(check):
    async with asyncio.timeout(60):
        while not check():
            await asyncio.sleep(0.005)


def broken(*_):
    raise KeyError("broken")


async def breaks(*_):
    broken()


def logged(caplog):
    return [record.exc_info[0] for record in caplog.records if record.exc_info]


@pytest.mark.parametrize("error", [KeyError, asyncio.CancelledError])
def test_a_devices_reader_that_dies_is_started_again(monkeypatch, caplog, error):
    async def scenario():
        watching, mended = Watching(rig := Rig.load("sim")), asyncio.Event()
        ((name, device),) = watching._devices.items()

        async def read():
            if not mended.is_set():
                raise error
            await asyncio.sleep(0.01)
            return Samples(np.zeros((len(rig.channel), 1)))

        device.read, statuses = read, watching.meters()["devices"]
        running = asyncio.create_task(watching.run())
        await until(lambda: name in statuses)
        assert statuses[name] == {"ok": False, "detail": f"the driver failed: {error()!r}"}
        mended.set()
        await until(lambda: statuses[name]["ok"])
        running.cancel()
        await asyncio.wait([running])
        assert len(asyncio.all_tasks()) == 1

    monkeypatch.setattr(standby, "RECONNECT_AFTER", 0.001)
    asyncio.run(scenario())
    assert logged(caplog) == [error]


@pytest.mark.parametrize("part", ["the loop", "the requests"])
def test_a_control_process_that_fails_in_any_part_halts_the_ram(monkeypatch, caplog, part):
    async def scenario():
        commanding, inbox, halts = Commanding(Rig.load("sim")), asyncio.Queue(), []
        attending = asyncio.create_task(standby_main.attend(commanding, inbox))
        await until(lambda: commanding.meters()["ram"]["reads"])

        async def hold(latch):
            halts.append(latch)

        commanding._rig._actuator.hold = hold
        if part == "the loop":
            commanding._jogging.feed = broken
        else:
            commanding.meters = broken
        inbox.put_nowait({"id": 1, "meters": True})
        return await asyncio.wait_for(attending, 60), halts[-1]

    monkeypatch.setattr(pipe, "say", lambda _: None)
    assert asyncio.run(scenario()) == ("the control process failed: KeyError('broken')", True)
    assert logged(caplog) == [KeyError]


def test_a_shunt_check_that_dies_is_answered(caplog):
    said = []
    rig, replies = SimpleNamespace(shunt_gain=breaks), SimpleNamespace(say=said.append)
    asyncio.run(standby_main._shunt(rig, {"id": 1, "shunt": "load"}, replies))
    assert (said, logged(caplog)) == (
        [{"id": 1, "problem": "the driver failed: KeyError('broken')"}],
        [KeyError],
    )


def test_without_its_watch_on_the_page_the_service_gives_up_the_ram(caplog):
    async def scenario():
        between, rig = between_tests.BetweenTests(), Rig.load("sim")
        between._watch_the_page = breaks
        await between.open(rig, commands=True)
        await until(lambda: between.mishap)
        assert not (between.connected or between.commands)
        del between._watch_the_page
        await between.open(rig)  # as the page does by itself
        await between.close()
        return between.mishap

    assert "KeyError('broken'). kbdaq no longer commands the ram" in asyncio.run(scenario())
    assert logged(caplog) == [KeyError]
