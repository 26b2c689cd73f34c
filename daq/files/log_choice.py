"""A lab's saved choice of columns and units for its logs."""

import codecs
from typing import Literal

from pydantic import field_validator

from daq.errors import InputError
from daq.files.document import Document, Frequency, Text


class LogChoice(Document):
    folder = "log-choices"
    columns: list[Text]  # the names and units that a log must have
    map: dict[str, Text] = {}
    unit: dict[str, Text] = {}
    rate: Frequency | None = None
    decimal: Literal[",", "."] | None = None
    encoding: Text | None = None
    zero: bool = False

    @field_validator("encoding")
    @classmethod
    def _known(cls, name: str) -> str:
        try:
            b"a".decode(codecs.lookup(name).name, "replace")
        except LookupError:
            raise InputError(f'"{name}" is not known. Try utf-8, cp1252 or shift_jis.') from None
        return name
