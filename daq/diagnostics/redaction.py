"""Takes tokens and passwords out of text: those that we know, and whatever looks like one."""

import os
import re
from collections.abc import Iterable
from urllib.parse import quote

HIDDEN = "***"
NAMES = r"passw(?:or)?d|passphrase|pwd|token|secret|api[_-]?key|authorization|credential"
_RULES = [
    (re.compile(pattern, re.IGNORECASE), replacement)
    for pattern, replacement in (
        # A password may hold any character, so all up to the line's last @ goes.
        (r"^((?>.*?://)).*@", rf"\1{HIDDEN}@"),
        (r"""(?<![^\s"'=])[^\s"'=:]*:(?!//)\S{0,200}@""", f"{HIDDEN}@"),
        # Only an address's host and port stay. Cameras take keys in the path, under any name.
        (r"""(://(?:\*\*\*@)?(?:\[[\w:.%]*\]|[\w.-]*)(?::\d+\b)?+)[:/?#]\S*[^\s"',)\]]""", rf"\1/{HIDDEN}"),
        (rf"""((?:(?:{NAMES})\w{{0,30}}|\bpass|\bpw)["']?(?:[ \t]*[=:]| is )[ \t]*)\S.*""", rf"\1{HIDDEN}"),
        (r"\b(Bearer |input_value=).*", rf"\1{HIDDEN}"),  # pydantic quotes a piece of what it refuses
    )
]
_made: set[str] = set()


def keep_secret(value: str) -> None:
    """For one that is not in the environment."""
    _made.add(value)


def without_secrets(text: str, also: Iterable[str] = ()) -> str:
    given = (v for name, v in os.environ.copy().items() if re.fullmatch("KBDAQ_.*(TOKEN|PASSWORD)", name))
    known = {form for value in (*given, *_made, *also) if value for form in _spellings(value)}
    for secret in sorted(known, key=len, reverse=True):
        text = text.replace(secret, HIDDEN)
    # A search keeps every other thread waiting, the control loop too. So each is of one line, in linear time.
    return "\n".join(map(_by_its_looks, text.split("\n")))


def _by_its_looks(line: str) -> str:
    for pattern, replacement in _RULES:
        line = pattern.sub(replacement, line)
    return line


def _spellings(value: str) -> tuple[str, ...]:
    data = value.encode(errors="replace")
    return value, repr(value)[1:-1], repr(data)[2:-1], quote(data), quote(data, safe="")
