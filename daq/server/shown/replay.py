"""Plays a recording through the same analysis onto the same screen. It has no path to a device.

`prepare` reads the whole recording, and may run in another process. A `Replay` is called on the event loop,
which carries the stop. So it takes turns with a thread, which reads, seeks and makes the page's state.
"""

import bisect
import math
import pickle
import shutil
import time
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

from pydantic import Field

from daq.analysis.evaluation import Evaluation, evaluate_recording
from daq.analysis.k_b.criteria import target
from daq.analysis.types.flag import Flag
from daq.analysis.types.kb import Kb
from daq.errors import InputError, Refused
from daq.events.event import Entry
from daq.events.samples import Block
from daq.files.document import Table
from daq.json_values import Json, to_json
from daq.progress import Progress, unheard
from daq.recording.layout import MAGIC
from daq.recording.reader import Reader
from daq.results.hindsight import Hindsight
from daq.results.narration import narrate
from daq.server.shown.checkpoints import CheckpointReader, CheckpointWriter
from daq.server.shown.dashboard_state import DashboardState
from daq.server.shown.feed import ShownTest
from daq.training.questions import Question, questions

CHECKPOINTS = "checkpoints"  # the file in the scratch folder
CHECKPOINT_SECONDS = 60.0
CHECKPOINT_BYTES = 1 << 22
STEP_BYTES = 1 << 16
AHEAD_BYTES = 1 << 18  # read ahead at a time: a turn's worth of 16 channels at 1 kHz, at the highest speed
PLAYS_FOR = 0.003  # s of work in a turn, after which no further piece is begun
PIECE = 2.0  # s of samples


class Control(Table):
    action: Literal["play", "pause", "seek", "speed", "answer"]
    value: float = Field(0.0, description="Seconds for seek, the factor for speed, the choice for answer.")


class Checkpoint(NamedTuple):
    time: float
    offset: int  # in the recording
    place: int  # in the file of checkpoints


@dataclass(frozen=True)
class Prepared:
    path: Path
    scratch_folder: Path
    hindsight: Hindsight
    checkpoints: list[Checkpoint]
    first: float
    last: float
    result: Json
    marks: list[Json]
    questions: list[Question]
    corrected: bool
    kb: Kb | None  # at the target width, in the end


def prepare(path: Path, scratch_folder: Path, train: bool, progress: Progress = unheard) -> Prepared:
    """The folder must be private, as `tempfile.mkdtemp` makes it. It is removed if this fails."""
    try:
        progress(f"Reading {path.name}", None)
        return _prepare(path, scratch_folder, train)
    except BaseException as error:
        shutil.rmtree(scratch_folder, ignore_errors=True)
        if isinstance(error, OSError):
            raise InputError(
                f"{path}: cannot be replayed ({error.strerror}). "
                f"Check that it can be read, and that {scratch_folder.parent} has room."
            ) from None
        raise


def _prepare(path: Path, scratch_folder: Path, train: bool) -> Prepared:
    with Reader(path) as reader:
        hindsight = Hindsight(reader.setup)
    whole, checkpoints = _read_through(path, scratch_folder, hindsight)
    if whole.amendments or whole.needs_second_pass:
        whole = evaluate_recording(path)
    if corrected := Hindsight.of(whole):
        hindsight = corrected
        _, checkpoints = _read_through(path, scratch_folder, hindsight)
    analyzer = whole.analyzer
    if not analyzer.samples:
        raise InputError(f"{path}: holds no samples, so there is nothing to play.")
    return Prepared(
        path,
        scratch_folder,
        hindsight,
        checkpoints,
        analyzer.first_time,
        analyzer.time,
        whole.result(),
        narrate(whole),
        questions(whole) if train else [],
        corrected is not None,
        whole.conclusion(target(analyzer.section)).kb if analyzer.section else None,
    )


def _last_time(evaluation: Evaluation) -> float:
    return evaluation.analyzer.time if evaluation.analyzer.samples else -math.inf


def _read_through(
    path: Path, scratch_folder: Path, hindsight: Hindsight
) -> tuple[Evaluation, list[Checkpoint]]:
    with Reader(path) as reader, (scratch_folder / CHECKPOINTS).open("wb") as file:
        evaluation, writer = hindsight.begin(), CheckpointWriter(file)
        checkpoints = [Checkpoint(-math.inf, len(MAGIC), writer.write(evaluation))]
        while entries := reader.read(STEP_BYTES):
            for entry in hindsight.over(entries, _last_time(evaluation)):
                evaluation.add(entry)
            now, last = evaluation.analyzer.time, checkpoints[-1]
            if now > last.time + CHECKPOINT_SECONDS or reader.offset > last.offset + CHECKPOINT_BYTES:
                checkpoints.append(Checkpoint(now, reader.offset, writer.write(evaluation)))
        evaluation.analyzer.finish()
        evaluation.damage = reader.damage
    return evaluation, checkpoints


class Playhead:
    """The analysis up to a position, and the entries that follow. One thread at a time works on it."""

    def __init__(self, reader: Reader, evaluation: Evaluation, hindsight: Hindsight) -> None:
        self.dashboard = DashboardState(evaluation)
        self.position = evaluation.analyzer.time
        self._reader, self._hindsight = reader, hindsight
        self._ahead: deque[Entry] = deque()
        self._read_all = False

    def read_ahead(self) -> None:
        if not (self._ahead or self._read_all):
            entries = self._reader.read(AHEAD_BYTES)
            self._ahead.extend(self._hindsight.over(entries, _last_time(self.dashboard.evaluation)))
            self._read_all = not entries

    def advance(self, goal: float, deadline: float = math.inf) -> bool:
        """Takes the samples up to the goal, and the events that came before the next sample.

        False if it fell short, at the deadline or at the end of what has been read.
        """
        evaluation, ahead = self.dashboard.evaluation, self._ahead
        while ahead:
            entry = ahead.popleft()
            if isinstance(entry, Block):
                until = goal if deadline == math.inf else min(goal, float(entry.time[0]) + PIECE)
                if (cut := int(entry.time.searchsorted(until, "right"))) < len(entry):
                    ahead.appendleft(entry[cut:])
                if not cut:
                    self.position = goal
                    return True
                entry = entry[:cut]
            evaluation.add(entry)
            self.position = max(self.position, evaluation.analyzer.time)
            if time.perf_counter() > deadline:
                return False
        if self._read_all:
            evaluation.analyzer.finish()
            self.position = goal
        return self._read_all


class Turn(NamedTuple):
    """What the thread hands back."""

    head: Playhead
    state: Json


class Replay(ShownTest):
    def __init__(self, prepared: Prepared, speed: float = 1.0) -> None:
        self.path, self.speed, self.playing = prepared.path, speed, True
        self._prepared = prepared
        self._answers: dict[int, int] = {}
        self._asked: int | None = None
        self.dashboard = DashboardState(prepared.hindsight.begin())
        self._shown = self.dashboard.state()
        self._trouble: str | None = None
        self._head: Playhead | None = None
        self._ended = False  # the head has taken the last entry
        self._result: Json | None = None
        self._clock = time.perf_counter()
        self._thread = ThreadPoolExecutor(1, "replay")
        self._reader: Reader | None = None  # these two are the thread's
        self._checkpoints = CheckpointReader(prepared.scratch_folder / CHECKPOINTS)
        self._turn: Future[Turn] | None = None
        self._sought: float | None = None  # until it is on the screen
        self._seeking: float | None = None  # what the thread is at
        self._closed = False
        self.seek(prepared.first)

    # In the thread

    def _find(self, position: float) -> Turn:
        checkpoints = self._prepared.checkpoints
        checkpoint = checkpoints[bisect.bisect_left(checkpoints, position, key=lambda c: c.time) - 1]
        self._reader = self._reader or Reader(self.path)
        self._reader.seek(checkpoint.offset)
        head = Playhead(self._reader, self._checkpoints.read(checkpoint.place), self._prepared.hindsight)
        while not head.advance(position):
            head.read_ahead()
        return self._show(head)

    @staticmethod
    def _show(head: Playhead) -> Turn:
        head.read_ahead()
        return Turn(head, head.dashboard.state())

    def _clear_up(self) -> None:
        shutil.rmtree(self._prepared.scratch_folder, ignore_errors=True)
        if self._reader:
            self._reader.close()

    # On the event loop

    def seek(self, position: float) -> None:
        """Returns at once. Of several that come while the thread is busy, only the last is made."""
        self._sought = min(max(position, self._prepared.first), self._prepared.last)
        self._asked = None
        self._take_turn()

    def _take_turn(self) -> None:
        if self._closed or (self._turn and not self._turn.done()):
            return
        if self._turn:
            self._take_back(self._turn)
        if self._sought is not None:
            self._turn, self._seeking = self._thread.submit(self._find, self._sought), self._sought
        elif self.playing and self._head:
            self._play_on(self._head)
            self._turn = self._thread.submit(self._show, self._head)

    def _take_back(self, turn: Future[Turn]) -> None:
        sought, self._turn, self._seeking = self._seeking, None, None
        if sought == self._sought:
            self._sought = None
        try:
            head, self._shown = turn.result()
        except (OSError, InputError, EOFError, pickle.UnpicklingError):
            self._trouble = "The recording, or the replay's temporary file, cannot be read. Open it again."
            self._head, self.playing = None, False
            return
        if sought is not None:
            self._head, self.dashboard, self._trouble = head, head.dashboard, None
            self._ended = sought >= self._prepared.last
            self.rewinds, self._clock = self.rewinds + 1, time.perf_counter()
        self._result = self._prepared.result if self._ended else None

    def _play_on(self, head: Playhead) -> None:
        """What it cannot do in its time is not made up later: the replay runs slower."""
        before, self._clock, last = self._clock, time.perf_counter(), self._prepared.last
        # A page that was away for a while takes up where it was.
        goal, due = min(head.position + min(self._clock - before, 0.5) * self.speed, last), None
        for number, question in reversed(list(enumerate(self._prepared.questions))):  # the earliest wins
            if number not in self._answers and head.position <= question.time <= goal:
                goal, due = question.time, number
        if head.advance(goal, self._clock + PLAYS_FOR):
            self._asked, self._ended = due, goal >= last
            self.playing = due is None and not self._ended

    def control(self, control: Control) -> None:
        match control.action:
            case "play":
                if self._asked is not None and self._asked not in self._answers:
                    raise Refused("Answer the question first.")
                over = self._ended and self._asked is None and self._sought is None
                self.playing, self._asked, self._clock = True, None, time.perf_counter()
                if over or self._trouble:
                    self.seek(self._prepared.first)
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
        if not (all_asked := self._prepared.questions):
            return None
        right = sum(all_asked[number].answer == given for number, given in self._answers.items())
        state: Json = {
            "total": len(all_asked),
            "answered": len(self._answers),
            "right": right,
            "question": None,
        }
        if self._asked is not None:
            asked, given = all_asked[self._asked], self._answers.get(self._asked)
            state["question"] = {"text": asked.text, "choices": asked.choices, "given": given}
            if given is not None:
                state["question"] |= {"answer": asked.answer, "explanation": asked.explanation}
        return state

    def _flag(self) -> Json:
        """A provisional k_b from the corrected values is one that the test never had."""
        if not self._prepared.corrected:
            return {}
        kb = self._prepared.kb
        if kb and kb.time_s is not None and kb.time_s <= self._shown["time_s"]:
            flags = [{"flag": flag, "meaning": flag.meaning} for flag in kb.flags]
            return {"kb": to_json(kb), "kb_uncorrected": None, "flags": flags}
        flags = [one for one in self._shown["flags"] if one["flag"] != Flag.NOT_ADJUSTED]
        return {"kb": None, "kb_uncorrected": None, "flags": flags}

    def state(self) -> Json:
        """As of the thread's last turn."""
        self._take_turn()
        return (
            self._shown
            | self._flag()
            | {
                "mode": "replay",
                "file": self.path.name,
                "result": self._result,
                "marks": self._prepared.marks,
                "replay": {
                    "playing": self.playing,
                    "speed": self.speed,
                    "first_s": self._prepared.first,
                    "last_s": self._prepared.last,
                    "seeking_s": self._sought,
                    "trouble": self._trouble,
                },
                "training": self._training(),
            }
        )

    def close(self) -> None:
        """The thread removes the scratch folder. The program does not end before it has."""
        if not self._closed:
            self._closed = True
            self._thread.submit(self._clear_up)
            self._thread.shutdown(wait=False)
