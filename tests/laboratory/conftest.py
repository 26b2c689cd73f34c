import contextlib
import shutil

import pytest

from daq.laboratory.folder import DataFolder


@pytest.fixture
def folder(tested_beams, tmp_path):
    return DataFolder(shutil.copytree(tested_beams, tmp_path / "data"))


@pytest.fixture
def full_disk():
    """While its block runs, no file can grow past that many bytes."""
    resource = pytest.importorskip("resource")

    @contextlib.contextmanager
    def at(size):
        usual = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
        try:
            yield
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, usual)

    return at
