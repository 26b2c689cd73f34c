"""What differs on Windows, as far as it shows without Windows. .ci/wine tries the rest."""

import asyncio
import ctypes
import errno
import socket
import struct
import subprocess
import sys
from unittest import mock

import pytest
from typer.testing import CliRunner

from daq import operating_system
from daq.cli import prepare
from daq.errors import InputError
from daq.server import listener
from daq.station.control_process import ControlProcess
from drivers.base import DeviceError
from drivers.port import Port
from tests.programs import free_port, kbdaq


def test_a_port_in_use_is_called_that(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        said = kbdaq("demo", "--no-browser", "--port", port, status=2, cwd=tmp_path).stderr
    assert f"Cannot listen on 127.0.0.1:{port} (another program is using that port)." in said


@pytest.mark.parametrize(
    ("error", "reason"),
    [
        (OSError(10049, "The requested address is not valid."), "The requested address is not valid"),
        (socket.gaierror(-2, "Name or service not known"), "Name or service not known"),
    ],
)
def test_a_code_that_the_c_library_lacks_keeps_its_words(monkeypatch, error, reason):
    def refuse(*_):
        raise error

    monkeypatch.setattr(socket.socket, "bind", refuse)
    with pytest.raises(InputError) as raised:
        listener._bind("127.0.0.1", 0)
    assert f"127.0.0.1:0 ({reason}). Choose another" in str(raised.value)


def test_a_refused_connection_is_called_that():
    async def connect():
        await Port(f"127.0.0.1:{free_port()}").open()

    # Windows tries again for about as long as we wait.
    with pytest.raises(DeviceError, match=r"\((the connection was refused|no answer)\)"):
        operating_system.run(connect())


@pytest.mark.parametrize("code", [errno.ENETUNREACH, errno.EHOSTUNREACH])
def test_a_device_out_of_reach_is_called_that(monkeypatch, code):
    async def fail(*address):
        raise OSError(code, f"Connect call failed {address}")

    monkeypatch.setattr(asyncio, "open_connection", fail)
    with pytest.raises(DeviceError, match=r"\(the network does not reach it\)"):
        operating_system.run(Port("127.0.0.1:4001").open())


@pytest.mark.parametrize("arguments", [["check"], ["emulate", "--out", "rig.toml"]], ids=lambda a: a[0])
def test_fine_timers_are_asked_for_before_a_device_is_read_or_served(monkeypatch, tmp_path, arguments):
    calls = []

    def run(main):
        main.close()
        calls.append("run")
        raise SystemExit

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(operating_system, "stay_awake", lambda: calls.append("timers"))
    monkeypatch.setattr(operating_system, "run", run)
    CliRunner().invoke(prepare.app, arguments, catch_exceptions=False)
    assert calls == ["timers", "run"]


def test_the_control_process_is_started_on_a_hidden_console_of_its_own(monkeypatch):
    """Microsoft's Process Creation Flags: CREATE_NO_WINDOW and CREATE_NEW_PROCESS_GROUP."""

    def popen(*_, creationflags, **__):
        raise InterruptedError(creationflags)

    async def main():
        with monkeypatch.context() as patch, pytest.raises(InterruptedError) as started:
            patch.setattr(sys, "platform", "win32")
            patch.setattr(subprocess, "Popen", popen)
            ControlProcess()
        assert started.value.args == (0x08000000 | 0x200,)

    asyncio.run(main())


@pytest.mark.parametrize(("known", "switched_off"), [(1 | 4, [5]), (1, [1])], ids=["Windows 11", "older"])
def test_power_throttling_is_switched_off(monkeypatch, known, switched_off):
    """Microsoft's SetProcessInformation: a policy is off if in the control mask, and not in the state."""
    taken = []

    def set_information(process, kind, data, size):
        version, control, state = struct.unpack("3I", data)
        assert (process.value, kind, size, version, state) == (ctypes.c_void_p(-1).value, 4, 12, 1, 0)
        if control & ~known:
            return 0
        taken.append(control)
        return 1

    windows = mock.Mock(**{"kernel32.SetProcessInformation": set_information})
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        patch.setattr(ctypes, "windll", windows, raising=False)
        operating_system.stay_awake()
    assert taken == switched_off
    windows.winmm.timeBeginPeriod.assert_called_once_with(1)


@pytest.mark.parametrize(("platform", "microseconds"), [("win32", 1000), ("linux", 200)])
def test_a_thread_never_waits_less_than_the_system_can(monkeypatch, platform, microseconds):
    asked = []
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        patch.setattr(sys, "setswitchinterval", asked.append)
        operating_system.switch_threads_quickly()
    assert [int(1e6 * seconds) for seconds in asked] == [microseconds]
