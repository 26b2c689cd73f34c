"""The report's section on the camera: the crack pattern in its key pictures, and each crack's k_b."""

import io

from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from daq.analysis.evaluation import Evaluation
from daq.analysis.types.camera import Pattern
from daq.analysis.types.flag import Flag
from daq.analysis.types.result import Result
from daq.events.camera import Occasion, PictureMeasured
from daq.files.pictures import UNREADABLE, open_picture
from daq.files.unit_systems import System
from daq.messages import Message, kN, mm
from daq.report.document import Cell, Document, Number, Picture
from daq.results.narration import place_in_words

WIDTH, TALLEST = 7.6, 3.2  # in
MARK = "#ffd75e"


def marked(jpeg: bytes, measured: PictureMeasured, units: System) -> Picture | None:
    try:
        with open_picture(io.BytesIO(jpeg)) as opened:
            image = opened.convert("RGB")
    except UNREADABLE:
        return None
    figure = Figure(figsize=(WIDTH, min(WIDTH * image.height / image.width, TALLEST)))
    axes = figure.add_axes((0, 0, 1, 1))
    axes.imshow(image, extent=(0, 1, 1, 0), aspect=image.height / image.width)
    drawn = sorted((crack for crack in measured.cracks if crack.path), key=lambda crack: crack.offset)
    for place, crack in enumerate(drawn):
        xs, ys = zip(*crack.path, strict=True)
        axes.plot(xs, ys, color=MARK, linewidth=1.2, path_effects=[withStroke(linewidth=2.6, foreground="k")])
        x, y = max(crack.path, key=lambda point: point[1])
        axes.annotate(
            units.words(Message("{}: {:.2f}", crack.number, mm(crack.width))),
            (min(max(x, 0.06), 0.94), min(y, 0.85)),
            (0, -10 + 14 * (place % 2) * (len(drawn) > 5)),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=8,
            bbox={"facecolor": MARK, "linewidth": 0, "pad": 1.5},
        )
    axes.set(xlim=(0, 1), ylim=(1, 0))
    axes.set_axis_off()
    data = io.BytesIO()
    figure.savefig(data, format="png", dpi=180)
    return Picture(data.getvalue())


def in_words(pattern: Pattern) -> str:
    count = len(pattern.widths_mm)
    if pattern.widest_mm is None:
        return "no crack in view"
    if pattern.spacing_mm is None or pattern.characteristic_width_mm is None:
        return Message("one crack in view, of {:.2f}", mm(pattern.widest_mm))
    return Message(
        "{} cracks in view, {:.0f} apart; the widest {:.2f}; characteristic width {:.2f} (mean + 1.28 SD)",
        count,
        mm(pattern.spacing_mm),
        mm(pattern.widest_mm),
        mm(pattern.characteristic_width_mm),
    )


def _under(pattern: Pattern) -> str:
    return "" if pattern.load_kN is None else Message(", under {:.1f}", kN(pattern.load_kN))


def section(doc: Document, evaluation: Evaluation, result: Result) -> None:
    camera, log, beam = result.camera, evaluation.analyzer.camera, evaluation.analyzer.section
    if not (camera and beam):
        return
    doc.add("heading", "Cracks, by the camera")
    span = camera.span_mm
    seen = Message(", from {} to {}", place_in_words(span[0]), place_in_words(span[1])) if span else ""
    doc.add(
        "text",
        Message(
            "The camera took {} pictures{}, of which {} were withheld. Widths are at the tension face. "
            "Each crack's k_b rests on the moment at its own place.",
            camera.pictures,
            seen,
            camera.withheld,
        ),
    )
    rows: list[list[Cell]] = []
    for crack in camera.cracks:
        kb = result.kb_by_gauge[crack.gauge]
        flags = [flag.label for flag in (kb.flags if kb else ()) if flag is not Flag.FROM_CAMERA]
        rows.append(
            [
                crack.gauge,
                place_in_words(crack.from_midspan_mm),
                Number(crack.first_seen_kN, 1),
                Number(kb.load_kN if kb else None, 1),
                Number(kb.moment_kNm if kb else None),
                Number(crack.kb),
                Number(crack.expanded),
                ", ".join(flags) if kb else "not reached",
            ]
        )
    doc.table(
        ["Crack", "Place", ("First seen", "kN"), ("Load", "kN"), ("M", "kN·m"), "k_b", "±", "Remarks"], rows
    )
    if check := camera.against_lvdt:
        doc.add(
            "text",
            Message(
                "On the crack at midspan, over {} pictures, the camera less LVDT 1 is {:+.3f} on "
                "average, with a root mean square of {:.3f}.",
                check.pictures,
                mm(check.mean_mm),
                mm(check.rms_mm),
            ),
        )
    if late := camera.late_s:
        doc.add(
            "text", f"By the first crack, the pictures are dated late by {late[0]:.1f} to {late[1]:.1f} s."
        )
    if camera.pattern and result.kb and result.kb.time_s is not None:
        doc.add(
            "text",
            Message("In the picture nearest to k_b{}: {}.", _under(camera.pattern), in_words(camera.pattern)),
        )
    titles = {
        Occasion.FIRST_CRACK: "At the first crack",
        Occasion.TARGET: Message("As the widest crack reaches {}", mm(beam.target_width)),
        Occasion.END: "At the end",
    }
    for occasion, title in titles.items():
        key, measured = log.keys.get(occasion, (None, None))
        if key and measured and (picture := marked(key.jpeg, measured, doc.units)):
            pattern = camera.key_pictures[occasion]
            doc.figure(picture, Message("{}{}: {}.", title, _under(pattern), in_words(pattern)))
