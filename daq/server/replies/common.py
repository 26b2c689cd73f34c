"""Replies that many routes share."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from daq.storage.versions import Difference

Curves = dict[str, list[float | None]]  # by the names of an export's columns


class Done(TypedDict):
    ok: Literal[True]


class Outdated(TypedDict):
    """Someone has changed what a form was made from. A save from `version` goes through."""

    what: str
    version: str
    differences: list[Difference]


class Refusal(TypedDict):
    """With `Prefer: refusal-in-body`, it comes with status 200."""

    ok: Literal[False]
    message: str
    questioned: bool
    """A command goes through if it is sent again with `confirmed`."""
    outdated: NotRequired[Outdated]
    cancelled: NotRequired[bool]
    key: NotRequired[str]
    """For the page: the setting at fault, with `in_a_form` to follow its label."""
    in_a_form: NotRequired[str]


class Denial(TypedDict):
    """For a wrong token, host, address or size."""

    detail: str


class Working(TypedDict):
    """With status 202, to a slow request that has an `Idempotency-Key` and `Prefer: respond-async`."""

    doing: str
    share: float | None
    cancellable: bool


class Fetchable(TypedDict):
    """What a request that has an `Idempotency-Key` gets in place of a file that is made for it."""

    download: str
    """Its address, which works once."""


class TokenCheck(TypedDict):
    valid: bool


class Opened(TypedDict):
    file: str
    """The recording's name."""
