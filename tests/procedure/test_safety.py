"""The operator's commands and the safety rules, a frame at a time."""

import re
from pathlib import Path

import numpy as np
import pytest

from daq.events.event import ChannelBack
from daq.events.orders import Halt, Move
from daq.events.outcomes import Ask, Task
from daq.events.samples import Block
from daq.events.states import State, diagram
from daq.files.rig import Rig
from sim.frame import Fault
from tests.beams import QUICK, Bench, method_of

SIM = Rig.load("sim").source
PUSH = method_of({"control": "displacement", "rate": "6 mm/min", "until": "failure"})


def in_state(state):
    bench = Bench(method=QUICK)
    if state == "jogging":
        bench.do("jog", value="-1 mm")
    elif state != "setup":
        bench.start().wait(15)
    if name := {"held": "hold", "unloading": "unload", "stopped": "stop"}.get(state):
        bench.do(name)
    elif state == "tripped":
        bench.station.fault("on purpose")
    elif state == "completed":
        bench.reach("waiting")
        bench.do("resume", confirmed=True)
    bench.reach(state)
    return bench


def stands_still(bench, seconds=20):
    bench.wait(0.4)
    before = bench.frame.position
    bench.wait(seconds)
    return abs(bench.frame.position - before) < 1e-6


@pytest.mark.parametrize("state", State)
def test_stop_works_in_every_state_any_number_of_times(state):
    bench = in_state(state)
    for _ in range(3):
        bench.do("stop")
        assert [entry[1] for entry in bench.entries if isinstance(entry, tuple)][-1] == Halt(latch=True)
    assert stands_still(bench)


def test_a_halt_is_the_first_thing_out_after_the_samples_and_the_trip_latches():
    bench = in_state("running")
    block = bench.rig.take()
    block.values[0, 2] = 9e5
    first, second, third, *_ = bench.core.feed(block)
    assert (type(first), second, third.time, third.state) == (
        Block,
        Halt(latch=True),
        block.time[2],
        "tripped",
    )
    assert "load is outside" in third.reason
    bench.frame.hold()
    assert stands_still(bench)
    assert bench.core.state == "tripped"


def test_every_move_is_short():
    bench = in_state("completed")
    stroke = bench.samples
    moves = [entry for entry in bench.entries if isinstance(entry, tuple) and isinstance(entry[1], Move)]
    assert len(moves) > 200
    for time, move in moves:
        assert abs(move.position - np.interp(time, stroke.time, stroke.values[1])) <= 2 * move.speed + 0.05


def test_only_the_operator_ends_a_hold_with_hands_on_the_beam():
    bench = in_state("waiting")
    assert stands_still(bench, 600)
    assert bench.say("resume").questioned
    assert bench.say("unload").questioned
    bench.do("stop")
    bench.do("resume")
    assert not bench.say("next").ok
    assert stands_still(bench)
    assert bench.core.state == "waiting"


def test_an_implausible_reading_is_questioned():
    bench = in_state("waiting")
    assert bench.say("microscope", value="1,8 mm").questioned
    assert not bench.say("microscope", value="-0.1 mm", confirmed=True).ok
    bench.do("microscope", value="0,18 mm")
    assert bench.core.progress.pending == [Ask(Task.MOUNT, "crack2")]


@pytest.mark.parametrize("pause", ["hold", "stop", "unload"])
def test_a_ramp_goes_on_without_a_bump(pause):
    bench = Bench().start()
    bench.wait(200)
    bench.do(pause)
    bench.wait(90)
    before = bench.frame.beam.load
    assert (before < 1000) == (pause == "unload")
    bench.do("resume")
    bench.wait(30)
    assert bench.frame.beam.load - before == pytest.approx(2500, rel=0.1)


def test_a_load_limit_trips_and_leaves_only_the_way_back():
    bench = Bench(method=PUSH, limits=SIM["limits"] | {"load": "30 kN"}).start()
    bench.reach("tripped")
    bench.wait(0.2)
    assert "outside" in bench.say("resume").message
    bench.do("unload")
    bench.reach("held")
    assert bench.frame.beam.load < 1000


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda frame: frame.faults.append(Fault("silence", "load")), "load signal is lost"),
        (
            lambda frame: frame.faults.append(Fault("saturate", "stroke")),
            "stroke signal is lost or saturated",
        ),
        (lambda frame: frame.faults.append(Fault("stuck", "load")), "frozen"),
        (lambda frame: setattr(frame, "move", lambda *_: None), "not following"),
        (lambda frame: setattr(frame, "setpoint", -15.0), "faster than its speed limit|not following"),
    ],
)
def test_trips_say_why(spoil, reason):
    bench = Bench(method=PUSH).start()
    bench.wait(7)
    spoil(bench.frame)
    bench.wait(30, until=lambda: bench.core.state == "tripped")
    assert re.search(reason, bench.core.progress.standing.reason)


def ramping(rate, data_age, direction="push"):
    limits = SIM["limits"] | {"speed": "2 mm/s", "data_age": f"{data_age} s"}
    steps = ({"control": "displacement", "rate": rate, "until": f"{to} mm"} for to in (7, 0.5))
    bench = Bench(method=method_of(*steps), limits=limits, rate="100 Hz").start()
    bench.wait(
        until=lambda: (
            bench.frame.position > 1 if direction == "push" else bench.core.loading.control.speed < 0
        )
    )
    bench.wait(0.6)
    return bench


@pytest.mark.parametrize(
    ("data_age", "outcome"),
    [
        (0.15, ("running", "")),
        (0.5, ("running", "")),
        (2, ("tripped", "the ram is not following its command")),  # 4 mm unseen, and 1 mm is allowed
    ],
)
@pytest.mark.parametrize("direction", ["push", "retract"])
def test_readings_as_late_as_allowed_do_not_look_like_a_runaway_ram(direction, data_age, outcome):
    """The PC stalls at the speed limit. The ram goes on with its move, and the rows repeat a reading."""
    bench = ramping("2 mm/s", data_age, direction)
    rows = Block.join([bench.rig.take() for _ in range(2 + round(data_age / 0.2))])
    held = slice(18, 18 + round(100 * data_age))  # from just before the frame's end
    assert bench.core.early_check("stroke", rows.values[1, [held.stop]]) is None
    rows.values[:, held] = rows.values[:, [held.start]]
    bench.station.act(bench.core.feed(rows))
    assert (bench.core.state, bench.core.progress.standing.reason) == outcome


@pytest.mark.parametrize(
    ("rate", "data_age", "behind", "ahead"),
    [
        ("12 mm/min", 0.15, 0.85, 0.85),  # 0.4 s at the speed limit, and 0.05 mm
        ("12 mm/min", 2, 0.85, 0.85),
        ("2 mm/s", 0.15, 0.85, 1.15),  # and ahead, 0.15 s of the move
        ("2 mm/s", 2, 0.85, 3.85),  # and ahead, the whole move of 1.5 s
    ],
)
def test_late_readings_excuse_only_the_move_that_was_commanded(rate, data_age, behind, ahead):
    core = ramping(rate, data_age).core
    tripped = [
        core.early_check("stroke", np.array([core.loading.control.position + offset])) is not None
        for offset in (-behind - 0.01, -behind + 0.01, ahead - 0.01, ahead + 0.01)
    ]
    assert tripped == [True, False, False, True]


@pytest.mark.parametrize(("on_loss", "state"), [("warn", "running"), ("hold", "held")])
def test_a_lost_gauge_does_not_end_the_test(on_loss, state):
    channels = SIM["channel"] | {"crack1": SIM["channel"]["crack1"] | {"on_loss": on_loss}}
    bench = Bench(channel=channels).start()
    bench.wait(20)
    bench.frame.faults.append(Fault("silence", "crack1", duration=3))
    bench.wait(10)
    (gap,) = bench.events(ChannelBack)
    assert (bench.core.state, gap.back_at - gap.lost_at) == (state, pytest.approx(3, abs=0.5))


def test_reseating_a_gauge_makes_no_jump():
    bench = in_state("waiting")
    row = bench.core.analyzer.index["crack1"]
    before = bench.core.analyzer.frame[row]
    bench.do("lift", channel="crack1")
    bench.frame._offset[bench.frame.channels.index("crack1")] -= 25
    bench.wait(2)
    assert "Re-seat" in bench.say("resume", confirmed=True).message
    bench.do("reseat")
    bench.wait(1)
    assert bench.core.analyzer.frame[row] == pytest.approx(before, abs=0.002)
    assert bench.core.analyzer.record.gauges["crack1"].faults == {}


def test_the_manual_shows_the_state_table():
    assert diagram() in (Path(__file__).parents[2] / "docs" / "safety.md").read_text("utf-8")
