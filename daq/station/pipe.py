"""A control process's end of its pipe: JSON lines in, and JSON lines out."""

import contextlib
import json
import logging
import os
from collections.abc import Callable

from daq.files.stored_messages import with_values
from daq.json_values import Json

CONSOLE_SILENCE = 3.0  # s after which no stop could get through
NO_CONSOLE = "the operator's console does not answer"

log = logging.getLogger(__name__)


def say(message: Json) -> None:
    # A driver may have printed half a line.
    data = memoryview(b"\n" + json.dumps(with_values(message)).encode() + b"\n")
    with contextlib.suppress(OSError):
        while data:
            data = data[os.write(1, data) :]


def listen(deliver: Callable[[Json | None], None]) -> None:
    """For a thread. It delivers None once the other end has gone, or cannot be understood."""
    # Unbuffered, so that this thread holds no lock when the process ends.
    pending = b""
    try:
        with contextlib.suppress(OSError, RuntimeError):
            while data := os.read(0, 1 << 16):
                *lines, pending = (pending + data).split(b"\n")
                for line in lines:
                    deliver(json.loads(line))
    except Exception:  # that line may have been a stop
        log.exception("The input cannot be read")
    with contextlib.suppress(RuntimeError):
        deliver(None)
