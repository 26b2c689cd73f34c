"""Healthy simulated tests, by every method, preset and loading, which should blame nothing.

Simulating takes far longer than analysing. So each test is also read again with fresh noise added to it.

python -m tests.bench.healthy                       150 tests, each read 4 times
python -m tests.bench.healthy --seed 17 --reads 1   one of them again
"""

import argparse
import functools
import multiprocessing
import sys
import tempfile
from pathlib import Path

import numpy as np

from daq.analysis.evaluation import evaluate
from daq.events.samples import Block
from daq.files.rig import Rig
from daq.recording.reader import Reader
from tests.beams import simulated
from tests.bench.signals import BLAMING

CONFIG = Path(__file__).parents[2] / "config"
SPECIMENS, METHODS = (sorted(p.stem for p in (CONFIG / k).glob("*.toml")) for k in ("specimens", "methods"))
RIGS = {"sim": "20 Hz", "sim-hand-pump": "10 Hz"}
MOST_NOISE = {"force": 150.0, "length": 0.005}  # N and mm
FAULT_FLAGS = BLAMING | {"load_glitch", "crack_uncertain", "failure_uncertain"}


def settings(seed):
    """150 seeds go through every combination."""
    method, rig = METHODS[seed % len(METHODS)], list(RIGS)[seed // len(METHODS) % len(RIGS)]
    return SPECIMENS[seed // (len(METHODS) * len(RIGS)) % len(SPECIMENS)], method, rig


def noisier(path, chance):
    """The result of a recording, with up to the most noise added to each force and length."""
    with Reader(path) as reader:
        setup, entries = reader.setup, list(reader)
    gains = [np.divide(*np.subtract(*column.points[:2])) for column in setup.columns]
    sizes = np.abs(gains) * [chance.uniform(0, MOST_NOISE.get(column.kind, 0)) for column in setup.columns]
    entries = [
        Block(e.time, chance.normal(e.values, sizes[:, None])) if isinstance(e, Block) else e for e in entries
    ]
    return evaluate(setup, lambda: entries).result()


def judge(result, beam):
    flags = {*result["flags"], *(flag for kb in result["kb_by_gauge"].values() if kb for flag in kb["flags"])}
    first, true = result["first_crack"], min(crack.load for crack in beam.cracks)
    ended_by_failure = result["steps"][-1]["ended_by"] == "failure"
    return {
        "flags": sorted(flags & FAULT_FLAGS),
        "crack_error": round(first["load_kN"] * 1e3 / true - 1, 4) if first else np.inf,
        "failure_right": bool(result["failure"]) == beam.failed == ended_by_failure,
    }


def measure(options, seed):
    specimen, method, rig = settings(seed)
    source, chance = (
        {"loading": "ram"} | Rig.load(rig).source | {"rate": RIGS[rig]},
        np.random.default_rng(seed),
    )
    with tempfile.TemporaryDirectory() as scratch:
        test = simulated(options.keep or Path(scratch), specimen, method, seed, **source)
        results = [test.result, *(noisier(test.path, chance) for _ in range(options.reads - 1))]
    return seed, [judge(result, test.station.rig.frame.beam) for result in results]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seed", type=int, nargs="+", default=range(150))
    parser.add_argument("--reads", type=int, default=4)
    parser.add_argument("--keep", type=Path, help="a folder for the recordings")
    parser.add_argument("--workers", type=int)
    options, rows = parser.parse_args(), []
    with multiprocessing.get_context("spawn").Pool(options.workers) as pool:
        for seed, found in pool.imap(functools.partial(measure, options), options.seed):
            rows += found
            odd = [r for r in found if r["flags"] or abs(r["crack_error"]) > 0.05 or not r["failure_right"]]
            print(seed, *settings(seed), *odd, flush=True)
    flagged = sum(bool(row["flags"]) for row in rows)
    print(f"{len(rows)} runs, {flagged} with a fault flag")
    print(f"First crack within 5 % in {sum(abs(row['crack_error']) <= 0.05 for row in rows)}")
    print(f"Failure right, live and in the result, in {sum(row['failure_right'] for row in rows)}")
    sys.exit(flagged > len(rows) / 100)


if __name__ == "__main__":
    main()
