"""The diagnostic log. Each process calls `start` once; all other code uses `logging.getLogger(__name__)`.

INFO goes to the log alone. WARNING and above reach the terminal too, as they do without `start`.
No call waits for the disk or the terminal.
"""

import atexit
import contextlib
import faulthandler
import logging
import os
import sys
import threading
from pathlib import Path
from typing import IO

from daq.diagnostics.backlog import Backlog
from daq.diagnostics.log_files import LogFiles
from daq.version import __version__

FOLDER = "diagnostics"  # in the data folder
VARIABLE = "KBDAQ_DIAGNOSTICS"  # the log's folder, which is how children find it
OURS = ("daq", "drivers", "sim", "__main__")
LAST_WORDS = 1.0  # s at the exit, for a folder or a terminal that hangs
LINE = "%(asctime)s %(levelname)s %(name)s [%(threadName)s] %(message)s"

log = logging.getLogger(__name__)


def _to_terminal(text: str) -> None:
    """Unbuffered, so that this thread holds no lock when the process ends."""
    data = memoryview(text.encode(getattr(sys.stderr, "encoding", "utf-8"), "replace"))
    while data:
        data = data[os.write(2, data) :]


class _Handler(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.terminal = Backlog(_to_terminal, "%(message)s")
        self.file: Backlog | None = None

    def emit(self, record: logging.LogRecord) -> None:
        with contextlib.suppress(Exception):  # arguments that do not fit are written as they are
            record.msg, record.args = record.getMessage(), None  # now, since they may change
        if self.file:
            self.file.add(record)
        if record.levelno >= logging.WARNING and not _shown_elsewhere(record):
            self.terminal.add(record)


def _shown_elsewhere(record: logging.LogRecord) -> bool:
    """A library with a handler of its own has printed it already, or wants it kept quiet."""
    logger = logging.getLogger(record.name)
    while logger.parent and not logger.handlers:
        logger = logger.parent
    return logger.parent is not None


_handler: _Handler | None = None


def start(role: str, data: Path | None = None) -> None:
    """`role` is one word, such as "control". With no data folder, the log goes where VARIABLE says."""
    global _handler
    if _handler:
        return
    _handler = _Handler()
    if folder := data / FOLDER if data else os.environ.get(VARIABLE):
        os.environ[VARIABLE] = str(folder := Path(folder).absolute())
    with contextlib.suppress(OSError, RuntimeError, ValueError):  # there may be no standard error
        faulthandler.enable()  # until a file is open
    _handler.file = Backlog(LogFiles(Path(folder), role).write, LINE) if folder else None
    logging.getLogger().addHandler(_handler)
    for name in OURS:
        logging.getLogger(name).setLevel(logging.INFO)
    sys.excepthook = lambda *error: log.critical("The %s process has failed", role, exc_info=error)
    threading.excepthook = _thread_died
    atexit.register(_ended)
    python = sys.version.split()[0]
    log.info("kbdaq %s, Python %s on %s: %s %s", __version__, python, sys.platform, role, sys.argv[1:])
    if _handler.file:
        _handler.file.wait(0.2)  # so that a crash at once finds the file open


def _thread_died(died: threading.ExceptHookArgs) -> None:
    if died.exc_type is not SystemExit:
        log.error("A thread has died", exc_info=died.exc_value)


def _ended() -> None:
    log.info("The process ends")
    flush()


def flush() -> None:
    """Waits a moment for what is not written yet. Call it before `os._exit`."""
    for backlog in (_handler.terminal, _handler.file) if _handler else ():
        if backlog:
            backlog.wait(LAST_WORDS)


def relay(stderr: IO[bytes], child: str) -> threading.Thread:
    """Takes a child's standard error, and so that of its own children, to the log and the terminal."""
    said = logging.getLogger(f"daq.stderr.{child}")

    def pass_on() -> None:
        with stderr:
            while line := stderr.readline(1 << 16):
                text = line.decode(errors="replace").rstrip()
                said.warning("%s", text)

    thread = threading.Thread(target=pass_on, name="relay", daemon=True)
    thread.start()
    return thread
