"""The command line. A command imports what it needs only when it runs."""

import io
import sys

from daq.errors import InputError


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows console or pipe may lack β and µ
    from daq.cli import analyse, prepare, running  # noqa: F401 (they register their commands)
    from daq.cli.app import app

    try:
        app(prog_name="kbdaq")
    except InputError as error:
        print(f"kbdaq: {error}", file=sys.stderr)
        sys.exit(2)
