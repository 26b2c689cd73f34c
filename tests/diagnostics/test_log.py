"""The diagnostic log: what gets into it, what stays out, and that nothing waits for it."""

import logging
import os
import signal
import subprocess
import sys
import threading

import pytest

from daq.diagnostics import backlog, log_files
from daq.diagnostics.redaction import without_secrets
from tests.programs import TOKEN, Server, eventually, kbdaq


def logged(data, role="*"):
    return "".join(path.read_text("utf-8") for path in sorted(data.glob(f"diagnostics/*-{role}-*.log")))


def program(data, code, **env):
    """Gives what it said on the terminal."""
    start = (
        "import asyncio, logging, os, pathlib, sys, threading\nfrom daq import diagnostics\n"
        "diagnostics.start('front', pathlib.Path(sys.argv[1]))\nlog = logging.getLogger('daq.some')\n"
    )
    command = [sys.executable, "-c", start + code, data]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, env=os.environ | env).stderr


def record(text):
    return logging.makeLogRecord({"msg": text})


def test_what_nobody_catches_is_logged_and_still_shown(tmp_path):
    code = """
async def task():
    raise KeyError("in a task")
async def main():
    asyncio.create_task(task())
    await asyncio.sleep(0.01)
asyncio.run(main())
thread = threading.Thread(target=lambda: int("in a thread"))
thread.start(), thread.join()
log.info("only %s", "noted")
logging.getLogger("quiet").addHandler(logging.NullHandler())
logging.getLogger("quiet.library").warning("hushed")
raise OSError("in the end")
"""
    said, text = program(tmp_path, code), logged(tmp_path)
    for words in ("KeyError: 'in a task'", "'in a thread'", "OSError: in the end"):
        assert words in said and words in text
    assert said.count("Traceback") == text.count("Traceback") == 3
    assert [(words in text, words in said) for words in ("only noted", "hushed")] == [(True, False)] * 2


def test_a_child_finds_the_log_and_its_hard_crash_leaves_a_stack(tmp_path):
    child = (
        "import faulthandler\nfrom daq import diagnostics\ndiagnostics.start('worker')\ndiagnostics.flush()\n"
        "def in_a_driver(): faulthandler._sigsegv()\nin_a_driver()"
    )
    program(
        tmp_path, f"import subprocess\nsubprocess.run([sys.executable, '-c', {child!r}], cwd=sys.argv[1])"
    )
    assert "in in_a_driver" in logged(tmp_path, "worker")


def test_a_folder_that_cannot_be_written_costs_only_the_log(tmp_path):
    (tmp_path / "diagnostics").write_text("a file is in the way")
    assert program(tmp_path, "log.info('lost')\nlog.error('shown')") == "shown\n"


@pytest.mark.parametrize("trouble", ["hangs", "is full"])
def test_no_call_waits_for_the_disk_and_what_is_dropped_is_counted(trouble):
    written, reached, mended = [], threading.Event(), threading.Event()

    def write(text):
        reached.set()
        if trouble == "is full" and not mended.is_set():
            raise OSError("No space left on device")
        mended.wait()
        written.append(text)

    waiting = backlog.Backlog(write, "%(message)s")
    waiting.add(record("first"))
    reached.wait()
    for number in range(3 * backlog.MOST):
        waiting.add(record(number))
    mended.set()
    waiting.wait(60)
    *kept, count = written
    assert len(kept) <= backlog.MOST + 1
    assert count == f"({3 * backlog.MOST + 1 - len(kept)} records could not be written, and were dropped.)\n"


def test_a_vast_record_keeps_its_ends_and_no_half_of_a_secret():
    written = []
    waiting = backlog.Backlog(written.append, "%(message)s")
    waiting.add(record(f"first me:{'hunter2' * 1000}@host" + "\nmore" * 10_000 + "\nlast"))
    waiting.wait(60)
    lines = written[0].splitlines()
    assert (lines[0], lines[-1], len(lines)) == ("first (...)", "last", backlog.LINES + 1)


def test_its_size_is_bounded_and_a_flood_spares_the_other_roles(tmp_path):
    (folder := tmp_path / "diagnostics").mkdir()
    for number in range(150):
        (folder / f"20200101-000000-standby-{number}-1.log").write_text("old\n")
    code = """
from daq.diagnostics.log_files import LogFiles
flood, standby = (LogFiles(pathlib.Path(sys.argv[1], "diagnostics"), role) for role in ("camera", "standby"))
os.rename = os.replace = None  # Windows cannot rename an open file
standby.write("new\\n")
for number in range(1200):
    flood.write(f"{number:9999}\\n")
"""
    assert program(tmp_path, code) == ""
    numbers = sorted(map(int, logged(tmp_path, "camera").split()))
    assert numbers == list(range(1200 - len(numbers), 1200))
    assert 0.8 * log_files.ROLE_SIZE <= 10_000 * len(numbers) <= log_files.ROLE_SIZE
    assert logged(tmp_path, "standby") == "old\n" * (log_files.ROLE_FILES - 1) + "new\n"


@pytest.mark.parametrize(
    "text",
    [
        "mqtt://lab:hunter2@broker:1883",
        "rtsp://admin:a/b hunter2@x@192.0.2.9/live",
        "cannot open admin:hunter2@192.0.2.9",
        "rtsp://admin:hunter2",
        "http://192.0.2.9:8086?org=lab&u=me&p=hunter2",
        "http://[2001:db8::1]/video.cgi?loginpas=hunter2&size=2",
        "rtsps://camera:7441/hunter2",
        'Password = "two words hunter2"',
        "{'api_key': 'hunter2'}",
        "the token is hunter2",
        "Authorization: Basic hunter2",
        "[type=value_error, input_value='mq...hunter2', input_type=str]",
    ],
)
def test_what_looks_like_a_secret_is_hidden(text):
    assert "hunter2" not in without_secrets(f"{text}\nnext line")
    assert without_secrets(f"{text}\nnext line").endswith("\nnext line")


def test_what_a_maintainer_needs_stays():
    text = 'passed = true; "mqtt://broker:1883", 192.0.2.1:502, {load:.2f} in File "C:\\kbdaq\\a.py", line 3'
    assert without_secrets(text) == text
    assert without_secrets("'rtsp://me:pw@cam:554/live' fails") == "'rtsp://***@cam:554/***' fails"


def test_a_known_secret_is_hidden_however_it_is_spelt(tmp_path):
    code = """
import urllib.parse
word = os.environ["KBDAQ_CAMERA_PASSWORD"]
log.info("%s, %r, %s", word, word.encode(), urllib.parse.quote(word, safe=""))
raise ValueError(os.environ["KBDAQ_INFLUX_TOKEN"])
"""
    said = program(tmp_path, code, KBDAQ_CAMERA_PASSWORD="hunter2\\ä/", KBDAQ_INFLUX_TOKEN="hunter2==")
    assert "***, b'***', ***" in logged(tmp_path)
    assert "hunter2" not in logged(tmp_path) + said


def test_a_command_with_no_data_folder_logs_only_where_it_is_told_to(tmp_path):
    run = ("run", "G2-25-1", "--method", "monotonic", "--headless", "--speed", "max", "--out", "a.mcap")
    (tmp_path / "a.mcap").write_text("taken")
    kbdaq(*run, cwd=tmp_path, status=2)
    assert [path.name for path in tmp_path.iterdir()] == ["a.mcap"]
    kbdaq(*run, cwd=tmp_path, status=2, env={"KBDAQ_DIAGNOSTICS": "data/diagnostics"})
    assert "a.mcap: exists already" in logged(tmp_path / "data", "front")


FAULTY = """
import sys
if "serve" in sys.orig_argv:
    import fastapi
    build = fastapi.FastAPI.__init__
    def with_a_fault(self, **keywords):
        build(self, **keywords)
        self.get("/api/faulty")(lambda: {}[self.state.token])
    fastapi.FastAPI.__init__ = with_a_fault
if "daq.station.control_main" in sys.orig_argv:
    print("a driver speaks", file=sys.stderr)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no signal for a crash")
def test_the_service_logs_a_500_and_the_crash_of_its_control_process(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # for a core dump
    (tmp_path / "sitecustomize.py").write_text(FAULTY)
    (data := tmp_path / "data").mkdir()
    (data / ".index.json").write_text("{}")
    with Server("serve", "--data", data, env={"PYTHONPATH": str(tmp_path)}) as server:
        server.may_fail = True
        status = server.http.get("api/faulty", headers={"Connection": "close"}).status_code
        server.begin()
        eventually(lambda: logged(data, "control"))
        server.controls[0].send_signal(signal.SIGSEGV)
        eventually(lambda: "has ended with status -11" in logged(data, "front"))
        said = server.said
    front = logged(data, "front")
    assert (status, "KeyError: '***'" in front, TOKEN in front) == (500, True, False)
    assert "a driver speaks" in front and "a driver speaks\n" in said
    assert "Fatal Python error: Segmentation fault" in logged(data, "control")
