"""Commands that calibrate a camera without the Rig page."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from daq.cli.app import AsJson, Units, app, option, show
from daq.errors import InputError, suggest
from daq.files.unit_systems import System


def _need_opencv() -> None:
    if not find_spec("cv2"):
        raise InputError("The camera needs OpenCV. Install it with: python start.py install camera")


def _write(out: Path, suffix: str, data: bytes) -> None:
    from daq.results.export import output_file

    if out.suffix.lower() != suffix:
        raise InputError(f"--out: give a name that ends in {suffix}.")
    with output_file(out) as scratch:
        scratch.write_bytes(data)


@app.command("camera-target")
def camera_target(
    out: Annotated[Path, typer.Option(help="The PDF to write.")],
    paper: Annotated[str, typer.Option(help="a4 or letter.")] = "a4",
    as_json: AsJson = False,
) -> None:
    """Write the camera's target, to print at 100 %."""
    _need_opencv()
    from daq.vision.target import PAPERS, target_pdf

    if paper.lower() not in PAPERS:
        raise InputError(f'--paper: "{paper}" is not known. {suggest(paper, PAPERS)}')
    _write(out, ".pdf", target_pdf(paper.lower()))
    show({"file": str(out)}, as_json, lambda _: f"Wrote {out}. Print it at 100 %, and measure its bar.")


def _files(given: list[Path]) -> list[Path]:
    from daq.vision.pictures import SUFFIXES
    from daq.vision.strays import strays, why_unread

    files = []
    for path in given:
        inside = sorted(path.glob("[!.]*")) if path.is_dir() else []
        pictures = [one for one in inside if one.suffix.lower() in SUFFIXES]
        if inside and not pictures and (unread := strays(path)):
            raise InputError(f"{path}: {why_unread(min(unread))}")
        if not (pictures or path.is_file()):
            raise InputError(f"{path}: is neither a picture nor a folder with pictures. Check the name.")
        files += pictures or [path]
    return files


@app.command("camera-calibrate")
def camera_calibrate(
    pictures: Annotated[
        list[Path], typer.Argument(metavar="PICTURES", help="Pictures of the target, or a folder of them.")
    ],
    out: Annotated[Path, typer.Option(help="The TOML file to write.")],
    on_beam: Annotated[
        Path | None, typer.Option(help="The picture with the target flat on the beam. By default the first.")
    ] = None,
    bar: Annotated[str, typer.Option(help="The printed bar's length, as measured.")] = "254 mm",
    thickness: Annotated[str, typer.Option(help="Of the target with its plate.")] = "0 mm",
    units: Units = System.SI,
    as_json: AsJson = False,
) -> None:
    """Find a camera's scale and lens, for `cracks --calibration`."""
    _need_opencv()
    from daq.files import text
    from daq.files.camera import calibration_text, is_calibration
    from daq.files.pictures import BadSize
    from daq.vision.calibrating import NOT_SEEN, calibrate
    from daq.vision.pictures import decode
    from daq.vision.target import Sighting, sight

    def sighted(path: Path) -> Sighting | None:
        try:
            picture = decode(text.read_bytes(path, 10**9))
        except BadSize as error:
            raise InputError(f"{path}: {error}") from None
        if picture is None:
            raise InputError(f"{path}: is not a whole picture. Take it out, or copy it again.")
        return sight(picture, path.name)

    lengths = option("--bar", bar, "length"), option("--thickness", thickness, "length")
    if out.is_file() and not is_calibration(out):
        raise InputError(f"{out}: exists, and is not a camera's calibration. Choose another --out.")
    files = _files(pictures)
    first = next(
        (path for path in files if path == on_beam or Path(path.name) == on_beam), on_beam or files[0]
    )
    if (flat := sighted(first)) is None:
        raise InputError(f"{first}: {NOT_SEEN}")
    others = [(path, sighted(path)) for path in files if path != first]
    found = calibrate(flat, [seen for _, seen in others if seen], *lengths)
    _write(out, ".toml", calibration_text(found.optics).encode())
    notes = [f'"{path.name}" was left out: it shows no target.' for path, seen in others if not seen]
    notes += found.notes
    lines = [f'The beam\'s side is from "{first.name}".', found.summary, *notes]
    result = {
        "file": str(out),
        "on_beam": first.name,
        "pictures": found.pictures,
        "scale_mm_per_px": found.scale,
        "scale_uncertainty_percent": 100 * found.uncertainty,
        "error_px": found.optics.error,
        "notes": notes,
    }
    show(result, as_json, lambda _: "\n".join([*map(units.words, lines), f"Wrote {out}"]))
