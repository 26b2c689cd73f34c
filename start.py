"""Runs kbdaq from this folder with nothing but Python. The first call installs into .venv.

python start.py             the service, in the browser, as a double click does
python start.py demo        or any other kbdaq command
python start.py install ni  a library: ni, opendaq or camera
python start.py test        the tests; further arguments go to pytest
"""

import compileall
import hashlib
import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST, NEWEST = (3, 11), (3, 14)  # as in pyproject.toml


def install(extra: str) -> None:
    """Only when the dependencies have changed, so that later calls need no network."""
    wanted = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    stamp = VENV / f"installed-{extra}-{hashlib.sha256(bytes(ROOT) + wanted).hexdigest()[:12]}"
    if stamp.exists():
        return
    print(f"Installing into {VENV}. This takes a minute or two, once.", file=sys.stderr)
    try:
        if not (VENV / "has-pip").exists():
            venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
            (VENV / "has-pip").touch()
        pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        arguments = ["-c", "constraints.txt", "-e", f".[{extra}]"]
        subprocess.run([*pip, *arguments], cwd=ROOT, check=True, stdout=sys.stderr)
    except (OSError, subprocess.CalledProcessError):
        sys.exit("The installation failed. For a PC with no network, see docs/installation.md.")
    compile_sources()
    stamp.touch()


def compile_sources() -> None:
    """As pip does for other packages. Where Python may keep no bytecode, each start would do it anew."""
    for package in ("daq", "drivers", "sim"):
        compileall.compile_dir(ROOT / package, quiet=2)


def main(arguments: list[str]) -> int:
    if not OLDEST <= sys.version_info[:2] <= NEWEST:
        oldest, newest, this = (f"{v[0]}.{v[1]}" for v in (OLDEST, NEWEST, sys.version_info))
        python = f"py -{newest}" if os.name == "nt" else f"python{newest}"
        sys.exit(
            f"kbdaq needs Python {oldest} to {newest}, and this is {this}. "
            f"Install Python {newest}, which can stand beside it, and run: {python} start.py"
        )
    if arguments[:1] == ["install"]:
        if arguments[1:] not in (["ni"], ["opendaq"], ["camera"]):
            sys.exit("Say which library to install: ni, opendaq or camera.")
        install(arguments[1])
        return 0
    if arguments[:1] == ["test"]:
        install("test")
        compile_sources()
        os.chdir(ROOT)
        command = [str(PYTHON), "-m", "pytest", "-n", "6", "--dist", "worksteal", *arguments[1:]]
    else:
        install("camera")
        command = [str(PYTHON), "-P", "-m", "daq", *(arguments or ["open", "--data", str(ROOT / "data")])]
    if os.name != "nt":
        os.execv(PYTHON, command)
    # On Windows Ctrl-C reaches both processes, and kbdaq must be left to stop the ram in good order.
    signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.call(command)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except SystemExit as end:
        # The window of a double click would close before anyone could read why.
        if not (end.code and os.name == "nt" and len(sys.argv) == 1 and sys.stdin and sys.stdin.isatty()):
            raise
        input(f"{end.code if isinstance(end.code, str) else ''}\nPress Enter to close this window.")
        sys.exit(1)
