"""Each crack that the camera sees is a gauge, with a k_b from the moment at its own place."""

import math
from typing import NamedTuple

import numpy as np

from daq.analysis.camera.camera_timing import Timing, timing
from daq.analysis.k_b.criteria import Criteria, first_reach
from daq.analysis.k_b.flags import load_flags
from daq.analysis.live.curve import NEAR_PEAK
from daq.analysis.types.flag import Flag
from daq.analysis.types.kb import CameraKb
from daq.events.camera import CONFIRMED_BY, gauge_name
from daq.events.samples import Array
from daq.files.conditions import Condition
from daq.mechanics.levels import load_at

REACH = 0.08  # mm on either side of a width, over which a line takes the noise out
FEWEST = 4  # pictures for that line
LEAP = 0.25  # of the width, between two pictures
POOR = 0.02  # mm


class Track(NamedTuple):
    """A crack in each picture that showed it, up to the failure."""

    time: Array
    load: Array
    width: Array
    uncertainty: Array
    rising: Array  # the load is about as high as ever before


class Reached(NamedTuple):
    time: float
    load: float
    width: float
    uncertainty: float
    flags: list[Flag]


def track_of(criteria: Criteria, number: int, lag: float = 0.0) -> Track:
    """As it is if the pictures are dated late by `lag`."""
    rows, known = criteria.analyzer.camera.tracks[number].array() - (lag, 0, 0), ~np.isnan(criteria.load)
    times, loads = criteria.time[known], criteria.load[known]
    if not len(times):
        return Track(*np.empty((5, 0)))
    time, width, uncertainty = rows[(rows[:, 0] >= times[0]) & (rows[:, 0] <= times[-1])].T
    load, peak = np.interp(time, times, loads), np.interp(time, times, np.maximum.accumulate(loads))
    return Track(time, load, width, uncertainty, load >= NEAR_PEAK * peak)


def camera_curve(criteria: Criteria, gauge: str) -> tuple[Array, Array, Array]:
    """A crack's widths on first loading, with the moment at its place and the k_b of each."""
    log, section = criteria.analyzer.camera, criteria.section
    track, offset = track_of(criteria, log.gauges[gauge]), log.offsets[log.gauges[gauge]]
    used = (track.rising > 0) & (track.load > 0)
    moment = np.array([section.moment_at(load, offset) for load in track.load[used].tolist()])
    return track.width[used], moment, section.kb(track.width[used], section.bar_stress(moment))


def _first_confirmed(track: Track, width: float) -> int | None:
    holds = track.width >= width - 2 * track.uncertainty
    for at in np.flatnonzero(track.width >= width).tolist():
        if holds[at : at + CONFIRMED_BY].sum() == CONFIRMED_BY:
            return int(at)
    return None


def _on_a_line(track: Track, at: int, width: float) -> float | None:
    """The load at which a line through the pictures around it reaches the width, if a line fits them."""
    near = (np.abs(track.width - width) <= REACH) & (track.rising > 0)
    first, last = at, at
    while first and near[first - 1]:
        first -= 1
    while last < len(near) and near[last]:
        last += 1
    load, widths = track.load[first:last], track.width[first:last]
    if len(load) < FEWEST or not first < at < last or np.ptp(load) < 0.02 * load.max():
        return None
    slope, intercept = np.polyfit(load, widths, 1)
    fits = np.std(widths - slope * load - intercept) <= track.uncertainty[at]
    found = float((width - intercept) / slope) if slope > 0 else math.nan
    return found if fits and load.min() <= found <= load.max() else None


def _at_width(track: Track, width: float) -> Reached | None:
    if (at := _first_confirmed(track, width)) is None:
        return None
    pair = slice(max(at - 1, 0), at + 1)
    time, load = (float(np.interp(width, track.width[pair], v[pair])) for v in (track.time, track.load))
    gained = float(track.load[at] / max(track.load[pair][0], 1e-9)) - 1
    flags = []
    if (smooth := _on_a_line(track, at, width)) is not None:
        load = smooth
    elif at == 0 or np.ptp(track.width[pair]) > LEAP * width:
        flags = [Flag.DATA_GAP if gained > LEAP / 2 else Flag.CROSSED_IN_JUMP]
    elif gained < -0.02:
        flags = [Flag.CROSSED_IN_DROP]
    flags += [Flag.BELOW_PEAK] * (not (flags or track.rising[at]))
    return Reached(time, load, width, float(track.uncertainty[at]), flags)


def _at_level(track: Track, level: float) -> Reached | None:
    if not (found := first_reach(track.load, level, track.time, track.width, track.uncertainty)):
        return None
    at = int((track.load >= level).argmax())
    gap = at > 0 and track.load[at] - track.load[at - 1] > LEAP * level
    return Reached(found[0], level, found[1], found[2], [Flag.DATA_GAP] * bool(gap))


def _reached(criteria: Criteria, criterion: Condition, number: int, lag: float = 0.0) -> Reached | None:
    track = track_of(criteria, number, lag)
    if criterion.kind == "width":
        return _at_width(track, criterion.value)
    return _at_level(track, load_at(criteria.section, criterion))


def _timing_share(found: Reached, shifted: list[Reached | None]) -> float:
    """Of k_b, which goes as the width over the load."""
    ratios = [
        one.width / one.load * found.load / found.width
        for one in shifted
        if one and one.load * found.width > 0
    ]
    return math.sqrt(np.mean(np.square(np.subtract(ratios, 1)))) if ratios else 0.0


def crack_kb(criteria: Criteria, criterion: Condition, number: int, times: Timing) -> CameraKb | None:
    """There is none from the slope."""
    analyzer, section = criteria.analyzer, criteria.section
    if criterion.kind == "slope":
        return None
    found = _reached(criteria, criterion, number)
    offset, reference = analyzer.camera.offsets[number], analyzer.camera.reference
    if found is None or (moment := section.moment_at(found.load, offset)) <= 0:
        return None
    stress, step = section.bar_stress(moment), analyzer.progress.step_at(found.time)
    flags = [Flag.FROM_CAMERA, *found.flags, *load_flags(analyzer, found.time, found.time + 1)]
    flags += [Flag.CAMERA_LATE] * bool(reference and reference.late)
    flags += [Flag.POOR_SURFACE] * (found.uncertainty > POOR)
    flags += [Flag.ABOVE_VALID_WIDTH] * (found.width > criteria.max_width)
    flags += [Flag.BAR_YIELDED] * (section.steel and stress > section.bar_strength)
    if not times.confirmed:
        flags.append(Flag.CAMERA_TIMING)
    shifted = [_reached(criteria, criterion, number, lag) for lag in times.lags]
    return CameraKb(
        value=section.kb(found.width, stress),
        gauge=gauge_name(number),
        step=step.began.name if step else None,
        time_s=found.time,
        load_kN=found.load / 1e3,
        moment_kNm=moment / 1e6,
        bar_stress_MPa=stress,
        width_mm=found.width,
        gauge_width_mm=found.width,
        flags=tuple(flags),
        scatter_percent=0.0,
        stress_from="calculated",
        kb_calculated_stress=section.kb(found.width, stress),
        kb_measured_stress=None,
        kb_gergely_lutz=section.kb_gergely_lutz(found.width, stress),
        kb_gergely_lutz_past_cracking=None,
        criterion=criterion.text,
        criterion_kind=criterion.kind,
        cycle="first",
        from_midspan_mm=offset,
        width_uncertainty_mm=found.uncertainty,
        timing_uncertainty_s=times.uncertainty,
        timing_percent=100 * _timing_share(found, shifted),
    )


def by_crack(criteria: Criteria, criterion: Condition) -> dict[str, CameraKb | None]:
    gauges = criteria.analyzer.camera.gauges
    times = timing(criteria) if gauges else Timing(None)
    return {name: crack_kb(criteria, criterion, number, times) for name, number in gauges.items()}
