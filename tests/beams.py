"""Beams for tests: simulated ones, and an independent calculation to check results against."""

import csv
import math
from dataclasses import MISSING, dataclass, fields
from pathlib import Path

import numpy as np

from daq.analysis.evaluation import evaluate_recording
from daq.analysis.types.kb import Contribution, Headline, Uncertainty
from daq.analysis.types.result import Result
from daq.events.commands import Command
from daq.events.samples import Block
from daq.events.states import MOVING
from daq.files.method import Method
from daq.files.rig import Rig
from daq.files.setup import Setup
from daq.files.specimen import Specimen
from daq.station.automatic_operator import AutomaticOperator
from daq.station.loop import Station
from daq.station.sim_rig import SimRig
from daq.station.virtual import simulate

DATA = Path(__file__).parent / "data"
QUICK = DATA / "quick.toml"
LAB = {"name": "Beam Laboratory", "address": "1 Test Road", "signatories": [{"name": "The Engineer"}]}


def published(name):
    """A table from a paper; its first line cites the source."""
    with (DATA / f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(line for line in file if not line.startswith("#")))


def by_hand(specimen, load, width):
    """k_b of a one-bar three-point beam by another route: the lever arm, not the cracked inertia."""
    b, h, bars = specimen.section.width, specimen.section.height, specimen.bars
    dc = bars.cover + bars.stirrup_diameter + bars.diameter / 2
    d, area = h - dc, bars.area * bars.modulus / (4700 * math.sqrt(specimen.concrete.strength))
    c = max(np.roots([b / 2, area, -area * d]))
    stress = load * specimen.loading.span / 4 / (bars.area * (d - c / 3))
    return width * bars.modulus / (2 * stress * (h - c) / (d - c) * math.hypot(dc, b / 2))


def true_kb(specimen, history):
    """From the simulator's own loads and widths, before any sensor."""
    _, load, width = np.array(history).T
    target = 0.41 if specimen.bars.material == "steel" else 0.71
    pair = slice((at := int((width >= target).argmax())) - 1, at + 1)
    return by_hand(specimen, np.interp(target, width[pair], load[pair]), target)


def result_of(kb, name="beam", excluded=None, budget=()):
    """As much of a result as a series reads."""
    return Result(
        **{field.name: None for field in fields(Result) if field.default is MISSING}
        | {
            "specimen": name,
            "excluded": excluded,
            "flags": (),
            "headline": kb
            and Headline(value=kb, expanded=None, what="", where="", how="", parts={}, trusted=True),
            "uncertainty": Uncertainty(
                standard=0,
                expanded=0,
                budget=tuple(Contribution(source, "", size) for source, size in budget),
            ),
        }
    )


def method_of(*steps, **keys):
    return Method.build(
        {"name": "test", "step": [{"name": f"s{n}"} | step for n, step in enumerate(steps)]} | keys, "method"
    )


def setup_for(specimen="G2-25-1", method="aci440", seed=1, **rig):
    specimen = specimen if isinstance(specimen, Specimen) else Specimen.load(specimen)
    method = method if isinstance(method, Method) else Method.load(method)
    return Setup.for_test(
        specimen, method, Rig.build(Rig.load("sim").source | {"rate": "25 Hz"} | rig, "rig"), seed=seed
    )


@dataclass
class Tested:
    __test__ = False
    path: Path
    station: Station
    history: list

    def __post_init__(self):
        self.evaluation = evaluate_recording(self.path)
        self.result = self.evaluation.result()


def simulated(folder, *arguments, **keywords):
    setup = setup_for(*arguments, **keywords)
    rig, path = SimRig(setup, setup.origin["seed"], math.inf), folder / f"{setup.run}.mcap"
    rig.frame.history = []
    return Tested(path, simulate(setup, path, rig), rig.frame.history)


class Bench:
    """A simulated test that the caller operates, frame by frame."""

    error, free_bytes = None, 10**12

    def __init__(self, *arguments, settle=1, **keywords):
        self.setup = setup_for(*arguments, **keywords)
        self.rig, self.entries = SimRig(self.setup, 1, math.inf), []
        self.station = Station(self.setup, self.rig, self, AutomaticOperator())
        self.core, self.frame = self.station.core, self.rig.frame
        self.frame.history = []
        self.wait(settle)

    def add(self, entry):
        self.entries.append(entry)

    def events(self, kind):
        return [entry for entry in self.entries if isinstance(entry, kind)]

    def wait(self, seconds=3000, until=None):
        for _ in range(round(seconds / 0.2)):
            self.station.act(self.core.feed(self.rig.take()))
            if until and until():
                return
        assert until is None, (
            f"never happened; the state is {self.core.state}: {self.core.progress.standing.reason}"
        )

    def reach(self, state):
        self.wait(until=lambda: self.core.state == state)

    def say(self, name, **fields):
        return self.station.command(Command(command=name, **fields))

    def do(self, name, **fields):
        reply = self.say(name, **fields)
        assert reply.ok, reply

    def rest(self):
        self.wait(until=lambda: self.core.state not in MOVING)

    def shift(self, channel, by):
        """The sensor reads more from now on, with no change in the beam."""
        self.frame._offset[self.frame.channels.index(channel)] += by
        self.wait(1)

    def answer(self):
        self.reach("waiting")
        self.do("microscope", value=f"{self.frame.true_width('crack1'):.3f} mm", confirmed=True)
        self.do("mount")

    def start(self):
        self.do("zero")
        self.wait(0.4)
        self.do("start")
        return self

    @property
    def highest_load(self):
        return max(load for _, load, _ in self.frame.history)

    @property
    def samples(self):
        return Block.join([entry for entry in self.entries if isinstance(entry, Block)])
