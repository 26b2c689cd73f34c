"""openDAQ's own server and reference device, in a process that can be killed, wired to our beam."""

import asyncio
import contextlib
import json
import subprocess
import sys

import tomli_w

from sim.emulators.wire import Emulator
from tests.drivers.own_network import require_only_loopback
from tests.emulated import emulated
from tests.programs import free_port

SERVER = """
import json, os, sys
import opendaq as daq
port, count, rate, waveform = json.loads(sys.argv[1])
builder = daq.InstanceBuilder()
builder.global_log_level = daq.LogLevel.Off
builder.set_root_device("daqref://device0")
instance = builder.build()
instance.set_property_value("NumberOfChannels", count)
instance.set_property_value("GlobalSampleRate", rate)
channels = list(instance.channels)
for channel in channels:
    channel.set_property_value("Waveform", waveform)
    if waveform == 3:  # or the counter would saturate after 10 s
        channel.set_property_value("CustomRange", daq.Range(-1000, 1000))
kind = daq.IServerType.cast_from(instance.available_server_types["OpenDAQNativeStreaming"])
config = kind.create_default_config()
config.set_property_value("NativeStreamingPort", port)
instance.add_server("OpenDAQNativeStreaming", config)
print("ready", file=sys.stderr, flush=True)
for line in sys.stdin:
    told = json.loads(line)
    if "rate" in told:
        instance.set_property_value("GlobalSampleRate", told["rate"])
    if "range" in told:
        channels[0].set_property_value("CustomRange", daq.Range(*told["range"]))
    for channel, volts in zip(channels, told.get("volts", ())):
        channel.set_property_value("DC", max(-10.0, min(10.0, volts)))
os._exit(0)
"""
LEVEL, COUNTER = 2, 3  # its waveforms. The counter rises by 1 V a second
WIRED = {"crack1": (1.0, "1 mm/V"), "load": (2e-5, "50 kN/V"), "crack2": (1.0, "1 mm/V")}


class ReferenceDevice(Emulator):
    def __init__(self, plant, count, rate, waveform):
        super().__init__(plant, {n: (name, size) for n, (name, (size, _)) in enumerate(WIRED.items())})
        self.settings, self.process = [free_port(), count, rate, waveform], None

    def launch(self):
        require_only_loopback()
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
        process = subprocess.Popen(
            [sys.executable, "-c", SERVER, json.dumps(self.settings)], bufsize=0, **pipes
        )
        assert process.stderr.readline() == b"ready\n"
        self.process = process

    def kill(self):
        process, self.process = self.process, None
        if process:
            with process:
                process.kill()

    def tell(self, **told):
        with contextlib.suppress(OSError, ValueError, AttributeError):  # it has just been killed
            self.process.stdin.write(json.dumps(told).encode() + b"\n")

    async def drive(self):
        while self.settings[-1] == LEVEL:
            self.tell(volts=self.plant.signals(self.wiring, list(self.wiring))[:, 0].tolist())
            await asyncio.sleep(0.02)

    async def start(self):
        self._driving = asyncio.create_task(self.drive())
        await super().start()

    async def close(self):
        self._driving.cancel()
        await super().close()

    async def talk(self, reader, writer):
        await self.relay(reader, writer, self.settings[0])


@contextlib.contextmanager
def on_opendaq(folder, count=3, rate=100.0, waveform=LEVEL):
    """A beam under a hand pump, whose rig is the reference device alone."""
    with emulated(folder, ["text-lines"]) as lab:
        device = ReferenceDevice(lab.plant, count, rate, waveform)
        device.launch()
        try:
            asyncio.run_coroutine_threadsafe(device.start(), lab.call.__self__).result()
            names = [*WIRED, *(f"more{n}" for n in range(3, count))]
            scales = {name: {"scale": scale} for name, (_, scale) in WIRED.items()}
            table = {
                "address": f"daq.nd://127.0.0.1:{device.settings[0]}",
                "signals": {f"AI{n}": "V" for n in range(count)},
            }
            source = lab.rig() | {
                "rate": f"{rate} Hz",
                "device": {"opendaq": {"driver": "opendaq"} | table},
                "channel": {
                    name: {"device": "opendaq", "input": f"AI{n}"} | scales.get(name, {})
                    for n, name in enumerate(names)
                },
            }
            lab.devices["opendaq"], lab.rig = device, lambda: source
            lab.file.write_text(tomli_w.dumps(source))
            yield lab
        finally:
            device.kill()
