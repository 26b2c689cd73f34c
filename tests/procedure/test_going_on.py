"""Going on with a beam after a crash, an unloading or a mishap, whatever has changed meanwhile."""

import dataclasses
import random

import pytest

from daq.analysis.evaluation import evaluate
from daq.events.codec import decode, encode
from daq.events.commands import Command
from daq.events.event import Event, LeftAt, Reopened, StrokeRezeroed, Untouched
from daq.events.orders import Move
from daq.events.outcomes import ConditionMet
from daq.events.samples import Block
from daq.report.departures import departures
from daq.results.narration import narrate
from daq.station.automatic_operator import AutomaticOperator
from daq.station.loop import Station
from sim.frame import Fault
from tests.beams import QUICK, Bench, method_of, true_kb

TO_6_MM = method_of({"control": "displacement", "rate": "12 mm/min", "until": "6 mm"})
SLOWLY = {"control": "displacement", "rate": "1.2 mm/min", "until": "failure"}


def ramp(until):
    return {"control": "load", "rate": "120 kN/min", "until": until}


def recorded(bench):
    return [entry for entry in bench.entries if isinstance(entry, Block | Event)]


def crash(bench, ram=None, origin=0.0, load=0.0, done=False, down=2):
    """While kbdaq is down, the ram ends its move or goes to `ram`, and the two zeros change."""
    frame, send = bench.frame, bench.rig.send
    steps = frame._steps
    frame.run_to(frame.time + down)
    if ram is not None:
        frame.move(ram, 2.0)
        frame.run_to(frame.time + 1 + abs(ram - frame.position) / 2)
    frame._steps, frame._states = steps, [frame._state()] * 4  # the recording's clock stands still
    frame._offset[:2] += (load, origin)
    bench.rig.send = lambda order: send(
        dataclasses.replace(order, position=order.position - origin) if isinstance(order, Move) else order
    )
    bench.station = Station(bench.setup, bench.rig, bench, AutomaticOperator())
    bench.core = bench.station.core
    orders = [entry for entry in bench.entries if isinstance(entry, tuple)]
    bench.station.take_over(recorded(bench), orders, down)
    position = frame.position
    bench.wait(3)
    assert (frame.position, bench.core.progress.done) == (pytest.approx(position, abs=1e-6), done)


def evaluation(bench):
    return evaluate(bench.setup, lambda: recorded(bench))


def reach_step(bench, step):
    if step == "reload":
        bench.answer()
        bench.do("resume")
    bench.wait(until=lambda: bench.core.progress.step and bench.core.progress.step.began.name == step)


def loaded_to(load, **keywords):
    bench = Bench(**keywords).start()
    bench.wait(until=lambda: bench.frame.beam.load > load)
    return bench


@pytest.mark.parametrize("origin", [-5, 3, 100])
@pytest.mark.parametrize("ram", [None, -2])
def test_a_new_zero_in_the_controller_is_questioned_and_does_not_overload_the_beam(origin, ram):
    bench = loaded_to(115e3, method=TO_6_MM)
    crash(bench, ram, origin)
    assert "The test was left at 11" in bench.say("resume").message
    bench.do("resume", confirmed=True)
    bench.reach("completed")
    assert bench.core.progress.steps[0].ended.by == ConditionMet("6 mm")
    # From an unloaded beam, its permanent set cannot be told from the new zero.
    assert bench.frame.position == pytest.approx(6.1, abs=0.3) if ram is None else bench.frame.position < 7


def test_a_ram_that_was_parked_clear_finds_the_beam_again():
    bench = loaded_to(10e3)
    crash(bench, ram=-12)
    bench.do("resume", confirmed=True)
    bench.answer()
    assert bench.highest_load == pytest.approx(1.25 * bench.core.expected.cracking_load, rel=0.01)
    assert not bench.events(StrokeRezeroed)
    assert any("Not as it was left: now 0.0 kN" in line["text"] for line in narrate(evaluation(bench)))


@pytest.mark.parametrize("step", ["precrack", "unload", "hold", "reload"])
@pytest.mark.parametrize(("method", "offset"), [(QUICK, 0), ("aci440", 0), ("aci440", 2e3), ("aci440", -2e3)])
def test_a_new_load_zero_is_told_from_the_end_of_the_last_move(method, step, offset):
    bench = Bench(method=method).start()
    reach_step(bench, step)
    bench.wait(3)
    crash(bench, load=offset)
    assert bench.say("resume").ok == (offset == 0)


@pytest.mark.parametrize("step", ["unload", "hold", "reload"])
@pytest.mark.parametrize("seconds", [0, 0.2, 0.4, 0.8, 1.2])
def test_a_crash_as_the_speed_changes_is_no_change_of_the_rig(step, seconds):
    bench = Bench(method=QUICK).start()
    reach_step(bench, step)
    bench.wait(seconds)
    crash(bench)
    assert bench.say("resume").ok


@pytest.mark.parametrize("change", [{"load": 3e3}, {"load": -3e3}, {"origin": 0.2}, {"origin": -0.2}])
def test_a_new_zero_is_noticed_as_the_speed_changes(change):
    bench = loaded_to(29.8e3, method=method_of(ramp("30 kN"), {"control": "hold", "duration": "5 s"}, SLOWLY))
    reach_step(bench, "s2")
    bench.wait(0.4)
    crash(bench, **change)
    assert bench.say("resume").questioned


@pytest.mark.parametrize("seconds", range(10, 20))
@pytest.mark.parametrize("offset", [0, 12e3])
def test_a_crash_in_cycles_is_questioned_only_if_the_rig_has_changed(seconds, offset):
    cycles = {"control": "cycle", "cycles": 5, "frequency": "0.1 Hz", "low": "10 kN", "high": "30 kN"}
    bench = loaded_to(29.8e3, method=method_of(ramp("30 kN"), cycles))
    bench.wait(seconds)
    crash(bench, load=offset)
    assert bench.say("resume").ok == (offset == 0)


def holding(*ramps):
    bench = Bench(method=method_of(*ramps, {"control": "hold", "ask": ["confirm"]}, SLOWLY)).start()
    bench.reach("waiting")
    return bench


RELAXING = [ramp("120 kN") | {"rate": "600 kN/min"}]
RECOVERING = [*RELAXING, {"control": "hold", "duration": "120 s"}, ramp("5 kN") | {"rate": "600 kN/min"}]


@pytest.mark.parametrize("ramps", [RELAXING, RECOVERING], ids=["relaxing", "recovering"])
@pytest.mark.parametrize(("down", "waits"), [(600, 0), (2, 300)])
def test_creep_is_no_change_of_the_rig(ramps, down, waits):
    bench = holding(*ramps)
    before = bench.frame.beam.load
    crash(bench, down=down)
    bench.wait(waits)
    assert abs(bench.frame.beam.load - before) > max(0.02 * before, bench.core.expected.seating_load)
    assert bench.say("resume").ok


@pytest.mark.parametrize(("ramps", "offset"), [(RELAXING, -4e3), (RELAXING, 8e3), (RECOVERING, 4e3)])
def test_a_new_zero_is_noticed_beside_the_most_creep(ramps, offset):
    bench = holding(*ramps)
    crash(bench, load=offset, down=2000)
    assert bench.say("resume").questioned


def test_a_spike_in_the_first_reading_is_no_change_of_the_rig():
    bench = holding(ramp("20 kN"))
    bench.station = Station(bench.setup, bench.rig, bench, AutomaticOperator())
    bench.core = bench.station.core
    bench.station.take_over(recorded(bench))
    bench.rig.take()  # a rig starts again a frame later
    first = bench.rig.take()
    first.values[0, 0] += 5e3
    for block in (first[:1], first[1:]):  # as a wired rig hands them over
        bench.station.act(bench.core.feed(block))
    bench.wait(3)
    assert bench.say("resume").ok


def cracked_in_the_last_move():
    whole = Bench(method=QUICK).start()
    whole.wait(until=lambda: whole.frame.beam.cracks[0].open)
    bench = Bench(method=QUICK).start()
    bench.wait(whole.core.time - bench.core.time - 0.6)
    crash(bench)
    assert bench.say("resume").questioned
    return bench


def test_the_operator_can_answer_that_nothing_was_touched():
    bench = cracked_in_the_last_move()
    position = bench.frame.position
    assert bench.station.command(Command(command="untouched"), "Ana").ok
    assert "nothing to answer" in bench.say("untouched").message
    bench.wait(3)
    assert (bench.core.state, bench.frame.position) == ("held", pytest.approx(position, abs=1e-6))
    bench.do("resume")
    bench.answer()
    bench.do("resume")
    bench.reach("completed")
    result = (found := evaluation(bench)).result()
    assert (result["flags"], result["kb"]["flags"]) == ([], [])
    truth = true_kb(bench.setup.specimen, bench.frame.history)
    assert result["kb"]["value"] == pytest.approx(truth, rel=0.01)
    assert '"Ana" stated that nothing was touched meanwhile.' in " ".join(
        departures(found, found.conclusion())
    )
    assert all(decode(encode(event)) == event for event in bench.events(Untouched | Reopened))


@pytest.mark.parametrize("crashes", [False, True])
def test_that_answer_does_not_cover_a_later_change(crashes):
    bench = cracked_in_the_last_move()
    bench.do("untouched")
    crash(bench, load=5e3) if crashes else bench.shift("load", 5e3)
    assert bench.say("resume").questioned
    assert evaluation(bench).result()["flags"] == ["changed_while_down"]


def test_that_answer_does_not_cover_an_earlier_change():
    bench = loaded_to(20e3)
    for answers in (False, True):
        crash(bench, load=3e3)
        assert not answers or bench.say("untouched").ok
        bench.do("resume", confirmed=True)
        bench.wait(3)
    assert evaluation(bench).result()["flags"] == ["changed_while_down"]


def test_that_answer_is_refused_where_the_load_reads_as_if_tared():
    bench = holding(ramp("20 kN"))
    crash(bench, load=-bench.frame.beam.load)
    assert "stays flagged" in bench.say("untouched").message
    assert bench.say("resume").questioned


def test_that_answer_does_not_let_a_new_zero_in_the_controller_overload_the_beam():
    bench = loaded_to(115e3, method=TO_6_MM)
    crash(bench, origin=-5)
    bench.do("untouched")
    bench.do("resume")
    bench.reach("completed")
    assert bench.frame.position == pytest.approx(6.1, abs=0.3)


def test_a_reopening_without_a_peak_or_a_time_down_is_read():
    data = {"load_N": 2e4, "stroke_mm": 0.3, "ahead_N": 100.0, "ahead_mm": 0.01}
    found = decode({"time_s": 9.0, "kind": "reopened", "data": data})
    assert found == Reopened(9.0, LeftAt(2e4, 0.3, 100.0, 0.01))


def test_a_fast_unloading_in_the_last_move_is_no_failure_of_the_beam():
    back = {"control": "displacement", "rate": "100 mm/min", "until": "2 mm"}
    bench = Bench(method=method_of({"control": "displacement", "rate": "30 mm/min", "until": "200 kN"}, back))
    reach_step(bench.start(), "s1")
    bench.wait(0.2)
    crash(bench, load=-25e3)
    assert bench.say("resume").questioned
    assert evaluation(bench).result()["failure"] is None


def test_a_renewed_move_that_missed_the_recording_is_no_change_of_the_rig():
    bench = loaded_to(20e3, method=method_of(SLOWLY))
    bench.entries.remove([entry for entry in bench.entries if isinstance(entry, tuple)][-1])
    crash(bench)
    assert bench.say("resume").ok


def test_a_load_cell_that_was_tared_under_load_is_no_failure_of_the_beam():
    bench = loaded_to(20e3, method=QUICK)
    crash(bench, load=-bench.frame.beam.load)
    assert bench.say("resume").questioned
    assert evaluation(bench).result()["failure"] is None


@pytest.mark.parametrize("seed", range(30))
def test_after_any_crash_the_test_ends_well_and_kb_is_right_or_flagged(seed):
    chance, bench = random.Random(seed), Bench(method=QUICK).start()
    change = chance.choice(({}, {}, {"ram": -1}, {"origin": 20}, {"load": 4e3}, {"ram": 0, "origin": -3}))
    crash_at, hands_at = chance.uniform(8, 46), None
    while bench.core.state != "completed":
        assert bench.core.analyzer.time < 600
        progress = bench.core.progress
        if bench.core.analyzer.time > crash_at:
            crash_at = float("inf")
            crash(bench, **change)
            hands_at = hands_at and bench.frame.position
            questioned = bench.say("resume").questioned
            assert questioned or not change  # a crack during the last move is questioned too
            bench.say("resume", confirmed=True)
        elif progress.state == "waiting" and progress.pending:
            bench.answer()
            hands_at = bench.frame.position
        elif progress.state == "waiting" and bench.core.analyzer.time > progress.standing.since + 8:
            assert bench.frame.position == pytest.approx(hands_at, abs=1e-3)
            bench.do("resume", confirmed=True)
        bench.wait(0.2)
    result = evaluation(bench).result()
    assert result["failure"]["load_kN"] == pytest.approx(bench.highest_load / 1e3, rel=0.03)
    assert ("changed_while_down" in result["kb"]["flags"]) == questioned
    if not change:
        truth = true_kb(bench.setup.specimen, bench.frame.history)
        assert result["kb"]["value"] == pytest.approx(truth, rel=0.01)


@pytest.mark.parametrize("held", [0, 30])
def test_a_timed_ramp_keeps_its_time_over_a_crash(held):
    bench = loaded_to(40e3, method=method_of({"control": "load", "rate": "60 kN/min", "until": "50 s"}))
    if held:
        bench.do("hold")
        bench.wait(held)
    crash(bench)
    bench.do("resume", confirmed=True)
    bench.reach("completed")
    assert bench.highest_load == pytest.approx(50e3, abs=4e3)


def test_a_timed_hold_returns_to_its_load_after_an_unloading():
    bench = loaded_to(
        29.8e3, method=method_of(ramp("30 kN"), {"control": "hold", "duration": "60 s"}, ramp("+5 kN"))
    )
    bench.wait(10)
    bench.do("unload")
    bench.reach("held")
    bench.do("resume")
    bench.reach("completed")
    assert bench.frame.beam.load == pytest.approx(35e3, rel=0.03)


@pytest.mark.parametrize("drift", [600, 3000])
def test_an_unloading_ends_although_the_load_zero_has_drifted(drift):
    bench = loaded_to(20e3)
    bench.shift("load", drift)
    bench.do("unload")
    bench.reach("held")
    assert "check the load cell's zero" in bench.core.progress.standing.reason
    assert (bench.frame.beam.load, -0.6 < bench.frame.position < 0.1) == (0, True)


def test_a_lifted_gauge_that_dies_can_be_given_up():
    bench = loaded_to(20e3, method=QUICK)
    bench.do("hold")
    bench.do("lift", channel="deflection")
    bench.frame.faults.append(Fault("silence", "deflection"))
    bench.wait(1)
    assert bench.say("reseat").questioned
    bench.do("reseat", confirmed=True)
    bench.do("resume")
    bench.reach("waiting")
    assert "deflection given up" in [line["text"] for line in narrate(evaluation(bench))]


def test_a_fresh_microscope_reading_is_not_silently_taken_for_a_correction():
    bench = Bench(method=QUICK).start()
    bench.answer()
    first = bench.frame.true_width("crack1")
    bench.do("resume")
    bench.wait(until=lambda: bench.frame.true_width("crack1") > first + 0.08)
    bench.do("hold")
    bench.wait(1)
    assert bench.say("microscope", value=f"{bench.frame.true_width('crack1'):.3f} mm").questioned
    bench.do("microscope", value=f"{first + 0.01:.3f} mm")


@pytest.mark.parametrize("following", [ramp("2 kN"), {"control": "hold", "ask": ["microscope"]}])
def test_ending_a_hold_also_ends_the_return_to_its_load(following):
    bench = loaded_to(
        79e3, method=method_of(ramp("80 kN"), {"control": "hold", "duration": "60 s"}, following)
    )
    bench.wait(10)
    bench.do("unload")
    bench.reach("held")
    bench.do("resume")
    bench.wait(until=lambda: bench.frame.beam.load > 10e3)
    bench.do("next")
    bench.frame.history.clear()
    bench.rest()
    assert bench.highest_load < 12e3


def test_a_load_cell_that_died_meanwhile_is_not_taken_for_a_parked_ram():
    bench = loaded_to(120e3, method=TO_6_MM)
    crash(bench, load=-bench.frame.beam.load)
    bench.shift("load", -bench.core.loading.latest[0])
    bench.frame.faults.append(Fault("stuck", "load"))
    bench.wait(1)
    before = bench.frame.beam.load
    bench.do("resume", confirmed=True)
    bench.reach("tripped")
    assert "shows the beam bending" in bench.core.progress.standing.reason
    assert bench.highest_load < before + 10e3


def test_a_beam_that_breaks_in_the_last_move_keeps_its_failure_load():
    method = method_of({"control": "displacement", "rate": "12 mm/min", "until": "failure"})
    whole = Bench(method=method).start()
    whole.reach("completed")
    bench = Bench(method=method).start()
    bench.wait(whole.core.analyzer.watch.failure.point.time - bench.core.analyzer.time - 0.7)
    crash(bench, done=True)
    result = evaluation(bench).result()
    assert result["failure"]["load_kN"] == pytest.approx(bench.highest_load / 1e3, rel=0.02)
    assert result["flags"] == ["changed_while_down"]


def test_a_relative_step_counts_from_the_hold_and_not_from_the_parked_ram():
    push = {"control": "displacement", "rate": "12 mm/min", "until": "+2 mm"}
    bench = Bench(method=method_of(ramp("20 kN"), {"control": "hold", "ask": ["confirm"]}, push)).start()
    bench.reach("waiting")
    held = bench.frame.position
    crash(bench, ram=-3)
    for state in ("waiting", "completed"):
        bench.do("resume", confirmed=True)
        bench.reach(state)
    assert bench.frame.position == pytest.approx(held + 2, abs=0.05)


def test_a_second_crash_does_not_use_up_a_timed_hold():
    bench = loaded_to(29.8e3, method=method_of(ramp("30 kN"), {"control": "hold", "duration": "60 s"}))
    bench.wait(5)
    crash(bench, ram=-2)
    bench.do("resume", confirmed=True)
    bench.wait(until=lambda: bench.frame.beam.load > 10e3)
    crash(bench)
    bench.do("resume", confirmed=True)
    bench.wait(until=lambda: bench.frame.beam.load > 29.5e3)
    bench.wait(55)
    assert bench.core.state == "running"


def test_a_shunt_check_after_reopening_is_not_the_peak_load():
    bench = loaded_to(20e3)
    crash(bench)
    bench.shift("load", 400e3)
    bench.shift("load", -400e3)
    assert evaluation(bench).result()["peak"]["load_kN"] == pytest.approx(20, abs=0.5)
