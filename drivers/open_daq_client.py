"""The process in which openDAQ's library runs. It changes no setting of the instrument.

It writes JSON lines: first the instrument's name, rate and units, then for each packet its size in `bytes`,
and after that line the packet, as float64 rows. An `error` is the last line. It ends when its input does.
"""

import json
import math
import os
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from typing import Any

import numpy as np

from drivers.base import DeviceError

PACKET = 0.01  # s
PATIENCE = 200  # ms for a read
CLIPPED = 0.9995  # of the range


def _connected(daq: Any, address: str, modules: list[str]) -> tuple[Any, Any]:
    builder = daq.InstanceBuilder()
    builder.global_log_level = daq.LogLevel.Off
    for folder in modules:
        builder.add_module_path(folder)
    instance = builder.build()
    try:
        return instance, instance.add_device(address)
    except RuntimeError:
        raise DeviceError(
            f"no instrument answers at {address}. Check the address, its prefix and the cable."
        ) from None


def _unit(source: Any) -> str:
    return str(source.descriptor.unit.symbol) if source.descriptor.unit else ""


def _chosen(device: Any, names: list[str]) -> list[Any]:
    """By its name, or where two share one, by the end of its global id."""
    offered = [s for s in device.signals_recursive if s.domain_signal is not None and s.descriptor]
    listed = ", ".join(f"{s.name} ({_unit(s) or 'no unit'})" for s in offered) or "none"
    if not names:
        raise DeviceError(f"it answers, but none of its signals is chosen. Add some of: {listed}.")
    chosen = []
    for name in names:
        matches = [s for s in offered if s.name == name or s.global_id.endswith(f"/{name.lstrip('/')}")]
        if not matches:
            raise DeviceError(f"it has no signal {name}. Check the name. It has: {listed}.")
        if len(matches) > 1:
            ids = ", ".join(s.global_id for s in matches)
            raise DeviceError(f"several signals are called {name}. Check which, and use one of: {ids}.")
        chosen.append(matches[0])
    return chosen


def _clock(source: Any) -> tuple[float, int]:
    """Its rate, and the ticks from one sample to the next."""
    domain = source.domain_signal.descriptor
    if not (delta := dict(domain.rule.parameters).get("delta")):
        raise DeviceError(f"{source.name} is not sampled evenly. Check that it is an analog input.")
    return domain.tick_resolution.denominator / domain.tick_resolution.numerator / delta, delta


def _ends(source: Any) -> tuple[float, float]:
    if not (span := source.descriptor.value_range):
        return -math.inf, math.inf
    low, high = span.low_value.float_value, span.high_value.float_value
    margin = (1 - CLIPPED) * (high - low) / 2
    return (low + margin, high - margin) if high > low else (-math.inf, math.inf)


def _messages(address: str, signals: list[str], modules: list[str]) -> Iterator[dict[str, Any] | bytes]:
    import opendaq as daq

    _instance, device = _connected(daq, address, modules)
    sources = _chosen(device, list(dict.fromkeys(signals)))
    rows = [list(dict.fromkeys(signals)).index(name) for name in signals]
    (rate, delta), *others = map(_clock, sources)
    if any(not math.isclose(other, rate) for other, _ in others):
        raise DeviceError("its signals have different rates. Check them, or list it once for each rate.")
    low, high = np.array([_ends(source) for source in sources]).T[:, :, None]
    units, reader = [_unit(source) for source in sources], daq.MultiReader(sources)
    serial = f", serial {device.info.serial_number}" * bool(device.info.serial_number)
    name = f"{device.info.model or device.info.name}{serial}"
    yield {"name": name, "rate": rate, "units": [units[row] for row in rows]}
    due = None
    while True:
        count = max(math.ceil(PACKET * rate), reader.available_count)
        values, ticks, status = reader.read_with_domain(count, PATIENCE, return_status=True)
        event = status.read_status == daq.ReadStatus.Event
        if not status.valid or (event and (_clock(sources[0])[0] != rate or [*map(_unit, sources)] != units)):
            raise DeviceError("its rate or a unit was changed. Check that nobody is setting it up.")
        if values.size:
            if (due is not None and ticks[0, 0] != due) or (np.diff(ticks[0]) != delta).any():
                raise DeviceError("samples were lost. Check the network, or lower its rate.")
            due = ticks[0, -1] + delta
            yield np.where((values <= low) | (values >= high), np.nan, values)[rows].tobytes()
        elif device.status_container.get_status("ConnectionStatus").name != "Connected":
            raise DeviceError(f"the link to {address} has dropped. Check its power and cable.")


def _end_with_input() -> None:
    while os.read(0, 1):
        pass
    os._exit(0)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    out = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    threading.Thread(target=_end_with_input, daemon=True).start()

    def say(head: dict[str, Any], data: bytes = b"") -> None:
        out.write(json.dumps(head).encode() + b"\n" + data)
        out.flush()

    try:
        try:
            for message in _messages(**json.loads(sys.argv[1])):
                say({"bytes": len(message)}, message) if isinstance(message, bytes) else say(message)
        except DeviceError as error:
            say({"error": str(error)})
        except Exception as error:
            words = f"openDAQ's library failed ({error}). Check the instrument and its modules."
            say({"error": words, "traceback": traceback.format_exc()})
    finally:
        os._exit(0)  # its threads may not end by themselves


if __name__ == "__main__":
    main()
