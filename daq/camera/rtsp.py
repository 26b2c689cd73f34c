"""An RTSP stream. FFmpeg reads it, but never says why it cannot, so the login is first tried here."""

import contextlib
import os
import socket
from http.client import HTTPException, parse_headers
from urllib.parse import quote, urlsplit

import cv2

from daq.camera import login
from daq.camera.capture import Capture
from daq.camera.source import SILENCE

PORT = 554
ONLY_MD5 = (
    "asks for a digest login with {}, and over RTSP kbdaq has only MD5. "
    "Set the camera's RTSP digest to MD5, or use its MJPEG stream."
)


class Rtsp(Capture):
    unopened = "cannot be opened. Check the address, and the camera's power and cable."

    def __init__(self, url: str, place: str) -> None:
        super().__init__(place)
        self.description, self._url = f"the RTSP stream {place}", url

    def _dial(self) -> socket.socket:
        parts = urlsplit(self._url)
        try:
            return socket.create_connection((parts.hostname, parts.port or PORT), SILENCE / 2)
        except OSError:
            raise self._error(self.unopened) from None

    def _describe(self, line: socket.socket, key: str = "") -> tuple[int, list[login.Challenge]]:
        """The status, which is 0 without an answer, and the logins that are offered."""
        request = f"DESCRIBE {self._url} RTSP/1.0\r\nCSeq: {2 if key else 1}\r\nAccept: application/sdp\r\n"
        try:
            line.sendall((request + (key and f"Authorization: {key}\r\n") + "\r\n").encode())
            with line.makefile("rb") as reply:
                status, headers = int(reply.readline(1000).split()[1]), parse_headers(reply)
                reply.read(min(int(headers.get("Content-Length", 0)), 1 << 16))
        except (OSError, ValueError, IndexError, HTTPException):
            return 0, []
        return status, login.challenges(headers.get_all("WWW-Authenticate", ()))

    def _try_the_login(self) -> list[login.Challenge]:
        """Once. Any answer but a refusal is left to FFmpeg, which knows more cameras' habits."""
        with contextlib.closing(self._dial()) as line:
            status, offered = self._describe(line)
            if status != 401:
                return []
            if (given := login.credentials()) is None:
                raise self._error(login.WANTED)
            if (key := login.authorization(offered, *given, "DESCRIBE", self._url)) is None:
                return offered
            status, _ = self._describe(line, key)  # on the same line, to which a nonce may be tied
        if status == 0:  # some hang up after their challenge
            with contextlib.closing(self._dial()) as line:
                status, _ = self._describe(line, key)
        if status in (401, 403):
            raise self._refused()
        return offered

    def _connect(self) -> cv2.VideoCapture:
        url, offered = self._url, self._try_the_login()
        if given := login.credentials():
            url = url.replace("://", "://{}:{}@".format(*(quote(part, safe="") for part in given)), 1)
        # FFmpeg's log can hold the address. Over UDP, a lost packet smears the picture.
        os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")
        os.environ.setdefault("OPENCV_FFMPEG_CAPTURE_OPTIONS", "rtsp_transport;tcp")
        patience = int(1000 * SILENCE)
        settings = {
            cv2.CAP_PROP_OPEN_TIMEOUT_MSEC: patience,
            cv2.CAP_PROP_READ_TIMEOUT_MSEC: patience,
            cv2.CAP_PROP_N_THREADS: 1,  # each further one holds a frame back
        }
        if others := sorted({login.algorithm(one) for one in offered} - {"", "MD5"}):
            self.unopened = ONLY_MD5.format(" or ".join(others))
        return cv2.VideoCapture(url, cv2.CAP_FFMPEG, [n for pair in settings.items() for n in pair])
