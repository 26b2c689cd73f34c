"""A T7 that another program has used, and the wiring between a T7 and a frame.

The addresses are those of LabJack's ljm_constants.json.
"""

import socket
import struct

import pytest
from pydantic import ValidationError

from daq.station.sim_rig import frame_for
from drivers.analog_command import AnalogCommand, AnalogSettings
from sim.emulators.plant import Plant
from sim.emulators.t7 import T7Emulator
from tests.beams import setup_for
from tests.emulated import emulated
from tests.programs import eventually

HIGH = {"relay_level": "high", "running_level": "high"}
ON_DAC0 = {"output": "DAC0", "command_at_0V": "-2 mm", "command_at_10V": "8 mm"}


async def leave(case, address, form, value):
    await case.on_device(case.emulator.write, address, struct.pack(f">{form}", value))


def stored(case, address, form):
    return struct.unpack(f">{form}", case.emulator.read(address, struct.calcsize(form) // 2))[0]


def wire_high(case):
    case.emulator.outputs = 1 << 2  # driven low by an earlier run, or the ram would set off
    case.emulator.relay_level = case.emulator.running_level = 1


@pytest.mark.parametrize("name", ["labjack-t7", "labjack-t7 polled", "analog-command"])
def test_another_programs_input_settings_are_undone(trying, name):
    async def scenario(case):
        row = case.device.inputs.index("AIN0")
        await case.device.connect()
        clean = (await case.reading(0.2))[row].mean()
        await case.device.close()
        case.emulator.wiring[1] = ("crack1", 30.0)  # volts away from ground
        for setting in ((41000, "H", 1), (41500, "H", 12), (42000, "f", 50e3), (4990, "I", 1)):
            await leave(case, *setting)
        await case.device.connect()
        assert (await case.reading(0.2))[row].mean() == pytest.approx(clean, abs=0.002)
        assert (stored(case, 41500, "H"), stored(case, 42000, "f")) == (8, 0)

    trying(name, scenario, timeout="5 s")


@pytest.mark.parametrize(("address", "value"), [(4014, 2), (4024, 2000)], ids=["clock", "trigger"])
def test_the_stream_waits_for_no_outside_signal(trying, address, value):
    async def scenario(case):
        await leave(case, address, "I", value)
        await case.device.connect()
        assert (await case.device.read()).values.size

    trying("labjack-t7", scenario, timeout="2 s")


@pytest.mark.parametrize("levels", [HIGH, {}], ids=["high", "low"])
def test_the_watchdog_drives_the_relay_open_and_resets_nothing(trying, levels):
    async def scenario(case):
        t7 = case.emulator
        if levels:
            await case.on_device(wire_high, case)
        await leave(case, 61602, "I", 1)
        await case.in_command()
        assert t7.relay_closed
        await case.on_device(t7._cycle, t7.plant.now() + 2)
        assert (t7.relay_closed, t7.outputs) == (False, 1 << 2)
        await case.until(lambda: case.device.fault)
        assert "watchdog" in case.device.fault

    trying("analog-command", scenario, timeout="5 s", **levels)


@pytest.mark.parametrize("mishap", ["the frame stops", "the wire breaks"])
def test_with_low_levels_the_ram_moves_until(trying, mishap):
    async def scenario(case):
        await leave(case, 2003, "H", 0)  # left as an output, the line would read "running" for ever
        assert "_level" not in await case.device.connect()
        await case.device.arm()
        assert not case.emulator.relay_closed
        await case.device.release()
        await case.device.move(-0.1, 1.0)
        await case.until(lambda: case.frame.position < -0.09)
        assert case.device.fault is None
        if mishap == "the wire breaks":
            case.emulator.running_wire_broken = True
        else:
            case.inject("halt", 600)
        await case.until(lambda: case.device.fault)
        assert "stopped its program, or the wire to DIO3 is broken" in case.device.fault
        assert not case.emulator.relay_closed

    trying("analog-command", scenario, timeout="5 s")


def test_a_rig_file_without_levels_means_high_and_is_told_the_risk(trying):
    async def scenario(case):
        stated = case.device.settings.model_dump(exclude={"relay_level", "running_level"})
        case.device = AnalogCommand(AnalogSettings(**stated), case.device.inputs)
        await case.on_device(wire_high, case)
        description = await case.device.connect()
        assert "a broken wire on DIO3 would read as running: see running_level" in description
        assert "a T7 that has just started may close the relay on DIO2: see relay_level" in description
        await case.device.arm()
        await case.device.release()
        await case.reading(0.1)
        assert (case.device.fault, case.emulator.lines) == (None, 1 << 2)

    trying("analog-command", scenario, timeout="5 s")


@pytest.mark.parametrize(("level", "closes"), [(1, True), (0, False)], ids=["high", "low"])
def test_the_pull_up_of_a_t7_that_has_just_started_closes_a_relay_wired(level, closes):
    t7 = T7Emulator(Plant(frame_for(setup_for(), 1)), {})
    t7.relay_level = level
    assert t7.relay_closed is closes


def test_a_running_level_needs_its_input():
    with pytest.raises(ValidationError, match="running_level needs running_input"):
        AnalogSettings(
            address="x",
            command_at_10V=25,
            stroke_input="AIN1",
            stroke_at_10V=25,
            relay="DIO2",
            running_level="low",
        )


def test_a_dac_that_another_program_writes_opens_the_relay(trying):
    async def scenario(case):
        case.emulator.command = (-2.0, 1.0)
        await case.in_command()
        for target in (-0.3, -0.1):
            await case.device.move(target, 1.0)
            await case.until(lambda target=target: abs(case.frame.position - target) < 0.01)
            await case.device.hold(latch=True)
            assert case.device.fault is None
            await case.device.release()
        await leave(case, 1000, "f", 1.92)  # 0.02 mm from our set-point
        await case.device.read()
        assert "another program" in case.device.fault
        assert not case.emulator.relay_closed
        await case.device.release()
        await case.reading(0.1)
        assert (case.device.fault, case.emulator.relay_closed) == (None, True)

    trying("analog-command", scenario, timeout="5 s", **ON_DAC0)


def test_a_relay_that_another_program_closes_is_opened_again(trying):
    async def scenario(case):
        await case.in_command()
        await case.device.hold(latch=True)
        await case.reading(0.1)
        assert case.device.fault is None
        await leave(case, 2002, "H", 0)
        await case.device.read()
        assert "another program" in case.device.fault
        assert not case.emulator.relay_closed

    trying("analog-command", scenario, timeout="5 s")


def test_the_emulator_frees_its_stream_port_after_a_reset(tmp_path):
    """A client that closes with data unread resets the link, and the stream may be off by then."""
    with emulated(tmp_path) as lab:
        t7 = lab.devices["labjack-t7"]
        with socket.create_connection(("127.0.0.1", t7.stream_port)) as client:
            eventually(lambda: t7._tasks)
            client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        eventually(lambda: not t7._tasks, 10)
