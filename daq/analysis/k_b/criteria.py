"""k_b by each criterion in the literature: at a width, at a load level, and from the slope."""

import math
import statistics
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from daq.analysis.analyzer import Analyzer
from daq.analysis.k_b.agreement import agreement
from daq.analysis.k_b.flags import NOISY, crossing_flags, gauge_flags
from daq.analysis.k_b.true_point import true_crossing, true_width
from daq.analysis.k_b.uncertainty import correction_scatter
from daq.analysis.live.crossing import Crossing
from daq.analysis.live.gauge import CrackGauge
from daq.analysis.record.opening import OPENING
from daq.analysis.types.flag import Flag
from daq.analysis.types.kb import Cycle, Kb, PointKb, SlopeKb
from daq.events.faults import Fault
from daq.events.samples import Array
from daq.files.conditions import Condition
from daq.files.conditions import criterion as parse_criterion
from daq.mechanics.levels import load_at
from daq.mechanics.section import Section

BONDED = (0.5, 1.6)  # measured over calculated stress, for a strain gauge that is still sound
PROMPTLY = 20.0  # s in which enough readings follow a crossing to take its noise out
CHARACTERISTIC = 1.28  # standard deviations: the width that nine cracks in ten stay under


def target(section: Section) -> Condition:
    return parse_criterion(f"{section.target_width} mm")


def characteristic_width(widths: Sequence[float]) -> float:
    return statistics.fmean(widths) + CHARACTERISTIC * statistics.stdev(widths)


def first_reach(series: Array, level: float, *others: Array) -> list[float] | None:
    """The values of `others` where `series` first reaches the level, between two rows."""
    known = ~np.isnan(series + sum(others))
    series = series[known]
    reached = (series >= level - 1e-9 * abs(level)).nonzero()[0]
    if not len(reached) or (reached[0] == 0 and not math.isclose(series[0], level)):
        return None
    pair = slice(max(reached[0] - 1, 0), reached[0] + 1)
    return [float(np.interp(level, series[pair], other[known][pair])) for other in others]


class Criteria:
    def __init__(self, analyzer: Analyzer, section: Section) -> None:
        assert analyzer.history is not None
        self.analyzer, self.section = analyzer, section
        self._crossings: dict[tuple[str, float], Crossing | None] = {}
        self.agreement = agreement(analyzer)
        table = analyzer.history.array()
        end = analyzer.record.failure.time if analyzer.record.failure else math.inf
        self.table = table[(table[:, 0] >= analyzer.active_from) & (table[:, 0] <= end)]
        self.time, self.load = self.table[:, 0], self.column("load")
        self.calculated = section.bar_stress(section.moment(self.load))
        method = analyzer.setup.method
        self.wants_measured = (method.stress if method else analyzer.setup.origin.get("stress")) == "measured"
        self.max_width = (method and method.max_width) or math.inf

    def column(self, name: str) -> Array:
        row = self.analyzer.index.get(name)
        return np.full(len(self.table), np.nan) if row is None else self.table[:, 1 + row]

    def measured(self, time: float, calculated: float) -> float | None:
        """Bar stress from the strain gauges that are still bonded."""
        stresses = []
        for name in self.analyzer.index:
            if name.startswith("bar_strain") and len(self.time):
                stress = self.section.bar_modulus * float(np.interp(time, self.time, self.column(name)))
                if BONDED[0] * calculated < stress < BONDED[1] * calculated:
                    stresses.append(stress)
        return statistics.fmean(stresses) if stresses else None

    def crossing(self, gauge: CrackGauge, width: float) -> Crossing | None:
        """Of a width at the tension face, without the noise."""
        if (key := (gauge.name, width)) not in self._crossings:
            frames = self.time, self.load, self.column(gauge.name)
            self._crossings[key] = true_crossing(self.analyzer, gauge, width, *frames)
        return self._crossings[key]

    def so_far(self, gauge: CrackGauge) -> Kb | None:
        """At the target, for the live flag. The crossing as it came stands in until a better one is known."""
        live, width = gauge.crossing, self.section.target_width
        if live and self.crossing(gauge, width) is None and live.time > self.analyzer.time - PROMPTLY:
            self._crossings[gauge.name, width] = live
        return self.at(target(self.section), gauge) if live else None

    def at(self, criterion: Condition, gauge: CrackGauge, last_cycle: bool = False) -> Kb | None:
        if Fault.REVERSED in self.analyzer.report_on(gauge).faults:
            return None
        cycle: Cycle = "last" if last_cycle else "first"
        if criterion.kind == "width":
            crossing = self.crossing(gauge, criterion.value)
            if crossing is None:
                return None
            flags = crossing_flags(self.analyzer, gauge, crossing, criterion.value)
            return self._point(
                criterion,
                cycle,
                gauge,
                crossing.time,
                crossing.load,
                criterion.value,
                flags,
                crossing.scatter,
            )
        if criterion.kind == "slope":
            return self._slope(criterion, cycle, gauge)
        return self._level(criterion, cycle, gauge)

    def _rows(self, cycle: Cycle) -> NDArray[np.bool_]:
        cycles, progress = self.analyzer.progress.cycles, self.analyzer.progress
        if cycle == "first":
            return np.full(len(self.time), True)
        step = progress.step_at(cycles[-1])
        return (self.time >= cycles[-1]) & (
            self.time <= (step.ended.time if step and step.ended else math.inf)
        )

    def _level(self, criterion: Condition, cycle: Cycle, gauge: CrackGauge) -> PointKb | None:
        rows = self._rows(cycle)
        level, time = load_at(self.section, criterion), self.time[rows]
        width = gauge.face_width(self.column(gauge.name)[rows])
        found = first_reach(self.load[rows], level, time, width)
        if found is None or found[1] < 0:
            return None
        frames = time, self.load[rows], self.column(gauge.name)[rows]
        found[1], scatter = true_width(self.analyzer, gauge, level, found[1], *frames) or (found[1], 0.0)
        missing = np.isnan(width[np.abs(time - found[0]).argmin()])
        flags = [Flag.DATA_GAP] * bool(missing) + [Flag.BELOW_CRACKING] * (found[1] < OPENING)
        return self._point(criterion, cycle, gauge, found[0], level, found[1], flags, scatter)

    def _point(
        self,
        criterion: Condition,
        cycle: Cycle,
        gauge: CrackGauge,
        time: float,
        load: float,
        width: float,
        flags: list[Flag],
        scatter: float,
    ) -> PointKb | None:
        section = self.section
        moment = section.moment(load)
        calculated = section.bar_stress(moment)
        if calculated <= 0:
            return None
        measured = self.measured(time, calculated)
        stress = measured if measured and self.wants_measured else calculated
        flags = gauge_flags(self.analyzer, gauge, time, load, self.agreement.unexplained) + flags
        at_reading = correction_scatter(self.analyzer, gauge) * gauge.to_face
        flags += [Flag.NOISY] * (width > OPENING and math.hypot(scatter, at_reading / width) > NOISY)
        flags += [Flag.STRAIN_GAUGE_BAD] * (self.wants_measured and measured is None)
        flags += [Flag.ABOVE_VALID_WIDTH] * (width > self.max_width)
        flags += [Flag.BAR_YIELDED] * (section.steel and calculated > section.bar_strength)
        step, beyond = self.analyzer.progress.step_at(time), moment - section.cracking_moment
        return PointKb(
            value=section.kb(width, stress),
            gauge=gauge.name,
            step=step.began.name if step else None,
            criterion=criterion.text,
            criterion_kind=criterion.kind,
            cycle=cycle,
            time_s=time,
            load_kN=load / 1e3,
            moment_kNm=moment / 1e6,
            bar_stress_MPa=stress,
            width_mm=width,
            gauge_width_mm=width / gauge.to_face,
            flags=tuple(flags),
            scatter_percent=100 * scatter,
            stress_from="calculated" if stress is calculated else "measured",
            kb_calculated_stress=section.kb(width, calculated),
            kb_measured_stress=measured and section.kb(width, measured),
            kb_gergely_lutz=section.kb_gergely_lutz(width, stress),
            kb_gergely_lutz_past_cracking=(
                section.kb_gergely_lutz(width, section.bar_stress(beyond)) if beyond > 0 else None
            ),
        )

    def _slope(self, criterion: Condition, cycle: Cycle, gauge: CrackGauge) -> SlopeKb | None:
        """Least squares over the cracked branch, where the load is higher than ever before."""
        cycles, section, rows = self.analyzer.progress.cycles, self.section, self._rows(cycle)
        if cycles and rows.all():
            rows = self.time < cycles[0]
        load, time, stress = self.load[rows], self.time[rows], self.calculated[rows]
        shown = gauge.width(self.column(gauge.name)[rows])
        used = (load >= np.fmax.accumulate(load)) & (shown > OPENING)
        if section.steel:
            used &= stress < section.bar_strength
        if used.sum() < 3 or np.ptp(stress[used]) == 0 or np.ptp(shown[used]) == 0:
            return None
        slope, intercept = np.polyfit(stress[used], shown[used], 1).tolist()
        last, step = float(time[used][-1]), self.analyzer.progress.step_at(float(time[used][-1]))
        return SlopeKb(
            value=slope * gauge.to_face / section.crack_width(1.0),
            gauge=gauge.name,
            step=step.began.name if step else None,
            criterion=criterion.text,
            criterion_kind=criterion.kind,
            cycle=cycle,
            slope_mm_per_MPa=slope,
            intercept_mm=intercept,
            r_squared=float(np.corrcoef(stress[used], shown[used])[0, 1] ** 2),
            points=int(used.sum()),
            stress_from="calculated",
            # A constant offset does not change a slope.
            flags=tuple(
                f
                for f in gauge_flags(self.analyzer, gauge, last, 0.0, self.agreement.unexplained)
                if f is not Flag.NOT_ADJUSTED
            ),
        )
