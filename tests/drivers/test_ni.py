"""NI's unmodified client, over gRPC, against the emulator that is built on NI's stubs."""

import asyncio
import time

import numpy as np
import pytest

from daq import operating_system
from daq.cli import plain_text
from daq.errors import InputError
from daq.files.rig import Rig, Wiring
from daq.station import devices, readdressing
from daq.station.awake import AwakeLoop
from daq.station.check import check
from drivers.base import DeviceError
from sim.emulators.ni_chassis import CONVERSION, HIGH_RESOLUTION, HIGH_SPEED, Task
from tests.drivers.whole_tests import aci_440_by_hand, counts_without_a_gap, recorded
from tests.emulated import emulated
from tests.programs import Program, answer, eventually, free_port

BRIDGE, STRAIN = "cDAQ1Mod2/ai0", "cDAQ1Mod2/ai1"


def built(*inputs, **table):
    source = {"name": "lab", "device": {"ni": {"driver": "ni-daqmx"} | table}}
    return devices.device_of(Wiring.build(source, "rig"), "ni", inputs)


@pytest.mark.long
def test_aci_440_with_a_hand_pump(tmp_path):
    with emulated(tmp_path, ["ni-daqmx"]) as lab:
        aci_440_by_hand(lab, tmp_path)


def test_emulate_serves_it_and_every_kind_of_input_reads_true(tmp_path):
    rig = tmp_path / "rig.toml"
    with Program("emulate", "--device", "ni-daqmx", "--out", rig) as emulator:
        eventually(lambda: "Wrote" in emulator.said)
        before = {c["name"]: c["value"] for c in answer("check", "--rig", rig)["channels"]}
        # All are beyond the range that NI would give by default: 1000 µm/m for the strain, and 5 V.
        held = {
            "load": (1200, "kN"),
            "crack1": (3, "mm"),
            "crack2": (6, "mm"),
            "bar_strain1": (18000, "um/m"),
        }
        for name, (value, unit) in held.items():
            asked = {"hold": name, "at": value * {"kN": 1e3, "mm": 1, "um/m": 1e-6}[unit]}
            assert not asyncio.run(devices.ask_emulator(Rig.load(rig), asked))["problem"]
        found = answer("check", "--rig", rig)
    after = {c["name"]: c["value"] for c in found["channels"]}
    assert {n: after[n] - before[n] for n in held} == pytest.approx(
        {n: v for n, (v, _) in held.items()}, rel=1e-3
    )
    assert found["devices"][0]["detail"] == (
        "NI 9237 (cDAQ1Mod2), SCXI-1540 (SC1Mod3), NI 9205 (cDAQ1Mod1) at 2000 Hz, averaged to 100 Hz"
    )


@pytest.mark.parametrize(
    ("wanted", "clock", "rate"),
    [("1000 Hz", 2000, 1000), ("3000 Hz", 3125, 3125), ("77 Hz", 50_000 / 11, 50_000 / 11 / 59)],
)
def test_the_rate_is_the_one_that_the_module_keeps(trying, wanted, clock, rate):
    """A 9237 runs at 50 kHz ÷ 1 to 31 (NI 9144 User Guide, p. 57)."""

    async def scenario(case):
        await case.device.connect()
        (task,) = case.emulator.tasks.values()
        assert case.device.rate == pytest.approx(task.rate / round(task.rate / rate))
        assert 50_000 / task.rate == pytest.approx(round(50_000 / task.rate))
        assert (task.rate, case.device.rate) == pytest.approx((clock, rate), rel=1e-4)

    trying("ni-daqmx", scenario, rate=wanted)


SLOW = ["cDAQ1Mod4/ai0", "cDAQ1Mod4/ai1"]


def on_a_9219(rig):
    """The load, which controls the ram, and a strain gauge."""
    table = rig["device"]["ni-daqmx"]
    table["bridge"], table["strain"] = {SLOW[0]: {}}, {SLOW[1]: table["strain"][STRAIN]}
    rig["channel"]["load"] = {"device": "ni-daqmx", "input": SLOW[0], "scale": "1000 kN per 2 mV/V"}
    rig["channel"]["bar_strain1"]["input"] = SLOW[1]


def checked_on_a_9219(folder):
    with emulated(folder, ["delta-rmc", "ni-daqmx"], on_a_9219) as lab:
        numbers = lab.devices["ni-daqmx"]._numbers
        numbers |= {SLOW[0]: numbers[BRIDGE], SLOW[1]: numbers[STRAIN]}
        found = operating_system.run(check(Rig.load(lab.file)), AwakeLoop)
    return found, {channel["name"]: channel for channel in found["channels"]}


def test_a_9219_is_put_in_high_speed(tmp_path):
    found, channels = checked_on_a_9219(tmp_path)
    assert found["ok"] and "NI 9219 (cDAQ1Mod4, high speed)" in str(found["devices"])
    assert channels["load"]["rate_Hz"] == channels["crack1"]["rate_Hz"]
    assert not [warning for warning in found["warnings"] if "repeats" in warning]


def test_a_load_that_repeats_fails_the_check_and_a_gauge_gets_a_warning(tmp_path, monkeypatch):
    """In high resolution a conversion takes 500 ms (NI 9144 User Guide, "NI 9219 ADC Format")."""
    monkeypatch.setitem(CONVERSION, HIGH_SPEED, 0.5)
    found, channels = checked_on_a_9219(tmp_path)
    assert channels["load"]["rate_Hz"] / channels["crack1"]["rate_Hz"] == pytest.approx(2 / 100)
    assert not found["ok"] and "too slow to control the ram by" in channels["load"]["problem"]
    assert [w.split()[0] for w in found["warnings"] if "repeats" in w] == ["bar_strain1"]
    assert "2.0 Hz" in plain_text.check(found | {"outputs": []})


def test_a_9219_that_is_read_slowly_keeps_its_high_resolution(trying):
    async def scenario(case):
        device = built(SLOW[0], server=case.device.settings.server, rate="2 Hz", bridge={SLOW[0]: {}})
        try:
            assert await device.connect() == "NI 9219 (cDAQ1Mod4) at 2 Hz"
            assert [task.inputs[0].timing for task in case.emulator.tasks.values()] == [HIGH_RESOLUTION]
        finally:
            await device.close()

    trying("ni-daqmx", scenario)


def test_a_server_that_does_not_answer_is_told_where_it_listens():
    async def scenario():
        device = built(BRIDGE, server=f"127.0.0.1:{free_port()}", bridge={BRIDGE: {}})
        with pytest.raises(DeviceError, match=r"only on \[::1\].*localhost.*server_config.json"):
            await device.connect()
        await device.close()

    asyncio.run(scenario())


def test_a_late_read_takes_all_that_waits(trying):
    async def scenario(case):
        await case.device.connect()
        (task,) = case.emulator.tasks.values()
        eventually(lambda: task.available() >= 0.5 * task.rate)
        assert (await case.device.read()).values.shape[1] >= 0.5 * case.device.rate

    trying("ni-daqmx", scenario)


def test_16_channels_at_2_khz_lose_nothing_even_across_a_stall(tmp_path, monkeypatch):
    """And on a link where a call takes longer than a packet lasts."""

    def slowly(*arguments, take=Task.take):
        time.sleep(0.012)
        return take(*arguments)

    def widen(rig):
        names = ["load", "crack1", *(f"more{n}" for n in range(14))]
        places = [f"cDAQ1Mod1/ai{n}" for n in range(15)] + [BRIDGE]
        table = {"driver": "ni-daqmx", "server": rig["device"]["ni-daqmx"]["server"], "rate": "2 kHz"}
        rig["device"]["ni-daqmx"] = table | {"voltage": {p: {} for p in places[:15]}, "bridge": {BRIDGE: {}}}
        rig["channel"] = {n: {"device": "ni-daqmx", "input": p} for n, p in zip(names, places, strict=True)}
        rig["channel"]["load"]["scale"], rig["channel"]["crack1"]["scale"] = "1 kN/V", "1 mm/V"
        rig["rate"] = "2 kHz"

    def count(names, times):
        sent.append(sent[-1] + len(times))
        return np.tile(np.arange(*sent[-2:]) * 1e-5, (len(names), 1))

    def stall(server):
        (control,) = server.controls
        control.suspend()
        end = sent[-1] + 2000
        eventually(lambda: sent[-1] > end)
        control.resume()

    sent = [0]
    monkeypatch.setattr(Task, "take", slowly)
    with emulated(tmp_path, ["ni-daqmx"], widen) as lab:
        lab.devices["ni-daqmx"].signals = count
        times, values = recorded(lab, tmp_path, 4, stall)
    assert counts_without_a_gap(times, values, 1e-5) > 8000


def test_an_overflow_is_a_marked_gap_and_a_loaded_bridge_is_not_nulled(tmp_path):
    def meanwhile(server):
        lab.call(lab.hold, "load", 50e3)
        eventually(lambda: (server.state()["load_kN"] or 0) > 49)
        lab.call(lab.fault, "overflow", "ni-daqmx", 1)
        eventually(lambda: "samples were lost" in str(server.state()["events"]))
        eventually(lambda: chassis.calls.count("StartTask") == 2 and server.state()["load_kN"])

    with emulated(tmp_path, ["ni-daqmx"]) as lab:
        chassis = lab.devices["ni-daqmx"]
        times, values = recorded(lab, tmp_path, 0.5, meanwhile)
    lost = np.flatnonzero(np.isnan(values[0]) & (times > 0.5))
    assert len(lost) >= 25 and (np.diff(lost) == 1).all()  # it waits 0.3 s before it connects again
    assert values[0, lost[-1] + 1] == pytest.approx(values[0, lost[0] - 1], rel=0.002)
    assert not [call for call in chassis.calls if call.startswith("Perform")]


@pytest.mark.parametrize("name", [BRIDGE, STRAIN])
def test_a_shunt_calibration_finds_the_loss_in_the_cable_and_leaves_no_trace(trying, name):
    async def scenario(case):
        case.emulator.lead_loss = 0.02
        case.lab.call(case.lab.hold, "load", 20e3)
        await case.device.connect()
        before = (await case.reading(0.3))[:, -10:].mean(axis=1)
        await case.device.close()
        assert case.device.has_shunt(name) and not case.device.has_shunt("SC1Mod3/ai0")
        assert await case.device.shunt_gain(name) == pytest.approx(1 / 0.98, rel=1e-6)
        assert case.emulator.tasks == {}
        await case.device.connect()
        assert (await case.reading(0.3))[:, -10:].mean(axis=1) == pytest.approx(before, rel=0.05)

    trying("ni-daqmx alone", scenario)


@pytest.mark.parametrize(
    ("kind", "name", "table", "words"),
    [
        ("voltage", "cDAQ2Mod1/ai0", {}, "no such module. Check its name in NI MAX"),
        ("voltage", "cDAQ1Mod1/ai40", {}, "cDAQ1Mod1/ai40: no such input"),
        ("bridge", "cDAQ1Mod1/ai0", {}, "does not support the measurement type"),
        ("voltage", "cDAQ1Mod1/ai0", {"range": "60 V"}, "DAQmx_AI_Max"),
        ("voltage", "cDAQ1Mod1/ai3", {}, "another program is using it"),
    ],
)
def test_nis_errors_say_what_to_check(trying, kind, name, table, words):
    async def scenario(case):
        await case.device.connect()
        for task in list(case.emulator.tasks):
            case.emulator.tasks["LabVIEW's"] = case.emulator.tasks.pop(task)
        device = built(name, server=case.device.settings.server, **{kind: {name: table}})
        with pytest.raises(DeviceError, match=words):
            await device.connect()
        await device.close()

    trying("ni-daqmx", scenario)


def test_without_nis_driver_it_says_so():
    async def scenario():
        device = built("Dev1/ai0", voltage={"Dev1/ai0": {}})
        with pytest.raises(DeviceError, match=r"NI-DAQmx is not on this PC|NI MAX"):
            await device.connect()
        await device.close()

    asyncio.run(scenario())


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({}, "has no inputs"),
        ({"voltage": {"cDAQ1Mod1/ai0:3": {}}}, "not one analog input"),
        ({"voltage": {"M/ai0": {}}, "bridge": {"m/AI0": {}}}, "listed twice"),
        (
            {"voltage": {"M/ai0": {"range": 10}}},
            r"device.ni.voltage.M/ai0.range: 10 needs a number and a unit",
        ),
        ({"strain": {"M/ai0": {"gage_factor": 2}}}, 'Did you mean "gauge_factor"'),
    ],
)
def test_bad_settings(table, words):
    with pytest.raises(InputError, match=words):
        built(**table)


def test_a_test_can_go_on_at_another_server():
    source = {
        "name": "lab",
        "device": {"ni": {"driver": "ni-daqmx", "server": "old:31763", "bridge": {BRIDGE: {}}}},
        "channel": {"load": {"device": "ni", "input": BRIDGE, "scale": "500 kN per 2 mV/V"}},
    }
    moved = source | {"device": {"ni": source["device"]["ni"] | {"server": "new:31763"}}}
    assert readdressing.as_in(Rig.build(source, "a"), Rig.build(moved, "b")).source == moved
