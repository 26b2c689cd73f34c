"""An MJPEG stream over HTTP. Its JPEGs are passed on as they came, and none is decoded here."""

import ssl
import urllib.error
import urllib.request
from functools import partial
from http.client import HTTPException, HTTPResponse

from daq.camera import jpeg, login
from daq.camera.source import SILENCE, CameraError
from daq.camera.stream import Stream

LARGEST = 64_000_000  # bytes of a frame
FROM_THE_MANUAL = "Take the stream's address from the camera's manual."
NO_STREAM = f"is not an MJPEG stream. {FROM_THE_MANUAL}"


class Mjpeg(Stream):
    def __init__(self, url: str, place: str) -> None:
        super().__init__(place)
        self.description, self._url = f"the MJPEG stream {place}", url

    def _get(self, url: str, key: str = "") -> HTTPResponse:
        """With one login at most, if the camera asks for it."""
        request = urllib.request.Request(url)
        if key:
            request.add_unredirected_header("Authorization", key)
        direct = urllib.request.ProxyHandler({})  # a campus proxy does not reach the lab's own network
        try:
            response: HTTPResponse = urllib.request.build_opener(direct).open(request, timeout=SILENCE)
        except urllib.error.HTTPError as error:
            if error.fp:
                error.close()  # a camera allows only a few connections
            asking = urllib.request.Request(error.url)
            if key and error.code in (401, 403):
                raise self._refused() from None
            if error.code != 401 or asking.host != request.host:
                raise self._error(f"answers with HTTP {error.code}. {FROM_THE_MANUAL}") from None
            if (given := login.credentials()) is None:
                raise self._error(login.WANTED) from None
            offered = login.challenges(error.headers.get_all("WWW-Authenticate", ()))
            if (answer := login.authorization(offered, *given, "GET", asking.selector or "/")) is None:
                raise self._error(login.UNKNOWN_KIND) from None
            return self._get(asking.full_url, answer)
        return response

    def _connect(self) -> HTTPResponse:
        try:
            return self._get(self._url)
        except CameraError:
            raise
        except (OSError, HTTPException) as error:
            if isinstance(getattr(error, "reason", None), ssl.SSLError):
                raise self._error("has no certificate that this PC trusts. Use its http address.") from None
            raise self._error("does not answer. Check the address, its power and its cable.") from None
        except ValueError:
            raise self._error("cannot be opened. Check the address, or use its RTSP stream.") from None

    def _watch(self) -> None:
        with self._connect() as response:
            if response.headers.get_content_maintype() != "multipart":
                raise self._error(NO_STREAM)
            # Cameras are careless with boundaries and lengths, but a JPEG shows its own start and end.
            buffer = bytearray()
            while not self._closed.is_set():
                try:
                    more = response.read1(1 << 20)
                except TimeoutError:
                    raise self._error(self.silent) from None
                except (OSError, HTTPException):
                    more = b""
                if not more:
                    raise self._error("has ended its stream. Check its power and its cable.")
                buffer += more
                if b"\xff\xd9" in buffer[-len(more) - 1 :]:
                    self._cut(buffer)
                if len(buffer) > LARGEST:
                    raise self._error(NO_STREAM)

    def _cut(self, buffer: bytearray) -> None:
        while (start := buffer.find(jpeg.START)) >= 0:
            del buffer[:start]
            if (end := jpeg.jpeg_end(buffer)) is None:
                return
            frame = bytes(buffer[:end])
            self._arrived(partial(bytes, frame), frame)
            del buffer[:end]
