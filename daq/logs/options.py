"""What the user says about a foreign log, where the file leaves a doubt."""

from dataclasses import dataclass, field

from daq.files.log_choice import LogChoice
from daq.files.specimen import Specimen


@dataclass(frozen=True)
class Options:
    specimen: Specimen | None = None
    map: dict[str, str] = field(default_factory=dict)
    unit: dict[str, str] = field(default_factory=dict)
    microscope: float | None = None
    tension_face: tuple[str, ...] = ()
    at: str | None = None
    measured_stress: bool = False
    zero: bool | None = None  # None leaves it to a saved choice
    rate: float | None = None
    part: int | None = None  # 0 reads all as one
    encoding: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    guess: bool = True  # the roles that `map` does not give
    from_line: int | None = None
    saved: tuple[LogChoice, ...] = ()
    name: str | None = None  # of the file, where it came under another
