"""A camera's cracks as gauges: on widths with a known k_b, laid over a simulated test's load."""

import json
from dataclasses import replace

import numpy as np
import pytest

from daq import open_recording
from daq.analysis.evaluation import evaluate, evaluate_recording
from daq.analysis.k_b.uncertainty import budget
from daq.analysis.types.kb import CameraKb
from daq.errors import InputError
from daq.events import codec
from daq.events.camera import KeyPicture, Occasion, PictureMeasured, ReferenceTaken, SeenCrack
from daq.files.conditions import criterion
from daq.files.specimen import Specimen
from daq.mechanics.section import Section
from daq.recording.reader import Reader
from daq.recording.writer import save
from daq.results.amend import Amendment, amend
from daq.results.joining import joined
from tests.beams import by_hand, simulated

BEAM = Specimen.load("G2-25-1")
HALF_SPAN = 760.0


def pictures(test, cracks, every=2.0, noise=0.006, change=lambda time, number, width: width, late=False):
    """`cracks` are offsets with their k_b. Each opens in proportion to the load from the first crack on."""
    time, load, _ = np.array(test.history).T
    random, events = np.random.default_rng(1), [ReferenceTaken(2.0, 2.0, "0.jpg", (-400, 400), late)]
    for at in np.arange(4.0, test.result["failure"]["time_s"], every).tolist():
        force, seen = float(np.interp(at, time, load)), []
        for number, (offset, kb) in enumerate(cracks if at > test.result["first_crack"]["time_s"] else (), 1):
            width = kb / by_hand(BEAM, force * (1 - abs(offset) / HALF_SPAN), 1.0)
            width = change(at, number, width + random.normal(0, noise))
            seen.append(SeenCrack(number, offset, width, None, 0.008))
        events.append(PictureMeasured(at, at, f"{at}.jpg", tuple(seen), None, 0.006))
    return events


def entries_with(test, events):
    with Reader(test.path) as reader:
        yield from joined(reader, events)


def result_with(test, events, at=None):
    return evaluate(test.evaluation.setup, lambda: entries_with(test, events)).result(at)


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    return simulated(tmp_path_factory.mktemp("sound"), rate="10 Hz")


def test_the_moment_150_mm_from_midspan_of_the_aci_beam_is_a_fifth_less():
    section = Section.of(BEAM)
    assert section.moment_at(60e3, -150) / section.moment(60e3) == pytest.approx(0.803, abs=0.001)
    four_point = Section.of(Specimen.load("B1"))
    inside = four_point.span / 2 - four_point.shear_span - 1
    assert four_point.arm_at(inside) == four_point.shear_span / 2 > four_point.arm_at(inside + 50)


def test_each_crack_has_its_own_kb_and_the_lvdt_stays_the_methods_gauge(sound):
    result = result_with(sound, pictures(sound, [(3.0, 0.97), (150.0, 0.9), (-300.0, 1.1)]))
    found = [result["kb_by_gauge"][f"camera{n}"] for n in (1, 2, 3)]
    assert [kb["value"] for kb in found] == pytest.approx([0.97, 0.9, 1.1], rel=0.006)
    assert [kb["flags"] for kb in found] == [["from_camera"]] * 3
    assert (result["kb"], result["headline"]) == (sound.result["kb"], sound.result["headline"])
    assert all(0.05 < crack["expanded"] < 0.1 for crack in result["camera"]["cracks"])
    pattern = result["camera"]["pattern"]
    widths = list(pattern["widths_mm"].values())
    assert (pattern["widest"], pattern["spacing_mm"]) == ("camera1", 225.0)
    assert pattern["widest_mm"] == pytest.approx(0.71, abs=0.03)
    assert pattern["characteristic_width_mm"] == pytest.approx(
        np.mean(widths) + 1.28 * np.std(widths, ddof=1)
    )


def test_a_load_level_gives_each_crack_its_kb_too(sound):
    result = result_with(sound, pictures(sound, [(150.0, 0.9)], noise=0), criterion("0.3 Mn"))
    assert result["kb_by_gauge"]["camera1"]["value"] == pytest.approx(0.9, rel=0.005)


def test_the_target_is_confirmed_over_several_pictures(sound):
    hold = next(step["start_s"] for step in sound.result["steps"] if step["name"] == "hold")
    events = pictures(sound, [(150.0, 0.9)], change=lambda at, _, width: 0.9 if 0 < at - hold <= 4 else width)
    assert result_with(sound, events)["kb_by_gauge"]["camera1"]["value"] == pytest.approx(0.9, rel=0.006)


def dated_late(events, lag):
    return [replace(event, time=event.time + lag, at=event.at + lag) for event in events]


def timing_share(result, test):
    """Of the standard uncertainty of camera1's k_b."""
    analyzer = test.evaluation.analyzer
    parts = budget(analyzer, analyzer.section, CameraKb(**result["kb_by_gauge"]["camera1"])).budget
    return next(part.effect for part in parts if part.source == "pictures' times")


@pytest.mark.parametrize("lag", [-3.0, 0.0, 0.4, 2.0, 6.0])
def test_the_first_crack_shows_a_delay_and_its_bias_is_in_the_uncertainty(sound, lag):
    result = result_with(sound, dated_late(pictures(sound, [(150.0, 0.9)], every=1, noise=0), lag))
    kb, (least, most) = result["kb_by_gauge"]["camera1"], result["camera"]["late_s"]
    assert least <= lag <= most < least + 2
    assert abs(kb["value"] - 0.9) <= 2 * timing_share(result, sound)
    if abs(lag) >= 2:
        assert "camera_timing" in kb["flags"]
        assert timing_share(result, sound) == pytest.approx(abs(kb["value"] - 0.9), rel=0.35)
    elif lag == 0:
        assert kb["flags"] == ["from_camera"]


def test_times_that_the_record_cannot_check_are_flagged(sound):
    cracked = sound.result["first_crack"]["time_s"]
    for events in (
        dated_late(pictures(sound, [(150.0, 0.9)]), 30.0),
        pictures(sound, [(150.0, 0.9)], change=lambda at, _, width: min(width, 0.03 + 0.01 * (at - cracked))),
    ):
        result = result_with(sound, events)
        assert "camera_timing" in result["kb_by_gauge"]["camera1"]["flags"]
        assert result["camera"]["late_s"] is None and timing_share(result, sound) > 0


def test_sparse_pictures_and_a_late_reference_are_flagged(sound):
    kb = result_with(sound, pictures(sound, [(150.0, 0.9)], every=200, late=True))["kb_by_gauge"]["camera1"]
    assert kb["flags"] == ["from_camera", "data_gap", "camera_late", "camera_timing"]


@pytest.mark.parametrize(("share", "apart"), [(1.0, False), (0.8, True)])
def test_the_camera_checks_the_lvdt(sound, share, apart):
    time, _, true = np.array(sound.history).T
    events = pictures(sound, [(0.0, 1.0)], change=lambda at, *_: share * float(np.interp(at, time, true)))
    result = result_with(sound, events)
    assert ("camera_disagrees" in result["flags"]) == apart
    assert (result["camera"]["against_lvdt"]["rms_mm"] > 0.01) == apart


def test_the_camera_stands_in_for_dead_lvdts_and_the_engineer_may_accept_it(tmp_path):
    dead = [{"kind": "dead", "channel": name, "at": "0 kN"} for name in ("crack1", "crack2")]
    test = simulated(tmp_path, rate="10 Hz", simulation={"fault": dead})
    assert test.result["headline"] is None
    path = tmp_path / "with.mcap"
    save(path, test.evaluation.setup, entries_with(test, pictures(test, [(200.0, 0.8), (-4.0, 0.95)])))
    result = evaluate_recording(path).result()
    assert (result["kb"]["gauge"], result["excluded"]) == ("camera2", "no data from LVDT 1")
    assert result["kb"]["flags"] == ["from_other_gauge", "no_gauge_data", "from_camera"]
    assert result["headline"]["value"] == pytest.approx(0.95, rel=0.006)
    with pytest.raises(InputError, match="no crack gauge camera3"):
        amend(path, Amendment(use="camera3"))
    assert "now counts in its series" in amend(path, Amendment(use="camera1")).words
    opened = open_recording(path)
    assert (opened.result["excluded"], opened.result["headline"]["what"]) == (
        None,
        "at 0.71 mm, by the camera",
    )
    assert opened.result["headline"]["value"] == pytest.approx(0.8, rel=0.006)
    assert sum(event["kind"] == "picture" for event in opened.events) == opened.result["camera"]["pictures"]


def test_the_cameras_events_come_back_from_their_json():
    crack = SeenCrack(2, -150.0, 0.5, 0.42, 0.008, ((0.1, 0.9), (0.11, 0.5)))
    for event in (
        PictureMeasured(2.0, 1.5, "1.jpg", (crack,), None, 0.004),
        ReferenceTaken(1.0, 0.5, "0.jpg", (-300.0, 300.0), False, 9000.0),
        KeyPicture(3.0, Occasion.END, "1.jpg", bytes(range(256))),
    ):
        assert codec.decode(json.loads(json.dumps(codec.encode(event)))) == event
