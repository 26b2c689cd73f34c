"""The rig file: limits, devices and channels."""

import hashlib
import json
import math
from typing import Annotated, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from daq.errors import InputError, suggest
from daq.files.camera import Camera
from daq.files.channel import Certificate, Channel, role_kind
from daq.files.document import (
    BadKey,
    Document,
    Duration,
    Force,
    Frequency,
    Length,
    Name,
    Position,
    Speed,
    Table,
    Text,
    choice,
    of,
)

FAULTS = (
    "silence",
    "spike",
    "stuck",
    "saturate",
    "drift",
    "slip",
    "debond",
    "reversed",
    "dead",
    "jam",
    "end",
)
ACTUATORS = ("delta-rmc", "analog-command", "sim")
SENSORS = ("adam-4017", "gsv8", "labjack-t7", "modbus", "ni-daqmx", "opendaq", "text-lines")
SLOWEST_FOR_A_RAM = 10.0  # Hz
CONTACT = 500.0  # N
# A device's settings that leave its scale alone
OF_THE_LINK = (
    "address", "server", "stream_port", "timeout", "rate", "baud", "parity", "stop_bits", "data_bits",
    "watchdog_variable", "native_force", "startup",
)  # fmt: skip


def without_secret(url: str) -> str:
    if "@" in url or any(word in url.lower() for word in ("token=", "password=", "&p=", "?p=")):
        raise InputError(
            "the address holds a secret. Set KBDAQ_MQTT_USERNAME and KBDAQ_MQTT_PASSWORD, "
            "or KBDAQ_INFLUX_TOKEN, in the environment instead."
        )
    return url


Address = Annotated[Text, AfterValidator(without_secret)]


FURTHEST_BACK = "Stroke, furthest back"  # as a form calls stroke_min


class Limits(Table):
    """A rig with an actuator must state the first three."""

    load: Force = math.inf
    stroke_min: Position = -math.inf
    stroke_max: Position = math.inf
    speed: Speed = 1.0
    following_error: Length = 1.0
    data_age: Annotated[Duration, Field(le=2.0)] = 0.15
    contact_load: Force | None = None
    park: Position | None = None

    @property
    def contact(self) -> float:
        """The load at which a jog stops between tests, when there is no specimen to size one from."""
        return self.contact_load or min(CONTACT, 0.01 * self.load)

    @property
    def strokes(self) -> tuple[float, float]:
        return self.stroke_min, self.stroke_max

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.stroke_max <= self.stroke_min:
            above = "must be above {}. Stroke counts positive towards the beam.".format
            raise BadKey("stroke_max", InputError(above("stroke_min"), in_a_form=above(f'"{FURTHEST_BACK}"')))
        if self.park is not None and not self.stroke_min < self.park < self.stroke_max:
            in_a_form = "must lie between the two ends of the stroke."
            raise BadKey(
                "park", InputError("must lie between stroke_min and stroke_max.", in_a_form=in_a_form)
            )
        if self.contact > 0.05 * self.load:
            raise BadKey("contact_load", "must be small: at most 5 % of the load limit.")
        return self


class DeviceEntry(Table):
    """The other keys belong to the driver, which checks them."""

    model_config = ConfigDict(extra="allow")
    driver: Name


class Outputs(Table):
    mqtt: Address | None = None
    influx: Address | None = None
    rate: Annotated[Frequency, Field(le=1000)] = 5.0


class SensorFault(Table):
    kind: Annotated[str, choice(*FAULTS)]
    channel: Name
    at: Annotated[float, of("force")]
    duration: Duration | None = None


class Simulation(Table):
    """How the simulated beam differs from the expected one, and what goes wrong."""

    cracking_factor: Annotated[float, Field(gt=0.1, lt=5)] = 1.0
    strength_factor: Annotated[float, Field(gt=0.1, lt=5)] = 1.0
    bond_factor: Annotated[float, Field(gt=0.1, lt=5)] = 1.0
    crack_misses_notch: bool = False
    pumps_in_hold: bool = False
    gauge_noise: Annotated[float, of("length"), Field(ge=0)] = 0.0
    load_noise: Annotated[float, of("force"), Field(ge=0)] = 0.0
    hum: Annotated[float, of("length"), Field(ge=0)] = 0.0
    resolution: Annotated[float, of("length"), Field(ge=0)] = 0.0
    fault: list[SensorFault] = []


class Wiring(Document):
    """A rig file that may still be half set up. Each of its tables is sound, but some may be missing."""

    folder = "rigs"

    name: Name
    rate: Annotated[Frequency, Field(ge=1, le=1e7)] = 100.0
    loading: Annotated[str, choice("ram", "manual")] | None = None
    emulator: Text | None = None
    limits: Limits = Field(default_factory=Limits)
    simulation: Simulation | None = None
    camera: Camera | None = None
    outputs: Outputs = Field(default_factory=Outputs)
    device: dict[str, DeviceEntry] = {}
    channel: Annotated[dict[str, Channel], Field(max_length=128)] = {}

    @property
    def simulated(self) -> bool:
        return any(device.driver == "sim" for device in self.device.values())

    @property
    def manual(self) -> bool:
        """Someone else loads the beam. A driver that is not ours is an actuator if it gives the position."""
        if self.loading:
            return self.loading == "manual"
        stroke = self.channel.get("stroke")
        source = self.device.get(stroke.device) if stroke and stroke.input == "position" else None
        return not (
            any(device.driver in ACTUATORS for device in self.device.values())
            or (source and source.driver not in SENSORS)
        )

    def kind_of(self, name: str) -> str:
        return role_kind(name) or self.channel[name].calibration.kind or "count"

    def fingerprint(self, name: str, channel: Channel | None = None) -> str:
        """Of all that a calibration depends on, as it is written. `channel` is a changed one."""
        channel = channel or self.channel[name]
        return f"{name}, {channel.device}, {self._scale_print(channel)}"

    def _scale_print(self, channel: Channel) -> str:
        """Stored certificates hold this, so it must never be worked out in another way."""
        scaling = {}
        for key, value in self.device[channel.device].model_dump().items():
            if isinstance(value, dict) and channel.input in value:
                scaling[key] = value[channel.input]
            elif key not in OF_THE_LINK and not (
                isinstance(value, dict) and all(isinstance(v, dict) for v in value.values())
            ):
                scaling[key] = value
        points = [f"{number:z.9g}" for point in channel.calibration.points for number in point]
        facts = json.dumps([channel.input, channel.serial, points, scaling], sort_keys=True, default=str)
        return hashlib.sha256(facts.encode()).hexdigest()[:12]

    def certified(self, name: str) -> Certificate | None:
        """The channel's certificate, unless it has been changed since."""
        if (channel := self.channel.get(name)) is None or (held := channel.certificate) is None:
            return None
        # The first certificates named neither the channel nor its device.
        return held if held.made_for in (self.fingerprint(name), self._scale_print(channel)) else None

    @model_validator(mode="after")
    def _wired(self) -> Self:
        for name, channel in self.channel.items():
            key, kind = f"channel.{name}", self.kind_of(name)
            if name in ("time", "step"):
                raise BadKey(key, "this name is taken by a column of the export. Choose another.")
            if channel.device not in self.device:
                raise BadKey(f"{key}.device", f"no such device. {suggest(channel.device, self.device)}")
            if channel.calibration.kind not in (None, kind):
                raise BadKey(key, f"is calibrated as a {channel.calibration.kind}, but must give a {kind}.")
            try:
                channel.limits(kind)
                channel.value_of("shunt", kind)
            except BadKey as error:
                raise BadKey(f"{key}.{error.key}", error) from None
        if self.simulated and len(self.device) > 1:
            raise BadKey("device", "the simulator cannot share a rig with real devices. Use `kbdaq emulate`.")
        if self.camera and self.camera.simulated and not self.simulated:
            raise BadKey("camera.source", "only the simulated frame has a simulated camera. Name a real one.")
        for number, fault in enumerate(self.simulation.fault if self.simulation else ()):
            if fault.channel not in self.channel:
                raise BadKey(f"simulation.fault.{number}.channel", suggest(fault.channel, self.channel))
        return self


class Rig(Wiring):
    """One that a test can run on."""

    device: dict[str, DeviceEntry]
    channel: Annotated[dict[str, Channel], Field(max_length=128)]

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if "load" not in self.channel:
            raise BadKey("channel.load", "is missing. Every rig needs a load channel.")
        if not self.manual:
            self._fit_for_a_ram()
        return self

    def _fit_for_a_ram(self) -> None:
        if (stroke := self.channel.get("stroke")) is None:
            raise BadKey("channel.stroke", "is missing. A rig with an actuator needs a stroke channel.")
        if stroke.calibration.kind or stroke.invert or stroke.gain != 1:
            raise BadKey(
                "channel.stroke", "must be the actuator's own position. Scale it in the device's table."
            )
        for key in ("load", "stroke_min", "stroke_max"):
            if key not in self.limits.model_fields_set:
                raise BadKey(
                    f"limits.{key}",
                    "is missing. A rig with an actuator needs it. `kbdaq init DIR` writes examples.",
                )
        if self.rate < SLOWEST_FOR_A_RAM:
            raise BadKey("rate", f"must be at least {SLOWEST_FOR_A_RAM:g} Hz to control a ram by.")
