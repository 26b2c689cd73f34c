"""A live test with ordinary instruments, and with a gauge that goes wrong."""

import pytest

from daq.analysis.evaluation import evaluate
from daq.analysis.health import faults, present_fault
from daq.events.event import Event, TargetCrossed
from daq.events.samples import Block
from daq.files.rig import Rig
from daq.procedure.checklist import checklist
from daq.server.shown.dashboard_state import DashboardState
from tests.beams import Bench, method_of, simulated, true_kb
from tests.programs import answer, kbdaq

ROUGH = {"gauge_noise": "0.01 mm", "load_noise": "0.5 kN", "hum": "0.01 mm"}
BRISK = method_of(
    {"control": "load", "rate": "30 kN/min", "until": "1.25 Mcr"},
    {"control": "load", "rate": "60 kN/min", "until": "0.15 Mcr"},
    {"control": "hold", "duration": "60 s", "ask": ["microscope", "mount crack2"]},
    {"control": "displacement", "rate": "1.2 mm/min", "until": "80 kN"},
)


def with_fault(kind, at="0 kN", holds=False):
    channels = Rig.load("sim").source["channel"]
    channels = channels | {"crack1": channels["crack1"] | {"on_loss": "hold"}} if holds else channels
    fault = {"kind": kind, "channel": "crack1", "at": "-1 kN" if at == "0 kN" else at}
    return {"method": BRISK, "simulation": {"fault": [fault]}, "channel": channels}


def named(bench):
    return present_fault(bench.core.analyzer, bench.core.analyzer.gauges["crack1"])


def finished(bench):
    bench.answer()
    bench.do("resume")
    bench.reach("completed")
    result = evaluate(
        bench.setup, lambda: [e for e in bench.entries if isinstance(e, Block | Event)]
    ).result()
    return result, true_kb(bench.setup.specimen, bench.frame.history)


# A pumped crack reaches the target at the top of a stroke of 2 %, which this much load noise hides.
@pytest.mark.parametrize(("rig", "within"), [("sim", 0.01), ("sim-hand-pump", 0.02)])
def test_a_whole_test_on_rough_signals(tmp_path, rig, within):
    source = Rig.load(rig).source | {"rate": "100 Hz", "simulation": ROUGH}
    test = simulated(tmp_path, method=BRISK, **{"loading": "ram"} | source)
    result, truth = test.result, true_kb(test.evaluation.setup.specimen, test.history)
    assert (result["outcome"], result["flags"], result["kb"]["flags"]) == ("completed", [], [])
    assert result["kb"]["value"] == pytest.approx(truth, rel=within)
    assert [event for event in test.evaluation.events if hasattr(event, "hazard")] == []


def test_the_live_flag_is_prompt_on_rough_signals():
    bench = Bench(method=BRISK, rate="100 Hz", simulation=ROUGH, settle=5).start()
    bench.answer()
    bench.do("resume")
    bench.wait(until=lambda: bench.events(TargetCrossed))
    flagged = bench.frame.time
    bench.wait(10)
    assert flagged == pytest.approx(
        next(time for time, _, width in bench.frame.history if width >= 0.71), abs=2.5
    )


def test_a_jog_finds_the_beam_through_the_noise():
    bench = Bench(method=BRISK, rate="100 Hz", simulation=ROUGH, settle=5)
    bench.do("jog", value="5 mm")
    bench.rest()
    assert 1e3 < bench.highest_load < 8e3


@pytest.mark.parametrize(
    ("kind", "at", "fault"),
    [
        ("reversed", "0 kN", "gauge_reversed"),
        ("dead", "0 kN", "gauge_unmoved"),
        ("silence", "47 kN", "no_gauge_data"),
        ("end", "47 kN", "gauge_saturated"),
        ("slip", "50 kN", "gauge_slipped"),
    ],
)
def test_a_fault_is_named_before_the_unloading_and_holds_if_the_rig_asks(kind, at, fault):
    bench = Bench(**with_fault(kind, at, holds=True)).start()
    bench.reach("held")
    assert named(bench) == fault or kind == "silence"  # which holds at once, before it has a name
    assert (bench.core.progress.step.began.name, "crack1" in bench.core.progress.standing.reason) == (
        "s0",
        True,
    )
    bench.do("resume")
    bench.reach("waiting")  # and it holds only once


def test_a_reversed_gauge_is_cured_in_the_test():
    bench = Bench(**with_fault("reversed")).start()
    bench.wait(until=lambda: named(bench))
    bench.do("invert", channel="crack1")
    result, truth = finished(bench)
    assert (result["flags"], result["kb"]["gauge"], result["kb"]["flags"]) == ([], "crack1", [])
    assert result["kb"]["value"] == pytest.approx(truth, rel=0.005)


def test_a_slipped_gauge_is_re_seated_to_its_right_value():
    bench = Bench(**with_fault("slip", "50 kN", holds=True)).start()
    bench.reach("held")
    bench.wait(2)
    bench.do("lift", channel="crack1")
    bench.shift("crack1", 0.7)
    bench.do("reseat")
    bench.wait(1)
    assert bench.core.analyzer.value("crack1") == pytest.approx(bench.frame.true_width("crack1"), abs=0.03)
    bench.do("resume")
    result, truth = finished(bench)
    assert (result["excluded"], result["flags"]) == (None, ["gauge_slipped"])
    assert result["kb"]["value"] == pytest.approx(truth, rel=0.005)


def test_a_slip_after_the_crossing_that_is_cured_before_the_reading_does_not_count_against_kb():
    bench = Bench("G2-15", **with_fault("slip", "50 kN", holds=True)).start()
    bench.reach("held")
    bench.wait(2)
    bench.do("lift", channel="crack1")
    bench.shift("crack1", 0.7)
    bench.do("reseat")
    bench.wait(1)
    bench.do("resume")
    result, _ = finished(bench)
    assert (result["headline"]["trusted"], result["excluded"]) == (True, None)
    assert "gauge_slipped" in set(result["flags"]) - set(result["kb"]["flags"])


def test_each_gauge_is_pressed_before_the_start():
    bench = Bench(**with_fault("reversed"))

    def said():
        return [
            (item.ok, item.text)
            for item in checklist(bench.core.analyzer)
            if "ress" in item.text or item.text.startswith("crack")
        ]

    assert said() == [(None, "Not pressed yet: crack1, crack2")]
    for name in ("crack1", "crack2"):
        bench.do("press", channel=name)
        bench.wait(4)
    assert [ok for ok, _ in said()] == [False, True]
    assert bench.say("invert", channel="crack2").questioned
    bench.do("invert", channel="crack1")
    assert said()[0] == (True, "crack1 moves the right way, now that it is reversed")
    result, truth = finished(bench.start())
    assert (result["flags"], result["kb"]["value"]) == ([], pytest.approx(truth, rel=0.005))


def test_a_gauge_that_does_not_move_when_pressed():
    bench = Bench(**with_fault("dead"))
    bench.do("press")
    bench.wait(62)
    assert any(
        "crack1 did not move" in item.text for item in checklist(bench.core.analyzer) if item.ok is False
    )


def test_amending(tmp_path):
    test = simulated(tmp_path, **with_fault("reversed"))
    truth = true_kb(test.evaluation.setup.specimen, test.history)
    assert all(row["value"] > 0 for row in test.result["kb_by_criterion"])
    assert "it gave no k_b" in kbdaq("amend", test.path, "--use", "crack1", status=2).stderr
    assert "no crack gauge load" in kbdaq("amend", test.path, "--invert", "load", status=2).stderr
    used = answer("amend", test.path, "--use", "crack2")
    assert (used["excluded"], used["excluded_by_method"]) == (None, "LVDT 1 reads backwards")
    turned = answer("amend", test.path, "--invert", "crack1", "--use", "crack1")
    assert (turned["flags"], turned["excluded_by_method"], turned["kb"]["gauge"]) == ([], None, "crack1")
    assert [used["kb"]["value"], turned["kb"]["value"]] == pytest.approx([truth] * 2, rel=0.005)


def test_one_headline_and_no_kb_in_the_hold(tmp_path):
    result = simulated(tmp_path, "G2-15", BRISK).result
    assert (result["kb_mean"], result["kb_sd"]) == (result["headline"]["value"], None)
    bench = Bench("G2-15", BRISK).start()

    def kb_now():
        entries = [e for e in bench.entries if isinstance(e, Block | Event)]
        return DashboardState(evaluate(bench.setup, lambda: entries)).state()["kb_now"]

    bench.wait(until=lambda: bench.frame.beam.load > 52e3)
    assert 0.5 < kb_now() < 1.2
    bench.reach("waiting")
    assert kb_now() is None


def test_a_gauge_is_not_called_dead_in_the_moment_after_its_mounting():
    bench = Bench().start()
    bench.answer()
    assert faults(bench.core.analyzer, bench.core.analyzer.gauges["crack2"]) == {}
