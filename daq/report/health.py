"""The report's tables of the instruments, and of how each channel behaved."""

from daq.analysis.types.health import ChannelHealth
from daq.analysis.types.result import Result
from daq.files.setup import Setup
from daq.messages import amount
from daq.report.document import Cell, Document


def _remarks(channel: ChannelHealth) -> str:
    faults = [
        f"{fault.words}: from {fault.since_s:.0f} s" + (f" to {fault.until_s:.0f} s" if fault.until_s else "")
        for fault in channel.faults
    ]
    return "; ".join(["reversed for the whole test"] * channel.inverted + faults)


def section(doc: Document, result: Result) -> None:
    def figure(value: float | None, unit: str) -> str:
        return "–" if value is None else amount(value, ".2g", "µε" if unit == "ue" else unit)

    rows: list[list[Cell]] = [
        [
            name,
            figure(c.noise, c.unit),
            "under the noise"
            if c.resolution and c.noise and 10 * c.resolution < c.noise
            else figure(c.resolution, c.unit),
            "–" if c.rate_Hz is None else f"{c.rate_Hz:.4g} Hz",
            _remarks(c),
        ]
        for name, c in result.health.items()
    ]
    doc.add("heading", "The channels, as measured in this test")
    doc.table(["Channel", "Noise", "Smallest step", "Rate", "Remarks"], rows)


def instruments(doc: Document, setup: Setup) -> None:
    assert setup.rig
    rows: list[list[Cell]] = []
    calibrations: list[list[Cell]] = []
    for name in setup.names:
        c = setup.rig.channel[name]
        due = f"{c.due}{' (overdue)' * (str(c.due) < setup.started[:10])}" if c.due else "not stated"
        source = f"{setup.rig.device[c.device].driver} {c.input}"
        rows.append([name, source, c.described, c.serial or "not stated", due])
        if held := setup.rig.certified(name):
            error = amount(held.error, "g", "%" if setup.rig.kind_of(name) == "force" else "mm")
            calibrations.append([name, f"{held.date}, by {held.by}", held.reference, error, held.in_words])
    doc.add("heading", "Instruments and calibrations")
    doc.table(["Channel", "Device", "Calibration", "Serial", "Due"], rows)
    doc.table(["Channel", "Calibrated", "Against", "Largest error", "Result"], calibrations)
    if without := [name for name in setup.names if not setup.rig.certified(name)]:
        doc.add("text", f"No measured calibration error is on record for {', '.join(without)}.")
