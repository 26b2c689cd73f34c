"""The events of a test in plain words, for the dashboard, the terminal and the report."""

import math
from collections.abc import Iterator

from daq.analysis.flags import MEANINGS
from daq.recording.study import Study
from daq.stream import Event, Json


def _changes(data: Json) -> Iterator[str]:
    if "strength" in data:
        before = data.get("strength_before")
        yield f"concrete strength {data['strength']}" + (f", in place of {before}" if before else "")
    if "excluded" in data:
        yield f"excluded: {data['excluded']}" if data["excluded"] else "included again"
    if "failure_mode" in data:
        yield f"failure by {data['failure_mode']}"
    if "crack_widths_mm" in data:
        yield f"cracks of {', '.join(f'{width:g}' for width in data['crack_widths_mm'])} mm"


def _words(event: Event) -> str | None:
    data = event.data
    match event.kind:
        case "step":
            return f"Step: {data['name']}"
        case "state" if data["state"] in ("held", "stopped", "tripped", "completed"):
            return f"{data['state'].capitalize()}: {data['reason']}"
        case "state" if data["state"] == "unloading":
            return "Unloading"
        case "zero":
            done = {
                "start": "Channels zeroed",
                "seat": "Ram seated",
                "mount": "{} mounted",
                "reseat": "{} re-seated",
                "reopen": "Stroke given a new zero, estimated from the load",
            }
            return done[data["why"]].format(", ".join(data["zeros"]))
        case "microscope":
            return (
                f"Microscope at {data['gauge']}: {data['width_mm']:.3f} mm"
                + " (corrected after the test)" * ("entered" in data)
            )
        case "shunt":
            return (
                f"Shunt check of {data['channel']} {'passed' if data['ok'] else 'FAILED'}: "
                f"{data['error_percent']:+.2f} %"
            )
        case "note":
            return f"Note: {data['text']}"
        case "lift":
            return f"{data['channel']} lifted"
        case "given_up":
            return f"{data['channel']} given up"
        case "lost":
            return f"{data['channel']} is lost or saturated"
        case "gap":
            return f"{data['channel']} is back after {data['to_s'] - data['from_s']:.1f} s"
        case "device" if not data["ok"]:
            return f"{data['name']}: {data['detail']}"
        case "crack_seen":
            return "Crack seen by the operator"
        case "reopened":
            return "Test reopened"
        case "changed":
            return f"Not as it was left: now {data['load_N'] / 1e3:z.1f} kN at {data['stroke_mm']:z.2f} mm"
        case "amend":
            return f"Amended on {data['entered'][:10]}: {'; '.join(_changes(data))}"
    return None


def narrate(study: Study) -> list[Json]:
    analyzer = study.analyzer
    lines = [(event.time, event.kind, words) for event in study.events if (words := _words(event))]
    for kind, name, point in (
        ("first_crack", "First crack", analyzer.cracking.first),
        ("failure", "Failure", analyzer.failure.point),
    ):
        if point:
            lines.append((point.time, kind, f"{name} at {point.load / 1e3:.1f} kN"))
    for gauge in analyzer.gauges.values():
        if gauge.crossing and analyzer.section:
            words = (
                f"{gauge.name} reached {analyzer.section.target_width} mm at "
                f"{gauge.crossing.load / 1e3:.1f} kN"
            )
            lines.append((gauge.crossing.time, "crossing", words))
        lines += [
            (time, "lost", f"{gauge.name}: {MEANINGS[flag]}")
            for flag, time in gauge.faults.items()
            if math.isfinite(time)
        ]
    return [
        {"time_s": time, "kind": kind, "text": words}
        for time, kind, words in sorted(lines, key=lambda line: line[0])
    ]
