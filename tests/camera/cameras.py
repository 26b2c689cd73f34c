"""Cameras on loopback."""

import base64
import contextlib
import hashlib
import os
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.request import parse_http_list, parse_keqv_list

import pytest

from tests.conftest import program

USER, PASSWORD = "lab", "s3cr@t:/%41 x"


class MjpegCamera(ThreadingHTTPServer):
    """Sends `picture(n)` as its nth frame."""

    def __init__(self, picture, password=False, lengths=True, period=0.02, digests=()):
        """With `digests` it offers those algorithms, and not Basic."""
        super().__init__(("127.0.0.1", 0), _Handler)
        self.picture, self.password, self.lengths, self.period = picture, password, lengths, period
        self.digests, self.logins = digests, []
        self.url = f"http://127.0.0.1:{self.server_port}/video"
        self.sent, self.hung_up, self.stalled, self.ended = 0, 0, False, threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *_):
        self.ended.set()
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def answer(self, status, **headers):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name.replace("_", "-"), value)
        self.end_headers()

    def logged_in(self):
        if (key := self.headers["Authorization"]) is None:
            return False
        self.server.logins.append(key)
        if not self.server.digests:
            return key == "Basic " + base64.b64encode(f"{USER}:{PASSWORD}".encode()).decode()
        sent = parse_keqv_list(parse_http_list(key.removeprefix("Digest ")))

        def hashed(text):
            return hashlib.new(sent["algorithm"].replace("-", ""), text.encode()).hexdigest()

        secret, request = hashed(f"{USER}:a, b:{PASSWORD}"), hashed(f"{self.command}:{self.path}")
        return sent["response"] == hashed(f"{secret}:n0nce:{sent['nc']}:{sent['cnonce']}:auth:{request}")

    def challenge(self):
        self.send_response(401)
        digests = [
            f'Digest realm="a, b", qop="auth", nonce="n0nce", algorithm={a}' for a in self.server.digests
        ]
        for offer in digests or ['Basic realm="camera"']:
            self.send_header("WWW-Authenticate", offer)
        self.end_headers()

    def parse_request(self):
        self.raw_requestline = self.raw_requestline.replace(b"RTSP/1.0", b"HTTP/1.0")
        return super().parse_request()

    def do_DESCRIBE(self):
        """As far as its login, it is an RTSP camera too, of the kind that hangs up after each answer."""
        self.protocol_version = "RTSP/1.0"
        if self.logged_in():
            self.answer(200)
        else:
            self.challenge()

    def do_GET(self):
        if self.server.password and not self.logged_in():
            self.challenge()
        elif not self.path.startswith("/video"):
            self.answer(200 if self.path == "/" else 404, Content_Type="text/html")
        else:
            self.answer(200, Content_Type="multipart/x-mixed-replace; boundary=frame")
            with contextlib.suppress(OSError):
                self.stream(self.server)
            self.server.hung_up += 1

    def stream(self, camera):
        while not camera.ended.wait(camera.period):
            if not camera.stalled:
                data = camera.picture(camera.sent)
                length = f"Content-Length: {len(data)}\r\n" * camera.lengths
                self.wfile.write(f"--frame\r\nContent-Type: image/jpeg\r\n{length}\r\n".encode() + data[:99])
                self.wfile.write(data[99:] + b"\r\n")
                camera.sent += 1


@contextlib.contextmanager
def rtsp_camera():
    """Gives its process and its address."""
    packages = "gir1.2-gst-rtsp-server-1.0, gstreamer1.0-plugins-good and python3-gi"
    command = [program("/usr/bin/python3", package=packages), Path(__file__).with_name("rtsp_server.py")]
    with subprocess.Popen([*command, USER, PASSWORD], stdout=subprocess.PIPE, text=True) as process:
        try:
            if not (port := process.stdout.readline().strip()):
                (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"install {packages}")
            yield process, f"rtsp://127.0.0.1:{port}/beam"
        finally:
            process.kill()
