"""A calibration point is the mean of fresh, steady samples only. All is on virtual time."""

import asyncio
from dataclasses import asdict
from types import SimpleNamespace

import numpy as np
import pytest

from daq.errors import Refused
from daq.server.rig import between_tests
from daq.signals.live_values import LiveValues

ASKED = 10.0  # s, when the reference is changed from 40 to 60 and the point is asked for


class Meter(between_tests.BetweenTests):
    """A clocked device at 100 Hz. `arrives` gives a sample's arrival from when it was taken."""

    def __init__(self, arrives):
        super().__init__()
        self.now, self._live = ASKED, LiveValues(1)
        self._live.connected(100.0, clocked=True)
        self._coming = [(arrives(t), 40.0 if t < ASKED else 60.0) for t in np.arange(3000)[::-1] / 100]

    async def sleep(self, seconds):
        self.now += seconds

    async def meters(self):
        while self._coming and self._coming[-1][0] <= self.now:
            arrival, value = self._coming.pop()
            self._live.add(arrival, np.array([[value]]))
        return {"channels": {"load": asdict(self._live.values(self.now)[0])}}


@pytest.fixture
def captured(monkeypatch):
    def capture(arrives):
        meter = Meter(arrives)
        monkeypatch.setattr(between_tests, "asyncio", SimpleNamespace(sleep=meter.sleep))
        monkeypatch.setattr(between_tests, "time", SimpleNamespace(perf_counter=lambda: meter.now))
        return asyncio.run(meter.capture("load"))["mean"], meter.now - ASKED

    return capture


@pytest.mark.parametrize(
    ("arrives", "wait"),
    [
        pytest.param(lambda t: t, 1.3, id="on time"),
        pytest.param(lambda t: t * 1.0005, 1.3, id="a slow clock"),
        pytest.param(lambda t: t * 1.2, 3.4, id="falling behind"),
        pytest.param(lambda t: t + 2 * (t > 3), 3.3, id="a queue that stays"),
        pytest.param(lambda t: max(t, 11 + (t - 7) / 5) if t > 7 else t, 3.1, id="a queue after a stall"),
    ],
)
def test_a_point_waits_for_samples_that_were_taken_after_it_was_asked_for(captured, arrives, wait):
    assert captured(arrives) == (60, pytest.approx(wait, abs=0.2))


def test_readings_that_are_far_too_late_or_do_not_come_make_no_point(captured):
    with pytest.raises(Refused, match="come too late"):
        captured(lambda t: 2 * t)
    assert captured(lambda t: t + 100 * (t > 9.9))[0] is None


def test_an_outage_is_not_taken_for_a_queue():
    live = LiveValues(1)
    for began in (0, 20):
        live.connected(100.0, clocked=True)
        for tick in range(1, 21):
            live.add(began + tick / 10, np.zeros((1, 10)))
    assert live.values(22.0)[0].age == pytest.approx(1, abs=0.02)


def last_second(samples):
    live = LiveValues(1)
    for number, sample in enumerate(samples):
        live.add(number / len(samples), np.array([[sample]]))
    return live.values(1.0)[0]


@pytest.mark.parametrize("rate", [4, 10, 19, 20, 100])
def test_a_jump_anywhere_in_the_window_is_drift_and_not_noise(rate):
    noise = np.random.default_rng(rate).normal(0, 0.01, rate)
    for at in range(1, rate):
        found = last_second(noise + 20 * (np.arange(rate) >= at))
        assert max(found.noise, found.step) < 0.05 and abs(found.drift) > 0.9


def test_a_last_digit_that_flickers_is_no_jump():
    found = last_second([5.0] * 4 + [5.1] + [5.0] * 5)
    assert abs(found.drift) < found.step == pytest.approx(0.1)
