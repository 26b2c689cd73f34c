"""A camera that sends frames by itself. They are read as they come, since a stream queues otherwise."""

import time
from collections.abc import Callable

from daq.camera import login
from daq.camera.source import SILENCE, LoginRefused, Shot, Source

FROZEN = "sends the same picture again and again. Switch it off and on."


class Stream(Source):
    def __init__(self, place: str) -> None:
        super().__init__(place)
        self._newest: tuple[float, int, Callable[[], bytes]] | None = None
        self._count = 0
        self._content, self._changed = b"", 0.0

    def _refused(self) -> LoginRefused:
        return LoginRefused(f"{self.place}: {login.REFUSED}")

    @property
    def _waiting(self) -> bool:
        return self._newest is not None

    def _arrived(self, as_jpeg: Callable[[], bytes], content: bytes) -> None:
        """Only a frame that is taken is encoded. Noise makes each differ: the same `content` is old."""
        with self._news:
            if content != self._content:
                self._content, self._changed = content, time.perf_counter()
                self._count += 1
                self._newest = time.time(), self._count, as_jpeg
            elif time.perf_counter() > self._changed + SILENCE:
                raise self._error(FROZEN)
            self._alive()

    def _collect(self) -> list[Shot]:
        with self._news:
            newest, self._newest = self._newest, None
        return [Shot(newest[0], newest[2](), ".jpg", f"frame_{newest[1]:07}.jpg")] if newest else []
