"""The whole ACI 440 test through the wire drivers, in real time: python -m tests.bench.wire ACTUATOR"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np

from daq.files.specimen import Specimen
from tests.beams import true_kb
from tests.emulated import emulated
from tests.programs import Program


def worst_rate_error(history, low, high, rate, window, rising):
    """Over every window of the true load that lies between two loads and has no cracking jump in it."""
    time, load, _ = np.array(history).T
    bottom = int(np.argmax((load < low) & (np.maximum.accumulate(load) > high)))
    turn = int(np.argmax(load[:bottom]))
    part = slice(0, turn) if rising else slice(turn, bottom)
    time, load = time[part], load[part]
    crack = time[np.argmax(np.maximum.accumulate(load) - load > 5000)] if rising else -np.inf
    starts = time[(load > low) & (load < high)][::20]
    starts = starts[
        (starts + window < time[(load < high)][-1]) & ((starts + window < crack - 1) | (starts > crack + 8))
    ]
    achieved = np.abs(np.interp(starts + window, time, load) - np.interp(starts, time, load)) / window
    return float(np.abs(achieved / rate - 1).max())


def main(actuator):
    with (
        tempfile.TemporaryDirectory() as scratch,
        emulated(Path(scratch), (actuator, "labjack-t7", "gsv8")) as lab,
    ):
        with Program(
            "run", "G2-25-1", "--rig", lab.file, "--headless", "--yes", "--json", "--out", f"{scratch}/a.mcap"
        ) as run:
            run.process.wait()
            print(run.said)
            result = json.loads(run.printed)
        history = list(lab.frame.history)
    if result["outcome"] != "completed":
        sys.exit("The test did not complete. Run it on a machine that has nothing else to do.")
    truth = true_kb(Specimen.load("G2-25-1"), history)
    print(
        f"{actuator}: {result['outcome']} in {result['duration_s']:.0f} s; "
        f"k_b {result['kb']['value']:.4f}, truth {truth:.4f}"
    )
    for name, rate, rising in (("loading", 5e3 / 60, True), ("unloading", 1e4 / 60, False)):
        print(
            f"worst error in the {name} rate over a minute: "
            f"{100 * worst_rate_error(history, 7500, 56000, rate, 60, rising):.2f} %"
        )


if __name__ == "__main__":
    main(sys.argv[1])
