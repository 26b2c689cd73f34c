"""A reading that is missing is put down to the PC or to the device, whichever is to blame."""

import asyncio
import time

import numpy as np
import pytest

from daq import operating_system
from daq.events.codec import decode, encode
from daq.events.commands import Command
from daq.events.event import AlarmRaised, ChannelLost, ReadLate, Stalled
from daq.report.departures import departures
from daq.results.narration import narrate
from daq.station.automatic_operator import AutomaticOperator
from daq.station.awake import AwakeLoop
from daq.station.check import simulated_devices
from daq.station.loop import Station
from daq.station.timebase import Lane, TimeBase
from daq.station.wire_rig import WireRig
from tests.beams import Bench, setup_for
from tests.pump import Pumped


def fell_silent(busy=0.0, stall=0.0, saturated=False):
    """A load that is polled until 1 s. Gives the times of the rows without it, and those of a late PC.

    `busy` is the share of the time for which the PC keeps us waiting.
    """
    (lane := Lane([0], True)).restart(100, False)
    base, missing, late = TimeBase([lane], 100, 0.15, 0.01, lambda seconds: busy * seconds), [], []
    for tick in (*range(1, 101), *range(101 + round(100 * stall), 500)):
        now = tick / 100
        if tick <= 100 or saturated:
            lane.add(np.array([[1.0 if tick <= 100 else np.nan]]), now, base.stall)
        elif stall and not base.stall:
            base.stalled(1.01, now)
        if block := base.take(now):
            missing += block.time[np.isnan(block.values[0])].tolist()
            late += [at for unread in base.unread for at in (unread.began, unread.ended)]
    return missing, late


@pytest.mark.parametrize("busy", [0.0, 0.2, 0.5])
def test_a_silent_device_is_missed_as_soon_on_any_pc_and_blamed_once_the_pc_cannot_be(busy):
    missing, late = fell_silent(busy)
    assert missing[0] == pytest.approx(1.155, abs=0.006)
    # Listening for half of the time, it takes twice as long to have listened for 0.15 s.
    assert late[:1] + late[-1:] == (pytest.approx([missing[0], 1.3], abs=0.011) if busy == 0.5 else [])


def test_a_long_stall_is_blamed_for_its_own_gap_only():
    missing, late = fell_silent(stall=2.0)
    assert [late[0], late[-1], missing[-1]] == pytest.approx([1.02, 3.15, 4.99], abs=0.021)


def test_a_device_that_says_it_is_saturated_is_blamed_on_a_busy_pc_too():
    missing, late = fell_silent(busy=0.9, saturated=True)
    assert (missing[0], late) == (pytest.approx(1.01, abs=0.011), [])


def unread(test, seconds, channels, stalled=True, hears=""):
    began, rows = test.core.time, [test.setup.names.index(name) for name in channels]
    if stalled:
        test.station.act(test.core.notice(Stalled(0.0, began, began + seconds)))
    test.station.act(test.core.notice(ReadLate(0.0, channels, began, began + seconds + 0.2)))
    test.offset[rows] = np.nan
    test.wait(seconds, hears=hears)
    test.offset[rows] = 0.0
    return test


@pytest.mark.parametrize(
    ("seconds", "words"),
    [
        (3, "The PC stalled for 3.0 s, so the load was not read."),
        (0.4, "The PC is too busy to read the load"),
    ],
)
def test_under_a_pump_the_alarm_the_events_and_the_report_name_the_pc(seconds, words):
    test = unread(Pumped().start().wait(10), seconds, ("load", "crack1"), stalled=seconds > 1)
    assert test.told.startswith(f"STOP THE FRAME. {words}")
    assert test.wait(7).told.startswith("Load to")
    evaluation = test.evaluation()
    report = departures(evaluation, evaluation.conclusion())
    assert "crack1 was not read for a time, because the PC was late." in report
    said = " ".join([*report, *(line["text"] for line in narrate(evaluation))])
    assert "lost" not in said and "gave no readings" not in said
    assert all(decode(encode(event)) == event for event in test.events(ReadLate | ChannelLost))


def test_a_load_that_stays_silent_once_the_pc_is_on_time_is_then_blamed():
    test = unread(Pumped().start().wait(10), 2, ("load",))
    test.offset[0] = np.nan
    assert test.wait(1).told.startswith("STOP THE FRAME. The load signal is lost")
    assert len(test.wait(5).events(AlarmRaised)) == 2
    assert [event.late for event in test.events(ChannelLost)] == [True, None]


def test_a_gauge_that_was_not_read_in_a_stall_is_not_dead_but_a_crossing_there_is_flagged():
    test = Pumped(method="monotonic").start()
    test.wait(until=lambda: test.beam.load > 50e3)
    unread(test, 30, ("crack1",), hears="Load")
    assert test.core.analyzer.record.gauges["crack1"].faults == {}
    assert "data_gap" in test.wait(10).evaluation().result()["kb"]["flags"]


def test_a_crossing_that_a_stall_hid_altogether_is_flagged():
    test = Pumped(method="monotonic").start()
    test.wait(until=lambda: test.beam.load > 48e3).wait(4, hears="")
    began = test.core.time
    for event in (Stalled(0.0, began, began + 50), ReadLate(0.0, ("crack1",), began, began + 50.2)):
        test.station.act(test.core.notice(event))
    test.offset[1] = np.nan
    test.wait(32, hears="Load")
    assert test.beam.peak > 67e3  # past the target
    test.wait(18, hears="Unload to 40 kN").offset[1] = 0.0
    flags = test.wait(60, hears="Load").evaluation().result()["kb"]["flags"]
    assert "data_gap" in flags and "no_gauge_data" not in flags


def test_a_ram_trips_on_a_busy_pc_and_says_so():
    """Through the wired rig and its loop. As with a real link, a reading takes many turns of the loop."""
    setup, bench, busy = setup_for(), Bench(), False
    built = simulated_devices(setup.rig, setup.names)
    read = built["frame"].read

    async def slow_read():
        for _ in range(20):
            await asyncio.sleep(0)
            time.sleep(0.04 * busy)
        return await read()

    async def scenario():
        nonlocal busy
        station = Station(setup, WireRig(setup, built=built), bench, AutomaticOperator())
        running = asyncio.create_task(station.run())
        while not station.command(Command(command="jog", value="-0.5 mm")).ok:
            await asyncio.sleep(0.1)
        busy = True
        while station.core.state == "jogging":
            await asyncio.sleep(0.02)
        busy, standing = False, station.core.progress.standing
        station.end("")
        await running
        return standing

    built["frame"].read = slow_read
    standing = operating_system.run(scenario(), AwakeLoop)
    assert (standing.state, standing.reason[:7]) == ("tripped", "the PC "), standing.reason
