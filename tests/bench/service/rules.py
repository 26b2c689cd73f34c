"""What must hold after the campaign. Each rule yields its breaches, and reads the files, not the service."""

import functools
import hashlib
import json
import re
import tomllib
from collections import Counter
from itertools import pairwise

import pytest
from mcap.reader import NonSeekingReader

import daq
from tests.bench.service.station import BEAMS
from tests.report.test_report import text_of

KILLS = ("front_killed", "all_killed")
ON_DISK = 1.0  # s that an event of a running test may take to reach its file


class Evidence:
    def __init__(self, station, acts, listed, register):
        self.station, self.data, self.acts = station, station.data, acts
        self.listed, self.register = listed, register
        self.recording = functools.cache(lambda name: daq.open_recording(self.data / name))

    def of(self, kind, outcome="done"):
        return [act for act in self.acts if (act.kind, act.outcome) == (kind, outcome)]

    def events(self, name, kind):
        return [event["data"] for event in self.recording(name).events if event["kind"] == kind]


def every_request_gets_a_clear_answer(seen):
    for act in seen.acts:
        killed = seen.station.troubled(act.began - 1, act.ended, *KILLS, "workers_killed")
        if act.outcome == "unknown" and not killed:
            yield f"{act.kind}: {act.reply}"
        if act.outcome == "refused" and not (act.reply.get("message") or act.reply.get("detail")):
            yield f"{act.kind}: refused without a word"


def no_save_undoes_another(seen):
    """No two saves were made from the same version, and the file holds the last."""
    lab = tomllib.loads((seen.data / "lab.toml").read_text("utf-8"))["contact"]
    beam = tomllib.loads((seen.data / "specimens" / "Shared.toml").read_text("utf-8"))["details"]["notes"]
    for kind, text in (("lab", lab), ("beam", beam)):
        counts, (last, mark) = [act.facts["count"] for act in seen.of(kind)], text.split(" ", 1)
        if len(set(counts)) < len(counts) or int(last) < max(counts):
            yield f"{kind}: the saves {sorted(counts)} were taken, and the file has {last}"
        if any(act.mark == mark for act in seen.of(kind, "refused")):
            yield f"{kind}: has {mark}, which was refused"


def an_upload_is_its_senders_log(seen):
    kept = [act for act in seen.of("upload") if "file" in act.reply]
    for act in kept:
        peak = seen.recording(act.reply["file"]).columns["load_kN"].max()
        if peak != pytest.approx(act.facts["peak"], abs=1e-4):
            yield f"{act.reply['file']}: has the peak {peak}, not {act.facts['peak']}"
    if len(files := list(seen.data.glob("log-*.mcap"))) > len(kept) + len(seen.of("upload", "unknown")):
        yield f"{len(kept)} uploads became {len(files)} recordings"


def an_amendment_is_there_once_and_says_what_it_replaces(seen):
    for name in BEAMS:
        amendments = seen.events(name, "amend")
        marks = [amendment["by"] for amendment in amendments]
        for outcome, allowed in (("done", {1}), ("refused", {0}), ("unknown", {0, 1})):
            for act in (act for act in seen.of("amend", outcome) if act.facts["file"] == name):
                if marks.count(act.mark) not in allowed:
                    yield f"{name}: has {act.mark}, which was {outcome}, {marks.count(act.mark)} times"
                elif act.mark in marks and act.facts["version"] not in (None, str(marks.index(act.mark))):
                    yield f"{name}: took {act.mark} from an old form"
        for earlier, later in pairwise(amendments):
            if later["strength_before"] != earlier["strength"]:
                yield f"{name}: {later['by']} has the wrong 'in place of'"


def a_finished_recording_stays_whole(seen):
    """As the format's own library reads it."""
    for path in (*(seen.data / name for name in BEAMS), *seen.data.glob("log-*.mcap")):
        with path.open("rb") as file:
            try:
                list(NonSeekingReader(file, validate_crcs=True).iter_messages(log_time_order=False))
            except Exception as error:
                yield f"{path.name}: {error!r}"
        if damage := seen.recording(path.name).result.get("damage"):
            yield damage


def a_number_belongs_to_one_report(seen):
    entries = [json.loads(path.read_bytes()) for path in (seen.data / "reports").glob("*.issue.json")]
    for what, counts in (
        ("number", Counter((entry["number"], entry["revision"]) for entry in entries)),
        ("order", Counter(entry["customer"] for entry in entries)),
    ):
        yield from (f"two reports have the {what} {key}" for key, count in counts.items() if count > 1)
    if strays := {path.name for path in (seen.data / "reports").glob("*.pdf")} ^ {e["file"] for e in entries}:
        yield f"a report and its entry do not both exist: {strays}"
    issued = {entry["customer"] for entry in entries}
    yield from (f"{act.mark} is lost" for act in seen.of("issue") if act.mark not in issued)
    yield from (f"{act.mark} was refused" for act in seen.of("issue", "refused") if act.mark in issued)


def a_report_holds_what_its_checksum_says(seen):
    """With every amendment of the file whose checksum it prints, and marked if a later one came."""
    for report in seen.register["reports"]:
        pdf = seen.data / "reports" / report["file"]
        if hashlib.sha256(pdf.read_bytes()).hexdigest() != report["sha256"]:
            yield f"{pdf.name}: has been changed"
        text = re.sub(r"\s", "", text_of(pdf))
        for beam in report["beams"]:
            marks = [amendment["by"] for amendment in seen.events(beam["file"], "amend")]
            printed = [mark for mark in marks if mark.replace(" ", "") in text]
            now = hashlib.sha256((seen.data / beam["file"]).read_bytes()).hexdigest()
            if printed != marks[: len(printed)]:
                yield f"{pdf.name}: skips an amendment of {beam['file']}"
            if not (printed == marks) == (now in text) == (beam["specimen"] not in report["changed"]):
                yield f"{pdf.name}: its amendments, checksum and mark disagree on {beam['file']}"


def a_command_acts_once_and_a_stop_stops(seen):
    for act in (*seen.of("note"), *seen.of("stop")):
        mishaps = ("control_killed", "all_killed", "disk_full")
        if act.facts["file"] and not seen.station.troubled(
            act.began - ON_DISK, act.ended + ON_DISK, *mishaps
        ):
            names = [path.name for path in seen.data.glob(f"{act.facts['file'][:-5]}*.mcap")]
            counts = [json.dumps(seen.events(name, "input")).count(act.mark) for name in names]
            if max(counts) != 1:
                yield f"{act.facts['file']}: has the {act.kind} {act.mark} {counts} times"
    for act in seen.of("stop", "refused"):
        if not seen.station.troubled(act.began - ON_DISK, act.ended, *KILLS, "control_killed", "disk_full"):
            yield f"a stop was refused: {act.reply}"


def the_list_is_the_folder(seen):
    files = {path.name for path in seen.data.glob("*.mcap")}
    begun = {act.reply["file"] for act in seen.of("begin")}
    if lost := begun - files:
        yield f"tests have vanished: {lost}"
    if odd := files ^ set(seen.listed):
        yield f"the list and the folder differ in {odd}"


def only_a_mishap_leaves_a_traceback(seen):
    foreseen = ("worker process has died", "File too large", "Broken pipe")
    yield from (text for text in seen.station.tracebacks if not any(cause in text for cause in foreseen))


RULES = (
    every_request_gets_a_clear_answer,
    no_save_undoes_another,
    an_upload_is_its_senders_log,
    an_amendment_is_there_once_and_says_what_it_replaces,
    a_finished_recording_stays_whole,
    a_number_belongs_to_one_report,
    a_report_holds_what_its_checksum_says,
    a_command_acts_once_and_a_stop_stops,
    the_list_is_the_folder,
    only_a_mishap_leaves_a_traceback,
)
