"""A USB camera, with its focus and exposure locked."""

import sys
import time

import cv2

from daq.camera.capture import Capture

SETTLING = 2.0  # s for the automatic focus and exposure, before they are locked
BEYOND_ANY = 10_000  # px. A driver gives the nearest size that it has
UNKNOWN = -1.0  # what OpenCV gives for a property that it cannot read
# The property that makes each automatic, and the one that holds its value.
CONTROLS = {
    "focus": (cv2.CAP_PROP_AUTOFOCUS, cv2.CAP_PROP_FOCUS),
    "exposure": (cv2.CAP_PROP_AUTO_EXPOSURE, cv2.CAP_PROP_EXPOSURE),
}
Manual = dict[str, tuple[float, ...]]
# For each system: its backend, and what that calls manual. The first value is the one to set.
BACKENDS: dict[str, tuple[int, Manual]] = {
    "win32": (cv2.CAP_DSHOW, {"focus": (0.0, 2.0), "exposure": (0.0, 0.25)}),
    "linux": (cv2.CAP_V4L2, {"focus": (0.0,), "exposure": (1.0,)}),
}
OTHER_BACKEND: tuple[int, Manual] = cv2.CAP_ANY, {"focus": (0.0,), "exposure": (0.0,)}
LOCKED, UNCONFIRMED, NOT_LOCKED = "locked", "set to manual, which its driver cannot confirm", "NOT locked"


class Usb(Capture):
    unopened = "cannot be opened. Plug it in, close other programs that use it, or try another number."

    def __init__(self, number: int, controls: dict[str, float]) -> None:
        """A camera forgets its `controls` when it is unplugged. Those given are set, and the others added."""
        super().__init__(f"usb:{number}")
        self._number, self._controls = number, controls
        self._backend, self._manual = BACKENDS.get(sys.platform, OTHER_BACKEND)

    def _connect(self) -> cv2.VideoCapture:
        return cv2.VideoCapture(self._number, self._backend)

    def _prepare(self, capture: cv2.VideoCapture) -> None:
        # Most cameras give their largest pictures only as MJPG.
        capture.set(cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"MJPG"))
        capture.set(cv2.CAP_PROP_FRAME_WIDTH, BEYOND_ANY)
        capture.set(cv2.CAP_PROP_FRAME_HEIGHT, BEYOND_ANY)
        height, width = self._frame(capture).shape[:2]
        for name, value in self._controls.items():
            self._lock(capture, name)
            capture.set(CONTROLS[name][1], value)
        settled = time.perf_counter() + SETTLING
        while time.perf_counter() < settled and not self._closed.is_set():
            self._frame(capture)
        locks = {name: self._lock(capture, name) for name in CONTROLS}
        for name, (_, held) in CONTROLS.items():
            value = capture.get(held)
            if locks[name] != NOT_LOCKED and value != UNKNOWN:
                self._controls.setdefault(name, value)
        if (focus := self._controls.get("focus")) not in (None, capture.get(cv2.CAP_PROP_FOCUS)):
            self._remark = (
                f"does not go back to its focus of {focus:g}, and a scale holds for one focus only. "
                "Set that focus in the camera's own program, or calibrate it again."
            )
        said = ", ".join(f"{name} {lock}" for name, lock in locks.items())
        cure = ": set that by hand in the camera's own program" if NOT_LOCKED in locks.values() else ""
        self.description = f"USB camera {self._number}, {width} × {height} pixels, {said}{cure}"

    def _lock(self, capture: cv2.VideoCapture, name: str) -> str:
        """A driver may accept a setting and ignore it. DirectShow cannot read the exposure's mode back."""
        automatic, manual = CONTROLS[name][0], self._manual[name]
        if not capture.set(automatic, manual[0]):
            return NOT_LOCKED
        mode = capture.get(automatic)
        return LOCKED if mode in manual else UNCONFIRMED if mode == UNKNOWN else NOT_LOCKED
