"""A picture as SVG that can stand within a web page, beside others, in light and in dark."""

import colorsys
import io
import re
from collections.abc import Iterable
from xml.etree import ElementTree

from tailfast._results.render.page import Drawing
from tailfast.plot.fonts import ignoring_missing_glyphs
from tailfast.plot.picture import Picture

_WIDE, _NARROW = 7.6, 3.6  # Inches. Text keeps its size on a phone, where scaling would halve it.
_STYLE = {
    "font.size": 9,
    "legend.fontsize": 9,
    "svg.fonttype": "none",  # Text stays text, in the reader's own fonts.
    "axes.edgecolor": "0.6",
    "xtick.color": "0.6",
    "ytick.color": "0.6",
    "xtick.labelcolor": "0.15",
    "ytick.labelcolor": "0.15",
}
_PAINT = re.compile(r'\b(fill|stroke)="(#[0-9a-f]{6})"')
_LONG_NUMBER = re.compile(r"(\.\d\d)\d+")
_DARKEST, _LIGHTEST = 0.09, 0.92  # The lightness of the page and of its text, in the dark.


def drawing_of(picture: Picture, name: str) -> Drawing:
    """Draw a picture at each width that it needs. Its ids start with `name`."""
    narrow = _svg(picture, _NARROW, f"{name}n")
    wide = None if picture.is_small else _svg(picture, _WIDE, f"{name}w")
    return Drawing(picture.title, picture.summary, picture.key, narrow, wide)


def dark_style(drawings: Iterable[Drawing]) -> str:
    """Return the CSS that turns greys over, and lightens colours, for a dark page."""
    found = {paint for own in drawings for paint in _PAINT.findall(own.narrow + (own.wide or ""))}
    return "".join(
        f'[{role}="{color}"]{{{role}:{_in_dark(color)}}}' for role, color in sorted(found)
    )


def _svg(picture: Picture, width: float, name: str) -> str:
    from matplotlib import style
    from matplotlib.figure import Figure

    file = io.BytesIO()
    with style.context(["default", _STYLE | {"svg.hashsalt": name}]), ignoring_missing_glyphs():
        figure = Figure((width, picture.height(width)), layout="constrained")
        picture.draw(figure.add_subplot())
        figure.savefig(file, format="svg", transparent=True)
    root = ElementTree.fromstring(file.getvalue())
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    _simplify(root, name)
    root.attrib = {
        "viewBox": root.attrib["viewBox"],
        "fill": "currentColor",
        "stroke-linejoin": "round",
        "font-family": "sans-serif",
        "role": "img",
        "aria-label": picture.summary,
    }
    return ElementTree.tostring(root, "unicode")


def _simplify(parent: ElementTree.Element, name: str) -> None:
    """Keep what is drawn, with ids of its own. Styles become attributes, which no policy blocks."""
    for element in list(parent):
        _simplify(element, name)
        pairs = (own.split(":", 1) for own in element.attrib.pop("style", "").split(";") if own)
        found = {key.rpartition("}")[2]: value for key, value in element.attrib.items()}
        found |= {key.strip(): value.strip() for key, value in pairs}
        if size := re.search(r"[\d.]+px", found.pop("font", "")):  # Before matplotlib 3.10.
            found["font-size"] = size[0]
        found.pop("font-family", None)
        if element.tag == "g":
            found.pop("id", None)
        for key, value in found.items():
            if key in ("d", "x", "y", "transform"):
                found[key] = " ".join(_LONG_NUMBER.sub(r"\1", value).split())
            elif key in ("id", "href", "clip-path"):
                found[key] = re.sub(r"^(url\(#|#|)", rf"\g<1>{name}-", value)
        element.attrib, element.tail = found, None
        element.text = element.text if element.tag in ("text", "tspan") else None
        if element.tag in ("metadata", "style"):
            parent.remove(element)


def _in_dark(color: str) -> str:
    hue, lightness, saturation = colorsys.rgb_to_hls(
        *(own / 255 for own in bytes.fromhex(color[1:]))
    )
    if saturation:
        lightness = max(lightness, 0.62)
    else:
        lightness = _LIGHTEST - lightness * (_LIGHTEST - _DARKEST)
    parts = colorsys.hls_to_rgb(hue, lightness, min(saturation, 0.75))
    return f"#{bytes(round(255 * part) for part in parts).hex()}"
