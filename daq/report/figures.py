"""The report's plots, after those of Benmokrane et al. 2023."""

import io
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import Locator, MaxNLocator

from daq.analysis.camera.camera_kb import camera_curve
from daq.analysis.evaluation import Evaluation
from daq.analysis.k_b.criteria import Criteria
from daq.analysis.live.curve import NEAR_PEAK
from daq.analysis.types.kb import CameraKb, Kb, PointKb
from daq.analysis.types.series import Series
from daq.files.unit_systems import System
from daq.mechanics.section import DESIGN_VALUES
from daq.report.document import Heading, Picture, titled
from daq.results.arrays import Columns, numeric_columns

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
DASHES = ("-", "--", ":")
FACE_WIDTH: Heading = ("Crack width at the tension face", "mm")


class _RoundTicks(Locator):
    """The curves stay in SI. Only an axis's ticks are placed, and named, in another unit."""

    def __init__(self, size: float) -> None:
        self._size = size

    def __call__(self) -> list[float]:
        assert self.axis
        low, high = (end / self._size for end in self.axis.get_view_interval())
        return [tick * self._size for tick in MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high)]


def _named(axis: Axis, heading: Heading, units: System) -> None:
    title, si = titled(heading, units)
    size = units.unit(si)[1]
    axis.set_label_text(title, fontsize=9)
    if size != 1:
        axis.set_major_locator(_RoundTicks(size))
        axis.set_major_formatter(lambda value, _: f"{round(value / size, 9):zg}")


def _legend(axes: Axes, columns: int) -> None:
    """Above the plot, where it covers nothing."""
    if axes.get_legend_handles_labels()[0]:
        axes.legend(
            fontsize=8,
            frameon=False,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=columns,
            columnspacing=1,
            handlelength=1.6,
            borderpad=0,
        )


def _panels(units: System, *labels: tuple[Heading, Heading]) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(7.6, 2.7), layout="constrained")
    panels = [figure.add_subplot(1, len(labels), number + 1) for number in range(len(labels))]
    for axes, (x, y) in zip(panels, labels, strict=True):
        _named(axes.xaxis, x, units)
        _named(axes.yaxis, y, units)
        axes.tick_params(labelsize=8)
        axes.grid(color="#e4e7ea", linewidth=0.6)
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels


def _png(figure: Figure) -> Picture:
    data = io.BytesIO()
    figure.savefig(data, format="png", dpi=200)
    return Picture(data.getvalue())


def _columns(evaluation: Evaluation) -> Columns:
    analyzer = evaluation.analyzer
    assert analyzer.history is not None
    table = analyzer.history.array()
    end = analyzer.record.failure.time + 1 if analyzer.record.failure else np.inf
    table = table[(table[:, 0] >= analyzer.active_from) & (table[:, 0] <= end)]
    return {"time_s": table[:, 0]} | numeric_columns(analyzer, table[:, 1:].T)


def widths(evaluation: Evaluation, kb: Kb | None, units: System) -> Picture:
    section, columns = evaluation.analyzer.section, _columns(evaluation)
    assert section
    figure, (left, right) = _panels(
        units, (FACE_WIDTH, ("Moment", "kN·m")), (FACE_WIDTH, "$k_b$, on first loading")
    )
    first_loading = columns["load_kN"] > NEAR_PEAK * np.fmax.accumulate(columns["load_kN"])
    reach = max(2 * section.target_width, 1.2 * (kb.width_mm if isinstance(kb, PointKb) else 0))
    top = 1.2 * section.cracking_moment / 1e6
    for number, name in enumerate(evaluation.analyzer.gauges):
        width, colour, dash = columns[f"{name}_face_mm"], COLOURS[number % 6], DASHES[number % 3]
        left.plot(
            width,
            columns["moment_kNm"],
            dash,
            color=colour,
            linewidth=1.1,
            label=name.replace("crack", "LVDT "),
        )
        right.plot(
            width, np.where(first_loading, columns[f"{name}_kb"], np.nan), dash, color=colour, linewidth=1.1
        )
        top = float(np.fmax.reduce(columns["moment_kNm"][width <= reach], initial=top))
    if isinstance(kb, CameraKb):
        width, moment, values = camera_curve(Criteria(evaluation.analyzer, section), kb.gauge)
        left.plot(width, moment / 1e6, ".", color=COLOURS[2], markersize=3, label=kb.gauge)
        right.plot(width, values, ".", color=COLOURS[2], markersize=3)
        top = float(np.fmax.reduce(moment[width <= reach] / 1e6, initial=top))
    design = [0, reach / section.crack_width(section.bar_stress(1e6), 1.2)]
    left.plot([0, reach], design, "-.", color="grey", linewidth=0.8, label="$k_b$ = 1.2")
    right.axhline(1.2, linestyle="-.", color="grey", linewidth=0.8)
    for axes, most in ((left, 1.1 * top), (right, 2.5)):
        axes.axvline(section.target_width, color="black", linewidth=0.8)
        axes.set(xlim=(-0.03 * reach, reach), ylim=(0, most))
    if isinstance(kb, PointKb) and kb.width_mm:
        left.plot(kb.width_mm, kb.moment_kNm, "ko", markersize=4)
        right.plot(kb.width_mm, kb.value, "ko", markersize=4)
    _legend(left, 4)
    return _png(figure)


def loading(evaluation: Evaluation, units: System) -> Picture:
    columns = _columns(evaluation)
    travel = "deflection" if "deflection_mm" in columns else "stroke"
    figure, (left, right) = _panels(
        units, ("Time, min", ("Load", "kN")), ((travel.capitalize(), "mm"), ("Load", "kN"))
    )
    left.plot(columns["time_s"] / 60, columns["load_kN"], color=COLOURS[0], linewidth=1.1)
    if f"{travel}_mm" in columns:
        right.plot(columns[f"{travel}_mm"], columns["load_kN"], color=COLOURS[0], linewidth=1.1)
    return _png(figure)


def series(evaluations: Sequence[Evaluation], found: Series, units: System) -> Picture:
    """Beams are numbered as in the table."""
    figure, (left, right) = _panels(units, (FACE_WIDTH, ("Moment", "kN·m")), ("Beam", "$k_b$"))
    reach, top = 0.0, 1.0
    for number, (evaluation, beam) in enumerate(zip(evaluations, found.beams, strict=True), 1):
        columns, colour, section = (
            _columns(evaluation),
            COLOURS[(number - 1) % 6],
            evaluation.analyzer.section,
        )
        if section and f"{beam.gauge}_face_mm" in columns and len(load := columns["load_kN"]):
            first, reach = load >= np.fmax.accumulate(load), max(reach, 2 * section.target_width)
            width, moment = columns[f"{beam.gauge}_face_mm"][first], columns["moment_kNm"][first]
            label = f"{number}" + " (left out)" * (not beam.counts)
            left.plot(width, moment, "-" if beam.counts else ":", color=colour, linewidth=1, label=label)
            top = float(np.fmax.reduce(moment[width <= reach], initial=top))
        if beam.counts and beam.kb is not None:
            right.plot(number, beam.kb, "o", color=colour, zorder=3)
    left.set(xlim=(0, reach or 1), ylim=(0, 1.05 * top))
    count, design = len(evaluations), DESIGN_VALUES["ACI 440.11-22"]
    right.set(xlim=(0.4, count + 0.6), xticks=range(1, count + 1, count // 20 + 1))
    if found.mean is not None:
        right.axhline(found.mean, color="black", linewidth=0.8, label="Mean")
        if spread := found.uncertainty:
            right.axhspan(found.mean - spread.expanded, found.mean + spread.expanded, color="#e3eef8")
    right.axhline(design, linestyle="-.", color="grey", linewidth=0.8, label="ACI 440.11-22")
    right.set_ylim(0, 1.15 * max(design, *(b.kb or 0 for b in found.beams if b.counts), 0))
    if count <= 12:
        _legend(left, 5)
    _legend(right, 2)
    return _png(figure)
