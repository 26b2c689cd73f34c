"""What must be true before a test may start."""

import datetime
import math

from daq.analysis.analyzer import Analyzer
from daq.files.rig import Rig
from daq.stream import Json

NEEDED_TRAVEL = 2.0  # mm that a crack gauge must have left


def overdue(rig: Rig, today: datetime.date) -> list[str]:
    return [
        f"The calibration of {name} was due on {channel.due}."
        for name, channel in rig.channel.items()
        if channel.due and channel.due < today
    ]


def checklist(analyzer: Analyzer, rig: Rig) -> list[Json]:
    """Items with `ok` false say what is wrong. Those that are `blocking` stop the start."""
    progress, conditioner = analyzer.progress, analyzer.conditioner
    down = [f"{name} is down: {d['detail']}" for name, d in progress.devices.items() if not d["ok"]]
    dead, tight = [], []
    for name, row in analyzer.index.items():
        value = analyzer.frame[row] + conditioner.zeros[name]
        ends = rig.channel[name].limits(rig.kind_of(name))
        if name in conditioner.off:
            continue
        if math.isnan(value):
            dead.append(f"{name} gives no reading. Check its cable.")
        elif ends and name != "load":
            span = ends[1] - ends[0]
            needed = min(NEEDED_TRAVEL, span / 2) if name in analyzer.gauges else 0.1 * span
            if not ends[0] + 0.02 * span <= value <= ends[1] - needed:
                tight.append(f"{name} is too near the end of its range. Move it in its holder.")
    today = datetime.datetime.fromisoformat(analyzer.setup.started).date()
    items = (
        ("Every device answers", down, True),
        ("Every channel reads", dead, True),
        ("The gauges have travel left", tight, True),
        ("The disk has room", ["The disk is nearly full. Free some space."] * progress.disk_low, True),
        ("The channels are zeroed", ["The channels are not zeroed yet."] * (not progress.zeroed), True),
        ("The calibrations are in date", overdue(rig, today), False),
    )
    return [
        {"ok": not faults, "text": " ".join(faults) or fine, "blocking": blocks}
        for fine, faults, blocks in items
    ]
