"""A short run of the service's campaign, and proof that its rules notice what they are there for."""

import dataclasses
import json
import shutil
import sys

import pytest

from tests.conftest import program

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="fills the disk in a way that only Linux has")


@pytest.mark.long
def test_twelve_people_and_each_mishap(tmp_path):
    from tests.bench.service import campaign, rules

    program("pdftotext", package="poppler-utils")
    seen = campaign.run(tmp_path / "data", seed=1, mishaps=len(campaign.MISHAPS))
    assert campaign.breaches(seen) == {}
    assert all(seen.of(kind) for kind in campaign.KINDS)

    upload = next(act for act in seen.of("upload") if "file" in act.reply)
    seen.acts += [
        seen.of("lab")[0],
        dataclasses.replace(upload, facts={"peak": 1}),
        dataclasses.replace(seen.of("amend")[0], mark="<lost>"),
    ]
    entry = next((seen.data / "reports").glob("*.issue.json"))
    shutil.copy(entry, entry.with_name("twin.issue.json"))
    report = next(
        one for one in seen.register["reports"] if one["file"] == json.loads(entry.read_bytes())["file"]
    )
    report["changed"] = [] if report["changed"] else [report["beams"][0]["specimen"]]
    assert campaign.breaches(seen).keys() == {
        rule.__name__
        for rule in (
            rules.no_save_undoes_another,
            rules.an_upload_is_its_senders_log,
            rules.an_amendment_is_there_once_and_says_what_it_replaces,
            rules.a_number_belongs_to_one_report,
            rules.a_report_holds_what_its_checksum_says,
        )
    }
