"""The list of tests."""

import json
import os
import shutil
import sys

import pytest

from daq.errors import InputError
from daq.files.setup import Setup
from daq.laboratory import past_tests, reports
from daq.laboratory.folder import DataFolder
from daq.laboratory.listing import Listing, Query
from daq.laboratory.summary import summarise
from daq.progress import unheard
from daq.results.amend import Amendment, amend
from daq.station.virtual import simulate
from tests.beams import QUICK, setup_for
from tests.programs import answer


def filled(folder, read=None):
    listing = Listing(folder)
    listing.look(None)
    while listing.unread():
        if due := listing.next_to_read():
            listing.put([(*due, summarise(due[0].path))])
            read is None or read.append(due[0].path.name)
    return listing


def beams(listing, **query):
    return [test.get("specimen") or test["file"] for test in listing.page(Query(**query))["tests"]]


def test_it_shows_every_file_before_any_has_been_read(folder):
    (listing := Listing(folder)).look(None)
    page = listing.page(Query())
    assert ({test["file"] for test in page["tests"]}, page["unread"]) == (
        {"A-2.mcap", "A-10.mcap", "B-1.mcap"},
        3,
    )


def test_it_pages_sorts_and_filters(folder):
    listing, by_name = filled(folder), {"sort": "specimen", "rising": True}
    assert beams(listing, **by_name) == ["A-2", "A-10", "B-1"]
    assert beams(listing, **by_name, start=1, count=1) == ["A-10"]
    assert beams(listing, sort="specimen", series="A (simulated)") == ["A-10", "A-2"]
    assert beams(listing, search="QUICK b-1") == ["B-1"]
    values = [test["kb"] for test in listing.page(Query(sort="kb"))["tests"]]
    assert values == sorted(values, reverse=True)


def test_only_what_has_changed_is_read_again(folder, tmp_path):
    filled(folder)
    copy, read = DataFolder(shutil.copytree(folder.path, tmp_path / "copy", copy_function=shutil.copy)), []
    copy.recording("B-1.mcap").rename(copy.path / "renamed.mcap")
    amend(copy.recording("A-2.mcap"), Amendment(excluded="dropped"))
    listing = filled(copy, read)
    assert read == ["A-2.mcap"]
    assert beams(listing, search="dropped") == ["A-2"]
    assert beams(listing, search="renamed") == ["B-1"]


def test_an_amendment_shows_at_the_next_look_at_its_page(folder):
    listing = filled(folder)
    amend(folder.recording("A-2.mcap"), Amendment(excluded="dropped"))
    assert listing.page(Query())["unread"] == 1


def test_a_damaged_cache_is_made_again(folder):
    before = filled(folder).page(Query())
    (folder.cache / "tests.sqlite").write_bytes(b"no database" * 100)
    assert filled(folder).page(Query()) == before
    filled(folder, read := [])
    assert read == []


def test_stray_files_hide_no_test(folder):
    for name in ("._A-2.mcap", "~$x.mcap", "empty.mcap"):
        (folder.path / name).touch()
    (folder.path / "folder.mcap").mkdir()
    odd = [os.fsdecode(b"pr\xfcf.mcap")] if sys.platform == "linux" else []
    for name in odd:
        shutil.copy(folder.recording("B-1.mcap"), folder.path / name)
    page = json.loads(json.dumps(filled(folder).page(Query()), ensure_ascii=False).encode())
    assert sorted(test["file"] for test in page["tests"] if test.get("error")) == [
        "empty.mcap",
        *(["pr?f.mcap"] if odd else []),
    ]
    assert page["total"] == 4 + len(odd)


def test_a_test_is_set_aside_and_brought_back_untouched(folder):
    before = (path := folder.recording("A-2.mcap")).read_bytes()
    past_tests.set_aside(path, "a trial")
    assert (beams(filled(folder), search="A-"), beams(filled(folder), shelf="aside")) == (["A-10"], ["A-2"])
    assert answer("series", folder.path)["count"] == 2
    past_tests.bring_back(path)
    assert (filled(folder).page(Query())["total"], path.read_bytes()) == (3, before)


def test_a_drill_is_in_no_series_wherever_it_lies(folder):
    usual = setup_for(method=QUICK)
    drill = Setup.for_test(usual.specimen, usual.method, usual.rig, seed=1, drill={"title": "A drill"})
    simulate(drill, folder.path / "drill.mcap")
    assert (filled(folder).page(Query())["total"], beams(filled(folder), shelf="drills")) == (3, ["G2-25-1"])
    with pytest.raises(InputError, match="is a drill"):
        reports.statistics(folder, reports.Chosen(files=["A-2.mcap", "drill.mcap"]), unheard)
