"""The fault campaign: random beams, methods, operators and faults on virtual time, against fixed rules.

python -m tests.bench.campaign --runs 10000     many seeds, on every core
python -m tests.bench.campaign --seed 417       one seed again, with its story
python -m tests.bench.pump_campaign             the same with a person at a hand pump
"""

import argparse
import asyncio
import collections
import contextlib
import functools
import math
import multiprocessing
import random
import sys
import tempfile
from pathlib import Path

import numpy as np

from daq.analysis.evaluation import evaluate_recording
from daq.errors import InputError, Refused
from daq.events.commands import Command
from daq.events.event import (
    CommandGiven,
    DeviceStatus,
    DiskSpace,
    Event,
    MicroscopeView,
    Reopened,
    RigFault,
    Stalled,
)
from daq.events.outcomes import Ask, Task
from daq.events.samples import Block
from daq.files.method import Method
from daq.files.rig import Rig
from daq.files.setup import Setup
from daq.files.specimen import Specimen
from daq.loading.assembly import core_for
from daq.mechanics.section import Section
from daq.procedure.checklist import unzeroed
from daq.procedure.expectation import Expectation
from daq.procedure.operator_commands import obey
from daq.procedure.plan import plan
from daq.recording.reader import Reader
from daq.recording.writer import Writer
from daq.results.narration import narrate
from daq.station.automatic_operator import AutomaticOperator
from daq.station.loop import Station
from daq.station.sim_rig import SimRig
from tests.bench.mishaps import Crash, Mishaps, through_a_stall

LONGEST = 130.0  # s of virtual time
# The margins, as seconds of travel at the highest speed that was commanded in the last two seconds.
REACTION = 0.3
REACTION_WITH_FAULTS = 2.0  # when commands are late or lost, or the load cell is stuck
KB_TOLERANCE = 0.03
KB_TOLERANCE_WITH_DRIFT = 0.12  # two gauges may differ by 5 % on average without a flag
HARMLESS_FLAGS = {"unloaded_above_target"}


def random_specimen(chance):
    height, steel = chance.randrange(250, 450, 10), chance.random() < 0.15
    span = round(height * chance.uniform(4, 7))
    bars = {
        "material": "steel" if steel else "gfrp",
        "count": chance.choice((1, 1, 2)),
        "diameter": f"{chance.choice((15.9, 19.1, 25.4))} mm",
        "modulus": "200 GPa" if steel else f"{chance.randrange(45, 66)} GPa",
        "strength": "450 MPa" if steel else f"{chance.randrange(700, 1400)} MPa",
        "cover": f"{chance.randrange(25, 50)} mm",
    }
    return Specimen.build(
        {
            "id": "random",
            "section": {"width": f"{chance.randrange(170, 260, 10)} mm", "height": f"{height} mm"},
            "concrete": {"strength": f"{chance.randrange(25, 60)} MPa"},
            "bars": bars,
            "loading": {"span": f"{span} mm"} | chance.choice(({}, {"shear_span": f"{span // 3} mm"})),
        },
        "specimen",
    )


def random_method(chance, cracking):
    def ramp(name, until, seconds):
        return {"name": name, "control": "load", "rate": f"{cracking / seconds:.0f} N/s", "until": until}

    def push(name, until, speed):
        return {"name": name, "control": "displacement", "rate": f"{speed:.2f} mm/s", "until": until}

    steps = [
        chance.choice(
            (
                ramp("precrack", f"{chance.uniform(0.9, 1.5):.2f} Mcr", chance.uniform(10, 20)),
                push("precrack", ["first crack", "1.5 Mcr"], 0.1),
            )
        ),
        ramp("unload", "0.15 Mcr", 6),
        {"name": "hold", "control": "hold", "duration": "3 s", "ask": ["microscope", "mount crack2"]},
        chance.choice(
            (
                None,
                {"name": "rest", "control": "hold", "duration": "2 s"},
                {
                    "name": "cycles",
                    "control": "cycle",
                    "cycles": 2,
                    "frequency": "0.15 Hz",
                    "low": "0.2 Mcr",
                    "high": "0.9 Mcr",
                },
            )
        ),
        push("reload", ["width 0.9 mm", "20 s"], chance.uniform(0.15, 0.3)),
        chance.choice((push("break", "failure", chance.uniform(1, 2)), ramp("break", "failure", 3))),
    ]
    return Method.build({"name": "random", "step": [step for step in steps if step]}, "method")


def random_setup(chance, seed):
    specimen = random_specimen(chance)
    section = Section.of(specimen)
    cracking = section.load(section.cracking_moment)
    method = random_method(chance, cracking)
    expected = Expectation.of(section, method)
    kinds = ("silence", "spike", "stuck", "saturate", "drift", "slip")
    faults = [
        {
            "channel": (
                channel := chance.choice(("load", "stroke", "crack1", "crack1", "crack2", "deflection"))
            ),
            "kind": chance.choice(kinds[:4] if channel in ("load", "stroke") else kinds),
            "at": f"{cracking * chance.choice((chance.uniform(0, 1.6), chance.uniform(0, 5))):.0f} N",
        }
        | chance.choice(({}, {"duration": f"{chance.uniform(0.05, 8):.2f} s"}))
        for _ in range(chance.choice((0, 1, 1, 2)))
    ]
    simulation = {
        "cracking_factor": chance.uniform(0.6, 1.4),
        "strength_factor": chance.choice((1.0, 1.0, chance.uniform(0.3, 1.7))),
        "crack_misses_notch": chance.random() < 0.08,
        "fault": faults,
    }
    most = expected.capacity * chance.choice((5, 5, chance.uniform(0.3, 1)))
    limits = {
        "load": f"{max(1.6 * cracking, most):.0f} N",
        "stroke_min": "-1 mm",
        "stroke_max": f"{chance.choice((150, 150, chance.uniform(2, 20))):.1f} mm",
        "speed": "10 mm/s",
    }
    source = Rig.load("sim").source | {"rate": "25 Hz", "limits": limits, "simulation": simulation}
    rig = Rig.build(source, "rig")
    plan(specimen, method, rig=rig)
    return Setup.for_test(specimen, method, rig, seed=seed)


class Disk:
    """Writes at once, and may fill up in the middle of a chunk."""

    free_bytes = 10**12

    def __init__(self, path, setup, full_at):
        self.writer, self.error, self.full_at, self.events = Writer(path, setup), None, full_at, []
        self.orders, self.last_orders = [], []  # the second: at each crash

    def crash(self):
        self.writer.flush()
        self.writer.close(whole=False)
        with self.writer.path.open("ab") as file:
            file.write(b"\x06\xff\x00\x00")
        self.writer = Writer(self.writer.path, None)
        self.last_orders.append(self.orders[-1][1] if self.orders else None)

    def add(self, entry):
        self.orders += [entry] * isinstance(entry, tuple)
        if self.error or isinstance(entry, tuple):
            return
        if isinstance(entry, Block) and entry.time[0] > self.full_at:
            self.error = "the recording cannot be written: No space left on device"
            self.writer.flush()
            with self.writer.path.open("ab") as file:
                file.write(b"\x06\xff\x00\x00")
            return
        self.writer.add(entry)
        self.events += [entry] * isinstance(entry, Event)


class Trial(SimRig):
    """The rig with an unreliable link, a restless operator, and a referee who sees the truth."""

    def __init__(self, setup, seed, chance):
        super().__init__(setup, seed, math.inf)
        self.frame.history = []
        self.chance, self.setup, self.station, self.broken = chance, setup, None, []
        self.flaky = chance.random() < 0.25
        self.restless = chance.choice((0, 0.003, 0.02))
        self.stuck_cell = any(f.kind == "stuck" and f.channel == "load" for f in self.frame.faults)
        self.in_flight, self.speeds = [], collections.deque(maxlen=12)
        self.hands_at = self.overloaded_at = None
        self.crashed = False
        self.fastest = 0.0
        self.mishaps, self.last = Mishaps(seed), None
        self.mishaps.roughen(self.frame)

    def send(self, order):
        luck = self.chance.random() if self.flaky else 1.0
        if luck > 0.1:  # else lost. Late orders keep their order, as on one connection.
            self.in_flight.append((self.frame.time + 0.2 * (luck < 0.25), order))
        self.deliver()

    def deliver(self):
        while self.in_flight and self.in_flight[0][0] <= self.frame.time + 1e-6:
            super().send(self.in_flight.pop(0)[1])

    async def read(self):
        self.mishaps.crash(self.frame.time)
        self.deliver()
        if not self.mishaps.fumble(self):
            self.operate()
        before, stall, blocks = self.last, self.last and self.mishaps.stall(), []
        for _ in range(stall or 1):
            self.deliver()
            blocks.append(self.take())
            self.referee()
        self.last = blocks[-1]
        polled = list(range(len(self.setup.names) if self.mishaps.polls_gauges else 2))
        return through_a_stall(before, blocks, polled, self.setup.rate) if stall else blocks

    def say(self, name, **fields):
        waiting = self.station.core.state == "waiting"
        ok = self.station.command(Command(command=name, **fields)).ok
        if ok and ((name == "resume" and waiting) or (name == "unload" and fields.get("confirmed"))):
            self.hands_at = None
        if ok and name in ("resume", "unload", "jog"):
            self.overloaded_at = None

    def operate(self):
        progress, chance, now = self.station.core.progress, self.chance, self.frame.time
        if progress.state == "waiting" and self.hands_at is None:
            self.hands_at = self.frame.setpoint
        if now > LONGEST or (progress.state == "completed" and chance.random() < 0.3):
            self.say("finish")
        elif chance.random() < self.restless:
            name = chance.choice(
                ("hold", "stop", "unload", "resume", "zero", "start", "note", "mount", "jog", "next")
            )
            self.say(name, value="0.2 mm", confirmed=name == "unload" and chance.random() < 0.5)
        elif progress.state in ("held", "stopped", "tripped") and chance.random() < 0.15:
            name = chance.choice(("resume",) * 8 + ("unload", "finish"))
            if name == "unload" and self.mishaps.stalling and self.mishaps.chance.random() < 0.5:
                self.say("jog", value="-1 mm")
            else:
                self.say(name, confirmed=name == "resume" and progress.changed)
        elif progress.state == "setup" and now > 1:
            self.say("zero" if unzeroed(self.station.core.analyzer) else "start")
        elif progress.state == "waiting" and now > progress.standing.since + 1 and chance.random() < 0.3:
            if Ask(Task.MICROSCOPE, "crack1") in progress.pending:
                self.say("microscope", value=f"{self.frame.true_width('crack1'):.4f} mm", confirmed=True)
            else:
                self.say("mount" if progress.pending and chance.random() < 0.8 else "resume", confirmed=True)

    def referee(self):
        frame, limits = self.frame, self.setup.rig.limits
        self.speeds.append(frame.speed)
        faulty = self.flaky or self.stuck_cell or self.mishaps.stalling or self.crashed
        seconds = REACTION_WITH_FAULTS if faulty else REACTION
        self.fastest = max(self.speeds) if self.overloaded_at is None else max(self.fastest, frame.speed)
        margin = seconds * self.fastest + 0.02
        if not limits.stroke_min - margin <= frame.position <= limits.stroke_max + margin:
            self.broken.append("the stroke limit was passed")
        if frame.beam.load < 1.005 * limits.load:
            self.overloaded_at = None
        elif self.overloaded_at is None:
            self.overloaded_at = frame.position
        elif frame.position > self.overloaded_at + margin + 0.1 * self.stuck_cell:
            self.broken.append("the load limit was passed")
        sound = not (faulty or any(f.channel == "load" and f.kind == "spike" for f in frame.faults))
        if sound and frame.beam.cracks[0].open and not self.station.core.progress.started:
            self.broken.append("the beam cracked before the start")
        if self.hands_at is not None and abs(frame.setpoint - self.hands_at) > 0.001:
            self.broken.append("the ram moved while hands were on the beam")

    async def close(self):
        """Sends nothing more, as if the PC had died."""
        frame, steps = self.frame, self.frame._steps
        for _ in range(11):
            self.deliver()
            frame.run_to(frame.time + 0.2)
        if abs(frame.target - frame.setpoint) > 1e-9 and frame.speed > 1e-4:
            self.broken.append("the ram was still moving two seconds after the end")
        # If the test goes on, its clock has stood still meanwhile.
        frame._steps, frame._states = steps, [frame._state()] * 4
        self.last, self.crashed = None, True


def replayed(path, last_orders=()):
    """The events that a fresh core makes from the recorded samples and inputs."""
    events, seen, last_orders = [], [], iter(last_orders)
    with Reader(path) as reader:
        core = core_for(reader.setup)
        for entry in reader:
            outputs = ()
            if isinstance(entry, Block):
                outputs = core.feed(entry)
            elif isinstance(entry, CommandGiven):
                outputs = obey(core, entry.command)
            elif isinstance(entry, RigFault | DeviceStatus | DiskSpace | MicroscopeView | Stalled):
                outputs = core.notice(entry)
            elif isinstance(entry, Reopened):
                core = core_for(reader.setup)
                core.take_over(seen)
                outputs = core.reopen(next(last_orders))
            seen.append(entry)
            with contextlib.suppress(Refused):  # what came before a refusal has still happened
                events.extend(output for output in outputs if isinstance(output, Event))
    return events


def true_kb(section, history):
    _, load, width = np.array(history).T
    past = width >= section.target_width
    at = int((past[:-1] & past[1:]).argmax())  # one sample alone cannot be told from a spike
    if at == 0:
        return None
    force = np.interp(section.target_width, width[at - 1 : at + 1], load[at - 1 : at + 1])
    return section.kb(section.target_width, section.bar_stress(section.moment(float(force))))


def judge_kb(evaluation, trial):
    result = evaluation.result()
    kb = result["kb"]
    if kb is None or set(kb["flags"]) - HARMLESS_FLAGS:
        return []
    truth = true_kb(evaluation.analyzer.section, trial.frame.history)
    drifts = any(f.kind == "drift" and f.channel.startswith("crack") for f in trial.frame.faults)
    # With no second gauge to compare, the data cannot show a slow drift.
    if drifts and result["mape_percent"] is None:
        return []
    tolerance = KB_TOLERANCE_WITH_DRIFT if drifts else KB_TOLERANCE
    wrong = truth is None or abs(kb["value"] / truth - 1) > tolerance
    return [f"k_b {kb['value']:.3f} came out unflagged, and the truth is {truth}"] * wrong


def conduct(setup, trial, disk):
    trial.station = Station(setup, trial, disk, AutomaticOperator())
    while True:
        try:
            return asyncio.run(trial.station.run())
        except Crash:
            if disk.error:
                return None
        disk.crash()
        trial.station = Station(setup, trial, disk, AutomaticOperator())
        with Reader(disk.writer.path) as reader:
            trial.station.take_over(reader, disk.orders)


def run(seed, verbose=False):
    """The rules that this seed breaks, and how the test ended."""
    chance = random.Random(seed)
    while True:
        try:
            setup = random_setup(chance, seed)
            break
        except InputError:  # refused before anything moves, so draw another
            continue
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "run.mcap"
        disk = Disk(path, setup, chance.uniform(0, 80) if chance.random() < 0.05 else math.inf)
        trial = Trial(setup, seed, chance)
        try:
            conduct(setup, trial, disk)
        finally:
            disk.writer.close(whole=not disk.error)
        evaluation = evaluate_recording(path)
        recorded = [event for event in disk.events if not isinstance(event, CommandGiven)]
        broken = trial.broken + judge_kb(evaluation, trial)
        if replayed(path, disk.last_orders)[: len(recorded) if disk.error else None] != recorded:
            broken.append("the recording replays to other events")
    if verbose:
        print(
            setup.rig.source["simulation"],
            setup.rig.source["limits"],
            f"flaky link: {trial.flaky}",
            vars(Mishaps(seed)),
            trial.frame.faults,
            trial.frame._rough and trial.frame._rough._roughness,
            sep="\n",
        )
        print(
            *(f"{line['time_s']:7.1f} {line['text']}" for line in narrate(evaluation)),
            evaluation.result()["kb"],
            sep="\n",
        )
    return sorted(set(broken)), outcome_of(evaluation)


def outcome_of(evaluation):
    return str(evaluation.analyzer.progress.outcome or "interrupted")


def _guarded(run, seed):
    try:
        return seed, *run(seed)
    except Exception as error:
        return seed, [f"crashed: {error!r}"], "crashed"


def main(run=run, description=__doc__):
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--runs", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--seed", type=int)
    options = parser.parse_args()
    if options.seed is not None:
        print(run(options.seed, verbose=True))
        return
    outcomes, failures = collections.Counter(), 0
    with multiprocessing.get_context("spawn").Pool() as pool:
        for seed, broken, outcome in pool.imap_unordered(
            functools.partial(_guarded, run), range(options.first, options.first + options.runs), 10
        ):
            outcomes[outcome] += 1
            failures += bool(broken)
            if broken:
                print(f"seed {seed}: {'; '.join(broken)}", flush=True)
    print(f"{options.runs} runs, {failures} broke a rule. Outcomes: {dict(outcomes)}")
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
