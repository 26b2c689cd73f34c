"""Commands that keep running: run, demo, resume, follow, serve, open and replay."""

import math
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from daq import diagnostics
from daq.analysis.types.result import Result
from daq.cli.analyse import File, Reading, reads_logs, report_result
from daq.cli.app import (
    AsJson,
    Host,
    InfluxUrl,
    MethodName,
    MqttUrl,
    NoBrowser,
    Port,
    RigName,
    SpecimenName,
    StationName,
    app,
    positive,
)
from daq.errors import InputError
from daq.events.outcomes import Outcome

DEMO_SPEED = 22.0
Out = Annotated[
    Path | None, typer.Option(help="The recording. By default it is named after the specimen and the time.")
]
Data = Annotated[Path, typer.Option(help="The folder for recordings and the lab's own files.")]
Headless = Annotated[
    bool, typer.Option("--headless", help="No server. A simulated rig gets a simulated operator.")
]
Yes = Annotated[
    bool, typer.Option("--yes", help="Zero and start without asking. Simulated and emulated rigs only.")
]
Speed = Annotated[str | None, typer.Option(metavar="N|max", help="For the simulated rig: times real time.")]
Seed = Annotated[
    int | None, typer.Option(min=0, help="For the simulated rig: the same seed gives the same beam.")
]


def _speed(text: str | None) -> float | None:
    try:
        speed = None if text is None else math.inf if text == "max" else float(text)
        if speed is None or speed >= 0.01:
            return speed
    except ValueError:
        pass
    raise InputError(f'--speed: "{text}" is neither a number above zero nor max.')


@app.command()
def run(
    context: typer.Context,
    specimen: SpecimenName,
    method: MethodName = "aci440",
    rig: RigName = "sim",
    out: Out = None,
    headless: Headless = False,
    yes: Yes = False,
    speed: Speed = None,
    seed: Seed = None,
    host: Host = "127.0.0.1",
    port: Port = None,
    no_browser: NoBrowser = False,
    mqtt: MqttUrl = None,
    influx: InfluxUrl = None,
    station: StationName = None,
    as_json: AsJson = False,
) -> None:
    """Run one test."""
    from daq.cli.front_process import Front, automatic_operator_for, conduct
    from daq.files.method import Method
    from daq.files.rig import Rig
    from daq.files.specimen import Specimen
    from daq.laboratory.names import fresh_recording
    from daq.outputs.network_outputs import NetworkOutputs
    from daq.station.job import Job

    diagnostics.start("front")
    beam, steps, frame = Specimen.load(specimen), Method.load(method), Rig.load(rig)
    automatic = automatic_operator_for(frame, headless, yes, shows=context.command.name == "demo")
    network = NetworkOutputs.of(frame, station, mqtt, influx)
    job = Job.new(
        beam,
        steps,
        frame,
        out or fresh_recording(Path(), beam.id),
        automatic,
        _speed(speed),
        seed=seed,
        station=network.station,
    )
    _conclude(conduct(job, network, None if headless else Front(host, port, not no_browser)), as_json)


def _conclude(found: Result, as_json: bool) -> None:
    report_result(found, as_json)
    raise typer.Exit(found.outcome is not Outcome.COMPLETED)


@app.command()
def demo(
    context: typer.Context,
    method: MethodName = "aci440",
    rig: RigName = "sim",
    out: Out = None,
    headless: Headless = False,
    yes: Yes = False,
    speed: Speed = None,
    seed: Seed = None,
    host: Host = "127.0.0.1",
    port: Port = None,
    no_browser: NoBrowser = False,
    mqtt: MqttUrl = None,
    influx: InfluxUrl = None,
    station: StationName = None,
    as_json: AsJson = False,
) -> None:
    """Watch a simulated beam go through the ACI 440 test in about 90 s."""
    from daq.files.rig import Rig

    if Rig.load(rig).simulated:
        speed, seed = speed or str(DEMO_SPEED), 1 if seed is None else seed
    run(
        context,
        "G2-25-1",
        method,
        rig,
        out,
        headless,
        True,
        speed,
        seed,
        host,
        port,
        no_browser,
        mqtt,
        influx,
        station,
        as_json,
    )


@app.command()
def resume(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The recording that broke off.")],
    rig: Annotated[
        str | None, typer.Option(metavar="FILE", help="The rig file, if a port or an address has changed.")
    ] = None,
    headless: Headless = False,
    yes: Yes = False,
    host: Host = "127.0.0.1",
    port: Port = None,
    no_browser: NoBrowser = False,
    mqtt: MqttUrl = None,
    influx: InfluxUrl = None,
    as_json: AsJson = False,
) -> None:
    """Go on with the same beam after a crash or a stop. Nothing moves until you resume."""
    from dataclasses import replace

    from daq.cli.front_process import Front, automatic_operator_for, conduct
    from daq.files.rig import Rig
    from daq.outputs.network_outputs import NetworkOutputs
    from daq.station.automatic_operator import AutomaticOperator
    from daq.station.job import Job

    diagnostics.start("front")
    job = Job.again(file, AutomaticOperator(), Rig.load(rig) if rig else None)
    assert job.setup.rig
    job = replace(job, automatic=automatic_operator_for(job.setup.rig, headless, yes))
    network = NetworkOutputs.of(job.setup.rig, job.setup.origin.get("station"), mqtt, influx)
    _conclude(conduct(job, network, None if headless else Front(host, port, not no_browser)), as_json)


@app.command()
@reads_logs
def follow(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="The file that the test program is writing.")],
    reading: Reading,
    method: Annotated[
        str | None, typer.Option(help="Prompt for this method's steps, such as aci440. It needs --specimen.")
    ] = None,
    out: Out = None,
    idle: Annotated[
        str | None, typer.Option(help='End once the file has not grown for this long, such as "30 s".')
    ] = None,
    headless: Annotated[bool, typer.Option("--headless", help="No server.")] = False,
    host: Host = "127.0.0.1",
    port: Port = None,
    no_browser: NoBrowser = False,
    as_json: AsJson = False,
) -> None:
    """Watch the log that another program is writing. Nothing is driven."""
    from daq.cli.front_process import Front, follow_log
    from daq.files.method import Method
    from daq.laboratory.names import fresh_recording
    from daq.logs.following.follower import Follower

    diagnostics.start("front")
    steps, out = Method.load(method) if method else None, out or fresh_recording(Path(), log.stem)
    patience, follower = (
        positive("--idle", idle, "time"),
        Follower(log, reading.options(), steps, out, headless),
    )
    report_result(
        follow_log(follower, patience, None if headless else Front(host, port, not no_browser)), as_json
    )


@app.command()
def serve(
    rig: RigName = "sim",
    data: Data = Path("data"),
    host: Host = "127.0.0.1",
    port: Port = None,
    no_browser: NoBrowser = False,
    speed: Speed = None,
    mqtt: MqttUrl = None,
    influx: InfluxUrl = None,
    station: StationName = None,
) -> None:
    """The standing service: set tests up and run them from the browser."""
    from daq.cli.front_process import Front, stand
    from daq.files.rig import Rig
    from daq.laboratory.folder import DataFolder
    from daq.laboratory.rigs.choice import ChosenRig
    from daq.outputs.network_outputs import NetworkOutputs
    from daq.server.service import Service
    from daq.station import devices

    frame = Rig.load(rig)
    if not frame.simulated:
        devices.build(frame, list(frame.channel))
        if speed:
            raise InputError("--speed applies to the simulated rig only. Leave it out.")
    network = NetworkOutputs.of(frame, station, mqtt, influx, overview=True)
    service = Service(ChosenRig.of(rig), network, DataFolder(data), _speed(speed))
    diagnostics.start("front", data)
    stand(service, Front(host, port, not no_browser))


@app.command("open")
def open_service(
    data: Data = Path("data"), host: Host = "127.0.0.1", port: Port = None, no_browser: NoBrowser = False
) -> None:
    """The standing service, with the rig that was last chosen in the browser."""
    from daq.cli.front_process import Front, stand_once
    from daq.laboratory.folder import DataFolder
    from daq.laboratory.rigs.choice import ChosenRig
    from daq.outputs.network_outputs import NetworkOutputs
    from daq.server.service import Service

    folder = DataFolder(data)
    diagnostics.start("front", data)
    chosen = ChosenRig.remembered(folder.path)
    network = NetworkOutputs.of(chosen.wiring, None if chosen.wiring else "lab", None, None, overview=True)
    stand_once(Service(chosen, network, folder), Front(host, port, not no_browser))


@app.command()
@reads_logs
def replay(
    file: File,
    reading: Reading,
    speed: Annotated[float, typer.Option(min=0.25, max=100)] = 1.0,
    train: Annotated[
        bool, typer.Option("--train", help="Stop to ask wherever an operator has to act or judge.")
    ] = False,
    host: Host = "127.0.0.1",
    port: Port = None,
    no_browser: NoBrowser = False,
) -> None:
    """Play a recording or a log on the dashboard."""
    from daq.cli.front_process import Front, stand
    from daq.outputs.network_outputs import NetworkOutputs
    from daq.recording.writer import save
    from daq.server.service import Service

    diagnostics.start("front")
    opened = reading.open(file)
    with tempfile.TemporaryDirectory(prefix="kbdaq-") as scratch:
        if opened.log or reading != Reading():
            file = Path(scratch) / f"{file.stem}.mcap"
            save(file, opened.setup, opened.entries())
        stand(
            Service(None, NetworkOutputs.of(None, "replay", None, None)),
            Front(host, port, not no_browser),
            (file, speed, train),
        )
