"""Installs a driver's library into the Python that is running, for those who have no terminal."""

import importlib
import subprocess
import sys
from importlib.metadata import requires
from pathlib import Path

import daq
from daq.errors import Refused

PATIENCE = 600.0  # s


def install(extra: str) -> None:
    wanted = [line.partition(";")[0] for line in requires("kbdaq") or () if f'extra == "{extra}"' in line]
    pins = Path(daq.__file__).parents[1] / "constraints.txt"  # in a checkout
    command = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-input"]
    try:
        subprocess.run(
            [*command, *["-c", str(pins)] * pins.is_file(), *wanted],
            check=True,
            capture_output=True,
            timeout=PATIENCE,
        )
    except (OSError, subprocess.SubprocessError):
        raise Refused(
            f"{', '.join(wanted)} could not be installed. Check that this PC reaches the internet. "
            "For one that does not, see docs/installation.md."
        ) from None
    importlib.invalidate_caches()
