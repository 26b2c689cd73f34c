"""From recordings to an issued report, on the command line."""

import csv
import html
import json
import re
import shutil
import statistics
from dataclasses import replace

import pytest
from PIL import Image

import daq
from daq.analysis.evaluation import evaluate_recording
from daq.events.event import Amended
from daq.files.specimen import Specimen
from daq.files.unit_systems import System
from daq.logs.importer import Options
from daq.logs.opening import open_any
from daq.recording.writer import save
from daq.report.build import write_report
from daq.report.departures import departures
from daq.results.amend import Amendment, amend
from daq.results.narration import history, narrate
from daq.server.shown.replay import Replay, prepare
from tests.beams import QUICK, by_hand, method_of, simulated
from tests.logs.test_forms import lines
from tests.programs import answer, kbdaq
from tests.report.test_report import text_of

SI_UNITS = re.compile(r"\b(mm|kN|MPa|GPa)\b")
LAB = """name = "Beam Laboratory"
address = ["1 Test Road", "Springfield"]
logo = "logo.png"
signatories = ["The Engineer, Head of testing"]
"""


@pytest.fixture(scope="module")
def tested(tmp_path_factory):
    folder, source = tmp_path_factory.mktemp("beams"), Specimen.load("G2-25-1").source
    for n in (1, 2, 3):
        details = {"cast": f"2020-03-0{n}", "received": "2020-03-20", "notes": "kept at 200 mm"}
        specimen = Specimen.build(source | {"id": f"A-{n}", "details": details}, "s")
        simulated(folder, specimen, QUICK, seed=n).path.rename(folder / f"A-{n}.mcap")
    return folder


@pytest.fixture
def beams(tested, tmp_path):
    return shutil.copytree(tested, tmp_path / "beams")


def test_a_us_report_converts_our_quantities_and_none_of_the_users(beams):
    typed = 'cycle 2", 30 kN'
    change = Amendment(excluded=typed, why=typed, by=typed, first_crack="35.586 kN", strength="41.4 MPa")
    amend(beams / "A-1.mcap", change)
    write_report(sorted(beams.glob("*.mcap"))[:2], beams / "r.html", units=System.US)
    page = html.unescape(re.sub(r'src="[^"]*"', "", (beams / "r.html").read_text("utf-8")))
    assert f'Reason: "{typed}"' in page and f"Excluded from its series: {typed}." in page
    assert "first crack at 8.00 kip" in page and "strength 6.00 ksi" in page
    assert not SI_UNITS.search(page.replace(typed, "").replace("kept at 200 mm", ""))


def test_series(beams):
    amend(beams / "A-3.mcap", Amendment(excluded="dropped"))
    found = answer("series", beams, "--within", "0,5%")
    values = [evaluate_recording(beams / f"A-{n}.mcap").result()["kb"]["value"] for n in (1, 2)]
    half = 12.706 * statistics.stdev(values) / 2**0.5
    assert (found["count"], [beam["counts"] for beam in found["beams"]]) == (2, [True, True, False])
    assert found["interval"] == pytest.approx(
        [statistics.mean(values) + sign * half for sign in (-1, 1)], abs=1e-4
    )
    assert f"{found['more_beams']} more beam" in kbdaq("series", beams, "--within", "0.5 %").stdout
    assert 'Write it like "10 %"' in kbdaq("series", beams, "--within", "10", status=2).stderr

    (beams / "log.csv").write_text("\n".join(lines()))
    opened = open_any(beams / "log.csv", Options(Specimen.load("G2-25-1")))
    save(beams / "real.mcap", opened.setup, opened.entries())
    assert "Simulated and real beams cannot be one series" in kbdaq("series", beams, status=2).stderr
    write_report([beams / "real.mcap", beams / "A-1.mcap"], beams / "r.html")
    mixed = (beams / "r.html").read_text("utf-8")
    assert "simulated and real data" in mixed and "Cannot be judged for G2-25-1" in mixed
    assert "None is on record: the data is from a log" in mixed


def test_an_amendment_shows_its_effect_and_records_who_when_and_why(beams):
    path = beams / "A-1.mcap"
    before = path.read_bytes()
    assert "Nothing was written" in kbdaq("amend", path, "--microscope", "0.81 mm", "--dry-run").stdout
    assert path.read_bytes() == before
    done = kbdaq("amend", path, "--microscope", "0.81 mm", "--by", "The Engineer", "--why", "misread")
    assert "far from 0.810 mm" in done.stderr and "drops out of its series" in done.stdout
    assert re.fullmatch(
        r'Amended on \d{4}-\d\d-\d\d \d\d:\d\d by "The Engineer": '
        r'microscope at crack1 0.810 mm, in place of 0.\d+ mm. Reason: "misread". '
        r"k_b goes from 0.9\d\d to none. .*",
        *history(evaluate_recording(path)),
    )
    assert any(line["text"].endswith("(corrected later)") for line in narrate(evaluate_recording(path)))


def test_the_wrong_specimen_is_corrected_and_leaves_a_trace(beams):
    path, right = beams / "A-1.mcap", Specimen.load("G3-25")
    amend(path, Amendment(strength="30 MPa"))
    kbdaq("import", beams / "A-2.mcap", "--specimen", "G3-25", "--out", beams / "copy.mcap")
    result = answer("amend", path, "--specimen", "G3-25")
    kb = result["kb"]
    assert (result["specimen"], kb["value"]) == (
        "G3-25",
        pytest.approx(by_hand(right, 1e3 * kb["load_kN"], 0.71)),
    )
    assert daq.open_recording(path).result["kb"] == kb
    for file, was in ((path, "A-1"), (beams / "copy.mcap", "A-2")):
        evaluation = evaluate_recording(file)
        assert evaluation.setup.specimen.id == "G3-25" and evaluation.of_type(Amended)[-1].entered
        assert f'specimen "G3-25", in place of "{was}"' in history(evaluation)[-1]
    assert "has that specimen already" in kbdaq("amend", path, "--specimen", "G3-25", status=2).stderr
    (scratch := path.with_name("scratch")).mkdir()
    replay = Replay(prepare(path, scratch, False))
    assert replay.state()["specimen"] == "G3-25"
    replay.close()


def test_an_issued_report_has_every_item_is_kept_and_is_replaced(beams, tmp_path):
    (lab := tmp_path / "lab.toml").write_text(LAB)
    order = [
        "report",
        beams,
        "--lab",
        lab,
        "--out",
        tmp_path / "r.pdf",
        "--issue",
        "--by",
        "The Engineer",
        "--number",
        "R/7",
    ]
    assert "needs its customer" in kbdaq(*order, status=2).stderr
    order += ["--customer", "Bar Works, 2 Mill Lane"]
    assert "logo.png is not a picture" in kbdaq(*order, status=2).stderr
    Image.new("RGBA", (300, 100), "blue").save(tmp_path / "logo.png")
    first = tmp_path / "reports" / answer(*order)["issued"]["file"]
    issued, pages = first.read_bytes(), text_of(first).split("\f")[:-1]
    assert issued == (tmp_path / "r.pdf").read_bytes()
    for item in (
        "Beam Laboratory", "1 Test Road · Springfield", "Bar Works, 2 Mill Lane",
        "Mean kb = 0.9", "3 beams: concrete",
        "Cast 2020-03-01 to 2020-03-03; received 2020-03-20; tested 20", "Report R/7, revision 1, issued 20",
        "relate only to the items tested", "Authorised by The Engineer, Head of testing", "Source:",
    ):  # fmt: skip
        assert item in " ".join(pages[0].split())
    for number, page in enumerate(pages, 1):
        assert "Report R/7, revision 1" in page and f"Page {number} of {len(pages)}" in page
    assert "End of the report" in pages[-1] and "conform" not in "".join(pages)

    assert "Say why it is replaced" in kbdaq(*order, status=2).stderr
    other = simulated(tmp_path, "G3-25", QUICK).path
    assert "is of other tests" in kbdaq("report", other, *order[2:], "--why", "typo", status=2).stderr
    assert (
        "issued report, which is never overwritten"
        in kbdaq("report", beams / "A-1.mcap", "--out", first, status=2).stderr
    )
    kbdaq(*order, "--why", "now in US units", "--units", "us")
    second = " ".join(text_of(tmp_path / "r.pdf").split())
    assert re.search(r"Replaces Report R/7, revision 1, of [\d-]+\. Reason: now in US units", second)
    assert first.read_bytes() == issued and b"/MediaBox[0 0 612 792]" in (
        tmp_path / "r.pdf"
    ).read_bytes().replace(b"x [", b"x[")
    assert second.count("kept at 200 mm") == 3 and not SI_UNITS.search(second.replace("kept at 200 mm", ""))
    write_report([beams / "A-1.mcap"], tmp_path / "r.html", units=System.US)
    second = " ".join(
        re.sub("</?sub>", "", (tmp_path / "r.html").read_text("utf-8")).replace("</td>", " ").split()
    )
    second = re.sub("<td[^>]*>", "", second)
    *numbers, kb = re.search(
        r"([\d.]+) × (\d+) / \(2 × ([\d.]+) × ([\d.]+) × ([\d.]+)\) ([\d.]+)", second
    ).groups()
    width, modulus, stress, beta, distance = map(float, numbers)
    assert (width, width * modulus / (2 * stress * beta * distance)) == pytest.approx(
        (0.71 / 25.4, float(kb)), rel=1.5e-3
    )
    n, moment, arm, inertia, stress = map(
        float, re.search(r"Icr ([\d.]+) × ([\d.]+) × ([\d.]+) / ([\d.]+) ([\d.]+) ksi", second).groups()
    )
    assert n * moment * arm / inertia == pytest.approx(stress, rel=1e-3)


def test_us_units_on_the_command_line_leave_json_alone(beams):
    path = beams / "A-1.mcap"
    for command in (("plan", "G2-15"), ("analyze", path)):
        assert not SI_UNITS.search(text := kbdaq(*command, "--units", "us").stdout) and "kip" in text
    assert answer("analyze", path, "--units", "US") == json.loads(json.dumps(daq.open_recording(path).result))
    kbdaq("export", path, "--units", "us", "--out", beams / "a.csv")
    with (beams / "a.csv").open() as file:
        rows = list(csv.DictReader(file))
    si = daq.open_recording(path).columns
    assert not [name for name in rows[0] if re.search("_(mm|kN|kNm|MPa)$", name)]
    for name, other, size in (
        ("load_kip", "load_kN", 4.448222),
        ("stroke_in", "stroke_mm", 25.4),
        ("moment_kipft", "moment_kNm", 1.355818),
        ("bar_stress_ksi", "bar_stress_MPa", 6.894757),
    ):
        assert float(rows[500][name]) * size == pytest.approx(si[other][500], rel=1e-6)


def test_a_long_hold_is_a_departure(tmp_path):
    steps = (
        {"control": "load", "rate": "150 kN/min", "until": "20 kN"},
        {"control": "hold", "duration": "130 s", "ask": ["confirm"]},
    )
    tested = simulated(tmp_path, method=method_of(*steps), rate="10 Hz")
    result = tested.evaluation.conclusion()
    (hold,) = result.holds
    assert not [line for line in departures(tested.evaluation, result) if "lasted" in line]
    late = replace(result, holds=(replace(hold, duration_s=81 * 60, set_s=180),))
    assert 'Step "s1" lasted 81 min in place of 3 min.' in departures(tested.evaluation, late)


def test_another_beam_than_the_methods_is_a_departure(aci_test):
    assert departures(aci_test.evaluation, aci_test.evaluation.conclusion()) == []
    other = Amended(0.0, "today", specimen=Specimen.load("N2-5").source)
    evaluation = evaluate_recording(aci_test.path, more=[other])
    assert departures(evaluation, evaluation.conclusion())[:3] == [
        "The beam's height is 300 mm in place of 360 mm.",
        "The beam's span is 2700 mm in place of 1520 mm.",
        "The beam was in four-point bending, in place of three-point.",
    ]
