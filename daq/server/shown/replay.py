"""Plays a recording through the same analysis onto the same screen. It has no path to a device."""

import bisect
import copy
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pydantic import Field

from daq.analysis.evaluation import Evaluation, evaluate_recording
from daq.errors import InputError, Refused
from daq.events.event import Amended, Entry
from daq.events.samples import Block
from daq.files.document import Table
from daq.files.setup import Setup
from daq.json_values import Json, finite
from daq.recording.reader import Reader
from daq.results.narration import narrate
from daq.server.shown.dashboard_state import DashboardState
from daq.server.shown.feed import ShownTest
from daq.training.questions import questions

CHECKPOINT_SECONDS = 60.0
CHECKPOINT_BYTES = 1 << 22
STEP_BYTES = 1 << 16


class Control(Table):
    action: Literal["play", "pause", "seek", "speed", "answer"]
    value: float = Field(0.0, description="Seconds for seek, the factor for speed, the choice for answer.")


@dataclass(frozen=True)
class Checkpoint:
    time: float
    offset: int
    evaluation: Evaluation


def _copy(evaluation: Evaluation) -> Evaluation:
    shared = (evaluation.setup, evaluation.analyzer.section, *evaluation.events)
    return copy.deepcopy(evaluation, {id(item): item for item in shared})


class Replay(ShownTest):
    def __init__(self, path: Path, speed: float = 1.0, train: bool = False) -> None:
        self.path, self.speed, self.playing = path, speed, True
        self._reader = Reader(path)
        evaluation = self._index(self._reader.setup)
        whole = evaluate_recording(path) if evaluation.amended_setup else evaluation
        if any(event.specimen for event in evaluation.of_type(Amended)):  # the wrong one would teach nothing
            self._reader.close()
            self._reader = Reader(path)
            evaluation = self._index(whole.setup)
        if not evaluation.analyzer.samples:
            self.close()
            raise InputError(f"{path}: holds no samples, so there is nothing to play.")
        self.first, self.last = evaluation.analyzer.first_time, evaluation.analyzer.time
        self._result, self._marks = finite(whole.result()), narrate(evaluation)
        self._questions = questions(evaluation) if train else []
        self._answers: dict[int, int] = {}
        self._asked: int | None = None
        self.dashboard = DashboardState(Evaluation(evaluation.setup))
        self.seek(self.first)

    def _index(self, setup: Setup) -> Evaluation:
        self._checkpoints = [Checkpoint(-float("inf"), 0, Evaluation(setup))]
        evaluation = Evaluation(setup)
        while entries := self._reader.read(STEP_BYTES):
            for entry in entries:
                evaluation.add(entry)
            last = self._checkpoints[-1]
            if (
                evaluation.analyzer.time > last.time + CHECKPOINT_SECONDS
                or self._reader.offset > last.offset + CHECKPOINT_BYTES
            ):
                self._checkpoints.append(
                    Checkpoint(evaluation.analyzer.time, self._reader.offset, _copy(evaluation))
                )
        evaluation.analyzer.finish()
        evaluation.damage = self._reader.damage
        return evaluation

    def seek(self, position: float) -> None:
        position = min(max(position, self.first), self.last)
        checkpoint = self._checkpoints[
            bisect.bisect_left(self._checkpoints, position, key=lambda c: c.time) - 1
        ]
        self._reader.seek(checkpoint.offset or 8)
        self.dashboard.evaluation, self._ahead = _copy(checkpoint.evaluation), list[Entry]()
        self.rewinds, self._asked = self.rewinds + 1, None
        self._advance(position)

    def _advance(self, position: float) -> None:
        """Takes the samples up to the position, and the events that came before the next sample."""
        evaluation = self.dashboard.evaluation
        self.position, self._clock = position, time.perf_counter()
        while True:
            self._ahead = self._ahead or self._reader.read(STEP_BYTES)
            if not self._ahead:
                break
            entry = self._ahead[0]
            if isinstance(entry, Block) and entry.time[-1] > position:
                if cut := int(entry.time.searchsorted(position, "right")):
                    evaluation.add(entry[:cut])
                    self._ahead[0] = entry[cut:]
                return
            evaluation.add(self._ahead.pop(0))
        evaluation.analyzer.finish()

    def _play_on(self) -> None:
        if not self.playing:
            return
        # A page that was away for a while takes up where it was.
        goal = min(self.position + min(time.perf_counter() - self._clock, 0.5) * self.speed, self.last)
        for number, question in enumerate(self._questions):
            if number not in self._answers and self.position <= question.time <= goal:
                goal, self._asked = question.time, number
                break
        self._advance(goal)
        self.playing = self._asked is None and goal < self.last

    def control(self, control: Control) -> None:
        match control.action:
            case "play":
                if self._asked is not None and self._asked not in self._answers:
                    raise Refused("Answer the question first.")
                if self.position >= self.last and self._asked is None:
                    self.seek(self.first)
                self.playing, self._asked, self._clock = True, None, time.perf_counter()
            case "pause":
                self.playing = False
            case "seek":
                self.seek(control.value)
            case "speed":
                if not 0.25 <= control.value <= 100:
                    raise Refused("The speed must be between 0.25 and 100.")
                self.speed = control.value
            case "answer" if self._asked is not None:
                self._answers.setdefault(self._asked, int(control.value))

    def _training(self) -> Json | None:
        if not self._questions:
            return None
        right = sum(self._questions[number].answer == given for number, given in self._answers.items())
        state: Json = {
            "total": len(self._questions),
            "answered": len(self._answers),
            "right": right,
            "question": None,
        }
        if self._asked is not None:
            asked, given = self._questions[self._asked], self._answers.get(self._asked)
            state["question"] = {"text": asked.text, "choices": asked.choices, "given": given}
            if given is not None:
                state["question"] |= {"answer": asked.answer, "explanation": asked.explanation}
        return state

    def state(self) -> Json:
        self._play_on()
        return self.dashboard.state() | {
            "mode": "replay",
            "file": self.path.name,
            "result": self._result if self.position >= self.last else None,
            "marks": self._marks,
            "replay": {
                "playing": self.playing,
                "speed": self.speed,
                "first_s": self.first,
                "last_s": self.last,
            },
            "training": self._training(),
        }

    def close(self) -> None:
        self._reader.close()
