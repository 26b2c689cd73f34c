"""What .ci/wine checks. This runs on Linux, and starts the kbdaq.exe that is installed under Wine."""

import contextlib
import functools
import json
import math
import os
import re
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
import tomllib
import traceback
import urllib.request
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, TypeVar

import pyarrow.parquet
import tomli_w

T = TypeVar("T")
CHECKOUT = Path(__file__).parents[1]
KBDAQ = ("wine", r"C:\kbdaq-env\Scripts\kbdaq.exe")
PYTHON = ("wine", r"C:\kbdaq-env\Scripts\python.exe")
ON_LINUX = (sys.executable, "-m", "daq")
SIMULATED = ("run", "G2-25-1", "--headless", "--speed", "max", "--seed", "1")
FOREIGN = "Prüfung β 試験"  # a space, a letter of Windows-1252, and some that it lacks
TOKEN = "wine-token"
PATIENCE = 300  # s
CHECKS: dict[str, Callable[[], str]] = {}


def check(function: Callable[[], str]) -> Callable[[], str]:
    """A check fails by raising, and otherwise says what it saw."""
    CHECKS[function.__name__] = function
    return function


def windows(path: str | Path) -> str:
    return "Z:" + str(Path(path).absolute()).replace("/", "\\")


class Program(contextlib.AbstractContextManager["Program"]):
    def __init__(self, *command: str, env: dict[str, str] | None = None) -> None:
        # Python takes TMPDIR before TEMP, and a Windows PC has none.
        inherited = {name: value for name, value in os.environ.items() if name != "TMPDIR"}
        self.process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=inherited | {"KBDAQ_TOKEN": TOKEN, "PYTHONPATH": ""} | (env or {}),
            start_new_session=True,
        )
        self.printed = self.said = ""
        self._readers = [
            threading.Thread(target=self._collect, args=pair, daemon=True)
            for pair in ((self.process.stdout, "printed"), (self.process.stderr, "said"))
        ]
        for reader in self._readers:
            reader.start()

    def _collect(self, stream: IO[bytes], name: str) -> None:
        while data := os.read(stream.fileno(), 1 << 16):
            setattr(self, name, getattr(self, name) + data.decode("cp1252", "replace"))

    def until(self, look: Callable[[], T | None]) -> T:
        deadline = time.monotonic() + PATIENCE
        while not (found := look()):
            assert self.process.poll() is None, f"it ended early:\n{self.said}"
            assert time.monotonic() < deadline, f"it did not happen in time:\n{self.said}"
            time.sleep(0.1)
        return found

    def link(self) -> str:
        return self.until(lambda: re.search(r"http://127\.0\.0\.1:\d+/", self.said))[0]

    def passes(self, seconds: float) -> None:
        """Waits until the dashboard shows a later time than this."""
        self.until(lambda: (json.loads(fetch(self.link() + "api/state"))["time_s"] or 0) > seconds)

    def ends(self, status: int = 0) -> "Program":
        self.process.wait(PATIENCE)
        for reader in self._readers:
            reader.join(5)  # Wine may hold a pipe open
        assert self.process.returncode == status, (
            f"status {self.process.returncode}, not {status}:\n{self.said}{self.printed[:1000]}"
        )
        assert "Traceback" not in self.said, self.said
        return self

    def ctrl_c(self) -> "Program":
        """Wine hands SIGINT to a program as Ctrl-C."""
        os.killpg(self.process.pid, signal.SIGINT)
        return self

    def __exit__(self, *_: object) -> None:
        if self.process.poll() is None:
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()


def run(*command: str, status: int = 0, env: dict[str, str] | None = None) -> Program:
    with Program(*command, env=env) as program:
        return program.ends(status)


def answer(*command: str, status: int = 0) -> Any:
    return json.loads(run(*command, "--json", status=status).printed)


def fetch(url: str, body: dict[str, str] | None = None) -> bytes:
    headers = {"Authorization": f"Bearer {TOKEN}", "Content-Type": "application/json"}
    request = urllib.request.Request(url, json.dumps(body).encode() if body else None, headers)
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
        request, timeout=PATIENCE
    ) as reply:
        return bytes(reply.read())


@functools.cache
def simulated() -> Any:
    """Leaves simulated.mcap."""
    return answer(*KBDAQ, *SIMULATED, "--out", "simulated.mcap")


@functools.cache
def thinned() -> bytes:
    """Leaves simulated.csv."""
    simulated()
    run(*KBDAQ, "export", "simulated.mcap", "--thin", "1 Hz", "--out", "simulated.csv")
    return Path("simulated.csv").read_bytes()


@contextlib.contextmanager
def emulator(name: str) -> Iterator[str]:
    """Gives its rig file, with two seconds' grace for late data, since timing is not what is being tried."""
    with Program(*KBDAQ, "emulate", "--out", name) as program:
        program.until(lambda: "Wrote" in program.said)
        rig = tomllib.loads(Path(name).read_text("utf-8"))
        rig["limits"]["data_age"] = "2 s"
        for device in rig["device"].values():
            device["timeout"] = "2 s"
        Path(name).write_text(tomli_w.dumps(rig), "utf-8")
        yield name
        program.ctrl_c().ends()


@check
def platform() -> str:
    code = "import daq, sys; print(sys.platform, sys.version.split()[0], sys.stdout.encoding, daq.__file__)"
    name, version, encoding, origin = run(*PYTHON, "-c", code).printed.split()
    assert (name, encoding) == ("win32", "cp1252"), (name, encoding)
    assert origin.startswith("C:\\kbdaq-env\\"), origin
    return f"Python {version} on {name}, with {encoding}"


@check
def same_kb() -> str:
    with Program(*ON_LINUX, *SIMULATED, "--out", "linux.mcap", "--json") as linux:
        found, expected = simulated(), json.loads(linux.ends().printed)
    assert (found["outcome"], found["samples"]) == ("completed", expected["samples"]), found
    here, there = found["kb"]["value"], expected["kb"]["value"]
    assert math.isclose(here, there, rel_tol=1e-9), (here, there)
    return f"k_b is {here!r}, and {there!r} on Linux"


@check
def exports() -> str:
    rows = thinned().decode("utf-8-sig").splitlines()
    assert rows[0].startswith("time_s,step,load_kN") and len(rows) > 2000 and all(rows), rows[:3]
    for name in ("simulated.parquet", "simulated.xlsx"):
        run(*KBDAQ, "export", "simulated.mcap", "--thin", "1 Hz", "--out", name)
    table = pyarrow.parquet.read_table("simulated.parquet")
    assert (table.column_names, table.num_rows) == (rows[0].split(","), len(rows) - 1), table.shape
    with zipfile.ZipFile("simulated.xlsx") as book:
        counts = [book.read(name).count(b"<row ") for name in book.namelist() if "worksheets/" in name]
    assert len(rows) in counts, counts
    return f"CSV, Parquet and Excel each hold {len(rows) - 1} rows"


@check
def reports() -> str:
    kb = f"{simulated()['kb']['value']:.2f}"
    for name in ("report.pdf", "report.html"):
        run(*KBDAQ, "report", "simulated.mcap", "--out", name)
    pdf, html = Path("report.pdf").read_bytes(), Path("report.html").read_text("utf-8")
    assert pdf.startswith(b"%PDF") and pdf.rstrip().endswith(b"%%EOF") and len(pdf) > 20_000, len(pdf)
    assert "G2-25-1" in html and f">{kb}" in html
    return f"a PDF of {len(pdf) // 1000} kB, and HTML with k_b {kb}"


@check
def foreign_paths() -> str:
    folder = Path(FOREIGN)
    run(*KBDAQ, "init", windows(folder))
    method = folder / f"{FOREIGN}.toml"
    method.write_bytes((CHECKOUT / "tests/data/quick.toml").read_bytes())
    recording, table, pdf = (method.with_suffix(suffix) for suffix in (".mcap", ".csv", ".pdf"))
    found = answer(*KBDAQ, *SIMULATED, "--method", windows(method), "--out", windows(recording))
    assert answer(*KBDAQ, "analyze", windows(recording))["kb"] == found["kb"]
    run(*KBDAQ, "export", windows(recording), "--out", windows(table))
    run(*KBDAQ, "report", windows(folder), "--out", windows(pdf))
    assert b"load_kN" in table.read_bytes() and pdf.read_bytes().startswith(b"%PDF")
    return f'init, run, analyze, export and report in "{FOREIGN}"'


@check
def serve() -> str:
    pages = [
        path.relative_to(CHECKOUT / "dashboard").as_posix()
        for path in (CHECKOUT / "dashboard").rglob("*")
        if path.suffix in (".html", ".css", ".js", ".svg")
    ]
    with Program(*KBDAQ, "serve", "--data", f"data {FOREIGN}", "--port", "0", "--no-browser") as server:
        link = server.link()
        for page in pages:
            assert fetch(link + page) == (CHECKOUT / "dashboard" / page).read_bytes(), page
        fetch(link + "api/tests", {"specimen": "G2-25-1", "method": "aci440"})
        server.passes(2)
        server.ctrl_c().ends()
    return f"{len(pages)} files of the dashboard, a test begun, and status 0 after Ctrl-C"


@check
def port_in_use() -> str:
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        said = run(*KBDAQ, "demo", "--port", str(port), "--no-browser", status=2).said
    assert f"127.0.0.1:{port}" in said and "another program is using" in said, said
    return said.splitlines()[-1]


@check
def follow() -> str:
    data, log = thinned(), Path(f"log {FOREIGN}.csv")
    reading = ("--specimen", "G2-25-1")
    arguments = ("--out", "followed.mcap", "--port", "0", "--no-browser", "--json")
    with Program(*KBDAQ, "follow", windows(log), *reading, *arguments) as follower:
        link, size = follower.link(), len(data) // 5 + 1
        with log.open("wb", buffering=0) as file:
            for end in range(size, len(data) + size, size):
                file.write(data[end - size : end])  # the pieces end in the middle of a row
                reached = float(data[:end].splitlines()[-2].split(b",")[0]) - 5
                follower.passes(reached)
        fetch(link + "api/commands", {"command": "finish"})
        found = json.loads(follower.ends().printed)
    expected = answer(*ON_LINUX, "analyze", str(log), *reading)
    assert found["samples"] == expected["samples"], (found["samples"], expected["samples"])
    assert math.isclose(found["kb"]["value"], expected["kb"]["value"], rel_tol=1e-9), found["kb"]
    return f"each of 5 pieces showed as it came, and k_b is {found['kb']['value']:.4f}, as on Linux"


@check
def check_rig() -> str:
    with emulator("checked.toml") as rig:
        found = answer(*KBDAQ, "check", "--rig", rig)
    assert found["ok"] and all(channel["value"] is not None for channel in found["channels"]), found
    gone = answer(*KBDAQ, "check", "--rig", rig, status=1)
    details = [device["detail"] for device in gone["devices"]]
    assert all("Check the" in text and not re.search("Unknown error|Errno", text) for text in details), (
        details
    )
    return f"{len(found['devices'])} devices answer. With the emulator gone: {details[-1]}"


@check
def wired() -> str:
    method = tomllib.loads((CHECKOUT / "tests/data/quick.toml").read_text("utf-8"))
    # Slowly through 0.71 mm, where late data would leave the load behind, and no further.
    reload = method["step"][-2]
    reload["until"] = "width 0.62 mm"
    method["step"][-1] = reload | {"name": "cross", "rate": "1.2 mm/min", "until": "width 0.73 mm"}
    Path("short.toml").write_text(tomli_w.dumps(method), "utf-8")
    with emulator("wired.toml") as rig:
        found = answer(
            *KBDAQ, "run", "G2-25-1", "--rig", rig, "--method", "short.toml", "--headless", "--yes"
        )
    assert found["outcome"] == "completed" and found["first_crack"], found
    assert math.isclose(found["kb"]["value"], simulated()["kb"]["value"], rel_tol=0.05), found["kb"]
    return f"{found['duration_s']:.0f} s over TCP, and k_b is {found['kb']['value']:.3f}"


def with_temp(folder: str, *command: str) -> tuple[str, ...]:
    """Wine sets TEMP and TMP itself, so they are changed from inside."""
    Path(folder).mkdir(exist_ok=True)
    code = (
        "import os, signal, subprocess, sys; signal.signal(signal.SIGINT, lambda *_: None); "
        "os.environ.update(TEMP=sys.argv[1], TMP=sys.argv[1]); sys.exit(subprocess.call(sys.argv[2:]))"
    )
    return (*PYTHON, "-c", code, windows(folder), *command[1:])


@check
def one_at_a_time() -> str:
    seen = run(*with_temp("other", *PYTHON, "-c", "import tempfile; print(tempfile.gettempdir())")).printed
    assert seen.strip() == windows("other"), seen
    with emulator("shared.toml") as rig:
        second = (*KBDAQ, "check", "--rig", rig)
        with Program(*KBDAQ, "run", "G2-25-1", "--rig", rig, "--port", "0", "--no-browser") as first:
            first.until(lambda: "Recording to" in first.said)
            for command in (second, with_temp("other", *second)):
                said = run(*command, status=2).said
                assert "another kbdaq program is using this rig" in said, said
            first.ctrl_c().ends(1)
        run(*with_temp("other", *second))
    return "a second kbdaq is refused, with the same TEMP and with another, until the first has ended"


# Runs its arguments on a console of their own. On a line of input, it ends every process on that console.
ON_A_CONSOLE = """
import ctypes, os, subprocess, sys
streams = dict(stdin=sys.stdin, stdout=sys.stdout, stderr=sys.stderr)
if sys.argv[1] != "inside":
    inside = [sys._base_executable, __file__, "inside", *sys.argv[1:]]
    sys.exit(subprocess.call(inside, creationflags=subprocess.CREATE_NO_WINDOW, **streams))
subprocess.Popen(sys.argv[2:], **streams | dict(stdin=subprocess.DEVNULL))
input()
ids = (ctypes.c_ulong * 64)()
others = set(ids[: ctypes.windll.kernel32.GetConsoleProcessList(ids, 64)]) - {os.getpid()}
handles = [ctypes.windll.kernel32.OpenProcess(1, False, one) for one in others]
for handle in handles:
    ctypes.windll.kernel32.TerminateProcess(handle, 1)
print(len(others))
"""


@check
def closed_console() -> str:
    Path("console.py").write_text(ON_A_CONSOLE, "utf-8")
    with emulator("console.toml") as rig:
        test = (
            "run",
            "G2-25-1",
            "--rig",
            rig,
            "--yes",
            "--out",
            "console.mcap",
            "--port",
            "0",
            "--no-browser",
        )
        with Program(*PYTHON, "console.py", *KBDAQ[1:], *test) as console:
            console.until(lambda: json.loads(fetch(console.link() + "api/state"))["state"] == "running")
            assert console.process.stdin
            console.process.stdin.write(b"\n")
            console.process.stdin.flush()
            ended = int(console.ends().printed.split()[-1])
            deadline = time.monotonic() + 20
            while (found := answer(*ON_LINUX, "analyze", "console.mcap"))["outcome"] != "stopped":
                assert time.monotonic() < deadline, f"the test is {found['outcome']}, not stopped"
            assert "console was closed" in json.dumps(found), found
    return f"the {ended} processes on the console were killed, and the control process stopped the test"


@check
def timers() -> str:
    code = (
        "import sys; from daq import operating_system as o; o.stay_awake(); o.switch_threads_quickly(); "
        "print(round(1e6 * sys.getswitchinterval()))"
    )
    assert run(*PYTHON, "-c", code).printed.strip() == "1000"
    return "the calls for timers and throttling return, and threads switch after 1 ms"


def main(names: list[str]) -> int:
    if unknown := [name for name in names if name not in CHECKS]:
        print(f"There is no check {unknown[0]}. Choose from {', '.join(CHECKS)}.", file=sys.stderr)
        return 2
    names, failed = names or list(CHECKS), []
    for name in names:
        began = time.monotonic()
        try:
            verdict, seen = "ok", CHECKS[name]()
        except Exception:
            verdict, seen = "FAILED", "\n" + traceback.format_exc()
            failed.append(name)
        print(f"{verdict:6} {name:14} {time.monotonic() - began:3.0f} s  {seen}", flush=True)
    print(f"Failed: {' '.join(failed)}" if failed else f"{len(names)} of {len(names)} passed under Wine.")
    return bool(failed)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        sys.exit(main(sys.argv[1:]))
