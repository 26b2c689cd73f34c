"""A camera through one test: which picture is the reference, and which are kept and measured."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field

from daq.camera.album import Album
from daq.camera.measuring import KeyPictures, Measurer, View
from daq.errors import InputError
from daq.events.camera import CameraEvent, Occasion, PictureMeasured, ReferenceTaken
from daq.vision.doubts import refuse_the_target
from daq.vision.geometry import Picture
from daq.vision.pictures import decode

LOST_AFTER = 3  # withheld pictures of an unloaded beam, after which the view has changed
UNMEASURED = "it is only kept, and can be measured afterwards"
BUSY = "it came faster than it could be measured"


@dataclass(frozen=True)
class Taken:
    """A picture, and where the test stood."""

    data: bytes
    suffix: str
    at: float
    started: bool
    unloaded: bool  # so far that no crack can have formed


@dataclass(frozen=True)
class Before:
    """What an interrupted test has on record."""

    reference: str | None = None
    offsets: dict[int, float] = field(default_factory=dict)
    keys: tuple[Occasion, ...] = ()


class Watch:
    def __init__(
        self, view: View | str, album: Album, target: float, interval: float, before: Before
    ) -> None:
        """In place of a view, the reason why there is none. The pictures are then only kept."""
        self._cannot = view if isinstance(view, str) else ""
        self._view, self._album, self._target, self._interval = view, album, target, interval
        self._measurer: Measurer | None = None
        self._view_now: Picture | None = None  # the reference
        self._view_before: Picture | None = None  # the last one before something came in the way
        self._keys = KeyPictures(target, set(before.keys) - {Occasion.END})
        self._reference, self._since_start, self._withheld = before.reference, False, 0
        self._of_set_up: list[str] = []
        with contextlib.suppress(InputError):  # a picture that was only kept may be unfit
            picture = decode(album.read(before.reference)) if before.reference else None
            if isinstance(view, View) and picture is not None:
                self._measurer = Measurer(view, view.gauge(picture), before.offsets)
        if before.offsets and not self._measurer:  # a new one would put the cracks on record back to nothing
            self._view = self._cannot = f"its picture of the unloaded beam, {before.reference}, is gone."

    @property
    def trouble(self) -> str:
        return self._album.trouble or self._cannot

    def take(self, taken: Taken, skip: bool = False) -> Iterator[CameraEvent]:
        """With `skip` it is only kept."""
        file, at = self._album.keep(taken.data, taken.suffix), taken.at
        if isinstance(self._view, str):
            yield PictureMeasured(at, at, file, withheld=UNMEASURED)
        elif skip and self._measurer:
            yield PictureMeasured(at, at, file, withheld=BUSY)
        else:
            try:
                yield from self._measure(self._view, taken, file)
                self._cannot = ""
            except InputError as error:
                self._cannot = f"{file}: {error}"
                yield PictureMeasured(at, at, file, withheld=UNMEASURED)
        if self._measurer is None and not taken.started:
            self._reference = file  # for measuring afterwards
        for old in [name for name in self._of_set_up if name != self._reference]:
            self._album.drop(old)
            self._of_set_up.remove(old)
        self._of_set_up += [file] * (not taken.started)

    def _measure(self, view: View, taken: Taken, file: str) -> Iterator[CameraEvent]:
        picture, at = decode(taken.data), taken.at
        measured = self._measurer and self._measurer.measure(picture, file, at)
        self._withheld = self._withheld + 1 if measured and measured.withheld else 0
        if self._withheld and self._view_before is None and taken.unloaded:
            self._view_before = self._view_now
        if picture is not None and (not measured or self._is_better(view, taken, picture)):
            refuse_the_target(picture)
            self._measurer = Measurer(view, view.gauge(picture))
            self._keys, self._view_now = KeyPictures(self._target), picture
            self._reference, self._since_start, self._withheld = file, taken.started, 0
            room = self._album.room()
            lasts = None if room is None else room / len(taken.data) * self._interval
            yield ReferenceTaken(at, at, file, self._measurer.span, not taken.unloaded, lasts)
            yield PictureMeasured(at, at, file)
        elif measured:
            yield measured
            yield from self._keys.add(measured, picture)

    def _is_better(self, view: View, taken: Taken, picture: Picture) -> bool:
        """As the reference. One from the start is, since all hands are clear then.

        So is one of a view that has changed for good. That may be a hand after all, until the view is back.
        """
        if not taken.unloaded:
            return False
        before = self._view_before
        if before is not None and not view.gauge(before).measure(picture).withheld:
            self._view_before = None
            if before is not self._view_now:
                return True
        return self._withheld >= LOST_AFTER or (taken.started and not (self._since_start or self._withheld))

    def end(self) -> Iterator[CameraEvent]:
        yield from self._keys.end()
