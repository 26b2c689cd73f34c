"""Plays a recording through the same analysis onto the same screen. It has no path to a device."""

import bisect
import copy
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pydantic import Field

from daq.errors import InputError, Refused
from daq.files.document import Table
from daq.recording.narration import narrate
from daq.recording.reader import Reader
from daq.recording.study import Study, study_recording
from daq.server.feed import Show
from daq.server.screen import Screen
from daq.stream import Block, Entry, Json, finite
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
    study: Study


def _copy(study: Study) -> Study:
    shared = (study.setup, study.analyzer.section, *study.events)
    return copy.deepcopy(study, {id(item): item for item in shared})


class Replay(Show):
    def __init__(self, path: Path, speed: float = 1.0, train: bool = False) -> None:
        self.path, self.speed, self.playing = path, speed, True
        self._reader = Reader(path)
        self._checkpoints = [Checkpoint(-float("inf"), 0, Study(self._reader.setup))]
        study = Study(self._reader.setup)
        while entries := self._reader.read(STEP_BYTES):
            for entry in entries:
                study.add(entry)
            last = self._checkpoints[-1]
            if (
                study.analyzer.time > last.time + CHECKPOINT_SECONDS
                or self._reader.offset > last.offset + CHECKPOINT_BYTES
            ):
                self._checkpoints.append(Checkpoint(study.analyzer.time, self._reader.offset, _copy(study)))
        study.analyzer.finish()
        study.damage = self._reader.damage
        if not study.analyzer.samples:
            self.close()
            raise InputError(f"{path}: holds no samples, so there is nothing to play.")
        self.first, self.last = study.analyzer.first_time, study.analyzer.time
        whole = study_recording(path) if "strength" in study.analyzer.progress.amendments else study
        self._result, self._marks = finite(whole.result()), narrate(study)
        self._questions = questions(study) if train else []
        self._answers: dict[int, int] = {}
        self._asked: int | None = None
        self.screen = Screen(Study(self._reader.setup))
        self.seek(self.first)

    def seek(self, position: float) -> None:
        position = min(max(position, self.first), self.last)
        checkpoint = self._checkpoints[
            bisect.bisect_left(self._checkpoints, position, key=lambda c: c.time) - 1
        ]
        self._reader.seek(checkpoint.offset or 8)
        self.screen.study, self._ahead = _copy(checkpoint.study), list[Entry]()
        self.rewinds, self._asked = self.rewinds + 1, None
        self._advance(position)

    def _advance(self, position: float) -> None:
        """Takes the samples up to the position, and the events that came before the next sample."""
        study = self.screen.study
        self.position, self._clock = position, time.perf_counter()
        while True:
            self._ahead = self._ahead or self._reader.read(STEP_BYTES)
            if not self._ahead:
                break
            entry = self._ahead[0]
            if isinstance(entry, Block) and entry.time[-1] > position:
                if cut := int(entry.time.searchsorted(position, "right")):
                    study.add(entry[:cut])
                    self._ahead[0] = entry[cut:]
                return
            study.add(self._ahead.pop(0))
        study.analyzer.finish()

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
        return self.screen.state() | {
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
