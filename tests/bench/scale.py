"""How time and memory grow with the length of a test: python -m tests.bench.scale [NAME...]"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

import start
from daq.events.event import StateChanged, StepBegan
from daq.events.samples import Block
from daq.events.states import State
from daq.recording.writer import Writer
from daq.results.readings import thinned
from daq.server.shown.replay import Control, Replay, prepare
from tests.bench.ours import bench_setup
from tests.bench.source import CHANNELS

KBDAQ = [sys.executable, "-m", "daq"]


def measured(*arguments, program=KBDAQ):
    """Seconds, the most memory that any one of its processes held in MB, and the output."""
    with tempfile.TemporaryFile() as output:
        began, peak = time.perf_counter(), 0
        process = psutil.Popen([*program, *map(str, arguments)], stdout=output, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            try:
                peak = max(peak, process.memory_info().rss)
            except psutil.Error:
                break
            time.sleep(0.005)
        assert process.wait() == 0, arguments
        output.seek(0)
        return time.perf_counter() - began, peak / 1e6, output.read()


def long_recording(path, seconds, rate=1000, chunk=0.02):
    """A slow ramp, in chunks of the size that a live test writes."""
    noise = np.random.default_rng(0).normal(0, 1e-4, (CHANNELS, rate)).astype(np.float32)
    with Writer(path, bench_setup(rate)) as writer:
        writer.add(StateChanged(0.0, State.RUNNING))
        writer.add(StepBegan(0.0, "push", 0, (), 0.0, 0.0, None))
        for second in range(seconds):
            times = second + np.arange(rate) / rate
            values = np.roll(noise, second, axis=1)
            values[:4] += np.outer([1.2e5, 5, 1.3, 1.3], times / seconds).astype(np.float32)
            for first in range(0, rate, size := max(1, round(chunk * rate))):
                writer.add(Block(times, values)[first : first + size])
                writer.flush()
    return path


def sought(replay, position):
    """The state, once the seek has been made."""
    replay.seek(position)
    while (state := replay.state())["replay"]["seeking_s"] is not None:
        time.sleep(0.001)
    return state


def paused_replay(path):
    replay = Replay(prepare(path, Path(tempfile.mkdtemp(dir=path.parent)), False), speed=100)
    replay.control(Control(action="pause"))
    return replay


def recordings(folder):
    for seconds in (360, 3600):
        path = long_recording(folder / f"{seconds}.mcap", seconds)
        took, memory, _ = min(measured("analyze", path, "--json") for _ in range(3))
        print(f"analyze, {seconds} s of 16 channels at 1 kHz: {took:.2f} s, {memory:.0f} MB")
    replay, delays = paused_replay(path), []
    for position in np.random.default_rng(0).uniform(0, 3600, 100):
        began = time.perf_counter()
        sought(replay, position)
        delays.append(1e3 * (time.perf_counter() - began))
    replay.close()
    print(f"seek in that hour: median {np.median(delays):.0f} ms, worst of 100 {max(delays):.0f} ms")
    for what, began, ended in (("whole", 0, 3600), ("a second of it", 3000, 3001)):
        before = time.process_time()
        thinned(path, ["load", "stroke"], began, ended)
        print(f"the review's curve of that hour, {what}: {time.process_time() - before:.2f} s of CPU")


def log_forms(rows):
    """Each: its name, its table, and how NumPy writes it and pandas reads it."""
    ramp, chance = np.linspace(0, 1, rows), np.random.default_rng(0)
    clean = [ramp * size for size in (60, 5, 1, 1, 2, 3, 4)]
    noisy = [v + chance.normal(0, noise, rows) for v, noise in zip(clean, (0.05, *[0.002] * 6), strict=True)]
    yield "a ramp at 100 Hz", np.column_stack([np.arange(rows) / 100, *clean]), ",", ""
    yield "with noise, at 1 kHz", np.column_stack([np.arange(rows) / 1000, *noisy]), ",", ""
    yield (
        "with noise and decimal commas",
        np.column_stack([np.arange(rows) / 100, *noisy]),
        ";",
        "sep=';', decimal=','",
    )


def logs(folder):
    """Beside pandas, which only reads. Both are whole processes, in turn, and the best of five counts."""
    path, head = folder / "log.csv", "time_s,load_kN,stroke_mm,crack1_mm,crack2_mm,a,b,c"
    for rows in (100_000, 1_000_000):
        for name, table, gap, how in log_forms(rows):
            np.savetxt(path, table, "%.6f", gap, header=head.replace(",", gap), comments="")
            if gap == ";":
                path.write_text(path.read_text().replace(".", ","))
            pandas = [sys.executable, "-c", f"import pandas; pandas.read_csv({str(path)!r}, {how})"]
            turns = [
                (measured("analyze", path, "--specimen", "G2-25-1", "--json"), measured(program=pandas))
                for _ in range(5)
            ]
            (ours, memory, _), (theirs, _, _) = map(min, zip(*turns, strict=True))
            print(
                f"analyze, {rows} rows, {name}: {ours:.2f} s, {memory:.0f} MB; "
                f"pandas {theirs:.2f} s; {ours / theirs:.2f} times"
            )


def memory(folder):
    for hours in (1, 10):
        method = folder / f"{hours}.toml"
        cycles = f'cycles = {18 * hours}\nfrequency = "0.005 Hz"\nlow = "10 kN"\nhigh = "70 kN"'
        method.write_text(f'name = "long"\n[[step]]\nname = "cycles"\ncontrol = "cycle"\n{cycles}\n')
        arguments = [
            "run",
            "G2-25-1",
            "--method",
            method,
            "--headless",
            "--speed",
            "max",
            "--out",
            folder / f"{hours}.mcap",
        ]
        process, peaks = (
            psutil.Popen([*KBDAQ, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL),
            {},
        )
        while process.poll() is None:
            try:
                for member in (process, *process.children()):
                    peaks[member.pid] = max(peaks.get(member.pid, 0), member.memory_info().rss / 1e6)
            except psutil.Error:
                break
            time.sleep(0.05)
        process.wait()
        print(
            f"memory over {hours} h of test time, front and control process: "
            f"{', '.join(f'{p:.0f}' for p in peaks.values())} MB"
        )


def watch_replay(path):
    """Seeks all over it, and plays its last minutes at the highest speed."""
    replay, calls = paused_replay(path), []
    last = replay.state()["replay"]["last_s"]
    for position in (*np.random.default_rng(0).uniform(0, last, 30), last - 600):
        sought(replay, position)
    scratch = sum(file.stat().st_size for file in path.parent.glob("*/checkpoints"))
    replay.control(Control(action="play"))
    while replay.playing:
        began = time.thread_time()
        replay.state()
        calls.append(1e3 * (time.thread_time() - began))
        time.sleep(0.02)
    replay.close()
    print(f"{scratch / 1e6:.0f} MB on disk; at most {max(calls):.1f} ms of the event loop at a time")


def replays(folder):
    for hours in (1, 10):
        path = long_recording(folder / f"{hours}.mcap", 3600 * hours, rate=100, chunk=0.2)
        code = f"from tests.bench.scale import *; watch_replay(Path({str(path)!r}))"
        _, peak, said = measured(program=[sys.executable, "-c", code])
        print(f"replay of {hours} h, 16 channels at 100 Hz: {peak:.0f} MB, {said.decode().strip()}")


def commands(folder):
    for arguments in (["--help"], ["plan", "G2-25-1"]):
        print(f"kbdaq {' '.join(arguments)}: {np.median([measured(*arguments)[0] for _ in range(7)]):.2f} s")
    took, _, output = measured(
        "run", "G2-25-1", "--headless", "--speed", "max", "--seed", 1, "--json", "--out", folder / "max.mcap"
    )
    print(
        "--speed max at 100 Hz, start-up included: "
        f"{json.loads(output)['duration_s'] / took:.0f} times real time"
    )


if __name__ == "__main__":
    start.compile_sources()  # as pandas's are
    jobs = {job.__name__: job for job in (commands, recordings, replays, logs, memory)}
    for name in sys.argv[1:] or jobs:
        with tempfile.TemporaryDirectory() as scratch:
            jobs[name](Path(scratch))
