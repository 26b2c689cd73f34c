"""One rule says whether the beam is unloaded: for Unload, Retract, Finish and the instruction alike."""

import pytest

from daq.analysis.evaluation import evaluate
from daq.server.shown.dashboard_state import DashboardState
from sim.roughness import Roughness
from tests.beams import Bench, method_of
from tests.procedure.test_going_on import ramp, recorded
from tests.pump import Jack, Pumped


def page(test):
    return DashboardState(evaluate(test.setup, lambda: recorded(test))).state()


def left_at(test, load):
    test.beam.load = test.beam.settles_at = load
    return test.wait(2, hears="")


@pytest.mark.parametrize("keys", [{}, {"seating_load": "50 N"}, {"seating_load": "2 kN"}])
@pytest.mark.parametrize("load", [500, 1200, 1500, 1800, 4000, 7000])
def test_under_a_pump_finish_and_unload_agree(load, keys):
    test = left_at(Pumped(Jack(), method_of(ramp("10 kN"), **keys)).start().reach("completed"), load)
    loaded = page(test)["loaded"]
    assert loaded == (load > (6000 if keys.get("seating_load") == "2 kN" else 1365))  # 3 % of 45.5 kN
    assert ("Take the load off" in test.wait(3, hears="").told) == loaded
    test.do("unload").wait(1, hears="")
    assert not loaded or test.core.state == "unloading"
    state = page(test.reach("completed").wait(4))
    assert (state["loaded"], state["instruction"]) == (False, "Finish the test. The beam is unloaded.")


def test_a_beam_that_recovers_against_the_jack_is_no_longer_called_unloaded():
    test = Pumped(Jack(), method_of(ramp("10 kN"))).start().reach("completed")
    state = page(left_at(test.do("unload").reach("completed").wait(4), 1500))
    assert (state["loaded"], state["reason"]) == (True, "the beam has taken load again since it was unloaded")
    assert state["instruction"].startswith("Take the load off. The beam has taken load again")


@pytest.mark.parametrize("noise", [0, 400])
def test_a_ram_that_has_unloaded_may_retract_and_finish(noise):
    bench = Bench(method=method_of(ramp("20 kN")))
    bench.frame.roughen(Roughness(load_noise=noise), 1)
    bench.wait(10)
    bench.start().reach("completed")
    assert page(bench)["loaded"] and bench.say("jog", value="-1 mm").questioned
    bench.do("unload")
    bench.rest()
    state = page(bench)
    assert (state["loaded"], state["reason"]) == (False, "the beam is unloaded")
    assert state["instruction"] == "Finish the test."
    bench.do("jog", value="-1 mm")
