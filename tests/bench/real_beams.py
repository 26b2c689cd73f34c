"""The first cracks of other laboratories' beams, as they were logged, and as worse instruments would have.

python -m tests.bench.real_beams LOGS
"""

import functools
import json
import sys
from pathlib import Path

import numpy as np

from daq.analysis.evaluation import evaluate
from daq.events.samples import Block
from daq.files.setup import Column, Setup
from daq.logs.importer import Options
from daq.logs.opening import open_any


@functools.cache
def beams(folder):
    """By name: the times, the load and the stroke, and the first crack that the laboratory read, in N."""
    found = {}
    for index in (folder / "index.json", folder / "more" / "index.json"):
        for name, facts in json.loads(index.read_text("utf-8")).items():
            if read := facts.get("first_crack_kN_read_by_the_lab"):
                opened = open_any(index.parent / name, Options())
                block = Block.join([entry for entry in opened.entries() if isinstance(entry, Block)])
                rows = [opened.setup.names.index(channel) for channel in ("load", "stroke")]
                values = opened.evaluation().analyzer.conditioner.zeroed(block.values)[rows]
                found[Path(name).stem] = np.vstack((block.time, values)), read * 1e3
    return found


def _noisier(table, load, stroke):
    sizes = [[0], [load * table[1].max()], [stroke]]
    return table + np.random.default_rng(0).normal(0, sizes, table.shape)


def _by_hand(table):
    """Read at 80 even steps of load, to 0.01 mm."""
    rows = np.unique(np.maximum.accumulate(table[1]).searchsorted(np.linspace(0, table[1].max(), 80)))
    return np.array([np.arange(len(rows)), table[1, rows], table[2, rows].round(2)])


FORMS = {
    "as logged": lambda table: table,
    "once a second": lambda table: table[:, ::5],
    "every 5 s": lambda table: table[:, ::25],
    "every 20 s": lambda table: table[:, ::100],
    "noise of 0.1 %": lambda table: _noisier(table, 0.001, 0.003),
    "noise of 0.5 %": lambda table: _noisier(table, 0.005, 0.01),
    "80 rows by hand": _by_hand,
    "no stroke": lambda table: table[:2],
    "other scales": lambda table: table * [[1], [1], [0.1]],
}


def result_of(table):
    columns = (Column("load", "force"), Column("stroke", "length"))[: len(table) - 1]
    setup = Setup(columns, 1 / float(np.median(np.diff(table[0]))), None)
    return evaluate(setup, lambda: [Block(table[0], table[1:])]).result()


def measure(folder, name, form):
    """The error of the first crack, as a share, and the result."""
    table, read = beams(folder)[name]
    result = result_of(FORMS[form](table))
    first = result["first_crack"]
    return first["load_kN"] * 1e3 / read - 1 if first else np.inf, result


def main():
    folder = Path(sys.argv[1])
    print(f"{'Error in %, ? if flagged':26}", *(f"{name:>16}" for name in beams(folder)))
    for form in FORMS:
        cells = []
        for name in beams(folder):
            error, result = measure(folder, name, form)
            flags, failure = result["flags"], result["failure"]
            failed = f"{failure['time_s']:.0f} s" if failure else "none"
            crack = f"{100 * error:+.1f}" + "?" * ("crack_uncertain" in flags)
            cells.append(f"{crack:>7} {failed + '?' * ('failure_uncertain' in flags):>8}")
        print(f"{form:26}", *cells)


if __name__ == "__main__":
    main()
