"""A PC that stalls: in the time base, in the core on virtual time, and on the wire."""

import asyncio
import json
import time

import numpy as np
import pytest

from daq.analysis.evaluation import evaluate, evaluate_recording
from daq.events.event import ChannelLost, DeviceStatus, Event, Stalled, StateChanged
from daq.events.orders import Move
from daq.events.samples import Block
from daq.files.specimen import Specimen
from daq.recording.reader import Reader
from daq.station.awake import AwakeLoop
from daq.station.timebase import Lane, TimeBase
from tests.beams import Bench, method_of, true_kb
from tests.bench.mishaps import through_a_stall
from tests.emulated import emulated
from tests.programs import eventually
from tests.station.test_wired import comes_to_rest, crossing_at_the_true_rate, only, posix, run


def test_a_timeout_counts_only_the_time_in_which_the_loop_ran():
    stalls = []

    async def main():
        loop = asyncio.get_running_loop()
        loop.on_stall = lambda began, ended: stalls.append(ended - began)
        loop.call_soon(time.sleep, 0.6)
        async with asyncio.timeout(0.4):
            await asyncio.sleep(0.05)
            await asyncio.sleep(0.05)

    with asyncio.Runner(loop_factory=AwakeLoop) as runner:
        runner.run(main())
    assert max(stalls) >= 0.58


def stalled_rig(seconds, dies=False):
    """A polled load, a stream, a 10 Hz gauge and a 20 Hz logger that prints. Each reads the true time."""
    lanes = [Lane([0], True), Lane([1], False), Lane([2], False), Lane([3], False)]
    kinds = ((100, False), (100, True), (10, False), (20, False))
    for lane, kind in zip(lanes, kinds, strict=True):
        lane.restart(*kind)
    base, blocks, queued, wakes = (
        TimeBase(lanes, 100, 0.15, 0.01),
        [],
        {1: [], 3: []},
        101 + round(100 * seconds),
    )
    for tick in range(1, 600):
        now = tick / 100
        queued[1].append(now)
        queued[3] += [now] * (tick % 5 == 0)
        if 100 < tick < wakes:
            continue
        if tick == wakes:
            base.stalled(1.01, now)
            lanes[0].add(np.array([[1.0]]), now, base.stall)  # asked for before the stall
        if tick != wakes and not (dies and tick > wakes):
            lanes[0].add(np.array([[now]]), now, base.stall)
        if tick % 10 == 0:
            lanes[2].add(np.array([[now]]), now, base.stall)
        for number, waiting in queued.items():
            if waiting and not (number == 1 and wakes <= tick < wakes + 8):  # the stream is slow to come
                lanes[number].add(np.array([waiting]), now, base.stall)
                waiting.clear()
        blocks += filter(None, [base.take(now)])
    return Block.join(blocks)


@pytest.mark.parametrize("seconds", [0.2, 0.7, 1.5])
def test_no_sample_is_lost_and_polled_readings_are_interpolated(seconds):
    rows = stalled_rig(seconds)[10:]
    during = (rows.time > 1) & (rows.time < 1 + seconds)
    assert rows.values[1] == pytest.approx(np.arange(11, 11 + len(rows)) / 100, abs=1e-5)
    assert np.abs(rows.values[:3, during] - rows.time[during]).max() < 0.011
    assert np.abs(rows.values[3, during] - rows.time[during]).max() < 0.051
    assert not np.isnan(rows.values).any()


def test_nothing_is_made_up_for_a_long_stall():
    rows = stalled_rig(2.5)[10:]
    during = (rows.time > 1.02) & (rows.time < 3.5)
    assert np.isnan(rows.values[:, during]).mean(axis=1).tolist() == [1, 0, 1, 0]
    assert not np.isnan(rows.values[:, rows.time > 3.8]).any()


def test_a_device_that_stays_silent_after_a_stall_is_lost_as_ever():
    rows = stalled_rig(1.0, dies=True)
    assert rows.time[np.isnan(rows.values[0])][0] == pytest.approx(2.01 + 0.15, abs=0.02)


def stall(bench, seconds, ram_stands=False):
    """`ram_stands` is a ram whose set-point the PC steps, as with an analog command."""
    before = next(entry for entry in reversed(bench.entries) if isinstance(entry, Block))
    if ram_stands:
        bench.frame.target = bench.frame.setpoint
    blocks = [bench.rig.take() for _ in range(round(seconds / 0.2))]
    event, block = through_a_stall(before, blocks, [0, 1], bench.setup.rate)
    bench.station.act(bench.core.notice(event))
    bench.station.act(bench.core.feed(block))


@pytest.mark.parametrize("ram_stands", [False, True])
@pytest.mark.parametrize(("control", "rate"), [("load", "60 kN/min"), ("displacement", "12 mm/min")])
def test_lost_travel_is_not_made_up(control, rate, ram_stands):
    bench = Bench(method=method_of({"control": control, "rate": rate, "until": "200 kN"})).start()
    bench.wait(until=lambda: bench.frame.beam.load > 10e3 + 60e3 * (control != "load"))

    def speeds(seconds):
        bench.entries = bench.entries[-5:]
        bench.wait(seconds)
        return [e[1].speed for e in bench.entries if isinstance(e, tuple) and isinstance(e[1], Move)]

    usual = max(speeds(2)[-5:])
    stall(bench, 1.4, ram_stands)
    assert max(speeds(4)) < 1.25 * usual  # making it up in the loop's 0.8 s would take 2.7 times the speed
    assert bench.core.state == "running"


def test_a_long_stall_trips_and_says_so():
    bench = Bench().start()
    bench.wait(20)
    stall(bench, 1.8)
    assert (bench.core.state, bench.core.progress.standing.reason) == ("tripped", "the PC stalled for 1.8 s")
    bench.wait(1)
    bench.do("resume")


def kb_with_a_stall(rate, at, seconds):
    ramps = [("12 mm/min", "width 0.6 mm"), (rate, "width 0.8 mm")]
    method = method_of(*({"control": "displacement", "rate": r, "until": until} for r, until in ramps))
    bench = Bench(method=method, rate="100 Hz").start()
    gauge = bench.core.analyzer.gauges["crack1"]
    bench.wait(until=lambda: gauge.face_width(bench.core.analyzer.value("crack1")) > at)
    if seconds:
        stall(bench, seconds)
    bench.reach("completed")
    entries = [entry for entry in bench.entries if isinstance(entry, Block | Event)]
    kb = evaluate(bench.setup, lambda: entries).result()["kb"]
    inside = any(s.began < kb["time_s"] < s.ended for s in bench.events(Stalled))
    return kb["value"], "data_gap" in kb["flags"], inside


@pytest.mark.parametrize(("rate", "step"), [("1.2 mm/min", 0.002), ("6 mm/min", 0.01)])
def test_a_stall_at_the_crossing_moves_kb_little_or_is_flagged(rate, step):
    undisturbed = kb_with_a_stall(rate, 0.6, 0)[0]
    found = [kb_with_a_stall(rate, 0.71 - n * step, seconds) for n in (1, 2, 4) for seconds in (0.6, 1.4)]
    assert sum(inside and not flagged for _, flagged, inside in found) >= 1
    assert [kb for kb, flagged, _ in found if not flagged and abs(kb / undisturbed - 1) > 0.003] == []


def freeze(server, seconds):
    both = [server.process, *server.controls]
    for process in both:
        process.suspend()
    time.sleep(seconds)
    for process in both:
        process.resume()


@posix
@pytest.mark.long
def test_the_test_goes_on_through_stalls_with_every_sample_of_a_stream(tmp_path):
    drivers = ("delta-rmc", "labjack-t7", "adam-4017", "modbus", "gsv8")
    with emulated(tmp_path, drivers) as lab:
        with run(lab, tmp_path, crossing_at_the_true_rate(tmp_path), "--yes") as server:
            server.until(step="precrack")
            for seconds in (0.2, 0.6):
                freeze(server, seconds)
                time.sleep(1)
            server.until(120, state="waiting")
            freeze(server, 1.2)
            time.sleep(1)
            server.insist("microscope", value=f"{lab.frame.true_width('crack1'):.3f} mm")
            server.insist("mount")
            server.insist("resume")
            server.until(120, step="cross")
            eventually(lambda: lab.frame.history[-1][2] > 0.706)
            freeze(server, 1.0)
            assert server.process.wait(120) == 0, server.said
            result = json.loads(server.printed)
        truth = true_kb(Specimen.load("G2-25-1"), list(lab.frame.history))
    evaluation = evaluate_recording(tmp_path / "a.mcap")
    stalls = evaluation.analyzer.progress.stalls
    assert sum(stall.duration > 0.15 for stall in stalls) >= 4
    assert any(stall.began < result["kb"]["time_s"] < stall.ended for stall in stalls)
    assert result["kb"]["value"] == pytest.approx(truth, rel=0.004)
    assert "tripped" not in [event.state for event in evaluation.of_type(StateChanged)]
    assert [event.name for event in evaluation.of_type(DeviceStatus) if not event.ok] == []
    assert [e.channel for e in evaluation.of_type(ChannelLost) if e.time < result["failure"]["time_s"]] == []
    with Reader(tmp_path / "a.mcap") as reader:
        rows = Block.join([entry for entry in reader if isinstance(entry, Block)])
    for (
        stall
    ) in stalls:  # noise makes every real sample differ from the one before, unlike a held or drawn one
        gauge = rows.values[
            evaluation.setup.names.index("crack1"), (rows.time > stall.began) & (rows.time < stall.ended)
        ]
        assert len(gauge) == pytest.approx(100 * stall.duration, abs=4)
        assert len(gauge) < 15 or np.std(np.diff(gauge, 2)) > 2e-4


@posix
@pytest.mark.parametrize(
    ("actuator", "seconds", "words"),
    [("delta-rmc", 0.9, "halt"), ("analog-command", 1.3, "watchdog has opened")],
)
def test_a_watchdog_that_has_fired_trips_and_is_named_as_a_stall(tmp_path, actuator, seconds, words):
    def with_watchdog(rig):
        if actuator == "delta-rmc":
            rig["device"][actuator]["watchdog_variable"] = 0

    with (
        emulated(tmp_path, (actuator, "labjack-t7"), with_watchdog) as lab,
        run(lab, tmp_path, only(tmp_path, "reload"), "--yes") as server,
    ):
        server.until(step="reload")
        freeze(server, 0.2)
        time.sleep(1.5)
        assert server.state()["state"] == "running"
        freeze(server, seconds)
        reason = server.until(state="tripped")["reason"]
        assert (reason.startswith("the PC stalled for "), words in reason) == (True, True), reason
        assert comes_to_rest(lab)
