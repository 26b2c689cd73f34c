"""Where a test stands, worked out from its events alone."""

import math
from dataclasses import dataclass, field

from daq.stream import Event, Json


@dataclass
class StepRun:
    name: str
    index: int
    start: float
    start_load: float
    start_stroke: float
    target_load: float | None
    asked: bool
    end: float | None = None
    end_load: float | None = None
    ended_by: str = ""
    paused: float = 0.0
    unloaded: bool = False  # by the operator, or while kbdaq was down


@dataclass
class Progress:
    state: str = "setup"
    reason: str = ""
    started: bool = False
    zeroed: bool = False
    zeroed_at: dict[str, float] = field(default_factory=dict)  # before the start, by channel
    hands_on: bool = False
    done: bool = False
    closed: bool = False
    outcome: str = "interrupted"
    steps: list[StepRun] = field(default_factory=list)
    cycles: list[float] = field(default_factory=list)  # when each began to rise
    pending: list[str] = field(default_factory=list)  # what the operator is still asked for
    lifted: dict[str, float] = field(default_factory=dict)  # gauges being re-seated, and their last value
    devices: dict[str, Json] = field(default_factory=dict)
    disk_low: bool = False
    tripped: bool = False
    amendments: Json = field(default_factory=dict)
    since: float = 0.0  # when the state was entered
    reopened: bool = False  # and not yet resumed
    reopened_at: float = math.inf
    left_at: Json = field(default_factory=dict)  # the load and stroke before a reopening, until it goes on
    changed: bool = False  # from those, and the ram has not yet rejoined the beam
    changed_at: float = math.inf  # the first reopening that found a change

    @property
    def step(self) -> StepRun | None:
        return self.steps[-1] if self.steps and self.steps[-1].end is None else None

    def step_at(self, time: float) -> StepRun | None:
        return next((step for step in reversed(self.steps) if step.start <= time), None)

    def apply(self, event: Event) -> None:
        data = event.data
        match event.kind:
            case "state":
                self._count_pause(event.time)
                self.state, self.reason, self.since = data["state"], data["reason"], event.time
                self.reopened = False
                if self.state in ("running", "unloading") and not self.changed:
                    self.left_at = {}
                if self.step and self.state == "unloading":
                    self.step.unloaded = True
                self.started |= self.state == "running"
                self.hands_on = self.state == "waiting" or (self.hands_on and self.state != "unloading")
                self.tripped = self.state == "tripped" or (
                    self.tripped and self.state not in ("running", "setup")
                )
            case "step":
                self.steps.append(
                    StepRun(
                        data["name"],
                        data["index"],
                        event.time,
                        data["load_N"],
                        data["stroke_mm"],
                        data["target_N"],
                        bool(data["ask"]),
                    )
                )
                self.pending = [ask for ask in data["ask"] if ask != "confirm"]
            case "step_end":
                last = self.steps[-1]
                last.end, last.end_load, last.ended_by = event.time, data["load_N"], data["by"]
                self.pending, self.hands_on = [], False
            case "cycle":
                self.cycles.append(event.time)
            case "zero" if data["why"] == "start":
                self.zeroed = True
                self.zeroed_at |= dict.fromkeys(data["zeros"], event.time)
            case "zero" if data["why"] == "mount":
                self._answered(f"mount {next(iter(data['zeros']))}")
            case "zero" if data["why"] == "reseat":
                del self.lifted[next(iter(data["zeros"]))]
            case "given_up":
                del self.lifted[data["channel"]]
            case "lift":
                self.lifted[data["channel"]] = data["value"]
            case "microscope":
                self._answered(f"microscope {data['gauge']}")
            case "device":
                self.devices[data["name"]] = data
            case "disk":
                self.disk_low = data["low"]
            case "done":
                self.done = True
            case "end":
                self.closed, self.outcome = True, data["outcome"]
            case "changed":
                self.changed, self.changed_at = True, min(self.changed_at, self.reopened_at)
                self.steps[-1].unloaded = True
            case "rejoined":
                self.changed, self.left_at = False, {}
            case "reopened":
                self._count_pause(event.time)
                self.reopened_at, self.left_at = event.time, self.left_at or data
                if self.state in ("running", "jogging", "unloading", "waiting", "tripped", "stopped"):
                    self.state, self.reason = (
                        "held" if self.started else "setup",
                        "reopened after an interruption",
                    )
                self.closed, self.outcome, self.reopened = False, "interrupted", self.started
                self.since, self.devices = event.time, {}
            case "amend":
                self.amendments |= data

    def _count_pause(self, time: float) -> None:
        if self.step and self.state != "running":
            self.step.paused += time - max(self.since, self.step.start)

    def _answered(self, ask: str) -> None:
        if ask in self.pending:
            self.pending.remove(ask)
