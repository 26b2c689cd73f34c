"""Names of files: safe ones for what users typed, and which files in a folder count."""

import datetime
import os
import re
import unicodedata
from pathlib import Path

NOT_TEXT = "has a name with bytes that are not text. Rename it."


def file_stem(name: str) -> str:
    """Safe as part of a file's name on every system."""
    stem = re.sub(r"[^\w-]+", "_", name).strip("_-")[:60] or "test"
    return f"{stem}_" if re.fullmatch(r"con|prn|aux|nul|com\d|lpt\d", stem, re.IGNORECASE) else stem


def same_name(one: str, other: str) -> bool:
    """As on Windows and macOS, to which the folder may be copied."""
    return unicodedata.normalize("NFC", one).casefold() == unicodedata.normalize("NFC", other).casefold()


def readable(name: str) -> str:
    """With a question mark for each byte that is not text."""
    return name.encode(errors="replace").decode()


def is_stray(name: str) -> bool:
    """Our scratch files, and what macOS and office programs leave beside a file."""
    return name.startswith((".", "~$"))


def files_in(folder: Path, suffix: str) -> list[Path]:
    try:
        with os.scandir(folder) as entries:
            names = [e.name for e in entries if e.name.endswith(suffix) and e.is_file()]
    except (FileNotFoundError, NotADirectoryError):
        return []
    return [folder / name for name in sorted(names) if not is_stray(name)]


def fresh_recording(folder: Path, name: str) -> Path:
    stem = f"{file_stem(name)}-{datetime.datetime.now():%Y%m%d-%H%M%S}"
    paths = (folder / f"{stem}{f'-{number}' * (number > 1)}.mcap" for number in range(1, 10**4))
    return next(path for path in paths if not path.exists())
