"""A slice of the fault campaign, and proof that it notices a broken rule."""

import pytest

from daq.analysis.k_b import criteria
from daq.events.orders import Move
from daq.loading import load_control, motions
from daq.loading.alarms import AlarmWatch
from daq.loading.limits import LimitWatch
from daq.loading.ram import Ram
from daq.procedure.core import Core
from daq.procedure.goals import Arrival
from drivers import base
from tests.bench import campaign, pump_campaign
from tests.bench.mishaps import Mishaps


@pytest.mark.parametrize("first", range(0, 100, 25))
def test_no_rule_is_broken(first):
    assert {seed: broken for seed in range(first, first + 25) if (broken := campaign.run(seed)[0])} == {}


@pytest.mark.parametrize("first", range(0, 40, 20))
def test_no_rule_is_broken_at_a_hand_pump(first):
    seeds = range(first, first + 20)
    assert {seed: broken for seed in seeds if (broken := pump_campaign.run(seed)[0])} == {}


@pytest.mark.parametrize(("watch", "known"), [("samples", 4), ("frame", 22)])
def test_the_campaign_notices_a_missing_alarm(monkeypatch, watch, known):
    monkeypatch.setattr(AlarmWatch, watch, lambda *_: iter(()))
    assert any("no alarm" in text for seed in (known, *range(200)) for text in pump_campaign.run(seed)[0])


@pytest.mark.parametrize(
    ("seed", "mishaps"),
    [
        pytest.param(4104, Mishaps.none, id="a slip among fresh cracks"),
        pytest.param(6028, Mishaps.none, id="a ram that fell behind"),
        pytest.param(129, Mishaps, id="zeroed on a shunt"),
        pytest.param(3041, Mishaps, id="a jog just as a shunt comes off"),
        pytest.param(2697, Mishaps, id="a shunt comes off with the ram on the beam"),
        pytest.param(4756, Mishaps, id="a shunt is switched in a stall, with the ram on the beam"),
        pytest.param(7408, Mishaps, id="zeroed just after that"),
        pytest.param(9586, Mishaps, id="a stall hides the first crossing"),
        pytest.param(6118, Mishaps, id="a doubted zero hides load from the limit"),
        pytest.param(2985, Mishaps, id="reopened before the start with the ram on the beam"),
    ],
)
def test_a_rare_case(monkeypatch, seed, mishaps):
    monkeypatch.setattr(campaign, "Mishaps", mishaps)
    assert campaign.run(seed)[0] == []


def creeping(original):
    def tick(core, span):
        yield from original(core, span)
        if core.state == "waiting":
            yield Move(core.loading.control.position + 0.01, 0.01)

    return tick


SABOTAGE = {
    "the load limit was passed": [(LimitWatch, "breach", lambda *_: None)],
    "hands were on the beam": [(Core, "_end_frame", creeping(Core._end_frame))],
    "still moving": [
        (load_control, "LOOKAHEAD", 30.0),
        (base, "_LONGEST_MOVE", 30.0),
        (motions.Settle, "tick", lambda *_: Arrival.REACHED),
        (Ram, "halt", lambda *_: iter(())),
    ],
    "unflagged": [(criteria, "gauge_flags", lambda *_: [])],
}
KNOWN = {"the load limit was passed": 13, "unflagged": 41}
"""Few seeds bring these about, so one that does goes first."""


@pytest.mark.parametrize("rule", SABOTAGE)
def test_the_campaign_can_fail(monkeypatch, rule):
    for change in SABOTAGE[rule]:
        monkeypatch.setattr(*change)
    seeds = (KNOWN.get(rule, 0), *range(400))
    assert any(rule in text for seed in seeds for text in campaign.run(seed)[0])
