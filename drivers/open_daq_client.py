"""The process in which openDAQ's library runs. It changes no setting of the instrument.

It writes JSON lines: first the instrument's name, rate, units and ranges, then for each packet its size in
`bytes`, and after that line the packet, as float64 rows. An `error` is the last line. It ends when its input
does.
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
from numpy.typing import NDArray

from drivers.base import DeviceError

PACKET = 0.01  # s
PATIENCE = 200  # ms for a read
CHANGED = "its rate, a unit or a range was changed. Check that nobody is setting it up."
# Values, a row for each signal; their ticks; and whether a signal has been described anew
Packet = tuple[NDArray[np.float64], NDArray[np.int64], bool]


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


def _range(source: Any) -> tuple[float, float] | None:
    if not (span := source.descriptor.value_range):
        return None
    low, high = span.low_value.float_value, span.high_value.float_value
    return (low, high) if high > low else None


def _read(daq: Any, reader: Any, rate: float) -> Packet:
    count = max(math.ceil(PACKET * rate), reader.available_count)
    values, ticks, status = reader.read_with_domain(count, PATIENCE, return_status=True)
    if not status.valid:
        raise DeviceError(CHANGED)
    return values, ticks, status.read_status == daq.ReadStatus.Event


def _read_together(daq: Any, sources: list[Any], rate: float) -> Iterator[Packet]:
    """openDAQ's own way to line signals up, even on different clocks. It needs a whole rate."""
    reader = daq.MultiReader(sources)
    while True:
        values, ticks, event = _read(daq, reader, rate)
        yield values, ticks[0], event


def _read_singly(daq: Any, sources: list[Any], rate: float) -> Iterator[Packet]:
    """For any rate, of signals that are sampled at the same ticks."""
    readers = [daq.StreamReader(source, skip_events=False) for source in sources]
    values, ticks = [np.empty(0) for _ in sources], [np.empty(0, np.int64) for _ in sources]
    while True:
        events = []
        for n, reader in enumerate(readers):
            if not len(ticks[n]):
                values[n], ticks[n], event = _read(daq, reader, rate)
                events.append(event)
        if not all(map(len, ticks)):
            yield np.empty(0), np.empty(0, np.int64), any(events)
            continue
        first, last = max(own[0] for own in ticks), min(own[-1] for own in ticks)
        parts = [slice(own.searchsorted(first), own.searchsorted(last, "right")) for own in ticks]
        shared = [own[part] for own, part in zip(ticks, parts, strict=True)]
        if not all(np.array_equal(own, shared[0]) for own in shared):
            raise DeviceError("its signals are out of step. Check the network, or give it a whole rate.")
        yield np.array([own[part] for own, part in zip(values, parts, strict=True)]), shared[0], any(events)
        for n, part in enumerate(parts):
            values[n], ticks[n] = values[n][part.stop :], ticks[n][part.stop :]


def _messages(address: str, signals: list[str], modules: list[str]) -> Iterator[dict[str, Any] | bytes]:
    import opendaq as daq

    _instance, device = _connected(daq, address, modules)
    sources = _chosen(device, list(dict.fromkeys(signals)))
    rows = [list(dict.fromkeys(signals)).index(name) for name in signals]
    (rate, delta), *others = map(_clock, sources)
    if any(not math.isclose(other, rate) for other, _ in others):
        raise DeviceError("its signals have different rates. Check them, or list it once for each rate.")

    def described() -> dict[str, Any]:
        return {
            "rate": _clock(sources[0])[0],
            "units": [_unit(sources[row]) for row in rows],
            "ranges": [_range(sources[row]) for row in rows],
        }

    serial = f", serial {device.info.serial_number}" * bool(device.info.serial_number)
    at_first, due = described(), None
    yield {"name": f"{device.info.model or device.info.name}{serial}"} | at_first
    packets = _read_together if math.isclose(rate, round(rate)) else _read_singly
    for values, ticks, event in packets(daq, sources, rate):
        if event and described() != at_first:
            raise DeviceError(CHANGED)
        if values.size:
            if (due is not None and ticks[0] != due) or (np.diff(ticks) != delta).any():
                raise DeviceError("samples were lost. Check the network, or lower its rate.")
            due = ticks[-1] + delta
            yield values[rows].tobytes()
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
