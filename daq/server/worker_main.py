"""A worker process. It takes pickled calls, one at a time, and ends when its input does."""

import _thread
import json
import logging
import os
import pickle
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from daq import diagnostics
from daq.errors import InputError, Refused
from daq.files.unit_systems import in_both_systems
from daq.progress import Progress

TIDYING = 2.0  # s for a call that is broken off to remove its scratch files
EVERY = 0.1  # s between two words of progress
log = logging.getLogger(__name__)
_broken_off = threading.Event()


def encoded(call: Callable[[Progress], object], both: bool, progress: Progress) -> bytes:
    """A large answer takes too long to encode on the event loop."""
    found = call(progress)
    return json.dumps(in_both_systems(found) if both else found).encode()


def written(write: Callable[[Progress, Path], object], out: Path, progress: Progress) -> None:
    write(progress, out)


def _listen(pipe: BinaryIO, calls: "queue.SimpleQueue[bytes | None]") -> None:
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            calls.put(pickle.load(pipe))
    calls.put(None)
    _broken_off.set()
    _thread.interrupt_main()
    time.sleep(TIDYING)
    os._exit(0)


def _outcome(packed: bytes, progress: Progress) -> tuple[str, object]:
    try:
        call: Callable[[Progress], object] = pickle.loads(packed)
        return "done", call(progress)
    except InputError as error:
        return "failed", InputError(str(error), error.key, error.in_a_form)
    except (Refused, OSError) as error:
        return "failed", error
    except Exception as error:
        if not _broken_off.is_set():  # a library may pass the interrupt on as an error of its own
            log.exception("A worker's call has failed")
        return "failed", RuntimeError(f"{type(error).__name__}: {error}")


def main() -> None:
    # The pipes move out of the way of libraries that print, or that look at the input as they load.
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(nothing := os.open(os.devnull, os.O_RDWR), 0)
    os.dup2(nothing, 1)
    diagnostics.start("worker")
    calls: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
    told = ("", 0.0)

    def say(*message: object) -> None:
        pickle.dump(message, outgoing)
        outgoing.flush()

    def progress(doing: str, share: float | None) -> None:
        nonlocal told
        if doing != told[0] or time.monotonic() > told[1] + EVERY:
            told = doing, time.monotonic()
            say("progress", (doing, share))

    if sys.platform != "win32":
        os.nice(10)
    with suppress(KeyboardInterrupt, OSError):
        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Thread(target=_listen, args=(incoming, calls), daemon=True).start()
        while (packed := calls.get()) is not None:
            say(*_outcome(packed, progress))
        time.sleep(TIDYING)  # until the interrupt comes
    diagnostics.flush()
    os._exit(0)
