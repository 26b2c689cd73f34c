"""Everything is worked out in SI. This gives messages and numbers in US customary units, at the edge."""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from daq.files.units import INCH, LBF
from daq.messages import Message, Quantity

KSI = 1e3 * LBF / INCH**2
KIP_FOOT = 12e-3 * INCH * LBF
# For each SI unit: the US one, its size, and the decimals that it needs more
US_UNITS = {
    "kN/min": ("kip/min", LBF, 0), "mm/min": ("in/min", INCH, 2), "mm/s": ("in/s", INCH, 2),
    "kN·m": ("kip·ft", KIP_FOOT, 0), "kN*m": ("kip*ft", KIP_FOOT, 0), "kN": ("kip", LBF, 0),
    "mm²": ("in²", INCH**2, 3), "mm2": ("in2", INCH**2, 3), "mm4": ("in4", INCH**4, 1),
    "mm": ("in", INCH, 1), "MPa": ("ksi", KSI, 1), "GPa": ("ksi", KSI / 1e3, -3),
}  # fmt: skip
SUFFIXES = {"_kN": ("_kip", LBF), "_mm": ("_in", INCH), "_kNm": ("_kipft", KIP_FOOT), "_MPa": ("_ksi", KSI)}


@dataclass(frozen=True)
class _InUS:
    quantity: Quantity

    def __format__(self, spec: str) -> str:
        figures = (self._figure(figure, spec or "g") for figure in self.quantity.figures)
        return f"{self.quantity.between.join(figures)} {US_UNITS[self.quantity.unit][0]}"

    def _figure(self, figure: float, spec: str) -> str:
        """As fine as `spec` makes it in SI, and never coarser than two digits."""
        _, size, more = US_UNITS[self.quantity.unit]
        in_si, value = format(figure, spec), figure / size
        if not math.isfinite(value):
            return in_si
        if self.quantity.digits:
            return f"{value:.{self.quantity.digits}g}"
        decimals = 0 if "e" in in_si else len(in_si.partition(".")[2])
        least = 0
        if float(in_si):
            least = max(1 - math.floor(math.log10(abs(value))), 2 * (self.quantity.unit == "mm"))
        return f"{value:{'+' * ('+' in spec)}z.{max(0, decimals + more, least)}f}"


class System(StrEnum):
    SI = "si"
    US = "us"

    def words(self, text: str) -> str:
        """Only a message's quantities are converted. Any other text is left as it is."""
        if not isinstance(text, Message):
            return text
        return text.worded(_InUS if self is System.US else lambda quantity: quantity)

    def unit(self, si: str) -> tuple[str, float, int]:
        """Its name, its size in that SI unit, and the decimals that it needs more."""
        return US_UNITS[si] if self is System.US and si in US_UNITS else (si, 1.0, 0)

    def amount(self, value: float, si: str) -> str:
        """To four digits, so that what was stated comes back as it was stated."""
        name, size, _ = self.unit(si)
        return f"{float(f'{value / size:.4g}'):g} {name}"

    def column(self, name: str) -> tuple[str, float]:
        """Of an export."""
        for suffix, (other, size) in SUFFIXES.items() if self is System.US else ():
            if name.endswith(suffix):
                return name.removesuffix(suffix) + other, size
        return name, 1.0


def in_both_systems(data: Any) -> Any:
    """JSON for the dashboard, where a message with quantities is worded in each system."""
    if isinstance(data, dict):
        return {key: in_both_systems(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [in_both_systems(value) for value in data]
    if isinstance(data, Message) and data.has_quantities:
        return {system.value: system.words(data) for system in System}
    return data
