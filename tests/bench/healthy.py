"""Healthy simulated tests, by every method, preset and loading, which should blame nothing.

python -m tests.bench.healthy              500 runs
python -m tests.bench.healthy --seed 17    one of them again
"""

import argparse
import multiprocessing
import sys
import tempfile
from pathlib import Path

import numpy as np

from daq.files.rig import Rig
from tests.beams import simulated
from tests.bench.signals import BLAMING

CONFIG = Path(__file__).parents[2] / "config"
SPECIMENS, METHODS = (
    sorted(p.stem for p in (CONFIG / kind).glob("*.toml")) for kind in ("specimens", "methods")
)
RIGS = {"sim": "20 Hz", "sim-hand-pump": "10 Hz"}
FAULT_FLAGS = BLAMING | {"load_glitch", "crack_uncertain", "failure_uncertain"}


def settings(seed):
    """Each 150 seeds go through every combination. Half have more than the usual noise."""
    chance = np.random.default_rng(seed)
    method, rig = METHODS[seed % len(METHODS)], list(RIGS)[seed // len(METHODS) % len(RIGS)]
    specimen = SPECIMENS[seed // (len(METHODS) * len(RIGS)) % len(SPECIMENS)]
    noise = {"gauge_noise": f"{chance.uniform(0, 5):.1f} um", "load_noise": f"{chance.uniform(0, 150):.0f} N"}
    return specimen, method, rig, noise if chance.random() < 0.5 else {}


def measure(seed, keep=None):
    specimen, method, rig, noise = settings(seed)
    source = {"loading": "ram"} | Rig.load(rig).source | {"rate": RIGS[rig], "simulation": noise}
    with tempfile.TemporaryDirectory() as scratch:
        test = simulated(Path(scratch), specimen, method, seed, **source)
        if keep:
            (keep / f"{seed}.mcap").write_bytes(test.path.read_bytes())
    result, beam = test.result, test.station.rig.frame.beam
    flags = {*result["flags"], *(flag for kb in result["kb_by_gauge"].values() if kb for flag in kb["flags"])}
    first, true = result["first_crack"], min(crack.load for crack in beam.cracks)
    ended_by_failure = result["steps"][-1]["ended_by"] == "failure"
    return {
        "seed": seed,
        "flags": sorted(flags & FAULT_FLAGS),
        "crack_error": round(first["load_kN"] * 1e3 / true - 1, 4) if first else np.inf,
        "failure_right": bool(result["failure"]) == beam.failed == ended_by_failure,
        "outcome": result["outcome"],
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--runs", type=int, default=500)
    parser.add_argument("--seed", type=int, nargs="+")
    parser.add_argument("--keep", type=Path, help="a folder for the recordings")
    parser.add_argument("--workers", type=int)
    options, rows = parser.parse_args(), []
    with multiprocessing.get_context("spawn").Pool(options.workers) as pool:
        jobs = [
            pool.apply_async(measure, (seed, options.keep)) for seed in options.seed or range(options.runs)
        ]
        for job in jobs:
            rows.append(row := job.get())
            if options.seed or row["flags"] or abs(row["crack_error"]) > 0.05 or not row["failure_right"]:
                print(*settings(row["seed"]), row, flush=True)
    flagged = sum(bool(row["flags"]) for row in rows)
    print(f"{len(rows)} runs, {flagged} with a fault flag")
    print(f"First crack within 5 % in {sum(abs(row['crack_error']) <= 0.05 for row in rows)}")
    print(f"Failure right, live and in the result, in {sum(row['failure_right'] for row in rows)}")
    sys.exit(flagged > len(rows) / 100)


if __name__ == "__main__":
    main()
