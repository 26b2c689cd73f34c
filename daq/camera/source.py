"""What every source of pictures has in common.

All that can hang (a share, a socket, a USB driver) happens in a thread of the source's own, so that
opening, taking and closing each return in a bounded time.
"""

import logging
import threading
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass, field

from daq.errors import InputError

OPENING = 20.0  # s
SILENCE = 10.0  # s without a sign of life, after which a source is dead
CLOSING = 2.0  # s

log = logging.getLogger(__name__)


class CameraError(InputError):
    """The camera cannot be opened, or is dead. The message names the place and the cure."""


class LoginRefused(CameraError):
    """Only a person may have it tried again: a few refusals lock some cameras, even to the right password."""


@dataclass(frozen=True)
class Shot:
    time: float  # time.time() of its capture
    data: bytes = field(repr=False)  # a picture file
    suffix: str  # such as ".jpg"
    name: str  # a bare file name, with its suffix


class Source(ABC):
    silent = "sends no pictures. Check its power and its cable."
    streams = True  # pictures come by themselves, with no shutter to release

    def __init__(self, place: str) -> None:
        self.place = self.description = place
        self._remark = ""
        self._news = threading.Condition()
        self._closed = threading.Event()
        self._heard: float | None = None
        self._death: CameraError | None = None
        self._thread = threading.Thread(target=self._live, name="camera source", daemon=True)

    @abstractmethod
    def _watch(self) -> None:
        """The thread's work, until `_closed` is set."""

    @abstractmethod
    def _collect(self) -> list[Shot]:
        """Hands over what is waiting. The caller does not hold `_news`."""

    @property
    @abstractmethod
    def _waiting(self) -> bool: ...

    @property
    def remark(self) -> str:
        """What is wrong, although it is open."""
        remark = self._remark
        return remark and f"{self.place}: {remark}"

    def _error(self, what: str) -> CameraError:
        return CameraError(f"{self.place}: {what}")

    def _alive(self) -> None:
        with self._news:
            self._heard = time.perf_counter()
            self._news.notify_all()

    def _live(self) -> None:
        death = self._error("has been closed. Open it again.")
        try:
            self._watch()
        except CameraError as error:
            death = error
        except Exception as error:  # a library's own words might hold the address with its password
            log.info("The camera has failed", exc_info=True)  # the log hides that
            death = self._error(f"failed ({type(error).__name__}). Switch the camera off and on.")
            without_words = CameraError(type(error).__name__).with_traceback(error.__traceback__)
            logging.getLogger(__name__).exception("%s failed", self.place, exc_info=without_words)
        finally:
            with self._news:
                self._death = self._death or death
                self._news.notify_all()

    def open(self) -> None:
        self._thread.start()
        with self._news:
            self._news.wait_for(lambda: self._heard is not None or self._death, OPENING)
            if self._heard is None:
                self._closed.set()
                raise self._death or self._error(self.silent)

    def take(self, timeout: float) -> list[Shot]:
        """What is new, oldest first, or nothing after `timeout` seconds."""
        with self._news:
            if not self._news.wait_for(lambda: self._waiting or self._death, timeout) and self._is_silent():
                self._death = self._error(self.silent)
                self._closed.set()
            if self._death and not self._waiting:
                raise self._death
        return self._collect()

    def _is_silent(self) -> bool:
        """After a stall of the whole PC, the thread first gets a moment to catch up."""
        heard = self._heard
        if heard is None or time.perf_counter() - heard < SILENCE:
            return False
        return not self._news.wait_for(lambda: self._heard != heard or self._death, 1.0)

    def close(self) -> None:
        """A thread that hangs is left behind, and lets the camera go when its call returns."""
        self._closed.set()
        with self._news:
            self._death = self._death or self._error("has been closed. Open it again.")
            self._news.notify_all()
        self._thread.join(CLOSING)
