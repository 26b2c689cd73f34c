"""The list of reports says where this release reads a beam otherwise than the one that issued the report."""

import json
import shutil

import pytest

from daq.laboratory.rereading import BeamReading, of_beam
from tests.beams import DATA
from tests.programs import Server, answer, eventually, kbdaq

BEAM = "A1-20261225-002152.mcap"
ISSUED = 0.9349668440479473  # by commit f0555ca, before the beam's strength was amended


def rewrite(path, change):
    """As another release would have written it."""
    entry = json.loads(path.read_text("utf-8"))
    change(entry)
    path.write_text(json.dumps(entry), "utf-8")


def test_a_report_of_either_release_is_held_against_the_beam_as_it_was(tmp_path):
    folder = shutil.copytree(DATA / "data-folder-1", tmp_path / "data")
    old, new = (folder / "reports" / f"report-2026-{n}-rev1.issue.json" for n in ("001", "002"))
    kbdaq(
        "report", folder / BEAM, "--out", tmp_path / "new.pdf", "--lab", folder / "lab.toml", "--issue",
        "--by", "Signatory A", "--customer", "Customer A", "--number", "2026-002",
    )  # fmt: skip
    cracked = answer("analyze", folder / BEAM)["first_crack"]["load_kN"]
    with Server("open", "--data", folder) as server:

        def differences():
            eventually(lambda: not server.http.get("api/reports").json()["checking"])
            reports = server.http.get("api/reports").json()["reports"]
            return {report["number"]: report["read_differently"] for report in reports}

        assert differences() == {"2026-001": [], "2026-002": []}
        kbdaq("amend", folder / BEAM, "--strength", "20 MPa", "--first-crack", "none")
        assert differences() == {"2026-001": [], "2026-002": []}
        rewrite(old, lambda entry: entry.update(mean=0.9))
        rewrite(new, lambda entry: entry["beams"][0]["reading"].update(first_crack_kN=6.0))
        assert differences() == {
            "2026-001": [f"A1: k_b 0.900 as issued, {ISSUED:.3f} now"],
            "2026-002": [f"A1: first crack 6.00 kN as issued, {cracked:.2f} kN now"],
        }


@pytest.mark.parametrize(
    ("now", "said"),
    [
        ({"kb": 1.0041, "peak_kN": 100.5}, []),
        ({"kb": 1.0051}, ["B: k_b 1.004 as issued, 1.005 now"]),
        ({"kb": 1.001}, ["B: k_b 1.004 as issued, 1.001 now"]),
        ({"kb": None, "counts": False}, ["B: k_b 1.004 as issued, none now"]),
        ({"counts": False}, ["B: is now left out of the mean"]),
        ({"failure_kN": 99.0}, ["B: failure none as issued, 99.00 kN now"]),
    ],
)
def test_what_counts_as_another_reading(now, said):
    then = BeamReading(kb=1.004, counts=True, first_crack_kN=20, peak_kN=100, failure_kN=None)
    assert list(of_beam("B", then, then.model_copy(update=now))) == said
