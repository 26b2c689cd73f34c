"""start.py, before it has installed anything."""

import sys
import tomllib

import pytest

import start


@pytest.mark.parametrize("minor", [10, 15])
def test_a_python_without_wheels_is_told_so_before_anything_is_installed(monkeypatch, minor):
    monkeypatch.setattr(start, "install", lambda _: pytest.fail("it began to install"))
    with monkeypatch.context() as patch, pytest.raises(SystemExit) as end:
        patch.setattr(sys, "version_info", (3, minor, 0))
        start.main(["install", "ni"])
    assert f"needs Python 3.11 to 3.14, and this is 3.{minor}. Install Python 3.14" in end.value.code


def test_the_newest_python_is_taken_at_any_patch_level(monkeypatch):
    installed = []
    with monkeypatch.context() as patch:
        patch.setattr(start, "install", installed.append)
        patch.setattr(sys, "version_info", (3, 14, 9))
        start.main(["install", "ni"])
    assert installed == ["ni"]


def test_pip_is_given_the_same_bounds():
    project = tomllib.loads((start.ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert project["requires-python"] == f">=3.{start.OLDEST[1]},<3.{start.NEWEST[1] + 1}"
