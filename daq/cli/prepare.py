"""Commands for before a test: plan, design, init, check, and those of the emulators."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from daq.cli import plain_text
from daq.cli.app import (
    AsJson,
    InfluxUrl,
    MethodName,
    MqttUrl,
    RigName,
    SpecimenName,
    Units,
    app,
    option,
    positive,
    say,
    show,
)
from daq.errors import InputError, suggest
from daq.files.unit_systems import System


@app.command()
def plan(
    specimen: SpecimenName,
    method: MethodName = "aci440",
    kb: Annotated[float, typer.Option(help="The k_b to assume.")] = 1.0,
    units: Units = System.SI,
    as_json: AsJson = False,
) -> None:
    """Section values, step targets, predictions and warnings."""
    from daq.files.method import Method
    from daq.files.specimen import Specimen
    from daq.procedure.plan import plan

    show(
        plan(Specimen.load(specimen), Method.load(method), kb),
        as_json,
        lambda found: plain_text.plan(found, units),
    )


@app.command()
def design(
    specimen: SpecimenName,
    moment: Annotated[str, typer.Option(help='The service moment, such as "25 kN*m".')],
    kb: Annotated[str, typer.Option(help="A value, or a recording to take it from.")] = "1.2",
    width: Annotated[
        str | None, typer.Option(help="The limit at the tension face. By default 0.71 mm.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Reinforcement and bar spacing for a crack-width limit."""
    from daq.files import units
    from daq.files.specimen import Specimen
    from daq.mechanics.design import design

    if Path(kb).is_file():
        from daq.analysis.evaluation import evaluate_recording

        measured = evaluate_recording(Path(kb)).conclusion().kb
        value = measured.value if measured else 0.0
    else:
        value = (units.split(kb) or (0.0,))[0]
    if not 0.05 <= value <= 10:
        raise InputError(f"--kb: {kb} is neither a k_b between 0.05 and 10 nor a recording that has one.")
    found = design(
        Specimen.load(specimen),
        option("--moment", moment, "moment"),
        value,
        positive("--width", width, "length"),
    )
    show(found, as_json, plain_text.design)


@app.command()
def init(directory: Annotated[Path, typer.Argument(metavar="DIR")], as_json: AsJson = False) -> None:
    """Write commented specimen, method, rig and laboratory files to start from."""
    from daq.files.document import presets

    copies = {directory / source.name: source for source in presets("templates").values()}
    if (directory / "lab.toml").exists():  # that name may be a rig's
        del copies[directory / "lab.toml"]
    for path in copies:
        if path.exists():
            raise InputError(f"{path}: exists already. Choose another folder.")
    try:
        directory.mkdir(parents=True, exist_ok=True)
        for path, source in copies.items():
            path.write_bytes(source.read_bytes())
    except OSError as error:
        raise InputError(
            f"{directory}: cannot be written ({error.strerror}). Choose another folder."
        ) from None
    show(
        {"files": list(map(str, copies))},
        as_json,
        lambda found: "\n".join(f"Wrote {name}" for name in found["files"]),
    )


@app.command()
def check(
    rig: RigName = "sim", mqtt: MqttUrl = None, influx: InfluxUrl = None, as_json: AsJson = False
) -> None:
    """Connect, identify and read every device, moving nothing."""
    from daq import operating_system
    from daq.files.rig import Rig
    from daq.outputs.network_outputs import NetworkOutputs
    from daq.station.check import check

    loaded = Rig.load(rig)
    network = NetworkOutputs.of(loaded, None, mqtt, influx)
    operating_system.stay_awake()  # or the devices would be polled more slowly than in a test
    found, outputs = operating_system.run(check(loaded)), network.probe()
    found |= {"outputs": outputs, "ok": found["ok"] and all(output["ok"] for output in outputs)}
    show(found, as_json, plain_text.check)
    raise typer.Exit(not found["ok"])


@app.command()
def emulate(
    out: Annotated[Path, typer.Option(help="The rig file to write.")],
    specimen: str = "G2-25-1",
    method: MethodName = "aci440",
    device: Annotated[
        list[str] | None,
        typer.Option(help="A driver to emulate; repeat it. By default delta-rmc, labjack-t7 and gsv8."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0)] = 1,
    as_json: AsJson = False,
) -> None:
    """Serve a simulated beam through the real wire protocols, until Ctrl-C."""
    import asyncio

    import tomli_w

    from daq import operating_system
    from daq.files.method import Method
    from daq.files.specimen import Specimen
    from daq.results.export import output_file
    from daq.station.emulation import laboratory_for
    from sim.emulators.laboratory import ACTUATORS, DRIVERS, LOAD_INPUTS, USUAL

    drivers = device or list(USUAL)
    for name in set(drivers) - set(DRIVERS):
        raise InputError(f'--device: "{name}" is not emulated. {suggest(name, DRIVERS)}')
    if (count := len(set(drivers) & set(ACTUATORS))) > 1 or not (count or set(drivers) & set(LOAD_INPUTS)):
        raise InputError(
            f"--device: name exactly one actuator, {' or '.join(ACTUATORS)}, "
            f"or for a hand pump {' or '.join(LOAD_INPUTS)}."
        )
    if "ni-daqmx" in drivers and not (find_spec("nidaqmx") and find_spec("grpc")):
        raise InputError("--device: ni-daqmx needs NI's package. Install it with: python start.py install ni")
    heading = "# Written by kbdaq emulate. The ports change at each start.\n"
    if out.is_file() and not out.read_bytes().startswith(heading.encode()) and out.stat().st_size:
        raise InputError(f"{out}: exists, and is not an emulator's rig file. Choose another --out.")

    async def serve() -> None:
        laboratory, ending = (
            laboratory_for(Specimen.load(specimen), Method.load(method), drivers, seed),
            asyncio.Event(),
        )
        await laboratory.start()
        try:
            rig = laboratory.rig()
            with output_file(out) as scratch:
                scratch.write_bytes((heading + tomli_w.dumps(rig)).encode())
            with operating_system.on_signals(lambda _: ending.set()):
                devices = [
                    {"driver": d["driver"], "address": d.get("server") or d["address"]}
                    for d in rig["device"].values()
                ]
                show(
                    {"devices": devices},
                    as_json,
                    lambda _: plain_text.table(tuple(d.values()) for d in devices),
                )
                say(f"Wrote {out}. Try: kbdaq check --rig {out}")
                await ending.wait()
        finally:
            await laboratory.close()

    operating_system.stay_awake()
    operating_system.run(serve())


@app.command()
def fault(
    kind: Annotated[
        str,
        typer.Argument(
            help=(
                "silence, late, garble, drop, clock-drift, halt or overflow; stuck, saturate, spike, slip, "
                "drift or debond."
            )
        ),
    ],
    target: Annotated[str, typer.Argument(help="A device for the first seven, a channel for the others.")],
    rig: RigName,
    duration: Annotated[str, typer.Option("--for", help='"0 s" ends the fault.')] = "5 s",
) -> None:
    """Inject a fault into a running emulator."""
    from daq import operating_system
    from daq.files.rig import Rig
    from daq.station.devices import ask_emulator

    request = {"fault": kind, "target": target, "seconds": option("--for", duration, "time")}
    if problem := operating_system.run(ask_emulator(Rig.load(rig), request))["problem"]:
        raise InputError(problem)


@app.command()
def micrometer(
    channel: Annotated[str, typer.Argument(help="Such as crack1, or load.")],
    rig: RigName,
    at: Annotated[
        str | None, typer.Option(help='Such as "0.5 mm" or "100 kN". Without it, the sensor goes back.')
    ] = None,
) -> None:
    """Put a sensor of a running emulator on a reference, to rehearse a calibration."""
    from daq import operating_system
    from daq.files.channel import role_kind
    from daq.files.rig import Rig
    from daq.station.devices import ask_emulator

    request = {
        "hold": channel,
        "at": None if at is None else option("--at", at, role_kind(channel) or "length"),
    }
    if problem := operating_system.run(ask_emulator(Rig.load(rig), request))["problem"]:
        raise InputError(problem)
