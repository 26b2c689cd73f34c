"""Clean readings under a brisk hand pump, whose strokes pass for noise."""

import numpy as np
import pytest

from daq.analysis.evaluation import evaluate
from daq.analysis.k_b.true_point import CLEAN
from daq.events.event import StepBegan
from daq.events.samples import Block
from daq.files.method import Method
from daq.files.setup import Setup
from tests.beams import by_hand
from tests.pump import BETA, SPECIMEN, Jack, rig_for

TIME = np.arange(0, 70, 0.01)
TARGET = 0.71 / BETA


def pumped(stroke, crosses_at):
    """The load, and the width. It creeps open after each stroke, and a second crack takes load off."""
    number, since = np.divmod(np.maximum(TIME - 4.7, 0), 1.25)  # the meter meets the top of a stroke
    low, top = 0.98 * stroke * number, stroke * (number + 1)
    load = np.where(since < 0.5, low + (top - low) * since / 0.5, top * (1 - 0.02 * (since - 0.5) / 0.75))
    load *= np.where(np.maximum.accumulate(load) > 1.12 * crosses_at, 0.72, 1.0)
    lagging = np.convolve(load, np.exp(-np.arange(200) / 30))[: len(TIME)] / 30.5
    return load, TARGET * (0.6 * load + 0.4 * lagging) / crosses_at


@pytest.mark.parametrize("crosses_at", [58e3, 61e3, 62e3])
@pytest.mark.parametrize("stroke", [2.5e3, 3.5e3, 5e3])
def test_the_crossing_is_that_of_the_samples(stroke, crosses_at):
    load, width = pumped(stroke, crosses_at)
    at = int((width >= TARGET).argmax())
    true = by_hand(SPECIMEN, np.interp(TARGET, width[at - 1 : at + 1], load[at - 1 : at + 1]), 0.71)
    noise = np.random.default_rng(0).normal(0, [[10], [2e-4]], (2, len(TIME)))
    setup = Setup.for_test(SPECIMEN, Method.load("monotonic"), rig_for(Jack(rate=100), ("load", "crack1")))
    rows = Block(TIME, np.array([load, width]) + noise)[: at + 1200]
    began = StepBegan(3.0, setup.method.step[0].name, 0, (), 0.0, 0.0, None)
    evaluation = evaluate(setup, lambda: [rows[:300], began, rows[300:]])
    assert evaluation.analyzer.meter.quality(0).noise > CLEAN * crosses_at, "the strokes must pass for noise"
    assert evaluation.result()["kb"]["value"] == pytest.approx(true, rel=0.001)
