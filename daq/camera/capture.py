"""A camera that OpenCV reads."""

import time
from abc import abstractmethod
from functools import partial

import cv2
from cv2.typing import MatLike

from daq.camera.source import SILENCE
from daq.camera.stream import Stream

QUALITY = 95
SAMPLED = 16  # every so many rows tell one frame from another


def _as_jpeg(frame: MatLike) -> bytes:
    return cv2.imencode(".jpg", frame, [cv2.IMWRITE_JPEG_QUALITY, QUALITY])[1].tobytes()


class Capture(Stream):
    unopened: str

    @abstractmethod
    def _connect(self) -> cv2.VideoCapture: ...

    def _prepare(self, capture: cv2.VideoCapture) -> None:
        pass

    def _watch(self) -> None:
        capture = self._connect()
        try:
            if not capture.isOpened():
                raise self._error(self.unopened)
            self._prepare(capture)
            while not self._closed.is_set():
                frame = self._frame(capture)
                self._arrived(partial(_as_jpeg, frame), frame[::SAMPLED].tobytes())
        finally:
            capture.release()

    def _frame(self, capture: cv2.VideoCapture) -> MatLike:
        """One damaged frame is not the end."""
        began = time.perf_counter()
        for _ in range(10):
            good, frame = capture.read()
            # When FFmpeg gives up on a stalled stream, it hands over the old frame that it had held back.
            if time.perf_counter() - began > 0.9 * SILENCE:
                break
            if good:
                return frame
            if self._closed.wait(0.05):
                break
        raise self._error(self.silent)
