"""The command that measures cracks in pictures: cracks."""

from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING, Annotated, Any

import typer

from daq.cli import plain_text
from daq.cli.analyse import Reading, reads_logs
from daq.cli.app import AsJson, app, option, positive, say, show
from daq.cli.progress import progress
from daq.errors import InputError
from daq.json_values import to_json

if TYPE_CHECKING:
    from daq.analysis.types.result import Result
    from daq.vision.gauge import Measurement
    from daq.vision.geometry import Geometry
    from daq.vision.sequence import Shot

LOST = 0.5  # mm: a crack that was last this wide has not closed
CLOSED = 0.015  # mm: a crack that is narrower than this is not listed
HIGHEST_BARS = 300  # mm
POOR = 0.01  # mm of noise, beyond which widths are not within 0.02 mm


@app.command()
@reads_logs
def cracks(
    pictures: Annotated[
        Path,
        typer.Argument(metavar="PICTURES", help="A folder or a video. It begins with the unloaded beam."),
    ],
    reading: Reading,
    edge: Annotated[
        float | None, typer.Option(help="The pixel row of the tension face in the first picture.")
    ] = None,
    scale: Annotated[str | None, typer.Option(help='The size of a pixel, such as "0.25 mm/px".')] = None,
    calibration: Annotated[Path | None, typer.Option(help="A camera's calibration, for --scale.")] = None,
    bars: Annotated[
        str | None, typer.Option(help='From the tension face to the bars\' centre, such as "48 mm".')
    ] = None,
    interval: Annotated[
        str | None, typer.Option(help='The time between pictures, such as "1 s", if their own is wrong.')
    ] = None,
    test: Annotated[
        Path | None, typer.Option(help="The test's recording or log, for each crack's k_b.")
    ] = None,
    midspan: Annotated[float | None, typer.Option(help="With --test: midspan's pixel column.")] = None,
    first_at: Annotated[
        str | None, typer.Option(help='With --test: its time at the first picture, such as "12 s".')
    ] = None,
    delay: Annotated[
        str | None, typer.Option(help='With --test: by how much its pictures are dated late, such as "2 s".')
    ] = None,
    out: Annotated[Path | None, typer.Option(help="With --test: a new recording, with the cracks.")] = None,
    as_json: AsJson = False,
) -> None:
    """Find the cracks in pictures of a beam, and measure their widths."""
    if find_spec("cv2") is None:
        raise InputError(
            'pictures need OpenCV. Run "python start.py", which installs it, or: pip install "kbdaq[camera]"'
        )
    from daq.cli.cracks_of_test import Joining
    from daq.vision.doubts import doubts, refuse_the_target
    from daq.vision.gauge import CrackGauge, Measurement
    from daq.vision.sequence import sequence

    if test is None and (reading != Reading() or (midspan, first_at, delay, out) != (None,) * 4):
        raise InputError(
            "--midspan, --first-at, --delay, --out and the options of a log need --test, with its file."
        )
    if out and out.exists():
        raise InputError(
            f"{out}: exists already, and a recording is never overwritten. Choose another --out."
        )
    start = None if first_at is None else option("--first-at", first_at, "time")
    late = 0.0 if delay is None else option("--delay", delay, "time")
    joining = test and Joining(reading.open(test), start, midspan, late)
    view = joining.view if joining else None
    geometry = view.geometry if view and not (scale or calibration) else _geometry(scale, calibration)
    bar_height = positive("--bars", bars, "length") or (joining.bar_height if joining else None)
    if bars and bar_height and bar_height > HIGHEST_BARS:
        raise InputError(f"--bars: tension bars lie within {HIGHEST_BARS} mm of the face. Check the unit.")
    if (edge := view.edge if view and edge is None else edge) is None:
        raise InputError("--edge: give the pixel row of the tension face in the first picture.")
    gauge, frames, noises, warnings = None, [], [], []
    with progress("Measuring") as advance:
        for shot in sequence(pictures, positive("--interval", interval, "time"), advance):
            if joining and not joining.wants(shot):
                continue
            if gauge is None:
                try:
                    if shot.picture is None:
                        raise InputError(
                            f"{shot.fault.rstrip('.')}. The first picture must show the unloaded beam."
                        )
                    refuse_the_target(shot.picture)
                    gauge = CrackGauge(shot.picture, geometry, edge, bar_height)
                except InputError as error:
                    raise InputError(f"{shot.name}: {error}") from None
                warnings = list(doubts(shot.picture, geometry, edge))
                if joining:
                    joining.begin(shot, gauge, geometry, edge)
            unread = Measurement((), f"the file {shot.fault}", 0.0)
            measured = unread if shot.picture is None else gauge.measure(shot.picture)
            noises += [] if measured.withheld else [measured.noise]
            frames.append(_frame(shot, measured) | (joining.add(shot, measured) if joining else {}))
    if gauge is None:
        raise InputError(f"{pictures}: lacks the picture of the unloaded beam that {test} names.")
    if (noise := median(noises[1:] or [0.0])) > POOR:
        warnings.append(
            f"This surface is too poor for widths within 0.02 mm: they scatter by {noise:.3f} mm. "
            "Spray it with speckle, or bring the camera nearer."
        )
    warnings += _odd(frames)
    found = {"span_mm": [round(x, 1) for x in gauge.span], "frames": frames, "warnings": warnings}
    if result := joining.result(out) if joining else None:
        found["result"] = to_json(result)
        warnings += result.warnings
    for warning in warnings:
        say(warning)
    show(found, as_json, lambda _: _in_words(found, result))


def _odd(frames: list[dict[str, Any]]) -> Iterator[str]:
    if len(frames) > 2 and frames[1]["withheld"] and frames[2]["withheld"]:
        yield f"The pictures after {frames[0]['file']} differ from it. It must show the unloaded beam alone."
    if len(frames) > 1 and frames[-1]["time_s"] < 0.01 * len(frames) and "test_time_s" not in frames[0]:
        yield 'The pictures all have about the same time. Give --interval, such as "1 s".'
    widths = [{c["id"]: c["width_mm"] for c in frame["cracks"]} for frame in frames if not frame["withheld"]]
    for number, width in {n: width for each in widths for n, width in each.items()}.items():
        if width > LOST and number not in widths[-1]:
            yield f"Crack {number} was lost at {width:.2f} mm. It is hidden, or too wide to follow."


def _geometry(scale: str | None, calibration: Path | None) -> "Geometry":
    from daq.files.camera import CalibrationFile, pixel_size
    from daq.vision.geometry import Geometry

    if (scale is None) == (calibration is None):
        raise InputError('give either --scale, such as "0.25 mm/px", or --calibration with its file.')
    if calibration:
        if not calibration.is_file():
            raise InputError(f"--calibration: there is no file {calibration}.")
        return Geometry.of(None, CalibrationFile.load(calibration))
    try:
        return Geometry.of(pixel_size(scale), None)
    except InputError as error:
        raise InputError(f"--scale: {error}") from None


def _frame(shot: "Shot", measured: "Measurement") -> dict[str, Any]:
    return {
        "file": shot.name,
        "time_s": round(shot.time, 3),
        "withheld": measured.withheld is not None,
        "reason": measured.withheld,
        "cracks": [
            {
                "id": crack.id,
                "x_mm": round(crack.x, 1),
                "width_mm": round(crack.width, 4),
                "width_at_bars_mm": None if crack.at_bars is None else round(crack.at_bars, 4),
                "uncertainty_mm": round(crack.uncertainty, 4),
            }
            for crack in measured.cracks
            if crack.width >= CLOSED
        ],
    }


def _in_words(found: dict[str, Any], result: "Result | None") -> str:
    frames = [frame | {"time_s": frame.get("test_time_s", frame["time_s"])} for frame in found["frames"]]
    longest = max(len(frame["file"]) for frame in frames)
    lines, widest = [], dict[int, dict[str, Any]]()
    for frame in frames:
        widths = "   ".join(f"{crack['id']}: {crack['width_mm']:.3f} mm" for crack in frame["cracks"])
        said = f"withheld: {frame['reason']}" if frame["withheld"] else widths or "no crack"
        lines.append(f"{frame['file']:{longest}} {frame['time_s']:8.1f} s   {said}")
        for crack in frame["cracks"]:
            if crack["width_mm"] > widest.get(crack["id"], {"width_mm": 0})["width_mm"]:
                widest[crack["id"]] = crack | {"time_s": frame["time_s"]}
    lines.append("")
    for number, crack in sorted(widest.items()):
        at_bars = crack["width_at_bars_mm"]
        lines.append(
            f"Crack {number}, at x = {crack['x_mm']:.0f} mm, was widest at {crack['time_s']:.1f} s: "
            f"{crack['width_mm']:.3f} ± {crack['uncertainty_mm']:.3f} mm at the tension face"
            + ("." if at_bars is None else f", {at_bars:.3f} mm at the bars.")
        )
    withheld = sum(frame["withheld"] for frame in frames)
    left, right = found["span_mm"]
    lines.append(
        f"Pictures: {len(frames)}, of which {withheld} withheld. "
        f"Cracks were looked for from x = {left:.0f} to {right:.0f} mm."
    )
    return "\n".join(lines + (["", plain_text.result(result)] if result else []))
