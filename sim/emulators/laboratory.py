"""A set of emulated devices on one beam, the rig file that describes them, and a port for asking about them.

That port takes one JSON line: {} gives the truth, and {"fault", "target", "seconds"} injects a fault.
{"hold", "at"} puts a channel's sensor on a reference that shows that value, or with null back on the beam.
{"told"} passes the page's prompt on to the simulated person at a hand pump.
"""

import asyncio
import json
from typing import Any

from sim.emulators.conditioners import IDENTITY, AdamEmulator, ConditionerEmulator
from sim.emulators.gsv8 import GsvEmulator
from sim.emulators.plant import Plant, Wiring
from sim.emulators.rmc import RmcEmulator
from sim.emulators.t7 import RELAY, T7Emulator
from sim.emulators.text_lines import RATE, LoggerEmulator
from sim.emulators.wire import LINE_FAULTS, Emulator
from sim.frame import Fault, Frame
from sim.hand_pump import HandPump, Told

ACTUATORS = ("delta-rmc", "analog-command")
VOLTAGE_INPUTS = ("labjack-t7", "modbus", "adam-4017")
DRIVERS = (*ACTUATORS, *VOLTAGE_INPUTS, "gsv8", "text-lines", "ni-daqmx")
LOAD_INPUTS = ("text-lines", "ni-daqmx")  # for a rig with a hand pump
USUAL = ("delta-rmc", "labjack-t7", "gsv8")
CHANNEL_FAULTS = ("stuck", "saturate", "spike", "slip", "drift", "debond")
Table = dict[str, Any]


class Laboratory(Emulator):
    def __init__(self, frame: Frame, drivers: list[str], stroke: float, speed: float, seed: int = 0) -> None:
        """`stroke` and `speed` are the most that the test may need. With no actuator, a person pumps."""
        super().__init__(Plant(frame), {})
        self.devices: dict[str, Emulator] = {}
        self._tables: dict[str, Table] = {}
        self._channels: dict[str, Table] = {}
        self._stroke, self._speed = round(1.1 * stroke + 2), speed
        actuator = next((name for name in drivers if name in ACTUATORS), None)
        self._pump = None if actuator else HandPump(frame, seed)
        if "text-lines" in drivers:
            self._logger()
        if "ni-daqmx" in drivers:
            self._chassis()
        if actuator:
            self._actuator(actuator)
        lvdts = [name for name in VOLTAGE_INPUTS if name in drivers]
        shares = (
            [[*frame.gauges, "deflection"]]
            if len(lvdts) == 1
            else [list(frame.gauges), ["deflection"], ["deflection"]]
        )
        for name, channels in zip(lvdts, shares, strict=False):
            self._voltage_input(name, channels)
        if "gsv8" in drivers:
            strains = {1: "bar_strain1", 2: "concrete_strain1"}
            self.devices["gsv8"] = GsvEmulator(
                self.plant, {n: (name, 2.1 / 4e-3) for n, name in strains.items()}
            )
            self._tables["gsv8"] = {"excitation": "2.5 V"}
            self._channels |= {
                name: {"device": "gsv8", "input": f"CH{n}", "gauge_factor": 2.1}
                for n, name in strains.items()
            }

    def _logger(self) -> None:
        logger = self.devices["text-lines"] = LoggerEmulator(self.plant)
        template = ",".join(f"{{{name}}}" for name in logger.fields)
        self._tables["text-lines"] = {"format": template, "units": logger.fields, "rate": f"{RATE:g} Hz"}
        self._channels |= {name: {"device": "text-lines", "input": name} for name in logger.fields}

    def _chassis(self) -> None:
        """One of each kind of input. The first crack gauge is an LVDT, and the others have conditioners."""
        from sim.emulators.ni_server import NiEmulator

        first, *others = self.plant.frame.gauges or ["deflection"]
        volts = dict.fromkeys(others, 1 / 0.8) | {"deflection": 8 / self._stroke}
        inputs: list[tuple[str, str, str, float, Table, Table]] = [
            ("load", "bridge", "cDAQ1Mod2/ai0", 2e-6, {}, {"scale": "1000 kN per 2 mV/V"}),
            (first, "lvdt", "SC1Mod3/ai0", 80.0, {"sensitivity": 80, "range": "10 mm"}, {}),
            ("bar_strain1", "strain", "cDAQ1Mod2/ai1", 2.1 / 4e-3, {"gauge_factor": 2.1}, {}),
            *(
                (name, "voltage", f"cDAQ1Mod1/ai{n}", size, {}, {"scale": f"{1 / size:g} mm/V"})
                for n, (name, size) in enumerate(volts.items())
                if name != first
            ),
        ]
        self.devices["ni-daqmx"] = NiEmulator(self.plant, {one[2]: (one[0], one[3]) for one in inputs})
        table = self._tables["ni-daqmx"] = {}
        for name, kind, place, _, settings, calibration in inputs:
            table.setdefault(kind, {})[place] = settings
            self._channels[name] = {"device": "ni-daqmx", "input": place} | calibration

    def _actuator(self, driver: str) -> None:
        self._channels["stroke"] = {"device": driver, "input": "position"}
        if driver == "delta-rmc":
            self.devices[driver], self._tables[driver] = RmcEmulator(self.plant), {}
            self._channels["load"] = {"device": driver, "input": "force"}
            return
        middle, half = self._stroke / 2, self._stroke / 2 + 3  # a narrow span makes small steps
        self.devices[driver] = T7Emulator(
            self.plant, {0: ("load", 1e-5), 1: ("stroke", 10 / (self._stroke + 3))}, (middle, half / 10)
        )
        self._tables[driver] = {
            "command_at_0V": f"{middle} mm", "command_at_10V": f"{middle + half} mm",
            "stroke_input": "AIN1", "stroke_at_10V": f"{self._stroke + 3} mm",
            "relay": f"DIO{RELAY}", "relay_level": "low",
            "running_input": f"DIO{RELAY + 1}", "running_level": "low",
        }  # fmt: skip
        self._channels["load"] = {"device": driver, "input": "AIN0", "scale": "100 kN/V"}

    def _voltage_input(self, driver: str, channels: list[str]) -> None:
        scales = [self._stroke / 8 if name == "deflection" else 0.8 for name in channels]
        wiring: Wiring = {
            n: (name, 1 / scale) for n, (name, scale) in enumerate(zip(channels, scales, strict=True))
        }
        prefix = {"labjack-t7": "AIN", "adam-4017": "CH", "modbus": "input"}[driver]
        self.devices[driver] = {
            "labjack-t7": T7Emulator,
            "adam-4017": AdamEmulator,
            "modbus": ConditionerEmulator,
        }[driver](self.plant, wiring)
        registers: Table = {
            f"input{n}": {"address": 2 * n, "type": "float32", "unit": "V", "invalid": [9999]} for n in wiring
        }
        registers["identity"] = {"address": IDENTITY[0], "type": "float32", "expect": IDENTITY[1]}
        self._tables[driver] = {"registers": registers} if driver == "modbus" else {}
        for n, (name, scale) in enumerate(zip(channels, scales, strict=True)):
            name += "_check" * (name in self._channels)
            self._channels[name] = {
                "device": driver,
                "input": f"{prefix}{n}",
                "scale": f"{scale} mm/V",
                "range": [f"{-10 * scale:g} mm", f"{10 * scale:g} mm"],
            }

    async def start(self) -> None:
        await super().start()
        for device in self.devices.values():
            await device.start()
        self._running = asyncio.create_task(self.plant.run())

    async def close(self) -> None:
        self._running.cancel()
        for device in self.devices.values():
            await device.close()
        await super().close()

    def rig(self) -> Table:
        devices = {
            name: {"driver": name, "server" if name == "ni-daqmx" else "address": f"127.0.0.1:{d.port}"}
            | self._tables[name]
            for name, d in self.devices.items()
        }
        if isinstance(t7 := self.devices.get("labjack-t7"), T7Emulator):
            devices["labjack-t7"] |= {"mode": "stream", "stream_port": t7.stream_port}
        limits = {
            "load": "1000 kN",
            "stroke_min": "-2 mm",
            "stroke_max": f"{self._stroke} mm",
            "speed": f"{self._speed:g} mm/s",
        }
        return {
            "name": "emulated",
            "rate": "100 Hz",
            "emulator": f"127.0.0.1:{self.port}",
            **({} if self._pump else {"limits": limits}),
            "device": devices,
            "channel": self._channels,
        }

    def fault(self, kind: str, target: str, seconds: float) -> str | None:
        """Returns what is wrong with the request. A fault for no time at all ends the earlier one."""
        frame = self.plant.frame
        if kind in LINE_FAULTS and target in self.devices:
            self.devices[target].inject(kind, seconds)
        elif kind in CHANNEL_FAULTS and target in frame.channels:
            frame.faults = [fault for fault in frame.faults if (fault.kind, fault.channel) != (kind, target)]
            frame.faults += [Fault(kind, target, duration=seconds, since=self.plant.now())] * bool(seconds)
        else:
            return (
                f"A device ({', '.join(self.devices)}) can have: {', '.join(LINE_FAULTS)}. "
                f"A channel ({', '.join(frame.channels)}) can have: {', '.join(CHANNEL_FAULTS)}."
            )
        return None

    def hold(self, channel: str, at: float | None) -> str | None:
        frame = self.plant.frame
        if channel not in frame.channels or channel == "stroke":
            return f"Use one of: {', '.join(name for name in frame.channels if name != 'stroke')}."
        frame.on_reference(channel, None if at is None else float(at))
        return None

    async def talk(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        frame, problem = self.plant.frame, None
        try:
            request = json.loads(await reader.readline())
            if "told" in request and self._pump:
                self._pump.tell(Told(**request["told"]))
            elif "hold" in request:
                problem = self.hold(request["hold"], request["at"])
            elif request:
                problem = self.fault(request["fault"], request["target"], float(request["seconds"]))
        except (ValueError, LookupError, TypeError):
            problem = "The request is not understood."
        truth = {
            "problem": problem,
            "time_s": self.plant.now(),
            "position_mm": frame.position,
            "load_N": frame.beam.load,
            "widths_mm": {name: frame.true_width(name) for name in frame.gauges},
            "addresses": [f"127.0.0.1:{device.port}" for device in self.devices.values()],
        }
        await self.send(writer, json.dumps(truth).encode() + b"\n")
        await reader.read()
