"""The camera's part of the result: the pattern of cracks, and how it compares with LVDT 1."""

from collections.abc import Mapping

import numpy as np

from daq.analysis.camera.camera_kb import track_of
from daq.analysis.camera.camera_timing import timing
from daq.analysis.k_b import uncertainty
from daq.analysis.k_b.criteria import Criteria, characteristic_width
from daq.analysis.types.camera import AgainstLvdt, CameraCrack, CameraResult, Pattern
from daq.analysis.types.kb import Kb
from daq.events.camera import CONFIRMED_BY, Occasion, PictureMeasured

AGREES = 0.03  # mm, on top of three times the camera's own uncertainty
AGREES_SHARE = 0.03
COMPARED_UP_TO = 1.5  # times the target width


def _pattern(criteria: Criteria, picture: PictureMeasured) -> Pattern:
    widths, places = [c.width for c in picture.cracks], [c.offset for c in picture.cracks]
    widest = max(picture.cracks, key=lambda crack: crack.width, default=None)
    return Pattern(
        file=picture.file,
        time_s=picture.at,
        load_kN=_load_kn(criteria, picture.at),
        widths_mm={crack.gauge: crack.width for crack in picture.cracks},
        widest=widest.gauge if widest else None,
        widest_mm=widest.width if widest else None,
        characteristic_width_mm=characteristic_width(widths) if len(widths) > 1 else None,
        spacing_mm=(max(places) - min(places)) / (len(places) - 1) if len(places) > 1 else None,
    )


def against_lvdt(criteria: Criteria) -> AgainstLvdt | None:
    analyzer = criteria.analyzer
    gauge, number = analyzer.gauges.get("crack1"), analyzer.camera.at_notch
    if gauge is None or gauge.later or number is None or not len(criteria.time):
        return None
    track = track_of(criteria, number)
    shown = np.interp(track.time, criteria.time, gauge.face_width(criteria.column(gauge.name)))
    used = np.isfinite(shown) & (track.width <= COMPARED_UP_TO * criteria.section.target_width)
    if used.sum() < CONFIRMED_BY:
        return None
    difference = (track.width - shown)[used]
    apart = np.abs(difference) > (AGREES + 3 * track.uncertainty + AGREES_SHARE * track.width)[used]
    lasting = np.convolve(apart, np.ones(CONFIRMED_BY), "valid") == CONFIRMED_BY
    return AgainstLvdt(
        pictures=int(used.sum()),
        mean_mm=float(difference.mean()),
        rms_mm=float(np.sqrt(np.mean(difference**2))),
        last_mm=float(np.median(difference[-CONFIRMED_BY:])),
        apart_now=bool(lasting[-1]),
        apart=bool(lasting.mean() > 0.1),
    )


def _load_kn(criteria: Criteria, time: float) -> float | None:
    return float(np.interp(time, criteria.time, criteria.load)) / 1e3 if len(criteria.time) else None


def account(criteria: Criteria, by_gauge: Mapping[str, Kb | None], kb: Kb | None) -> CameraResult:
    analyzer, log = criteria.analyzer, criteria.analyzer.camera
    keys = {o: seen for o in Occasion if o in log.keys and (seen := log.keys[o][1])}
    chosen = next(reversed(keys.values()), None)
    if kb and kb.time_s is not None:
        cracked = (picture for picture in log.pictures if picture.cracks)
        chosen = min(cracked, key=lambda picture: abs(picture.at - kb.time_s), default=chosen)

    cracks = []
    for name, number in log.gauges.items():
        own, formed = by_gauge[name], log.first_seen[number][0]
        spread = own and uncertainty.budget(analyzer, criteria.section, own)
        cracks.append(
            CameraCrack(
                gauge=name,
                from_midspan_mm=log.offsets[number],
                first_seen_s=formed,
                first_seen_kN=_load_kn(criteria, formed),
                kb=own.value if own else None,
                expanded=spread.expanded if spread else None,
            )
        )
    return CameraResult(
        pictures=len(log.pictures),
        withheld=sum(picture.withheld is not None for picture in log.pictures),
        span_mm=log.reference.span if log.reference else None,
        late_s=timing(criteria).late,
        cracks=tuple(cracks),
        pattern=_pattern(criteria, chosen) if chosen else None,
        key_pictures={str(occasion): _pattern(criteria, picture) for occasion, picture in keys.items()},
        against_lvdt=against_lvdt(criteria),
    )
