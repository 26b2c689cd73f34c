"""kbdaq as users run it: in processes of its own."""

import contextlib
import json
import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx
import psutil

TOKEN = "test-token-4711"
KBDAQ = [sys.executable, "-m", "daq"]


def kbdaq(*arguments, status=0, env=None, **keywords):
    done = subprocess.run(
        [*KBDAQ, *map(str, arguments)], capture_output=True, encoding="utf-8", timeout=300,
        env=os.environ | {"PYTHONUTF8": "1"} | (env or {}), **keywords,
    )  # fmt: skip
    assert (done.returncode, "Traceback" in done.stderr) == (status, False), done.stderr
    return done


def answer(*arguments, **keywords):
    return json.loads(kbdaq(*arguments, "--json", **keywords).stdout)


def eventually(check, seconds=60):
    """A check that takes work, as a request does, is made less often."""
    deadline = time.monotonic() + seconds
    while True:
        began = time.monotonic()
        if found := check():
            return found
        assert began < deadline, "it did not happen in time"
        time.sleep(0.1 if time.monotonic() > began + 0.001 else 0.03)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Program(contextlib.AbstractContextManager):
    may_fail = False  # a test has planted a fault, so a traceback is no surprise

    def __init__(self, *arguments, env=None):
        self._scratch = tempfile.TemporaryDirectory()
        self._out, self._err = Path(self._scratch.name, "out"), Path(self._scratch.name, "err")
        with self._out.open("wb") as out, self._err.open("wb") as err:
            self.process = psutil.Popen(
                [*KBDAQ, *map(str, arguments)], stdin=subprocess.PIPE, stdout=out, stderr=err,
                env=os.environ | {"KBDAQ_TOKEN": TOKEN, "PYTHONUTF8": "1"} | (env or {}),
                start_new_session=True,  # with a share of the processors that is not the test runner's
            )  # fmt: skip

    @property
    def said(self):
        return self._err.read_text("utf-8")

    @property
    def controls(self):
        """The processes that may drive a ram. The others are workers."""
        found = []
        for child in self.process.children():
            with contextlib.suppress(psutil.NoSuchProcess):
                found += [child] if "daq.station." in " ".join(child.cmdline()) else []
        return found

    @property
    def printed(self):
        return self._out.read_text("utf-8")

    def __exit__(self, *_):
        with contextlib.suppress(psutil.NoSuchProcess):
            for member in (*self.process.children(), self.process):
                member.kill()
        self.process.stdin.close()
        self.process.wait()
        said = self.said
        self._scratch.cleanup()
        assert self.may_fail or "Traceback" not in said, said


class Server(Program):
    def __init__(self, *arguments, port=0, **keywords):
        super().__init__(*arguments, "--no-browser", "--port", port, **keywords)
        found = eventually(
            lambda: re.search(r"http://[\d.:]+/", self.said) or self.process.poll() is not None
        )
        assert found is not True, self.said
        self.url = found[0]
        self.link = f"{self.url}#token={TOKEN}"
        self.http = httpx.Client(
            base_url=self.url, headers={"Authorization": f"Bearer {TOKEN}"}, timeout=60, trust_env=False
        )

    def state(self):
        return self.http.get("api/state").json()

    def until(self, seconds=60, **wanted):
        try:
            return eventually(lambda: (s := self.state()).items() >= wanted.items() and s, seconds)
        except AssertionError:
            raise AssertionError(f"never came to {wanted}:\n{self.said}") from None

    def command(self, name, **fields):
        return self.http.post("api/commands", json={"command": name} | fields).json()

    def insist(self, name, **fields):
        reply = {}
        try:
            eventually(lambda: reply.update(self.command(name, **fields)) or reply["ok"])
        except AssertionError:
            raise AssertionError(f"{name} was never taken: {reply}\n{self.said}") from None

    def begin(self, specimen="G2-25-1", method="aci440"):
        self.http.post("api/tests", json={"specimen": specimen, "method": method}).raise_for_status()
        self.insist("zero")
        self.insist("start")

    def __exit__(self, *_):
        self.http.close()
        super().__exit__()
