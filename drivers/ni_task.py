"""The calls into NI's `nidaqmx` package. Each blocks, and raises DeviceError in a technician's words."""

import contextlib
import math
import socket
import time
from collections.abc import Iterator, Sequence
from typing import Any

import nidaqmx
import numpy as np
from nidaqmx import constants as ni
from nidaqmx.stream_readers import AnalogMultiChannelReader
from numpy.typing import NDArray

from drivers.base import DeviceError
from drivers.ni_settings import (
    SERVER_PORT,
    BridgeInput,
    Input,
    LvdtInput,
    NiSettings,
    StrainInput,
    VoltageInput,
)
from drivers.port import endpoint

BUFFER = 20.0  # s of samples that wait for a PC that stalls
PACKET = 0.01  # s
BEHIND = 0.03  # s, from which it is worth a call to ask how many samples wait
LARGEST_READ = 50_000  # values. gRPC limits the size of a message
CLIPPED = 0.9995  # of the range
MULTIPLES = 40  # of the wanted rate, that are offered to a module with a clock of its own
HIGH_RESOLUTION_RATE = 2.0  # Hz: all that a 9219 converts in the mode that it starts in
OVERFLOWS = (-200279, -200361, -200019)
_GONE = "Check its power and its cable, and that NI MAX shows it."
CURES = {
    -200284: f"it sends no samples. {_GONE}",
    -200220: "no such module. Check its name in NI MAX.",
    -200170: "no such input. Check its name in NI MAX.",
    -50103: "another program is using it. Check that NI MAX and LabVIEW have stopped their tasks.",
    **dict.fromkeys((-201003, -88705, -88709), f"it cannot be reached. {_GONE}"),
}
TERMINALS = {"default": "DEFAULT", "differential": "DIFF", "RSE": "RSE", "NRSE": "NRSE"}


class Overflow(DeviceError):
    """Samples were lost."""


@contextlib.contextmanager
def _explained(place: str) -> Iterator[None]:
    try:
        yield
    except nidaqmx.errors.DaqError as error:
        if error.error_code in OVERFLOWS:
            raise Overflow(
                f"samples were lost, as a buffer overflowed (NI error {error.error_code}). "
                "Lower the rate, or close other programs."
            ) from None
        said = " ".join(str(error).partition("Status Code")[0].split())
        cure = CURES.get(error.error_code, f"{said} Check the setting that it names.")
        raise DeviceError(f"{place}: {cure} (NI error {error.error_code})") from None
    except nidaqmx.errors.RpcError as error:
        raise DeviceError(
            f"the NI gRPC Device Server does not answer ({error.description}). "
            "Check that it runs, its address and the cable. As delivered it listens only on [::1]: "
            'on its own PC call it localhost, and for another PC set "address" in its server_config.json.'
        ) from None
    except nidaqmx.errors.Error:
        raise DeviceError(
            "NI-DAQmx is not on this PC. Install it, or give the `server` of a PC that has it."
        ) from None


def _add(task: Any, name: str, given: Input) -> Any:
    """Every one of NI's defaults for a range is wrong for this test, so each is stated."""
    add = task.ai_channels
    match given:
        case VoltageInput():
            terminals = ni.TerminalConfiguration[TERMINALS[given.terminals]]
            return add.add_ai_voltage_chan(name, "", terminals, -given.range, given.range)
        case BridgeInput():
            return add.add_ai_bridge_chan(
                name,
                min_val=-given.range,
                max_val=given.range,
                units=ni.BridgeUnits.MILLIVOLTS_PER_VOLT,
                bridge_config=ni.BridgeConfiguration[f"{given.bridge.upper()}_BRIDGE"],
                voltage_excit_val=given.excitation,
                nominal_bridge_resistance=given.ohms,
            )
        case StrainInput():
            # NI's first half bridge has a Poisson gauge. Its second has two active ones, as ours does.
            wiring = {"quarter": "QUARTER_BRIDGE_I", "half": "HALF_BRIDGE_II", "full": "FULL_BRIDGE_I"}
            return add.add_ai_strain_gage_chan(
                name,
                min_val=-given.range,
                max_val=given.range,
                strain_config=ni.StrainGageBridgeType[wiring[given.bridge]],
                voltage_excit_val=given.excitation,
                gage_factor=given.gauge_factor,
                nominal_gage_resistance=given.ohms,
                lead_wire_resistance=given.lead_ohms,
            )
        case LvdtInput():
            return add.add_ai_pos_lvdt_chan(
                name,
                min_val=-given.range / 1e3,
                max_val=given.range / 1e3,
                units=ni.LengthUnits.METERS,
                sensitivity=given.sensitivity,
                voltage_excit_val=given.excitation,
                voltage_excit_freq=given.frequency,
                ac_excit_wire_mode=ni.ACExcitWireMode(given.wires),
            )


def _in_high_resolution(channel: Any) -> bool:
    try:
        return bool(channel.ai_adc_timing_mode == ni.ADCTimingMode.HIGH_RESOLUTION)
    except nidaqmx.errors.DaqError:  # most modules have no timing modes
        return False


class NiTask:
    """One continuous task over all the inputs, so that the modules of a chassis share a clock."""

    def __init__(self, settings: NiSettings, names: Sequence[str]) -> None:
        self._settings, self._names = settings, list(dict.fromkeys(names))
        self._rows = [self._names.index(name) for name in names]
        given = [settings.inputs[name] for name in self._names]
        self._scales = np.array([[1e3 if isinstance(one, LvdtInput) else 1.0] for one in given])
        self._ranges = np.array([[one.range] for one in given])
        self._link: Any = None
        self._task: Any = None
        self._read_to = 0.0  # by the PC's clock
        self.clock = self.rate = settings.rate  # of the module, and after averaging

    def _new(self) -> Any:
        settings = self._settings
        if settings.server is None:
            return nidaqmx.Task()
        import grpc

        host, port = endpoint(settings.server, SERVER_PORT) or ("", 0)
        options = [("grpc.enable_http_proxy", 0), ("grpc.use_local_subchannel_pool", 1)]
        self._link = self._link or grpc.insecure_channel(
            f"[{host}]:{port}" if ":" in host else f"{host}:{port}", options
        )
        # A server keeps the task of a client that it has lost, and its modules with it. A name finds it.
        name = f"kbdaq-{socket.gethostname()}-{min(settings.inputs).partition('/')[0]}"
        task = nidaqmx.Task(name, grpc_options=nidaqmx.GrpcSessionOptions(self._link, name))
        if task.number_of_channels:
            task.close()
            task = nidaqmx.Task(name, grpc_options=nidaqmx.GrpcSessionOptions(self._link, name))
        return task

    def _ask_for(self, rate: float) -> float:
        self._task.timing.cfg_samp_clk_timing(
            rate, sample_mode=ni.AcquisitionType.CONTINUOUS, samps_per_chan=math.ceil(BUFFER * rate)
        )
        return float(self._task.timing.samp_clk_rate)

    def _set_clock(self) -> None:
        """A module may run faster than asked. Then a whole multiple is looked for, and averaged down."""
        wanted = self._settings.rate
        clock = slowest = self._ask_for(wanted)
        least = math.ceil(slowest / wanted - 1e-3)
        if least > 1:
            multiples = (wanted * n for n in range(least, least + MULTIPLES))
            with contextlib.suppress(nidaqmx.errors.DaqError):
                clock = next((m for m in multiples if abs(self._ask_for(m) / m - 1) < 1e-3), slowest)
            clock = self._ask_for(clock)
        self._averaged = max(1, round(clock / wanted))
        self.clock, self.rate = clock, clock / self._averaged

    def _speed_up(self, channels: dict[str, Any]) -> set[str]:
        """Under a faster clock a slow module repeats its last point. Returns the modules that it changed."""
        if self.clock <= HIGH_RESOLUTION_RATE:
            return set()
        # All are asked before any is set, since the channels of one module must not disagree.
        slow = [name for name, channel in channels.items() if _in_high_resolution(channel)]
        for name in slow:
            channels[name].ai_adc_timing_mode = ni.ADCTimingMode.HIGH_SPEED
        return {name.partition("/")[0].lower() for name in slow}

    def start(self) -> str:
        """Returns the description. No bridge is nulled, since the beam may be loaded."""
        with _explained("the task"):
            self._task = self._new()
        channels = {}
        for name in self._names:
            with _explained(name):
                channels[name] = _add(self._task, name, self._settings.inputs[name])
        with _explained(", ".join(dict.fromkeys(name.partition("/")[0] for name in self._names))):
            self._set_clock()
            sped_up = self._speed_up(channels)
            modules = ", ".join(
                f"{one.product_type} ({one.name}{', high speed' if one.name.lower() in sped_up else ''})"
                for one in self._task.devices
            )
            self._reader = AnalogMultiChannelReader(self._task.in_stream)
            self._reader.verify_array_shape = False  # which would cost a second call for each read
            self._task.start()
        self._read_to = time.perf_counter()
        return f"{modules} at {self.clock:.6g} Hz" + f", averaged to {self.rate:.6g} Hz" * (
            self._averaged > 1
        )

    def _due(self) -> int:
        """A packet, or all that waits. Packets alone would never catch up where a call takes as long."""
        packet = count = math.ceil(PACKET * self.rate)
        now = time.perf_counter()
        if now > self._read_to + packet / self.rate + BEHIND:
            waiting = int(self._task.in_stream.avail_samp_per_chan) // self._averaged
            count = max(packet, min(waiting, LARGEST_READ // (len(self._names) * self._averaged)))
            self._read_to = now - waiting / self.rate
        self._read_to = min(self._read_to, now) + count / self.rate
        return count

    def read(self) -> NDArray[np.float64]:
        """A value at the end of its range is NaN."""
        with _explained("the task"):
            count = self._due()
            raw = np.empty((len(self._names), count * self._averaged))
            # Its own timeout is only a backstop: the caller's stands still while the PC stalls.
            self._reader.read_many_sample(raw, raw.shape[1], 2 * self._settings.timeout + 3 / self.rate)
        raw *= self._scales
        raw[np.abs(raw) >= CLIPPED * self._ranges] = np.nan
        means: NDArray[np.float64] = raw.reshape(len(raw), count, self._averaged).mean(axis=2)
        return means[self._rows]

    def shunt_gain(self, name: str) -> float:
        """In a task of its own, so that neither the nulling that it needs nor the gain outlasts it."""
        given = self._settings.inputs[name]
        assert isinstance(given, BridgeInput | StrainInput)
        with _explained(name):
            self._task = task = self._new()
            channel = _add(task, name, given)
            task.perform_bridge_offset_nulling_cal()
            if isinstance(given, StrainInput):
                task.perform_strain_shunt_cal(shunt_resistor_value=given.shunt_ohms)
            else:
                task.perform_bridge_shunt_cal(
                    shunt_resistor_value=given.shunt_ohms, bridge_resistance=given.ohms
                )
            return float(channel.ai_bridge_shunt_cal_gain_adjust)

    def close(self) -> None:
        task, self._task = self._task, None
        with contextlib.suppress(nidaqmx.errors.Error, ValueError):  # gRPC's, once the link is cut
            if task:
                task.close()
        self.cut()

    def cut(self) -> None:
        """From any thread. A call that waits for a silent server then ends."""
        if self._link:
            self._link.close()
