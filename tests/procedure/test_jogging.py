"""The ram between tests, on the simulated frame and virtual time."""

import math
import random

import numpy as np
import pytest

from daq.errors import Questioned, Refused
from daq.events.causes import Because
from daq.events.event import RigFault, Stalled
from daq.events.orders import Move
from daq.files.rig import Rig
from daq.files.setup import Setup
from daq.loading.jogging import Jogging, Standing
from daq.station.sim_rig import SimRig
from sim.frame import Fault
from tests.beams import setup_for

LIMITS = {"load": "500 kN", "stroke_min": "-6 mm", "stroke_max": "30 mm"}


class Hall:
    def __init__(self, at=0.0, offset=0.0, seed=1, **limits):
        beam = setup_for(rate="100 Hz", limits=LIMITS | limits)
        self.rig = SimRig(beam, seed, 1.0)
        self.frame, self.moves, self.peak = self.rig.frame, [], 0.0
        self.frame._offset[0] = offset
        self.frame.move(at, 5.0)
        while abs(self.frame.position - at) > 1e-3:
            self.rig.take()
        source = beam.rig.source | {
            "channel": {name: beam.rig.source["channel"][name] for name in beam.names}
        }
        self.jogging = Jogging(Setup.of_rig(Rig.build(source, "rig")))
        self.run(0.7)

    def act(self, orders):
        for order in orders:
            if isinstance(order, Move):
                self.moves.append(abs(order.position - self.frame.position) / order.speed)
            self.rig.send(order)

    def run(self, seconds):
        end = self.frame.time + seconds
        while self.frame.time < end:
            self.act(self.jogging.feed(self.rig.take()))
            self.peak = max(self.peak, self.frame.beam.load)

    def do(self, orders):
        self.act(orders)
        while self.jogging.moving:
            assert self.frame.time < 600
            self.run(0.2)
        self.run(0.5)
        return str(self.jogging.cause or "")

    def jog(self, distance, confirmed=False):
        return self.do(self.jogging.jog(distance, confirmed))


def test_a_jog_goes_its_distance_in_short_moves_and_keeps_the_limits():
    hall = Hall()
    assert (hall.jog(-3), hall.frame.position) == ("", pytest.approx(-3, abs=0.04))
    assert (hall.jog(1), hall.frame.position) == ("", pytest.approx(-2, abs=0.07))
    assert max(hall.moves) < 2
    for distance, words in ((-5, "stroke limit"), (60, "at most 50 mm"), (0, "over 0.03 mm")):
        with pytest.raises(Refused, match=words):
            hall.jog(distance)


@pytest.mark.parametrize("speed", ["1 mm/s", "0.02 mm/s"])
@pytest.mark.parametrize("distance", [-1.0, -0.254, -0.04, 0.04, 0.1, 0.5, 1.0])
def test_a_jog_does_not_stop_short(distance, speed):
    hall = Hall(-3, speed=speed)
    began = hall.frame.position
    assert (hall.jog(distance), hall.frame.position - began) == ("", pytest.approx(distance, abs=0.003))


def test_a_jog_to_the_very_stroke_limit_ends_just_inside_it():
    hall = Hall(-5)
    assert (hall.jog(-0.995), hall.frame.position) == ("", pytest.approx(-5.98, abs=0.003))


@pytest.mark.parametrize("offset", [0, -3000, 400])
def test_an_inward_jog_stops_at_the_contact_load_and_cannot_be_ratcheted(offset):
    hall = Hall(-1, offset)
    assert "touched" in hall.jog(5)
    with pytest.raises(Refused, match="may be on the beam"):
        hall.jog(0.5)
    # Two packets and a step of the simulator pass at 0.2 mm/s, on a beam of about 250 kN/mm.
    assert 100 < hall.peak < 500 + 0.08 * 0.2 * hall.frame.beam.stiffness
    again = Hall(hall.frame.position, max(offset, 0))
    with pytest.raises(Refused, match="may be on the beam"):
        again.jog(0.5)


def test_an_offset_counts_as_load_until_the_ram_has_backed_away():
    hall = Hall(-1, offset=3000)
    with pytest.raises(Refused, match=r"reads 3.0\d kN"):
        hall.jog(0.5)
    assert hall.do(hall.jogging.unload()) == "the beam is unloaded"
    assert "touched" in hall.jog(5) and hall.frame.position > 0.1


def test_a_stuck_reading_under_load_is_no_offset():
    hall = Hall(0.2)
    hall.frame.faults = [Fault("jam", "load")]
    hall.run(0.3)
    assert "stopped falling" in hall.do(hall.jogging.unload())
    with pytest.raises(Refused, match="may be on the beam"):
        hall.jog(0.5)


def test_unloading_and_parking_take_a_load_off_slowly():
    hall = Hall(6, park="-4 mm")
    assert hall.frame.beam.load > 50e3
    began = hall.frame.time
    assert (hall.do(hall.jogging.unload()), hall.frame.beam.load) == ("the beam is unloaded", 0)
    assert (6 - hall.frame.position) / (hall.frame.time - began) < 0.2
    assert (hall.do(hall.jogging.park()), hall.frame.position) == (
        "the ram is parked",
        pytest.approx(-4, abs=0.04),
    )
    hall.jog(-1)
    with pytest.raises(Refused, match="as far back"):  # parking never goes towards the beam
        hall.do(hall.jogging.park())


@pytest.mark.parametrize(
    ("kind", "words", "most"),
    [
        ("reversed", "check the load's sign", 5e3),
        ("silence", "load signal is lost", 1),
        ("stuck", "frozen", 1),
        ("dead", "the load cell shows no load", 60e3),
    ],
)
def test_a_faulty_load_cell_stops_an_inward_jog(kind, words, most):
    hall = Hall(-1)
    hall.act(hall.jogging.jog(10, False))
    hall.run(0.5)
    hall.frame.faults = [Fault(kind, "load")]
    assert words in hall.do(())
    assert hall.jogging.standing is Standing.STOPPED and hall.peak < most
    if kind == "silence":
        with pytest.raises(Refused, match="no reading"):
            hall.do(hall.jogging.resume())
        return
    hall.do(hall.jogging.resume())
    for command in (lambda: hall.jogging.jog(1, True), hall.jogging.unload):
        with pytest.raises(Refused, match="cannot be trusted"):
            hall.do(command())
    assert hall.do(hall.jogging.park()) == "the ram is parked"


def test_a_reading_that_has_never_changed_is_questioned():
    hall = Hall(-2)
    hall.frame.faults = [Fault("stuck", "load")]
    hall.run(0.1)
    hall.jogging = Jogging(
        Setup.of_rig(
            Rig.build(
                Rig.load("sim").source
                | {"channel": dict(list(Rig.load("sim").source["channel"].items())[:2])},
                "rig",
            )
        )
    )
    hall.rig._device._rows = hall.rig._device._rows[:2]
    hall.run(0.7)
    with pytest.raises(Questioned, match="exactly the same"):
        hall.jog(0.5)
    assert (hall.jog(0.5, confirmed=True), hall.frame.position) == ("", pytest.approx(-1.5, abs=0.04))


@pytest.mark.parametrize(
    "interrupt",
    [
        lambda jogging: jogging.stop(Because.STOPPED),
        lambda jogging: jogging.notice(RigFault(0.0, "the link to the actuator is lost")),
        lambda jogging: jogging.notice(Stalled(0.0, 0.0, 2.0)),
    ],
)
def test_a_stop_latches_until_the_operator_resumes_and_that_moves_nothing(interrupt):
    hall = Hall()
    hall.act(hall.jogging.jog(-5, False))
    hall.run(1)
    stood = hall.frame.position
    hall.do(interrupt(hall.jogging))
    for command in (lambda: hall.jogging.jog(-1, False), hall.jogging.park, hall.jogging.unload):
        with pytest.raises(Refused, match="Resume first"):
            hall.do(command())
    hall.do(hall.jogging.resume())
    assert hall.frame.position == pytest.approx(stood, abs=0.01)
    assert hall.jog(-1) == ""


def test_a_ram_that_does_not_follow_trips():
    hall = Hall()
    hall.frame.move = lambda *_: None
    assert "not following" in hall.jog(-5)


@pytest.mark.parametrize("seed", range(6))
def test_no_order_of_commands_loads_the_beam_or_passes_a_limit(seed):
    chance = random.Random(seed)
    hall, positions = Hall(-0.5, chance.uniform(-2000, 2000), seed), []
    for _ in range(25):
        jogging, distance = hall.jogging, chance.choice([-4, -0.2, 0.1, 0.5, 5, 20])
        choices = [jogging.unload, jogging.park, jogging.hold, jogging.resume, lambda j=jogging: j.stop(None)]
        try:
            hall.act(chance.choice(choices)() if chance.random() < 0.4 else jogging.jog(distance, False))
        except Refused:
            hall.act(jogging.resume())
            continue
        hall.run(chance.choice([0.1, 1, 6]))
        positions.append(hall.frame.position)
    assert hall.peak < 5e3 and np.min(positions) > -6 and not math.isclose(np.ptp(positions), 0)
