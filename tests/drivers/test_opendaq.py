"""The openDAQ driver against openDAQ's own server. What touches it runs in a network namespace."""

import asyncio
import re

import numpy as np
import pytest

from daq.errors import InputError
from daq.files.rig import Wiring
from daq.station import devices
from drivers.base import DeviceError
from drivers.saturation import Saturation
from tests.drivers.own_network import INSIDE, run_inside
from tests.drivers.reference_device import COUNTER, on_opendaq
from tests.drivers.whole_tests import aci_440_by_hand, counts_without_a_gap, recorded
from tests.programs import answer, eventually


def built(*inputs, **table):
    source = {"name": "lab", "device": {"box": {"driver": "opendaq"} | table}}
    return devices.device_of(Wiring.build(source, "rig"), "box", inputs)


class TestOutside:
    __test__ = not INSIDE

    @pytest.mark.parametrize(
        ("arguments", "count"),
        [
            (("tests/drivers/test_contract.py", "-k", "opendaq"), 6),
            ((__file__, "-k", "not aci_440"), 6),
            ((__file__, "-k", "aci_440"), 1),
        ],
        ids=["the contract", "faults", "a whole test"],
    )
    @pytest.mark.long
    def test_in_a_network_of_its_own(self, arguments, count):
        assert re.search(rf"\b{count} passed", run_inside(*arguments))

    @pytest.mark.parametrize(
        ("table", "words"),
        [
            ({"address": "192.0.2.30:7420"}, "Write daq.nd://192.0.2.30:7420"),
            ({"address": "daq.nd://192.0.2.30", "signals": {"AI0": "volts"}}, "Use one of V, mV"),
        ],
    )
    def test_bad_settings(self, table, words):
        with pytest.raises(InputError, match=words):
            built(**table)

    def test_only_a_reading_that_stands_at_or_beyond_its_range_is_saturated(self):
        signals = [
            [9.0, 10.0, 10.0, 10.0, 10.0, 9.0],  # clipped at its end
            [-9.0, -10.6, -10.6, -10.6, -10.6, -10.5],  # and beyond that
            [9.9, 10.0, 10.1, 10.1, 10.2, 10.3],
            [5.0] * 6,
            [99.0] * 6,  # it has no range
        ]
        saturation, values = Saturation([(-10, 10)] * 4 + [None]), np.array(signals)
        marked = np.hstack([saturation.marked(part) for part in np.split(values, [2, 3], axis=1)])
        values[:2, 3:5] = np.nan
        np.testing.assert_array_equal(marked, values)


class TestInside:
    __test__ = INSIDE

    def test_aci_440_with_a_hand_pump(self, tmp_path):
        with on_opendaq(tmp_path) as lab:
            aci_440_by_hand(lab, tmp_path)

    def test_16_channels_at_2_khz_lose_nothing(self, tmp_path):
        with on_opendaq(tmp_path, 16, 2000.0, COUNTER) as lab:
            lab.frame.history = None
            time, values = recorded(lab, tmp_path, 4)
        assert counts_without_a_gap(time, values, 1 / 2000) > 8000

    def test_a_killed_server_and_a_changed_rate_leave_gaps_and_it_goes_on(self, tmp_path):
        def comes_back(server, words):
            eventually(lambda: not server.state()["devices"][0]["ok"])
            if words == "100 Hz":
                device.launch()
            eventually(lambda: (now := server.state()["devices"][0])["ok"] and now["detail"].endswith(words))
            eventually(lambda: server.state()["load_kN"] is not None)

        def meanwhile(server):
            device.kill()
            comes_back(server, "100 Hz")
            device.tell(rate=250.0)
            comes_back(server, "250 Hz")

        with on_opendaq(tmp_path) as lab:
            device = lab.devices["opendaq"]
            time, values = recorded(lab, tmp_path, 1, meanwhile)
        lost = np.isnan(values[0, time > 0.5])
        assert np.count_nonzero(np.diff(lost.astype(int)) == 1) == 2
        assert np.diff(time).max() < 0.1 and not lost[-50:].any()

    def reading(self, lab, scenario):
        signals = dict.fromkeys(["AI0", "AI1", "AI2"], "V")
        device = built(*signals, address=lab.rig()["device"]["opendaq"]["address"], signals=signals)

        async def samples(count):
            values = np.empty((3, 0))
            while values.shape[1] < count:
                values = np.hstack((values, (await device.read()).values))
            return values

        async def main():
            try:
                await scenario(await device.connect(), samples)
            finally:
                await device.close()

        asyncio.run(main())

    def test_a_rate_that_is_not_whole_is_read_without_a_gap_and_its_change_is_noticed(self, tmp_path):
        async def scenario(description, samples):
            assert description.endswith("at 312.5 Hz")
            values = await samples(300)
            # The device starts each channel's counter by itself, so they may lie some samples apart.
            assert np.diff(values) == pytest.approx(1 / 312.5)
            lab.devices["opendaq"].tell(rate=250.0)
            with pytest.raises(DeviceError, match="was changed"):
                await samples(10_000)

        with on_opendaq(tmp_path, 3, 312.5, COUNTER) as lab:
            self.reading(lab, scenario)

    def test_a_reading_beyond_the_expected_range_is_kept(self, tmp_path):
        async def scenario(_, samples):
            values = await samples(30)
            assert (values[0] > -1).all() and np.diff(values[0]) == pytest.approx(0.01)

        with on_opendaq(tmp_path, 3, 100.0, COUNTER) as lab:
            lab.devices["opendaq"].tell(range=[-2, -1])
            self.reading(lab, scenario)

    def test_a_wrong_name_or_unit_is_told_with_what_there_is(self, tmp_path):
        async def refusal(*inputs, **table):
            device = built(*inputs, address=address, **table)
            try:
                with pytest.raises(DeviceError) as raised:
                    await device.connect()
            finally:
                await device.close()
            return str(raised.value)

        with on_opendaq(tmp_path) as lab:
            address = lab.rig()["device"]["opendaq"]["address"]
            assert "Add some of: AI0 (V), AI1 (V), AI2 (V)." in asyncio.run(refusal())
            assert "no signal AI7" in asyncio.run(refusal("AI7", signals={"AI7": "V"}))
            assert "AI0 is in V, not in kN" in asyncio.run(refusal("AI0", signals={"AI0": "kN"}))

    def test_its_scan_does_not_spoil_json(self, tmp_path):
        with on_opendaq(tmp_path) as lab:
            found = answer("check", "--rig", lab.file)
        assert found["ok"] and "Reference device, serial DevSer0" in found["devices"][0]["detail"]
