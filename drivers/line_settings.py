"""The keys of a `text-lines` device. One that is left out takes its value from the format."""

from dataclasses import replace
from typing import Literal

from pydantic import Field, ValidationInfo, field_validator

from drivers.base import Settings, quantity
from drivers.line_formats import FORMATS, LineFormat
from drivers.line_template import from_template
from drivers.line_units import COUNT, UNITS, Unit, find_unit
from drivers.port import Character, endpoint


def _format(text: str, decimal: str) -> LineFormat:
    if "{" in text or "}" in text:
        return from_template(text, decimal)
    if text not in FORMATS:
        raise ValueError(
            f'"{text}" is not a named format. Use one of {", ".join(FORMATS)}, '
            'or write the whole line with a name for each number, such as "{force},{a}".'
        )
    return FORMATS[text]


def _named(text: str, decimal: str, units: dict[str, str]) -> LineFormat:
    """The only reading of a named format goes by the name that `units` gives it."""
    form = _format(text, decimal)
    if text in FORMATS and len(form.fields) == len(units) == 1:
        return replace(form, fields=tuple(units))
    return form


class LineSettings(Settings):
    address: str = Field(description="A serial port, such as COM3, or HOST:PORT.")
    decimal: Literal[".", ","] = "."
    format: str = Field(
        description=f"The whole line, such as {{force}},{{a}}, or one of: {', '.join(FORMATS)}."
    )
    units: dict[str, str] = Field({}, validate_default=True, description="Each number's name, and its unit.")
    rate: float | None = quantity("frequency", None, gt=0, le=1000)
    timeout: float | None = quantity("time", None, gt=0)
    startup: float | None = quantity("time", None, ge=0)
    request: str | None = Field(
        None,
        validate_default=True,
        description=r"What asks for a reading, such as ?\r.",
        json_schema_extra={"escapes": True},
    )
    banner: str | None = None
    tares: bool | None = None
    baud: int | None = Field(None, gt=0)
    data_bits: Literal[7, 8] | None = None
    parity: Literal["N", "E", "O"] | None = None
    stop_bits: Literal[1, 2] | None = None
    dtr: bool = True
    rts: bool | None = None

    @field_validator("format")
    @classmethod
    def _usable_format(cls, text: str, info: ValidationInfo) -> str:
        _format(text, info.data.get("decimal", "."))
        return text

    @field_validator("units")
    @classmethod
    def _units_of_the_fields(cls, units: dict[str, str], info: ValidationInfo) -> dict[str, str]:
        if "format" not in info.data:
            return units
        form = _named(info.data["format"], info.data.get("decimal", "."), units)
        if form.example_unit and not units:
            raise ValueError(
                "is missing. Say what the instrument shows, "
                f'such as units = {{ {form.fields[0]} = "{form.example_unit}" }}.'
            )
        for name, unit in units.items():
            if name not in form.fields:
                raise ValueError(f"the format has no {name}. Its numbers are: {', '.join(form.fields)}.")
            if find_unit(unit) is None:
                known = ", ".join(unit.name for unit in UNITS.values())
                raise ValueError(f'"{unit}", for {name}, is not a known unit. Use one of {known}.')
        return units

    @field_validator("request")
    @classmethod
    def _possible_request(cls, request: str | None, info: ValidationInfo) -> str | None:
        form = FORMATS.get(info.data.get("format", ""))
        if request is None and form and form.request_by_dtr and endpoint(info.data.get("address", "")):
            raise ValueError(
                "is missing. This format asks for a reading with DTR, which TCP does not carry. "
                'Write request = "?\\r" for a duplex cable, or request = "" if the gauge sends by itself.'
            )
        if request and not request.isascii():
            raise ValueError('must be ASCII. Write a control character like "\\r" or "\\u0005".')
        return request

    @field_validator("banner")
    @classmethod
    def _one_line(cls, banner: str | None) -> str | None:
        if banner is not None and not (banner.strip() and banner.isprintable()):
            raise ValueError('must be text from one line that is printed at start, such as "Starting...".')
        return banner

    def line_format(self) -> LineFormat:
        """The format, with what the other keys change in it."""
        form = _named(self.format, self.decimal, self.units)
        usual = form.character
        duplex = form.request_by_dtr and bool(self.request)  # Sylvac's cable for that is supplied by RTS low
        return replace(
            form,
            rate=self.rate or form.rate,
            baud=self.baud or form.baud,
            character=Character(
                self.data_bits or usual.data_bits,
                self.parity or usual.parity,
                self.stop_bits or usual.stop_bits,
            ),
            request=form.request if self.request is None else self.request,
            request_by_dtr=form.request_by_dtr and self.request is None,
            display_request=form.display_request if self.request is None else "",
            rts=not duplex if self.rts is None else self.rts,
            banners=(*form.banners, self.banner) if self.banner else form.banners,
            tares=form.tares or bool(self.banner) if self.tares is None else self.tares,
            startup=form.startup if self.startup is None else self.startup,
        )

    def unit_of(self, field: str) -> Unit:
        return find_unit(self.units.get(field, "")) or COUNT
