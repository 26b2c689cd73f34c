"""The specimen file."""

import datetime
import math
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from daq.errors import InputError
from daq.files.bar_sizes import SIZES, size_named
from daq.files.document import (
    Area,
    BadKey,
    Count,
    Document,
    Length,
    Name,
    Position,
    Stress,
    Table,
    Text,
    choice,
)
from daq.messages import Message, MPa, Unit, mm, quantity

MISMATCH = 0.15


def _day(value: object) -> object:
    try:
        return datetime.date.fromisoformat(value.strip()) if isinstance(value, str) else value
    except ValueError:
        raise InputError(f'"{value}" is not a date. Write the year first, as in 2030-01-31.') from None


def _within(low: float, high: float, unit: Unit) -> AfterValidator:
    """Catches a wrong unit, such as a modulus of 63 MPa."""

    def check(value: float) -> float:
        if not low <= value <= high:
            raise InputError(
                Message(
                    "{:.7g} is outside {}. Check the unit.", quantity(unit, value), quantity(unit, low, high)
                )
            )
        return value

    return AfterValidator(check)


Size = Annotated[Length, _within(20, 5000, "mm")]
Span = Annotated[Length, _within(50, 50_000, "mm")]
Strength = Annotated[Stress, _within(5, 300, "MPa")]
Modulus = Annotated[Stress, _within(5000, 700_000, "MPa")]
Day = Annotated[datetime.date, BeforeValidator(_day), Field(strict=True)]
Share = Annotated[float, Field(ge=0, le=100)]
Allowance = Annotated[Position, Field(ge=0)]


class Outline(Table):
    width: Size
    height: Size


class Concrete(Table):
    strength: Strength | None = None
    cube_strength: Strength | None = None
    modulus: Modulus | None = None
    rupture_modulus: Annotated[Stress, _within(0.3, 40, "MPa")] | None = None

    @model_validator(mode="after")
    def _has_strength(self) -> Self:
        if self.strength is None and self.cube_strength is None:
            raise BadKey(
                "strength", Message('is missing. Give the cylinder strength, such as "{}".', MPa(41.7))
            )
        return self


class Bars(Table):
    material: Annotated[str, choice("gfrp", "cfrp", "bfrp", "afrp", "steel")] = "gfrp"
    count: Annotated[Count, Field(le=500)] = 1
    layers: Count | None = None
    size: Annotated[str, BeforeValidator(size_named)] | None = None
    diameter: Annotated[Length, _within(1, 100, "mm")]
    area: Annotated[Area, _within(0.5, 20_000, "mm2")] | None = None
    modulus: Modulus
    strength: Annotated[Stress, _within(100, 6000, "MPa")]
    cover: Length | None = None
    stirrup_diameter: Allowance = 0.0
    depth: Length | None = None
    spacing: Length | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_size(cls, data: Any) -> Any:
        if not isinstance(data, dict) or "size" not in data:
            return data
        try:
            diameter, area = SIZES[size_named(data["size"])]
        except InputError as error:
            raise BadKey("size", error) from None
        return {"diameter": f"{diameter} mm", "area": f"{area} mm2"} | data

    @property
    def in_words(self) -> Message:
        size = self.size or Message("{:.3g}", mm(self.diameter))
        return Message("{} {} of {}", self.count, "bar" if self.count == 1 else "bars", size)

    @property
    def mismatch(self) -> Message | None:
        """Its size, diameter and area cannot be of one bar. The next size differs by a quarter or more."""
        circle, area = math.pi * self.diameter**2 / 4, self.total_area / self.count
        if abs(area / circle - 1) > MISMATCH:
            return Message(
                "A bar of {:.3g} has an area of about {:.0f}, not {:.0f}. k_b is in proportion to "
                "the area. Correct the size, the diameter or the area.",
                mm(self.diameter),
                quantity("mm²", circle),
                quantity("mm²", area),
            )
        if self.size and abs(area / SIZES[self.size][1] - 1) > MISMATCH:
            return Message(
                "A {} bar has an area of {}, not {:.0f}. k_b is in proportion to the area. Correct "
                "the size, or the diameter and the area.",
                self.size,
                quantity("mm²", SIZES[self.size][1]),
                quantity("mm²", area),
            )
        return None

    @property
    def total_area(self) -> float:
        return self.count * (self.area or math.pi * self.diameter**2 / 4)


class Loading(Table):
    span: Span
    shear_span: Span | None = None
    self_weight: bool = False


class Uncertainty(Table):
    """Standard uncertainties. The defaults are our estimates for a careful laboratory."""

    dimension: Allowance = 1.0
    bar_position: Allowance = 2.0
    span: Allowance = 2.0
    microscope: Allowance = 0.01
    bar_modulus_percent: Share = 2.0
    bar_area_percent: Share = 1.0
    concrete_modulus_percent: Share = 10.0


class Details(Table):
    """Text for the report."""

    laboratory: Text = ""
    client: Text = ""
    operator: Text = ""
    mix: Text = ""
    slump: Text = ""
    strength_28_days: Text = ""
    deviations: Text = ""
    bar_name: Text = ""
    bar_lot: Text = ""
    fibre_and_resin: Text = ""
    surface: Text = ""
    bar_photo: Text = ""
    bonded_length: Text = ""
    stirrups: Text = ""
    temperature: Text = ""
    notes: Text = ""
    condition: Text = ""
    cast: Day | None = None
    received: Day | None = None
    tested: Day | None = None  # for another system's log, which does not say
    photographs: Annotated[list[Text], Field(max_length=20)] = []


class Specimen(Document):
    folder = "specimens"

    id: Name
    series: Name | None = None
    section: Outline
    concrete: Concrete
    bars: Bars
    loading: Loading
    uncertainty: Uncertainty = Field(default_factory=Uncertainty)
    details: Details = Field(default_factory=Details)

    @property
    def edge(self) -> float:
        """From the tension face, and from the sides, to the centre of the nearest bar."""
        bars = self.bars
        if bars.cover is not None:
            return bars.cover + bars.stirrup_diameter + bars.diameter / 2
        return self.section.height - (bars.depth or 0.0)

    @property
    def depth(self) -> float:
        return self.bars.depth or self.section.height - self.edge

    @property
    def spacing(self) -> float:
        bars = self.bars
        across = math.ceil(bars.count / (bars.layers or 1))
        if bars.spacing or across == 1:
            return bars.spacing or self.section.width
        between = (self.section.width - 2 * self.edge) / (across - 1)
        # With only a depth given, the side cover is a guess that may not fit: spread the bars evenly.
        return between if between >= bars.diameter or bars.depth is None else self.section.width / across

    @property
    def mismatches(self) -> dict[str, Message]:
        """What is stated twice, and differs: by the code of its warning."""
        bars, below = self.bars, self.section.height - self.edge
        found = {"area_mismatch": bars.mismatch} if bars.mismatch else {}
        if bars.depth and bars.cover and bars.count == 1 and abs(bars.depth - below) > 0.02 * below:
            found["depth_mismatch"] = Message(
                "The height and the cover give a depth of {:.1f}, not {:.1f}. Correct one, or leave "
                "the depth out.",
                mm(below),
                mm(bars.depth),
            )
        return found

    @model_validator(mode="after")
    def _fits(self) -> Self:
        bars, height, loading = self.bars, self.section.height, self.loading
        if bars.cover is None and bars.depth is None:
            raise BadKey(
                "bars.cover", Message('is missing. Give the clear cover, such as "{}", or the depth.', mm(38))
            )
        if not height / 3 < self.depth <= height - bars.diameter / 2 or self.edge >= height * 2 / 3:
            where = Message("{:.0f} down in", mm(self.depth)) if self.depth > 0 else "above the top of"
            raise BadKey(
                "bars.depth" if bars.depth else "bars.cover",
                Message("puts the bars {} a beam {:.0f} high. Check it and the height.", where, mm(height)),
            )
        if (bars.layers or 1) > 1 and bars.depth is None:
            raise BadKey("bars.depth", "is missing. With several layers, give the depth to their centroid.")
        if bars.spacing is None and bars.depth is None and self.spacing < bars.diameter:
            raise BadKey("bars.count", "these bars do not fit side by side. Give `layers` and `depth`.")
        if bars.total_area > 0.15 * self.section.width * self.depth:
            raise BadKey("bars.area", "the bars fill over 15 % of the section. Give the area of one bar.")
        if loading.span < height:
            raise BadKey("loading.span", "is shorter than the beam is high. Check the unit.")
        if loading.shear_span and loading.shear_span > loading.span / 2:
            raise BadKey("loading.shear_span", "is over half the span. Measure from support to load point.")
        return self
