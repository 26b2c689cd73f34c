"""One contract for the simulator and every driver, and what each driver adds to it."""

import asyncio
import subprocess
import sys

import numpy as np
import pytest

from drivers.base import DeviceError
from tests.conftest import program
from tests.drivers.cases import ACTUATORS, pseudo_terminal
from tests.drivers.own_network import INSIDE
from tests.emulated import emulated

# test_opendaq.py runs this file again, in a network of its own.
ALL = ("labjack-t7", "gsv8", "adam-4017", "modbus", "ni-daqmx", *["opendaq"] * INSIDE)
WIRED = [
    *ACTUATORS[1:],
    *ALL,
    "labjack-t7 polled",
    "modbus rtu",
    "gsv8 pty",
    "adam-4017 pty",
    "modbus rtu pty",
]


@pytest.mark.parametrize("name", ["sim", *WIRED])
def test_a_device_identifies_itself_and_reads_without_moving(trying, name):
    async def scenario(case):
        device = case.device
        assert set(device.inputs) <= set(device.offers())
        assert await device.connect()
        values = await case.reading(0.5)
        assert values.shape[0] == len(device.inputs)
        assert np.isfinite(values).all()
        assert case.frame.position == 0
        signal = "stroke" if name in ACTUATORS else "bar_strain1" if "gsv8" in name else "crack1"
        (x0, y0), (x1, y1) = case.channel.calibration.points
        true = case.frame._offset[case.frame.channels.index(signal)]
        assert y0 + (values[0].mean() - x0) * (y1 - y0) / (x1 - x0) == pytest.approx(
            true, rel=0.03, abs=2e-3 * (signal == "stroke")
        )

    trying(name, scenario)


@pytest.mark.parametrize("name", ACTUATORS)
def test_an_actuator_goes_to_its_target_and_holds_when_told(trying, name):
    async def scenario(case):
        await case.in_command()
        await case.device.move(-0.3, 1.0)
        assert (await case.reading(1.0))[0, -1] == pytest.approx(-0.3, abs=0.01)
        await case.device.move(-1.9, 0.3)
        await case.reading(0.3)
        await case.device.hold(latch=True)
        held = (await case.reading(0.3))[0, -1]
        await case.device.release()
        assert (await case.reading(0.5))[0, -1] == pytest.approx(held, abs=0.01)
        assert -1.5 < held < -0.32

    trying(name, scenario)


@pytest.mark.parametrize("fault", ["silence", "garble", "drop", "late"])
@pytest.mark.parametrize("name", [name for name in WIRED if "pty" not in name])
def test_a_bad_line_is_an_error_and_the_device_comes_back(trying, name, fault):
    async def scenario(case):
        await case.device.connect()
        case.inject(fault, 60)
        with pytest.raises(DeviceError, match=r"Check|Lower"):
            await case.reading(5)
        await case.device.close()
        case.inject(fault, 0)
        await asyncio.sleep(0.9 if fault == "late" else 0.1)
        await case.device.connect()
        assert np.isfinite(await case.reading(0.1)).all()

    trying(name, scenario, timeout="0.3 s")


@pytest.mark.parametrize("name", [*ALL, "labjack-t7 polled"])
def test_saturation_is_no_number(trying, name):
    async def scenario(case):
        await case.device.connect()
        case.lab.call(case.lab.fault, "saturate", "bar_strain1" if name == "gsv8" else "crack1", 60)
        last = (await case.reading(0.5))[:, -1]
        assert np.isnan(last).tolist() == [True] + [False] * (len(last) - 1)

    trying(name, scenario)


@pytest.mark.parametrize("name", ACTUATORS[1:])
def test_no_move_or_hold_undoes_the_controllers_own_halt(trying, name):
    async def scenario(case):
        await case.in_command()
        case.inject("halt", 0.2)
        await case.reading(0.4)
        for _ in range(2):
            await case.device.move(-1.0, 1.0)
            await case.device.hold()
        assert (case.device.fault is not None, (await case.reading(0.3))[0, -1]) == (
            True,
            pytest.approx(0, abs=0.01),
        )
        assert name != "delta-rmc" or case.emulator.halted
        await case.device.release()
        await case.device.move(-0.1, 1.0)
        assert (await case.reading(0.5))[0, -1] == pytest.approx(-0.1, abs=0.01)

    trying(name, scenario)


def test_rmc_looks_before_each_move_and_never_repeats_one(trying):
    async def scenario(case):
        await case.in_command()
        case.inject("halt", 0.01)
        await asyncio.sleep(0.1)
        await case.device.move(-1.0, 1.0)  # with no read in between
        assert "following error" in case.device.fault
        await case.device.release()
        write = case.emulator.write
        case.emulator.write = lambda *arguments: (write(*arguments), case.emulator.inject("late", 5))
        with pytest.raises(DeviceError):
            await case.device.move(-0.2, 1.0)
        await asyncio.sleep(1.5)
        assert [command[1] for command in case.emulator.commands].count(20) == 1

    trying("delta-rmc", scenario)


def test_rmc_never_gets_a_move_that_takes_over_two_seconds(trying):
    async def scenario(case):
        await case.in_command()
        before = case.frame.setpoint
        await case.device.move(-0.05, 0.001)
        assert case.frame.target - before == pytest.approx(-0.0016, abs=1e-5)

    trying("delta-rmc", scenario)


def test_rmc_native_force_needs_a_watchdog_that_works(trying):
    async def without(case):
        case.emulator.watchdog = ()
        with pytest.raises(DeviceError, match="watchdog program did not halt"):
            await case.in_command()

    async def working(case):
        await case.in_command()
        for _ in range(15):
            await case.device.move(0.0, 1.0, 10e3)
            load = (await case.reading(0.2))[1, -1]
        assert load == pytest.approx(10e3, rel=0.1)
        await asyncio.sleep(0.8)  # as if the PC had died
        assert (case.emulator.halted, case.emulator.force) == (True, None)

    for scenario in (without, working):
        trying("delta-rmc", scenario, native_force=True, watchdog_variable=0)


def test_the_t7s_watchdog_opens_the_relay_and_is_written_once(trying):
    async def scenario(case):
        await case.in_command()
        await asyncio.sleep(1.3)
        assert not case.emulator.relay_closed
        await case.reading(0.1)
        assert "watchdog" in case.device.fault
        written = case.emulator.stored_writes
        await case.device.arm()
        assert case.emulator.stored_writes == written

    trying("analog-command", scenario)


@pytest.mark.parametrize(
    ("firmware", "data_type", "words"), [((1, 56), 3, "with CRC"), ((1, 45), 2, "without CRC")]
)
def test_gsv_uses_what_its_firmware_has_and_spares_its_memory(trying, firmware, data_type, words):
    async def scenario(case):
        case.emulator.firmware, case.emulator.data_type = firmware, data_type
        assert words in await case.device.connect()
        case.inject("garble", 0.1)
        assert (await case.reading(0.5))[0] == pytest.approx(case.frame._offset[3] * 2.1 / 4e-3, abs=0.004)
        written = case.emulator.stored_writes
        await case.device.close()
        await asyncio.sleep(0.1)
        await case.device.connect()
        assert case.emulator.stored_writes == written

    trying("gsv8", scenario)


def test_adam_with_checksums(trying):
    async def scenario(case):
        case.emulator.checksum = True
        assert "4017" in await case.device.connect()
        assert np.isfinite(await case.reading(0.1)).all()

    trying("adam-4017", scenario, checksum=True)


def test_mbpoll_reads_the_emulators(tmp_path):
    mbpoll = program("mbpoll", package="mbpoll")
    with emulated(tmp_path) as lab:
        for driver, options, value in (
            ("delta-rmc", "-a 0 -r 3589", "3"),
            ("labjack-t7", "-a 1 -0 -B -r 60000", "7"),
        ):
            command = [
                mbpoll,
                "-m",
                "tcp",
                "-p",
                str(lab.devices[driver].port),
                *options.split(),
                "-t",
                "4:float",
                "-1",
                "127.0.0.1",
            ]
            assert (
                subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()[-1]
                == value
            )


VENDOR = """
import os, sys, time
from gsv86lib import gsv86
device = gsv86(sys.argv[1], 115200)
device.StopTransmission()
device.writeDataRate(50.0)
device.StartTransmission()
time.sleep(0.5)
print(device.ReadValue().getChannel1(), flush=True)
os._exit(0)
"""


def test_the_vendors_library_reads_the_gsv_emulator(tmp_path):
    with emulated(tmp_path) as lab, pseudo_terminal(lab.devices["gsv8"].port) as line:
        done = subprocess.run(
            [sys.executable, "-c", VENDOR, line],
            capture_output=True,
            text=True,
            timeout=60,
            check=True,
            cwd=tmp_path,
        )
        assert float(done.stdout.split()[-1]) == pytest.approx(lab.frame._offset[3] * 2.1 / 4e-3, abs=0.004)
        assert lab.devices["gsv8"].rate == 50
