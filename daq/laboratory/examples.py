"""The simulated tests that a new data folder begins with."""

import contextlib

from daq.errors import InputError
from daq.files.method import Method
from daq.files.rig import Rig
from daq.files.setup import Setup
from daq.files.specimen import Specimen
from daq.laboratory.folder import DataFolder
from daq.progress import Progress
from daq.station.virtual import simulate
from daq.storage.locks import changing
from daq.storage.saving import replacing, save_text

EXAMPLES = ("G2-25-1", "G2-15")
USED = (".examples-added", ".index.json")  # the second is the mark of data folder format 1


def is_new(folder: DataFolder) -> bool:
    return not any((folder.path / mark).exists() for mark in USED)


def add_examples(folder: DataFolder, progress: Progress) -> None:
    rig = Rig.build(Rig.load("sim").source | {"rate": "25 Hz"}, "sim")
    with contextlib.suppress(InputError), changing(folder.path / USED[0]):
        for name in EXAMPLES:
            if not (path := folder.path / f"example-simulated-{name}.mcap").exists():
                setup = Setup.for_test(Specimen.load(name), Method.load("aci440"), rig, seed=1, example=True)
                progress(f"Simulating {name}", None)
                with replacing(path) as scratch:
                    simulate(setup, scratch)
        save_text(folder.path / USED[0], "")
