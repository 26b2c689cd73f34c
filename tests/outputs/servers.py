"""Debian's mosquitto, InfluxDB and VictoriaMetrics, each on loopback in a folder of its own."""

import contextlib
import getpass
import http.server
import socket
import subprocess
import threading

import httpx

from tests.conftest import program
from tests.programs import eventually, free_port


class Daemon(contextlib.AbstractContextManager):
    def __init__(self, command, port):
        self.command, self.port = command, port
        self.start()

    def start(self):
        self.process = subprocess.Popen(self.command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

        def listens():
            assert self.process.poll() is None, self.command
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", self.port)) == 0

        eventually(listens)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __exit__(self, *_):
        self.kill()


def mosquitto(folder, settings="allow_anonymous true"):
    port = free_port()
    (folder / "mosquitto.conf").write_text(
        f"user {getpass.getuser()}\npersistence true\npersistence_location {folder}/\n"
        "autosave_on_changes true\n"
        f"autosave_interval 1\nmax_queued_messages 0\nlistener {port} 127.0.0.1\n{settings}\n"
    )
    return Daemon([program("mosquitto", package="mosquitto"), "-c", folder / "mosquitto.conf"], port)


def victoria_metrics(folder):
    port = free_port()
    command = [
        program("victoria-metrics", package="victoria-metrics"),
        f"-storageDataPath={folder}/vm",
        f"-httpListenAddr=127.0.0.1:{port}",
    ]
    return Daemon([*command, "-dedup.minScrapeInterval=1ms"], port)


def influxdb(folder):
    port = free_port()
    (folder / "influx.conf").write_text(
        f'reporting-enabled = false\nbind-address = "127.0.0.1:{free_port()}"\n[meta]\n'
        f'dir = "{folder}/meta"\n'
        f'[data]\ndir = "{folder}/data"\nwal-dir = "{folder}/wal"\n[monitor]\nstore-enabled = false\n'
        f'[http]\nbind-address = "127.0.0.1:{port}"\n'
    )
    daemon = Daemon([program("influxd", package="influxdb"), "-config", folder / "influx.conf"], port)
    httpx.post(
        f"http://127.0.0.1:{port}/query", params={"q": "CREATE DATABASE kbdaq"}, trust_env=False
    ).raise_for_status()
    return daemon


@contextlib.contextmanager
def relay(port, token):
    """Gives InfluxDB 1.6 the v2 write path, and a token to check."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            body, status = self.rfile.read(int(self.headers["Content-Length"])), 401
            if self.path.startswith("/api/v2/write") and self.headers["Authorization"] == f"Token {token}":
                try:
                    status = httpx.post(
                        f"http://127.0.0.1:{port}/write?db=kbdaq", content=body, trust_env=False
                    ).status_code
                except httpx.HTTPError:
                    status = 502
            self.send_response(status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
