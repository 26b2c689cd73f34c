"""What thinning leaves of a curve, in the service and then in the page."""

import numpy as np
import pytest

from daq.analysis.analyzer import Analyzer
from daq.results.curves import POINTS, curves
from tests.beams import setup_for

STROKES = """async ([xs, ys]) => {
  const { trace } = await import("./trace.js");
  const strokes = [];
  let at;
  const pen = { moveTo: (...to) => { at = to; }, lineTo: (...to) => { strokes.push([at, to]); at = to; } };
  trace(xs, ys, { zero: 0, scale: 1 }, { zero: 0, scale: 1 }, pen);
  return strokes;
}"""
LABELS = """async (marks) => {
  const { drawMarks } = await import("./marks.js");
  const ctx = document.createElement("canvas").getContext("2d");
  const labels = [];
  ctx.fillText = (text, left, top) => labels.push([left, top, left + ctx.measureText(text).width, top + 12]);
  const bbox = { left: 0, top: 0, width: 400, height: 200 };
  drawMarks({ ctx, bbox, valToPos: (value) => value }, marks, { size: 4 });
  return labels;
}"""


@pytest.fixture
def page(server, visit):
    return visit(server.url)


def strokes_of(page, points):
    return np.array(page.evaluate(STROKES, np.where(np.isnan(points), None, points).T.tolist()))


def furthest_from(strokes, points):
    start, along = strokes[:, 0], strokes[:, 1] - strokes[:, 0]
    offset = points[:, None] - start
    share = np.clip((offset * along).sum(2) / np.maximum((along**2).sum(1), 1e-18), 0, 1)
    return np.linalg.norm(offset - share[..., None] * along, axis=2).min(1).max()


def loop(count):
    angle = np.linspace(0, 2 * np.pi, count)
    return np.column_stack((300 * np.cos(angle), 100 * np.sin(angle)))


def test_a_drawn_curve_is_true_to_half_a_pixel_with_few_strokes(page):
    random = np.random.default_rng(4)
    for step in (0.02, 0.1, 0.3, 1, 10):
        walk = random.normal(0, step, (1000, 2)).cumsum(0)
        for points in (walk, loop(1000) + random.normal(0, step, (1000, 2))):
            assert furthest_from(strokes_of(page, points), points) <= 0.5

    assert len(strokes_of(page, loop(30_000))) <= len(strokes_of(page, loop(300))) < 100

    there_and_back = np.array([[x, 2 * x] for x in (*range(100), *range(100, 19, -1))], float)
    assert strokes_of(page, there_and_back).tolist() == [[[0, 0], [100, 200]], [[100, 200], [20, 40]]]

    spike_and_gap = np.column_stack((np.arange(100.0), np.zeros(100)))
    spike_and_gap[30, 1], spike_and_gap[60:70, 1] = 2, np.nan
    assert strokes_of(page, spike_and_gap).tolist() == [
        [[0, 0], [29, 0]],
        [[29, 0], [30, 2]],
        [[30, 2], [31, 0]],
        [[31, 0], [59, 0]],
        [[70, 0], [99, 0]],
    ]


def test_a_label_is_drawn_once_on_the_chart_and_off_the_other_marks(page):
    dots = [(2, 180), (25, 172), (398, 2), (200, 199)]
    labels = page.evaluate(LABELS, [{"x": x, "y": y, "label": "first crack"} for x, y in dots * 2])
    assert len(labels) == len(dots)
    for left, top, right, bottom in labels:
        assert 0 <= left < right <= 400
        assert 0 <= top < bottom <= 200
        assert not any(left - 4 < x < right + 4 and top - 4 < y < bottom + 4 for x, y in dots)


@pytest.mark.parametrize("frames", range(6 * POINTS, 6 * POINTS + 13, 4))
def test_a_peak_in_the_last_frames_of_a_long_test_is_sent(frames):
    analyzer = Analyzer(setup_for(), keep_history=True)
    rows = np.zeros((frames, 1 + len(analyzer.index)))
    rows[:, 0], rows[-2, 1] = 0.2 * np.arange(frames), 300e3
    analyzer.history.extend(rows)
    analyzer.active_from = 0
    sent = curves(analyzer)
    assert len(sent["time_s"]) <= POINTS + 1
    assert max(sent["load_kN"]) == 300
