"""The named formats of the driver `text-lines`: what each instrument prints, and how it is reached."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from drivers.port import USUAL, Character

NO_NUMBER = r"[+-]?(?i:nan|inf|ovf)"  # what an Arduino prints for a float that it cannot show


@dataclass(frozen=True)
class LineFormat:
    """A line is a reading if one of `patterns` matches all of it.

    The groups `v0`, `v1`, ... hold the numbers of `fields`. A pattern may also have `unit`, `basis` (G for
    gross, N for net), and `fault`, which matches only if the instrument says that it has no reading.
    """

    title: str
    fields: tuple[str, ...]
    patterns: tuple[str, ...]
    rate: float = 10.0
    baud: int = 9600
    character: Character = USUAL
    request: str = ""
    request_by_dtr: bool = False
    display_request: str = ""  # for models that do not know `request`. The display may show a peak
    rts: bool = True
    banners: tuple[str, ...] = ()
    tares: bool = False
    startup: float = 0.0  # s from opening the port to the first reading, at most
    example_unit: str = ""  # set if the numbers mean nothing without `units`
    unit_letters: Mapping[str, str] = field(default_factory=dict)
    free_spacing: bool = False  # runs of blanks are made one space before matching


# A reset and the boot loader take up to 2 s, and the HX711_ADC example then settles for 4.3 s.
ARDUINO_STARTUP = 8.0

# Both decimals are required, because a reset can cut "1000.00" short, and the banner then ends the line.
_FLOAT = rf"-?\d+\.\d\d+|{NO_NUMBER}"
_DECIMAL = rf"-?\d+(?:\.\d+)?|{NO_NUMBER}"
_RINSTRUM = r"(?P<v0>[ -][ \d.]{7})"

FORMATS = {
    "hx711-adc": LineFormat(
        "HX711_ADC sketch",
        ("load",),
        (rf"Load_cell output val: (?P<v0>{_FLOAT})",),
        baud=57600,
        banners=("Starting...", "Startup is complete", "Tare complete"),
        tares=True,
        startup=ARDUINO_STARTUP,
    ),
    "hx711-adc-2": LineFormat(
        "HX711_ADC sketch for two cells",
        ("cell1", "cell2"),
        (rf"Load_cell 1 output val: (?P<v0>{_FLOAT}) +Load_cell 2 output val: (?P<v1>{_FLOAT})",),
        baud=57600,
        banners=("Starting...", "Startup is complete", "Tare load cell"),
        tares=True,
        startup=ARDUINO_STARTUP,
    ),
    "hx711-bogde": LineFormat(
        "HX711 sketch",
        ("load",),
        (
            r"HX711 reading: (?P<fault>8388607|-8388608)",  # the ends of its 24 bits
            r"HX711 reading: (?P<v0>-?\d{1,7})",
            r"(?P<fault>HX711 not found\.)",
        ),
        rate=1.0,
        baud=57600,
        startup=ARDUINO_STARTUP,
    ),
    "openscale": LineFormat(
        "SparkFun OpenScale",
        ("load",),
        (rf"(?:\d+,)?(?P<v0>{_DECIMAL}),(?P<unit>lbs|kg),(?:(?:{_DECIMAL}),)*",),
        rate=2.0,
        startup=ARDUINO_STARTUP,
        example_unit="kg",
    ),
    "a-and-d": LineFormat(
        "A&D indicator",
        ("load",),
        (
            r"(?:ST|US),(?P<basis>G(?=[S ])|N(?=[T ])).,(?P<v0>[+-][\d.,]{7})(?P<unit>[ A-Za-z]{2,3})",
            r"(?P<fault>OL|LO),(?:G[S ]|N[T ]),[-+ \d.,]{8}[ A-Za-z]{2,3}",
        ),
        example_unit="kg",
    ),
    "rinstrum": LineFormat(  # its FMT_1, FMT_2 and FMT_5
        "Rinstrum indicator",
        ("load",),
        (
            rf"{_RINSTRUM}(?:(?P<basis>[GN])|M|(?P<fault>[UOE]))",
            rf"{_RINSTRUM}(?:(?P<basis>[GN])|(?P<fault>[UOE]))[M ][Z ][-12] (?P<unit>[ A-Za-z]{{2}})",
            rf"{_RINSTRUM}(?P<unit>[LKGT])(?P<basis>[GN])(?:[ M]|(?P<fault>O))",
        ),
        example_unit="kg",
        unit_letters={"L": "lb", "K": "kg"},
    ),
    "mark-10": LineFormat(
        "Mark-10 gauge",
        ("load",),
        (r" *(?P<v0>-?\d+(?:\.\d+)?)(?: (?P<unit>[A-Za-z]+))? *",),
        request="?C\r",
        display_request="?\r",
        example_unit="lbf",
    ),
    "sylvac": LineFormat(
        "Sylvac gauge",
        ("travel",),
        (r"(?P<v0>[-+ ]\d+\.\d+)", r"(?P<fault>ERR[0-3])"),
        rate=2.0,
        baud=4800,
        character=Character(7, "E", 2),
        request_by_dtr=True,
        example_unit="mm",
    ),
    "mitutoyo": LineFormat(
        "Mitutoyo IT-007R",
        ("travel",),
        (r"01A(?P<v0>[+-]\d+\.\d+)",),
        rate=1.0,
        baud=2400,
        request="1",
        example_unit="mm",
    ),
}
