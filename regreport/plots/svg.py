"""A figure as compact SVG, the same bytes on every run."""

import html
import io
import re
from dataclasses import replace

from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from regreport.plots import SVG_MARK, labels, style
from regreport.plots.frame import Frame, Label
from regreport.plots.panel import Drawing
from regreport.words import printable

_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))
_FONT = re.compile(r"font: (?:(\d+) )?([\d.]+px) [^;\"]*")
_FAMILY = re.compile(r"font-family: [^;\"]*;? ?")
_NO_ROTATION = re.compile(r' transform="rotate\(-?0 [^"]*"')
_PATH = re.compile(r'(?<= d=")[^"]*')
_DIGITS = re.compile(r"(?<=\.\d\d)\d+")
_DOT = re.compile(r"M (-?\d+(?:\.\d)?)\d* (-?\d+(?:\.\d)?)\d* L -?[\d.]+ -?[\d.]+ ?")
_STYLE = re.compile(r'(?<= )style="([^"]*)"')
_DECLARATION = re.compile(r"([\w-]+): ?([^;]+)")
_SHORT_TEXT = 6
_ANCHORS = {"start": 0, "middle": 0.5, "end": 1}
_ROOT = f'<svg {SVG_MARK}="" font-family="DejaVu Sans, Verdana, Arial, sans-serif" stroke-linejoin="round" '


def to_svg(drawing: Drawing) -> str:
    marks = _compact(drawing.figure).rstrip().removesuffix("</svg>")
    return f"{marks}{_frame(drawing.frame, 72 * drawing.figure.get_figheight())}</svg>"


def _frame(frame: Frame, height: float) -> str:
    lines = "".join(f"M{x:.2f} {height - y:.2f}L{u:.2f} {height - v:.2f}" for x, y, u, v in frame.lines())
    stroke = f'stroke="{style.MUTED}" stroke-width="{style.AXIS_WIDTH}" stroke-linecap="square"'
    texts = "".join(_text(label, height) for label in frame.lettering() if label.text)
    return f'<path d="{lines}" fill="none" {stroke}/>{texts}' if lines else texts


def _text(label: Label, height: float) -> str:
    # WeasyPrint makes a group for each anchored text. A short one is as wide in any font that stands in.
    if len(label.text) <= _SHORT_TEXT and not label.is_vertical:
        before = _ANCHORS[label.anchor] * labels.text_width(label.text, label.size)
        label = replace(label, x=label.x - before, anchor="start")
    x = f"{label.x:.2f}"
    y = f"{height - label.y:.2f}"
    turn = f' transform="rotate(-90 {x} {y})"' if label.is_vertical else ""
    look = f'font-size="{label.size}" text-anchor="{label.anchor}" fill="{label.color}"'
    return f'<text x="{x}" y="{y}" {look}{turn}>{html.escape(printable(label.text), quote=False)}</text>'


def _compact(figure: Figure) -> str:
    buffer = io.StringIO()
    FigureCanvasSVG(figure).print_svg(buffer, metadata=_NO_METADATA)
    svg = buffer.getvalue()
    svg = re.sub(r"<defs>\s*<style.*?</defs>", "", svg[svg.index("<svg ") :], count=1, flags=re.DOTALL)
    groups: list[bool] = []

    def compact(match: re.Match[str]) -> str:
        tag = match[0].rstrip()
        # matplotlib wraps everything in named groups, and WeasyPrint's time goes by the element.
        if tag.startswith(("<g ", "<g>")):
            named = bool(re.fullmatch(r'<g id="[^"]*"/?>', tag))
            if not tag.endswith("/>"):
                groups.append(named)
            return "" if named else tag
        return "" if tag == "</g>" and groups.pop() else _STYLE.sub(_as_attributes, _shorter(tag))

    # Tag by tag, so that the text between them, which is the user's, is left alone.
    return re.sub(r"<[^>]*>(\s+(?=<))?", compact, svg).replace("<svg ", _ROOT, 1)


def _shorter(tag: str) -> str:
    if tag.startswith("<text"):
        return _NO_ROTATION.sub("", _FAMILY.sub("", _FONT.sub(r"font-size: \2", tag)))
    if not tag.startswith("<path"):
        return tag
    tag = _PATH.sub(lambda path: _DIGITS.sub("", " ".join(path[0].split())), tag)
    if "stroke-linecap: round" not in tag:
        return tag
    # For a plain opacity, WeasyPrint would parse the path once more to find its bounds.
    return _DOT.sub(lambda dot: f"M{dot[1]} {dot[2]}h.02", tag).replace("; opacity:", "; stroke-opacity:")


def _as_attributes(match: re.Match[str]) -> str:
    """Turns styles into attributes, which need no CSS parser. A few properties work only as styles."""
    declarations = dict(_DECLARATION.findall(match[1]))
    if declarations.keys() & {"image-rendering", "white-space"}:
        return match[0]
    return " ".join(f'{name}="{value}"' for name, value in declarations.items())
