"""A person loads the beam, and kbdaq measures, prompts and warns."""

import math

import numpy as np
import pytest

from daq.analysis.evaluation import evaluate
from daq.errors import InputError
from daq.events.codec import decode, encode
from daq.events.event import AlarmRaised, Event, Prompted, ZeroVoided
from daq.events.prompts import Hazard
from daq.events.samples import Block
from daq.files.method import Gauge, Method
from daq.files.rig import Rig
from daq.files.setup import Column, Setup
from daq.files.specimen import Specimen
from daq.procedure.plan import plan
from daq.report.departures import departures
from daq.station import devices
from tests.beams import method_of, simulated, true_kb
from tests.pump import CRACKS_AT, FAILS_AT, KB, SPECIMEN, Jack, Pumped, PumpedBeam, rig_for

HAND_PUMP = Rig.load("sim-hand-pump").source | {"limits": {}}
JACKS = {
    "usual": Jack(),
    "once a second": Jack(rate=1),
    "twice a second, dial gauges": Jack(rate=2, grain=0.01),
    "a jack that sags": Jack(sag=0.06, drop=0.2),
    "a jack that sags, with a deflection": Jack(sag=0.06, deflection=True),
    "no drop at the crack": Jack(drop=0.01),
    "long strokes": Jack(stroke=4000, rate=10),
    "a noisy cell": Jack(noise=150, rate=10),
    "a valve that is opened wide": Jack(dumps=True),
    "the same, with a deflection": Jack(dumps=True, deflection=True, rate=5),
    "an early failure": Jack(fails_at=120e3, rate=10),
}


@pytest.mark.parametrize("jack", JACKS.values(), ids=JACKS)
def test_aci_440_on_a_pump(jack):
    test = Pumped(jack).start().answer().do("resume").reach("completed").do("finish")
    result = test.evaluation().result()
    assert [step["ended_by"] for step in result["steps"]] == [
        "1.25 Mcr",
        "0.15 Mcr",
        "the operator",
        "failure",
    ]
    assert result["first_crack"]["load_kN"] == pytest.approx(CRACKS_AT / 1e3, abs=jack.last_stroke / 1e3)
    assert result["failure"]["load_kN"] == pytest.approx(jack.fails_at / 1e3, rel=0.04)
    assert result["kb"]["value"] == pytest.approx(KB, rel=0.01 + jack.grain)
    assert (result["kb"]["flags"], result["outcome"], test.events(AlarmRaised)) == ([], "completed", [])
    assert test.core.analyzer.record.gauges["crack1"].faults == {}


@pytest.mark.parametrize("specimen", [SPECIMEN, None], ids=["with a specimen", "with none"])
@pytest.mark.parametrize("jack", JACKS.values(), ids=JACKS)
def test_a_log_of_a_pumped_beam_needs_no_method_and_no_stroke(jack, specimen):
    beam, rows = PumpedBeam(jack), []
    for told, until in (("Load", lambda: beam.load > 62e3), ("Unload to 7 kN", lambda: beam.load < 7e3)):
        while not until():
            rows.append([*beam.step(told), beam.time])
    rows += [[*beam.step("Load"), beam.time] for _ in range(round(800 * jack.rate))]
    table, names = np.array(rows).T, ["load", "crack1", "crack2", "deflection"][: len(rows[0]) - 1]
    columns = tuple(Column(name, "force" if name == "load" else "length") for name in names)
    setup = Setup(columns, jack.rate, specimen, gauges={"crack1": Gauge()})
    found = evaluate(setup, lambda: [Block(table[-1], table[:-1])])
    assert found.result()["first_crack"]["load_kN"] == pytest.approx(
        CRACKS_AT / 1e3, abs=jack.last_stroke / 1e3
    )
    assert found.result()["failure"]["load_kN"] == pytest.approx(jack.fails_at / 1e3, rel=0.04)
    assert not specimen or found.analyzer.record.gauges["crack1"].faults == {}


@pytest.mark.parametrize(
    ("specimen", "method"),
    [
        ("G2-25-1", "aci440"),
        ("B1", "csa-s806"),
        ("N2-5", "cyclic"),
        ("G2-25-1", "monotonic"),
        ("B1", "stepped"),
    ],
)
def test_each_method_runs_with_the_simulated_person(tmp_path, specimen, method):
    test = simulated(tmp_path, specimen, method, **HAND_PUMP | {"rate": "10 Hz"})
    result, beam = test.result, test.station.rig.frame.beam
    assert [step["name"] for step in result["steps"]] == [step.name for step in Method.load(method).steps]
    assert result["first_crack"]["load_kN"] == pytest.approx(beam.cracks[0].load / 1e3, rel=0.03)
    assert result["failure"]["load_kN"] == pytest.approx(beam.strength / 1e3, rel=0.01)
    assert (result["outcome"], test.evaluation.of_type(AlarmRaised)) == ("completed", [])
    assert set(result["kb"]["flags"]) <= {"not_adjusted"}
    assert len(test.evaluation.analyzer.progress.cycles) == 25 * (method == "cyclic")
    if method == "aci440":
        assert result["kb"]["value"] == pytest.approx(
            true_kb(Specimen.load(specimen), test.history), rel=0.01
        )


def test_the_person_is_warned_then_told_to_stop_and_never_that_it_is_safe():
    test = Pumped().start().answer().do("resume").reach("completed").wait(5)
    expected = iter(
        (
            "Do not load yet", "Load to 56.9 kN. At 5 kN/min", "Load to 56.9 kN. Too fast", "Nearly there",
            "STOP. Now unload to 6.8 kN", "Unload to 6.8 kN", "Nearly there", "STOP",
            "Secure it by its own means",
            "Load until failure", "The crack is nearing 0.71 mm", "STOP", "Take the load off",
        )
    )  # fmt: skip
    wanted = next(expected)
    for said in test.said:
        while wanted and wanted in said:
            wanted = next(expected, None)
    assert wanted is None
    assert not [said for said in test.said if "safe" in said.lower()]
    assert [event for event in test.events(Event) if decode(encode(event)) != event] == []


@pytest.mark.parametrize(
    ("rate", "pace"), [("10 kN/min", "Too fast"), ("40 kN/min", "Good pace"), ("150 kN/min", "Too slow")]
)
def test_the_pace(rate, pace):
    """A stroke of 2 kN every 3 s is 40 kN/min."""
    test = Pumped(Jack(sag=0.01), method_of({"control": "load", "rate": rate, "until": "200 kN"})).start()
    assert pace in test.wait(45).told


def test_the_report_gives_the_real_rates_holds_and_overshoot():
    test = Pumped(Jack(stroke=4000)).start()
    test.wait(until=lambda: test.beam.load > 62e3, hears="Load").answer().wait(600).do("resume").reach(
        "completed"
    )
    evaluation = test.do("finish").evaluation()
    text = " ".join(departures(evaluation, evaluation.conclusion()))
    for part in (
        "loaded by hand",
        "kN/min in place of 5",
        "in place of 56.9",
        "in place of 3 min",
        "no travel was measured",
    ):
        assert part in text


def test_a_step_ends_if_the_person_turns_back_just_short_but_not_if_far_short():
    for turn, step in ((53e3, "unload"), (47e3, "precrack")):
        test = Pumped(Jack(stroke=500, sag=0.005)).start()
        test.wait(until=lambda test=test, turn=turn: test.beam.cracked_at and test.beam.load > turn)
        test.wait(25, hears="Unload to 15 kN")
        assert test.core.progress.step.began.name == step


def test_an_opened_valve_is_no_failure():
    test = Pumped(Jack(dumps=True), "monotonic").start()
    test.wait(until=lambda: test.beam.load > 150e3).wait(20, hears="Unload to 0 kN")
    assert (test.core.state, test.core.analyzer.watch.failure.point) == ("running", None)
    assert test.reach("completed").evaluation().result()["failure"]["load_kN"] == pytest.approx(
        FAILS_AT / 1e3, rel=0.04
    )


def test_finishing_moments_after_the_beam_broke_is_a_completed_test():
    test = Pumped(Jack(keeps=0.5)).start().answer().do("resume")
    test.wait(until=lambda: test.beam.failed_at).wait(2)
    assert test.core.state == "running"
    result = test.do("finish").evaluation().result()
    assert (result["outcome"], result["steps"][-1]["ended_by"]) == ("completed", "failure")
    assert result["failure"]["load_kN"] == pytest.approx(FAILS_AT / 1e3, rel=0.01)


def test_a_stuck_or_slipping_gauge_is_still_found():
    for found in (["gauge_saturated", "gauge_stuck"], ["gauge_slipped"]):  # at its highest, it may be either
        test = Pumped(method="monotonic").start()
        test.wait(until=lambda test=test: test.beam.load > 52e3).wait(4, hears="")
        if found == ["gauge_slipped"]:
            test.offset[1] -= 0.2
        else:
            row, shown = test.beam.row, test.beam.row()[1]
            test.beam.row = lambda row=row, shown=shown: [row()[0], shown, 0.0]
        assert list(test.wait(40).core.analyzer.record.gauges["crack1"].faults) == found


def test_load_rising_with_hands_on_is_an_alarm():
    test = Pumped().start().answer()
    test.beam.pump()
    assert test.wait(0.8, hears="").told.startswith("STOP THE FRAME. The load is rising while hands")
    assert test.wait(20, hears="").told.startswith("Do not load")
    assert test.core.state == "waiting"


def test_a_controller_that_ramps_on_slowly_with_hands_on_is_an_alarm():
    test = Pumped().start().answer()
    for _ in range(70):  # 5 kN/min
        test.beam.settles_at += 83
        test.wait(1, hears="")
    assert Hazard.HANDS_ON in test.core.progress.alarms


def test_a_passed_limit_is_an_alarm_until_the_load_is_back():
    test = Pumped(method="monotonic", limits={"load": "80 kN"}).start()
    test.wait(until=lambda: test.beam.load > 80e3)
    assert test.told.startswith(
        "STOP THE FRAME. The load is outside its limits of -8.0 to 80.0 kN. kbdaq cannot"
    )
    assert test.events(Prompted)[-1].prompt.stop
    assert test.wait(15, hears="Unload to 60 kN").told.startswith("Load until failure")


def test_a_lost_load_is_an_alarm():
    test = Pumped().start().wait(20)
    test.offset[0] = math.nan
    assert "STOP THE FRAME. The load signal is lost" in test.wait(0.2).told


def test_a_frozen_load_reading_is_an_alarm_and_a_flag():
    test = Pumped(method="monotonic").start()
    test.wait(until=lambda: test.beam.load > 55e3)
    row, frozen = test.beam.row, test.beam.row()[0]
    test.beam.row = lambda: [frozen, *row()[1:]]
    assert "stands still while the crack opens" in test.wait(30, hears="Load").told
    assert "load_stuck" in test.evaluation().result()["kb"]["flags"]


def test_stop_and_jog_say_that_the_frame_is_not_ours():
    test = Pumped()
    assert "does not drive this frame" in test.say("jog", value="1 mm").message
    assert "cannot stop this frame" in test.start().wait(5).say("stop").message


def test_loading_before_the_start_is_pointed_out_and_the_start_asks():
    test = Pumped().do("zero").wait(30, hears="Load")
    assert test.told.startswith("The test has not started")
    assert test.say("zero").questioned
    assert test.say("start").questioned
    test.do("start", confirmed=True).answer()


@pytest.mark.parametrize(("pumped_on", "answered"), [(False, False), (True, False), (True, True)])
def test_going_on_after_a_crash(pumped_on, answered):
    test = Pumped().start()
    test.wait(until=lambda: test.beam.load > 25e3).wait(4, hears="")
    test.beam.load = test.beam.settles_at = test.beam.load + 10e3 * pumped_on
    test.open()
    test.station.take_over(list(test.entries))
    assert "Do not load" in test.wait(3).told
    assert test.say("resume").questioned == pumped_on
    assert not answered or test.say("untouched").ok
    test.say("resume", confirmed=not answered)
    flags = ["changed_while_down"] * (pumped_on and not answered)
    kb = test.answer().do("resume").reach("completed").evaluation().result()["kb"]
    assert (kb["value"], kb["flags"]) == (pytest.approx(KB, rel=0.01), flags)


def test_a_logger_that_tares_itself_voids_its_zeros():
    test = Pumped().start()
    test.wait(until=lambda: test.beam.load > 50e3).wait(4, hears="")
    test.offset -= test.beam.row()
    test.station.act(test.core.notice(ZeroVoided(0.0, "logger", ("load", "crack1", "crack2"))))
    assert "restarted with a new zero. Re-seat its gauges" in test.wait(1).told
    assert "lost its zero" in test.say("resume").message
    test.do("reseat", channel="crack1").wait(40, hears="Unload to 0 kN")
    assert test.say("zero").questioned
    test.do("zero", confirmed=True).wait(6).do("resume")
    result = test.answer().do("resume").reach("completed").evaluation().result()
    assert (result["kb"]["value"], result["kb"]["flags"]) == (pytest.approx(KB, rel=0.01), ["zero_voided"])


def test_a_new_zero_before_the_start_only_asks_for_zeroing_again():
    test = Pumped().do("zero")
    test.station.act(test.core.notice(ZeroVoided(0.0, "logger", ("load",))))
    assert "lost its zero" in test.wait(1).say("start").message
    assert test.start().answer().do("resume").reach("completed").evaluation().result()["kb"]["flags"] == []


@pytest.mark.parametrize("names", [("load",), ("load", "crack1")])
def test_a_method_runs_without_the_gauges_that_the_rig_lacks(names):
    test = Pumped(names=names).start().reach("waiting")
    assert list(map(str, test.core.progress.pending)) == ["microscope crack1"] * (len(names) - 1)
    evaluation = test.do("resume", confirmed=True).reach("completed").evaluation()
    result = evaluation.result()
    assert (bool(result["kb"]), result["first_crack"]["load_kN"]) == (
        len(names) == 2,
        pytest.approx(41, abs=3),
    )
    assert "The method asks for crack2, which was not used." in departures(
        evaluation, evaluation.conclusion()
    )
    assert "gauge_missing" in [
        w["code"] for w in plan(SPECIMEN, test.setup.method, rig=test.setup.rig)["warnings"]
    ]


def test_a_step_that_only_a_missing_travel_can_end_is_refused():
    method = method_of({"control": "displacement", "rate": "1 mm/min", "until": "3 mm"})
    with pytest.raises(InputError, match="ends at a length, but rig has no stroke"):
        plan(SPECIMEN, method, rig=rig_for(Jack()))
    test = Pumped(Jack(deflection=True), method).start().reach("completed")
    assert test.beam.row()[-1] == pytest.approx(3, abs=0.2)


def test_a_rig_with_an_actuator_never_becomes_manual_by_a_slip():
    ram = {"name": "r", "device": {"a": {"driver": "delta-rmc", "address": "127.0.0.1:1"}}}
    ram["channel"] = {"load": {"device": "a", "input": "force"}}
    with pytest.raises(InputError, match=r"channel\.stroke: is missing"):
        Rig.build(ram, "rig")
    with pytest.raises(InputError, match="is an actuator, which a rig with manual loading cannot have"):
        devices.build(Rig.build(ram | {"loading": "manual"}, "rig"), ["load"])
    ram["channel"]["stroke"] = {"device": "a", "input": "position"}
    with pytest.raises(InputError, match=r"limits\.load: is missing"):
        Rig.build(ram, "rig")
