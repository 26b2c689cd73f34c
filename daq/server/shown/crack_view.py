"""What the page shows of the camera in a test or a replay."""

import statistics

from daq.analysis.analyzer import Analyzer
from daq.analysis.camera import camera_kb
from daq.analysis.camera.crack_pattern import against_lvdt
from daq.analysis.k_b.criteria import Criteria, target
from daq.analysis.types.kb import Kb
from daq.events.camera import CONFIRMED_BY, PictureMeasured, gauge_name, is_camera
from daq.events.outcomes import Task
from daq.json_values import Json
from daq.messages import Message, mm
from daq.results.narration import place_in_words

POINTS = 200
AVERAGED = 5  # pictures, for the microscope's reading


def _drawn(picture: PictureMeasured) -> Json:
    return {
        "file": picture.file,
        "time_s": picture.at,
        "withheld": picture.withheld,
        "cracks": [{"number": c.number, "width_mm": c.width, "path": c.path} for c in picture.cracks],
    }


def _proposals(analyzer: Analyzer) -> Json:
    """For each microscope reading that a hold still asks for, from the pictures of this hold."""
    log, step, found = analyzer.camera, analyzer.progress.step, dict[str, Json]()
    asked = [ask.gauge for ask in analyzer.progress.pending if ask.task is Task.MICROSCOPE]
    held = (
        [p for p in log.pictures if p.at > step.began.time and p.noise is not None] if step and asked else []
    )
    for gauge in (analyzer.gauges[name] for name in asked if len(held) >= CONFIRMED_BY):
        at_notch = any(not g.later for g in (gauge, *analyzer.twins(gauge)))
        number = log.at_notch if at_notch else gauge.place.crack
        cracks = [c for picture in held[-AVERAGED:] for c in picture.cracks if c.number == number]
        widths = [c.width if gauge.place.position == "tension face" else c.at_bars for c in cracks]
        if len(known := [width for width in widths if width is not None]) >= CONFIRMED_BY:
            width, place = statistics.median(known), place_in_words(cracks[-1].offset)
            found[gauge.name] = {
                "width_mm": width,
                "words": Message("The camera reads {:.3f} {}.", mm(width), place),
            }
        elif number is None and 1 in log.offsets:
            words = Message(
                "The camera sees no crack at midspan. The first is {}.", place_in_words(log.offsets[1])
            )
            found[gauge.name] = {"width_mm": None, "words": words}
    return found


def main_curve(criteria: Criteria | None, kb: Kb | None) -> Json | None:
    """For the charts, where the camera gives the main k_b."""
    if not (criteria and kb and is_camera(kb.gauge)):
        return None
    width, moment, values = camera_kb.camera_curve(criteria, kb.gauge)
    columns = {"width_mm": width, "moment_kNm": moment / 1e6, "kb": values}
    return {name: column[:: len(column) // POINTS + 1].round(4).tolist() for name, column in columns.items()}


class CrackView:
    """It is worked out once for each picture."""

    def __init__(self) -> None:
        self._shown: Json | None = None
        self._shown_for: object = None

    def state(self, analyzer: Analyzer, events: int) -> Json | None:
        log, rig = analyzer.camera, analyzer.setup.rig
        if not (log.pictures or (rig and rig.camera)):
            return None
        if (key := (analyzer, len(log.pictures), events)) != self._shown_for:
            self._shown, self._shown_for = self._made(analyzer), key
        return self._shown

    @staticmethod
    def _made(analyzer: Analyzer) -> Json:
        log, section, rig = analyzer.camera, analyzer.section, analyzer.setup.rig
        criteria = Criteria(analyzer, section) if section and log.offsets else None
        kbs = camera_kb.by_crack(criteria, target(criteria.section)) if criteria else {}
        kept = [seen for _, seen in log.keys.values() if seen]
        return {
            "trouble": log.status.detail if log.status and not log.status.ok else None,
            "interval_s": rig.camera.interval if rig and rig.camera else None,
            "picture": _drawn(log.pictures[-1]) if log.pictures else None,
            "kept": _drawn(kept[-1]) if kept else None,
            "cracks": [
                {
                    "number": number,
                    "place": place_in_words(offset),
                    "kb": (kb := kbs.get(gauge_name(number))) and kb.value,
                }
                for number, offset in sorted(log.offsets.items())
            ],
            "against_lvdt": criteria and against_lvdt(criteria),
            "proposals": _proposals(analyzer),
        }
