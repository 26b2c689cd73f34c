"""The file for a maintainer: the diagnostic log, the versions and the rigs, with no token or password.

It is wanted most when something is broken, so whatever cannot be read is only named in the notes.
"""

import contextlib
import importlib.metadata
import json
import platform
import sys
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from daq import diagnostics
from daq.diagnostics.redaction import without_secrets
from daq.errors import InputError
from daq.files import text
from daq.files.rig import Rig
from daq.laboratory.public_rig import public_rig, secrets_in
from daq.storage.editing import EARLIER
from daq.version import __version__

LARGEST = 2 * 10**6  # bytes of one file
MOST_LOGS = 500
MOST_EARLIER = 20


def versions() -> str:
    packages = {f"{found.name}=={found.version}" for found in importlib.metadata.distributions()}
    head = f"kbdaq {__version__}", f"Python {sys.version}", f"{platform.platform()}, {platform.machine()}"
    return "\n".join((*head, "", *sorted(packages, key=str.lower), ""))


def _newest(folder: Path, pattern: str) -> list[Path]:
    dated = []
    with contextlib.suppress(OSError):
        for path in folder.glob(pattern):
            with contextlib.suppress(OSError):  # a log may be removed at any time
                if path.is_file() and not path.name.startswith("."):
                    dated.append((path.stat().st_mtime, path))
    return [path for _, path in sorted(dated, reverse=True)]


def _chosen(data: Path) -> Path | None:
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
        if (path := data / json.loads((data / ".choice.json").read_text("utf-8"))["rig"]).is_file():
            return Path(path)
    return None


def _rigs(data: Path, chosen: Path | None) -> dict[str, Path]:
    home = data / Rig.folder
    paths = _newest(home, "*.toml") + _newest(home / EARLIER, "*.toml")[:MOST_EARLIER]
    return ({"chosen-rig.toml": chosen} if chosen else {}) | {
        p.relative_to(data).as_posix(): p for p in paths
    }


def _read(files: dict[str, Path], notes: list[str]) -> Iterator[tuple[str, str]]:
    for name, path in files.items():
        try:
            yield name, text.decode(text.read_bytes(path, LARGEST))
        except InputError as error:
            notes.append(f"Left out: {error}")


def pack(data: Path, out: IO[bytes], rig: Path | None = None) -> list[str]:
    """`rig` is the one in use, if not the one last chosen on the page. Gives notes on what is missing."""
    notes: list[str] = []
    logs = _newest(data / diagnostics.FOLDER, "*.log")[:MOST_LOGS]
    if not logs:
        notes.append(f"There is no diagnostic log in {data.absolute()}. Is that the data folder?")
    rigs = dict(_read(_rigs(data, rig or _chosen(data)), notes))
    secrets = {secret for source in rigs.values() for secret in secrets_in(source)}

    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as packed:

        def add(name: str, content: str) -> None:
            packed.writestr(name.encode(errors="replace").decode(), content.encode(errors="replace"))

        add("versions.txt", versions())
        for name, source in rigs.items():
            add(name, public_rig(source, secrets))
        for name, log in _read({f"{diagnostics.FOLDER}/{path.name}": path for path in logs}, notes):
            add(name, without_secrets(log, secrets))
        if notes:
            add("notes.txt", without_secrets("\n".join(notes) + "\n", secrets))
    return notes
