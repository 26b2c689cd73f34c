"""The beam to scale, as SVG: from the side with its supports, loads, notch and gauges, and in section."""

import html
import math

from daq.files.method import Method
from daq.files.specimen import Specimen
from daq.files.unit_systems import System
from daq.messages import Message, mm

WIDTH, SIDE, ACROSS, TALLEST = 760, 520, 120, 140  # px: all of it, the beam's length, its section, its height
LEFT, TOP = 24, 46
INK, CONCRETE, BAR, GAUGE = "#15202b", "#e4e1da", "#00694d", "#c4500a"
OVERHANG = 0.06  # of the span. It is not among the data, so the ends are drawn broken


def _shape(tag: str, **attributes: float | str) -> str:
    given = (
        f'{k.replace("_", "-")}="{v if isinstance(v, str) else round(v, 2)}"' for k, v in attributes.items()
    )
    return f"<{tag} {' '.join(given)}/>"


def _path(*points: tuple[float, float], stroke: str = INK, **more: float | str) -> str:
    return _shape(
        "path",
        d="M" + "L".join(f"{x:.2f} {y:.2f}" for x, y in points),
        stroke=stroke,
        **{"fill": "none"} | more,
    )


def _label(x: float, y: float, text: str, anchor: str = "middle", colour: str = INK) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" fill="{colour}">{html.escape(text)}</text>'


def _measure(left: float, right: float, y: float, text: str) -> list[str]:
    ticks = [_path((x, y - 4), (x, y + 4), stroke_width=0.7) for x in (left, right)]
    return [_path((left, y), (right, y), stroke_width=0.7), *ticks, _label((left + right) / 2, y + 14, text)]


def _layers(specimen: Specimen) -> list[tuple[float, int]]:
    """Each one's depth, and its bars. They lie evenly about the stated centroid."""
    bars = specimen.bars
    count = min(bars.layers or 1, bars.count)
    lowest = specimen.section.height - specimen.edge if bars.cover and count > 1 else specimen.depth
    gap = (2 * (lowest - specimen.depth) / (count - 1) if count > 1 else 0.0) or 2 * bars.diameter
    across = math.ceil(bars.count / count)
    return [
        (specimen.depth + gap * ((count - 1) / 2 - layer), min(across, bars.count - layer * across))
        for layer in range(count)
    ]


def _gauges(method: Method, middle: float, room: float, bar: float, bottom: float, reach: float) -> list[str]:
    """The cracks of a beam without a notch form where they will, so their places are only a sketch."""
    names = sorted({"crack1", *method.gauge, *method.mounted_later})
    places: dict[tuple[int, bool], list[str]] = {}
    for name in names:
        given = method.gauge.get(name)
        places.setdefault(
            (given.crack if given else 1, bool(given and given.position == "tension face")), []
        ).append(name[5:])
    shapes = []
    for crack, on_face in places:
        x, y = (
            middle + room * (0, 1, -1)[(crack - 1) % 3] * (1 + (crack - 1) // 3),
            bottom + 4 if on_face else bar,
        )
        shapes.append(_shape("rect", x=x - reach, y=y - 2.5, width=2 * reach, height=5, rx=2, fill=GAUGE))
    numbers = ", ".join(name[5:] for name in names)
    return [
        *shapes,
        _label(middle, bottom + 20, f"LVDT {numbers}" + (" and notch" if method.notch else ""), colour=GAUGE),
    ]


def _side(specimen: Specimen, method: Method | None, units: System) -> tuple[list[str], float]:
    span, height, shear = specimen.loading.span, specimen.section.height, specimen.loading.shear_span
    scale = min(SIDE / (span * (1 + 2 * OVERHANG)), TALLEST / height)
    middle, bottom, half = LEFT + SIDE / 2, TOP + height * scale, span * scale / 2
    ends = (middle - half * (1 + 2 * OVERHANG), middle + half * (1 + 2 * OVERHANG))
    shapes = [_shape("rect", x=ends[0], y=TOP, width=ends[1] - ends[0], height=height * scale, fill=CONCRETE)]
    shapes += [_path((ends[0], y), (ends[1], y)) for y in (TOP, bottom)]
    shapes += [_path((x, TOP), (x, bottom), stroke_dasharray="4 3", stroke_width=0.7) for x in ends]
    for depth, _ in _layers(specimen):
        y = TOP + depth * scale
        shapes.append(
            _path((ends[0], y), (ends[1], y), stroke=BAR, stroke_width=max(1, specimen.bars.diameter * scale))
        )
    shapes += [
        _path((x, bottom), (x + 8, bottom + 13), (x - 8, bottom + 13), fill=INK)
        for x in (middle - half, middle + half)
    ]
    apart = half - (shear or span / 2) * scale
    for x in {middle - apart, middle + apart}:
        shapes += [
            _path((x, TOP - 28), (x, TOP - 6), stroke_width=2),
            _path((x, TOP), (x + 5, TOP - 10), (x - 5, TOP - 10), fill=INK),
        ]
        shapes.append(_label(x, TOP - 32, "P/2" if apart else "P"))
    if shear and apart:
        shapes += _measure(middle - half, middle - apart, TOP - 22, units.words(Message("{:.5g}", mm(shear))))
    if method and method.notch:
        size = method.notch * scale
        shapes.append(
            _shape(
                "rect",
                x=middle - size / 2,
                y=bottom - size,
                width=size,
                height=size,
                fill="white",
                stroke=INK,
            )
        )
    if method:
        shapes += _gauges(
            method, middle, max(0.6 * apart, 30), TOP + specimen.depth * scale, bottom, max(8, 40 * scale)
        )
    return [
        *shapes,
        *_measure(middle - half, middle + half, bottom + 32, units.words(Message("span {:.5g}", mm(span)))),
    ], bottom + 52


def _section(specimen: Specimen, units: System) -> tuple[list[str], float]:
    width, height, bars = specimen.section.width, specimen.section.height, specimen.bars
    scale, top = min(ACROSS / width, TALLEST / height), TOP - 26
    middle = LEFT + SIDE + 24 + ACROSS / 2
    left, right, bottom = middle - width * scale / 2, middle + width * scale / 2, top + height * scale
    shapes = [
        _shape("rect", x=left, y=top, width=right - left, height=bottom - top, fill=CONCRETE, stroke=INK)
    ]
    if (
        bars.stirrup_diameter
        and bars.cover
        and 2 * (inset := (bars.cover + bars.stirrup_diameter / 2) * scale) < right - left
    ):
        box = {
            "x": left + inset,
            "y": top + inset,
            "width": right - left - 2 * inset,
            "height": bottom - top - 2 * inset,
        }
        shapes.append(
            _shape(
                "rect", **box, rx=4, fill="none", stroke="#8a949e", stroke_width=bars.stirrup_diameter * scale
            )
        )
    for depth, count in _layers(specimen):
        for place in range(count):
            x = middle + (place - (count - 1) / 2) * specimen.spacing * scale
            shapes.append(
                _shape("circle", cx=x, cy=top + depth * scale, r=bars.diameter * scale / 2, fill=BAR)
            )
    shapes += _measure(left, right, bottom + 10, units.words(Message("{:.4g}", mm(width))))
    shapes.append(
        _label(right + 5, top + 0.3 * (bottom - top), units.words(Message("h {:.4g}", mm(height))), "start")
    )
    shapes.append(
        _label(
            right + 5,
            top + specimen.depth * scale + 4,
            units.words(Message("d {:.4g}", mm(specimen.depth))),
            "start",
            BAR,
        )
    )
    size = bars.size or units.words(Message("{:.3g}", mm(bars.diameter)))
    return [*shapes, _label(middle, bottom + 40, f"{bars.count} × {size}", colour=BAR)], bottom + 46


def drawing(specimen: Specimen, method: Method | None, units: System) -> str:
    (side, one), (section, other) = _side(specimen, method, units), _section(specimen, units)
    height = math.ceil(max(one, other))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH + 24} {height}" width="{WIDTH + 24}" '
        f'height="{height}" font-family="DejaVu Sans, sans-serif" font-size="12">'
        f"{_shape('rect', width=WIDTH + 24, height=height, fill='white')}{''.join(side + section)}</svg>"
    )
