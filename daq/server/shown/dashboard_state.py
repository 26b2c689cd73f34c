"""What the dashboard shows, made from the recording alone, so that a replay shows what the live page did."""

import math
from dataclasses import asdict

import numpy as np

from daq.analysis.analyzer import Analyzer
from daq.analysis.camera import camera_kb
from daq.analysis.evaluation import Evaluation
from daq.analysis.health import account, crack_missed, present_fault
from daq.analysis.k_b.criteria import Criteria, target
from daq.analysis.k_b.main_gauge import Main, leading_gauge, main_kb
from daq.analysis.live.curve import NEAR_PEAK
from daq.analysis.live.gauge import CrackGauge
from daq.analysis.record.opening import OPENING
from daq.analysis.types.flag import Flag
from daq.events.event import MicroscopeView
from daq.events.states import State
from daq.files.channel import SHOWN
from daq.files.setup import Setup
from daq.json_values import Json, finite
from daq.mechanics.section import DESIGN_VALUES
from daq.messages import joined
from daq.procedure.checklist import checklist
from daq.procedure.expectation import carries_load
from daq.procedure.plan import plan
from daq.results.ailments import ailments
from daq.results.arrays import numeric_columns
from daq.results.instruction import instruction, present_reason
from daq.results.narration import narrate
from daq.server.shown.crack_view import CrackView, main_curve

FORECAST_FRAMES = 50
EVENTS_SHOWN = 300


def _forecast(analyzer: Analyzer) -> Json | None:
    """Carries the last seconds of the widest gauge on to the target."""
    section, history, progress = analyzer.section, analyzer.history, analyzer.progress
    gauge = leading_gauge(analyzer)
    moving = progress.state is State.RUNNING or analyzer.setup.method is None
    if (
        not (section and history and gauge and moving)
        or gauge.crossing
        or analyzer.report_on(gauge).opened_at > analyzer.time - 12
        or present_fault(analyzer, gauge)
    ):
        return None
    rows = history.array(max(0, len(history) - FORECAST_FRAMES * (1 + 3 * gauge.rough)))
    time, load, width = rows[:, 0], rows[:, 1], gauge.face_width(rows[:, 1 + gauge.row])
    if len(rows) < 5 or not np.isfinite(load + width).all():
        return None
    if gauge.rough:
        load, width = (np.polyval(np.polyfit(time, values, 1), time) for values in (load, width))
    if not width[-1] - width[0] > 0.002 + analyzer.report_on(gauge).noise or not load[-1] > load[0]:
        return None
    share = (section.target_width - width[-1]) / (width[-1] - width[0])
    expected = float(load[-1] + share * (load[-1] - load[0]))
    goal = progress.step and progress.step.began.target_load
    return {
        "seconds": None if goal and expected > goal else float(share * (time[-1] - time[0])),
        "load_kN": expected / 1e3,
    }


def _uncorrected(analyzer: Analyzer) -> float | None:
    """The provisional k_b that the page showed before the microscope reading."""
    section, gauge = analyzer.section, next(iter(analyzer.gauges.values()), None)
    if not (section and gauge and gauge.reading) or gauge.later:
        return None
    crossing = gauge.crossing_at(section.target_width, corrected=False)
    if crossing is None or crossing.time > gauge.reading.read_at or crossing.load <= 0:
        return None
    return section.kb(section.target_width, section.bar_stress(section.moment(crossing.load)))


def _at_target(criteria: Criteria | None) -> Main:
    if criteria is None:
        return Main(None, True, None)
    gauges = criteria.analyzer.gauges
    found = {name: criteria.so_far(gauge) for name, gauge in gauges.items()}
    return main_kb(criteria.analyzer, found | camera_kb.by_crack(criteria, target(criteria.section)))


def _first_loading(analyzer: Analyzer, gauge: CrackGauge | None) -> bool:
    """Below an earlier peak a crack is held open by friction, and k_b means nothing."""
    load, peak = analyzer.value("load"), analyzer.peak
    sound = gauge is not None and not present_fault(analyzer, gauge) and not analyzer.record.failure
    swing = 2 * analyzer.watch.curve.scatter.swing
    return bool(sound and load is not None and peak and load > NEAR_PEAK * peak.load - swing)


def _change(analyzer: Analyzer) -> Json | None:
    """One that the operator may still answer for."""
    paused = analyzer.progress.interruption
    return {"left_kN": paused.left.load / 1e3} if paused and paused.doubted else None


def told(analyzer: Analyzer, late: bool = False) -> Json:
    """What to do now: as one text, and in the parts that the page sets in large type."""
    said = instruction(analyzer, late)
    return {"instruction": str(said), "prompt": asdict(said)}


def _fixed(setup: Setup, analyzer: Analyzer) -> Json:
    section = analyzer.section
    return {
        "specimen": setup.specimen and setup.specimen.id,
        "method": setup.method and setup.method.name,
        "run": setup.run,
        "simulated": setup.simulated,
        "origin": setup.origin,
        "loading": "ram" if setup.rig and not setup.manual else "manual",
        "wired": bool(setup.rig and not setup.rig.simulated),
        "gauges": list(setup.gauges),
        "shunts": [n for n in setup.names if setup.rig and setup.rig.channel[n].shunt],
        "plan": setup.specimen and setup.method and plan(setup.specimen, setup.method),
        "section": section and {
            "target_width_mm": section.target_width,
            "design_mm_per_kNm": section.crack_width(section.bar_stress(1e6), 1.2),
            "design_values": DESIGN_VALUES,
        },
    }  # fmt: skip


class DashboardState:
    def __init__(self, evaluation: Evaluation) -> None:
        self.evaluation = evaluation
        self._fixed = _fixed(evaluation.setup, evaluation.analyzer)
        self._camera = CrackView()
        self._slow: Json = {}
        self._slow_for: object = None

    def state(self) -> Json:
        analyzer = self.evaluation.analyzer
        key = (self.evaluation, analyzer.frames, len(self.evaluation.events))
        if key != self._slow_for:
            self._slow, self._slow_for = finite(self._each_frame(analyzer)), key
        return self._fixed | self._slow | dict(finite(self._each_sample(analyzer)))

    def _each_sample(self, analyzer: Analyzer) -> Json:
        last = self.evaluation.last
        raw = last.values if last else np.full((len(analyzer.index), 1), np.nan)
        values = {
            name: float(v[0])
            for name, v in numeric_columns(analyzer, analyzer.conditioner.zeroed(raw)).items()
        }
        names = (*filter(None, [self._slow["leading_gauge"]]), *analyzer.gauges)
        widths = ((name, values.get(f"{name}_face_mm", math.nan)) for name in names)
        gauge, width = next((pair for pair in widths if not math.isnan(pair[1])), ("", math.nan))
        return {
            "time_s": analyzer.time,
            "load_kN": values["load_kN"],
            "moment_kNm": values.get("moment_kNm"),
            "stroke_mm": values.get("stroke_mm"),
            "width_mm": width,
            "width_by": gauge,
            "kb_now": values.get(f"{gauge}_kb") if width > OPENING and self._slow["first_loading"] else None,
            "values": [values[column.label] for column in analyzer.setup.columns],
        }

    def _each_frame(self, analyzer: Analyzer) -> Json:
        progress, setup, section = analyzer.progress, analyzer.setup, analyzer.section
        crossed = section and (
            any(gauge.crossing for gauge in analyzer.gauges.values())
            or analyzer.camera.widest >= section.target_width
        )
        criteria = Criteria(analyzer, section) if section and crossed else None
        main, gauge = _at_target(criteria), leading_gauge(analyzer)
        kb, health = main.kb, account(analyzer)
        flags = kb.flags if kb else (Flag.CRACK_OUTSIDE_GAUGE,) if crack_missed(analyzer) else ()
        views = self.evaluation.of_type(MicroscopeView)
        alarms = joined("; ", (alarm.reason for alarm in progress.alarms.values() if not progress.closed))
        return told(analyzer) | {
            "state": progress.state if setup.method else "log",
            "reason": alarms or present_reason(analyzer),
            "loaded": carries_load(analyzer),
            "step": progress.step and progress.step.began.name,
            "provisional": not progress.closed,
            "started": progress.started,
            "done": progress.done,
            "closed": progress.closed,
            "changed_while_down": _change(analyzer),
            "hands_on": progress.hands_on,
            "pending": list(map(str, progress.pending)),
            "asks": list(map(str, progress.step.began.asks)) if progress.step else [],
            "voided": sorted(progress.voided),
            "failed_shunts": sorted(progress.failed_shunts),
            "lifted": list(progress.lifted),
            "steps": [
                {
                    "name": r.began.name,
                    "start_s": r.began.time,
                    "end_s": r.ended and r.ended.time,
                    "paused_s": r.paused,
                    "target_kN": r.began.target_load and r.began.target_load / 1e3,
                }
                for r in progress.steps
            ],
            "cycles": len(progress.cycles),
            "channels": [
                {
                    "name": c.name,
                    "label": c.label,
                    "unit": c.unit or SHOWN[c.kind][0],
                    "off": c.name in analyzer.conditioner.off,
                }
                for c in setup.columns
            ],
            "devices": [
                {"name": d.name, "ok": d.ok, "detail": d.detail, "rejected": d.rejected}
                for d in progress.devices.values()
            ],
            "checklist": list(map(asdict, checklist(analyzer))) if setup.rig and not progress.started else [],
            "kb": kb,
            "kb_sound": main.sound,
            "excluded_by_method": main.excluded,
            "backwards": [
                name
                for name, press in progress.presses.items()
                if analyzer.gauges[name].sign * press.moved > 0
            ],
            "leading_gauge": gauge and gauge.name,
            "first_loading": _first_loading(analyzer, gauge),
            "health": health,
            "ailments": ailments(analyzer),
            "kb_uncorrected": _uncorrected(analyzer),
            "flags": [{"flag": flag, "meaning": flag.meaning} for flag in flags],
            "readings": {
                g.name: {"width_mm": g.reading.width, "correction_mm": g.correction}
                for g in analyzer.gauges.values()
                if g.reading
            },
            "eyepiece_mm": views[-1].widths if views and progress.hands_on else None,
            "camera": self._camera.state(analyzer, len(self.evaluation.events)),
            "camera_curve": main_curve(criteria, kb),
            "forecast": _forecast(analyzer),
            "events": narrate(self.evaluation, criteria)[-EVENTS_SHOWN:],
        }
