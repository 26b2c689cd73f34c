"""`kbdaq cracks --test`: puts pictures on a test's clock, so that each crack gets its k_b."""

import datetime
from dataclasses import replace
from pathlib import Path

from daq.analysis.evaluation import Evaluation, evaluate
from daq.analysis.types.result import Result
from daq.camera.measuring import KeyPictures, Measurer, View
from daq.errors import InputError
from daq.events.camera import CameraEvent, PictureMeasured, ReferenceTaken
from daq.json_values import Json
from daq.logs.opening import Opened
from daq.recording.writer import save
from daq.results.joining import joined
from daq.vision.gauge import CrackGauge, Measurement
from daq.vision.geometry import Geometry
from daq.vision.sequence import Shot

SLACK = 2.0  # s, between the first crack in the load and in the pictures


class Joining:
    def __init__(self, opened: Opened, first_at: float | None, midspan: float | None, delay: float) -> None:
        self._opened, self._first_at, self._delay = opened, first_at, delay
        self._analyzer = analyzer = opened.evaluation().analyzer
        if analyzer.section is None:
            raise InputError("--test: k_b needs the beam's dimensions. Add --specimen.")
        self._section, rig = analyzer.section, analyzer.setup.rig
        self.bar_height = self._section.height - self._section.depth
        camera = rig.camera if rig and rig.camera and not rig.camera.missing else None
        self.view = View.of(camera, self.bar_height) if camera else None  # as the test had it
        self._midspan = self.view.midspan if midspan is None and self.view else midspan
        self._recorded = {p.file: p.at for p in analyzer.camera.pictures} if first_at is None else {}
        self._events: list[CameraEvent] = []
        self._measurer: Measurer | None = None
        self._keys = KeyPictures(self._section.target_width)
        self._names: set[str] = set()

    def wants(self, shot: Shot) -> bool:
        """Of a test's own pictures, only those on record from its reference on."""
        reference = self._analyzer.camera.reference
        if self._first_at is not None:
            return True
        if shot.name in self._recorded:
            return reference is None or self._recorded[shot.name] >= reference.at
        if self._events:
            return False
        raise InputError(
            f'--first-at: give the test\'s time at which {shot.name} was taken, such as "12 s" or "-3 s". '
            f"The test runs from {self._analyzer.first_time:.0f} to {self._analyzer.time:.0f} s."
            + self._by_the_clocks(shot)
        )

    def _by_the_clocks(self, shot: Shot) -> str:
        if shot.taken is None or self._opened.log:
            return ""
        started = datetime.datetime.fromisoformat(self._opened.setup.started).replace(tzinfo=None)
        return (
            f" If the picture's clock is right, it is about {(shot.taken - started).total_seconds():.0f} s."
        )

    def begin(self, shot: Shot, gauge: CrackGauge, geometry: Geometry, edge: float) -> None:
        if self._midspan is None:
            raise InputError("--midspan: give its pixel column in the first picture. Each moment needs it.")
        self._measurer = Measurer(View(geometry, edge, self._midspan, self.bar_height), gauge)
        at, first = self._time(shot), self._analyzer.record.first_crack
        late = first is not None and at >= first.time - SLACK
        self._events.append(ReferenceTaken(at, at, shot.name, self._measurer.span, late))

    def _time(self, shot: Shot) -> float:
        dated = self._recorded[shot.name] if self._first_at is None else self._first_at + shot.time
        return dated - self._delay

    def add(self, shot: Shot, found: Measurement) -> Json:
        """Returns what the picture's entry gains."""
        assert self._measurer
        name = f"{shot.name}#{len(self._names)}" if shot.name in self._names else shot.name  # in a video
        self._names.add(name)
        measured = self._measurer.as_event(found, shot.picture, name, self._time(shot))
        self._events += [measured, *self._keys.add(measured, shot.picture)]
        return {"test_time_s": round(measured.at, 3)}

    def _doubts(self, evaluation: Evaluation) -> list[str]:
        analyzer, seen = evaluation.analyzer, [e for e in self._events if isinstance(e, PictureMeasured)]
        if not any(analyzer.first_time <= picture.at <= analyzer.time for picture in seen[1:]):
            raise InputError(
                f"the pictures run from {seen[0].at:.0f} to {seen[-1].at:.0f} s, and the test from "
                f"{analyzer.first_time:.0f} to {analyzer.time:.0f} s. Check --first-at and --interval."
            )
        first, shown = analyzer.record.first_crack, next((p.at for p in seen if p.cracks), None)
        if first is None or shown is None:
            return []
        intact = max(p.at for p in seen if p.at < shown and not p.withheld)
        if intact - SLACK <= first.time <= shown + SLACK:
            return []
        return [
            f"Warning: the load shows the first crack at {first.time:.0f} s, and the pictures between "
            f"{intact:.0f} and {shown:.0f} s. Unless it formed out of view, their times are wrong. "
            "Check --first-at."
        ]

    def result(self, out: Path | None) -> Result:
        opened, last = self._opened, self._events[-1].time
        events = [*self._events, *(replace(key, time=last) for key in self._keys.end())]
        evaluation = evaluate(opened.setup, lambda: joined(opened.entries(), events))
        evaluation.damage = opened.damage
        found = evaluation.conclusion()
        found = replace(found, warnings=(*found.warnings, *self._doubts(evaluation)))
        if out:
            save(out, opened.setup, joined(opened.entries(), events))
        return found
