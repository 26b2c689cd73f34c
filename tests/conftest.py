import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from daq.files.laboratory import Laboratory
from daq.files.specimen import Specimen
from daq.laboratory import details
from daq.laboratory.folder import DataFolder
from tests.beams import LAB, QUICK, simulated

pytest_plugins = ["tests.scheduling"]
pytest.register_assert_rewrite("tests.drivers.whole_tests")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

CHROMIUM_FLAGS = (
    "--disable-background-networking --disable-component-update --disable-sync --disable-quic "
    "--no-first-run --disable-gpu"
)


def program(*names, package):
    """The path of a system program. Without it a test skips, or fails under CI."""
    path = os.pathsep.join((os.environ["PATH"], "/usr/sbin"))
    found = next(filter(None, (shutil.which(name, path=path) for name in names)), None)
    if found is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(
            f"needs {names[0]}: install the package {package}"
        )
    return found


def launch(playwright):
    names = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")  # the lightest first
    chromium = program(*names, package="chromium-headless-shell")
    return playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS.split())


@pytest.fixture(scope="session")
def real_logs():
    if not os.environ.get("KBDAQ_LOGS"):
        pytest.skip("set KBDAQ_LOGS to the folder of other laboratories' logs")
    return Path(os.environ["KBDAQ_LOGS"])


@pytest.fixture(scope="session")
def real_images():
    if not os.environ.get("KBDAQ_IMAGES"):
        pytest.skip("set KBDAQ_IMAGES to the folder of photographs of speckle")
    return Path(os.environ["KBDAQ_IMAGES"])


@pytest.fixture(scope="session")
def aci_test(tmp_path_factory):
    """The whole ACI 440 test of G2-25-1. Copy the file before changing it."""
    return simulated(tmp_path_factory.mktemp("aci"), rate="100 Hz")


@pytest.fixture(scope="session")
def tested_beams(tmp_path_factory):
    """A data folder with a laboratory and three beams. Copy it before changing it."""
    folder = DataFolder(tmp_path_factory.mktemp("laboratory"))
    for seed, (name, series) in enumerate({"A-2": "A", "A-10": "A", "B-1": "B"}.items()):
        specimen = Specimen.build(Specimen.load("G2-25-1").source | {"id": name, "series": series}, name)
        simulated(folder.path, specimen, QUICK, seed=seed).path.rename(folder.path / f"{name}.mcap")
    details.save(folder, Laboratory.build(LAB, "lab"), None)
    return folder.path
