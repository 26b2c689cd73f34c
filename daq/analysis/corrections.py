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


@dataclass(frozen=True)
class Corrections:
    """A mark of None leaves the finding to the analysis."""

    first_crack: Mark | None = None
    failure: Mark | None = None
    ignored: tuple[Stretch, ...] = ()

    def after(self, event: e.Event) -> "Corrections":
        match event:
            case e.FirstCrackMarked():
                return replace(self, first_crack=_mark(event))
            case e.FailureMarked():
                return replace(self, failure=_mark(event))
            case e.StretchIgnored():
                stretch = Stretch(event.channel, event.began, event.ended, event.why)
                return replace(self, ignored=(*self.ignored, stretch))
            case e.StretchRestored():
                back = event.channel, event.began, event.ended
                kept = tuple(one for one in self.ignored if (one.channel, one.began, one.ended) != back)
                return replace(self, ignored=kept)
        return self


def _mark(event: e.Marked) -> Mark | None:
    return None if event.auto else Mark(event.at, event.load)
