"""Pictures in a folder that are not read: those in its subfolders, and RAW or HEIC files."""

import os
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from daq.vision.pictures import SUFFIXES

RAW = (".cr2", ".cr3", ".nef", ".nrw", ".arw", ".raf", ".orf", ".rw2", ".pef", ".srw", ".dng", ".raw")
HEIC = (".heic", ".heif", ".hif")
MOST_NAMES = 20_000  # that are looked at, since the folder may be a whole disk


def _files(folder: Path) -> Iterator[str]:
    for place, folders, names in os.walk(folder):
        # A test's own pictures may lie in there too.
        folders[:] = sorted(n for n in folders if not n.startswith(".") and not n.endswith(".pictures"))
        inside = Path(place).relative_to(folder).as_posix()
        yield from (name if inside == "." else f"{inside}/{name}" for name in names if name[0] != ".")


def strays(folder: Path) -> set[str]:
    """Their names within the folder. A RAW file beside its own JPEG is none."""
    names = list(islice(_files(folder), MOST_NAMES))
    read = {name for name in names if "/" not in name and name.lower().endswith(SUFFIXES)}
    stems = {name.rpartition(".")[0] for name in read}
    pictures = (name for name in names if name.lower().endswith(SUFFIXES + RAW + HEIC))
    return {name for name in pictures if name.rpartition(".")[0] not in stems}


def why_unread(name: str) -> str:
    if name.lower().endswith(RAW + HEIC):
        kind = "RAW" if name.lower().endswith(RAW) else "HEIC"
        return f'"{name}" is a {kind} file, which kbdaq cannot read. Have the pictures saved as JPEG.'
    return (
        f'"{name}" lies in a subfolder, which is not read. Give that folder, or have them saved in this one.'
    )
