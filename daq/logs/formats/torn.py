"""Lines that a power cut has torn. The disk fills the hole with NUL bytes, and a memory card with FF."""

import re

_ERASED = "ÿя˙\uf8f3\ufffd"  # FF, in each code page
_HOLE = re.compile(rf"\0+|[{_ERASED}]{{8,}}")
_PADDED_WORD = re.compile(r"(?<=[^\W\d])\0+(?=[,;\t|])")
_NUMBER = re.compile(r"\d+(?:\.\d+)?")
LONGEST = 8  # characters that are kept of a hole, which may be longer than any line


def has_hole(text: str) -> bool:
    return "\0" in text or any(char in text and char * LONGEST in text for char in _ERASED)


def shortened(text: str) -> str:
    return _HOLE.sub(lambda hole: hole[0][:LONGEST], text)


def _is_whole(piece: str, above: str) -> bool:
    """It has as many numbers as the line above, and has lost no digit of the first."""
    ours, theirs = _NUMBER.findall(piece), _NUMBER.findall(above)
    return len(ours) == len(theirs) > 0 and len(ours[0].partition(".")[0]) >= len(theirs[0].partition(".")[0])


def mended(line: str, above: str) -> tuple[str, bool]:
    """What can be trusted of a line, and whether it was torn. Some programs pad lines or words with NUL."""
    pieces = _HOLE.split(_PADDED_WORD.sub("", line).removeprefix("\0").removesuffix("\0"))
    joined = "".join(pieces)
    padded = "\0" in above and [*map(bool, _HOLE.split(above))] == [*map(bool, _HOLE.split(line))]
    if len(pieces) == 1 or padded or sum(map(str.isdigit, joined)) <= sum(map(str.isalpha, pieces[0])):
        return joined, False
    return pieces[-1] if _is_whole(pieces[-1], _HOLE.split(above)[-1]) else "", True
