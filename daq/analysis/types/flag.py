"""The flags of a result, and what each means."""

from enum import StrEnum, auto

from daq.messages import Message, mm


class Flag(StrEnum):
    """Something that bears on how far a k_b can be trusted."""

    NOT_ADJUSTED = auto()
    CROSSED_IN_JUMP = auto()
    CROSSED_IN_DROP = auto()
    CROSSED_IN_STROKE = auto()
    UNLOADED_ABOVE_TARGET = auto()
    GAUGES_DISAGREE = auto()
    CRACK_OUTSIDE_GAUGE = auto()
    SHUNT_FAILED = auto()
    NO_GAUGE_DATA = auto()
    GAUGE_UNMOVED = auto()
    GAUGE_REVERSED = auto()
    GAUGE_SATURATED = auto()
    FROM_OTHER_GAUGE = auto()
    FROM_CAMERA = auto()
    CAMERA_DISAGREES = auto()
    CAMERA_LATE = auto()
    CAMERA_TIMING = auto()
    BELOW_PEAK = auto()
    POOR_SURFACE = auto()
    GAUGE_IN_DOUBT = auto()
    NOISY = auto()
    DATA_GAP = auto()
    LOST_EVENT = auto()
    GAUGE_STUCK = auto()
    GAUGE_SLIPPED = auto()
    LOAD_STUCK = auto()
    CHANGED_WHILE_DOWN = auto()
    ZERO_DOUBTED = auto()
    ZERO_VOIDED = auto()
    READ_BEFORE_CRACKING = auto()
    LARGE_CORRECTION = auto()
    ABOVE_VALID_WIDTH = auto()
    BELOW_CRACKING = auto()
    BAR_YIELDED = auto()
    STRAIN_GAUGE_BAD = auto()
    CRACK_UNCERTAIN = auto()
    FAILURE_UNCERTAIN = auto()
    LOAD_GLITCH = auto()

    @property
    def meaning(self) -> str:
        return _MEANINGS[self]

    @property
    def label(self) -> str:
        return self.value.replace("_", " ")


_MEANINGS = {
    Flag.NOT_ADJUSTED: "No microscope reading has corrected this gauge, so k_b is provisional.",
    Flag.CROSSED_IN_JUMP: (
        "The crack jumped past the target as it formed, "
        "so this k_b reflects the cracking load more than the bond."
    ),
    Flag.CROSSED_IN_DROP: "Another crack was dropping the load at this moment, so the moment is uncertain.",
    Flag.CROSSED_IN_STROKE: (
        "The load changed too much between two readings here, so the moment is uncertain."
    ),
    Flag.UNLOADED_ABOVE_TARGET: (
        "The crack passed the target before the beam was unloaded, so values from reloading read high."
    ),
    Flag.GAUGES_DISAGREE: (
        "The two gauges on the crack differ by over 5 %, which is common only with steel bars, "
        "or they drift apart."
    ),
    Flag.CRACK_OUTSIDE_GAUGE: (
        "The first crack formed away from the gauge, which excludes the beam from its series."
    ),
    Flag.SHUNT_FAILED: (
        "A channel failed its shunt check, and the test went on. Its calibration may be wrong."
    ),
    Flag.NO_GAUGE_DATA: "A crack gauge gave no data. If that is LVDT 1, the method excludes the beam.",
    Flag.GAUGE_UNMOVED: (
        "The gauge has not moved although the beam cracked. "
        "The data cannot tell whether it is dead or the crack has missed it: look at the beam."
    ),
    Flag.GAUGE_REVERSED: "A gauge reads less as its crack opens, so it is wired or calibrated backwards.",
    Flag.GAUGE_SATURATED: "A gauge stopped at its highest reading, as at the end of its range.",
    Flag.FROM_OTHER_GAUGE: "This k_b is not from LVDT 1, but from another gauge.",
    Flag.FROM_CAMERA: (
        "This k_b is from the camera, with the moment at the crack's own place. "
        "The method's gauge is the LVDT."
    ),
    Flag.CAMERA_DISAGREES: "The camera and LVDT 1 differ on the same crack. Check both.",
    Flag.CAMERA_LATE: "The camera's first picture came under load, so a crack may be wider than it measured.",
    Flag.CAMERA_TIMING: (
        "The first crack does not confirm the pictures' times, so a width may be paired with the wrong load. "
        "Check the camera's delay."
    ),
    Flag.BELOW_PEAK: "The crack reached this width under less load than the beam had already carried.",
    Flag.POOR_SURFACE: Message("The pictures give this width to worse than {}.", mm(0.02)),
    Flag.GAUGE_IN_DOUBT: "The log's names do not tell which column is LVDT 1, so it was guessed.",
    Flag.NOISY: "Noise alone makes this k_b uncertain by over 1 %.",
    Flag.DATA_GAP: "Readings are missing at this point, so it is interpolated across the gap.",
    Flag.LOST_EVENT: (
        "The recording is damaged where a zero, a microscope reading or another event may have stood."
    ),
    Flag.GAUGE_STUCK: "A gauge stood still while the load changed, so it gave no true width for that time.",
    Flag.GAUGE_SLIPPED: "A gauge jumped with no change in load to explain it. It may have slipped.",
    Flag.LOAD_STUCK: (
        "The load reading stood still here while the beam moved, so the moment cannot be trusted."
    ),
    Flag.CHANGED_WHILE_DOWN: (
        "The load or the stroke changed while kbdaq was down, so the zeros may no longer hold."
    ),
    Flag.ZERO_DOUBTED: (
        "The ram may have been on the beam when the load was zeroed, so the loads may read low."
    ),
    Flag.ZERO_VOIDED: "A device restarted during the test, so later readings rest on a second zero.",
    Flag.READ_BEFORE_CRACKING: (
        "The microscope was read before the beam cracked, so it has not checked the gauge."
    ),
    Flag.LARGE_CORRECTION: Message(
        "The microscope and the gauge differ by over {}. Check the reading.", mm(0.1)
    ),
    Flag.ABOVE_VALID_WIDTH: (
        "The crack is wider here than the method allows, so the value is left out of the mean."
    ),
    Flag.BELOW_CRACKING: "The beam had not cracked at this point, so the equation does not apply.",
    Flag.CRACK_UNCERTAIN: "The record allows another reading of the first crack. Check it on the curve.",
    Flag.FAILURE_UNCERTAIN: "The record allows another reading of the failure. Check it on the curve.",
    Flag.LOAD_GLITCH: "Some readings of the load leapt while the beam did not move, and were set aside.",
    Flag.BAR_YIELDED: (
        "The calculated bar stress is above the bar's strength, so the equation does not apply."
    ),
    Flag.STRAIN_GAUGE_BAD: "The bar's strain gauge is missing or has debonded, so the stress is calculated.",
}
