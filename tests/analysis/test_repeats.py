"""An instrument that repeats its last reading, and the quiet or coarse signals that only look like one."""

import numpy as np
import pytest

from daq.analysis.analyzer import Analyzer
from daq.events.samples import Block
from daq.files.rig import Rig
from daq.procedure.checklist import checklist, too_slow_for_control
from daq.signals.live_values import LiveValues
from daq.signals.meter import Meter
from daq.signals.repeats import NO_REPEATS, RepeatWatch, repeats_in
from tests.beams import setup_for

TIME = np.arange(6000) / 100
NOISE = 20.0  # N


def repeated(rate, seed, slope=0.0, time=TIME):
    """A load that is measured `rate` times a second, from any starting point."""
    random = np.random.default_rng(seed)
    numbers = (time * rate + random.random()).astype(int)
    return slope * numbers / rate + random.normal(0, NOISE, numbers[-1] + 1)[numbers]


def quality_of(values):
    meter = Meter(100)
    meter.add(TIME, values[None])
    return meter.quality(0)


@pytest.mark.parametrize("slope", [0.0, 5000 / 60], ids=["at rest", "5 kN/min"])
@pytest.mark.parametrize("rate", [2, 7.7, 40])
def test_the_report_gives_the_rate_and_the_noise_of_new_readings(rate, slope):
    found = [quality_of(repeated(rate, seed, slope)) for seed in range(50)]
    assert [quality.rate for quality in found] == pytest.approx([rate] * 50, rel=0.02)
    assert np.median([quality.noise for quality in found]) == pytest.approx(NOISE, rel=0.15)


def lookalikes(random):
    """All are measured anew for each sample, in units of one step."""
    noise, offset = random.normal(size=len(TIME)), random.random()
    for size in (0, 0.05, 0.15, 0.3, 0.5, 1, 1.5, 3):
        yield f"noise of {size}", offset + size * noise
        for slope in (2, 30):
            yield f"a ramp of {slope} with noise of {size}", offset + slope * TIME + size * noise
    yield "filtered noise", np.convolve(noise, np.hanning(40), "same") / 3
    yield "hum as a slow wave", offset + 2 * np.sin(2 * np.pi * 0.7 * TIME)
    yield "spikes", np.where(random.random(len(TIME)) < 0.02, 50 * noise, 0)
    yield "a hand pump", np.cumsum(np.where(TIME % 2 < 0.5, 30 * np.sin(2 * np.pi * TIME), 0))


@pytest.mark.parametrize("samples", [30, 150, 600])
def test_a_quiet_coarse_signal_is_not_taken_for_one(samples):
    for seed in range(40):
        for name, signal in lookalikes(np.random.default_rng(seed)):
            values = (1e4 + 0.37 * np.round(signal[:samples])).astype(np.float32)
            assert repeats_in(values) in (None, NO_REPEATS), (name, seed)


def test_gaps_and_the_way_that_the_stream_is_cut_do_not_matter():
    values = repeated(2, 1)[None]
    values[0, 100:130] = np.nan
    whole, cut = RepeatWatch(100), RepeatWatch(100)
    whole.add(values)
    for part in np.array_split(values, 857, axis=1):
        cut.add(part)
        cut.repeats(0)
    assert whole.repeats(0) == cut.repeats(0) and whole.repeats(0).samples == 50


def test_the_rig_pages_meter_gives_each_channel_its_own_rate():
    live, values = LiveValues(2), np.array([repeated(2, 1), repeated(100, 2)])
    live.connected(100, True)
    for n in range(400):
        live.add(TIME[n], values[:, n : n + 1])
    assert [value.rate for value in live.values(TIME[400])] == pytest.approx([2, 100])


@pytest.mark.parametrize(("rate", "told"), [(2, True), (20, False), (100, False)])
def test_the_checklist_tells_of_a_load_that_is_too_slow_for_control(rate, told):
    setup = setup_for()
    analyzer, time = Analyzer(setup, keep_history=True), np.arange(7 * setup.rate) / setup.rate
    values = np.zeros((len(setup.names), len(time)), np.float32)
    values[0] = repeated(rate, 1, time=time)
    analyzer.feed(Block(time, values))
    items = [
        (item.ok, item.text.partition(",")[0]) for item in checklist(analyzer) if "new reading" in item.text
    ]
    assert items == [(False, "load gives a new reading only 2 times a second")] * told


def test_a_rig_that_records_at_10_hz_is_not_told_that_its_load_is_slow():
    rig = Rig.build(Rig.load("sim").source | {"rate": "10 Hz"}, "rig")
    assert too_slow_for_control(rig, "load", 10.0) is None
    assert "only 2 times a second" in too_slow_for_control(rig, "load", 2.0)
