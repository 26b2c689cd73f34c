"""Commands that lead to a signed result: amend, series and report."""

import shutil
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from daq.cli import plain_text
from daq.cli.analyse import recordings, report_result
from daq.cli.app import AsJson, Units, app, printable, say, show
from daq.errors import InputError
from daq.files.unit_systems import System
from daq.json_values import finite, to_json

Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Recordings, or a folder of them.")]
Within = Annotated[str, typer.Option(help="The wanted precision of the mean.")]


@app.command()
def amend(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording.")],
    microscope: Annotated[
        str | None, typer.Option(help="The right microscope reading, or a first one.")
    ] = None,
    read_at: Annotated[
        str | None, typer.Option(help='When it was read, as in "312 s", if not in the hold.')
    ] = None,
    gauge: Annotated[str, typer.Option(help="The gauge that the reading belongs to.")] = "crack1",
    strength: Annotated[str | None, typer.Option(help="The cylinder strength of the day.")] = None,
    exclude: Annotated[
        str | None, typer.Option(metavar="REASON", help='Leave the beam out of its series; "" takes it back.')
    ] = None,
    invert: Annotated[
        str | None,
        typer.Option(metavar="ROLE", help="A crack gauge that was wired backwards; again to undo."),
    ] = None,
    use: Annotated[
        str | None, typer.Option(metavar="ROLE", help="Accept the beam, with this gauge's k_b.")
    ] = None,
    failure_mode: Annotated[str | None, typer.Option(help="As seen, such as shear.")] = None,
    crack_width: Annotated[
        list[str] | None, typer.Option(help="A crack read by hand; repeat it for each.")
    ] = None,
    specimen: Annotated[str | None, typer.Option(metavar="FILE", help="The right specimen.")] = None,
    first_crack: Annotated[
        str | None,
        typer.Option(help='A time or a load, as in "27 kN"; none; or auto for the analysis\'s own.'),
    ] = None,
    failure: Annotated[str | None, typer.Option(help='A time, as in "812 s"; none; or auto.')] = None,
    ignore: Annotated[
        list[str] | None,
        typer.Option(help='Set readings aside, as in "load 12 s to 13.5 s"; repeat it for each.'),
    ] = None,
    restore: Annotated[
        list[str] | None, typer.Option(help="Take back the ignored stretches that this one touches.")
    ] = None,
    by: Annotated[str, typer.Option(metavar="NAME", help="Who makes the change.")] = "",
    why: Annotated[str, typer.Option(metavar="TEXT", help="The reason for it.")] = "",
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only show the effect on k_b.")] = False,
    units: Units = System.SI,
    as_json: AsJson = False,
) -> None:
    """Add a correction to a recording, which keeps the original too."""
    from pydantic import ValidationError

    from daq.analysis.evaluation import evaluate_recording
    from daq.files.document import explain
    from daq.files.specimen import Specimen
    from daq.results.amend import Amendment, amend

    given = {
        "microscope": microscope,
        "gauge": gauge,
        "read_at": read_at,
        "strength": strength,
        "excluded": exclude,
        "failure_mode": failure_mode,
        "invert": invert,
        "use": use,
        "specimen": Specimen.load(specimen).source if specimen else None,
        "first_crack": first_crack,
        "failure": failure,
        "ignore": ignore or [],
        "restore": restore or [],
        "by": by,
        "why": why,
    }
    try:
        change = Amendment.model_validate(given | {"crack_widths": crack_width or []})
    except ValidationError as error:
        raise explain(error, "amend") from None
    effect = amend(file, change, dry_run)
    for doubt in effect.doubts:
        say(f"Warning: {units.words(doubt)}")
    if dry_run:
        show(asdict(effect), as_json, lambda _: f"{units.words(effect.in_full)} Nothing was written.")
        return
    report_result(evaluate_recording(file).conclusion(), as_json, effect.doubts, units)
    if as_json:
        say(units.words(effect.in_full))
    else:
        print(printable(f"{units.words(effect.record)} {units.words(effect.in_full)}"))


def real_tests(files: list[Path]) -> list[Path]:
    """Of a folder, without the drills and what is set aside. A file that is named is always taken."""
    from daq.laboratory.past_tests import why_apart

    paths = recordings(files)
    apart = {path: why for path in paths if path not in files and (why := why_apart(path))}
    if len(apart) == len(paths):
        return paths
    for path, why in apart.items():
        say(f"Left out: {path.name}, {why}.")
    return [path for path in paths if path not in apart]


def _share(within: str) -> float:
    from daq.analysis.series import share

    try:
        return share(within)
    except InputError as error:
        raise InputError(f"--within: {error}") from None


@app.command()
def series(files: Files, within: Within = "10 %", units: Units = System.SI, as_json: AsJson = False) -> None:
    """The mean k_b of several beams, its interval, and how many more it needs."""
    from daq.analysis.evaluation import evaluate_recording
    from daq.analysis.series import refuse_mixing, series

    wanted, paths = _share(within), real_tests(files)
    results = [evaluate_recording(path).conclusion() for path in paths]
    refuse_mixing(results, [path.name for path in paths])
    found, names, simulated = series(results, wanted), list(map(str, paths)), results[0].simulated
    beams = [{"file": name} | to_json(beam) for name, beam in zip(names, found.beams, strict=True)]
    show(
        to_json(found) | {"beams": beams, "simulated": simulated},
        as_json,
        lambda _: plain_text.series(found, names, simulated),
    )


@app.command()
def report(
    files: Files,
    out: Annotated[Path, typer.Option(help="Ends in .pdf, .html or .xlsx.")],
    lab: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The laboratory's name, address, logo and signatories."),
    ] = None,
    customer: Annotated[
        str, typer.Option(help="The name and a contact. By default the specimens' client.")
    ] = "",
    number: Annotated[str, typer.Option(help="The report's number. By default the year's next.")] = "",
    by: Annotated[str, typer.Option(metavar="NAME", help="The signatory who authorises it.")] = "",
    sampling: Annotated[str, typer.Option(help="How the bars or beams were chosen, if that matters.")] = "",
    issue: Annotated[
        bool, typer.Option("--issue", help="Issue it, and keep it in reports/ beside the laboratory file.")
    ] = False,
    why: Annotated[str, typer.Option(metavar="TEXT", help="Why it replaces the report of that number.")] = "",
    within: Within = "10 %",
    units: Units = System.SI,
    as_json: AsJson = False,
) -> None:
    """The report of one beam, or of a series."""
    from daq.analysis.series import summary
    from daq.files.laboratory import Laboratory
    from daq.laboratory import issuing
    from daq.laboratory.register import Register
    from daq.report import build
    from daq.report.front import Cover
    from daq.results.export import output_file

    build.check_name(out)
    if lab and not lab.is_file():
        raise InputError(f"--lab: {lab}: no such file. `kbdaq init DIR` writes an example.")
    cover = Cover(
        Laboratory.load(lab) if lab else None, customer, number, authorised_by=by, sampling=sampling
    )
    wanted, paths = _share(within), real_tests(files)
    if not issue:
        found = build.write(build.beams_of(paths), out, cover, units, wanted)
        show({"file": str(out), "series": finite(found)}, as_json, lambda _: f"Wrote {out}")
        return
    if cover.lab is None or out.suffix.lower() != ".pdf":
        raise InputError("--issue: needs --lab, and an --out that ends in .pdf.")
    register = Register(cover.lab.home)
    with output_file(out) as scratch:
        scratch.touch()  # or the report could be issued, and then not be handed over
        entry, beams = issuing.issue(register, paths, cover, units, why, wanted)
        shutil.copyfile(register.as_issued(entry["file"]), scratch)
    found = {beams[0].result.series or "": summary([beam.result for beam in beams])}
    issued = (
        f"Issued report {entry['number']}, revision {entry['revision']}, as {register.path / entry['file']}"
    )
    show(
        {"file": str(out), "series": finite(found), "issued": entry},
        as_json,
        lambda _: f"{issued}\nWrote {out}",
    )
