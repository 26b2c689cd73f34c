"""What a test needs of the operating system: signals, an event loop, and a PC that stays awake."""

import asyncio
import signal
import struct
import sys
import time
from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

T = TypeVar("T")
ENDING_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
_CONTINUOUS, _SYSTEM_REQUIRED, _DISPLAY_REQUIRED = 0x80000000, 1, 2
_NEW_PROCESS_GROUP, _NO_WINDOW = 0x200, 0x08000000
_THIS_PROCESS, _POWER_THROTTLING, _THROTTLING_VERSION = -1, 4, 1
_EXECUTION_SPEED, _IGNORE_TIMER_RESOLUTION = 1, 4


class FineLoop(asyncio.SelectorEventLoop):
    """On Windows before Python 3.13 the usual clock ticks every 15.6 ms, and shorter sleeps end at once."""

    def __init__(self) -> None:
        super().__init__()
        self._clock_resolution = time.get_clock_info("perf_counter").resolution

    def time(self) -> float:
        return time.perf_counter()


def run(main: Coroutine[Any, Any, T], loop: type[FineLoop] = FineLoop) -> T:
    """On a selector loop, which the MQTT client needs on Windows."""
    with asyncio.Runner(loop_factory=loop) as runner:
        return runner.run(main)


@contextmanager
def on_signals(callback: Callable[[str], None]) -> Iterator[None]:
    """Windows loops have no add_signal_handler."""
    loop = asyncio.get_running_loop()

    def handle(number: int, _: object) -> None:
        loop.call_soon_threadsafe(callback, signal.Signals(number).name)

    numbers = [getattr(signal, name) for name in ENDING_SIGNALS if hasattr(signal, name)]
    before = [signal.signal(number, handle) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)


def own_console() -> int:
    """Popen's `creationflags` for a child that must outlive our console, and that ends when its input does.

    Closing a console on Windows ends every process on it at once. So the child gets a hidden one, which its
    own children share. DETACHED_PROCESS would not do: a venv's python.exe then opens a window for it.
    """
    return _NEW_PROCESS_GROUP | _NO_WINDOW if sys.platform == "win32" else 0


def switch_threads_quickly() -> None:
    """Other threads, such as the recorder's, must give way to the control loop at once.

    Windows cuts the wait to whole milliseconds, and a thread that waits for none at all spins.
    """
    sys.setswitchinterval(0.001 if sys.platform == "win32" else 0.0002)


def stay_awake() -> None:
    """Until this process ends, Windows neither sleeps nor slows it, and its timers tick each millisecond."""
    if sys.platform == "win32":
        import ctypes

        kernel = ctypes.windll.kernel32
        kernel.SetThreadExecutionState(_CONTINUOUS | _SYSTEM_REQUIRED | _DISPLAY_REQUIRED)
        # Windows 11 throttles a process that shows no window. An older one may refuse the second policy.
        for policies in (_EXECUTION_SPEED | _IGNORE_TIMER_RESOLUTION, _EXECUTION_SPEED):
            off = struct.pack("3I", _THROTTLING_VERSION, policies, 0)
            if not hasattr(kernel, "SetProcessInformation") or kernel.SetProcessInformation(
                ctypes.c_void_p(_THIS_PROCESS), _POWER_THROTTLING, off, len(off)
            ):
                break
        ctypes.windll.winmm.timeBeginPeriod(1)
