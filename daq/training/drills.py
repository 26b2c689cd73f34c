"""Drills: a simulated beam with something to notice, and the debrief afterwards."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from daq.analysis.evaluation import Evaluation
from daq.events.event import AlarmRaised, CommandGiven, MicroscopeView
from daq.files.document import Document, Duration, Name, Table, Text, choice
from daq.files.rig import Rig, Simulation
from daq.json_values import Json
from daq.messages import Message, mm

CUES = ("start", "first crack", "hold", "crossing", "fault", "alarm", "failure")
ACTIONS = ("zero", "hold", "stop", "unload", "note", "microscope", "off notch", "mount", "resume", "reseat")
GOOD_READING = 0.02  # mm


class Expectation(Table):
    after: Annotated[str, choice(*CUES)]
    action: list[Annotated[str, choice(*ACTIONS)]]
    within: Duration | None = None
    text: Text


class Drill(Document):
    folder = "drills"

    title: Name
    briefing: Text
    lesson: Text
    specimen: Name = "G2-25-1"
    method: Name = "aci440"
    loading: Annotated[str, choice("ram", "manual")] = "ram"
    camera: bool = False
    simulation: Simulation = Field(default_factory=Simulation)
    expect: list[Expectation] = []

    def rig(self) -> Rig:
        """Always the simulator, whatever rig the station has."""
        return Rig.build(
            Rig.load("sim" if self.loading == "ram" else "sim-hand-pump").source
            | {"simulation": self.source.get("simulation", {})}
            | ({"camera": Rig.load("sim-camera").source["camera"]} if self.camera else {}),
            self.where,
        )


def _cues(evaluation: Evaluation, drill: Drill) -> dict[str, Any]:
    analyzer = evaluation.analyzer
    assert analyzer.history is not None
    table, gauge = analyzer.history.array(), analyzer.gauges.get("crack1")
    loaded = table[table[:, 1] >= min((fault.at for fault in drill.simulation.fault), default=np.inf), 0]
    return {
        "start": 0.0,
        "first crack": analyzer.record.first_crack and analyzer.record.first_crack.time,
        "hold": next((run.began.time for run in analyzer.progress.steps if run.began.asks), None),
        "crossing": gauge and gauge.crossing and gauge.crossing.time,
        "fault": float(loaded[0]) if len(loaded) else None,
        "alarm": next((alarm.time for alarm in evaluation.of_type(AlarmRaised)), None),
        "failure": analyzer.record.failure and analyzer.record.failure.time,
    }


def _actions(evaluation: Evaluation) -> list[tuple[float, str]]:
    done: list[tuple[float, str]] = []
    for event in evaluation.of_type(CommandGiven):
        if event.reply.ok:
            done.append((event.time, event.command.command))
            done += [(event.time, "off notch")] * (event.command.at_notch is False)
    return done


def debrief(evaluation: Evaluation) -> Json | None:
    source = evaluation.setup.origin.get("drill")
    if not source:
        return None
    drill = Drill.build(source, "the drill")
    cues, actions, rows = _cues(evaluation, drill), _actions(evaluation), []
    for expected in drill.expect:
        cue = cues[expected.after]
        taken = [
            (time - cue, name)
            for time, name in actions
            if cue is not None and time >= cue and name in expected.action
        ]
        if taken:
            did = f"{taken[0][1].capitalize()}, {taken[0][0]:.0f} s after the {expected.after}"
        else:
            did = "Not done" if cue is not None else f"The test ended before the {expected.after}"
        limit = f" Within {expected.within:.0f} s." if expected.within else ""
        rows.append(
            {
                "should": expected.text + limit,
                "did": did,
                "ok": bool(taken) and taken[0][0] <= (expected.within or np.inf),
            }
        )
    views = evaluation.of_type(MicroscopeView)
    for gauge in evaluation.analyzer.gauges.values():
        if gauge.reading and views:
            seen = [view for view in views if view.time <= gauge.reading.read_at] or views[:1]
            true = seen[-1].widths[gauge.name]
            did = Message("You read {:.3f}; it was {:.3f}", mm(gauge.reading.width), mm(true))
            rows.append(
                {
                    "should": Message("Read the crack within {}.", mm(GOOD_READING)),
                    "did": did,
                    "ok": abs(gauge.reading.width - true) <= GOOD_READING,
                }
            )
    return {"title": drill.title, "lesson": drill.lesson, "rows": rows}
