"""Replies about the rig's settings."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from daq.json_values import Json
from daq.laboratory.rigs.forms import Input
from daq.server.replies.camera import CameraSettings


class RigDevice(TypedDict):
    name: str
    driver: str
    address: str
    typed: Json
    version: str
    offers: dict[str, str]
    actuator: bool


class Began(TypedDict):
    """What a calibration starts from."""

    version: str
    tables: Json


class HeldCertificate(TypedDict):
    date: str
    by: str
    reference: str
    error: float
    reference_uncertainty: float
    verdict: str
    passed: bool
    record: str
    made_for: str


class RigChannel(TypedDict):
    name: str
    device: str
    input: str
    typed: Json
    version: str
    """Of what its form changes."""
    signal: str
    kind: str
    unit: str
    raw_unit: str
    calibrated: bool
    own_shunt: bool
    adjustable: bool
    calibration: str
    fingerprint: str
    began: Began
    flaw: str | None
    certificate: HeldCertificate | None
    changed_since: bool
    due: str | None
    overdue: bool


class DriverForm(TypedDict):
    about: str
    form: list[Input]
    installed: bool


class NoRig(TypedDict):
    """None is chosen, or its file cannot be read."""

    version: int
    chosen: str | None
    follows: bool
    file: str | None
    rigs: list[str]
    needs: list[str]
    ready: bool


class RigPage(NoRig):
    name: str
    simulated: bool
    has_ram: bool
    devices: list[RigDevice]
    channels: list[RigChannel]
    general: Json
    limits: Json
    settings_version: str
    contact_kN: float
    forms: dict[str, list[Input]]
    drivers: dict[str, DriverForm]
    roles: dict[str, str]
    camera: CameraSettings | None


class SerialPort(TypedDict):
    port: str
    about: str


class RigChosen(TypedDict):
    ok: Literal[True]
    page: str


class DeviceTried(TypedDict):
    answers: bool
    detail: str
    rate: NotRequired[float | None]
