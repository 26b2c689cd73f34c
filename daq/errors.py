"""Errors that are meant for the user."""

import difflib
from collections.abc import Iterable
from typing import Self


class InputError(ValueError):
    """Bad input. The message names the place and the cure.

    A form shows `in_a_form` beside the input of that `key`. It names no file and no option.
    """

    def __init__(self, message: str, key: str = "", in_a_form: str | None = None) -> None:
        super().__init__(message)
        self.key, self.in_a_form = key, message if in_a_form is None else in_a_form

    @classmethod
    def at(cls, key: str, fault: "str | InputError", file: str = "") -> Self:
        """The fault of one setting or option."""
        place = "".join(f"{name}: " for name in (file, key) if name)
        return cls(place + str(fault), key, fault if isinstance(fault, str) else fault.in_a_form)


class Refused(Exception):
    """A command that cannot be carried out now. The message says why."""


class Questioned(Refused):
    """The command looks like a mistake. It goes through if it is sent again, confirmed."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """The sentence that offers the nearest choice, or all of them."""
    known = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(word.lower(), known, n=1, cutoff=0.6)
    return f'Did you mean "{known[near[0]]}"?' if near else f"Use one of: {', '.join(known.values())}."
