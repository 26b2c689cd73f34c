"""The code page of a log that is not Unicode: the one in which its words look most like one language's."""

import re
from collections.abc import Callable
from functools import partial

from daq.logs.vocabulary import role_in_name

SIGNS = "µ°²³±·×÷€‰§©®™Øø«»“”„’–—…\xa0"
WESTERN = ("äöüß", "àâçéèêëîïôùûœ", "áéíñóúü", "áàâãçéêíóôõú", "àèéìòù", "åäöæøé", "áðéíóúýþæö")
CENTRAL = ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž")
LOOKED_AT = 200  # different lines
CLEAR = 0.1  # the lead that leaves no doubt


def _words(text: str) -> list[str]:
    """Those with a character beyond ASCII, less signs that stand as they do in a unit."""
    found = (
        re.sub(rf"^[{SIGNS}]+|[{SIGNS}]+$|(?<=[Nnf])·(?=[mc])|\xa0", "", word)
        for word in re.findall(r"[A-Za-z\x80-\uffff]+", text)
    )
    return [word for word in found if not word.isascii()]


def _latin(alphabets: tuple[str, ...], words: list[str]) -> float:
    letters = [char for word in words for char in word.lower() if not char.isascii()]
    plausible = [word.lower() for word in words if len(word) == 1 or re.search(r"[A-Za-z]", word)]
    best = max(sum(char in alphabet for word in plausible for char in word) for alphabet in alphabets)
    return best / len(letters)


def _cyrillic(words: list[str]) -> float:
    proper = (word for word in words if re.fullmatch(r"[А-ЯЁІЇЄ]?[а-яёіїєґў]*|[А-ЯЁ]+|[кмМ][НВП]а?м?", word))
    return sum(map(len, proper)) / sum(map(len, words))


def _east_asian(encoding: str, common: range, words: list[str]) -> float:
    """`common` holds the first bytes of the characters in daily use."""

    def worth(char: str) -> float:
        code = char.encode(encoding, "replace")
        if len(code) == 1:
            return 0.6 * ("ｦ" <= char <= "ﾟ")
        return float(code[0] in common and (encoding == "cp932" or code[1] > 0xA0))

    letters = [char for word in words for char in word if not char.isascii()]
    inside = sum(bool(re.search(r"[a-z][^A-Za-z]([a-z]|$)|^[^A-Za-z][a-z]", word)) for word in words)
    return sum(map(worth, letters)) / len(letters) * (1 - 0.5 * inside / len(words))


_JUDGES: dict[str, Callable[[list[str]], float]] = {
    "cp1252": partial(_latin, WESTERN),
    "cp1250": partial(_latin, CENTRAL),
    "cp1251": _cyrillic,
    "gbk": partial(_east_asian, "gbk", range(0xA1, 0xD8)),
    "cp932": partial(_east_asian, "cp932", range(0x81, 0x99)),
}


def guess(start: bytes) -> tuple[str, str | None]:
    """The likeliest, and another that reads differently and is about as likely."""
    lines = dict.fromkeys(line[:1000] for line in start.splitlines() if not line.isascii())
    sample = b"\n".join(list(lines)[:LOOKED_AT])
    texts = {name: sample.decode(name, "replace") for name in _JUDGES}
    if not _words(texts["cp1252"]):
        return "cp1252", None
    scores = {}
    for name, text in texts.items():
        words = _words(text)
        known = any(role_in_name(word) for word in words[:500])
        scores[name] = (_JUDGES[name](words) if words else 0.0) + 2 * CLEAR * known
    best = max(scores, key=lambda name: round(scores[name], 6))
    rivals = (name for name in scores if texts[name] != texts[best] and scores[name] > scores[best] - CLEAR)
    return best, next(rivals, None)
