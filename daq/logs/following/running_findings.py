"""The signs, zeros and rate of a log that is still growing. Noise changes none of them."""

import math

import numpy as np

from daq.events.samples import Array, Block
from daq.logs.columns.channels import Findings, Tally
from daq.logs.columns.signs import CLEAR_VOTE, keeps_its_sign, load_sign, up_to_peak, votes
from daq.logs.columns.timeline import usual_step

KEPT_ROWS = 8192
CLEAR_MOVE = 20  # times the noise
OTHER_RATE = 1.5  # times faster or slower


def _noise(values: Array) -> float:
    """At least one count of the converter, since a quiet channel repeats its reading."""
    steps = np.abs(np.diff(values))
    if len(values) < 3 or not steps.any():
        return 0.0
    return max(float(np.median(np.abs(np.diff(values, 2)))), float(steps[steps > 0].min()) / 4)


def _clear_sign(load: Array, channel: Array) -> float | None:
    """From a vote beyond chance, or from a plain move: a crack opens long before it wins the vote."""
    load, channel = up_to_peak(load, channel)
    if len(load) < 10 or np.ptp(load) <= CLEAR_MOVE * _noise(load):
        return None
    cast, move = votes(load, channel), channel[-1] - channel[0]
    vote, chance = cast.sum(), math.sqrt(np.sum(cast**2))
    if abs(vote) > CLEAR_VOTE * chance:
        return math.copysign(1.0, vote)
    if abs(move) > CLEAR_MOVE * _noise(channel) and np.sign(move) * vote > -CLEAR_VOTE / 2 * chance:
        return math.copysign(1.0, move)
    return None


class RunningFindings:
    def __init__(self, named: list[str], zero: bool) -> None:
        self._named, self._zero = named, zero
        self._kept = np.empty((len(named), 0))  # every `_stride`th row
        self._rows, self._stride = 0, 1
        self._first = np.full(len(named), np.nan)
        self._times: Array = np.empty(0)
        self._step: float | None = None
        self._timed = 0  # rows, when the rate was last judged
        self._signs: list[float] = []

    def add(self, block: Block) -> None:
        values = block.values[: len(self._named)]
        firsts = values[np.arange(len(values)), np.isnan(values).argmin(axis=1)]
        self._first = np.where(np.isnan(self._first), firsts, self._first)
        if len(self._times) < KEPT_ROWS:
            self._times = np.concatenate((self._times, block.time))
        self._kept = np.hstack((self._kept, values[:, -self._rows % self._stride :: self._stride]))
        self._rows += len(block)
        while self._kept.shape[1] > KEPT_ROWS:
            self._kept, self._stride = self._kept[:, ::2], 2 * self._stride

    def judge(self, tally: Tally) -> Findings:
        self._judge_signs(tally)
        self._judge_rate()
        zeros = np.nan_to_num(self._first) * self._zero
        return Findings(tuple(self._signs), tuple(zeros.tolist()), self._step)

    def _judge_signs(self, tally: Tally) -> None:
        sign = load_sign(tally.lowest, tally.highest)
        if not self._signs or (
            sign != self._signs[0] and max(-tally.lowest, tally.highest) > CLEAR_MOVE * _noise(self._kept[0])
        ):
            self._signs = [sign] + [1.0] * (len(self._named) - 1)
        load = self._signs[0] * self._kept[0]
        for at in range(1, len(self._named)):
            if not keeps_its_sign(self._named[at]):
                self._signs[at] = _clear_sign(load, self._kept[at]) or self._signs[at]

    def _judge_rate(self) -> None:
        if self._step and len(self._times) < 2 * self._timed:
            return
        self._timed, step = len(self._times), usual_step(self._times)
        if step and not (self._step and 1 / OTHER_RATE < step / self._step < OTHER_RATE):
            self._step = step
