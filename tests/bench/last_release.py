"""How far k_b has moved since another checkout, on clean records.

python -m tests.bench.last_release CHECKOUT [RECORDING...]
"""

import json
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from tests import rough
from tests.beams import DATA

LOGS = 40
ALLOWED = 0.002
READER = """
import json, sys
from pathlib import Path
from daq.files.specimen import Specimen
from daq.logs.importer import Options
from daq.logs.opening import open_any

for path, microscope in json.loads(sys.argv[1]).items():
    options = Options(Specimen.load("G2-25-1"), microscope=microscope) if microscope else Options()
    rows = open_any(Path(path), options).evaluation().result().get("kb_by_criterion", ())
    print(json.dumps({" ".join((path, r["gauge"], r["criterion"], r["cycle"])): r["value"] for r in rows}))
"""


def values(checkout, files):
    """Every k_b of every file: by each gauge and criterion."""
    command = [sys.executable, "-c", READER, json.dumps(files)]
    lines = subprocess.check_output(command, cwd=checkout, text=True).splitlines()
    return {key: value for line in lines for key, value in json.loads(line).items()}


def main():
    files = {str(Path(path).resolve()): None for path in (*DATA.rglob("*.mcap"), *sys.argv[2:])}
    with tempfile.TemporaryDirectory() as scratch:
        for seed in range(LOGS):
            case = replace(rough.healthy(seed), gauge_noise=2e-4, load_noise=15, hum=0, grain=0, spikes=0)
            recorded = rough.Recorded(replace(case, rate=min(case.rate, 5.0)))
            files[str(recorded.write(Path(scratch) / f"{seed}.csv"))] = recorded.microscope
        before, now = values(sys.argv[1], files), values(Path(__file__).parents[2], files)
    moved = {key: abs(now[key] / before[key] - 1) for key in before.keys() & now.keys() if before[key]}
    print(
        f"{len(files)} records, {len(moved)} values of k_b. The worst has moved by {max(moved.values()):.3%}"
    )
    wrong = sorted({key for key, share in moved.items() if share > ALLOWED} | before.keys() ^ now.keys())
    for key in wrong:
        print(f"  {key}: {before.get(key)}, and now {now.get(key)}")
    sys.exit(bool(wrong))


if __name__ == "__main__":
    main()
