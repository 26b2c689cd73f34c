"""What the engineer has said about the record after the test. The final result obeys it."""

from dataclasses import dataclass, replace

from daq.events import event as e


@dataclass(frozen=True)
class Mark:
    """At a time, or where the record first reaches a load. With neither, the beam had none."""

    time: float | None = None
    load: float | None = None


@dataclass(frozen=True)
class Stretch:
    """The readings of one channel between two times, both included."""

    channel: str
    began: float
    ended: float
    why: str = ""

    def overlaps(self, other: "Stretch") -> bool:
        return self.channel == other.channel and self.began <= other.ended and other.began <= self.ended


Stretches = tuple[Stretch, ...]


@dataclass(frozen=True)
class Corrections:
    """A mark of None leaves the finding to the analysis."""

    first_crack: Mark | None = None
    failure: Mark | None = None
    ignored: Stretches = ()
    trusted: Stretches = ()  # the analysis took these for glitches, and they count all the same

    def after(self, event: e.Event) -> "Corrections":
        match event:
            case e.FirstCrackMarked():
                return replace(self, first_crack=_mark(event))
            case e.FailureMarked():
                return replace(self, failure=_mark(event))
            case e.StretchIgnored():
                stretch = Stretch(event.channel, event.began, event.ended, event.why)
                trusted, ignored = _undo_or_add(stretch, self.trusted, self.ignored)
                return replace(self, ignored=ignored, trusted=trusted)
            case e.StretchRestored():
                stretch = Stretch(event.channel, event.began, event.ended)
                ignored, trusted = _undo_or_add(stretch, self.ignored, self.trusted)
                return replace(self, ignored=ignored, trusted=trusted)
        return self


def _undo_or_add(new: Stretch, opposite: Stretches, alike: Stretches) -> tuple[Stretches, Stretches]:
    """A stretch undoes an opposite one with just its times. Otherwise it joins those that are alike."""
    left = tuple(one for one in opposite if replace(one, why=new.why) != new)
    return (left, alike) if left != opposite else (opposite, (*alike, new))


def _mark(event: e.Marked) -> Mark | None:
    return None if event.auto else Mark(event.at, event.load)
