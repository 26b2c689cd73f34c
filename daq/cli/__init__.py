"""The command line. A command imports what it needs only when it runs."""

import atexit
import gc
import io
import logging
import os
import sys

from daq.errors import InputError


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows console or pipe may lack β and µ
    # Nothing here multiplies large matrices, and the threads for that would spin at each start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if sys.argv[1:2] == ["analyze"]:
        # It is soon over, and would spend a tenth of its time on looking for garbage among its imports.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
        from daq.cli import analyse
    else:  # importing them registers their commands
        from daq.cli import analyse, camera_setup, cracks, prepare, reporting, running, support  # noqa: F401
    from daq.cli.app import app

    # Building every command's options takes longer than most commands do.
    named = [
        c for c in app.registered_commands if c.callback and [c.name or c.callback.__name__] == sys.argv[1:2]
    ]
    app.registered_commands = named or app.registered_commands
    try:
        app(prog_name="kbdaq")
    except InputError as error:
        logging.getLogger(__name__).info("Refused: %s", error)
        print(f"kbdaq: {error}", file=sys.stderr)
        sys.exit(2)
