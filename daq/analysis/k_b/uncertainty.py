"""The uncertainty of one k_b, by first-order propagation of independent inputs (GUM, JCGM 100)."""

import math
from dataclasses import replace

from daq.analysis.analyzer import Analyzer
from daq.analysis.live.gauge import CrackGauge
from daq.analysis.types.kb import CameraKb, Contribution, Kb, SlopeKb, Uncertainty
from daq.files.channel import Certificate
from daq.mechanics.section import Section
from daq.messages import Message, amount
from daq.signals.resting import CORRELATED, SHORTEST

DEFAULT_PERCENT = 0.3
TARGET_SCALE, TYPED_SCALE = 0.3, 1.0  # %, of a camera's scale
CRACK_PLACE = 5.0  # mm


def _mm(size: float, spec: str = "g") -> Message:
    return amount(size, spec, "mm")


def correction_scatter(analyzer: Analyzer, gauge: CrackGauge) -> float:
    """How far noise, or a coarse step, may have put the gauge off while the microscope was read."""
    quality = analyzer.meter and analyzer.meter.quality(gauge.row)
    if not (quality and gauge.adjusted):
        return 0.0
    scatter = gauge.reading.scatter if gauge.reading else None
    if scatter is None and gauge.later:
        scatter = gauge.zero_scatter
    elif scatter is None:  # an early recording does not say
        scatter = quality.noise * min(1.0, CORRELATED / math.sqrt(SHORTEST * quality.rate))
    grain = gauge.grain
    return math.hypot(scatter, grain / math.sqrt(12) * (quality.noise < grain / 2))


def budget(analyzer: Analyzer, section: Section, kb: Kb) -> Uncertainty | None:
    setup, gauge = analyzer.setup, analyzer.gauges.get(kb.gauge)
    if setup.specimen is None or isinstance(kb, SlopeKb):
        return None
    given, s = setup.specimen.uncertainty, section
    if isinstance(kb, CameraKb):  # a camera's crack has the moment of a beam with a shorter shear span
        s = replace(s, shear_span=2 * s.arm_at(kb.from_midspan_mm))
    load, shown = kb.load_kN * 1e3, kb.gauge_width_mm
    measured = kb.stress_from == "measured"

    def certified(channel: str) -> Certificate | None:
        return setup.rig.certified(channel) if setup.rig else None

    def share(channel: str) -> float:
        """A calibration's measured error takes the place of the default, but not of a larger stated one."""
        known = setup.rig.channel.get(channel) if setup.rig else None
        if known is None or (held := certified(channel)) is None:
            return (known.uncertainty_percent if known else DEFAULT_PERCENT) / 100
        least = known.uncertainty_percent * ("uncertainty_percent" in known.model_fields_set)
        return max(least / 100, held.uncertainty / (100 if channel == "load" else abs(shown)))

    def stated(channel: str) -> str:
        return (
            f"{100 * share(channel):.2g} %, calibrated"
            if certified(channel)
            else f"{100 * share(channel):g} %"
        )

    def value(
        beam: Section = s, load_error: float = 0.0, width_error: float = 0.0, strain_error: float = 0.0
    ) -> float:
        stress = beam.bar_stress(beam.moment(load * (1 + load_error)))
        if measured:
            stress = kb.bar_stress_MPa * (1 + strain_error) * beam.bar_modulus / s.bar_modulus
        to_face = beam.beta if gauge and gauge.place.position == "bar level" else 1.0
        return beam.kb((shown + width_error) * to_face, stress)

    def percent(key: str, amount: float) -> tuple[str, float]:
        return f"{amount:g} %", value(replace(s, **{key: getattr(s, key) * (1 + amount / 100)}))

    size, bar = given.dimension, given.bar_position
    across = s.spacing * size / s.width if setup.specimen.bars.spacing is None else 0.0
    if not isinstance(kb, CameraKb):
        assert gauge
        noise, at_reading = kb.scatter_percent, correction_scatter(analyzer, gauge)
        changed = {
            "noise": (f"{noise:.2g} %", value(width_error=shown * noise / 100)),
            "noise at the microscope reading": (_mm(at_reading, ".2g"), value(width_error=at_reading)),
            "crack gauge": (stated(gauge.name), value(width_error=shown * share(gauge.name))),
            "microscope": (_mm(given.microscope), value(width_error=given.microscope * gauge.adjusted)),
        }
    else:
        error, camera = kb.width_uncertainty_mm, setup.rig and setup.rig.camera
        scale = TARGET_SCALE if camera and camera.calibration else TYPED_SCALE
        further = 2 * section.arm_at(abs(kb.from_midspan_mm) + CRACK_PLACE)
        changed = {
            "camera": (_mm(error, ".2g"), value(width_error=error)),
            "camera's scale": (f"{scale:g} %", value(width_error=shown * scale / 100)),
            "pictures' times": (
                f"{kb.timing_uncertainty_s:.2g} s",
                value(width_error=shown * kb.timing_percent / 100),
            ),
            "crack's place": (_mm(CRACK_PLACE), value(replace(s, shear_span=max(further, 1.0)))),
        }
    changed |= {
        "load cell": (stated("load"), value(load_error=share("load"))),
        "strain gauge": (stated("bar_strain1"), value(strain_error=share("bar_strain1"))),
        "beam width": (_mm(size), value(replace(s, width=s.width + size, spacing=s.spacing + across))),
        "beam height": (_mm(size), value(replace(s, height=s.height + size, depth=s.depth + size))),
        "bar position": (_mm(bar), value(replace(s, dc=s.dc + bar, depth=s.depth - bar))),
        "span": (_mm(given.span), value(replace(s, shear_span=s.shear_span + given.span / 2))),
        "bar modulus": percent("bar_modulus", given.bar_modulus_percent),
        "bar area": percent("bar_area", given.bar_area_percent),
        "concrete modulus": percent("concrete_modulus", given.concrete_modulus_percent),
    }
    parts = [(name, amount, abs(result - value())) for name, (amount, result) in changed.items()]
    standard = math.hypot(*(effect for _, _, effect in parts))
    return Uncertainty(
        standard=standard,
        expanded=2 * standard,
        budget=tuple(
            Contribution(name, amount, effect)
            for name, amount, effect in sorted(parts, key=lambda part: -part[2])
            if effect > 1e-12
        ),
    )
