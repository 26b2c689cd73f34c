"""Commands for after a test: analyze, import, export and send."""

import functools
import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from daq.cli import plain_text
from daq.cli.app import AsJson, InfluxUrl, MqttUrl, StationName, Units, app, option, positive, say, show
from daq.cli.progress import progress
from daq.errors import InputError
from daq.files.unit_systems import System
from daq.json_values import to_json

if TYPE_CHECKING:
    from daq.analysis.types.result import Result
    from daq.logs.opening import Opened
    from daq.logs.options import Options

File = Annotated[Path, typer.Argument(metavar="FILE", help="A recording, or another system's log.")]


def _pairs(name: str, texts: list[str] | None, example: str) -> dict[str, str]:
    for text in texts or ():
        if "=" not in text:
            raise InputError(f'{name}: "{text}" needs an equals sign, as in {example}.')
    split = str.partition if name == "--map" else str.rpartition
    return {key.strip(): value.strip() for key, _, value in (split(text, "=") for text in texts or ())}


@dataclass(frozen=True)
class Reading:
    """How to read a file. Its fields are options of every command that takes a log."""

    specimen: Annotated[str | None, typer.Option(help="The specimen file or preset; k_b needs one.")] = None
    map: Annotated[
        list[str] | None, typer.Option(metavar="ROLE=COLUMN", help='As in load=Kraft or "load=North+South".')
    ] = None
    unit: Annotated[
        list[str] | None, typer.Option(metavar="ROLE=UNIT", help="For a column that has none, as in load=kN.")
    ] = None
    microscope: Annotated[str | None, typer.Option(help='The width read in the hold, such as "0.21 mm".')] = (
        None
    )
    tension_face: Annotated[
        list[str] | None, typer.Option(metavar="ROLE", help="This gauge is on the tension face.")
    ] = None
    at: Annotated[str | None, typer.Option(help='"0.71 mm", "0.3 Mn", "0.3 ffu", "171 MPa" or slope.')] = None
    measured_stress: Annotated[
        bool, typer.Option("--measured-stress", help="Take a log's bar stress from its bar strain.")
    ] = False
    zero: Annotated[bool, typer.Option("--zero", help="Zero a log's channels at its first row.")] = False
    rate: Annotated[
        str | None, typer.Option(help='For a log with no usable time column, such as "5 Hz".')
    ] = None
    part: Annotated[
        int | None, typer.Option(min=0, help="One of several tests in a row; 0 reads them as one.")
    ] = None
    from_line: Annotated[
        int | None, typer.Option(min=1, max=10**7, help="Read the first table from this line on.")
    ] = None
    choice: Annotated[Path | None, typer.Option(help="A choice of columns that the page has saved.")] = None
    sheet: Annotated[str | None, typer.Option(help="The workbook's sheet, or the TDMS group.")] = None
    decimal: Annotated[
        Literal[",", "."] | None, typer.Option(help="The decimal mark, where it is ambiguous.")
    ] = None
    encoding: Annotated[str | None, typer.Option(help="Such as cp1250 or shift_jis.")] = None

    def options(self) -> "Options":
        from daq.files.conditions import criterion
        from daq.files.log_choice import LogChoice
        from daq.files.specimen import Specimen
        from daq.logs.importer import Options

        if self.at:
            try:
                criterion(self.at)
            except InputError as error:
                raise InputError(f"--at: {error}") from None
        width = None if self.microscope is None else option("--microscope", self.microscope, "length")
        if width is not None and not 0 <= width <= 25:
            raise InputError("--microscope: a crack width lies between 0 and 25 mm. Check the unit.")
        return Options(
            Specimen.load(self.specimen) if self.specimen else None,
            _pairs("--map", self.map, "load=Kraft"),
            _pairs("--unit", self.unit, "load=kN"),
            width,
            tuple(self.tension_face or ()),
            self.at,
            self.measured_stress,
            self.zero or None,
            positive("--rate", self.rate, "frequency"),
            self.part,
            self.encoding,
            self.sheet,
            self.decimal,
            from_line=self.from_line,
            saved=(LogChoice.load(self.choice),) if self.choice else (),
        )

    def open(self, path: Path) -> "Opened":
        from daq.logs.opening import open_any

        with progress(f"Reading {path.name}") as advance:
            opened = open_any(path, self.options(), advance)
        for line in opened.account:
            say(line)
        return opened


def reads_logs(command: Callable[..., None]) -> Callable[..., None]:
    """Spreads a command's `reading` parameter out into the options of Reading."""
    shared = inspect.signature(Reading).parameters
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]

    @functools.wraps(command)
    def spread(**given: Any) -> None:
        command(reading=Reading(**{name: given.pop(name) for name in shared}), **given)

    parameters = [*own, *shared.values()]
    spread.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    spread.__annotations__ = {p.name: p.annotation for p in parameters}
    return spread


def report_result(
    found: "Result", as_json: bool, said: Sequence[str] = (), units: System = System.SI
) -> None:
    for warning in (found.damage, *found.warnings):
        if warning and warning not in said:
            say(units.words(warning))
    show(to_json(found), as_json, lambda _: plain_text.result(found, units))


@app.command()
@reads_logs
def analyze(file: File, reading: Reading, units: Units = System.SI, as_json: AsJson = False) -> None:
    """The result of a recording, or of another system's log."""
    opened = reading.open(file)
    with progress("Analysing") as advance:
        evaluation = opened.evaluation(advance)
    report_result(evaluation.conclusion(), as_json, opened.account, units)


@app.command("import")
@reads_logs
def import_log(
    file: File,
    out: Annotated[Path, typer.Option(help="The recording to write.")],
    reading: Reading,
    as_json: AsJson = False,
) -> None:
    """Turn another system's log into a recording."""
    from daq.analysis.evaluation import evaluate_recording
    from daq.recording.writer import save

    opened = reading.open(file)
    save(out, opened.setup, opened.entries())
    say(f"Wrote {out}")
    report_result(
        replace(evaluate_recording(out).conclusion(), damage=opened.damage), as_json, opened.account
    )


@app.command()
@reads_logs
def export(
    file: File,
    out: Annotated[Path, typer.Option(help="Ends in .csv, .xlsx or .parquet.")],
    reading: Reading,
    thin: Annotated[
        str | None, typer.Option(help='About this rate, such as "5 Hz", keeping the peaks.')
    ] = None,
    units: Units = System.SI,
    as_json: AsJson = False,
) -> None:
    """Every sample as a table."""
    from daq.results.arrays import tables
    from daq.results.export import export

    if out.resolve() == file.resolve():
        raise InputError(f"{out}: is the file that is being read. Choose another --out.")
    opened = reading.open(file)
    evaluation = opened.evaluation()
    rows = export(
        tables(evaluation.analyzer, opened.entries()), out, positive("--thin", thin, "frequency"), units
    )
    if evaluation.damage:
        say(evaluation.damage)
    found = {"file": str(out), "rows": rows, "samples": evaluation.analyzer.samples}
    show(found, as_json, lambda _: f"Wrote {rows} of {evaluation.analyzer.samples} rows to {out}")


def recordings(files: list[Path]) -> list[Path]:
    from daq.laboratory.names import files_in

    paths = [path for file in files for path in (files_in(file, ".mcap") if file.is_dir() else [file])]
    if not paths:
        raise InputError(f"{files[0]}: holds no recordings (*.mcap).")
    return list({path.resolve(): path for path in paths}.values())


@app.command()
def send(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Recordings, or a folder of them.")],
    mqtt: MqttUrl = None,
    influx: InfluxUrl = None,
    station: StationName = None,
) -> None:
    """Send old recordings to InfluxDB or a broker."""
    from daq import operating_system
    from daq.outputs.network_outputs import NetworkOutputs
    from daq.recording.reader import Reader

    async def deliver(path: Path) -> list[str]:
        with Reader(path) as reader:
            network = NetworkOutputs.of(
                reader.setup.rig, station or reader.setup.origin.get("station"), mqtt, influx, from_file=False
            )
        network.accept(reader.setup)
        network.follow(path)
        network.start(None)
        return await network.close(patient=True)

    if not (mqtt or influx):
        raise InputError("Say where to send them, with --influx or --mqtt.")
    for path in recordings(files):
        if behind := operating_system.run(deliver(path)):
            say(f"{path}: not sent to {', '.join(behind)}")
            raise typer.Exit(1)
        say(f"Sent {path}")
