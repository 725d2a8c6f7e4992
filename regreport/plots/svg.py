"""A figure as compact SVG, the same bytes on every run."""

import io
import re

from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))
_FONT = re.compile(r"font: (?:(\d+) )?([\d.]+px) [^;\"]*")
_FAMILY = re.compile(r"font-family: [^;\"]*;? ?")
_NO_ROTATION = re.compile(r' transform="rotate\(-?0 [^"]*"')
_PATH = re.compile(r'(?<= d=")[^"]*')
_DIGITS = re.compile(r"(\.\d\d)\d+")
_DOT = re.compile(r"M (-?\d+)\.(\d)\d* (-?\d+)\.(\d)\d* L -?[\d.]+ -?[\d.]+ ?")
MARK = "data-regreport"
_ROOT = f'<svg {MARK}="" font-family="DejaVu Sans, Verdana, Arial, sans-serif" stroke-linejoin="round" '


def to_svg(figure: Figure) -> str:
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
            groups.extend([named] * (not tag.endswith("/>")))
            return "" if named else tag
        return "" if tag == "</g>" and groups.pop() else _shorter(tag)

    # Tag by tag, so that the text between them, which is the user's, is left alone.
    return re.sub(r"<[^>]*>(\s+(?=<))?", compact, svg).replace("<svg ", _ROOT, 1)


def _shorter(tag: str) -> str:
    if tag.startswith("<text"):
        return _NO_ROTATION.sub("", _FAMILY.sub("", _FONT.sub(r"font-size: \2", tag)))
    if not tag.startswith("<path"):
        return tag
    tag = _PATH.sub(lambda path: _DIGITS.sub(r"\1", " ".join(path[0].split())), tag)
    if "stroke-linecap: round" not in tag:
        return tag
    # For a plain opacity, WeasyPrint would parse the path once more to find its bounds.
    return _DOT.sub(r"M\1.\2 \3.\4h.02", tag).replace("; opacity:", "; stroke-opacity:")
