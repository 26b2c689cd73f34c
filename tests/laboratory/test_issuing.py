"""An issued report is of its recordings as they were, and has a number of its own, whatever else happens."""

import datetime
import hashlib
import os
import sys
import threading

import pytest

from daq.errors import InputError
from daq.laboratory import issuing, past_tests, reports
from daq.laboratory.register import Register
from daq.progress import unheard
from daq.recording.writer import Writer
from daq.results.amend import Amendment, amend
from tests.beams import setup_for
from tests.laboratory.test_listing import filled
from tests.report.test_report import text_of

YEAR = datetime.date.today().year


class Crash(BaseException):
    pass


def crash(*_):
    raise Crash


def issue(folder, name="A-2.mcap", progress=unheard, **order):
    order = reports.Order(files=[name], customer="Bar Works", by="The Engineer", **order)
    return reports.issue(folder, order, progress)


def register(folder):
    return Register(folder.path).as_it_stands(filled(folder).known(), {})


def test_an_amendment_during_the_issue_comes_after_it_and_is_marked(folder):
    path = folder.recording("A-2.mcap")
    before = hashlib.sha256(path.read_bytes()).hexdigest()
    amending = threading.Thread(target=amend, args=(path, Amendment(strength="44.4 MPa")))

    def meanwhile(doing, share):
        if doing == "Setting the report":
            amending.start()
            amending.join(1)

    text = text_of(folder.path / "reports" / issue(folder, progress=meanwhile)["file"])
    amending.join()
    assert (before in text, "44.4 MPa" in text) == (True, False)
    assert register(folder)["reports"][0]["changed"] == ["A-2"]


def test_figures_that_have_changed_since_they_were_shown_are_not_issued(folder):
    shown = reports.statistics(folder, reports.Chosen(files=["A-2.mcap"]), unheard)["version"]
    amend(folder.recording("A-2.mcap"), Amendment(strength="44.4 MPa"))
    with pytest.raises(InputError, match="has just been amended"):
        issue(folder, shown=shown)


def test_a_recording_is_followed_under_another_name(folder):
    issue(folder)
    renamed = folder.recording("A-2.mcap").rename(folder.path / "renamed.mcap")
    folder.recording("B-1.mcap").rename(folder.path / "A-2.mcap")
    assert [register(folder)["reports"][0][key] for key in ("changed", "missing")] == [[], []]
    amend(renamed, Amendment(excluded="dropped"))
    assert register(folder)["reports"][0]["changed"] == ["A-2"]
    renamed.unlink()
    assert register(folder)["reports"][0]["missing"] == ["A-2"]


@pytest.mark.parametrize(
    ("owner", "step", "numbers"), [(issuing, "save_text", [1]), (Register, "complete", [2, 1])]
)
def test_a_crash_gives_no_number_to_two_reports(folder, monkeypatch, owner, step, numbers):
    with monkeypatch.context() as patch:
        patch.setattr(owner, step, crash)
        with pytest.raises(Crash):
            issue(folder)
    assert not list(folder.path.glob("reports/*.pdf"))
    issue(folder, "B-1.mcap")
    found = register(folder)["reports"]
    assert [report["number"] for report in found] == [f"{YEAR}-{number:03d}" for number in numbers]
    assert {path.name for path in folder.path.glob("reports/*.pdf*")} == {report["file"] for report in found}
    for report in found:
        assert report["beams"][0]["specimen"] in text_of(Register(folder.path).as_issued(report["file"]))


def test_a_report_that_has_lost_its_entry_keeps_its_number(folder):
    number = issue(folder)["number"]
    next(folder.path.glob("reports/*.issue.json")).write_text("{")
    assert "Restore it from a backup" in register(folder)["problems"][0]
    assert register(folder)["next_number"] == f"{YEAR}-002"
    with pytest.raises(InputError, match="no whole entry"):
        issue(folder, "B-1.mcap", number=number)


def test_no_report_is_issued_of_a_running_test_or_one_that_is_set_aside(folder):
    running = Writer(folder.path / "running.mcap", setup_for())
    try:
        with pytest.raises(InputError, match=r"running\.mcap.*(running|open|recorded)"):
            issue(folder, "running.mcap")
    finally:
        running.close()
    past_tests.set_aside(folder.recording("A-2.mcap"), "a trial")
    with pytest.raises(InputError, match="set aside"):
        issue(folder)
    assert register(folder)["reports"] == []


def test_stray_files_hide_no_report(folder):
    issue(folder)
    (folder.path / "reports" / "._x.issue.json").write_bytes(b"\0\5\26\7\xff")
    (folder.path / "reports" / "folder.issue.json").mkdir()
    assert (len(register(folder)["reports"]), register(folder)["problems"]) == (1, [])
    if sys.platform == "linux":
        (folder.path / "reports" / os.fsdecode(b"pr\xfcf.issue.json")).write_text("[]")
        assert (len(register(folder)["reports"]), "pr?f" in register(folder)["problems"][0]) == (1, True)
