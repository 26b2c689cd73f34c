"""The order of the tests, so that those that wait for the real clock overlap with those that compute.

xdist's `worksteal` gives each worker an equal run of the list, and one that is idle takes over the end of
another's. So a third of the runs begin with the tests in a browser, and a third with the others that wait.
"""

import os

import pytest

COMPUTING = (
    "tests/analysis/",
    "tests/files/",
    "tests/laboratory/",
    "tests/logs/",
    "tests/mechanics/",
    "tests/procedure/",
    "tests/recording/",
    "tests/report/",
    "tests/server/test_replay.py",
    "tests/test_manual.py",
    "tests/vision/",
)
NICER = 5


def kind_of(item):
    if "visit" in item.fixturenames:
        return "browser"
    return "computing" if item.nodeid.startswith(COMPUTING) else "waiting"


def pytest_configure(config):
    config.addinivalue_line("markers", "long: waits for a minute or more, and so is begun early")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # for the workers, as kbdaq does for itself


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    workers = getattr(config, "workerinput", {}).get("workercount", 1)
    if not (share := workers // 3):
        return
    runs = []
    for kind in ("browser", "waiting"):
        tests = [item for item in items if kind_of(item) == kind]
        tests.sort(key=lambda item: not item.get_closest_marker("long"))
        runs += [tests[first::share] for first in range(share)]
    computing, ordered = [item for item in items if kind_of(item) == "computing"], []
    for number, run in enumerate(runs):
        room = max(0, (len(items) - len(ordered)) // (workers - number) - len(run))
        ordered += run + computing[:room]
        del computing[:room]
    items[:] = ordered + computing


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """A test that computes gives way to the others. Only root can undo that afterwards."""
    if kind_of(item) != "computing":
        return (yield)
    try:
        usual = os.nice(-1) + 1
    except (AttributeError, PermissionError):
        return (yield)
    os.setpriority(os.PRIO_PROCESS, 0, usual + NICER)
    try:
        return (yield)
    finally:
        os.setpriority(os.PRIO_PROCESS, 0, usual)
