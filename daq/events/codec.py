"""Events and orders as the JSON of format 1. No other module knows these keys."""

import base64
import re
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

from daq.events import camera as c
from daq.events import event as e
from daq.events.causes import Because
from daq.events.commands import Command, Reply
from daq.events.orders import Halt, Move, Order, Release
from daq.events.outcomes import Ask, ConditionMet, CyclesDone, EndedBy, Ending, Outcome
from daq.events.prompts import Direction, Hazard, Pace, Prompt
from daq.events.states import State
from daq.files.stored_messages import with_messages, with_values
from daq.json_values import Json


def _same(value: Any) -> Any:
    return value


@dataclass(frozen=True)
class Key:
    """One field of an event. An `optional` key is left out where the field is None."""

    name: str
    write: Callable[[Any], Any] = _same
    read: Callable[[Any], Any] = _same
    optional: bool = False


def _ending(text: str) -> Ending:
    if cycles := re.fullmatch(r"(\d+) cycles", text):
        return CyclesDone(int(cycles[1]))
    return EndedBy(text) if text in set(EndedBy) else ConditionMet(text)


def _reply(reply: Reply) -> Json:
    return {"ok": True} if reply == Reply() else asdict(reply)


_CRACK = {
    "number": "id", "offset": "from_midspan_mm", "width": "width_mm", "at_bars": "at_bars_mm",
    "uncertainty": "uncertainty_mm", "path": "path",
}  # fmt: skip


def _cracks_written(cracks: tuple[c.SeenCrack, ...]) -> list[Json]:
    return [{key: getattr(crack, field) for field, key in _CRACK.items()} for crack in cracks]


def _cracks_read(rows: list[Json]) -> tuple[c.SeenCrack, ...]:
    whole: list[Json] = [row | {"path": tuple(map(tuple, row["path"]))} for row in rows]
    return tuple(c.SeenCrack(**{field: row[key] for field, key in _CRACK.items()}) for row in whole)


_ENTERED = Key("entered", optional=True)
_POINT = {"at": "time_s", "load": "load_N"}
_MARK = _POINT | {"auto": "auto", "entered": "entered"}
_STRETCH = {"channel": "channel", "began": "from_s", "ended": "to_s", "entered": "entered"}
_LEFT_AT = {
    "load": "load_N", "stroke": "stroke_mm", "load_ahead": "ahead_N", "stroke_ahead": "ahead_mm",
    "peak": "peak_N", "down": "down_s",
}  # fmt: skip
_PROMPT = {
    "direction": "direction", "load": "load_N", "stroke": "stroke_mm", "rate": "rate_N_per_s",
    "speed": "speed_mm_per_s", "pace": "pace", "near": "near", "stop": "stop",
}  # fmt: skip

# For each type: its kind, and the key of each field.
_FORMS: dict[type[e.Event], tuple[str, dict[str, Any]]] = {
    e.CommandGiven: ("input", {
        "command": Key("command", lambda c: c.model_dump(exclude_defaults=True), Command.model_validate),
        "by": "by",
        "reply": Key("reply", _reply, lambda reply: Reply(**reply)),
    }),
    e.StateChanged: ("state", {
        "state": Key("state", str, State),
        "reason": "reason",
        "because": Key("because", lambda because: because.name, Because.__members__.get, optional=True),
    }),
    e.StepBegan: ("step", {
        "name": "name",
        "index": "index",
        "asks": Key("ask", lambda asks: list(map(str, asks)), lambda asks: tuple(map(Ask.parse, asks))),
        "load": "load_N",
        "stroke": "stroke_mm",
        "target_load": "target_N",
    }),
    e.StepEnded: ("step_end", {"load": "load_N", "by": Key("by", str, _ending)}),
    e.CycleBegan: ("cycle", {"number": "number"}),
    e.MethodDone: ("done", {"reason": "reason"}),
    e.Closed: ("end", {"outcome": Key("outcome", str, Outcome)}),
    e.Noted: ("note", {"text": "text"}),
    e.GaugeLifted: ("lift", {"channel": "channel", "value": "value", "mended": Key("mended", optional=True)}),
    e.GaugeInverted: ("invert", {"channel": "channel", "inverted": "inverted", "entered": _ENTERED}),
    e.GaugeChosen: ("use", {"channel": "channel", "entered": _ENTERED}),
    e.PressAsked: ("press", {"channel": "channel", "rests_at": "rests_at_mm"}),
    e.GaugePressed: ("pressed", {"channel": "channel", "moved": "moved_mm"}),
    e.GaugeGivenUp: ("given_up", {"channel": "channel"}),
    e.ShuntChecked: ("shunt", {"channel": "channel", "error_percent": "error_percent", "ok": "ok"}),
    e.MicroscopeRead: ("microscope", {
        "gauge": "gauge",
        "width": "width_mm",
        "shown": "gauge_mm",
        "read_at": "read_s",
        "at_notch": "at_notch",
        "entered": _ENTERED,
        "scatter": Key("scatter_mm", optional=True),
    }),
    e.MicroscopeView: ("view", {"widths": "widths_mm"}),
    e.FirstCrackFound: ("first_crack", _POINT),
    e.FailureFound: ("failure", _POINT),
    e.TargetCrossed: ("crossing", _POINT | {"gauge": "gauge"}),
    e.ZeroDoubted: ("zero_doubted", {}),
    e.RanAway: ("runaway", {}),
    e.CrackSeen: ("crack_seen", {}),
    e.DeviceStatus: ("device", {
        "name": "name", "ok": "ok", "detail": "detail", "rejected": Key("rejected", optional=True),
    }),
    e.ZeroVoided: ("zero_voided", {"device": "device", "channels": Key("channels", list, tuple)}),
    e.AlarmRaised: ("alarm", {"hazard": Key("hazard", str, Hazard), "reason": "reason"}),
    e.AlarmCleared: ("alarm_over", {"hazard": Key("hazard", str, Hazard)}),
    e.ChannelLost: ("lost", {"channel": "channel", "late": Key("late", optional=True)}),
    e.ChannelBack: ("gap", {"channel": "channel", "lost_at": "from_s", "back_at": "to_s"}),
    e.DiskSpace: ("disk", {"low": "low", "free_bytes": "free_bytes"}),
    e.RigFault: ("fault", {"reason": "reason"}),
    e.Stalled: ("stall", {"began": "from_s", "ended": "to_s"}),
    e.ReadLate: ("late", {"channels": Key("channels", list, tuple), "began": "from_s", "ended": "to_s"}),
    e.Damaged: ("damaged", {"offset": "at_byte", "size": "bytes", "may_hold_events": "may_hold_events"}),
    e.ShuntOverridden: ("override", {"channel": "channel", "reason": "reason"}),
    e.Readdressed: ("addresses", {
        "addresses": Key("addresses", dict),
        "stream_ports": Key("stream_ports", dict),
        "emulator": "emulator",
    }),
    e.FoundChanged: ("changed", {"load": "load_N", "stroke": "stroke_mm", "fell": "fell"}),
    e.Untouched: ("untouched", {"by": "by", "load": "load_N", "stroke": "stroke_mm"}),
    c.CameraStatus: ("camera", {"ok": "ok", "detail": "detail"}),
    c.ReferenceTaken: ("reference", {
        "at": "taken_s", "file": "file", "span": Key("span_mm", list, tuple), "late": "late",
        "room": "room_s",
    }),
    c.PictureMeasured: ("picture", {
        "at": "taken_s", "file": "file", "cracks": Key("cracks", _cracks_written, _cracks_read),
        "withheld": "withheld", "noise": "noise_mm",
    }),
    c.KeyPicture: ("key_picture", {
        "occasion": Key("occasion", str, c.Occasion),
        "file": "file",
        "jpeg": Key("jpeg_base64", lambda data: base64.b64encode(data).decode(), base64.b64decode),
    }),
    e.Rejoined: ("rejoined", {}),
    e.FirstCrackMarked: ("mark_first_crack", _MARK),
    e.FailureMarked: ("mark_failure", _MARK),
    e.StretchIgnored: ("ignore", _STRETCH | {"why": "why"}),
    e.StretchRestored: ("restore", _STRETCH),
    e.Amended: ("amend", {
        "excluded": Key("excluded", optional=True),
        "failure_mode": Key("failure_mode", optional=True),
        "strength": Key("strength", optional=True),
        "strength_before": Key("strength_before", optional=True),
        "crack_widths": Key("crack_widths_mm", list, tuple, optional=True),
        **{name: Key(name, optional=True) for name in ("specimen", "specimen_before", "specimen_had")},
        **{name: Key(name, optional=True) for name in ("specimen_has", "by", "why", "effect")},
        "entered": "entered",
    }),
}  # fmt: skip
_KEYS = {
    type_: {field: Key(key) if isinstance(key, str) else key for field, key in keys.items()}
    for type_, (_, keys) in _FORMS.items()
}
_TYPES = {kind: type_ for type_, (kind, _) in _FORMS.items()}
_ORDERS: dict[str, type[Order]] = {"move": Move, "halt": Halt, "release": Release}


def _body(event: e.Event) -> tuple[str, Json]:
    match event:
        case e.ChannelsZeroed(zeros=zeros):
            return "zero", {"why": "start", "zeros": dict(zeros)}
        case e.RamSeated(zeros=zeros):
            return "zero", {"why": "seat", "zeros": dict(zeros)}
        case e.GaugeMounted(channel=channel, zero=zero):
            return "zero", {"why": "mount", "zeros": {channel: zero}}
        case e.GaugeReseated(channel=channel, zero=zero):
            return "zero", {"why": "reseat", "zeros": {channel: zero}}
        case e.StrokeRezeroed(zero=zero):
            return "zero", {"why": "reopen", "zeros": {"stroke": zero}}
        case e.Reopened(left=left):
            return "reopened", {key: getattr(left, field) for field, key in _LEFT_AT.items()} if left else {}
        case e.Prompted(prompt=prompt):
            return "prompt", {key: getattr(prompt, field) for field, key in _PROMPT.items()}
        case e.UnknownEvent(kind=kind, data=data):
            return kind, data
    data = {}
    for field, key in _KEYS[type(event)].items():
        value = getattr(event, field)
        if value is not None or not key.optional:
            data[key.name] = None if value is None else key.write(value)
    return _FORMS[type(event)][0], data


def kind_of(event: e.Event) -> str:
    return _body(event)[0]


def encode(event: e.Event) -> Json:
    kind, data = _body(event)
    return {"time_s": event.time, "kind": kind, "data": with_values(data)}


def _zero(time: float, why: str, zeros: dict[str, float]) -> e.Event:
    if why in ("start", "seat"):
        return (e.ChannelsZeroed if why == "start" else e.RamSeated)(time, zeros)
    ((channel, zero),) = zeros.items()
    if why == "reopen":
        return e.StrokeRezeroed(time, zero)
    return {"mount": e.GaugeMounted, "reseat": e.GaugeReseated}[why](time, channel, zero)


def decode(body: Json) -> e.Event:
    time, kind, data = body["time_s"], body["kind"], body["data"]
    try:
        if kind == "zero":
            return _zero(time, data["why"], data["zeros"])
        if kind == "reopened":
            left = {field: data[key] for field, key in _LEFT_AT.items() if key in data}
            return e.Reopened(time, e.LeftAt(**left) if data else None)
        if kind == "prompt":
            typed: Json = {
                "direction": Direction(data["direction"]),
                "pace": data["pace"] and Pace(data["pace"]),
            }
            return e.Prompted(time, Prompt(**{field: data[key] for field, key in _PROMPT.items()} | typed))
        type_, whole = _TYPES[kind], with_messages(data)
        fields = {
            field: None if whole.get(key.name) is None else key.read(whole[key.name])
            for field, key in _KEYS[type_].items()
        }
        return type_(time, **fields)
    except (LookupError, ValueError, TypeError):
        return e.UnknownEvent(time, kind, data)


def encode_orders(orders: list[tuple[float, Order]]) -> Json:
    rows = [
        {"time_s": time, "order": type(order).__name__.lower(), **asdict(order)} for time, order in orders
    ]
    return {"orders": rows}


def decode_orders(body: Json) -> list[tuple[float, Order]]:
    return [(row.pop("time_s"), _ORDERS[row.pop("order")](**row)) for row in body["orders"]]
