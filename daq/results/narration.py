"""The events of a test in plain words, for the dashboard, the terminal and the report."""

from collections.abc import Iterator, Sequence

from daq.analysis.evaluation import Evaluation
from daq.analysis.health import told
from daq.analysis.k_b.criteria import Criteria
from daq.events import event as e
from daq.events.camera import CameraStatus, ReferenceTaken
from daq.events.codec import kind_of
from daq.events.states import State
from daq.files.units import stated
from daq.json_values import Json
from daq.messages import Message, joined, kN, mm


def _changes(event: e.Amended) -> Iterator[str]:
    if event.specimen:
        had = f', which had "{event.specimen_had}"' if event.specimen_had else ""
        has = f', and now has "{event.specimen_has}"' if event.specimen_has else ""
        yield f'specimen "{event.specimen["id"]}", in place of "{event.specimen_before}"{had}{has}'
    if event.strength:
        before = ", in place of " + stated(event.strength_before) if event.strength_before else ""
        yield "concrete strength " + stated(event.strength) + before
    if event.excluded is not None:
        yield f'excluded: "{event.excluded}"' if event.excluded else "included again"
    if event.failure_mode:
        yield f"failure by {event.failure_mode}"
    if event.crack_widths:
        yield Message("cracks of {}", mm(*event.crack_widths).parted_by(", "))


def _correction(event: e.Event) -> str | None:
    match event:
        case e.Marked():
            name = "first crack" if isinstance(event, e.FirstCrackMarked) else "failure"
            if event.auto:
                return f"{name} left to the analysis again"
            if event.load is not None:
                return Message("{} at {:.2f}", name, kN(event.load / 1e3))
            return f"no {name}" if event.at is None else f"{name} at {event.at:.10g} s"
        case e.StretchIgnored():
            return f"{event.channel} set aside from {event.began:.10g} s to {event.ended:.10g} s"
        case e.StretchRestored():
            return f"{event.channel} counts again from {event.began:.10g} s to {event.ended:.10g} s"
    return None


def place_in_words(offset: float) -> Message:
    side = "right" if offset > 0 else "left"
    return (
        Message("{:.0f} {} of midspan", mm(abs(offset)), side) if abs(offset) >= 5 else Message("at midspan")
    )


def _on(entered: str | None) -> str:
    return f" on {entered[:16].replace('T', ' ')}" if entered else ""


def _words(event: e.Event) -> str | None:
    match event:
        case e.StepBegan():
            return f"Step: {event.name}"
        case e.StateChanged(state=State.HELD | State.STOPPED | State.TRIPPED | State.COMPLETED):
            return Message("{}: {}", event.state.capitalize(), event.reason)
        case e.StateChanged(state=State.UNLOADING):
            return "Unloading"
        case e.ChannelsZeroed():
            return "Channels zeroed"
        case e.RamSeated():
            return "Ram seated"
        case e.GaugeMounted():
            return f"{event.channel} mounted"
        case e.GaugeReseated():
            return f"{event.channel} re-seated"
        case e.StrokeRezeroed():
            return "Stroke given a new zero, estimated from the load"
        case e.MicroscopeRead():
            later = f" (corrected after the test,{_on(event.entered)})" if event.entered else ""
            return Message("Microscope at {}: {:.3f}{}", event.gauge, mm(event.width), later)
        case e.ShuntChecked():
            verdict = "passed" if event.ok else "FAILED"
            return f"Shunt check of {event.channel} {verdict}: {event.error_percent:+.2f} %"
        case e.ShuntOverridden():
            return f"Failed shunt check of {event.channel} overridden: {event.reason}"
        case e.Stalled():
            return f"The PC stalled for {event.duration:.1f} s"
        case e.Damaged():
            what = "samples and perhaps an event" if event.may_hold_events else "samples only"
            return f"The recording is damaged here: {event.size} bytes are lost, with {what}"
        case e.Readdressed():
            return "Addresses now: " + ", ".join(f"{name} at {at}" for name, at in event.addresses.items())
        case e.Noted():
            return f"Note: {event.text}"
        case e.GaugeLifted():
            return f"{event.channel} lifted"
        case e.GaugeInverted():
            how = "reversed" if event.inverted else "set back as wired"
            return f"{event.channel} {how} for the whole test{_on(event.entered)}"
        case e.GaugeChosen():
            return f"{event.channel} chosen for k_b{_on(event.entered)}" + ", and the beam accepted" * bool(
                event.entered
            )
        case e.GaugePressed():
            return f"{event.channel} pressed: " + (
                Message("as wired, it moved by {:+.2f}", mm(event.moved))
                if event.moved
                else "it did not move"
            )
        case e.GaugeGivenUp():
            return f"{event.channel} given up"
        case e.ChannelLost(late=True):
            return f"{event.channel} was not read, because the PC was late"
        case e.ChannelLost():
            return f"{event.channel} is lost or saturated"
        case e.ChannelBack():
            return f"{event.channel} is back after {event.back_at - event.lost_at:.1f} s"
        case e.DeviceStatus(ok=False):
            return f"{event.name}: {event.detail}"
        case CameraStatus():
            return f"Camera: {event.detail}"
        case ReferenceTaken(late=True):
            return "Camera: its first picture came under load"
        case e.ZeroVoided():
            return f"{event.device} has restarted, which voids the zero of {', '.join(event.channels)}"
        case e.AlarmRaised():
            return Message("ALARM: {}", event.reason)
        case e.CrackSeen():
            return "Crack seen by the operator"
        case e.Reopened():
            return "Test reopened"
        case e.FoundChanged():
            where = "" if event.stroke is None else Message(" at {:z.2f}", mm(event.stroke))
            return Message("Not as it was left: now {:z.1f}{}", kN(event.load / 1e3), where)
        case e.Untouched():
            return f'Nothing was touched while kbdaq was down, says "{event.by}"'
    return None


def _amended(event: e.Amended, readings: list[str]) -> Message:
    changes, by = joined("; ", [*readings, *_changes(event)]), f' by "{event.by}"' if event.by else ""
    why, effect = f' Reason: "{event.why}".' if event.why else "", " " + event.effect if event.effect else ""
    return f"Amended{_on(event.entered)}{by}" + (": " + changes) * bool(changes) + f".{why}" + effect


def _told(events: Sequence[e.Event]) -> Iterator[tuple[e.Event, str]]:
    """A corrected reading is told with the amendment that it is part of."""
    widths, readings = dict[str, float](), list[str]()
    stalls = {event.began: event for event in events if isinstance(event, e.Stalled)}
    for place, event in enumerate(events, 1):
        if isinstance(event, e.Stalled) and stalls[event.began] is not event:  # it ran on
            continue
        words = _words(event)
        if isinstance(event, e.Amended):
            words, readings = _amended(event, readings), []
        elif correction := _correction(event):
            readings.append(correction)
        elif isinstance(event, e.MicroscopeRead):
            later = [one for one in events[place:] if getattr(one, "entered", None)]
            if any(isinstance(one, e.Amended) and one.entered == event.entered for one in later):
                before = (
                    Message(", in place of {:.3f}", mm(widths[event.gauge])) if event.gauge in widths else ""
                )
                readings.append(Message("microscope at {} {:.3f}{}", event.gauge, mm(event.width), before))
                words = None
            elif any(isinstance(one, e.MicroscopeRead) and one.gauge == event.gauge for one in later):
                words = Message.of(words) + " (corrected later)"
            widths[event.gauge] = event.width
        if words:
            yield event, words


def history(evaluation: Evaluation) -> list[Message]:
    """The changes after the test."""
    return [Message.of(words) for event, words in _told(evaluation.events) if getattr(event, "entered", None)]


def story(evaluation: Evaluation, criteria: Criteria | None = None) -> dict[tuple[object, ...], Json]:
    """In order of time. A finding keeps its key while more readings refine it."""
    analyzer, record = evaluation.analyzer, evaluation.analyzer.record
    if criteria is None and analyzer.section and any(gauge.crossing for gauge in analyzer.gauges.values()):
        criteria = Criteria(analyzer, analyzer.section)
    lines: dict[tuple[object, ...], tuple[float, str, str]] = {
        (event.time, words): (event.time, kind_of(event), words) for event, words in _told(evaluation.events)
    }
    for kind, name, point in (
        ("first_crack", "First crack", record.first_crack),
        ("failure", "Failure", record.failure),
    ):
        if point:
            lines[kind,] = point.time, kind, Message("{} at {:.1f}", name, kN(point.load / 1e3))
    for gauge in analyzer.gauges.values():
        if criteria and (crossing := criteria.crossing(gauge, width := criteria.section.target_width)):
            words = Message("{} reached {} at {:.1f}", gauge.name, mm(width), kN(crossing.load / 1e3))
            lines[gauge.name, gauge.reading] = crossing.time, "crossing", words
        for fault, trouble in told(analyzer, gauge).items():
            lines[gauge.name, fault] = trouble.since, "lost", f"{gauge.name} {fault.words}"
    for name, number in analyzer.camera.gauges.items():
        seen_at, offset = analyzer.camera.first_seen[number]
        lines[name,] = seen_at, "picture", Message("{} found {}", name, place_in_words(offset))
    return {
        key: {"time_s": time, "kind": kind, "text": words}
        for key, (time, kind, words) in sorted(lines.items(), key=lambda line: line[1][0])
    }


def narrate(evaluation: Evaluation, criteria: Criteria | None = None) -> list[Json]:
    return list(story(evaluation, criteria).values())
