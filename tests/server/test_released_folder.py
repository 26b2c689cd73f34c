"""A data folder that commit f0555ca made opens whole, and gives what that release gave.

`data-folder-1.json` holds that release's replies. Its beams are simulated, and its log is made up.
"""

import hashlib
import io
import json
import os
import shutil

import pytest
from PIL import Image

from tests.beams import DATA
from tests.programs import Server, answer, kbdaq

RELEASED = DATA / "data-folder-1"
GAVE = json.loads((DATA / "data-folder-1.json").read_text("utf-8"))
AMENDED, DRILL, IMPORTED = GAVE["results"]
(REPORT,) = GAVE["reports"]


def checksums(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {p.relative_to(folder).as_posix(): hashlib.sha256(p.read_bytes()).hexdigest() for p in files}


def assert_holds(found, gave, place=""):
    """Keys may be added, but none may go or change."""
    if isinstance(gave, dict):
        for key, value in gave.items():
            assert_holds(found[key], value, f"{place}.{key}")
    elif isinstance(gave, list):
        assert len(found) == len(gave), place
        for number, value in enumerate(gave):
            assert_holds(found[number], value, f"{place}.{number}")
    else:
        assert found == (pytest.approx(gave, rel=1e-6, abs=1e-9) if isinstance(gave, float) else gave), place


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """One recording has the time that the stored list of tests knows it by. The others look copied."""
    folder = shutil.copytree(RELEASED, tmp_path_factory.mktemp("released") / "data")
    name, _, changed, *_ = next(iter(json.loads((folder / ".index.json").read_text("utf-8")))).split()
    os.utime(folder / name, ns=(int(changed), int(changed)))
    with Server("open", "--data", folder) as server:
        server.folder = folder
        server.get = lambda path, **query: server.http.get(f"api/{path}", params=query).raise_for_status()
        yield server
    kept = {name: sha for name, sha in GAVE["sha256"].items() if not name.startswith(".")}
    assert kept.items() <= checksums(folder).items()


def test_the_checkout_has_every_byte():
    assert checksums(RELEASED) == GAVE["sha256"]


def test_its_tests_are_listed_with_their_results(served):
    assert_holds(served.get("tests").json(), [test for test in GAVE["tests"] if test["file"] != DRILL])
    drills = served.get("list", shelf="drills").json()["tests"]
    assert_holds(drills, [test for test in GAVE["tests"] if test["file"] == DRILL])
    for name, result in GAVE["results"].items():
        assert_holds(served.get(f"tests/{name}/result").json(), result, name)
        assert served.get(f"tests/{name}/samples.mcap").content == (RELEASED / name).read_bytes()
    rows = served.get(f"tests/{AMENDED}/samples.csv").text.splitlines()
    assert len(rows) == 1 + GAVE["results"][AMENDED]["samples"]
    assert served.get(f"tests/{AMENDED}/about").json()["history"] == GAVE["history"]
    assert served.get(f"tests/{DRILL}/about").json()["drill"]


def test_its_laboratory_and_its_library(served):
    assert_holds(served.get("lab").json()["lab"], GAVE["lab"])
    catalogue = served.get("catalogue").json()
    own = {
        kind: {entry["name"]: entry["source"] for entry in catalogue[kind] if entry["own"]}
        for kind in ("specimens", "methods", "drills")
    }
    assert [list(entries) for entries in own.values()] == [["A1", "A2"], ["short"], ["short"]]
    (photograph,) = own["specimens"]["A1"]["details"]["photographs"]
    for name, size in ((photograph, (160, 120)), (GAVE["lab"]["logo"], (96, 48))):
        assert Image.open(io.BytesIO(served.get("photographs", name=name).content)).size == size


def test_its_report_is_as_issued_and_marked_as_amended_since(served):
    assert_holds(served.get("reports").json()["reports"], GAVE["reports"])
    assert hashlib.sha256(served.get(f"reports/{REPORT['file']}").content).hexdigest() == REPORT["sha256"]


def test_its_rig_is_still_chosen_and_calibrated(served):
    rig = served.get("rig").json()
    assert (rig["name"], rig["ready"], rig["rigs"]) == ("frame-1", True, ["frame-1", "slow-sim"])
    gauge = next(channel for channel in rig["channels"] if channel["name"] == "crack1")
    assert (gauge["typed"]["scale"], gauge["changed_since"]) == ("0.4999829 mm/V", False)
    assert_holds(gauge["certificate"], {"by": "Technician A", "passed": True})
    assert served.get(f"rig/calibrations/{gauge['certificate']['record']}.pdf").content.startswith(b"%PDF")


def test_the_command_line_reads_it_and_revises_its_report(tmp_path):
    folder = shutil.copytree(RELEASED, tmp_path / "data")
    assert_holds(answer("analyze", folder / AMENDED), GAVE["results"][AMENDED])
    log = shutil.copy(folder / ".upload", tmp_path / "A2.csv")
    choice, specimen = folder / "log-choices" / "old_logger.toml", folder / "specimens" / "A2.toml"
    again = answer("analyze", log, "--choice", choice, "--specimen", specimen)
    assert_holds(again["kb"], GAVE["results"][IMPORTED]["kb"])
    kbdaq(
        "report", folder / AMENDED, "--out", tmp_path / "new.pdf", "--lab", folder / "lab.toml", "--issue",
        "--by", "Signatory A", "--number", REPORT["number"], "--why", "The strength was corrected",
    )  # fmt: skip
    entry = json.loads((folder / "reports" / "report-2026-001-rev2.issue.json").read_text("utf-8"))
    assert entry["replaces"].startswith("Report 2026-001, revision 1")
    assert entry["mean"] == pytest.approx(GAVE["results"][AMENDED]["kb"]["value"])
