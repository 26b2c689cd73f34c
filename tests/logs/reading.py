"""Reads made-up rows, both as a finished file and as a growing one."""

import pytest

from daq.logs.opening import open_any


class Read:
    def __init__(self, path, options):
        opened = open_any(path, options)
        self.result, self.account = opened.evaluation().result(), "\n".join(opened.account)
        self.warnings = "\n".join(self.result["warnings"])
        self.figures = pytest.approx(
            (self.result["samples"], self.result["duration_s"], self.result["peak"]["load_kN"])
        )

    @property
    def essentials(self):
        result = self.result
        return result["samples"], result["peak"]["load_kN"], result["kb"]["time_s"], result["kb"]["value"]


def ramp(count=40, clock=lambda n: n, load=lambda n: n / 2, gap=","):
    return [f"{clock(n)}{gap}{load(n)}" for n in range(count)]
